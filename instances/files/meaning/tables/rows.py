"""The rows of a table, without those that are no data."""

import re
from collections.abc import Iterator, Sequence
from itertools import compress, count, islice

from qualrun.instances.files.cells.sheet import Cell, Row, all_trimmed, filled, is_blank, trimmed
from qualrun.instances.files.faults import Faults, listed, shown, spans, warn
from qualrun.instances.files.meaning.headings import UNITS
from qualrun.instances.files.meaning.schema import Layout
from qualrun.instances.files.meaning.tables.choices import Choices, flag
from qualrun.instances.files.meaning.tables.header import Header, checked_columns
from qualrun.instances.files.meaning.tables.table import Table
from qualrun.instances.problem.errors import InputError

_RULE = re.compile(r":?[-=]{3,}:?")
_SPARE_ROWS = 1000  # for totals and notes
_CELLS_AT_ONCE = 50_000


def read_table(header: Header, layout: Layout, choices: Choices, faults: Faults) -> Table:
    """The rows below a header."""
    columns = checked_columns(header, layout, choices)
    table = Table(header, layout, choices, faults, columns, [[] for _ in header.texts])
    rows = _rows_below(table)
    while chunk := list(islice(rows, 1 + _CELLS_AT_ONCE // len(table.data))):
        numbers, lines = zip(*chunk, strict=True)
        table.numbers += numbers
        for column, cells in zip(table.data, zip(*lines, strict=False), strict=False):
            column += all_trimmed(cells)
        if len(table.numbers) > layout.most_rows + _SPARE_ROWS:
            raise InputError(f"{table.place} has more than the limit of {layout.most_rows:,} {layout.what}")
    _warn_of_rows_above(table)
    if layout.what != "families":  # which has more forms of it
        _take_units(table)
    _drop_furniture(table)
    _settle_hidden_rows(table)
    _warn_of_hidden_columns(table)
    _refuse_merged_counts(table)
    return table


def _rows_below(table: Table) -> Iterator[Row]:
    """The rows, none shorter than the headings."""
    header, width = table.header, len(table.data)
    for row in header.sheet.rows():
        number, cells = row
        if number <= header.number:
            if number < header.number and filled(cells):
                table.left_out.setdefault("above the headings", []).append(number)
                table.titles.append(row)
        elif len(cells) == width:
            if any(cells) or filled(cells):
                yield row
        elif len(cells) < width:
            yield number, [*cells, *[""] * (width - len(cells))]
        elif header.sheet.separator and _is_shifted(cells, header, table.columns):
            table.faults.add(_too_many_cells(header, number, len(cells)), table.place, number)
        else:
            yield row


def _warn_of_rows_above(table: Table) -> None:
    """Of two tables below one another, the lower may have the better headings."""
    if not table.titles or "family" not in table:
        return
    column, families = table.columns["family"], set(table["family"]) - {""}
    wide = [(number, cells) for number, cells in table.titles if len(filled(cells)) > 1 and column < len(cells)]
    rows = [number for number, cells in wide if trimmed(cells[column]) in families]
    headed = [number for number, cells in wide if len(set(filled(cells)).intersection(table.header.texts)) > 1]
    if rows := rows or [number for number in headed if number < table.header.number - 1]:  # headings may take two
        warn(
            f"{table.place}: the headings are taken from row {table.header.number}, and all above is left out, "
            f"though it looks like part of the table in {spans(rows)}; give the table one row of headings",
            "odd-rows",
        )


def _take_units(table: Table) -> None:
    """A first row that has no name and no number, but a unit of time or of batch sizes."""
    row = table.row(0) if table.numbers else []
    words = (str(cell).strip("()[] ").casefold() for cell in row)
    units = {column: word for column, word in enumerate(words) if word in UNITS or word in ("lots", "wafers")}
    is_nameless = all(
        is_blank(row[column])
        for key, column in table.columns.items()
        if row and key in ("lot", "family", "machine", "from")
    )
    if units and is_nameless and not any(map(str.isdigit, str(row))):
        table.units = units
        table.drop({0})


def _drop_furniture(table: Table) -> None:
    """Drop empty rows, ruled lines, the headings where a new page repeats them, comments and notes."""
    keys = [key for key in table.layout.required if key in table] or list(table.columns)
    has_many_keys = len(table.columns) > 1 and len(table.layout.required) > 1
    suspects: set[int] = set()
    for key in keys[:2]:  # only a row with a gap there, or with an odd cell, can be anything but data
        cells = table[key]
        odd = {"", table.heading(key), *[c for c in set(cells) if type(c) is str and c[1:3] in ("--", "==")]}
        suspects.update(compress(count(), map(odd.__contains__, cells)))
    furniture, beside, lone, headings = [], [], [], filled(table.header.texts)
    for index in sorted(suspects):
        content = filled(table.row(index))
        if all(_RULE.fullmatch(str(cell)) for cell in content) or (len(content) > 1 and content == headings):
            furniture.append(index)
        elif has_many_keys and all(table[key][index] == "" for key in table.columns):
            beside.append(index)
        elif has_many_keys and len(content) == 1:
            lone.append((index, content[0]))
    if unnamed := [table.numbers[index] for index in beside if len(filled(table.row(index))) > 1]:
        warn(
            f"{table.place}: left out, with nothing under {listed(map(table.heading, keys))}: {spans(unnamed)}",
            "odd-rows",
        )
    notes = _notes(table, lone, {*furniture, *beside})
    if remarks := [table.numbers[index] for index in (*beside, *notes)]:
        table.left_out["remarks"] = remarks
    table.drop([*furniture, *beside, *notes])


def _notes(table: Table, lone: list[tuple[int, Cell]], gone: set[int]) -> set[int]:
    """Comments, and lone sentences that stand below the table after an empty row."""
    comments = {index for index, cell in lone if str(cell).startswith("# ")}
    sentences = {index: cell for index, cell in lone if " " in str(cell)}
    below: list[int] = []
    notes: list[int] = []
    for index in reversed(range(len(table.numbers) if sentences else 0)):
        if index in gone:
            continue
        if below and table.numbers[below[-1]] > table.numbers[index] + 1:
            notes = below.copy()
        if index not in sentences:
            break
        below.append(index)
    if notes := [index for index in notes if index not in comments]:
        first = notes[-1]
        warn(
            f"{table.place}, row {table.numbers[first]}: {shown(sentences[first])} and all below it was taken for "
            "a note",
            "odd-rows",
        )
    return comments.union(notes)


def _settle_hidden_rows(table: Table) -> None:
    rows = table.header.sheet.hidden_rows
    hidden = [index for index, number in enumerate(table.numbers if rows else ()) if number in rows]
    if table.choices.hidden_rows == "skip":
        table.drop(hidden, "hidden")
    elif hidden and table.choices.hidden_rows is None:
        warn(
            f"{table.place}: hidden by a filter or by hand, "
            f"and still read: {spans(table.numbers[i] for i in hidden)}; --hidden-rows skip leaves such rows out, "
            "and --hidden-rows keep ends this warning",
            "hidden-rows",
            ("--hidden-rows", "keep"),
        )


def _warn_of_hidden_columns(table: Table) -> None:
    for key, column in table.columns.items():
        heading = table.heading(column)
        if column in table.header.sheet.hidden_columns and not table.choices.keys_for(heading):
            warn(
                f"{table.where(column)} is hidden, and still read as {key!r}; "
                f"{flag('--column', f'{key}={heading}')} ends this warning, and another heading there replaces it",
                "hidden-column",
                ("--column", f"{key}={heading}"),
            )


def _refuse_merged_counts(table: Table) -> None:
    for merge in table.header.sheet.merges:
        if (
            merge.column == table.columns.get("jobs")
            and "lot" not in table
            and merge.first_row > table.header.number
        ):
            table.faults.add(
                f"{table.place}, row {merge.first_row}, {table.header.column(merge.column)}: the count is merged "
                f"down to row {merge.last_row}, so it may be each row's or their sum; give each row its own",
                table.place,
                merge.first_row,
            )


def _is_shifted(cells: Sequence[Cell], header: Header, columns: dict[str, int]) -> bool:
    """Whether a row that is too long has more than empty cells to spare, or a number pushed into the notes."""
    last = max(columns.values())
    pushed = last + 1 < len(header.texts) and str(cells[last + 1]).strip().isdigit()
    return (pushed and len(cells) > len(header.texts) + _trailing_cells(header)) or bool(
        filled(cells[len(header.texts) :])
    )


def _trailing_cells(header: Header) -> int:
    """The empty cells that every row has beyond the headings, as from a separator at each row's end."""
    if header.trailing is None:
        rows = (cells for number, cells in header.sheet.rows() if number > header.number and filled(cells))
        header.trailing = min(map(len, rows)) - len(header.texts)
    return header.trailing


def _too_many_cells(header: Header, number: int, cells: int) -> str:
    separator = shown(header.sheet.separator)
    return (
        f"{header.sheet.place}, row {number}: {cells} cells under {len(header.texts)} headings; "
        f"a name or a decimal that holds the separator {separator} needs quotation marks"
    )
