"""Small pieces of wording: counts, names, scores and shares."""

from collections.abc import Sequence
from itertools import groupby

from qualrun.instances.files.text import MOST_NAMED as MOST_NAMED
from qualrun.instances.files.text import counted as counted
from qualrun.instances.files.text import named as named
from qualrun.instances.files.writing.reasons import with_unit as with_unit
from qualrun.instances.problem.instance import Instance
from qualrun.instances.problem.objective import WORDS
from qualrun.instances.problem.quantities import Time
from qualrun.instances.problem.result import Result
from qualrun.instances.problem.schedule import Schedule, ledger_of, timeline_of
from qualrun.instances.problem.scoring import on_overhead, score_in_units


def loads_by_batch(schedule: Schedule, names: Sequence[str]) -> list[list[str]]:
    """Given a name for each job, each batch's loads, such as `L1 + L2`."""
    line, loads = timeline_of(schedule), [list[str]() for _ in ledger_of(schedule).jobs]
    jobs = zip(line.batch.tolist(), line.load.tolist(), names, strict=True)
    for (batch, _), members in groupby(jobs, key=lambda job: job[:2]):
        loads[batch].append(" + ".join(name for *_, name in members))
    return loads


def is_group(instance: Instance) -> bool:
    """Whether there are several machines."""
    return len(instance.machines) > 1


def tells_makespan(instance: Instance) -> bool:
    """Whether an overhead comes with its makespan. On one machine the two differ by a constant."""
    return is_group(instance) and on_overhead(instance)


def score_of(priced: Result | Schedule) -> int:
    """What a run minimises, as a whole number: the overhead or the value."""
    return ledger_of(priced.schedule if isinstance(priced, Result) else priced).score


def score_words(instance: Instance) -> str:
    """What the score is called."""
    return "overhead" if on_overhead(instance) else instance.objective.words


def amount(score: int, instance: Instance) -> str:
    """A score, or a difference of two."""
    number = score_in_units(instance, score)
    return with_unit(number, instance) if on_overhead(instance) else value_words(number, instance)


def value_words(value: Time, instance: Instance) -> str:
    """A value of the objective. A weighted sum has no unit."""
    return with_unit(value, instance) if list(instance.objective.values()) == [1] else str(value)


def share(part: float, whole: float) -> str:
    """Such as ` (4.2%)`, to follow an amount."""
    if not part or not whole:
        return ""
    return f" ({part / whole:.1%})" if abs(part) * 1000 >= whole else " (under 0.1%)"


def costs_of(schedule: Schedule) -> str:
    """The overhead and its parts."""
    instance, total = schedule.instance, with_unit(schedule.overhead, schedule.instance)
    if not is_group(instance) and not schedule.idle:
        return f"{total} (setups: {schedule.setups}, qual-runs: {schedule.qual_runs})"
    return f"{total} = {lost_time_of(schedule)} + {schedule.idle} idle"


def lost_time_of(schedule: Schedule) -> str:
    """The time of the setups and of the qual-runs, as a sum."""
    setups, qual_runs = counted(schedule.setups, "setup"), counted(schedule.qual_runs, "qual-run")
    return f"{schedule.setup_time} in {setups} + {schedule.qual_run_time} in {qual_runs}"


def value_terms(schedule: Schedule) -> str:
    """The value, and the measures that it is made of."""
    instance, measures = schedule.instance, schedule.measures
    if list(instance.objective.values()) == [1]:
        return f"{with_unit(schedule.value, instance)}, the {instance.objective.words}"
    terms = (
        f"{weight} x " * (weight != 1) + f"{measures[measure]} {WORDS[measure]}"
        for measure, weight in instance.objective.items()
    )
    return f"{schedule.value} = {' + '.join(terms)}"


def caption_of(schedule: Schedule) -> str:
    """What a schedule costs, for the title of its chart."""
    instance = schedule.instance
    if not on_overhead(instance):
        return f"{score_words(instance)} {amount(score_of(schedule), instance)}; lost time {lost_time_of(schedule)}"
    makespan = f"makespan {with_unit(schedule.makespan, instance)}, " * tells_makespan(instance)
    return f"{makespan}overhead {costs_of(schedule)}"
