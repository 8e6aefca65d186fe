"""A plan as one page that needs no network, to print and hand over."""

from collections.abc import Iterator
from datetime import datetime
from importlib import resources
from itertools import chain, groupby
from typing import NamedTuple

import jinja2

from qualrun.charts.figure import svg_for_page
from qualrun.instances.files.text import for_terminal
from qualrun.instances.files.writing.dispatch import DispatchList, Job, plain_cell
from qualrun.instances.files.writing.widths import width_of
from qualrun.plan.plan import Plan, jobs_of
from qualrun.plan.wording import counted, headline, held_by_reason, is_group, named, summary_of

_MOST_HELD_NAMED = 200  # for each reason
_LONGEST_UNBROKEN = 16  # letters of a cell; a longer one may wrap
_LETTERS_UPRIGHT = 112  # across the page; wider lists are printed sideways
_LETTERS_OF_FIGURES = 24  # of the position, the setup and the qual-run


class _Row(NamedTuple):
    job: Job
    opens_batch: bool
    cells: list[tuple[str, str]]  # the class and the text of each after the qual-run


def page_of(plan: Plan) -> str:
    """The summary, the chart, the reader's notes and a list for each machine."""
    instance, jobs = plan.result.instance, jobs_of(plan)
    lists: dict[str | None, list[_Row]] = {machine.name: [] for machine in instance.machines} or {None: []}
    for machine, own in groupby(jobs, key=lambda job: job.machine):
        lists[machine] = list(_rows(own, jobs))
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.filters.update(text=_text, counted=counted, kind=_kind)
    template = (resources.files("qualrun.charts") / "data" / "plan.html.jinja").read_text(encoding="utf-8")
    return environment.from_string(template).render(
        instance=instance,
        start=jobs.clock and f"{jobs.clock.start:%a %Y-%m-%d %H:%M %Z}".rstrip(),
        headline=headline(plan),
        summary=summary_of(plan),
        chart=svg_for_page(plan),
        notes=plan.notes,
        held={reason: named(lots, _MOST_HELD_NAMED) for reason, lots in held_by_reason(plan).items()},
        headings=_later_headings(jobs),
        lists=lists,
        is_group=is_group(instance),
        sideways=_letters_across([*chain(*lists.values())], jobs) > _LETTERS_UPRIGHT,
    )


def _later_headings(jobs: DispatchList) -> list[str]:
    """The headings after the qual-run."""
    unit = jobs.schedule.instance.time_unit
    span = f" ({unit})" if unit and not jobs.clock else ""
    own = [f"Start{span}", f"End{span}", *["Note"] * jobs.has_notes, *["Due"] * jobs.has_due_times]
    return [*own, *jobs.other_headings]


def _rows(own: Iterator[Job], jobs: DispatchList) -> Iterator[_Row]:
    hours = "%H:%M:%S" if jobs.clock and jobs.clock.shows_seconds() else "%H:%M"
    family = None
    for job in own:
        start, end = str(job.start), str(job.end)
        if isinstance(job.start, datetime) and isinstance(job.end, datetime):
            start = f"{job.start:%d %b {hours}}"
            end = f"{job.end:{'' if job.end.date() == job.start.date() else '%d %b '}{hours}}"
        cells = [("short", start), ("short", end), *[("short note", job.note)] * jobs.has_notes]
        cells += [("short", _due(job))] * jobs.has_due_times
        yield _Row(job, job.family != family, [*cells, *((_kind(text), text) for text in map(_text, job.others))])
        family = job.family


def _due(job: Job) -> str:
    """The due time, without a year that goes without saying."""
    if job.due is not None and isinstance(job.start, datetime) and job.start.year == job.due.year:
        return f"{job.due:%d %b %H:%M}"
    return _text(job.due)


def _letters_across(rows: list[_Row], jobs: DispatchList) -> int:
    texts = ([row.job.lot, row.job.family, *(text for _, text in row.cells)] for row in rows)
    columns = zip(["Lot", "Family", *_later_headings(jobs)], *texts, strict=True)
    return _LETTERS_OF_FIGURES + sum(min(max(map(width_of, column)), _LONGEST_UNBROKEN) + 2 for column in columns)


def _kind(text: str) -> str:
    return "short" if width_of(text) <= _LONGEST_UNBROKEN else "long"


def _text(cell: object) -> str:
    if isinstance(cell, datetime) and not cell.second:
        return f"{cell:%Y-%m-%d %H:%M}"
    return "" if cell is None else for_terminal(str(plain_cell(cell)))
