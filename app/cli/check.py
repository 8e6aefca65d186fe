"""`qualrun check`."""

import argparse
import json

from qualrun.cli import solve
from qualrun.cli.inputs import read_given_schedule
from qualrun.cli.messages import say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `solve`, so that one command line serves both."""
    solve.add_arguments(parser)
    parser.add_argument(
        "--save",
        metavar="FILE",
        help="write the flags and how the tables were understood to a TOML file for --config, with the unused "
        "columns as ignored, so that the daily run is quiet until the export changes",
    )
    parser.epilog = "It takes every flag of solve, but solves nothing and writes no file but that of --save."


def run(args: argparse.Namespace) -> int:
    """Read, and print what was understood."""
    from qualrun.instances.files.meaning.checking import check_as_dict, report_on
    from qualrun.instances.files.meaning.tables.choices import flag

    instance = solve.changed_instance(argparse.Namespace(**vars(args) | {"strict": False}) if args.save else args)
    if args.first:
        from qualrun.compare.planning.hot_lots import checked_first

        checked_first(instance, args.first)
    if args.start is not None:
        read_given_schedule(args.start, instance, args)
    print(json.dumps(check_as_dict(instance)) if args.json else report_on(instance))
    if args.save:
        from qualrun.cli.saving import save

        add_arguments(parser := argparse.ArgumentParser())
        remaining = save(parser, args)
        say(f"wrote {args.save}; {flag('--config', args.save)} reads the tables in the same way")
        for warning in remaining:
            say(f"note: no flag can settle this, so it will be said again: {warning}")
    return 0
