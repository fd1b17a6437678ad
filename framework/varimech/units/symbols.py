"""What one unit symbol means: from a table of the common ones, else from pint.

The table spares most studies pint's start-up time, and settles the spellings that pint reads otherwise than a
machine designer does (`Nm`, `mil`, `cycle`).
"""

from __future__ import annotations

import math
import re
import threading
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any, NamedTuple, TypeAlias

from varimech.errors import InputError, shown

Powers: TypeAlias = tuple[tuple[str, Fraction], ...]


class Meaning(NamedTuple):
    """The size of a unit in SI base units, and its dimension. The radian is a base unit here."""

    scale: float
    dimension: Powers


def _dimension(**powers: int) -> Powers:
    return tuple(sorted((base, Fraction(power)) for base, power in powers.items()))


LENGTH, TIME, ANGLE, TEMPERATURE = _dimension(meter=1), _dimension(second=1), _dimension(radian=1), _dimension(kelvin=1)
_TURN = 2 * math.pi
_POUND_FORCE = 0.45359237 * 9.80665
_PSI = _POUND_FORCE / 0.0254**2

CYCLES = {"cycle": 1.0, "kcycle": 1e3, "Mcycle": 1e6, "Gcycle": 1e9, "stroke": 1.0}
FREQUENCIES = {"Hz": 1.0, "mHz": 1e-3, "kHz": 1e3, "MHz": 1e6}
_ANGLES_IN_TURNS = {"rev": _TURN, "krev": 1e3 * _TURN, "Mrev": 1e6 * _TURN}
_SPEEDS_IN_TURNS = {"rpm": _TURN / 60, "krpm": 1e3 * _TURN / 60, "rps": _TURN}
TURNS = frozenset(_ANGLES_IN_TURNS | _SPEEDS_IN_TURNS)

_SCALES: dict[Powers, dict[str, float]] = {
    (): {"%": 1e-2, "‰": 1e-3, "ppm": 1e-6, "pcs": 1.0} | CYCLES,
    LENGTH: {"m": 1.0, "km": 1e3, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9}
    | {"in": 0.0254, "ft": 0.3048, "thou": 2.54e-5},
    TIME: {"s": 1.0, "ms": 1e-3, "us": 1e-6, "min": 60.0, "h": 3600.0, "day": 86400.0, "year": 31557600.0},
    ANGLE: {"rad": 1.0, "mrad": 1e-3, "deg": _TURN / 360, "arcmin": _TURN / 21600} | _ANGLES_IN_TURNS,
    TEMPERATURE: {"K": 1.0, "degC": 1.0, "delta_degC": 1.0, "degF": 5 / 9, "delta_degF": 5 / 9, "degR": 5 / 9},
    _dimension(kilogram=1): {"kg": 1.0, "g": 1e-3, "t": 1e3, "lb": 0.45359237},
    _dimension(second=-1): FREQUENCIES,
    _dimension(radian=1, second=-1): _SPEEDS_IN_TURNS,
    _dimension(meter=3): {"L": 1e-3},
    _dimension(kilogram=1, meter=1, second=-2): {"N": 1.0, "kN": 1e3, "MN": 1e6, "mN": 1e-3, "cN": 1e-2}
    | {"kgf": 9.80665, "lbf": _POUND_FORCE},
    _dimension(kilogram=1, meter=-1, second=-2): {"Pa": 1.0, "kPa": 1e3, "MPa": 1e6, "GPa": 1e9, "mPa": 1e-3}
    | {"bar": 1e5, "psi": _PSI, "ksi": 1e3 * _PSI},
    _dimension(kilogram=1, meter=2, second=-2): {"J": 1.0, "kJ": 1e3},
    _dimension(kilogram=1, meter=2, second=-3): {"W": 1.0, "kW": 1e3, "mW": 1e-3, "PS": 735.49875},
    _dimension(ampere=1): {"A": 1.0, "mA": 1e-3},
    _dimension(ampere=-1, kilogram=1, meter=2, second=-3): {"V": 1.0, "mV": 1e-3},
    _dimension(ampere=-2, kilogram=1, meter=2, second=-3): {"ohm": 1.0},
}
COMMON = {symbol: Meaning(scale, dimension) for dimension, row in _SCALES.items() for symbol, scale in row.items()}

# For each temperature scale whose zero is not absolute zero: that zero in kelvin, and the unit of its differences.
SHIFTED = {"degC": (273.15, "delta_degC"), "degF": (459.67 * 5 / 9, "delta_degF")}

