"""The instance as a program gets it: a CSV of the families that needs no clever parser."""

import csv
import io
from decimal import Decimal

from qualrun.instances.files.meaning.tables.names import is_plain
from qualrun.instances.problem.instance import Instance, features_of
from qualrun.instances.problem.objective import MAKESPAN

HEADINGS = ("family", "jobs", "processing", "setup", "qual_run", "threshold", "since")


def beyond_csv(instance: Instance) -> str | None:
    """What the instance has that `families_csv` cannot hold, if anything."""
    if features := features_of(instance):
        return " or ".join(features)
    if instance.objective != MAKESPAN:
        return "an objective"
    if instance.machines:
        return "the state of a machine"
    if instance.set_up_for is not None:
        return "the family that the machine is set up for"
    return next((f"the name {f.name!r:.60}" for f in instance.families if not is_plain(f.name)), None)


def families_csv(instance: Instance) -> bytes:
    """Always the same columns, all numbers but the first, and thresholds by the rule "exceeds".

    A family that never needs a qual-run gets a threshold that its count cannot exceed.
    """
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(HEADINGS)
    lowered, jobs = int(instance.threshold_rule == "reaches"), instance.jobs
    for family in instance.families:
        times = [f"{Decimal(repr(time)):f}" for time in (family.processing, family.setup, family.qual_run)]
        threshold = family.since + jobs if family.threshold is None else family.threshold - lowered
        writer.writerow((family.name, family.jobs, *times, threshold, family.since))
    return text.getvalue().encode()
