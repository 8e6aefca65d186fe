"""A schedule as bars along the time."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch
from numpy.typing import NDArray

from qualrun.charts.canvas import FAINT, PROCESSING, QUAL_RUN, SETUP, label
from qualrun.charts.time_axis import TimeAxis
from qualrun.instances.files.writing.widths import width_of
from qualrun.instances.problem.instance import Ints, group_of
from qualrun.instances.problem.schedule import Schedule, ledger_of, spans_of

_HALF_BAR = 0.36
_MOST_JOBS_DIVIDED = 150
_MOST_IN_ONE_LANE = 5000
_NARROWEST_NAMED = 0.008  # of the axis
_SLICES = 300
_NAME_SIZE, _INCHES_A_LETTER, _INCHES_A_LINE = 7, 0.064, 0.12
_FEWEST_LETTERS = 6  # of a name that is shortened
_INCHES_BESIDE_BARS = 1.2
_MOST_VECTOR_BOXES = 5000


def draw_lanes(axes: Axes, schedule: Schedule, families: Ints, batches: int, time: TimeAxis) -> None:
    """The first `batches` batches, in a lane for each of `families`."""
    lane = np.zeros(len(schedule.instance.families), dtype=np.int64)
    lane[families] = np.arange(len(families))
    draw_bars(axes, schedule, lane[ledger_of(schedule).family[:batches]], time)
    names = [label(schedule.instance.families[row].name) for row in families.tolist()]
    axes.set_yticks(range(len(names)), names, fontsize=9 if len(names) <= 25 else 8)
    axes.set_ylim(max(len(names), 1) - 0.4, -0.6)
    axes.grid(axis="y", color=FAINT, linewidth=0.5)
    axes.tick_params(axis="y", length=0)


def draw_one_lane(axes: Axes, schedule: Schedule, end: int, time: TimeAxis) -> None:
    """The batches that start before `end`, all in one lane. Those with room for it carry their name."""
    ledger, (start, finish) = ledger_of(schedule), spans_of(schedule)
    batches = min(int(np.searchsorted(start, end, side="right")), _MOST_IN_ONE_LANE)
    left, right = (start + ledger.setup + ledger.qual_run)[:batches], np.minimum(finish[:batches], end)
    for batch in np.flatnonzero(right - left > end * _NARROWEST_NAMED).tolist():
        name = label(schedule.instance.families[ledger.family[batch]].name, 11)
        middle = float(time.at(left[batch] / 2 + right[batch] / 2))
        axes.text(middle, 0, name, rotation=90, ha="center", va="center", fontsize=6.5, in_layout=False)
    draw_bars(axes, schedule, np.zeros(batches, dtype=np.int64), time, divided=False)
    axes.set_yticks([0], ["all families"])
    axes.set_ylim(0.4, -0.4)
    axes.tick_params(axis="y", length=0)


def draw_shares(axes: Axes, schedule: Schedule, name: str, time: TimeAxis) -> None:
    """A schedule of any length: the shares of setups and qual-runs in each slice of its time."""
    ledger, (start, finish) = ledger_of(schedule), spans_of(schedule)
    slices = min(_SLICES, max(1, len(start) // 8))
    edges = np.linspace(0, max(int(finish[-1]), 1), slices + 1)
    floor = np.zeros(slices)
    for begins, lengths, colour in (
        (start, ledger.setup, SETUP),
        (start + ledger.setup, ledger.qual_run, QUAL_RUN),
        (start + ledger.setup + ledger.qual_run, finish - start - ledger.setup - ledger.qual_run, PROCESSING),
    ):
        paid = np.cumsum(lengths)
        moments, totals = np.column_stack((begins, begins + lengths)), np.column_stack((paid - lengths, paid))
        share = np.diff(np.interp(edges, moments.ravel(), totals.ravel())) / np.diff(edges)
        axes.stairs(floor + share, time.at(edges), baseline=floor, fill=True, color=colour, linewidth=0)
        floor = floor + share
    axes.set_ylim(0, 1)
    axes.set_yticks([0, 1], ["0%", "100%"], fontsize=8)
    axes.set_ylabel(name, rotation=0, ha="right", va="center")


def name_bars(axes: Axes, schedule: Schedule, end: int, time: TimeAxis, lane_inches: float) -> None:
    """Write its family on each batch that has room for it, along the bar or else across it."""
    ledger, (start, finish) = ledger_of(schedule), spans_of(schedule)
    left = start + ledger.setup + ledger.qual_run
    inches = (finish - left) / max(end, 1) * (axes.figure.bbox.width / axes.figure.dpi - _INCHES_BESIDE_BARS)
    across = int(lane_inches * 2 * _HALF_BAR / _INCHES_A_LETTER)
    for batch in np.flatnonzero(inches >= _INCHES_A_LINE).tolist():
        name, along = schedule.instance.families[ledger.family[batch]].name, int(inches[batch] / _INCHES_A_LETTER)
        upright = width_of(name) <= along or along >= across
        room = (along if upright else across) * len(name) // max(width_of(name), 1)
        if room >= min(len(name), _FEWEST_LETTERS):
            middle = float(time.at(left[batch] / 2 + finish[batch] / 2))
            ground = {"facecolor": PROCESSING, "linewidth": 0, "pad": 0.5}  # it hides the lines between the jobs
            look = {"ha": "center", "va": "center", "fontsize": _NAME_SIZE, "rotation": 0 if upright else 90}
            axes.text(middle, int(ledger.machine[batch]), label(name, room), look, bbox=ground, in_layout=False)


def legend_of_bars() -> list[Patch]:
    """What the colours of the bars stand for."""
    colours = {"jobs": PROCESSING, "setup": SETUP, "qual-run": QUAL_RUN}
    return [Patch(color=colour, label=name) for name, colour in colours.items()]


def draw_bars(axes: Axes, schedule: Schedule, lanes: Ints, time: TimeAxis, *, divided: bool = True) -> None:
    """The first batches, one for each of `lanes`, with their setups and qual-runs."""
    ledger, count = ledger_of(schedule), len(lanes)
    start, end = (ticks[:count] for ticks in spans_of(schedule))
    set_up = start + ledger.setup[:count]
    qualified = set_up + ledger.qual_run[:count]
    add_boxes(axes, time.at(qualified), time.at(end), lanes, PROCESSING)
    jobs = ledger.jobs[:count]
    if divided and 0 < jobs.sum() <= _MOST_JOBS_DIVIDED:
        batch = np.repeat(np.arange(count), jobs - 1)
        done = np.concatenate([np.arange(1, size) for size in jobs.tolist()])
        ends = qualified[batch] + done * group_of(schedule.instance).processing[ledger.family[batch]]
        axes.vlines(time.at(ends), lanes[batch] - _HALF_BAR, lanes[batch] + _HALF_BAR, "white", linewidth=0.8)
    # An outline keeps a setup or a qual-run visible, however short it is.
    for paid, begins, ends, colour in (
        (ledger.has_qual_run[:count], set_up, qualified, QUAL_RUN),
        (ledger.has_setup[:count], start, set_up, SETUP),
    ):
        add_boxes(axes, time.at(begins[paid]), time.at(ends[paid]), lanes[paid], colour, 0.5)


def add_boxes(
    axes: Axes,
    left: NDArray[np.float64],
    right: NDArray[np.float64],
    lanes: Ints,
    colour: str,
    outline: float = 0,
) -> None:
    """A box from each of `left` to `right`, in its lane."""
    low, high = lanes - _HALF_BAR, lanes + _HALF_BAR
    corners = np.array([(left, low), (right, low), (right, high), (left, high)]).transpose(2, 0, 1)
    boxes = PolyCollection(
        list(corners), color=colour, linewidth=outline, rasterized=len(lanes) > _MOST_VECTOR_BOXES
    )
    axes.add_collection(boxes, autolim=False)
