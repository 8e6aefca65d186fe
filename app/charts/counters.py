"""Each family's counter, the other jobs run since its last one, against its threshold."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from qualrun.charts.canvas import COUNTER, FAINT, QUAL_RUN, SETUP, plain_numbers
from qualrun.charts.labels import shortened
from qualrun.charts.time_axis import TimeAxis
from qualrun.instances.files.text import for_plot
from qualrun.instances.problem.instance import Instance, Ints, columns_of, machines_of
from qualrun.instances.problem.schedule import Schedule, ledger_of

_MOST_STEPS = 2000
_MOST_NAMED = 50
_MOST_VECTOR_MARKS = 5000


def counts_at_starts(schedule: Schedule) -> Ints:
    """For each batch, its family's counter when it starts."""
    ledger = ledger_of(schedule)
    done = np.cumsum(ledger.jobs)
    last_ran = -_since(schedule.instance)[ledger.family]
    order = np.argsort(ledger.family, kind="stable")
    returns = ledger.family[order[1:]] == ledger.family[order[:-1]]
    last_ran[order[1:][returns]] = done[order[:-1][returns]]
    return done - ledger.jobs - last_ran


def draw_courses(panels: Sequence[Axes], schedule: Schedule, families: Ints, time: TimeAxis, end: int) -> None:
    """The counter of each of `families` over time, up to its last batch, in a panel of its own."""
    for axes, row, name in zip(panels, families.tolist(), _names(schedule, families, 26), strict=True):
        _draw_course(axes, schedule, row, time)
        axes.set_ylabel(name, rotation=0, ha="right", va="center")
        time.draw(axes, end, labelled=axes is panels[-1])
        axes.tick_params(bottom=axes is panels[-1])


def _names(schedule: Schedule, families: Ints, longest: int) -> list[str]:
    names = [schedule.instance.families[row].name for row in families.tolist()]
    return list(map(for_plot, shortened(names, longest)))


def _draw_course(axes: Axes, schedule: Schedule, row: int, time: TimeAxis) -> None:
    ledger, family = ledger_of(schedule), schedule.instance.families[row]
    own = np.flatnonzero(ledger.family == row)
    counts, starts = counts_at_starts(schedule)[own], ledger.start[own]
    moments, values = _course(schedule, row, int(own[-1]))
    drawstyle = "steps-post" if schedule.instance.jobs <= _MOST_STEPS else "default"
    axes.plot(time.at(moments), values, color=COUNTER, linewidth=1.3, drawstyle=drawstyle)
    pays = ledger.has_qual_run[own]
    axes.plot(
        time.at(starts[pays]), counts[pays], "D", color=QUAL_RUN, markersize=5, clip_on=False, in_layout=False
    )
    highest = max(int(counts.max()), family.threshold or 0, 1)
    if family.threshold is not None:
        axes.axhline(family.threshold, color=SETUP, linestyle="--", linewidth=0.8)
    # The threshold is labelled, and so is the peak where the two would not collide.
    apart = family.threshold is None or family.threshold < 0.55 * highest
    marks = [mark for mark in (family.threshold, highest if apart else None) if mark is not None]
    axes.set_yticks(marks, [f"{mark:,.10g}" for mark in marks], fontsize=8)
    axes.set_ylim(-0.05 * highest, 1.2 * highest)
    axes.spines["bottom"].set_color(FAINT)


def draw_peaks(axes: Axes, schedule: Schedule, families: Ints) -> None:
    """The highest counter of each of `families` beside its threshold."""
    ledger, members = ledger_of(schedule), schedule.instance.families
    peak, pays = np.zeros(len(members), dtype=np.int64), np.zeros(len(members), dtype=np.bool_)
    np.maximum.at(peak, ledger.family, counts_at_starts(schedule))
    pays[ledger.family[ledger.has_qual_run]] = True
    peak, pays, place = peak[families], pays[families], np.arange(1, len(families) + 1)
    thresholds = np.array([members[row].threshold for row in families.tolist()], dtype=np.float64)
    named, many = len(families) <= _MOST_NAMED, len(families) > _MOST_VECTOR_MARKS
    size = 5 if named else 3
    axes.plot(place, thresholds, "_", color=SETUP, markersize=size * 2, rasterized=many)
    axes.plot(place[pays], peak[pays], "D", color=QUAL_RUN, markersize=size - 0.5, rasterized=many)
    axes.plot(place[~pays], peak[~pays], "o", color=COUNTER, markersize=size, rasterized=many)
    axes.set_yscale("symlog", linthresh=10, linscale=1.5)
    top = float(np.nanmax([*thresholds, peak.max(), 10]))
    powers = 10.0 ** np.arange(1, np.log10(top) + 0.01)
    axes.set_yticks([0, 5, *powers[:: 1 + len(powers) // 6]])
    axes.set_ylim(-0.7, top * 1.6)
    axes.yaxis.set_major_formatter(plain_numbers())
    axes.set_ylabel("other jobs (log above 10)")
    axes.grid(color=FAINT, linewidth=0.5)
    if named:
        axes.set_xticks(place, _names(schedule, families, 16), rotation=90, fontsize=8)
        axes.set_xlim(0.3, len(families) + 0.7)
    else:  # the few families that stay qualified come first, and a log scale gives them room
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter(plain_numbers())
        axes.set_xlabel("families in the order in which they start (log scale)")


def _since(instance: Instance) -> Ints:
    own = machines_of(instance)[0].since
    return np.array([own.get(family.name, family.since) for family in instance.families], dtype=np.int64)


def _course(schedule: Schedule, row: int, last: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The moments at which the counter changes, and its values. A long batch gives only its two ends."""
    ledger = ledger_of(schedule)
    start, end = ledger.start, ledger.end
    processing = columns_of(schedule.instance).processing
    count, each_job = int(_since(schedule.instance)[row]), schedule.instance.jobs <= _MOST_STEPS
    points = [(0, count)]
    for batch in range(last + 1):
        jobs, ready = int(ledger.jobs[batch]), start[batch] + ledger.setup[batch] + ledger.qual_run[batch]
        points.append((ready, count))
        if ledger.family[batch] == row:
            count = 0
            points += [(ready, 0), (end[batch], 0)]
        else:
            steps = range(1, jobs + 1) if each_job else (jobs,)
            points += [(ready + done * processing[ledger.family[batch]], count + done) for done in steps]
            count += jobs
    moments, values = np.array(points, dtype=np.float64).T
    return moments, values
