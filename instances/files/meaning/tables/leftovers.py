"""Everything in a table is used or accounted for: a warning if it could change the answer, and else a note."""

import re
from collections.abc import Callable, Iterable
from itertools import islice
from typing import TypeAlias

from qualrun.instances.files.cells.sheet import Cell, text_of
from qualrun.instances.files.faults import listed, note, spans, warn
from qualrun.instances.files.meaning.headings import fit, words_of
from qualrun.instances.files.meaning.tables.choices import flag
from qualrun.instances.files.meaning.tables.selection import where_flag
from qualrun.instances.files.meaning.tables.table import Table
from qualrun.instances.files.meaning.topics import says
from qualrun.instances.problem.origin import TableUse

Concern: TypeAlias = Callable[[Table, int], str | None]  # why a column could change the answer, and the remedy

_NAMES = ("lot", "machine", "family")
_CELLS_SAMPLED = 30
_MOST_STATUSES = 2000  # distinct values of one column that are searched for a hold
_MOST_LABELS = 12  # a column with more distinct values is no status
_NO = frozenset(
    ("", "0", "n", "no", "false", "none", "-", "nein", "non", "falsch", "faux", "нет", "否", "无", "無")
)
_LIFTED = frozenset(
    ("no", "not", "non", "off", "released", "release", "lifted", "cleared", "nicht", "kein", "entsperrt")
)
_LOOKALIKES = re.compile(r"thres?hold|household|not?(?:on)?hold|unhold|unblock|解除")
_TOOL_CODE = re.compile(r"([^\W\d_]+?)(?:[-_ #]?\d{1,3}[A-Z]?|[-_ ][A-Z]\d{0,2})")
_LABEL = re.compile(r"[^\W\d].*|\d{4,}")  # a word or a code, and no quantity or date
_FEW_ROWS = 3  # in more, codes that never repeat are ids


def account_for(table: Table, concerns: Iterable[Concern], *, carried: bool = False) -> TableUse:
    """Warn of each spare column that raises a concern, and note the other columns and rows that were left out.

    Columns that are `carried` into the dispatch list need no note.
    """
    _warn_of_struck_rows(table)
    unused = []
    for column in table.spare() if not table.faults.count else ():
        if reason := next(filter(None, (concern(table, column) for concern in concerns)), None):
            warn(
                f"{table.where(column)} {reason}; {flag('--ignore', table.heading(column))} says it does not matter"
            )
        elif not carried:
            unused.append(table.heading(column))
        if carried:
            table.roles[column] = "carried into the dispatch list"
    parts = [f"column{'s' * (len(unused) > 1)} {listed(unused)}"] if unused else []
    parts += [f"{spans(rows)} ({reason})" for reason, rows in table.left_out.items()]
    if parts:
        note(f"{table.place}: left out {'; '.join(parts)}")
    roles = table.roles | {column: key for key, column in table.columns.items()}
    uses = tuple((table.header.column(column), roles[column]) for column in sorted(roles))
    return TableUse(table.layout.what, table.place, len(table.numbers), uses)


def _warn_of_struck_rows(table: Table) -> None:
    """Planners strike out a row that no longer counts, but also one that is merely done."""
    struck = {
        row for key in _NAMES if key in table for row in table.header.sheet.struck.get(table.columns[key], ())
    }
    if struck and (rows := struck.intersection(table.numbers)):
        remedy = "--hold leaves lots out" if table.layout.what == "lots" else "delete such rows to leave them out"
        warn(f"{table.place}: struck through, and still read: {spans(sorted(rows))}; {remedy}")


def sample_of(cells: Iterable[Cell], most: int = _CELLS_SAMPLED) -> list[Cell]:
    """The first few distinct values of a column."""
    return list(islice((cell for cell in dict.fromkeys(cells) if cell != ""), most))


