"""What the panels of a chart share: colours, fonts and labels."""

import colorsys
import io
from typing import Any

from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from qualrun.instances.files.writing.fonts import fonts_for, without_glyph_warnings
from qualrun.instances.problem.instance import Instance

# A setup is dark, a qual-run of middle lightness and a family light, so that they differ in grey as well.
SETUP, QUAL_RUN, COUNTER, LATE, FAINT = "#1F2A37", "#D55E00", "#0072B2", "#B3261E", "#E6E6E6"
DPI = 150

_GOLDEN = 0.618034  # steps of this share of the hues put each new one far from all before it
_FIRST_HUE, _HUES = 0.11, 0.8  # from yellow to pink: red and orange stand for late lots and qual-runs
_GREYS = (0.8, 0.73, 0.87)  # the lightness of a family in print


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


def colour_of(family: int) -> str:
    """The colour of the family in this row: the same in every plan, and light enough for black text."""
    hue = _FIRST_HUE + _HUES * ((family + 1) * _GOLDEN % 1)
    red, green, blue = colorsys.hls_to_rgb(hue, 0.45, 0.75)
    depth = (1 - _GREYS[family % len(_GREYS)]) / (1 - colorsys.rgb_to_yiq(red, green, blue)[0])  # on white
    return to_hex((1 - depth * (1 - red), 1 - depth * (1 - green), 1 - depth * (1 - blue)))


def plain_numbers() -> FuncFormatter:
    """Tick labels such as 12,500, with no offset or power of ten beside the axis."""
    return FuncFormatter(lambda value, _: f"{value:,.10g}")
