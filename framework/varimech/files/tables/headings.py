"""Column headings: the unit that one carries, and which one a user means."""

from __future__ import annotations

import functools
import re
import unicodedata
from collections.abc import Sequence

from varimech.files.tables.quantities import is_temperature, is_unit
from varimech.units import differ

# Units of one letter keep their case. Longer ones are matched in any case, as headings are often typed in capitals.
_LETTERS = {letter: letter for letter in "msghNKVAWJTHFLlt%"} | {
    "°": "deg", '"': "in", "Ω": "ohm", "м": "m", "с": "s", "ч": "h", "г": "g", "Н": "N", "В": "V", "А": "A",
}  # fmt: skip
_EXACT = {
    each: each
    for each in re.split(
        " ", "nm Nm mN MN mNm cN mW MW mPa mPas Pas mJ MJ mH uH mT uF nF pF pA uA uV ns mS Ns Ah mAh Mohm"
    )
} | {"μH": "uH", "μF": "uF", "μA": "uA", "μV": "uV", "mΩ": "mohm", "kΩ": "kohm", "MΩ": "Mohm", "‰": "‰", "mohm": "mohm"}
_WORDS = {
    word.casefold(): word
    for word in re.split(
        " ",
        "mm cm dm km um in ft mil thou deg rad mrad urad arcmin arcsec rpm Hz kHz MHz Pa kPa MPa GPa bar mbar psi ksi "
        "kN daN kgf lbf lb oz kg mg ms us min hr day year degC degF mV kV mA kW hp kJ ohm kohm Wb mWb ml cP cSt ppm "
        "hPa atm torr mmHg kip ozf gf yd gal cc Wh kWh Ncm rev rps gon kelvin kcycle Mcycle",
    )
} | {
    "μm": "um", "micron": "um", "microns": "um", "micrometre": "um", "micrometres": "um", "micrometer": "um",
    "micrometers": "um", "millimetre": "mm", "millimetres": "mm", "millimeter": "mm", "millimeters": "mm",
    "metres": "m", "meters": "m", "inch": "in", "inches": "in", "mils": "thou", "mil": "thou", "μin": "microinch",
    "uin": "microinch", "degree": "deg", "degrees": "deg", "radians": "rad", "μrad": "urad", "μs": "us", "sec": "s",
    "seconds": "s", "minutes": "min", "hour": "h", "hours": "h", "hrs": "h", "days": "day", "years": "year",
    "°c": "degC", "°f": "degF", "lbs": "lb", "newtons": "N", "nmm": "N*mm", "knm": "kN*m", "u/min": "rpm",
    "r/min": "rpm", "мм": "mm", "мкм": "um", "см": "cm", "нм": "nm", "град": "deg", "рад": "rad", "об/мин": "rpm",
    "па": "Pa", "кпа": "kPa", "мпа": "MPa", "гпа": "GPa", "кн": "kN", "кгс": "kgf", "кг": "kg", "мин": "min",
    "мс": "ms", "гц": "Hz", "вт": "W", "квт": "kW", "ом": "ohm", "°с": "degC", "grados": "deg", "gradi": "deg",
    "degrés": "deg", "graus": "deg", "upm": "rpm", "tr/min": "rpm", "giri/min": "rpm", "revs": "rev", "об": "rev",
    "percent": "%", "prozent": "%", "zoll": "in", "metre": "m", "meter": "m", "feet": "ft", "newton": "N", "grams": "g",
    "litres": "L", "liters": "L", "tonnes": "t", "volts": "V", "amps": "A", "watts": "W", "celsius": "degC",
    "fahrenheit": "degF", "stunden": "h", "mins": "min", "secs": "s", "yr": "year", "weeks": "week", "months": "month",
    "mcycles": "Mcycle", "kcycles": "kcycle", "radian": "rad", "second": "s", "minute": "min",
}  # fmt: skip
# In lower case `grad` may be the gon.
_EXACT |= {"Grad": "deg", "GRAD": "deg"}
_ONLY_BELOW_THE_LINE = {"cycle": "cycle", "U": "rev", "r": "rev", "d": "day"}
_NO_UNIT = frozenset(
    re.split(" ", " - – — 1 / # cycle cycles pc pcs pieces ea count counts stk stk. stück zyklen шт шт. циклы циклов")
)
# After a plain space or underscore these are more often words: d_min, d_in, "time of day".
_ALSO_WORDS = frozenset(
    {
        "in",
        "min",
        "day",
        "year",
        "hour",
        "bar",
        "us",
        "cp",
        "ma",
        "hp",
        "sec",
        "ms",
        "dm",
        "pa",
        "cc",
        "grad",
        "rev",
        "second",
        "minute",
        "meter",
        "gal",
        "ns",
        "gf",
    }
)

_BRACKETS = re.compile(r"\[([^\[\]]*)\]|\(([^()]*)\)")
_WIDE_BRACKETS = str.maketrans("（）［］【】", "()[][]")
_MARKED = re.compile(r"(?:,| in | / ?|/)\s*")
_LAST_WORD = re.compile(r"(.+)[ _]([^ _]{2,}|[%°])")


