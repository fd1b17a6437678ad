"""The rows of a workbook's sheets."""

from __future__ import annotations

import io
import posixpath
import re
import zipfile
from collections.abc import Sequence
from typing import Any
from xml.etree import ElementTree

from varimech.errors import InputError, VarimechError, unknown
from varimech.files.tables.cells import Cell, Row
from varimech.files.tables.headings import folded, matches
from varimech.files.tables.layout import Layout, find_layout

MAX_UNPACKED_BYTES = 500_000_000
MAX_CELLS = 20_000_000

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_ADDRESS = re.compile(rb'<(?:\w+:)?c\b[^<>]*?\br="([A-Z]{1,3})(\d{1,9})"[^<>]*(?<!/)>')
_ERROR = re.compile(rb'\bt="e"')
_VALUE = re.compile(rb"<(?:\w+:)?v>([^<]+)")
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")


def is_workbook(data: bytes) -> bool:
    """Whether a file's content is a workbook, whatever its name says."""
    return data.startswith((_ZIP, _COMPOUND))


def find_sheet_table(
    data: bytes, *, sheet: str | int | None, header: int | None, expected: Sequence[str]
) -> tuple[Layout, str]:
    """The table on the chosen sheet, or on the only sheet that has one, and that sheet's name."""
    book = _Book(data)
    if sheet is not None or len(book.visible) == 1:
        name = book.visible[0] if sheet is None else book.name_of(sheet)
        return book.layout(name, header, expected), name
    tables = {}
    for name in book.visible:
        rows = book.rows(name)
        try:
            tables[name] = find_layout(rows, header, expected)
        except InputError:
            continue
    named = {
        name: layout
        for name, layout in tables.items()
        if layout.header and all(matches(each, [str(cell) for cell in layout.header.cells]) for each in expected)
    }
    # A sheet of notes may hold a number or two; that does not make it a table.
    tables = (named if expected else None) or {n: t for n, t in tables.items() if len(t.body) > 2} or tables
    if not tables:
        raise InputError("none of its sheets holds rows of numbers; check that it is the right file")
    if len(tables) > 1:
        raise InputError(f"several sheets hold numbers ({', '.join(tables)}); choose one with the sheet option")
    name = next(iter(tables))
    return book.layout(name, header, expected, tables[name]), name


class _Book:
    def __init__(self, data: bytes) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        with _Refusing():
            self._archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(_ZIP) else None
            if self._archive and sum(part.file_size for part in self._archive.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(f"it unpacks to more than {MAX_UNPACKED_BYTES // 10**6} MB; save the one sheet as CSV")
            self._parts = _sheet_parts(self._archive) if self._archive else {}
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [each for each in self._book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
        self.names = [each.name for each in sheets]
        self.visible = [each.name for each in sheets if each.visible == SheetVisibleEnum.Visible]

    def name_of(self, sheet: str | int) -> str:
        alike = [name for name in self.names if name == sheet] or [
            name for name in self.names if folded(name) == folded(str(sheet))
        ]
        if len(alike) == 1:
            return alike[0]
        if str(sheet) in [str(count + 1) for count in range(len(self.visible))]:
            return self.visible[int(sheet) - 1]
        raise unknown("sheet", sheet, self.names)

    def layout(self, name: str, header: int | None, expected: Sequence[str], found: Layout | None = None) -> Layout:
        layout = found or find_layout(self.rows(name), header, expected)
        used = {row.number for row in (*layout.body, *layout.left_out)}
        empty = [number for number in range(layout.body[0].number, layout.body[-1].number) if number not in used]
        if empty and name not in self._parts:
            layout.doubts.append(
                f"row {empty[0]} was skipped as empty, but in this kind of workbook an error such as #DIV/0! "
                "looks the same; check it, or save the file as .xlsx"
            )
        return layout

    def rows(self, name: str) -> list[Row]:
        with _Refusing():
            faults = _scan(self._archive.read(self._parts[name])) if self._archive and name in self._parts else {}
            sheet = self._book.get_sheet_by_name(name)
            last_row, last_column = sheet.end or (0, 0)
            _check_size(last_row + 1, last_column + 1)
            grid = [[_cell(value) for value in row] for row in sheet.to_python(skip_empty_area=False)]
        for (row, column), text in faults.items():
            grid.extend([] for _ in range(row + 1 - len(grid)))
            grid[row].extend([""] * (column + 1 - len(grid[row])))
            grid[row][column] = text
        return [Row(number, cells) for number, cells in enumerate(grid, start=1)]


class _Refusing:
    """Turns whatever a damaged workbook makes its readers raise, a Rust panic included, into an input error."""

    def __enter__(self) -> None:
        return None

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if error is not None and not isinstance(error, VarimechError | KeyboardInterrupt | SystemExit):
            raise InputError(
                "it cannot be read as a workbook: it is damaged, locked with a password or another kind of file; "
                "save it again as .xlsx or CSV"
            ) from error


def _cell(value: Any) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < float("inf"):
        return float(value)
    return str(value).strip()


def _check_size(rows: int, columns: int) -> None:
    if rows * columns > MAX_CELLS:
        raise InputError(
            f"a sheet spans {rows} rows by {columns} columns, more than the limit of {MAX_CELLS} cells; "
            "delete stray cells far from the table, or save it as CSV"
        )


def _sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """The member of an .xlsx archive that holds each sheet."""
    members = set(archive.namelist())
    if not {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= members:
        return {}
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): posixpath.join("/xl", link.get("Target", "")) for link in links}
    parts = {
        sheet.attrib["name"]: posixpath.normpath(targets[value]).lstrip("/")
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        for key, value in sheet.items()
        if key.endswith("}id") and value in targets
    }
    return {name: part for name, part in parts.items() if part in members}


def _scan(xml: bytes) -> dict[tuple[int, int], str]:
    """The cells that hold an error or a formula never calculated, which the workbook library gives as empty.

    The sheet's extent is checked on the way, since that library lays out the whole rectangle in memory.
    """
    faults = {}
    rows = columns = 0
    for cell in _ADDRESS.finditer(xml):
        row, column = int(cell[2]), 0
        for letter in cell[1]:
            column = 26 * column + letter - ord("A") + 1
        rows, columns = max(rows, row), max(columns, column)
        is_error = _ERROR.search(cell[0])
        if is_error or _FORMULA.match(xml, cell.end()):
            value = _VALUE.search(xml, cell.end(), xml.find(b"c>", cell.end(), cell.end() + 20_000) + 1)
            if is_error:
                faults[row - 1, column - 1] = value[1].decode(errors="replace") if value else "#N/A"
            elif not value and b't="str"' not in cell[0]:
                faults[row - 1, column - 1] = "#UNCALCULATED!"
    _check_size(rows, columns)
    return faults
