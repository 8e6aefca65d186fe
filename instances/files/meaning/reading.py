"""Instances from whatever holds them."""

import gc
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from typing import Any, get_args

from qualrun.instances.files.cells.source import SourceLike
from qualrun.instances.files.faults import recording
from qualrun.instances.files.meaning.assembly import Assembly
from qualrun.instances.files.meaning.lot_fields import PriorityWeights, checked_weights
from qualrun.instances.files.meaning.schedules import read_schedule as read_schedule
from qualrun.instances.files.meaning.tables.choices import (
    Choices,
    ColumnChoice,
    DecimalMark,
    HiddenRows,
    HistoryOrder,
    check_choice,
    texts_in,
)
from qualrun.instances.files.meaning.tables.selection import Selection, Where
from qualrun.instances.files.published.reading import read_published
from qualrun.instances.files.start import checked_start
from qualrun.instances.files.values.stamps import DateOrder
from qualrun.instances.problem.instance import Instance, ThresholdRule
from qualrun.instances.problem.objective import Objective, ObjectiveLike
from qualrun.instances.problem.quantities import TimeUnit


def read(
    source: SourceLike,
    *,
    read_as: str | None = None,
    sheet: str | None = None,
    columns: ColumnChoice | None = None,
    lots: SourceLike | None = None,
    lots_sheet: str | None = None,
    history: SourceLike | None = None,
    history_sheet: str | None = None,
    machines: int | SourceLike | None = None,
    machines_sheet: str | None = None,
    times: SourceLike | None = None,
    times_sheet: str | None = None,
    setups: SourceLike | None = None,
    setups_sheet: str | None = None,
    maintenance: SourceLike | None = None,
    maintenance_sheet: str | None = None,
    objective: ObjectiveLike | None = None,
    priority_weights: PriorityWeights | None = None,
    hold: str | Iterable[str] | None = None,
    where: Where | None = None,
    order_by: str | Iterable[str] | None = None,
    keep_going: bool = False,
    set_up_for: str | None = None,
    threshold_rule: ThresholdRule | None = None,
    time_unit: TimeUnit | None = None,
    start_at: datetime | str | None = None,
    decimal: DecimalMark | None = None,
    date_order: DateOrder | None = None,
    history_order: HistoryOrder | None = None,
    hidden_rows: HiddenRows | None = None,
    ignore: str | Iterable[str] | None = None,
    encoding: str | None = None,
    strict: bool = False,
) -> Instance:
    """An instance from its tables. Each is a path, `-`, an open file, a DataFrame or a list of dicts.

    One InputError lists every fault. A QualrunWarning tells of what could change the answer, and `check` of
    everything. Each keyword is the flag of the same name.

    Args:
        source: the table of families, or an instance JSON.
        read_as: the format of a public benchmark file, such as "fjsp", which `source` then is.
        sheet: its sheet in a workbook. Another table's sheet, given alone, is looked for in the same workbook.
        columns: headings by key, as in `{"setup": "Changeover"}`.
        lots: the waiting lots, which supply the job counts.
        lots_sheet: their sheet.
        history: the jobs that have run, which give each tool its state.
        history_sheet: its sheet.
        machines: a group of tools, as a number, a table or Machine objects.
        machines_sheet: their sheet.
        times: processing times by tool and family, as rows or as a matrix.
        times_sheet: their sheet.
        setups: setup times from one family to another, as rows or as a matrix.
        setups_sheet: their sheet.
        maintenance: the windows in which tools are down.
        maintenance_sheet: their sheet.
        objective: a measure, "balanced", or weights such as `{"tardiness": 3, "flow_time": 1}`.
        priority_weights: a weight for each of the lots' priorities, as in `{"Hot": 8, "*": 1}`.
        hold: lots to leave out.
        where: the rows to keep, as in `{"status": "Waiting"}` or `["status!=HOLD", "priority<3"]`.
        order_by: columns by which each family's lots are ordered.
        keep_going: whether lots that cannot be planned are listed and left out, and an empty queue is taken.
        set_up_for: the family that the only machine is set up for.
        threshold_rule: whether a qual-run is needed when the count "exceeds" or "reaches" the threshold.
        time_unit: the unit of times that state none.
        start_at: the moment that is time zero.
        decimal: "point" or "comma", where the cells leave it in doubt.
        date_order: "dmy", "mdy" or "ymd", likewise.
        history_order: "oldest-first" or "newest-first", to go by the history's rows and not by its stamps.
        hidden_rows: "keep" or "skip" those that a workbook hides.
        ignore: columns and sheets that do not matter.
        encoding: that of text files, if it is not to be detected.
        strict: whether a warning is an error.
    """
    options, weights = dict(locals()), checked_weights(priority_weights)
    if read_as is not None:
        return read_published(source, options)
    has_lots, has_times, has_history = (
        options[key] is not None or options[f"{key}_sheet"] is not None for key in ("lots", "times", "history")
    )
    hold, order_by = texts_in(hold), texts_in(order_by)
    with recording(strict=strict) as remarks, without_collections():
        tables = begin_reading(source, options)
        catching = tables.faults.catching
        with catching():
            supplied = ["jobs"] * has_lots + ["processing"] * has_times
            tables.add_families(sheet, supplied, is_alone=not has_lots and not has_history)
        with catching():
            has_own = bool(tables.options.get("lots")) and (keep_going or (has_history and start_at is not None))
            tables.add_lots((lots, lots_sheet), hold, is_needed=bool(hold or order_by or weights or has_own))
        with catching():
            tables.add_machines((machines, machines_sheet))
        if not tables.families.names:
            tables.faults.raise_any()
        with catching():
            tables.add_tool_times((times, times_sheet))
        with catching():
            tables.add_setups((setups, setups_sheet))
        with catching():
            tables.add_maintenance((maintenance, maintenance_sheet))
        tables.settle_tools()
        with catching():
            tables.add_history((history, history_sheet))
        with catching():
            tables.finish_lots(order_by, weights)
        return tables.instance(set_up_for, remarks)


def begin_reading(source: SourceLike, options: Mapping[str, Any]) -> Assembly:
    """Check those keywords of `read` that hold for all tables, and open the source."""
    get = options.get
    check_choice("threshold rule", get("threshold_rule"), get_args(ThresholdRule))
    check_choice("time unit", get("time_unit"), get_args(TimeUnit))
    objective = None if get("objective") is None else Objective(options["objective"])
    choices = Choices(
        get("columns"),
        texts_in(get("ignore")),
        get("hidden_rows"),
        get("decimal"),
        get("date_order"),
        get("history_order"),
        start_at=None if get("start_at") is None else checked_start(options["start_at"]),
        time_unit=get("time_unit"),
        keeps_going=bool(get("keep_going")),
    )
    tables = Assembly(source, choices, Selection(get("where")), get("encoding"))
    own = tables.options
    own["threshold_rule"] = get("threshold_rule") or own.get("threshold_rule", "exceeds")
    own["time_unit"] = own.get("time_unit", get("time_unit"))
    check_choice(f"time unit in {tables.main.name}:", own["time_unit"], get_args(TimeUnit))
    own["objective"] = objective or own.get("objective", "makespan")
    choices.measures = () if own["objective"] == "makespan" else tuple(own["objective"])
    return tables


@contextmanager
def without_collections() -> Iterator[None]:
    """Pause the garbage collector, which would search a long table for cycles again and again as it grows."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
