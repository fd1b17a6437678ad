import contextlib
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from varimech.errors import InputError, VarimechError
from varimech.inputs.tolerances.notation import parse_field


@pytest.mark.parametrize(
    ("text", "nominal", "lower", "upper", "unit"),
    [
        ("5", 5, 0, 0, None),
        ("-5 mm", -5, 0, 0, "mm"),
        ("1e6", 1e6, 0, 0, None),
        ("20e7 Pa", 2e8, 0, 0, "Pa"),
        ("20e+7", 2e8, 0, 0, None),
        ("2e-3 um/h", 2e-3, 0, 0, "um/h"),
        ("20 h", 20, 0, 0, "h"),
        ("5 m2", 5, 0, 0, "m2"),
        ("800 mm4", 800, 0, 0, "mm4"),
        ("1500 min-1", 1500, 0, 0, "min-1"),
        ("10 ± 0.3", 10, -0.3, 0.3, None),
        ("10+/-0.3mm", 10, -0.3, 0.3, "mm"),
        ("10\u00a0mm +- 0,3", 10, -0.3, 0.3, "mm"),
        ("(10 ± 0.3) mm", 10, -0.3, 0.3, "mm"),
        ("10 mm ± 20 µm", 10, -0.02, 0.02, "mm"),
        ("45° ± 0.5°", 45, -0.5, 0.5, "°"),
        ("45° ± 30'", 45, -0.5, 0.5, "°"),
        ("68 °F ± 5 K", 68, -9, 9, "°F"),
        ("20 °C ± 9 °F", 20, -5, 5, "°C"),
        ("1500 1/min ± 10", 1500, -10, 10, "1/min"),
        ("3 ± 1 W/(m K)", 3, -1, 1, "W/(m K)"),
        ("2 s^-1 +1/-0.5", 2, -0.5, 1, "s^-1"),
        ("10 +5/-1", 10, -1, 5, None),
        ("10 +0,05/−0,02", 10, -0.02, 0.05, None),
        ("10 -0.02/+0.05", 10, -0.02, 0.05, None),
        ("10 +0.05 -0.02 mm", 10, -0.02, 0.05, "mm"),
        ("10 0/-0.1", 10, -0.1, 0, None),
        ("10 mm 0/-0.1", 10, -0.1, 0, "mm"),
        ("10 +0.1/0 mm", 10, 0, 0.1, "mm"),
        ("Ø10 (-0.02/-0.05)", 10, -0.05, -0.02, None),
        ("10 mm +50/-20 um", 10, -0.02, 0.05, "mm"),
        ("10 -0.1", 10, -0.1, 0, None),
        ("12,500 ± 0,005", 12.5, -0.005, 0.005, None),
        ("50 % ± 2", 50, -2, 2, "%"),
        ("Ø20 H7", 20, 0, 0.021, "mm"),
        ("20h7", 20, -0.021, 0, "mm"),
        ("⌀ 20,5 mm h7", 20.5, -0.021, 0, "mm"),
        ("20 H7 (+0.021/0)", 20, 0, 0.021, "mm"),
        ("5 m6", 5, 0.004, 0.012, "mm"),
        ("Ø5 m4", 5, 0.004, 0.008, "mm"),
        ("20 e7", 20, -0.061, -0.04, "mm"),
        ("Ø20e7", 20, -0.061, -0.04, "mm"),
    ],
)
def test_fields_as_typed(text, nominal, lower, upper, unit):
    field = parse_field(text)
    assert (field.nominal, field.lower, field.upper) == pytest.approx((nominal, lower, upper))
    assert (field.unit, field.relative) == (unit, False)


@pytest.mark.parametrize(
    ("text", "lower", "upper", "unit"),
    [
        ("10 ± 1%", -0.1, 0.1, None),
        ("-10 ± 1 %", -0.1, 0.1, None),
        ("10 ± 1 % mm", -0.1, 0.1, "mm"),
        ("10 mm ± 1 %", -0.1, 0.1, "mm"),
        ("200 N +2/-1 %", -2, 4, "N"),
        ("200 +2%/-1%", -2, 4, None),
        ("200 +2%/0", 0, 4, None),
    ],
)
def test_percentages_are_of_the_nominal_value(text, lower, upper, unit):
    field = parse_field(text)
    assert (field.lower, field.upper) == pytest.approx((lower, upper))
    assert (field.unit, field.relative) == (unit, True)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("20e7", '"20 e7" for the size'),
        ("1,500 ± 5", "1.500 or 1500"),
        ("20 H7/g6", "an input each"),
        ("20 H7 (+0.03/0)", r"\+0.021"),
        ("50 % ± 2 %", "two ways"),
        ("0 ± 1 %", "percentage of 0"),
        ("10 +1 %/-0.2", "both deviations"),
        ("10 mm ± 1 N", "'N'.*'mm'"),
        ("10 +0.1 mm/-20 um", "different units"),
        ("10 mmm", "unknown unit"),
        ("1e999", "too large"),
        ("1" * 500, "longer than"),
    ],
)
def test_what_is_unclear_is_refused_with_its_cause(text, reason):
    with pytest.raises(InputError, match=reason):
        parse_field(text)


