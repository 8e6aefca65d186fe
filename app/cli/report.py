"""`qualrun report`: rebuild a study's report from its stored runs."""

import argparse
from pathlib import Path

from qualrun.cli.messages import FAILED, say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe the command."""
    parser.add_argument("folder", metavar="DIR", help="the folder that qualrun compare was given as --out")
    parser.add_argument("--control", metavar="METHOD", help="test the other methods against this one alone")
    parser.add_argument(
        "--deposit", metavar="NEW_DIR", help="also write every instance, schedule and convergence trace there"
    )


def run(args: argparse.Namespace) -> int:
    """Write the report and print the means."""
    from qualrun.compare.report.means import means_of
    from qualrun.compare.report.overview import printed
    from qualrun.compare.studies import rebuilt

    results = rebuilt(args.folder, args.control, args.deposit)
    print(printed(means_of(results)))
    say(f"wrote {Path(args.folder) / 'report.html'}" + ("" if args.deposit is None else f" and {args.deposit}"))
    return FAILED if results.contradiction else 0
