"""What every kind of workbook yields: the cells of a sheet as they are shown."""

from __future__ import annotations

import functools
import re
from collections.abc import Iterable
from typing import Any, Protocol

from varimech.errors import InputError
from varimech.files.tables.cells import MAX_CELLS, Cell, Formatted, Row, is_number
from varimech.files.tables.headings import known_unit

#: A merged range: its first row, its last row and its first column, each from 0.
Merge = tuple[int, int, int]

_LITERAL = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[[^\]]*\]')


class Unscaled(str):
    """A number stored as text in a cell formatted as per cent, which leaves open whether 0.18 is 18 %."""

    __slots__ = ()


class Book(Protocol):
    #: Whether each sheet is visible, by its name.
    sheets: dict[str, bool]
    #: Whether formats and errors are known, or only the bare values.
    has_formats: bool

    def rows(self, name: str) -> list[Row]: ...


def check_size(rows: int, columns: int) -> None:
    if rows * columns > MAX_CELLS:
        raise InputError(
            f"a sheet spans {rows} rows by {columns} columns, more than the limit of {MAX_CELLS} cells; "
            "delete stray cells far from the table, or save it as CSV"
        )


def plain_cell(value: Any) -> Cell:
    """A finite number as it is; a date, a truth value or anything else as text."""
    if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < float("inf"):
        return float(value)
    return str(value).strip()


@functools.lru_cache(maxsize=256)
def format_unit(code: str) -> tuple[float, str] | None:
    """The factor and the unit that a number format shows: `0.0%` multiplies by 100, and `0.0 "mm"` by 1."""
    positive = code.split(";")[0]
    bare = _LITERAL.sub("", positive)
    if "%" in bare:
        return 100.0, "%"
    unit = known_unit("".join(quoted or escaped for quoted, escaped in _LITERAL.findall(positive)))
    # A comma after the digits shows thousands, so the unit is not that of the stored number.
    return (1.0, unit) if unit and not re.search(r"[0#],+\s*$", bare) else None


def with_unit(cell: Cell, shown: tuple[float, str] | None) -> Cell:
    if shown is None:
        return cell
    if isinstance(cell, str):
        return Unscaled(cell) if shown[0] != 1 and "%" not in cell and is_number(cell) else cell
    return Formatted(float(f"{cell * shown[0]:.15g}"), shown[1])


def put(grid: list[list[Cell]], row: int, column: int, cell: Cell) -> None:
    grid.extend([] for _ in range(row + 1 - len(grid)))
    grid[row].extend([""] * (column + 1 - len(grid[row])))
    grid[row][column] = cell


def numbered(grid: list[list[Cell]], merges: Iterable[Merge]) -> list[Row]:
    """The rows, with each cell that is merged down rows of data repeated in them."""
    for top, bottom, column in merges:
        if top == bottom or top >= len(grid) or column >= len(grid[top]) or not any(map(is_number, grid[top])):
            continue
        cell = grid[top][column]
        if not isinstance(cell, str):
            cell = Formatted(cell, getattr(cell, "unit", None), is_copy=True)
        for row in range(top + 1, min(bottom + 1, len(grid))):
            if any(each != "" for each in grid[row]):
                put(grid, row, column, cell)
    return [Row(number, cells) for number, cells in enumerate(grid, start=1)]
