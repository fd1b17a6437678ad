"""Rare branches: every figure is held against every evaluated point, and against the others."""

import math

import attrs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import varimech as vm
from reliability_checks import codes

STANDARD = vm.Normal(0, 1)


def slipping(torque, friction):
    """The torque, and a shock of 20 in the units that slip. A plain `if` keeps arrays out."""
    return torque + (20 if friction < -2.9 else 0)


SLIPS = stats.norm.sf(2.9)
SLIP_STD = math.sqrt(1 + 400 * SLIPS * (1 - SLIPS))  # closed form: the two terms are independent


def slip_study(**limit):
    inputs = {"torque": STANDARD, "friction": STANDARD}
    return vm.Study(slipping, inputs, require={"slipping": limit} if limit else {})


def near(value, interval, truth):
    """Within about four standard errors."""
    return abs(value - truth) <= interval[1] - interval[0]


@pytest.mark.parametrize("limit", [{}, {"max": 10}, {"min": -3}, {"min": 0}], ids=str)
@pytest.mark.parametrize("strategy", [vm.Auto(), vm.Auto(seed=1, budget=5000), vm.PolynomialChaos()], ids=repr)
def test_a_rare_jump_is_in_the_moments_wherever_the_limit_lies(limit, strategy):
    found = slip_study(**limit).run(strategy)["slipping"]
    assert found.std == pytest.approx(SLIP_STD, rel=0.05)
    assert near(found.std, found.std_interval, SLIP_STD)
    assert near(found.mean, found.mean_interval, 20 * SLIPS)
    assert (found.total or {"friction": 1})["friction"] > 0.2  # truly 0.43, and 0 by a fit that misses the jump


def test_a_std_that_only_the_branch_breaks_is_not_met_and_the_quantile_agrees():
    result = slip_study(max=10, reliability=0.99, max_std=1.15).run()
    found = result["slipping"]
    assert result.meets is False
    assert near(found.failure_probability, found.failure_interval, SLIPS)
    assert found.quantiles[0.99865] == pytest.approx(20 + stats.norm.isf(0.00135 / SLIPS), abs=0.5)


@pytest.mark.parametrize("seed", range(8))
def test_a_branch_that_the_budget_cannot_weigh_is_right_or_withholds_the_verdict(seed):
    result = slip_study(min=-3, max_std=1.15).run(vm.Auto(seed=seed, budget=1000))
    found = result["slipping"]
    assert result.meets is not True
    assert near(found.std, found.std_interval, SLIP_STD) or "std" in found.unreliable


def test_a_smooth_costly_model_is_still_settled_by_its_fit():
    inputs = {"a": vm.Normal(0, 0.3), "b": vm.LogNormal(2, 0.4)}
    result = vm.Study(lambda a, b: math.exp(a) * b, inputs).run()
    assert (result.evaluations, result.warnings) == (320, ())
    assert result["y"].mean == pytest.approx(2 * math.exp(0.045), rel=1e-3)


def test_a_pole_that_no_unit_reaches_raises_no_doubt():
    inputs = {"force": vm.Normal(10, 2), "depth": vm.Normal(1, 0.12)}
    assert vm.Study(inputs=inputs, formulas={"y": "force / depth**2"}).run().warnings == ()


@pytest.mark.parametrize("strategy", [vm.Auto(budget=300, surrogate=False), vm.PolynomialChaos()], ids=repr)
def test_an_exact_fit_leaves_its_intervals_open(strategy):
    found = vm.Study(lambda a, b: float(a) + b, {"a": STANDARD, "b": STANDARD}).run(strategy)["y"]
    assert found.std == pytest.approx(math.sqrt(2))
    for low, high in found.mean_interval, found.std_interval:
        assert 1e-3 < high - low < 0.03


@pytest.mark.parametrize("strategy", [vm.MonteCarlo(samples=200), vm.PolynomialChaos(samples=50)], ids=repr)
def test_samples_that_are_all_alike_are_exact_only_for_a_constant(strategy):
    formulas = {"rare": "where(x > 5, 1e4, 0)", "fixed": "2 * c"}
    study = vm.Study(
        inputs={"x": STANDARD, "c": 1}, formulas=formulas, require={key: {"max_std": 1} for key in formulas}
    )
    result = study.run(strategy)
    assert (result["rare"].std, result["rare"].std_interval[1] > 0, result["rare"].meets) == (
        0,
        True,
        None,
    )  # truly 5.4
    assert (result["fixed"].std_interval, result["fixed"].meets) == ((0, 0), True)
    assert [(each.code, each.output) for each in result.warnings] == [("no-variation", "rare")]


def test_chaos_confirms_a_tail_that_wide_runs_bear_out_and_no_other():
    def run(formula):
        require = {"y": {"max": 4.5, "reliability": 0.9999}}
        return vm.Study(inputs={"a": STANDARD, "b": STANDARD}, formulas={"y": formula}, require=require).run("chaos")

    assert (run("a + 0*b").meets, run("a + 0*b").warnings) == (True, ())
    assert run("a + where(b > 3.2, 6, 0)").meets is not True  # 6.4e-4 fail


@attrs.frozen(kw_only=True)
class Given(vm.Strategy):
    name = "given"
    found: object = None

    def analyse(self, evaluator):
        return vm.Findings({"y": self.found})


def concluded(limit, **figures):
    study = vm.Study(inputs={"x": STANDARD}, formulas={"y": "x"}, require={"y": limit})
    return study.run(Given(found=vm.OutputResult(**figures)))


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.floats(-4, 4), st.floats(-6, -0.01), st.floats(0, 1), st.sampled_from(["min", "max"]))
def test_no_quantile_contradicts_the_failure_probability(limit, exponent, reach, side):
    quantiles, probability = {0.00135: -3.0, 0.5: 0.0, 0.99865: 3.0}, 10**exponent
    intervals = {level: (value - reach, value + reach) for level, value in quantiles.items()}
    result = concluded(
        {side: limit}, quantiles=quantiles, quantile_intervals=intervals, failure_probability=probability
    )
    for level, value in result["y"].quantiles.items():
        breaks, beyond = (value < limit, level) if side == "min" else (value > limit, 1 - level)
        assert probability >= beyond * 0.9999 if breaks else probability <= beyond * 1.0001


def test_a_std_too_small_for_the_failures_is_doubted():
    figures = {"mean": 0.0, "std": 1.0, "std_interval": (0.99, 1.01), "failure_probability": 0.01}
    result = concluded({"max": 20, "max_std": 1.1}, **figures, failure_interval=(0.009, 0.011))
    assert (codes(result), result.meets) == ({"rare-branch"}, None)
    assert result["y"].std_interval[1] > 20 * np.sqrt(0.009)  # Chebyshev's inequality
