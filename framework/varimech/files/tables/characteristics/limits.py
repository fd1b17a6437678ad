"""The tolerance that a file gives a characteristic: in columns beside its readings, in rows above them, or in notes."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from varimech.errors import InputError, shown
from varimech.files.tables.cells import Cell, Formatted, as_text, is_number, split_number, to_number
from varimech.files.tables.characteristics.finding import Characteristic, free_columns
from varimech.files.tables.characteristics.readings import Readings, converts
from varimech.files.tables.headings import split_unit
from varimech.files.tables.roles import SPECIFYING, role
from varimech.files.tables.table import Table
from varimech.inputs.fitting.capability import Limits
from varimech.inputs.fitting.sample import Measurements
from varimech.inputs.tolerances.notation import parse_field
from varimech.notices import Notice
from varimech.units import conversion
from varimech.values import number

_NOTE = re.compile(r"([^\d=:]{2,30}?) ?[=:] ?([-+−±]?[\d.,]+.{0,12})")


class _Entry(NamedTuple):
    """One figure of a tolerance, with the heading or label that it has, and the column whose decimal mark it has."""

    cell: Cell
    label: str
    position: int


def parse_limits(tolerance: object, unit: str | None) -> Limits:
    """A tolerance as on a drawing, or a pair of limits, in `unit`."""
    lower: float | None
    upper: float | None
    if isinstance(tolerance, str):
        one_sided = re.fullmatch(r"(?:(<=?|≤|max\.?)|>=?|≥|min\.?)(.+)", _word_first(tolerance, unit), re.IGNORECASE)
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


def _word_first(text: str, unit: str | None) -> str:
    """A drawing's "0.05 max" as "max 0.05". Of a time, "30 min" is no such limit."""
    words = "max" if unit and converts(unit, "s") else "max|min"
    return re.sub(rf"(?i)^([-+]?[\d.,]+ ?[^\d\s]*) ({words})\.?$", r"\2 \1", text.strip())


def about_fractions(data: Measurements, per_cent: Limits | None) -> Iterator[Notice]:
    """Bare readings such as 0.18 against a limit of 19 %."""
    limit, mean = max(abs(end or 0.0) for end in per_cent or (0.0,)), abs(data.sample.mean)
    if data.unit is None and 10 * mean < limit < 1000 * mean:
        message = f"the readings have no unit and were taken as per cent, with a mean of {data.sample.mean:.3g} %"
        yield Notice("doubtful-limits", f"{message}; if they are fractions, give the tolerance as a fraction too")


def find_limits(found: Characteristic, readings: Readings) -> tuple[Limits | None, list[Notice]]:
    """The limits in the readings' unit. What cannot be understood gives a warning and no limits."""
    warnings: list[Notice] = []
    fields: dict[Limits | None, int] = {}
    try:
        for row, unit, entries in _specifications(found, readings):
            field = _Field(found, readings, unit, entries, warnings).limits()
            fields.setdefault(field, row)
    except InputError as error:
        return None, [Notice("doubtful-limits", f"the file's limits were not used: {error}")]
    given = [field for field in fields if field is not None]
    if not given:
        return None, list(dict.fromkeys(warnings))
    # Limits converted from another unit agree only as far as they were written.
    ends = np.array(given, dtype=float)
    if not np.allclose(ends, ends[-1], rtol=0, atol=0.01 * readings.values.std(), equal_nan=True):
        message = f"the limits of {found.name!r} in row {fields[given[0]]} differ from those in row {fields[given[-1]]}"
        if np.fmax.reduce(ends[:, 0]) > np.fmin.reduce(ends[:, 1]):
            return None, [
                Notice("mixed-characteristics", f"{message} and do not overlap; give each characteristic its own name")
            ]
        warnings.append(Notice("doubtful-limits", f"{message}, which were used; give the tolerance option to choose"))
    return given[-1], list(dict.fromkeys(warnings))


def has_limit_rows(table: Table) -> bool:
    return any(_in_rows(table, (position,), is_all=False).keys() - {"nominal"} for position in free_columns(table))


def _specifications(found: Characteristic, readings: Readings) -> Iterator[tuple[int, str | None, dict[str, _Entry]]]:
    """Each distinct set of figures, with its first row and the unit of that row."""
    table = found.table
    if any(each.code == "mixed-characteristics" for each in (*found.warnings, *readings.warnings)):
        return
    is_all = found.layout != "columns" or set(free_columns(table)) <= set(found.positions)
    beside: dict[str, int] = {}
    if is_all or role(table.names[found.positions[0]]) == "value":
        for position, name in enumerate(table.names):
            kind = role(name)
            # After a row of readings, Max and Min are their extremes.
            is_extreme = kind in ("max", "min") and len(found.positions) > 1 and position > found.positions[0]
            if kind in SPECIFYING and position not in found.positions and not is_extreme:
                beside.setdefault(str(kind), position)
    if beside.keys() - {"nominal"}:
        units = readings.row_units or [readings.unit] * len(table)
        rows: dict[tuple[object, ...], int] = {}
        for place, cells in enumerate(zip(units, *(table._cells(each) for each in beside.values()), strict=True)):
            rows.setdefault(cells, place)
        for place in rows.values():
            row = table._part([place])
            entries = {kind: _Entry(row._cells(at)[0], table.names[at], at) for kind, at in beside.items()}
            yield (
                row.rows[0],
                units[place],
                {kind: each for kind, each in entries.items() if each.cell not in ("", "-")},
            )
    elif found.layout == "columns":
        yield (
            0,
            readings.unit,
            (_in_notes(table, found.positions[0]) if is_all else {}) | _in_rows(table, found.positions, is_all),
        )


