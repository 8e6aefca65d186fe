"""The options of every command that reads an instance."""

import argparse
from typing import TYPE_CHECKING

from qualrun.instances.problem.errors import InputError

if TYPE_CHECKING:
    from qualrun.instances.problem.instance import Instance
    from qualrun.instances.problem.schedule import Schedule

_PASSED_ON = (
    *("sheet", "lots", "lots_sheet", "history", "history_sheet"),
    *("set_up_for", "threshold_rule", "time_unit", "decimal", "encoding"),
)


def add_instance_options(parser: argparse.ArgumentParser, *, schedule: bool = False) -> None:
    """Add the options that say how to read an instance, and a `schedule` if the command takes one.

    The command adds the file arguments itself.
    """
    add = parser.add_argument_group("reading (CSV, TSV, xlsx, xls, ods or JSON)").add_argument
    add("--sheet", metavar="NAME", help="the sheet of families (default: the one that has their headings)")
    add(
        "--column",
        action="append",
        metavar="KEY=HEADING",
        help="the heading of a column, as in setup=Changeover; may be repeated. The keys: family, jobs, "
        "processing, setup, qual_run, threshold, since, lot, time",
    )
    add("--lots", metavar="FILE", help="a row for each waiting lot, with its id and family")
    add("--lots-sheet", metavar="NAME", help="the sheet of lots, in --lots or else beside the families")
    add("--history", metavar="FILE", help="the families of the last jobs run, the latest last")
    add("--history-sheet", metavar="NAME", help="its sheet, in --history or else beside the families")
    if schedule:
        add("--schedule-sheet", metavar="NAME", help="the sheet of the schedule")
    add("--set-up-for", metavar="FAMILY", help="the family that the machine is set up for")
    add(
        "--threshold-rule",
        choices=("exceeds", "reaches"),
        help="a qual-run is due when the count of other jobs exceeds (the default) or reaches the threshold",
    )
    add("--time-unit", choices=("s", "min", "h", "d"), help="the unit of times that state none")
    add("--decimal", choices=("point", "comma"), help="the decimal mark, where 1,250 leaves it in doubt")
    add("--encoding", metavar="NAME", help="of text files, such as cp1251 (default: detected)")


def read_instance(source: str, args: argparse.Namespace) -> "Instance":
    """Read the file `source`, or standard input for `-`, as the options say."""
    from qualrun.instances.files.meaning.reading import read

    return read(source, columns=_columns(args), **{key: getattr(args, key) for key in _PASSED_ON})


def read_given_schedule(source: str, instance: "Instance", args: argparse.Namespace) -> "Schedule":
    """Read the schedule in the file `source`, or on standard input for `-`, as the options say."""
    from qualrun.instances.files.meaning.reading import read_schedule

    if source == "-" and "-" in (args.file, args.lots, args.history):
        raise InputError("standard input (-) can hold only one of the inputs")
    options = {"sheet": args.schedule_sheet, "columns": _columns(args), "encoding": args.encoding}
    return read_schedule(source, instance, **options)


def _columns(args: argparse.Namespace) -> dict[str, list[str]]:
    columns: dict[str, list[str]] = {}
    for choice in args.column or ():
        key, _, heading = choice.partition("=")
        if not heading.strip():
            raise InputError(f"--column takes KEY=HEADING, as in setup=Changeover, not {choice!r}")
        columns.setdefault(key.strip().lower().replace("-", "_"), []).append(heading)
    return columns
