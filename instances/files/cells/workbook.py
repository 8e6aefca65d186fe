"""xlsx, xls and ods, unpacked by calamine in a child process."""

import io
import pickle
import subprocess
import sys
import threading
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from qualrun.instances.files.cells.sheet import Row, Sheet
from qualrun.instances.files.faults import shown
from qualrun.instances.files.limits import MEGABYTE, MOST_CELLS, MOST_UNPACKED_BYTES, MOST_WORKBOOK_MEMORY
from qualrun.instances.files.text import for_terminal
from qualrun.instances.problem.errors import InputError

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
        _check_unpacked_size(data, name)
    sheets: list[Sheet] = []
    for _ in range(_MOST_BAD_SHEETS):
        more, fault = _read_from(len(sheets), data, name)
        if not fault:
            return sheets + more
        if not more:
            break
        sheets += [*more[:-1], replace(more[-1], rows=().__iter__, fault=fault)]
    raise InputError(f"{name} cannot be read as a workbook: {fault}")


def _check_unpacked_size(data: bytes, name: str) -> None:
    if data.count(b"PK\x01\x02") > _MOST_PARTS:
        raise InputError(f"{name} has more than the limit of {_MOST_PARTS:,} parts")
    try:
        size = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
    except (zipfile.BadZipFile, ValueError, NotImplementedError, OverflowError):
        raise InputError(f"{name} cannot be read as a workbook: it is damaged or cut short") from None
    if size > MOST_UNPACKED_BYTES:
        raise InputError(
            f"{name} unpacks to {size / MEGABYTE:,.0f} MB, more than the limit of "
            f"{MOST_UNPACKED_BYTES // MEGABYTE} MB; save the table as CSV"
        )


def _read_from(first: int, data: bytes, name: str) -> tuple[list[Sheet], str]:
    """The sheets from the `first` on, and what cut the last of them short, if anything."""
    sheets: list[Sheet] = []
    rows: list[Row] = []
    fault = _TOO_LARGE  # if the process dies without a word
    for kind, value in _answers(first, data):
        if kind == "sheet":
            rows = []
            sheets.append(Sheet(f"{name}, sheet {shown(value[0])}", rows.__iter__, value[0], hidden=value[1]))
        elif kind == "rows":
            rows += value
        else:
            fault = "" if kind == "end" else _explained(*value)
    return sheets, fault


def _explained(error: str, detail: str) -> str:
    if error == "PasswordError":
        return "it has a password; save a copy without one"
    if error == "MemoryError" or "limit exceeded" in detail:
        return _TOO_LARGE
    return f"it is damaged, or not xlsx, xls or ods ({for_terminal(detail[:100]) or error})"


def _answers(first: int, data: bytes) -> Iterator[tuple[str, Any]]:
    library = find_spec("python_calamine")
    if library is None or library.origin is None:
        raise InputError("reading a workbook needs the package python-calamine")
    program = Path(__file__).with_name("workbook_process.py")
    arguments = (program, Path(library.origin).parents[1], first, MOST_CELLS, MOST_WORKBOOK_MEMORY)
    command = [sys.executable, "-I", "-S", *map(str, arguments)]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as child:
        assert child.stdin
        assert child.stdout
        watchdog = threading.Timer(_MOST_SECONDS, child.kill)
        watchdog.start()
        try:
            with suppress(BrokenPipeError), child.stdin:
                child.stdin.write(data)
            with suppress(EOFError, pickle.UnpicklingError):
                while True:
                    yield pickle.load(child.stdout)
        finally:
            watchdog.cancel()
            child.kill()