@functools.lru_cache(maxsize=1024)
def known_unit(text: str) -> str | None:
    """`text` as the units library spells it, if it is a usual unit of measurement or a product of such."""
    if len(text) > 24:
        return None
    text = unicodedata.normalize("NFKC", text.strip().replace("º", "°").replace("⁻", "-")).rstrip(".")
    if simple := _LETTERS.get(text) or _EXACT.get(text) or _WORDS.get(text.casefold()):
        return simple
    if below := re.fullmatch(r"([^()]+)/ ?\(([^()]+)\)", text):
        over, under = known_unit(below[1]), known_unit(below[2])
        return over and under and f"{over}/({under})"
    parts = re.split(r"\s*(/|(?<!\*)\*(?!\*)|[·⋅]|(?<=\w)[ .-](?=[^\W\d]))\s*", text)
    spelled = []
    for position, part in enumerate(parts):
        if position % 2:
            spelled.append("/" if part == "/" else "*")
        elif part == "1" and position == 0 and len(parts) > 1:
            spelled.append(part)
        elif position and spelled[-1] == "/" and part in _ONLY_BELOW_THE_LINE:
            spelled.append(_ONLY_BELOW_THE_LINE[part])
        elif factor := _power(part) or (len(parts) > 1 and known_unit(part)):
            spelled.append(factor)
        else:
            return None
    return "".join(spelled)


def _power(text: str) -> str | None:
    """A unit with an exponent. A bare digit raises only lengths and seconds: `L2` and `F3` are numbered symbols."""
    match = re.fullmatch(r"([^\d^*−-]+)(\^|\*\*)?([-−][1-4]|[234]|(?<=[\^*])0\.5)", text)
    if not match or not (base := known_unit(match[1])):
        return None
    if not match[2] and base not in ("m", "mm", "cm", "dm", "um", "in", "ft", "s", "min") and match[3] != "-1":
        return None
    return f"{base}**{match[3].replace('−', '-')}"


def is_unit_cell(text: str) -> bool:
    """Whether a cell could stand in a row of units below the header."""
    return bool(_BRACKETS.fullmatch(text) or known_unit(text))


def split_unit(heading: str) -> tuple[str, str | None]:
    """A heading's name and unit: `d [mm]`, `d (mm)`, `d, mm`, `d in mm`, `d/mm` and `d_mm` all give `d` and `mm`.

    What square brackets hold is given with its brackets if it is no usual unit, so nothing takes it for a rare one.
    """
    return _split(heading)[:2]


def unit_doubt(heading: str, unit: str | None = None) -> str | None:
    """What to tell the user if letters that may be a unit were not read as one, and `unit` does not settle it."""
    letters = _split(heading)[2]
    if not letters or (unit is not None and not differ(known_unit(letters) or "", unit)):
        return None
    return (
        f"{letters!r} in the heading may be a symbol or a unit, and was not read as a unit; "
        f"if the readings are in {letters}, give that as the unit option"
    )


def _after_name(name: str, letters: str, unit: str, *, marked: bool = False) -> tuple[str, str | None, str | None]:
    if letters in ("C", "F") and is_temperature(name):
        return name, f"deg{letters}", None
    verdict = is_unit(letters, name, marked=marked)
    return name, unit if verdict else None, letters if verdict is None else None


def _split(heading: str) -> tuple[str, str | None, str | None]:
    """The name, the unit, and letters that may have been meant as the unit."""
    if len(heading) > 200:
        return heading, None, None
    unread = None
    heading = heading.translate(_WIDE_BRACKETS)
    for match in reversed(list(_BRACKETS.finditer(heading))):
        inside, marked = (match[1] if match[2] is None else match[2]).strip().removeprefix("in "), match[2] is None
        name = " ".join(f"{heading[: match.start()]} {heading[match.end() :]}".split()) or heading
        if inside.casefold() in _NO_UNIT:
            return name, None, None
        if unit := known_unit(inside) or ("degC" if inside == "C" and is_temperature(name) else None):
            found = _after_name(name, inside, unit, marked=marked)
            if found[1]:
                return found
            unread = unread or found
        elif marked:  # Round brackets hold remarks as often as units; square ones hold a unit.
            unread = unread or (name, f"[{inside}]", None)
    if unread:
        # The unit may stand before the symbol, as in "d, mm (min)".
        before = _split(unread[0]) if unread[0] != heading else unread
        return before if before[1] else unread
    for match in _MARKED.finditer(heading):
        rest = heading[match.end() :]
        is_ratio = match[0] == "/" and len(rest) == 1
        if match.start() and not is_ratio and (unit := known_unit(rest)):
            name = heading[: match.start()].strip()
            # "speed mm/min" has its unit in the last word, not after the stroke.
            if match[0] != "/" or not known_unit(re.split("[ _]", heading)[-1]) or name == re.split("[ _]", name)[-1]:
                return _after_name(name, rest, unit, marked=match[0].startswith(" in "))
    last = _LAST_WORD.fullmatch(heading)
    if last and last[2].casefold() not in _ALSO_WORDS and not last[2][1:].isdigit() and (unit := known_unit(last[2])):
        return _after_name(last[1].strip(), last[2], unit)
    return heading, None, None


def folded(text: str) -> str:
    """`text` without what people vary freely: letter case, spaces, underscores, the form of accents."""
    return re.sub(r"[\s_]+|(?<=\w)[-.](?=[^\W\d])|[.:]$", "", unicodedata.normalize("NFKC", text).casefold())


def matches(wanted: str, headings: Sequence[str]) -> list[int]:
    """The positions of the headings that `wanted` names, by the strictest comparison that finds any."""
    if exact := [index for index, heading in enumerate(headings) if heading == wanted]:
        return exact
    if alike := [index for index, heading in enumerate(headings) if folded(heading) == folded(wanted)]:
        return alike
    name, unit = split_unit(wanted)
    names = {index: bare for index, (bare, own) in enumerate(map(split_unit, headings)) if unit in (None, own)}
    if named := [index for index, bare in names.items() if folded(bare) == folded(name)]:
        return named
    # "Stress S" is a name followed by its symbol.
    return [index for index, bare in names.items() if folded(re.sub(r" [^\W\d]$", "", bare)) == folded(name)]
