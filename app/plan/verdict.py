"""A replay in words: the table of policies, and what follows from it."""

from statistics import fmean

from qualrun.compare.replay.comparisons import PARTS, SAME, TOO_FEW, UNCLEAR, Comparison
from qualrun.compare.replay.outcomes import ACTUAL, Outcome, Replay
from qualrun.instances.problem.features import ARRIVALS
from qualrun.instances.problem.instance import features_of, machines_of, table_of
from qualrun.instances.problem.objective import MEASURES
from qualrun.instances.problem.quantities import Time
from qualrun.plan.phrases import counted

_WORDS = {measure: measure.replace("_", " ") for measure in MEASURES} | {"queue_time_excess": "queue-time excess"}
COUNTS = {"late": "late lots", "broke a limit": "lots that broke a limit"}
_CLEAR_LOSS = 0.02  # a figure that is higher by more than this share is named as a loss


def figures_of(replay: Replay, outcome: Outcome) -> dict[str, float]:
    """What policies are compared by, under its heading, in the mean over the seeds.

    The measures are sums over the lots divided by their number, so that with the objective's weights they add up
    to the value. One that no lot can have is left out.
    """
    table, runs, lots = table_of(replay.instance), outcome.runs, max(1, replay.lots)
    has_dues, has_limits = (
        (table.due < table.horizon).any(),
        (table.start_by < table.horizon).any() or table.opens.any(),
    )
    shown = {
        "makespan": "makespan" in replay.instance.objective,
        "tardiness": has_dues,
        "queue_time_excess": has_limits,
    }
    figures = {"late": fmean(run.late for run in runs)} if has_dues else {}
    if has_limits:
        figures["broke a limit"] = fmean(run.broken for run in runs)
    for measure in filter(lambda measure: shown.get(measure, True), outcome.measures):
        figures[_WORDS[measure]] = fmean(run.measures[measure] for run in runs) / lots
    figures["longest wait"] = fmean(run.longest_wait for run in runs)
    figures["qual-runs"] = fmean(run.schedule.qual_runs for run in runs)
    return figures | {"value": outcome.mean_value / lots}


def rows_of(replay: Replay) -> list[list[str]]:
    """The headings, and a row for each policy."""
    figures = {label: figures_of(replay, outcome) for label, outcome in replay.policies.items()}
    headings = next(iter(figures.values()))
    return [["policy", *headings], *([label, *map(number, own.values())] for label, own in figures.items())]


def number(figure: float) -> str:
    """A whole number as it is, and any other with three digits at least."""
    places = 0 if figure >= 100 or figure == int(figure) else 1 if figure >= 10 else 2 if figure >= 1 else 3
    return f"{figure:,.{places}f}"


def summary_of(replay: Replay) -> dict[str, str]:
    """Lines by their labels."""
    instance, table, unit = replay.instance, table_of(replay.instance), replay.instance.time_unit
    terms = (f"{weight:g} x " * (weight != 1) + _WORDS[measure] for measure, weight in instance.objective.items())
    lines = {
        "stream": f"{counted(replay.lots, 'lot')} on {counted(len(machines_of(instance)), 'tool')}; "
        f"times{f' are in {unit} and,' if unit else ','} except the longest wait, are averages per lot",
        "value": " + ".join(terms) + "; lower is better",
    }
    if (table.weight != table.weight_scale).any():
        lines["weights"] = "a lot's tardiness and flow time count as many times as its weight"
    lines["assumed"] = "\n".join(_assumptions(replay))
    if tuned := [_tuned(label, outcome) for label, outcome in replay.policies.items() if outcome.tuned]:
        lines["hindsight"] = "\n".join(tuned)
    if replay.errors:
        lines["left out"] = "\n".join(f"{label}: {reason}" for label, reason in replay.errors.items())
    if replay.fits is not None:
        lines["recorded"] = _recorded(replay)
    if replay.verdicts:
        lines["changes"] = "\n".join(_changes(replay, each) for each in replay.verdicts)
        lines["verdict"] = "\n".join(f"{each.policy} {_judged(replay, each)}" for each in replay.verdicts)
    return lines


def _trouble(replay: Replay) -> list[str]:
    trouble, wrong = replay.trouble, []
    if trouble.failures:
        up, down = (_time(replay, mean) for mean in trouble.failures)
        wrong.append(f"each tool fails after {up} on average, for {down}")
    if any(machine.failures for machine in replay.instance.machines):
        wrong.append("tools fail when the file says")
    if trouble.outage_time:
        idle = _time(replay, trouble.outage_time)
        wrong.append(f"the {idle} for which the history's tools stood idle while a lot waited count as failures")
    times = f"vary by up to {100 * trouble.noise:g}%" if trouble.noise else "are exact"
    return [*(wrong or ["no tool fails"]), f"processing times {times}"]


def _assumptions(replay: Replay) -> list[str]:
    trouble, seeds, lines = replay.trouble, replay.seeds, _trouble(replay)
    lines.append(f"the seed is {seeds[0]}" if len(seeds) == 1 else f"the seeds are {seeds[0]} to {seeds[-1]}")
    lines += [
        f"{label} {_habits(replay, outcome)}"
        for label, outcome in replay.policies.items()
        if "notice" in outcome.options
    ]
    if ACTUAL in replay.policies and trouble.is_random:
        lines.append(
            "actual could not have answered to drawn failures or noise, so it has none and is not compared"
        )
    if ARRIVALS not in features_of(replay.instance):
        lines.append("all lots wait from the start, as none has a later arrival time; this is no stream")
    return lines


