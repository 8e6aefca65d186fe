"""Plans as text for people."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate

from qualrun.compare.certification import Certificate, avoidable_ticks
from qualrun.instances.files.text import for_terminal
from qualrun.instances.files.writing.widths import width_of
from qualrun.instances.problem.instance import time_of
from qualrun.instances.problem.schedule import Schedule, ledger_of
from qualrun.plan.plan import Plan
from qualrun.plan.wording import named, summary_of

_TEXT_COLUMNS = ("machine", "family", "lots")
_WIDEST_COLUMN = 40
_MOST_LOTS = 6  # named in the row of a batch


def plan_text(plan: Plan) -> str:
    """The batches, or those of a certificate that pay avoidable time; then the summary."""
    result = plan.result
    table = _avoidable(result) if isinstance(result, Certificate) else [*_table(_rows(result.schedule)), ""]
    return "\n".join([*table, *(f"{label:9} {for_terminal(text)}" for label, text in summary_of(plan).items())])


def _avoidable(certificate: Certificate) -> list[str]:
    best, instance = certificate.best_result.schedule, certificate.instance
    parts = avoidable_ticks(certificate.schedule, best)
    total = int(parts.sum())
    if not total:
        return []
    headings, *rows = _rows(certificate.schedule)
    place = len(headings) - (instance.lots is not None)
    headings.insert(place, "avoidable")
    chosen = parts.nonzero()[0].tolist()
    for index in chosen:
        rows[index].insert(place, str(time_of(instance, parts[index])))
    instead = total - (ledger_of(certificate.schedule).paid - ledger_of(best).paid)
    note = f"The best schedule known avoids these {time_of(instance, total)}"
    if instead:
        note += f", and spends {time_of(instance, instead)} more on other families"
    return [*_table([headings, *(rows[index] for index in chosen)]), note + ".", ""]


def _rows(schedule: Schedule) -> Iterator[list[str]]:
    """The headings, and a row for each batch. Each machine counts its own."""
    lots, batches = schedule.lots, schedule.batches
    headings = ("batch", "family", "jobs", "setup", "qual-run", "start", "end")
    yield [*["machine"] * bool(schedule.instance.machines), *headings, *["lots"] * (lots is not None)]
    number, machine = 0, None
    for batch, done in zip(batches, accumulate(batch.jobs for batch in batches), strict=True):
        number, machine = number * (batch.machine == machine) + 1, batch.machine
        cells = (
            number,
            batch.family,
            batch.jobs,
            batch.setup or "-",
            batch.qual_run or "-",
            batch.start,
            batch.end,
        )
        row = [*([machine] if machine else []), *map(str, cells)]
        row += [] if lots is None else [named(lots[done - batch.jobs : done], _MOST_LOTS)]
        yield list(map(for_terminal, row))


def _table(rows: Iterable[Sequence[str]]) -> list[str]:
    """Columns under the headings in the first row, names to the left and numbers to the right."""
    columns = []
    for cells in zip(*rows, strict=True):
        widths = [width_of(cell) for cell in cells]
        widest = min(max(widths), _WIDEST_COLUMN)
        pad = str.ljust if cells[0] in _TEXT_COLUMNS else str.rjust
        columns.append([pad(cell, widest + len(cell) - w) for cell, w in zip(cells, widths, strict=True)])
    return ["  ".join(cells).rstrip() for cells in zip(*columns, strict=True)]
