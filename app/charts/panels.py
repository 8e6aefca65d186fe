"""The panels of a plan's chart: its Gantt chart, that of the baseline, and on one machine the counters."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from qualrun.charts import canvas, counters
from qualrun.charts.canvas import Chart
from qualrun.charts.gantt import MOST_BARS, Gantt, has_a_bar_for_each_job, legend_of
from qualrun.charts.time_axis import TimeAxis
from qualrun.instances.files.text import for_plot
from qualrun.instances.files.writing.reasons import delays_of
from qualrun.instances.problem.instance import Ints, features_of, machines_of
from qualrun.instances.problem.schedule import Schedule, ledger_of, timeline_of
from qualrun.plan.phrases import caption_of, is_group
from qualrun.plan.plan import Plan, clock_of
from qualrun.plan.wording import baseline_name, method_of

_MOST_IN_DETAIL = 12  # families that get a lane in both schedules, and a counter over time
_MOST_FAMILY_LANES = 50
_LANES_OF_AN_OPENING = 20  # with more families than that, the chart ends where so many have begun
_MOST_BARS_A_LANE = 300
_TALLEST_LANE, _LOWEST_LANE, _USUAL_PANEL, _TALLEST_PANEL = 0.62, 0.2, 3.4, 9.0  # inches, for machines


class _Panel(NamedTuple):
    title: str
    schedule: Schedule
    families: Ints | None  # the lanes, if those are not the machines
    inches: float


def plan_figure(plan: Plan, width: float) -> Chart:
    """The plan above its baseline. Counters follow where counts on one machine are all that matters."""
    schedule, instance = plan.result.schedule, plan.result.instance
    end, is_whole = _window(schedule)
    lanes = _family_lanes(schedule, end)
    in_detail = is_whole and lanes is not None and len(lanes) <= _MOST_IN_DETAIL
    own = f"Schedule by {method_of(plan.result)}: {caption_of(schedule)}" + "; its opening" * (not is_whole)
    other = f"{baseline_name(plan)}: {caption_of(plan.baseline)}" + "; the same stretch of time" * (not is_whole)
    panels = [_panel(own, schedule, lanes), _panel(other, plan.baseline, lanes if in_detail else None)]
    time_end = max(end, ledger_of(plan.baseline).makespan) if is_whole else end
    heights, margins = [panel.inches for panel in panels], 1.8
    if with_counters := lanes is not None and not features_of(instance):
        heights += [0.42] * len(lanes) if in_detail else [1.9]
        margins += 0.7 + 0.1 * len(lanes) if in_detail else 1.4
    figure = Chart(figsize=(width, sum(heights) + margins), layout="constrained")
    every_axes, time = list(figure.subplots(len(heights), height_ratios=heights)), _time(plan, time_end)
    kinds: set[str] = set()
    for axes, panel in zip(every_axes, panels, strict=False):
        kinds |= _draw(axes, panel, plan, time, time_end)[1]
        time.draw(axes, time_end, labelled=panel is panels[-1] or is_group(instance))
        if is_whole:
            axes.axvline(float(time.at(end)), color="grey", linewidth=0.8)
    legend = legend_of(kinds)
    if with_counters:
        legend += _add_counters(every_axes[2:], schedule, time if in_detail else None, time_end)
    return _with_legend(figure, legend)


def page_figure(plan: Plan, width: float) -> Chart:
    """The plan alone, with a link from each bar to its row in the dispatch list."""
    end, is_whole = _window(plan.result.schedule)
    title = "" if is_whole else "The opening of the plan; the lists hold all of it"
    panel = _panel(title, plan.result.schedule, _family_lanes(plan.result.schedule, end))
    figure = Chart(figsize=(width, panel.inches + 1), layout="constrained")
    axes, time = figure.subplots(), _time(plan, end)
    gantt, kinds = _draw(axes, panel, plan, time, end)
    gantt.link_jobs()
    time.draw(axes, end)
    return _with_legend(figure, legend_of(kinds), "outside lower left")  # where a phone shows it first


def _time(plan: Plan, end: int) -> TimeAxis:
    return TimeAxis(plan.result.instance, clock_of(plan), end)


def _panel(title: str, schedule: Schedule, families: Ints | None) -> _Panel:
    if families is not None:
        return _Panel(title, schedule, families, (0.24 if len(families) <= 25 else 0.17) * max(len(families), 2))
    count = len(machines_of(schedule.instance))
    lane = min(_TALLEST_LANE, max(_LOWEST_LANE, _USUAL_PANEL / count))
    return _Panel(title, schedule, None, min(count * lane, _TALLEST_PANEL))


def _draw(axes: Axes, panel: _Panel, plan: Plan, time: TimeAxis, end: int) -> tuple[Gantt, set[str]]:
    gantt = Gantt(axes, panel.schedule, time, end, panel.families)
    axes.set_title(for_plot(panel.title))
    lanes = max(len(panel.schedule.instance.machines if panel.families is None else panel.families), 1)
    return gantt, gantt.draw(delays_of(panel.schedule, clock_of(plan)), panel.inches / lanes)


def _with_legend(figure: Chart, entries: Sequence[Artist], place: Any = "outside lower center") -> Chart:
    if entries:
        figure.legend(handles=entries, loc=place, ncols=len(entries), columnspacing=1.3)
    return figure


def _window(schedule: Schedule) -> tuple[int, bool]:
    """Until when the bars can be told apart, in ticks, and whether that is all of the schedule."""
    ledger, machines = ledger_of(schedule), max(len(schedule.instance.machines), 1)
    starts = timeline_of(schedule).start if has_a_bar_for_each_job(schedule) else ledger.start
    most = min(MOST_BARS, _MOST_BARS_A_LANE * machines)
    end = int(np.partition(starts, most)[most]) if len(starts) > most else ledger.makespan
    if (
        machines == 1
        and not schedule.instance.lots
        and len(firsts := _first_batches(schedule)) > _MOST_FAMILY_LANES
    ):
        end = min(end, int(ledger.start[firsts[_LANES_OF_AN_OPENING]]))
    return end, end == ledger.makespan


def _first_batches(schedule: Schedule) -> Ints:
    return np.sort(np.unique(ledger_of(schedule).family, return_index=True)[1])


def _family_lanes(schedule: Schedule, end: int) -> Ints | None:
    """On one machine, the families that begin by `end` in that order, if each can have a lane."""
    ledger, firsts = ledger_of(schedule), _first_batches(schedule)
    lanes = ledger.family[firsts[(ledger.start[firsts] < max(end, 1)) | (ledger.end[firsts] <= end)]]
    return None if is_group(schedule.instance) or not 0 < len(lanes) <= _MOST_FAMILY_LANES else lanes


def _add_counters(panels: Sequence[Axes], schedule: Schedule, time: TimeAxis | None, end: int) -> list[Line2D]:
    """Each family's count over `time` or, without one, its highest. It returns the entries for the legend."""
    families = ledger_of(schedule).family[_first_batches(schedule)]
    rule = schedule.instance.threshold_rule
    title = f"of other jobs since its last one: a qual-run follows when it {rule} the threshold"
    panels[0].set_title(f"Each family's {'count' if time else 'highest count'} {title}")
    if time is None:
        counters.draw_peaks(panels[0], schedule, families)
    else:
        counters.draw_courses(panels, schedule, families, time, end)
    return [
        Line2D([], [], color=canvas.COUNTER, marker="" if time else "o", ls="-" if time else "", label="count"),
        Line2D([], [], color=canvas.QUAL_RUN, marker="D", linestyle="", label="count that forces a qual-run"),
        Line2D([], [], color=canvas.SETUP, linestyle="--", linewidth=0.8, label="threshold"),
    ]
