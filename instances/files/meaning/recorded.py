"""A lot's route as a history has recorded it, for a replay."""

from dataclasses import replace
from typing import NamedTuple

from qualrun.instances.files.meaning.machines import Tools
from qualrun.instances.files.meaning.routes import Route, exact, limited, step_key
from qualrun.instances.files.meaning.tables.table import Table
from qualrun.instances.problem.lot import Lot
from qualrun.instances.problem.operation import Operation
from qualrun.instances.problem.quantities import Time


class Record(NamedTuple):
    """One row of the history, read as a lot of one job."""

    lot: Lot
    end: Time | None
    row: int
    route: Route | None


def recorded_lot(name: str, records: list[Record], table: Table, tools: Tools, strays: list[int]) -> Lot:
    """The lot that ran these rows, with what the table of routes says of their steps.

    It arrives as its first row does. Its later arrivals and limits count from the end of the step before, since
    another policy ends that step at another time. The numbers of rows that their routes lack are added to `strays`.
    """
    operations: list[Operation] = []
    numbers: dict[tuple[str, int], int] = {}  # of the latest operation at each place of a route
    place, before = -1, None
    for lot, end, row, route in records:
        own, opener = Operation(lot.family), None
        if route and (found := _place_in(route, table, row, lot.family, place)) is not None:
            place, step = found, route.steps[found]
            own, opener = tools.adapted(step.operation, in_a_route=True), numbers.get((route.name, step.opener))
            numbers[route.name, place] = len(operations) + 1
            if not operations and own.max_wait is not None and step.opener == place - 1:
                own = limited(own, exact(lot.release - own.min_wait + own.max_wait))
        elif route:
            strays.append(table.numbers[row])
        own = replace(
            own, max_wait=own.max_wait if opener else None, after=opener if own.max_wait is not None else None
        )
        given = {key: value for key in ("processing", "machines") if (value := getattr(lot, key)) is not None}
        own = replace(own, **given) if operations else replace(own, min_wait=0, **given)
        if before is not None and lot.release >= before:
            own = replace(own, min_wait=exact(lot.release - before))
        if before is None or lot.start_by is None:
            own = limited(own, lot.start_by)
        elif own.max_wait is None:
            own = replace(own, max_wait=max(exact(lot.start_by - before), 0))
        operations.append(own)
        before = end
    first, due = records[0].lot, next((r.lot.due for r in reversed(records) if r.lot.due is not None), None)
    return Lot(name, route=operations, release=first.release, due=due, weight=first.weight, size=first.size)


def _place_in(route: Route, table: Table, row: int, family: str, before: int) -> int | None:
    """That of the row's step, or else the first one of its family after the place `before`."""
    places = [place for place, step in enumerate(route.steps) if step.operation.family == family]
    if "step" in table and table["step"][row] != "":
        places = [place for place in places if place == route.places.get(step_key(table["step"][row]))]
    return next((place for place in places if place > before), min(places, default=None))
