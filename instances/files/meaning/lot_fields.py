"""What a lot may have of its own: its arrival, its limits, its time, its tools and its weight."""

from collections.abc import Callable, Iterable, Mapping
from datetime import time, timedelta
from decimal import Decimal
from functools import cache, partial
from typing import Any, TypeAlias

from qualrun.instances.files.cells.sheet import Cell, is_blank, sample_of, text_of
from qualrun.instances.files.faults import listed, note, shown, warn
from qualrun.instances.files.meaning.families import FULL_LOT, FamilyColumns, exactly
from qualrun.instances.files.meaning.machines import Tools
from qualrun.instances.files.meaning.tables.choices import Choices, plain, texts_in, values_in
from qualrun.instances.files.meaning.tables.counts import count_in, notation_of
from qualrun.instances.files.meaning.tables.moments import (
    moments_in,
)
from qualrun.instances.files.meaning.tables.names import names_unless_all
from qualrun.instances.files.meaning.tables.parsing import (
    claim_extra,
    extra_in,
    extra_times_in,
    read_extra,
    times_in,
)
from qualrun.instances.files.meaning.tables.table import Table
from qualrun.instances.files.meaning.tables.timelines import NO_DAY, Moments
from qualrun.instances.files.meaning.topics import says
from qualrun.instances.files.values.numbers import Notation, unexpected
from qualrun.instances.files.values.stamps import stamp_in, stamp_in_number
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.features import ARRIVALS, DEDICATION, OWN_TIMES
from qualrun.instances.problem.lot import MOST_LOTS, Lot
from qualrun.instances.problem.quantities import DECIMAL_PLACES, Time, checked_time, nearest_time

PriorityWeights: TypeAlias = str | Iterable[str] | Mapping[Any, Time]
Weights: TypeAlias = dict[str, Time]

_LAST_SECOND, _SECOND = time(23, 59, 59), timedelta(seconds=1)
_WEIGHT_PLACES = 3  # more would soon take a weighted sum past 64 bits; a small weight keeps as many digits


def checked_weights(given: PriorityWeights | None) -> Weights | None:
    """The weight of each priority, from a dict or from texts such as `1=8,2=4,*=1`."""
    if isinstance(given, Mapping):
        pairs = [(text_of(priority), weight) for priority, weight in given.items()]
    else:
        parts = [part for text in texts_in(given) for part in values_in(text)]
        if wrong := [part for part in parts if "=" not in part]:
            raise InputError(
                f"--priority-weights takes PRIORITY=WEIGHT, as in Hot=8,Normal=1, not {shown(wrong[0])}"
            )
        pairs = [part.rpartition("=")[::2] for part in parts]
    return {plain(p): checked_time(weight, f"the weight of priority {shown(p)}") for p, weight in pairs} or None


