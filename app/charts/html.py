"""What the offline pages share: one frame and style, in which a user's names stay text."""

import base64
import hashlib
import io
import re
from datetime import datetime
from importlib import resources

import jinja2
from matplotlib.figure import Figure

from qualrun.charts.canvas import DPI
from qualrun.instances.files.text import for_terminal
from qualrun.instances.files.writing.dispatch import plain_cell
from qualrun.plan.phrases import counted


def rendered(template: str, script: str | None = None, **values: object) -> str:
    """A template of data/ that extends `page.html.jinja`. The browser runs no script but that file of data/."""
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_data),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters.update(text=text_of, counted=counted, css=_for_css)
    code = _data(script) if script else ""
    digest = base64.b64encode(hashlib.sha256(code.encode()).digest()).decode()
    return environment.get_template(template).render(script=code, script_digest=digest, **values)


def svg_of(figure: Figure) -> str:
    """The figure as an `svg` element, whose links stay on the page. Call it under `canvas.style`."""
    text = io.StringIO()
    figure.savefig(text, format="svg", dpi=DPI, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    svg = text.getvalue()[text.getvalue().index("<svg") :]
    return re.sub(r'<a xlink:href="(#[\w-]+)"[^>]*>', r'<a href="\1">', svg)


def text_of(cell: object) -> str:
    """A cell for people to read."""
    if isinstance(cell, datetime) and not cell.second:
        return f"{cell:%Y-%m-%d %H:%M}"
    return "" if cell is None else for_terminal(str(plain_cell(cell)))


def _for_css(text: str) -> str:
    """The inside of a CSS string, in which no character can end the string or the style."""
    return "".join(f"\\{ord(character):06x}" for character in text)


def _data(name: str) -> str:
    return (resources.files("qualrun.charts") / "data" / name).read_text(encoding="utf-8")
