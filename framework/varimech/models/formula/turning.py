"""Whether an angle or a speed in a product counts in radians or in turns.

`radius * speed` wants radians and `lead * speed` wants turns, and no unit tells them apart. So each input leaves signs
of what it is, and they choose the reading, the same for rpm, Hz and 1/min. A unit is a firm sign. A name is a weak one:
where it overturns the reading of the unit as written, or where there is no sign, the reading is in doubt.
"""

from __future__ import annotations

import re
from enum import Flag, auto
from fractions import Fraction
from typing import NamedTuple

from varimech.units.spelling import parse_unit
from varimech.units.symbols import LENGTH, TIME, TURNS
from varimech.units.unit import Unit


class Signs(Flag):
    """What the factors of a product are."""

    NONE = 0
    TORQUE = auto()
    ENERGY = auto()
    POWER = auto()
    MASS = auto()
    INERTIA = auto()
    VOLUME = auto()
    STRESS = auto()
    SHAFT = auto()  # named as a stress in a part, or as a section modulus
    FLUID = auto()  # named as a pressure, or as a displacement
    VISCOSITY = auto()
    RADIUS = auto()
    DIAMETER = auto()
    TRAVEL = auto()  # a length for each turn: a lead, a feed, a stroke
    COILS = auto()  # an input that is a number of turns
    OMEGA = auto()  # a rate in radians, by its name or as the root of a stiffness over a mass
    OPEN_RATE = auto()  # an input in 1/s
    COUNTED = auto()  # the author has divided by 2π
    OTHER = auto()  # any quantity but a time, a rate or a pure number


RATES = Signs.OMEGA | Signs.OPEN_RATE


class Reading(NamedTuple):
    in_turns: bool
    certain: bool


_BY_DIMENSION = {
    parse_unit(unit).dimension: sign
    for unit, sign in {
        "W": Signs.POWER,
        "kg": Signs.MASS,
        "kg*m": Signs.INERTIA,
        "kg*m^2": Signs.INERTIA,
        "m^3": Signs.VOLUME,
        "Pa": Signs.STRESS,
        "Pa*s": Signs.VISCOSITY,
    }.items()
}
_WORK, _RATE, _VOLUME, _FLOW = (parse_unit(unit).dimension for unit in ("J", "1/s", "m^3", "m^3/s"))
_LENGTH_NAMES = {
    Signs.RADIUS: r"radi(?:us|i|o)|rayon|\b(?:arm|lever|crank|throw|e|ecc|r[a-z]?|rad)\b|"
    r"eccentr|exzentr|hebel|радиус|плеч",
    Signs.DIAMETER: r"\b(?:d[a-z]?|dia|diam|bore)\b|diamet|durchmesser|диаметр",
    Signs.TRAVEL: r"\b(?:lead|pitch|p|feed|f ?[zn]|stroke|step|travel|advance|hub|pas|pass?o|avance)\b|"
    r"circumf|perimet|steigung|teilung|vorschub|umfang|шаг|ход|подач",
}
# A pressure times a displacement is the work of a turn. A stress times a section modulus is a torque.
_NAMES = {
    LENGTH: _LENGTH_NAMES,
    _VOLUME: {
        Signs.FLUID: r"\b[vqd][a-z]?\b|vol|displ|swept|hub|cylind|объ[её]м",
        Signs.SHAFT: r"\b[wz][a-z]?\b|modul|section|widerstand|сопротивл",
    },
    parse_unit("Pa").dimension: {
        Signs.FLUID: r"\bd?p[a-z]?\b|mep\b|press|druck|давлен",
        Signs.SHAFT: r"tau|sigma|[τσ]|shear|stress|spannung|напряж",
    },
}
# A torque, and the constants that give one: a damper's and a motor's.
_TORQUES = (_WORK, parse_unit("N*m*s").dimension, parse_unit("N*m/A").dimension)
_OMEGA = re.compile(r"omega|ω|angular|\bwn?\b")


