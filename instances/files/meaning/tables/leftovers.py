"""Everything in a table is used or accounted for: a warning if it could change the answer, and else a note."""

import re
from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from typing import TypeAlias

from qualrun.instances.files.cells.sheet import Cell, text_of
from qualrun.instances.files.faults import listed, note, spans, warn
from qualrun.instances.files.meaning.headings import CLEAR, fit, unit_word, words_of
from qualrun.instances.files.meaning.tables.choices import flag
from qualrun.instances.files.meaning.tables.counts import are_counts
from qualrun.instances.files.meaning.tables.selection import where_flag
from qualrun.instances.files.meaning.tables.table import Table
from qualrun.instances.files.meaning.topics import Topic, says
from qualrun.instances.files.meaning.values.stamps import stamp_in
from qualrun.instances.problem.origin import TableUse

Concern: TypeAlias = Callable[[Table, int], str | None]  # why a column could change the answer, and the remedy

_NAMES = ("lot", "machine", "family")
_CELLS_SAMPLED = 30
_MOST_STATUSES = 2000  # distinct values of one column that are searched for a hold
_MOST_LABELS = 12  # a column with more distinct values is no status
_MOST_IN_A_BATCH = 12  # larger counts are more likely wafers
_NO = frozenset(
    "0 0.0 n f no false none null nan n/a - nein non nie ne nee nej não falsch faux falso нет 否 无 無 なし".split()  # noqa: SIM905
) | {""}
_YES = frozenset(("1", "y", "j", "t", "x", "yes", "true", "ja", "oui", "si", "sí", "wahr", "vrai", "да", "是", "✓"))
_LIFTED = frozenset(
    ("no", "not", "non", "off", "released", "release", "lifted", "cleared", "nicht", "kein", "entsperrt")
)
_LOOKALIKES = re.compile(r"thres?hold|household|not? ?(?:on ?)?hold|unhold|unblock|解除")
_TOOL_CODE = re.compile(r"([^\W\d_]+?)(?:[-_ #]?\d{1,3}[A-Z]?|[-_ ][A-Z]\d{0,2})")
_LABEL = re.compile(r"[^\W\d]\S*(?: \S+){0,2}|\d{4,6}|")  # a word or a code, and no sentence or quantity
_FEW_ROWS = 3  # in more, codes that never repeat are ids


def account_for(table: Table, concerns: Iterable[Concern], *, carried: bool = False) -> TableUse:
    """Warn of each spare column that raises a concern, and note the other columns and rows that were left out.

    Columns that are `carried` into the dispatch list need no note.
    """
    _warn_of_struck_rows(table)
    spare, unused, sorters = table.spare(), list[str](), list[int]()
    sifted = [column for column in sorted(table.sifted) if not table.choices.ignores(table.heading(column))]
    for column in spare + sifted if not table.faults.count else ():
        own = concerns if column in spare else (holds, unfit)
        if reason := next(filter(None, (concern(table, column) for concern in own)), None):
            warn(
                f"{table.where(column)} {reason}; {flag('--ignore', table.heading(column))} says it does not matter"
            )
        elif column in spare and table.layout.what != "families" and _sorts_the_rows(table, column):
            sorters.append(column)
        elif column in spare and not carried:
            unused.append(table.heading(column))
        if carried:
            table.roles.setdefault(column, "carried into the dispatch list")
    _warn_of_sorters(table, sorters)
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


def are_marks(values: Iterable[Cell]) -> bool:
    """Whether the values only say yes or no."""
    texts = {text_of(value).casefold() for value in values}
    return texts <= _YES | _NO and not texts <= _NO


def holds(table: Table, column: int) -> str | None:
    """A value that says "hold", under any heading, or a mark under a heading that says so."""
    heading, cells = table.heading(column), table[column]
    values = sample_of(cells, _MOST_STATUSES)
    held: list[Cell] = [value for value in values if isinstance(value, str) and says_hold(value)]
    if not held and says_hold(heading.removesuffix(".").lower().removesuffix(" no")):
        held = [value for value in values if not _is_lifted(text_of(value))]
    return _still_read(table, column, held)


