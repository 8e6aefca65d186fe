"""Rows that sum a table up, and are no family or lot. Their numbers show it, in any language."""

import math
import re
from collections.abc import Sequence

from qualrun.instances.files.cells.sheet import Cell, filled, is_error, text_of
from qualrun.instances.files.faults import shown, warn
from qualrun.instances.files.meaning.headings import TIMES
from qualrun.instances.files.meaning.tables.names import KnownNames
from qualrun.instances.files.meaning.tables.table import Table
from qualrun.instances.files.values.numbers import Notation, value_in

# A label is needed only where the numbers prove little: under one row, or beside averages.
_WORD = (
    r"(?:sub[- ]?|sous-)?totals?|sum|\w*summe|gesamt\w*|totale|totaal|somme|suma|итого|"
    r"小计|小計|合计|总计|合計|總計|総計|소계|합계|Σ"
)
_LABEL = re.compile(
    rf"(?:grand )?(?:{_WORD}|average|mean|count)(?: lots| jobs)?\W*[\d ]*(?:lots|jobs)?\W*", re.IGNORECASE
)
_MENTION = re.compile(rf"\b(?:{_WORD})\b|^$|^all$", re.IGNORECASE)
_PART = rf"(?:{_WORD}|count|ergebnis|anzahl|итог|汇总|集計|요약)"  # as spreadsheets label a subtotal
_SUBTOTAL = re.compile(rf"(.+) {_PART}|{_PART}:? (.+)", re.IGNORECASE)
_REASON = "totals"
_ROUNDING = 0.5  # of the last place shown


def drop_family_totals(table: Table, notation: Notation) -> None:
    """Drop the rows whose numbers are the sums of those above. A family may be called Total."""
    names = [text_of(name) for name in table["family"]]
    keys = [key for key in ("jobs", "per_wafer", *TIMES) if key in table]
    limit = "threshold" if "threshold" in table else "valid_for"
    columns = (table[key] if key in table else [""] * len(names) for key in (*keys, limit))
    rows = list(zip(*(_values(cells, notation) for cells in columns), strict=True))
    labelled = {index for index, name in enumerate(names) if _LABEL.fullmatch(name)}
    whole = _sums([row for index, row in enumerate(rows) if index not in labelled] if labelled else [])
    running, section = _Sums(len(keys) + 1), _Sums(len(keys) + 1)
    totals, kept = [], list[int]()
    for index, (name, row) in enumerate(zip(names, rows, strict=True)):
        is_named = index in labelled or _MENTION.search(name) is not None
        if is_named or (len(kept) > 1 and (row[0] is None or row[0] + _ROUNDING >= section.first)):
            choices = (running.all(), section.all(), *[whole] * bool(whole))
            *fits, limit_fits = (
                None if v is None else any(_is_sum(v, s[k]) for s in choices) for k, v in enumerate(row)
            )
            sums = [key for key, fit, value in zip(keys, fits, row, strict=False) if fit and value]
            is_bare = fits[-2:] == [None, None]  # no setup and no qual-run
            is_total = bool(sums) and False not in fits and (is_named or is_bare or limit_fits is not False)
            if index in labelled:  # its times may be averages
                is_last = index == len(rows) - 1 > 1
                is_total = (
                    is_total or is_bare or (bool(sums) and fits.count(True) > 1) or (is_last and "jobs" in sums)
                ) or (is_last and index - 1 in totals)
            if is_total:
                if not is_named and not is_bare:
                    warn(
                        f"{table.where('family', index)}: {shown(name)} is left out as a total, since its numbers "
                        "are the sums of those above; if it is a family, move it up",
                        "totals",
                    )
                totals.append(index)
                section = _Sums(len(row))
                continue
            if index in labelled:
                warn(
                    f"{table.where('family', index)}: {shown(name)} is read as a family, since its numbers "
                    "are not the sums of the others; delete the row if it is none",
                    "totals",
                )
        running.add(row)
        section.add(row)
        kept.append(index)
    for index in {kept[0], kept[-1]} - labelled if len(kept) > 2 else ():
        if _looks_like_a_total(rows[index][:-1], running.all(), len(kept) - 1):
            warn(
                f"{table.where('family', index)}: {shown(names[index])} is read as a family, though its numbers "
                "are the sums or the averages of the others; delete the row if it is a total",
                "totals",
            )
    table.drop(totals, _REASON)


