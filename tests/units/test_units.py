import contextlib
import math
import subprocess
import sys

import pint
import pytest
from hypothesis import given
from hypothesis import strategies as st

from varimech.errors import InputError, VarimechError
from varimech.units import check_unit, conversion, is_length, per
from varimech.units.spelling import parse_unit
from varimech.units.symbols import ALIASES, COMMON, CYCLES


def test_the_common_symbols_agree_with_pint():
    registry = pint.UnitRegistry()
    for symbol, meaning in COMMON.items():
        if symbol in (*CYCLES, "pcs"):  # pint takes these for turns of 2π, and for parsecs
            continue
        name = {"‰": "permille", "PS": "metric_horsepower"}.get(symbol, symbol.replace("rev", "revolution"))
        zero, one = (registry.Quantity(value, name).to_base_units() for value in (0, 1))
        assert meaning.scale == pytest.approx(one.magnitude - zero.magnitude, rel=1e-12), symbol
        assert dict(meaning.dimension) == dict(one.unit_items()), symbol
    assert set(ALIASES.values()) <= set(COMMON)


@pytest.mark.parametrize(
    ("source", "target", "factor"),
    [
        ("µm", "μm", 1),
        ("in", "mm", 25.4),
        ("mil", "um", 25.4),
        ("мкм", "мм", 1e-3),
        ("°", "rad", math.pi / 180),
        ("rpm", "rad/s", math.pi / 30),
        ("r/min", "rpm", 1),
        ("Hz", "rpm", 60),
        ("Hz", "rad/s", 2 * math.pi),
        ("rad/s", "Hz", 0.5 / math.pi),
        ("min⁻¹", "rpm", 1),
        ("1/min", "rad/s", math.pi / 30),
        ("N/mm2", "MPa", 1),
        ("kgf/mm²", "N / mm**2", 9.80665),
        ("cP", "Pa·s", 1e-3),
        ("mPas", "N s/m^2", 1e-3),
        ("mm³/s", "l/min", 6e-5),
        ("cSt", "mm2 s-1", 1),
        ("Nm", "N.mm", 1000),
        ("lbf-ft", "N*m", 1.3558179483314004),
        ("µm/(m·°C)", "/K", 1e-6),
        ("W/m/K", "W/(mm K)", 1e-3),
        ("MPa*m^0.5", "MPa*mm^(1/2)", 1000**0.5),
        ("mm per hour", "um/min", 1000 / 60),
        ("%", "", 0.01),
        ("mm/m", "-", 1e-3),
        ("mH", "V*s/A", 1e-3),
    ],
)
def test_factors(source, target, factor):
    assert conversion(source, target) == (pytest.approx(factor, rel=1e-12), 0)


def test_round_factors_are_exact():
    assert [conversion(*pair)[0] for pair in [("mm", "um"), ("in", "mm"), ("N/mm2", "MPa")]] == [1000, 25.4, 1]


def test_temperatures_shift_and_their_differences_do_not():
    assert conversion("°C", "K") == (1, 273.15)
    assert conversion("deg C", "°F") == (1.8, 32)
    assert conversion("K", "℃") == (1, -273.15)
    assert conversion("°C", "°F", difference=True) == (1.8, 0)
    assert conversion("°C", "delta_degC") == conversion("Δ°C", "K") == conversion("°C/h", "K/h") == (1, 0)


@pytest.mark.parametrize(
    ("source", "target"),
    [("mm", "N"), ("deg", ""), ("rad", "%"), ("1/s", "rad/s"), ("rpm", "1/s"), ("C", "K"), ("delta_degC", "°C")],
)
def test_a_wrong_or_uncertain_dimension_names_both_units(source, target):
    with pytest.raises(InputError) as caught:
        conversion(source, target)
    assert source in str(caught.value)
    assert (target or "pure number") in str(caught.value)


@pytest.mark.parametrize(
    "text",
    ["mpa", "furlongs_of_fun", "m**9**9**9", "m^99999999", "((m^99)^99)^99", "um^90", "m" * 5000, "2 m", "m/", "(m", 5],
)
def test_what_is_no_unit_is_refused(text):
    with pytest.raises(InputError):
        check_unit(text)


@pytest.mark.parametrize(("text", "reason"), [("W/m·K", "two ways"), ("dB", "linear"), ("Mpa", "'MPa'")])
def test_refusals_say_why(text, reason):
    with pytest.raises(InputError, match=reason):
        check_unit(text)


def test_lengths():
    assert [is_length(unit) for unit in ("µm", "in", "mm2", "deg", "", None)] == [True, True, *[False] * 4]


@pytest.mark.parametrize(
    ("rate", "typed", "factor"),
    [
        (("mm", "h"), "um/h", 1e-3),
        (("°C", "h"), "K/min", 60),
        (("N/mm", "h"), "N/(m*h)", 1e-3),
        (("mm", "h", 0.5), "mm/s^0.5", 60),
        (("mm", "h", 1 / 3), "mm/h^(1/3)", 1),
        (("", "h"), "%/h", 0.01),
        (("mm", "cycles"), "um/cycle", 1e-3),
    ],
)
def test_the_unit_of_a_drift_rate(rate, typed, factor):
    assert conversion(typed, per(*rate)) == (pytest.approx(factor), 0)


def test_common_units_do_not_load_pint():
    code = "import sys; from varimech.units import conversion; conversion('N/mm²', 'psi'); print('pint' in sys.modules)"
    assert (
        subprocess.run([sys.executable, "-X", "utf8", "-c", code], capture_output=True, text=True).stdout == "False\n"
    )


pieces = st.sampled_from([*"*/^()-.12 ²·°%", "mm", "N", "s", "°C", "**", "Nm", "rpm", "0.5"])


@given(st.lists(pieces, max_size=8).map("".join) | st.text(max_size=8))
def test_any_text_is_refused_or_reads_the_same_when_written_out(text):
    unit = None
    with contextlib.suppress(VarimechError):
        unit = parse_unit(text)
    if unit is not None:
        assert conversion(text, str(unit)) == (pytest.approx(1), 0)
