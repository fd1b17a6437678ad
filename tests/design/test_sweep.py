import csv
import io
import math
import pickle

import numpy as np
import pytest
from scipy import stats

import varimech as vm


def stack(**more):
    return vm.Study(lambda a, b: a + 2 * b, dict.fromkeys("ab", vm.Normal(0, 0.1)), strategy="taylor", **more)


def test_a_percentage_follows_the_mean():
    found = vm.sweep(vm.Study(lambda x: x, {"x": "1 ± 1 %"}), {"x": [1, 10, 100]}, strategy="taylor")
    assert 3 * found.array("y", "std") == pytest.approx([0.01, 0.1, 1])


@pytest.mark.parametrize(
    "axes",
    [
        {"film": {"from": 6, "to": 10, "steps": 40}},
        {"length": {"from": 12, "to": 20, "steps": 7}, "inputs.step.half_width": {"from": 0.1, "to": 1, "steps": 6}},
        {"film": [6, 7, 8, 9, 10, 11], "inputs.film.cov": {"from": 0.001, "to": 0.1, "steps": 6, "spacing": "log"}},
        {"inputs.film.std": np.linspace(0, 1, 33)},
    ],
)
def test_many_designs_at_once_equal_each_alone(axes):
    study = vm.load_study("step_bearing.scatter", strategy="taylor").replace(correlation={("film", "step"): 0.4})
    found = pickle.loads(pickle.dumps(vm.sweep(study, axes)))
    stds = found.array("load_coefficient", "std").ravel()
    for index in range(0, len(found.points), 5):
        point = found.points[index]
        ours, alone = point.result["load_coefficient"], study.with_values(point.values).run()["load_coefficient"]
        assert (ours.mean, ours.std, stds[index]) == pytest.approx((alone.mean, alone.std, alone.std), rel=1e-12)
        assert (ours.failure_probability, ours.meets) == (pytest.approx(alone.failure_probability), alone.meets)


def test_a_constant_that_a_function_reduces_is_not_mixed_between_designs():
    study = vm.Study(lambda x, c: x * np.max([c, c]), {"x": vm.Normal(1, 0.1), "c": 1.0}, strategy="taylor")
    values = np.linspace(1, 2, 50)
    assert vm.sweep(study, {"c": values}).array("y") == pytest.approx(values)


@pytest.mark.parametrize("limit", [vm.Limit(max_std=1), vm.Limit(max=2, reliability=stats.norm.cdf(2))])
def test_the_tolerance_chart_of_a_stack_is_an_ellipse(limit):
    spreads = {"from": 0.05, "to": 1.2, "steps": 5}
    found = vm.sweep(stack(require={"y": limit}), {"inputs.a.std": spreads, "inputs.b.std": spreads})
    (curve,) = found.boundary
    assert len(curve) >= 5
    assert [math.hypot(a, 2 * b) for a, b in curve] == pytest.approx([1] * len(curve), abs=1e-3)
    assert list(curve) == sorted(curve)


def test_a_failed_point_is_reported_and_the_rest_go_on():
    found = vm.sweep(vm.Study(lambda x: np.log(x), {"x": vm.Normal(1, 0.1)}), {"x": [-1, 1]}, strategy="taylor")
    assert [point.result is None for point in found.points] == [True, False]
    assert "x = -1" in found.warnings[0].message


def test_a_nomogram(cli, tmp_path):
    (tmp_path / "bar.toml").write_text(
        """
        inputs = { load = { dist = "normal", mean = 10, cov = 0.1 }, area = 1 }
        formulas = { stress = "load / area" }
        require = { stress = { max = 100, reliability = 0.99 } }
        size = { vary = "area", between = [0.01, 10] }
        sweep = { load = [10, 20, 40] }
        """
    )
    shown = cli("size", tmp_path / "bar.toml", "--strategy", "taylor", "--json").json
    per_load = (1 + 0.1 * stats.norm.ppf(0.99)) / 100
    assert [each["value"] for each in shown["points"]] == pytest.approx(
        [per_load * load for load in (10, 20, 40)], rel=1e-3
    )
    assert shown["value"] == pytest.approx(10 * per_load, rel=1e-3)
    assert "0.2465" in cli("size", tmp_path / "bar.toml", "--strategy", "taylor").out


def test_csv_keeps_text_as_text():
    study = vm.Study(lambda x: {"=cmd()": x}, {"x": vm.Normal(0, 1)}, strategy="taylor")
    rows = list(csv.DictReader(io.StringIO(vm.sweep(study, {"x": [-1.5, 2]}).to_csv())))
    assert [float(row["'=cmd().mean"]) for row in rows] == [-1.5, 2]


@pytest.mark.parametrize(
    ("axes", "words"),
    [
        ({}, "0 keys"),
        ({"a": [1], "b": [1], "inputs.a.std": [1]}, "3 keys"),
        ({"c": [1]}, "unknown input"),
        ({"a": []}, "no values"),
        ({"a": {"from": 1, "to": 2}}, "no steps"),
        ({"a": {"from": 1, "to": 2, "steps": 1e9}}, "limit"),
        ({"inputs.a.std": [1, -1]}, "std is -1"),
        ({"inputs.a.sdt": [1]}, "Did you mean 'std'"),
    ],
)
def test_mistakes(axes, words):
    with pytest.raises(vm.InputError, match=words):
        vm.sweep(stack(), axes)


def test_the_terminal_gives_one_verdict_for_several_requirements(cli, tmp_path):
    (tmp_path / "two.toml").write_text(
        """
        inputs = { x = "0 ± 3" }
        formulas = { low = "x", high = "x" }
        require = { low = { min = -4, reliability = 0.99 }, high = { max = 4, reliability = 0.99 } }
        sweep = { x = [-3, 0, 3] }
        """
    )
    shown = cli("sweep", tmp_path / "two.toml", "--strategy", "taylor").out
    rows = [line.split() for line in shown.partition("All requirements together")[2].splitlines()[3:6]]
    assert rows == [
        ["-3", "15.9", "%", "NOT", "met", "low"],
        ["0", f"{2 * stats.norm.sf(4):.2e}".replace("e-0", "e-"), "met"],
        ["3", "15.9", "%", "NOT", "met", "high"],
    ]


@pytest.mark.parametrize("hubs", [[27.6, 28.5, 27.7], [28.5, 27.6, 27.7]])
def test_a_loop_that_does_not_close_is_one_failed_point(hubs):
    study = vm.Study(
        inputs={"a": "27.645 ± 0.05", "c": 11.43, "e": 50.8},
        unknowns={"phi": {"guess": 0.12}},
        equations={"along": "a + c = (e - c) * cos(phi)"},
        strategy="taylor",
    )
    found = vm.sweep(study, {"a": hubs})
    expected = [np.nan if hub > 28 else np.arccos((hub + 11.43) / 39.37) for hub in hubs]
    assert found.array("phi") == pytest.approx(expected, nan_ok=True)
    assert "no solution" in found.points[hubs.index(28.5)].error
    assert "point-failed" in [each.code for each in found.warnings]
