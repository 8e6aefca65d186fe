"""The `search` method for any instance: simulated annealing in cycles, each from the best schedule so far."""

import math
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qualrun.engine.arithmetic import NEVER, Records
from qualrun.engine.compiled import announcing_compilation
from qualrun.engine.run import Run
from qualrun.heuristics.lots.annealing import CHAIN, anneal
from qualrun.heuristics.lots.lanes import Lanes, best_of, lanes_for
from qualrun.heuristics.lots.moves import kin_of
from qualrun.heuristics.lots.rules import best_rule
from qualrun.heuristics.search.parameters import SearchParameters
from qualrun.instances.problem.evaluator import price_lots
from qualrun.instances.problem.family import Family
from qualrun.instances.problem.instance import Instance, table_of
from qualrun.instances.problem.quantities import LARGEST
from qualrun.instances.problem.schedule import Schedule, ledger_of, timeline_of

DEFAULT_ITERATIONS = 500

_ITERATION = 100_000  # units of work, each about one lot's step: a millisecond
_SLICE = 1_000_000  # the most between two looks at the clock
_PRICING_A_LOT = 5000  # an improved schedule is offered once in this much work a lot, to keep pricing under a tenth

T = dict(
    odds=[40, 30, 40, 50, 30, 50, 3, 12, 0],
    reach=1000,
    first=3000,
    longest=10_000,
    hot=0.05,
    cold=5e-4,
    pull=0.0,
    full=1e5,
    gain=0.01,
    spread=1.0,
    growth=2,
)


class _Chain(NamedTuple):
    """What one core works on."""

    lanes: Lanes
    state: Records


