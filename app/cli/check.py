"""`qualrun check`."""

import argparse
import json

from qualrun.cli import solve
from qualrun.cli.inputs import read_given_schedule


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `solve`, so that one command line serves both."""
    solve.add_arguments(parser)
    parser.epilog = "It takes every flag of solve, but solves nothing and writes no file."


def run(args: argparse.Namespace) -> int:
    """Read, and print what was understood."""
    from qualrun.instances.files.meaning.checking import check_as_dict, report_on

    instance = solve.changed_instance(args)
    if args.first:
        from qualrun.compare.hot_lots import checked_first

        checked_first(instance, args.first)
    if args.start is not None:
        read_given_schedule(args.start, instance, args)
    print(json.dumps(check_as_dict(instance)) if args.json else report_on(instance))
    return 0
