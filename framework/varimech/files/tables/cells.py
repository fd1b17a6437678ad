"""Numbers as people type them: decimal commas, thousands separators, a unit beside the value."""

from __future__ import annotations

import math
import re
import statistics
from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeAlias

from varimech.files.tables.headings import known_unit

# A workbook's numbers stay numbers; everything else is trimmed text.
Cell: TypeAlias = str | float

MAX_CELLS = 20_000_000


class Formatted(float):
    """A workbook's number with the unit that its format shows, or its copy in a further row of a merged cell."""

    __slots__ = ("is_copy", "unit")
    unit: str | None
    is_copy: bool

    def __new__(cls, value: float, unit: str | None = None, *, is_copy: bool = False) -> Formatted:
        cell = super().__new__(cls, value)
        cell.unit, cell.is_copy = unit, is_copy
        return cell


class Row(NamedTuple):
    """The cells of one row, and its number as an editor or a spreadsheet shows it."""

    number: int
    cells: Sequence[Cell]


_TYPOGRAPHY = str.maketrans(
    "０１２３４５６７８９．，＋－−–‐‑\xa0\u202f\u2009\u2007’", "0123456789.,+-----    '", "\u200b\u200e\u200f"
)
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d?\d?([{other} '])\d\d\d(?:\1\d\d\d)*)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d+|[dD][-+]\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_TO_PYTHON = {".": str.maketrans("dD", "ee", ", '"), ",": str.maketrans("dD,", "ee.", ". '")}
_WITH_UNIT = re.compile(r"([-+]?[\d.,' ]*\d(?:[eE][-+]?\d+)?) ?([^\d\s.,].{0,15})")
_LONGEST = 64


def split_number(text: str) -> tuple[str, str | None]:
    """A cell's text in plain characters, less the unit typed after it, and that unit."""
    if not text.isascii():
        text = text.translate(_TYPOGRAPHY).strip()
    if len(text) > _LONGEST or _NUMBER["."].fullmatch(text):
        return text, None
    match = _WITH_UNIT.fullmatch(text)
    # "12A" and "20H" are labels; a unit of one letter needs its space.
    if match and (len(match[2]) > 1 or not match[2].isalpha() or " " in text) and (unit := known_unit(match[2])):
        return match[1], unit
    return text, None


def to_number(text: str, mark: str) -> float | None:
    """The finite number that `text` spells with the given decimal mark, if any."""
    if len(text) > _LONGEST or not _NUMBER[mark].fullmatch(text):
        return None
    value = float(text.translate(_TO_PYTHON[mark]))
    return value if math.isfinite(value) else None


def is_number(cell: Cell) -> bool:
    """Whether a cell is a number under either decimal mark."""
    if not isinstance(cell, str):
        return True
    if len(cell) <= _LONGEST and _NUMBER["."].fullmatch(cell):
        return True
    text = split_number(cell)[0]
    return len(text) <= _LONGEST and bool(_NUMBER["."].fullmatch(text) or _NUMBER[","].fullmatch(text))


def as_text(cell: Cell) -> str:
    """A cell as a spreadsheet shows it."""
    if isinstance(cell, str):
        return cell
    return f"{cell:.15g}%" if isinstance(cell, Formatted) and cell.unit == "%" else f"{cell:.15g}"


class Marks(NamedTuple):
    """What some numbers show about their decimal mark."""

    proven: dict[str, list[str]]
    """Those that can be read with only one mark, by that mark."""
    doubtful: dict[str, list[str]]
    """Those such as 1,234 that can be read both ways, by the mark that they hold."""
    bare: list[float]
    """Those with no mark."""

    def look_grouped(self, mark: str) -> bool:
        """Whether 950 stands beside 12.000, as it does when the mark groups thousands."""
        if not self.bare:
            return False
        typical = statistics.median(abs(to_number(text, mark) or 0.0) for text in self.doubtful[mark])
        return statistics.median(map(abs, self.bare)) > max(5 * typical, 99)


def survey_marks(texts: Iterable[str]) -> Marks:
    """Sort the distinct numbers among `texts` by what they show about the decimal mark."""
    marks = Marks({".": [], ",": []}, {".": [], ",": []}, [])
    for text in dict.fromkeys(texts):
        held = "," if "," in text else "." if "." in text else None
        if held is None:
            if (value := to_number(text, ".")) is not None:
                marks.bare.append(value)
            continue
        point, comma = _NUMBER["."].fullmatch(text), _NUMBER[","].fullmatch(text)
        if point and comma and "e" in text.lower():
            marks.proven[held].append(text)
        elif point and comma:
            marks.doubtful[held].append(text)
        elif point or comma:
            marks.proven["." if point else ","].append(text)
    return marks


def decimal_mark(own: Marks, others: Iterable[Marks], separator: str | None) -> str | None:
    """A column's decimal mark, from its own numbers or else the rest of its file; `None` if they do not settle it."""
    if any(own.proven.values()):
        mark, other = (",", ".") if len(own.proven[","]) > len(own.proven["."]) else (".", ",")
        # One 19,991 among 19.99 and 20.01 is a slip of the finger, and must not become nineteen thousand.
        return None if own.doubtful[other] and _is_slip(own, mark, other) else mark
    held = [mark for mark in ".," if own.doubtful[mark]]
    if len(held) != 1:
        return None if held else "."
    mark = held[0]
    rest = list(others)
    proven = {each for marks in rest for each in ".," if marks.proven[each]}
    if separator == ";" and any(marks.doubtful[","] for marks in rest) and "." not in proven:
        proven.add(",")
    if proven == {mark}:
        return mark
    if (proven and mark not in proven) or (separator != "," and own.look_grouped(mark)):
        return None
    return mark if mark == "." or separator == ";" else None


def _is_slip(own: Marks, mark: str, other: str) -> bool:
    """Whether the numbers that hold the other mark would, as thousands, dwarf the rest."""
    as_thousands = min(abs(to_number(text, mark) or 0.0) for text in own.doubtful[other])
    return as_thousands > 100 * max(abs(to_number(text, mark) or 0.0) for text in own.proven[mark])
