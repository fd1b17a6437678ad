"""Curves, against closed forms and a four-bar linkage solved by the cosine rule."""

import json
import math
import pickle
from statistics import NormalDist

import numpy as np
import pytest

import varimech as vm
from varimech.report.page.study_text import study_file

tail = NormalDist().cdf
TURN = {"angle": {"from": 0, "to": 345, "steps": 24, "unit": "deg"}}
RADIANS = np.radians(np.arange(0, 360, 15))
SAMPLING = ["auto", vm.MonteCarlo(samples=50_000), "importance", "subset"]


def rocker(angle, frame=100.0, crank=40.0, coupler=120.0, rocker=80.0):
    diagonal = crank * np.exp(1j * np.radians(angle)) - frame
    with np.errstate(invalid="ignore"):
        opening = np.arccos((abs(diagonal) ** 2 + rocker**2 - coupler**2) / (2 * abs(diagonal) * rocker))
    return np.degrees(np.unwrap(np.angle(diagonal)) - opening)


def runout(**changes):
    """An eccentricity seen from all sides: N(0, 1) at every angle, and Rayleigh at its greatest."""
    given = {
        "inputs": {"x": vm.Normal(0, 1), "y": vm.Normal(0, 1)},
        "along": TURN,
        "formulas": {"r": "x * cos(angle) + y * sin(angle)"},
        "require": {"r": {"min": -3, "max": 3}},
    }
    return vm.Study(**{**given, **changes})


def outside_polygon(radius, sides=24):
    angles = (np.arange(2000) + 0.5) / 2000 * math.pi / sides
    return float(np.exp(-((radius / np.cos(angles)) ** 2) / 2).mean())


def beam(**changes):
    """Greatest in the middle, where its mean is `load` and its std 0.1; it cannot move at the ends."""
    given = {
        "inputs": {"load": vm.Normal(1, 0.06), "warp": vm.Normal(0, 0.08)},
        "along": {"x": {"from": 0, "to": 1, "steps": 9}},
        "formulas": {"sag": "(load + warp) * 4 * x * (1 - x)"},
        "require": {"sag": {"max": 1.3, "reliability": tail(3)}},
    }
    return vm.Study(**{**given, **changes})


def test_the_four_bar():
    """The std from the derivatives of the closed form; the probabilities from sampling it, the last ± 0.0046 %."""
    study = vm.load_study("basics.four_bar")
    result = study.run()
    curve = result.to_dict()["curves"]["error"]
    assert (curve["along"], curve["at"], curve["worst_at"]) == ("angle", list(range(0, 360, 10)), 0)
    assert np.argmax(curve["std"]) == 0
    assert curve["std"][0] == pytest.approx(0.0868509, rel=1e-3)
    assert curve["failure_probability_at"][0] == pytest.approx(0.003970, rel=0.04)
    assert curve["failure_probability"] == result["error"].failure_probability == pytest.approx(0.004187, rel=0.04)
    assert (result.meets, result.warnings) == (True, ())
    assert vm.Result.from_dict(json.loads(json.dumps(result.to_dict()))) == result
    linear = study.run("taylor")
    assert linear.curves["swing"].mean == pytest.approx(rocker(np.arange(0, 360, 10)), rel=1e-11)
    assert linear.curves["error"].std == pytest.approx(curve["std"], rel=3e-3)


@pytest.mark.parametrize(
    ("lengths", "guess", "at"),
    [
        ({}, 60, [0, 180, 350]),
        ({"frame": 30, "crank": 80, "coupler": 90, "rocker": 70}, -100, list(range(0, 721, 90))),  # turns fully
        ({"frame": 100, "crank": 70, "coupler": 60, "rocker": 70}, 120, list(range(0, 361, 5))),  # opens on the way
    ],
)
def test_a_loop_stays_on_its_branch_round_a_turn(lengths, guess, at):
    nominal = {"frame": 100, "crank": 40, "coupler": 120, "rocker": 80, **lengths}
    study = vm.Study(
        inputs=nominal,
        along={"angle": {"values": at, "unit": "deg"}},
        unknowns={"tilt": f"{guess - 45} deg", "swing": f"{guess} deg"},
        equations={
            "x": "crank * cos(angle) + coupler * cos(tilt) = frame + rocker * cos(swing)",
            "y": "crank * sin(angle) + coupler * sin(tilt) = rocker * sin(swing)",
        },
    )
    rng = np.random.default_rng(0)
    units = {name: value + rng.normal(0, 1.5, 30) for name, value in nominal.items()}
    found = study.response.evaluate({**units, "angle": 0})["swing"]
    expected = rocker(np.arange(721.0), **{name: each[:, None] for name, each in units.items()})[:, at]
    np.testing.assert_allclose(found, expected, atol=1e-7)


