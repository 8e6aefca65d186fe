"""The `search` method for any instance: simulated annealing in cycles, each from the best schedule so far."""

import math
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qualrun.engine.arithmetic import NEVER, Records
from qualrun.engine.compiled import announcing_compilation
from qualrun.engine.run import Run
from qualrun.engine.tuning import ITERATION
from qualrun.heuristics.general.annealing import CHAIN, anneal
from qualrun.heuristics.general.cooling import cooling_for
from qualrun.heuristics.general.lanes import Lanes, best_of, lanes_for
from qualrun.heuristics.general.moves import kin_of
from qualrun.heuristics.general.rules import best_rule
from qualrun.heuristics.parameters import SearchParameters
from qualrun.instances.problem.evaluator import price_jobs
from qualrun.instances.problem.family import Family
from qualrun.instances.problem.instance import Instance, table_of
from qualrun.instances.problem.quantities import LARGEST
from qualrun.instances.problem.schedule import Schedule, ledger_of, timeline_of

_SLICE = 500_000  # units of work, each about one lot's step: the most between two looks at the clock
_PRICING_A_LOT = 5000  # an improved schedule is offered once in this much work a lot, to keep pricing under a tenth
_SECONDS_TO_PRICE_A_LOT = 5e-6

# Tuned as the values in `cooling.py` were.
_RULE_SETTINGS = 12  # of ATCS that are tried for the start,
_SHARE_FOR_RULES = 0.2  # within this share of the time limit
_LOOKS_A_SECOND = 20_000_000  # of that limit, for one rule: on a very long queue it cannot look at every lot
_FIRST_CYCLE_A_LOT = 3000  # each later cycle is twice as long, up to `Cooling.longest`
_MELTING_A_PAIR = 1000  # of a lot and one of its neighbours: a shorter cycle begins colder, as it could not rebuild
_NEIGHBOURS = 100  # what it melts. A lot has all others for neighbours, or so many.
_QUENCH = 0.02  # of a cycle
_GUIDE = 1.5  # the price of a lot's time of work, in temperatures
_SPREAD = 2.0  # a cycle's heat and guide are up to so many times larger or smaller, since no value suits all
_PULL = 0.1  # of the makespan's price, on all work: a machine that ends early must still want to end earlier
_GAIN = 0.02  # see the kernel. The temperature settles within a cycle if
_SETTLING = 5000  # the gain times the cycle's work times its rate is at least this


class _Chain(NamedTuple):
    """What one core works on."""

    lanes: Lanes
    state: Records


