"""The options of every command that reads an instance."""

import argparse
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from typing import TYPE_CHECKING, Any

from qualrun.instances.files.faults import refusal
from qualrun.instances.files.meaning.fields import KEYS
from qualrun.instances.files.meaning.schema import MACHINES, TABLES
from qualrun.instances.problem.errors import InputError, QualrunWarning

if TYPE_CHECKING:
    from qualrun.instances.files.meaning.loading import Inputs
    from qualrun.instances.files.meaning.stream import Stream
    from qualrun.instances.problem.instance import Instance
    from qualrun.instances.problem.schedule import Schedule


def add_instance_options(parser: argparse.ArgumentParser, *, schedule: bool = False) -> None:
    """Add the options that say how to read an instance, and a `schedule` if the command takes one.

    The command adds the file arguments itself.
    """
    add = parser.add_argument_group("the tables (CSV, TSV, xlsx, xls, ods or JSON)").add_argument
    add(
        "--read-as",
        metavar="FORMAT",
        help="read a public benchmark file instead: fjsp, hfsp, nwfsp, jsp, jsp-twt, cjs, wtsds, wt:NUMBER or pwt",
    )
    add("--sheet", metavar="NAME", help="the sheet of families (default: the one that has their headings)")
    for layout in TABLES:
        add(f"--{layout.name}", metavar="N|FILE" if layout is MACHINES else "FILE", help=layout.help)
        add(layout.sheet_option, metavar="NAME", help=f"its sheet, in --{layout.name} or else beside the families")
    if schedule:
        add("--schedule-sheet", metavar="NAME", help="the sheet of the schedule")
    add("--set-up-for", metavar="FAMILY", help="the family that the machine is set up for at the start")
    add(
        "--threshold-rule",
        choices=("exceeds", "reaches"),
        help="a qual-run is needed when the count of other jobs exceeds (the default) or reaches the threshold",
    )

    add = parser.add_argument_group("what counts").add_argument
    add(
        "--objective",
        metavar="MEASURES",
        help="makespan (the default), tardiness, flow_time, lost_time or queue_time_excess; a sum with weights, "
        "as in tardiness=3,flow_time=1; or balanced, the weights for daily use",
    )
    add(
        "--priority-weights",
        action="append",
        metavar="PRIORITY=WEIGHT",
        help="the weight of the lots of each priority, as in 1=8,2=4,*=1 or Hot=10,Normal=1",
    )

    add = parser.add_argument_group("choosing the lots (each flag may be repeated)").add_argument
    add(
        "--keep-going",
        action="store_true",
        help="list the lots that cannot be planned and plan the rest; take an empty queue, and only warn of a held "
        "or hot lot that has left",
    )
    add("--hold", action="append", metavar="LOT,LOT", help="leave these lots out")
    add(
        "--where",
        action="append",
        metavar="COLUMN=VALUE",
        help="keep only such lots, as in status=Waiting,Ready, status!=HOLD or priority<3; "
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
        help=f"the heading of a column, as in setup=Changeover; may be repeated. The keys: {', '.join(KEYS)}",
    )
    add(
        "--ignore",
        action="append",
        metavar="NAME",
        help="a column or sheet that does not matter, or one table's column, as in lots.Owner; may be repeated",
    )
    add("--strict", action="store_true", help="make any warning an error")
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
    """Read the file `source`, or standard input for `-`, as the options say, and with the edits of --change."""
    from qualrun.instances.files.meaning.assembly import assembled
    from qualrun.instances.files.meaning.edits import Edits
    from qualrun.instances.files.meaning.reading import read

    if changes := getattr(args, "change", None):
        return for_the_method(assembled(inputs_in(source, args), Edits(changes)), args)
    return for_the_method(copy(read(source, **reading_options(args))), args)  # a copy keeps no tables in memory


def inputs_in(source: str, args: argparse.Namespace) -> "Inputs":
    """The tables that the options name, to be edited. A public benchmark file is edited as its instance JSON."""
    from qualrun.instances.files.meaning.documents import instance_to_dict
    from qualrun.instances.files.meaning.loading import Inputs
    from qualrun.instances.files.meaning.reading import read

    options = reading_options(args)
    return Inputs(instance_to_dict(read(source, **options)), {}) if args.read_as else Inputs(source, options)


