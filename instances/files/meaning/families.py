"""The table of families."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import partial
from typing import Any, TypeVar

from qualrun.instances.files.cells.sheet import Cell, Formatted, text_of
from qualrun.instances.files.faults import shown, spans, warn
from qualrun.instances.files.meaning.headings import LIMITS, TIMES, VAGUE, fit, unit_word
from qualrun.instances.files.meaning.tables.choices import Choices, flag
from qualrun.instances.files.meaning.tables.counts import A_COUNT, count_in, jobs_in, notation_of
from qualrun.instances.files.meaning.tables.moments import Grid
from qualrun.instances.files.meaning.tables.names import KnownNames, names_in, unique_names
from qualrun.instances.files.meaning.tables.table import Table
from qualrun.instances.files.meaning.tables.totals import drop_family_totals
from qualrun.instances.files.meaning.unit_columns import apply_unit_columns
from qualrun.instances.files.meaning.units import read_times, take_units_row
from qualrun.instances.files.values.numbers import Notation, states_time
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.instance import Family
from qualrun.instances.problem.machine import Machine, check_group_size
from qualrun.instances.problem.quantities import Time, TimeUnit, nearest_time, places

T = TypeVar("T")

FULL_LOT = 25  # wafers; a family's own time is that of such a lot

_NEVER = frozenset(("none", "never", "inf", "infinity", "infinite", "∞"))


@dataclass
class FamilyColumns:
    """The values of the table, which lots and history may still change. They hold only if it has no fault."""

    names: list[str]
    jobs: list[int]
    times: dict[str, list[Time]]
    thresholds: list[int | None]
    since: list[int]
    valid_for: list[Time | None]
    ages: list[Time]
    time_unit: TimeUnit | None
    stored: dict[str, str] = field(default_factory=dict)  # the names that a format spells, by their numbers
    per_wafer: list[Time] | None = None
    tools: list[Machine] = field(default_factory=list)  # if it has a row for each tool and family
    has_times: bool = True  # whether it gives the processing times
    own_time: Callable[[str, Any], Any] = lambda _, time: time  # what an edit makes of a lot's time, by its family

    @classmethod
    def of(cls, families: list[Family], time_unit: TimeUnit | None) -> "FamilyColumns":
        """The inverse of `families`."""
        keys = ("name", "jobs", "threshold", "since", "valid_for", "age")
        names, jobs, thresholds, since, valid_for, ages = ([getattr(f, key) for f in families] for key in keys)
        times = {key: [getattr(family, key) for family in families] for key in TIMES}
        return cls(names, jobs, times, thresholds, since, valid_for, ages, time_unit)

    def families(self) -> list[Family]:
        """One family for each row."""
        times = (self.times[key] for key in TIMES)
        return list(
            map(Family, self.names, self.jobs, *times, self.thresholds, self.since, self.valid_for, self.ages)
        )

    def known(self) -> KnownNames:
        """The names, to look up those of other tables."""
        return KnownNames(self.names, stored=self.stored)

    def places(self) -> int:
        """The most decimal places in a time."""
        return max(
            map(places, {t for key in TIMES for t in self.times[key]} | set(filter(None, self.valid_for))),
            default=0,
        )

    def grid(self, choices: Choices) -> Grid:
        """The times that other tables may add."""
        return Grid.to_the_second(self.time_unit, self.places(), choices.time_unit)

    def has_limits_in_time(self) -> bool:
        """Whether any family's qualification runs out with time."""
        return any(limit is not None for limit in self.valid_for)


