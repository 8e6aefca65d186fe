"""The key `best_known`: a table of the values that others have published, by the instances' names."""

import os
import re
import warnings
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from qualrun.compare.study.plan import Case
from qualrun.instances.files.cells.sheet import Row, is_blank, text_of, trimmed
from qualrun.instances.files.cells.source import open_source
from qualrun.instances.files.faults import listed, shown
from qualrun.instances.problem.errors import InputError, QualrunWarning

_NAMES, _VALUES = ("name", "instance"), ("value", "best_known", "best known", "bks")
_NUMBER = re.compile(r"[0-9]{1,18}(\.[0-9]{1,18})?([eE][-+]?[0-9]{1,2})?")


def with_published(cases: list[Case], given: object, folder: Path) -> list[Case]:
    """The cases, each with its value in the table unless it has one already."""
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"best_known must be the name of a file, not {given!r:.60}")
    file = folder / os.path.expanduser(given)  # noqa: PTH111  (that of Path can raise)
    exact, by_stem = defaultdict[str, set[float]](set), defaultdict[str, set[float]](set)
    for name, value in _values(file):
        exact[name].add(value)
        by_stem[PurePosixPath(name).stem].add(value)
    valued, lacking = [], []
    for case in cases:
        if case.published is None:
            values = sorted(exact.get(case.name) or by_stem[case.name])
            if len(values) > 1:
                raise InputError(f"{file} has several values for {case.name}: {listed(values)}; keep the right row")
            if values:
                case = case._replace(published=values[0], files=(*case.files, os.path.realpath(file)))
            else:
                lacking.append(case.name)
        valued.append(case)
    if lacking and len(lacking) == len(cases):
        raise InputError(f"{file} has no value for any of {listed(lacking)}; its names are {listed(exact)}")
    if lacking:
        warnings.warn(f"{file} has no value for {listed(lacking)}", QualrunWarning, stacklevel=2)
    return valued


def _values(file: Path) -> Iterator[tuple[str, float]]:
    """Each row's name and value. With a column `machines`, a row also stands for NAMExMACHINES, as pwt has it."""
    place, headings, rows = _table(file)
    name = next(key for key in _NAMES if key in headings)
    others = [heading for heading in headings if heading and heading != name]
    values = [heading for heading in others if heading in _VALUES or len(others) == 1]
    if len(values) != 1:
        raise InputError(f"{place} needs one column 'value' beside the names, but has {listed(headings)}")
    for number, cells in rows:
        texts = [text_of(trimmed(cell)) for cell in cells]
        if any(texts[len(headings) :]) or any(text and not key for key, text in zip(headings, texts, strict=False)):
            raise InputError(f"{place}, row {number}: a cell has no heading; write values as in 1234.5")
        row = defaultdict(str, zip(headings, texts, strict=False))
        if is_blank(text := row[values[0]]):
            continue
        if not _NUMBER.fullmatch(text):
            raise InputError(f"{place}, row {number}: a value is a number such as 1234.5, not {shown(text)}")
        yield row[name], float(text)
        if row["machines"]:
            yield f"{row[name]}x{row['machines']}", float(text)


def _table(file: Path) -> tuple[str, list[str], Iterator[Row]]:
    for sheet in open_source(file).sheets:
        rows = (row for row in sheet.rows() if not all(map(is_blank, map(trimmed, row[1]))))
        headings = [text_of(trimmed(cell)).casefold() for cell in next(rows, (0, ()))[1]]
        if set(headings) & set(_NAMES):
            return sheet.place, headings, rows
    raise InputError(f"{file} must begin with the headings 'name' and 'value'")
