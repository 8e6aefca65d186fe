"""The one Gantt chart: a schedule as bars along the time, in a lane for each machine or for each family."""

from itertools import accumulate, chain
from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import ArrayLike

from qualrun.charts.canvas import COUNTER, FAINT, LATE, QUAL_RUN, SETUP, colour_of
from qualrun.charts.labels import Labels, listings, shortened, telling_parts, wrappings
from qualrun.charts.time_axis import TimeAxis
from qualrun.instances.files.text import for_plot
from qualrun.instances.files.writing.reasons import Delays
from qualrun.instances.problem.features import BATCH_TOOLS
from qualrun.instances.problem.instance import Ints, features_of, group_of, machine_names_of, scale_of, table_of
from qualrun.instances.problem.schedule import Schedule, ledger_of, timeline_of
from qualrun.plan.phrases import counted
from qualrun.plan.tool_groups import tool_groups

MOST_BARS = 3000
_MOST_JOBS_DIVIDED = 150  # of more that have no names, a bar is a whole batch
_MOST_NAMED_LANES = 60  # of more, every few have their name
_MOST_ROOMY_LANES = 15  # of more, the marks and names are smaller
_LONGEST_NAME = 26
_HALF_BAR = 0.37  # of a lane
_BETWEEN_GROUPS = "#8896A4"

# How each thing looks, by its name in the legend. They differ in lightness, pattern or shape, for print in grey.
_BOXES: dict[str, dict[str, object]] = {
    "setup": {"facecolor": SETUP, "edgecolor": SETUP, "linewidth": 0.4},  # the edge keeps a short one visible
    "qual-run": {"facecolor": QUAL_RUN, "edgecolor": QUAL_RUN, "linewidth": 0.4},
    "down": {"facecolor": "white", "edgecolor": "#555555", "linewidth": 0.5, "hatch": "/////"},
    "not yet free": {"facecolor": "white", "edgecolor": "#8A8A8A", "linewidth": 0.5, "hatch": "...."},
}
_LINES: dict[str, dict[str, object]] = {
    "waiting": {"color": SETUP, "linewidth": 1, "linestyle": ":"},
    "held until": {"marker": ">", "markersize": 6, "mfc": COUNTER, "mec": "white", "mew": 0.6, "linestyle": ""},
    "late": {"marker": "v", "markersize": 6, "mfc": LATE, "mec": "black", "mew": 0.6, "linestyle": ""},
    "queue-time limit broken": {"marker": "D", "markersize": 4.5, "mfc": "white", "mec": "black", "linestyle": ""},
}


class _Bars(NamedTuple):
    """Jobs, or whole batches, machine after machine. Times are in ticks. The jobs of a load lie on one another."""

    row: Ints  # in the timeline, or in the ledger
    family: Ints
    machine: Ints
    start: Ints
    begin: Ints
    end: Ints