@pytest.mark.parametrize("strategy", [*SAMPLING, "taylor", "second-order", "form", "sorm", "chaos"], ids=str)
def test_failing_anywhere_is_more_than_failing_at_the_worst_place(strategy):
    result = runout().run(strategy)
    curve, truth = result.curves["r"], outside_polygon(3)
    low, high = curve.failure_interval or (0.995 * truth, 1.005 * truth)
    assert curve.failure_probability == pytest.approx(truth, abs=high - low)
    assert result.system.failure_probability == curve.failure_probability
    assert curve.failure_probability_at == pytest.approx([2 * tail(-3)] * 24, rel=0.35)
    assert np.mean(curve.failure_probability_at) == pytest.approx(2 * tail(-3), rel=0.15)
    if curve.std is not None:
        assert curve.std == pytest.approx([1] * 24, rel=0.015)


@pytest.mark.parametrize("strategy", ["auto", "taylor", "form"])
def test_rare_failures_random_limits_and_a_plain_output_beside_the_curve(strategy):
    require = {"sag": {"max": vm.Normal(1 + 5 * 0.125, 0.075)}, "other": {"min": -5}}
    inputs = {**beam().inputs, "z": vm.Normal(0, 1)}
    result = beam(inputs=inputs, formulas={**beam().formulas, "other": "z"}, require=require).run(strategy)
    curve = result.curves["sag"]
    assert (curve.worst_at, list(result.curves)) == (0.5, ["sag"])
    found = curve.failure_probability, curve.failure_probability_at[4], result["other"].failure_probability
    assert found == pytest.approx([tail(-5)] * 3, rel=0.06)
    assert curve.failure_probability_at[3] == pytest.approx(tail(-0.6875 / math.hypot(0.09375, 0.075)), rel=0.1)
    assert result.system.failure_probability == pytest.approx(2 * tail(-5), rel=0.06)
    assert {each.code for each in result.warnings} <= {"normal-tail"}


def test_the_worst_case_has_a_span_at_every_point():
    result = runout(require={"r": {"max": 4.2}}).run("worst-case")
    reach = 3 * (np.abs(np.cos(RADIANS)) + np.abs(np.sin(RADIANS)))
    assert result.curves["r"].high == pytest.approx(reach, rel=1e-4)
    assert result.curves["r"].low == pytest.approx(-reach, rel=1e-4)
    assert result["r"].range == pytest.approx((-reach.max(), reach.max()), rel=1e-4)
    assert (result.meets, result.curves["r"].worst_at, result["r"].details["highest_at"]["angle"] % 90) == (
        False,
        45,
        45,
    )


def test_a_limit_on_the_std_holds_where_the_std_is_greatest():
    changes = {"formulas": {"sag": "load * x + 9 * (1 - x)"}, "require": {"sag": {"max": 9.01, "max_std": 0.05}}}
    for strategy in ("auto", "taylor", "monte-carlo"):
        result = beam(**changes).run(strategy)
        assert (result["sag"].std, result.meets) == (pytest.approx(0.06, rel=0.01), False)


def test_a_unit_with_no_value_at_one_point_fails():
    study = beam(formulas={"sag": "sqrt(warp + 0.16 + abs(x - 0.25))"}, require={"sag": {"max": 9}})
    for strategy in ("auto", "monte-carlo"):
        found = study.run(strategy)["sag"]
        assert (found.failure_probability, found.undefined) == pytest.approx([tail(-2)] * 2, rel=0.07)


def shapes(points):
    t = np.linspace(0, 1, points)
    declared = {"inputs": {"a": "mm"}, "outputs": {"y": "mm"}}

    class Written(vm.Model):
        parameters, outputs = {"a": vm.Parameter(), "b": vm.Parameter()}, {"y": vm.Output()}

        def evaluate(self, values):
            return {"y": np.multiply.outer(values["a"], t) + np.asarray(values["b"])[..., None]}

    return {
        "broadcasts": lambda a, b: a * t + b,
        "one sample only": lambda a, b: (list if points > 4 else np.array)([float(a) * each + b for each in t]),
        "arrays only": lambda a, b: a[:, None] * t + b[:, None],
        "points first": lambda a, b: np.array([a * each + b for each in t]),
        "mixes samples": lambda a, b: np.max(a * t) * t + b,
        "with a number": lambda a, b: {"y": a * t + b, "sum": a + b, "t": t},
        "declared vectorised": vm.model(lambda a, b: np.outer(a, t) + np.outer(b, t**0), vectorized=True, **declared),
        "declared singly": vm.model(lambda a, b: a * t + b, vectorized=False, **declared),
        "class": Written(),
    }


