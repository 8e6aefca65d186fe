"""Times by tool and family, and setups from one family to another. Each comes as rows or as a matrix."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice, takewhile

from qualrun.instances.files.cells.sheet import Cell, Sheet, filled, is_blank, sample_of, text_of, trimmed
from qualrun.instances.files.cells.source import Source
from qualrun.instances.files.faults import listed, note, shown, warn
from qualrun.instances.files.meaning.families import FamilyColumns
from qualrun.instances.files.meaning.fields import KEYS
from qualrun.instances.files.meaning.headings import fit, unit_word, words_of
from qualrun.instances.files.meaning.schema import SETUPS, TOOL_TIMES, Layout
from qualrun.instances.files.meaning.tables.choices import Choices
from qualrun.instances.files.meaning.tables.header import (
    Header,
    find_header,
    free_sheets,
    named_sheet,
    only_sheet,
)
from qualrun.instances.files.meaning.tables.moments import lengths_in, warn_of_bare_numbers
from qualrun.instances.files.meaning.tables.names import KnownNames, names_in
from qualrun.instances.files.meaning.tables.table import Table
from qualrun.instances.files.meaning.topics import says
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.machine import Machine, check_group_size
from qualrun.instances.problem.quantities import Time

_ROWS_SEARCHED = 20
_CANNOT = frozenset(("x", "no"))


def find_pairs(
    source: Source, layout: Layout, choices: Choices, sheet: str | None, known: KnownNames, taken: Iterable[Sheet]
) -> tuple[Header, Layout]:
    """The headings of the rows; or else of a matrix, whose layout has just the key of its first column."""
    if layout is SETUPS:  # beside From and To, a bare Time is the setup
        rows = find_header(
            source,
            layout._replace(required=("from", "to"), optional=("setup", "processing")),
            choices,
            sheet,
            taken,
        )
        if "processing" in rows.candidates:
            rows.candidates.setdefault("setup", rows.candidates.pop("processing"))
    else:
        rows = find_header(source, layout, choices, sheet, taken)
    if all(key in rows.candidates for key in layout.required[:2]):
        return rows, layout
    sheets = free_sheets(source, choices, taken) if sheet is None else [named_sheet(source, str(sheet), layout)]
    found = [header for one in sheets if (header := _matrix_header(one, layout, known))]
    if not found:
        return rows, layout
    header = only_sheet(found, source, layout) if source.is_workbook else max(found, key=lambda h: len(h.texts))
    return header, layout._replace(required=tuple(header.candidates))


def _matrix_header(sheet: Sheet, layout: Layout, known: KnownNames) -> Header | None:
    """The first row that has families across it, or in a matrix of times the first that has them below it."""
    try:
        rows = [
            (n, [text_of(trimmed(c)) for c in cells])
            for n, cells in islice(sheet.rows(), _ROWS_SEARCHED)
            if len(filled(cells)) > (sheet.separator == "") and len(cells) > 1
        ]
    except InputError:  # split at the wrong separator
        return None
    above = takewhile(lambda row: not any(map(known.find, row[1])), rows)
    widest = max((len(filled(texts)) for _, texts in above), default=0)  # a title is narrower than the headings
    for place, (number, texts) in enumerate(rows):
        columns = [
            column
            for _, cells in rows[place + 1 :]
            for column, text in enumerate(cells[: len(texts)])
            if known.find(text)
        ]
        side = Counter(columns).most_common(1)[0][0] if columns else None
        across = [column for column, text in enumerate(texts) if known.find(text)]
        if layout is SETUPS and side is not None and set(across) - {side}:
            return Header(sheet, number, texts, candidates={"from": [side]})
        if layout is TOOL_TIMES and set(across) - {side} and place + 1 < len(rows):
            others = [c for c, text in enumerate(rows[-1][1][: len(texts)]) if text and c not in across]
            named = [column for column in others if fit(texts[column], "machine")]
            return Header(sheet, number, texts, candidates={"machine": (named or others or [0])[:1]})
        if (
            layout is TOOL_TIMES
            and side is not None
            and not across
            and len(filled(texts)) >= widest - (not texts[side])
        ):
            return Header(sheet, number, texts, candidates={"family": [side]})
    return None


def _entries(
    table: Table, families: FamilyColumns, keys: tuple[str, ...]
) -> Iterator[tuple[str, str, Time | None, int, int]]:
    """Each entry's two names, in the order of `keys`, its time, its row and its column."""
    known, grid = families.known(), families.grid(table.choices)

    def names(key: str) -> list[str]:
        return (
            names_in(table, key)
            if key == "machine"
            else [known.find(c) or n for c, n in zip(table[key], names_in(table, key), strict=True)]
        )

    def times(column: int, heading: str) -> list[Time | None]:
        cells: list[Cell] = [
            "" if keys[0] == "machine" and str(c).casefold() in _CANNOT else c for c in table[column]
        ]
        return lengths_in(table, column, grid, cells=cells, heading=heading)

    if keys[2] in table:
        column = table.columns[keys[2]]
        warn_of_bare_numbers(table, column, grid)
        for index, row in enumerate(zip(names(keys[0]), names(keys[1]), times(column, ""), strict=True)):
            yield *row, index, column
        return
    (key,) = table.columns
    corner, sides = table.header.texts[table.columns[key]], names(key)
    is_turned = key == "family" or (key == "from" and _rows_are_targets(table, known))
    unit = next(
        (
            word
            for text in (corner, table.title())
            if (word := unit_word(f"unit {text}")) and len(word) + (text == corner) > 1
        ),
        "",
    )
    table.roles[table.columns[key]] = keys[is_turned]
    columns = [
        c for c, text in enumerate(table.header.texts) if text and c != table.columns[key] and not table.ignores(c)
    ]
    columns = [
        c for c in columns if (_may_be_a_tool(table, c) if key == "family" else known.find(table.heading(c)))
    ]
    for column in columns:
        text = table.heading(column)
        own = unit_word(text) if key == "family" and text.endswith(")") else None
        top = text.rpartition("(")[0].strip() if own else known.find(text) or text if key != "family" else text
        heading = f"time ({own or table.units.get(column, unit)})"
        if column == columns[0]:
            warn_of_bare_numbers(table, column, grid, heading)
        table.roles[column] = f"{keys[not is_turned]} {shown(top)}"
        for index, (side, time) in enumerate(zip(sides, times(column, heading), strict=True)):
            yield *((top, side) if is_turned else (side, top)), time, index, column
    del table.columns[key]


