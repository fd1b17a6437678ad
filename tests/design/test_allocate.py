"""Tolerance allocation, against closed forms and a general optimiser."""

import json
import math
import pickle
from statistics import NormalDist

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import varimech as vm
from twenty_inputs import chain

PHI, PPF = NormalDist().cdf, NormalDist().inv_cdf
SLOPES, COSTS = np.array([1, -2, 5]), np.array([1, 8, 2])
PRICES = dict(zip("abc", COSTS.tolist(), strict=True))


def of(formula, limit, **inputs):
    return vm.Study(inputs=inputs, formulas={"y": formula}, require={"y": limit})


def stack(limit):
    return of("a - 2 * b + 5 * c", limit, a="5 ± 0.3", b="5 ± 0.3", c="1 ± 0.3")


def stds(answer):
    return np.array([each.std for each in answer.tolerances.values()])


def codes(answer):
    return [each.code for each in answer.warnings]


def cheapest(std, exponent=1):
    """Lagrange's condition for a linear stack."""
    shape = (COSTS / SLOPES**2) ** (1 / (2 + exponent))
    return shape * std / np.linalg.norm(SLOPES * shape)


@pytest.mark.parametrize(
    ("strategy", "error"), [("taylor", 1e-5), ("form", 1e-3), ("auto", 0.02), (vm.MonteCarlo(samples=200_000), 0.03)]
)
def test_a_linear_stack_at_least_cost(strategy, error):
    answer = vm.allocate(stack({"max": 0.6, "reliability": PHI(2)}), cost=PRICES, strategy=strategy)
    assert stds(answer) == pytest.approx(cheapest(0.3), rel=error)
    assert answer.cost == pytest.approx((COSTS / (3 * stds(answer))).sum())
    assert (answer.meets, answer.limited_by) == (True, ("y",))


@pytest.mark.parametrize(("strategy", "error"), [("taylor", 1e-5), ("auto", 0.005)])
def test_a_std_under_another_exponent(strategy, error):
    answer = vm.allocate(stack({"max_std": 1e-4}), cost=PRICES, exponent=2, strategy=strategy)
    assert stds(answer) == pytest.approx(cheapest(1e-4, 2), rel=error)


def test_one_in_a_million_turns_from_too_few_samples_to_auto():
    strategy = vm.MonteCarlo(samples=1000)
    answer = vm.allocate(stack({"min": -1, "max": 1, "reliability": 1 - 1e-6}), cost=PRICES, strategy=strategy)
    assert stds(answer) == pytest.approx(cheapest(1 / PPF(1 - 5e-7)), rel=0.02)
    assert (answer.meets, answer.strategy) == (True, "auto")


def test_worst_case_adds_the_fields():
    answer = vm.allocate(stack({"min": -1, "max": 2}), cost=PRICES, strategy="worst-case")
    shape = np.sqrt(COSTS / abs(SLOPES))
    assert 3 * stds(answer) == pytest.approx(shape / (abs(SLOPES) @ shape), rel=1e-3)
    assert answer.meets is True


def test_the_bearing_is_scaled_as_in_the_paper(cli):
    shown = cli("allocate", "step_bearing.tolerances", "--json", "--check")
    found = shown.json["tolerances"]
    assert [found[name]["std"] for name in ("film", "step", "land")] == pytest.approx([0.1, 0.05, 0.1], rel=1e-4)
    assert [found[name]["half_width"] for name in ("film", "land")] == pytest.approx([0.1732, 0.3], rel=1e-3)
    assert shown.json["verified"]["outputs"]["load_coefficient"]["std"] == pytest.approx(0.00623, rel=0.002)
    assert (shown.status, found["land"]["grade"]) == (0, "IT15")  # 580 µm over 6 to 10 mm
    assert "±0.173" in cli("allocate", "step_bearing.tolerances").out


@pytest.mark.parametrize("strategy", ["taylor", "second-order", "auto"])
def test_an_input_with_zero_slope_gets_a_finite_right_tolerance(strategy):
    answer = vm.allocate(of("a + b**2", {"max_std": 0.1}, a="0 ± 1", b="0 ± 1"), strategy=strategy)
    # The variance is a² + 2b⁴ in the two stds.
    b = optimize.minimize_scalar(lambda b: 1 / b + (0.01 - 2 * b**4) ** -0.5, bounds=(0.01, 0.26)).x
    assert stds(answer) == pytest.approx([math.sqrt(0.01 - 2 * b**4), b], rel=0.01)
    assert ("strategy-changed" in codes(answer), answer.meets) == (strategy == "taylor", True)


@pytest.mark.parametrize("strategy", ["taylor", "form"])
def test_zero_slope_against_a_reliability(strategy):
    answer = vm.allocate(of("1 - b**2", {"min": 0.75, "reliability": 0.9973}, b="0 ± 0.1"), strategy=strategy)
    assert answer.tolerances["b"].half_width == pytest.approx(0.5, rel=0.005)


