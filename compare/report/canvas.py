"""The look that all of a report's figures share."""

import math
import textwrap
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from qualrun.instances.files.text import for_plot

STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.color": "#e6e6e6",
    "lines.linewidth": 1.4,
    "lines.markersize": 5,
    "legend.frameon": False,
    "pdf.fonttype": 42,  # journals refuse Type 3
    "svg.hashsalt": "qualrun",
}
WIDTH = 7.0
MOST_LINES = 12

# Okabe and Ito's colours less yellow. Markers and dashes tell the lines apart in grey as well.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#000000", "#E69F00", "#56B4E9")
_MARKERS = "os^Dv<P>Xph*"
_DASHES = ("-", "--", "-.", ":", (0, (6, 1.5, 1, 1.5, 1, 1.5)))
_LONGEST_LABEL = 60


class Picture(NamedTuple):
    """A figure with its file name and its words."""

    name: str
    title: str
    caption: str
    figure: Figure


def styles_of(methods: list[str]) -> dict[str, dict[str, Any]]:
    """How each method's line is drawn."""
    return {
        method: {
            "color": _COLOURS[number % len(_COLOURS)],
            "marker": _MARKERS[number % len(_MARKERS)],
            "linestyle": _DASHES[number % len(_DASHES)],
        }
        for number, method in enumerate(methods)
    }


def label(name: str) -> str:
    """A user's name as a label. A very long one loses its middle."""
    if len(name) > _LONGEST_LABEL:
        name = f"{name[: _LONGEST_LABEL // 2]}...{name[3 - _LONGEST_LABEL // 2 :]}"
    return for_plot(name)


def panels(
    count: int, styles: dict[str, dict[str, Any]], columns: int = 3, **shared: Any
) -> tuple[Figure, list[Axes]]:
    """A figure of `count` panels above a legend of the methods."""
    columns = 2 if count == 4 else min(count, columns)
    rows = math.ceil(count / columns)
    names = [label(method) for method in styles]
    across = max(1, min(len(names), 100 // (max(map(len, names)) + 9)))
    height = 0.7 + 2.2 * rows + 0.2 * math.ceil(len(names) / across)
    figure = Figure(figsize=(WIDTH, height), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for spare in axes[count:]:
        spare.remove()
    handles = [Line2D([], [], **style) for style in styles.values()]
    legend = figure.legend(handles, ["x"] * len(names), loc="outside lower center", ncols=across, handlelength=3)
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set_text(name)  # matplotlib would drop a label that starts with an underscore
    return figure, axes[:count]


def entitle(axes: Axes, name: str) -> None:
    """Put a name above a panel."""
    axes.set_title(textwrap.fill(label(name), 32))
