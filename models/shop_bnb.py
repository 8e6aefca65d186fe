"""The `bnb` method for routes and batch tools: the search takes turns with the bounds, and with CP-SAT."""

import math
from contextlib import suppress

from qualrun.engine.activity import Activity
from qualrun.engine.run import Run
from qualrun.heuristics.general import search
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.instance import Instance, table_of
from qualrun.models.general.data import lot_data
from qualrun.models.general.shops import route_prices
from qualrun.models.general.shops.floors import shop_bound, shop_floors
from qualrun.models.general.shops.route_prices import has_costs_by_lot, price_routes
from qualrun.models.general.sizes import check_cpsat_size, check_lots
from qualrun.models.parameters import BnbParameters
from qualrun.models.rounding import CPSAT
from qualrun.models.solvers.driver import SearchFunction, Turn
from qualrun.models.solvers.lot_driver import improve

_CPSAT = SearchFunction("qualrun.models.solvers.cpsat_search", "prove_lots")

_FIRST_ROUND, _LONGEST_ROUND = 100_000, 2_000_000  # units of work, each about 10 ns
_SHARE_OF_PRICES = 0.2  # of the work, until they have settled

_FEW_JOBS = 30  # with so many CP-SAT is likely to prove, whatever the features
_MOST_JOBS, _MOST_PAIRS = 400, 3000  # with more jobs, or more pairs to order, it is no help within a minute
_LIKELY_SHARE, _SHARE = 0.8, 0.35  # its share of the work and of the time limit, for few jobs and for more
_FIRST_TURN_A_JOB = 200_000  # it begins after so much work, and again whenever the work has grown
_GROWTH = 4  # so many times
_WORK_A_SECOND = 400_000_000  # in one of its deterministic seconds
_SHORTEST_TURN = 0.25  # seconds; in less it would only build its model


def solve(run: Run, _: BnbParameters) -> None:
    """Search and prove until the bound meets the best schedule or the run must stop."""
    table = table_of(run.instance)
    floors = shop_floors(table)
    run.raise_value_bound(shop_bound(table, floors))
    searching, pricing = search.Search(run), Activity(price_routes(run, floors), run)
    turns = _Turns(run)
    done, length = 0, _FIRST_ROUND
    while not run.proved and not run.should_stop():
        searching.advance(length)
        pricing.work(length * _SHARE_OF_PRICES / (1 - _SHARE_OF_PRICES))
        done, length = done + length, min(_LONGEST_ROUND, length + length // 2)
        if done >= turns.next_at:
            run.offer(searching.best)
            turns.take(done)
    run.offer(searching.best)


class _Turns:
    """CP-SAT's turns. Each starts anew from the best schedule. One that gains nothing shortens the next."""

    def __init__(self, run: Run) -> None:
        self._run, self._share, self._trust = run, _share_of_cpsat(run.instance), 1.0
        self._seconds_left = self._share * run.time_limit
        self.next_at = _FIRST_TURN_A_JOB * run.instance.jobs if self._share else math.inf

    def take(self, done: int) -> None:
        run, self.next_at = self._run, _GROWTH * done
        began, before = run.seconds, (run.score, run.bound)
        if min(self._seconds_left, run.remaining) > _SHORTEST_TURN:
            effort = self._trust * done * self._share / (1 - self._share) / _WORK_A_SECOND
            improve(run, _CPSAT, CPSAT, lambda _: None, turn=Turn(effort, self._seconds_left))
            self._seconds_left -= run.seconds - began
            has_gained = (run.score, run.bound) != before or run.instance.jobs <= _FEW_JOBS
            self._trust = 1.0 if has_gained else max(self._trust / 2, 1 / _GROWTH)


def _share_of_cpsat(instance: Instance) -> float:
    """How much of the run CP-SAT gets: none where it cannot help."""
    with suppress(InputError):
        if instance.jobs <= _MOST_JOBS:
            check_lots(instance, "cpsat")
            check_cpsat_size(lot_data(instance), most_pairs=_MOST_PAIRS)
            return _LIKELY_SHARE if instance.jobs <= _FEW_JOBS else _SHARE
    return 0


def warm_up() -> None:
    """Compile or load the search's kernels."""
    search.warm_up()


def warm_up_for(instance: Instance) -> None:
    """Compile or load what only some shops need, and have CP-SAT's process ready if it is to be used."""
    search.warm_up_for(instance)
    if has_costs_by_lot(instance):
        route_prices.warm_up()
    if _share_of_cpsat(instance):
        _CPSAT.prepare()
