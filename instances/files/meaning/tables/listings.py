"""Finding a list of lots or jobs, whose column of families is known by its values where the heading fails."""

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from itertools import islice

from qualrun.instances.files.cells.sheet import Row, Sheet, filled, trimmed
from qualrun.instances.files.cells.source import Source
from qualrun.instances.files.meaning.headings import CLEAR, fit
from qualrun.instances.files.meaning.schema import Layout
from qualrun.instances.files.meaning.tables.choices import Choices
from qualrun.instances.files.meaning.tables.header import (
    Header,
    as_header,
    find_header,
    free_sheets,
    only_sheet,
)
from qualrun.instances.files.meaning.tables.names import KnownNames
from qualrun.instances.problem.errors import InputError

_ROWS_SAMPLED = 100
_COLUMNS_SAMPLED = 200


def find_listing(
    source: Source,
    layout: Layout,
    choices: Choices,
    sheet: str | None,
    known: KnownNames,
    taken: Iterable[Sheet] = (),
) -> Header:
    """The headings of the list. One that has none, such as bare family names, gets empty ones."""
    takes_bare_names = layout.required == ("family",)
    if takes_bare_names and (lines := source.lines) and sheet is None:
        whole = Sheet(source.name, lambda: ((n, [line]) for n, line in enumerate(lines, 1) if line), separator="\n")
        if _starts_with_a_name(whole, known):
            return _bare(whole, 0)
    header = find_header(source, layout, choices, sheet, taken)
    if takes_bare_names and (not header.candidates or _starts_with_a_name(header.sheet, known)):
        used = {index for _, cells in _sample(header.sheet) for index, cell in enumerate(cells) if filled([cell])}
        if len(used) == 1 and not _is_split_otherwise(source, header, known):
            return _bare(header.sheet, min(used))
        if not used and not source.is_workbook:
            return _bare(header.sheet, 0)
    sheets = (
        [header.sheet]
        if sheet is not None or "family" in header.candidates
        else free_sheets(source, choices, taken)
    )
    found = [by_values for one in sheets if (by_values := header_by_values(one, layout, choices, known, header))]
    if not found:
        return header
    return only_sheet(found, source, layout) if source.is_workbook else max(found, key=lambda h: len(h.texts))


def find_names(
    source: Source, layout: Layout, choices: Choices, sheet: str | None, taken: Iterable[Sheet]
) -> Header:
    """The headings of a table with one required key. A bare list of codes such as FUR01 needs none."""
    header = find_header(source, layout, choices, sheet, taken)
    first = [index for index, text in enumerate(header.texts) if text]
    if header.candidates or len(first) != 1 or not any(map(str.isdigit, header.texts[first[0]])):
        return header
    return Header(header.sheet, header.number - 1, [""] * len(header.texts), candidates={layout.required[0]: first})


def header_by_values(
    sheet: Sheet, layout: Layout, choices: Choices, known: KnownNames, guess: Header | None = None
) -> Header | None:
    """The headings over the one column that names most known families. None if that does not improve the guess."""
    guess = guess if guess and guess.sheet is sheet and guess.candidates else None
    rows = [row for row in _sample(sheet) if not guess or row[0] > guess.number]
    hits = _hits(rows, known)
    if guess and (headed := guess.candidates.get("family")):
        is_chosen = any("family" in choices.keys_for(guess.texts[index]) for index in headed)
        if good := [index for index in headed if hits[index]]:
            guess.candidates["family"] = headed if is_chosen else good
        if good or is_chosen:
            return None
    elsewhere = {i for key, found in guess.candidates.items() for i in found if key != "family"} if guess else set()
    ranked = [(column, count) for column, count in hits.most_common() if column not in elsewhere]
    if not ranked or (len(ranked) > 1 and ranked[0][1] == ranked[1][1]):
        return None
    column, count = ranked[0]
    if guess and any(fit(guess.texts[i], "family") == CLEAR for i in headed or ()) and count < len(rows):
        return None  # rather a fault in the column that the heading names
    header = guess or _headings_above(sheet, rows, column, layout, choices, known)
    if column >= len(header.texts):
        return None
    header.candidates["family"] = [column]
    return header


def _headings_above(
    sheet: Sheet, rows: list[Row], column: int, layout: Layout, choices: Choices, known: KnownNames
) -> Header:
    first = next(
        i for i, (_, cells) in enumerate(rows) if column < len(cells) and known.find(trimmed(cells[column]))
    )
    for row in reversed(rows[:first]):  # a row with digits is data, of a family that is not known
        content = filled(row[1])
        if len(content) > 1 and all(isinstance(c, str) and not any(map(str.isdigit, c)) for c in content):
            return as_header(sheet, row, (), layout, choices)
    titles = [number for number, cells in rows[:first] if len(filled(cells)) < min(2, len(filled(rows[first][1])))]
    return Header(sheet, max(titles, default=-1), [""] * max(len(cells) for _, cells in rows))


def _hits(rows: list[Row], known: KnownNames) -> Counter[int]:
    return Counter(
        index
        for _, cells in rows
        for index, cell in enumerate(cells[:_COLUMNS_SAMPLED])
        if known.find(trimmed(cell))
    )


def _is_split_otherwise(source: Source, header: Header, known: KnownNames) -> bool:
    """Whether a text that seems to have one column shows families when it is split at another separator."""
    others = (sheet for sheet in source.sheets if sheet.separator and sheet is not header.sheet)
    return not _hits(_sample(header.sheet), known) and any(_hits(_sample(sheet), known) for sheet in others)


def _sample(sheet: Sheet) -> list[Row]:
    rows: list[Row] = []
    with suppress(InputError):  # split at the wrong separator, a text may be nonsense
        rows.extend(islice((row for row in sheet.rows() if filled(row[1])), _ROWS_SAMPLED))
    return rows


def _starts_with_a_name(sheet: Sheet, known: KnownNames) -> bool:
    first = next((filled(cells) for _, cells in _sample(sheet)), [])
    return len(first) == 1 and known.find(first[0]) is not None


def _bare(sheet: Sheet, column: int) -> Header:
    return Header(sheet, -1, [""] * (column + 1), candidates={"family": [column]})
