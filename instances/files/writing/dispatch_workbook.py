"""The dispatch list as a formatted workbook, ready to print."""

from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from qualrun.instances.files.writing.clock import Clock
from qualrun.instances.files.writing.dispatch import dispatch_rows
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.result import Result
from qualrun.instances.problem.summary import figures_of

MOST_SHEET_JOBS = 1_048_575
_LONGEST_TEXT = 32_767
_SETUP, _QUAL_RUN = 3, 4
_TINTS = {_SETUP: "#FCE8B8", _QUAL_RUN: "#F6C6A8"}


def write_dispatch_workbook(result: Result, path: Path, clock: Clock | None) -> None:
    """A sheet with the list and one with the result's figures. Names are written as text, never as formulas."""
    if result.instance.jobs > MOST_SHEET_JOBS:
        raise InputError(f"a sheet holds at most {MOST_SHEET_JOBS:,} jobs; write the dispatch list as CSV")
    with TemporaryDirectory() as scratch:
        options = {"constant_memory": True, "tmpdir": scratch, "remove_timezone": True}
        try:
            with xlsxwriter.Workbook(path, options) as workbook:
                _add_list(workbook, result, clock)
                _add_summary(workbook, result)
        except FileCreateError as error:
            raise error.args[0] from None


def _add_list(workbook: Any, result: Result, clock: Clock | None) -> None:
    sheet, instance = workbook.add_worksheet("Dispatch list"), result.instance
    unit = f" ({instance.time_unit})" if instance.time_unit else ""
    span = "" if clock else unit
    headings = ("Position", "Lot", "Family", f"Setup{unit}", f"Qual-run{unit}", f"Start{span}", f"End{span}")
    lot_width = max((len(lot) for lots in (instance.lots or {}).values() for lot in lots), default=0)
    name_width = max(len(family.name) for family in instance.families)
    if max(lot_width, name_width) > _LONGEST_TEXT:
        raise InputError(f"a cell holds at most {_LONGEST_TEXT:,} characters, and a name here is longer")
    widths = (8, lot_width, name_width, 0, 0, 18 if clock else 10, 18 if clock else 10)
    for column, (heading, width) in enumerate(zip(headings, widths, strict=True)):
        sheet.set_column(column, column, min(max(width, len(heading)), 50) + 4)
        style = {
            "bold": True,
            "font_color": "white",
            "bg_color": "#1F3A56",
            "align": "left" if column in (1, 2) else "center",
        }
        sheet.write_string(0, column, heading, workbook.add_format(style))
    styles = {opens: _row_styles(workbook, opens, clock, result) for opens in (False, True)}
    previous = None
    for job in dispatch_rows(result.schedule, clock):
        for column, (value, style) in enumerate(zip(job, styles[job.family != previous], strict=True)):
            if value is None or value == "":
                sheet.write_blank(job.position, column, None, styles[job.family != previous][0])
            elif isinstance(value, str):
                _write_text(sheet, job.position, column, value, style)
            elif isinstance(value, datetime):
                sheet.write_datetime(job.position, column, value, style)
            else:
                sheet.write_number(job.position, column, value, style)
        previous = job.family
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, instance.jobs, len(headings) - 1)
    sheet.repeat_rows(0)
    sheet.fit_to_pages(1, 0)
    sheet.set_footer("&CPage &P of &N")


def _row_styles(workbook: Any, opens_batch: bool, clock: Clock | None, result: Result) -> list[Any]:
    """A line above each batch, and a tint on the setups and qual-runs."""
    styles: list[dict[str, Any]] = [{"top": 1, "top_color": "#8896A4"} if opens_batch else {} for _ in range(7)]
    for column, style in enumerate(styles):
        style.update({"num_format": "@"} if column in (1, 2) else {"align": "center"})
        if column in _TINTS:
            style.update(bg_color=_TINTS[column], bold=True)
        if clock and column > _QUAL_RUN:
            times = (t for f in result.instance.families for t in (f.processing, f.setup, f.qual_run))
            seconds = clock.start.second or any(time * clock.seconds_in_unit % 60 for time in times)
            style["num_format"] = "yyyy-mm-dd hh:mm:ss" if seconds else "yyyy-mm-dd hh:mm"
    return [workbook.add_format(style) for style in styles]


def _add_summary(workbook: Any, result: Result) -> None:
    sheet = workbook.add_worksheet("Summary")
    label, plain = workbook.add_format({"bold": True}), workbook.add_format({"align": "left"})
    sheet.set_column(0, 1, 30)
    for row, (name, value) in enumerate(figures_of(result).items()):
        sheet.write_string(row, 0, name, label)
        if isinstance(value, str):
            _write_text(sheet, row, 1, value, plain)
        else:
            sheet.write_number(row, 1, value, plain)


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):  # the library would take it for its own markup
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], style)
    else:
        sheet.write_string(row, column, text, style)
