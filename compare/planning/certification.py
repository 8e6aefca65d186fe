"""How far anyone's schedule is from the optimum, and where it loses the time."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from qualrun.compare.planning.hot_lots import checked_first, hot_opening
from qualrun.compare.planning.methods import DEFAULT_METHOD, METHODS, method_named
from qualrun.compare.planning.solving import checked_instance, solve
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.evaluator import ScheduleLike, evaluate
from qualrun.instances.problem.formats import result_format_of
from qualrun.instances.problem.instance import Instance, Ints, time_of
from qualrun.instances.problem.objective import ObjectiveLike
from qualrun.instances.problem.quantities import Time
from qualrun.instances.problem.result import Progress, Result, bound_ticks_of
from qualrun.instances.problem.schedule import Schedule, ledger_of


@dataclass(frozen=True, repr=False)
class Certificate(Result):
    """The Result for the user's own schedule. `certify` makes one.

    The schedule is at least `value - best_value` above the optimum, and at most `value - value_bound`.

    Args:
        best_result: the Result for the best schedule known.
    """

    best_result: Result = field(kw_only=True)

    def __repr__(self) -> str:
        first = f", with {len(self.first)} first" if self.first else ""
        figures = (self.value, self.best_value, self.value_bound)
        own, best, bound = (self.overhead, self.best, self.bound) if self.gap_on == "overhead" else figures
        return f"<Certificate: {self.status}, {self.gap_on} {own}, best {best}, bound {bound}{first}>"

    @property
    def best(self) -> Time:
        """The overhead of the best schedule known."""
        return self.best_result.overhead

    @property
    def best_value(self) -> Time:
        """The value of the best schedule known."""
        return self.best_result.value

    @cached_property
    def avoidable(self) -> tuple[Time, ...]:
        """For each batch, its part of what its family pays beyond what it pays in the best schedule known."""
        ticks = avoidable_ticks(self.schedule, self.best_result.schedule)
        return tuple(time_of(self.instance, part) for part in ticks.tolist())

    def to_dict(self) -> dict[str, Any]:
        """The result JSON with `best`, and with `avoidable` in each batch."""
        data = super().to_dict()
        batches = data.pop("batches")
        for batch, time in zip(batches, self.avoidable, strict=True):
            batch["avoidable"] = time
        value = {"best_value": self.best_value} if result_format_of(self.instance) >= 3 else {}
        return {**data, "best": self.best, **value, "batches": batches}


def certify(
    instance: Instance,
    schedule: ScheduleLike,
    *,
    method: str = DEFAULT_METHOD,
    time_limit: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    first: str | Iterable[str] | None = None,
    objective: ObjectiveLike | None = None,
    **parameters: Any,
) -> Certificate:
    """Run an exact method from a schedule, and say how far that schedule is from the optimum, or at most.

    Args:
        instance: what the schedule is for.
        schedule: in any form that `evaluate` takes.
        first: hot lots. The schedule must run them first, and is compared with the others that do.
        method, time_limit, seed, threads, on_progress, objective, **parameters: as for `solve`.
    """
    if not method_named(method).exact:
        exact = ", ".join(name for name, other in METHODS.items() if other.exact)
        raise InputError(f"{method} gives no bound, so it cannot certify; these can: {exact}")
    instance = checked_instance(instance, objective)
    given = evaluate(instance, schedule)
    if hot := checked_first(instance, first):
        opening = hot_opening(instance, hot)
        if not opening.opens(given):
            raise InputError(
                f"the schedule does not begin with the lots that are to run first: {opening.described()}"
            )
        given = opening.joined(opening.rest_of(given))
    best = solve(
        instance,
        method,
        time_limit=time_limit,
        seed=seed,
        threads=threads,
        start=given,
        on_progress=on_progress,
        first=hot,
        objective=None,
        **parameters,
    )
    run = (bound_ticks_of(best), best.seconds, best.trace, best.interrupted)
    return Certificate(method, given, *run, first=hot, unconstrained=best.unconstrained, best_result=best)


def avoidable_ticks(schedule: Schedule, better: Schedule) -> Ints:
    """What each family pays beyond what it does in `better`, laid on its dearest, then latest, batches."""
    ledger, other = ledger_of(schedule), ledger_of(better)
    paid = ledger.setup + ledger.qual_run
    excess = np.zeros(len(schedule.instance.families), dtype=np.int64)
    np.add.at(excess, ledger.family, paid)
    np.subtract.at(excess, other.family, other.setup + other.qual_run)
    order = np.lexsort((-np.arange(len(paid)), -paid, ledger.family))
    family, paid = ledger.family[order], paid[order]
    before = np.cumsum(paid) - paid
    before -= before[np.searchsorted(family, family)]  # now within the family
    parts = np.empty_like(paid)
    parts[order] = np.clip(excess[family] - before, 0, paid)
    return parts
