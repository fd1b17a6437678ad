"""Choose the unit in which a product of units is best shown: N/mm² as MPa, kg·mm/s² as N."""

from __future__ import annotations

import math
from collections.abc import Collection
from fractions import Fraction

from varimech.units.symbols import CYCLES, meaning
from varimech.units.turns import cycles
from varimech.units.unit import Unit, collect, symbol_unit, unit_of

# The first of each dimension serves where none has the product's own size. The joule is left out: N·m may be a torque.
_NAMED = tuple(map(symbol_unit, ("N", "kN", "MN", "mN", "MPa", "Pa", "kPa", "GPa", "W", "kW", "mW", "V", "A", "ohm")))
_BASE_SYMBOLS = {"meter": "m", "kilogram": "kg", "second": "s", "kelvin": "K", "radian": "rad", "ampere": "A"}


def merged(unit: Unit) -> Unit:
    """`unit` with one symbol for each dimension, the first it has, and without percentages and their like."""
    first: dict[object, str] = {}
    kept = [(symbol, power) for symbol, power in unit.powers if meaning(symbol).dimension or symbol in CYCLES]
    return unit_of(collect((first.setdefault(meaning(symbol).dimension, symbol), power) for symbol, power in kept))


def simplest(unit: Unit, familiar: Collection[Unit]) -> Unit:
    """The unit to show a value in. One of the `familiar` units is preferred, and is never changed.

    Where an angle multiplies something else, as in an arc or a power, it may be taken in radians and left out.
    """
    if unit in familiar:
        return unit
    short = merged(unit)
    if len(short.powers) <= 1:
        return symbol_unit("s") if str(short) == "1/Hz" else short
    if not short.dimension:
        return unit_of(())
    dimensions = [short.dimension]
    if short.angle > 0 and not only_turning(short):
        dimensions.append(short.without_angle)
    # A computed 1/s may be in rad/s, so it never borrows the name of a frequency.
    borrowed = [
        each.as_difference() for each in familiar if "Hz" not in str(each) and cycles(each) in (0, cycles(short))
    ]
    for dimension in dimensions:
        alike = [each for each in (*borrowed, *_NAMED) if each.dimension == dimension]
        if alike:
            return next((each for each in alike if math.isclose(each.scale, short.scale)), alike[0])
    for dimension in dimensions:
        in_bases = unit_of(tuple((_base_symbol(base, short), power) for base, power in dimension))
        if len(in_bases.powers) < len(short.powers):
            return in_bases
    return short


def only_turning(unit: Unit) -> bool:
    """Whether the unit is made of angles and times alone, so that nothing shows whether turns or radians count."""
    return all(base == "second" for base, _ in unit.without_angle)


def _base_symbol(base: str, unit: Unit) -> str:
    own = (symbol for symbol, _ in unit.powers if meaning(symbol).dimension == ((base, Fraction(1)),))
    return next(own, _BASE_SYMBOLS.get(base, base))
