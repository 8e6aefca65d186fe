"""The program that unpacks a workbook. It runs in a process of its own, and imports none of qualrun.

A damaged file or one far-away cell can make the library ask for gigabytes and abort, which no `except` catches.
It reads the file from standard input and answers with pickled (kind, value) pairs.
"""

import io
import pickle
import sys
import zipfile
from contextlib import suppress
from itertools import islice
from typing import Any

_ROWS_AT_ONCE = 20_000


def _say(kind: str, value: object) -> None:
    pickle.dump((kind, value), sys.stdout.buffer)
    sys.stdout.buffer.flush()


def _cap_memory(most_bytes: int) -> None:
    with suppress(ImportError, ValueError, OSError):  # not on every system, and a lower cap stays
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        if not 0 <= resource.getrlimit(resource.RLIMIT_AS)[0] <= most_bytes:
            resource.setrlimit(resource.RLIMIT_AS, (most_bytes, most_bytes))


def _send_rows(sheet: Any, most_cells: int) -> None:
    if sheet.start is None:
        return
    if sheet.height * sheet.width > most_cells:
        raise MemoryError
    # The rows start at the top of the sheet, the columns at the first one in use.
    margin, blank = [""] * sheet.start[1], [""] * sheet.width
    rows = ((number, cells) for number, cells in enumerate(sheet.iter_rows(), 1) if cells != blank)
    while chunk := list(islice(rows, max(1, _ROWS_AT_ONCE // (1 + (len(margin) + sheet.width) // 20)))):
        most_cells -= len(chunk) * (len(margin) + sheet.width)
        if most_cells < 0:
            raise MemoryError
        _say("rows", [(number, margin + cells) for number, cells in chunk] if margin else chunk)


def _send_sheets(first: int, most_cells: int) -> None:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    file = io.BytesIO(sys.stdin.buffer.read())
    if file.read(2) == b"PK" and (part := zipfile.ZipFile(file).testzip()):
        raise ValueError(f"the checksum of {part} is wrong")
    file.seek(0)
    workbook = CalamineWorkbook.from_filelike(file)
    sheets = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    for sheet in sheets[first:]:
        _say("sheet", (sheet.name, sheet.visible != SheetVisibleEnum.Visible))
        _send_rows(workbook.get_sheet_by_name(sheet.name), most_cells)
    _say("end", None)


if __name__ == "__main__":
    sys.path.append(sys.argv[1])
    first_sheet, cell_limit, memory_limit = map(int, sys.argv[2:])
    _cap_memory(memory_limit)
    try:
        _send_sheets(first_sheet, cell_limit)
    except BaseException as error:  # a panic in the library is no Exception
        _say("error", (type(error).__name__, str(error)))