def unfit(table: Table, column: int) -> str | None:
    """A value such as Aborted or Down, even in every row. Under Status, a lot that runs or is done is unfit too."""
    topics: list[Topic] = ["state"]
    if table.layout.what == "lots" and _is_status(table.heading(column)):
        topics += ["busy", "end"]
    elif table.layout.what == "past jobs":
        topics += ["qual"]  # a qual-run is no job
    labels = _labels(table, column)
    found = [v for v in labels if any(says(v, topic) for topic in topics) or (v == "H" and "busy" in topics)]
    return _still_read(table, column, found)


def _still_read(table: Table, column: int, values: Sequence[Cell]) -> str | None:
    if not values:
        return None
    marked, key = set(values), next(key for key in _NAMES if key in table)
    names = [text_of(name) for name, cell in zip(table[key], table[column], strict=True) if cell in marked]
    if len(names) == len(table.numbers) > 1:
        return f"says {listed(values, 3)} in every row, and all are still read"
    return (
        f"says {listed(values, 3)} for {listed(names, 5)}, which {'is' if len(names) == 1 else 'are'} still read; "
        f"{where_flag(table, column, '!=' + ','.join(map(text_of, values[:5])))} leaves such rows out"
    )


def _labels(table: Table, column: int) -> list[str]:
    """A step may be called Cool down, while a status or a tool's remark "in maintenance" counts."""
    most_words = 1 + (table.layout.what == "tools" or _is_status(table.heading(column)))
    values = sample_of(table[column], _MOST_LABELS)
    return [value for value in values if isinstance(value, str) and len(words_of(value)) <= most_words]


def _is_status(heading: str) -> bool:
    return says(heading, "status") and not says(heading, "stamp")


def statuses(table: Table, column: int) -> str | None:
    """Rows of several statuses: the heading says so, or a value such as Aborted or Running does."""
    values = sample_of(table[column]) + [""] * ("" in table[column])
    is_status = _is_status(table.heading(column)) or any(says(label, "busy") for label in _labels(table, column))
    if len({text_of(value).casefold() for value in values}) < 2 or not is_status:
        return unfit(table, column)
    if _all_wait(table, values):
        return None
    return (
        f"holds {listed(values, 5)}, and all are read alike; {where_flag(table, column, '=VALUE')} keeps only some"
    )


def _all_wait(table: Table, values: list[Cell]) -> bool:
    return table.layout.what == "lots" and all(
        len(words_of(str(v))) == 1 and says(str(v), "waiting") for v in values
    )


def tools(table: Table, column: int) -> str | None:
    """Rows of several tools: the heading says so, or the values are codes such as FUR01 and FUR02."""
    heading, values = table.heading(column), sample_of(table[column])
    if len(values) < 2:
        return None
    stems = {match[1] if (match := _TOOL_CODE.fullmatch(text_of(value))) else "" for value in values}
    repeats = len(set(table[column])) < len(table.numbers)
    is_coded = len(stems) == 1 and not _is_harmless(table, heading)
    is_coded &= len(min(stems)) > (0 if repeats else 1) and (repeats or len(table.numbers) <= _FEW_ROWS)
    is_named = says(heading, "tool") and (repeats or isinstance(values[0], str))
    is_named &= not stamp_in(values[0]) and not {"prev", "previous", "next"}.intersection(words_of(heading))
    if not is_named and (not is_coded or "machine" in table):
        return None
    remedy = f"{where_flag(table, column, '=' + text_of(values[0]))} keeps the rows of one"
    if table.layout.what == "past jobs":
        remedy += f", and {flag('--column', 'machine=' + heading)} gives each its own history"
    return f"may name several tools ({listed(values, 4)}), and is not heeded; {remedy}"


