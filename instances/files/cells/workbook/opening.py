"""xlsx, xls and ods, unpacked by calamine in a child process."""

import io
import pickle
import time
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, datetime
from functools import partial
from itertools import chain
from typing import Any

from qualrun.instances.children import Child, Ended
from qualrun.instances.files.cells.sheet import Formatted, Row, Sheet
from qualrun.instances.files.faults import listed, shown, warn
from qualrun.instances.files.limits import MEGABYTE, MOST_CELLS, MOST_UNPACKED_BYTES, MOST_WORKBOOK_MEMORY
from qualrun.instances.files.text import for_terminal
from qualrun.instances.problem.errors import InputError

_LOCKED = "it has a password; save a copy without one"
_DATE_LENGTH = len("2026-03-02")
_MOST_SECONDS = 120
_MOST_BAD_SHEETS = 3
_MOST_PARTS = 20_000
_TOO_LARGE = (
    f"it is damaged, or its cells span more than the limit of {MOST_CELLS:,} or need more than "
    f"{MOST_WORKBOOK_MEMORY // MEGABYTE:,} MB; press Ctrl+End to look for a stray cell far from the table"
)


def sheets_of(data: bytes, name: str) -> list[Sheet]:
    """All worksheets. One that cannot be read carries its fault, and does not spoil the others."""
    if data.startswith(b"PK"):
        _check_archive(data, name)
    elif "EncryptedPackage".encode("utf-16-le") in data:
        raise InputError(f"{name} cannot be read as a workbook: {_LOCKED}")
    sheets: list[Sheet] = []
    for _ in range(_MOST_BAD_SHEETS):
        more, fault = _read_from(len(sheets), data, name)
        if not fault:
            return sheets + more
        if not more:
            break
        sheets += [*more[:-1], replace(more[-1], rows=().__iter__, fault=fault)]
    raise InputError(f"{name} cannot be read as a workbook: {fault}")


def _check_archive(data: bytes, name: str) -> None:
    if data.count(b"PK\x01\x02") > _MOST_PARTS:
        raise InputError(f"{name} has more than the limit of {_MOST_PARTS:,} parts")
    try:
        parts = zipfile.ZipFile(io.BytesIO(data)).infolist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError, OverflowError):
        raise InputError(f"{name} cannot be read as a workbook: it is damaged or cut short") from None
    size = sum(part.file_size for part in parts)
    if size > MOST_UNPACKED_BYTES:
        raise InputError(
            f"{name} unpacks to {size / MEGABYTE:,.0f} MB, more than the limit of "
            f"{MOST_UNPACKED_BYTES // MEGABYTE} MB; save the table as CSV"
        )
    names = [part.filename for part in parts]
    if "encrypted-package" in names or any(part.flag_bits & 1 for part in parts):
        raise InputError(f"{name} cannot be read as a workbook: {_LOCKED}")
    if not any(part == "content.xml" or part.lower().startswith("xl") for part in names):
        raise InputError(
            f"{name} is no workbook but an archive or another kind of document, which holds {listed(names, 3)}; "
            "unpack it, or save the table as xlsx or CSV"
        )


def _read_from(first: int, data: bytes, name: str) -> tuple[list[Sheet], str]:
    """The sheets from the `first` on, and what cut the last of them short, if anything."""
    sheets: list[Sheet] = []
    chunks: list[bytes] = []
    fault = _TOO_LARGE  # if the process dies without a word
    for kind, value in _answers(first, data):
        if kind == "sheet":
            chunks = []
            place = f"{name}, sheet {shown(value[0])}"
            sheets.append(Sheet(place, partial(_rows_in, chunks), value[0], hidden=value[1]))
        elif kind == "marks":
            sheets[-1] = replace(sheets[-1], **value)
        elif kind == "rows":
            chunks.append(value)
        elif kind == "values only":
            warn(
                f"{name}: its number formats, error cells and hidden rows cannot be seen; save it again as xlsx",
                "unread-formats",
            )
        else:
            fault = "" if kind == "end" else _explained(*value)
    return sheets, fault


def _rows_in(chunks: list[bytes]) -> Iterator[Row]:
    return chain.from_iterable(map(_rows_of, chunks))


def _rows_of(chunk: bytes) -> Iterator[Row]:
    numbers, *columns = pickle.loads(chunk)
    for cells in columns:
        kinds = set(map(type, cells))
        if bytes in kinds:
            cells[:] = [
                cell
                if type(cell) is not bytes
                else (datetime if len(cell) > _DATE_LENGTH else date).fromisoformat(cell.decode())
                for cell in cells
            ]
        if tuple in kinds:
            cells[:] = [tuple.__new__(Formatted, cell) if type(cell) is tuple else cell for cell in cells]
    return zip(numbers, zip(*columns, strict=True), strict=True)


def _explained(error: str, detail: str) -> str:
    if error == "PasswordError":
        return _LOCKED
    if error == "ModuleNotFoundError":
        return f"a package is missing ({detail}); install qualrun again"
    if error == "MemoryError" or "limit exceeded" in detail:
        return _TOO_LARGE
    return f"it is damaged, or not xlsx, xls or ods ({for_terminal(detail[:100]) or error})"


def _answers(first: int, data: bytes) -> Iterator[tuple[str, Any]]:
    last_moment = time.monotonic() + _MOST_SECONDS
    child = Child("qualrun.instances.files.cells.workbook.process:serve")
    try:
        child.send((first, data))
        while (answer := child.receive(last_moment - time.monotonic())) and not isinstance(answer, Ended):
            yield answer
            if answer[0] in ("end", "error"):
                break
    finally:
        child.end()
