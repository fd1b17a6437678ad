"""OpenDocument spreadsheets, from their XML. Repeated rows and cells are counted before any is laid out."""

from __future__ import annotations

import re
import zipfile
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree import ElementTree

from varimech.files.tables.cells import Cell, Row, split_number, to_number
from varimech.files.tables.workbooks.sheet import Merge, check_size, numbered, plain_cell, with_unit

_OFFICE, _STYLE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "style", "table", "text")
)
_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/[AVD]|(?:Err|Fehler) ?: ?\d{3}")


class _Run(NamedTuple):
    """Equal cells side by side, and how many rows the first is merged over."""

    column: int
    width: int
    cell: Cell
    span: int


class Ods:
    has_formats = True

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self.sheets: dict[str, bool] = {}
        self._rows: dict[str, list[tuple[range, list[_Run]]]] = {}
        hidden: set[str | None] = set()
        rows: list[tuple[range, list[_Run]]] = []
        top = 0
        with archive.open("content.xml") as content:
            for _, element in ElementTree.iterparse(content):
                if element.tag == f"{_TABLE}table-row":
                    height = _count(element, "number-rows-repeated")
                    if runs := list(_runs(element)):
                        rows.append((range(top, top + height), runs))
                    top += height
                    element.clear()
                elif element.tag == f"{_TABLE}table":
                    name = element.get(f"{_TABLE}name", f"Sheet{len(self.sheets) + 1}")
                    self.sheets[name] = element.get(f"{_TABLE}style-name", "") not in hidden
                    self._rows[name], rows, top = rows, [], 0
                elif element.tag == f"{_STYLE}style" and element.find(f"*[@{_TABLE}display='false']") is not None:
                    hidden.add(element.get(f"{_STYLE}name"))

    def rows(self, name: str) -> list[Row]:
        stored = self._rows[name]
        height = stored[-1][0].stop if stored else 0
        check_size(height, max((runs[-1].column + runs[-1].width for _, runs in stored), default=0))
        grid: list[list[Cell]] = [[] for _ in range(height)]
        merges: list[Merge] = []
        for places, runs in stored:
            cells: list[Cell] = []
            for run in runs:
                cells += [""] * (run.column - len(cells))
                cells += [run.cell] * run.width
                if run.span > 1:
                    merges.append((places.start, places.start + run.span - 1, run.column))
            for place in places:
                grid[place] = cells.copy()
        return numbered(grid, merges)


def _count(element: ElementTree.Element, name: str) -> int:
    return max(int(element.get(_TABLE + name, 1)), 1)


def _runs(row: ElementTree.Element) -> Iterator[_Run]:
    column = 0
    for element in row:
        width = _count(element, "number-columns-repeated")
        if element.tag == f"{_TABLE}table-cell" and (cell := _cell(element)) != "":
            yield _Run(column, width, cell, _count(element, "number-rows-spanned"))
        column += width


def _words(element: ElementTree.Element) -> str:
    inner = (" " if len(each) == 0 and not each.text else _words(each) for each in element)
    return (element.text or "") + "".join(text + (each.tail or "") for text, each in zip(inner, element, strict=True))


def _cell(element: ElementTree.Element) -> Cell:
    kind = element.get(f"{_OFFICE}value-type")
    text = "\n".join(map(_words, element.iterfind(f"{_TEXT}p"))).strip()
    if _ERROR.fullmatch(text) or any(key.endswith("}value-type") and each == "error" for key, each in element.items()):
        return text or "#N/A"
    if (stored := element.get(f"{_OFFICE}value")) is not None and kind != "string":
        value = float(stored)
        return with_unit(plain_cell(value), (100.0, "%") if kind == "percentage" else _shown_unit(text, value))
    if kind == "date":
        return element.get(f"{_OFFICE}date-value", text).removesuffix("T00:00:00").replace("T", " ")
    if kind == "time" and (time := re.fullmatch(r"PT(\d+)H(\d+)M([\d.]+)S", element.get(f"{_OFFICE}time-value", ""))):
        return ":".join(part.zfill(2) for part in time.groups())
    if kind == "boolean":
        return element.get(f"{_OFFICE}boolean-value", text).capitalize()
    if not text and kind is None and element.get(f"{_TABLE}formula"):
        return "#UNCALCULATED!"
    return element.get(f"{_OFFICE}string-value", "").strip() or text


def _shown_unit(text: str, value: float) -> tuple[float, str] | None:
    """The factor and the unit in a number's text, unless its format shows thousands."""
    digits, unit = split_number(text)
    for mark in ".,":
        if unit and (shown := to_number(digits, mark)) is not None:
            scaled = 100.0 if unit == "%" else 1e-3
            if abs(shown - value) <= abs(shown - scaled * value):
                return 1.0, unit
            if unit == "%":
                return scaled, unit
    return None
