"""Read a size and its tolerance as a drawing gives them: `10 ± 0.3 mm`, `10 +0,05/−0,02`, `10 ± 1 %`, `Ø20 H7`."""

from __future__ import annotations

import math
import re

import attrs

from varimech.errors import InputError, located, shown
from varimech.inputs.tolerances import iso286
from varimech.inputs.tolerances.numerals import DIGITS, decimal, in_decimals
from varimech.units import check_unit, conversion

MAX_LENGTH = 200

_LOOK_ALIKES = str.maketrans(
    dict.fromkeys("−–—‐‑‒﹣－", "-")
    | {"＋": "+", "～": "~", "〜": "~", "∓": "±", "⁄": "/", "∕": "/", "'": "′", "’": "′"}
)
_DIAMETER = re.compile(r"[Øø⌀∅ΦφϕФф] ?")
# Atomic groups keep "100/-0.1" from being taken apart as "10 0/-0.1".
_NUMBER = rf"(?>{DIGITS}(?:[eE][+-]?[0-9]+)?)"
# A unit runs up to the next deviation. Its own signs and digits are those of s^-1, min-1, N-m, mm2 and 1/s.
_UNIT = (
    r"(?>(?:[^\W\d_]|[°˚%‰′℃℉∆]|1? ?/ ?(?=[^\W\d]|[°(]))"
    r"(?:(?:\^|\*\*) ?(?:\([-+0-9./ ]+\)|[+-]?[0-9.]+)|(?<=[^\W\d])-(?:[1-9](?![0-9.,%]|/[-+0 ])|(?=[^\W\d]))"
    r"|[ /](?![ /]*(?:[-+±0-9.,]|\( ?[-+±0-9]|$))|[^-+± /])*)"
)
_NOMINAL = re.compile(rf"(?P<size>[+-]?{_NUMBER})(?: ?(?P<unit>{_UNIT}))?(?P<rest>.*)")
_SYMMETRIC = re.compile(rf"± ?(?P<first>{_NUMBER})(?: ?(?P<unit>{_UNIT}))?")
_DEVIATION = rf"(?:[+-] ?{_NUMBER}|(?>0(?:[.,]0+)?)(?![.,0-9]))"
_PAIR = re.compile(
    rf"(?P<first>{_DEVIATION})(?: ?(?P<first_unit>{_UNIT}))?(?: ?/ ?| |(?=[+-]))"
    rf"(?P<second>{_DEVIATION})(?: ?(?P<unit>{_UNIT}))?"
)
_ONE_SIDED = re.compile(rf"(?P<first>[+-]{_NUMBER})(?: ?(?P<unit>{_UNIT}))?")
_CONCISE = re.compile(
    rf"(?P<size>[+-]?{DIGITS})\((?P<spread>{DIGITS})\)(?P<exponent>[eE][+-]?[0-9]{{1,3}})? ?(?P<unit>{_UNIT})?"
)
_LIMITS = re.compile(
    rf"(?P<first>[+-]?{_NUMBER})(?: ?(?P<first_unit>[^\W\d_]+|°))??"
    r"(?:(?P<stroke> ?/ ?)(?![+-])| ?(?:\.\.\.?|[…~]) ?| to )"
    rf"(?P<second>[+-]?{_NUMBER})(?: ?(?P<unit>{_UNIT}))?"
)
# Two numbers round a stroke that lie further apart than this are more likely a quotient, such as 25.4/2.
_CLOSEST_QUOTIENT = 0.8
# The field that a standard uncertainty is given, in stds each way: that of a tolerance, by default.
STDS_IN_FIELD = 3
_COVERAGE = re.compile(rf"(?P<field>.*±.*?)[,;]? ?(?P<open>\()?k ?= ?(?P<k>{DIGITS})(?(open)\))")
_CYRILLIC_CLASSES = str.maketrans("ЕНКМРекр", "EHKMPekp")
_CLASS = r"[A-Za-z]{1,2}[0-9]{1,2}"
_ISO = re.compile(
    rf"(?P<size>{DIGITS})(?P<gap> ?)(?P<before>mm )?(?P<letters>[A-Za-z]{{1,2}})(?P<grade>[0-9]{{1,2}})"
    rf"(?P<mate> ?[/-] ?{_CLASS})?(?P<after> ?mm)?(?: ?\((?P<stated>[^()]*)\))?"
)
_FORMS = 'write it like "5 mm", "10 ± 0.3 mm", "10 +0.5/-0.1", "10 ± 1 %", "9.9 to 10.1" or "20 h7"'


@attrs.frozen
class Field:
    """A tolerance field. `lower` and `upper` are signed deviations from `nominal`, in the same unit."""

    nominal: float
    lower: float = 0.0
    upper: float = 0.0
    unit: str | None = None
    relative: bool = False
    iso_class: str | None = None
    #: It was given as a standard uncertainty, which holds under any law.
    standard: bool = False


