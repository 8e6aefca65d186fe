"""A plan as one page that needs no network, to print and hand over."""

from collections.abc import Iterator
from datetime import datetime
from importlib import resources
from itertools import groupby
from typing import NamedTuple

import jinja2

from qualrun.charts.figure import svg_for_page
from qualrun.instances.files.text import for_terminal
from qualrun.instances.files.writing.dispatch import DispatchList, Job, plain_cell
from qualrun.instances.problem.errors import InputError
from qualrun.plan.plan import Plan, jobs_of
from qualrun.plan.wording import counted, headline, held_by_reason, is_group, named, summary_of

MOST_PAGE_JOBS = 100_000
_MOST_HELD_NAMED = 200  # for each reason
_MOST_OTHER_COLUMNS_UPRIGHT = 5  # of the lots; with more, the lists are printed sideways


class _Row(NamedTuple):
    job: Job
    opens_batch: bool
    start: str
    end: str


def page_of(plan: Plan) -> str:
    """The summary, the chart, the reader's notes and a list for each machine."""
    instance, jobs = plan.result.instance, jobs_of(plan)
    if instance.jobs > MOST_PAGE_JOBS:
        raise InputError(f"a page holds at most {MOST_PAGE_JOBS:,} jobs; write the dispatch list as xlsx or CSV")
    lists: dict[str | None, list[_Row]] = {machine.name: [] for machine in instance.machines} or {None: []}
    for machine, own in groupby(jobs, key=lambda job: job.machine):
        lists[machine] = list(_rows(own, jobs))
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.filters.update(text=_text, counted=counted)
    template = (resources.files("qualrun.charts") / "data" / "plan.html.jinja").read_text(encoding="utf-8")
    return environment.from_string(template).render(
        instance=instance,
        start=jobs.clock and f"{jobs.clock.start:%a %Y-%m-%d %H:%M %Z}".rstrip(),
        headline=headline(plan),
        summary=summary_of(plan),
        chart=svg_for_page(plan),
        notes=plan.notes,
        held={reason: named(lots, _MOST_HELD_NAMED) for reason, lots in held_by_reason(plan).items()},
        jobs=jobs,
        lists=lists,
        is_group=is_group(instance),
        sideways=len(jobs.other_headings) > _MOST_OTHER_COLUMNS_UPRIGHT,
    )


def _rows(own: Iterator[Job], jobs: DispatchList) -> Iterator[_Row]:
    pattern = "%a %d %b %H:%M" + ":%S" * bool(jobs.clock and jobs.clock.shows_seconds())
    family = None
    for job in own:
        start, end = (f"{time:{pattern}}" if isinstance(time, datetime) else str(time) for time in job[5:7])
        yield _Row(job, job.family != family, start, end)
        family = job.family


def _text(cell: object) -> str:
    if isinstance(cell, datetime) and not cell.second:
        return f"{cell:%Y-%m-%d %H:%M}"
    return "" if cell is None else for_terminal(str(plain_cell(cell)))
