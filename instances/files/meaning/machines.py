"""The tools of a group: their table, and the history's column that names them."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

from qualrun.instances.files.cells.sheet import Cell, Sheet, text_of
from qualrun.instances.files.cells.source import Source
from qualrun.instances.files.faults import listed, shown, warn
from qualrun.instances.files.meaning.families import FamilyColumns
from qualrun.instances.files.meaning.free_times import free_times
from qualrun.instances.files.meaning.headings import unit_word, words_of
from qualrun.instances.files.meaning.history import Past
from qualrun.instances.files.meaning.names import in_natural_order, name_in
from qualrun.instances.files.meaning.tables import leftovers
from qualrun.instances.files.meaning.tables.choices import Choices, flag
from qualrun.instances.files.meaning.tables.header import Header, Layout, find_header
from qualrun.instances.files.meaning.tables.names import KnownNames, column_of_names, unique_names, warn_of_odd_ids
from qualrun.instances.files.meaning.tables.selection import where_flag
from qualrun.instances.files.meaning.tables.table import Table
from qualrun.instances.files.meaning.tables.totals import drop_labelled_totals
from qualrun.instances.files.meaning.values.numbers import states_time
from qualrun.instances.files.meaning.values.stamps import stamp_in
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.machine import MOST_MACHINES, Machine

MACHINES = Layout(
    "tools", ("machine",), ("free_at", "set_up_for", "cannot_run", "can_run"), "--machines-sheet",
    "tool tools machine machines equipment group", MOST_MACHINES,
)  # fmt: skip

_NOTHING = frozenset(("", "-", "–", "none", "n/a"))  # noqa: RUF001
_ALL = frozenset(("", "all", "any", "*"))


def find_machines(source: Source, choices: Choices, sheet: str | None, taken: Iterable[Sheet]) -> Header:
    """The headings of the table. A bare list of codes such as FUR01 needs none."""
    header = find_header(source, MACHINES, choices, sheet, taken)
    first = [index for index, text in enumerate(header.texts) if text]
    if header.candidates or len(first) != 1 or not any(map(str.isdigit, header.texts[first[0]])):
        return header
    return Header(header.sheet, header.number - 1, [""] * len(header.texts), candidates={"machine": first})


def read_machines(table: Table, families: FamilyColumns) -> list[Machine]:
    """A machine for each row."""
    drop_labelled_totals(table, "machine")
    if not table.numbers and not table.faults.count:
        raise InputError(f"{table.place} has headings but no tools")
    if len(table.numbers) > MOST_MACHINES:
        raise InputError(f"{table.place} has more than the limit of {MOST_MACHINES:,} tools")
    known, count = families.known(), len(table.numbers)
    names = unique_names(table, "machine")
    warn_of_odd_ids(table, "machine")
    if (
        "free_at" in table
        and len(words_of(table.heading("free_at"))) == 1
        and leftovers.are_marks(table["free_at"])
    ):
        del table.columns["free_at"]  # Available: 1 or 0
    free_at = free_times(table, families.time_unit) if "free_at" in table else [0] * count
    set_up: list[str | None] = [None] * count
    if "set_up_for" in table:
        set_up = table.parsed(
            "set_up_for", lambda cell: None if _is_nothing(cell, known) else known.require(cell), None
        )
    barred = [set[str]()] * count
    if "cannot_run" in table:
        barred = table.parsed("cannot_run", partial(_families_in, known), set())
    if "can_run" in table:
        allowed = table.parsed("can_run", partial(_families_in, known, every=families.names), set[str]())
        barred = [some.union(set(families.names) - able) for some, able in zip(barred, allowed, strict=True)]
    if table.faults.count:
        return []
    rows = zip(names, free_at, set_up, barred, strict=True)
    return [
        Machine(name, free_at=time, set_up_for=family, cannot_run=others) for name, time, family, others in rows
    ]


def machine_concerns(families: FamilyColumns) -> tuple[leftovers.Concern, ...]:
    """What a spare column of the table of tools may mean."""
    known = families.known()

    def names_families(table: Table, column: int) -> str | None:
        values = leftovers.sample_of(table[column])
        if known.find(table.heading(column)) or any(known.find(p) for v in values for p in _parts(text_of(v))):
            return (
                "names families, and is not used; give it a role with --column set_up_for=, cannot_run= or can_run="
            )
        if any(states_time(value) or stamp_in(value) for value in values) or unit_word(table.heading(column)):
            return (
                "holds times, and is not used; if it says when a tool is free, "
                f"give {flag('--column', 'free_at=' + table.heading(column))}"
            )
        return None

    return leftovers.holds, leftovers.statuses, names_families, leftovers.counts


def tools_of_history(
    table: Table, machines: int | Sequence[Machine], set_aside: Sequence[str]
) -> tuple[list[str], list[Machine]]:
    """Each row's tool, and the group. A number of tools takes its names from the history; one needs none.

    The rows of the tools that were `set_aside` in their own table are dropped.
    """
    given = [] if isinstance(machines, int) else list(machines)
    count = machines if isinstance(machines, int) else len(given)
    known = KnownNames((machine.name for machine in given), "tool")
    if "machine" not in table and (column := column_of_names(table, known)) is not None:
        table.columns["machine"] = column
    if "machine" not in table and count > 1 and not given:
        coded = [c for c in table.spare() if leftovers.tools(table, c) and len(set(table[c])) <= count]
        table.columns.update({"machine": coded[0]} if len(coded) == 1 else {})
    if "machine" in table and table["machine"].count("") == len(table.numbers):
        del table.columns["machine"]
    if "machine" not in table:
        if count > 1 and table.numbers:
            raise InputError(
                f"{table.place} does not say which of the {count} tools ran each job; add a column of tools, "
                "or point to it with --column machine=HEADING"
            )
        return [given[0].name if given else ""] * len(table.numbers), given
    if given:
        others = KnownNames(set_aside)
        table.drop(
            [i for i, cell in enumerate(table["machine"] if set_aside else ()) if others.find(cell)], "--where"
        )
        tools = known.column(table, "machine")
        if "" in tools:
            table.fault(
                "machine",
                None,
                f"{where_flag(table, table.columns['machine'], '=' + ','.join(m.name for m in given[:3]))} keeps "
                "only the jobs of the tools that it names",
            )
        return tools, given
    if count == 1 and len(set(table["machine"]) - {""}) == 1:
        return [""] * len(table.numbers), []
    tools = table.parsed("machine", partial(name_in, guarded=bool(table.header.sheet.separator)), "")
    spellings = {tool.casefold(): tool for tool in reversed(tools) if tool}
    names = sorted(spellings.values(), key=in_natural_order)
    if len(names) > count:
        raise InputError(
            f"{table.where('machine')}: these are the jobs of {len(names)} tools, {listed(names, 5)}; "
            f"plan them as a group with --machines {len(names)}, "
            f"or keep one with {where_flag(table, table.columns['machine'], '=' + names[0])}"
        )
    if count == 1:
        return [""] * len(tools), []
    more = [name for number in range(1, count + 1) if (name := f"T{number}").casefold() not in spellings]
    group = [Machine(name) for name in sorted(names + more[: count - len(names)], key=in_natural_order)]
    return [spellings.get(tool.casefold(), "") for tool in tools], group


def after_history(machine: Machine, past: Past, families: FamilyColumns) -> Machine:
    """The machine with its counts and ages. A set-up family in the table of tools is the newer word, and stays."""
    if machine.set_up_for and past.set_up_for not in (None, machine.set_up_for):
        warn(
            f"tool {shown(machine.name)} is taken as set up for {shown(machine.set_up_for)}, as given, though its "
            f"history ends with {shown(past.set_up_for)}"
        )
    limits = zip(families.names, past.ages, families.valid_for, strict=True)
    ages = {name: age for name, age, limit in limits if limit is not None}
    since = dict(zip(families.names, past.since, strict=True))
    return replace(machine, set_up_for=machine.set_up_for or past.set_up_for, since=since, age=ages)


def _is_nothing(cell: Cell, known: KnownNames) -> bool:
    return text_of(cell).casefold() in _NOTHING and not known.find(cell)


def _parts(text: str) -> list[str]:
    return [part.strip() for part in re.split(r"[,;|\n、，；]", text) if part.strip()]  # noqa: RUF001


def _families_in(known: KnownNames, cell: Cell, every: Sequence[str] = ()) -> set[str]:
    """The families in a list. A name may itself hold a space or a slash, so those divide only what is unknown."""
    if name := known.find(cell):
        return {name}
    if every and text_of(cell).casefold() in _ALL:
        return set(every)
    names: set[str] = set()
    for part in [] if _is_nothing(cell, known) else _parts(name_in(cell, guarded=False)):
        words = [part] if known.find(part) else re.split(r"[\s/+]+", part)
        names.update(map(known.require, words if any(map(known.find, words)) else [part]))
    return names
