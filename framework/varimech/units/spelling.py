"""Read a unit as engineers write it: `N/mm2`, `Pa·s`, `mm³/s`, `W/(m K)`, `min-1`."""

from __future__ import annotations

import re
from fractions import Fraction
from functools import lru_cache

from varimech.errors import InputError, shown
from varimech.units.symbols import ALIASES, JOINED
from varimech.units.unit import ONE, Unit, symbol_unit

MAX_LENGTH = 100

SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
_LOOK_ALIKES = str.maketrans({"º": "°", "˚": "°", "−": "-", "–": "-", "∆": "Δ"} | dict.fromkeys("·⋅∙•×", "*"))
_SYMBOL = re.compile(r"[%‰′℃℉]|(?:Δ?°|[^\W\d])[^\W\d]*|1(?![0-9.])")
_DECIMAL = r"[+-]?[0-9]+(?:\.[0-9]+)?"
_POWER = re.compile(rf"\s*\^\s*(?:({_DECIMAL})|\(\s*({_DECIMAL})\s*(?:/\s*([1-9][0-9]*)\s*)?\))|(-?[1-4])(?![0-9])")
_JOINT = re.compile(r"\s*([*/])\s*|\s+|[.-](?=[^\W\d])")


class Kelvins(str):
    """`K` as typed, on a value known to be a difference of temperatures: a limit of 40 °C on it is 40, not 313.15."""

    __slots__ = ()


def parse_unit(text: str) -> Unit:
    """The unit that `text` spells. An empty text, `1` and `-` are dimensionless."""
    if not isinstance(text, str):
        raise InputError(f'the unit is {shown(text)}; give text such as "mm"')
    if len(text) > MAX_LENGTH:
        raise InputError(f"the unit {shown(text)} is longer than {MAX_LENGTH} characters; write a symbol such as mm")
    return _parse("delta_degC" if isinstance(text, Kelvins) else text)


@lru_cache(maxsize=1024)
def _parse(typed: str) -> Unit:
    text = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺]+", lambda match: "^" + match[0].translate(SUPERSCRIPTS), typed.strip())
    text = text.replace("**", "^").translate(_LOOK_ALIKES)
    text = re.sub(r"(?:°|\bdeg(?:rees?)?) +([CF])\b", r"°\1", text)
    text = re.sub(r"(?i)^r\. ?p\. ?m\.?$", "rpm", text)
    text = re.sub(r"\s+per\s+", "/", text)
    text = re.sub(r"^[cC][pP][mM]$", "cycle/min", re.sub(r"^[sS][pP][mM]$", "stroke/min", text))
    if text in ("", "-", "dimensionless"):
        return ONE
    unit, end = _product("1" + text if text.startswith("/") else text, 0, typed)
    if end < len(text) + text.startswith("/"):
        raise _unreadable(typed)
    return unit


def _product(text: str, at: int, typed: str) -> tuple[Unit, int]:
    unit, at = _factor(text, at, typed)
    divided = False
    while joint := _JOINT.match(text, at):
        if joint[1] is None and text.startswith(")", joint.end()):
            return unit, joint.end()
        if divided and joint[1] != "/":
            raise InputError(
                f"the unit {shown(typed)} can be read in two ways; put what is below the line in brackets, "
                "as in W/(m*K), or the division last, as in N*s/m"
            )
        divided = joint[1] == "/"
        factor, at = _factor(text, joint.end(), typed)
        unit = unit * factor ** (-1 if divided else 1)
    return unit, at


def _factor(text: str, at: int, typed: str) -> tuple[Unit, int]:
    before = ONE
    if text.startswith("(", at):
        unit, at = _product(text, len(text) - len(text[at + 1 :].lstrip()), typed)
        if not text.startswith(")", at):
            raise _unreadable(typed)
        at += 1
    elif match := _SYMBOL.match(text, at):
        symbol, at = match[0], match.end()
        if symbol in JOINED:
            before, symbol = symbol_unit(JOINED[symbol][0]), JOINED[symbol][1]
        unit = ONE if symbol == "1" else symbol_unit(ALIASES.get(symbol, symbol))
        if symbol == "1":
            return unit, at
    else:
        raise _unreadable(typed)
    if power := _POWER.match(text, at):
        unit, at = unit ** (Fraction(power[1] or power[2] or power[4]) / int(power[3] or 1)), power.end()
    return before * unit, at


def _unreadable(typed: str) -> InputError:
    return InputError(f"cannot read the unit {shown(typed)}; write it like mm, N/mm^2, Pa*s or W/(m*K)")
