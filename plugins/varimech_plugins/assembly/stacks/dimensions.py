"""One row as a dimension: its size, its tolerance in whichever columns hold one, its direction and its process."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import attrs

import varimech as vm
from varimech_plugins.assembly.options import factor
from varimech_plugins.assembly.stacks import words
from varimech_plugins.assembly.stacks.header import SPREADS, Column, bare
from varimech_plugins.assembly.stacks.lines import Line

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]\d+)?"
_BARE = re.compile(rf"[-+]? ?{_NUMBER}")
_RANGE = re.compile(rf"-{_NUMBER}[^-+±\d]*?(?:to|…) ?[-+]?{_NUMBER}[^-+±]*")
_CLASS = re.compile(r"[A-Za-z]{1,2}\d{1,2}\b.*")
_DIAMETER = "Øø⌀∅"
_BASIC = re.compile(r"basic|bsc|exact|theoretisch")
#: Numbers under "Sigma" in this range count stds in the half-width; smaller ones are stds.
_SIGMA_LEVELS = (1, 12)
_MOST_COPIES = 1000


def tidy(value: float) -> float:
    """A sum of drawing sizes without the noise of binary fractions."""
    return float(f"{value:.13g}") + 0.0


@attrs.frozen
class Dimension:
    """A link of the chain. It adds `sensitivity` times its size to the gap."""

    name: str
    row: int
    nominal: float
    #: Deviations from the nominal size.
    lower: float
    upper: float
    #: Signed, so it holds the direction.
    sensitivity: float
    unit: str | None
    #: The keys `dist`, `cp`, `shift`… of a tolerance in a study file.
    process: Mapping[str, Any]

    @property
    def half_width(self) -> float:
        return (self.upper - self.lower) / 2

    @property
    def middle(self) -> float:
        return self.nominal + (self.upper + self.lower) / 2

    @property
    def tolerance(self) -> str:
        """The size as a drawing and a study file give it."""
        if self.lower == -self.upper:
            return f"{self.nominal:.13g}" + (f" ± {self.upper:.13g}" if self.upper else "")
        return f"{self.nominal:.13g} " + "/".join(f"{at:+.13g}" if at else "0" for at in (self.upper, self.lower))

    def law(self) -> vm.RandomInput:
        return vm.as_input({"tolerance": self.tolerance, **self.process})


class Reading(NamedTuple):
    """A row's dimension, the signs that its cells give by role, how often it occurs, and what deserves a look."""

    dimension: Dimension
    signs: Mapping[str, int]
    copies: int
    doubts: Sequence[str]


def number_in(text: str | None) -> float | None:
    """The number with which a cell starts."""
    found = _BARE.match(re.sub(f"[±{_DIAMETER}] ?", "", text or ""))
    return float(found[0].replace(" ", "")) if found else None


@attrs.frozen
class Reader:
    """Reads rows by the conventions of one sheet."""

    columns: Mapping[str, Column]
    #: That of numbers for which neither their cell, their row nor their column names one.
    unit: str | None
    #: Whether the lower deviation is written without its minus.
    unsigned: bool

    def read(self, line: Line) -> Reading:
        try:
            if line.doubtful:
                raise vm.InputError(f"{line.doubtful} may hold a decimal mark or thousands; give --decimal . or ,")
            return _Row(self, line).reading()
        except vm.InputError as error:
            raise line.refuse(str(error)) from None


