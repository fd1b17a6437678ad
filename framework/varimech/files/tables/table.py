"""The one reader of tables: CSV, TSV, aligned text and workbooks."""

from __future__ import annotations

import numbers
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import attrs
import numpy as np

from varimech import values
from varimech.errors import InputError, located, shown, unknown
from varimech.files.tables.cells import Cell, Row, as_text, is_number, split_number, to_number
from varimech.files.tables.columns import Grid, listed
from varimech.files.tables.headings import folded, matches, split_unit
from varimech.files.tables.layout import SAMPLE_ROWS, Layout, quoted
from varimech.files.tables.text_table import find_text_table
from varimech.files.tables.workbook import MAX_CELLS, find_sheet_table, is_workbook
from varimech.files.text import decode, read_bytes
from varimech.notices import Notice
from varimech.values import Array

MAX_BYTES = 50_000_000


class Readings(NamedTuple):
    """The numbers of one column, with the row that each stands in."""

    heading: str
    unit: str | None
    values: Array
    rows: Sequence[int]
    warnings: tuple[Notice, ...]


@attrs.frozen(eq=False, repr=False)
class Table:
    """Named columns read from a file. A column is named by its heading, with or without the unit, or its number."""

    source: str
    """The file, and the sheet of a workbook."""
    names: tuple[str, ...]
    warnings: tuple[Notice, ...]
    """Rows that were left out, and guesses about the layout that deserve a look."""
    _grid: Grid
    _kept: Sequence[int]
    _header_row: int | None
    _filtered: frozenset[int] = frozenset()

    def __len__(self) -> int:
        return len(self._kept)

    def __repr__(self) -> str:
        return f"Table({self.source!r}, {len(self)} rows, names={self.names})"

    def column(self, name: str | int) -> Array:
        """A column's numbers, one for each row. Any other cell, even an empty one, is an error that names its row."""
        position = self._position(name)
        found = self._numbers(position)[0]
        self._refuse(position, np.flatnonzero(np.isnan(found)), "correct or delete each such row")
        return found

    def unit(self, name: str | int) -> str | None:
        """The unit in a column's heading, in a row below it, or beside its numbers."""
        position = self._position(name)
        return split_unit(self.names[position])[1] or self._numbers(position)[1]

    def text(self, name: str | int) -> tuple[str, ...]:
        """A column's cells as text."""
        position = self._position(name)
        return tuple(as_text(self._grid.rows[index].cells[position]) for index in self._kept)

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
        return found[np.asarray(self._kept)], unit

    def _listed(self, position: int, places: Any) -> str:
        return listed([self._grid.rows[self._kept[place]] for place in places], position)

    def _refuse(self, position: int, places: Any, remedy: str) -> None:
        if len(places):
            where = f"{self.source}, column {self.names[position]!r}"
            raise InputError(f"{where}: no number in {self._listed(position, places)}; {remedy}")

    def _readings(self, name: str | int, *, skip_invalid: bool) -> Readings:
        """A column's numbers for a fit, for which a column may end before the others."""
        position = self._position(name)
        found, unit = self._numbers(position)
        invalid = np.flatnonzero(np.isnan(found))
        if len(invalid) == len(found):
            self._refuse(position, invalid, "choose a column of numbers")
        if not skip_invalid:
            end = max(place for place, text in enumerate(self.text(position + 1)) if text)
            remedy = "correct it, or leave such rows out with the skip_invalid option (--skip-invalid)"
            self._refuse(position, invalid[invalid <= end], remedy)
        warnings = []
        if invalid.size:
            message = f"{self.names[position]!r} has no number in {self._listed(position, invalid)}; left out"
            warnings.append(Notice("cells-left-out", message))
        valid = np.flatnonzero(~np.isnan(found))
        rows = [self._grid.rows[self._kept[place]].number for place in valid.tolist()]
        return Readings(self.names[position], unit, found[valid], rows, tuple(warnings))

    def _measured(self) -> list[int]:
        """The numbers of the columns that may hold measurements: not text, a running index or a filter."""
        rows = self._grid.rows[:SAMPLE_ROWS]
        columns = {
            position + 1: [row.cells[position] for row in rows if row.cells[position] != ""]
            for position in range(len(self.names))
            if position not in self._filtered
        }
        numeric = [place for place, cells in columns.items() if 2 * sum(map(is_number, cells)) >= max(len(cells), 1)]
        index = [str(count + 1) for count in range(len(rows))]
        counted = [place for place in numeric[:1] if list(map(as_text, columns[place])) in (index, ["0", *index[:-1]])]
        return [place for place in numeric if place not in counted] or numeric

    def _where(self, name: str, wanted: object) -> Table:
        position = self._position(name)
        choices = list(wanted) if isinstance(wanted, list | tuple) else [wanted]
        if not choices or not all(isinstance(choice, str | numbers.Real) for choice in choices):
            raise InputError(f"where has {name} = {shown(wanted)}; give text in quotes, a number or a list of them")
        cells = [self._grid.rows[index].cells[position] for index in self._kept]
        words = {folded(str(choice)) for choice in choices}
        keep = np.array([folded(as_text(cell)) in words for cell in cells])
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
        kept = np.asarray(self._kept)[keep].tolist()
        return attrs.evolve(self, kept=kept, warnings=warnings, filtered=self._filtered | {position})


