"""The forms of a group's schedule that have no column of tools: a line, a list or a sheet for each tool."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from qualrun.instances.files.cells.sheet import Cell, Row, Sheet, trimmed
from qualrun.instances.files.cells.source import Source
from qualrun.instances.files.meaning.headings import words_of
from qualrun.instances.files.meaning.schema import Layout
from qualrun.instances.files.meaning.tables.choices import Choices
from qualrun.instances.files.meaning.tables.header import Header, best_row, only_sheet
from qualrun.instances.files.meaning.tables.names import KnownNames
from qualrun.instances.files.text import cut_for_excel
from qualrun.instances.problem.instance import Instance

_HEADINGS = ["machine", "family", "jobs"]
_LONGEST_SHEET_NAME = 31


def with_tools_as_a_column(source: Source, tools: KnownNames, families: KnownNames) -> Source:
    """Lines such as `T1: A A B` or `T1,A,2`, or a JSON object with a list for each tool, as a table."""
    document = source.document
    if document and "batches" not in document and any(tools.find(str(key)) for key in document):
        return replace(source, document={"batches": list(_records(document))})
    lines = [(number, line.strip()) for number, line in enumerate(source.lines or (), 1) if line.strip()]
    if not lines or families.find(lines[0][1]) or not tools.find(_split(lines[0][1], tools)[0]):
        return source
    rows: list[Row] = [(0, _HEADINGS)]
    for number, line in lines:
        tool, mark, rest = _split(line, tools)
        parts = (
            [rest]
            if families.find(rest)
            else re.split(r"\s*[,;\t]\s*" if re.search("[,;\t]", rest) else " +", rest)
        )
        parts = [part.strip('"') for part in parts if part]
        if mark != ":" and len(parts) == 2 and parts[1].isdecimal():
            rows.append((number, [tool, *parts]))
        else:
            rows += [(number, [tool, part, 1]) for part in parts]
    return replace(source, lines=None, sheets=[Sheet(source.name, rows.__iter__, lettered=False)])


def sheets_by_tool(
    source: Source, instance: Instance, layout: Layout, choices: Choices
) -> tuple[dict[str, str | None], str | None]:
    """The sheets of single tools, each with the tool that it is named for, and the sheet that lists them all."""
    if not source.is_workbook or len(instance.machines) < 2:
        return {}, None
    exact = {machine.name: machine.name for machine in instance.machines}
    loose = {_as_sheet_name(name): name for name in exact}
    by_tool, others = {}, []
    for sheet in source.sheets:
        name = _as_sheet_name(sheet.name)
        tool = (
            exact.get(sheet.name) or loose.get(name) or loose.get(name.removeprefix("tool").removeprefix("machine"))
        )
        header = best_row(sheet, layout, choices)
        named = _tools_on(header)
        is_a_list = "position" in header.candidates or _is_named_for_all(sheet, layout)  # and no history, say
        if is_a_list and not tool and (len(named) > 1 or (named and _is_named_for_all(sheet, layout))):
            others.append(header)
        elif (named and is_a_list) or (tool and len(named) < 2 and any(True for _ in sheet.rows())):
            by_tool[sheet.name] = tool
    return by_tool, only_sheet(others, source, layout).sheet.name if others else None


def share_a_sheet_name(tool: str, other: str) -> bool:
    """Whether the name of a sheet cannot tell two tools apart."""
    return _as_sheet_name(tool) == _as_sheet_name(other)


def _tools_on(header: Header) -> set[Cell]:
    """What a sheet has in its column of tools, if it lists jobs at all."""
    if not {"machine", "family"} <= header.candidates.keys():
        return set()
    column = header.candidates["machine"][0]
    rows = (cells for number, cells in header.sheet.rows() if number > header.number)
    return {trimmed(cells[column]) for cells in rows} - {"", header.texts[column]}


def _is_named_for_all(sheet: Sheet, layout: Layout) -> bool:
    return set(layout.sheet_words.split()).issuperset(words_of(sheet.name))


def _split(line: str, tools: KnownNames) -> tuple[str, str, str]:
    """The tool that a line begins with, the mark after it, and the rest."""
    marks = list(re.finditer(r"\s*([:,;\t])\s*| +", line[:200]))
    mark = next(
        (m for m in reversed(marks) if tools.find(line[: m.start()].strip('"'))), marks[0] if marks else None
    )
    return (line, "", "") if mark is None else (line[: mark.start()].strip('"'), mark[1] or "", line[mark.end() :])


def _records(document: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    for tool, steps in document.items():
        for step in steps if isinstance(steps, list | tuple) else [steps]:
            if isinstance(step, Mapping):
                yield {"machine": tool, "family": step.get("family"), "jobs": step.get("jobs", 1)}
            else:
                is_pair = isinstance(step, list | tuple) and len(step) == 2
                yield dict(zip(_HEADINGS, (tool, *(step if is_pair else (step, 1))), strict=True))


def _as_sheet_name(name: str) -> str:
    """A sheet's name is short, and cannot hold some signs."""
    return re.sub(r"[\W_]", "", cut_for_excel(name, _LONGEST_SHEET_NAME).casefold())
