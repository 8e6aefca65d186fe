"""`qualrun export`."""

import argparse

from qualrun.cli.inputs import add_instance_options, read_instance
from qualrun.cli.outputs import check_outputs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("file", metavar="FILE", help="the families, or - for standard input")
    parser.add_argument(
        "--method",
        default="highs",
        help="highs (the default): the model that the method highs solves; highs-flow: the flow model of one "
        "machine; general: the whole problem, and the only one that stays exact when you add to it",
    )
    parser.add_argument("--out", required=True, metavar="FILE", help="the file to write: .lp or .mps")
    add_instance_options(parser)


def run(args: argparse.Namespace) -> int:
    """Build the model and write it."""
    from qualrun.models.export import export

    check_outputs(args, [args.file])
    export(read_instance(args.file, args), args.method, args.out)
    return 0
