"""Finding a table: its sheet, its row of headings, and the column for each key."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple, TypeAlias

from qualrun.instances.files.cells.sheet import Cell, Row, Sheet, filled, letters, trimmed
from qualrun.instances.files.cells.source import Source
from qualrun.instances.files.faults import listed, shown, warn
from qualrun.instances.files.meaning.headings import CLEAR, KEYS, VAGUE, fit, words_of
from qualrun.instances.problem.errors import InputError, unknown_name

ColumnChoice: TypeAlias = Mapping[str, str | Sequence[str]]

_ROWS_SEARCHED = 100
_CELLS_SEARCHED = 20_000
_CHOSEN = CLEAR + 1


class Layout(NamedTuple):
    """A kind of table."""

    what: str
    required: tuple[str, ...]
    optional: tuple[str, ...]
    sheet_option: str
    sheet_words: str  # in the name of a sheet that holds it
    most_rows: int
    clear_only: tuple[str, ...] = ()  # keys that a vague heading does not supply


class Choices:
    """The headings that the user gave for keys. Each holds in every table that has such a heading."""

    def __init__(self, columns: ColumnChoice | None) -> None:
        if not isinstance(columns, Mapping | None):
            raise InputError("columns must map keys to headings, as in {'setup': 'Changeover'}")
        self._keys: dict[str, list[str]] = {}
        self.unused: dict[str, str] = {}
        for key, given in (columns or {}).items():
            if key not in KEYS:
                raise unknown_name("column key", key, KEYS)
            for heading in given if isinstance(given, list | tuple) else [given]:
                self._keys.setdefault(plain(str(heading)), []).append(key)
                self.unused[plain(str(heading))] = f"{key}={heading}"

    def keys_for(self, heading: str) -> list[str]:
        """The keys that the heading was chosen for."""
        return self._keys.get(plain(heading), [])


@dataclass
class Header:
    """A row taken as headings, with the columns that fit each key best."""

    sheet: Sheet
    number: int = -1
    texts: list[str] = field(default_factory=list)
    above: Sequence[Cell] = ()
    candidates: dict[str, list[int]] = field(default_factory=dict)
    score: tuple[int, ...] = (0, 0, 0)  # required keys found, all keys found, headings
    trailing: int | None = None  # cells that every row has beyond the headings, once counted

    def column(self, index: int) -> str:
        """A column for a message."""
        text = shown(self.texts[index])
        return f"column {letters(index)} ({text})" if self.sheet.lettered else f"column {text}"


def plain(text: str) -> str:
    """Text without regard to letter case and spacing."""
    return " ".join(text.casefold().split())


def find_header(
    source: Source, layout: Layout, choices: Choices, sheet: str | None, taken: Iterable[Sheet] = ()
) -> Header:
    """The best row of headings in the source. `taken` are sheets that serve another purpose already."""
    if sheet is not None:
        return _best_row(_named_sheet(source, str(sheet), layout), layout, choices)
    if not source.sheets:
        raise InputError(f"{source.name} holds no table of {layout.what}")
    free = [s for s in source.sheets if s not in taken or not source.is_workbook] or source.sheets
    headers = [_best_row(s, layout, choices) for s in free]
    complete = [header for header in headers if header.score[0] == len(layout.required)]
    if not source.is_workbook:
        return max(headers, key=lambda header: header.score)
    for unread in (s for s in free if s.fault):
        if not complete:
            raise InputError(f"{unread.place} cannot be read: {unread.fault}")
        warn(f"{unread.place} was passed over: {unread.fault}")
    return _only_sheet(complete, source, layout) if complete else max(headers, key=lambda header: header.score)


def checked_columns(header: Header, layout: Layout, choices: Choices) -> dict[str, int]:
    """The column of each key, or an error for all that are missing or in doubt."""
    faults = []
    place = header.sheet.place + (f", row {header.number}" if header.number > 0 else "")
    for key, found in header.candidates.items():
        if len(found) > 1 and key != "time":
            faults.append(
                f"{place}: {' and '.join(map(header.column, found[:5]))} could each be {key!r}; "
                f"rename one, or choose with --column {key}=HEADING"
            )
    if missing := [key for key in layout.required if key not in header.candidates]:
        if not any(header.texts):
            raise InputError(f"{header.sheet.place} holds no table of {layout.what}")
        remedy = ", or give --lots or --lots-sheet" if missing == ["jobs"] else ""
        faults.append(
            f"{place}: no column for {listed(missing)} among the headings "
            f"{listed(filter(None, header.texts), 15)}; "
            f"add it, or point to it with --column {missing[0]}=HEADING{remedy}"
        )
    if faults:
        raise InputError("\n".join(faults))
    columns = {key: found[0] for key, found in header.candidates.items()}
    for index in columns.values():
        choices.unused.pop(plain(header.texts[index]), None)
    return columns


def _named_sheet(source: Source, name: str, layout: Layout) -> Sheet:
    if not source.is_workbook:
        raise InputError(f"{source.name} is not a workbook, so {layout.sheet_option} does not apply to it")
    sheets = source.sheets
    found = [s for s in sheets if s.name == name] or [s for s in sheets if plain(s.name) == plain(name)]
    if not found and name in map(str, range(1, len(sheets) + 1)):
        found = [sheets[int(name) - 1]]
    if not found:
        raise InputError(f"{source.name}: {unknown_name('sheet', name, [s.name for s in sheets])}")
    if found[0].fault:
        raise InputError(f"{found[0].place} cannot be read: {found[0].fault}")
    return found[0]


def _only_sheet(headers: list[Header], source: Source, layout: Layout) -> Header:
    headers = [header for header in headers if not header.sheet.hidden] or headers
    words = set(layout.sheet_words.split())
    named = [header for header in headers if (own := words_of(header.sheet.name)) and words.issuperset(own)]
    if len(named or headers) > 1:
        raise InputError(
            f"{source.name}: the sheets {listed(header.sheet.name for header in headers)} could each hold the "
            f"{layout.what}; choose one with {layout.sheet_option}"
        )
    return (named or headers)[0]


def _best_row(sheet: Sheet, layout: Layout, choices: Choices) -> Header:
    best = Header(sheet)
    previous: Row = (-2, ())
    cells_left = _CELLS_SEARCHED
    try:
        for number, cells in islice(sheet.rows(), _ROWS_SEARCHED):
            above = previous[1] if previous[0] == number - 1 else ()
            header = _as_header(sheet, (number, cells), (), layout, choices)
            if above and 0 < header.score[0] < len(layout.required):
                # A heading merged over two rows has its text in the upper one.
                header = _as_header(sheet, (number, cells), above, layout, choices)
            header.above = above
            best, previous = max(best, header, key=lambda one: one.score), (number, cells)
            cells_left -= header.score[2]
            if cells_left < 0 or number == 0:  # records have their headings in row 0
                break
    except InputError:
        # Split at the wrong separator, a text may be nonsense. At the right one the error comes again.
        if not any(best.texts) and sheet.separator in ("", ","):
            raise
    return best


def _as_header(sheet: Sheet, row: Row, above: Sequence[Cell], layout: Layout, choices: Choices) -> Header:
    texts = [str(trimmed(cell)) for cell in row[1]]
    for index, cell in enumerate(above[: len(texts)]):
        texts[index] = texts[index] or str(trimmed(cell))
    fits: dict[str, dict[int, list[int]]] = {}
    keys = layout.required + layout.optional
    for index, text in enumerate(texts):
        for key, level in _fits(text, keys, choices) if text else ():
            if level > VAGUE or key not in layout.clear_only:
                fits.setdefault(key, {}).setdefault(level, []).append(index)
    candidates = {key: levels[max(levels)] for key, levels in fits.items()}
    score = (sum(key in candidates for key in layout.required), len(candidates), len(filled(texts)))
    return Header(sheet, row[0], texts, (), candidates, score)


def _fits(text: str, keys: tuple[str, ...], choices: Choices) -> list[tuple[str, int]]:
    if chosen := [key for key in choices.keys_for(text) if key in keys]:
        return [(key, _CHOSEN) for key in chosen]
    with suppress(ValueError):
        float(text)
        return []
    level, key = max((fit(text, key), key) for key in keys)
    return [(key, level)] if level else []
