"""A user's words as LaTeX."""

import re
import unicodedata

_KNOWN_LETTERS = "ßæÆøØœŒłŁ°±µ\u00d7\u2013\u2014"
_KNOWN_ACCENTS = set("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327")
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


def for_latex(text: str) -> str:
    """Text that LaTeX prints as it is."""
    return re.sub(r"([-',])(?=\1)", r"\1{}", "".join(_LATEX.get(c) or _letter(c) for c in text))


def _letter(letter: str) -> str:
    """pdfLaTeX stops at most letters beyond the accented Latin ones, so there they are shown by their code."""
    parts = unicodedata.normalize("NFD", letter)
    is_accented = letter < "\u0180" and parts[0].isascii() and parts[1:] in _KNOWN_ACCENTS
    if letter.isascii() or letter in _KNOWN_LETTERS or is_accented:
        return letter
    return rf"\ifdefined\Umathcode {letter}\else{{[}}U+{ord(letter):04X}{{]}}\fi{{}}"
