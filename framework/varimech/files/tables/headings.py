"""Column headings: the unit that one carries, and which one a user means."""

from __future__ import annotations

import functools
import re
import unicodedata
from collections.abc import Sequence

# Units of one letter keep their case. Longer ones are matched in any case, as headings are often typed in capitals.
_LETTERS = {letter: letter for letter in "msghNKVAWJTHFLlt%"} | {
    "°": "deg", '"': "in", "Ω": "ohm", "м": "m", "с": "s", "ч": "h", "г": "g", "Н": "N", "В": "V", "А": "A",
}  # fmt: skip
_EXACT = {each: each for each in ("nm", "Nm", "mN", "MN", "mW", "MW", "mPa", "mJ", "MJ", "mH", "mT")}
_WORDS = {
    word.casefold(): word
    for word in re.split(
        " ",
        "mm cm dm km um in ft mil thou deg rad mrad urad arcmin arcsec rpm Hz kHz MHz Pa kPa MPa GPa bar mbar psi ksi "
        "kN daN kgf lbf lb oz kg mg ms us min hr day year degC degF mV kV mA kW hp kJ ohm kohm Wb mWb ml cP cSt ppm",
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
    "мс": "ms", "гц": "Hz", "вт": "W", "квт": "kW", "ом": "ohm", "°с": "degC",
}  # fmt: skip
_NO_UNIT = frozenset({"", "-", "–", "—", "1", "/", "#", "cycle", "cycles", "pcs", "count", "шт", "циклы", "циклов"})
# After a plain space or underscore these are more often words: d_min, d_in, "time of day".
_ALSO_WORDS = frozenset({"in", "min", "day", "year", "hour", "bar", "us", "cp", "ma", "hp", "sec", "ms", "dm", "pa"})

_BRACKETS = re.compile(r"\[([^\[\]]*)\]|\(([^()]*)\)")
_MARKED = re.compile(r"(?:,| in | / ?|/)\s*")
_LAST_WORD = re.compile(r"(.+)[ _]([^ _]{2,}|[%°])")


@functools.lru_cache(maxsize=1024)
def known_unit(text: str) -> str | None:
    """`text` as the units library spells it, if it is a usual unit of measurement or a product of such."""
    if len(text) > 24:
        return None
    text = unicodedata.normalize("NFKC", text.strip().replace("º", "°")).rstrip(".")
    if simple := _LETTERS.get(text) or _EXACT.get(text) or _WORDS.get(text.casefold()):
        return simple
    parts = re.split(r"\s*([/*·⋅]|(?<=\w)[ .-](?=[^\W\d]))\s*", text)
    spelled = []
    for position, part in enumerate(parts):
        if position % 2:
            spelled.append("/" if part == "/" else "*")
        elif part == "1" and position == 0 and len(parts) > 1:
            spelled.append(part)
        elif (power := re.fullmatch(r"(\D+?)(?:\^|\*\*)?([234])", part)) and (base := known_unit(power[1])):
            spelled.append(f"{base}**{power[2]}")
        elif len(parts) > 1 and (factor := known_unit(part)):
            spelled.append(factor)
        else:
            return None
    return "".join(spelled)


def is_unit_cell(text: str) -> bool:
    """Whether a cell could stand in a row of units below the header."""
    return bool(_BRACKETS.fullmatch(text) or known_unit(text))


def split_unit(heading: str) -> tuple[str, str | None]:
    """A heading's name and unit: `d [mm]`, `d (mm)`, `d, mm`, `d in mm`, `d/mm` and `d_mm` all give `d` and `mm`."""
    if len(heading) > 200:
        return heading, None
    for match in reversed(list(_BRACKETS.finditer(heading))):
        inside = (match[1] if match[2] is None else match[2]).strip()
        name = " ".join(f"{heading[: match.start()]} {heading[match.end() :]}".split()) or heading
        if inside.casefold() in _NO_UNIT:
            return name, None
        # Round brackets hold remarks as often as units; square ones hold a unit, even one that is not listed here.
        if unit := known_unit(inside.removeprefix("in ")) or (inside if match[2] is None else None):
            return name, unit
    for match in _MARKED.finditer(heading):
        rest = heading[match.end() :]
        is_ratio = match[0] == "/" and len(rest) == 1
        if match.start() and not is_ratio and (unit := known_unit(rest)):
            name = heading[: match.start()].strip()
            # "speed mm/min" has its unit in the last word, not after the stroke.
            if match[0] != "/" or not known_unit(re.split("[ _]", heading)[-1]) or name == re.split("[ _]", name)[-1]:
                return name, unit
    last = _LAST_WORD.fullmatch(heading)
    if last and last[2].casefold() not in _ALSO_WORDS and not last[2][1:].isdigit() and (unit := known_unit(last[2])):
        return last[1].strip(), unit
    return heading, None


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
