"""Rows that sum a table up, and are no family or lot. Their numbers show it, in any language."""

import math
import re

from qualrun.instances.files.cells.sheet import Cell, filled, is_error, text_of
from qualrun.instances.files.faults import shown, warn
from qualrun.instances.files.meaning.headings import TIMES
from qualrun.instances.files.meaning.tables.names import KnownNames
from qualrun.instances.files.meaning.tables.table import Table
from qualrun.instances.files.meaning.values.numbers import Notation, value_in

# A label is needed only where the numbers prove little: under one row, or beside averages.
_WORD = r"(?:sub-?)?totals?|sum|summe|gesamt\w*|totale|totaal|somme|suma|итого|合计|总计|合計|總計|합계|Σ"
_LABEL = re.compile(
    rf"(?:grand )?(?:{_WORD}|average|mean|count)(?: lots| jobs)?\W*[\d ]*(?:lots|jobs)?\W*", re.IGNORECASE
)
_MENTION = re.compile(rf"\b(?:{_WORD})\b|^$|^all$", re.IGNORECASE)
_REASON = "totals"


def drop_family_totals(table: Table, notation: Notation) -> None:
    """Drop the rows whose numbers are the sums of those above. A family may be called Total."""
    names = [text_of(name) for name in table["family"]]
    keys = [key for key in ("jobs", *TIMES) if key in table]
    rows = list(zip(*(_values(table[key], notation) for key in keys), strict=True))
    labelled = {index for index, name in enumerate(names) if _LABEL.fullmatch(name)}
    whole = [sum(row[k] or 0 for i, row in enumerate(rows) if i not in labelled) for k in range(len(keys))]
    running = section = [0.0] * len(keys)
    totals, above = [], 0
    for index, (name, row) in enumerate(zip(names, rows, strict=True)):
        is_suspect = index in labelled or _MENTION.search(name) is not None
        if is_suspect or (above > 1 and (row[0] is None or row[0] >= section[0] * (1 - 1e-9))):
            given = {key: value for key, value in zip(keys, row, strict=True) if value is not None}
            choices = [dict(zip(keys, s, strict=True)) for s in (running, section, *[whole] * is_suspect)]
            sums = [key for key, value in given.items() if any(math.isclose(value, s[key]) for s in choices)]
            is_bare = "setup" not in given and "qual_run" not in given
            is_summed = any(given.values()) and len(sums) == len(given)
            is_last = index == len(rows) - 1 > 1
            if index in labelled:
                is_total = (
                    is_summed
                    or is_bare
                    or any(given[key] for key in sums if len(sums) > 1 or (is_last and key == "jobs"))
                )
            else:
                is_total = is_summed and (is_suspect or is_bare or _sums_a_limit_too(table, index, above, notation))
            if is_total:
                if not is_suspect and not is_bare:
                    warn(
                        f"{table.where('family', index)}: {shown(name)} is left out as a total, since its numbers "
                        "are the sums of those above; if it is a family, move it to the top"
                    )
                totals.append(index)
                section = [0.0] * len(keys)
                continue
            if index in labelled or (is_last and is_summed):
                why = "not all" if is_summed else "not"
                warn(
                    f"{table.where('family', index)}: {shown(name)} is read as a family, since its numbers "
                    f"are {why} the sums of the others; delete the row if it is a total"
                )
        running = [total + (value or 0) for total, value in zip(running, row, strict=True)]
        section = [total + (value or 0) for total, value in zip(section, row, strict=True)]
        above += 1
    table.drop(totals, _REASON)


def _sums_a_limit_too(table: Table, index: int, above: int, notation: Notation) -> bool:
    """Whether the row has no limit of its own. A last row's may be anything, if the jobs and three times agree."""
    if index == len(table.numbers) - 1 and "jobs" in table:
        return True
    cells = table["threshold" if "threshold" in table else "valid_for"]
    own = value_in(cells[index], notation)
    section = 0.0
    for value in reversed(_values(cells[max(0, index - above) : index], notation)):
        section += value or 0
        if own is not None and math.isclose(own, section):
            return True
    return cells[index] == ""


def drop_lot_totals(table: Table, known: KnownNames) -> None:
    """Drop the rows of a list of jobs that name no family, and are labelled as a total or end it with a count."""
    families = table["family"]
    strangers = {cell for cell in set(families) if not known.find(cell) and not is_error(cell)}
    totals: list[int] = []
    for index, family in enumerate(families if strangers else ()):
        if family in strangers:
            labels = table.row(index) if family == "" or text_of(family).isdigit() else [family]
            is_last = index == len(families) - 1
            if any(_LABEL.fullmatch(str(label)) for label in labels) or (is_last and _sums_up(table, totals)):
                totals.append(index)
    table.drop(totals, _REASON)


def drop_labelled_totals(table: Table, key: str) -> None:
    """Drop the rows whose name says that they are totals."""
    table.drop([index for index, cell in enumerate(table[key]) if _LABEL.fullmatch(str(cell))], _REASON)


def _sums_up(table: Table, totals: list[int]) -> bool:
    """Whether each number in the last row is the count of the rows above or its column's sum."""
    count, notation, found = len(table.numbers) - 1 - len(totals), Notation(".", sure=True), False
    if len(filled(table.row(-1))) == 1:  # such as "6 rows selected."
        words = str(filled(table.row(-1))[0])
        if " " in words and re.findall(r"\d+", words) == [str(count)]:
            return True
    for cells in table.data if count > 1 and len(table.data) > 1 else ():
        if (value := value_in(cells[-1], notation)) is not None:
            values = _values(cells[:-1], notation)
            total = sum(filter(None, values)) - sum(values[index] or 0 for index in totals)
            if value != count and not math.isclose(value, total):
                return False
            found = True
        elif not isinstance(cells[-1], str) or any(map(str.isdigit, cells[-1])):
            return False  # a lot's id or a time stamp
    return found


def _values(cells: list[Cell], notation: Notation) -> list[float | None]:
    distinct = {cell: value_in(cell, notation) for cell in set(cells)}
    return list(map(distinct.__getitem__, cells))