def _in_rows(table: Table, positions: tuple[int, ...], is_all: bool) -> dict[str, _Entry]:
    entries: dict[str, _Entry] = {}
    for row in table._aside:
        texts = (at for at, cell in enumerate(row.cells) if isinstance(cell, str) and role(cell) in SPECIFYING)
        named = next(texts, 0)
        filled = [named, *(at for at, cell in enumerate(row.cells) if cell != "" and at != named)]
        kind = role(label := as_text(row.cells[named])) if len(filled) > 1 else None
        if kind not in SPECIFYING or (kind in ("max", "min") and row.number > table._grid.rows[0]):
            continue
        # Above the header, "USL, 12.46" says nothing of which column it is for.
        is_detail = len(filled) == 2 and row.number < (table._header_row or 0)
        under = [] if is_detail else [at for at in positions if at in filled[1:]]
        for position in (under or (filled[1:] if is_all and len(filled) == 2 else []))[:1]:
            entry = _Entry(row.cells[position], label, positions[0])
            if entries.setdefault(str(kind), entry).cell != entry.cell:
                raise InputError(f"row {row.number} gives a second {shown(label)}; give the tolerance option")
    return entries


def _in_notes(table: Table, position: int) -> dict[str, _Entry]:
    """Remarks such as "USL = 12.46 mm", above the table or in a column of notes."""
    cells = [cell for row in table._aside for cell in row.cells]
    cells += (cell for at in range(len(table.names)) for cell in table._grid.survey(at).cells[:20])
    notes = (match for cell in cells if isinstance(cell, str) and (match := _NOTE.fullmatch(cell.strip("# "))))
    kinds = SPECIFYING - {"max", "min"}
    return {str(role(note[1])): _Entry(note[2], note[1], position) for note in notes if role(note[1]) in kinds}