def _rows_are_targets(table: Table, known: KnownNames) -> bool:
    """Whether a matrix of setups goes from its columns to its rows, as its corner or the row above it says."""
    tops = [column for column, text in enumerate(table.header.texts) if known.find(text)]
    corner = " ".join(text for column, text in enumerate(table.header.texts) if column not in tops).strip()
    above = " ".join(str(cells[top]) for _, cells in table.titles[-1:] for top in tops if top < len(cells))
    in_corner, over_columns = (_directions(text) for text in (corner, above))
    if len(in_corner) == 2:  # the rows' comes first, unless arrows or words show otherwise
        return (in_corner[0] == "to") != bool(re.search(r"→.*↓|col.*row", corner.casefold()))
    if len(over_columns) == 1:
        return over_columns == ["from"]
    if in_corner == ["to"] or (not in_corner and "\\" in corner):
        warn(
            f"{table.place}: the corner {shown(corner)} leaves the direction open, so each setup is read from "
            "its row to its column; write From \\ To there, or To \\ From for the other way",
            "assumed-column",
        )
    return False


def _directions(text: str) -> list[str]:
    return list(dict.fromkeys(topic for word in words_of(text) for topic in ("from", "to") if says(word, topic)))


def _may_be_a_tool(table: Table, column: int) -> bool:
    """The columns of the tools may stand beside remarks, or in the table of families beside its fields."""
    values = [
        text_of(cell)
        for cell in sample_of(table[column])
        if not is_blank(cell) and text_of(cell).casefold() not in _CANNOT
    ]
    are_words = bool(values) and not any(text[0].isdigit() or text[0] in "#-.," for text in values)
    return not are_words and not any(fit(table.heading(column), key) for key in KEYS)


def _by_pair(table: Table, families: FamilyColumns, keys: tuple[str, ...]) -> dict[tuple[str, str], Time | None]:
    pairs: dict[tuple[str, str], Time | None] = {}
    names, strangers = set(families.names), dict[str, None]()
    for first, second, time, index, column in _entries(table, families, keys):
        if unknown := [name for name in (first, second)[keys[0] == "machine" :] if name not in names]:
            strangers.update(dict.fromkeys(unknown))
        elif pairs.setdefault((first, second), time) != time:
            table.fault(column, index, f"{shown(first)} and {shown(second)} have another time in an earlier cell")
    if strangers and not table.faults.count:
        if not pairs:
            raise InputError(f"{table.place}: none of these is a known family: {listed(strangers)}")
        warn(f"{table.place}: not in the table of families, and not used: {listed(strangers)}", "unknown-name")
    return pairs


def read_setups(table: Table, families: FamilyColumns) -> dict[tuple[str, str], Time]:
    """The setups by pair. A pair that has none takes the second family's own."""
    pairs = _by_pair(table, families, SETUPS.required)
    table.hints |= dict.fromkeys(table.fitting("machine"), "a setup by pair holds on every tool")
    if own := [first for (first, second), time in pairs.items() if first == second and time]:
        warn(
            f"{table.place}: no setup lies between two lots of one family, so that of {listed(own)} is not used",
            "unread-cells",
        )
    return {pair: time for pair, time in pairs.items() if time is not None and pair[0] != pair[1]}


def read_tool_times(table: Table, families: FamilyColumns) -> list[Machine]:
    """The tools, with their own times. One cannot run a family for which its cell is empty, or says x or no.

    Where there is no cell at all, it takes the family's time, if the family has one.
    """
    if families.per_wafer:
        raise InputError(
            f"{table.place}: with times for each wafer, give the table of families a row for each tool and family"
        )
    pairs = _by_pair(table, families, TOOL_TIMES.required)
    tools: dict[str, dict[str, Time | None]] = {}
    for (tool, name), time in pairs.items():
        tools.setdefault(tool, {} if families.has_times else dict.fromkeys(families.names))[name] = time
    if table.faults.count:
        return []
    if not tools:
        raise InputError(f"{table.place} has headings but no times")
    check_group_size(len(tools), len(families.names))
    if not families.has_times:
        fastest = ([t for own in tools.values() if (t := own[name]) is not None] for name in families.names)
        families.times["processing"] = [min(times, default=0) for times in fastest]
    if empty := [f"{name} on {tool}" for (tool, name), time in pairs.items() if time is None]:
        note(f"{table.place}: without a time, and so never run: {listed(empty, 4)}")
    return [
        Machine(
            tool,
            cannot_run=[name for name, time in own.items() if time is None],
            processing={name: time for name, time in own.items() if time is not None},
        )
        for tool, own in tools.items()
    ]
