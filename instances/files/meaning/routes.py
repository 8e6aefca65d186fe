"""The table of routes: a row for each step."""

import re
from dataclasses import replace
from functools import partial
from itertools import repeat
from typing import Any, NamedTuple

from qualrun.instances.files.cells.sheet import Cell, is_blank, text_of
from qualrun.instances.files.faults import shown, warn
from qualrun.instances.files.meaning.families import FamilyColumns
from qualrun.instances.files.meaning.headings import words_of
from qualrun.instances.files.meaning.lot_fields import own_times_in
from qualrun.instances.files.meaning.machines import Tools
from qualrun.instances.files.meaning.tables.choices import plain
from qualrun.instances.files.meaning.tables.counts import count_in, notation_of
from qualrun.instances.files.meaning.tables.names import (
    KnownNames,
    in_natural_order,
    names_in,
    names_unless_all,
)
from qualrun.instances.files.meaning.tables.parsing import times_in
from qualrun.instances.files.meaning.tables.table import Table
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.operation import Operation
from qualrun.instances.problem.quantities import DECIMAL_PLACES, Time


class Step(NamedTuple):
    """`opener` is the place in the route of the step that opens its limit, and -1 for the lot's arrival."""

    name: str
    operation: Operation
    opener: int


class Route(NamedTuple):
    """`places` has each step's place by its `step_key`."""

    name: str
    steps: list[Step]
    places: dict[str, int]

    def place_of(self, cell: Cell) -> int | None:
        """The place of the step that a cell names, and None for an empty one."""
        if step_key(cell) not in self.places and not is_blank(cell):
            raise InputError(f"route {shown(self.name)} has no step {shown(cell)}")
        return self.places.get(step_key(cell))


def step_key(cell: Cell) -> str:
    """A spreadsheet drops the zeros of step 010."""
    text = plain(text_of(cell))
    text = text_of(float(text)) if re.fullmatch(r"\d+\.0+|\d(\.\d+)?e\+\d\d", text) else text
    return (text.lstrip("0") or "0") if text.isdecimal() else text


def read_routes(table: Table, families: FamilyColumns, tools: Tools) -> dict[str, Route]:
    """The routes by name."""
    if not table.numbers and not table.faults.count:
        raise InputError(f"{table.place} has headings but no steps")
    table.empty_nulls(["step"])
    steps, names, grid = names_in(table, "step"), families.known().column(table), families.grid(table.choices)
    fields: dict[str, list[Any]] = {"processing": own_times_in(table, families, names, tools)}
    fields |= {key: times_in(table, key, grid, are_lengths=True) for key in ("min_wait", "max_wait")}
    fields["machines"] = _tools_of_steps(table, tools)
    found, openers = {}, table.get("after")
    for name, own in _rows_by_route(table, steps).items():
        _warn_of_odd_limits(table, own, fields)
        route = found[name] = Route(name, [], {})
        for place, index in enumerate(own):
            given = {key: column[index] for key, column in fields.items() if column[index] is not None}
            after = openers[index]
            opener = place - 1 if is_blank(after) else route.places.get(step_key(after))
            if opener is None:
                table.fault("after", index, f"{shown(after)} is no earlier step of route {shown(name)}")
            elif not is_blank(after) and "max_wait" not in given:
                table.fault("after", index, "this names the step that opens a limit, but the row has no limit")
            if route.places.setdefault(step_key(steps[index]), place) != place and steps[index]:
                table.fault("step", index, f"route {shown(name)} has step {shown(steps[index])} twice")
            route.steps.append(Step(steps[index], Operation(names[index], **given), opener or 0))
    return found


