"""The options of every command that writes a result."""

import argparse
from collections.abc import Iterable
from typing import TYPE_CHECKING

from qualrun.cli.messages import say
from qualrun.instances.files.writing.atomic import check_not_an_input, check_writable, checked_suffix
from qualrun.instances.files.writing.suffixes import CHART_SUFFIXES, RESULT_SUFFIXES

if TYPE_CHECKING:
    from qualrun.instances.problem.result import Result

_STANDARD_INPUT = 0


def add_output_options(parser: argparse.ArgumentParser) -> None:
    """Add --out, --plot and --start-at."""
    add = parser.add_argument_group("writing the schedule").add_argument
    add("--out", metavar="FILE", help="a dispatch list (.csv, .xlsx) or the result (.json)")
    add("--plot", metavar="FILE", help="a Gantt chart (.png, .svg, .pdf)")
    add("--start-at", metavar="TIME", help="give both clock times from '2026-03-02 06:00', 06:00 or now")


def check_outputs(args: argparse.Namespace, inputs: Iterable[str | None]) -> None:
    """Refuse, before any solving, an output that cannot be written or that would replace an input.

    It serves any command with an `out` option. The files of --lots and --history need not be in `inputs`.
    """
    given = (*inputs, args.lots, args.history)
    sources = [_STANDARD_INPUT if name == "-" else name for name in given if name is not None]
    for path in (args.out, getattr(args, "plot", None)):
        if path is not None:
            check_not_an_input(path, sources)
            check_writable(path)
    if hasattr(args, "plot"):
        _check_formats(args)


def write_outputs(result: "Result", args: argparse.Namespace) -> None:
    """Write the files that the options ask for."""
    if args.out is None and args.plot is None:
        return
    from qualrun.instances.files.writing.clock import checked_start
    from qualrun.instances.files.writing.formats import write

    start_at = None if args.start_at is None else checked_start(args.start_at)
    if args.out is not None:
        write(result, args.out, start_at=start_at)
    if args.plot is not None:
        result.plot(args.plot, start_at=start_at)


def _check_formats(args: argparse.Namespace) -> None:
    from qualrun.instances.files.writing.clock import checked_start

    has_list = args.out is not None and checked_suffix(args.out, RESULT_SUFFIXES) != ".json"
    if args.plot is not None:
        checked_suffix(args.plot, CHART_SUFFIXES)
    if args.start_at is not None:
        checked_start(args.start_at)
        if not has_list and args.plot is None:
            say("warning: --start-at applies only to a dispatch list (--out) and a chart (--plot)")
