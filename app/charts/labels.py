"""Names on a chart: shortened so that they keep the part that tells them apart, and fitted into bars."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from matplotlib.axes import Axes

from qualrun.charts.canvas import colour_of
from qualrun.charts.time_axis import TimeAxis
from qualrun.instances.files.text import for_plot, for_terminal, width_of

_WORD = re.compile(r"[^\s_\-./:]+[\s_\-./:]*")  # with the marks that follow it
_MARKS = " _-./:"
_NAME_SIZE, _INCHES_A_LETTER, _INCHES_A_LINE = 6.5, 0.06, 0.105
_INCHES_BESIDE_BARS = 0.9


class Labels:
    """Writes on the bars of a chart that ends at tick `end`, and whose bars are `height` inches high."""

    def __init__(self, axes: Axes, time: TimeAxis, end: int, height: float) -> None:
        self._axes, self._time, self._end, self._height = axes, time, end, height
        self._inches_a_tick = (axes.figure.bbox.width / axes.figure.dpi - _INCHES_BESIDE_BARS) / end

    def write(self, choices: Iterable[list[str]], begin: int, end: int, lane: int, family: int) -> None:
        """Write the first choice of lines that fits across the bar, or else the first that fits up it."""
        end, listed = min(end, self._end), list(choices)
        width = (end - begin) * self._inches_a_tick
        for rotation, along, across in ((0, width, self._height), (90, self._height, width)):
            for lines in listed:
                if max(map(width_of, lines)) * _INCHES_A_LETTER <= along and len(lines) * _INCHES_A_LINE <= across:
                    look = {"ha": "center", "va": "center", "fontsize": _NAME_SIZE, "rotation": rotation}
                    ground = {
                        "facecolor": colour_of(family),
                        "linewidth": 0,
                        "pad": 0.3,
                    }  # it hides the jobs' edges
                    middle, text = float(self._time.at(begin / 2 + end / 2)), "\n".join(map(for_plot, lines))
                    self._axes.text(middle, lane, text, look, bbox=ground, zorder=4.5, in_layout=False)
                    return


def telling_parts(names: Sequence[str]) -> list[str]:
    """The names without the words that they all share: N28_STI_193I and N28_M1_193I become STI and M1."""
    words = [_WORD.findall(for_terminal(name)) for name in names]
    shared = set.intersection(*({word.rstrip(_MARKS) for word in own} for own in words)) if names else set()
    parts = ["".join(word for word in own if word.rstrip(_MARKS) not in shared).rstrip(_MARKS) for own in words]
    return parts if all(parts) and len(set(parts)) == len(parts) else list(map(for_terminal, names))


def shortened(names: Sequence[str], longest: int) -> list[str]:
    """The names in about `longest` letters each. One that is cut shows where it first differs from its likes."""
    parts = list(map(for_terminal, names))
    if any(len(part) > longest for part in parts):
        parts = telling_parts(names)
    ranked = sorted(parts)
    alike = dict.fromkeys(parts, 0)  # how many letters a name shares with the one that is most like it
    for pair in pairwise(ranked):
        for part in pair:
            alike[part] = max(alike[part], len(os.path.commonprefix(pair)))  # noqa: RUF071  (these are no paths)
    return [_cut(part, alike[part], longest) for part in parts]


def wrappings(text: str) -> Iterator[list[str]]:
    """The text on one line, and then on two of about the same width if it has several words."""
    yield [text]
    words = _WORD.findall(text)
    halves = [["".join(words[:cut]).rstrip(_MARKS), "".join(words[cut:])] for cut in range(1, len(words))]
    if halves:
        yield min(halves, key=lambda lines: max(map(width_of, lines)))


def listings(names: Sequence[str]) -> Iterator[list[str]]:
    """The names on one line, and then on two and on three."""
    for each in dict.fromkeys(-(-len(names) // lines) for lines in (1, 2, 3) if names):
        yield [" ".join(names[first : first + each]) for first in range(0, len(names), each)]


def _cut(text: str, alike: int, longest: int) -> str:
    if len(text) <= longest:
        return text
    if alike < longest - 1:
        return text[: longest - 1] + "…"
    head, tail = longest // 3, longest - longest // 3 - 2
    start = min(alike - tail // 2, len(text) - tail)
    return f"{text[:head]}…{text[start : start + tail]}" + "…" * (start + tail < len(text))
