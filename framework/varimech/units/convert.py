"""Conversions between units given as text."""

from __future__ import annotations

from varimech.errors import InputError, shown
from varimech.units.spelling import parse_unit
from varimech.units.symbols import LENGTH
from varimech.units.turns import turns_ratio
from varimech.units.unit import Unit, exact, ratio

_KINDS = {
    parse_unit(unit).dimension: kind
    for unit, kind in {
        "": "a pure number",
        "m": "a length",
        "m^2": "an area",
        "m^3": "a volume",
        "s": "a time",
        "kg": "a mass",
        "rad": "an angle",
        "K": "a temperature",
        "N": "a force",
        "Pa": "a stress or pressure",
        "J": "a torque or energy",
        "W": "a power",
        "m/s": "a speed",
        "Hz": "a frequency",
        "rpm": "a speed of rotation",
    }.items()
}


def conversion(source: str, target: str, *, difference: bool = False) -> tuple[float, float]:
    """The `(factor, offset)` that turn a value in `source` into `target`, as `value * factor + offset`.

    With `difference`, or when `target` can only be a difference of temperatures, the offset is 0.
    """
    old, new = parse_unit(source), parse_unit(target)
    if old.dimension != new.dimension:
        factor = turns_ratio(old, new)
        if factor is None:
            raise InputError(
                f"cannot convert {described(old, source)} to {described(new, target)}; {_remedy(old, new, target)}"
            )
        return factor, 0.0
    if difference or new.is_difference:
        return ratio(old, new), 0.0
    if old.is_difference and new.zero:
        raise InputError(f"{shown(source)} is a difference of temperatures, but {shown(target)} is a temperature")
    return ratio(old, new), shift(old, new)


def differ(first: str, second: str) -> bool:
    """Whether two units measure the same thing on different scales."""
    try:
        return conversion(first, second) != (1, 0)
    except InputError:
        return False


def check_unit(text: str) -> None:
    """Raise an `InputError` unless `text` is a known unit."""
    parse_unit(text)


def is_length(unit: str | None) -> bool:
    """Whether `unit` measures a length. No unit is not a length."""
    return unit is not None and parse_unit(unit).dimension == LENGTH


def per(unit: str, time_unit: str, exponent: float = 1) -> str:
    """The unit of the rate in `x + rate * t**exponent`, for `x` in `unit` and `t` in `time_unit`."""
    return str(parse_unit(unit).as_difference() * parse_unit(time_unit) ** -exact(exponent))


def shift(source: Unit, target: Unit) -> float:
    """What the zero of `source` reads in `target`."""
    return round((source.zero - target.zero) / target.scale, 10)


def described(unit: Unit, text: str | None = None) -> str:
    """A unit as a message names it: `'mm' (a length)`."""
    text = str(unit) if text is None else text
    kind = _KINDS.get(unit.dimension)
    if not text:
        return "a pure number"
    return f"{shown(text)} ({kind})" if kind else shown(text)


def _remedy(source: Unit, target: Unit, target_text: str) -> str:
    if source.without_angle == target.without_angle:
        return "only one of them holds an angle, so the factor is not certain: say rad, deg or rev in both or neither"
    if source.symbol in ("C", "F") and target.dimension == parse_unit("K").dimension:
        return f"write °{source.symbol} or deg{source.symbol} for a temperature"
    return f"give it in {target_text} or another unit of that kind" if target.powers else "give it without a unit"
