"""A replay in words: the table of policies, and what follows from it."""

import numpy as np
from numpy.typing import NDArray

from qualrun.compare.replay.outcomes import Outcome, Replay
from qualrun.compare.replay.replaying import ACTUAL
from qualrun.instances.problem.features import ARRIVALS
from qualrun.instances.problem.instance import features_of, machines_of, table_of
from qualrun.instances.problem.schedule import timeline_of
from qualrun.plan.phrases import counted

_WORDS = {
    "tardiness": "tardiness",
    "flow_time": "flow time",
    "lost_time": "lost time",
    "queue_time_excess": "queue-time excess",
}
_PARTS, _FEWEST_LOTS_A_PART = 7, 10  # of the stream, which are the days if it is a week
_CLEAR_PARTS = 6  # that a policy must win to be called better; a fair coin does that once in 16 times
_CLEAR_GAIN = 0.02  # of the value
_MISFIT = 0.15  # of the recorded flow time, beyond which the model is called into doubt


def figures_of(replay: Replay, outcome: Outcome) -> dict[str, float]:
    """What policies are compared by, under its heading. A measure that no lot can have is left out."""
    table = table_of(replay.instance)
    figures = {_WORDS[measure]: mean for measure, mean in outcome.means.items()}
    for measure, limits in (("tardiness", table.due), ("queue_time_excess", table.start_by)):
        if not (limits < table.horizon).any():
            del figures[_WORDS[measure]]
    return {**figures, "longest wait": outcome.longest_wait}


def rows_of(replay: Replay) -> list[list[str]]:
    """The headings, and a row for each policy."""
    rows = []
    for label, outcome in replay.policies.items():
        figures = figures_of(replay, outcome)
        cells = {"policy": label, "late": f"{outcome.late:,}"} if "tardiness" in figures else {"policy": label}
        cells |= {heading: number(figure) for heading, figure in figures.items()}
        cells |= {"qual-runs": f"{outcome.schedule.qual_runs:,}"}
        cells |= {"value": number(outcome.schedule.value / max(1, replay.instance.jobs))}
        rows.append(list(cells.values()))
    return [list(cells), *rows]


def number(figure: float) -> str:
    """With three digits at least."""
    return f"{figure:,.{0 if figure >= 100 or not figure else 1 if figure >= 1 else 3}f}"


def summary_of(replay: Replay) -> dict[str, str]:
    """Lines by their labels."""
    instance, unit = replay.instance, replay.instance.time_unit
    lines = {
        "stream": f"{counted(instance.jobs, 'lot')} on {counted(len(machines_of(instance)), 'tool')}; "
        f"times{f' are in {unit} and,' if unit else ','} except the longest wait, are means a lot",
        "value": f"{instance.objective}; lower is better",
    }
    if ARRIVALS not in features_of(instance):
        lines["assumed"] = "all lots wait from the start, as none has a later arrival time; this is no stream"
    if "atcs-tuned" in replay.policies:
        lines["hindsight"] = "atcs-tuned has the setting that turned out best for this very stream"
    if replay.recorded and ACTUAL in replay.policies:
        lines["recorded"] = _recorded(replay.recorded["flow_time"], replay.policies[ACTUAL].means["flow_time"])
    return lines | _verdict(replay)


def _recorded(recorded: float, modelled: float) -> str:
    text = (
        f"the history's own stamps give a flow time of {number(recorded)}, and its order gives {number(modelled)}"
    )
    if abs(modelled - recorded) <= _MISFIT * abs(recorded):
        return f"{text} here, so the model fits"
    return f"{text} here; check the times, thresholds and down time before you trust the verdict"


def _verdict(replay: Replay) -> dict[str, str]:
    """The best plan beside the plant's own order and the best other policy."""
    values = {label: outcome.schedule.value for label, outcome in replay.policies.items()}
    ranked = sorted(values, key=values.__getitem__)
    plans = [label for label in ranked if "interval" in replay.policies[label].options] or ranked[:1]
    others = [label for label in ranked if label not in plans]
    if not others or not replay.instance.jobs:
        return {}
    ours, own = plans[0], figures_of(replay, replay.policies[plans[0]])
    changes, verdicts = [], []
    for rival in dict.fromkeys([ACTUAL] * (ACTUAL in others) + others[:1]):
        figures = figures_of(replay, replay.policies[rival]).items()
        parts = [f"{words} {_change(own[words], theirs)}" for words, theirs in figures]
        changes.append(f"{ours} against {rival}: {', '.join(parts)}")
        verdicts.append(f"{ours} {judged(replay, ours, rival)}")
    return {"changes": "\n".join(changes), "verdict": "\n".join(verdicts)}


def judged(replay: Replay, ours: str, rival: str) -> str:
    """How one policy compares with another on the same lots, to follow its name."""
    own, theirs = (replay.policies[label].schedule.value for label in (ours, rival))
    if own == theirs:
        return f"has the same value as {rival}"
    change = f"value {_change(own, theirs)}"
    if replay.instance.jobs < _PARTS * _FEWEST_LOTS_A_PART:
        return f"and {rival} cannot be told apart on so few lots: {change}"
    gains = _values_by_part(replay.policies[rival]) - _values_by_part(replay.policies[ours])
    parts, side = (int((gains > 0).sum()), "lower") if own < theirs else (int((gains < 0).sum()), "higher")
    evidence = f"{change}, and {side} in {parts} of {_PARTS} equal parts of the stream"
    if parts < _CLEAR_PARTS or abs(own - theirs) < _CLEAR_GAIN * max(own, theirs):
        return f"is not clearly different from {rival}: {evidence}"
    return f"is {'better' if own < theirs else 'worse'} than {rival}: {evidence}"


def _values_by_part(outcome: Outcome) -> NDArray[np.float64]:
    """The value of equal parts of the lots, in the order of arrival. The makespan falls to the last."""
    table, line = table_of(outcome.schedule.instance), timeline_of(outcome.schedule)
    lot, cost = line.job, np.empty(len(line.job))
    cost[lot] = (
        table.tardiness_price[lot] * np.maximum(line.end - table.due[lot], 0)
        + table.flow_price[lot] * (line.end - table.release[lot])
        + table.excess_price * np.maximum(line.begin - table.start_by[lot], 0)
        + table.lost_price * (line.begin - line.start)
    )
    sums = np.array([part.sum() for part in np.array_split(cost[np.argsort(table.release, kind="stable")], _PARTS)])
    sums[-1] += table.makespan_price * line.end.max()
    return sums


def _change(own: float, theirs: float) -> str:
    if own == theirs:
        return "the same"
    if not theirs:
        return f"{number(own)} for 0"
    change = own / theirs - 1
    if own and change < -0.99:  # only all of it is -100%
        return f"{max(change, -0.999):+.1%}"
    return f"{change:+.0%}" if abs(change) >= 0.01 else f"{change:+.1%}"
