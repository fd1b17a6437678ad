"""Textbook formulas with a speed of rotation, in every way of writing it. Each value is worked out by hand in SI."""

import math

import pytest

import varimech as vm
from varimech.errors import InputError
from varimech.models.formula.formula import Formula

PI = math.pi
N = 25  # turns in a second
W = 2 * PI * N
SPEEDS = {"rpm": 1500, "min-1": 1500, "U/min": 1500, "об/мин": 1500, "Hz": 25, "rev/s": 25, "krpm": 1.5}
INPUTS = {
    "P": (5.5, "kW"), "T": (10, "N*m"), "F": (100, "N"), "r": (40, "mm"), "d": (80, "mm"), "x": (40, "mm"),
    "m": (2, "kg"), "J": (0.1, "kg*m^2"), "V": (10, "cm3"), "p": (20, "MPa"), "Q": (15, "L/min"), "t": (2, "s"),
    "lead": (5, "mm"), "feed": (0.2, "mm/rev"), "stroke": (90, "mm"), "k": (20, "N/mm"), "z": (20, None),
    "turn": (1, "rev"), "wear": (2, "um/Mcycle"), "life": (5e6, "cycles"), "G": (80, "GPa"), "wire": (2, "mm"),
    "D": (16, "mm"), "coils": (8, "turns"), "damping": (0.01, "N*m*s/rad"), "ke": (0.01, "V/rpm"), "f": (50, "Hz"),
    "rho": (1000, "kg/m^3"), "v": (120, "m/min"), "omega": (W, "rad/s"), "E": (3, "J"), "angle": (90, "deg"),
    "rate": (0.5, "1/min"), "strokes": (300, "strokes/min"), "mu": (0.03, "Pa*s"), "hours": (100, "h"),
    "rating": (90, "Mrev"), "s": (25, "1/s"), "A": (100, "mm^2"), "I": (2, "A"), "count": (12, "pcs"),
    "Wp": (2, "cm3"), "kt": (0.05, "Nm/A"), "b": (0.01, "N*m*s"), "swept": (10, "cm3/rev"), "fz": (0.1, "mm"),
    "tau": (20, "MPa"), "S": (2, "cm3"), "limit": (20, "MPa"),
    "flux": (1, "mWb"), "inches": (2, "in"), "twist": (20, "lbf*ft"), "vc": (100, "ft/min"), "GD": (0.1, "kgm2"),
}  # fmt: skip


def readings(text, speed="rpm"):
    """The value of "formula -> unit", and those of the readings that were not taken."""
    text, arrow, wanted = text.partition("->")
    inputs = INPUTS | {"n": (SPEEDS[speed], speed)}
    units, values = ({name: each[place] for name, each in inputs.items()} for place in (1, 0))
    formula, _ = Formula(text).with_units(units, wanted.strip() if arrow else None)
    return formula.evaluate(values), [other.evaluate(values) for other, _ in formula.others]


