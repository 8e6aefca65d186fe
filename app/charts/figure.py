"""The chart of a result: its Gantt chart, the grouped schedule's, and the counters."""

import os
import warnings
from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from qualrun.charts import canvas, counters, gantt
from qualrun.charts.canvas import Chart, TimeAxis, label
from qualrun.instances.files.faults import warn
from qualrun.instances.files.writing.atomic import check_not_an_input, checked_suffix, replacing
from qualrun.instances.files.writing.suffixes import CHART_SUFFIXES
from qualrun.instances.problem.instance import Ints, sources_of
from qualrun.instances.problem.result import Result
from qualrun.instances.problem.schedule import Schedule, ledger_of, spans_of
from qualrun.instances.problem.summary import grouped_schedule, headline, method_of, with_unit

_WIDTH = 11.0
_MOST_IN_DETAIL = 12  # families that get a lane in both schedules, and a counter over time
_MOST_LANES = 50
_LANES_OF_AN_OPENING = 20
_MOST_BATCHES = 300


class _View(NamedTuple):
    """The schedules, and how much of them the bars show."""

    schedule: Schedule
    grouped: Schedule
    families: Ints  # all that have jobs, in the order in which they start
    lanes: Ints
    batches: int
    end: int  # in ticks
    whole_end: int
    time: TimeAxis

    @property
    def is_whole(self) -> bool:
        return self.batches == len(ledger_of(self.schedule).jobs)

    @property
    def in_detail(self) -> bool:
        return self.is_whole and len(self.families) <= _MOST_IN_DETAIL


def plot(result: Result, path: str | os.PathLike[str] | None, start_at: datetime | str | None) -> Figure:
    """Draw the chart, and save it if there is a path."""
    if path is not None:
        checked_suffix(path, CHART_SUFFIXES)
        check_not_an_input(path, sources_of(result.instance))
    with mpl.rc_context(canvas.style()):
        figure = _figure(result, _view(result.schedule, start_at))
        if path is not None:
            _save(figure, path)
    return figure


def _view(schedule: Schedule, start_at: datetime | str | None) -> _View:
    grouped, order = grouped_schedule(schedule.instance), ledger_of(schedule).family
    firsts = np.sort(np.unique(order, return_index=True)[1])
    batches = min(len(order) if len(firsts) <= _MOST_LANES else int(firsts[_LANES_OF_AN_OPENING]), _MOST_BATCHES)
    ends = spans_of(schedule)[1]
    whole_end = int(max(ends.max(initial=0), spans_of(grouped)[1].max(initial=0)))
    end = whole_end if batches == len(order) else int(ends[batches - 1])
    lanes = order[firsts[firsts < batches]]
    return _View(schedule, grouped, order[firsts], lanes, batches, end, whole_end, TimeAxis(schedule, start_at))


def _figure(result: Result, view: _View) -> Figure:
    lanes = max(len(view.lanes), 2)
    if view.in_detail:
        heights = [0.24 * lanes, 0.24 * lanes, *[0.42] * len(view.lanes)]
    else:
        heights = [0.15 * lanes + 0.4, 0.7, *([] if view.is_whole else [0.6, 0.6]), 1.9]
    margins = 2.2 + 0.1 * len(heights) + (0 if view.in_detail else 0.7 if view.is_whole else 1.2)
    figure = Chart(figsize=(_WIDTH, sum(heights) + margins), layout="constrained")
    panels = iter(figure.subplots(len(heights), height_ratios=heights))
    name = f"{label(result.instance.name, 40)}: " if result.instance.name else ""
    figure.suptitle(name + headline(result), x=0.01, ha="left", fontsize=11, fontweight="bold")
    _add_schedules(panels, view, label(method_of(result)))
    if not view.is_whole:
        _add_overview(panels, view)
    _add_counters(panels, view)
    _add_legend(figure, view)
    return figure