@pytest.mark.parametrize("kind", shapes(2))
@pytest.mark.parametrize("points", [3, 5, 64])
def test_a_model_may_return_the_curve_even_with_as_many_points_as_samples(kind, points):
    study = vm.Study(shapes(points)[kind], {"a": vm.Normal(2, 0.3), "b": vm.Normal(1, 0.4)})
    t = np.linspace(0, 1, points)
    curve = study.run("taylor").curves["y"]
    assert (curve.along, curve.at) == ("index", tuple(range(points)))
    assert (curve.mean, curve.std) == (pytest.approx(2 * t + 1), pytest.approx(np.hypot(0.3 * t, 0.4)))
    a = np.arange(1.0, points + 1)
    np.testing.assert_allclose(study.response.evaluate({"a": a, "b": -a})["y"], np.outer(a, t - 1), atol=1e-12)
    if kind in ("broadcasts", "arrays only", "points first", "with a number", "class"):
        assert study.response.vectorized


def test_along_names_a_models_points_and_formulas_use_both():
    def profile(a, points=3):
        return a * np.linspace(0, 1, points)

    study = vm.Study(profile, {"a": "2 ± 0.3"}, along={"x": ["0 mm", 5, "1 cm"]}, formulas={"net": "profile + x"})
    curve = study.run("taylor").curves["net"]
    assert (curve.along, curve.along_unit, curve.at, curve.mean) == ("x", "mm", (0, 5, 10), pytest.approx((0, 6, 12)))
    assert len(vm.Study(profile, {"a": "2 ± 0.3"}).with_values({"points": 7}).run("taylor").curves["profile"].at) == 7
    with pytest.raises(vm.InputError, match="same points"):
        study.with_values({"points": 4})


@pytest.mark.parametrize("sine", [np.sin, math.sin])
@pytest.mark.parametrize("vectorized", [None, False])
def test_along_steps_a_models_input_in_the_models_unit(sine, vectorized):
    @vm.model(inputs={"angle": "rad"}, outputs={"lift": "mm", "mass": "kg"}, vectorized=vectorized)
    def cam(angle, height):
        return height * sine(angle), 2 * height

    study = vm.Study(cam, {"height": "5 ± 0.3", "angle": "10 deg"}, along={"angle": [90, 30, 0]})
    result = study.run("taylor")
    assert result.curves["lift"].at == pytest.approx((math.pi / 2, math.pi / 6, 0))
    assert result.curves["lift"].std == pytest.approx((0.1, 0.05, 0), abs=1e-9)
    assert result["mass"].mean == pytest.approx(10)
    assert ("mass" in result.curves) == (sine is math.sin or vectorized is False)


def test_a_model_that_measures_from_the_nominal_does_so_at_each_point():
    @vm.model(takes_nominal=True)
    def error(angle, height, nominal):
        return height * np.sin(angle) - nominal["height"] * np.sin(nominal["angle"])

    curve = vm.Study(error, {"height": "5 ± 0.3"}, along={"angle": [0, 1, 2]}).run("taylor").curves["error"]
    assert (curve.mean, curve.std) == (pytest.approx((0, 0, 0)), pytest.approx(0.1 * np.sin([0, 1, 2])))


@pytest.mark.parametrize("strategy", ["auto", "monte-carlo", "worst-case", "importance"])
def test_the_budget_holds_for_all_the_calls_of_a_slow_model(strategy):
    calls = []

    @vm.model(outputs={"y": None}, vectorized=False)
    def slow(a, x):
        calls.append(x)
        return a * x

    study = vm.Study(slow, {"a": "1 ± 0.3"}, along={"x": [1, 2, 3]}, require={"y": {"max": 3.6}})
    assert study.run(vm.get_strategy(strategy, budget=1500)).evaluations == len(calls) <= 1500
    with pytest.raises(vm.BudgetError, match="budget of 2 is too small"):
        study.run(vm.get_strategy(strategy, budget=2))


@pytest.mark.parametrize(("strategy", "close"), [("taylor", 2e-3), (vm.Auto(accuracy=0.05, shares=False), 0.04)])
def test_the_design_tasks_hold_a_limit_at_every_point(strategy, close):
    study = beam(strategy=strategy).with_values({"load": 0.9})
    assert vm.size(study, vary="load", between=(0.5, 1.5)).value == pytest.approx(1, rel=close / 3)
    life = vm.life(study, drift={"load": {"rate": 0.001}}, times=[0, 200])
    assert life.life == pytest.approx(100, rel=close)
    wider = vm.allocate(study, vary=["warp"])
    assert wider.study.inputs["warp"].std == pytest.approx(math.sqrt((0.4 / 3) ** 2 - 0.06**2), rel=close)


def test_least_cost_allocation_with_a_limit_on_the_std():
    study = runout(require={"r": {"max_std": 0.5}}, strategy=vm.MonteCarlo(samples=4096, sampler="sobol"))
    found = vm.allocate(study, vary=["x", "y"], method="least-cost").study
    assert [found.inputs[name].std for name in "xy"] == pytest.approx([0.5, 0.5], rel=0.03)


