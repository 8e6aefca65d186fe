"""The history's column of tools. The jobs of several tools are never taken for one's."""

import re
from collections.abc import Collection, Sequence

from qualrun.instances.files.cells.sheet import text_of
from qualrun.instances.files.faults import listed
from qualrun.instances.files.meaning.fields import FIELDS
from qualrun.instances.files.meaning.headings import words_of
from qualrun.instances.files.meaning.tables.choices import flag
from qualrun.instances.files.meaning.tables.names import KnownNames, column_of_names, in_natural_order, names_in
from qualrun.instances.files.meaning.tables.selection import where_flag
from qualrun.instances.files.meaning.tables.table import Table
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.machine import Machine

_TOOL_CODE = re.compile(r"([^\W\d_]+?)(?:[-_ #]?\d{1,3}[A-Z]?|[-_ ][A-Z]\d{0,2})")
_TOOL_WORDS = frozenset(
    f"{FIELDS['machine'].clear} station workstation workcenter chamber reactor ofen arbeitsplatz".split()
)


def tools_of_history(
    table: Table, machines: int | Sequence[Machine], set_aside: Collection[str]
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
        _find_tools(table, count)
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
        if strangers := sorted({text_of(cell) for cell in set(table["machine"]) if not known.find(cell)} - {""}):
            others_out = flag("--where", f"history.{table.heading('machine')}!={','.join(strangers[:8])}")
            table.fault("machine", None, f"if those are other tools than the group's, {others_out} leaves them out")
        return tools, given
    if count == 1 and len(set(table["machine"]) - {""}) == 1:
        return [""] * len(table.numbers), []
    tools = names_in(table, "machine")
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


def _find_tools(table: Table, count: int) -> None:
    """Take the only column with that few names, and a word for tools in its heading or codes such as FUR01."""
    few = [column for column in table.spare() if 1 < len(set(table[column])) <= count]
    named = [
        c
        for c in few
        if not _TOOL_WORDS.isdisjoint(words := words_of(table.heading(c))) and "previous" not in words
    ]
    stems = ({m[1] if (m := _TOOL_CODE.fullmatch(text_of(cell))) else "" for cell in set(table[c])} for c in few)
    found = named or [column for column, own in zip(few, stems, strict=True) if len(own) == 1 and "" not in own]
    if len(found) == 1:
        table.columns["machine"] = found[0]
        if not named:
            table.warn_of_guess("machine", "is read as the tools; --column machine=HEADING settles it")
