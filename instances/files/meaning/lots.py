"""The list of waiting lots, which supplies the job counts."""

from qualrun.instances.files.faults import listed, warn
from qualrun.instances.files.limits import MOST_ROWS
from qualrun.instances.files.meaning.families import FamilyColumns
from qualrun.instances.files.meaning.header import Layout
from qualrun.instances.files.meaning.names import KnownNames, unique_names
from qualrun.instances.files.meaning.table import Table
from qualrun.instances.files.meaning.totals import drop_lot_totals
from qualrun.instances.problem.errors import InputError

LOTS = Layout("lots", ("lot", "family"), (), "--lots-sheet", "lot lots list waiting wip queue", MOST_ROWS)


def apply_lots(table: Table, columns: FamilyColumns) -> dict[str, list[str]]:
    """Set the job counts, and return each family's lots in the order of the file."""
    known = KnownNames(columns.names)
    drop_lot_totals(table, known)
    if not table.numbers and not table.faults.count:
        raise InputError(f"{table.place} has headings but no lots")
    queues: dict[str, list[str]] = {name: [] for name in columns.names}
    for lot, family in zip(unique_names(table, "lot"), known.column(table), strict=True):
        if family:
            queues[family].append(lot)
    counts = [len(queues[name]) for name in columns.names]
    if any(columns.jobs) and counts != columns.jobs and not table.faults.count:
        differing = (name for name, old, new in zip(columns.names, columns.jobs, counts, strict=True) if old != new)
        warn(f"the lots in {table.place} replace other job counts for {listed(differing)}")
    columns.jobs = counts
    return queues
