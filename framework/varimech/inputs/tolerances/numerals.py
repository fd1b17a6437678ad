"""Numbers as drawings and certificates write them, put into plain decimals: `3/16"`, `51°20'`, `2.1 × 10⁵`."""

from __future__ import annotations

import re
import unicodedata
from decimal import Decimal

from varimech.errors import InputError
from varimech.units.spelling import SUPERSCRIPTS

DIGITS = r"(?:[0-9]+(?:[.,][0-9]+|\.)?|[.,][0-9]+)"

# The SI groups digits in threes from the decimal sign. A lone last digit may be a deviation, as in `12.500 0/-0.1`.
_GROUPED = re.compile(
    r"(?<![\w.,/^])[1-9][0-9]{0,2}(?: [0-9]{3})+(?![0-9/])"
    r"|(?<=[.,][0-9]{3})(?: [0-9]{3})*(?: [0-9]{2,3}(?![0-9.,/])| [0-9](?=\())"
)
_TIMES_TEN = re.compile(
    r"(?<=[0-9)]) ?[×xX*·⋅] ?10(?:(?:\^|\*\*) ?\(?([+-]?[0-9]+)\)?(?![.,0-9])|([⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+))"
)
_SHARED_EXPONENT = re.compile(r"\( ?([^()]*?) ?\) ?[eE]([+-]?[0-9]+)(.*)")
_PLAIN = re.compile(rf"(?<![\w.,^])(?>{DIGITS})(?![eE][+-]?[0-9]| ?%)")
_SEXAGESIMAL = re.compile(
    rf"(?<![0-9.,])(?:([0-9]+) ?[°˚º] ?({DIGITS}) ?′(?: ?({DIGITS}) ?″)?|([0-9]+) ?′ ?({DIGITS}) ?″)"
)
_VULGAR = re.compile(r"(?:(?<![0-9.,])([0-9]+) ?)?([¼½¾⅛⅜⅝⅞])")
_FRACTION = re.compile(r"(?<![0-9.,])(?:([0-9]+)[ -])?([0-9]*[13579])/(2|4|8|16|32|64|128)(?![0-9.,])")
_INCHES = re.compile(r"″|(?<![^\W\d])(?:in|inch|inches)\b")


def in_decimals(text: str) -> str:
    """`text` with each number as one decimal numeral, and with the marks for inches and seconds of arc spelled out."""
    text = re.sub('["”“]|′′', "″", text)
    text = _GROUPED.sub(lambda match: match[0].replace(" ", ""), text)
    # The exponent gets its sign, as 5e7 may be a shaft.
    text = _TIMES_TEN.sub(lambda match: f"e{int(match[1] or match[2].translate(SUPERSCRIPTS)):+d}", text)
    if shared := _SHARED_EXPONENT.fullmatch(text):
        inside, count = _PLAIN.subn(rf"\g<0>e{int(shared[2]):+d}", shared[1])
        if not count or re.search("[0-9.][eE][+-]?[0-9]", shared[1]):
            raise InputError("there is an exponent inside the brackets and one after them; give one")
        text = re.sub(r"(?<![0-9.,])(0(?:[.,]0+)?)e[+-]?[0-9]+", r"\1", inside) + shared[3]
    if re.search(r"[0-9] ?(?:[°˚º](?! ?[CFС])|′|deg\b)", text):
        has_degrees = bool(re.search("[°˚º]|deg", text))
        return _SEXAGESIMAL.sub(lambda match: _angle(match, has_degrees), text).replace("″", " arcsec")
    text = _VULGAR.sub(lambda match: repr(int(match[1] or 0) + unicodedata.numeric(match[2])), text)
    if _INCHES.search(text):
        text = _FRACTION.sub(_fraction, text)
    return re.sub(" ?″", " in", text)


def decimal(text: str) -> Decimal:
    """The exact value of a numeral, which keeps the place of its last digit."""
    return Decimal(text.replace(",", "."))


def _angle(match: re.Match[str], has_degrees: bool) -> str:
    if match[4] and not has_degrees:
        raise InputError("this may be feet and inches, or minutes and seconds of arc; give it in one unit")
    degrees, minutes, seconds = (
        float(decimal(each or "0")) for each in (match[1], match[2] or match[4], match[3] or match[5])
    )
    if max(minutes, seconds) >= 60:
        raise InputError("minutes and seconds of arc run up to 59; correct them, or give decimal degrees")
    return f"{degrees + minutes / 60 + seconds / 3600!r}°"


def _fraction(match: re.Match[str]) -> str:
    above, below = int(match[2]), int(match[3])
    return repr(int(match[1] or 0) + above / below) if above < below else match[0]