def parse_field(text: str) -> Field:
    """The field that `text` describes. A size with no tolerance has zero deviations."""
    if not isinstance(text, str):
        raise InputError(f"the tolerance is {shown(text)}; {_FORMS}")
    with located(shown(text)):
        if len(text) > MAX_LENGTH:
            raise InputError(f"longer than {MAX_LENGTH} characters; {_FORMS}")
        tidy = re.sub(r"\+ ?/ ?-|\+-(?!/)|-/\+", "±", " ".join(text.translate(_LOOK_ALIKES).split()))
        diameter = _DIAMETER.match(tidy)
        tidy = tidy[diameter.end() :] if diameter else tidy
        _check_commas(tidy)
        tidy = in_decimals(tidy)
        field = (
            _iso_field(tidy, diameter=bool(diameter))
            or _concise_field(tidy)
            or _expanded_field(tidy)
            or _limits_field(tidy, diameter=bool(diameter))
            or _numeric_field(tidy)
        )
        if diameter:
            _check_diameter(field, tidy)
        if not math.isfinite(abs(field.nominal) + abs(field.lower) + abs(field.upper)):
            raise InputError("a number is too large; keep below 1e308")
        return field


def _number(text: str) -> float:
    return float(text.replace(",", ".").replace(" ", "")) + 0.0


def _check_commas(text: str) -> None:
    """Refuse "1,500" unless another number shows that the comma is a decimal one."""
    numbers = re.findall(r"[0-9]*,[0-9]+", text)
    if numbers and all(re.fullmatch(r"[1-9][0-9]{0,2},[0-9]{3}", number) for number in numbers):
        first = numbers[0]
        raise InputError(
            f"{first} can be read in two ways; write {first.replace(',', '.')} or {first.replace(',', '')}"
        )


def _check_diameter(field: Field, text: str) -> None:
    """Tables of fits give the size in mm and the deviations in µm, and name only the latter."""
    only_micrometres = field.unit in ("um", "µm", "μm") and re.fullmatch(r"[^m]*m\)?", text)
    if only_micrometres and max(-field.lower, field.upper) >= field.nominal / 2:
        raise InputError('the diameter may be in mm or in µm; give it its own unit, as in "Ø20 mm +21/0 µm"')


def _iso_field(text: str, *, diameter: bool) -> Field | None:
    match = _ISO.fullmatch(text.translate(_CYRILLIC_CLASSES))
    if not match:
        return None
    size, letters, grade = _number(match["size"]), match["letters"], match["grade"]
    name = letters + grade
    if not (diameter or match["before"]):
        if letters in ("e", "E") and not match["gap"] and not match["mate"]:
            # Sizes below 3 are left to the numbers: 1e6 and 2.1e11 are far more common than such shafts.
            if 3 <= size <= iso286.MAX_SIZE and 5 <= int(grade) <= 13 and grade[0] != "0":
                raise InputError(
                    f'this is both a number and an ISO 286 size; write "{match["size"]} {name}" for the size, '
                    f'or "{match["size"]}e+{grade}" for the number'
                )
            return None
        is_power = grade in ("2", "3", "4") and letters in ("m", "mm", "cm", "dm", "km", "um", "nm", "in", "ft")
        if (is_power or name == "s2") and not match["after"]:
            return None
    if match["mate"]:
        raise InputError("this is a fit of two parts; give the hole and the shaft as an input each")
    lower, upper = iso286.deviations(size, name)
    if match["stated"] is not None:
        stated = _numeric_field(f"{match['size']} {match['stated'].strip()}")
        if abs(stated.lower - lower) + abs(stated.upper - upper) > 1e-9 or stated.unit not in (None, "mm"):
            raise InputError(f"{name} at this size is {upper:+g}/{lower:+g} mm; give the class or the deviations")
    return Field(size, lower, upper, "mm", iso_class=name)


def _concise_field(text: str) -> Field | None:
    """`1.234(5)`: a standard uncertainty in the last digits, or as `12.3(1.2)` in the unit of the value."""
    match = _CONCISE.fullmatch(text)
    if not match:
        return None
    size, spread = decimal(match["size"]), decimal(match["spread"])
    if match["spread"].isdigit():
        spread = spread.scaleb(int(size.as_tuple().exponent))
    if match["unit"]:
        check_unit(match["unit"])
    size, half = (each.scaleb(int((match["exponent"] or "e0")[1:])) for each in (size, STDS_IN_FIELD * spread))
    return Field(float(size), -float(half), float(half), match["unit"], standard=True)


