"""One `solve` for every method."""

import math
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

from qualrun.compare.planning.ageing import aged
from qualrun.compare.planning.carrying import PreviousLike
from qualrun.compare.planning.hot_lots import checked_first, hot_opening
from qualrun.compare.planning.interrupts import ctrl_c_stops
from qualrun.compare.planning.methods import DEFAULT_METHOD, DEFAULT_PROOF_SECONDS, Method, method_named
from qualrun.compare.planning.replanning import Replanning
from qualrun.engine.parameters import checked_positive, checked_seconds
from qualrun.engine.run import Run, progress_at
from qualrun.instances.problem.errors import InputError, QualrunWarning
from qualrun.instances.problem.evaluator import ScheduleLike, evaluate, with_lots
from qualrun.instances.problem.grouped import grouped_schedule
from qualrun.instances.problem.instance import Instance, changed, has_lot_features, scale_of
from qualrun.instances.problem.objective import ObjectiveLike
from qualrun.instances.problem.opening import Opening
from qualrun.instances.problem.quantities import checked_count, to_ticks
from qualrun.instances.problem.result import Progress, Result, bound_ticks_of
from qualrun.instances.problem.schedule import Schedule, ledger_of, own_lots_of
from qualrun.instances.problem.scoring import score_at, value_scale_of

_Listener: TypeAlias = Callable[[Progress], None]

MOST_THREADS = 1024
_SHARE_TO_PRICE_HOT_LOTS = 0.25  # of the time limit, for the second run that shows what they cost


def solve(
    instance: Instance,
    method: str = DEFAULT_METHOD,
    *,
    time_limit: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    start: ScheduleLike | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    first: str | Iterable[str] | None = None,
    objective: ObjectiveLike | None = None,
    ageing: bool = False,
    previous: PreviousLike | None = None,
    freeze: float | None = None,
    move_price: float | None = None,
    **parameters: object,
) -> Result:
    """Schedule an instance. Ctrl-C ends the run, and the best schedule so far comes back with `interrupted` set.

    Args:
        instance: what to schedule.
        method: the exact methods `bnb`, `cpsat`, `highs` and `highs-flow` also prove how good their schedule is.
            The heuristics are `search`, `macde`, `de`, `csh` (a reconstruction, not its authors' code), `one-batch`
            and `grouped`, and the dispatching rules `fifo`, `edd`, `atcs` and `rule`.
        time_limit: in seconds. Without it an exact method gets 60 (`math.inf` lifts that), and a heuristic runs
            its iterations.
        seed: of the method's random numbers.
        threads: how many cores the method may use.
        start: a schedule for an exact method to improve on. It never returns worse than that or the grouped one.
        on_progress: a function that is given a Progress a few times a second.
        first: hot lots, which run before all others in the order given; in a group each goes to the machine on
            which it ends first, at every step of its route. The bounds and the status then hold among the
            schedules that do so.
        objective: replaces the instance's own.
        ageing: for daily use, a lot weighs more the longer it has waited, and lost time costs more the longer the
            queue is. The result's instance has those weights, and its value and bounds go by them.
        previous: the last plan, as a result or its JSON, to go on from with few changes. A Replanned is returned.
        freeze: with `previous`, the lots stay as they are that would start sooner than this.
        move_price: with `previous`, how much of the value a lot must gain to change its machine. By default it is a
            fifth of the mean value of a lot.
        **parameters: the method's own.
    """
    instance = checked_instance(instance, objective)
    instance = aged(instance) if ageing else instance
    if any(machine.failures for machine in instance.machines):
        message = "a plan cannot know of failures, so they are ignored; replay them, or give them as down windows"
        warnings.warn(QualrunWarning(message, "failures-ignored"), stacklevel=2)
    chosen = method_named(method)
    settings = chosen.checked_parameters(parameters)
    if start is not None and not chosen.exact:
        raise InputError(f"{method} takes no start schedule; only the exact methods do")
    if on_progress is not None and not callable(on_progress):
        raise InputError(f"on_progress must be a function that takes a Progress, not {on_progress!r:.60}")
    given, hot = None if start is None else evaluate(instance, start), checked_first(instance, first)
    limit = _checked_limit(time_limit, chosen)
    threads = None if threads is None else checked_positive(threads, "threads", MOST_THREADS)
    runner = _Runner(chosen, settings, checked_count(seed, "seed"), threads)
    if previous is not None:
        if start is not None or not (chosen.exact or method == "search"):
            raise InputError("a previous plan goes with an exact method or search, and with no start schedule")
        return Replanning(instance, previous, freeze, move_price, hot).solve(
            lambda opening, seconds, kept: _after(runner, opening, seconds, kept, on_progress), limit, runner.seed
        )
    if freeze is not None or move_price is not None:
        raise InputError("a time to freeze and a price of a move need the previous plan")
    if hot:
        return _with_hot_lots(runner, instance, hot, limit, given, on_progress)
    return runner.run(instance, limit, given, on_progress)


