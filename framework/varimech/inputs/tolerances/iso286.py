"""ISO 286 tolerance classes of holes (capital letters) and shafts (small letters), up to 500 mm."""

from __future__ import annotations

import re

from varimech.errors import InputError, shown
from varimech.inputs.tolerances.iso286_tables import FUNDAMENTAL, GRADES, J_CLASSES, Column

MAX_SIZE = 500.0

_LETTERS = sorted([*FUNDAMENTAL, "j", "js"])
_GRADE_NAMES = list(GRADES)


def deviations(size_mm: float, tolerance_class: str) -> tuple[float, float]:
    """The lower and upper deviation, in mm, of a class such as `H7` or `js6` at a nominal size."""
    match = re.fullmatch(r"([a-z]+|[A-Z]+|Js)([0-9]+)", tolerance_class)
    if not match or match[1].lower() not in _LETTERS:
        raise InputError(
            f"{shown(tolerance_class)} is not an ISO 286 class; the letters are {', '.join(_LETTERS)}, "
            "in capitals for a hole"
        )
    if match[2] not in GRADES:
        raise InputError(f"ISO 286 has no grade {match[2]}; the grades are 01, 0 and 1 to 18")
    if not 0 < size_mm <= MAX_SIZE:
        raise InputError(
            f"the size {size_mm:g} mm is outside the ISO 286 tables, which cover sizes over 0 up to {MAX_SIZE:g} mm; "
            'give the deviations themselves, as in "600 +0.07/0 mm"'
        )
    width = _width(size_mm, match[2])
    lower = None if width is None else _lower_deviation(size_mm, match[1], match[2], width)
    if width is None or lower is None:
        raise InputError(
            f"ISO 286 has no class {tolerance_class} at {size_mm:g} mm; choose another, or give the deviations"
        )
    return round(lower / 1000, 8) + 0.0, round((lower + width) / 1000, 8) + 0.0


def widest_grade(size_mm: float, width_mm: float) -> str | None:
    """The widest grade, such as `IT7`, whose whole field is no wider than `width_mm`; `None` if there is none."""
    if not 0 < size_mm <= MAX_SIZE:
        return None
    for grade in reversed(_GRADE_NAMES):
        width = _width(size_mm, grade)
        if width is not None and width <= width_mm * 1000 * (1 + 1e-9):
            return f"IT{grade}"
    return None


def _cell(column: Column, size: float) -> float | None:
    return next(value for top, value in column if size <= top)


def _width(size: float, grade: str) -> float | None:
    return None if size <= 1 and int(grade) >= 14 else _cell(GRADES[grade], size)


def _lower_deviation(size: float, letters: str, grade: str, width: float) -> float | None:
    hole, letter = letters[0].isupper(), letters.lower()
    if letter == "js":
        return -width / 2
    if letter == "j":
        reach = _cell(J_CLASSES[letters + grade], size) if letters + grade in J_CLASSES else None
        return None if reach is None else reach - width if hole else -reach
    distance = _cell(FUNDAMENTAL[letter], size)
    if distance is None or (letter in ("a", "b") and size <= 1):
        return None
    if letter <= "h":
        return distance if hole else -distance - width
    if not hole:
        return 0.0 if letter == "k" and not 4 <= int(grade) <= 7 else distance
    upper = _upper_deviation_of_hole(size, letter, int(grade), distance)
    return None if upper is None else upper - width


def _upper_deviation_of_hole(size: float, letter: str, grade: int, distance: float) -> float | None:
    """K to ZC: the mirror of the shaft, raised in fine grades so that P7/h6 fits as H7/p6 does (the delta rule)."""
    if grade > (8 if letter in ("k", "m", "n") else 7):
        if letter == "k":
            return 0.0 if size <= 3 else None
        if letter == "n":
            return 0.0 if size > 3 else -distance if size > 1 else None
        return -distance
    if size <= 3:
        return -distance
    if grade < 3:
        return None
    if (letter, grade) == ("m", 6) and 250 < size <= 315:
        return -9.0  # The standard's one exception to its rule, which gives -11.
    this, finer = (_cell(GRADES[str(each)], size) or 0.0 for each in (grade, grade - 1))
    return this - finer - distance
