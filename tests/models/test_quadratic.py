"""Quadratic surfaces, against polynomials written out by hand and NumPy's own least squares."""

import itertools
import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import varimech as vm

TERMS = {"1": 2.0, "a": -1.5, "a*a": 0.25, "b": 3.0, "a*b": 0.5, "b*b": -0.75}


def by_hand(a, b):
    return 2 - 1.5 * a + 0.25 * a**2 + 3 * b + 0.5 * a * b - 0.75 * b**2


def grid(*levels):
    return np.array(list(itertools.product(*levels)), dtype=float).T


def codes(thing):
    return [notice.code for notice in thing.warnings]


def fitted(a, b, y, **options):
    return vm.Quadratic.fit({"a": a, "b": b, "y": y}, response="y", **options)


@given(*[st.floats(-50, 50)] * 4)
def test_a_surface_is_its_polynomial_about_any_point(a, b, centre_a, centre_b):
    surface = vm.Quadratic(TERMS)
    moved = vm.Quadratic(surface.about({"a": centre_a, "b": centre_b}))
    assert surface(a=a, b=b)["y"] == pytest.approx(by_hand(a, b), abs=1e-10)
    assert moved(a=a - centre_a, b=b - centre_b)["y"] == pytest.approx(by_hand(a, b), abs=1e-9)


def test_terms_may_be_spelled_in_several_ways():
    spelled = {" 1": 2, "a": -1.5, "a^2": 0.25, "b": 3, "b * a": 0.5, "b**2": -0.75}
    assert vm.Quadratic(spelled).coefficients == TERMS


def test_moments_are_exact_to_second_order():
    """AB + BC + CA of three N(1, 1) has mean 3 and variance 15."""
    study = vm.Study(vm.Quadratic({"a*b": 1, "b*c": 1, "c*a": 1}), dict.fromkeys("abc", vm.Normal(1, 1)))
    result = study.run("second-order")
    assert (result["y"].mean, result["y"].std ** 2) == pytest.approx((3, 15))
    assert result.details["derivatives"] == "exact"


def test_inputs_are_converted_to_the_units_of_the_coefficients():
    surface = vm.Quadratic({"a*a": 2}, output="area", units={"a": "mm", "area": "mm^2"})
    found = vm.Study(surface, {"a": "3 ± 0.3 cm"}).run("taylor")["area"]
    assert (found.mean, found.unit) == (pytest.approx(1800), "mm^2")


@pytest.mark.parametrize(
    ("coefficients", "options", "words"),
    [
        ({"a*b*c": 1}, {}, "not a term"),
        ({"a^3": 1}, {}, "not a term"),
        ({"2*a": 1}, {}, "not a term"),
        ({"": 1}, {}, "not a term"),
        ({"a*b": 1, "b*a": 2}, {}, "twice"),
        ({"a": "1"}, {}, "coefficient 'a'"),
        ({"a": math.nan}, {}, "finite"),
        ({"1": 3}, {}, "no input"),
        ([1, 2], {}, "table"),
        ({"y": 1}, {}, "output"),
        ({"a": 1}, {"units": {"b": "mm"}}, "'b'"),
        ({"a": 1}, {"units": {"a": 3}}, "units.a"),
    ],
)
def test_bad_coefficients_are_refused(coefficients, options, words):
    with pytest.raises(vm.InputError, match=words):
        vm.Quadratic(coefficients, **options)


def test_a_fit_is_the_least_squares_one_and_reports_its_error():
    a, b = grid([1, 2, 3, 5], [-1, 0, 2, 3])
    y = by_hand(a, b) + np.random.default_rng(1).normal(0, 0.1, 16)
    expected, (squares,), *_ = np.linalg.lstsq(np.column_stack([a**0, a, a * a, b, a * b, b * b]), y)
    surface = fitted(a, b, y)
    assert surface.coefficients == pytest.approx(dict(zip(TERMS, expected, strict=True)))
    assert surface.fit_error == pytest.approx(math.sqrt(squares / 10))
    assert surface.r_squared == pytest.approx(1 - squares / 10 / y.var(ddof=1))
    (notice,) = vm.Study(surface, {"a": "3 ± 1", "b": 1}).run("second-order").warnings
    assert notice.code == "fit-error"
    assert f"{surface.fit_error:.3g}" in notice.message


def test_a_narrow_experiment_far_from_zero_loses_no_digits():
    a, b = grid([-1, 0, 1], [-1, -0.5, 0.5, 1])
    surface = fitted(1e8 + a, 1e-9 * b, by_hand(a, b))
    assert surface(a=1e8 + 0.25, b=0.3e-9)["y"] == pytest.approx(by_hand(0.25, 0.3), rel=1e-13)
    assert surface.about({"a": 1e8, "b": 0})["a*a"] == pytest.approx(0.25, rel=1e-13)


