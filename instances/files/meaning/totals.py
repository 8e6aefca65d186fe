"""Rows that sum a table up, and are no family or lot."""

import math
import re

from qualrun.instances.files.cells.sheet import Cell
from qualrun.instances.files.faults import shown, warn
from qualrun.instances.files.meaning.headings import TIMES
from qualrun.instances.files.meaning.names import KnownNames
from qualrun.instances.files.meaning.table import Table
from qualrun.instances.files.meaning.values import Notation
from qualrun.instances.problem.errors import InputError

_WORD = r"(?:sub-?)?totals?|sum|summe|gesamt|totale|totaal|somme|suma|итого|合计|总计|合計|總計|합계|Σ"
_LABEL = re.compile(
    rf"(?:grand )?(?:{_WORD}|average|mean|count)(?: lots| jobs)?\W*[\d ]*(?:lots|jobs)?\W*", re.IGNORECASE
)
_MENTION = re.compile(rf"\b(?:{_WORD})\b|^$|^all$", re.IGNORECASE)


def drop_family_totals(table: Table, notation: Notation) -> None:
    """Drop the rows whose label and numbers both say that they are totals. A family may be called Total."""
    names = table.cells["family"]
    suspects = {
        i
        for i, name in enumerate(names)
        if isinstance(name, str) and (_MENTION.search(name) or _LABEL.fullmatch(name))
    }
    if not suspects:
        return
    keys = [key for key in ("jobs", *TIMES) if key in table.cells]
    values = {key: [_value(cell, notation) for cell in table.cells[key]] for key in keys}
    labelled = {i for i in suspects if _LABEL.fullmatch(str(names[i]))}
    whole = {key: sum(v or 0 for i, v in enumerate(values[key]) if i not in labelled) for key in keys}
    running, section = dict.fromkeys(keys, 0.0), dict.fromkeys(keys, 0.0)
    totals = set()
    for index, name in enumerate(names):
        row = {key: value for key in keys if (value := values[key][index]) is not None}
        if index in suspects:
            sums = [
                key
                for key, value in row.items()
                if any(math.isclose(value, s[key]) for s in (whole, running, section))
            ]
            bare = "setup" not in row and "qual_run" not in row
            summed = any(row.values()) and len(sums) == len(row)
            if summed or (
                index in labelled
                and (bare or (len(sums) > 1 and any(row[key] for key in sums)) or _sums_jobs(table, index, sums))
            ):
                totals.add(index)
                section = dict.fromkeys(keys, 0.0)
                continue
            if index in labelled:
                warn(
                    f"{table.where('family', index)}: {shown(name)} is read as a family, since its numbers "
                    "are not the sums of the others; delete the row if it is none"
                )
        for key, value in row.items():
            running[key] += value
            section[key] += value
    table.drop(totals)


def drop_lot_totals(table: Table, known: KnownNames) -> None:
    """Drop the rows of a list of jobs that are labelled as a total and name no family."""
    families, totals = table.cells["family"], set()
    strangers = {cell for cell in set(families) if not known.find(str(cell).removesuffix(".0"))}
    for index, family in enumerate(families if strangers else ()):
        if family in strangers:
            counts = family == "" or str(family).removesuffix(".0").isdigit()
            labels = [column[index] for column in table.cells.values()] if counts else [family]
            if any(_LABEL.fullmatch(str(label)) for label in labels):
                totals.add(index)
    table.drop(totals)


def _sums_jobs(table: Table, index: int, sums: list[str]) -> bool:
    """Whether a last row, below several, sums the jobs. Its times may be averages."""
    return "jobs" in sums and index == len(table.numbers) - 1 > 1 and table.cells["jobs"][index] not in (0, "0")


def _value(cell: Cell, notation: Notation) -> float | None:
    try:
        return None if cell == "" else float(notation.amount(cell, "h").number)
    except InputError:
        return None
