"""What tools and recipes say of each other: their tool groups, and their batch sizes."""

import re
from dataclasses import replace
from functools import partial

from qualrun.instances.files.cells.sheet import Cell, Formatted, is_blank, text_of
from qualrun.instances.files.faults import listed, note, warn
from qualrun.instances.files.meaning.families import FULL_LOT, FamilyColumns
from qualrun.instances.files.meaning.headings import words_of
from qualrun.instances.files.meaning.machines import Tools
from qualrun.instances.files.meaning.tables.choices import plain
from qualrun.instances.files.meaning.tables.counts import count_in, notation_of
from qualrun.instances.files.meaning.tables.names import KnownNames, names_in, split_names
from qualrun.instances.files.meaning.tables.parsing import extra_in
from qualrun.instances.files.meaning.tables.table import Table
from qualrun.instances.files.values.numbers import Notation, unexpected
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.features import BATCH_TOOLS
from qualrun.instances.problem.machine import Machine

_WAFERS, _LOTS = re.compile(r"wafer|wfr|scheiben|片|枚"), re.compile(r"lot|lose|批|ロット")
_WITH_UNIT = re.compile(r"(?i)\s*(lot|wafer)s?$")
_A_SIZE = "a batch size of 1 or more"


def assign_groups(recipes: Table, tools: Tools) -> None:
    """Let a recipe that names groups run only on the tools of those."""
    if not (found := recipes.fitting("group")):
        return
    if not (members := tools.groups()):
        recipes.hints[found[0]] = "a column of groups in --machines would put it to use"
        return
    known = KnownNames(members, "tool group")

    def tools_in(cell: Cell) -> frozenset[str] | None:
        return frozenset(t for group in known.required(split_names(known, cell)) for t in members[group]) or None

    allowed = extra_in(recipes, "group", tools_in)
    if "group" in recipes:
        rows = list(zip(names_in(recipes, "family"), allowed, strict=True))
        if anywhere := [name for (name, _), cell in zip(rows, recipes["group"], strict=True) if is_blank(cell)]:
            warn(
                f"{recipes.where('group')}: no group for {listed(anywhere)}, so any tool may run it", "unread-cells"
            )
        tools.group = [
            replace(m, runs=tuple(name for name, only in rows if only is None or m.name in only))
            for m in tools.group
        ]
        if idle := [machine.name for machine in tools.group if not machine.runs]:
            warn(
                f"{recipes.where('group')}: no recipe names the group of {listed(idle)}, so it runs none",
                "unknown-name",
            )


class BatchSizes:
    """Those in the tables of recipes and of tools. Where both give one, the smaller holds."""

    def __init__(self, recipes: Table | None, families: FamilyColumns, tools: Tools) -> None:
        self._sizes: dict[tuple[str, str], int] = {}  # by the plain name of a tool and a family; "" is any
        self._families, units = families.names, dict[bool, str]()
        for table in (table for table in (recipes, tools.table) if table and table.claim("capacity")):
            sizes = extra_in(table, "capacity", partial(_size_in, notation_of(table)))
            keys = (names_in(table, key) if key in table else [""] * len(sizes) for key in ("machine", "family"))
            self._sizes |= {(plain(t), name): size for t, name, size in zip(*keys, sizes, strict=True) if size}
            if any(sizes):
                units[_counts_wafers(table, max(filter(None, sizes)))] = table.where("capacity")
        if len(units) > 1:
            raise InputError(f"{units[True]} counts wafers and {units[False]} counts lots; give both in one unit")
        tools.counts_wafers = True in units
        tools.extras |= dict.fromkeys([BATCH_TOOLS] * len(units), next(iter(units.values()), ""))
        self._least = 1 if tools.counts_wafers else 2  # a batch of one lot is no batch

    def __bool__(self) -> bool:
        return any(size >= self._least for size in self._sizes.values())

    def given_to(self, machine: Machine) -> Machine:
        """The machine with its capacity."""
        if not self:
            return machine
        tool, sizes = plain(machine.name), {}
        for name in self._families if machine.runs is None else machine.runs:
            own = [self._sizes[key] for key in ((tool, name), (tool, ""), ("", name)) if key in self._sizes]
            sizes[name] = min(own, default=0)
        if len(alike := set(sizes.values())) == 1:
            return replace(machine, capacity=size) if (size := alike.pop()) >= self._least else machine
        return replace(machine, capacity={n: s for n, s in sizes.items() if s >= self._least} or machine.capacity)


def _size_in(notation: Notation, cell: Cell) -> int:
    bare = cell.number if isinstance(cell, Formatted) else _WITH_UNIT.sub("", text_of(cell))
    if not (size := count_in(notation, _A_SIZE, bare)):
        raise unexpected(cell, _A_SIZE)
    return size


def _counts_wafers(table: Table, largest: int) -> bool:
    """The heading, the row below it or the cells may say so."""
    text = " ".join(
        (table.heading_with_unit(table.columns["capacity"]), *map(str, set(table["capacity"])))
    ).casefold()
    in_wafers, in_lots = bool(_WAFERS.search(text)), bool(_LOTS.search(text))
    if in_wafers and in_lots:
        raise InputError(f"{table.where('capacity')} speaks of both lots and wafers; give all in one unit")
    if not (in_wafers or in_lots):
        said = f"{table.where('capacity')} is read as a number of lots that run at once"
        if largest < FULL_LOT and len(words_of(table.heading("capacity"))) > 1:  # Capacity may be lots an hour
            note(said)
        else:
            warn(f"{said}; end the heading with (lots) or (wafers)", "assumed-unit")
    return in_wafers