CERTAIN = {
    "P / n -> N*m": 5500 / W,
    "P / (2 * pi * n) -> N*m": 5500 / W,
    "T * n -> W": 10 * W,
    "T * (n - n / 2) -> W": 5 * W,
    "2 * pi * n * T -> W": 10 * W,
    "T * radians(n) -> W": 10 * W,
    "x * radians(n) -> m/s": 0.04 * W,
    "x * n / turn -> m/s": 0.04 * N,
    "pi * d * n -> m/s": 0.04 * W,
    "pi * d * n / turn -> m/s": 0.04 * W,
    "m * r * n^2 -> N": 0.08 * W**2,
    "J * n^2 / 2 -> J": 0.05 * W**2,
    "J * n / t -> N*m": 0.05 * W,
    "rho * (pi * d * n)^2 -> Pa": 1000 * (0.04 * W) ** 2,
    "V * n -> L/min": 15,
    "limit * Wp * n -> W": 40 * W,
    "P / (n * Wp) -> MPa": 2750 / W,
    "P / (2 * pi * n * Wp) -> MPa": 2750 / W,
    "P / (n * tau) -> cm3": 275 / W,
    "(5 * P / (n * tau))^(1 / 3) -> cm": (1375 / W) ** (1 / 3),
    "16 * P / (2 * pi * n * pi * d^3) -> Pa": 88000 / W / (PI * 0.08**3),
    "tau * S * n -> W": 40 * W,
    "P / (n * V) -> MPa": 22,
    "P / (n * p) -> cm3": 11,
    "E / n^2 -> kg*m^2": 3 / W**2,
    "F * v / n -> N*m": 200 / W,
    "p * Q / n -> N*m": 5000 / W,
    "4 * pi^2 * mu * r^3 * x * n / wire -> N*m": 2 * PI * 0.03 * 0.04**4 * W / 0.002,
    "2 * pi * n * coils * flux -> V": 0.008 * W,
    "omega * coils * flux -> V": 0.008 * W,
    "0.9 * 2 * pi * n * T -> W": 9 * W,
    "P / (pi * d * n) -> N": 137500 / W,
    "kt * n -> V": 0.05 * W,
    "b * n -> N*m": 0.01 * W,
    "GD * n / t -> N*m": 0.05 * W,
    "p * V * n -> kW": 5,
    "Q / n -> cm3": 10,
    "Q / (V * n)": 1,
    "A * stroke * n -> L/min": 13.5,
    "pi / 4 * d^2 * stroke * n -> m^3/s": PI / 4 * 0.08**2 * 0.09 * N,
    "feed * n -> mm/min": 300,
    "pi * d * feed * x * n -> mm^3/min": PI * 80 * 0.2 * 40 * 1500,
    "damping * n -> N*m": 0.01 * W,
    "ke * n -> V": 15,
    "z * n -> Hz": 500,
    "n / f": 0.5,
    "n * d / D -> rpm": 7500,
    "T * (n * r / x + n) -> W": 20 * W,
    "omega / n": 1,
    "n - f -> rpm": -1500,
    "f - n -> Hz": 25,
    "n * t -> rev": 50,
    "n * t -> cycles": 50,
    "sin(n * t / 200)": 1,
    "rating / n -> h": 1000,
    "life / n -> s": 2e5,
    "wear * n * hours -> um": 18,
}


@pytest.mark.parametrize("speed", SPEEDS)
@pytest.mark.parametrize("text", CERTAIN)
def test_every_unit_of_speed_gives_the_same(text, speed):
    assert readings(text, speed) == (pytest.approx(CERTAIN[text]), [])


@pytest.mark.parametrize("speed", SPEEDS)
@pytest.mark.parametrize(
    ("text", "value", "silent"),
    [
        ("r * n -> m/s", 0.04 * W, "rpm"),
        ("d / 2 * n -> m/s", 0.04 * W, "rpm"),
        ("F * r * n -> W", 4 * W, "rpm"),
        ("rho * r^2 * n^2 -> Pa", 1.6 * W**2, "rpm"),
        ("n / sqrt(k / m)", W / 100, "rpm"),
        ("lead * n -> mm/s", 125, "Hz"),
        ("2 * stroke * n -> m/s", 4.5, "Hz"),
        ("fz * z * n -> mm/s", 50, "Hz"),
        ("E * n -> W", 75, "Hz"),
    ],
)
def test_a_name_gives_the_reading_and_a_doubt_where_it_overturns_the_unit(text, value, silent, speed):
    found, others = readings(text, speed)
    assert found == pytest.approx(value)
    assert (not others) == ((speed in ("Hz", "min-1")) == (silent == "Hz"))


@pytest.mark.parametrize("speed", SPEEDS)
@pytest.mark.parametrize(
    ("text", "in_turns", "power"),
    [
        ("x * n -> m/s", 1, 1),
        ("d * n -> m/s", 2, 1),
        ("rho * n^3 * d^5 -> W", 51.2, 3),
        ("v / n -> mm", 80, -1),
        ("P / (n * S) -> MPa", 110, -1),
        ("P / (n * limit) -> cm3", 11, -1),
        ("n * coils * flux -> V", 0.2, 1),
    ],
)
def test_without_a_sign_both_readings_are_given(text, in_turns, power, speed):
    found, (other,) = readings(text, speed)
    assert sorted([found, other]) == pytest.approx(sorted([in_turns, in_turns * (2 * PI) ** power]))


