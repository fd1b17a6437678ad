"""One column of a table as numbers, with every cell that is not a number accounted for."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from varimech.errors import InputError, shown
from varimech.files.tables.cells import (
    Cell,
    Formatted,
    Marks,
    as_text,
    decimal_mark,
    is_number,
    split_number,
    survey_marks,
    to_number,
)
from varimech.files.tables.headings import split_unit
from varimech.files.tables.layout import SAMPLE_ROWS
from varimech.files.tables.long_text import LongColumn
from varimech.values import Array

Places: TypeAlias = NDArray[np.integer[Any]]


class Survey:
    """What the first cells of a column show. Each is found once, though asked for every characteristic."""

    def __init__(self, cells: Sequence[Cell]) -> None:
        self.cells = cells

    @functools.cached_property
    def distinct(self) -> frozenset[str]:
        return frozenset(map(as_text, set(self.cells))) - {""}

    @functools.cached_property
    def is_numeric(self) -> bool:
        filled = [cell for cell in self.cells if cell != ""]
        return 2 * sum(map(is_number, filled)) >= max(len(filled), 1)

    @property
    def is_text(self) -> bool:
        return bool(self.distinct) and not self.is_numeric

    @functools.cached_property
    def counts_from(self) -> float | None:
        """The first number of a running count."""
        numbers = (to_number(cell.replace(",", "."), ".") if isinstance(cell, str) else cell for cell in self.cells)
        first = next(numbers)
        return (
            first if first is not None and all(each == first + step for step, each in enumerate(numbers, 1)) else None
        )

    @functools.cached_property
    def marks(self) -> Marks:
        return survey_marks(split_number(cell)[0] for cell in self.cells if isinstance(cell, str))


@attrs.frozen(eq=False)
class Grid:
    """A table's body by columns, all of one length, and how its numbers are written."""

    rows: Places
    """The number of each row, as an editor or a spreadsheet shows it."""
    columns: Sequence[Sequence[Cell] | LongColumn]
    separator: str | None = None
    decimal: str | None = None
    _parsed: dict[int, tuple[Array, str | None]] = attrs.field(factory=dict, init=False)
    _surveys: dict[int, Survey] = attrs.field(factory=dict, init=False)

    def cells(self, position: int, places: Places) -> list[Cell]:
        column = self.columns[position]
        return column.cells(places) if isinstance(column, LongColumn) else [column[place] for place in places.tolist()]

    def survey(self, position: int) -> Survey:
        if position not in self._surveys:
            self._surveys[position] = Survey(self.cells(position, np.arange(min(len(self.rows), SAMPLE_ROWS))))
        return self._surveys[position]

    def listed(self, position: int, places: Places) -> str:
        """The first few of some cells by row, as a message names them."""
        words = {"": "empty", "#UNCALCULATED!": "a formula never calculated: open and save the workbook"}
        texts = zip(self.rows[places[:8]], map(as_text, self.cells(position, places[:8])), strict=True)
        named = ", ".join(f"row {row} ({words.get(text) or shown(text, 30)})" for row, text in texts)
        return named + (f" and {len(places) - 8} more" if len(places) > 8 else "")

    def mark(self, position: int, texts: Sequence[str]) -> str:
        """The decimal mark of the numbers `texts`, which come from the column at `position`."""
        if self.decimal is not None:
            return self.decimal
        own = survey_marks(texts)
        others = (self.survey(other).marks for other in range(len(self.columns)) if other != position)
        mark = decimal_mark(own, others, self.separator)
        if mark is None:
            text = next(each for held in ",." if not own.proven[held] for each in own.doubtful[held])
            cells = zip(self.rows, self.cells(position, np.arange(len(self.rows))), strict=True)
            row = next((f" in row {row}" for row, cell in cells if text in split_number(as_text(cell))[0]), "")
            held, other = (",", ".") if "," in text else (".", ",")
            raise InputError(
                f"{text}{row} may be {to_number(text, held):g} or {to_number(text, other):g}; set the decimal "
                f"option to {held!r} for the first or to {other!r} for the second"
            )
        return mark

    def numbers(self, position: int, heading: str) -> tuple[Array, str | None]:
        """A column's values, with NaN for each cell that is not a number, and their unit."""
        if position not in self._parsed:
            column, unit = self.columns[position], split_unit(heading)[1]
            found = self._in_bulk(position, column, unit) if isinstance(column, LongColumn) else None
            self._parsed[position] = found or self._one_by_one(position, np.arange(len(self.rows)), unit)[:2]
        return self._parsed[position]

    def _in_bulk(self, position: int, column: LongColumn, unit: str | None) -> tuple[Array, str | None] | None:
        """Plain numbers all at once. The other cells, with some of each form, go through every check."""
        try:
            mark = self._one_by_one(position, column.known, unit)[2]
            values, unusual = column.plain_numbers(mark)
            places = np.union1d(column.known, unusual)
            values[places], unit, confirmed = self._one_by_one(position, places, unit)
        except InputError:
            # The rest of the column may settle what these cells leave open.
            return None
        return (values, unit) if confirmed == mark else None

    def _one_by_one(self, position: int, places: Places, unit: str | None) -> tuple[Array, str | None, str]:
        cells = self.cells(position, places)
        parts = {cell: split_number(cell) for cell in dict.fromkeys(cells) if isinstance(cell, str)}
        mark = self.mark(position, [text for text, _ in parts.values()])
        read = {cell: to_number(text, mark) for cell, (text, _) in parts.items()}
        values = np.array([read[cell] if isinstance(cell, str) else cell for cell in cells], dtype=float)
        typed: dict[Cell, str] = {cell: own for cell, (_, own) in parts.items() if own and read[cell] is not None}
        if not typed and Formatted not in set(map(type, cells)):
            return values, unit, mark
        units = [cell.unit if isinstance(cell, Formatted) else typed.get(cell) for cell in cells]
        unit = unit or next(filter(None, units), None)
        odd = [index for index, own in enumerate(units) if own not in (None, unit)]
        if unit == "%" and not odd:
            odd = _fractions(values, np.array([own is not None for own in units]))
        if odd:
            cell = cells[odd[0]]
            held = f"row {self.rows[places[odd[0]]]} holds {shown(as_text(cell))}"
            held += f" formatted as {cell.unit}" if isinstance(cell, Formatted) and cell.unit else ""
            raise InputError(f"{held}, but the column is in {unit}; use one unit throughout")
        return values, unit, mark


def _fractions(values: Array, has_sign: NDArray[np.bool_]) -> list[int]:
    """Where 0.18 stands among 17 % and 19 %, as when a cell has lost its format."""
    if not has_sign.any():
        return []
    sizes = np.abs(values)
    least, most = sizes[has_sign].min() / 3, sizes[has_sign].max() * 3
    return [
        int(each) for each in np.flatnonzero(~has_sign & (sizes < least) & (least < 100 * sizes) & (100 * sizes < most))
    ]