class _Field:
    """The limits that some figures make. `unit` is theirs, unless one has its own."""

    def __init__(
        self,
        found: Characteristic,
        readings: Readings,
        unit: str | None,
        entries: Mapping[str, _Entry],
        warnings: list[Notice],
    ) -> None:
        self._found, self._table, self._readings = found, found.table, readings
        self._unit, self._entries, self._warnings = unit, entries, warnings

    def _figure(self, kind: str, *, difference: bool = False) -> float | None:
        if kind not in self._entries:
            return None
        cell, label, position = self._entries[kind]
        value: float | None
        if isinstance(cell, str):
            text, unit = split_number(re.sub(r"^(±|\+/?-) ?", "", cell) if kind == "tolerance" else cell)
            others = [
                split_number(each)[0] for each in self._table._grid.survey(position).cells[:50] if isinstance(each, str)
            ]
            value = to_number(text, self._table._grid.mark(position, [*others, text]))
        else:
            value, unit = cell, cell.unit if isinstance(cell, Formatted) else None
        if value is None:
            if re.fullmatch(r"n/?a|none|nan|[-–—]+|[ML]MC|RFS", as_text(cell), re.IGNORECASE):
                return 0.0 if as_text(cell).upper() in ("MMC", "LMC", "RFS") else None
            raise InputError(f"{shown(label)} is {shown(cell)}, which is no number; give the tolerance option")
        unit = unit or split_unit(label)[1] or self._unit
        target = self._readings.unit or (
            split_unit(self._entries["nominal"].label)[1] if "nominal" in self._entries else None
        )
        if unit == "%" != target and difference:
            return value / 100 * abs(self._figure("nominal") or 0.0)
        factor, offset = (
            conversion(unit, target, difference=difference) if unit and target and unit != target else (1, 0)
        )
        return value * factor + offset

    def limits(self) -> Limits | None:
        lower, upper = self._figure("lower"), self._figure("upper")
        if lower is None and upper is None:
            lower, upper = self._from_deviations() or self._from_tolerance() or self._from_extremes()
        if lower == upper:
            return None
        if lower is not None and upper is not None and (nominal := self._nominal_beyond(lower, upper)):
            lower, upper = nominal + lower, nominal + upper
            message = f"the limits were taken as deviations from the nominal size {nominal:g}"
            self._warnings.append(Notice("doubtful-limits", f"{message}; if they are not, give the tolerance option"))
        if lower is not None and upper is not None and lower > upper:
            raise InputError(f"the lower limit {lower:g} is above the upper limit {upper:g}; give the tolerance option")
        return None if lower is None else float(f"{lower:.14g}"), None if upper is None else float(f"{upper:.14g}")

    def _nominal_beyond(self, lower: float, upper: float) -> float | None:
        """The nominal size, if it and the readings dwarf the limits, which can then only be deviations."""
        if "nominal" not in self._entries or not is_number(self._entries["nominal"].cell):
            return None
        nominal, typical = self._figure("nominal") or 0.0, float(np.median(self._readings.values))
        return nominal if max(abs(lower), abs(upper), abs(typical - nominal)) < 0.2 * abs(nominal) else None

    def _from_extremes(self) -> Limits:
        """Max and Min are limits, unless they are those of the readings."""
        lower, upper = self._figure("min"), self._figure("max")
        values = self._readings.values
        if self._found.layout == "columns" and self._table._filtered:
            values = self._table._grid.numbers(self._found.positions[0], self._found.name)[0]
        extremes = zip((lower, upper), (np.nanmin(values), np.nanmax(values)), strict=True)
        near = 0.05 * np.nanstd(values)
        return (None, None) if all(end is None or abs(end - own) <= near for end, own in extremes) else (lower, upper)

    def _from_tolerance(self) -> Limits | None:
        if "tolerance" not in self._entries:
            return None
        cell, label, _ = self._entries["tolerance"]
        text = _word_first(as_text(cell), self._readings.unit)
        if not is_number(re.sub(r"^(±|\+/?-) ?", "", text)):
            is_whole = "nominal" not in self._entries or re.match(r"[\dØø⌀<>≤≥]|max|min", text, re.IGNORECASE)
            whole = text if is_whole else f"{as_text(self._entries['nominal'].cell)} {text}"
            return parse_limits(whole, self._readings.unit)
        nominal, half = self._figure("nominal"), self._figure("tolerance", difference=True)
        if nominal is None or half is None:
            return None
        if not re.search(r"±|\+/?-", label + text):
            message = f"{shown(label)} was taken as ±; if it is the whole width, give the tolerance option"
            self._warnings.append(Notice("doubtful-limits", message))
        return nominal - abs(half), nominal + abs(half)

    def _from_deviations(self) -> Limits | None:
        nominal = self._figure("nominal")
        plus, minus = self._figure("plus", difference=True), self._figure("minus", difference=True)
        if plus is None and minus is None:
            return None
        values = self._readings.values
        typical = float(np.median(values))
        if nominal != 0 and all(each is None or abs(each - typical) < 0.5 * abs(typical) for each in (plus, minus)):
            # Some sheets head the limits themselves "upper tolerance" and "lower tolerance".
            return self._figure("minus"), self._figure("plus")
        if nominal is None:
            return None
        if nominal == 0 and not minus and plus and values.min() >= 0:
            # A tolerance of form or position: 0 is the best that a part can be, not a limit.
            if "BONUS" in self._table.names and any(self._table._cells(self._table.names.index("BONUS"))):
                message = "the bonus tolerance was left out, so the capability is understated"
                self._warnings.append(Notice("doubtful-limits", message))
            return None, plus
        if minus and plus is not None:
            minus = self._signed(nominal, plus, minus)
        elif minus:
            minus = -abs(minus)
        return None if minus is None else nominal + minus, None if plus is None else nominal + plus

    def _signed(self, nominal: float, plus: float, minus: float) -> float:
        """The lower deviation. Calypso writes it with its sign; PC-DMIS, unless told otherwise, with the opposite."""
        size, position = abs(minus), self._entries["minus"].position
        if self._entries["minus"].label == "lowertol" and minus < plus:
            return minus
        if size >= plus:
            return -size
        # Both +0.02 −0.01 and +0.02 +0.01 are fields. A row that has only one meaning shows the file's habit.
        if self._entries["minus"].label == self._table.names[position]:
            above, below = (
                self._table._grid.numbers(at, self._table.names[at])[0]
                for at in (self._entries["plus"].position, position)
            )
            habits = set(np.sign(below[(np.abs(below) >= above) & (below != 0)]).tolist())
            if len(habits) == 1:
                return -minus * float(habits.pop())
        if np.median(self._readings.values) < nominal + size:
            return -size
        # The readings suit both fields. The heading tells the likelier, and the user is told.
        label = self._entries["minus"].label
        is_opposite = label == "-TOL" or minus > 0
        lower = -minus if is_opposite else minus
        if lower > 0 or (minus > 0 and label != "-TOL"):
            message = (
                f"{shown(label)} of {minus:g} was taken as {lower:+g} from the nominal size, but may mean {-lower:+g}"
            )
            self._warnings.append(Notice("doubtful-limits", f"{message}; if so, give the tolerance option"))
        return lower