class LotFields:
    """`values` has a column for each field of Lot that the table gives. `names` has each row's family."""

    def __init__(
        self, table: Table, families: FamilyColumns, names: list[str], tools: Tools, weights: Weights | None
    ) -> None:
        self._table, self._families, self._names, self._tools = table, families, names, tools
        self._grid = families.grid(table.choices)
        self.elsewhere: dict[int, str] = {}  # the rows of lots whose tools the user has left out
        self.stranded: dict[int, str] = {}  # and of those that none of their tools can run
        self.due_moments: Moments = [None] * len(names)
        for key in ("release", "start_by", "max_wait", *["weight"] * (not weights)):
            claim_extra(table, key)  # now, as the columns in use show how numbers are written
        self.wafers = wafers_in(table, families, tools)
        release = self.arrivals = extra_times_in(table, "release", self._grid)
        columns: dict[str, list[Any]] = {
            "release": release,
            "due": self._due(),
            "start_by": self._start_by(release),
            "weight": self._weights(weights),
            "processing": processing_in(table, families, names, tools, self.wafers),
            "size": self.wafers if tools.counts_wafers else [],
            "machines": read_extra(table, "dedicated", self._dedicated),
        }
        self.values = {key: column for key, column in columns.items() if column.count(None) < len(column)}
        for index, only in enumerate(self.values.get("machines", ())):
            if only and tools.unwanted.issuperset(only):
                self.elsewhere[index] = f"dedicated to {listed(only)}"
            elif only and names[index] and not tools.can_run(names[index], only):
                self.stranded[index] = f"{table.where('dedicated', index)}: {tools.why_not(names[index], only)}"
        features = {ARRIVALS: "release", OWN_TIMES: "own_time", DEDICATION: "dedicated"}
        self.extras = {feature: table.where(key) for feature, key in features.items() if key in table}
        limits = [table.heading(key) for key in ("start_by", "max_wait", "weight") if key in table]
        if limits and not table.choices.measures:
            note(f"{table.place}: the makespan does not depend on {listed(limits)}; --objective balanced does")

    def lot(self, name: str, index: int) -> Lot:
        """That of one row."""
        given = {key: column[index] for key, column in self.values.items() if column[index] is not None}
        return Lot(name, self._names[index], **given)

    def _due(self) -> list[Time | None]:
        table = self._table
        spare = [] if table.is_chosen("due") else table.spare(even_with_roles=True)
        columns = [column for column in spare if says(table.heading(column), "due")]
        columns.sort(key=lambda column: says(table.heading(column), "start"))
        for column in [*([table.columns["due"]] if "due" in table else []), *columns]:
            stamps = (stamp_in(cell) or stamp_in_number(cell) for cell in sample_of(table[column]))
            if any(stamp and stamp.day for stamp in stamps):
                table.columns["due"] = column
                break

        def read() -> list[Time | None]:
            moments = moments_in(table, table.columns["due"], day_ends=True)
            self.due_moments = [moment if moment and moment.date() != NO_DAY else None for moment in moments]
            if (
                any(moments)
                and (not table.choices.start_at or len(moments) > MOST_LOTS)
                and "tardiness" not in table.choices.measures
            ):
                return [None] * len(moments)  # they are only shown
            # The last second of a day stands for its end, which needs no decimal places.
            ends: Moments = [
                m + _SECOND if m and m.second == 59 and m.time() == _LAST_SECOND else m for m in moments
            ]
            return times_in(table, "due", self._grid, ends)

        return read_extra(table, "due", read)

    def _start_by(self, release: list[Time | None]) -> list[Time | None]:
        """A longest wait counts from the lot's arrival. Of two limits the earlier holds."""
        table = self._table
        limits = extra_times_in(table, "start_by", self._grid)

        def read() -> list[Time | None]:
            moments = moments_in(table, table.columns["max_wait"], are_spans=True)
            waits = times_in(table, "max_wait", self._grid, moments)
            for index, (moment, wait) in enumerate(zip(moments, waits, strict=True)):
                if moment is None and wait is not None and (arrival := release[index]) is not None:
                    waits[index] = round(arrival + wait, DECIMAL_PLACES)
                elif moment is None and wait is not None:
                    waits[index] = None
                    table.fault(
                        "max_wait",
                        index,
                        "this limit counts from the lot's arrival, which is not given; "
                        "if it counts from the start, give --column start_by=HEADING",
                    )
            return waits

        if "max_wait" not in table:
            return limits
        pairs = zip(limits, read_extra(table, "max_wait", read), strict=True)
        return [min((limit for limit in pair if limit is not None), default=None) for pair in pairs]

    def _weights(self, weights: Weights | None) -> list[Time | None]:
        table = self._table
        if weights is None:
            for column in table.fitting("priority")[:1]:
                table.hints[column] = "--priority-weights or --order-by says which end is urgent"
            return extra_in(table, "weight", partial(_weight_in, table, notation_of(table)))
        if not table.claim("priority") and table.numbers:
            raise InputError(f"--priority-weights: {table.place} has no priorities; give --column priority=HEADING")

        def mapped(cell: Cell) -> Time | None:
            weight = weights.get(plain(text_of(cell)).removesuffix(".0"), weights.get("*"))
            if weight is None and not is_blank(cell):
                raise InputError(
                    f"--priority-weights has no weight for {shown(cell)}; add one, or *=1 for all others"
                )
            return weight

        return table.parsed("priority", mapped, None)

    def _dedicated(self) -> list[tuple[str, ...] | None]:
        """A lot may be tied to a tool that is down or elsewhere, so other names are no fault here."""
        table, known = self._table, self._tools.known()

        def tools_in(cell: Cell) -> tuple[str, ...] | None:
            if (given := names_unless_all(known, cell)) is None:
                return None
            parts = [known.find(part) or part for part in given]
            return tuple(filter(self._tools.has, parts)) or tuple(parts)

        lists = table.parsed("dedicated", tools_in, None)
        named = {name for only in set(lists) for name in only or ()}
        if named and not any(map(known.find, named)) and not (table.is_chosen("dedicated") and self._tools.group):
            raise InputError(
                f"{table.where('dedicated')}: {listed(sorted(named), 3)} is none of the tools in --machines"
            )
        return lists


