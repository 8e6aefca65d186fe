"""`qualrun solve`."""

import argparse
from collections.abc import Callable
from typing import TYPE_CHECKING

from qualrun.cli.config import add_config_option
from qualrun.cli.inputs import add_instance_options, read_given_schedule, read_instance
from qualrun.cli.options import add_method_options, method_arguments
from qualrun.cli.outputs import add_output_options, check_capacities, check_outputs, say_notes
from qualrun.compare.methods import METHODS, method_named

if TYPE_CHECKING:
    from qualrun.instances.problem.instance import Instance
    from qualrun.instances.problem.result import Progress
    from qualrun.plan.plan import Plan

FILE_HELP = (
    "a table with a row for each family (recipe): its jobs, its processing, setup and qual-run times, "
    "and its threshold; - for standard input"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("file", metavar="FILE", help=FILE_HELP)
    add_config_option(parser)
    parser.add_argument("--start", metavar="SCHEDULE", help="a schedule for an exact method to improve on")
    add_output_options(parser)
    add_instance_options(parser, schedule=True)
    add_method_options(parser, METHODS.values())


def run(args: argparse.Namespace) -> int:
    """Solve, write and print."""
    from qualrun.cli.delivery import deliver
    from qualrun.cli.progress import showing_progress

    instance = instance_for(args)
    say_notes(instance)
    with showing_progress() as show:
        plan = plan_for(instance, args, show)
    return deliver(plan, plan, args)


def instance_for(args: argparse.Namespace) -> "Instance":
    """Check what can be checked at once, and read the instance."""
    method_named(args.method)
    check_outputs(args, [args.file, args.start])
    instance = read_instance(args.file, args)
    check_capacities(instance, args)
    return instance


def plan_for(
    instance: "Instance", args: argparse.Namespace, on_progress: "Callable[[Progress], None] | None"
) -> "Plan":
    """Solve as the options say."""
    from qualrun.compare.solving import solve
    from qualrun.plan.plan import Plan

    start = None if args.start is None else read_given_schedule(args.start, instance, args)
    result = solve(instance, start=start, on_progress=on_progress, **method_arguments(args))
    return Plan(result, start_at=args.start_at)
