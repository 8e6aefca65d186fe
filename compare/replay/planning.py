"""The policy `plan`: plan the known lots, run the head of each machine's list, and plan again."""

from qualrun.compare.planning.ageing import aged
from qualrun.compare.replay.floor import Floor
from qualrun.engine.run import Run
from qualrun.heuristics.general.search import Search
from qualrun.instances.problem.evaluator import price_jobs
from qualrun.instances.problem.instance import scale_of
from qualrun.instances.problem.schedule import timeline_of

_WORK_A_PAIR, _MOST_WORK = 2000, 1_000_000  # of the search, for each pair of known lots and in all
_FEW = 8  # with no more new lots than this, the last plan is a better start than the rules


class Planning:
    """Plans before each lot, or else every `interval` ticks. A plan stands for as long as no new lot is known."""

    def __init__(self, interval: int, ageing: bool, seed: int) -> None:
        self._interval, self._ageing, self._seed = interval, ageing, seed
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
            able = (lot for lot in self._unplanned(floor) if state.may_run(lot))
            if (lot := lane[0] if lane else next(able, None)) is not None and floor.start(lot, state):
                del lane[:1]

    def _unplanned(self, floor: Floor) -> list[int]:
        return [lot for lot in floor.known[self._planned :] if lot in floor.waiting]

    def _plan(self, floor: Floor) -> None:
        new = self._unplanned(floor)
        for lot in new:
            min((self._lanes[state.machine] for state in floor.states if state.may_run(lot)), key=len).append(lot)
        self._planned = len(floor.known)
        if len(floor.waiting) == len(floor.states) == 1:
            return
        waiting, rows = floor.snapshot()
        if self._ageing:  # a snapshot has ticks of its own
            waiting = aged(waiting, floor.now * scale_of(waiting) // scale_of(floor.instance))
        places = {lot: place for place, lot in enumerate(rows)}
        jobs = [(places[lot], machine) for machine, lane in enumerate(self._lanes) for lot in lane]
        start, work = price_jobs(waiting, *zip(*jobs, strict=True)), min(_WORK_A_PAIR * len(rows) ** 2, _MOST_WORK)
        search = Search(Run(waiting, seed=self._seed + self._planned), start, budget=work, rules=len(new) > _FEW)
        search.advance(work)
        line, self._lanes = timeline_of(search.best), [[] for _ in floor.states]
        for place, machine in zip(line.job.tolist(), line.machine.tolist(), strict=True):
            self._lanes[machine].append(rows[place])
