"""Instances, schedules and results as a notebook shows them."""

from collections.abc import Iterable, Sequence
from html import escape
from itertools import islice
from operator import attrgetter

from qualrun.instances.files.text import for_terminal
from qualrun.instances.files.writing.formats import family_table
from qualrun.instances.problem.instance import Instance
from qualrun.instances.problem.objective import MAKESPAN
from qualrun.instances.problem.result import Result, batch_fields
from qualrun.instances.problem.schedule import Schedule
from qualrun.plan.phrases import caption_of, loads_by_batch, named
from qualrun.plan.plan import Plan
from qualrun.plan.wording import figures_of, headline

_MOST_ROWS = 25


def instance_html(instance: Instance) -> str:
    """The first families."""
    count, unit = len(instance.families), f"; times in {instance.time_unit}" if instance.time_unit else ""
    machines = f", {len(instance.machines):,} machines" if instance.machines[1:] else ""
    lots = len(instance.lots.names) if instance.lots else instance.jobs
    jobs = f"{instance.jobs:,} jobs" + f" of {lots:,} lots" * (lots != instance.jobs)
    title = f"{instance.name or 'Instance'}: {count:,} families, {jobs}{machines}{unit}"
    title += f"; the objective is {instance.objective}" * (instance.objective != MAKESPAN)
    keys, rows = family_table(instance)
    return _block(title, _table(keys, islice(rows, _MOST_ROWS), count))


def schedule_html(schedule: Schedule) -> str:
    """What it costs, and the first batches."""
    return _block(_sentence(caption_of(schedule)), _batches(schedule))


def result_html(result: Result) -> str:
    """The figures beside the first batches."""
    return plan_html(Plan(result))


def plan_html(plan: Plan) -> str:
    """The same, with the late lots if the plan has a start."""
    rows = (f"<tr><th>{_text(key)}</th><td>{_text(value)}</td></tr>" for key, value in figures_of(plan))
    return _block(_sentence(headline(plan)), f"<table>{''.join(rows)}</table>", _batches(plan.result.schedule))


def _batches(schedule: Schedule) -> str:
    fields = batch_fields(schedule.instance)
    rows = [attrgetter(*fields)(batch) for batch in schedule.batches[:_MOST_ROWS]]
    if (lots := schedule.lots) is not None:
        fields = (*fields, "lots")
        rows = [(*row, named(loads)) for row, loads in zip(rows, loads_by_batch(schedule, lots), strict=False)]
    return _table(fields, rows, len(schedule.batches))


def _sentence(text: str) -> str:
    return text[0].upper() + text[1:]


def _table(headings: Sequence[str], rows: Iterable[Sequence[object]], count: int) -> str:
    head = "".join(f"<th>{heading}</th>" for heading in headings)
    body = "".join("<tr>" + "".join(f"<td>{_text(cell)}</td>" for cell in row) + "</tr>" for row in rows)
    if count > _MOST_ROWS:
        body += f'<tr><td colspan="{len(headings)}">and {count - _MOST_ROWS:,} more</td></tr>'
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def _block(title: str, *tables: str) -> str:
    # The classes keep MathJax from reading dollar signs in names as mathematics.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p><strong>{_text(title)}</strong></p>'
        f'<div style="display:flex;flex-wrap:wrap;gap:2em;align-items:flex-start">{"".join(tables)}</div></div>'
    )


def _text(value: object) -> str:
    return escape(for_terminal(str(value)))
