"""Whatever a user hands over, opened. The content shows the format; the suffix may be wrong."""

import os
import re
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

from qualrun.instances.files.cells import delimited, records
from qualrun.instances.files.cells.decoding import decode
from qualrun.instances.files.cells.json_text import parse_json
from qualrun.instances.files.cells.sheet import Sheet
from qualrun.instances.files.limits import MEGABYTE, MOST_BYTES
from qualrun.instances.files.text import for_terminal
from qualrun.instances.problem.errors import InputError

SourceLike: TypeAlias = str | os.PathLike[str] | Iterable[Any]

_OPENING = 2000  # characters that show the kind of a file
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_JSON = re.compile(r'\s*(\{\s*["}]|\[\s*[\[{"]|\[\s*\]\s*$)')
# Many systems save a page or a report under the suffix xls. Each kind is known by how it begins.
_OTHER_KINDS = {
    "a web page or XML": r"\s*<(!--|(\?xml|!doctype|html|table|meta|head|body|div|style|link|script|workbook)\b)",
    "a web page archive (MHTML)": r"\s*(?:[\w-]+:.*\n\s*){0,9}(mime-version:|content-type: *multipart)",
    "a PDF": "%PDF-",
    "a rich-text document": r"\{\\rtf",
}


@dataclass(frozen=True)
class Source:
    """An opened file or value: sheets to look for tables in, or a document such as a result JSON."""

    name: str  # for messages
    path: str | None = None
    sheets: list[Sheet] = field(default_factory=list)
    is_workbook: bool = False
    lines: list[str] | None = None  # of a text
    document: Mapping[str, Any] | None = None


def open_source(source: SourceLike, encoding: str | None = None) -> Source:
    """Open a path, `-` for standard input, an open file, a DataFrame or a list."""
    if isinstance(source, str) and source == "-":
        if sys.stdin is None:
            raise InputError("there is no standard input to read")
        return _from_file(getattr(sys.stdin, "buffer", sys.stdin), "standard input", None, encoding)
    if isinstance(source, str | os.PathLike):
        name = for_terminal(os.fspath(source))
        try:
            file = Path(source).open("rb")  # noqa: SIM115
        except (OSError, ValueError) as error:
            raise InputError(f"cannot read {name[:300]}: {_why_not(Path(source), error)}") from None
        with file:
            return _from_file(file, name, os.path.realpath(source), encoding)
    if not records.is_frame(source) and hasattr(source, "read"):
        path = getattr(source, "name", None)
        if isinstance(path, str):
            return _from_file(source, for_terminal(path), os.path.realpath(path), encoding)
        return _from_file(source, "the file", None, encoding)
    if isinstance(source, bytes | bytearray) or not isinstance(source, Iterable):
        raise InputError(f"expected a path, an open file, a DataFrame or a list, not {type(source).__name__}")
    return _from_value(source, f"the {type(source).__name__}", None)


def _why_not(path: Path, error: Exception) -> str:
    """Windows denies permission for a folder too, and for a file that a program has locked."""
    if not isinstance(error, PermissionError):
        return str(getattr(error, "strerror", error))
    with suppress(OSError):
        if path.is_dir():
            return "it is a folder"
    return f"{error.strerror}; if a program has it open, close it there"


def _from_file(file: Any, name: str, path: str | None, encoding: str | None) -> Source:
    try:
        data = _content(file, name)
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"cannot read {name}: {getattr(error, 'strerror', error)}") from None
    if isinstance(data, bytes) and Path(name).name.startswith("~$") and not data.startswith(_WORKBOOK_MARKS):
        raise InputError(f"{name} is the lock file that Excel keeps beside an open workbook, and holds no table")
    if isinstance(data, bytes) and data.startswith(_WORKBOOK_MARKS):
        from qualrun.instances.files.cells.workbook.opening import sheets_of

        return Source(name, path, sheets_of(data, name), is_workbook=True)
    _check_kind(data[:_OPENING].decode("latin-1") if isinstance(data, bytes) else "", name)
    text = decode(data, name, encoding) if isinstance(data, bytes) else data.lstrip("\ufeff")
    del data
    if not text or text.isspace():
        raise InputError(f"{name} is empty")
    _check_kind(text[:_OPENING], name)
    if _JSON.match(text) or (name.lower().endswith(".json") and text.lstrip()[0] in "{[/`"):
        return _from_value(parse_json(text, name), name, path)
    lines = delimited.lines_of(text, name)
    return Source(name, path, delimited.sheets_of(lines, name), lines=lines)


def _check_kind(opening: str, name: str) -> None:
    for kind, pattern in _OTHER_KINDS.items():
        if re.match(pattern, opening, re.IGNORECASE):
            raise InputError(f"{name} is {kind}; open it in a spreadsheet and save it as xlsx or CSV")


def _content(file: Any, name: str) -> bytes | str:
    parts, size = [], 0
    while part := file.read(MEGABYTE):
        parts.append(part)
        size += len(part)
        if size > MOST_BYTES:
            raise InputError(f"{name} is larger than the limit of {MOST_BYTES // MEGABYTE} MB")
    return "".join(parts) if parts and isinstance(parts[0], str) else b"".join(parts)


def _from_value(value: Any, name: str, path: str | None) -> Source:
    if isinstance(value, Mapping):
        return Source(name, path, document=value)
    return Source(name, path, [records.sheet_of(value, name)])
