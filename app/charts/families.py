"""The chart of one machine: a lane for each family, the same for one batch a family, and the counters."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from qualrun.charts import canvas, counters, gantt
from qualrun.charts.canvas import Chart, label
from qualrun.charts.time_axis import TimeAxis
from qualrun.instances.files.writing.clock import Clock
from qualrun.instances.problem.instance import Ints, features_of
from qualrun.instances.problem.schedule import Schedule, ledger_of, spans_of
from qualrun.plan.plan import Plan, clock_of
from qualrun.plan.wording import costs_of, method_of

_MOST_IN_DETAIL = 12  # families that get a lane in both schedules, and a counter over time
_MOST_LANES = 50
_LANES_OF_AN_OPENING = 20
_MOST_BATCHES = 300


class _View(NamedTuple):
    """The schedules, and how much of them the bars show."""

    schedule: Schedule
    baseline: Schedule
    families: Ints  # all that have jobs, in the order in which they start
    lanes: Ints
    batches: int
    end: int  # in ticks
    whole_end: int
    time: TimeAxis  # for the bars
    clock: Clock | None

    @property
    def is_whole(self) -> bool:
        return self.batches == len(ledger_of(self.schedule).jobs)

    @property
    def in_detail(self) -> bool:
        return self.is_whole and len(self.families) <= _MOST_IN_DETAIL


def single_figure(plan: Plan, width: float, *, with_counters: bool) -> Chart:
    """The panels one below the other. Counts do not explain a limit in time, so there they are left out."""
    view = _view(plan)
    with_counters = with_counters and not features_of(plan.result.instance)
    lanes = max(len(view.lanes), 2)
    if view.in_detail:
        heights = [0.24 * lanes, 0.24 * lanes, *[0.42] * (len(view.lanes) * with_counters)]
    else:
        heights = [0.15 * lanes + 0.4, 0.7, *([] if view.is_whole else [0.6, 0.6]), *[1.9] * with_counters]
    margins = 1.5 + 0.1 * len(heights) + (0 if view.is_whole else 0.5)
    margins += with_counters * (0.7 if view.in_detail else 1.4)
    figure = Chart(figsize=(width, sum(heights) + margins), layout="constrained")
    panels = iter(figure.subplots(len(heights), height_ratios=heights))
    _add_schedules(panels, view, label(method_of(plan.result)))
    if not view.is_whole:
        _add_overview(panels, view)
    if with_counters:
        _add_counters(panels, view)
    _add_legend(figure, view, with_counters)
    return figure


def _view(plan: Plan) -> _View:
    schedule, baseline = plan.result.schedule, plan.baseline
    order = ledger_of(schedule).family
    firsts = np.sort(np.unique(order, return_index=True)[1])
    batches = min(len(order) if len(firsts) <= _MOST_LANES else int(firsts[_LANES_OF_AN_OPENING]), _MOST_BATCHES)
    ends = spans_of(schedule)[1]
    whole_end = int(max(ends.max(initial=0), spans_of(baseline)[1].max(initial=0)))
    end = whole_end if batches == len(order) else int(ends[batches - 1])
    lanes, time = order[firsts[firsts < batches]], TimeAxis(schedule.instance, clock_of(plan), end)
    return _View(schedule, baseline, order[firsts], lanes, batches, end, whole_end, time, clock_of(plan))


def _add_schedules(panels: Iterator[Axes], view: _View, method: str) -> None:
    own, plain = next(panels), next(panels)
    part = "" if view.is_whole else f"; the first {view.batches} of {len(ledger_of(view.schedule).jobs):,} batches"
    gantt.draw_lanes(own, view.schedule, view.lanes, view.batches, view.time)
    own.set_title(f"Schedule by {method}: overhead {costs_of(view.schedule)}{part}")
    if view.in_detail:
        gantt.draw_lanes(plain, view.baseline, view.lanes, len(ledger_of(view.baseline).jobs), view.time)
    else:
        gantt.draw_one_lane(plain, view.baseline, view.end, view.time)
    stretch = "" if view.is_whole else "; the same stretch of time"
    plain.set_title(f"One batch a family: overhead {costs_of(view.baseline)}{stretch}")
    view.time.draw(own, view.end, labelled=False)
    view.time.draw(plain, view.end)
    if view.is_whole:  # the distance from a schedule's end to this line is its saving
        for axes in (own, plain):
            axes.axvline(
                float(view.time.at(spans_of(view.schedule)[1].max(initial=0))), color="grey", linewidth=0.8
            )


def _add_overview(panels: Iterator[Axes], view: _View) -> None:
    own, plain = next(panels), next(panels)
    time = TimeAxis(view.schedule.instance, view.clock, view.whole_end)
    own.set_title("From start to end: the share of the machine's time")
    gantt.draw_shares(own, view.schedule, "schedule", time)
    gantt.draw_shares(plain, view.baseline, "one batch", time)
    time.draw(own, view.whole_end, labelled=False)
    time.draw(plain, view.whole_end)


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


def _add_legend(figure: Figure, view: _View, with_counters: bool) -> None:
    lines = view.in_detail
    marks = [
        Line2D([], [], color=canvas.COUNTER, marker="" if lines else "o", ls="-" if lines else "", label="count"),
        Line2D([], [], color=canvas.QUAL_RUN, marker="D", linestyle="", label="count that forces a qual-run"),
        Line2D([], [], color=canvas.SETUP, marker="" if lines else "_", ls="--" * lines, lw=0.8, label="threshold"),
    ]
    handles = [*gantt.legend_of_bars(), *marks * with_counters]
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles))
