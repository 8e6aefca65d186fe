"""The options of every command that writes a result."""

import argparse
import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING

from qualrun.cli.inputs import table_files
from qualrun.cli.messages import say
from qualrun.instances.files.faults import Faults
from qualrun.instances.files.writing.atomic import check_not_an_input, check_writable, checked_suffix
from qualrun.instances.files.writing.suffixes import CHART_SUFFIXES, RESULT_SUFFIXES

if TYPE_CHECKING:
    from qualrun.instances.problem.instance import Instance
    from qualrun.plan.plan import Plan

_STANDARD_INPUT = 0
_CHART_MB, _JOBS_IN_A_MB = 250, 280  # of a process that solves and then draws


def add_output_options(parser: argparse.ArgumentParser) -> None:
    """Add --out, --plot, --why and --start-at."""
    group = parser.add_argument_group("writing the plan")
    add = group.add_argument
    add(
        "--out",
        action="append",
        metavar="FILE",
        help="a page to print (.html), a dispatch list with a row for each job (.xlsx, .csv), "
        "or the result for a program (.json); may be repeated",
    )
    add("--plot", action="append", metavar="FILE", help="a Gantt chart (.png, .svg, .pdf); may be repeated")
    add(
        "--why",
        action="append",
        metavar="LOT",
        help="say what running this lot next would cost, and which lots would suffer; may be repeated",
    )
    add_start_option(group)


def add_start_option(parser: argparse._ActionsContainer) -> None:
    """Add --start-at."""
    parser.add_argument(
        "--start-at",
        metavar="TIME",
        help="when the plan starts, for clock times and late lots: '2026-03-02 06:00', 06:00 or now. "
        "It is in this computer's time zone unless one follows, as in '06:00 Asia/Taipei'",
    )


def check_outputs(args: argparse.Namespace, inputs: Iterable[str | None]) -> None:
    """Refuse, before any solving, an output that cannot be written or that would replace an input.

    It serves any command with an `out` option. The files of the reading options need not be in `inputs`.
    It also fixes the moment that a --start-at of `now` stands for.
    """
    given = (*inputs, *table_files(args))
    sources = [_STANDARD_INPUT if name == "-" else name for name in given if name is not None]
    lists, charts = [args.out] if isinstance(args.out, str) else args.out or [], getattr(args, "plot", None) or []
    for path in (*lists, *charts, *filter(None, [getattr(args, "proof", None)])):
        check_not_an_input(path, sources)
        check_writable(path)
    if not hasattr(args, "plot"):
        return
    for paths, suffixes in ((lists, RESULT_SUFFIXES), (charts, CHART_SUFFIXES)):
        for path in paths:
            checked_suffix(path, suffixes)
    fix_start(args)


def fix_start(args: argparse.Namespace) -> None:
    """Check --start-at, and fix the moment that `now` stands for."""
    if args.start_at is not None:
        from qualrun.instances.files.start import checked_start

        args.start_at = checked_start(args.start_at)


def check_requests(instance: "Instance", args: argparse.Namespace) -> None:
    """Refuse, before any solving, a file that cannot hold a plan of the instance, or a --why of an unknown lot."""
    from qualrun.instances.files.writing.capacity import check_capacity
    from qualrun.plan.why import checked_lot

    for lot in args.why or ():
        checked_lot(instance, lot)
    for path in args.out or ():
        check_capacity(instance, path)
    _check_memory(instance, args)


def _check_memory(instance: "Instance", args: argparse.Namespace) -> None:
    """Warn if drawing the plan would take the process past --memory."""
    from qualrun.cli.options import method_arguments
    from qualrun.instances.problem.errors import QualrunWarning

    memory = str(method_arguments(args).get("memory", "")) if "method" in args else ""
    needed = _CHART_MB + instance.jobs // _JOBS_IN_A_MB
    draws = args.plot or any(str(path).lower().endswith(".html") for path in args.out or ())
    if draws and memory.isdecimal() and int(memory) < needed:
        message = (
            f"the memory limit of {int(memory):,} MB may not be kept: the plan's chart needs about {needed:,} MB"
        )
        warnings.warn(QualrunWarning(message, "memory-too-small"), stacklevel=2)


def say_notes(instance: "Instance") -> None:
    """Say what the reader passed over."""
    from qualrun.instances.problem.instance import origin_of

    origin = origin_of(instance)
    for note in origin.notes if origin else ():
        say(f"note: {note}")


def write_outputs(plan: "Plan", args: argparse.Namespace) -> None:
    """Write the files that the options ask for. One that fails does not hold up the others."""
    faults = Faults()
    for path in args.out or ():
        from qualrun.writing import write

        with faults.catching():
            write(plan, path)
    for path in args.plot or ():
        from qualrun.charts.figure import plot_plan

        with faults.catching():
            plot_plan(plan, path)
    faults.raise_any()