def test_inputs_that_act_only_together():
    answer = vm.allocate(of("a * b + c", {"max_std": 1}, a="0 ± 1", b="0 ± 1", c="0 ± 1"), strategy="taylor")
    # The variance is a²b² + c², and a = b by symmetry.
    a = optimize.minimize_scalar(lambda a: 2 / a + (1 - a**4) ** -0.5, bounds=(0.1, 0.99)).x
    assert stds(answer) == pytest.approx([a, a, math.sqrt(1 - a**4)], rel=0.02)


@settings(max_examples=4)
@given(seed=st.integers(0, 1000))
def test_several_outputs_and_bounds_agree_with_a_general_optimiser(seed):
    rng = np.random.default_rng(seed)
    slopes, prices, names = rng.uniform(0.1, 3, (3, 4)) ** 2, rng.uniform(1, 9, 4), "abcd"
    study = vm.Study(
        inputs=dict.fromkeys(names, "1 ± 0.1"),
        formulas={
            f"y{j}": " + ".join(f"{s} * {n}" for s, n in zip(row, names, strict=True)) for j, row in enumerate(slopes)
        },
        require={f"y{j}": {"max_std": 1} for j in range(3)},
    )
    bounds = {"a": [0.25, 9], "b": {"max": 0.2}}
    answer = vm.allocate(study, cost=dict(zip(names, prices, strict=True)), bounds=bounds, strategy="taylor")
    truth = optimize.minimize(
        lambda z: np.log(prices @ np.exp(-z) / 3),
        np.full(4, -3.0),
        bounds=[np.log([0.25 / 3, 3]), (None, math.log(0.2 / 3)), (None, None), (None, None)],
        constraints={"type": "ineq", "fun": lambda z: 1 - slopes**2 @ np.exp(2 * z)},
        tol=1e-12,
    )
    assert answer.cost == pytest.approx(math.exp(truth.fun), rel=1e-4)
    assert not codes(answer)


def test_twenty_inputs_converge_and_pass_their_own_check():
    study = chain(vm.Auto(accuracy=0.15, std_accuracy=0.01, shares=False))
    answer = vm.allocate(study)
    assert (answer.meets, codes(answer)) == (True, [])
    assert answer.cost < 0.9 * answer.cost_before
    assert set(answer.limited_by) <= {"miss", "reach"}
    plain = answer.study.run(vm.MonteCarlo(samples=100_000, seed=9))
    assert plain["reach"].failure_interval[0] < 1e-3
    assert plain["miss"].failure_interval[0] < 1e-4
    assert plain["y"].std_interval[0] < 0.3


def test_every_law_is_kept_and_gives_its_own_field():
    inputs = {"a": "20 H7", "b": vm.Uniform(1, 2), "c": vm.LogNormal(1, 0.5), "d": {"tolerance": "1 ± 1", "sigmas": 4}}

    def total(a, b, c, d):
        return a + b + c + d

    study = vm.Study(total, inputs, require={"total": {"max_std": 0.5}})
    answer = vm.allocate(study, bounds={"a": ["1 um", "17 um"], "c": [0, 0.4]}, strategy="taylor")
    a, b, c, d = answer.tolerances.values()
    assert [each.law for each in (a, b, c, d)] == ["normal", "uniform", "lognormal", "normal"]
    assert (a.mean, a.half_width, a.grade, a.held_by) == (
        pytest.approx(20.0105),
        pytest.approx(0.017),
        "IT8",
        "upper bound",
    )
    assert (b.half_width, d.half_width) == pytest.approx((math.sqrt(3) * b.std, 4 * d.std))
    log_std = math.sqrt(math.log1p(c.std**2))
    assert np.ptp(stats.lognorm(log_std, scale=math.exp(-(log_std**2) / 2)).ppf([PHI(-3), PHI(3)])) == pytest.approx(
        0.8
    )
    assert answer.study.run("taylor")["total"].std == pytest.approx(0.5)


def test_uniform_inputs_fill_the_limits_at_a_high_reliability():
    study = of("a + b", {"min": -1, "max": 1, "reliability": 0.99}, a=vm.Uniform(-0.1, 0.1), b=vm.Uniform(-0.01, 0.01))
    answer = vm.allocate(study)
    # Two equal fields ±h make a triangle, with (1 − 1/2h)² beyond ±1.
    assert [each.half_width for each in answer.tolerances.values()] == pytest.approx([0.5 / 0.9] * 2, rel=0.02)


def test_correlated_inputs():
    study = of("a + b", {"max_std": 1}, a="0 ± 1", b="0 ± 0.1").replace(correlation={("a", "b"): 0.5})
    assert stds(vm.allocate(study, strategy="taylor")) == pytest.approx([3**-0.5] * 2, rel=1e-3)


def test_undefined_samples_limit_a_tolerance():
    answer = vm.allocate(of("sqrt(a) + b", {"max": 9, "reliability": 0.999}, a="1 ± 0.1", b="0 ± 0.1"))

    def cost(a):
        rest = 0.001 - PHI(-1 / a)
        return 1 / (3 * a) + PPF(1 - rest) / 24  # The root's own scatter is small beside that of b.

    assert answer.cost == pytest.approx(optimize.minimize_scalar(cost, bounds=(0.1, 0.3235)).fun, rel=0.02)
    assert answer.meets is True


