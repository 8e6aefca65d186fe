"""Planning again from the last plan without churn.

Lots that start soon are frozen, and a lot pays a price for changing its machine. A search minimises the value plus
those prices. The chosen method then minimises and bounds the value alone, so the price never enters a bound: that
holds among all schedules that run the frozen lots first.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np

from qualrun.compare.planning.carrying import CarriedOver, PreviousLike, loads_in
from qualrun.compare.planning.changes import Changes, changes_in
from qualrun.compare.planning.earlier import Earlier, earlier_of
from qualrun.compare.planning.hot_lots import hot_opening
from qualrun.compare.planning.interrupts import ctrl_c_stops
from qualrun.engine.run import Run
from qualrun.instances.problem.instance import Instance, scale_of, table_of
from qualrun.instances.problem.opening import Opening
from qualrun.instances.problem.quantities import Time, checked_time
from qualrun.instances.problem.result import Result, bound_ticks_of
from qualrun.instances.problem.schedule import Schedule, ledger_of, orders_of
from qualrun.instances.problem.scoring import value_scale_of

# Runs the method on what an opening leaves, for so many seconds and from a schedule.
Solver: TypeAlias = Callable[[Opening, float, Schedule], Result]

_PRICE_IN_LOTS = 0.2  # the default price of a move, as a share of the mean value of a lot
_SHARE_OF_THE_SEARCH = 0.6  # of the time limit; the method gets what is left
_WORK_A_ROUND = 1_000_000
_WORK_A_LOOK = 5000  # for each lot, as a look at the best schedule prices it
_PATIENCE, _MOST_PATIENCE = (
    25_000,
    500_000_000,
)  # work with no gain that ends the search, by lots squared


@dataclass(frozen=True, repr=False)
class Replanned(Result):
    """A result that goes on from a previous plan. Its status and bounds hold if the `frozen` lots run first.

    Args:
        freeze: the lots were kept that would start sooner than this.
        frozen: their names. Of a lot with a route, only the steps are kept that start so soon.
        move_price: how much of the value a lot had to gain to change its machine.
        changes: the lots that are `moved`, `displaced`, `new`, `gone` and `reordered`.
        least_value: the best value found, whatever the moves cost.
        least_moves: how many moves that takes.
    """

    freeze: Time = field(kw_only=True)
    frozen: tuple[str, ...] = field(kw_only=True)
    move_price: Time = field(kw_only=True)
    changes: Changes = field(kw_only=True)
    least_value: Time = field(kw_only=True)
    least_moves: int = field(kw_only=True)
    _fixed: tuple[int, ...] = field(kw_only=True)  # the rows of the jobs of the opening
    _earlier: Earlier = field(kw_only=True, default=Earlier(), compare=False)

    def __repr__(self) -> str:
        return super().__repr__()[:-1] + f", with {len(self.frozen)} frozen" * bool(self.frozen) + ">"

    def to_dict(self) -> dict[str, Any]:
        """The result JSON with `frozen`, `move_price`, `least_value` and `changes`."""
        data = super().to_dict()
        batches = data.pop("batches")
        changes = {
            kind: [item if isinstance(item, str) else item._asdict() for item in items]
            for kind, items in self.changes._asdict().items()
        }
        own = {key: getattr(self, key) for key in ("freeze", "move_price", "least_value", "least_moves")}
        return {**data, "frozen": list(self.frozen), **own, "changes": changes, "batches": batches}


def opening_of(result: Replanned) -> Opening | None:
    """The frozen and the hot lots on their machines, if there are any."""
    orders = orders_of(result.schedule)
    return Opening(result.instance, *orders.only(np.isin(orders.job, result._fixed))) if result._fixed else None


def earlier_in(result: Replanned) -> Earlier:
    """The times of the plan that it goes on from."""
    return result._earlier


class Replanning:
    """The checked terms of planning again. Hot lots follow the frozen loads, and a step that is frozen stays."""

    def __init__(
        self, instance: Instance, previous: PreviousLike, freeze: object, move_price: object, first: tuple[str, ...]
    ) -> None:
        self._freeze = checked_time(0 if freeze is None else freeze, "the time to freeze")
        self._price = None if move_price is None else checked_time(move_price, "the price of a move")
        self._instance, self._first, self._carried = instance, first, CarriedOver(instance, loads_in(previous))
        self._earlier = earlier_of(previous)
        until = min(math.ceil(Fraction(str(self._freeze)) * scale_of(instance)), 2**62)
        self._opening = frozen = Opening(instance, *self._carried.starting_before(until))
        assert instance.lots is not None
        assert frozen.rest.lots is not None
        self._frozen = tuple(dict.fromkeys(instance.lots.job_names[job] for job in frozen.lots.tolist()))
        if waiting := [lot for lot in first if lot in frozen.rest.lots.rows]:
            self._opening = Opening(instance, *frozen.followed_by(hot_opening(frozen.rest, waiting).orders))

    def solve(self, solver: Solver, limit: float, seed: int) -> Replanned:
        """The plan with the least value plus prices. Of equal ones it takes the one that changes least."""
        opening, carried = self._opening, self._carried
        kept = opening.rest_of(carried.schedule)
        price, searched, run = self._search(kept, limit * _SHARE_OF_THE_SEARCH, seed)
        rests = {id(rest): rest for rest in (kept, searched, run.best or kept)}
        found = list(map(opening.joined, rests.values()))
        seconds, start = run.seconds, min(found, key=lambda schedule: ledger_of(schedule).value)
        free = solver(opening, 0 if run.interrupted else max(limit - seconds, 0), start)
        found.append(free.schedule)
        ticks = Fraction(str(price)) * value_scale_of(self._instance)
        best = min(found, key=lambda s: (ledger_of(s).value + ticks * carried.moves_in(s), carried.moves_in(s)))
        least = min(found, key=lambda s: (ledger_of(s).value, carried.moves_in(s)))
        return Replanned(
            free.method,
            best,
            bound_ticks_of(free),
            seconds + free.seconds,
            interrupted=run.interrupted or free.interrupted,
            first=self._first,
            freeze=self._freeze,
            frozen=self._frozen,
            move_price=price,
            changes=changes_in(best, carried),
            least_value=least.value,
            least_moves=carried.moves_in(least),
            _fixed=tuple(opening.lots.tolist()),
            _earlier=self._earlier,
        )

    def _search(self, kept: Schedule, limit: float, seed: int) -> tuple[Time, Schedule, Run]:
        """The price of a move, the best rest with those prices, and the run, which holds the best without them."""
        rest, home = self._opening.rest, self._carried.home[self._opening.rest_rows]
        if len(rest.machines) < 2 or not (home >= 0).any():
            return self._price or 0, kept, Run(rest)
        from qualrun.heuristics.general.search import Search, warm_up, warm_up_for

        warm_up()
        warm_up_for(rest)
        run = Run(rest, time_limit=limit, seed=seed)
        patience = _WORK_A_ROUND + min(_PATIENCE * rest.jobs**2, _MOST_PATIENCE)
        with ctrl_c_stops(run):
            price = self._default_price(kept, run) if self._price is None else self._price
            # Any price above the value of the kept order forbids all moves, and a far higher one could overflow.
            ticks = min(math.ceil(Fraction(str(price)) * value_scale_of(rest)), ledger_of(kept).value + 1)
            search = Search(run, start=kept, move_price=ticks, home=home)
            best, gained_at, looked_at = search.best, 0, 0
            while search.work - gained_at < patience and not run.should_stop():
                search.advance(_WORK_A_ROUND)
                if search.work - looked_at >= _WORK_A_LOOK * rest.jobs:
                    best, gained_at = search.best, gained_at if search.best is best else search.work
                    looked_at = search.work
        return price, search.best, run

    def _default_price(self, kept: Schedule, run: Run) -> Time:
        """To two digits. A rule gives the value where the old order has become a poor one."""
        from qualrun.heuristics.general.rules import best_rule

        rests = kept, best_rule(run.instance, settings=1, stop=run.should_stop)[1]
        price = _PRICE_IN_LOTS * min(rest.value for rest in rests) / (len(table_of(run.instance).first_job) - 1)
        return checked_time(round(float(f"{price:.2g}"), 6), "the price of a move")
