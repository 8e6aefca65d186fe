"""What the reader learned beside the problem itself: where it came from, and what was left out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple


class HeldLot(NamedTuple):
    """A waiting lot that was left out of the plan."""

    lot: str
    family: str
    reason: str  # such as "--hold" or "Status is 'HOLD'"


class TableUse(NamedTuple):
    """How one table was understood."""

    what: str  # "families", "lots", "past jobs" or "tools"
    place: str  # its file and sheet
    rows: int
    columns: tuple[tuple[str, str], ...]  # each column that was used, and what it became


@dataclass(frozen=True)
class Origin:
    """An instance's files, as they were read. Nothing here changes the problem."""

    paths: tuple[str, ...] = ()
    tables: tuple[TableUse, ...] = ()
    notes: tuple[str, ...] = ()  # sheets, rows and columns that were left out, and cannot change the answer
    warnings: tuple[str, ...] = ()  # those given while reading
    held: tuple[HeldLot, ...] = ()
    lots: Sequence[str] = ()  # the lots of the plan, in the order of their file
    lot_columns: Mapping[str, Sequence[object]] = field(default_factory=dict)  # by heading, a cell for each lot
    due: Mapping[str, datetime] = field(default_factory=dict)  # by lot; a bare date is due when that day ends
