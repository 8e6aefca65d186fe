"""Any table of the schema, from its source to its rows, and in the end an account of what was not used."""

import os
from collections.abc import Iterable, Mapping
from typing import Any, get_args

from qualrun.instances.files.cells.sheet import Sheet
from qualrun.instances.files.cells.source import Source, SourceLike, open_source
from qualrun.instances.files.faults import Faults
from qualrun.instances.files.meaning.documents import with_table
from qualrun.instances.files.meaning.lot_fields import checked_weights
from qualrun.instances.files.meaning.pairs import find_pairs
from qualrun.instances.files.meaning.schema import FAMILIES, ROUTES, Layout
from qualrun.instances.files.meaning.sheets import account_for_sheets
from qualrun.instances.files.meaning.tables.choices import Choices, check_choice, texts_in
from qualrun.instances.files.meaning.tables.header import find_header
from qualrun.instances.files.meaning.tables.leftovers import account_for
from qualrun.instances.files.meaning.tables.listings import find_listing, find_names
from qualrun.instances.files.meaning.tables.names import KnownNames
from qualrun.instances.files.meaning.tables.rows import read_table
from qualrun.instances.files.meaning.tables.selection import Selection
from qualrun.instances.files.meaning.tables.table import Table
from qualrun.instances.files.meaning.tables.totals import drop_labelled_totals, drop_lot_totals
from qualrun.instances.files.start import checked_start
from qualrun.instances.problem.instance import ThresholdRule
from qualrun.instances.problem.objective import Objective
from qualrun.instances.problem.origin import TableUse
from qualrun.instances.problem.quantities import TimeUnit


class Inputs:
    """The arguments of `read`, checked. Each source is opened once, however many tables and variants need it."""

    def __init__(self, source: SourceLike, options: Mapping[str, Any]) -> None:
        get = options.get
        check_choice("threshold rule", get("threshold_rule"), get_args(ThresholdRule))
        check_choice("time unit", get("time_unit"), get_args(TimeUnit))
        checks = {"objective": Objective, "start_at": checked_start, "priority_weights": checked_weights}
        lists = ("hold", "order_by", "ignore", *["where"] * (not isinstance(get("where"), Mapping)))
        self._options = {**options, "families": source, "families_sheet": get("sheet")}
        self._options |= {key: check(options[key]) for key, check in checks.items() if get(key) is not None}
        self._options |= {key: texts_in(get(key)) for key in lists}
        self.opened: dict[object, Source] = {}
        self.heard: set[str] = set()  # the warnings so far, which a variant does not repeat

    def __getitem__(self, key: str) -> Any:
        return self._options.get(key)

    def has(self, layout: Layout) -> bool:
        """Whether the table is given. With only its sheet, it is in the families' workbook."""
        return self[layout.name] is not None or self[f"{layout.name}_sheet"] is not None

    def open(self, layout: Layout) -> Source:
        """The source of a table."""
        source = self["families"] if self[layout.name] is None else self[layout.name]
        key = os.path.normpath(source) if isinstance(source, str | os.PathLike) else id(source)
        if key not in self.opened:
            self.opened[key] = open_source(source, self["encoding"])
        return self.opened[key]


class Tables:
    """The tables of one reading, with the choices, conditions and faults that they share."""

    def __init__(self, inputs: Inputs) -> None:
        self.inputs, self.faults, self.selection = inputs, Faults(), Selection(inputs["where"])
        keys = ("columns", "ignore", "hidden_rows", "decimal", "date_order", "history_order", "start_at")
        self.choices = Choices(*(inputs[key] for key in keys))
        self.choices.time_unit, self.choices.keeps_going = inputs["time_unit"], bool(inputs["keep_going"])
        self.read: list[Table] = []

    def load(self, layout: Layout, families: KnownNames) -> Table:
        """Find the table and take its rows, without totals. Those of the families need their numbers read."""
        source = with_table(self.inputs.open(layout), layout.name)
        sheet, choices, taken = self.inputs[f"{layout.name}_sheet"], self.choices, self._taken()
        if layout.form == "pairs":
            header, layout = find_pairs(source, layout, choices, sheet, families, taken)
        elif layout.form == "listing":
            header = find_listing(source, layout, choices, sheet, families, taken)
        else:
            header = (find_names if layout.form == "names" else find_header)(source, layout, choices, sheet, taken)
        self.read.append(table := read_table(header, layout, choices, self.faults))
        if layout.form == "listing":
            drop_lot_totals(table, families)
        elif layout.name != FAMILIES.name:
            for key in table.columns.keys() & {"route", next(key for key in layout.required if key in table)}:
                drop_labelled_totals(table, key, families if layout is ROUTES else None)
        return table

    def check_all_used(self) -> None:
        """Raise the faults so far, or else those of flags that no table had a use for."""
        self.faults.raise_any()
        for choice in self.choices.unused.values():
            self.faults.add(f"--column {choice}: no table that has such a column has that heading")
        with self.faults.catching():
            self.selection.check_all_used()
        self.faults.raise_any()

    def account(self, names: Iterable[str]) -> list[TableUse]:
        """Say what was left out of each table, and which unread sheets hold one of the `names`."""
        uses = []
        for table in self.read:
            twins = [
                other for other in self.read if other.header.sheet is table.header.sheet and other is not table
            ]
            uses.append(account_for(table, {c for other in twins for c in (*other.columns.values(), *other.roles)}))
        if workbooks := [
            source for source in self.inputs.opened.values() if source.is_workbook and source.sheets[1:]
        ]:
            known = KnownNames(name for name in names if not name.isdecimal() or len(name) > 2)
            for source in workbooks:
                account_for_sheets(source, self._taken(), known, self.choices)
        return uses

    def _taken(self) -> list[Sheet]:
        return [table.header.sheet for table in self.read]
