"""`qualrun solve`."""

import argparse
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from qualrun.cli.config import add_config_option
from qualrun.cli.inputs import add_instance_options, read_given_schedule, read_instance
from qualrun.cli.messages import say
from qualrun.cli.options import add_method_options, method_arguments
from qualrun.cli.outputs import add_output_options, check_outputs, check_requests, say_notes
from qualrun.cli.proof import add_proof_option, check_proof, deliver_proof
from qualrun.compare.planning.methods import DEFAULT_PROOF_SECONDS, METHODS, method_named
from qualrun.engine.parameters import checked_real

if TYPE_CHECKING:
    from qualrun.instances.problem.instance import Instance
    from qualrun.instances.problem.result import Progress
    from qualrun.plan.plan import Plan, TimedBaseline

FILE_HELP = (
    "a table with a row for each family (recipe): its jobs, its processing, setup and qual-run times, "
    "and its threshold; - for standard input"
)
CHANGE_HELP = (
    "threshold=8 for all families or threshold:FAMILY=+2 for one, and likewise valid_for, qual_run, setup and "
    "processing, also as in setup=-20%%; add:TOOL for one more like it; down:TOOL, or down:TOOL=60..240 or "
    "down:TOOL=09:00..12:00 for a while, also as 22:00..+10h and with daily or weekly after it; "
    "qualify:TOOL=FAMILY. Join several with ;"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("file", metavar="FILE", help=FILE_HELP)
    add_config_option(parser)
    add_ageing_option(parser)
    parser.add_argument("--start", metavar="SCHEDULE", help="a schedule for an exact method to improve on")
    add = parser.add_argument_group("planning again").add_argument
    add("--previous", metavar="FILE", help="the last plan's result (.json): keep it where a change gains little")
    add("--freeze", metavar="TIME", help="keep the lots of --previous that would start within this time")
    add(
        "--move-price",
        metavar="VALUE",
        help="how much of the value a lot must gain to change its tool (default: a fifth of a lot's mean value)",
    )
    add("--change", action="append", metavar="CHANGE", help=f"plan as if the files said so: {CHANGE_HELP}")
    add_output_options(parser)
    add_proof_option(parser)
    add_instance_options(parser, schedule=True)
    add_method_options(parser, METHODS.values())


def add_ageing_option(parser: argparse.ArgumentParser) -> None:
    """Add --ageing."""
    parser.add_argument(
        "--ageing",
        action="store_true",
        help="for daily use with balanced: a lot weighs more the longer it has waited, and lost time costs more "
        "the longer the queue is",
    )


def run(args: argparse.Namespace) -> int:
    """Solve, write and print."""
    from qualrun.cli.delivery import deliver
    from qualrun.cli.progress import showing_progress

    instance = instance_for(args)
    say_notes(instance)
    with showing_progress(instance) as show:
        plan = plan_for(instance, args, show)
    code = deliver(plan, plan, args)
    deliver_proof(plan.result, args)
    return code


def instance_for(args: argparse.Namespace) -> "Instance":
    """Check what can be checked at once, and read the instance."""
    method_named(args.method)
    check_outputs(args, [args.file, args.start])  # the new result may take the place of --previous
    instance = changed_instance(args)
    check_requests(instance, args)
    check_proof(instance, args)
    return instance


def changed_instance(args: argparse.Namespace) -> "Instance":
    """Read the instance, and make the changes of --change and --ageing."""
    from qualrun.compare.planning.ageing import aged

    instance = read_instance(args.file, args)
    return aged(instance) if args.ageing else instance


def timed_baseline(instance: "Instance", args: argparse.Namespace, *, runs_again: bool) -> "TimedBaseline":
    """Run the baseline within the time limit."""
    from qualrun.plan.plan import TimedBaseline

    usual = DEFAULT_PROOF_SECONDS if method_named(args.method).exact else None
    limit = usual if args.time_limit is None else checked_real(args.time_limit, "the time limit")
    baseline = TimedBaseline(instance, limit, runs_again=runs_again)
    if baseline.is_cut_short:
        say("note: the time limit cut short the tuning of the dispatching rules, so the saving may be overstated")
    return baseline


def plan_for(
    instance: "Instance", args: argparse.Namespace, on_progress: "Callable[[Progress], None] | None"
) -> "Plan":
    """Solve as the options say."""
    from qualrun.compare.planning.solving import solve
    from qualrun.plan.plan import no_worse_than_baseline

    start = None if args.start is None else read_given_schedule(args.start, instance, args)
    again = {key: getattr(args, key) for key in ("previous", "freeze", "move_price")}
    baseline = timed_baseline(instance, args, runs_again=bool(args.first or args.previous))
    arguments: dict[str, Any] = method_arguments(args) | {"time_limit": baseline.left}
    result = solve(instance, start=start, on_progress=on_progress, **again, **arguments)
    plan = baseline.plan(result, args.start_at)
    seeks_the_best = METHODS[result.method].exact or args.method == "search"
    return no_worse_than_baseline(plan) if seeks_the_best and args.previous is None else plan
