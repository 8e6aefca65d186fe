"""What the reader learned beside the problem itself: where it came from, and what was left out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from qualrun.instances.problem.errors import QualrunWarning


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
    headings: tuple[tuple[str, str], ...] = ()  # each key, and the heading of its column


@dataclass(frozen=True)
class Origin:
    """An instance's files, as they were read. Nothing here changes the problem."""

    paths: tuple[str, ...] = ()
    tables: tuple[TableUse, ...] = ()
    notes: tuple[str, ...] = ()  # sheets, rows and columns that were left out, and cannot change the answer
    warnings: tuple[QualrunWarning, ...] = ()  # those given while reading
    held: tuple[HeldLot, ...] = ()  # by the user's choice, or because they are running
    lots: Sequence[str] = ()  # the lots of the plan, in the order of their file
    lot_columns: Mapping[str, Sequence[object]] = field(default_factory=dict)  # by heading, a cell for each lot
    due: Mapping[str, datetime] = field(default_factory=dict)  # by lot; a bare date is due when that day ends
    unplanned: tuple[HeldLot, ...] = ()  # lots that cannot be planned, which --keep-going has left out
    keeps_going: bool = False  # whether a held or hot lot that has left the list is only a warning
    settings: tuple[tuple[str, str], ...] = ()  # flags that would confirm how the files were understood
    extras: Mapping[str, str] = field(default_factory=dict)  # by feature, the columns that a plan can do without
    tools_down: tuple[str, ...] = ()  # with no time at which they come back, so the instance lacks them
    steps: Mapping[str, Sequence[str]] = field(default_factory=dict)  # by lot, its operations' names in the routes