def headline_of(replay: Replay) -> tuple[str, str] | None:
    """One sentence for a manager on the first verdict, as the finding and the rest."""
    if not replay.verdicts:
        return None
    first = replay.verdicts[0]
    ours, theirs = (_called(replay, label) for label in (first.policy, first.against))
    change = first.value / first.rival_value - 1 if first.rival_value else 0
    size = _percent(abs(change)).lstrip("+") + (" lower" if change < 0 else " higher") if change else "higher"
    relation = {SAME: "does exactly as well as", UNCLEAR: "is not clearly different from"}.get(first.verdict)
    relation = "cannot be told apart from" if first.verdict == TOO_FEW else relation or f"is {first.verdict} than"
    evidence = _evidence(replay, first).removeprefix("and ")
    found = "" if first.verdict == SAME else f": its cost per lot is {size}"
    outcome, given = replay.policies[first.policy], _trouble(replay)
    given += [f"it {_habits(replay, outcome)}"] if "notice" in outcome.options else []
    assumed = f", assuming that {', that '.join(given[:-1])}, and that {given[-1]}."
    return f"{ours[0].upper()}{ours[1:]} {relation} {theirs}{found}", f" ({evidence})" * bool(found) + assumed


def losses_of(replay: Replay, comparison: Comparison) -> dict[str, str]:
    """The headings under which a policy does worse than its rival, and by how much."""
    own, theirs = (figures_of(replay, replay.policies[label]) for label in comparison[:2])
    return {key: _change(own[key], theirs[key]) for key in own if own[key] > theirs[key] * (1 + _CLEAR_LOSS)}


def judged(replay: Replay, ours: str, rival: str) -> str:
    """How one policy compares with another on the same lots, to follow its name."""
    return _judged(replay, replay.compared(ours, rival))


def _judged(replay: Replay, found: Comparison) -> str:
    change = f"value {_change(found.value, found.rival_value)}"
    if found.verdict == SAME:
        return f"has the same value as {found.against}"
    if found.verdict == TOO_FEW:
        return f"and {found.against} cannot be told apart on so few lots: {change}"
    relation = f"{found.verdict} {'from' if found.verdict == UNCLEAR else 'than'} {found.against}"
    return f"is {relation}: {change}, {_evidence(replay, found)}"


def _evidence(replay: Replay, found: Comparison) -> str:
    if found.interval is not None:
        low, high = (
            _percent(end / found.rival_value) if found.rival_value else f"{end / replay.lots:+.3g}"
            for end in found.interval
        )
        return f"with 95% confidence between {low} and {high}, over {len(replay.seeds)} seeds"
    if found.parts is not None:
        side = "lower" if found.value < found.rival_value else "higher"
        return f"and {side} in {found.parts} of {PARTS} equal parts of the stream"
    return "on too few lots to be sure" if found.verdict == TOO_FEW else "on one seed, which is too few to be sure"


def _called(replay: Replay, label: str) -> str:
    options = replay.policies[label].options
    if label == ACTUAL:
        return "what the plant really did"
    if "notice" in options:
        return "qualrun's plan" if label == "plan" else f"the policy {label}"
    rules = [
        other for other, outcome in replay.policies.items() if "notice" not in outcome.options and other != ACTUAL
    ]
    is_best = len(rules) > 1 and label == min(rules, key=lambda rule: replay.policies[rule].mean_value)
    return f"the best of {len(rules)} dispatching rules ({label})" if is_best else f"the dispatching rule {label}"


def _habits(replay: Replay, outcome: Outcome) -> str:
    interval, notice = outcome.options.get("interval"), outcome.options["notice"]
    knows = f"knows of a lot {_time(replay, notice)} ahead" if notice else "knows of a lot only when it arrives"
    if interval is None:
        return knows
    return f"plans {f'every {_time(replay, interval)}' if interval else 'before each lot'} and {knows}"


def _time(replay: Replay, time: Time) -> str:
    return f"{time:,.10g} {replay.instance.time_unit or 'time units'}"


def _tuned(label: str, outcome: Outcome) -> str:
    settings = ", ".join(f"{key}={float(outcome.options[key]):.4g}" for key in outcome.tuned)
    return f"{label} has the settings that turned out best for this very stream: {settings}"


def _recorded(replay: Replay) -> str:
    recorded, modelled = (replay.recorded or {})["flow_time"], replay.policies[ACTUAL].means["flow_time"]
    text = (
        f"the history's own stamps give a flow time of {number(recorded)}, and its order gives {number(modelled)}"
    )
    if replay.fits:
        return f"{text} here, so the model fits"
    return f"{text} here; check the times, thresholds and down time before you trust the verdict"


def _changes(replay: Replay, found: Comparison) -> str:
    own, theirs = (figures_of(replay, replay.policies[label]) for label in found[:2])
    keys = [key for key in own if key not in ("late", "qual-runs", "value")]
    return f"{found.policy} against {found.against}: " + ", ".join(
        f"{k} {_change(own[k], theirs[k])}" for k in keys
    )


def _change(own: float, theirs: float) -> str:
    if own == theirs:
        return "the same"
    if not theirs:
        return f"{number(own)} for 0"
    change = own / theirs - 1
    if own and change < -0.99:  # only all of it is -100%
        return f"{max(change, -0.999):+.1%}"
    return _percent(change)


def _percent(change: float) -> str:
    return f"{change:+.0%}" if abs(change) >= 0.1 else f"{change:+.1%}"
