"""Grouped data in a table: classes written as ranges, as two columns of ends, or as their middles."""

from __future__ import annotations

import re

import numpy as np

from varimech.errors import InputError, located, shown
from varimech.files.tables.cells import split_number, to_number
from varimech.files.tables.headings import known_unit, split_unit
from varimech.files.tables.table import Table
from varimech.inputs.fitting.sample import Measurements, check_counts, from_classes, from_middles
from varimech.notices import Notice
from varimech.values import Array

_END = r"[-+]?(?:\d+(?:[.,]\d+)*|[.,]\d+)(?:[eE][-+]?\d+)?"
_RANGE = re.compile(rf"[\[(]? ?({_END}) ?(?:-<?|—|\.{{2,3}}|…|÷|;|, |to|bis|до) ?({_END}) ?[\])\[]? ?(\D*)")
_BELOW = re.compile(rf"(?:<=?|≤|under|below|up to) ?({_END}) ?(\D*)", re.IGNORECASE)
_ABOVE = re.compile(rf"(?:>=?|≥|over|above) ?({_END}) ?(\D*)", re.IGNORECASE)


def read_classes(table: Table, column: str | int | None, counts: str | int) -> Measurements:
    """The classes in `column`, or in the only column that can hold them, with their `counts`."""
    tally = table.column(counts)
    rows = table._grid.rows[table._kept].tolist()
    with located(f"{table.source}, column {shown(counts)}"):
        check_counts(tally, rows)
    tally_place = table._position(counts) + 1
    others = [place for place in range(1, len(table.names) + 1) if place != tally_place]
    ranged = [place for place in others if _holds_ranges(table, place)]
    numeric = [place for place in table._measured() if place != tally_place] or others
    pair = _pair_of_ends(table, numeric)
    if column is not None:
        place = table._position(column) + 1
    elif len(choices := ranged or (pair[:1] if pair else numeric)) == 1:
        place = choices[0]
    else:
        named = ", ".join(table.names[each - 1] for each in choices) or "it has no other column"
        raise InputError(f"{table.source}: name the column of the classes with the column option ({named})")
    if place == tally_place:
        raise InputError(f"{table.source}: column and counts both name {table.names[place - 1]!r}; give two columns")
    heading = table.names[place - 1]
    where = f"{table.source}, column {heading!r}"
    name, unit = split_unit(heading)
    if place in ranged:
        with located(where):
            lower, upper, typed, warnings = _ranges(table, place, rows)
            return Measurements(from_classes(lower, upper, tally), name, unit or typed, table.warnings + warnings)
    if pair and place in pair:
        lower, upper, unit = table.column(pair[0]), table.column(pair[1]), table.unit(pair[0]) or table.unit(pair[1])
        with located(where):
            return Measurements(from_classes(lower, upper, tally), name, unit, table.warnings)
    middles, unit = table.column(place), table.unit(place)
    with located(where):
        return Measurements(from_middles(middles, tally), name, unit, table.warnings)


def _plain(text: str) -> str:
    return split_number(text[:100])[0]


def _holds_ranges(table: Table, place: int) -> bool:
    texts = [_plain(text) for text in table.text(place)]
    found = (any(form.fullmatch(text) for form in (_RANGE, _BELOW, _ABOVE)) for text in texts)
    return 2 * sum(found) > len(texts)


def _pair_of_ends(table: Table, places: list[int]) -> list[int]:
    """Two neighbouring columns in which each class ends where the next begins, or one last digit short of it."""
    for first in places:
        if first + 1 in places:
            try:
                lower, upper = np.sort(table.column(first)), np.sort(table.column(first + 1))
            except InputError:
                continue
            gaps = (lower[1:] - upper[:-1]) / np.maximum(upper - lower, 1e-300)[1:]
            if gaps.size and (upper > lower).all() and gaps.min() > -1e-6 and np.median(gaps) < 0.51:
                return [first, first + 1]
    return []


def _ranges(table: Table, place: int, rows: list[int]) -> tuple[Array, Array, str | None, tuple[Notice, ...]]:
    ends: list[tuple[str, str]] = []
    units: set[str | None] = set()
    for row, cell in zip(rows, table.text(place), strict=True):
        text = _plain(cell)
        match = _RANGE.fullmatch(text) or _BELOW.fullmatch(text) or _ABOVE.fullmatch(text)
        if match and (typed := match.groups()[-1]):
            units.add(known_unit(typed))
        if not match or None in units or len(units) > 1:
            raise InputError(f"row {row} holds {shown(cell)}; write a class as 0.1-0.2, all in one unit")
        if match.re is _RANGE:
            ends.append((match[1], match[2]))
        else:
            ends.append(("", match[1]) if match.re is _BELOW else (match[1], ""))
    mark = table._grid.mark(place - 1, [end for pair in ends for end in pair])
    bounds = np.array([[to_number(end, mark) for end in pair] for pair in ends], dtype=float)
    is_open = np.array([[not end for end in pair] for pair in ends])
    if (wrong := np.flatnonzero((np.isnan(bounds) & ~is_open).any(axis=1))).size or is_open.any(axis=1).all():
        row = rows[wrong[0] if wrong.size else 0]
        raise InputError(f"row {row} is not a class between two numbers; write one as 0{mark}1-0{mark}2")
    lower, upper = bounds.T
    closed = np.flatnonzero(~is_open.any(axis=1))
    widths = np.abs(upper - lower)[closed[np.argsort(lower[closed])]]
    lower, upper = np.where(is_open[:, 0], upper - widths[0], lower), np.where(is_open[:, 1], lower + widths[-1], upper)
    message = "an open-ended class is taken to be as wide as its neighbour; the spread is understated if it is wider"
    return lower, upper, next(iter(units), None), (Notice("open-class", message),) if is_open.any() else ()
