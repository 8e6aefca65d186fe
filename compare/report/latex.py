"""Tables for LaTeX that stay readable: a wide or a long one is cut into parts, and never shrunk.

Each part is a float, since a longtable cannot stand in a two-column article. Widths are estimates, in ems of
`\\footnotesize`, and the limits are those of the class `article` at 10 to 12 points.
"""

import math
from collections.abc import Iterator
from itertools import groupby, zip_longest
from typing import NamedTuple

from qualrun.compare.report.escaping import for_latex
from qualrun.compare.report.formats import Cell, ReportTable, Row

_COLUMN_WIDTH, _PAGE_WIDTH, _WIDE_PAGE_WIDTH = 23.5, 39.5, 51.0
_IF_WIDE_PAGE = r"\ifdim\textwidth>42em"  # in the size of the text, so it holds for two columns at 10 or 11 points
_PAGE_LINES = 40
_GAP = 0.9  # between columns
_KEYS_WIDTH = 22.0  # for the columns that every part repeats
_NARROWEST_TEXT = 6.0
_WRAPPING_LOSS = 1.25  # lines break before they are full
_FLOATS_ALWAYS_FREE = 2
_FLOATS_IN_MEMORY = 40
_LETTER_WIDTHS = {  # of Computer Modern; other capitals are at most 0.78, and all else 0.5
    letter: width
    for width, letters in {
        0.28: "il.,:;'|![]",
        0.34: "jf -",
        0.4: "rst()",
        0.45: "cez",
        0.56: "bdhknpquvxy",
        0.84: "mw%=<>+@&#",
        1.03: "MW",
    }.items()
    for letter in letters
}


class _Part(NamedTuple):
    """A tabular."""

    lines: list[str]
    height: int
    width: float


def as_latex(table: ReportTable, study: str) -> str:
    """Floats to \\input, which need only the package booktabs.

    Their label is `tab:STUDY:NAME`. The first table of that name in a document is also `tab:NAME`.
    """
    rows, taken = table.rows(), rf"\csname qualrun:{table.name}\endcsname"
    labels = (
        rf"\label{{tab:{study}:{table.name}}}"
        rf"\expandafter\ifx{taken}\relax\label{{tab:{table.name}}}\expandafter\gdef{taken}{{}}\fi"
    )
    narrow, wide = (_floats(table, rows, width, labels) for width in (_PAGE_WIDTH, _WIDE_PAGE_WIDTH))
    if wide.count(r"\toprule") < narrow.count(r"\toprule"):
        narrow = [f"{_IF_WIDE_PAGE} % in fewer parts, if the page is wide", *wide, r"\else", *narrow, r"\fi"]
    return "\n".join([r"% needs \usepackage{booktabs}", *narrow, ""])


def panels_of(table: ReportTable, rows: list[Row], page_width: float) -> list[list[int]]:
    """The columns of each part in which a table fits a page of so many ems."""
    return _panels(table, _widths(table, rows, page_width)[0], page_width)


def _floats(table: ReportTable, rows: list[Row], page_width: float, labels: str) -> list[str]:
    widths, wrapped = _widths(table, rows, page_width)
    notes_height = _height(table.caption, page_width) + 2
    panels = (
        _parts(table, rows, p, widths, wrapped, _PAGE_LINES - notes_height)
        for p in _panels(table, widths, page_width)
    )
    parts = [part for same_rows in zip_longest(*panels) for part in same_rows if part]
    floats: list[list[_Part]] = [[]]
    for part in parts:
        if floats[-1] and sum(p.height for p in floats[-1]) + part.height > _PAGE_LINES - notes_height:
            floats.append([])
        floats[-1].append(part)
    is_small = len(parts) == 1 and parts[0].width <= _COLUMN_WIDTH and parts[0].height < _PAGE_LINES / 2
    kind = "table" if is_small else "table*"
    lines = [rf"\extrafloats{{{min(len(floats), _FLOATS_IN_MEMORY)}}}"] * (len(floats) > _FLOATS_ALWAYS_FREE)
    for number, stacked in enumerate(floats):
        lines += [r"\clearpage"] * (number > 0 and number % _FLOATS_IN_MEMORY == 0)
        lines += [rf"\begin{{{kind}}}[tp]", r"\centering"]
        if number == 0:
            lines.append(rf"\caption{{{for_latex(table.title)}}}{labels}")
        else:
            lines.append(rf"\tablename~\thetable: {for_latex(table.title)} (continued)\par")
        lines.append(rf"\footnotesize\setlength{{\tabcolsep}}{{{_GAP / 2}em}}")
        for part in stacked:
            lines += [r"\smallskip", *part.lines, r"\par"]
        lines += [rf"\smallskip\parbox{{\linewidth}}{{\raggedright {for_latex(table.caption)}}}"] * (number == 0)
        lines.append(rf"\end{{{kind}}}")
    return lines


