"""Finding a table: its sheet, its row of headings, and the column for each key."""

from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain, islice

from qualrun.instances.files.cells.sheet import Cell, Row, Sheet, filled, letters, trimmed
from qualrun.instances.files.cells.source import Source
from qualrun.instances.files.faults import listed, shown, warn
from qualrun.instances.files.meaning.headings import CLEAR, VAGUE, fit, words_of
from qualrun.instances.files.meaning.schema import Layout
from qualrun.instances.files.meaning.tables.choices import Choices, flag, plain
from qualrun.instances.problem.errors import InputError, unknown_name

_ROWS_SEARCHED = 100
_CELLS_SEARCHED = 20_000
_CHOSEN = CLEAR + 1
# A table may have the second key in place of the first.
_STAND_INS = {"threshold": "valid_for", "lot": "jobs", "processing": "per_wafer"}
_NEVER_IN_DOUBT = ("time", "machine", "position", "due", "per_wafer")  # of two such the left one is taken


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
        if not self.texts[index]:
            return f"column {letters(index)}"
        text = shown(self.texts[index])
        return f"column {letters(index)} ({text})" if self.sheet.lettered else f"column {text}"


def find_header(
    source: Source, layout: Layout, choices: Choices, sheet: str | None, taken: Iterable[Sheet] = ()
) -> Header:
    """The best row of headings in the source. `taken` are sheets that serve another purpose already."""
    if sheet is not None:
        return best_row(named_sheet(source, str(sheet), layout), layout, choices)
    if not source.sheets:
        raise InputError(f"{source.name} holds no table of {layout.what}")
    free = free_sheets(source, choices, taken)
    headers = [best_row(s, layout, choices) for s in free]
    complete = [header for header in headers if header.score[0] == len(layout.required)]
    if not source.is_workbook:
        return max(headers, key=lambda header: header.score)
    for unread in (s for s in free if s.fault):
        if not complete:
            raise InputError(f"{unread.place} cannot be read: {unread.fault}")
        warn(f"{unread.place} was passed over: {unread.fault}", "unread-sheet")
    return only_sheet(complete, source, layout) if complete else max(headers, key=lambda header: header.score)


def free_sheets(source: Source, choices: Choices, taken: Iterable[Sheet]) -> list[Sheet]:
    """The sheets in which a table may be looked for."""
    if not source.is_workbook:
        return source.sheets
    return [s for s in source.sheets if s not in taken and not choices.ignores(s.name)] or source.sheets


def checked_columns(header: Header, layout: Layout, choices: Choices) -> dict[str, int]:
    """The column of each key, or an error for all that are missing or in doubt."""
    faults = []
    place = header.sheet.place + (f", row {header.number}" if header.number > 0 else "")
    for key, found in header.candidates.items():
        is_split = key == "free_at" and [words_of(header.texts[i])[-1:] for i in found] == [("date",), ("time",)]
        is_spare = key == "jobs" and "lot" in header.candidates
        if len(found) > 1 and not (key in _NEVER_IN_DOUBT or is_split or is_spare):
            faults.append(
                f"{place}: {' and '.join(map(header.column, found[:5]))} could each be {key!r}; "
                f"rename one, or choose with --column {key}=HEADING"
            )
    absent = _missing(layout, header.candidates)
    excused = (*layout.by_values, *(layout.together if set(layout.together) <= set(absent) else ()))
    if missing := [key for key in absent if key not in excused]:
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
    for index in chain(*header.candidates.values()):
        choices.unused.pop(plain(header.texts[index]), None)
    return columns


def _missing(layout: Layout, found: Collection[str]) -> list[str]:
    return [key for key in layout.required if key not in found and _STAND_INS.get(key) not in found]


def named_sheet(source: Source, name: str, layout: Layout) -> Sheet:
    """The sheet that the user named, or numbered from 1."""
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


def only_sheet(headers: list[Header], source: Source, layout: Layout) -> Header:
    """Of several sheets that could hold the table, the one that is visible or is named for it."""
    headers = [header for header in headers if not header.sheet.hidden] or headers
    words = set(layout.sheet_words.split())
    named = [header for header in headers if (own := words_of(header.sheet.name)) and words.issuperset(own)]
    if len(named or headers) > 1:
        raise InputError(
            f"{source.name}: the sheets {listed(header.sheet.name for header in headers)} could each hold the "
            f"{layout.what}; choose one with {layout.sheet_option}"
        )
    chosen = (named or headers)[0]
    others = [h for h in headers if h is not chosen]
    if twins := [h.sheet.name for h in others if filled(h.texts) == filled(chosen.texts)]:
        warn(
            f"{chosen.sheet.place} is read, and not {listed(twins)} with the same headings; "
            f"{flag(layout.sheet_option, chosen.sheet.name)} ends this warning",
            "unread-sheet",
            (layout.sheet_option, chosen.sheet.name),
        )
    return chosen


def best_row(sheet: Sheet, layout: Layout, choices: Choices) -> Header:
    """The row of the sheet that has most of the table's headings."""
    best = Header(sheet)
    previous: Row = (-2, ())
    cells_left = _CELLS_SEARCHED
    try:
        for number, cells in islice(sheet.rows(), _ROWS_SEARCHED):
            above = previous[1] if previous[0] == number - 1 else ()
            header = as_header(sheet, (number, cells), (), layout, choices)
            if above and 0 < header.score[0] < len(layout.required):
                # A heading merged over two rows has its text in the upper one.
                header = as_header(sheet, (number, cells), above, layout, choices)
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


def as_header(sheet: Sheet, row: Row, above: Sequence[Cell], layout: Layout, choices: Choices) -> Header:
    """A row as headings. Where it has none, those of the row `above` count."""
    texts = [str(trimmed(cell)) for cell in row[1]]
    for index, cell in enumerate(above[: len(texts)]):
        texts[index] = texts[index] or str(trimmed(cell))
    fits: dict[str, dict[int, list[int]]] = {}
    for index, text in enumerate(texts[: _own_columns(texts)]):
        for key, level in _fits(text, layout, choices) if text and not choices.ignores(text, layout.name) else ():
            fits.setdefault(key, {}).setdefault(level, []).append(index)
    candidates = {key: levels[max(levels)] for key, levels in fits.items()}
    score = (len(layout.required) - len(_missing(layout, candidates)), len(candidates), len(filled(texts)))
    return Header(sheet, row[0], texts, (), candidates, score)


def _own_columns(texts: list[str]) -> int:
    """In a dispatch list that qualrun wrote, the columns after `end` were only carried over from the lots."""
    words = [words_of(text)[:1] for text in texts[:20]]
    own = words[: words.index(("end",))] if ("end",) in words else []
    return len(own) + 1 if {("position",), ("lot",), ("family",)}.issubset(own) else len(texts)


def _fits(text: str, layout: Layout, choices: Choices) -> list[tuple[str, int]]:
    keys = layout.required + layout.optional
    if chosen := [key for key in choices.keys_for(text) if key in keys]:
        return [(key, _CHOSEN) for key in chosen]
    if not set(choices.keys_for(text)).isdisjoint(layout.extra):
        return []
    if text.isalnum() and text.isascii() and not text.isalpha():  # a number or a code
        return []
    with suppress(ValueError):
        float(text)
        return []
    levels = ((fit(text, key), key) for key in keys)
    best = max(((n, key) for n, key in levels if n > (VAGUE if key in layout.clear_only else 0)), default=None)
    return [] if best is None else [(best[1], best[0])]
