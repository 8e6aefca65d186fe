"""Instances from whatever holds them."""

import weakref
from collections.abc import Iterable
from datetime import datetime

from qualrun.instances.files.cells.source import SourceLike
from qualrun.instances.files.meaning.assembly import assembled
from qualrun.instances.files.meaning.loading import Inputs
from qualrun.instances.files.meaning.lot_fields import PriorityWeights
from qualrun.instances.files.meaning.schedules import read_schedule as read_schedule
from qualrun.instances.files.meaning.tables.choices import (
    ColumnChoice,
    DecimalMark,
    HiddenRows,
    HistoryOrder,
)
from qualrun.instances.files.meaning.tables.selection import Where
from qualrun.instances.files.published.reading import read_published
from qualrun.instances.files.values.stamps import DateOrder
from qualrun.instances.problem.instance import Instance, ThresholdRule
from qualrun.instances.problem.objective import ObjectiveLike
from qualrun.instances.problem.quantities import TimeUnit

_INPUTS: dict[int, Inputs] = {}  # by the identity of the instance, for as long as that lives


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
    routes: SourceLike | None = None,
    routes_sheet: str | None = None,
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
        routes: the steps of each route. A lot then gives its route and its next step.
        routes_sheet: their sheet.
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
    options = dict(locals())
    if read_as is not None:
        return read_published(source, options)
    inputs = Inputs(source, options)
    instance = assembled(inputs)
    _INPUTS[id(instance)] = inputs
    weakref.finalize(instance, _INPUTS.pop, id(instance))
    return instance


def inputs_of(instance: Instance) -> Inputs | None:
    """The tables as they were when `read` made this very instance, from which its variants are made."""
    return _INPUTS.get(id(instance))
