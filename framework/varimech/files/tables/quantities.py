"""Whether a letter after a column's name is its unit or its symbol: `Life (h)` is in hours, and `Height (h)` is not."""

from __future__ import annotations

import re
from typing import NamedTuple


class _Quantity(NamedTuple):
    names: str  # a pattern for the words that name it, in lower case
    units: str  # the short units that measure it
    symbols: str  # the short units that are also its usual symbols


_QUANTITIES = (
    _Quantity(
        r"time|life|durat|period|hour|minute|second|\bage\b|interval|delay|dwell|mt[bt][fr]|\bl10|\b[tτ]\b|zeit|dauer|"
        r"stunde|temps|durée|tiempo|duraci|\btempo\b|durata|\bczas|врем|ресурс|наработ|долговеч|длительн|срок|стойкост",
        "h s min Ms",
        "",
    ),
    _Quantity(r"mass|weight|\btonn?e?s?\b|\bgram|gewicht|poids|\bpeso|\bmasa|\bload|масс|\bвес", "t g", "m W"),
    _Quantity(r"volum|capacity|lit(?:re|er)|\bfuel|\boil\b|inhalt|объ[её]м", "L l", "V"),
    _Quantity(
        r"length|height|thick|width|depth|\bdia|radius|\bgap|clearance|distance|travel|stroke|\bbore|\bwall|\bsize|"
        r"deflection|displacement|\b[dø⌀]\d?\b|länge|höhe|dicke|breite|tiefe|durchmesser|spalt|abstand|\bweg\b|longueur|"
        r"hauteur|épaisseur|largeur|longitud|altura|espesor|длин|высот|толщин|ширин|диаметр|зазор",
        "m m2 m3 Ft dm",
        "s g W A K V J",
    ),
    _Quantity(r"\barea|fläche|площад", "m2", "A"),
    _Quantity(r"force|\bload|weight|tension|thrust|newton|kraft|fuerza|сил|нагруз", "N", "W"),
    _Quantity(r"speed|velocity|drehzahl|geschwindigkeit|скорост", "", "V N"),
    _Quantity(r"count|number|cycles|teeth|coils|anzahl|числ|колич", "", "N"),
    _Quantity(r"stiffness|\brate\b|factor|coefficient|steifigkeit|ж[её]сткост", "", "K"),
    _Quantity(r"modul|slope|модул", "", "m"),
    _Quantity(r"deviation|stress|strength|spannung", "", "s"),
    _Quantity(r"temp|температур", "K C F", ""),
    _Quantity(r"volt|spannung|напряжен", "V", ""),
    _Quantity(r"current|\bamp|strom|\bток", "A Ma", ""),
    _Quantity(r"power|watt|\bloss|\bheat|leistung|мощност", "W", ""),
    _Quantity(r"energy|\bwork|energie|энерги", "J", ""),
    _Quantity(r"accel|vibration|shock", "", "g"),
    _Quantity(r"flux|indu[ck]t|\bfield|индук", "T H", ""),
    _Quantity(r"capacit|kapazit|[её]мкост", "F", ""),
    _Quantity(r"viscos|viskos|вязкост", "Cp CP", ""),
)
# In a heading these stand for a symbol or a word at least as often as for a unit, so the name must bear them out.
_OFTEN_SYMBOLS = frozenset({"h", "t", "L", "l", "T", "H", "F", "C", "min", "Ft", "Ms", "Ma", "Cp", "CP", "dm"})


def is_unit(letters: str, name: str, *, marked: bool) -> bool | None:
    """Whether `letters` after `name` are its unit; `None` where nothing tells. Square brackets have `marked` them."""
    letters = "min" if letters.casefold().rstrip(".") == "min" else letters
    named = [each for each in _QUANTITIES if re.search(each.names, name.casefold().replace("_", " "))]
    if any(letters in each.units.split() for each in named):
        return True
    if letters not in _OFTEN_SYMBOLS:
        return marked or not any(letters.rstrip("234") in each.symbols.split() for each in named)
    if marked:
        return None if named else True
    return False if any(word[0].casefold() == letters.casefold() for word in name.split()) else None


def is_temperature(name: str) -> bool:
    """Whether `name` is that of a temperature, after which C and F are degrees."""
    return bool(re.search(r"temp(?!s\b|o\b)|температур|^[tϑθ]\d?$", name.casefold()))
