"""A schedule from a table: batches, a dispatch list, or bare family names."""

from collections import Counter
from itertools import pairwise

from qualrun.instances.files.faults import shown
from qualrun.instances.files.limits import MOST_ROWS
from qualrun.instances.files.meaning.families import notation_of
from qualrun.instances.files.meaning.header import Layout
from qualrun.instances.files.meaning.names import KnownNames, unique_names
from qualrun.instances.files.meaning.sequences import batch_sizes
from qualrun.instances.files.meaning.table import Table
from qualrun.instances.files.meaning.totals import drop_lot_totals
from qualrun.instances.problem.evaluator import price
from qualrun.instances.problem.instance import Instance, index_of
from qualrun.instances.problem.schedule import Schedule

SCHEDULE = Layout(
    "schedule rows",
    ("family",),
    ("jobs", "lot", "position"),
    "--schedule-sheet",
    "dispatch list schedule plan",
    MOST_ROWS,
)


def schedule_in(table: Table, instance: Instance, known: KnownNames) -> Schedule:
    """Check the table against the instance and price it. Times in it are worked out anew."""
    drop_lot_totals(table, known)
    if "lot" in table.cells and all(cell == "" for cell in table.cells["lot"]):
        del table.cells["lot"]
    names, sizes = known.column(table), batch_sizes(table)
    if "position" in table.cells:
        _check_positions(table)
    if "lot" in table.cells and instance.lots is not None:
        _check_lots(table, names, {lot: name for name, lots in instance.lots.items() for lot in lots})
    if not table.faults.count:
        _check_jobs(table, names, sizes, instance)
    table.faults.raise_any()
    return price(instance, list(map(index_of(instance).__getitem__, names)), sizes)


def _check_positions(table: Table) -> None:
    """Rows that disagree with their positions were either moved on purpose or sorted by another column."""
    notation = notation_of(table)
    positions = table.parsed(
        "position", lambda cell: None if cell == "" else notation.number(cell, "a position"), None
    )
    numbered = [(index, position) for index, position in enumerate(positions) if position is not None]
    for (_, before), (index, position) in pairwise(numbered):
        if position < before:
            table.fault(
                "position",
                index,
                f"position {position} stands after {before}, so the order is ambiguous; "
                "sort the rows by position, or clear the column to run them as they stand",
            )
            return


def _check_lots(table: Table, names: list[str], family_of: dict[str, str]) -> None:
    for index, (lot, name) in enumerate(zip(unique_names(table, "lot"), names, strict=True)):
        if lot and lot not in family_of:
            table.fault("lot", index, f"lot {shown(lot)} is not among the waiting lots")
        elif lot and name and family_of[lot] != name:
            table.fault(
                "family", index, f"lot {shown(lot)} is of family {shown(family_of[lot])}, not {shown(name)}"
            )


def _check_jobs(table: Table, names: list[str], sizes: list[int], instance: Instance) -> None:
    given: Counter[str] = Counter()
    last_row: dict[str, int] = {}
    for index, (name, size) in enumerate(zip(names, sizes, strict=True)):
        given[name] += size
        last_row[name] = index
    for family in instance.families:
        if given[family.name] != family.jobs:
            table.fault(
                "jobs" if "jobs" in table.cells else "family",
                last_row.get(family.name),
                f"family {shown(family.name)} has {given[family.name]} jobs in the schedule "
                f"but {family.jobs} in the instance",
            )
