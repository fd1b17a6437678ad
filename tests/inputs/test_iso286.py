import itertools
import math

import pytest

from varimech.errors import InputError
from varimech.inputs.tolerances.iso286 import deviations, widest_grade
from varimech.inputs.tolerances.notation import parse_field

MAIN = [3, 6, 10, 18, 30, 50, 80, 120, 180, 250, 315, 400, 500]
FINE = sorted([*MAIN, 14, 24, 40, 65, 100, 140, 160, 200, 225, 280, 355, 450])
CLEARANCE = ["a", "b", "c", "cd", "d", "e", "ef", "f", "fg", "g", "h"]
INTERFERENCE = ["k", "m", "n", "p", "r", "s", "t", "u", "v", "x", "y", "z", "za", "zb", "zc"]


def micrometres(size, name):
    lower, upper = deviations(size, name)
    return round(upper * 1000, 3), round(lower * 1000, 3)


def if_defined(size, name):
    try:
        return micrometres(size, name)
    except InputError:
        return None


def grade(size, number):
    return micrometres(size, f"H{number}")[0]


def mean_size(size, steps):
    """The geometric mean of the size range, which the standard's formulas take."""
    index = next(index for index, top in enumerate(steps) if size <= top)
    return math.sqrt(steps[index] * (steps[index - 1] if index else 1))


@pytest.mark.parametrize(
    ("text", "upper", "lower"),
    [
        # From makers' reprints of ISO 286-2.
        ("3 K7", 0, -10),
        ("30 K7", 6, -15),
        ("30.001 K7", 7, -18),
        ("10 K6", 2, -7),
        ("50 M6", -4, -20),
        ("18 N7", -5, -23),
        ("18 P7", -11, -29),
        ("30 P9", -22, -74),
        ("50 H7", 25, 0),
        ("18 js6", 5.5, -5.5),
        ("18 k6", 12, 1),
        ("150 f6", -43, -68),
        ("50 s6", 59, 43),
        # One limit of each is a cell that the 2006 corrigendum to ISO 286-2:1988 sets right.
        ("340 A13", 2090, 1200),
        ("100 E8", 126, 72),
        ("25 R10", -28, -112),
        ("300 f9", -56, -186),
        # The special cases of ISO 286-1.
        ("300 M6", -9, -41),
        ("20 N9", 0, -52),
        ("3 N9", -4, -29),
        ("3 P7", -6, -16),
        ("20 k8", 33, 0),
        ("20 M8", 4, -29),
        ("20 M9", -8, -60),
        ("20 P8", -22, -55),
        ("20 j6", 9, -4),
        ("20 J7", 12, -9),
        ("20 JS7", 10.5, -10.5),
        ("20 Js7", 10.5, -10.5),
    ],
)
def test_published_deviations(text, upper, lower):
    field = parse_field(text)
    assert (field.upper * 1000, field.lower * 1000) == pytest.approx((upper, lower))
    assert (field.unit, field.iso_class) == ("mm", text.split()[1])


@pytest.mark.parametrize("size", MAIN)
def test_grades_follow_the_tolerance_factor(size):
    mean = mean_size(size, MAIN)
    factor = 0.45 * mean ** (1 / 3) + 0.001 * mean
    multiples = [7, 10, 16, 25, 40, 64, 100, 160, 250, 400, 640, 1000, 1600, 2500]
    for number, multiple in enumerate(multiples, start=5):
        # The first range was set by practice, up to 16 % above the formula.
        assert grade(size, number) == pytest.approx(multiple * factor, rel=0.16 if size == 3 else 0.05, abs=0.7)
    for name, (constant, slope) in {"01": (0.3, 0.008), "0": (0.5, 0.012), "1": (0.8, 0.02)}.items():
        assert grade(size, name) == pytest.approx(constant + slope * mean, rel=0.3)
    widths = [grade(size, name) for name in ("01", *range(19))]
    assert all(finer < coarser for finer, coarser in itertools.pairwise(widths))


