"""A table, and its numbers as text for the terminal, HTML and LaTeX."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from qualrun.instances.files.text import for_terminal

NOTHING = "-"
TABLE_NAMES = ("summary", "failures", "pairs", "by-size", "instances", "methods")

_LONGEST_FLOAT = 35  # rows that fit on a page
_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho varsigma sigma "
    "tau upsilon varphi chi psi omega"
)
_LATEX = {
    # pdfLaTeX stops at these, and parameters are often called by them.
    **{chr(0x3B1 + k): f"$\\{name}$".replace(r"\omicron", "o") for k, name in enumerate(_GREEK.split())},
    **{"\u0394": r"$\Delta$", "\u2264": r"$\leq$", "\u2265": r"$\geq$"},
    **{c: "\\" + c for c in "&%$#_{}"},
    **{c: "{" + c + "}" for c in "[]*"},  # after a line break they would be its arguments
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
}


class Column(NamedTuple):
    """`show` makes a cell from the value under `key`, which is else text. `bounds` adds its interval."""

    heading: str
    key: str
    show: Callable[[Any], str] | None = None
    bounds: bool = False

    def cell(self, row: Mapping[Any, Any]) -> str:
        """This column's text in a row."""
        value = row[self.key]
        if pd.isna(value):
            return NOTHING
        if self.show is None:
            return for_terminal(str(value))
        if self.bounds and not pd.isna(row[self.key + "_low"]):
            low, high = (self.show(row[self.key + end]).rstrip("%") for end in ("_low", "_high"))
            return f"{self.show(value)} [{low}, {high}]"
        return self.show(value)


class Table(NamedTuple):
    """`frame` holds the numbers in full, and `columns` say how they are shown."""

    name: str
    title: str
    caption: str
    frame: pd.DataFrame
    columns: Sequence[Column]

    def rows(self, most: int | None = None) -> list[list[str]]:
        """The cells as text."""
        return [[column.cell(row) for column in self.columns] for row in self.frame[:most].to_dict("records")]


def percent(share: float, places: int = 1) -> str:
    """A share. Only none and all of it are shown as 0 and 100, so that "almost" never reads as "exactly"."""
    value = share * 100
    while places < 6 and round(value, 9) not in (0, 100) and round(value, places) in (0, 100):
        places += 1
    return f"{value + 0.0:.{places}f}%"


def fine_percent(share: float) -> str:
    """A distance."""
    return percent(share, 2)


def amount(value: float) -> str:
    """An overhead or a count."""
    return f"{value:,.2f}".rstrip("0").rstrip(".") if abs(value) >= 1 else f"{value:.3g}"


def duration(seconds: float) -> str:
    """A time to three digits."""
    if seconds < 0.9995:
        return f"{seconds * 1000:.3g} ms"
    return f"{seconds:.3g} s" if seconds < 100 else f"{seconds:,.0f} s"


def counted(number: int, noun: str) -> str:
    """`1 run`, `2 runs`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def as_text(table: Table) -> str:
    """Aligned columns for a terminal."""
    rows = [[column.heading for column in table.columns], *table.rows()]
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    align = [str.rjust if column.show else str.ljust for column in table.columns]
    lines = ("  ".join(pad(c, w) for pad, c, w in zip(align, row, widths, strict=True)) for row in rows)
    return "\n".join(line.rstrip() for line in lines)


def as_latex(table: Table) -> str:
    """A booktabs table to \\input: a float that shrinks to the line, or a longtable if it is long."""
    layout = "".join("r" if column.show else "l" for column in table.columns)
    head, *body = (
        " & ".join(map(for_latex, row)) + r" \\" for row in ([c.heading for c in table.columns], *table.rows())
    )
    caption = rf"\caption{{{for_latex(f'{table.title}. {table.caption}')}}}\label{{tab:{table.name}}}"
    if len(body) > _LONGEST_FLOAT:
        opening = [r"% needs \usepackage{booktabs,longtable}", r"{\scriptsize\setlength{\tabcolsep}{3pt}"]
        opening += [rf"\begin{{longtable}}{{{layout}}}", caption + r" \\"]
        opening += [
            r"\toprule",
            head,
            r"\midrule",
            r"\endfirsthead",
            r"\toprule",
            head,
            r"\midrule",
            r"\endhead",
        ]
        closing = [r"\bottomrule", r"\end{longtable}}"]
    else:
        opening = [r"% needs \usepackage{booktabs,graphicx}", r"\begin{table}", r"\centering", caption]
        opening += [r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"]
        opening += [rf"\begin{{tabular}}{{{layout}}}", r"\toprule", head, r"\midrule"]
        closing = [r"\bottomrule", r"\end{tabular}}", r"\end{table}"]
    return "\n".join([*opening, *body, *closing, ""])


def for_latex(text: str) -> str:
    """Text that LaTeX prints as it is."""
    return re.sub(r"([-',])(?=\1)", r"\1{}", "".join(_LATEX.get(c, c) for c in text))