@pytest.mark.parametrize(
    ("text", "value", "doubted"),
    [
        ("G * wire^4 / (8 * D^3 * coils) -> N/mm", 4.8828125, False),
        ("8 * F * D^3 * coils / (G * wire^4) -> mm", 20.48, False),
        ("coils * I -> A", 16, False),
        ("0.002 * F * pi * d * f -> W", 0.8 * PI, False),
        ("4.44 * f * coils * flux -> V", 1.776, False),
        ("p * swept -> N*m", 100 / PI, False),
        ("p * swept / (2 * pi) -> N*m", 100 / PI, False),
        ("F * feed / 0.9 -> N*m", 0.01 / PI / 0.9, False),
        ("(coils + 2) * lead -> mm", 50, True),
        ("coils * d -> mm", 640, True),
        ("pi * D * coils -> mm", 128 * PI, False),
        ("r * coils -> mm", 640 * PI, False),
        ("T * coils -> J", 160 * PI, False),
        ("G * wire^4 / (10.8 * D * coils) -> N*mm/rev", 1.28e6 / 1382.4, True),
        ("wear * life -> um", 10, False),
        ("wear * life", 10, False),
        ("stroke * strokes -> m/min", 27, False),
        ("V * strokes -> L/min", 3, False),
        ("count * m -> kg", 24, False),
        ("x * angle -> mm", 20 * PI, False),
        ("lead * angle -> mm", 2.5 * PI, True),
        ("V * omega -> cm3/s", 10 * W, True),
        ("x * omega -> m/s", 0.04 * W, False),
        ("1 / f -> s", 0.02, False),
        ("1 / t -> Hz", 0.5, False),
        ("f * t", 100, False),
        ("exp(-rate * t)", math.exp(-1 / 60), False),
        ("sin(2 * pi * f * t / 400)", 1, False),
        ("sin(f * t * pi / 200)", 1, False),
        ("2 * pi * rate * t * x -> mm", 40 * PI / 30, False),
        ("2 * pi * f * damping -> N*m", PI, False),
        ("angle * f -> deg/s", 4500, False),
        ("sqrt(k / m) / (2 * pi) -> Hz", 50 / PI, False),
        ("sqrt(k / m) / (2 * pi) -> rpm", 3000 / PI, False),
        ("sqrt(k / m) / (2 * pi) - f -> Hz", 50 / PI - 50, False),
        ("f - sqrt(k / m) / (2 * pi) -> Hz", 50 - 50 / PI, False),
        ("f / (sqrt(k / m) / (2 * pi))", PI, False),
        ("2 * pi * sqrt(m / k) -> s", PI / 50, False),
        ("sqrt(k / m) / 2 -> Hz", 50, True),
        ("v / (pi * d) -> 1/min", 1500 / PI, False),
        ("v / (pi * d) -> rpm", 1500 / PI, False),
        ("v / r -> rpm", 1500 / PI, False),
        ("v / r -> 1/min", 1500 / PI, True),
        ("P / T -> rpm", 16500 / PI, False),
        ("P / T -> 1/min", 16500 / PI, False),
        ("Q / V -> rpm", 1500, False),
        ("Q / V -> 1/min", 1500, False),
        ("sqrt(T / radians(angle) / J) / (2 * pi) -> Hz", (200 / PI) ** 0.5 / (2 * PI), False),
        ("T / damping / (2 * pi) -> Hz", 500 / PI, False),
        ("f * turn * T -> W", 1000 * PI, False),
        ("f * (1 + x / r)", 100, False),
        ("x / coils -> mm", 5, True),
        ("P / f", 55 / PI, True),
        ("P / f -> J", 110, False),
        ("P / s -> N*m", 220, True),
        ("P / (2 * pi * s) -> N*m", 5500 / W, False),
        ("mu * n / p", 0.03 * W / 2e7, True),
        ("mu * n / turn / p", 0.03 * N / 2e7, False),
    ],
)
def test_turns_cycles_and_frequencies(text, value, doubted):
    found, others = readings(text)
    assert (found, bool(others)) == (pytest.approx(value), doubted)


