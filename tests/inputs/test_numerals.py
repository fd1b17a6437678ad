"""Sizes as drawings and certificates write them. The values are worked out by hand."""

import pytest

import varimech as vm
from varimech.inputs.spec import as_input
from varimech.inputs.tolerances.notation import parse_field

FIELDS = {
    "(1.15+/-0.10)e-05": (1.05e-5, 1.25e-5, None),
    "(2.10 ± 0.05)E5 MPa": (2.05e5, 2.15e5, "MPa"),
    "(11,5 ± 0,5)·10⁻⁶ 1/K": (11e-6, 12e-6, "1/K"),
    "(11.5 ± 0.5) x 10^-6 /K": (11e-6, 12e-6, "/K"),
    "(5 +1/0)e-3": (5e-3, 6e-3, None),
    "(5 ± 10 %)e-3": (4.5e-3, 5.5e-3, None),
    "2.1 × 10^5 MPa": (2.1e5, 2.1e5, "MPa"),
    "5 × 10⁷ cycles": (5e7, 5e7, "cycles"),
    "5×10^7": (5e7, 5e7, None),
    "3/16 in": (0.1875, 0.1875, "in"),
    '1-3/16"': (1.1875, 1.1875, "in"),
    "1 3/16 ± 1/64 in": (1.171875, 1.203125, "in"),
    '2" +1/32/-0': (2, 2.03125, "in"),
    '1 -1/64"': (0.984375, 1, "in"),
    "1½ in": (1.5, 1.5, "in"),
    '0.25"': (0.25, 0.25, "in"),
    "0.250” ± .005”": (0.245, 0.255, "in"),
    '10 mm ± 0.001"': (9.9746, 10.0254, "mm"),
    "51°20'": (51 + 1 / 3, 51 + 1 / 3, "°"),
    "51° 20′ 30″ ± 30″": (51 + 1 / 3, 51.35, "°"),
    "-0°30' ± 0°15'": (-0.75, -0.25, "°"),
    "45° ± 1'30''": (44.975, 45.025, "°"),
    "10.05/9.95": (9.95, 10.05, None),
    "Ø9,95 / 10,05 mm": (9.95, 10.05, "mm"),
    "10.05 mm/10 mm": (10, 10.05, "mm"),
    '.2505/.2495"': (0.2495, 0.2505, "in"),
    "0.5/0.2 mm": (0.2, 0.5, "mm"),
    "10..12 mm": (10, 12, "mm"),
    "-5 … 40 °C": (-5, 40, "°C"),
    "9.95 to 10.05 mm": (9.95, 10.05, "mm"),
}


@pytest.mark.parametrize("text", FIELDS)
def test_the_field_is_that_of_the_drawing(text):
    field, (lower, upper, unit) = parse_field(text), FIELDS[text]
    assert (field.nominal + field.lower, field.nominal + field.upper) == pytest.approx((lower, upper), rel=1e-12)
    assert field.unit == unit


@pytest.mark.parametrize(
    ("text", "mean", "std"),
    [
        ("1.234(5)", 1.234, 0.005),
        ("1,20(15) mm", 1.2, 0.15),
        ("12.3(1.2)", 12.3, 1.2),
        ("1.15(10)e-5 1/K", 1.15e-5, 1e-6),
    ],
)
@pytest.mark.parametrize(
    "keys", [{}, {"sigmas": 4}, {"dist": "uniform"}, {"dist": "triangular"}, {"dist": "lognormal"}]
)
def test_digits_in_brackets_are_a_standard_uncertainty_under_any_law(text, mean, std, keys):
    law = as_input({"tolerance": text, **keys})
    assert (law.mean, law.std) == pytest.approx((mean, std))


@pytest.mark.parametrize(
    "text",
    ["3/16", "22/7", "25.4/2 mm", "3/2 in", "51°70'", "5' 3\"", "10.05-9.95", "(1e-5 ± 1e-6)e-3", "5 e-3", "2 c"],
)
def test_what_can_be_read_in_two_ways_is_refused(text):
    with pytest.raises(vm.InputError):
        parse_field(text)
