"""The one reader of tables: CSV, TSV, aligned text, workbooks and inspection reports."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from varimech import values
from varimech.errors import InputError, located, shown
from varimech.files.tables.cells import MAX_CELLS, Cell, Row, as_text
from varimech.files.tables.columns import Grid
from varimech.files.tables.headings import split_unit
from varimech.files.tables.layout import Layout, quoted
from varimech.files.tables.long_text import LongColumn, Skipped
from varimech.files.tables.reports import pcdmis, qdas
from varimech.files.tables.roles import role
from varimech.files.tables.table import Table
from varimech.files.tables.text_table import find_text_table
from varimech.files.tables.workbooks.book import find_sheet_table, is_workbook
from varimech.files.text import check_is_text, decode, read_bytes
from varimech.notices import Notice

MAX_BYTES = 50_000_000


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

    >>> with open("gauge.csv", "w") as file:
    ...     for line in ("part;bore [mm]", "1;20,01", "2;20,03"):
    ...         print(line, file=file)
    >>> table = vm.read_table("gauge.csv")
    >>> table.column("bore").tolist(), table.unit("bore")
    ([20.01, 20.03], 'mm')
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
    listed = [name for each in expected for name in (each if isinstance(each, list | tuple) else [each])]
    names = [name for name in (*listed, *where) if isinstance(name, str)]
    data = read_bytes(Path(path), limit=MAX_BYTES)
    with located(str(path)):
        if is_workbook(data):
            layout, title = find_sheet_table(data, sheet=sheet, header=header, expected=names)
            table = _assemble(f"{path}, sheet {title!r}", layout, None, decimal)
        elif sheet is not None:
            raise InputError(f"sheet is {shown(sheet)}, but this is a text file, not a workbook; leave sheet out")
        else:
            text = decode(data, encoding, allowed=qdas.SEPARATORS)
            del data
            table = _from_text(Path(path), text, encoding, decimal, header, names)
    for name, wanted in where.items():
        table = table._where(name, wanted)
    return table


def _from_text(
    path: Path, text: str, encoding: str | None, decimal: str | None, header: int | None, expected: Sequence[str]
) -> Table:
    if not text.strip():
        raise InputError("it is empty; export it again")
    if qdas.recognises(path, text):
        return qdas.read(
            path, text, lambda other: decode(read_bytes(other, limit=MAX_BYTES), encoding, allowed=qdas.SEPARATORS)
        )
    check_is_text(text)
    if header is None and pcdmis.recognises(text):
        return pcdmis.read(str(path), text)
    layout, separator, skipped = find_text_table(text, decimal=decimal, header=header, expected=expected)
    return _assemble(str(path), layout, separator, decimal, skipped)


def _assemble(
    source: str, layout: Layout, separator: str | None, decimal: str | None, skipped: Skipped | None = None
) -> Table:
    body = layout.body
    if layout.header is None and len(body) == 1:
        # Readings typed along one line.
        body = [Row(body[0].number, [cell]) for cell in body[0].cells if cell != ""]
    width = max(len(row.cells) for row in (*body, layout.header or body[0]))
    height = len(body) + (len(skipped.lines) if skipped else 0)
    if width * height > MAX_CELLS:
        raise InputError(f"it spans {height} rows by {width} columns, over the limit of {MAX_CELLS} cells; split it")

    def padded(row: Row | None) -> list[Cell]:
        cells = list(row.cells[:width]) if row else []
        return cells + [""] * (width - len(cells))

    headings = [" ".join(as_text(cell).split()) for cell in padded(layout.header)]
    headings[0] = headings[0].removeprefix("# ")
    if layout.header and layout.titles and layout.titles[-1].number == layout.header.number - 1:
        headings = _under_groups(headings, list(map(as_text, padded(layout.titles[-1]))))
    for position, unit in enumerate(map(as_text, padded(layout.units))):
        if unit and split_unit(headings[position])[1] is None:
            headings[position] = f"{headings[position]} [{unit.strip('[]()')}]".strip()
    cells = list(zip(*(row.cells if len(row.cells) == width else padded(row) for row in body), strict=True))
    used = [place for place in range(width) if headings[place] or any(cell != "" for cell in cells[place])]
    rows = np.array([row.number for row in body])
    columns: list[Sequence[Cell] | LongColumn] = [cells[place] for place in used]
    if skipped:
        rows, long = skipped.restored(rows, {place: cells[place] for place in used})
        columns = list(long)
    warnings = [Notice("doubtful-layout", doubt) for doubt in layout.doubts]
    # Calypso closes its tables with a line END.
    if aside := [row for row in layout.left_out if "".join(map(as_text, row.cells)) != "END"]:
        named = ", ".join(map(quoted, aside[:8])) + (f" and {len(aside) - 8} more" if len(aside) > 8 else "")
        warnings.append(Notice("rows-left-out", f"left out as summaries, notes or repeated headers: {named}"))
    return Table(
        source,
        tuple(headings[place] or f"column {count}" for count, place in enumerate(used, start=1)),
        tuple(warnings),
        Grid(rows, columns, separator, decimal),
        np.arange(len(rows)),
        layout.header.number if layout.header else None,
        aside=[Row(row.number, [padded(row)[place] for place in used]) for row in (*layout.titles, *layout.left_out)],
    )


def _under_groups(headings: list[str], above: Sequence[str]) -> list[str]:
    """Headings that repeat, each with the one that spans it from the row above: `Bore top`, `Seat top`."""
    counts = Counter(headings)
    named = []
    group = ""
    for heading, own in zip(headings, above, strict=True):
        name, unit = split_unit(group := own or group)
        is_grouped = heading and counts[heading] > 1 and role(heading) is None
        suffix = f" [{unit}]" if unit and split_unit(heading)[1] is None else ""
        named.append(f"{name} {heading}{suffix}".strip() if is_grouped else heading)
    return named if len(set(named)) > len(counts) else headings