def read_families(
    table: Table,
    select: Callable[[Table], None],
    given: tuple[TimeUnit | None, str],
    *,
    may_have_totals: bool,
    needs_ages: bool,
) -> FamilyColumns:
    """Parse the rows that `select` leaves. `given` are the unit of bare times and the threshold rule."""
    units_row, (time_unit, rule) = take_units_row(table), given
    if len(set(table["family"])) < len(table.numbers):
        table.claim("machine")
    select(table)
    if may_have_totals:
        drop_family_totals(table, notation_of(table))
    if len(set(table["family"])) == len(table.numbers) and not table.is_chosen("machine"):
        table.columns.pop("machine", None)
    notation = notation_of(table)
    if not table.numbers and not table.faults.count:
        raise InputError(f"{table.place} has headings but no families")
    if "qual_run" not in table and not table.choices.ignores("qual_run", "families"):
        warn(
            f"{table.place} has no column for 'qual_run' and 'threshold', so no family needs a qual-run; if it has "
            "them, point to them with --column, and if not, --ignore families.qual_run ends this warning",
            "assumed-column",
            ("--ignore", "families.qual_run"),
        )
    if "qual_run" not in table:
        table.put("qual_run", [0] * len(table.numbers))
        table.put("threshold", ["none"] * len(table.numbers))
    is_by_tool = "machine" in table
    names = names_in(table, "family") if is_by_tool else unique_names(table, "family")
    table.empty_nulls(("since", "valid_for", "age", *["threshold"] * ("valid_for" in table)))
    if "per_wafer" in table and "processing" in table and not table.is_chosen("per_wafer"):
        column = table.columns.pop("per_wafer")
        table.hints[column] = f"{flag('--column', 'per_wafer=' + table.heading(column))} adds it for each wafer"
    stored = {text_of(c.number): c.text for c in table["family"] if isinstance(c, Formatted)}
    jobs = table.parsed("jobs", partial(jobs_in, notation), 0)
    _warn_of_wafers(table, units_row)
    apply_unit_columns(table, units_row)
    counts, limits = _counts_and_limits(table, needs_ages)
    spelt = {key: [0 if _is_absent(cell) else cell for cell in cells] for key, cells in limits.items()}
    times, unit = read_times(table, notation, units_row, time_unit, spelt)
    per_wafer, fixed = times.pop("per_wafer", None), times.setdefault("processing", [0] * len(names))
    if per_wafer:
        times["processing"] = [
            nearest_time(exactly(a) + FULL_LOT * exactly(b)) for a, b in zip(fixed, per_wafer, strict=True)
        ]
    valid_for: list[Time | None] = [None] * len(names)
    if "valid_for" in limits:
        pairs = zip(limits["valid_for"], times.pop("valid_for"), strict=True)
        valid_for = [None if _is_absent(cell) else time for cell, time in pairs]
    thresholds: list[int | None] = [None] * len(names)
    if "threshold" in counts:
        cells = [c if c != "" or v is None else "none" for c, v in zip(counts["threshold"], valid_for, strict=True)]
        thresholds = table.parsed("threshold", partial(_threshold, notation, rule), None, cells)
    since = [0] * len(names)
    if "since" in counts:
        _warn_of_gaps(table, "since", [i for i, cell in enumerate(counts["since"]) if cell == ""])
        since = table.parsed("since", lambda cell: count_in(notation, A_COUNT, cell or 0), 0, counts["since"])
    if "age" in limits:
        empty = [i for i, c in enumerate(limits["age"]) if c == "" and (needs_ages or valid_for[i] is not None)]
        _warn_of_gaps(table, "age", empty)
    ages = times.pop("age", None) or list[Time]([0] * len(names))
    rows = FamilyColumns(names, jobs, times, thresholds, since, valid_for, ages, unit, stored, per_wafer)
    rows.has_times = "processing" in table or "per_wafer" in table
    return _folded(table, rows) if is_by_tool else rows


def _folded(table: Table, rows: FamilyColumns) -> FamilyColumns:
    """One family for all the rows that name it, and the tools with their own times, counts and ages."""
    firsts: dict[str, int] = {}
    tools: dict[str, dict[str, int]] = {}
    shared: dict[str, Sequence[object]] = {key: rows.times[key] for key in ("setup", "qual_run")}
    shared |= {"jobs": rows.jobs, "threshold": rows.thresholds, "valid_for": rows.valid_for}
    for index, (tool, name) in enumerate(zip(names_in(table, "machine"), rows.names, strict=True)):
        first, own = firsts.setdefault(name, index), tools.setdefault(tool, {}).setdefault(name, index)
        if own != index:
            table.fault(
                "family",
                index,
                f"{shown(name)} is given twice for {shown(tool)}, first in row {table.numbers[own]}",
            )
        for key in (key for key, values in shared.items() if key in table and values[index] != values[first]):
            table.fault(
                key,
                index,
                f"differs from row {table.numbers[first]}; of one family, only the processing time, "
                "'since' and 'age' may differ by tool",
            )
    if table.faults.count:
        tools.clear()
    check_group_size(len(tools) or 1, len(firsts))

    def column(values: list[T]) -> list[T]:
        return [values[index] for index in firsts.values()]

    def by_family(values: list[T], own: dict[str, int]) -> dict[str, T]:
        return {name: values[index] for name, index in own.items() if values[index] != values[firsts[name]]}

    machines = [
        Machine(
            tool,
            cannot_run=firsts.keys() - own,
            since=by_family(rows.since, own),
            age=by_family(rows.ages, own),
            processing=by_family(rows.times["processing"], own),
        )
        for tool, own in tools.items()
    ]
    columns: dict[str, Any] = {
        key: getattr(rows, key) and column(getattr(rows, key))
        for key in ("names", "jobs", "thresholds", "since", "valid_for", "ages", "per_wafer")
    }
    return replace(rows, times={key: column(times) for key, times in rows.times.items()}, tools=machines, **columns)


