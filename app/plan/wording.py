"""What a plan costs, saves and proves, in words that the terminal, page, workbook and chart share."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import timedelta

from qualrun.compare.certification import Certificate
from qualrun.instances.problem.arrays import makespan_at
from qualrun.instances.problem.grouped import grouped_schedule
from qualrun.instances.problem.instance import Instance, features_of, group_of, time_of
from qualrun.instances.problem.quantities import Time
from qualrun.instances.problem.result import Result, bound_ticks_of
from qualrun.instances.problem.schedule import Schedule, ledger_of
from qualrun.plan.plan import Plan, best_result_of, clock_of, reading_of

_MOST_NAMED = 12


def summary_of(plan: Plan) -> dict[str, str]:
    """A line for each thing that a planner should know, by its label."""
    result = plan.result
    lines = {"overhead": costs_of(result.schedule), "makespan": _makespan(plan), "saving": _saving(plan)}
    if isinstance(result, Certificate):
        lines |= {"best": _best(result), "verdict": _verdict(result) + _condition(result)}
    else:
        lines["status"] = _status(result)
    lines |= _remarks(plan)
    return {
        **lines,
        "method": f"{method_of(result)}, {result.seconds:.3f} s" + ", interrupted" * result.interrupted,
    }


def figures_of(plan: Plan) -> Iterator[tuple[str, str | Time]]:
    """Labels and values for a table, with numbers as numbers. Those that do not apply are left out."""
    result, instance = plan.result, plan.result.instance
    unit = f" ({instance.time_unit})" if instance.time_unit else ""
    parts = {"Setup time": result.setup_time, "Qual-run time": result.qual_run_time, "Idle time": result.idle}
    figures: dict[str, str | Time | None] = {
        "Instance": instance.name or None,
        "Method": method_of(result),
        "Status": result.status + _condition(result),
        f"Overhead{unit}": result.overhead,
        **({label + unit: time for label, time in parts.items()} if is_group(instance) else {}),
        f"Best known{unit}": result.best if isinstance(result, Certificate) else None,
        f"Lower bound{unit}": result.bound,
        "Gap": None if result.gap is None else f"{result.gap:.2%}",
        f"Grouped overhead{unit}": None if result.first else grouped_schedule(instance).overhead,
        f"One batch a family{unit}": plan.baseline.overhead,
        "That order is": None if plan.baseline_is_best else "the best found, and not proved the best",
        f"Saving against it{unit}": plan.saving,
        f"Makespan{unit}": result.makespan,
        f"Lower bound on the makespan{unit}": result.makespan_bound if is_group(instance) else None,
        "Setups": result.setups,
        "Qual-runs": result.qual_runs,
        "Set up at the start for": instance.set_up_for,
        "Threshold rule": instance.threshold_rule,
        **{label.capitalize(): text for label, text in _remarks(plan).items()},
    }
    return ((label, value) for label, value in figures.items() if value is not None)


def headline(plan: Plan) -> str:
    """What the plan gains and what is proved about it, as the end of a sentence. A group's is of its makespan."""
    result, instance = plan.result, plan.result.instance
    other = "one batch a family" if plan.baseline_is_best else "a good order with one batch a family"
    saved, bound = _ticks(plan.baseline) - _ticks(result), bound_ticks_of(result)
    if is_group(instance):
        sooner = _time(_makespan_between(instance, _ticks(result), _ticks(plan.baseline)), instance)
        text = (
            f"ends {sooner} {'sooner' if saved > 0 else 'later'} than {other}"
            if saved
            else f"ends as soon as {other}"
        )
    elif saved > 0:
        text = f"saves {_time(saved, instance)}{_share(saved, _ticks(plan.baseline))} against {other}"
    else:
        text = f"costs {f'{_time(-saved, instance)} more than' if saved else 'the same as'} {other}"
    if result.status == "optimal":
        text += "; proved optimal"
    elif bound is not None and is_group(instance):
        text += f"; at most {_time(_makespan_between(instance, bound, _ticks(result)), instance)} from the optimum"
    elif bound is not None:
        text += f"; gap to the bound {result.gap:.2%}"
    return text + _condition(result)


def costs_of(schedule: Schedule) -> str:
    """The overhead and its parts."""
    instance, total = schedule.instance, with_unit(schedule.overhead, schedule.instance)
    if not is_group(instance):
        return f"{total} (setups: {schedule.setups}, qual-runs: {schedule.qual_runs})"
    return (
        f"{total} = {schedule.setup_time} in {counted(schedule.setups, 'setup')}"
        f" + {schedule.qual_run_time} in {counted(schedule.qual_runs, 'qual-run')} + {schedule.idle} idle"
    )


def with_unit(time: Time, instance: Instance) -> str:
    """A time for people to read."""
    return f"{time} {instance.time_unit or ''}".rstrip()


def counted(count: int, noun: str) -> str:
    """Such as `1 lot` or `2 lots`."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def named(names: Sequence[str], most: int = _MOST_NAMED) -> str:
    """The first few names, and how many more there are."""
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if names[most:] else "")


def method_of(result: Result) -> str:
    """The method's name for people to read."""
    return "csh (a reconstruction)" if result.method == "csh" else result.method


def is_group(instance: Instance) -> bool:
    """Whether there are several machines."""
    return len(instance.machines) > 1


def held_by_reason(plan: Plan) -> dict[str, list[str]]:
    """The lots that were left out, by why."""
    lots: dict[str, list[str]] = {}
    for held in reading_of(plan).held:
        lots.setdefault(held.reason, []).append(held.lot)
    return lots


