"""`qualrun report`: rebuild a study's report from its stored runs."""

import argparse
from pathlib import Path

from qualrun.cli.messages import FAILED, say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe the command."""
    parser.add_argument("folder", metavar="DIR", help="the folder that qualrun compare was given as --out")


def run(args: argparse.Namespace) -> int:
    """Write the report and print the means."""
    from qualrun.compare.report.means import means_of
    from qualrun.compare.report.overview import printed
    from qualrun.compare.studies import rebuilt

    results = rebuilt(args.folder)
    print(printed(means_of(results)))
    say(f"wrote {Path(args.folder) / 'report.html'}")
    return FAILED if results.contradiction else 0