def holds(table: Table, column: int) -> str | None:
    """A value that says "hold", under any heading, or a mark under a heading that says so."""
    heading, cells = table.heading(column), table[column]
    values = sample_of(cells, _MOST_STATUSES)
    held: list[Cell] = [value for value in values if isinstance(value, str) and _says_hold(value)]
    if not held and _says_hold(heading):
        held = [value for value in values if text_of(value).casefold() not in _NO and not _denies(text_of(value))]
    if not held:
        return None
    marked = set(held)
    rows = [index for index, cell in enumerate(cells) if cell in marked]
    key = next(key for key in _NAMES if key in table)
    return (
        f"says {listed(held, 3)} for {listed((text_of(table[key][index]) for index in rows), 5)}, which "
        f"{'is' if len(rows) == 1 else 'are'} still read; "
        f"{where_flag(table, column, '!=' + ','.join(map(text_of, held[:5])))} leaves such rows out"
    )


def statuses(table: Table, column: int) -> str | None:
    """Rows of several statuses: the heading says so, or a value such as Aborted or Down does."""
    heading, values = table.heading(column), list(dict.fromkeys(table[column]))
    # A step may be called Cool down, while a tool's remark "in maintenance" counts.
    most_words = 1 + (table.layout.what == "tools")
    labels = [
        value for value in values[:_MOST_LABELS] if isinstance(value, str) and len(words_of(value)) <= most_words
    ]
    is_status = says(heading, "status") and not says(heading, "stamp")
    if len(values) < 2 or not (is_status or any(says(label, "state") for label in labels)):
        return None
    return (
        f"holds {listed(values, 5)}, and all are read alike; {where_flag(table, column, '=VALUE')} keeps only some"
    )


def tools(table: Table, column: int) -> str | None:
    """Rows of several tools: the heading says so, or the values are codes such as FUR01 and FUR02."""
    heading, values = table.heading(column), sample_of(table[column])
    if len(values) < 2:
        return None
    stems = {match[1] if (match := _TOOL_CODE.fullmatch(text_of(value))) else "" for value in values}
    repeats = len(set(table[column])) < len(table.numbers)
    is_coded = len(stems) == 1 and not says(heading, "harmless") and not says(heading, "attribute")
    is_coded &= len(min(stems)) > (0 if repeats else 1) and (repeats or len(table.numbers) <= _FEW_ROWS)
    is_named = says(heading, "tool") and (repeats or isinstance(values[0], str))
    if not is_named and (not is_coded or "machine" in table or says(heading, "priority")):
        return None
    remedy = f"{where_flag(table, column, '=' + text_of(values[0]))} keeps the rows of one"
    if table.layout.what == "past jobs":
        remedy += f", and {flag('--column', 'machine=' + heading)} gives each its own history"
    return f"may name several tools ({listed(values, 4)}), and is not heeded; {remedy}"


def groups(table: Table, column: int) -> str | None:
    """A few labels that recur and do not follow from the family: how tools and statuses look in any language."""
    heading, cells = table.heading(column), table[column]
    values = sample_of(cells, _MOST_LABELS + 1)
    if not 2 <= len(values) <= min(_MOST_LABELS, (len(cells) - cells.count("")) // 2):
        return None
    if any(says(heading, topic) for topic in ("harmless", "attribute", "priority", "count", "duration")):
        return None
    if not all(_LABEL.fullmatch(text_of(value)) for value in values):
        return None
    if len(set(zip(table["family"], cells, strict=True))) == len(set(table["family"])):
        return None
    return (
        f"sorts the rows into {listed(values, 4)}, and all are read alike; if those are tools or statuses, "
        f"{where_flag(table, column, '=VALUE')} keeps only some"
    )


def other_families(table: Table, column: int) -> str | None:
    """A second column of families, where no heading says which one counts."""
    heading = table.heading("family")
    if fit(heading, "family") or table.choices.keys_for(heading):
        return None
    words = {value for value in sample_of(table[column]) if isinstance(value, str) and not value.isdecimal()}
    if not words or words.isdisjoint(table["family"]) or table[column] == table["family"]:
        return None
    return (
        f"names families too, but {table.header.column(table.columns['family'])} is read; "
        f"{flag('--column', 'family=' + table.heading(column))} reads this one"
    )


def _says_hold(text: str) -> bool:
    return says(text, "hold") and not _denies(text)


def _denies(text: str) -> bool:
    return not _LIFTED.isdisjoint(words_of(text)) or _LOOKALIKES.search(text.casefold()) is not None