class _Sums:
    """The sums of rows so far. Only the first column's is kept up to date, as it rules most rows out."""

    def __init__(self, columns: int) -> None:
        self.first = 0.0
        self._rows: list[Sequence[float | None]] = [[0.0] * columns]

    def add(self, row: Sequence[float | None]) -> None:
        self.first += row[0] or 0
        self._rows.append(row)

    def all(self) -> list[float]:
        sums = _sums(self._rows)
        self._rows = [sums]
        return sums


def _sums(rows: Sequence[Sequence[float | None]]) -> list[float]:
    return [sum(filter(None, column)) for column in zip(*rows, strict=True)]


def _is_sum(value: float, total: float) -> bool:
    """A sum that has decimals may have been rounded to them."""
    places = len(f"{value:.9f}".rstrip("0").partition(".")[2])
    return math.isclose(value, total, abs_tol=_ROUNDING * 10**-places if places else 0)


def _looks_like_a_total(row: tuple[float | None, ...], with_it: list[float], others: int) -> bool:
    """Whether the first number sums the other rows, and the rest average them or reach their sum.

    Like families have whole averages by chance, so those alone do not count.
    """
    pairs = [(value or 0, total - (value or 0)) for value, total in zip(row, with_it, strict=False)]
    are_sums = [_is_sum(value, total) for value, total in pairs]
    are_means = [_is_sum(value, total / others) for value, total in pairs]
    is_chance = all(are_means[1:]) and all(float(value).is_integer() for value, _ in pairs)
    are_weighted = all(value >= total for value, total in pairs)  # each time was multiplied by its jobs
    fits = are_weighted or all(map(max, are_sums, are_means))
    return bool(pairs[0][0]) and are_sums[0] and fits and not is_chance


def drop_lot_totals(table: Table, known: KnownNames) -> None:
    """Drop the rows of a list of jobs that name no family, and are labelled as a total or end it with a count."""
    families = table["family"]
    strangers = {cell for cell in set(families) if not known.find(cell) and not is_error(cell)}
    totals: list[int] = []
    table.drop(set(_subtotals(table, known, strangers)), _REASON)
    for index, family in enumerate(families if strangers else ()):
        if family in strangers:
            labels = table.row(index) if family == "" or text_of(family).isdigit() else [family]
            is_last = index == len(families) - 1
            if any(_LABEL.fullmatch(str(label)) for label in labels) or (is_last and _sums_up(table, totals)):
                totals.append(index)
    table.drop(totals, _REASON)


def _subtotals(table: Table, known: KnownNames, strangers: set[Cell]) -> list[int]:
    """The rows that sum up one family's lots, as "OX Total" or with Total in place of a lot's id."""
    parts = {cell: _SUBTOTAL.fullmatch(text_of(cell)) for cell in strangers}
    labels = {cell for cell, match in parts.items() if match and known.find(match[1] or match[2])}
    rows = [index for index, cell in enumerate(table["family"] if labels else ()) if cell in labels]
    if "lot" not in table:
        return rows
    ids = table["lot"]
    labels = {cell for cell in ids if type(cell) is str and cell[-2:-1].isalpha() and _LABEL.fullmatch(cell)}
    return rows + [index for index, cell in enumerate(ids if labels else ()) if cell in labels]


def drop_labelled_totals(table: Table, key: str, families: KnownNames | None) -> None:
    """Drop the rows whose name says that they are totals. One with a known family is a step, such as Count."""
    rows = [index for index, cell in enumerate(table[key]) if _LABEL.fullmatch(str(cell))]
    table.drop([index for index in rows if not (families and families.find(table["family"][index]))], _REASON)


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


def _values(cells: Sequence[Cell], notation: Notation) -> list[float | None]:
    distinct = {cell: value_in(cell, notation) for cell in set(cells)}
    return list(map(distinct.__getitem__, cells))