def test_two_levels_cannot_give_squares_unless_they_are_left_out():
    a, b, c, d = grid(*[[-1, 1]] * 4)
    columns = {"a": a, "b": b, "c": c, "d": d, "y": 1 + a + 2 * c * d}
    with pytest.raises(vm.InputError, match=r"cannot determine the terms 1, a\*a, b\*b, c\*c, d\*d;"):
        vm.Quadratic.fit(columns, response="y")
    surface = vm.Quadratic.fit(columns, response="y", omit=["a*a", "b*b", "c*c", "d^2"])
    assert surface(a=0.5, b=0, c=0.5, d=-1)["y"] == pytest.approx(0.5)


def test_factors_that_move_together_are_refused_or_doubted():
    rng = np.random.default_rng(2)
    a = np.linspace(0, 4, 20)
    with pytest.raises(vm.InputError, match="cannot determine"):
        fitted(a, 2 * a + 1, a)
    b = a + rng.normal(0, 0.05, 20)
    surface = fitted(a, b, by_hand(a, b) + rng.normal(0, 0.05, 20))
    assert surface.r_squared > 0.99
    assert "barely determines" in surface.warnings[-1].message


def test_a_response_that_is_no_quadratic_is_a_poor_fit():
    a, b = grid(range(7), range(3))
    assert codes(fitted(a, b, np.sin(2 * a) + b)) == ["fit-error", "poor-fit"]


def test_a_fit_through_every_run_is_not_called_perfect():
    exact = vm.Quadratic.fit({"x": [0, 1, 2], "y": [1, 5, 2]}, response="y")
    repeated = vm.Quadratic.fit({"x": [0, 1, 2, 2], "y": [1, 5, 2, 2.01]}, response="y")
    assert (exact.fit_error, codes(exact)) == (None, ["fit-unchecked"])
    assert codes(repeated) == ["fit-error", "fit-unchecked"]


def test_a_constant_response_fits_exactly():
    surface = vm.Quadratic.fit({"x": [0, 1, 2, 3, 4, 5], "y": [0.1] * 6}, response="y")
    assert (surface(x=2.5)["y"], surface.fit_error, codes(surface)) == (pytest.approx(0.1), 0, ["fit-error"])


def test_a_nominal_outside_the_experiment_is_warned_of_until_it_moves_back():
    a, b = grid(range(4), range(4))
    outside = vm.Study(fitted(a, b, by_hand(a, b)), {"a": "5 ± 0.1", "b": 1})
    assert codes(outside.run("taylor")) == ["fit-error", "extrapolation"]
    assert codes(outside.with_values({"a": 2})) == ["fit-error"]


@pytest.mark.parametrize(
    ("columns", "options", "words"),
    [
        ({"x": [0, 1, 0, 1], "y": [1, 2, 3, 4]}, {}, "2 different runs"),
        ({"x": [1, 1, 1], "y": [1, 2, 3]}, {}, "does not vary"),
        ({"x": [], "y": []}, {}, "does not vary"),
        ({"x": [0, 1], "y": [1, 2, 3]}, {}, "2 runs"),
        ({"x": [0, 1, math.nan], "y": [1, 2, 3]}, {}, "run 3"),
        ({"x": ["0", "1", "2"], "y": [1, 2, 3]}, {}, "list of numbers"),
        ({"x": [0, [1], 2], "y": [1, 2, 3]}, {}, "list of numbers"),
        ({"x 1": [0, 1, 2], "y": [1, 2, 3]}, {}, "cannot name"),
        ({"y": [1, 2, 3]}, {}, "no column but"),
        ({"x": [0, 1, 2], "z": [1, 2, 3]}, {}, "response"),
        ({"x": [0, 1, 2], "y": [1, 2, 3]}, {"omit": ["x"]}, "only squares"),
        ({"x": [0, 1, 2], "y": [1, 2, 3]}, {"omit": ["w*w"]}, "'w'"),
        ({"x": [0, 1, 2], "y": [1, 2, 3]}, {"omit": "x*x"}, "list of terms"),
    ],
)
def test_bad_experiments_are_refused(columns, options, words):
    with pytest.raises(vm.InputError, match=words):
        vm.Quadratic.fit(columns, response="y", **options)


def test_a_fitted_surface_reaches_another_process():
    a, b = grid(range(4), range(4))
    assert pickle.loads(pickle.dumps(fitted(a, b, by_hand(a, b))))(a=1.5, b=2.5)["y"] == pytest.approx(
        by_hand(1.5, 2.5)
    )
