"""What a plan costs, saves and proves, in words that the terminal, page, workbook and chart share."""

from collections.abc import Iterator

from qualrun.compare.planning.certification import Certificate
from qualrun.compare.planning.replanning import Replanned
from qualrun.instances.problem.features import ARRIVALS
from qualrun.instances.problem.formats import result_format_of
from qualrun.instances.problem.grouped import grouped_schedule
from qualrun.instances.problem.instance import features_of, scoring_of, time_of
from qualrun.instances.problem.objective import WORDS
from qualrun.instances.problem.quantities import Time
from qualrun.instances.problem.result import Result, bound_ticks_of
from qualrun.instances.problem.schedule import ledger_of
from qualrun.instances.problem.scoring import on_overhead, score_in_units, value_at
from qualrun.plan.phrases import (
    amount,
    costs_of,
    is_group,
    lost_time_of,
    score_of,
    score_words,
    share,
    tells_makespan,
    value_terms,
    with_unit,
)
from qualrun.plan.plan import ONE_BATCH, Plan, clock_of
from qualrun.plan.remarks import remarks_of

SNAPSHOT = "that is the saving of one snapshot, and may not last over a week"


def summary_of(plan: Plan) -> dict[str, str]:
    """A line for each thing that a planner should know, by its label."""
    result, schedule = plan.result, plan.result.schedule
    if not result.instance.jobs:
        return {"plan": "empty, as nothing is waiting that can be planned", **remarks_of(plan)}
    if on_overhead(result.instance):
        lines = {"overhead": costs_of(schedule)}
    else:
        lost = with_unit(result.measures["lost_time"], result.instance)
        lines = {"value": value_terms(schedule), "lost time": f"{lost} = {lost_time_of(schedule)}"}
    lines |= {"makespan": _makespan(plan), "saving": _saving(plan)}
    if isinstance(result, Certificate):
        lines |= {"best": _best(result), "verdict": _verdict(result) + condition_of(result)}
        if result.instance.lots is not None and ARRIVALS not in features_of(result.instance):
            lines["assumed"] = "every lot waits from the start; a past week is judged fairly only with its arrivals"
    else:
        lines["status"] = _status(result)
    method = f"{method_of(result)}, {result.seconds:.3f} s" + ", interrupted" * result.interrupted
    return {**lines, **remarks_of(plan), "method": method}


def figures_of(plan: Plan) -> Iterator[tuple[str, str | Time]]:
    """Labels and values for a table, with numbers as numbers. Those that do not apply are left out."""
    result, instance = plan.result, plan.result.instance
    unit = f" ({instance.time_unit})" if instance.time_unit else ""
    scored, plain = unit * on_overhead(instance), plan.baseline_method == ONE_BATCH
    parts = {"Setup time": result.setup_time, "Qual-run time": result.qual_run_time, "Idle time": result.idle}
    measures = {}
    if result_format_of(instance) >= 3:
        measures = {WORDS[key].capitalize() + unit: time for key, time in result.measures.items()}
    best = score_in_units(instance, score_of(result.best_result)) if isinstance(result, Certificate) else None
    figures: dict[str, str | Time | None] = {
        "Instance": instance.name or None,
        "Method": method_of(result),
        "Status": result.status + condition_of(result),
        **({} if on_overhead(instance) else {"Objective": str(instance.objective), "Value": result.value}),
        f"Overhead{unit}": result.overhead if on_overhead(instance) else None,
        **({label + unit: time for label, time in parts.items()} if is_group(instance) or measures else {}),
        f"Best known{scored}": best,
        f"Lower bound{scored}": result.bound if on_overhead(instance) else result.value_bound,
        "Gap": None if result.gap is None else f"{result.gap:.2%}",
        "The gap is on": None if result.gap is None else f"the {result.gap_on}",
        f"Grouped overhead{unit}": grouped_schedule(instance).overhead
        if plain and not condition_of(result)
        else None,
        baseline_name(plan) + scored: score_in_units(instance, score_of(plan.baseline)),
        "That order is": "the best found, and not proved the best" if plain and not plan.baseline_is_best else None,
        f"Saving against it{scored}": plan.saving,
        f"Makespan{unit}": result.makespan,
        f"Lower bound on the makespan{unit}": result.makespan_bound if is_group(instance) else None,
        **measures,
        "Setups": result.setups,
        "Qual-runs": result.qual_runs,
        "Set up at the start for": instance.set_up_for,
        "Threshold rule": instance.threshold_rule,
        **{label.capitalize(): text.replace("\n", "; ") for label, text in remarks_of(plan).items()},
    }
    return ((label, value) for label, value in figures.items() if value is not None)


