"""Instances and schedules from whatever holds them."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, get_args

from qualrun.instances.files.cells.json_text import check_format
from qualrun.instances.files.cells.sheet import Sheet
from qualrun.instances.files.cells.source import Source, SourceLike, open_source
from qualrun.instances.files.faults import Faults, warn
from qualrun.instances.files.meaning.documents import exact_families, instance_options, with_table
from qualrun.instances.files.meaning.families import FAMILIES, FAMILIES_BESIDE_LOTS, FamilyColumns, read_families
from qualrun.instances.files.meaning.header import Choices, ColumnChoice, find_header
from qualrun.instances.files.meaning.history import HISTORY, apply_history
from qualrun.instances.files.meaning.lots import LOTS, apply_lots
from qualrun.instances.files.meaning.names import KnownNames
from qualrun.instances.files.meaning.schedules import SCHEDULE, schedule_in
from qualrun.instances.files.meaning.sequences import find_sequence
from qualrun.instances.files.meaning.table import read_table
from qualrun.instances.problem.errors import InputError, unknown_name
from qualrun.instances.problem.instance import Family, Instance, ThresholdRule, index_of, note_origin
from qualrun.instances.problem.origin import Origin
from qualrun.instances.problem.quantities import TimeUnit
from qualrun.instances.problem.result import RESULT_FORMAT
from qualrun.instances.problem.schedule import Schedule

_DECIMAL_MARKS = {"point": ".", "comma": ","}


def read(
    source: SourceLike,
    *,
    sheet: str | None = None,
    columns: ColumnChoice | None = None,
    lots: SourceLike | None = None,
    lots_sheet: str | None = None,
    history: SourceLike | None = None,
    history_sheet: str | None = None,
    set_up_for: str | None = None,
    threshold_rule: ThresholdRule | None = None,
    time_unit: TimeUnit | None = None,
    decimal: Literal["point", "comma"] | None = None,
    encoding: str | None = None,
) -> Instance:
    """An instance from a table of families: a path, `-`, an open file, a DataFrame or a list of dicts.

    `columns` maps keys to headings, as in `{"setup": "Changeover"}`. `lots` supplies the job counts, and
    `history` supplies `since` and the family that is set up; given only their sheets, they are looked for in
    `source`. `time_unit` is the unit of times that state none. One InputError lists every fault.
    """
    _check_choice("threshold rule", threshold_rule, get_args(ThresholdRule))
    _check_choice("time unit", time_unit, get_args(TimeUnit))
    _check_choice("decimal mark", decimal, tuple(_DECIMAL_MARKS))
    reading = _Reading(Choices(columns), encoding)
    main = reading.open(source)
    options = instance_options(main)
    options["threshold_rule"] = threshold_rule or options.get("threshold_rule", "exceeds")
    options["time_unit"] = options.get("time_unit", time_unit)
    _check_choice(f"time unit in {main.name}:", options["time_unit"], get_args(TimeUnit))
    has_lots = lots is not None or lots_sheet is not None

    with reading.faults.catching():
        reading.add_families(main, sheet, has_lots, _DECIMAL_MARKS.get(decimal or ""), options)
    if has_lots:
        with reading.faults.catching():
            options["lots"] = reading.add_lots(source if lots is None else lots, lots_sheet)
    if history is not None or history_sheet is not None:
        with reading.faults.catching():
            options["set_up_for"] = reading.add_history(source if history is None else history, history_sheet)
    reading.finish()
    assert reading.families is not None

    options["time_unit"] = reading.families.time_unit or options["time_unit"]
    options.setdefault("name", Path(main.name).stem if main.path else "")
    if set_up_for is not None:
        options["set_up_for"] = KnownNames(reading.families.names).find(str(set_up_for)) or set_up_for
    families = reading.families.families()
    try:
        instance = Instance(
            [replace(f, valid_for=e.valid_for, age=e.age) for f, e in zip(families, reading.exact, strict=False)]
            or families,
            **options,
        )
    except InputError as error:
        raise InputError(f"{main.name}: {error}") from None
    note_origin(instance, Origin(tuple(reading.paths)))
    return instance


def read_schedule(
    source: SourceLike,
    instance: Instance,
    *,
    sheet: str | None = None,
    columns: ColumnChoice | None = None,
    encoding: str | None = None,
) -> Schedule:
    """A priced schedule from a result JSON, a dispatch list, a table of batches, or family names in order."""
    if not isinstance(instance, Instance):
        raise InputError(f"an Instance is needed, not {type(instance).__name__}; qualrun.read makes one")
    opened, choices = open_source(source, encoding), Choices(columns)
    if opened.document is not None:
        if "families" in opened.document and "batches" not in opened.document:
            raise InputError(f"{opened.name} is an instance, not a schedule")
        check_format(opened.document, RESULT_FORMAT, opened.name)
    known = KnownNames(index_of(instance))
    header = find_sequence(with_table(opened, "batches"), SCHEDULE, choices, sheet, known)
    return schedule_in(read_table(header, SCHEDULE, choices, Faults()), instance, known)


class _Reading:
    """The tables of one instance, as they are read in turn. A fault in one does not hide those of the next."""

    def __init__(self, choices: Choices, encoding: str | None) -> None:
        self.faults = Faults()
        self.families: FamilyColumns | None = None
        self.paths: list[str] = []
        self.exact: list[Family] = []
        self._choices, self._encoding = choices, encoding
        self._opened: dict[object, Source] = {}
        self._taken: list[Sheet] = []

    def open(self, source: SourceLike) -> Source:
        """Open a source once, however many tables it holds."""
        key = os.fspath(source) if isinstance(source, str | os.PathLike) else id(source)
        if key not in self._opened:
            opened = self._opened[key] = open_source(source, self._encoding)
            self.paths += [opened.path] if opened.path else []
        return self._opened[key]

    def add_families(
        self, source: Source, sheet: str | None, has_lots: bool, decimal: str | None, options: dict[str, Any]
    ) -> None:
        if sheet is None and (families := exact_families(source)):
            self.exact = families
            self.families = FamilyColumns.of(families)
            return
        layout = FAMILIES_BESIDE_LOTS if has_lots else FAMILIES
        header = find_header(with_table(source, "families"), layout, self._choices, sheet)
        self._taken.append(header.sheet)
        table = read_table(header, layout, self._choices, self.faults)
        self.families = read_families(table, decimal, options["time_unit"], options["threshold_rule"])

    def add_lots(self, source: SourceLike, sheet: str | None) -> dict[str, list[str]] | None:
        header = find_header(with_table(self.open(source), "lots"), LOTS, self._choices, sheet, self._taken)
        self._taken.append(header.sheet)
        table = read_table(header, LOTS, self._choices, self.faults)
        return apply_lots(table, self.families) if self.families else None

    def add_history(self, source: SourceLike, sheet: str | None) -> str | None:
        opened = with_table(self.open(source), "history")
        if self.families is None:  # without their names, a bare list cannot be told from a table
            return None
        known = KnownNames(self.families.names)
        header = find_sequence(opened, HISTORY, self._choices, sheet, known, self._taken)
        table = read_table(header, HISTORY, self._choices, self.faults)
        if any(self.families.since):
            warn(f"the history in {table.place} replaces the families' own 'since'")
        return apply_history(table, self.families)

    def finish(self) -> None:
        """Raise all the faults, if there are any."""
        self.faults.raise_any()
        for choice in self._choices.unused.values():
            self.faults.add(f"--column {choice}: no table that has such a column has that heading")
        self.faults.raise_any()


def _check_choice(what: str, value: object, valid: tuple[str, ...]) -> None:
    if value is not None and value not in valid:
        raise unknown_name(what, value, valid)