def _widths(table: ReportTable, rows: list[Row], page_width: float) -> tuple[list[float], set[int]]:
    """Each column's width, and the columns whose text wraps to keep to it."""
    natural = [
        max(_width(cell.text, cell.bold) for cell in (Cell(column.heading), *(row.cells[k] for row in rows)))
        for k, column in enumerate(table.columns)
    ]
    widths, keys = list(natural), range(table.keys)
    texts = [k for k in keys if table.columns[k].show is None]
    while texts and sum(widths[k] + _GAP for k in keys) > _KEYS_WIDTH:
        widest = max(texts, key=widths.__getitem__)
        if widths[widest] <= _NARROWEST_TEXT:
            break
        widths[widest] = min(widths[widest] - 0.5, _KEYS_WIDTH)
    room = page_width - sum(widths[k] + _GAP for k in keys) - _GAP
    widths[table.keys :] = [min(width, max(room, _NARROWEST_TEXT)) for width in widths[table.keys :]]
    return widths, {k for k, width in enumerate(widths) if width < natural[k]}


def _panels(table: ReportTable, widths: list[float], page_width: float) -> list[list[int]]:
    """The columns of each part: the keys, and as many others as fit. Those under one heading stay together."""
    others = range(table.keys, len(widths))
    blocks = [list(block) for _, block in groupby(others, lambda k: table.columns[k].group or k)]

    def filled(limit: float) -> list[list[int]]:
        panels = [list(range(table.keys))]
        for block in blocks:
            if len(panels[-1]) > table.keys and _span(panels[-1] + block, widths) > limit:
                panels.append(list(range(table.keys)))
            panels[-1] += block
        return panels

    fewest = len(filled(page_width))
    # The least width that needs no more parts makes them even.
    return next(
        panels for limit in range(1, int(page_width) + 2) if len(panels := filled(min(limit, page_width))) == fewest
    )


def _parts(
    table: ReportTable, rows: list[Row], panel: list[int], widths: list[float], wrapped: set[int], most_lines: int
) -> Iterator[_Part]:
    width = _span(panel, widths)
    layout = "".join(
        f"p{{{widths[k]:.1f}em}}" if k in wrapped else "lr"[bool(table.columns[k].show)] for k in panel
    )
    head, head_height = _head(table, panel, widths)
    opening, closing = (
        [rf"\begin{{tabular}}{{@{{}}{layout}@{{}}}}", r"\toprule", *head],
        [r"\bottomrule", r"\end{tabular}"],
    )
    body: list[str] = []
    height, section = head_height, None
    for row in rows:
        needed = max(_height(row.cells[k].text, widths[k]) if k in wrapped else 1 for k in panel)
        title_height = _height(row.section, width) + 1 if row.section else 0
        if body and height + needed + title_height * (row.section != section) > most_lines:
            yield _Part([*opening, *body, *closing], height, width)
            body, height, section = [], head_height, None
        if row.section != section:
            words = rf"\itshape {_breakable(row.section, width - _GAP)}"
            title = _paragraph(words, len(panel), width, r"\raggedright", "@{}", "@{}")
            body += [r"\midrule", *[title + r" \tabularnewline"] * bool(row.section)]
            height, section = height + title_height, row.section
        body.append(
            " & ".join(_cell(row.cells[k], widths[k] if k in wrapped else None) for k in panel)
            + r" \tabularnewline"
        )
        height += needed
    yield _Part([*opening, *body, *closing], height, width)


def _head(table: ReportTable, panel: list[int], widths: list[float]) -> tuple[list[str], int]:
    """The heading rows, and their height with that of the rules."""
    headings = " & ".join(for_latex(table.columns[k].heading) for k in panel) + r" \tabularnewline"
    if not any(table.columns[k].group for k in panel):
        return [headings], 3
    cells, rules, first, height = [], [], 1, 1
    for group, members in groupby(panel, lambda k: table.columns[k].group):
        block = list(members)
        if group:
            width = _span(block, widths)
            cells.append(
                _paragraph(
                    _breakable(group, width - _GAP),
                    len(block),
                    width,
                    r"\centering",
                    "",
                    "@{}" * (block[-1] == panel[-1]),
                )
            )
            rules.append(rf"\cmidrule(l{'r' * (block[-1] != panel[-1])}){{{first}-{first + len(block) - 1}}}")
            height = max(height, _height(group, width))
        else:
            cells += [""] * len(block)
        first += len(block)
    return [" & ".join(cells) + r" \tabularnewline", "".join(rules), headings], height + 4


def _cell(cell: Cell, wrap_at: float | None) -> str:
    text = rf"\raggedright {_breakable(cell.text, wrap_at)}" if wrap_at else for_latex(cell.text)
    return rf"\textbf{{{text}}}" if cell.bold else text


def _paragraph(text: str, columns: int, width: float, alignment: str, left: str, right: str) -> str:
    return rf"\multicolumn{{{columns}}}{{{left}p{{{width - _GAP:.1f}em}}{right}}}{{{alignment} {text}}}"


def _breakable(text: str, width: float) -> str:
    """The text, in which a word that is longer than the line may break anywhere."""
    return " ".join(
        for_latex(word) if _width(word) <= width else r"\allowbreak{}".join(map(for_latex, word))
        for word in text.split(" ")
    )


def _span(columns: list[int], widths: list[float]) -> float:
    return sum(widths[k] + _GAP for k in columns)


def _height(text: str, width: float) -> int:
    return 1 if _width(text) <= width - _GAP else math.ceil(_width(text) * _WRAPPING_LOSS / width)


def _width(text: str, bold: bool = False) -> float:
    def of(letter: str) -> float:
        return _LETTER_WIDTHS.get(letter) or (4.5 if letter > "\u03ff" else 0.78 if letter.isupper() else 0.5)

    return sum(map(of, text)) * (1.15 if bold else 1)
