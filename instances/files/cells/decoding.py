"""Bytes to text."""

import codecs
import locale
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain

from qualrun.instances.files.faults import listed, warn
from qualrun.instances.problem.errors import InputError

_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LATIN_PAGES = ("cp1252", "cp1250")
_OTHER_PAGES = ("cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gb18030", "cp949", "cp950")
# The page that Windows uses for each language, where that is not cp1252.
_PAGE_LANGUAGES = {
    "cp1250": "cs hr hu pl ro sk sl",
    "cp1251": "be bg mk ru uk",
    "cp1253": "el",
    "cp1254": "tr",
    "cp1255": "he",
    "cp1256": "ar fa",
    "cp1257": "et lt lv",
    "cp1258": "vi",
    "cp874": "th",
    "cp932": "ja",
    "cp949": "ko",
    "cp950": "zh_TW zh_HK",
    "gb18030": "zh",
}
_CELL = re.compile(rb'[^,;\t\r\n"]+')
# Latin text has no long run of accented letters, and no rare sign inside a word.
_NOT_LATIN = re.compile(r"[^\x00-\x7f]{4}|[ƒˆ˜‚†‡‰¢£¤¥¦¨ª¬¯¸¹³¼½¾¿¡¶][^\W\d]|[^\W\d][ƒˆ˜†‡¢£¤¥¦¨¬¯¸¹¼½¾¿¡¶]")  # noqa: RUF001
_ALL_ACCENTED = re.compile(r"(?<![A-Za-z])[À-ž]{3}(?![A-Za-z])")
_HAN = re.compile("[\u4e00-\u9fff\uf900-\ufaff]")
_SAMPLE_BYTES = 100_000


def decode(data: bytes, name: str, encoding: str | None) -> str:
    """The text of a file. A byte-order mark decides, then `encoding`, then the content."""
    encoding = _marked(data) or encoding or _wide(data)
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}; examples are utf-8, cp1252 and cp932") from None
    except UnicodeError as error:
        if encoding:
            raise _not_valid(data, name, encoding, error) from None
        text = _legacy(data, name, error)
    if "\x00" in text:
        raise _not_text(name)
    return text.lstrip("\ufeff").rstrip("\x1a")


def _marked(data: bytes) -> str | None:
    return next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)


def _wide(data: bytes) -> str | None:
    """UTF-16 without a mark shows in its digits and separators: every other byte is zero."""
    even, odd = data[0:1000:2], data[1:1000:2]
    for encoding, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return encoding
    return None


def _legacy(data: bytes, name: str, error: UnicodeError) -> str:
    """Text in a Windows code page. No file says which, so the user is told what was taken."""
    if b"\x00" in data:
        raise _not_text(name)
    start = data.rfind(b"\n", 0, getattr(error, "start", 0)) + 1
    if len(data[:start].decode()) < start - 2:  # too much valid UTF-8 for chance: two encodings are mixed
        raise _not_valid(data, name, "utf-8", error)
    sample = data[start : start + _SAMPLE_BYTES]
    cells = [cell for cell in dict.fromkeys(_CELL.findall(sample)) if not cell.isascii()][:200]
    for page in chain(_system_pages(), _likely_pages(b" ".join(cells))):
        if (text := _decoded(data, page)) is not None:
            examples = listed((cell.decode(page, "replace") for cell in cells), 3)
            warn(
                f"{name} is not UTF-8 and was read as {page}, giving {examples}; if that is wrong, use --encoding",
                "assumed-encoding",
                ("--encoding", page),
            )
            return text
    raise InputError(f"{name} is not UTF-8 and its code page is unclear; name it with --encoding")


def _system_pages() -> list[str]:
    """The code page of this system, or else of its language. Not cp1252, for which any bytes would pass."""
    for page in (locale.getpreferredencoding(False), locale.getencoding()):
        with suppress(LookupError):
            if (name := codecs.lookup(page).name) not in ("utf-8", "ascii"):
                return [] if name in ("cp1252", "iso8859-1", "iso8859-15") else [name]
    setting = next(filter(None, map(os.environ.get, ("LC_ALL", "LC_CTYPE", "LANG"))), "")
    codes = {setting[:5], setting.partition("_")[0]}
    return [page for page, languages in _PAGE_LANGUAGES.items() if codes.intersection(languages.split())][:1]


def _likely_pages(sample: bytes) -> Iterator[str]:
    # A few names are too little for a statistical detector to tell the Latin pages apart.
    for page in _LATIN_PAGES:
        text = _decoded(sample, page)
        if text and not _NOT_LATIN.search(text) and not _ALL_ACCENTED.search(text):
            yield page
    from charset_normalizer import from_bytes

    # Chinese bytes are often valid Korean too, but then they come out as Han characters.
    pages = [p for p in _OTHER_PAGES if p != "cp949" or not _HAN.search(_decoded(sample, p) or "")]
    yield from (match.encoding for match in from_bytes(b" ".join([sample] * 4), cp_isolation=pages))
    yield "cp1252"


def _decoded(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeError:
        return None


def _not_text(name: str) -> InputError:
    return InputError(f"{name} is neither text nor a workbook; save it as CSV, TSV, JSON, xlsx, xls or ods")


def _not_valid(data: bytes, name: str, encoding: str, error: UnicodeError) -> InputError:
    row = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
    return InputError(
        f"{name}, row {row}: the text is not valid {encoding} here; "
        "save the file again as UTF-8, or name its encoding with --encoding"
    )