@pytest.mark.parametrize("speed", ["rpm", "min-1"])
def test_conversions_by_hand_are_the_same_for_both_spellings(speed):
    for text, value in {
        "2 * pi * n / 60 -> rad/s": W,
        "T * pi * n / 30 -> W": 10 * W,
        "pi * d * n / 60 -> m/s": 0.04 * W,
        "P / (2 * pi * n / 60) -> N*m": 5500 / W,
        "T * n / 9550": 15000 / 9550,
    }.items():
        assert readings(text, speed) == (pytest.approx(value), []), text
    for text in ("T * n / 9550 -> kW", "9550 * P / n -> N*m", "pi * d * n / 60000 -> m/s", "120 * f / z -> rpm"):
        with pytest.raises(InputError, match="by hand"):
            readings(text, speed)


def test_the_pi_of_an_area_does_not_pass_for_that_of_a_turn():
    text = "16 * P / n / (pi * d^3) -> MPa"
    assert readings(text, "min-1")[1] == [pytest.approx(16 * 5500 / W / (PI * 0.08**3) / 1e6)]
    for refused in (text, "P / n / (2 * pi * r^2 * wire) -> MPa"):
        with pytest.raises(InputError, match="by hand"):
            readings(refused)
    with pytest.raises(InputError, match="by hand"):
        Formula("16 * T / (pi * d^3)").with_units({"T": "kW/rpm", "d": "mm"}, "MPa")


def test_the_warning_gives_both_values():
    inputs = {"screw": "5 ± 0.01 mm", "speed": "600 rpm"}
    study = vm.Study(inputs=inputs, formulas={"v": {"formula": "screw * speed", "unit": "mm/s"}})
    (warning,) = study.run("taylor").warnings
    assert (warning.code, warning.output) == ("turns-or-radians", "v")
    assert "314.16 mm/s" in warning.message
    assert "50 mm/s" in warning.message


@pytest.mark.parametrize(
    "formulas",
    [
        {"torque": "P / n", "power": "torque * 2 * pi * n"},
        {"omega": "2 * pi * n", "power": "P / omega * n"},
        {"omega": {"formula": "2 * pi * n", "unit": "1/min"}, "power": "P / omega * n"},
        {"slow": "n / 2", "power": "P / slow * n / 2"},
    ],
)
def test_a_later_formula_reads_a_speed_as_the_earlier_one_meant_it(formulas):
    formulas = formulas | {"power": {"formula": formulas["power"], "unit": "kW"}}
    study = vm.Study(inputs={"P": "5.5 ± 0.1 kW", "n": "1500 min-1"}, formulas=formulas)
    assert study.run("taylor")["power"].mean == pytest.approx(5.5)


@pytest.mark.parametrize("speed", ["rpm", "min-1"])
@pytest.mark.parametrize(
    "text",
    [
        "pi * inches * n / 12 -> ft/min",
        "12 * vc / (pi * inches) -> rpm",
        "2 * pi * n * twist / 33000 -> hp",
        "pi * n * T / 30000 -> kW",
        "n * z / 120 -> Hz",
        "120 * f / z -> 1/min",
        "p * V * n / 120 -> W",
    ],
)
def test_a_conversion_is_not_repeated_when_pi_or_a_two_is_folded_into_it(text, speed):
    with pytest.raises(InputError, match="by hand"):
        readings(text, speed)


@pytest.mark.parametrize(
    "text",
    [
        "pi / 64 * rho * x * d^4 * n^2 -> J",
        "pi / 32 * rho * x * d^4 * n / t -> N*m",
        "2 * pi * mu * r^3 * x * n / wire -> N*m",
    ],
)
def test_the_pi_of_a_disc_or_a_film_is_not_taken_for_the_speeds_in_silence(text):
    (other,) = readings(text, "Hz")[1]
    assert other == pytest.approx(readings(text.replace("* n", "* omega"))[0])
    with pytest.raises(InputError, match="radians"):
        readings(text)


@pytest.mark.parametrize(("text", "work"), [("T * angle * n -> W", 5 * PI), ("J * omega^2 * n -> W", 0.1 * W**2)])
def test_a_work_with_its_own_angle_may_be_done_once_a_turn(text, work):
    assert readings(text, "Hz") == (pytest.approx(work * N), [])
    assert readings(text, "rpm")[1] == [pytest.approx(work * N)]