def _rows_by_route(table: Table, steps: list[str]) -> dict[str, list[int]]:
    """Each route's rows in order: by a column of positions, by steps that are whole numbers, or as they stand."""
    rows: dict[str, list[int]] = {}
    spellings: dict[tuple[str, ...], str] = {}
    for index, name in enumerate(names_in(table, "route") if "route" in table else ["the route"] * len(steps)):
        if plain(first := spellings.setdefault(words_of(name.casefold()), name)) == plain(name):
            name = first
        elif name not in rows:
            warn(
                f"{table.where('route', index)}: {shown(name)} is read as another route than {shown(first)}",
                "odd-names",
            )
        rows.setdefault(name, []).append(index)
    if table.claim("position"):
        positions = table.parsed("position", partial(count_in, notation_of(table), "a position"), 0)
        return {name: sorted(own, key=positions.__getitem__) for name, own in rows.items()}
    keys = list(map(step_key, steps))
    for name, own in rows.items():
        by_numbers = sorted(own, key=lambda index: in_natural_order(keys[index]))
        are_whole = all(keys[index].isdecimal() for index in own)
        are_numbered = len({re.sub(r"[\d.]", "", keys[index]) for index in own}) == 1  # as OP10 and OP20 are
        # Steps are counted along the route, but an operation's number may be a mere code.
        is_sure = are_whole and (table.is_chosen("step") or "step" in words_of(table.heading("step")))
        if are_numbered and by_numbers != own and not is_sure:
            warn(
                f"{table.where('step')}: the rows of route {shown(name)} disagree with these numbers, and the "
                f"{'numbers' if are_whole else 'rows'} give the order; a column Position settles it",
                "odd-rows",
            )
        rows[name] = by_numbers if are_whole else own
    return rows


def _warn_of_odd_limits(table: Table, rows: list[int], fields: dict[str, list[Any]]) -> None:
    """Many exports put a limit on the row that opens it. Then the first step may have one, and the last not."""
    limits, is_explained = fields["max_wait"], "after" in table or table.is_chosen("max_wait")
    if limits[rows[0]] is not None and limits[rows[-1]] is None and not is_explained:
        table.warn_of_guess(
            "max_wait",
            "is read as the longest wait before its step; if a limit begins when that step ends, "
            "move each to the step that it is for",
        )
    for index in rows:
        if limits[index] is not None and limits[index] < (fields["min_wait"][index] or 0):
            warn(f"{table.where('max_wait', index)}: no lot can keep a limit below its least wait", "odd-time")


def routes_of_rows(table: Table, routes: dict[str, Route], *, may_lack: bool) -> list[Route | None]:
    """The route in each row of another table. Where there is only one, no column need name it."""
    known = KnownNames(routes, "route")
    if table.claim("route"):
        return table.parsed("route", lambda c: None if may_lack and is_blank(c) else routes[known.require(c)], None)
    if len(routes) > 1:
        raise InputError(f"{table.place} does not say each lot's route; point to it with --column route=HEADING")
    return list(repeat(next(iter(routes.values())), len(table.numbers)))


def exact(time: Time) -> Time:
    """A sum of times without the noise of floats."""
    return round(time, DECIMAL_PLACES)


def limited(operation: Operation, start_by: Time | None) -> Operation:
    """The operation with one more time by which it should start. Of two the earlier holds."""
    limits = [limit for limit in (operation.start_by, start_by) if limit is not None]
    return replace(operation, start_by=min(limits, default=None))


def _tools_of_steps(table: Table, tools: Tools) -> list[tuple[str, ...] | None]:
    """The tools that every such column allows. A cell lists tools, or groups of them."""
    allowed: list[tuple[str, ...] | None] = [None] * len(table.numbers)
    for key in filter(table.claim, ("group", "dedicated", "machine")):
        members = {name: [name] for name in (*(m.name for m in tools.group), *tools.aside)} | tools.groups()
        known = KnownNames(members, "tool or group")

        def tools_in(cell: Cell, known: KnownNames = known, members: Any = members) -> tuple[str, ...] | None:
            names = names_unless_all(known, cell)
            return None if names is None else tuple(t for name in known.required(names) for t in members[name])

        for index, only in enumerate(table.parsed(key, tools_in, None)):
            before = allowed[index]
            allowed[index] = before if only is None else tuple(t for t in only if before is None or t in before)
            if allowed[index] == ():
                table.fault(key, index, "none of these tools is in the step's group")
    return allowed
