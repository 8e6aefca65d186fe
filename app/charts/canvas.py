"""What the panels of a chart share: colours, fonts, labels and the axis of time."""

import io
from datetime import datetime
from typing import Any

import numpy as np
from matplotlib import dates, font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter
from numpy.typing import ArrayLike, NDArray

from qualrun.instances.files.text import for_plot
from qualrun.instances.files.writing.clock import Clock
from qualrun.instances.problem.instance import scale_of
from qualrun.instances.problem.quantities import SECONDS_IN
from qualrun.instances.problem.schedule import Schedule

# Okabe and Ito's hues, at three levels of lightness so that they differ in grey as well.
PROCESSING, SETUP, QUAL_RUN, COUNTER = "#9CCBEA", "#1F2A37", "#D55E00", "#0072B2"
FAINT = "#E6E6E6"
DPI = 150

_LONGEST_LABEL = 26
_WIDE_FONTS = (
    *("Noto Sans CJK SC", "Noto Sans CJK JP", "WenQuanYi Zen Hei", "Microsoft YaHei", "Malgun Gothic"),
    *("Yu Gothic", "PingFang SC", "Hiragino Sans", "Arial Unicode MS"),
)


class Chart(Figure):
    """A figure that a notebook shows without pyplot."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=100)
        return buffer.getvalue()


def style() -> dict[Any, Any]:
    """The settings that a chart is drawn and saved with. Installed CJK fonts fill in for missing glyphs."""
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return {
        "font.family": ["DejaVu Sans", *(name for name in _WIDE_FONTS if name in installed)],
        "font.size": 9,
        "text.usetex": False,
        "text.parse_math": True,
        "axes.titlesize": 10,
        "axes.titlelocation": "left",
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.axisbelow": True,
        "legend.frameon": False,
        "pdf.fonttype": 42,
        "svg.fonttype": "none",
        "svg.hashsalt": "qualrun",
    }


def label(name: str, longest: int = _LONGEST_LABEL) -> str:
    """A user's name as text. A very long one loses its middle."""
    if len(name) > longest:
        name = f"{name[: longest // 2]}…{name[1 - longest // 2 :]}"
    return for_plot(name)


class TimeAxis:
    """Places ticks of time on an axis: in the instance's unit, or on the clock."""

    def __init__(self, schedule: Schedule, start_at: datetime | str | None) -> None:
        self._unit = schedule.instance.time_unit
        self._on_clock = start_at is not None
        self._origin, self._step = 0.0, 1 / scale_of(schedule.instance)
        if start_at is not None:
            clock = Clock(schedule, start_at)
            self._origin = float(dates.date2num(clock.start.replace(tzinfo=None)))  # type: ignore[no-untyped-call]
            self._step *= clock.seconds_in_unit / SECONDS_IN["d"]

    def at(self, ticks: ArrayLike) -> NDArray[np.float64]:
        """The positions of moments given in ticks."""
        return self._origin + np.asarray(ticks, dtype=np.float64) * self._step

    def draw(self, axes: Axes, end: int, *, labelled: bool = True) -> None:
        """Give the axes the times from 0 to `end`."""
        axes.set_xlim(*self.at([0, max(end, 1)]))
        axes.grid(axis="x", color=FAINT)
        if self._on_clock:
            locator = dates.AutoDateLocator(tz="UTC", minticks=4, maxticks=12)  # type: ignore[no-untyped-call]
            formatter = dates.ConciseDateFormatter(locator, tz="UTC", show_offset=False)  # type: ignore[no-untyped-call]
            axes.xaxis.set_major_locator(locator)
            axes.xaxis.set_major_formatter(formatter)
        else:
            axes.xaxis.set_major_formatter(plain_numbers())
        axes.tick_params(labelbottom=labelled)
        if labelled and self._on_clock:
            start = dates.num2date(self._origin, tz="UTC")  # type: ignore[no-untyped-call]
            axes.set_xlabel(f"clock time from {start:%Y-%m-%d %H:%M}")
        elif labelled:
            axes.set_xlabel(f"time ({self._unit})" if self._unit else "time")


def plain_numbers() -> FuncFormatter:
    """Tick labels such as 12,500, with no offset or power of ten beside the axis."""
    return FuncFormatter(lambda value, _: f"{value:,.10g}")
