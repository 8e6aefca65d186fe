"""The page of a replay: the verdict, the table, and the policies over time."""

from typing import NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from qualrun.charts.canvas import FAINT, plain_numbers, style
from qualrun.charts.html import rendered, svg_of
from qualrun.charts.time_axis import TimeAxis
from qualrun.compare.replay.comparisons import BETTER, WORSE, lost_in
from qualrun.compare.replay.outcomes import Outcome, Replay, queue_in, waits_in
from qualrun.instances.files.faults import unheard
from qualrun.instances.files.writing.clock import Clock
from qualrun.instances.files.writing.fonts import without_glyph_warnings
from qualrun.instances.problem.arrays import Ints
from qualrun.instances.problem.instance import scale_of, table_of
from qualrun.instances.problem.ledger import queue_time_excess
from qualrun.instances.problem.schedule import timeline_of
from qualrun.plan.phrases import counted
from qualrun.plan.verdict import COUNTS, figures_of, headline_of, losses_of, number, summary_of

# Okabe and Ito's colours, each with a dash of its own for a page in grey. The first is for the first plan.
_LINES = (
    ("#0072B2", ()),
    ("#1F2A37", (4, 2)),
    ("#E69F00", ()),
    ("#009E73", (6, 2, 1, 2)),
    ("#CC79A7", (1, 2)),
    ("#D55E00", (5, 1, 1, 1, 1, 1)),
    ("#56B4E9", (7, 2)),
)
_MOST_PERIODS, _LOTS_A_PERIOD = 42, 15
_SIZE = 4.0, 2.3  # of a chart in inches, at which its text can be read on a phone


class _Look(NamedTuple):
    colour: str
    dashes: tuple[int, ...]
    width: float


def page_of(replay: Replay) -> str:
    """One file that needs nothing else."""
    instance, looks, summary = replay.instance, _looks(replay), summary_of(replay)
    with mpl.rc_context(style(instance, drawn_by_viewer=True)), without_glyph_warnings():
        charts = _over_time(replay, looks) if instance.jobs else {}
    marks: dict[str, dict[str, str]] = {label: {} for label in replay.policies}
    verdicts = []
    for found, line in zip(replay.verdicts, summary.pop("verdict", "").split("\n"), strict=False):
        losses = losses_of(replay, found)
        marks[found.policy] |= losses
        losses = {COUNTS.get(heading, heading): change for heading, change in losses.items() if heading != "value"}
        verdicts.append((line, {BETTER: "better", WORSE: "worse"}.get(found.verdict, "unclear"), losses))
    summary.pop("changes", None)
    return rendered(
        "replay.html.jinja",
        title=f"Replay of {counted(replay.lots, 'lot')}" + f": {instance.name}" * bool(instance.name),
        misfit=summary.pop("recorded") if replay.fits is False else "",
        headline=headline_of(replay),
        verdicts=verdicts,
        beside={label: summary.pop(label) for label in ("assumed", "left out") if label in summary},
        summary=summary,
        figures={label: figures_of(replay, outcome) for label, outcome in replay.policies.items()},
        number=number,
        marks=marks,
        looks=looks,
        charts=charts,
        seeds=replay.seeds,
    )


def _looks(replay: Replay) -> dict[str, _Look]:
    order = sorted(replay.policies, key=lambda label: "interval" not in replay.policies[label].options)
    places = {label: order.index(label) for label in replay.policies}
    return {
        label: _Look._make((*_LINES[place % len(_LINES)], 1.1 if place else 2.0)) for label, place in places.items()
    }


def _over_time(replay: Replay, looks: dict[str, _Look]) -> dict[str, str]:
    """Each chart by its title."""
    outcomes = list(replay.policies.values())
    instance = outcomes[-1].schedule.instance
    end = max(1, round(max(outcome.schedule.makespan for outcome in outcomes) * scale_of(instance)))
    with unheard():
        clock = Clock(outcomes[-1].schedule, replay.start_at) if replay.start_at else None
    edges = np.linspace(0, end, min(_MOST_PERIODS, max(2, replay.lots // _LOTS_A_PERIOD)) + 1)
    courses = [_courses(each, edges * scale_of(each.schedule.instance) / scale_of(instance)) for each in outcomes]
    axis, shown, charts = TimeAxis(instance, clock, end), figures_of(replay, outcomes[0]), {}
    needs = {"Tardiness so far": "tardiness", "Queue-time excess so far": "queue-time excess"}
    for title in filter(lambda title: needs.get(title, "value") in shown, courses[0]):
        chart = Figure(figsize=_SIZE, layout="constrained")
        axes = chart.subplots()
        for course, (colour, dashes, width) in zip(courses, looks.values(), strict=True):
            known = ~np.isnan(course[title])
            at, style_of_line = axis.at(edges[1:])[known], (0, dashes) if dashes else "-"
            axes.plot(at, course[title][known], color=colour, ls=style_of_line, lw=width, zorder=2 + width)
        axes.set_ylim(bottom=0)
        axes.grid(axis="y", color=FAINT)
        axes.yaxis.set_major_formatter(plain_numbers())
        axis.draw(axes, end, labelled=True)
        unit = f" ({instance.time_unit})" * bool(instance.time_unit and not title.startswith("Queue:"))
        charts[title + unit] = svg_of(chart)
    return charts


def _courses(outcome: Outcome, edges: NDArray[np.float64]) -> dict[str, NDArray[np.float64]]:
    """A figure for each period, by the chart's title."""
    schedule, periods = outcome.schedule, len(edges) - 1
    table, line, scale = table_of(schedule.instance), timeline_of(schedule), scale_of(schedule.instance)
    period = np.searchsorted(edges[1:-1], line.end)
    weight = table.weight[line.job] * (table.following[line.job] < 0) / table.weight_scale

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
        "Longest wait of the jobs that ended": longest,
        "Lost time so far": np.cumsum(summed(lost_in(schedule))) / scale,
        "Queue-time excess so far": np.cumsum(summed(queue_time_excess(table, line.job, line.begin, line.end)))
        / scale,
    }
