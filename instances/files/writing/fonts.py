"""Fonts for the names in a chart, in whatever script they are written."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

from qualrun.instances.files.faults import shown, warn

_USUAL = "DejaVu Sans"  # it comes with matplotlib
# Tried first, as they look best: the fonts for Chinese, Japanese and Korean of Linux, Windows and macOS.
_PREFERRED = (
    *("Noto Sans CJK SC", "Noto Sans CJK", "Source Han Sans", "WenQuanYi", "Microsoft YaHei", "Microsoft JhengHei"),
    *("Malgun Gothic", "Yu Gothic", "PingFang", "Hiragino Sans", "Apple SD Gothic", "Arial Unicode", "Noto Sans"),
)


def fonts_for(names: Iterable[str], *, quiet: bool = False) -> list[str]:
    """Installed fonts that together have the names' characters. Unless `quiet`, warn of those that none has."""
    missing = {ord(c) for c in set("".join(names)) if c.isprintable() and not c.isascii()}
    fonts = [_USUAL]
    if missing:
        missing -= _characters(_file_of(_USUAL))
    for name in _installed() if missing else ():
        if found := missing & _characters(_file_of(name)):
            fonts.append(name)
            missing -= found
        if not missing:
            break
    if missing and not quiet:
        warn(
            f"no installed font has {shown(''.join(map(chr, sorted(missing)[:5])))}, so the chart shows boxes; "
            "for Chinese, Japanese and Korean install Noto Sans CJK (fonts-noto-cjk on Debian and Ubuntu)"
        )
    return fonts


@contextmanager
def without_glyph_warnings() -> Iterator[None]:
    """Silence matplotlib's warning for each missing character, as `fonts_for` has given one for all."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        yield


def _installed() -> Iterator[str]:
    """The names of the fonts. matplotlib keeps its list for good, so then come those installed since."""
    manager = font_manager.fontManager
    known = {font.name for font in manager.ttflist}
    yield from _ranked(known)
    for file in sorted(set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}):
        with suppress(OSError, RuntimeError, ValueError):  # a font that matplotlib cannot draw
            manager.addfont(file)
    yield from _ranked({font.name for font in manager.ttflist} - known)


def _ranked(names: set[str]) -> list[str]:
    real = (name for name in names if "lastresort" not in name.lower().replace(" ", ""))  # it has only boxes
    return sorted(real, key=lambda name: ([not name.startswith(start) for start in _PREFERRED], name))


def _file_of(name: str) -> str:
    """The file that matplotlib draws upright text from, or the best that it has."""
    files = (font for font in font_manager.fontManager.ttflist if font.name == name)
    return min(files, key=lambda font: (font.style != "normal", font.weight not in (400, "normal"))).fname


@cache
def _characters(file: str) -> frozenset[int]:
    try:
        return frozenset(FT2Font(file).get_charmap())
    except (OSError, RuntimeError):  # it was removed or damaged after matplotlib listed it
        return frozenset()
