"""The options of every command that reads an instance."""

import argparse
from typing import TYPE_CHECKING

from qualrun.instances.problem.errors import InputError

if TYPE_CHECKING:
    from qualrun.instances.problem.instance import Instance
    from qualrun.instances.problem.schedule import Schedule

_PASSED_ON = (
    *("sheet", "lots", "lots_sheet", "history", "history_sheet", "machines", "machines_sheet", "set_up_for"),
    *("threshold_rule", "hold", "where", "order_by", "time_unit", "decimal", "date_order", "history_order"),
    *("hidden_rows", "encoding"),
)


def add_instance_options(parser: argparse.ArgumentParser, *, schedule: bool = False) -> None:
    """Add the options that say how to read an instance, and a `schedule` if the command takes one.

    The command adds the file arguments itself.
    """
    add = parser.add_argument_group("the tables (CSV, TSV, xlsx, xls, ods or JSON)").add_argument
    add("--sheet", metavar="NAME", help="the sheet of families (default: the one that has their headings)")
    add("--lots", metavar="FILE", help="a row for each waiting lot, with its id and family")
    add("--lots-sheet", metavar="NAME", help="the sheet of lots, in --lots or else beside the families")
    add(
        "--history",
        metavar="FILE",
        help="the last jobs run, which show what is still qualified: a row for each, with its family, and "
        "perhaps its time stamp and tool",
    )
    add("--history-sheet", metavar="NAME", help="its sheet, in --history or else beside the families")
    add(
        "--machines",
        metavar="N|FILE",
        help="plan a group of tools: their number, or a table with each one's name, when it is free, "
        "what it is set up for and what it cannot run",
    )
    add("--machines-sheet", metavar="NAME", help="its sheet, in --machines or else beside the families")
    if schedule:
        add("--schedule-sheet", metavar="NAME", help="the sheet of the schedule")
    add("--set-up-for", metavar="FAMILY", help="the family that the machine is set up for at the start")
    add(
        "--threshold-rule",
        choices=("exceeds", "reaches"),
        help="a qual-run is due when the count of other jobs exceeds (the default) or reaches the threshold",
    )

    add = parser.add_argument_group("choosing the lots (each flag may be repeated)").add_argument
    add("--hold", action="append", metavar="LOT,LOT", help="leave these lots out")
    add(
        "--where",
        action="append",
        metavar="COLUMN=VALUE",
        help="keep only such lots, as in status=Waiting,Ready or status!=HOLD; "
        "a tool, as in tool=FUR01, is chosen in the history too",
    )
    add(
        "--order-by",
        action="append",
        metavar="COLUMN",
        help="order each family's lots by a column, lowest first; also COLUMN:desc, or COLUMN=Hot,High,Normal",
    )

    add = parser.add_argument_group("settling a doubt (a message names the flag when one is needed)").add_argument
    add(
        "--column",
        action="append",
        metavar="KEY=HEADING",
        help="the heading of a column, as in setup=Changeover; may be repeated. The keys: family, jobs, "
        "processing, setup, qual_run, threshold, since, valid_for, age, lot, due, time, position, machine, "
        "free_at, set_up_for, cannot_run, can_run",
    )
    add("--ignore", action="append", metavar="NAME", help="a column or sheet that does not matter; may be repeated")
    add("--time-unit", choices=("s", "min", "h", "d"), help="the unit of times that state none")
    add("--decimal", choices=("point", "comma"), help="the decimal mark, where 1,250 leaves it in doubt")
    add("--date-order", choices=("dmy", "mdy", "ymd"), help="the order of day, month and year in 03/04/26")
    add(
        "--history-order",
        choices=("oldest-first", "newest-first"),
        help="go by the order of the history's rows, and not by its time stamps",
    )
    add("--hidden-rows", choices=("keep", "skip"), help="what to do with rows that a workbook hides")
    add("--encoding", metavar="NAME", help="of text files, such as cp1251 (default: detected)")


def read_instance(source: str, args: argparse.Namespace) -> "Instance":
    """Read the file `source`, or standard input for `-`, as the options say."""
    from qualrun.instances.files.meaning.reading import read

    options = {key: getattr(args, key) for key in _PASSED_ON}
    ignore = list(args.ignore or ())
    if getattr(args, "schedule_sheet", None) and args.schedule_sheet not in options.values():
        ignore.append(args.schedule_sheet)  # it is read later, as the schedule
    return read(source, columns=_columns(args), ignore=ignore, start_at=getattr(args, "start_at", None), **options)


def read_given_schedule(source: str, instance: "Instance", args: argparse.Namespace) -> "Schedule":
    """Read the schedule in the file `source`, or on standard input for `-`, as the options say."""
    from qualrun.instances.files.meaning.schedules import read_schedule

    if source == "-" and "-" in (args.file, args.lots, args.history, args.machines):
        raise InputError("standard input (-) can hold only one of the inputs")
    options = {"sheet": args.schedule_sheet, "columns": _columns(args), "encoding": args.encoding}
    return read_schedule(source, instance, hidden_rows=args.hidden_rows, **options)


def _columns(args: argparse.Namespace) -> dict[str, list[str]]:
    columns: dict[str, list[str]] = {}
    for choice in args.column or ():
        key, _, heading = choice.partition("=")
        if not heading.strip():
            raise InputError(f"--column takes KEY=HEADING, as in setup=Changeover, not {choice!r}")
        columns.setdefault(key.strip().lower().replace("-", "_"), []).append(heading)
    return columns
