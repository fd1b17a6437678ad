"""A process's capability and shift, apart from the drawing's tolerance."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import varimech as vm
from varimech.inputs.written import as_table

# A shaft and its housing, in inches, after Chase: size, half-width, cp, shift. The expected figures are closed forms,
# and for the uniform shift, a quadrature of the characteristic function.
PARTS = {
    "A": (0.0505, 0.0015, 1, 0),
    "B": (8, 0.008, 1.33, 0.25),
    "C": (0.5093, 0.0025, 1, 0),
    "D": (0.4, 0.002, 1.67, 0.2),
    "E": (7.711, 0.006, 1.33, -0.25),
    "F": (0.4, 0.002, 1.67, 0.2),
    "G": (0.5093, 0.0025, 1, 0),
}
SHAFT = {"tolerance": "8 ± 0.008", "cp": 1.33, "shift": 0.25, "description": "Shaft length"}
KINDS = ("static", "dynamic", "uniform")


def housing(kind):
    inputs = {
        name: {"tolerance": f"{size} ± {half}", **({"cp": cp, "shift": shift, "shift_kind": kind} if kind else {})}
        for name, (size, half, cp, shift) in PARTS.items()
    }
    require = {"gap": {"min": 0.005, "max": 0.035}}
    return vm.Study(inputs=inputs, formulas={"gap": "-A + B - C + D - E + F - G"}, require=require)


def shaft_study(form=SHAFT):
    return vm.Study(inputs={"x": form}, formulas={"y": "x"})


@pytest.mark.parametrize(
    ("kind", "mean", "std", "ppm"),
    [
        (None, 0.0199, 0.00369309, 49.040),
        ("static", 0.0242, 0.00287036, 84.081),
        ("dynamic", 0.0199, 0.00364743, 39.405),
        ("uniform", 0.0199, 0.00322939, 2.3600),
    ],
)
def test_shaft_and_housing(kind, mean, std, ppm):
    study = housing(kind)
    linear = study.run("taylor")["gap"]
    assert (linear.mean, linear.std) == pytest.approx((mean, std), rel=3e-6)
    assert study.run("worst-case")["gap"].range == pytest.approx((-0.0046, 0.0444), abs=1e-12)
    assert study.run(vm.Importance(accuracy=0.01))["gap"].failure_probability == pytest.approx(ppm / 1e6, rel=0.025)
    if kind != "uniform":
        assert linear.failure_probability == pytest.approx(ppm / 1e6, rel=2e-5)


@pytest.mark.parametrize(("cp", "shift"), [(1.33, 0.25), (2, -1), (1, 0.001), (30, 0.9)])
def test_a_uniform_shift_has_the_tails_of_the_convolution(cp, shift):
    law = vm.as_input({"tolerance": "0 ± 3", "cp": cp, "shift": shift, "shift_kind": "uniform"})
    u, reach = np.array([-20, -7.3, -3, -0.4, 0.01]), 3 * abs(shift)
    for score, x in zip(u, law.from_normal(u), strict=True):
        below = integrate.quad(lambda m, x=x: stats.norm.cdf((x - m) * cp), -reach, reach, epsabs=0)[0] / (2 * reach)
        assert below == pytest.approx(stats.norm.cdf(score), rel=1e-7, abs=0)
    assert law.from_normal(-u) == pytest.approx(-law.from_normal(u), abs=1e-8)
    assert law.moments == pytest.approx(vm.RandomInput.moments.func(law), abs=1e-7)


@pytest.mark.parametrize(
    ("keys", "mean", "std"),
    [
        ({"cpk": 2}, 10.1, 0.05),
        ({"cpk": 1.5, "shift": -0.25}, 10.025, 0.05),
        ({"cp": 2, "cpk": 1.5, "shift": 0.25}, 10.175, 0.05),
        ({"cp": 2, "cpk": 1.5, "shift_kind": "dynamic"}, 10.1, 0.1 / 1.5),
        ({"shift": 0.5}, 10.25, 0.1),
        ({"shift": 0.5, "sigmas": 6}, 10.25, 0.05),
        ({"cp": 2, "shift": 0.5, "dist": "uniform"}, 10.25, 0.05),
        ({"cp": 2, "shift": 0.5, "dist": "lognormal"}, 10.25, 0.05),
        ({"cp": 2, "dist": "triangular", "mode": 10}, 10.1, 0.05),
    ],
)
def test_the_keys_give_the_law_and_leave_the_drawing(keys, mean, std):
    law = vm.as_input({"tolerance": "10 +0.4/-0.2", **keys})
    assert (law.mean, law.std, law.nominal, *law.field) == pytest.approx((mean, std, 10, 9.8, 10.4))
    half = law.with_std(std / 2)
    assert (half.mean, half.std, *half.field) == pytest.approx(((mean + 10.1) / 2, std / 2, 9.95, 10.25))
    again = vm.as_input(as_table(half))
    assert (again.mean, again.std, *again.field) == pytest.approx((half.mean, half.std, *half.field))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"cp": 0}, "cp is 0"),
        ({"cp": "1.33"}, "without quotes"),
        ({"cp": 2, "shift": 1.5}, "share of the half-width"),
        ({"shift": 1, "shift_kind": "dynamic"}, "shift is 1"),
        ({"cp": 1, "cpk": 1.33}, "above cp"),
        ({"cp": 2, "cpk": 1.5}, "add shift = 0.25 or -0.25"),
        ({"cp": 2, "cpk": 1.5, "shift": 0.1}, "keep two"),
        ({"cp": 2, "sigmas": 4}, "keep one"),
        ({"shift": 0.1, "shift_kind": "dinamic"}, "dynamic"),
        ({"shift": 0.1, "shift_kind": "uniform", "dist": "uniform"}, "moves a normal law"),
        ({"Cpk": 1}, "cpk"),
        ({"description": 3}, "description is 3"),
    ],
)
def test_a_process_that_cannot_be_is_refused(keys, message):
    with pytest.raises(vm.InputError, match=message):
        vm.as_input({"tolerance": "10 ± 0.3", **keys})


def test_a_capability_needs_a_tolerance():
    with pytest.raises(vm.InputError, match="against a tolerance"):
        vm.as_input({"dist": "normal", "mean": 1, "std": 1, "cp": 2})


@pytest.mark.parametrize(
    ("values", "centre", "half", "cp", "shift"),
    [
        ({"x": 9.002}, 9, 0.008, 1.33, 0.25),
        ({"x": "9 ± 0.004"}, 9, 0.004, 1.33, 0.25),
        ({"inputs.x.tolerance": "9 ± 0.004"}, 9, 0.004, 1.33, 0.25),
        ({"inputs.x.half_width": 0.004}, 8, 0.004, 1.33, 0.25),
        ({"inputs.x.std": 0.004 / 3.99}, 8, 0.004, 1.33, 0.25),
        ({"inputs.x.cp": 2}, 8, 0.008, 2, 0.25),
        ({"inputs.x.cpk": 1.5}, 8, 0.008, 2, 0.25),
        ({"x": 9.002, "inputs.x.cp": 2, "inputs.x.shift": -0.5}, 9, 0.008, 2, -0.5),
        ({"inputs.x.half_width": 0.004, "x": "7 ± 0.1"}, 7, 0.1, 1.33, 0.25),
    ],
)
def test_an_edit_keeps_the_process_and_the_description(values, centre, half, cp, shift):
    law = shaft_study().with_values(values).inputs["x"]
    expected = (centre - half, centre + half, centre + shift * half, half / (3 * cp))
    assert (*law.field, law.mean, law.std) == pytest.approx(expected, rel=1e-9)
    assert law.description == "Shaft length"


def test_a_moved_tolerance_can_be_given_a_process():
    law = shaft_study("8 ± 0.3 mm").with_values({"x": 9}).with_values({"inputs.x.cp": 2}).inputs["x"]
    assert (law.mean, law.std, law.half_width, law.unit) == (9, pytest.approx(0.05), pytest.approx(0.3), "mm")


def test_inspection_cuts_the_drawing_and_no_more():
    law = vm.as_input({**SHAFT, "truncate": [7.995, math.inf]})
    assert (*law.field, law.nominal) == pytest.approx((7.995, 8.008, 8), abs=1e-12)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    st.sampled_from(["10 ± 2 %", "10 +0.3/-0.1", "-10 +3/-1 %"]),
    st.sampled_from(KINDS),
    st.floats(-0.9, 0.9),
    st.floats(1, 50) | st.floats(-50, -1),
)
def test_moving_keeps_the_capability_and_the_shift(text, kind, shift, mean):
    law = vm.as_input({"tolerance": text, "cp": 1.5, "shift": round(shift, 1), "shift_kind": kind})
    moved = law.with_mean(mean)
    assert moved.mean == pytest.approx(mean)
    ratios = [
        (each.std / each.half_width, (each.mean - sum(each.field) / 2) / each.half_width) for each in (law, moved)
    ]
    assert ratios[1] == pytest.approx(ratios[0], abs=1e-9)


@pytest.mark.parametrize(
    "form", [{"value": 5}, {"value": "5 mm"}, {"dist": "normal", "mean": 5, "std": 1, "truncate": [0, 10]}]
)
def test_any_input_takes_a_description(form):
    law = shaft_study({**form, "description": "Bore"}).with_values({"x": 6}).inputs["x"]
    assert (law.mean, law.description) == (pytest.approx(6), "Bore")


@pytest.mark.parametrize(
    ("kind", "cp", "cpk", "ppm"), [(None, 1.35388, 1.34486, 49.040), ("static", 1.74194, 1.25420, 84.081)]
)
def test_a_result_gives_its_capability(kind, cp, cpk, ppm):
    result = housing(kind).run("taylor")
    for figures in (result.to_dict()["outputs"]["gap"], result.to_rows()[0]):
        assert [figures[key] for key in ("cp", "cpk", "ppm")] == pytest.approx([cp, cpk, ppm], rel=2e-5)
    assert vm.Result.from_dict(result.to_dict())["gap"].cpk == result["gap"].cpk


def test_ppm_is_no_normal_tail_and_one_limit_has_no_cp():
    study = vm.Study(inputs={"x": vm.Exponential(1)}, formulas={"y": "x", "z": "x"}, require={"y": {"max": 7}})
    result = study.run()
    assert (result["y"].cp, result["y"].cpk) == (None, pytest.approx(2, rel=0.01))
    assert result["y"].ppm == pytest.approx(1e6 * math.exp(-7), rel=0.04)
    assert (result["z"].cpk, result["z"].ppm) == (None, None)
    assert study.replace(require={"y": {"max": "7 ± 1"}}).run("taylor")["y"].cpk is None


def test_the_report_shows_the_description_and_the_capability(tmp_path):
    study = shaft_study().with_values({"inputs.x.half_width": 0.004}).replace(require={"y": {"min": 7.996}})
    vm.write_report(tmp_path / "page.html", study.run("taylor"), study)
    page = (tmp_path / "page.html").read_text()
    assert all(words in page for words in (">Shaft length<", ">Cpk<", ">1.66<", "8 ± 0.004", "cp = 1.33"))
