"""The figures of a result as workbooks, charts and notebooks show them."""

from qualrun.instances.problem.grouped import grouped_schedule
from qualrun.instances.problem.instance import Instance, time_of
from qualrun.instances.problem.quantities import Time
from qualrun.instances.problem.result import Result
from qualrun.instances.problem.schedule import Schedule, ledger_of


def saving_of(schedule: Schedule, grouped: Schedule) -> Time:
    """The overhead that a schedule saves against the grouped one. It may be negative."""
    return time_of(schedule.instance, ledger_of(grouped).overhead - ledger_of(schedule).overhead)


def with_unit(time: Time, instance: Instance) -> str:
    """A time for people to read."""
    return f"{time:,} {instance.time_unit or ''}".rstrip()


def method_of(result: Result) -> str:
    """The method's name for people to read."""
    return "csh (a reconstruction)" if result.method == "csh" else result.method


def headline(result: Result) -> str:
    """What the result saves and what is proved about it, as the end of a sentence."""
    plain = grouped_schedule(result.instance)
    saving = saving_of(result.schedule, plain)
    amount = with_unit(abs(saving), result.instance)
    if saving > 0:
        text = f"saves {amount}, {saving / plain.overhead:.1%} of the grouped schedule's overhead"
    else:
        text = f"costs {amount} more than the grouped schedule" if saving else "costs the same as grouped"
    if result.status == "optimal":
        return f"{text}; proved optimal"
    return text if result.gap is None else f"{text}; gap to the bound {result.gap:.2%}"


def figures_of(result: Result) -> dict[str, str | Time]:
    """Labels and values. Those that do not apply are left out."""
    instance = result.instance
    unit = f" ({instance.time_unit})" if instance.time_unit else ""
    plain = grouped_schedule(instance)
    figures: dict[str, str | Time | None] = {
        "Instance": instance.name or None,
        "Method": method_of(result),
        "Status": result.status,
        f"Overhead{unit}": result.overhead,
        f"Best known{unit}": getattr(result, "best", None),  # of a certificate
        f"Lower bound{unit}": result.bound,
        "Gap": None if result.gap is None else f"{result.gap:.2%}",
        f"Grouped overhead{unit}": plain.overhead,
        f"Saving{unit}": saving_of(result.schedule, plain),
        f"Makespan{unit}": result.makespan,
        "Setups": result.setups,
        "Qual-runs": result.qual_runs,
        "Set up at the start for": instance.set_up_for,
        "Threshold rule": instance.threshold_rule,
    }
    return {label: value for label, value in figures.items() if value is not None}
