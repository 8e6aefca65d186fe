"""A report's files: report.html, and beside it the figures and the tables."""

import base64
import re
from functools import partial
from importlib.resources import files
from pathlib import Path

import jinja2
import matplotlib.style

from qualrun.compare.report.canvas import STYLE, Picture
from qualrun.compare.report.figures import FIGURE_NAMES, pictures_of
from qualrun.compare.report.finding import disagreement, finding
from qualrun.compare.report.formats import limit_text
from qualrun.compare.report.latex import as_latex, panels_of
from qualrun.compare.report.means import Means, means_of
from qualrun.compare.report.overview import cautions
from qualrun.compare.report.ranking import powerless, ranking_of, rankings_by
from qualrun.compare.report.tables import tables_of
from qualrun.compare.study.description import UNTITLED
from qualrun.compare.study.results import Results, write_csv
from qualrun.instances.files.text import counted, for_terminal
from qualrun.instances.files.writing.atomic import replacing
from qualrun.instances.files.writing.fonts import fonts_for, without_glyph_warnings

_PRINTED_WIDTH = 52.0  # in ems of the narrow font that latex.py knows, so a wide font still fits A4
_UNDATED: dict[str, dict[str, None]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def write_all(results: Results, folder: Path) -> None:
    """Write the report, and remove what an earlier one left that no longer applies."""
    means = means_of(results)
    ranking = ranking_of(means)
    for name in ("figures", "tables"):
        (folder / name).mkdir(exist_ok=True)

    tables = {table.name: table for table in tables_of(means, ranking)}
    for name, table in tables.items():
        if table.frame.empty:
            _remove(folder / "tables" / name, ("csv", "tex"))
        else:
            write_csv(table.frame, folder / "tables" / f"{name}.csv")
            _write_text(as_latex(table, _latex_name(results, folder)), folder / "tables" / f"{name}.tex")

    fonts = {"font.family": fonts_for([*means.methods, *means.instances["series"]])}
    with matplotlib.style.context(["default", STYLE, fonts]), without_glyph_warnings():
        pictures = [(picture, _saved(picture, folder / "figures")) for picture in pictures_of(means, ranking)]
    for name in set(FIGURE_NAMES) - {picture.name for picture, _ in pictures}:
        _remove(folder / "figures" / name, tuple(_UNDATED))

    source = (files("qualrun.compare.report") / "data" / "report.html.jinja").read_text(encoding="utf-8")
    templates = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    page = templates.from_string(source).render(
        title=results.study["title"],
        finding=for_terminal(finding(means, ranking)),
        design=_design(means),
        contradiction=results.contradiction,
        cautions=[*disagreement(rankings_by(means, ["series"]), ranking), *powerless([ranking]), *cautions(means)],
        tables=tables,
        printed_panels=partial(panels_of, page_width=_PRINTED_WIDTH),
        pictures=pictures,
        environments=results.environments,
    )
    _write_text(page, folder / "report.html")


def _latex_name(results: Results, folder: Path) -> str:
    """What sets this study's labels apart from those of another in the same document: its title and its folder."""
    names = [results.study["title"]] * (results.study["title"] != UNTITLED) + [folder.resolve().name]
    return ":".join("-".join(re.findall(r"[a-z0-9]+", name.lower().encode("punycode").decode())) for name in names)


def _design(means: Means) -> str:
    results = means.results
    seconds, iterations = results.study["time_limit"], results.study["iterations"]
    budget = [] if seconds is None else [limit_text(seconds)]
    budget += [] if iterations is None else [counted(iterations, "iteration")]
    units = counted(results.instances["unit"].nunique(), "independent unit")
    return (
        f"{counted(len(results.instances), 'instance')} in {units}, {counted(len(results.settings), 'method')}, "
        f"{counted(len(results.study['seeds']), 'seed')}: {counted(len(results.runs), 'run')}, "
        + (f"each allowed {' and '.join(budget)}." if budget else "each to its method's own end.")
    )


def _saved(picture: Picture, folder: Path) -> str:
    """Save a figure in both formats, and return the SVG in base 64."""
    for suffix, metadata in _UNDATED.items():
        with replacing(folder / f"{picture.name}.{suffix}") as temporary:
            picture.figure.savefig(temporary, metadata=metadata)
        picture.figure.set_layout_engine("none")  # once is enough, and it is most of the work
    return base64.b64encode((folder / f"{picture.name}.svg").read_bytes()).decode()


def _write_text(text: str, path: Path) -> None:
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8", errors="backslashreplace")


def _remove(stem: Path, suffixes: tuple[str, ...]) -> None:
    for suffix in suffixes:
        stem.with_suffix(f".{suffix}").unlink(missing_ok=True)
