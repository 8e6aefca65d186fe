"""The dispatch list as a formatted workbook, ready to print."""

import math
import re
from collections.abc import Iterable, Sequence
from datetime import date, datetime, time, timedelta
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from qualrun.instances.files.text import cut_for_excel, width_of
from qualrun.instances.files.writing.capacity import LONGEST_CELL, MOST_SHEET_JOBS
from qualrun.instances.files.writing.clock import comes_twice, with_offset
from qualrun.instances.files.writing.dispatch import DispatchList, DispatchRow

_LIST, _SUMMARY = "Dispatch list", "Summary"
_LONGEST_SHEET_NAME = 31
_MOST_STREAMED_SHEETS = 100  # each keeps a file open
_ROWS_MEASURED = 2000  # for the widths of the columns
_WIDEST_UPRIGHT = 110  # characters on a page; a wider list is printed sideways
_A4 = 9
_HEADINGS = {"qual_run": "Qual-run", "hold_until": "Hold until"}
_TINTS = {"Hold": "#D6E6FA", "Setup": "#FCE8B8", "Qual-run": "#F6C6A8", "Note": "#FFD9D9"}


def write_dispatch_workbook(jobs: DispatchList, summary: Iterable[tuple[str, object]], path: Path) -> None:
    """A sheet with the list, one for each machine of a group, and the summary. Text never becomes a formula."""
    instance = jobs.schedule.instance
    machines = [machine.name for machine in instance.machines] if instance.machines[1:] else []
    with TemporaryDirectory() as scratch:
        options = {"constant_memory": len(machines) <= _MOST_STREAMED_SHEETS, "tmpdir": scratch}
        try:
            with xlsxwriter.Workbook(path, {**options, "remove_timezone": True}) as workbook:
                layout = _Layout(workbook, jobs)
                whole = _Sheet(layout, _LIST)
                own = dict(zip(machines, (_Sheet(layout, name) for name in _sheet_names(machines)), strict=True))
                for job in jobs:
                    whole.add(job)
                    if job.machine in own:
                        own[job.machine].add(job)
                whole.add_filter()
                _add_summary(workbook, summary)
        except FileCreateError as error:
            raise error.args[0] from None


class _Layout:
    """The headings, widths and styles that the sheets of the list share."""

    def __init__(self, workbook: Any, jobs: DispatchList) -> None:
        time_unit = jobs.schedule.instance.time_unit
        unit = f" ({time_unit})" if time_unit else ""
        timed = ("setup", "qual_run", *(() if jobs.clock else ("start", "end", "hold_until")))

        def heading(key: str) -> str:
            return _HEADINGS.get(key, key.capitalize()) + unit * (key in timed)

        self.workbook, self.jobs, self.headings = workbook, jobs, jobs.headings(heading)
        columns = list(zip(self.headings, *map(jobs.cells, islice(jobs, _ROWS_MEASURED)), strict=True))
        self.widths = [min(max(map(_width, cells)), 50) + 4 for cells in columns]
        self.is_text = [all(isinstance(cell, str) for cell in cells) for cells in columns]
        self._moment = "yyyy-mm-dd hh:mm:ss" if jobs.clock and jobs.clock.shows_seconds else "yyyy-mm-dd hh:mm"
        self._styles: dict[tuple[int, type, bool], Any] = {}

    def style(self, column: int, value: object, opens_batch: bool) -> Any:
        """A line above each batch, and a tint on the setups, qual-runs, holds and notes."""
        key = (column, type(None) if value == "" else type(value), opens_batch)
        if key not in self._styles:
            formats = {
                str: "@",
                datetime: self._moment,
                date: "yyyy-mm-dd",
                time: "hh:mm:ss",
                timedelta: "[h]:mm:ss",
            }
            style: dict[str, Any] = {"top": 1, "top_color": "#8896A4"} if opens_batch else {}
            style.update(align=self.alignment(column), num_format=formats.get(key[1], "General"))
            tint = _TINTS.get(self.headings[column].partition(" ")[0])
            if tint and value not in (None, "") and column < len(self.headings) - len(self.jobs.other_headings):
                style.update(bg_color=tint, bold=True)
            self._styles[key] = self.workbook.add_format(style)
        return self._styles[key]

    def alignment(self, column: int) -> str:
        """Text to the left, and numbers in the middle."""
        return "left" if self.is_text[column] else "center"