@pytest.mark.parametrize(("strategy", "error"), [("taylor", 1e-5), (vm.Auto(budget=10_000), 0.03)])
def test_a_service_time_splits_the_field(strategy, error):
    study = of("a + b", {"max": 2.5, "reliability": PHI(3)}, a="0 ± 0.1", b="0 ± 0.3")
    answer = vm.allocate(study, at=1000, drift={"a": vm.Normal(0.001, 0.0003)}, strategy=strategy)
    a, b = answer.tolerances.values()
    assert (a.std, b.std) == pytest.approx([math.sqrt((0.25 - 0.09) / 2)] * 2, rel=error)
    assert (a.wear_shift, a.service_upper) == pytest.approx((1, 1 + 3 * math.hypot(a.std, 0.3)))
    assert 2 * a.half_width + a.wear_reserve == pytest.approx(a.service_upper - a.lower)
    assert (b.wear_reserve, answer.meets) == (None, True)


@pytest.mark.parametrize("strategy", ["taylor", "auto"])
def test_requirements_out_of_reach(strategy):
    tight = vm.allocate(stack({"max_std": 0.01}), bounds={"c": [0.03, 1]}, strategy=strategy)
    assert (tight.tolerances, tight.cost, tight.meets, codes(tight)[0]) == (None, None, False, "out-of-reach")
    assert (tight.best["c"].held_by, tight.after["y"].std) == ("lower bound", pytest.approx(0.05, rel=0.01))
    off_centre = vm.allocate(stack({"min": 1, "reliability": 0.99}), strategy=strategy)
    assert (off_centre.tolerances, off_centre.meets) == (None, False)


def test_inputs_that_need_no_limit():
    idle = vm.allocate(of("a", {"max_std": 0.1}, a="1 ± 1", b="1 ± 1"), strategy="taylor")
    assert (stds(idle), idle.tolerances["b"].held_by) == (pytest.approx([0.1, 1 / 3]), "nothing")
    assert (codes(idle), idle.strategy) == (["no-limit"], "taylor")
    bounded = vm.allocate(of("a + 0.01 * tanh(b)", {"max_std": 0.1}, a="1 ± 1", b="0 ± 1"))
    assert bounded.tolerances["a"].std == pytest.approx(math.sqrt(0.01 - 1e-4), rel=0.002)
    assert (bounded.tolerances["b"].held_by, codes(bounded)) == ("nothing", ["no-limit"])


def test_fresh_samples_expose_a_finder_that_was_too_optimistic(cli):
    changes = ("--set", "require.load_coefficient.max_std=0.0623")
    shown = cli("allocate", "step_bearing.tolerances", *changes, "--check")
    assert (shown.status, "taylor was too optimistic" in shown.out) == (3, True)


def test_the_answer_pickles_and_is_strict_json():
    answer = vm.allocate(stack({"max_std": 0.1}), method="scale", strategy="taylor")
    assert pickle.loads(pickle.dumps(answer)) == answer
    assert json.loads(answer.to_json())["factor"] == pytest.approx(1 / np.linalg.norm(SLOPES))
    assert answer.to_csv().startswith("input,std,half_width")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"vary": ["aa"]}, "allocate.vary.*'a'"),
        ({"vary": []}, "list the inputs"),
        ({"method": "least_cost"}, "'least-cost'"),
        ({"cost": {"a": -1}}, "allocate.cost.a is -1"),
        ({"vary": ["a"], "cost": {"b": 1}}, "not varied"),
        ({"bounds": {"a": [2, 1]}}, "allocate.bounds.a.*lower first"),
        ({"bounds": {"a": 2}}, "no range"),
        ({"exponent": 0}, "exponent is 0"),
        ({"strategy": "worst-case"}, "gives no std"),
    ],
)
def test_mistakes_are_named(change, words):
    with pytest.raises(vm.InputError, match=words):
        vm.allocate(stack({"max_std": 0.1}), **change)


def test_the_words_say_how_near_to_its_target_the_check_came(cli):
    fresh = cli("allocate", "step_bearing.tolerances", "--json").json["verified"]["outputs"]["load_coefficient"]
    excess = 100 * (fresh["std_interval"][1] / 0.00623 - 1)
    shown = " ".join(cli("allocate", "step_bearing.tolerances").out.split())
    assert "confirm it" not in shown
    said = 100 * (float(shown.partition("at most ")[2].partition(" times")[0]) - 1)
    assert 0 < excess <= said < 1.1 * excess


def test_a_slope_that_vanishes_only_in_new_units_is_noticed():
    bowl = vm.Study(inputs={"x": "0 ± 3", "z": "0 ± 3"}, formulas={"y": "x^2 + z"}, require={"y": {"max_std": 2}})
    answer = vm.allocate(bowl, method="scale", at=1, drift={"x": 0.5}, strategy="taylor")
    assert answer.strategy == "auto"
