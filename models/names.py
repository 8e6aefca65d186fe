"""What the public models call machines and jobs, and what they say when a solution is not a schedule's."""

import warnings

from qualrun.instances.problem.errors import QualrunWarning
from qualrun.instances.problem.instance import Instance


def machine_names(instance: Instance) -> list[str]:
    """A machine without a name is called T1."""
    return [machine.name for machine in instance.machines] or ["T1"]


def job_names(instance: Instance) -> list[str | tuple[str, int]]:
    """In the table's order: a lot's name, (lot, operation) on a route, or (family, number) if none is named."""
    if instance.lots is None:
        return [(family.name, number) for family in instance.families for number in range(1, family.jobs + 1)]
    return [
        (lot.name, number) if lot.route else lot.name
        for lot in instance.lots.listed
        for number in range(1, (len(lot.route) or 1) + 1)
    ]


def warn_of_other_time(name: str, own: float, true: float) -> None:
    """Say that a solution has a time which does not follow from its orders."""
    message = (
        f"the model's times differ from the schedule's: {name} is {own:.10g}, but the order of the lots "
        f"gives {true}; the schedule has qualrun's times and value, not the model's"
    )
    warnings.warn(message, QualrunWarning, stacklevel=4)