@pytest.mark.parametrize(
    "text",
    [
        *("", "mm", "± 1", "10 ±", "10 ± -1", "10-12", "10 - 2", "10 12", "1 00 +5", "1.000,5", "100/-0.1"),
        *("10 0.1/0.2", "10 ± 1 ± 2", "20 h7 ± 0.1", "20 h7 in", "nan", "inf", "10 +1/-2/+3"),
    ],
)
def test_other_text_is_refused(text):
    with pytest.raises(InputError):
        parse_field(text)


thousandths = st.integers(0, 999_999).map(lambda count: count / 1000)
gaps = st.sampled_from(["", " ", "  ", "\u00a0"])


@given(
    nominal=thousandths,
    deviations=st.tuples(thousandths, thousandths, st.sampled_from([1, -1]), st.sampled_from([1, -1])),
    unit=st.sampled_from([None, "mm", "µm", "in", "°", "°C", "N/mm2", "Pa·s", "s^-1", "um/h"]),
    style=st.tuples(st.sampled_from(".,"), st.sampled_from("-−–"), st.sampled_from(["±", "+/-", "/", " "]), gaps),
    unit_first=st.booleans(),
)
def test_a_written_field_reads_back(nominal, deviations, unit, style, unit_first):
    point, minus, joint, gap = style
    first, second = deviations[0] * deviations[2], deviations[1] * deviations[3]
    if joint in ("/", " "):
        tolerance = f"{first:+.4f}{joint}{second:+.4f}"
    else:
        first, second = abs(first), -abs(first)
        tolerance = f"{joint}{gap}{first:.4f}"
    size, tolerance = (part.replace(".", point).replace("-", minus) for part in (f"{nominal:.4f}", tolerance))
    field = parse_field(gap.join([size, unit or "", tolerance] if unit_first else [size, tolerance, unit or ""]))
    assert (field.nominal, field.lower, field.upper, field.unit) == (nominal, *sorted([first, second]), unit)


@given(
    st.lists(st.sampled_from([*"0125.,+-±/%()eEhH7 Ø°^", "mm", "10", "js", "um"]), max_size=12).map("".join) | st.text()
)
def test_any_text_gives_a_sound_field_or_an_error(text):
    with contextlib.suppress(VarimechError):
        field = parse_field(text)
        assert math.isfinite(field.nominal)
        assert -math.inf < field.lower <= field.upper < math.inf


@pytest.mark.parametrize(
    ("text", "nominal", "lower", "upper", "standard"),
    [
        ("1 500,5 ± 0,5", 1500.5, -0.5, 0.5, False),
        ("210\u202f000 ± 5 000 MPa", 210000, -5000, 5000, False),
        ("100.021 47(35) g", 100.02147, -0.00105, 0.00105, True),
        ("1.000 000 2(1)", 1.0000002, -3e-7, 3e-7, True),
        ("12.500 0/-0.1", 12.5, -0.1, 0, False),
        ("1 127/128 in", 255 / 128, 0, 0, False),
        ("9.9～10.1", 10, -0.1, 0.1, False),
        ("20 \u041d7", 20, 0, 0.021, False),
        ("Ø125 ± 1 µm", 125, -1, 1, False),
        ("Ø20 mm +21/0 µm", 20, 0, 0.021, False),
        ("(10.002 ± 0.004) mm (k = 2)", 10.002, -0.006, 0.006, True),
        ("10 mm ± 2 um, k=2", 10, -0.003, 0.003, True),
        ("200 N ± 1 % (k=2)", 200, -3, 3, True),
        ("1450 r.p.m. ± 10", 1450, -10, 10, False),
    ],
)
def test_the_forms_of_certificates_and_of_other_countries(text, nominal, lower, upper, standard):
    field = parse_field(text)
    assert (field.nominal, field.lower, field.upper) == pytest.approx((nominal, lower, upper), rel=1e-9)
    assert field.standard == standard


@pytest.mark.parametrize(("text", "cause"), [("Ø20 +21/0 µm", "in mm or in µm"), ("1 ± 0.1 (k=0)", "coverage")])
def test_a_doubtful_diameter_and_no_coverage_are_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_field(text)
