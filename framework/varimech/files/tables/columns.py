"""One column of a table as numbers, with every cell that is not a number accounted for."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from varimech.errors import InputError, shown
from varimech.files.tables.cells import Cell, Marks, Row, as_text, decimal_mark, split_number, survey_marks, to_number
from varimech.files.tables.headings import split_unit
from varimech.files.tables.layout import SAMPLE_ROWS
from varimech.values import Array


@attrs.frozen(eq=False)
class Grid:
    """The rows of a table's body, all of one width, and how its numbers are written."""

    rows: Sequence[Row]
    separator: str | None
    decimal: str | None

    def cells(self, position: int) -> list[Cell]:
        return [row.cells[position] for row in self.rows]

    def mark(self, position: int, texts: Sequence[str]) -> str:
        """The decimal mark of the numbers `texts`, which come from the column at `position`."""
        if self.decimal is not None:
            return self.decimal
        own = survey_marks(texts)
        mark = decimal_mark(own, self._other_marks(position), self.separator)
        if mark is None:
            text = next(each for held in ",." if not own.proven[held] for each in own.doubtful[held])
            row = next(row.number for row in self.rows if text in split_number(as_text(row.cells[position]))[0])
            held, other = (",", ".") if "," in text else (".", ",")
            raise InputError(
                f"{text} in row {row} may be {to_number(text, held):g} or {to_number(text, other):g}; set the decimal "
                f"option to {held!r} for the first or to {other!r} for the second"
            )
        return mark

    def _other_marks(self, position: int) -> Iterator[Marks]:
        for other in range(len(self.rows[0].cells)):
            if other != position:
                cells = (row.cells[other] for row in self.rows[:SAMPLE_ROWS])
                yield survey_marks(split_number(cell)[0] for cell in cells if isinstance(cell, str))

    def numbers(self, position: int, heading: str) -> tuple[Array, str | None]:
        """A column's values, with NaN for each cell that is not a number, and their unit."""
        cells = self.cells(position)
        parts = {cell: split_number(cell) for cell in dict.fromkeys(cells) if isinstance(cell, str)}
        mark = self.mark(position, [text for text, _ in parts.values()])
        values = {cell: to_number(text, mark) for cell, (text, _) in parts.items()}
        typed = {cell: unit for cell, (_, unit) in parts.items() if unit and values[cell] is not None}
        unit = split_unit(heading)[1] or next(iter(typed.values()), None)
        for cell, own in typed.items():
            if own != unit:
                row = self.rows[cells.index(cell)].number
                raise InputError(f"row {row} holds {shown(cell)}, but the column is in {unit}; use one unit throughout")
        return np.array([values[cell] if isinstance(cell, str) else cell for cell in cells], dtype=float), unit


def listed(rows: Sequence[Row], position: int) -> str:
    """The first few of some cells by row, as a message names them."""
    words = {"": "empty", "#UNCALCULATED!": "a formula never calculated: open and save the workbook"}
    texts = [as_text(row.cells[position]) for row in rows[:8]]
    named = [f"row {row.number} ({words.get(text) or shown(text, 30)})" for row, text in zip(rows, texts, strict=False)]
    return ", ".join(named) + (f" and {len(rows) - 8} more" if len(rows) > 8 else "")