def _expanded_field(text: str) -> Field | None:
    """`10.002 ± 0.004 mm (k = 2)`: an expanded uncertainty, which is k stds."""
    match = _COVERAGE.fullmatch(text)
    if not match:
        return None
    field, coverage = _numeric_field(match["field"].strip()), _number(match["k"])
    if coverage == 0:
        raise InputError("the coverage factor k is 0; give the certificate's, which is usually 2")
    half = STDS_IN_FIELD * field.upper / coverage
    return attrs.evolve(field, lower=-half, upper=half, standard=True)


def _limits_field(text: str, *, diameter: bool) -> Field | None:
    """`10.05/9.95` or `9.95 … 10.05`: the two limits of size, in either order. Their middle is the nominal size."""
    match = _LIMITS.fullmatch(re.sub(r"(?<=[0-9])\.\.", " ..", text))
    if not match:
        return None
    unit = match["unit"] or match["first_unit"]
    if unit:
        check_unit(unit)
    low, high = sorted((_number(match["first"]) * _factor(match["first_unit"], unit), _number(match["second"])))
    if match["stroke"]:
        places = [len(re.sub("^[^.,]*.?", "", match[each])) for each in ("first", "second")]
        close = low >= _CLOSEST_QUOTIENT * high
        if low < 0 or not (places[0] == places[1] > 0 or (close and (any(places) or diameter or unit == "mm"))):
            raise InputError(
                f'this may be a fraction or two limits; write a decimal number, or "{low:g} to {high:g}". '
                'Fractions of an inch need their unit, as in "3/16 in"'
            )
    return Field(low / 2 + high / 2, low / 2 - high / 2, high / 2 - low / 2, unit)


def _numeric_field(text: str) -> Field:
    if whole := re.fullmatch(r"\( ?([^()]*?) ?\)(.*)", text):
        text = whole[1] + whole[2]
    match = _NOMINAL.fullmatch(text)
    if not match:
        raise InputError(f"not a size or a tolerance; {_FORMS}")
    nominal, unit, rest = _number(match["size"]), match["unit"], match["rest"]
    if unit is not None:
        check_unit(unit)
    if not rest:
        return Field(nominal, unit=unit)
    deviations = _deviations(rest, nominal)
    units = [each for _, each in deviations if each is not None]
    if any(each.startswith("%") for each in units):
        return _relative_field(nominal, unit, deviations)
    if unit is None and len(set(units)) > 1:
        raise InputError("the deviations have different units; write the unit of the nominal size after it")
    unit = unit or (units[-1] if units else None)
    lower, upper = sorted(value * _factor(own or (units[-1] if units else None), unit) for value, own in deviations)
    return Field(nominal, lower, upper, unit)


def _deviations(rest: str, nominal: float) -> list[tuple[float, str | None]]:
    """The two deviations in what follows the nominal size, each with the unit typed after it."""
    text = re.sub(r"^\( ?([^()]*?) ?\)", r"\1", rest.strip())
    if match := _SYMMETRIC.fullmatch(text):
        return [(0.0 - _number(match["first"]), match["unit"]), (_number(match["first"]), match["unit"])]
    if match := _PAIR.fullmatch(text):
        return [(_number(match["first"]), match["first_unit"]), (_number(match["second"]), match["unit"])]
    if match := _ONE_SIDED.fullmatch(text):
        value = _number(match["first"])
        # "10-12" and "10.05-9.95" are ranges, not deviations of -12 and -9.95.
        if value >= 0 or -value < nominal * (1 if match["unit"] == "%" or rest[0] == " " else _CLOSEST_QUOTIENT):
            return [(0.0, match["unit"]), (value, match["unit"])]
    raise InputError(f"cannot read the tolerance {shown(rest.strip())}; {_FORMS}")


def _factor(source: str | None, target: str | None) -> float:
    return 1.0 if source is None or target is None else conversion(source, target, difference=True)[0]


def _relative_field(nominal: float, unit: str | None, deviations: list[tuple[float, str | None]]) -> Field:
    (first, first_unit), (second, last_unit) = deviations
    if last_unit is None and second == 0:
        last_unit = first_unit
    if last_unit is None or not last_unit.startswith("%") or first_unit not in (None, "%", last_unit):
        raise InputError('give both deviations in % or neither, as in "10 +2/-1 %"')
    if last_unit.startswith("%/"):
        raise InputError(f'put the unit after the nominal value and none after the tolerance: "1 {last_unit} ± 0.1"')
    if trailing := last_unit[1:].strip():
        check_unit(trailing)
        if unit not in (None, trailing):
            raise InputError(f"there are two units, {shown(unit)} and {shown(trailing)}; give one")
        unit = trailing
    if unit == "%":
        raise InputError('a percentage of a percentage can be read in two ways; write "50 % ± 2" for 48 % to 52 %')
    if nominal == 0:
        raise InputError("a percentage of 0 is no tolerance; give the deviations themselves")
    lower, upper = sorted(abs(nominal) * percent / 100 for percent in (first, second))
    return Field(nominal, lower, upper, unit, relative=True)