def by_formula(letter, size):
    """The fundamental deviation of a shaft by the formulas of ISO 286-1:1988, before rounding."""
    main, fine = mean_size(size, MAIN), mean_size(size, FINE)
    it6, it7, it8, it9, it10 = (grade(size, number) for number in range(6, 11))
    powers = {"d": (16, 0.44), "e": (11, 0.41), "f": (5.5, 0.41), "g": (2.5, 0.34), "n": (5, 0.34), "k": (0.6, 1 / 3)}
    if letter in powers:
        return powers[letter][0] * main ** powers[letter][1]
    return {
        "a": 265 + 1.3 * fine if size <= 120 else 3.5 * fine,
        "b": 140 + 0.85 * fine if size <= 160 else 1.8 * fine,
        "c": 52 * fine**0.2 if size <= 40 else 95 + 0.8 * fine,
        "m": it7 - it6,
        "s": it8 + 2.5 if size <= 50 else it7 + 0.4 * fine,
        "t": it7 + 0.63 * fine,
        "u": it7 + fine,
        "v": it7 + 1.25 * fine,
        "x": it7 + 1.6 * fine,
        "y": it7 + 2 * fine,
        "z": it7 + 2.5 * fine,
        "za": it8 + 3.15 * fine,
        "zb": it9 + 4 * fine,
        "zc": it10 + 5 * fine,
    }[letter]


def distance(letter, size):
    found = if_defined(size, f"{letter}6")
    return found and min(map(abs, found))


@pytest.mark.parametrize("letter", [*"abcdefgkmnstuvxyz", "za", "zb", "zc"])
def test_fundamental_deviations_follow_the_formulas(letter):
    # The standard's own cells lie further from its formulas in the small sizes.
    cells = {size: distance(letter, size) for size in FINE if size > 10 and distance(letter, size)}
    assert len(cells) >= 19
    for size, cell in cells.items():
        assert cell == pytest.approx(by_formula(letter, size), rel=0.05 if size > 40 else 0.2, abs=1.6), size


@pytest.mark.parametrize("size", FINE)
def test_letters_between_others_are_geometric_means(size):
    assert 0 <= distance("p", size) - grade(size, 7) <= 5 or size == 3
    for letter, (one, other) in {"r": "ps", "cd": "cd", "ef": "ef", "fg": "fg"}.items():
        if size <= 50 or letter == "r":
            expected = math.sqrt(distance(one, size) * distance(other, size))
            assert distance(letter, size) == pytest.approx(expected, rel=0.03, abs=1.2)


def test_deviations_grow_with_size_and_letter():
    for letter in CLEARANCE + INTERFERENCE:
        column = [cell for size in FINE if (cell := distance(letter, size)) is not None]
        assert column == sorted(column)
    for size, letters in itertools.product(FINE, (CLEARANCE[::-1], INTERFERENCE)):
        row = [cell for letter in letters if (cell := distance(letter, size)) is not None]
        assert row == sorted(set(row))


def test_a_fit_is_the_same_on_either_basis():
    """The purpose of the delta rule: P7/h6 has the clearances of H7/p6."""
    checked = 0
    for size, letter, number in itertools.product(FINE[1:], CLEARANCE + INTERFERENCE, (5, 6, 7)):
        shaft = if_defined(size, f"{letter}{number - 1}")
        if shaft is None or (letter, number, mean_size(size, MAIN)) == ("m", 6, mean_size(300, MAIN)):
            continue
        hole = micrometres(size, f"{letter.upper()}{number}")
        assert (hole[0] + grade(size, number - 1), hole[1]) == (grade(size, number) - shaft[1], -shaft[0])
        checked += 1
    assert checked > 1500


@pytest.mark.parametrize(
    "text",
    ["501 H7", "0 H7", "20 H19", "20 I7", "20 q6", "20 Zc7", "20 t6", "60 cd7", "1 a11", "1 h14", "20 j9", "20 K9"],
)
def test_a_class_outside_the_tables_is_refused(text):
    with pytest.raises(InputError, match="ISO 286"):
        parse_field(text)


@pytest.mark.parametrize(
    ("size", "width", "expected"),
    [(20, 0.021, "IT7"), (20, 0.0209, "IT6"), (20, 0.032, "IT7"), (20, 9, "IT18"), (1, 9, "IT13"), (20, 1e-4, None)],
)
def test_widest_grade(size, width, expected):
    assert widest_grade(size, width) == expected


def test_no_grade_is_named_outside_the_tables():
    assert [widest_grade(size, 0.1) for size in (0, -5, 501, math.nan)] == [None] * 4