def _sorts_the_rows(table: Table, column: int) -> bool:
    """Under a heading that is not known, how tools, statuses and counts look in any language.

    That is yes and no, or a few labels that recur and do not follow from the family.
    """
    heading, cells = table.heading(column), table[column]
    is_known = any(says(heading, topic) for topic in ("count", "duration", "due", "hold", "lots"))
    if is_known or unit_word(heading) or _is_harmless(table, heading):
        return False
    values = sample_of(cells, _MOST_LABELS + 1) + [""] * ("" in cells)
    texts = {text_of(value).casefold() for value in values}
    if not 2 <= len(texts) <= _MOST_LABELS or _all_wait(table, values):
        return False
    if are_marks(values):
        return True
    if table.layout.what == "past jobs":  # among lots a small number is more likely a rank
        texts -= set(map(str, range(_MOST_IN_A_BATCH + 1)))
    is_labelled = len(values) < len(cells) and all(map(_LABEL.fullmatch, texts))
    return is_labelled and not ("family" in table and _goes_with_the_family(table["family"], cells))


def _warn_of_sorters(table: Table, columns: list[int]) -> None:
    """One warning for all, as a wide export has several."""
    if columns:
        first, headings = columns[0], list(map(table.heading, columns))
        others = f" (and likewise {listed(headings[1:], 20)})" * (len(columns) > 1)
        warn(
            f"{table.where(first)} sorts the rows into {listed(dict.fromkeys(table[first]), 4)}{others}, and all "
            f"are read alike; if those are tools or statuses, {where_flag(table, first, '=VALUE')} keeps only "
            f"some; {' '.join(flag('--ignore', heading) for heading in headings[:21])} ends this warning"
        )


def _goes_with_the_family(families: list[Cell], cells: list[Cell]) -> bool:
    """Whether the cells name families, or agree within each family too often for chance."""
    names = set(families)
    return not names.isdisjoint(cells) or len(set(zip(families, cells, strict=True))) == len(names) < len(cells) - 1


def counts(table: Table, column: int) -> str | None:
    """Rows that may stand for several jobs, or jobs that may run together."""
    heading, cells = table.heading(column), table[column]
    is_clear = says(heading, "batch") or fit(heading, "jobs") == CLEAR
    if not (is_clear or fit(heading, "jobs") or says(heading, "count")) or says(heading, "wafer"):
        return None
    if {text_of(cell) for cell in set(cells)} <= {"1", ""}:
        return None
    if table.layout.what == "past jobs" and "lot" not in table and "jobs" not in table and are_counts(cells):
        return (
            f"may count jobs, but each row is read as one; if it does, give {flag('--column', 'jobs=' + heading)}"
        )
    if says(heading, "batch"):
        return "may say that several lots run together, but the plan runs them one at a time"
    if "family" not in table:
        return "may count tools, but each row is read as one" if says(heading, "count") else None
    is_tally = len(set(table["family"])) == len(cells) and are_counts(cells, _MOST_IN_A_BATCH + 1)
    return "may count jobs, but each row is read as one lot" if is_clear or is_tally else None


def _is_harmless(table: Table, heading: str) -> bool:
    if table.layout.what == "past jobs" and "location" in words_of(heading):  # where a job ran is a tool
        return False
    return any(says(heading, topic) for topic in ("harmless", "trait", "priority", "wafer"))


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


def says_hold(text: str) -> bool:
    """A word such as "not" or "released" denies it only at either end: "hold, do not run" is a hold."""
    if not says(text, "hold") or _LOOKALIKES.search(text.casefold()):
        return False
    words = words_of(text)
    return _LIFTED.isdisjoint((words[0], words[-1])) or not {"until", "pending"}.isdisjoint(words)


def _is_lifted(text: str) -> bool:
    """Whether a cell under a heading such as Hold says that there is none."""
    return text.casefold() in _NO or text.casefold() in _LIFTED or says(text, "hold") or "hold" in text.casefold()
