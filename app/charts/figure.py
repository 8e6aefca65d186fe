"""The chart of a plan, as a figure, a file or a part of a page."""

import os
import textwrap
import warnings
from datetime import datetime

import matplotlib as mpl
from matplotlib.figure import Figure

from qualrun.charts import canvas
from qualrun.charts.html import svg_of
from qualrun.charts.labels import shortened
from qualrun.charts.panels import page_figure, plan_figure
from qualrun.instances.files.faults import warn
from qualrun.instances.files.text import for_plot
from qualrun.instances.files.writing.atomic import check_not_an_input, checked_suffix, replacing
from qualrun.instances.files.writing.fonts import without_glyph_warnings
from qualrun.instances.files.writing.suffixes import CHART_SUFFIXES
from qualrun.instances.problem.instance import sources_of
from qualrun.instances.problem.result import Result
from qualrun.plan.plan import Plan
from qualrun.plan.wording import headline

_WIDTH, _WIDTH_ON_A_PAGE = 11.0, 8.6  # inches
_LETTERS_IN_A_TITLE = 110


def plot(result: Result, path: str | os.PathLike[str] | None, start_at: datetime | str | None) -> Figure:
    """Draw a result's chart, and save it if there is a path."""
    return plot_plan(Plan(result, start_at=start_at), path)


def plot_plan(plan: Plan, path: str | os.PathLike[str] | None) -> Figure:
    """Draw a plan's chart, and save it if there is a path."""
    instance = plan.result.instance
    suffix = None if path is None else checked_suffix(path, CHART_SUFFIXES)
    if path is not None:
        check_not_an_input(path, sources_of(instance))
    with mpl.rc_context(canvas.style(instance, drawn_by_viewer=suffix == ".svg")):
        figure = plan_figure(plan, _WIDTH)
        title = (f"{for_plot(shortened([instance.name], 40)[0])}: " if instance.name else "") + headline(plan)
        figure.suptitle(
            textwrap.fill(title, _LETTERS_IN_A_TITLE), x=0.01, ha="left", fontsize=11, fontweight="bold"
        )
        if path is not None:
            _save(figure, path)
    return figure


def svg_for_page(plan: Plan) -> str:
    """The bars alone, as an `svg` element whose text can be read at the width of A4."""
    with mpl.rc_context(canvas.style(plan.result.instance, drawn_by_viewer=True)), without_glyph_warnings():
        return svg_of(page_figure(plan, _WIDTH_ON_A_PAGE))


def _save(figure: Figure, path: str | os.PathLike[str]) -> None:
    """Save the figure, and pass on each of matplotlib's warnings once."""
    with replacing(path) as temporary, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        with without_glyph_warnings():
            figure.savefig(temporary, dpi=canvas.DPI)
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        warn(f"{path}: {message}")
