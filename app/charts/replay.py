"""The page of a replay: the verdict, the table, and the policies side by side and over time."""

from typing import NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from qualrun.charts.canvas import FAINT, plain_numbers, style
from qualrun.charts.html import rendered, svg_of, text_of
from qualrun.charts.time_axis import TimeAxis
from qualrun.compare.replay.outcomes import Outcome, Replay, queue_in, waits_in
from qualrun.instances.files.faults import unheard
from qualrun.instances.files.writing.clock import Clock
from qualrun.instances.files.writing.fonts import without_glyph_warnings
from qualrun.instances.problem.arrays import Ints
from qualrun.instances.problem.instance import scale_of, table_of
from qualrun.instances.problem.schedule import ledger_of, timeline_of
from qualrun.plan.phrases import counted
from qualrun.plan.verdict import figures_of, number, rows_of, summary_of

# Okabe and Ito's colours, each with a dash of its own for a page in grey. The first is for the first plan.
_LINES = (
    ("#0072B2", "-"),
    ("#1F2A37", "--"),
    ("#E69F00", "-"),
    ("#009E73", "-."),
    ("#CC79A7", ":"),
    ("#D55E00", (0, (5, 1, 1, 1, 1, 1))),
    ("#56B4E9", (0, (7, 2))),
)
_MOST_PERIODS, _LOTS_A_PERIOD = 42, 15
_WIDTH, _LONGEST_LABEL = 9.5, 28


class _Look(NamedTuple):
    label: str
    colour: str
    dashes: object
    width: float


def page_of(replay: Replay) -> str:
    """One file that needs nothing else."""
    instance, looks = replay.instance, _looks(replay)
    with mpl.rc_context(style(instance, drawn_by_viewer=True)), without_glyph_warnings():
        charts = [svg_of(draw(replay, looks)) for draw in (_side_by_side, _over_time)] if instance.jobs else []
    title = f"Replay of {counted(instance.jobs, 'lot')}" + f": {instance.name}" * bool(instance.name)
    return rendered(
        "replay.html.jinja", title=title, rows=rows_of(replay), summary=summary_of(replay), charts=charts
    )


def _looks(replay: Replay) -> list[_Look]:
    order = sorted(replay.policies, key=lambda label: "interval" not in replay.policies[label].options)
    looks = []
    for label in replay.policies:
        place, text = order.index(label), text_of(label)
        text = text if len(text) <= _LONGEST_LABEL else f"{text[:10]}...{text[13 - _LONGEST_LABEL :]}"
        colour, dashes = _LINES[place % len(_LINES)]
        looks.append(_Look(text.replace("$", r"\$"), colour, dashes, 1.1 if place else 2.0))
    return looks


def _side_by_side(replay: Replay, looks: list[_Look]) -> Figure:
    figures = [figures_of(replay, outcome) for outcome in replay.policies.values()]
    chart = Figure(figsize=(_WIDTH, 0.5 + 0.24 * len(looks)), layout="constrained")
    for axes, heading in zip(chart.subplots(1, len(figures[0]), sharey=True), figures[0], strict=True):
        lengths = [each[heading] for each in figures]
        bars = axes.barh(range(len(looks)), lengths, color=[look.colour for look in looks])
        axes.bar_label(bars, list(map(number, lengths)), padding=3)
        axes.set_yticks(range(len(looks)), [look.label for look in looks])
        axes.set(title=heading, xticks=[], xlim=(0, 1.4 * max(lengths) or 1), ylim=(len(looks) - 0.4, -0.6))
        axes.spines["bottom"].set_visible(False)
        axes.tick_params(length=0)
    return chart


def _over_time(replay: Replay, looks: list[_Look]) -> Figure:
    instance, outcomes = replay.instance, list(replay.policies.values())
    end = max(1, *(ledger_of(outcome.schedule).makespan for outcome in outcomes))
    with unheard():
        clock = Clock(outcomes[0].schedule, replay.start_at) if replay.start_at else None
    edges = np.linspace(0, end, min(_MOST_PERIODS, max(2, instance.jobs // _LOTS_A_PERIOD)) + 1)
    axis, courses = TimeAxis(instance, clock, end), [_courses(outcome, edges) for outcome in outcomes]
    titles = [
        title for title in courses[0] if "Tardiness" not in title or "tardiness" in figures_of(replay, outcomes[0])
    ]
    chart = Figure(figsize=(_WIDTH, 0.9 + 1.6 * len(titles)), layout="constrained")
    for axes, title in zip(chart.subplots(len(titles)), titles, strict=True):
        _draw(axes, axis.at(edges[1:]), [course[title] for course in courses], looks)
        axes.set_title(title + f" ({instance.time_unit})" * bool(instance.time_unit and "Queue" not in title))
        axis.draw(axes, end, labelled=title == titles[-1])
    labels = [look.label for look in looks]
    chart.legend(chart.axes[0].lines, labels, loc="outside upper center", ncols=min(len(looks), 6), handlelength=3)
    return chart


def _draw(axes: Axes, at: NDArray[np.float64], courses: list[NDArray[np.float64]], looks: list[_Look]) -> None:
    for course, look in zip(courses, looks, strict=True):
        known = ~np.isnan(course)
        axes.plot(at[known], course[known], color=look.colour, ls=look.dashes, lw=look.width, zorder=2 + look.width)
    axes.set_ylim(bottom=0)
    axes.grid(axis="y", color=FAINT)
    axes.yaxis.set_major_formatter(plain_numbers())


def _courses(outcome: Outcome, edges: NDArray[np.float64]) -> dict[str, NDArray[np.float64]]:
    """A figure for each period, by the chart's title."""
    schedule, periods = outcome.schedule, len(edges) - 1
    table, line, scale = table_of(schedule.instance), timeline_of(schedule), scale_of(schedule.instance)
    period, weight = np.searchsorted(edges[1:-1], line.end), table.weight[line.job] / table.weight_scale

    def summed(values: NDArray[np.float64] | Ints) -> NDArray[np.float64]:
        return np.bincount(period, values, periods).astype(float)

    weights, longest = summed(weight), np.full(periods, np.nan)
    weights[weights == 0] = np.nan
    np.fmax.at(longest, period, waits_in(schedule) / scale)
    moments, queue = queue_in(schedule)
    area = np.concatenate(([0], np.cumsum(queue[:-1] * np.diff(moments).astype(float))))
    return {
        "Queue: the mean number of lots waiting": np.diff(np.interp(edges, moments, area)) / np.diff(edges),
        "Tardiness so far": np.cumsum(summed(weight * np.maximum(line.end - table.due[line.job], 0))) / scale,
        "Mean flow time of the lots that ended": summed(weight * (line.end - table.release[line.job]))
        / weights
        / scale,
        "Longest wait of the lots that ended": longest,
        "Lost time so far": np.cumsum(summed(line.begin - line.start)) / scale,
    }
