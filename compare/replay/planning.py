"""The policy `plan`: plan the known lots, run the head of each machine's list, and plan again."""

from qualrun.compare.replay.floor import Floor
from qualrun.engine.run import Run
from qualrun.heuristics.lots.solver import Search
from qualrun.instances.problem.schedule import timeline_of

_WORK_A_PAIR, _MOST_WORK = 3000, 2_000_000  # of the search, for each pair of waiting lots and in all


class Planning:
    """Plans before each lot, or else every `interval` ticks."""

    def __init__(self, interval: int, seed: int) -> None:
        self._interval, self._seed = interval, seed
        self._lanes: list[list[int]] = []
        self._planned = 0  # how many lots were known at the last plan

    def decide(self, floor: Floor) -> None:
        """Start the head of each free machine's list, or with no list the oldest lot that came after the plan."""
        free, self._lanes = floor.free(), self._lanes or [[] for _ in floor.states]
        if len(floor.known) > self._planned:
            if floor.now % self._interval == 0 if self._interval else free:
                self._plan(floor)
            elif self._interval:
                floor.wake_at(floor.now - floor.now % self._interval + self._interval)
        for state in free:
            lane = self._lanes[state.machine]
            unplanned = (lot for lot in floor.known[self._planned :] if lot in floor.waiting and state.may_run(lot))
            if (lot := lane[0] if lane else next(unplanned, None)) is not None and floor.start(lot, state):
                del lane[:1]

    def _plan(self, floor: Floor) -> None:
        waiting, rows = floor.snapshot()
        work = min(_WORK_A_PAIR * len(rows) ** 2, _MOST_WORK)
        search = Search(Run(waiting, seed=self._seed), budget=work)
        search.advance(work)
        line = timeline_of(search.best)
        self._lanes, self._planned = [[] for _ in floor.states], len(floor.known)
        for place, machine in zip(line.lot.tolist(), line.machine.tolist(), strict=True):
            self._lanes[machine].append(rows[place])
