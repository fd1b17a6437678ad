"""`fit`: a law for the measurements in a file, a table or an array."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from varimech.errors import InputError, located, shown
from varimech.files.tables.characteristics import doubts, run_outs
from varimech.files.tables.characteristics.finding import (
    Characteristic,
    choose,
    free_columns,
    in_columns,
    in_one_column,
    in_rows,
)
from varimech.files.tables.characteristics.limits import about_fractions, find_limits, has_limit_rows, parse_limits
from varimech.files.tables.characteristics.readings import converts, gather, parts, repeated, subgroups
from varimech.files.tables.classes import read_classes
from varimech.files.tables.headings import split_unit, unit_doubt
from varimech.files.tables.reader import open_table
from varimech.files.tables.table import Table
from varimech.inputs.fitting.result import Fit
from varimech.inputs.fitting.sample import Measurements, check_counts, from_classes, from_middles, from_readings
from varimech.notices import Notice
from varimech.units import check_unit, conversion
from varimech.values import Array

if TYPE_CHECKING:
    from varimech.files.tables.characteristics.capability_table import CapabilityTable


def fit(
    data: str | os.PathLike[str] | Table | ArrayLike,
    *,
    column: str | int | Sequence[str | int] | None = None,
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
    subgroup: str | int | None = None,
    censored: str | int | ArrayLike | None = None,
) -> Fit | CapabilityTable:
    """Fit a law to measurements by maximum likelihood, test it, and rank it against the other laws.

    `data` is a file, a `Table` or the readings. `counts` makes them grouped: it names the column of counts, or holds
    the counts for an array of class middles or class edges. `dist` is a law's name or "best"; the default is normal.
    `tolerance` is as on a drawing, or `(lower, upper)` with `None` for an open side. `unit` is the unit of the result;
    readings that name their own are converted to it. `skip_invalid` leaves out what is not a number, with a warning.
    The other options are those of `read_table`.

    `column` names a column, or a characteristic of an inspection report, whose limits and unit then come from the
    file. A list of columns pools them, with a subgroup in each row; `subgroup` names a column of subgroup labels.
    `censored` names the column that marks run-outs among lives, or holds a flag for each life of an array; the default
    law is then Weibull's.
    The answer is a `Fit`, or a `CapabilityTable` for a file of many characteristics of which not just one is named.

    >>> found = vm.fit([9.98, 9.99, 9.99, 10.0, 10.0, 10.0, 10.0, 10.01, 10.01, 10.02], tolerance="10 ± 0.05")
    >>> print(f"mean {found.mean:.3f}, std {found.std:.4f}, Cp {found.cp:.2f}")
    mean 10.000, std 0.0115, Cp 1.44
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
        data = open_table(data, (column, counts, subgroup, censored), **options)
    elif given := [name for name, value in options.items() if value is not None]:
        raise InputError(f"{given[0]} applies only when data is the path of a file; leave it out")
    reading = _Reading(unit, subgroup, skip_invalid, with_limits=tolerance is None, censored=censored, counts=counts)
    if not isinstance(data, Table):
        if column is not None or subgroup is not None:
            option = "subgroup" if column is None else "column"
            raise InputError(f"{option} applies only to a file or a table; pass the column's readings as data")
        found = _in_unit(_from_array(data, counts, skip_invalid=skip_invalid), unit)
        if censored is not None:
            if counts is not None:
                raise InputError("censored takes counts only from a table; repeat each life and its flag instead")
            flags, about_flags = run_outs.from_array(censored, np.isfinite(_array("data", data)))
            found = attrs.evolve(found, censored=flags, warnings=(*found.warnings, *about_flags))
    elif counts is not None and censored is None:
        found = _from_classes(data, column, counts, reading)
    elif len(chosen := _chosen(data, column, (subgroup, censored, counts))) == 1:
        found = reading.of(chosen[0])
    elif censored is not None:
        raise _several(data, chosen, "run-outs are marked in one column of lives")
    elif tolerance is None:
        return _rate(data, chosen, reading, dist, is_whole=column is None)
    else:
        raise _several(data, chosen, "a tolerance is for one characteristic")
    with located("tolerance"):
        limits = found.limits if tolerance is None else parse_limits(tolerance, found.unit)
    if isinstance(tolerance, str) and "%" in tolerance:
        found = attrs.evolve(found, warnings=(*found.warnings, *about_fractions(found, limits)))
    return analyse(found, dist, limits)


def from_table(
    table: Table,
    column: Any,
    counts: Any,
    unit: str | None,
    *,
    skip_invalid: bool,
    subgroup: Any = None,
    censored: Any = None,
) -> Measurements:
    """The single readings or the classes of one characteristic in a table, in `unit` if one is given."""
    reading = _Reading(unit, subgroup, skip_invalid, with_parts=True, censored=censored, counts=counts)
    if counts is not None and censored is None:
        return _from_classes(table, column, counts, reading)
    if len(chosen := _chosen(table, column, (subgroup, censored, counts))) > 1:
        raise _several(table, chosen, "an input is one characteristic")
    return reading.of(chosen[0])