@dataclass(frozen=True)
class _Runner:
    """A method with its checked settings."""

    method: Method
    settings: Any
    seed: int
    threads: int | None

    def run(
        self, instance: Instance, limit: float, start: Schedule | None, on_progress: _Listener | None
    ) -> Result:
        solver = self.method.load(instance)
        run = Run(instance, time_limit=limit, seed=self.seed, threads=self.threads, on_progress=on_progress)
        with ctrl_c_stops(run):
            if start is not None:
                run.offer(start)
            if self.method.exact:
                run.raise_bound(0)
                run.offer(grouped_schedule(instance))
            solver(run, self.settings)
        best = _with_lots_of(start, run.best or grouped_schedule(instance))
        return Result(self.method.name, best, run.bound, run.seconds, tuple(run.trace), run.interrupted)


def _with_hot_lots(
    runner: _Runner,
    instance: Instance,
    first: tuple[str, ...],
    limit: float,
    start: Schedule | None,
    on_progress: _Listener | None,
) -> Result:
    """Solve what the hot lots leave, and then the whole instance without them, to see what they cost."""
    opening = hot_opening(instance, first)
    limit_of_rest = limit * (1 - _SHARE_TO_PRICE_HOT_LOTS)
    result = replace(_after(runner, opening, limit_of_rest, start, on_progress), first=first)
    schedule, bound = result.schedule, bound_ticks_of(result)
    if result.interrupted:
        return result

    free = runner.run(instance, limit * _SHARE_TO_PRICE_HOT_LOTS, schedule if runner.method.exact else None, None)
    if ledger_of(schedule).score < ledger_of(free.schedule).score:
        free = replace(free, schedule=schedule)
    if bound is not None:  # what no schedule goes below, none with the hot lots first does
        bound = max(bound, bound_ticks_of(free) or 0)
    seconds = result.seconds + free.seconds
    return replace(result, _bound=bound, seconds=seconds, interrupted=free.interrupted, unconstrained=free)


def _after(
    runner: _Runner, opening: Opening, limit: float, start: Schedule | None, on_progress: _Listener | None
) -> Result:
    """Solve what an opening leaves. The result is for the whole instance, among the schedules with that opening."""
    instance, left = opening.instance, opening.rest

    def whole(point: Progress) -> Progress:
        scale = value_scale_of(left)
        score, bound = (
            None if value is None else opening.whole_bound(score_at(left, to_ticks(value, scale)))
            for value in (point.value, point.value_bound)
        )
        overhead = to_ticks(point.overhead, scale_of(instance)) + opening.paid
        return progress_at(instance, point.seconds, point.iteration, (score or 0, bound), overhead)

    show = None if on_progress is None else lambda point: on_progress(whole(point))
    rest = runner.run(left, limit, None if start is None else opening.rest_of(start), show)
    schedule, bound = opening.joined(rest.schedule), bound_ticks_of(rest)
    if start is not None and opening.opens(start) and ledger_of(start).score < ledger_of(schedule).score:
        schedule = start  # with the makespan in a sum, the best rest need not give the best whole
    bound = None if bound is None else opening.whole_bound(bound)
    return Result(rest.method, schedule, bound, rest.seconds, tuple(map(whole, rest.trace)), rest.interrupted)


def _with_lots_of(given: Schedule | None, schedule: Schedule) -> Schedule:
    """The schedule with each family's lots in the order in which they start in `given`, if they are alike."""
    own = None if given is None else own_lots_of(given)
    if given is None or own is None or schedule is given or has_lot_features(schedule.instance):
        return schedule
    in_place_of = dict(zip(with_lots(given, None).lots or (), own, strict=True))
    return with_lots(schedule, [in_place_of[lot] for lot in with_lots(schedule, None).lots or ()])


def checked_instance(instance: object, objective: ObjectiveLike | None = None) -> Instance:
    """The instance, with another objective if one is given. A path or a table in its place is refused."""
    if not isinstance(instance, Instance):
        raise InputError(f"an Instance is needed, not {type(instance).__name__}; qualrun.read makes one")
    return instance if objective is None else changed(instance, objective=objective)


def _checked_limit(time_limit: float | None, method: Method) -> float:
    if time_limit is None:
        return DEFAULT_PROOF_SECONDS if method.exact else math.inf
    return checked_seconds(time_limit, "the time limit")
