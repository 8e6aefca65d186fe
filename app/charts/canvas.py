"""What the panels of a chart share: colours, fonts and labels."""

import io
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from qualrun.instances.files.text import for_plot
from qualrun.instances.files.writing.fonts import fonts_for, without_glyph_warnings
from qualrun.instances.problem.instance import Instance

# Okabe and Ito's hues, at three levels of lightness so that they differ in grey as well.
PROCESSING, SETUP, QUAL_RUN, COUNTER = "#9CCBEA", "#1F2A37", "#D55E00", "#0072B2"
FAINT, IDLE, BUSY = "#E6E6E6", "#FBF0C8", "#BDBDBD"
DPI = 150

_LONGEST_LABEL = 26


class Chart(Figure):
    """A figure that a notebook shows without pyplot."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        with without_glyph_warnings():
            self.savefig(buffer, format="png", dpi=100)
        return buffer.getvalue()


def style(instance: Instance, *, drawn_by_viewer: bool) -> dict[Any, Any]:
    """The settings that a chart is drawn and saved with. An SVG's viewer has fonts of its own."""
    names = [instance.name, *(f.name for f in instance.families), *(m.name for m in instance.machines)]
    fonts = fonts_for(names, quiet=drawn_by_viewer)
    return {
        "font.family": [*fonts, "sans-serif"],
        "font.size": 9,
        "text.usetex": False,
        "text.parse_math": True,
        "axes.titlesize": 10,
        "axes.titlelocation": "left",
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.axisbelow": True,
        "legend.frameon": False,
        "pdf.fonttype": 3 if fonts[1:] else 42,  # Type 42 is for TrueType, which many CJK fonts are not
        "svg.fonttype": "none",
        "svg.image_inline": True,
        "svg.hashsalt": "qualrun",
    }


def label(name: str, longest: int = _LONGEST_LABEL) -> str:
    """A user's name as text. A very long one loses its middle."""
    if len(name) > longest:
        name = f"{name[: longest // 2]}…{name[1 - longest // 2 :]}"
    return for_plot(name)


def plain_numbers() -> FuncFormatter:
    """Tick labels such as 12,500, with no offset or power of ten beside the axis."""
    return FuncFormatter(lambda value, _: f"{value:,.10g}")