@attrs.frozen
class _Reading:
    """How characteristics are to be read."""

    unit: str | None
    subgroup: Any
    skip_invalid: bool
    with_limits: bool = False
    with_parts: bool = False
    censored: Any = None
    counts: Any = None
    """The column that says how many units have each life and flag."""

    def of(self, found: Characteristic) -> Measurements:
        table, heading = found.table, found.table.names[found.positions[0]]
        _check_unit(self.unit)
        readings = gather(found, self.unit, skip_invalid=self.skip_invalid)
        if self.counts is not None:
            readings = repeated(found, readings, self.counts)
        is_column = found.layout == "columns" and len(found.positions) == 1
        where = f"{table.source}, " + (f"column {heading!r}" if is_column else repr(found.name))
        try:
            sample = from_readings(readings.values)
        except InputError as error:
            causes = [each.message for each in table.warnings if each.output == found.name or "filter" in each.code]
            raise InputError("; ".join([f"{where}: {error}", *causes])) from None
        rows = table._grid.rows[table._kept][readings.places].tolist()
        labels, about_labels = subgroups(found, readings, self.subgroup)
        limits, about_limits = find_limits(found, readings) if self.with_limits else (None, [])
        own = (None, found.name, *found.aliases)
        is_pooled = found.layout == "columns" and not found.aliases
        warnings = [Notice(each.code, each.message) for each in table.warnings if is_pooled or each.output in own]
        warnings += (*found.warnings, *readings.warnings, *about_labels, *about_limits)
        flags = None
        if self.censored is not None:
            if self.subgroup is not None:
                raise InputError("censored takes no subgroups; leave out subgroup")
            flags, about_flags = run_outs.from_column(found, readings.places, self.censored)
            warnings += about_flags
        elif is_column:
            warnings += list(run_outs.unused_flags(found)) or run_outs.unflagged(heading, readings.values)
        if is_column and self.counts is None:
            warnings += doubts.unused_counts(table, heading, readings.values, are_lives=flags is not None)
            warnings += doubts.unlabelled_summary(table, readings.values, rows)
        if found.layout == "columns" and flags is None and not table._is_report:
            warnings += doubts.unlabelled_limits(readings.values, rows)
        if readings.unit is None and (doubt := unit_doubt(heading if is_column else found.name, self.unit)):
            warnings.append(Notice("unknown-unit", doubt))
        name, named_unit = split_unit(found.name)
        data = Measurements(
            sample,
            name if named_unit and named_unit == readings.unit and not table._is_report else found.name,
            readings.unit,
            tuple(warnings),
            readings.values,
            rows,
            subgroups=labels,
            limits=limits,
            source=table.source,
            censored=flags,
            parts=parts(found, readings) if self.with_parts else (),
        )
        with located(where):
            return _in_unit(data, self.unit)


def _chosen(table: Table, column: Any, taken: Sequence[Any]) -> list[Characteristic]:
    """The characteristics that `column` names, or else all that the table shows in columns not `taken`."""
    if column is not None:
        columns = list(column) if isinstance(column, list | tuple) else [column]
        if not columns:
            raise InputError("column is an empty list; name one column or more")
        return choose(table, columns)
    if len(table._measured()) == 1 and not table._is_report:
        return [in_one_column(table, table._measured()[0] - 1)]
    if listed := in_rows(table):
        return listed
    free = free_columns(table, [table._position(each) for each in taken if each is not None])
    if len(free) == 1 or (free and has_limit_rows(table)):
        return [in_columns(table, [position]) for position in free]
    named = ", ".join(repr(table.names[place - 1]) for place in table._measured()[:30]) or "none holds numbers"
    raise InputError(f"{table.source}: choose a column with the column option (--column): {named}")


def _several(table: Table, chosen: Sequence[Characteristic], reason: str) -> InputError:
    named = ", ".join(repr(each.name) for each in chosen[:30])
    return InputError(f"{table.source}: {reason}; choose a column with the column option (--column): {named}")


def _rate(
    table: Table, chosen: Sequence[Characteristic], reading: _Reading, dist: str | None, *, is_whole: bool
) -> CapabilityTable:
    """Fit each characteristic; one that cannot be fitted is listed with the reason."""
    from varimech.files.tables.characteristics.capability_table import CapabilityTable
    from varimech.inputs.fitting.analysis import analyse

    _check_unit(reading.unit)
    names = {each.name for each in chosen}
    absent = [each for each in table.warnings if is_whole and each.output and each.output not in names]
    fits, reasons = [], {str(each.output): each.message for each in absent}
    errors = []
    for found in chosen:
        try:
            data = attrs.evolve(reading, unit=_fitting_unit(found, reading)).of(found)
            fits.append(analyse(data, dist, data.limits, rank=False))
        except InputError as error:
            reasons[found.name] = str(error).removeprefix(f"{table.source}, ").removeprefix(f"{found.name!r}: ")
            errors.append(error)
    if not fits:
        raise errors[0]
    return CapabilityTable.of(table.source, fits, reasons)


def _fitting_unit(found: Characteristic, reading: _Reading) -> str | None:
    """The unit that is asked for, unless the readings cannot be in it: an angle stays in degrees among lengths."""
    own = gather(found, None, skip_invalid=True).unit if reading.unit else None
    return reading.unit if not own or converts(own, str(reading.unit)) else None


def _from_classes(table: Table, column: Any, counts: Any, reading: _Reading) -> Measurements:
    if isinstance(column, list | tuple) and len(column) == 1:
        (column,) = column
    if isinstance(column, list | tuple) or reading.subgroup is not None:
        raise InputError("grouped data has one column of classes and no subgroups; leave out counts, or the others")
    found = attrs.evolve(read_classes(table, column, counts), source=table.source)
    with located(f"{table.source}, column {found.name!r}"):
        return _in_unit(found, reading.unit)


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


def _check_unit(unit: object) -> None:
    if unit is not None:
        if not isinstance(unit, str):
            raise InputError(f"unit is {shown(unit)}; give its name, such as 'mm'")
        check_unit(unit)


def _in_unit(data: Measurements, unit: str | None) -> Measurements:
    _check_unit(unit)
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
    lower, upper = (
        None if end is None else float(f"{end * factor + offset:.14g}") for end in data.limits or (None, None)
    )
    converted = attrs.evolve(data, sample=data.sample.converted(factor, offset), unit=unit, readings=readings)
    return attrs.evolve(converted, limits=data.limits and (lower, upper))