def _makespan(plan: Plan) -> str:
    result, clock = plan.result, clock_of(plan)
    text = with_unit(result.makespan, result.instance)
    if clock is not None:
        text += f", until {clock.at(result.makespan):%a %Y-%m-%d %H:%M}"
    if is_group(result.instance) and result.makespan_bound is not None:
        text += f"; its bound is {result.makespan_bound}"
    return text


def _saving(plan: Plan) -> str:
    instance, reference = plan.result.instance, _ticks(plan.baseline)
    saved = reference - _ticks(plan.result)
    kind = "one batch a family" + " on each machine" * is_group(instance)
    kind += " after the hot lots" * bool(plan.result.first)
    text = f"{_time(saved, instance)}{_share(saved, reference)} against {plan.baseline.overhead}, "
    if plan.baseline_is_best:
        text += f"the best order with {kind}"
    else:
        why = "not proved the best" if features_of(instance) else "the input is too large to prove it the best"
        text += f"a good order with {kind} ({why})"
    return text + f"; its makespan is {plan.baseline.makespan}" * is_group(instance)


def _status(result: Result) -> str:
    bound = bound_ticks_of(result)
    if bound is None:
        return "feasible; a heuristic proves nothing (qualrun certify does)"
    if result.status == "optimal":
        return "optimal, proved" + _condition(result)
    text = f"at most {_above(result, bound)} above the optimum, the bound is {result.bound}"
    if is_group(result.instance):
        longer = _makespan_between(result.instance, bound, _ticks(result))
        text = f"the makespan is at most {_time(longer, result.instance)} too long; the overhead is {text}"
    return f"feasible; {text}{_condition(result)}"


def _best(certificate: Certificate) -> str:
    best = certificate.best_result
    proof = "the optimum" if best.status == "optimal" else f"and the bound is {best.bound}"
    makespan = f"; its makespan is {best.makespan}" * is_group(best.instance)
    return f"{with_unit(best.overhead, best.instance)}, {proof}{makespan}"


def _verdict(certificate: Certificate) -> str:
    best = certificate.best_result
    distance, at_most = _above(certificate, _ticks(best)), _above(certificate, bound_ticks_of(certificate) or 0)
    if certificate.status == "optimal":
        return "optimal, proved"
    if best.status == "optimal":
        return f"{distance} above the optimum"
    if _ticks(best) < _ticks(certificate):
        return f"at least {distance} and at most {at_most} above the optimum"
    return f"no better schedule was found; at most {at_most} above the optimum"


def _condition(result: Result) -> str:
    return ", given that the hot lots run first" if result.first else ""


def _remarks(plan: Plan) -> dict[str, str]:
    remarks = {"first": _first(plan), "held": _held(plan), "late": _late(plan), "clock": _clock(plan)}
    return {label: text for label, text in remarks.items() if text}


def _first(plan: Plan) -> str:
    best = best_result_of(plan)
    free, instance, names = best.unconstrained, best.instance, named(best.first)
    if free is None:
        return names
    added = _ticks(best) - _ticks(free)
    cost = _time(added, instance)
    if is_group(instance) and added:
        longer = _makespan_between(instance, _ticks(free), _ticks(best))
        cost += f" ({time_of(instance, longer)} of makespan)"
    if best.status == free.status == "optimal":
        return (
            f"{names}; that costs {f'{cost}, as the optimum is otherwise {free.overhead}' if added else 'nothing'}"
        )
    text = f"{names}; that costs about {cost}, as the best found is otherwise {free.overhead}"
    bound, free_bound = bound_ticks_of(best), bound_ticks_of(free)
    if bound is None or free_bound is None:
        return text
    least, most = max(0, bound - _ticks(free)), _ticks(best) - free_bound
    return f"{text} (proved: from {time_of(instance, least)} to {time_of(instance, most)})"


def _held(plan: Plan) -> str:
    reasons = [f"{named(lots)} ({reason})" for reason, lots in held_by_reason(plan).items()]
    return f"{counted(len(plan.held), 'lot')} left out: {_joined(reasons)}" if reasons else ""


def _late(plan: Plan) -> str:
    if not reading_of(plan).due:
        return ""
    if plan.late is None:
        return "not known without --start-at; lateness is not optimised"
    lots = f"{counted(len(plan.late), 'lot')}: {named(plan.late)}" if plan.late else "none"
    return f"{lots}; lateness is not optimised"


def _clock(plan: Plan) -> str:
    clock = clock_of(plan)
    if clock is None or not clock.shift:
        return ""
    way = "forward" if clock.shift > timedelta() else "back"
    minutes = abs(clock.shift) // timedelta(minutes=1)
    return f"the clocks go {way} by {minutes} min during this plan, and its times follow"


def _joined(parts: Iterable[str]) -> str:
    listed = list(parts)
    return "; ".join(listed[:_MOST_NAMED]) + "; and more" * (len(listed) > _MOST_NAMED)


def _ticks(priced: Result | Schedule) -> int:
    return ledger_of(priced.schedule if isinstance(priced, Result) else priced).overhead


def _makespan_between(instance: Instance, overhead: int, other: int) -> int:
    return abs(makespan_at(group_of(instance), other) - makespan_at(group_of(instance), overhead))


def _time(ticks: int, instance: Instance) -> str:
    return with_unit(time_of(instance, ticks), instance)


def _above(result: Result, ticks: int) -> str:
    excess = _ticks(result) - ticks
    return f"{_time(excess, result.instance)}{_share(excess, _ticks(result))}"


def _share(part: int, whole: int) -> str:
    if not part or not whole:
        return ""
    return f" ({part / whole:.1%})" if abs(part) * 1000 >= whole else " (under 0.1%)"
