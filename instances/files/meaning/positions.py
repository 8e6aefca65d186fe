"""Where each lot is on its route, as its row and the history say, and what is left of that route."""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

from qualrun.instances.files.cells.sheet import Cell, is_blank, text_of
from qualrun.instances.files.faults import listed, shown, warn
from qualrun.instances.files.meaning.history import Visit
from qualrun.instances.files.meaning.machines import Tools
from qualrun.instances.files.meaning.routes import Route, exact, limited, routes_of_rows, step_key
from qualrun.instances.files.meaning.tables.choices import plain
from qualrun.instances.files.meaning.tables.table import Table
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.lot import Lot
from qualrun.instances.problem.operation import Operation
from qualrun.instances.problem.quantities import Time

_OF_THE_LISTED_STEP = ("release", "start_by", "max_wait", "own_time", "dedicated")


class Position(NamedTuple):
    """Places in a route, counted from 0."""

    route: Route
    listed: int | None  # the step that the lot's row names
    next: int
    last: int
    done: dict[int, Visit]  # the history's rows, by their places


class Routing:
    """The routes, and each lot's `visits` in the history, the oldest first and under its `plain` name."""

    def __init__(self, routes: dict[str, Route], *, lots_name_families: bool) -> None:
        self.routes, self._names_families = routes, lots_name_families
        self.visits: dict[str, list[Visit]] = {}
        self.steps: dict[str, tuple[str, ...]] = {}  # by lot, the names of those that are planned
        self._positions: dict[int, Position | None] = {}  # by the number of the row
        self._unknown: list[str] = []  # the lots with a limit that began at an unknown time

    def positions(self, table: Table, running: Collection[str]) -> list[Position | None]:
        """One for each row that has a route. `running` are plain names."""
        found: list[Position | None] = []
        for index, route in enumerate(routes_of_rows(table, self.routes, may_lack=self._names_families)):
            lot, key = plain(text_of(table["lot"][index])), "step"
            try:
                step = route.place_of(table[key][index]) if route and key in table else None
                done = _visited(route, self.visits.get(lot, []), step, lot in running) if route else {}
                key = "last_step"
                last = route.place_of(table[key][index]) if route and key in table else None
                if last is not None and last < (step or 0):
                    raise InputError("the last step to plan lies before the lot's next one")
            except InputError as error:
                table.fault(key if key in table else "lot", index, str(error))
                route = None
            else:
                after = max(done, default=-1) + 1
                is_placed = bool(done) and done[after - 1] is self.visits[lot][-1]
                first = after if step is None else max(step, after) if lot in running and is_placed else step
                if route and (doubt := self._doubt(route, lot, done, is_needed=step is None or lot in running)):
                    warn(f"{table.where('lot', index)}: {doubt}", "odd-rows")
                elif self._names_families and "step" in table and _lacks_route(table, index):
                    warn(f"{table.where('step')}: a lot without a route is planned as a single job", "odd-rows")
            found.append(
                route and Position(route, step, first, len(route.steps) - 1 if last is None else last, done)
            )
        return found

    def _doubt(self, route: Route, lot: str, done: dict[int, Visit], *, is_needed: bool) -> str:
        """Why the history may be misread for a lot. It `is_needed` if the lot's row does not say where it is."""
        for place, visit in done.items():
            if visit.family != (step := route.steps[place]).operation.family:
                return f"it ran {shown(visit.family)} at step {shown(step.name)}, which is of another family"
        if not is_needed:
            return ""
        if not (visits := self.visits.get(lot)):
            if twin := self._by_number.get(step_key(lot)):
                return f"the history's lot {shown(twin)} is taken for another, so this one begins its route"
            return ""
        if not done or done[max(done)] is not visits[-1]:
            return (
                f"its latest job in the history is no step of route {shown(route.name)}, "
                "so it does not say where the lot is"
            )
        goes_back = any(route.places.get(step_key(visit.step), -1) > max(done) for visit in visits)
        if goes_back and all(visit.end is None for visit in visits):
            return "its steps in the history go back, and the last counts; give time stamps and --start-at"
        return ""

    @cached_property
    def _by_number(self) -> dict[str, str]:
        """The history's lots without the leading zeros, which a spreadsheet may have dropped."""
        return {step_key(lot): lot for lot in self.visits}

    def running_times(self, table: Table, own: list[Any]) -> list[Any]:
        """The time of the step on which each row's lot runs: its `own`, if its row is about that step."""
        times = []
        for time, at in zip(own, self.positions(table, {plain(text_of(c)) for c in table["lot"]}), strict=True):
            if at and at.done and (time is None or at.listed != max(at.done)):
                time = at.route.steps[max(at.done)].operation.processing
            times.append(time)
        return times

    def advance(self, table: Table, gone: dict[int, str], tools: Tools) -> dict[int, str]:
        """Give each row the family of its next step. Of the lots that are `gone`, those with a step left stay."""
        for lot in tools.aborted:  # it must run that step again
            del self.visits.get(plain(lot), [])[-1:]
        if "last_step" in table and "step" not in table and not table.is_chosen("last_step"):
            table.warn_of_guess(
                "last_step",
                "is read as the last step to plan, and not as the last that ran; "
                "--column last_step=HEADING ends this warning",
            )
        positions, families = self.positions(table, set(map(plain, tools.running))), list(table["family"])
        columns, gone = [column for key in _OF_THE_LISTED_STEP for column in table.fitting(key)], dict(gone)
        for index, at in enumerate(positions):
            if at is None:
                continue
            if at.next > at.last:
                gone.setdefault(index, "it has ended its last step")
                continue
            named = at.route.steps[at.next if at.listed is None else at.listed].operation.family
            cell = families[index] if self._names_families and (at.listed is not None or index not in gone) else ""
            if not _is_blank_or(cell, named):
                table.fault("family", index, f"the lot's step runs {shown(named)}, not {shown(cell)}")
            if at.done and at.next <= max(at.done):
                warn(
                    f"{table.where('step', index)}: the history shows that the lot has ended this step, and it is "
                    "planned again; if the list is older than the history, clear the cell",
                    "odd-rows",
                )
            if gone.pop(index, None) and at.listed != at.next:
                for column in columns:
                    table[column][index] = ""
            families[index] = at.route.steps[at.next].operation.family
        table.put("family", families)
        self._positions = dict(zip(table.numbers, positions, strict=True))
        return gone

    def routed(self, lot: Lot, row: int, arrival: Time | None, tools: Tools, timed: Callable[[str], Any]) -> Lot:
        """The lot with the rest of its route. What its row says of a job holds for the next step.

        `timed` gives a family's time for this lot, where its step has none.
        """
        if (at := self._positions[row]) is None:
            return lot
        steps, operations, running = at.route.steps[at.next : at.last + 1], list[Operation](), list[int]()
        ends = {place: visit.end for place, visit in at.done.items() if visit.end is not None and place < at.next}
        if (end := tools.ends.get(plain(lot.name))) is not None:  # it still runs
            latest, arrival = self.visits[plain(lot.name)][-1], end if arrival is None else max(arrival, end)
            ends |= {place: end for place, visit in at.done.items() if visit is latest}
        transport = steps[0].operation.min_wait
        if at.next - 1 in ends:
            ready = ends[at.next - 1] + transport
            arrival = ready if arrival is None else max(arrival, ready)
        elif arrival is not None:
            ends[at.next - 1] = arrival - transport
        for _, operation, opener in steps:
            own, wait = tools.adapted(operation, in_a_route=True), operation.max_wait
            own = own if own.processing is not None else replace(own, processing=timed(own.family))
            if wait is not None and opener < at.next:
                began = ends.get(opener, min(arrival or 0, 0) if lot.start_by is None else None)
                self._unknown += [lot.name] * (opener not in ends and began is not None)
                own = replace(own, max_wait=None, start_by=None if began is None else exact(began + wait))
                running.append(len(operations))
            operations.append(own if own.max_wait is None else replace(own, after=opener - at.next + 1))
        first, only = operations[0], lot.machines
        if first.machines is not None and only is not None:
            only = [tool for tool in only if tool in first.machines]
        time = first.processing if lot.processing in (None, timed(first.family)) else lot.processing
        operations[0] = replace(
            first, min_wait=0, processing=time, machines=first.machines if only is None else only
        )
        # An export's one limit for a lot is the first of those that run.
        closing = min(running, default=0)
        operations[closing] = limited(operations[closing], lot.start_by)
        self.steps[lot.name] = tuple(step.name for step in steps)
        return Lot(
            lot.name, route=operations, release=exact(arrival or 0), due=lot.due, weight=lot.weight, size=lot.size
        )

    def warn_of_unknown_limits(self, place: str) -> None:
        """Once all lots have their routes."""
        if self._unknown:
            warn(
                f"{place}: a queue-time limit runs for {listed(dict.fromkeys(self._unknown), 5)}, but nothing says "
                "since when, so it is taken to begin at the lot's arrival or at the start; give the history with "
                "--start-at, or a column of the times at which the limits end",
                "short-history",
            )


