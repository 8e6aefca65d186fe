"""`qualrun solve`."""

import argparse

from qualrun.cli.inputs import add_instance_options, read_given_schedule, read_instance
from qualrun.cli.options import add_method_options, method_arguments
from qualrun.cli.outputs import add_output_options, check_outputs
from qualrun.compare.methods import METHODS, method_named


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("file", metavar="FILE", help="the table of families, or - for standard input")
    parser.add_argument("--start", metavar="SCHEDULE", help="a schedule for an exact method to improve on")
    add_method_options(parser, METHODS.values())
    add_instance_options(parser, schedule=True)
    add_output_options(parser)


def run(args: argparse.Namespace) -> int:
    """Solve, write and print."""
    from qualrun.cli.delivery import deliver
    from qualrun.cli.printing import result_text
    from qualrun.cli.progress import showing_progress
    from qualrun.compare.solving import solve

    method_named(args.method)
    check_outputs(args, [args.file, args.start])
    instance = read_instance(args.file, args)
    start = None if args.start is None else read_given_schedule(args.start, instance, args)
    with showing_progress() as show:
        result = solve(instance, start=start, on_progress=show, **method_arguments(args))
    return deliver(result, result_text, result, args)
