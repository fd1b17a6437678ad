import contextlib
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from varimech.errors import InputError, VarimechError
from varimech.models.formula.formula import Formula

PI = math.pi
INPUTS = {
    "a": (20, "mm"),
    "b": (500, "µm"),
    "span": (2, "m"),
    "force": (1000, "N"),
    "load": (2, "kN"),
    "modulus": (200, "GPa"),
    "strength": (300, "MPa"),
    "inertia": (1e6, "mm^4"),
    "angle": (30, "deg"),
    "phase": (0.5, "rad"),
    "n": (1500, "rpm"),
    "omega": (100, "rad/s"),
    "f": (50, "Hz"),
    "turn": (1, "rev"),
    "torque": (10, "N·m"),
    "power": (3, "kW"),
    "mass": (1, "kg"),
    "stiffness": (10, "N/mm"),
    "t": (2, "s"),
    "hot": (80, "°C"),
    "cold": (20, "°C"),
    "room": (68, "°F"),
    "kelvins": (300, "K"),
    "rise": (5, "delta_degC"),
    "resistance": (2, "K/kW"),
    "alpha": (1e-5, "1/K"),
    "alpha_c": (1e-5, "1/°C"),
    "loss": (5, "%"),
    "slope": (3, "mm/m"),
    "wear": (1e-3, "um/cycle"),
    "ratio": (0.1, ""),
    "k": (2, None),
}


def worked_out(text, inputs=INPUTS):
    """The value and unit of "formula" or "formula -> wanted unit"."""
    text, arrow, wanted = text.partition("->")
    units = {name: unit for name, (_, unit) in inputs.items()}
    formula, unit = Formula(text).with_units(units, wanted.strip() if arrow else None)
    return formula.evaluate({name: value for name, (value, _) in inputs.items()}), unit


