"""The chart of a tool group: a lane for each machine, above the same for one batch a family."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from qualrun.charts import canvas, gantt
from qualrun.charts.canvas import Chart, label
from qualrun.charts.time_axis import TimeAxis
from qualrun.instances.problem.instance import group_of
from qualrun.instances.problem.schedule import Schedule, ledger_of, spans_of
from qualrun.plan.plan import Plan, clock_of
from qualrun.plan.wording import costs_of, method_of, with_unit

_MOST_NAMED = 60  # machines; of more, every few have their name
_TALLEST_LANE, _TALLEST_PANEL = 0.7, 9.0  # inches
_LOWEST_LANE = 0.16
_MARGINS = 1.9


def group_figure(plan: Plan, width: float, *, with_baseline: bool) -> Chart:
    """The schedule and, below it on the same axis of time, the baseline."""
    instance = plan.result.instance
    shown = {f"Schedule by {label(method_of(plan.result))}": plan.result.schedule}
    if with_baseline:
        shown["One batch a family on each machine"] = plan.baseline
    count = len(instance.machines)
    height = min(count * min(_TALLEST_LANE, max(_LOWEST_LANE, 3.2 / count)), _TALLEST_PANEL)
    figure = Chart(figsize=(width, len(shown) * (height + 0.4) + _MARGINS), layout="constrained")
    end = max(map(_end_of, shown.values()))
    time = TimeAxis(instance, clock_of(plan), end)
    for axes, (title, schedule) in zip(
        figure.subplots(len(shown), squeeze=False)[:, 0], shown.items(), strict=True
    ):
        _draw_machines(axes, schedule, end, time, height / count)
        axes.axvline(float(time.at(_end_of(plan.result.schedule))), color="grey", linewidth=0.8)
        makespan = with_unit(schedule.makespan, instance)
        axes.set_title(f"{title}: makespan {makespan}\noverhead {costs_of(schedule)}")
        time.draw(axes, end)
    handles = [*gantt.legend_of_bars(), Patch(color=canvas.IDLE, label="idle")]
    if group_of(instance).free_at.any():
        handles.append(Patch(color=canvas.BUSY, label="not yet free"))
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles))
    return figure


def _draw_machines(axes: Axes, schedule: Schedule, end: int, time: TimeAxis, lane_inches: float) -> None:
    machines, lanes = schedule.instance.machines, ledger_of(schedule).machine
    free_at, rows = group_of(schedule.instance).free_at, np.arange(len(schedule.instance.machines))
    done = free_at.copy()
    np.maximum.at(done, lanes, spans_of(schedule)[1])
    gantt.add_boxes(axes, time.at(np.zeros_like(free_at)), time.at(free_at), rows, canvas.BUSY)
    gantt.add_boxes(axes, time.at(done), time.at(np.full_like(done, done.max())), rows, canvas.IDLE)
    gantt.draw_bars(axes, schedule, lanes, time)
    if len(machines) <= _MOST_NAMED:
        gantt.name_bars(axes, schedule, end, time, lane_inches)
    marked = rows[:: -(-len(rows) // _MOST_NAMED)].tolist()
    axes.set_yticks(marked, [label(machines[row].name) for row in marked], fontsize=9 if len(rows) <= 15 else 8)
    axes.set_ylim(len(rows) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)


def _end_of(schedule: Schedule) -> int:
    return int(max(spans_of(schedule)[1].max(initial=0), group_of(schedule.instance).free_at.max()))