class Gantt:
    """Draws the part of a schedule that starts before `end`. With `families` those are the lanes."""

    def __init__(
        self, axes: Axes, schedule: Schedule, time: TimeAxis, end: int, families: Ints | None = None
    ) -> None:
        self._axes, self._schedule, self._time, self._end = axes, schedule, time, max(end, 1)
        self._families, self._drawn = families, set[str]()
        instance, ledger = schedule.instance, ledger_of(schedule)
        self._lane_of_family = np.zeros(len(instance.families), dtype=np.int64)
        if families is not None:
            self._lane_of_family[families] = np.arange(len(families))
        self._groups = [group.machines for group in tool_groups(instance)]
        self._lane_of_machine = np.argsort(np.concatenate(self._groups))
        self._lane_count = max(len(instance.machines if families is None else families), 1)
        begin = ledger.start + ledger.setup + ledger.qual_run
        batches = _Bars(np.arange(len(begin)), ledger.family, ledger.machine, ledger.start, begin, ledger.end)
        self._batches = self._jobs = self._shown(batches)
        self._load = batches.row
        if has_a_bar_for_each_job(schedule):
            line = timeline_of(schedule)
            jobs = _Bars(np.arange(len(line.end)), line.family, line.machine, line.start, line.begin, line.end)
            self._jobs, self._load = self._shown(jobs), line.load

    def draw(self, delays: Delays, lane_inches: float) -> set[str]:
        """Draw all of it, and return what the legend has to explain."""
        jobs = self._jobs
        colours = [colour_of(row) for row in jobs.family.tolist()]
        lines = 0.6 if len(colours) <= _MOST_JOBS_DIVIDED * self._lane_count else 0
        self._boxes(jobs.begin, jobs.end, self._lanes(jobs), facecolor=colours, edgecolor="white", linewidth=lines)
        self._draw_lost_time()
        self._draw_pauses()
        self._draw_marks(delays, {"markersize": 3.5, "mew": 0.4} if self._lane_count > _MOST_ROOMY_LANES else {})
        self._name_lanes()
        labels = Labels(self._axes, self._time, self._end, lane_inches * 2 * _HALF_BAR)
        self._name_batches(labels, self._name_loads(labels))
        return self._drawn

    def link_jobs(self) -> None:
        """Cover each job with an unseen box that links to `#job-N`, its row in the dispatch list.

        The jobs of a load have a strip of its bar each.
        """
        if has_a_bar_for_each_job(self._schedule):
            rows = self._jobs.row
        else:
            rows = (np.cumsum(jobs := ledger_of(self._schedule).jobs) - jobs)[self._jobs.row]
        _, first, load, size = np.unique(self._load[self._jobs.row], True, True, True)
        half = _HALF_BAR / size[load]
        middle = self._lanes(self._jobs) - _HALF_BAR + half * (2 * (np.arange(len(load)) - first[load]) + 1)
        boxes = self._boxes(self._jobs.start, self._jobs.end, middle, half, color="none", zorder=9)
        boxes.set_facecolor((1, 1, 1, 0.001))  # matplotlib leaves out what is wholly transparent
        boxes.set_urls([f"#job-{row}" for row in rows.tolist()])

    def _shown(self, bars: _Bars) -> _Bars:
        kept = np.flatnonzero((bars.start < self._end) | (bars.end <= self._end))
        kept = np.sort(kept[np.argsort(bars.start[kept], kind="stable")[:MOST_BARS]])
        return _Bars(*(column[kept] for column in bars))

    def _lanes(self, bars: _Bars) -> Ints:
        return self._lane_of_machine[bars.machine] if self._families is None else self._lane_of_family[bars.family]

    def _boxes(
        self, left: ArrayLike, right: ArrayLike, lanes: ArrayLike, half: ArrayLike = _HALF_BAR, **look: object
    ) -> PolyCollection:
        x, y = (self._time.at(left), self._time.at(right)), (np.subtract(lanes, half), np.add(lanes, half))
        corners = np.array([(x[0], y[0]), (x[1], y[0]), (x[1], y[1]), (x[0], y[1])]).transpose(2, 0, 1)
        boxes = PolyCollection(list(corners), **look)  # type: ignore[arg-type]
        self._axes.add_collection(boxes, autolim=False)
        return boxes

    def _kind(self, kind: str, left: Ints, right: Ints, lanes: ArrayLike, half: float = _HALF_BAR) -> None:
        if len(left):
            self._boxes(left, right, lanes, half, **_BOXES[kind])
            self._drawn.add(kind)

    def _marks(self, kind: str, x: ArrayLike, y: ArrayLike, **own: float) -> None:
        if np.size(x):
            look = {**_LINES[kind], **own, "zorder": 0.9 if kind == "waiting" else 5, "in_layout": False}
            self._axes.add_line(Line2D(self._time.at(x), y, **look))  # type: ignore[arg-type]
            self._drawn.add(kind)

    def _draw_lost_time(self) -> None:
        ledger, batches, lanes = ledger_of(self._schedule), self._batches, self._lanes(self._batches)
        set_up = batches.start + ledger.setup[batches.row]
        paid = ledger.has_qual_run[batches.row]
        self._kind("qual-run", set_up[paid], batches.begin[paid], lanes[paid])
        paid = ledger.has_setup[batches.row]
        self._kind("setup", batches.start[paid], set_up[paid], lanes[paid])

    def _draw_pauses(self) -> None:
        """Where a machine waits, is not yet free, or is down. The last two cross all lanes of its families."""
        instance, batches = self._schedule.instance, self._batches
        free_at = group_of(instance).free_at
        follows = np.diff(batches.machine, prepend=-1) == 0
        before = np.where(follows, np.roll(batches.end, 1), free_at[batches.machine])
        waits = before < batches.start
        x = np.column_stack((before[waits], batches.start[waits], np.full(waits.sum(), np.nan)))
        self._marks("waiting", x.ravel(), np.repeat(self._lanes(batches)[waits], 3))
        spans: dict[str, list[tuple[float, ...]]] = {
            "not yet free": [(row, 0, free) for row, free in enumerate(free_at.tolist()) if free],
            "down": [
                (row, *(time * scale_of(instance) for time in window))
                for row, machine in enumerate(instance.machines)
                for window in machine.down
            ],
        }
        middle = (self._lane_count - 1) / 2
        for kind, listed in spans.items():
            seen = [span for span in listed if span[1] < self._end and span[2] > 0][:MOST_BARS]
            rows, left, right = np.array(seen, dtype=np.float64).reshape(-1, 3).T
            own = self._lane_of_machine[rows.astype(np.int64)]
            lanes, half = (own, _HALF_BAR) if self._families is None else (rows + middle, middle + _HALF_BAR)
            self._kind(kind, left.clip(0), right.clip(max=self._end), lanes, half)

    def _draw_marks(self, delays: Delays, size: dict[str, float]) -> None:
        jobs, lanes = self._jobs, self._lanes(self._jobs)
        late, over = np.isin(jobs.row, list(delays.late)), np.isin(jobs.row, list(delays.over))
        self._boxes(jobs.begin[late], jobs.end[late], lanes[late], facecolor="none", edgecolor=LATE, zorder=4)
        self._marks("late", jobs.begin[late] / 2 + jobs.end[late] / 2, lanes[late] - _HALF_BAR, **size)
        self._marks("queue-time limit broken", jobs.begin[over], lanes[over] + _HALF_BAR, **size)
        if has_a_bar_for_each_job(self._schedule):
            held = timeline_of(self._schedule).held[jobs.row]
            self._marks("held until", jobs.start[held], lanes[held], **size)

    def _name_lanes(self) -> None:
        instance, axes = self._schedule.instance, self._axes
        if self._families is None:
            names = [machine_names_of(instance)[row] or "all families" for row in chain(*self._groups)]
            for edge in accumulate(map(len, self._groups[:-1])):
                axes.axhline(edge - 0.5, color=_BETWEEN_GROUPS, linewidth=0.8)
        else:
            names = [instance.families[row].name for row in self._families.tolist()]
            axes.grid(axis="y", color=FAINT, linewidth=0.5)
        every = -(-self._lane_count // _MOST_NAMED_LANES)
        labels = map(for_plot, shortened(names, _LONGEST_NAME)[::every])
        axes.set_yticks(
            range(0, len(names), every), list(labels), fontsize=9 if len(names) <= _MOST_ROOMY_LANES else 8
        )
        axes.set_ylim(self._lane_count - 0.4, -0.6)
        axes.tick_params(axis="y", length=0)

    def _name_loads(self, labels: Labels) -> set[int]:
        """Write its lots on each load of a batch tool, or else their number. It returns the batches of those."""
        jobs, lots, instance = self._jobs, self._schedule.lots, self._schedule.instance
        if BATCH_TOOLS not in features_of(instance) or not has_a_bar_for_each_job(self._schedule):
            return set()
        _, first, size = np.unique(self._load[jobs.row], return_index=True, return_counts=True)
        shown, lanes = table_of(instance).capacity[jobs.machine[first], jobs.family[first]] > 0, self._lanes(jobs)
        for bar, count in zip(first[shown].tolist(), size[shown].tolist(), strict=True):
            names = [lots[row] for row in jobs.row[bar : bar + count].tolist()] if lots else []
            choices = [*listings(names), [counted(count, "lot")], [str(count)]]
            labels.write(choices, jobs.begin[bar], jobs.end[bar], lanes[bar], jobs.family[bar])
        return set(timeline_of(self._schedule).batch[jobs.row[first[shown]]].tolist())

    def _name_batches(self, labels: Labels, named: set[int]) -> None:
        """Write its family on each batch that has room for all that tells it from the others."""
        if self._families is not None:
            return
        families, batches = self._schedule.instance.families, self._batches
        rows = np.unique(batches.family).tolist()
        parts = dict(zip(rows, telling_parts([families[row].name for row in rows]), strict=True))
        for row, family, machine, _, begin, end in zip(*(column.tolist() for column in batches), strict=True):
            if row not in named:
                labels.write(wrappings(parts[family]), begin, end, self._lane_of_machine[machine], family)


def has_a_bar_for_each_job(schedule: Schedule) -> bool:
    """Whether the bars are jobs, and not batches."""
    return schedule.instance.lots is not None or schedule.instance.jobs <= _MOST_JOBS_DIVIDED


def legend_of(kinds: set[str]) -> list[Artist]:
    """The entries for what `Gantt.draw` returned."""
    boxes = [Patch(label=kind, **look) for kind, look in _BOXES.items() if kind in kinds]  # type: ignore[arg-type]
    lines = [Line2D([], [], label=kind, **look) for kind, look in _LINES.items() if kind in kinds]  # type: ignore[arg-type]
    return [*boxes, *lines]
