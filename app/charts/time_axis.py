"""The axis of time: in the instance's unit, in days for a long plan, or on the clock."""

from datetime import datetime, timedelta

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike, NDArray

from qualrun.charts.canvas import FAINT, plain_numbers
from qualrun.instances.files.writing.clock import Clock
from qualrun.instances.problem.instance import Instance, scale_of
from qualrun.instances.problem.quantities import SECONDS_IN

_DAY = SECONDS_IN["d"]
_FEWEST_DAYS = 3  # a plan this long is drawn in days
_INCHES_A_LABEL = 0.8
# The seconds between two labels on the clock: parts of a minute, an hour and a day, then days, weeks and years.
_STEPS = (
    *(count * unit for unit in (1, 60) for count in (1, 2, 5, 10, 15, 30)),
    *(hours * 3600 for hours in (1, 2, 3, 6, 12)),
    *(days * _DAY for days in (1, 2, 7, 14, 28, 91, 182, 364, 1820, 7280, 36_400, 364_000)),
)


class TimeAxis:
    """Places ticks of time on an axis. `end` is the longest stretch that a panel shows."""

    def __init__(self, instance: Instance, clock: Clock | None, end: int) -> None:
        self._clock, self._scale, self._unit = clock, scale_of(instance), str(instance.time_unit or "")
        self._origin, self._step = 0.0, 1 / self._scale
        if clock is not None:
            self._origin = float(dates.date2num(clock.start.replace(tzinfo=None)))  # type: ignore[no-untyped-call]
            self._step *= clock.seconds_in_unit / _DAY
        elif instance.time_unit and end * self._step * SECONDS_IN[instance.time_unit] >= _FEWEST_DAYS * _DAY:
            self._step *= SECONDS_IN[instance.time_unit] / _DAY
            self._unit = "days"

    def at(self, ticks: ArrayLike) -> NDArray[np.float64]:
        """The positions of moments given in ticks."""
        return self._origin + np.asarray(ticks, dtype=np.float64) * self._step

    def draw(self, axes: Axes, end: int, *, labelled: bool = True) -> None:
        """Give the axes the times from 0 to `end`."""
        end = max(end, 1)
        labels = int(axes.figure.bbox.width / axes.figure.dpi / _INCHES_A_LABEL) - 1
        axes.grid(axis="x", color=FAINT)
        if self._clock is not None:
            marks = _clock_marks(self._clock, end / self._scale, labels)
            axes.set_xticks(self.at([time * self._scale for time in marks]), list(marks.values()))
            caption = f"clock time from {self._clock.start:%a %Y-%m-%d %H:%M}"
        else:
            axes.xaxis.set_major_locator(MaxNLocator(labels, steps=[1, 2, 5, 10], integer=self._unit == "days"))
            axes.xaxis.set_major_formatter(plain_numbers())
            caption = f"time ({self._unit})" if self._unit else "time"
        axes.set_xlim(*self.at([0, end]))
        axes.tick_params(labelbottom=labelled)
        if labelled:
            axes.set_xlabel(caption)


def _clock_marks(clock: Clock, end: float, most: int) -> dict[float, str]:
    """Round moments on the wall clock, by their time in the schedule."""
    seconds = end * clock.seconds_in_unit
    step = next((step for step in _STEPS if seconds <= step * most), _STEPS[-1])
    start = clock.start.replace(tzinfo=None)
    monday = datetime.combine(start.date() - timedelta(days=start.weekday()), datetime.min.time())
    before = int((start - monday).total_seconds() // step)
    last = min(seconds + 3600, (datetime.max - start).total_seconds() - _DAY)  # the clocks may go forward
    count = int(((start - monday).total_seconds() + last) // step)
    marks = {}
    for moment in (monday + timedelta(seconds=step * number) for number in range(before, count + 1)):
        if 0 <= (time := clock.time_at(moment)) <= end:
            marks[time] = _label(clock.at(time), step)
    return marks


def _label(moment: datetime, step: int) -> str:
    day = f"{moment:%a} {moment.day} {moment:%b}"
    if step >= _DAY:
        return day if step < 28 * _DAY else f"{moment:%Y-%m-%d}"
    time = f"{moment:%H:%M}" if step >= 60 else f"{moment:%H:%M:%S}"
    return f"{time}\n{day}" if moment.time() == datetime.min.time() else time