_OTHER_SPELLINGS = {
    "%": "percent",
    "pcs": "pc piece pieces part parts ea Stk Stück шт tooth teeth coil coils",
    "cycle": "cycles cyc Zyklus Zyklen цикл цикла циклов",
    "kcycle": "kcycles kcyc kilocycle kilocycles",
    "Mcycle": "Mcycles Mcyc megacycle megacycles",
    "Gcycle": "Gcycles",
    "stroke": "strokes Hub Hübe ход ходов",
    "m": "meter metre meters metres м",
    "cm": "см",
    "mm": "millimeter millimetre millimeters millimetres мм",
    "um": "µm μm micron microns micrometer micrometre micrometers micrometres мкм",
    "in": "inch inches",
    "thou": "mil mils",
    "s": "sec second seconds с",
    "us": "µs μs",
    "min": "mins minute minutes мин",
    "h": "hr hrs hour hours ч",
    "day": "d days",
    "year": "yr years",
    "rad": "radian radians rads рад",
    "deg": "° degree degrees град Grad",
    "arcmin": "′",
    "rev": "r revs revolution revolutions turn turns об U Umdr tr giri obr omw ot",
    "Mrev": "Mrevs",
    "rpm": "RPM Rpm Upm UpM",
    "rps": "RPS",
    "K": "kelvin",
    "degC": "°C °С ℃ celsius Celsius degree_Celsius degreeC",
    "degF": "°F ℉ fahrenheit Fahrenheit degree_Fahrenheit degreeF",
    "delta_degC": "Δ°C ΔdegC delta_degree_Celsius",
    "delta_degF": "Δ°F ΔdegF delta_degree_Fahrenheit",
    "degR": "°R",
    "kg": "kgs кг",
    "Hz": "hertz Гц",
    "L": "l",
    "N": "Н",
    "kN": "кН",
    "kgf": "kp кгс",
    "Pa": "Па",
    "MPa": "МПа",
    "ohm": "Ω Ω Ohm",
}
ALIASES = {spelling: symbol for symbol, row in _OTHER_SPELLINGS.items() for spelling in row.split()}

# Products that are written without a sign between their factors.
JOINED = {
    "Nm": ("N", "m"),
    "kNm": ("kN", "m"),
    "mNm": ("mN", "m"),
    "Ncm": ("N", "cm"),
    "Nmm": ("N", "mm"),
    "kpm": ("kgf", "m"),
    "kgm": ("kg", "m"),
    "kgcm": ("kg", "cm"),
    "Ns": ("N", "s"),
    "kNs": ("kN", "s"),
    "Js": ("J", "s"),
    "Ws": ("W", "s"),
    "Vs": ("V", "s"),
    "As": ("A", "s"),
    "Pas": ("Pa", "s"),
    "mPas": ("mPa", "s"),
}

# pint puts any prefix before any symbol and any s after it, and so finds a unit in most short words.
_USUAL_PREFIXES = ("", "pico", "nano", "micro", "milli", "centi", "deci", "deca", "hecto", "kilo", "mega", "giga")
_PLURAL_SYMBOLS = ("lbs", "kips", "gals", "yds", "yrs", "secs", "degs", "lbfs")
_NOT_IN_MACHINES = re.compile(
    "parsec|elementary|speed_of_light|light_year|astronomical|atomic|dalton|planck|barn|constant|electron|bohr|curie|bit|byte|pixel|pica|^point"
)

_LOCK = threading.Lock()


def meaning(symbol: str) -> Meaning:
    """The size and dimension of one symbol, or an error if no such unit is known."""
    return COMMON.get(symbol) or _from_pint(symbol)


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


@lru_cache(maxsize=512)
def _from_pint(symbol: str) -> Meaning:
    import pint

    # A registry defines prefixed units as it meets them, so two threads must not share it.
    with _LOCK:
        registry = _registry()
        try:
            name = registry.get_name(symbol)
            prefix, base, _ = registry.parse_unit_name(symbol)[0]
            zero, one = (registry.Quantity(value, name).to_base_units() for value in (0.0, 1.0))
        except (pint.PintError, ArithmeticError, ValueError, IndexError):
            raise _unknown(symbol) from None
        stem = registry.parse_unit_name(symbol[:-1]) if symbol.endswith("s") else ()
    plural_symbol = (prefix, base, "") in stem and len(symbol) <= 4 and symbol[:-1] not in (name, "ton", "amp")
    if symbol not in _PLURAL_SYMBOLS and (
        plural_symbol or _NOT_IN_MACHINES.search(base) or (prefix not in _USUAL_PREFIXES and name == prefix + base)
    ):
        raise _unknown(symbol)
    if zero.magnitude != 0 or not one.magnitude > 0:
        raise InputError(f"the unit {shown(symbol)} does not scale in proportion; give the value in a linear unit")
    powers = ((base, Fraction(power).limit_denominator(12)) for base, power in one.unit_items() if base != "count")
    return Meaning(float(one.magnitude), tuple(sorted(powers)))


def _unknown(symbol: str) -> InputError:
    alike = [known for known in COMMON if known.lower() == symbol.lower()]
    hint = f"letter case matters: did you mean {' or '.join(map(repr, alike))}?" if alike else ""
    return InputError(f"unknown unit {shown(symbol)}; {hint or 'write a symbol such as mm, um, deg, rpm, N or MPa'}")
