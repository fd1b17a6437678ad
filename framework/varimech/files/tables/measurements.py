"""`fit`: a law for the measurements in a file, a table or an array."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from varimech.errors import InputError, located, shown
from varimech.files.tables.classes import read_classes
from varimech.files.tables.headings import split_unit, unit_doubt
from varimech.files.tables.table import Readings, Table, open_table
from varimech.inputs.fitting.result import Fit
from varimech.inputs.fitting.sample import Measurements, check_counts, from_classes, from_middles, from_readings
from varimech.inputs.tolerances.notation import parse_field
from varimech.notices import Notice
from varimech.units import check_unit, conversion
from varimech.values import Array, number

_COUNT_HEADING = re.compile(r"counts?|freq(uency)?|number of .*|anzahl|häufigkeit|частота|количество", re.IGNORECASE)


def fit(
    data: str | os.PathLike[str] | Table | ArrayLike,
    *,
    column: str | int | None = None,
    counts: str | int | ArrayLike | None = None,
    dist: str | None = None,
    tolerance: str | tuple[float | None, float | None] | None = None,
    unit: str | None = None,
    sheet: str | int | None = None,
    where: Mapping[str, Any] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    header: int | None = None,
    skip_invalid: bool = False,
) -> Fit:
    """Fit a law to measurements by maximum likelihood, test it, and rank it against the other laws.

    `data` is a file, a `Table` or the readings. `counts` makes them grouped: it names the column of counts, or holds
    the counts for an array of class middles or class edges. `dist` is a law's name or "best"; the default is normal.
    `tolerance` is as on a drawing, or `(lower, upper)` with `None` for an open side. `unit` is the unit of the result;
    readings that name their own are converted to it. `skip_invalid` leaves out what is not a number, with a warning.
    The other options are those of `read_table`.
    """
    from varimech.inputs.fitting.analysis import analyse

    options: dict[str, Any] = {
        "sheet": sheet,
        "where": where,
        "encoding": encoding,
        "decimal": decimal,
        "header": header,
    }
    if isinstance(data, str | os.PathLike):
        data = open_table(data, (column, counts), **options)
    elif given := [name for name, value in options.items() if value is not None]:
        raise InputError(f"{given[0]} applies only when data is the path of a file; leave it out")
    if isinstance(data, Table):
        found = from_table(data, column, counts, unit, skip_invalid=skip_invalid)
    elif column is not None:
        raise InputError("column applies only to a file or a table; pass the column's readings as data")
    else:
        found = _in_unit(_from_array(data, counts, skip_invalid=skip_invalid), unit)
    with located("tolerance"):
        limits = None if tolerance is None else _limits(tolerance, found.unit)
    return analyse(found, dist, limits)


def from_table(table: Table, column: Any, counts: Any, unit: str | None, *, skip_invalid: bool) -> Measurements:
    """The single readings or the classes in a table, in `unit` if one is given."""
    if counts is not None:
        found = read_classes(table, column, counts)
    else:
        readings = table._readings(_only_column(table) if column is None else column, skip_invalid=skip_invalid)
        with located(f"{table.source}, column {readings.heading!r}"):
            sample = from_readings(readings.values)
        warnings = (*table.warnings, *readings.warnings, *_doubts(table, readings))
        if readings.unit is None and (doubt := unit_doubt(readings.heading, unit)):
            warnings += (Notice("unknown-unit", doubt),)
        found = Measurements(
            sample, split_unit(readings.heading)[0], readings.unit, warnings, readings.values, readings.rows
        )
    with located(f"{table.source}, column {found.name!r}"):
        return _in_unit(found, unit)


def _only_column(table: Table) -> int:
    places = table._measured()
    if len(places) != 1:
        named = ", ".join(repr(table.names[place - 1]) for place in places[:30]) or "none holds numbers"
        raise InputError(f"{table.source}: choose a column with the column option (--column): {named}")
    return places[0]


def _doubts(table: Table, readings: Readings) -> list[Notice]:
    """Signs that a column is not a plain list of readings."""
    doubts = []
    values, rows = readings.values, readings.rows
    tally = next((name for name in table.names if _COUNT_HEADING.fullmatch(name) and name != readings.heading), None)
    steps = np.diff(values)
    if tally and ((steps > 0).all() or (steps < 0).all()):
        message = f"each row counted as one reading; if {tally!r} holds their counts, name it with the counts option"
        doubts.append(Notice("counts-ignored", message))
    foot = next((place for place in range(max(len(rows) - 6, 5), len(rows)) if rows[place] > rows[place - 1] + 1), None)
    if foot is not None:
        above = values[:foot]
        for word, figure in (("mean", above.mean()), ("sum", above.sum()), ("std", above.std(ddof=1))):
            for place in foot + np.flatnonzero(np.abs(values[foot:] - figure) < 0.01 * above.std())[:1]:
                message = f"row {rows[place]} was read as data, but stands apart and equals the {word} of the rest"
                doubts.append(Notice("doubtful-layout", f"{message}; delete it if it is a summary"))
    return doubts


def _array(name: str, data: Any) -> Array:
    try:
        if np.iscomplexobj(data):
            raise TypeError
        found: Array = np.ma.filled(np.ma.asarray(data, dtype=float), np.nan)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} is {shown(data)}; give a list or an array of numbers") from None
    if found.ndim == 0 or found.size != max(found.shape):
        raise InputError(f"{name} has the shape {found.shape}; give one list of numbers")
    return np.asarray(found).ravel()


def _from_array(data: Any, counts: Any, *, skip_invalid: bool) -> Measurements:
    values = _array("data", data)
    name = getattr(data, "name", None)
    name, unit = split_unit(name) if isinstance(name, str) else (None, None)
    invalid = np.flatnonzero(~np.isfinite(values))
    warnings = []
    if invalid.size:
        more = f" and {len(invalid) - 1} more" if len(invalid) > 1 else ""
        message = f"data[{invalid[0]}] ({values[invalid[0]]}){more} cannot be fitted"
        if counts is not None or not skip_invalid:
            raise InputError(
                f"{message}; give finite numbers" + ("" if counts is not None else ", or skip_invalid=True")
            )
        warnings.append(Notice("cells-left-out", f"{message}; left out"))
        values = np.delete(values, invalid)
    if counts is None:
        return Measurements(from_readings(values), name, unit, tuple(warnings), values)
    tally = _array("counts", counts)
    check_counts(tally, range(1, len(tally) + 1))
    if len(values) == len(tally) + 1:
        return Measurements(from_classes(values[:-1], values[1:], tally), name, unit)
    if len(values) != len(tally):
        raise InputError(
            f"there are {len(values)} values and {len(tally)} counts; give a middle for each class, or the class edges"
        )
    return Measurements(from_middles(values, tally), name, unit)


def _in_unit(data: Measurements, unit: str | None) -> Measurements:
    if unit is not None:
        if not isinstance(unit, str):
            raise InputError(f"unit is {shown(unit)}; give its name, such as 'mm'")
        check_unit(unit)
    if data.unit is not None:
        try:
            check_unit(data.unit)
        except InputError:
            message = f"{data.unit!r} in the heading is not a known unit, so the readings are taken "
            message += f"to be in {unit}" if unit else "as bare numbers; give their unit with the unit option"
            return attrs.evolve(data, unit=unit or None, warnings=(*data.warnings, Notice("unknown-unit", message)))
    if not unit or data.unit is None:
        return attrs.evolve(data, unit=data.unit if unit is None else unit or None)
    factor, offset = conversion(data.unit, unit)
    readings = None if data.readings is None else data.readings * factor + offset
    return attrs.evolve(data, sample=data.sample.converted(factor, offset), unit=unit, readings=readings)


def _limits(tolerance: object, unit: str | None) -> tuple[float | None, float | None]:
    lower: float | None
    upper: float | None
    if isinstance(tolerance, str):
        one_sided = re.fullmatch(r"\s*(?:(<=?|≤|max\.?)|>=?|≥|min\.?)(.+)", tolerance, re.IGNORECASE)
        field = parse_field(one_sided[2] if one_sided else tolerance)
        if (field.lower == field.upper) != bool(one_sided):
            raise InputError(f"{shown(tolerance)} is not a field; write it as '20 h7', '20 ± 0.1' or 'max 0.05'")
        factor, offset = conversion(field.unit, unit) if field.unit and unit else (1.0, 0.0)
        lower, upper = ((field.nominal + deviation) * factor + offset for deviation in (field.lower, field.upper))
        return (lower, upper) if not one_sided else (None, upper) if one_sided[1] else (lower, None)
    if not isinstance(tolerance, tuple | list) or len(tolerance) != 2 or all(end is None for end in tolerance):
        raise InputError(f"{shown(tolerance)} is not a field; give text such as '20 h7', or (lower, upper)")
    lower, upper = (None if end is None else number("a limit", end) for end in tolerance)
    if lower is not None and upper is not None and lower >= upper:
        raise InputError(f"the lower limit {lower:g} is not below the upper limit {upper:g}; swap them")
    return lower, upper
