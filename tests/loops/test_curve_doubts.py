"""What could make a curve silently wrong: mixed samples, too few points, a bare angle, a change point."""

from collections import Counter
from statistics import NormalDist

import numpy as np
import pytest

import varimech as vm

tail = NormalDist().cdf
X = np.linspace(0, 1, 11)
EQUAL = {"a": vm.Normal(1, 0.1), "b": vm.Normal(0, 0.1)}


def scaled(a, b):
    return (a * X + b) / np.max(a * X + b + 1)


def guarded_in_a_band(a, b):
    return (a * X + b) * (0.5 if np.any(np.abs(a + b - 1.2) < 0.01) else 1)


@pytest.mark.parametrize("function", [scaled, guarded_in_a_band])
def test_a_function_for_one_sample_never_mixes_them(function):
    study = vm.Study(function, EQUAL, along={"x": X})
    a, b = np.random.default_rng(0).normal([[1], [0]], 0.1, (2, 300))
    (found,) = study.response.batch({"a": a, "b": b}, len(a), Counter()).values()
    assert pytest.approx(np.array([function(*each) for each in zip(a, b, strict=True)])) == found.T


def test_equal_tolerances_do_not_hide_a_guard_on_a_whole_array():
    def gap(a, b, c, d):
        total = a + b - c - d
        return total * (0 if np.any(total > 1.5) else 1)

    study = vm.Study(gap, dict.fromkeys("abcd", vm.Normal(5, 0.1)))
    assert not study.model.vectorized


def wave(along, limit=0.95, **require):
    require = require or {"max": limit, "reliability": 0.99}
    return vm.Study(
        inputs={"a": vm.Normal(1, 0.01)}, along={"t": along}, formulas={"e": "a * sin(t)"}, require={"e": require}
    )


def turn(steps, **more):
    return {"from": 0, "to": 360, "steps": steps, "unit": "deg", **more}


def codes(study):
    return [each.code for each in study.warnings]


def test_a_peak_between_two_points_withholds_the_verdict():
    # The points see sin 60° = 0.866, and all but Φ(−5) of the units pass 0.95 at 90°.
    result = wave(turn(7)).run("taylor")
    assert (result.meets, result.warnings[0].code) == (None, "coarse-curve")
    assert "t = 89" in result.warnings[0].message or "t = 90" in result.warnings[0].message
    assert wave(turn(13)).run("taylor")["e"].failure_probability == pytest.approx(tail(5), abs=5e-3)
    assert codes(wave(turn(7), max_std=0.009)) == ["coarse-curve"]


@pytest.mark.parametrize(
    ("along", "limit"),
    [(turn(7), 2), (turn(7), 0.5), (turn(13), 1.03), ({"values": [0, 60, 120], "unit": "deg"}, 0.95)],
    ids=["far below", "failing already", "on the peak", "listed points"],
)
def test_points_that_decide_rightly_give_no_warning(along, limit):
    assert codes(wave(along, limit)) == []


def test_a_narrow_resonance_and_a_place_without_a_value_are_found():
    for formula in ("1 / sqrt((1 - (f / fn)^2)^2 + (0.02 * f / fn)^2)", "sqrt(abs(f - fn) - 1)"):
        study = vm.Study(
            inputs={"fn": "54 ± 1"},
            along={"f": {"from": 0, "to": 100, "steps": 11}},
            formulas={"gain": formula},
            require={"gain": {"max": 15, "reliability": 0.99}},
        )
        assert codes(study) == ["coarse-curve"]


def test_degrees_without_their_unit_are_queried():
    assert codes(wave({"from": 0, "to": 350, "steps": 36}, 2)) == ["radians-or-degrees"]
    assert codes(wave({"from": 0, "to": 6.2, "steps": 36}, 2)) == []


def four_bar(along, coupler=100, rocker=30, guess=25):
    return vm.Study(
        inputs={"a": "30 ± 0.01", "b": coupler, "c": rocker, "t": "25 deg"},
        along={"t": {"unit": "deg", **along}},
        unknowns={"p": "0 deg", "q": f"{guess} deg"},
        equations={"x": "a*cos(t) + b*cos(p) = 100 + c*cos(q)", "y": "a*sin(t) + b*sin(p) = c*sin(q)"},
    )


@pytest.mark.parametrize(
    "along", [{"from": 25, "to": 325, "steps": 7}, {"values": [25, 180, 200]}, {"values": [25, -40]}]
)
def test_a_parallelogram_that_passes_its_change_point_says_so(along):
    result = four_bar(along).run("taylor")
    assert {each.output for each in result.warnings if each.code == "change-point"} == {"p", "q"}
    assert "mean" in result["q"].unreliable


def test_a_loop_that_keeps_clear_of_a_change_point_does_not():
    assert codes(four_bar({"from": 2, "to": 178, "steps": 9})) == []
    assert codes(four_bar(turn(13), rocker=31)) == []
    assert codes(four_bar(turn(13), rocker=28)) == []  # It opens, and is undefined there.
