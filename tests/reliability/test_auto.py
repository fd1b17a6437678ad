"""The default strategy's moments, quantiles and shares against closed forms, and how it spends its evaluations."""

import math

import numpy as np
import pytest
from scipy import stats

import varimech as vm
from hard_cases import tail
from published_cases import MOMENTS, SOBOL, normal, standard, uniform
from reliability_checks import assert_near, codes, margin_study
from varimech.numerics.intervals import binomial_interval
from varimech.numerics.tails.importance_sampling import Estimate
from varimech.strategies.auto.failures import best_of


def run(inputs, formula, correlation=None, **settings):
    return vm.Study(inputs=inputs, formulas={"y": formula}, correlation=correlation or {}).run(vm.Auto(**settings))


def half(interval):
    return (interval[1] - interval[0]) / 2


@pytest.mark.parametrize("case", MOMENTS.values(), ids=MOMENTS)
def test_published_moments(case):
    result = run(case.inputs, case.formula, case.correlation, shares=False)
    found, std = result["y"], case.expected["std"]
    assert found.mean == pytest.approx(case.expected["mean"], abs=2 * half(found.mean_interval) + 1e-5 * std)
    assert found.std == pytest.approx(std, abs=2 * half(found.std_interval) + 1e-5 * std)
    assert half(found.std_interval) <= 0.001 * found.std
    assert not result.warnings


def test_the_bearing_to_a_hundredth_of_a_per_cent():
    """Dadaev's first case, whose true figures are by quadrature. Random points would need 5e8 evaluations."""
    result = vm.load_study("step_bearing.scatter").run(vm.Auto(std_accuracy=1e-4, shares=False))
    found = result["load_coefficient"]
    assert found.std == pytest.approx(0.069351, rel=2e-4)
    assert found.failure_probability == pytest.approx(0.00334, rel=0.04)
    assert found.meets is False
    assert result.evaluations < 10**6


def test_quantiles_of_a_lognormal():
    found = run(standard(3), "exp((x1 + x2 + x3) / 3)")["y"]
    for level, value in found.quantiles.items():
        truth = stats.lognorm(1 / math.sqrt(3)).ppf(level)
        assert value == pytest.approx(truth, abs=half(found.quantile_intervals[level]))
        assert value == pytest.approx(truth, rel=0.02)


@pytest.mark.parametrize("budget", [150, 3000])
def test_small_samples_of_a_long_tail_have_honest_intervals(budget):
    truth = math.sqrt(math.e * (math.e - 1))
    found = [run(standard(1), "exp(x1)", budget=budget, seed=seed, shares=False)["y"] for seed in range(15)]
    assert sum(each.std_interval[0] <= truth <= each.std_interval[1] for each in found) >= 12


@pytest.mark.parametrize("case", SOBOL.values(), ids=SOBOL)
def test_total_indices_from_300_evaluations(case):
    result = run(case.inputs, case.formula, budget=300)
    assert result.evaluations <= 300
    assert result["y"].total == pytest.approx(case.expected["total"], abs=0.01)
    assert result["y"].std == pytest.approx(case.expected["std"], rel=0.01)
    assert len(result["y"].quantiles) == 3


def test_shares_of_a_jump_are_sampled():
    found = run(standard(2), "where(x1 > 0, 1, -1) + 0.5 * x2")["y"]
    assert found.first_order == pytest.approx({"x1": 0.8, "x2": 0.2}, abs=0.02)


def test_a_large_mean_does_not_swamp_the_shares():
    found = run({"a": uniform(0, 1), "b": uniform(0, 1)}, "1e6 + a + 2 * b")["y"]
    assert found.first_order == pytest.approx({"a": 0.2, "b": 0.8}, abs=1e-6)
    assert found.std == pytest.approx(math.sqrt(5 / 12), rel=2e-3)


def test_many_inputs():
    found = run(standard(225), "+".join(standard(225)), budget=1024)["y"]
    assert found.std == pytest.approx(15, rel=1e-6)
    assert list(found.total.values()) == pytest.approx([1 / 225] * 225, rel=1e-6)


def test_shares_under_correlation_are_named():
    """Var E[Y|X₁] is 1.5² and E Var[Y|X₂] is 0.75, of a variance of 3."""
    result = run(standard(2), "x1 + x2", {("x1", "x2"): 0.5})
    assert result["y"].std ** 2 == pytest.approx(3, rel=4e-3)
    assert result["y"].shares == "kucherenko"
    assert result["y"].first_order["x1"] == pytest.approx(0.75, abs=0.02)
    assert result["y"].total["x1"] == pytest.approx(0.25, abs=0.02)
    assert "Kucherenko" in result.details["method"]