def _add_schedules(panels: Iterator[Axes], view: _View, method: str) -> None:
    own, plain = next(panels), next(panels)
    part = "" if view.is_whole else f"; the first {view.batches} of {len(ledger_of(view.schedule).jobs):,} batches"
    gantt.draw_lanes(own, view.schedule, view.lanes, view.batches, view.time)
    own.set_title(f"Schedule by {method}: {_costs(view.schedule)}{part}")
    if view.in_detail:
        gantt.draw_lanes(plain, view.grouped, view.lanes, len(view.lanes), view.time)
    else:
        gantt.draw_one_lane(plain, view.grouped, view.end, view.time)
    plain.set_title(f"Grouped: {_costs(view.grouped)}{'' if view.is_whole else '; the same stretch of time'}")
    view.time.draw(own, view.end, labelled=False)
    view.time.draw(plain, view.end)
    if view.is_whole:  # the distance from a schedule's end to this line is its saving
        for axes in (own, plain):
            axes.axvline(
                float(view.time.at(spans_of(view.schedule)[1].max(initial=0))), color="grey", linewidth=0.8
            )


def _add_overview(panels: Iterator[Axes], view: _View) -> None:
    own, plain = next(panels), next(panels)
    own.set_title("From start to end: the share of the machine's time")
    gantt.draw_shares(own, view.schedule, "schedule", view.time)
    gantt.draw_shares(plain, view.grouped, "grouped", view.time)
    view.time.draw(own, view.whole_end, labelled=False)
    view.time.draw(plain, view.whole_end)


def _add_counters(panels: Iterator[Axes], view: _View) -> None:
    rule = view.schedule.instance.threshold_rule
    due = f"a qual-run is due when it {rule} the threshold"
    if not view.in_detail:
        axes = next(panels)
        counters.draw_peaks(axes, view.schedule, view.families)
        axes.set_title(f"Each family's highest count of other jobs since its last one: {due}")
        return
    for place, (axes, row) in enumerate(zip(panels, view.lanes.tolist(), strict=True), 1):
        counters.draw_course(axes, view.schedule, row, view.time)
        view.time.draw(axes, view.end, labelled=place == len(view.lanes))
        axes.tick_params(bottom=place == len(view.lanes))
        if place == 1:
            axes.set_title(f"Each family's count of other jobs since its last one: {due}")


def _add_legend(figure: Figure, view: _View) -> None:
    lines = view.in_detail
    handles = [
        Patch(color=canvas.PROCESSING, label="jobs"),
        Patch(color=canvas.SETUP, label="setup"),
        Patch(color=canvas.QUAL_RUN, label="qual-run"),
        Line2D([], [], color=canvas.COUNTER, marker="" if lines else "o", ls="-" if lines else "", label="count"),
        Line2D([], [], color=canvas.QUAL_RUN, marker="D", linestyle="", label="count that forces a qual-run"),
        Line2D(
            [],
            [],
            color=canvas.SETUP,
            marker="" if lines else "_",
            ls="--" if lines else "",
            lw=0.8,
            label="threshold",
        ),
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles))


def _costs(schedule: Schedule) -> str:
    overhead = with_unit(schedule.overhead, schedule.instance)
    return f"overhead {overhead} (setups: {schedule.setups:,}, qual-runs: {schedule.qual_runs:,})"


def _save(figure: Figure, path: str | os.PathLike[str]) -> None:
    """Save the figure, with one warning in place of one for each missing glyph."""
    with replacing(path) as temporary, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure.savefig(temporary, dpi=canvas.DPI)
    others = [str(warning.message) for warning in caught if "missing from" not in str(warning.message)]
    if len(others) < len(caught) and temporary.suffix.lower() != ".svg":
        warn(f"{path}: no installed font has all the names' characters; install Noto Sans CJK, or write SVG")
    for message in dict.fromkeys(others):
        warn(f"{path}: {message}")