# Every value is worked out by hand from the inputs above.
@pytest.mark.parametrize(
    ("text", "value", "unit"),
    [
        ("a + b", 20.5, "mm"),
        ("b + a", 20500, "µm"),
        ("a - b -> um", 19500, "um"),
        ("min(a, b, span)", 0.5, "mm"),
        ("a > b", 1, ""),
        ("where(b > 100, a, 0.5)", 20, "mm"),
        ("hypot(a, b)", math.hypot(20, 0.5), "mm"),
        ("sqrt(a^2 + b^2)", math.hypot(20, 0.5), "mm"),
        ("(a^(1/3))^3", 20, "mm"),
        ("strength * sqrt(a) -> MPa*m^0.5", 300 * 0.02**0.5, "MPa*m^0.5"),
        ("force / a^2", 2.5, "MPa"),
        ("strength - load / a^2", 295, "MPa"),
        ("force * span^3 / (3 * modulus * inertia) -> mm", 40 / 3, "mm"),
        ("force * a", 20000, "N*mm"),
        ("sqrt(stiffness / mass)", 100, "1/s"),
        # Bare numbers
        ("a + 0.5", 20.5, "mm"),
        ("a - 0.5 -> um", 19500, "um"),
        ("a + k", 22, "mm"),
        ("max(a + b, 0)", 20.5, "mm"),
        ("k * force", 2000, "N"),
        ("50 * cos(2 * angle) + a", 45, "mm"),
        ("k + 1", 3, None),
        ("k -> pieces", 2, "pieces"),
        # Pure numbers
        ("b / a", 0.025, ""),
        ("1 + b / a", 1.025, ""),
        ("log(a / b)", math.log(40), ""),
        ("(load / force)^k", 4, ""),
        ("b / a -> %", 2.5, "%"),
        ("100 * b / a -> %", 2.5, "%"),
        ("a * (1 - loss)", 19, "mm"),
        ("a * loss", 1, "mm"),
        ("a * loss / 100", 1, "mm"),
        ("loss + ratio", 0.15, ""),
        ("slope * span", 6, "mm"),
        # Angles
        ("sin(angle)", 0.5, ""),
        ("sin(radians(angle))", 0.5, ""),
        ("sin(angle * pi / 180)", 0.5, ""),
        ("sin(angle / 57.29578)", 0.5, ""),
        ("sin(180 - angle)", 0.5, ""),
        ("cos(pi/2 - angle)", 0.5, ""),
        ("sin((k + 30) * angle)", math.sin(math.radians(960)), ""),
        ("degrees(angle)", 30, "deg"),
        ("radians(phase)", 0.5, "rad"),
        ("degrees(phase)", 90 / PI, "deg"),
        ("angle + phase", 30 + 90 / PI, "deg"),
        ("tan(angle) - angle", 3**-0.5 - PI / 6, ""),
        ("a * angle", 10 * PI / 3, "mm"),
        ("exp(k * angle)", math.exp(PI / 3), ""),
        ("atan2(b, a)", math.atan(0.025), "rad"),
        ("angle + atan2(1, 1)", 75, "deg"),
        ("atan(k / 2) -> deg", 45, "deg"),
        ("degrees(atan(k / 2)) -> deg", 45, "deg"),
        ("90 - atan(k / 2) * 180 / pi -> deg", 45, "deg"),
        ("torque / angle -> N*m/rad", 60 / PI, "N*m/rad"),
        # Rotation
        ("torque * n", 500 * PI, "W"),
        ("torque * 2 * pi * n / 60 -> kW", PI / 2, "kW"),
        ("power / n -> N*m", 60 / PI, "N*m"),
        ("mass * a * n^2", 50 * PI**2, "N"),
        ("mass * a * (pi * n / 30)^2 -> N", 50 * PI**2, "N"),
        ("pi * a * n / 60 -> m/s", PI / 2, "m/s"),
        ("pi * a * n / turn -> m/min", 30 * PI, "m/min"),
        ("pi * a * n / 1000", 30 * PI, None),
        ("n - 60 -> rad/s", 48 * PI, "rad/s"),
        ("turn / n -> s", 0.04, "s"),
        ("k * n -> Hz", 50, "Hz"),
        ("2 * pi * f -> rad/s", 100 * PI, "rad/s"),
        ("omega / (2 * pi) -> Hz", 50 / PI, "Hz"),
        ("sqrt(stiffness / mass) * 30 / pi -> rpm", 3000 / PI, "rpm"),
        ("1 - (n / sqrt(stiffness / mass))^2", 1 - PI**2 / 4, ""),
        ("n * t -> rev", 50, "rev"),
        # Temperatures
        ("hot - cold", 60, "delta_degC"),
        ("hot - cold -> °C", 60, "delta_degC"),
        ("hot - room -> K", 60, "K"),
        ("(hot + cold) / 2 -> K", 323.15, "K"),
        ("rise + hot -> °F", 185, "°F"),
        ("kelvins -> °C", 26.85, "°C"),
        ("kelvins - cold", 6.85, "K"),
        ("cold + power * resistance", 26, "°C"),
        ("hot - power * resistance -> K", 347.15, "K"),
        ("min(hot, kelvins)", 26.85, "°C"),
        ("hot - cold < hot", 1, ""),
        ("alpha * a * (hot - cold) -> um", 12, "um"),
        ("alpha * a * (hot - 20)", 0.012, "mm"),
        ("a * hot * alpha_c", 0.016, "mm"),
        ("(hot + 273.15) / kelvins", 353.15 / 300, ""),
        ("kelvins - 273.15 -> °C", 26.85, "°C"),
    ],
)
def test_values_and_units(text, value, unit):
    assert worked_out(text) == (pytest.approx(value, rel=1e-7), unit)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a + force", "a in 'mm'.*force in 'N'"),
        ("a * a < k * force", "a in mm.*k with no unit, force in N"),
        ("a + angle", "'mm'.*'deg'"),
        ("a + sin(angle)", "pure number"),
        ("a -> N", "'mm'.*'N'"),
        ("angle -> ", "'deg'.*pure number"),
        ("sin(a)", "needs an angle"),
        ("log(a)", "needs a pure number"),
        ("a^k", "exponent varies"),
        ("2^a", "exponent varies"),
        ("a^1000", "exponents"),
        ("a + b + 0.5", "different size"),
        ("a + 0.5 + b", "different size"),
        ("(a + b) / 2 > k", "different size"),
        ("load / a^2 - 200 -> MPa", "GPa or in MPa"),
        ("100 - loss", "fraction"),
        ("1 - angle^2 / 2", "may mean radians"),
        ("angle - k * sin(angle)", "may mean radians"),
        ("(a - a / 2) * 1000 -> um", "by hand"),
        ("1000 * a - 5 -> um", "by hand"),
        ("a * 1000 + b", "by hand"),
        ("a + b / 1000", "by hand"),
        ("torque * n / 9550 -> kW", "by hand"),
        ("pi * a * n / (60 * 1000) -> m/s", "by hand"),
        ("sin(pi * angle / 120)", "by hand"),
        ("1 / n -> s", "turns or radians"),
        ("sqrt(stiffness / mass) -> rpm", "turns or radians"),
        ("alpha * a * hot", "°C or °F"),
        ("hot / cold", "°C or °F"),
        ("hot^4", "°C or °F"),
        ("hot - kelvins", "temperature or a difference"),
        ("hot - 20 -> K", "temperature or a difference"),
        ("abs(hot - 20) < kelvins", "temperature or a difference"),
        ("power * resistance -> °C", "temperature or a difference"),
        ("power * resistance < hot", "temperature or a difference"),
    ],
)
def test_what_is_wrong_or_uncertain_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        worked_out(text)


