"""The `search` method for any instance. It works in cycles, each from the best schedule so far.

Each cycle goes to one of the *improvers* that suit the instance, and those that have paid get more of the work.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from qualrun.engine.compiled import announcing_compilation
from qualrun.engine.run import Run
from qualrun.engine.tuning import ITERATION
from qualrun.heuristics.general.critical_path import CriticalPath
from qualrun.heuristics.general.graph.annealing import Annealing
from qualrun.heuristics.general.graph.lot_order import LotOrder
from qualrun.heuristics.general.improver import Improver, Problem
from qualrun.heuristics.general.one_stage.annealing import BlockExchanges
from qualrun.heuristics.general.one_stage.descent import Descents
from qualrun.heuristics.general.rules import best_rule
from qualrun.heuristics.parameters import SearchParameters
from qualrun.instances.problem.evaluator import price_orders
from qualrun.instances.problem.family import Family
from qualrun.instances.problem.features import SHOP_FEATURES
from qualrun.instances.problem.grouped import grouped_schedule
from qualrun.instances.problem.instance import Instance, features_of, table_of
from qualrun.instances.problem.quantities import LARGEST
from qualrun.instances.problem.schedule import Schedule, ledger_of, timeline_of

_IMPROVERS: tuple[type[Improver], ...] = (LotOrder, CriticalPath, Annealing, Descents, BlockExchanges)

_SLICE = 500_000  # units of work: the most between two looks at the clock
_SLICES_A_CYCLE = 40  # at least, as the temperature falls only between them
_PRICING_A_JOB = 10_000  # a schedule is offered once in this much work a job, to keep pricing under a tenth
_SECONDS_TO_PRICE_A_JOB = 8e-6
_RULE_SETTINGS = 12  # of the rules that are tried for the start,
_SHARE_FOR_RULES = 0.3  # within this share of the time limit
_LOOKS_A_SECOND = 10_000_000  # of that limit, for one rule: on a very long queue it cannot look at every lot
_GROWTH = 3  # an improver's cycle is so many times as long as its last one, up to its longest
_LAST_CYCLE = 12  # a cycle takes all that is left, if that is at most so many times its length
_LEAST_CREDIT = 0.1  # an improver's credit halves whenever another one gains, down to this


@dataclass
class _Entry:
    """An improver on each core, and what it has come to."""

    cores: list[Improver]
    length: float  # of its next cycle
    credit: float = 1.0
    spent: float = 0.0  # its work, divided by its credit at the time


def _problem_of(instance: Instance, home: ArrayLike | None = None, move_price: int = 0) -> Problem:
    homes = np.full(instance.jobs, -1, dtype=np.int64) if home is None else np.array(home, dtype=np.int64)
    price = min(int(move_price), (LARGEST - 1) // max(1, instance.jobs))
    return Problem(table_of(instance), homes, price, not SHOP_FEATURES.isdisjoint(features_of(instance)))


def _improvers_for(problem: Problem) -> list[type[Improver]]:
    """The improvers that suit an instance, in the order in which they are first tried."""
    return [kind for kind in _IMPROVERS if kind.suits(problem)]


class Search:
    """A search that goes on when asked, and offers what it finds to the run.

    It starts from the best of the run's schedule, `start` and any `rules`. A job that is not on the machine in row
    `home[job]` costs `move_price` value ticks here, unless that row is -1. If the run's time limit, or else the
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
        self._run, self._budget, self._jobs = run, budget, run.instance.jobs
        self._problem = _problem_of(run.instance, home, move_price)
        rule = start
        if rules or rule is None:
            until = _SHARE_FOR_RULES * run.time_limit
            view = int(_LOOKS_A_SECOND * min(max(run.time_limit, 1), 10)) // max(1, self._jobs) + 1
            _, rule = best_rule(
                run.instance, _RULE_SETTINGS, lambda: run.should_stop() or run.seconds > until, view
            )
        self._best = min((each for each in (start, run.best, rule) if each is not None), key=self._cost)
        run.offer(rule, 0)
        run.offer(self._best, 0)
        self.work = self._offered_at = 0
        self._entries: list[_Entry] = []
        self._cycle: _Entry | None = None
        self._length, self._progress = 0.0, 1.0  # of the cycle: its work, and the share of that which is done
        self._began = 0, run.seconds, 0  # the work, the time and the best value as it began

    @property
    def best(self) -> Schedule:
        """The best schedule so far, with the price of moved jobs. It has been offered to the run."""
        if self._offered_at == self.work:
            return self._best
        self._offered_at = self.work
        found = min(self._cycle.cores, key=lambda improver: improver.value) if self._cycle else None
        if found and found.value <= self._cost(self._best)[0]:  # an equal value may come with less lost time
            schedule = price_orders(self._run.instance, found.orders())
            if self._cost(schedule)[0] != found.value:
                raise RuntimeError("a move was priced wrongly; this is a bug in qualrun, please report it")
            self._best = min(self._best, schedule, key=self._cost)
            self._run.offer(self._best, math.ceil(self.work / ITERATION))
        return self._best

    def advance(self, work: int) -> None:
        """Search for about so much work on each core."""
        goal = self.work + work
        while self._jobs and self.work < goal:
            if self._progress >= 1:
                if self._run.should_stop():
                    break
                self._begin_cycle()
            most = min(
                _SLICE, math.ceil(self._length / _SLICES_A_CYCLE), math.ceil((1 - self._progress) * self._length)
            )
            self._improve(part := max(1, min(goal - self.work, most)))
            self._progress = max(self._progress + part / self._length, self._share_of_rest())
            if self._progress >= 1 or self.work - self._offered_at >= _PRICING_A_JOB * self._jobs:
                _ = self.best
        self.work = max(self.work, goal)

    def _cost(self, schedule: Schedule) -> tuple[int, int, int]:
        """The value with the price of moved jobs, and what breaks its ties."""
        ledger, moved = ledger_of(schedule), 0
        if self._problem.move_price:
            home, machine = self._problem.home[timeline_of(schedule).job], timeline_of(schedule).machine
            moved = int(((home >= 0) & (home != machine)).sum())
        return ledger.value + moved * self._problem.move_price, ledger.paid, ledger.holds

    def _begin_cycle(self) -> None:
        run, (began_work, began_seconds, began_value) = self._run, self._began
        if last := self._cycle:
            last.spent += (self.work - began_work) / last.credit
            for entry in self._entries if self._cost(self.best)[0] < began_value else ():
                entry.credit = 1.0 if entry is last else max(entry.credit / 2, _LEAST_CREDIT)
        else:
            random = np.random.default_rng(run.seed)
            for kind in _improvers_for(self._problem):
                cores = [kind(self._problem, int(random.integers(LARGEST))) for _ in range(run.threads or 1)]
                self._entries.append(_Entry(cores, cores[0].first_cycle))
        self._best = min(self._best, run.best or self._best, key=self._cost)
        self._cycle = entry = min(self._entries, key=lambda each: each.spent)
        longest, room = max(ITERATION, entry.cores[0].longest_cycle), self._budget - self.work
        if math.isinf(room) and self.work > began_work:
            room = run.remaining * (self.work - began_work) / max(run.seconds - began_seconds, 1e-9)
        self._length, entry.length = entry.length, min(_GROWTH * entry.length, longest)
        room *= 1 if room < self._length else entry.credit / sum(each.credit for each in self._entries)
        if room < min(_LAST_CYCLE * self._length, 2 * longest):
            self._length = max(room, ITERATION / 10, entry.cores[0].first_cycle / 10)
        self._progress, self._began = 0.0, (self.work, run.seconds, self._cost(self._best)[0])
        for improver in entry.cores:
            improver.begin(self._best, self._length)

    def _share_of_rest(self) -> float:
        """How much the cycle has used of the time that was left for it, which hurries it if it would not end."""
        run, began = self._run, self._began[1]
        left = 0.98 * run.time_limit - _SECONDS_TO_PRICE_A_JOB * self._jobs - began
        return (run.seconds - began) / left if left > 0 else 0.0

    def _improve(self, work: int) -> None:
        cores = self._cycle.cores if self._cycle else []
        if len(cores) == 1:
            cores[0].improve(work, self._progress)
        else:
            with ThreadPoolExecutor(len(cores)) as pool:
                list(pool.map(lambda improver: improver.improve(work, self._progress), cores))
        self.work += work


def solve(run: Run, parameters: SearchParameters) -> None:
    """Search until the iterations or the time are used up."""
    budget = parameters.most_work(run.time_limit)
    search = Search(run, budget=budget)
    while search.work < budget and run.instance.jobs and not run.should_stop():
        search.advance(int(min(_SLICE, budget - search.work)))
    _ = search.best


def warm_up() -> None:
    """Compile or load the kernels that every instance needs."""
    with announcing_compilation():
        best_rule(_smallest(), 1)


def warm_up_for(instance: Instance) -> None:
    """Compile or load the kernels of the instance's improvers."""
    for kind in _improvers_for(_problem_of(instance)):
        _warm_up(kind)


@cache
def _warm_up(kind: type[Improver]) -> None:
    with announcing_compilation():
        improver = kind(_problem_of(_smallest()), 0)
        improver.begin(grouped_schedule(_smallest()), 1)
        improver.improve(1, 0)
        improver.orders()


@cache
def _smallest() -> Instance:
    return Instance([Family("A", 2, 1, 1, 1, 1)])