def read_table(
    path: str | os.PathLike[str],
    *,
    sheet: str | int | None = None,
    where: Mapping[str, Any] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    header: int | None = None,
) -> Table:
    """Read a CSV, TSV, aligned text or workbook file. The options are needed only where the file is ambiguous.

    `sheet` is a name or a number from 1. `where` keeps the rows in which each named column has the given value, or
    one of a list. `decimal` is "." or ",". `header` is the row of the column names, from 1, or 0 if there is none.
    """
    return open_table(path, (), sheet=sheet, where=where, encoding=encoding, decimal=decimal, header=header)


def open_table(
    path: str | os.PathLike[str],
    expected: Sequence[object],
    *,
    sheet: str | int | None = None,
    where: Mapping[str, Any] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    header: int | None = None,
) -> Table:
    """`read_table` for a caller that knows which columns it wants; their names help to find the header and sheet."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"the file is {shown(path)}; give its path")
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal is {shown(decimal)}; give '.' or ','")
    header = None if header is None else values.whole("header", header)
    where = {} if where is None else values.table("where", where)
    names = [name for name in (*expected, *where) if isinstance(name, str)]
    source, data = str(path), read_bytes(Path(path), limit=MAX_BYTES)
    with located(source):
        if is_workbook(data):
            layout, title = find_sheet_table(data, sheet=sheet, header=header, expected=names)
            source, separator = f"{source}, sheet {title!r}", None
        elif sheet is not None:
            raise InputError(f"sheet is {shown(sheet)}, but this is a text file, not a workbook; leave sheet out")
        else:
            text = decode(data, encoding)
            if not text.strip():
                raise InputError("it is empty; export it again")
            layout, separator = find_text_table(text, decimal=decimal, header=header, expected=names)
        table = _assemble(source, layout, separator, decimal)
    for name, wanted in where.items():
        table = table._where(name, wanted)
    return table


def _assemble(source: str, layout: Layout, separator: str | None, decimal: str | None) -> Table:
    body = layout.body
    if layout.header is None and len(body) == 1:
        # Readings typed along one line.
        body = [Row(body[0].number, [cell]) for cell in body[0].cells if cell != ""]
    width = max(len(row.cells) for row in (*body, layout.header or body[0]))
    if width * len(body) > MAX_CELLS:
        raise InputError(f"it spans {len(body)} rows by {width} columns, over the limit of {MAX_CELLS} cells; split it")

    def padded(row: Row | None) -> list[Cell]:
        cells = list(row.cells[:width]) if row else []
        return cells + [""] * (width - len(cells))

    headings = [" ".join(as_text(cell).split()) for cell in padded(layout.header)]
    headings[0] = headings[0].removeprefix("# ")
    for position, unit in enumerate(map(as_text, padded(layout.units))):
        if unit and split_unit(headings[position])[1] is None:
            headings[position] = f"{headings[position]} [{unit.strip('[]()')}]".strip()
    body = [row if len(row.cells) == width else Row(row.number, padded(row)) for row in body]
    used = [place for place in range(width) if headings[place] or any(row.cells[place] != "" for row in body)]
    if len(used) < width:
        body = [Row(row.number, [row.cells[place] for place in used]) for row in body]
    warnings = [Notice("doubtful-layout", doubt) for doubt in layout.doubts]
    if aside := layout.left_out:
        named = ", ".join(map(quoted, aside[:8])) + (f" and {len(aside) - 8} more" if len(aside) > 8 else "")
        warnings.append(Notice("rows-left-out", f"left out as summaries, notes or repeated headers: {named}"))
    return Table(
        source,
        tuple(headings[place] or f"column {count}" for count, place in enumerate(used, start=1)),
        tuple(warnings),
        Grid(body, separator, decimal),
        range(len(body)),
        layout.header.number if layout.header else None,
    )


def _as_number(choice: Any) -> float | None:
    if not isinstance(choice, str):
        return None if isinstance(choice, bool) else values.number("a value in where", choice)
    text = split_number(choice.strip())[0]
    return to_number(text, "," if "," in text and "." not in text else ".")
