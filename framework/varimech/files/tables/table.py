"""A table: named columns, and the rows that a filter has kept."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from varimech import values
from varimech.errors import InputError, located, shown, unknown
from varimech.files.tables.cells import Cell, Row, as_text, split_number, to_number
from varimech.files.tables.columns import Grid, Places
from varimech.files.tables.headings import folded, known_unit, matches, split_unit
from varimech.files.tables.roles import holds_units
from varimech.notices import Notice
from varimech.values import Array


@attrs.frozen(eq=False, repr=False)
class Table:
    """Named columns read from a file. A column is named by its heading, with or without the unit, or its number."""

    source: str
    """The file, and the sheet of a workbook."""
    names: tuple[str, ...]
    warnings: tuple[Notice, ...]
    """Rows that were left out, and guesses about the layout that deserve a look."""
    _grid: Grid
    _kept: Places
    _header_row: int | None = None
    _filtered: frozenset[int] = frozenset()
    _aside: Sequence[Row] = ()
    """The titles, limits and summaries around the body, with their cells under its columns."""
    _is_report: bool = False
    """Whether the columns were made from an inspection report, so that their meanings are certain."""

    def __len__(self) -> int:
        return len(self._kept)

    def __repr__(self) -> str:
        return f"Table({self.source!r}, {len(self)} rows, names={self.names})"

    @property
    def rows(self) -> tuple[int, ...]:
        """The number of each row, as an editor or a spreadsheet shows it."""
        return tuple(self._grid.rows[self._kept].tolist())

    def column(self, name: str | int) -> Array:
        """A column's numbers, one for each row. Any other cell, even an empty one, is an error that names its row."""
        position = self._position(name)
        found = self._numbers(position)[0]
        self._refuse(position, np.flatnonzero(np.isnan(found)), "correct or delete each such row")
        return found

    def unit(self, name: str | int) -> str | None:
        """The unit in a column's heading, in a row below it, beside its numbers or throughout the next column."""
        position = self._position(name)
        if own := split_unit(self.names[position])[1] or self._numbers(position)[1]:
            return own
        holder = self._units_beside(position, position)
        beside = set() if holder is None else set(self._texts(holder)) - {""}
        return known_unit(beside.pop()) if len(beside) == 1 else None

    def text(self, name: str | int) -> tuple[str, ...]:
        """A column's cells as text."""
        return tuple(self._texts(self._position(name)))

    def _cells(self, position: int) -> list[Cell]:
        return self._grid.cells(position, self._kept)

    def _texts(self, position: int) -> list[str]:
        return list(map(as_text, self._cells(position)))

    def _unit_columns(self) -> list[int]:
        return [at for at, name in enumerate(self.names) if holds_units(name, self._grid.survey(at).distinct)]

    def _units_beside(self, first: int, last: int) -> int | None:
        """The column of units that follows the columns `first` to `last`, or precedes them where that is the habit."""
        holders = self._unit_columns()
        is_before = len(holders) > 1 and not any(place - 1 < holders[0] for place in self._measured())
        beside = first - 1 if is_before else last + 1
        return beside if beside in holders else None

    def _part(self, places: Any) -> Table:
        return attrs.evolve(self, kept=self._kept[places])

    def _position(self, name: str | int) -> int:
        with located(self.source):
            if not isinstance(name, str | numbers.Integral) or isinstance(name, bool):
                raise InputError(f"the column is {shown(name)}; give its name or its number")
            found = matches(name, self.names) if isinstance(name, str) else []
            if len(found) > 1:
                choices = ", ".join(f"{index + 1} ({self.names[index]!r})" for index in found)
                raise InputError(f"{shown(name)} fits several columns: {choices}; give the full name or the number")
            if found:
                return found[0]
            if str(name) in [str(count + 1) for count in range(len(self.names))]:
                return int(name) - 1
            error = unknown("column", name, self.names)
            place = f"The names come from row {self._header_row}" if self._header_row else "No header was found"
            remedy = "the header option gives another row"
            if not (str(name) + "".join(self.names)).isascii():
                remedy += ", and the encoding option mends garbled letters"
            raise type(error)(f"{error} {place}; {remedy}.")

    def _numbers(self, position: int) -> tuple[Array, str | None]:
        with located(f"{self.source}, column {self.names[position]!r}"):
            found, unit = self._grid.numbers(position, self.names[position])
        return found[self._kept], unit

    def _listed(self, position: int, places: Any) -> str:
        return self._grid.listed(position, self._kept[places])

    def _refuse(self, position: int, places: Any, remedy: str) -> None:
        if len(places):
            where = f"{self.source}, column {self.names[position]!r}"
            raise InputError(f"{where}: no number in {self._listed(position, places)}; {remedy}")

    def _measured(self) -> list[int]:
        """The numbers of the columns that may hold measurements: not text, a running index or a filter."""
        numeric = [
            at + 1 for at in range(len(self.names)) if at not in self._filtered and self._grid.survey(at).is_numeric
        ]
        counted = [place for place in numeric[:1] if self._grid.survey(place - 1).counts_from in (0, 1)]
        return [place for place in numeric if place not in counted] or numeric

    def _where(self, name: str, wanted: object) -> Table:
        position = self._position(name)
        choices = list(wanted) if isinstance(wanted, list | tuple) else [wanted]
        if not choices or not all(isinstance(choice, str | numbers.Real) for choice in choices):
            raise InputError(f"where has {name} = {shown(wanted)}; give text in quotes, a number or a list of them")
        cells = self._cells(position)
        words = {folded(str(choice)) for choice in choices}
        chosen = {cell for cell in set(cells) if folded(as_text(cell)) in words}
        keep = np.fromiter(map(chosen.__contains__, cells), bool, len(cells))
        targets = [value for choice in choices if (value := _as_number(choice)) is not None]
        if targets:
            found = self._numbers(position)[0]
            for target in targets:
                keep |= np.abs(found - target) <= 1e-12 * abs(target)
        if not keep.any():
            held = list(dict.fromkeys(map(as_text, cells)))
            asked = " or ".join(map(shown, choices))
            raise InputError(
                f"{self.source}: no row has {self.names[position]} = {asked}; that column holds "
                + ", ".join(shown(text, 30) for text in held[:12])
                + (", …" if len(held) > 12 else "")
            )
        warnings = self.warnings
        if blank := [place for place, cell in enumerate(cells) if cell == "" and not keep[place]]:
            message = (
                f"{self.names[position]!r} is blank in {self._listed(position, blank)}, so the filter left those out; "
                "fill the column in if a label stands for the rows below it"
            )
            warnings += (Notice("blank-filter-cells", message),)
        return attrs.evolve(self, kept=self._kept[keep], warnings=warnings, filtered=self._filtered | {position})


def _as_number(choice: Any) -> float | None:
    if not isinstance(choice, str):
        return None if isinstance(choice, bool) else values.number("a value in where", choice)
    text = split_number(choice.strip())[0]
    return to_number(text, "," if "," in text and "." not in text else ".")