def read_given_stream(source: str, args: argparse.Namespace) -> "Stream":
    """Read the families in `source`, with the rows of --history as lots that arrive."""
    from qualrun.instances.files.meaning.stream import read_stream

    return read_stream(source, **reading_options(args))


def read_instance_and_schedule(source: str, schedule: str, args: argparse.Namespace) -> "tuple[Instance, Schedule]":
    """Where nothing else gives the jobs, a schedule with arrival times is a history, and its rows are the lots."""
    from qualrun.instances.files.meaning.stream import is_stream, read_stream

    options = reading_options(args)
    is_alone = all(options[key] is None for key in ("lots", "lots_sheet", "history", "history_sheet"))
    if is_alone and "-" not in (source, schedule) and is_stream(source, schedule, args.schedule_sheet, options):
        stream = read_stream(source, **options | {"history": schedule, "history_sheet": args.schedule_sheet})
        args.start_at = stream.start_at
        return stream.instance, stream.schedule()
    instance = read_instance(source, args)
    return instance, read_given_schedule(schedule, instance, args)


@contextmanager
def strictly(args: argparse.Namespace) -> Iterator[None]:
    """Under --strict, a warning ends the block as an error. Only `check --save` goes on."""
    if not getattr(args, "strict", False) or getattr(args, "save", None):
        yield
        return
    with warnings.catch_warnings():
        warnings.simplefilter("error", QualrunWarning)
        try:
            yield
        except QualrunWarning as warning:
            raise refusal([warning]) from None


def table_files(args: argparse.Namespace) -> list[str]:
    """The files that the options name, which no output may replace."""
    return [name for layout in TABLES if (name := getattr(args, layout.name, None)) is not None]


def reading_defaults() -> dict[str, Any]:
    """Each option of `add_instance_options`, with its default."""
    add_instance_options(parser := argparse.ArgumentParser())
    return vars(parser.parse_args([]))


def reading_options(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords of `read` that the flags stand for."""
    options = {key: getattr(args, key) for key in reading_defaults() if key != "column"}
    ignore = list(args.ignore or ())
    if getattr(args, "schedule_sheet", None) and args.schedule_sheet not in options.values():
        ignore.append(args.schedule_sheet)  # it is read later, as the schedule
    return options | {"columns": _columns(args), "ignore": ignore, "start_at": getattr(args, "start_at", None)}


def for_the_method(instance: "Instance", args: argparse.Namespace) -> "Instance":
    """The instance without the columns that --method cannot take. The default method heeds them all."""
    from qualrun.cli.fallback import fitted
    from qualrun.compare.planning.methods import DEFAULT_METHOD, METHODS

    method = METHODS.get(getattr(args, "method", ""))
    if method is None or method.name == DEFAULT_METHOD:
        return instance
    return fitted(instance, method.takes, method.name)


def read_given_schedule(source: str, instance: "Instance", args: argparse.Namespace) -> "Schedule":
    """Read the schedule in the file `source`, or on standard input for `-`, as the options say."""
    from qualrun.instances.files.meaning.schedules import read_schedule

    if source == "-" and "-" in (args.file, *table_files(args)):
        raise InputError("standard input (-) can hold only one of the inputs")
    options = {"sheet": args.schedule_sheet, "columns": _columns(args), "encoding": args.encoding}
    options |= {key: getattr(args, key) for key in ("hidden_rows", "start_at", "date_order")}
    return read_schedule(source, instance, **options)


def _columns(args: argparse.Namespace) -> dict[str, list[str]]:
    columns: dict[str, list[str]] = {}
    for choice in args.column or ():
        key, _, heading = choice.partition("=")
        if not heading.strip():
            raise InputError(f"--column takes KEY=HEADING, as in setup=Changeover, not {choice!r}")
        columns.setdefault(key.strip().lower().replace("-", "_"), []).append(heading)
    return columns
