"""The last jobs run, which supply `since` and the family that is set up."""

from contextlib import suppress
from datetime import date, datetime
from itertools import pairwise
from typing import Any

from qualrun.instances.files.cells.sheet import Cell
from qualrun.instances.files.faults import listed, warn
from qualrun.instances.files.limits import MOST_ROWS
from qualrun.instances.files.meaning.families import FamilyColumns
from qualrun.instances.files.meaning.header import Layout
from qualrun.instances.files.meaning.names import KnownNames, name_in
from qualrun.instances.files.meaning.sequences import batch_sizes
from qualrun.instances.files.meaning.table import Table
from qualrun.instances.files.meaning.totals import drop_lot_totals
from qualrun.instances.problem.quantities import LARGEST

HISTORY = Layout(
    "past jobs", ("family",), ("lot", "time", "jobs"), "--history-sheet",
    "history run runs last past recent jobs log done", MOST_ROWS, ("jobs",),
)  # fmt: skip


def apply_history(table: Table, columns: FamilyColumns) -> str | None:
    """Set `since`, and return the family of the last job. A family that is absent counts as expired."""
    known, guarded = KnownNames(columns.names), bool(table.header.sheet.separator)
    drop_lot_totals(table, known)
    names = table.parsed("family", lambda cell: known.find(name := name_in(cell, guarded)) or name, "")
    counts = batch_sizes(table)
    since: dict[str, int] = {}
    later, last = 0, None
    for index in reversed(_oldest_first(table)):
        if counts[index]:
            last = last or names[index]
            since.setdefault(names[index], later)
            later += counts[index]
    if table.faults.count:
        return None
    if strangers := [name for name in since if not known.find(name)]:
        if len(strangers) == len(since):
            table.fault("family", None, f"none of these is a known family: {listed(strangers)}")
        else:
            warn(f"{table.place}: not in the table of families, and counted as other jobs: {listed(strangers)}")
    doubtful = []
    for row, (name, threshold) in enumerate(zip(columns.names, columns.thresholds, strict=True)):
        expired = later if threshold is None else max(later, min(threshold + 1, LARGEST))
        columns.since[row] = since.get(name, expired)
        if name not in since and expired > later and columns.jobs[row]:
            doubtful.append(name)
    if doubtful and not table.faults.count:
        warn(
            f"{table.place}: its {later:,} jobs are too few to show whether {listed(doubtful)} ran recently "
            "enough, so a qual-run is planned; a longer history may save it"
        )
    return known.find(last) if last else None


def _oldest_first(table: Table) -> list[int]:
    """The rows in the order of their time stamps, or as they stand if they have none."""
    order = list(range(len(table.numbers)))
    if "time" not in table.cells or len(order) < 2:
        return order
    moments = [_moment(cell) for cell in table.cells["time"]]
    if None in moments:
        warn(
            f"{table.where('time', moments.index(None))}: not a date such as 2026-03-02 06:00, "
            "so the rows are taken as they stand, with the latest job last"
        )
        return order
    if moments[0] > moments[-1] and all(a >= b for a, b in pairwise(moments)):
        order.reverse()  # so that jobs with equal stamps turn round too
    return sorted(order, key=moments.__getitem__)


def _moment(cell: Cell) -> Any:
    with suppress(ValueError, OverflowError):
        if isinstance(cell, date) or (isinstance(cell, str) and not cell.isdigit()):
            moment = datetime.fromisoformat(str(cell).replace("/", "-"))
            offset = moment.utcoffset()
            return moment.replace(tzinfo=None) - offset if offset is not None else moment
    return None