class Search:
    """A search that goes on when asked, and offers what it finds to the run. The same work gives the same schedule.

    It starts from the best of the run's schedule, `start` and any `rules`. A lot that is not on the machine in row
    `home[lot]` costs `move_price` value ticks here, unless that row is -1. If the run's time limit, or else the
    `budget` of work, leaves room for no more than one cycle, that cycle is fitted to it.
    """

    def __init__(
        self,
        run: Run,
        start: Schedule | None = None,
        move_price: int = 0,
        home: ArrayLike | None = None,
        budget: float = math.inf,
        rules: bool = True,
    ) -> None:
        self._run, self._table, self._budget = run, table_of(run.instance), budget
        self._lots = lots = len(self._table.family)
        self._home = np.full(lots, -1, dtype=np.int64) if home is None else np.array(home, dtype=np.int64)
        self._move_price = min(int(move_price), (LARGEST - 1) // max(1, lots))
        self._random = np.random.default_rng(run.seed)
        looks = max(200_000, 1000 * lots)
        rule = best_rule(run.instance, looks, run.should_stop)[1] if rules or start is None else start
        self._best = min((each for each in (start, run.best, rule) if each is not None), key=self._cost)
        run.offer(rule, 0)
        run.offer(self._best, 0)
        self.work = self._offered_at = 0
        self._chains: list[_Chain] = []
        self._length = T["first"] * lots / T["growth"]
        self._temperature = 0.0
        self._progress, self._began, self._fitted = 1.0, (0, run.seconds), False

    @property
    def best(self) -> Schedule:
        """The best schedule so far, with the price of moved lots. It has been offered to the run."""
        self._offered_at = self.work
        for chain in sorted(self._chains, key=lambda chain: chain.state[["value", "busy"]].item())[:1]:
            if chain.state[["value", "busy"]].item() < self._cost(self._best):
                self._best = price_lots(self._run.instance, *best_of(chain.lanes))
                if self._cost(self._best)[0] != chain.state["value"]:
                    raise RuntimeError("a move was priced wrongly; this is a bug in qualrun, please report it")
                self._run.offer(self._best, math.ceil(self.work / _ITERATION))
        return self._best

    def advance(self, work: int) -> None:
        """Search for about so much work on each core."""
        goal = self.work + work
        while self._lots and self.work < goal:
            if self._progress >= 1:
                self._begin_cycle()
            part = max(1, min(goal - self.work, _SLICE, math.ceil((1 - self._progress) * self._length)))
            self._anneal(part)
            self._progress = max(self._progress + part / self._length, self._share_of_rest())
            if self._progress >= 1 or self.work - self._offered_at >= _PRICING_A_LOT * self._lots:
                _ = self.best
        self.work = max(self.work, goal)

    def _cost(self, schedule: Schedule) -> tuple[int, int]:
        """The value with the price of moved lots, and the machines' busy time as the kernel counts it."""
        ledger, moved = ledger_of(schedule), 0
        if self._move_price:
            home, machine = self._home[timeline_of(schedule).lot], timeline_of(schedule).machine
            moved = int(((home >= 0) & (home != machine)).sum())
        return ledger.value + moved * self._move_price, int(
            (ledger.end - ledger.start).sum() + self._table.free_at.sum()
        )

    def _begin_cycle(self) -> None:
        run, table = self._run, self._table
        start = self._best = min(self.best, run.best or self._best, key=self._cost)
        jobs = timeline_of(start)
        self._length = min(self._length * T["growth"], max(1e5, T["longest"] * self._lots**2))
        room = self._budget - self.work
        if math.isinf(room) and self.work > self._began[0]:
            room = run.remaining * (self.work - self._began[0]) / (run.seconds - self._began[1])
        self._length = max(room, 1e4) if room < 2.5 * self._length else self._length
        self._progress, self._began = 0.0, (self.work, run.seconds)
        self._kin = kin_of(table, jobs.lot, jobs.start, T["odds"])
        depth = min(1.0, self._length / self._lots / T["full"]) * T["spread"] ** self._random.uniform(-1, 1)
        self._hot = max(T["cold"], T["hot"] * depth)
        state = np.zeros(1, dtype=CHAIN)
        state["value"], state["job"] = NEVER, max(1.0, float((jobs.end - jobs.start).mean()))
        price = float((table.tardiness_price + table.flow_price).mean()) + table.lost_price + table.makespan_price
        state["hottest"] = hottest = 100 * state["job"] * (1 + price + table.excess_price) + self._move_price
        state["temperature"] = (
            self._chains[0].state["temperature"] if self._chains else 0.1 * state["job"] * (price + 1)
        )
        state["gain"] = min(0.2, max(T["gain"], 5000 / (self._length * self._hot)))
        state["pull"] = T["pull"]
        self._chains = []
        for _ in range(run.threads or 1):
            lanes = lanes_for(table, jobs.lot, jobs.machine, self._home, self._move_price)
            state["random"], state["reach"] = self._random.integers(NEVER), T["reach"] if lanes.expires else 1
            self._chains.append(_Chain(lanes, state.copy()))

    def _share_of_rest(self) -> float:
        """How much the cycle has used of the time that was left for it, which hurries it if it would not end."""
        run, began = self._run, self._began[1]
        left = 0.98 * run.time_limit - 5e-6 * self._lots - began
        return (run.seconds - began) / left if left > 0 else 0.0

    def _anneal(self, work: int) -> None:
        fall = math.log(T["cold"] / self._hot)
        for chain in self._chains:
            chain.state["rate"] = self._hot * math.exp(fall * self._progress)
            chain.state["fall"] = fall / self._length
            chain.state["until_quench"] = (0.97 - self._progress) * self._length

        def work_on(chain: _Chain) -> None:
            anneal(self._table, chain.lanes, self._kin, chain.state, work)

        if len(self._chains) == 1:
            work_on(self._chains[0])
        else:
            with ThreadPoolExecutor(len(self._chains)) as pool:
                list(pool.map(work_on, self._chains))
        self.work += work


def solve(run: Run, parameters: SearchParameters) -> None:
    """Search until the iterations or the time are used up."""
    iterations = parameters.iterations
    if iterations is None and math.isinf(run.time_limit):
        iterations = DEFAULT_ITERATIONS
    budget = math.inf if iterations is None else iterations * _ITERATION
    search = Search(run, budget=budget)
    while search.work < budget and run.instance.jobs and not run.should_stop():
        search.advance(int(min(_SLICE, budget - search.work)))
    _ = search.best


def warm_up() -> None:
    """Compile or load every kernel."""
    with announcing_compilation():
        Search(Run(Instance([Family("A", 1, 1, 1, 1, 1)]))).advance(1)