def _lacks_route(table: Table, index: int) -> bool:
    return "route" in table and is_blank(table["route"][index]) and not is_blank(table["step"][index])


def _visited(route: Route, visits: list[Visit], step: int | None, is_running: bool) -> dict[int, Visit]:
    """The places of a lot's visits up to its latest. Those of other routes, steps and families are passed over."""
    visits = [visit for visit in visits if _is_blank_or(visit.route, route.name)]
    if any(visit.step != "" for visit in visits):
        pairs = [(route.places[key], visit) for visit in visits if (key := step_key(visit.step)) in route.places]
        return {place: visit for place, visit in pairs if place <= pairs[-1][0]}
    families = [one.operation.family for one in route.steps]
    visits = [visit for visit in visits if visit.family in families]
    runs = [run for last in range(len(families)) if (run := _run_back(families, last, visits))]
    if step is not None:  # the run that leads to the listed step, or else the nearest
        return min(runs, key=lambda run: (abs(max(run) + 1 - step - is_running / 2), -len(run)), default={})
    longest = [run for run in runs if len(run) == max(map(len, runs))]
    if len(longest) > 1:
        steps = listed(route.steps[max(run)].name for run in longest)
        raise InputError(f"the history leaves open which of the steps {steps} ran last; give the lot's next step")
    return dict(longest[0]) if longest else {}


def _run_back(families: list[str], last: int, visits: list[Visit]) -> dict[int, Visit]:
    """The latest visits by their places, as far back as they agree with the route up to its step `last`."""
    run = {}
    for place, visit in zip(range(last, -1, -1), reversed(visits), strict=False):
        if families[place] != visit.family:
            break
        run[place] = visit
    return run


def _is_blank_or(cell: Cell, name: str) -> bool:
    return is_blank(cell) or plain(text_of(cell)) == plain(name)
