"""The one rule for turns and radians: `Hz`, `1/min` and `cycle` count whole turns, as `rpm` and `rev` do."""

from __future__ import annotations

import math
from fractions import Fraction

from varimech.units.symbols import CYCLES, FREQUENCIES, TURNS
from varimech.units.unit import Unit, rounded

TURN = 2 * math.pi


def is_frequency(unit: Unit) -> bool:
    """Whether the unit counts turns without naming them. `1/s` does not: it may mean rad/s."""
    return unit.symbol in FREQUENCIES or str(unit) == "1/min"


def named_turns(unit: Unit) -> Fraction:
    """The power of the symbols that name whole turns, such as `rev` and `rpm`."""
    return sum((power for symbol, power in unit.powers if symbol in TURNS), Fraction(0))


def cycles(unit: Unit) -> Fraction:
    """The power of the symbols that count cycles or strokes."""
    return sum((power for symbol, power in unit.powers if symbol in CYCLES), Fraction(0))


def turns_ratio(source: Unit, target: Unit) -> float | None:
    """The factor between a unit that holds an angle and one that counts turns; `None` for any other pair."""
    old, new = (cycles(unit) + is_frequency(unit) for unit in (source, target))
    if source.without_angle != target.without_angle or source.angle + old != target.angle + new:
        return None
    return rounded(source.scale / target.scale * TURN ** float(old - new))