def exactly(time: Time) -> Decimal:
    """A time as it was written."""
    return Decimal(str(time))


def _counts_and_limits(table: Table, needs_ages: bool) -> tuple[dict[str, list[Cell]], dict[str, list[Cell]]]:
    """The cells of `threshold` and `since`, and of `valid_for` and `age`. A threshold such as 24 h is a time."""
    if "threshold" in table and "valid_for" in table:  # beside a threshold, Limit (h) may be anything
        heading = table.heading("valid_for")
        if fit(heading, "valid_for") == VAGUE and not table.choices.keys_for(heading):
            del table.columns["valid_for"]
    counts = {key: table[key] for key in LIMITS if key in table}
    limits = {key: table[key] for key in LIMITS.values() if key in table}
    for count, time in LIMITS.items():
        timed = {cell for cell in set(counts.get(count, ())) if states_time(cell)}
        if timed and time not in limits and (time == "valid_for" or "valid_for" in limits or needs_ages):
            table.columns[time] = table.columns[count]
            limits[time] = [cell if cell in timed else "" for cell in counts[count]]
            counts[count] = [("none" if count == "threshold" else "") if c in timed else c for c in counts[count]]
    if "threshold" not in counts and unit_word(table.heading("valid_for")) and "" in limits["valid_for"]:
        _warn_of_gaps(table, "valid_for", [i for i, cell in enumerate(limits["valid_for"]) if cell == ""], "none")
    if "age" in limits and "valid_for" not in limits and not needs_ages:
        del limits["age"], table.columns["age"]  # an age means nothing without a limit in time
    if "age" in limits:
        for index, cell in enumerate(limits["age"]):
            if str(cell).casefold() in _NEVER and (needs_ages or not _is_absent(limits["valid_for"][index])):
                table.fault(
                    "age", index, "expected a time; for a family that has never run, give one beyond its limit"
                )
    return counts, limits


def _warn_of_wafers(table: Table, units_row: dict[str, str]) -> None:
    for key in (key for key in table.columns if key not in ("family", "machine", "per_wafer")):
        formats = {cell.text for cell in table[key] if isinstance(cell, Formatted)}
        if any("wafer" in text.casefold() for text in (table.heading(key), units_row.get(key, ""), *formats)):
            warn(
                f"{table.where(key)} speaks of wafers, but is read as that of a whole lot; convert it, or name a "
                "time for each wafer with --column per_wafer=HEADING",
                "assumed-unit",
            )


def _is_absent(cell: Cell) -> bool:
    return cell == "" or str(cell).casefold() in _NEVER


def _threshold(notation: Notation, rule: str | None, cell: Cell) -> int | None:
    if str(cell).casefold() in _NEVER:
        return None
    threshold = count_in(notation, "a whole number of jobs, or 'none' if the family never needs a qual-run", cell)
    if threshold == 0 and rule == "reaches":
        raise InputError("the rule 'reaches' needs a threshold of 1 or more")
    return threshold


def _warn_of_gaps(table: Table, key: str, empty: list[int], instead: str = "0") -> None:
    if empty:
        warn(
            f"{table.where(key)}: taken as {instead} where it is empty, "
            f"in {spans(table.numbers[i] for i in empty)}",
            "unread-cells",
        )
