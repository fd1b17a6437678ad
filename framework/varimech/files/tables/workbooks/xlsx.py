"""Excel's zipped workbooks. calamine gives the values; formats, merges and errors come from the sheet's XML."""

from __future__ import annotations

import io
import posixpath
import re
import zipfile
from collections.abc import Mapping
from xml.etree import ElementTree

from varimech.files.tables.cells import Row
from varimech.files.tables.workbooks.sheet import Merge, check_size, format_unit, numbered, plain_cell, put, with_unit

_ADDRESS = re.compile(rb'<(?:\w+:)?c\b[^<>]*?\br="([A-Z]{1,3})(\d{1,9})"[^<>]*(?<!/)>')
_STYLE = re.compile(rb'\bs="(\d{1,9})"')
_ERROR = re.compile(rb'\bt="e"')
_VALUE = re.compile(rb"<(?:\w+:)?v>([^<]+)")
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_MERGE = re.compile(rb'<(?:\w+:)?mergeCell\b[^<>]*?\bref="([A-Z]{1,3})(\d{1,9}):[A-Z]{1,3}(\d{1,9})"')
# The only built-in formats that change what a number means (ECMA-376, part 1, 18.8.30).
_BUILT_IN = {"9": "0%", "10": "0.00%"}

Place = tuple[int, int]
Shown = tuple[float, str]


class Xlsx:
    def __init__(self, data: bytes, archive: zipfile.ZipFile) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        self._archive, self._parts = archive, _sheet_parts(archive)
        self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        self.has_formats = bool(self._parts)
        self.sheets = {
            each.name: each.visible == SheetVisibleEnum.Visible
            for each in self._book.sheets_metadata
            if each.typ == SheetTypeEnum.WorkSheet
        }

    def rows(self, name: str) -> list[Row]:
        xml = self._archive.read(self._parts[name]) if name in self._parts else b""
        faults, units = _scan(xml, _style_units(self._archive))
        sheet = self._book.get_sheet_by_name(name)
        last_row, last_column = sheet.end or (0, 0)
        check_size(last_row + 1, last_column + 1)
        grid = [[plain_cell(value) for value in row] for row in sheet.to_python(skip_empty_area=False)]
        for (row, column), shown in units.items():
            if row < len(grid) and column < len(grid[row]):
                grid[row][column] = with_unit(grid[row][column], shown)
        for (row, column), text in faults.items():
            put(grid, row, column, text)
        merges: list[Merge] = [(int(top) - 1, int(end) - 1, _column(left)) for left, top, end in _MERGE.findall(xml)]
        return numbered(grid, merges)


def _column(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number - 1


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


def _style_units(archive: zipfile.ZipFile) -> dict[int, Shown]:
    """The cell styles whose number format shows a unit, by their numbers."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    own = {each.get("numFmtId", ""): each.get("formatCode", "") for each in styles.iterfind("{*}numFmts/{*}numFmt")}
    codes = ((_BUILT_IN | own).get(each.get("numFmtId", ""), "") for each in styles.iterfind("{*}cellXfs/{*}xf"))
    return {number: shown for number, code in enumerate(codes) if (shown := format_unit(code))}


def _scan(xml: bytes, styles: Mapping[int, Shown]) -> tuple[dict[Place, str], dict[Place, Shown]]:
    """The cells that hold an error or a formula never calculated, which calamine gives as empty, and those with units.

    The sheet's extent is checked on the way, since calamine lays out the whole rectangle in memory.
    """
    faults, units = {}, {}
    rows = columns = 0
    for cell in _ADDRESS.finditer(xml):
        place = int(cell[2]) - 1, _column(cell[1])
        rows, columns = max(rows, place[0] + 1), max(columns, place[1] + 1)
        if styles and (shown := styles.get(int(style[1]) if (style := _STYLE.search(cell[0])) else 0)):
            units[place] = shown
        is_error = _ERROR.search(cell[0])
        if is_error or _FORMULA.match(xml, cell.end()):
            value = _VALUE.search(xml, cell.end(), xml.find(b"c>", cell.end(), cell.end() + 20_000) + 1)
            if is_error:
                faults[place] = value[1].decode(errors="replace") if value else "#N/A"
            elif not value and b't="str"' not in cell[0]:
                faults[place] = "#UNCALCULATED!"
    check_size(rows, columns)
    return faults, units