def headline(plan: Plan) -> str:
    """What the plan gains and what is proved about it, as the end of a sentence."""
    result, instance = plan.result, plan.result.instance
    other = "one batch a family" if plan.baseline_is_best else "a good order with one batch a family"
    other = other if plan.baseline_method == ONE_BATCH else "the best dispatching rule"
    saved, bound = score_of(plan.baseline) - score_of(result), bound_ticks_of(result)
    by_makespan = tells_makespan(instance)
    if by_makespan:
        sooner = ledger_of(plan.baseline).makespan - ledger_of(result.schedule).makespan
        time = with_unit(time_of(instance, abs(sooner)), instance)
        text = f"ends {time} {'sooner' if sooner > 0 else 'later'} than" if sooner else "ends as soon as"
        text += f" {other}"
    elif saved > 0:
        of = f" of {score_words(instance)}" * (not on_overhead(instance))
        text = f"saves {amount(saved, instance)}{share(saved, score_of(plan.baseline))}{of} against {other}"
    else:
        text = f"costs {f'{amount(-saved, instance)} more than' if saved else 'the same as'} {other}"
    if result.status == "optimal":
        text += "; proved optimal"
    elif bound is not None and by_makespan:
        text += f"; at most {_makespan_above(result, bound)} from the optimum"
    elif bound is not None:
        text += f"; gap {result.gap:.2%} on the {result.gap_on}"
    return text + condition_of(result)


def baseline_name(plan: Plan) -> str:
    """What the plan is compared with, to begin a title."""
    return "One batch a family" if plan.baseline_method == ONE_BATCH else f"The best rule, {plan.baseline_method}"


def method_of(result: Result) -> str:
    """The method's name for people to read."""
    return "csh (a reconstruction)" if result.method == "csh" else result.method


def condition_of(result: Result) -> str:
    """Under what condition the status and the bounds hold, to follow them."""
    if isinstance(result, Replanned) and result.frozen:
        return ", given that the frozen lots run first" + ", and then the hot lots" * bool(result.first)
    return ", given that the hot lots run first" if result.first else ""


def _makespan(plan: Plan) -> str:
    result, clock = plan.result, clock_of(plan)
    text = with_unit(result.makespan, result.instance)
    if clock is not None:
        text += f", until {clock.at(result.makespan):%a %Y-%m-%d %H:%M}"
    if is_group(result.instance) and result.makespan_bound is not None:
        text += f"; its bound is {result.makespan_bound}"
    return text


def _saving(plan: Plan) -> str:
    result, instance, reference = plan.result, plan.result.instance, score_of(plan.baseline)
    saved = reference - score_of(result)
    after = " after the hot lots" * bool(result.first)
    after = " after the frozen lots" if isinstance(result, Replanned) and result.frozen else after
    kind = "one batch a family" + " on each machine" * is_group(instance) + after
    text = f"{amount(saved, instance)}{share(saved, reference)} against {score_in_units(instance, reference)}, "
    if plan.baseline_method != ONE_BATCH:
        text += f"the best dispatching rule{after} ({plan.baseline_method})"
    elif plan.baseline_is_best:
        text += f"the best order with {kind}"
    else:
        why = "not proved the best" if features_of(instance) else "the input is too large to prove it the best"
        text += f"a good order with {kind} ({why})"
    return text + f"; its makespan is {plan.baseline.makespan}" * tells_makespan(instance)


def _status(result: Result) -> str:
    bound, instance = bound_ticks_of(result), result.instance
    if bound is None:
        return "feasible; a heuristic proves nothing (qualrun certify does)"
    if result.status == "optimal":
        return "optimal, proved" + condition_of(result)
    text = f"the {result.gap_on} is at most {_above(result, bound)} above the optimum"
    if tells_makespan(instance):
        text = f"the makespan is at most {_makespan_above(result, bound)} too long; {text}"
    return f"feasible; {text}, the bound is {score_in_units(instance, bound)}{condition_of(result)}"


def _best(certificate: Certificate) -> str:
    best, instance = certificate.best_result, certificate.instance
    bound = score_in_units(instance, bound_ticks_of(best) or 0)
    proof = "the optimum" if best.status == "optimal" else f"and the bound is {bound}"
    if not on_overhead(instance):
        return f"{value_terms(best.schedule)}, {proof}"
    makespan = f"; its makespan is {best.makespan}" * tells_makespan(instance)
    return f"{with_unit(best.overhead, instance)}, {proof}{makespan}"


def _verdict(certificate: Certificate) -> str:
    best = certificate.best_result
    distance, at_most = _above(certificate, score_of(best)), _above(certificate, bound_ticks_of(certificate) or 0)
    if certificate.status == "optimal":
        return "optimal, proved"
    if best.status == "optimal":
        text = f"{distance} above the optimum"
    elif score_of(best) < score_of(certificate):
        text = f"at least {distance} and at most {at_most} above the optimum"
    else:
        text = f"no better schedule was found; at most {at_most} above the optimum"
    return f"{text}, on the {certificate.gap_on}"


def _makespan_above(result: Result, bound: int) -> str:
    instance = result.instance
    least = value_at(instance, bound) // scoring_of(instance).makespan_price
    return with_unit(time_of(instance, ledger_of(result.schedule).makespan - least), instance)


def _above(result: Result, score: int) -> str:
    """How far above a score the result is. Unlike the gap, the percentage is of that score."""
    excess = score_of(result) - score
    return f"{amount(excess, result.instance)}{share(excess, score)}"
