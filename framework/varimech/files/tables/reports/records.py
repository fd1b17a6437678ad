"""The table that a report becomes."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

import numpy as np

from varimech.errors import InputError
from varimech.files.tables.cells import Cell, split_number, to_number
from varimech.files.tables.columns import Grid
from varimech.files.tables.table import Table
from varimech.notices import Notice

_PLAIN = re.compile(r"-?[0-9]{1,20}\.[0-9]{1,20}(?:E[-+][0-9]{2})?")


def figure(text: str) -> Cell:
    """A number, or the text if it is none. No machine groups thousands, so a comma is a decimal mark."""
    if _PLAIN.fullmatch(text):
        return float(text)
    plain, unit = split_number(text)
    value = None if unit else to_number(plain, "," if "," in plain and "." not in plain else ".")
    return text if value is None else value


def some_rows(rows: Sequence[int]) -> str:
    more = f" and {len(rows) - 8} more" if len(rows) > 8 else ""
    return f"row{'s' * (len(rows) > 1)} {', '.join(map(str, rows[:8]))}{more}"


def as_table(
    source: str, rows: Sequence[int], columns: Mapping[str, Sequence[Cell]], warnings: Sequence[Notice]
) -> Table:
    """A notice that concerns one characteristic has its name as `output`."""
    if not rows:
        raise InputError("; ".join(["it holds no readings", *(each.message for each in warnings[:3])]))
    used = {name: cells for name, cells in columns.items() if any(cell != "" for cell in cells)}
    grid = Grid(np.array(rows), list(used.values()), decimal=".")
    return Table(source, tuple(used), tuple(warnings), grid, np.arange(len(rows)), is_report=True)
