"""A unit as a product of powers of symbols."""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache

import attrs

from varimech.errors import InputError
from varimech.units.symbols import SHIFTED, Powers, meaning

MAX_POWER = 100


def collect(powers: Iterable[tuple[str, Fraction]]) -> Powers:
    """Powers with like names added up and those that cancel left out, in order of first appearance."""
    total: dict[str, Fraction] = {}
    for name, power in powers:
        total[name] = total[name] + power if name in total else power
    return tuple((name, power) for name, power in total.items() if power)


@attrs.frozen(cache_hash=True)
class Unit:
    """A product of symbols, with its size in SI base units and its dimension. Build one with `unit_of`."""

    powers: Powers
    scale: float = attrs.field(eq=False)
    dimension: Powers = attrs.field(eq=False)

    def __mul__(self, other: Unit) -> Unit:
        if not self.powers or not other.powers:
            return self if self.powers else other
        return unit_of(collect(self.as_difference().powers + other.as_difference().powers))

    def __pow__(self, exponent: Fraction | int) -> Unit:
        if exponent == 1 or not self.powers:
            return self
        return unit_of(collect((symbol, power * exponent) for symbol, power in self.as_difference().powers))

    def __str__(self) -> str:
        above = [_raised(symbol, power) for symbol, power in self.powers if power > 0]
        below = [_raised(symbol, -power) for symbol, power in self.powers if power < 0]
        if not below:
            return "*".join(above)
        return f"{'*'.join(above) or 1}/{below[0] if len(below) == 1 else '(' + '*'.join(below) + ')'}"

    @property
    def symbol(self) -> str | None:
        """The symbol, if the unit is one symbol to the first power."""
        return self.powers[0][0] if len(self.powers) == 1 and self.powers[0][1] == 1 else None

    @property
    def zero(self) -> float:
        """Where the unit's zero lies in kelvin: other than 0 only for °C and °F on their own."""
        return SHIFTED[self.symbol][0] if self.symbol in SHIFTED else 0.0

    @property
    def is_difference(self) -> bool:
        """Whether the unit can only measure a difference of temperatures."""
        return (self.symbol or "").startswith("delta_")

    @property
    def angle(self) -> Fraction:
        """The power of the angle in the dimension."""
        return dict(self.dimension).get("radian", Fraction(0))

    @property
    def without_angle(self) -> Powers:
        """The dimension that is left when a radian counts as the number 1."""
        return tuple(each for each in self.dimension if each[0] != "radian")

    def as_difference(self) -> Unit:
        """The unit of a difference of two values."""
        return symbol_unit(SHIFTED[self.symbol][1]) if self.symbol in SHIFTED else self


@lru_cache(maxsize=4096)
def unit_of(powers: Powers) -> Unit:
    """The unit that is the product of `powers`."""
    if any(abs(power) > MAX_POWER for _, power in powers):
        raise InputError(f"a unit is raised to a power above {MAX_POWER}; check the exponents")
    try:
        scale = math.prod(meaning(symbol).scale ** float(power) for symbol, power in powers)
    except OverflowError:
        scale = math.inf
    if not 1e-150 < scale < 1e150:
        raise InputError("a unit is too large or too small to compute with; check the exponents")
    bases = ((base, power * inner) for symbol, power in powers for base, inner in meaning(symbol).dimension)
    return Unit(powers, float(scale), tuple(sorted(collect(bases))))


def symbol_unit(symbol: str) -> Unit:
    """The unit that one symbol names."""
    return unit_of(((symbol, Fraction(1)),))


def exact(exponent: float) -> Fraction:
    """An exponent as a fraction, so that the cube of a cube root cancels."""
    return Fraction(exponent).limit_denominator(10**6)


def ratio(source: Unit, target: Unit) -> float:
    """How many of `target` make one `source`. Round-off is taken off round ratios: mm to µm is exactly 1000."""
    return rounded(source.scale / target.scale)


def rounded(factor: float) -> float:
    """A factor without its round-off, if it is a round number."""
    short = float(f"{factor:.10g}")
    return short if math.isclose(short, factor, rel_tol=4e-15) else factor


def _raised(symbol: str, power: Fraction) -> str:
    if power == 1:
        return symbol
    decimal = f"{float(power):g}"
    return f"{symbol}^{decimal}" if "e" not in decimal and Fraction(decimal) == power else f"{symbol}^({power})"


ONE = unit_of(())
