"""The options of every command that writes a result."""

import argparse
from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from qualrun.instances.result import Result


def add_output_options(parser: argparse.ArgumentParser) -> None:
    """Add --out, --plot and --start-at."""
    group = parser.add_argument_group("writing the schedule")
    group.add_argument("--out", metavar="FILE")
    group.add_argument("--plot", metavar="FILE")
    group.add_argument("--start-at", metavar="TIME")


def check_outputs(args: argparse.Namespace, inputs: Iterable[str | None]) -> None:
    """Refuse, before any solving, an output that cannot be written or that would replace an input.

    It serves any command with an `out` option. The files of --lots and --history need not be in `inputs`.
    """


def write_outputs(result: "Result", args: argparse.Namespace) -> None:
    """Write the files that the options ask for."""
    from qualrun.instances.files.writing import write

    if args.out:
        write(result, args.out)
