"""The marks of an xls sheet, as xlrd finds them."""

import io
from datetime import timedelta

import xlrd

from qualrun.instances.files.cells.workbook.marks import DAY_ZERO, MIDNIGHT, Marks
from qualrun.instances.files.cells.workbook.number_format import NumberFormat


class XlsMarks:
    """Finds the marks of each sheet in a workbook."""

    def __init__(self, data: bytes) -> None:
        self._book = book = xlrd.open_workbook(
            file_contents=data,
            logfile=io.StringIO(),
            formatting_info=True,
            on_demand=True,
            ragged_rows=True,
            ignore_workbook_corruption=True,
        )
        formats = {key: NumberFormat(form.format_str or "General") for key, form in book.format_map.items()}
        self._formats = [formats.get(style.format_key) for style in book.xf_list]
        fonts = {index for index, font in enumerate(book.font_list) if font.struck_out}
        self._struck = {index for index, style in enumerate(book.xf_list) if style.font_index in fonts}

    def __call__(self, name: str) -> Marks:
        sheet, marks = self._book.sheet_by_name(name), Marks()
        marks.hidden_rows.update(row + 1 for row, info in sheet.rowinfo_map.items() if info.hidden)
        marks.hidden_columns.update(column for column, info in sheet.colinfo_map.items() if info.hidden)
        for first, end, column, _ in sheet.merged_cells:
            marks.merge(column, first + 1, end)
        for row, cells in enumerate(sheet.get_rows(), 1):
            for column, cell in enumerate(cells):
                form = self._formats[cell.xf_index]
                if cell.xf_index in self._struck:
                    marks.struck[column].add(row)
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    marks.put(row, column, xlrd.error_text_from_code.get(cell.value, "#N/A"))
                elif cell.ctype == xlrd.XL_CELL_DATE and cell.value < 0:
                    marks.put(row, column, timedelta(days=max(cell.value, -1e6)))
                elif cell.ctype == xlrd.XL_CELL_DATE and form and form.has_year and cell.value == 0:
                    marks.put(row, column, DAY_ZERO)
                elif cell.ctype == xlrd.XL_CELL_DATE and form and form.has_clock and cell.value % 1 == 0:
                    marks.put(row, column, MIDNIGHT)
                elif cell.ctype == xlrd.XL_CELL_NUMBER and form and not form.is_plain:
                    marks.put(row, column, form)
        self._book.unload_sheet(name)
        return marks