def test_sweeps_and_comparisons():
    study = beam(strategy="taylor")
    swept = vm.sweep(study, {"along.x.to": [0.25, 0.5], "load": np.linspace(0.9, 1, 16).tolist()})
    assert swept.to_rows()[-1]["sag.failure_probability"] == pytest.approx(tail(-3), rel=0.01)
    compared = vm.compare(study, strategies=["taylor", "form"])
    assert [each["sag"].failure_probability for each in compared.results] == pytest.approx([tail(-3)] * 2, rel=0.01)


def test_the_axis_survives_every_way_of_copying_a_study(tmp_path):
    study = runout(strategy="taylor", inputs={"x": "0 ± 3", "y": "0 ± 2"})
    (tmp_path / "again.toml").write_text(study_file(study, {}), encoding="utf-8")
    copies = [pickle.loads(pickle.dumps(study)), study.replace(title="x"), vm.load_study(tmp_path / "again.toml")]
    assert [each.run().curves for each in copies] == [study.run().curves] * 3
    fewer = vm.load_study(tmp_path / "again.toml", values={"along.angle.steps": 2})
    assert fewer.run().curves["r"].at == (0, 345)


def test_the_terminal_and_the_figures_show_a_curve(cli):
    assert "angle = 0 deg" in cli("run", "basics.four_bar", "--strategy", "taylor").out
    study = beam()
    assert {"band.sag", "std.sag", "failures.sag"} <= vm.figures(study.run("taylor"), study).keys()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda: beam(along={"load": [1, 2]}), "along.load: the input load has scatter"),
        (lambda: beam(along={"x": [1], "y": [2]}), "a curve runs along one"),
        (lambda: beam(along={"x": {"from": 0, "to": 1}}), "along.x: .* does not say which points"),
        (lambda: beam(along={"x": [1, 1]}), "a point twice"),
        (lambda: beam(along={"x": []}), "no points"),
        (lambda: beam(formulas={"sag": "load + warp"}), "along.x: no output depends on it"),
        (lambda: beam().with_values({"x": 0.5}), r"x takes its values from \[along\]"),
        (lambda: vm.life(beam(), drift={"x": {"rate": 1}}, times=[0, 1]), r"x takes its values from \[along\]"),
        (lambda: vm.Study(lambda a, x: a * x * np.ones(3), {"a": 1}, along={"x": [1, 2]}), "surface"),
        (lambda: vm.Study(lambda a: np.ones(3 if a > 0.5 else 4), {"a": "1 ± 1"}).run(), "return 3 numbers"),
    ],
)
def test_refusals_name_what_is_wrong(change, words):
    with pytest.raises(vm.InputError, match=words):
        change()


class Claims(vm.Strategy):
    """It answers without looking, as a strategy that missed the failures would."""

    name, interval = "claims", None

    def analyse(self, evaluator):
        found = vm.OutputResult(failure_probability=1e-9, failure_interval=self.interval)
        return vm.Findings(dict.fromkeys(evaluator.problem.limited, found))


class ClaimsToSample(Claims):
    interval = (0, 2e-9)


def test_a_strangers_strategy_is_not_believed_blindly():
    with pytest.raises(vm.AnalysisError, match="claims does not sample"):
        beam().run(Claims())
    result = beam().run(ClaimsToSample())
    assert (result.meets, [each.code for each in result.warnings]) == (None, ["unreliable-tail"])


def test_a_point_that_cannot_move_casts_no_doubt_on_the_verdict():
    study = beam(require={"sag": {"max": 1.3, "reliability": 0.99}})
    assert (study.run("form").meets, study.run("form").warnings) == (True, ())


def test_a_declared_models_curve_is_found_by_any_task():
    def study():
        model = vm.model(lambda a: a * np.linspace(0, 1, 6), outputs={"y": None}, vectorized=True)
        return vm.Study(model, {"a": "1 ± 0.3"}, require={"y": {"max": 1.4, "reliability": tail(3)}}, strategy="taylor")

    assert vm.life(study(), drift={"a": {"rate": 0.001}}, times=[0, 200]).life == pytest.approx(100, rel=1e-4)
    assert vm.allocate(study(), vary=["a"]).study.inputs["a"].std == pytest.approx(0.4 / 3, rel=1e-4)


def test_kriging_holds_a_curve_to_two_limits():
    from varimech.strategies.kriging.strategy import Kriging

    found = beam(require={"sag": {"min": 0.75, "max": 1.25}}, along={"x": [0.5, 0.75]}).with_values({"load": 1.1})
    result = found.run(Kriging())
    assert result["sag"].failure_probability == pytest.approx(tail(-1) + tail(-1.5), rel=0.03)