class _Row:
    def __init__(self, reader: Reader, line: Line) -> None:
        self.reader, self.line, self.cells = reader, line, line.cells
        self.doubts: list[str] = []
        #: Each reading of the tolerance: its source, its deviations, and how far rounding may have moved them.
        self.fields: list[tuple[str, float, float, float]] = []
        for text in self.cells.get("nominal", ""), *(self.cells.get(role, "") for role in SPREADS):
            if re.fullmatch(r"\([^()+±/]*\)", text):
                raise vm.InputError(f"{text} may be negative or for reference only; write it without the brackets")
        first = next((role for role in ("nominal", "max", "min") if role in self.cells), None)
        if first is None and "adds" in reader.columns and self.cells.keys() & SPREADS:
            first, self.cells = "nominal", {**self.cells, "nominal": "0"}  # A pure tolerance belongs to neither side.
        if first is None:
            raise vm.InputError("it has no size; give one, or 0 for a pure tolerance such as a runout")
        named = self.cells.get("unit")
        self.row_unit = named and (words.unit_named(words.folded(named)) or named)
        self.unit = self.row_unit or self._column_unit(first) or reader.unit
        self.sign, self.nominal = self._size(first)

    def _column_unit(self, role: str) -> str | None:
        column = self.reader.columns.get(role) or self.reader.columns["adds"]
        return column.unit

    def _heading(self, role: str) -> str:
        return repr(self.reader.columns[role].heading or role)

    def _size(self, role: str) -> tuple[int, float]:
        text = self.cells[role]
        is_range = bool(_RANGE.fullmatch(text))
        sign = -1 if text.startswith("-") else 1
        law = vm.as_input(_with_known_unit(text if is_range else text.lstrip("+- ")))
        if law.unit and not self.row_unit:
            self.unit = law.unit
        scale = factor(law.unit, self.unit)
        if is_range:
            sign = -1 if law.nominal < 0 else 1
        if role != "nominal":
            return sign, abs(self._amount("max", 0) + self._amount("min", 0)) / 2
        if law.std:
            self._add_law("the size's own cell", law, scale)
        return sign, abs(law.nominal) * scale

    def _add_law(self, source: str, law: vm.RandomInput, scale: float) -> None:
        low, high = (
            round(end - law.nominal, 13 - math.ceil(math.log10(abs(law.nominal) + law.std))) for end in law.field
        )
        self.fields.append((source, low * scale, high * scale, 0.0))

    def _scale(self, role: str, own: str | None, nominal: float) -> float:
        """The factor from the unit of a cell in `role` to that of the row's size."""
        unit = own or self._column_unit(role)
        if unit == "%":
            return nominal / 100
        if self.row_unit and not own and unit == self._column_unit("nominal" if "nominal" in self.cells else role):
            return 1.0
        if self.unit is None and unit in ("um", "µm", "mil"):
            raise vm.InputError(f"{self._heading(role)} is in {unit}, and the size has no unit; give --unit")
        self.unit = self.unit or unit
        return factor(unit, self.unit)

    def _amount(self, role: str, nominal: float, text: str | None = None) -> float:
        text = self.cells.get(role) if text is None else text
        if text is None:
            raise vm.InputError(f"{self._heading(role) if role in self.reader.columns else role} is empty; fill it in")
        if _BARE.fullmatch(text):
            return float(text.replace(" ", "")) * self._scale(role, None, nominal)
        law = vm.as_input(_with_known_unit(re.sub("^([-+]) ", r"\1", text)))
        if law.std:
            raise vm.InputError(f"{self._heading(role)} holds {text!r}; give one number there")
        return law.mean * self._scale(role, law.unit, nominal)

    def _rounding(self, role: str) -> float:
        """Half the last digit of a cell, which may be the rounded result of a formula."""
        digits = re.search(r"\.(\d+)", self.cells[role])
        return 0.5 * 10.0 ** -len(digits[1]) * self._scale(role, None, self.nominal) if digits else 0.0

    def _deviations(self) -> None:
        given = [role for role in ("upper", "lower") if role in self.cells]
        if len(given) == 1 and self.cells[given[0]].startswith("±"):
            return self._written(given[0])
        if len(given) == 1 and ("tolerance" in self.cells or not {"upper", "lower"} <= self.reader.columns.keys()):
            raise vm.InputError(
                f"only {self._heading(given[0])} is read as a deviation; give both, with 0 for none, "
                "or name the columns, as with --columns upper=…,lower=… or max=…,min=…"
            )
        if len(given) == 1:
            self.doubts.append("has one deviation, so the other is taken as 0")
        if not given:
            return None
        upper, lower = (self._amount(role, self.nominal, self.cells.get(role, "0")) for role in ("upper", "lower"))
        if self.reader.unsigned and not self.cells.get("lower", "").startswith(("+", "-")):
            lower = -lower
        if lower > upper or (lower == upper != 0):
            raise vm.InputError(
                f"the lower deviation, {lower:+g}, is not below the upper, {upper:+g}; check their signs"
            )
        return self.fields.append(("the deviations", lower, upper, 0.0))

    def _written(self, role: str) -> None:
        """A tolerance in one cell: 0.1, ±0.1, +0.1/-0.05, 1 % or H7."""
        text, source = self.cells[role], self._heading(role)
        if _BASIC.fullmatch(text.lower()):
            return self.fields.append((source, 0.0, 0.0, 0.0))
        if _CLASS.fullmatch(text):
            self.unit = self.unit or "mm"
            law = vm.as_input(f"Ø{self.nominal * factor(self.unit, 'mm'):.13g} {text}")
            return self._add_law(source, law, factor("mm", self.unit))
        if text[0] in _DIAMETER:
            self.doubts.append(f"has a zone's diameter under {source}, which is read as ± its half")
            half = self._amount(role, self.nominal, text[1:].strip()) / 2
            return self.fields.append((source, -half, half, 0.0))
        if text.startswith("±") or not re.search(r"(?<![eE])[-+]|/(?!\d+ ?(?:in|\"))", text):
            half = self._amount(role, self.nominal, text.lstrip("± "))
            whole = role == "width" and not text.startswith("±")
            if self.fields and not text.startswith("±"):  # Beside deviations it is a result, and may be either.
                whole = abs(self.fields[0][2] - self.fields[0][1] - half) <= self._rounding(role) + 1e-9 * half
            elif half and text[0] != "±" and words.WIDTH_OR_HALF.match(bare(self.reader.columns[role])):
                self.doubts.append(f"is read as ± its {source}; if that is the whole width, give --columns width=…")
            half /= 1 + whole
            middle = (self.fields[0][1] + self.fields[0][2]) / 2 if self.fields else 0.0
            return self.fields.append((source, middle - half, middle + half, self._rounding(role)))
        if _BARE.fullmatch(text) and number_in(text):
            self.doubts.append(f"has one signed number under {source}, which is read as one-sided")
        # The deviations are read about a stand-in size, since they may be in another unit than the real one.
        deviations = re.sub(r"^(?=[.\d]*[1-9])(?=[.\d]+ ?/? ?[-+0])", "+", text)
        size = 100 if "%" in text else 10_000 + 10 * abs(number_in(text) or 0)
        try:
            law = vm.as_input(_with_known_unit(f"{size} {deviations}"))
        except vm.InputError:
            raise vm.InputError(f"{source} holds {text!r}; write it like 0.1, +0.1/-0.05, 1 % or H7") from None
        return self._add_law(source, law, self._scale(role, "%" if "%" in text else law.unit, self.nominal))

    def _limits(self) -> None:
        if "max" not in self.cells and "min" not in self.cells:
            return
        high, low = (self._amount(role, self.nominal) for role in ("max", "min"))
        if low + high < 0:
            self.sign, (low, high) = -1, sorted((-low, -high))
        elif "nominal" not in self.cells:
            self.sign = 1
        if low > high:
            raise vm.InputError(f"the least size, {low:g}, is above the greatest, {high:g}; swap them")
        is_far = max(low - self.nominal, self.nominal - high) > self.nominal / 2
        if not self.fields and (is_far or ("nominal" in self.cells and self.nominal and low == -high)):
            raise vm.InputError(
                f"the limits {low:g} and {high:g} are far from the size; if they are deviations, "
                "give --columns upper=…,lower=…"
            )
        rounding = max(map(self._rounding, ("max", "min")))
        self.fields.append(("the limits", round(low - self.nominal, 11), round(high - self.nominal, 11), rounding))

    def _field(self) -> tuple[float, float]:
        self._deviations()
        for role in ("fit", "tolerance", "width"):
            # A plain number goes last, as it says nothing of where the field lies.
            if role in self.cells and not _BARE.fullmatch(self.cells[role]):
                self._written(role)
        plain = [role for role in ("tolerance", "width") if _BARE.fullmatch(self.cells.get(role, ""))]
        self._limits()
        for role in plain:
            self._written(role)
        if not self.fields and not self.reader.columns.keys() & SPREADS:
            raise vm.InputError(
                "it has no tolerance, and no column of them was found; write it like 20 ± 0.1, or name the columns, "
                "as with --columns tolerance=3 or upper=3,lower=4"
            )
        if not self.fields:
            raise vm.InputError("it has no tolerance; give one, or 0 if the size is exact")
        source, lower, upper, rounding = min(self.fields, key=lambda each: each[3])
        for other, low, high, slack in self.fields:
            if max(abs(low - lower), abs(high - upper)) > slack + rounding + 1e-9 * (self.nominal + upper - lower):
                raise vm.InputError(
                    f"by {source} the tolerance is {upper:+g}/{lower:+g}, but by {other} it is {high:+g}/{low:+g}; "
                    "correct one, or leave a column out, as with --columns max=,min="
                )
        return lower, upper

    def _pure(self, role: str) -> float:
        text = self.cells[role]
        found = re.fullmatch(rf"(?:± ?(?=\d.*(?:σ|sigma)))?({_BARE.pattern})(?:/([1-9]\d*))? ?(%|σ|sigma)?", text)
        if not found:
            raise vm.InputError(f"{self._heading(role)} holds {text!r}; give a number")
        percent = found[3] == "%" or self._column_unit(role) == "%"
        return float(found[1].replace(" ", "")) / float(found[2] or 1) / (100 if percent else 1)

    def _process(self, lower: float, upper: float) -> dict[str, Any]:
        half_width, centre = (upper - lower) / 2, (upper + lower) / 2
        keys: dict[str, Any] = {role: self._pure(role) for role in ("cp", "cpk", "shift") if role in self.cells}
        if centre and keys.get("shift") and "%" not in (self.cells["shift"][-1], self._column_unit("shift")):
            length = keys["shift"] * self._scale("shift", None, self.nominal)
            if math.isclose(abs(length), abs(centre)):
                self.doubts.append("has a shift that only leads to the middle of its field, and is not counted again")
                del keys["shift"]
        if keys.get("shift") == 0 and not {"cp", "cpk"} <= keys.keys():
            del keys["shift"]
        if keys.get("shift") and self._column_unit("shift") not in (None, "%") and half_width:
            keys["shift"] *= self._scale("shift", None, self.nominal) / half_width
        if (law := words.law_of(self.cells.get("law", "normal"))) not in ("normal", "-"):
            keys["dist"] = law
        if "shift_kind" in self.cells:
            keys["shift_kind"] = self.cells["shift_kind"].lower()
        if "sigmas" in self.cells and half_width and not keys.keys() & {"cp", "cpk", "dist"}:
            value = self._pure("sigmas")
            std = value * self._scale("sigmas", None, self.nominal)
            if _SIGMA_LEVELS[0] <= value <= _SIGMA_LEVELS[1] and std > half_width:
                keys["cp"] = value / 3
            elif abs(std - half_width / 3) > self._rounding("sigmas") + 1e-9 * std:
                self.doubts.append(f"has a std under {self._heading('sigmas')} that is not used; give a Cp instead")
        return keys if half_width else {}

    def reading(self) -> Reading:
        lower, upper = self._field()
        signs = {"nominal": self.sign} if self.nominal else {}
        if "direction" in self.cells:
            if not (direction := words.direction_of(self.cells["direction"])):
                raise vm.InputError(f"the direction is {self.cells['direction']!r}; give + or -")
            signs["direction"] = direction
        elif "direction" in self.reader.columns and (self.nominal or lower != -upper):
            raise vm.InputError("it has no direction; give + or -")
        sensitivity = self._pure("sensitivity") if "sensitivity" in self.cells else 1.0
        if "sensitivity" in self.cells and sensitivity:
            signs["sensitivity"] = 1 if sensitivity > 0 else -1
        copies = self._pure("count") if "count" in self.cells else 1
        if copies != int(copies) or not 1 <= copies <= _MOST_COPIES:
            raise vm.InputError(f"the quantity is {copies:g}; give a whole number from 1 to {_MOST_COPIES}")
        sizes = (tidy(self.nominal), tidy(lower), tidy(upper))
        name, process = self.line.label or f"row {self.line.number}", self._process(lower, upper)
        dimension = Dimension(name, self.line.number, *sizes, abs(sensitivity), self.unit, process)
        dimension.law()
        return Reading(dimension, signs, int(copies), self.doubts)


def _with_known_unit(text: str) -> str:
    """`text` with a unit such as "мкм" or "Zoll" at its end in the usual letters."""
    word = re.search(r"(?<=[\d ])[^\W\d]{2,}\.?$", text)
    unit = word and words.unit_named(words.folded(word[0]))
    return f"{text[: word.start()]} {unit}" if word and unit else text
