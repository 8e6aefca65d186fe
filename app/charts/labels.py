"""Names shortened so that they keep the part that tells them apart."""

import os
import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

from qualrun.instances.files.text import for_terminal
from qualrun.instances.files.writing.widths import width_of

_WORD = re.compile(r"[^\s_\-./:]+[\s_\-./:]*")  # with the marks that follow it
_MARKS = " _-./:"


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


def _cut(text: str, alike: int, longest: int) -> str:
    if len(text) <= longest:
        return text
    if alike < longest - 1:
        return text[: longest - 1] + "…"
    head, tail = longest // 3, longest - longest // 3 - 2
    start = min(alike - tail // 2, len(text) - tail)
    return f"{text[:head]}…{text[start : start + tail]}" + "…" * (start + tail < len(text))