@pytest.mark.parametrize(("formula", "value"), [("7.3 + 0 * x", 7.3), ("3 * x / x", 3)])
def test_a_constant_output_has_no_shares(formula, value):
    result = run({"x": normal(5, 1)}, formula)
    assert (result["y"].mean, result["y"].std, result["y"].total) == (pytest.approx(value), 0, None)
    assert not result.warnings


def test_failed_runs_leave_no_shares():
    result = run(standard(2), "sqrt(x2 - x1)")
    assert result["y"].undefined == pytest.approx(0.5, abs=0.005)
    assert result["y"].total is None
    assert "undefined-samples" in codes(result)


def test_a_response_without_a_variance_is_flagged():
    assert "heavy-tails" in codes(run(standard(2), "x1 / x2", shares=False))


def test_a_function_that_takes_no_arrays_gets_few_evaluations():
    def g(x):
        return 3 - x if x > 0 else 3 - x / 2

    result = vm.Study(g, inputs={"x": normal(0, 1)}, require={"g": vm.Limit(min=0)}).run()
    assert_near(result["g"], 0.0013499, within=0.05)
    assert result.evaluations < 10_000


def test_a_model_that_raises_far_out_still_gets_an_answer():
    def g(x):
        if np.any(np.abs(x) > 7):
            raise IndexError("off the table")
        return 2.5 - x

    result = vm.Study(g, inputs={"x": normal(0, 1)}, require={"g": vm.Limit(min=0)}).run()
    assert_near(result["g"], tail(2.5), within=0.1)
    assert "search-failed" in codes(result)


def test_a_very_safe_requirement_stops_early():
    study = vm.Study(
        inputs=standard(3), formulas={"y": "x1+x2+x3"}, require={"y": vm.Limit(max=100, reliability=1 - 1e-9)}
    )
    result = study.run(vm.Auto(budget=20_000, std_accuracy=0.05))
    assert (result["y"].failure_interval, result.meets, result.warnings) == ((0, 1e-15), True, ())
    assert result.evaluations < 10_000


def test_an_output_that_never_varies_is_sampled_until_its_requirement_is_decided():
    study = vm.Study(inputs=standard(1), formulas={"y": "1 + 0*x1"}, require={"y": vm.Limit(min=0, reliability=0.9999)})
    assert study.run().meets is True


def test_the_accuracy_is_reached_or_a_warning_says_not():
    study = margin_study(standard(2), "4 - x1 + 0.1 * x2**2")
    reached = study.run(vm.Auto(accuracy=0.004, shares=False))
    assert half(reached["g"].failure_interval) <= 0.004 * reached["g"].failure_probability
    assert not reached.warnings
    assert "budget" in codes(study.run(vm.Auto(accuracy=0.004, budget=3000, shares=False)))
    assert "budget" in codes(run(standard(2), "abs(x1 + x2)", std_accuracy=1e-5, budget=3000))


@pytest.mark.parametrize("setting", [{"accuracy": 5}, {"accuracy": "1 %"}, {"std_accuracy": 0}, {"shares": "no"}])
def test_bad_settings_are_named(setting):
    with pytest.raises(vm.InputError, match=next(iter(setting))):
        vm.Auto(**setting)


def test_one_lucky_failure_does_not_overrule_a_search_with_doubts():
    lucky, many = Estimate(1 / 1024, binomial_interval(1, 1024)), Estimate(40 / 1024, binomial_interval(40, 1024))
    rare = Estimate(3.9e-5, (3.8e-5, 4e-5), "the search was cut short")
    common = Estimate(0.04, (0.039, 0.041), "the search was cut short")
    assert best_of([lucky, lucky], [rare, rare]) == [rare, rare]
    assert best_of([many, many], [common, common])[0].interval == many.interval


@pytest.mark.parametrize(("hits", "sought", "missed"), [(1, 1e-5, False), (1, 1e-8, True), (5, 1e-4, True)])
def test_plain_failures_show_a_missed_region_only_against_long_odds(hits, sought, missed):
    count = Estimate(hits / 1024, binomial_interval(hits, 1024))
    rare = Estimate(sought, (0.98 * sought, 1.02 * sought))
    chosen, _ = best_of([count, count], [rare, rare])
    assert (chosen.probability, bool(chosen.doubt)) == (count.probability if missed else sought, missed)


def test_a_doubted_search_that_the_count_bears_out_gives_the_estimate_and_the_count_the_interval():
    count = Estimate(14 / 1024, (0.0075, 0.0228))
    near, far = (Estimate(each, (0.98 * each, 1.02 * each), "it was cut short") for each in (0.008, 0.005))
    assert best_of([count, count], [near, far]) == [Estimate(0.008, count.interval), count]