class _Sheet:
    """One sheet of the list, filled row by row."""

    def __init__(self, layout: _Layout, name: str) -> None:
        self._layout, self._sheet = layout, layout.workbook.add_worksheet(name)
        self._row = 0
        look = {"bold": True, "font_color": "white", "bg_color": "#1F3A56"}
        for column, (heading, width) in enumerate(zip(layout.headings, layout.widths, strict=True)):
            self._sheet.set_column(column, column, width)
            style = layout.workbook.add_format({**look, "align": layout.alignment(column)})
            _write(self._sheet, 0, column, heading, style)
        self._sheet.freeze_panes(1, 0)
        self._sheet.repeat_rows(0)
        self._sheet.fit_to_pages(1, 0)
        self._sheet.set_paper(_A4)
        self._sheet.set_footer("&L&A&RPage &P of &N")
        if sum(layout.widths) > _WIDEST_UPRIGHT:
            self._sheet.set_landscape()

    def add(self, job: DispatchRow) -> None:
        """Append a row."""
        self._row += 1
        for column, value in enumerate(self._layout.jobs.cells(job)):
            value = _unambiguous(value) if isinstance(value, datetime) else value
            _write(self._sheet, self._row, column, value, self._layout.style(column, value, job.opens_batch))

    def add_filter(self) -> None:
        """Give the headings Excel's buttons to sort and filter."""
        self._sheet.autofilter(0, 0, self._row, len(self._layout.headings) - 1)


def _sheet_names(machines: Sequence[str]) -> list[str]:
    """The machines' names as far as Excel allows them: short, without some marks, and distinct in any case."""
    taken, names = {_LIST.lower(), _SUMMARY.lower(), "history"}, []
    for machine in machines:
        plain = re.sub(r"[\[\]:*?/\\'\x00-\x1f]", "_", machine)
        name, copy = cut_for_excel(plain, _LONGEST_SHEET_NAME), 1
        while name.lower() in taken:
            copy += 1
            name = f"{cut_for_excel(plain, _LONGEST_SHEET_NAME - len(f' ({copy})'))} ({copy})"
        taken.add(name.lower())
        names.append(name)
    return names


def _add_summary(workbook: Any, summary: Iterable[tuple[str, object]]) -> None:
    sheet = workbook.add_worksheet(_SUMMARY)
    label = workbook.add_format({"bold": True, "valign": "top"})
    plain = workbook.add_format({"align": "left", "text_wrap": True})
    sheet.set_column(0, 0, 40)
    sheet.set_column(1, 1, 80)
    sheet.fit_to_pages(1, 0)
    sheet.set_paper(_A4)
    for row, (name, value) in enumerate(islice(summary, MOST_SHEET_JOBS)):
        _write(sheet, row, 0, name, label)
        _write(sheet, row, 1, cut_for_excel(value, LONGEST_CELL) if isinstance(value, str) else value, plain)


def _unambiguous(moment: datetime) -> datetime | str:
    """A cell of dates has no zone, so a moment in the hour that comes twice is text with its offset."""
    return with_offset(moment).isoformat(" ") if comes_twice(moment) else moment


def _width(cell: object) -> int:
    if isinstance(cell, datetime):
        return len(str(with_offset(cell)) if comes_twice(cell) else "2026-03-02 06:00:00") - 2  # digits are narrow
    return width_of("" if cell is None else str(cell))


def _write(sheet: Any, row: int, column: int, value: object, style: Any) -> None:
    if value is None or value == "":
        sheet.write_blank(row, column, None, style)
    elif isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value):
        sheet.write_number(row, column, value, style)
    elif isinstance(value, time | timedelta) or (isinstance(value, date) and value.year >= 1900):
        sheet.write_datetime(row, column, value, style)
    elif (text := str(value)).startswith("<r>") and text.endswith("</r>"):  # the library's own markup
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], style)
    else:
        sheet.write_string(row, column, text, style)
