"""The readings of a characteristic in their order, in one unit, with every cell that gives none accounted for."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from varimech.errors import InputError, located
from varimech.files.tables.cells import Formatted
from varimech.files.tables.characteristics.finding import Characteristic, free_columns, with_role
from varimech.files.tables.columns import Places
from varimech.files.tables.headings import known_unit, split_unit
from varimech.files.tables.roles import SPECIFYING, role
from varimech.inputs.fitting.sample import check_counts
from varimech.notices import Notice
from varimech.units import conversion
from varimech.values import Array

# Pooled columns whose means lie this many of their own stds apart are hardly one characteristic.
_FAR_APART = 10
# Counted lives are listed one by one, which takes memory.
_MOST_UNITS = 2_000_000
_EXCEEDED = re.compile(r"(?:>=?|≥) ?\d.{0,20}|\d[\d.,eE ]{0,20}\+")


class Readings(NamedTuple):
    values: Array
    unit: str | None
    places: Places
    """The row of each among the characteristic's rows, by which other columns are matched to it."""
    columns: Places
    """The place of its column among the characteristic's columns."""
    row_units: Sequence[str | None]
    """The unit of each of the characteristic's rows, if a column gives it."""
    warnings: tuple[Notice, ...]


def gather(found: Characteristic, wanted_unit: str | None, *, skip_invalid: bool) -> Readings:
    """Row by row. Units that differ are converted to `wanted_unit`, or else to the first."""
    table = found.table
    columns = [table._numbers(position) for position in found.positions]
    values = np.column_stack([each for each, _ in columns])
    warnings = [*_missing(found, np.isnan(values), skip_invalid=skip_invalid), *_merged(found, values)]
    own = [unit for _, unit in columns]
    row_units = _row_units(found, next(filter(None, own), None), wanted_unit, warnings)
    units = list(dict.fromkeys(filter(None, row_units or own)))
    if len(units) > 1:
        target = wanted_unit or units[0]
        for unit in units:
            where = np.array([each == unit for each in row_units or own])
            first = int(where.argmax())
            place = f"row {table.rows[first]}" if row_units else f"column {table.names[found.positions[first]]!r}"
            with located(f"{table.source}, {place}"):
                factor, offset = conversion(unit, target)
            cells = (where, slice(None)) if row_units else (slice(None), where)
            values[cells] = values[cells] * factor + offset
        if None in (row_units or own):
            raise InputError(
                f"{table.source}: {found.name!r} is in {' and '.join(units)}, but not every reading says which"
            )
        units = [target]
    warnings += _unlike(found, values)
    places, sides = np.nonzero(~np.isnan(values))
    return Readings(
        values[places, sides], units[0] if units else _named_unit(found), places, sides, row_units, tuple(warnings)
    )


def repeated(found: Characteristic, readings: Readings, counts: Any) -> Readings:
    """Each reading as often as the column `counts` says."""
    table = found.table._part(readings.places)
    if table._position(counts) in found.positions:
        raise InputError(f"{table.source}: column and counts both name {found.name!r}; give two columns")
    tally = table.column(counts)
    with located(table.source):
        check_counts(tally, table.rows)
        if tally.sum() > _MOST_UNITS:
            raise InputError(f"the counts add up to {tally.sum():g}, over the limit of {_MOST_UNITS:,} units")
    each = np.repeat(np.arange(len(tally)), tally.astype(int))
    return readings._replace(values=readings.values[each], places=readings.places[each], columns=readings.columns[each])


def _named_unit(found: Characteristic) -> str | None:
    """In a table of many characteristics, a unit may follow a name or head the nominal sizes."""
    if found.layout == "columns" or found.table._is_report:
        return None
    headings = [found.name, *(found.table.names[position] for position in with_role(found.table, "nominal"))]
    return next(filter(None, (split_unit(heading)[1] for heading in headings)), None)


def _missing(found: Characteristic, invalid: NDArray[np.bool_], *, skip_invalid: bool) -> Iterator[Notice]:
    """A column may end before the others, and so may a row of several readings; any other gap is an error."""
    table = found.table
    if invalid.all():
        table._refuse(found.positions[0], np.arange(len(table)), "choose a column of numbers")
    messages, advice = [], ""
    for side in np.flatnonzero(invalid.any(axis=0)).tolist():
        position, places = found.positions[side], np.flatnonzero(invalid[:, side])
        if any(map(_EXCEEDED.fullmatch, table._part(places)._texts(position))):
            advice = (
                "without the values that were exceeded the rest are too small, so write each as a bare number and "
                "mark it in a column for the censored option (--censored)"
            )
        if not skip_invalid:
            is_empty = np.zeros(len(table), bool)
            is_empty[places] = [cell == "" for cell in table._part(places)._cells(position)]
            ends_column = np.logical_and.accumulate(is_empty[::-1])[::-1]
            ends_row = is_empty & invalid[:, side:].all(axis=1) & ~invalid.all(axis=1)
            remedy = advice or "correct it, or leave such rows out with the skip_invalid option (--skip-invalid)"
            table._refuse(position, np.flatnonzero(invalid[:, side] & ~ends_column & ~ends_row), remedy)
        messages.append(f"{table.names[position]!r} has no number in {table._listed(position, places)}")
    if messages:
        more = f", as have {len(messages) - 8} more columns" if len(messages) > 8 else ""
        yield Notice("cells-left-out", f"{'; '.join(messages[:8])}{more}; left out" + (advice and f"; {advice}"))