def test_conversions_are_not_applied_twice():
    once, _ = Formula("a + b").with_units({"a": "mm", "b": "um"})
    twice, _ = once.with_units({"a": "mm", "b": "um"})
    assert twice.evaluate({"a": 1, "b": 500}) == 1.5


def grown(inner):
    forms = ["({} + {})", "({} - {})", "max({}, {})", "hypot({}, {})", "sqrt({} * {})", "({}^2 / {})"]
    forms += ["({} * cos(u) + 2 * {})", "({} * F / G + {} * u)", "({} * sin(atan2({}, x) + u))", "where(F > G, {}, {})"]
    return st.tuples(st.sampled_from(forms), inner, inner).map(lambda parts: parts[0].format(*parts[1:]))


IN_SI = {"m": 1, "mm": 1e-3, "um": 1e-6, "in": 0.0254, "N": 1, "kN": 1e3, "rad": 1, "deg": PI / 180}
lengths, forces = st.sampled_from(["m", "mm", "um", "in"]), st.sampled_from(["N", "kN"])


@given(
    st.recursive(st.sampled_from("xyz"), grown, max_leaves=5),
    st.fixed_dictionaries(dict.fromkeys("xyz", lengths) | dict.fromkeys("FG", forces)),
    st.sampled_from(["rad", "deg"]),
    st.sampled_from(["", "-> um", "-> in"]),
)
def test_a_length_is_the_same_in_whatever_units_the_inputs_come(text, units, angle_unit, wanted):
    values, units = {"x": 0.31, "y": 0.57, "z": 1.13, "F": 700.0, "G": 900.0, "u": 0.4}, units | {"u": angle_unit}
    expected = Formula(text).evaluate(values)
    found, unit = worked_out(text + wanted, {name: (values[name] / IN_SI[each], each) for name, each in units.items()})
    # The square root of a difference that is zero up to round-off is ill-conditioned.
    if math.isfinite(expected) and math.isfinite(found) and abs(expected) < 1e6:
        assert found * IN_SI[unit] == pytest.approx(expected, abs=1e-6)


def scrambled(inner):
    forms = ["({} + {})", "({} - {})", "{} * {}", "{} / {}", "({})^{}", "({} < {})", "max({}, -{})", "atan2({}, {})"]
    forms += ["sin({}) * {}", "radians({}) + {}", "sqrt({}) * abs({})", "where(k, {}, {})"]
    return st.tuples(st.sampled_from(forms), inner, inner).map(lambda parts: parts[0].format(*parts[1:]))


@given(
    st.recursive(st.sampled_from([*INPUTS, "0", "1", "pi", "60", "180", "1e300", "273.15"]), scrambled, max_leaves=5),
    st.sampled_from(["", "->", "-> mm", "-> °C", "-> deg", "-> %", "-> rpm"]),
)
def test_any_mix_of_units_gives_a_number_or_an_error(text, wanted):
    with contextlib.suppress(VarimechError):
        assert isinstance(worked_out(text + wanted)[0], float)
