"""A file's cells as they stand, for a caller that finds the header and the totals itself."""

from __future__ import annotations

import os
from pathlib import Path

from varimech.errors import InputError, located, shown
from varimech.files.tables.cells import Cell, Formatted
from varimech.files.tables.reader import MAX_BYTES
from varimech.files.tables.text_table import delimited_rows
from varimech.files.tables.workbooks.book import is_workbook, sheet_rows
from varimech.files.text import decode, read_bytes


def read_rows(
    path: str | os.PathLike[str], *, sheet: str | int | None = None, encoding: str | None = None
) -> dict[str, dict[int, list[str | float]]]:
    """The filled rows of each visible sheet, or of `sheet`, by the numbers that a spreadsheet shows.

    A CSV file is one sheet, named "", whose cells are all text. A workbook's numbers are floats, unless their format
    shows a unit or a percentage: those are text, such as "1.5e+0 mm".

    >>> vm.read_rows(vm.Registry().discover().get("task", "stack").samples[0])[""][2][:2]
    ['Part', 'Direction']
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"the file is {shown(path)}; give its path")
    data = read_bytes(Path(path), limit=MAX_BYTES)
    with located(str(path)):
        if is_workbook(data):
            sheets = sheet_rows(data, sheet)
        elif sheet is not None:
            raise InputError(f"sheet is {shown(sheet)}, but this is a text file, not a workbook; leave sheet out")
        else:
            sheets = {"": delimited_rows(decode(data, encoding))}
    return {
        name: {row.number: list(map(_shown, row.cells)) for row in rows if any(cell != "" for cell in row.cells)}
        for name, rows in sheets.items()
    }


def _shown(cell: Cell) -> Cell:
    if isinstance(cell, Formatted):
        # The exponent keeps 1.234 from being taken for a thousand where commas are decimal marks.
        return f"{cell:.15g}{'' if 'e' in f'{cell:.15g}' else 'e+0'} {cell.unit}" if cell.unit else float(cell)
    return cell
