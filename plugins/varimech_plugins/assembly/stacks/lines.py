"""The rows below the header as text by role, with the decimal mark and the signs of the sheet settled."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import varimech as vm
from varimech_plugins.assembly.stacks import words
from varimech_plugins.assembly.stacks.header import SPREADS, Cells, Header, Rows, is_header

#: The roles that hold a size or its tolerance.
VALUES = ("nominal", *SPREADS)
_TEXTS = ("name", "direction", "law", "shift_kind", "unit")
_NUMERAL = re.compile(r"(?<![\d.,])(?:[1-9]\d{0,2}(?:[ ']\d{3})+(?![\d/])(?:[.,]\d+)?|[\d.,]*\d)(?:e[-+]\d+)?", re.I)
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {".": re.compile(r"\d{1,3}(?:,\d{3})+\.\d*"), ",": re.compile(r"\d{1,3}(?:\.\d{3})+,\d*")}
_FRACTION = re.compile(r"(?<![\d./])(?:(\d+)[ -])?(\d?[13579])/(2|4|8|16|32|64|128)(?![\d.])")
_BLANKS = ("-", "--", "n/a", "na", "n.a.")


class Line(NamedTuple):
    number: int
    #: The filled cells by role, with decimal points.
    cells: Mapping[str, str]
    #: Its name, or else its first words in any column.
    label: str
    #: A numeral that can be read with either decimal mark.
    doubtful: str | None
    is_header: bool

    def refuse(self, reason: str) -> vm.InputError:
        return vm.InputError(f"{self.named}: {reason}")

    @property
    def named(self) -> str:
        return f"row {self.number}" + (f" ({self.label[:40]})" if self.label else "")


def decimal_marks(cells: Sequence[str | float]) -> set[str]:
    """The decimal marks that some cell proves."""
    marks = set()
    for cell in cells:
        for numeral in _NUMERAL.findall(words.plain(cell).replace("..", " ")) if isinstance(cell, str) else ():
            if not _EITHER.fullmatch(numeral) and "e" not in numeral:
                marks.update(re.findall("[.,]", numeral)[-1:])
    return marks


def with_points(cell: str | float, marks: set[str]) -> tuple[str, str | None]:
    """A cell with decimal points and no thousands, and a numeral in it that the sheet's `marks` leave open."""
    if not isinstance(cell, str):
        return words.plain(cell), None
    doubts = []

    def rewritten(found: re.Match[str]) -> str:
        numeral = re.sub("[ ']", "", found[0])
        if _EITHER.fullmatch(numeral):
            held = numeral[-4]
            if marks == {"!" + ".,".replace(held, "")}:
                return numeral.replace(held, "")
            if not marks & {held, "!" + held} and (held == "," or marks):
                doubts.append(numeral)
        for mark, pattern in _GROUPED.items():
            if pattern.fullmatch(numeral):
                numeral = numeral.replace(".,".replace(mark, ""), "")
        return numeral.replace(",", ".")

    text = re.sub(r"(?<=\d)\.\.\.?", " … ", _unguarded(cell))
    return _NUMERAL.sub(rewritten, text), next(iter(doubts), None)


def with_fractions(line: Line, header: Header, unit: str | None) -> Line:
    """The line with its fractions of an inch as decimals. In other units, 3/4 may be a pair of limits."""

    def decimal(found: re.Match[str]) -> str:
        share = int(found[2]) / int(found[3])
        return str(int(found[1] or 0) + share) if share < 1 else found[0]

    cells = dict(line.cells)
    for role in cells.keys() & VALUES:
        column = header.columns.get(role) or header.columns["adds"]
        units = (words.split_unit(cells[role].replace('"', " in"))[1], cells.get("unit"), column.unit, unit)
        if words.unit_named(words.folded(next(filter(None, units), ""))) == "in":
            cells[role] = _FRACTION.sub(decimal, cells[role])
    return line._replace(cells=cells)


def _unguarded(cell: str | float) -> str:
    """A cell without what keeps a spreadsheet from taking "+" for a formula."""
    return re.sub(r"""^="(.*)"$|^'(.*)""", lambda found: found[1] or found[2] or "", words.plain(cell))


def read_lines(rows: Rows, header: Header, decimal: str | None) -> tuple[list[Line], set[str]]:
    """The rows below the header, and the sheet's decimal marks. A mark that the user has given starts with "!"."""
    if decimal not in (None, ".", ","):
        raise vm.InputError(f"decimal is {decimal!r}; give '.' or ','")
    body = {number: cells for number, cells in rows.items() if number > header.last}
    numeric = [column for role, column in header.columns.items() if role not in _TEXTS]
    marks = {f"!{decimal}"} if decimal else decimal_marks([each.of(row) for row in body.values() for each in numeric])
    return [_line(number, cells, header, marks) for number, cells in body.items()], marks


def _line(number: int, row: Cells, header: Header, marks: set[str]) -> Line:
    cells, doubtful = {}, None
    for role, column in header.columns.items():
        cell = column.of(row)
        if role == "name":
            text = " ".join(cell.split()) if isinstance(cell, str) else words.plain(cell)
        elif role in _TEXTS:
            text = _unguarded(cell)
        else:
            text, doubt = with_points(cell, marks)
            doubtful = doubtful or doubt
        if text and (role in ("name", "direction") or text.lower() not in _BLANKS):
            cells[role] = text
    sides = [side for side in ("adds", "subtracts") if side in cells]
    sides = [side for side in sides if cells[side].strip("0.")] or sides[:1]
    if len(sides) == 1:
        cells |= {"nominal": cells[sides[0]].lstrip("+-"), "direction": "+" if sides == ["adds"] else "-"}
    elif sides:
        cells["nominal"] = f"{cells['adds']} and {cells['subtracts']}"
    spoken = (words.plain(cell) for cell in row if isinstance(cell, str) and re.search(r"[^\W\d]{3}|Σ|∑", cell))
    label = cells.get("name", "")
    if not label or label.isdecimal():
        label = next((text for text in spoken if text not in cells.values() or words.names_result(text)), label)
    return Line(number, cells, label, doubtful, is_header(row))