def _merged(found: Characteristic, values: Array) -> Iterator[Notice]:
    """Blank the copies of a reading whose cell is merged over several rows."""
    table = found.table
    for side, position in enumerate(found.positions):
        if not isinstance(table._grid.columns[position], Sequence):
            continue
        cells, rows = table._cells(position), table._grid.rows[table._kept]
        copies = [
            place
            for place, cell in enumerate(cells)
            if isinstance(cell, Formatted) and cell.is_copy and place and rows[place - 1] == rows[place] - 1
        ]
        if copies:
            values[copies, side] = np.nan
            message = f"{table.names[position]!r} is merged with the cell above in {table._listed(position, copies)}"
            yield Notice("cells-left-out", f"{message}; each merged cell counts once")


def _row_units(found: Characteristic, own: str | None, wanted: str | None, warnings: list[Notice]) -> list[str | None]:
    """The unit of each row, if a column of units applies to these readings."""
    table, last = found.table, max(found.positions)
    holders = with_role(table, "unit") if table._is_report else table._unit_columns()
    beside = table._units_beside(min(found.positions), last)
    if beside is None and len(holders) != 1:
        for position in with_role(table, "unit") if wanted and not own else ():
            if len(words := table._grid.survey(position).distinct) == 1 and table._grid.survey(position).is_text:
                message = f"{min(words)!r} in the column {table.names[position]!r} is not a known unit"
                warnings.append(Notice("unknown-unit", f"{message}, so the readings are taken to be in {wanted}"))
        return []
    holder = holders[0] if beside is None else beside
    texts = table._texts(holder)
    # The brackets keep an unusual name from being taken for some rare unit.
    spelled = {text: known_unit(text) or f"[{text}]" for text in set(texts) - {"", "-", "–"}}
    units = set(spelled.values())
    is_certain = (
        holder == beside
        or found.layout != "columns"
        or role(table.names[last]) in {"value", "deviation", *SPECIFYING}
        or set(free_columns(table)) <= set(found.positions)
    )
    heading = f"the column {table.names[holder]!r}"
    if own is not None:
        if is_certain and units - {own}:
            message = f"{heading} says {', '.join(sorted(units))}, but the readings are marked as {own}, which was used"
            warnings.append(Notice("doubtful-layout", f"{message}; correct one of the two"))
        return []
    if not units:
        return []
    if not is_certain:
        if not all(converts(unit, wanted or unit) for unit in units) or role(table.names[last]) == "part":
            return []
        message = f"{found.name!r} was taken to be in the unit that {heading} gives; if not, put its own in its heading"
        warnings.append(Notice("doubtful-layout", message))
    return [spelled.get(text) for text in texts] if len(units) > 1 else [units.pop()] * len(texts)


def converts(unit: str, target: str) -> bool:
    try:
        conversion(unit, target)
    except InputError:
        return False
    return True


def _unlike(found: Characteristic, values: Array) -> Iterator[Notice]:
    whole = values[(np.abs(values) < 1e100).all(axis=1)] if found.layout == "columns" and values.shape[1] > 1 else ()
    if len(whole) > 2 and np.ptp(means := np.mean(whole, axis=0)) > _FAR_APART * np.median(np.std(whole, axis=0)):
        low, high = (found.table.names[found.positions[int(side)]] for side in (means.argmin(), means.argmax()))
        message = (
            f"{low!r} (mean {means.min():.6g}) and {high!r} (mean {means.max():.6g}) were pooled as one characteristic"
        )
        yield Notice("mixed-characteristics", f"{message}; if they are two, fit each on its own")


def subgroups(found: Characteristic, readings: Readings, column: Any) -> tuple[Sequence[str], list[Notice]]:
    """Each reading's label: from `column`, or its row if columns are pooled, or as its report has it."""
    table, warnings = found.table, []
    if column is not None:
        position = table._position(column)
        if position in found.positions:
            raise InputError(
                f"{table.source}: column and subgroup both name {table.names[position]!r}; give two columns"
            )
        labels = table._texts(position)
        if blank := [place for place, label in enumerate(labels) if not label]:
            where = f"{table.names[position]!r} is blank in {table._listed(position, blank)}"
            if blank[0] == 0:
                raise InputError(f"{table.source}: {where}; give every reading its subgroup")
            warnings.append(Notice("doubtful-layout", f"{where}; each was put in the subgroup of the row above"))
            for place in blank:
                labels[place] = labels[place - 1]
    elif found.layout == "columns" and len(found.positions) > 1:
        labels = [f"row {row}" for row in table.rows]
    elif table._is_report and "subgroup" in table.names and all(labels := list(table.text("subgroup"))):
        pass
    else:
        return (), []
    chosen = [labels[place] for place in readings.places.tolist()]
    if column is not None and len(set(chosen)) in (1, len(chosen)):
        result = "is the overall one" if len(set(chosen)) == 1 else "comes from the moving range"
        message = f"{table.names[position]!r} parts {len(chosen)} readings into {len(set(chosen))} subgroups"
        warnings.append(Notice("no-subgroups", f"{message}, so the within std {result}; name another column"))
    return chosen, warnings


def parts(found: Characteristic, readings: Readings) -> Sequence[Hashable]:
    """Which part each reading is of, in terms that are equal for another characteristic of the same part."""
    table = found.table
    if found.layout == "columns":
        rows = table._grid.rows[table._kept][readings.places].tolist()
        return list(rows if len(found.positions) == 1 else zip(rows, readings.columns.tolist(), strict=True))
    naming = with_role(table, "part")[:1]
    seen: Counter[str] = Counter()
    keys = []
    for label in table._texts(naming[0]) if naming else [""] * len(table):
        seen[label] += 1
        keys.append((label, seen[label]))
    return [
        (*keys[place], side) for place, side in zip(readings.places.tolist(), readings.columns.tolist(), strict=True)
    ]