class Search:
    """A search that goes on when asked, and offers what it finds to the run.

    It starts from the best of the run's schedule, `start` and any `rules`. A lot that is not on the machine in row
    `home[lot]` costs `move_price` value ticks here, unless that row is -1. If the run's time limit, or else the
    `budget` of work, leaves room for no more than one cycle, that cycle is fitted to it. With no time limit, the
    same work gives the same schedule.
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
        self._cooling = cooling_for(self._table)
        self._random = np.random.default_rng(run.seed)
        rule = start
        if rules or rule is None:
            until = _SHARE_FOR_RULES * run.time_limit
            view = int(_LOOKS_A_SECOND * min(max(run.time_limit, 1), 10)) // max(1, lots) + 1
            _, rule = best_rule(
                run.instance, _RULE_SETTINGS, lambda: run.should_stop() or run.seconds > until, view
            )
        self._best = min((each for each in (start, run.best, rule) if each is not None), key=self._cost)
        run.offer(rule, 0)
        run.offer(self._best, 0)
        self.work = self._offered_at = 0
        self._chains: list[_Chain] = []
        self._length = _FIRST_CYCLE_A_LOT * lots / 2
        self._progress, self._began = 1.0, (0, run.seconds)  # of the cycle: its share done, and its work and time

    @property
    def best(self) -> Schedule:
        """The best schedule so far, with the price of moved lots. It has been offered to the run."""
        self._offered_at = self.work
        found = [(int(chain.state["value"][0]), int(chain.state["busy"][0])) for chain in self._chains]
        if found and min(found) < self._cost(self._best):
            self._best = price_jobs(self._run.instance, *best_of(self._chains[found.index(min(found))].lanes))
            if self._cost(self._best) != min(found):
                raise RuntimeError("a move was priced wrongly; this is a bug in qualrun, please report it")
            self._run.offer(self._best, math.ceil(self.work / ITERATION))
        return self._best

    def advance(self, work: int) -> None:
        """Search for about so much work on each core."""
        goal = self.work + work
        while self._lots and self.work < goal:
            if self._progress >= 1:
                if self._run.should_stop():
                    break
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
            home, machine = self._home[timeline_of(schedule).job], timeline_of(schedule).machine
            moved = int(((home >= 0) & (home != machine)).sum())
        busy = int((ledger.end - ledger.start).sum() + self._table.free_at.sum())
        return ledger.value + moved * self._move_price, busy

    def _begin_cycle(self) -> None:
        run, table = self._run, self._table
        self._best = min(self.best, run.best or self._best, key=self._cost)
        jobs, machines = timeline_of(self._best), len(table.free_at)
        longest = max(ITERATION, self._cooling.longest * self._lots**2 * machines)
        self._length, room = min(2 * self._length, longest), self._budget - self.work
        if math.isinf(room) and self.work > self._began[0]:
            room = run.remaining * (self.work - self._began[0]) / (run.seconds - self._began[1])
        heat, guide = _SPREAD ** self._random.uniform(-1, 1, 2)
        if room < min(self._cooling.last * self._length, 2.5 * longest):
            heat = guide = 1.0
            self._length = max(room, ITERATION / 10, _FIRST_CYCLE_A_LOT / 10 * self._lots)
        self._progress, self._began = 0.0, (self.work, run.seconds)
        self._kin = kin_of(table, jobs.job, jobs.start)
        job = max(1.0, float((jobs.end - jobs.start).mean()))
        melting = _MELTING_A_PAIR * self._lots * min(self._lots, _NEIGHBOURS)
        self._hot = max(self._cooling.cold, self._cooling.hot * heat * min(1.0, self._length / melting))

        price = (
            1 + float((table.tardiness_price + table.flow_price).mean()) + table.lost_price + table.makespan_price
        )
        state = np.zeros(1, dtype=CHAIN)
        state["value"], state["hottest"] = NEVER, 100 * job * (price + table.excess_price) + self._move_price
        state["temperature"] = self._chains[0].state["temperature"] if self._chains else 0.1 * job * price
        state["gain"] = min(0.2, max(_GAIN, _SETTLING / (self._length * self._hot)))
        state["sweeps"] = self._cooling.sweeps
        state["guide"], state["pull"] = _GUIDE * guide / job, _PULL * table.makespan_price * (machines > 1)
        self._chains = []
        for _ in range(run.threads or 1):
            state["random"] = self._random.integers(NEVER)
            lanes = lanes_for(table, jobs.job, jobs.machine, self._home, self._move_price)
            self._chains.append(_Chain(lanes, state.copy()))

    def _share_of_rest(self) -> float:
        """How much the cycle has used of the time that was left for it, which hurries it if it would not end."""
        run, began = self._run, self._began[1]
        left = 0.98 * run.time_limit - _SECONDS_TO_PRICE_A_LOT * self._lots - began
        return (run.seconds - began) / left if left > 0 else 0.0

    def _anneal(self, work: int) -> None:
        fall = math.log(self._cooling.cold / self._hot)
        for chain in self._chains:
            chain.state["rate"] = self._hot * math.exp(fall * self._progress)
            chain.state["fall"] = fall / self._length
            chain.state["until_quench"] = (1 - _QUENCH - self._progress) * self._length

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
    budget = parameters.most_work(run.time_limit)
    search = Search(run, budget=budget)
    while search.work < budget and run.instance.jobs and not run.should_stop():
        search.advance(int(min(_SLICE, budget - search.work)))
    _ = search.best


def warm_up() -> None:
    """Compile or load every kernel."""
    with announcing_compilation():
        Search(Run(Instance([Family("A", 1, 1, 1, 1, 1)]))).advance(1)