def _weight_in(table: Table, notation: Notation, cell: Cell) -> Time:
    exact = Decimal(notation.number(cell, "a weight of 0 or more"))
    weight = nearest_time(round(exact, _WEIGHT_PLACES - min(exact.adjusted() + 1, 0)))
    if exact and not weight:
        raise InputError(f"the weight {shown(cell)} is too small; multiply all weights by one number")
    if weight != nearest_time(exact):
        warn(f"{table.where('weight')}: rounded to {_WEIGHT_PLACES} places, or digits if small", "rounded")
    return weight


def own_times_in(table: Table, families: FamilyColumns, names: list[str], tools: Tools) -> list[Any]:
    """The times that rows give in place of those of their families. Each follows the tools' speeds."""
    grid = families.grid(table.choices)

    @cache
    def at_speeds(own: Time | None) -> Time | dict[str, Time] | None:
        if own is None or not tools.speeds:
            return own
        return {m.name: grid.rounded(exactly(own) / tools.speeds.get(m.name, 1), up=True) for m in tools.group}

    return list(map(at_speeds, map(families.own_time, names, extra_times_in(table, "own_time", grid))))


def wafers_in(table: Table, families: FamilyColumns, tools: Tools) -> list[int | None]:
    """Each lot's wafers, if times or batch sizes go by them."""
    if not (families.per_wafer or tools.counts_wafers) or not table.numbers:
        return [None] * len(table.numbers)
    if not table.claim("wafers"):
        what = "times are for each wafer" if families.per_wafer else "batch sizes count wafers"
        raise InputError(f"{table.place}: the {what}, so name their column with --column wafers=HEADING")
    notation, expected = notation_of(table), "a number of wafers"

    def count(cell: Cell) -> int | None:
        if not tools.counts_wafers:
            return None if is_blank(cell) else count_in(notation, expected, cell)
        if not (wafers := count_in(notation, expected, cell)):
            raise unexpected(cell, expected)
        return wafers

    return table.parsed("wafers", count, 1)


def processing_in(
    table: Table, families: FamilyColumns, names: list[str], tools: Tools, wafers: list[int | None]
) -> list[Any]:
    """A lot's own time prevails over one from its wafers."""
    times, timed = own_times_in(table, families, names, tools), timing_by_wafers(families, tools, table.choices)
    for index, (own, count) in enumerate(zip(times, wafers, strict=True) if families.per_wafer else ()):
        if own is None and count is None:
            table.fault("wafers", index, str(unexpected(table["wafers"][index], "a number of wafers")))
        times[index] = timed(count, names[index]) if own is None else own
    return times


def timing_by_wafers(families: FamilyColumns, tools: Tools, choices: Choices) -> Callable[[int | None, str], Any]:
    """What gives the time of so many wafers of a family, and None if the times do not go by wafers."""
    grid = families.grid(choices)
    pairs = zip(families.times["processing"], families.per_wafer or (), strict=False)
    usual = dict(zip(families.names, pairs, strict=False))

    @cache
    def of_wafers(wafers: int | None, name: str) -> Time | dict[str, Time] | None:
        if wafers is None or name not in usual:
            return None
        full, each = map(exactly, usual[name])
        own = max(full - (FULL_LOT - wafers) * each, Decimal(0))
        if not full or not any(name in machine.processing for machine in tools.group):
            return nearest_time(own)
        by_tool = {m.name: own * exactly(m.processing.get(name, usual[name][0])) / full for m in tools.group}
        return {tool: grid.rounded(time, up=True, places=grid.typed_places) for tool, time in by_tool.items()}

    return of_wafers
