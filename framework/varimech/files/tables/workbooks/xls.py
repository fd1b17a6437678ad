"""Excel 97-2003 workbooks, through xlrd, which knows their formats, merges and errors."""

from __future__ import annotations

import datetime
import io
from typing import Any

import xlrd

from varimech.files.tables.cells import Cell, Row
from varimech.files.tables.workbooks.sheet import format_unit, numbered, plain_cell, with_unit


class Xls:
    has_formats = True

    def __init__(self, data: bytes) -> None:
        self._book = xlrd.open_workbook(
            file_contents=data,
            formatting_info=True,
            ragged_rows=True,
            ignore_workbook_corruption=True,
            logfile=io.StringIO(),
        )
        self.sheets = {sheet.name: not sheet.visibility for sheet in self._book.sheets()}
        codes = {key: each.format_str or "" for key, each in self._book.format_map.items()}
        self._units = {each.xf_index: format_unit(codes.get(each.format_key, "")) for each in self._book.xf_list}

    def rows(self, name: str) -> list[Row]:
        sheet = self._book.sheet_by_name(name)
        grid = [[self._cell(cell) for cell in row] for row in sheet.get_rows()]
        return numbered(grid, [(top, end - 1, left) for top, end, left, _ in sheet.merged_cells])

    def _cell(self, cell: Any) -> Cell:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code.get(cell.value, "#N/A"))
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return str(bool(cell.value))
        if cell.ctype == xlrd.XL_CELL_DATE:
            try:
                moment: datetime.datetime = xlrd.xldate_as_datetime(cell.value, self._book.datemode)
            except (OverflowError, ValueError):
                return "#NUM!"
            return str(moment.time() if cell.value < 1 else moment if cell.value % 1 else moment.date())
        return with_unit(plain_cell(cell.value), self._units.get(cell.xf_index))