def signs_of(name: str, unit: Unit) -> Signs:
    """What an input's unit and name say of it."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|[_\d]", " ", name).casefold()
    if unit.dimension in _NAMES:
        named = (sign for sign, pattern in _NAMES[unit.dimension].items() if re.search(pattern, words))
        return next(named, Signs.NONE) | _BY_DIMENSION.get(unit.dimension, Signs.NONE) | Signs.OTHER
    if unit.symbol in TURNS and not unit.without_angle:
        return Signs.COILS
    if unit.angle and unit.without_angle == _FLOW:
        return Signs.VOLUME | Signs.OTHER
    if str(unit) == "1/s":
        return Signs.OMEGA if _OMEGA.search(words) else Signs.OPEN_RATE
    if unit.without_angle in ((), TIME, _RATE):
        return Signs.NONE
    return _work_sign(unit) | _BY_DIMENSION.get(unit.dimension, Signs.NONE) | Signs.OTHER


def reading(signs: Signs, left: Fraction, source: Unit, target: Unit, *, halved: bool, as_turns: bool) -> Reading:
    """How to drop the angle, which is `left` over to this power. `as_turns` is how its unit reads as written."""
    if left < 0 and Signs.COILS not in signs:
        wanted = _work_sign(target) | _BY_DIMENSION.get(target.dimension, Signs.NONE)
        if wanted & (Signs.TORQUE | Signs.INERTIA):
            return Reading(False, True)
    firm, weak = _evidence(signs, left, source, target, halved)
    if len(firm) == 1 and not (True in firm and False in weak):
        return Reading(firm.pop(), True)
    if not firm and len(weak) == 1:
        in_turns = weak.pop()
        return Reading(in_turns, in_turns == as_turns)
    return Reading(as_turns, False)


def suggests(signs: Signs, left: Fraction, source: Unit, target: Unit, *, halved: bool = False) -> set[bool]:
    """The readings for which there is any sign: `True` for turns, `False` for radians."""
    firm, weak = _evidence(signs, left, source, target, halved)
    return firm | weak


def _evidence(signs: Signs, left: Fraction, source: Unit, target: Unit, halved: bool) -> tuple[set[bool], set[bool]]:
    """The readings for which there are firm signs, and those for which there are weak ones."""
    result = _work_sign(target) if left < 0 and Signs.POWER in signs else Signs.NONE
    spinning = Signs.INERTIA in signs or (Signs.MASS in signs and abs(left) >= 2 and Signs.TRAVEL not in signs)
    displacing = (abs(left) == 1 and Signs.VOLUME in signs) or (float(left), source.without_angle) in (
        (1, _FLOW),
        (-1, _VOLUME),
    )
    named = signs & (Signs.SHAFT | Signs.FLUID)
    if displacing and named == Signs.SHAFT:
        return {False}, set()
    if displacing and named != Signs.FLUID and (named or (left < 0 and Signs.POWER in signs)):
        return set(), set()
    radius = Signs.RADIUS in signs or (halved and bool(signs & (Signs.DIAMETER | Signs.TRAVEL)))
    for_radians = (
        spinning or Signs.TORQUE in signs | result,
        radius or Signs.OMEGA in signs or (left == -1 and Signs.POWER in signs and result != Signs.ENERGY),
    )
    # Coils count in a spring's rate, which no arc length resembles.
    coils = Signs.COILS in signs and source.without_angle not in (LENGTH, _WORK, ()) and not radius
    for_turns = (
        displacing or coils or Signs.COUNTED in signs,
        not radius
        and bool(
            (signs | result) & (Signs.TRAVEL | Signs.ENERGY)
            or (Signs.COILS in signs and (Signs.DIAMETER in signs or left < 0))
        ),
    )
    if Signs.COILS | Signs.STRESS in signs and (left < 0 or source.without_angle == LENGTH):
        return {True}, set()
    if displacing and Signs.POWER in signs and not radius:
        for_radians = (for_radians[0], False)
    firm, weak = (
        {each for each, found in zip((False, True), pair, strict=True) if found}
        for pair in zip(for_radians, for_turns, strict=True)
    )
    return firm, weak


def _work_sign(unit: Unit) -> Signs:
    """A force times a length is a torque, as is a power over a speed; the joule and its like are energies."""
    if unit.without_angle != _WORK and (unit.symbol or unit.dimension not in _TORQUES):
        return Signs.NONE
    if unit.symbol:
        return Signs.ENERGY
    by_symbol = [parse_unit(symbol).dimension for symbol, _ in unit.powers]
    return Signs.TORQUE if LENGTH in by_symbol or unit.angle else Signs.NONE
