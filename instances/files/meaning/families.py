"""The table of families."""

from dataclasses import dataclass
from functools import partial

from qualrun.instances.files.cells.sheet import Cell
from qualrun.instances.files.faults import listed, shown, warn
from qualrun.instances.files.meaning.header import Layout
from qualrun.instances.files.meaning.headings import TIMES, words_of
from qualrun.instances.files.meaning.names import unique_names
from qualrun.instances.files.meaning.table import Table
from qualrun.instances.files.meaning.totals import drop_family_totals
from qualrun.instances.files.meaning.units import read_times, take_units_row
from qualrun.instances.files.meaning.values import Notation, decimal_mark, unexpected
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.instance import MOST_FAMILIES, MOST_JOBS, Family
from qualrun.instances.problem.quantities import Time, TimeUnit, nearest_time

FAMILIES = Layout("families", ("family", "jobs", *TIMES, "threshold"), ("since",), "--sheet", "", MOST_FAMILIES)
FAMILIES_BESIDE_LOTS = FAMILIES._replace(
    required=("family", *TIMES, "threshold"), optional=("jobs", "since"), clear_only=("jobs",)
)

_NEVER = frozenset(("none", "never", "inf", "infinity", "infinite", "∞"))
_A_COUNT = "a whole number of 0 or more"


@dataclass
class FamilyColumns:
    """The values of the table, which lots and history may still change. They hold only if it has no fault."""

    names: list[str]
    jobs: list[int]
    times: dict[str, list[Time]]
    thresholds: list[int | None]
    since: list[int]
    time_unit: TimeUnit | None

    @classmethod
    def of(cls, families: list[Family]) -> "FamilyColumns":
        """The inverse of `families`."""
        names, jobs, thresholds, since = (
            [getattr(family, key) for family in families] for key in ("name", "jobs", "threshold", "since")
        )
        times = {key: [getattr(family, key) for family in families] for key in TIMES}
        return cls(names, jobs, times, thresholds, since, None)

    def families(self) -> list[Family]:
        """One family for each row."""
        times = (self.times[key] for key in TIMES)
        return list(map(Family, self.names, self.jobs, *times, self.thresholds, self.since))


def read_families(table: Table, decimal: str | None, time_unit: TimeUnit | None, rule: str | None) -> FamilyColumns:
    """Parse the table. `decimal` is the mark that the user named, if any."""
    units_row = take_units_row(table)
    notation = notation_of(table, decimal)
    drop_family_totals(table, notation)
    if not table.numbers and not table.faults.count:
        raise InputError(f"{table.place} has headings but no families")
    names = unique_names(table, "family")
    jobs = [0] * len(names)
    if "jobs" in table.cells:
        jobs = table.parsed("jobs", partial(jobs_in, notation), 0)
    times, unit = read_times(table, notation, units_row, time_unit)
    thresholds = table.parsed("threshold", partial(_threshold, notation, rule), None)
    return FamilyColumns(names, jobs, times, thresholds, _since(table, notation), unit)


def notation_of(table: Table, decimal: str | None = None) -> Notation:
    """How the table writes numbers. Semicolons and tabs are used where the decimal mark may be a comma."""
    if decimal:
        return Notation(decimal, sure=True)
    cells = {cell for key, column in table.cells.items() if key not in ("family", "lot") for cell in column}
    return Notation(*decimal_mark(cells, None if table.header.sheet.separator in (";", "\t") else "."))


def jobs_in(notation: Notation, cell: Cell) -> int:
    """A number of jobs."""
    jobs = _count(notation, _A_COUNT, cell)
    if jobs > MOST_JOBS:
        raise InputError(f"{jobs:,} jobs are more than the limit of {MOST_JOBS:,}")
    return jobs


def _count(notation: Notation, expected: str, cell: Cell) -> int:
    number = notation.number(cell, expected)
    count = number if isinstance(number, int) else nearest_time(number)  # a formula may give 5.999999999999999
    if not isinstance(count, int):
        raise unexpected(cell, expected)
    return count


def _threshold(notation: Notation, rule: str | None, cell: Cell) -> int | None:
    if str(cell).casefold() in _NEVER:
        return None
    threshold = _count(notation, "a whole number of jobs, or 'none' if the family never needs a qual-run", cell)
    if threshold == 0 and rule == "reaches":
        raise InputError("the rule 'reaches' needs a threshold of 1 or more")
    return threshold


def _since(table: Table, notation: Notation) -> list[int]:
    if "since" not in table.cells:
        for heading in (text for text in table.header.texts if "since" in words_of(text)):
            warn(
                f"{table.place}: the column {shown(heading)} is not used; if it counts the jobs run since a "
                "family's last one, name it with --column since=HEADING"
            )
        return [0] * len(table.numbers)
    if empty := [number for number, cell in zip(table.numbers, table.cells["since"], strict=True) if cell == ""]:
        warn(f"{table.where('since')}: taken as 0 where it is empty, in row {listed(empty)}")
    return table.parsed("since", lambda cell: 0 if cell == "" else _count(notation, _A_COUNT, cell), 0)
