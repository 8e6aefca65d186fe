"""The lines of a summary that not every plan has: hot, frozen, late and held lots, and what has changed."""

from collections.abc import Iterable, Mapping
from datetime import timedelta

from qualrun.compare.planning.changes import Move
from qualrun.compare.planning.replanning import Replanned
from qualrun.instances.files.writing.reasons import duration
from qualrun.instances.problem.instance import Instance, time_of
from qualrun.instances.problem.origin import HeldLot
from qualrun.instances.problem.quantities import Time
from qualrun.instances.problem.result import bound_ticks_of
from qualrun.instances.problem.schedule import ledger_of
from qualrun.instances.problem.scoring import score_in_units
from qualrun.plan.phrases import (
    MOST_NAMED,
    amount,
    counted,
    is_group,
    named,
    score_of,
    tells_makespan,
    value_words,
    with_unit,
)
from qualrun.plan.plan import Plan, best_result_of, blocked_of, clock_of, jobs_of, reading_of
from qualrun.plan.since import since_previous

_MOST_CHANGES = 50  # named of each kind


def remarks_of(plan: Plan) -> dict[str, str]:
    """The lines that apply, by their labels."""
    reading, instance = reading_of(plan), plan.result.instance
    remarks = {
        "first": _first(plan),
        **(_replanning(plan, plan.result) if isinstance(plan.result, Replanned) else {}),
        "held": _left_out(reading.held, "left out"),
        "unplanned": _left_out(reading.unplanned, "cannot be planned"),
        "late": _late(plan),
        "queue": _delayed(plan.queue_time_excess, instance, " over the queue-time limit"),
        "blocked": "\n".join(blocked_limits(plan)),
        "holds": _holds(plan),
        "clock": _clock(plan),
    }
    return {label: text for label, text in remarks.items() if text}


def by_reason(lots: Iterable[HeldLot]) -> dict[str, list[str]]:
    """The names of lots that are not in the plan, by why."""
    names: dict[str, list[str]] = {}
    for held in lots:
        names.setdefault(held.reason, []).append(held.lot)
    return names


def blocked_limits(plan: Plan) -> list[str]:
    """A sentence for each of the worst broken limits that the frozen or the hot lots cause."""
    result, instance = plan.result, plan.result.instance
    frozen = isinstance(result, Replanned) and bool(result.frozen)
    cause = "the freeze" + " and the hot lots" * bool(result.first) if frozen else "the hot lots"
    lines = []
    for lot, least in blocked_of(plan).items():
        over = duration(plan.queue_time_excess[lot], instance)
        instead = f"be {duration(least, instance)} over" if least else "keep the limit"
        lines.append(f"{lot} is {over} over its queue-time limit because of {cause}; run first, it would {instead}")
    return lines


def _first(plan: Plan) -> str:
    best = best_result_of(plan)
    free, instance, names = best.unconstrained, best.instance, named(best.first)
    if free is None:
        return names
    added, otherwise = score_of(best) - score_of(free), score_in_units(instance, score_of(free))
    cost = amount(added, instance)
    if tells_makespan(instance) and added:
        longer = ledger_of(best.schedule).makespan - ledger_of(free.schedule).makespan
        cost += f" ({time_of(instance, longer)} of makespan)"
    if best.status == free.status == "optimal":
        return f"{names}; that costs {f'{cost}, as the optimum is otherwise {otherwise}' if added else 'nothing'}"
    text = f"{names}; that costs about {cost}, as the best found is otherwise {otherwise}"
    bound, free_bound = bound_ticks_of(best), bound_ticks_of(free)
    if bound is None or free_bound is None:
        return text
    least, most = max(0, bound - score_of(free)), score_of(best) - free_bound
    return f"{text} (proved: from {score_in_units(instance, least)} to {score_in_units(instance, most)})"


def _replanning(plan: Plan, result: Replanned) -> dict[str, str]:
    changes, instance, since = result.changes, result.instance, since_previous(plan)
    assert since is not None

    def moves(listed: Iterable[Move]) -> list[str]:
        return [f"{move.lot} ({move.before} to {move.after})" for move in listed]

    kinds = {
        "moved to another tool": moves(changes.moved),
        "had to leave a tool": moves(changes.displaced),
        "new": changes.new,
        "gone": since.gone,
        "now left out": [held.lot for held in since.left_out],
        "moved within a tool": changes.reordered,
        "now over a queue-time limit": since.newly_over,
        "now late": since.newly_late,
        "slipped": [f"{lot} by {duration(time, instance)}" for lot, time in since.later.items()],
    }
    lines = [
        f"{counted(len(lots), 'lot')} {kind}: {named(lots, _MOST_CHANGES)}" for kind, lots in kinds.items() if lots
    ]
    lines += [f"{tool} is {words}" for tool, words in since.down[:_MOST_CHANGES]]
    price = f"a lot changes its tool only to gain more than {value_words(result.move_price, instance)}"
    if result.least_value < result.value:
        least = value_words(result.least_value, instance)
        price += (
            f"; the least {instance.objective.words} found is {least}, with {counted(result.least_moves, 'move')}"
        )
    soon = f"{counted(len(result.frozen), 'lot')} within {with_unit(result.freeze, instance)} of the start"
    return {
        "frozen": f"{soon}: {named(result.frozen)}" if result.frozen else "none" * bool(result.freeze),
        "changes": "\n".join(lines) or "none",
        "price": price * is_group(instance),
    }


def _left_out(lots: tuple[HeldLot, ...], words: str) -> str:
    reasons = [f"{named(names)} ({reason})" for reason, names in by_reason(lots).items()]
    text = "; ".join(reasons[:MOST_NAMED]) + "; and more" * (len(reasons) > MOST_NAMED)
    return f"{counted(len(lots), 'lot')} {words}: {text}" if lots else ""


def _late(plan: Plan) -> str:
    instance = plan.result.instance
    caveat = "; lateness is not optimised" * ("tardiness" not in instance.objective)
    if plan.late is None:
        return f"not known without a start time{caveat}" if reading_of(plan).due else ""
    return (_delayed(plan.late_by, instance, "") or "none") + caveat


def _delayed(times: Mapping[str, Time], instance: Instance, words: str) -> str:
    ranked = [f"{lot} by {duration(times[lot], instance)}" for lot in sorted(times, key=lambda lot: -times[lot])]
    return f"{counted(len(times), 'lot')}{words}: {named(ranked)}" if times else ""


def _holds(plan: Plan) -> str:
    holds = list(jobs_of(plan).holds.values())
    more = [f"and {len(holds) - MOST_NAMED:,} more, which the dispatch list has"] * (len(holds) > MOST_NAMED)
    return "\n".join(holds[:MOST_NAMED] + more)


def _clock(plan: Plan) -> str:
    clock = clock_of(plan)
    if clock is None or not clock.shift:
        return ""
    way = "forward" if clock.shift > timedelta() else "back"
    minutes = abs(clock.shift) // timedelta(minutes=1)
    return f"the clocks go {way} by {minutes} min during this plan, and its times follow"
