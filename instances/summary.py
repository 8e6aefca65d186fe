"""The figures of a result as workbooks, charts and notebooks show them."""

import numpy as np

from qualrun.instances.prefix import with_grouped_tail
from qualrun.instances.problem import Instance, time_of
from qualrun.instances.quantities import Time
from qualrun.instances.result import Result
from qualrun.instances.schedule import Schedule, ledger_of


def grouped_schedule(instance: Instance) -> Schedule:
    """The schedule that savings are measured against."""
    nothing = np.empty(0, dtype=np.int64)
    return with_grouped_tail(instance, nothing, nothing)


def saving_of(schedule: Schedule, grouped: Schedule) -> Time:
    """The overhead that a schedule saves against the grouped one. It may be negative."""
    return time_of(schedule.instance, ledger_of(grouped).overhead - ledger_of(schedule).overhead)


def with_unit(time: Time, instance: Instance) -> str:
    """A time for people to read."""
    return f"{time:,} {instance.time_unit or ''}".rstrip()


def figures_of(result: Result) -> dict[str, str | Time]:
    """Labels and values. Those that do not apply are left out."""
    instance = result.instance
    unit = f" ({instance.time_unit})" if instance.time_unit else ""
    plain = grouped_schedule(instance)
    figures: dict[str, str | Time | None] = {
        "Instance": instance.name or None,
        "Method": result.method,
        "Status": result.status,
        f"Overhead{unit}": result.overhead,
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
