"""CSV, TSV and their kin."""

import csv
import re
from collections.abc import Iterator
from functools import partial

from qualrun.instances.files.cells.sheet import Row, Sheet
from qualrun.instances.files.faults import warn
from qualrun.instances.files.limits import MOST_CELLS, MOST_COLUMNS, MOST_ROWS
from qualrun.instances.problem.errors import InputError

_SEPARATORS = ",;\t|"
_DECLARATION = re.compile(r'"?sep=([^"\w])"?[,;\t ]*', re.IGNORECASE)
_KEPT_AS_TEXT = re.compile(r'^="([^"]*)"$')  # how an export keeps Excel from dropping the zeros of 00123
_LONGEST_LINE = 1_000_000


def lines_of(text: str, name: str) -> list[str]:
    """The lines of a text, whatever their ends. Those of a code fence are left empty."""
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if text.count("\n") > MOST_ROWS + 1:
        raise InputError(f"{name} has more than the limit of {MOST_ROWS:,} rows")
    if sum(map(text.count, _SEPARATORS)) > MOST_CELLS:
        raise InputError(f"{name} has more than the limit of {MOST_CELLS:,} cells")
    lines = text.split("\n")
    if max(map(len, lines)) > _LONGEST_LINE:
        raise InputError(f"{name} has a row of more than the limit of {_LONGEST_LINE:,} characters")
    return [("" if line.startswith("```") else line) for line in lines] if "```" in text else lines


def sheets_of(lines: list[str], name: str) -> list[Sheet]:
    """The text as each separator would split it. The headings will show which is right."""
    separators = _SEPARATORS
    if declared := _DECLARATION.fullmatch(lines[0]):
        separators, lines = declared[1], ["", *lines[1:]]
    return [Sheet(name, partial(_rows, lines, mark, name), separator=mark) for mark in separators]


def _rows(lines: list[str], separator: str, name: str) -> Iterator[Row]:
    number = 0
    while number < len(lines):
        line = lines[number]
        number += 1
        first = number
        if '"' in line:
            cells, number = _quoted_row(lines, first, separator, name)
            if '="' in line:
                cells = [_KEPT_AS_TEXT.sub(r"\1", cell) for cell in cells]
        elif line:
            cells = line.split(separator)
        else:
            continue
        if len(cells) > MOST_COLUMNS:
            raise InputError(f"{name}, row {first}: more than the limit of {MOST_COLUMNS:,} columns")
        yield first, cells


def _quoted_row(lines: list[str], first: int, separator: str, name: str) -> tuple[list[str], int]:
    """The cells of the row that starts on line `first`, and its last line: a quoted cell may hold several."""
    onward = (lines[index] + "\n" for index in range(first - 1, len(lines)))
    reader = csv.reader(onward, delimiter=separator, skipinitialspace=separator != " ", strict=True)
    try:
        cells = next(reader)
    except csv.Error as error:
        if reader.line_num > 1 or "expected after" not in str(error) or lines[first - 1].count('"') % 2:
            raise InputError(
                f'{name}, row {first}: a quotation mark (") opens a cell and is never closed'
            ) from None
        # Text after a closing quote, as in a title, is harmless.
        return next(csv.reader([lines[first - 1]], delimiter=separator, skipinitialspace=True)), first
    last = first + reader.line_num - 1
    if (
        last > first
        and len(cells) > 1
        and any("\n" in cell and cell.rpartition("\n")[2].count(separator) >= len(cells) - 1 for cell in cells)
    ):
        warn(
            f'{name}: quotation marks (") make one row of rows {first} to {last}; remove them if they are stray',
            "odd-rows",
        )
    return cells, last
