"""The chaos strategy against closed forms and published values."""

import math
import subprocess
import sys

import numpy as np
import pytest
import scipy.stats
from hypothesis import given, settings
from hypothesis import strategies as st

import varimech as vm
from published_cases import MOMENTS, RELIABILITY, SOBOL
from varimech.errors import BudgetError, InputError

NORMAL = vm.Normal(0, 1)
METHODS = ("regression", "quadrature")


def run(formula, inputs, *, require=None, correlation=(), **settings):
    formulas = formula if isinstance(formula, dict) else {"y": formula}
    study = vm.Study(inputs=inputs, formulas=formulas, require=require, correlation=correlation)
    return study.run(vm.PolynomialChaos(**settings))


def codes(result):
    return {each.code for each in result.warnings}


def holds(interval, truth):
    return interval[0] <= truth <= interval[1]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("degree", [4, 8, None])
def test_a_mean_large_against_the_spread(degree, method):
    found = run("x", {"x": vm.Normal(100, 0.01)}, degree=degree, method=method)["y"]
    assert found.mean == pytest.approx(100, abs=1e-9)
    assert found.std == pytest.approx(0.01, rel=1e-7)


def test_indices_do_not_cancel_at_a_large_mean():
    found = run("1e6 + a + 2*b", {"a": vm.Uniform(0, 1), "b": vm.Uniform(0, 1)})["y"]
    assert found.first_order == pytest.approx({"a": 0.2, "b": 0.8}, abs=1e-8)


@pytest.mark.parametrize("method", METHODS)
def test_truncated_laws(method):
    near = {"dist": "normal", "mean": 188000, "std": 3760, "truncate": [180480, 195520]}
    assert run("x", {"x": near}, degree=5, method=method)["y"].std == pytest.approx(3307.39, abs=0.01)
    far = {"dist": "normal", "mean": 50, "std": 1, "truncate": [3, 4]}
    assert run("x", {"x": far}, method=method)["y"].mean == pytest.approx(3.978281, abs=1e-6)


def test_the_sum_of_225_normals():
    inputs = {f"x{i}": NORMAL for i in range(225)}
    found = vm.Study(lambda **x: {"y": sum(x.values())}, inputs).run(vm.PolynomialChaos(budget=300))["y"]
    assert found.std == pytest.approx(15)
    assert found.total == pytest.approx(dict.fromkeys(inputs, 1 / 225))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("formula", "mean"), [("7.3 + 0*x", 7.3), ("3*x/x", 3)])
def test_a_constant_output_has_no_spread_and_no_indices(formula, mean, method):
    found = run(formula, {"x": vm.Normal(5, 1)}, method=method)["y"]
    assert (found.mean, found.std, found.first_order, found.total) == (mean, 0, None, None)


@pytest.mark.parametrize("method", METHODS)
def test_a_study_with_no_random_input(method):
    result = run("2*x", {"x": 3}, require={"y": {"max": 5}}, method=method)
    assert (result["y"].mean, result["y"].std, result["y"].failure_probability) == (6, 0, 1)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("formula", "inputs", "mean", "variance"),
    [
        ("x**2", {"x": vm.Normal(0, 10)}, 100, 20_000),
        ("a*b + b*c + c*a", dict.fromkeys("abc", vm.Normal(1, 1)), 3, 15),
        ("x", {"x": vm.LogNormal(500, 270)}, 500, 270**2),
        ("x", {"x": vm.Gumbel(-1, cov=0.1)}, -1, 0.01),
        ("x", {"x": "10 +5/-1"}, 12, 1),
        ("exp(-10*k**2)", {"k": vm.Uniform(-1, 1)}, 0.280247, 0.119628),
    ],
)
def test_known_moments(formula, inputs, mean, variance, method):
    result = run(formula, inputs, method=method)
    assert result["y"].mean == pytest.approx(mean, rel=1e-4)
    assert result["y"].std ** 2 == pytest.approx(variance, rel=1e-4)
    assert not result.warnings


@pytest.mark.parametrize("method", METHODS)
def test_a_poor_fit_is_warned_of_and_its_interval_allows_for_it(method):
    result = run("exp(-10*k**2)", {"k": vm.Uniform(-1, 1)}, degree=3, method=method)
    assert "poor-fit" in codes(result)
    assert holds(result["y"].std_interval, math.sqrt(0.119628))


@pytest.mark.parametrize(
    "law",
    [scipy.stats.gamma(2), scipy.stats.weibull_min(1.5), scipy.stats.beta(2, 5), scipy.stats.triang(0.2)],
    ids=lambda law: law.dist.name,
)
@pytest.mark.parametrize("method", METHODS)
def test_a_square_of_any_law_has_the_moments_that_scipy_gives(law, method):
    found = run("x**2", {"x": law}, degree=2, method=method)["y"]
    assert found.mean == pytest.approx(law.moment(2), rel=1e-5)
    assert found.std**2 == pytest.approx(law.moment(4) - law.moment(2) ** 2, rel=1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_an_input_that_barely_has_a_variance_is_warned_of(method):
    assert codes(run("x", {"x": scipy.stats.t(2.5)}, method=method)) & {"heavy-tails", "poor-fit"}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_no_square_overflows(scale, method):
    assert run(f"{scale}*x", {"x": NORMAL}, method=method)["y"].std / scale == pytest.approx(1)


def test_a_long_tail_is_fitted_in_its_logarithm():
    found = run("log(x)", {"x": scipy.stats.lognorm(1.5)})["y"]
    assert (found.mean, found.std) == pytest.approx((0, 1.5), abs=1e-8)


@pytest.mark.parametrize("name", SOBOL)
def test_published_indices_from_300_runs(name):
    case = SOBOL[name]
    result = run(case.formula, case.inputs, budget=300, seed=7)
    assert result.evaluations <= 300
    assert result["y"].total == pytest.approx(case.expected["total"], abs=0.002)
    assert result["y"].first_order == pytest.approx(case.expected["first_order"], abs=0.002)


@pytest.mark.parametrize("name", MOMENTS)
def test_intervals_hold_the_published_moments(name):
    case = MOMENTS[name]
    found = run(case.formula, case.inputs, correlation=case.correlation)["y"]
    for moment in ("mean", "std"):
        low, high = getattr(found, f"{moment}_interval")
        slack = 1e-5 * found.std  # the published figures' own error
        assert low - slack <= case.expected[moment] <= high + slack


@pytest.mark.parametrize("seed", range(4))
def test_a_kink_does_not_make_the_polynomial_run_wild_beyond_the_runs(seed):
    found = run("abs(a + b)", dict.fromkeys("ab", NORMAL), budget=400, seed=seed)["y"]
    assert holds(found.std_interval, math.sqrt(2 - 4 / math.pi))  # the half-normal law


def test_a_product_of_inputs_with_no_effect_alone_is_found_among_many():
    inputs = {f"x{i}": NORMAL for i in range(20)}
    found = vm.Study(lambda **x: {"y": x["x3"] * x["x8"] * x["x9"]}, inputs).run(vm.PolynomialChaos(budget=200))["y"]
    assert (found.std, found.total["x8"], found.first_order["x8"]) == pytest.approx((1, 1, 0))


def test_noise_is_not_taken_for_a_good_fit():
    result = run("sin(1e5*a + 1e6*b + 1e4*c + 1e7*d)", dict.fromkeys("abcd", NORMAL), budget=100)
    assert "poor-fit" in codes(result)
    assert result["y"].total is None


@pytest.mark.parametrize("method", METHODS)
def test_correlated_inputs_have_moments_but_no_indices(method):
    found = run("a + b", dict.fromkeys("ab", NORMAL), correlation={("a", "b"): 0.5}, method=method)["y"]
    assert found.std**2 == pytest.approx(3)
    assert found.first_order is None


@pytest.mark.parametrize("method", METHODS)
def test_undefined_samples_fail_and_get_no_expansion(method):
    result = run("sqrt(b - a)", dict.fromkeys("ab", vm.Uniform(0, 1)), require={"y": {"max": 9}}, method=method)
    found = result["y"]
    assert {"undefined-samples", "no-expansion"} <= codes(result)
    assert found.undefined == found.failure_probability == pytest.approx(0.5, abs=0.03)
    assert holds(found.mean_interval, 8 / 15)  # of √d, where d has the density 2(1 − d)
    assert found.total is None


@pytest.mark.parametrize("degree", [2, None])
def test_quantiles(degree):
    result = run({"line": "a + 2*b", "bowl": "a**2 + b**2"}, dict.fromkeys("ab", NORMAL), degree=degree)
    for name, law in (("line", scipy.stats.norm(0, math.sqrt(5))), ("bowl", scipy.stats.chi2(2))):
        for level, value in result[name].quantiles.items():
            low, high = result[name].quantile_intervals[level]
            assert abs(value - law.ppf(level)) <= high - low <= 0.7 * law.std()


def test_several_outputs_with_two_sided_and_random_limits():
    require = {"r": {"min": vm.Normal(2, 1)}, "z": {"min": -2, "max": 2}}
    result = run({"r": "a", "z": "b"}, {"a": vm.Normal(1, 1), "b": NORMAL}, require=require)
    assert holds(result["r"].failure_interval, 0.760250)
    assert holds(result["z"].failure_interval, 0.045500)
    assert holds(result.system.failure_interval, 1 - 0.239750 * 0.954500)
    assert result["z"].failure_probability == pytest.approx(0.0455, rel=0.03)
    assert list(result["r"].total) == ["a", "b"]


def test_an_impossible_failure_gets_a_bound():
    result = run("r - s", {"r": vm.Uniform(2, 3), "s": vm.Uniform(0, 1)}, require={"y": {"min": 0}})
    assert result["y"].failure_probability == 0
    assert 0 < result["y"].failure_interval[1] < 1e-5
    assert "extrapolated-tail" in codes(result)


@pytest.mark.parametrize("name", ["RP22", "RP33", "RP110", "cantilever_2d"])
def test_intervals_hold_published_failure_probabilities(name):
    case = RELIABILITY[name]
    result = run(case.formula, case.inputs, require={"y": {"min": 0}}, budget=400)
    assert holds(result["y"].failure_interval, case.expected["failure_probability"])
    assert result.evaluations <= 400


def test_a_kink_beyond_every_run_widens_the_interval():
    result = run("where(x < 3.2, x, 10*x - 28.8)", {"x": NORMAL}, require={"y": {"max": 4}})
    assert result["y"].details["error"] > 1e-4
    assert holds(result["y"].failure_interval, scipy.stats.norm.sf(3.28))


def test_a_sparse_grid_takes_fewer_runs_and_is_exact_for_polynomials():
    inputs = {"a": vm.Exponential(1), "b": vm.Uniform(0, 1), **dict.fromkeys("cde", NORMAL)}
    full, sparse = (
        run("a*b + c**2 + d*e", inputs, method="quadrature", degree=2, sparse=each) for each in (False, True)
    )
    assert sparse.evaluations < full.evaluations
    assert (sparse["y"].mean, sparse["y"].std ** 2) == pytest.approx((1.5, 5 / 12 + 3))


def test_a_full_expansion_chooses_its_degree():
    found = run("a**3 + a*b", dict.fromkeys("ab", NORMAL), sparse=False)["y"]
    assert (found.details["degree"], found.details["terms"], found.std**2) == (3, 10, pytest.approx(16))


def test_the_budget_is_hard():
    inputs = dict.fromkeys("abc", NORMAL)
    result = run("exp(a*b/3 + c)", inputs, samples=500, budget=40)
    assert result.evaluations == 40
    assert "budget" in codes(result)
    with pytest.raises(BudgetError, match="at least 6"):
        run("a + b + c", inputs, budget=3)
    with pytest.raises(BudgetError, match="at least 72"):
        run("a + b + c", inputs, method="quadrature", degree=3, budget=30)


def test_a_sample_count_meant_for_monte_carlo_is_capped():
    result = run("x", {"x": NORMAL}, samples=10**7)
    assert (result.evaluations, codes(result)) == (20_000, {"samples-capped"})


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"degree": 10}, "184,756 terms"),
        ({"degree": 10, "method": "quadrature"}, "184,756 terms"),
        ({"degree": 4, "method": "quadrature", "sparse": False}, "quadrature nodes"),
        ({"degree": 3, "samples": 50, "sparse": False}, "samples is 50"),
        ({"degree": 10**9}, "at most 30"),
        ({"degree": 0}, "degree is 0"),
        ({"sparse": "no"}, "true or false"),
        ({"method": "quadratur"}, "Did you mean 'quadrature'"),
    ],
)
def test_refusals(settings, message):
    with pytest.raises(InputError, match=message):
        run("+".join("abcdfghijk"), dict.fromkeys("abcdfghijk", NORMAL), **settings)


@settings(max_examples=15)
@given(st.lists(st.integers(-9, 9), min_size=4, max_size=4), st.integers(-8, 8), st.integers(0, 99))
def test_any_sum_of_hermite_polynomials_is_recovered_at_any_scale(weights, power, seed):
    def response(a, b):
        return 10.0**power * (1 + np.dot(weights, [a, a * b, b**2 - 1, a**3 - 3 * a]))

    found = vm.Study(response, {"a": NORMAL, "b": NORMAL}).run(vm.PolynomialChaos(seed=seed, degree=4, sparse=True))
    assert found["response"].std == pytest.approx(
        10.0**power * math.sqrt(np.square(weights) @ [1, 1, 2, 6]), rel=1e-8, abs=0
    )


def test_chaospy_is_loaded_only_for_a_sparse_grid_and_leaves_no_trace():
    script = """
import logging, sys, warnings
import varimech as vm
vm.PolynomialChaos, vm.SobolIndices, vm.WorstCase
assert not {"scipy", "chaospy"} & set(sys.modules)
study = vm.Study(inputs={"a": vm.Gumbel(1, 1), "b": vm.Uniform(0, 1), "c": vm.Normal(0, 1)}, formulas={"y": "a*b*c"})
study.run("chaos")
assert not {"scipy.stats", "chaospy"} & set(sys.modules)
before = list(warnings.filters)
study.run(vm.PolynomialChaos(method="quadrature", degree=3, sparse=True))
assert "chaospy" in sys.modules
assert (logging.root.handlers, logging.root.level, warnings.filters) == ([], logging.WARNING, before)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


@pytest.mark.parametrize("settings", [{}, {"degree": 2}, {"budget": 100}])
@pytest.mark.parametrize("method", METHODS)
def test_a_rare_event_is_not_passed_off_as_a_constant(method, settings):
    result = run("where(x > 3.8, 1000, 0)", {"x": NORMAL}, method=method, **settings)
    assert codes(result) & {"no-variation", "poor-fit"}


def test_an_output_of_constants_needs_no_warning():
    assert not run({"y": "2*a", "z": "x"}, {"a": 3, "x": NORMAL}).warnings


def test_long_tails_from_few_runs_get_an_honest_interval_and_a_warning():
    """E[a²]E[b²] − (E[a]E[b])² is 5·5 − 4, and the root of an exponential law of mean 5 has the variance 5(1 − π/4)."""
    inputs = {"a": vm.LogNormal(1, 2), "b": vm.LogNormal(2, 1), "c": vm.Exponential(5)}
    truth = math.sqrt(21 + 5 * (1 - math.pi / 4))
    results = [run("a*b + sqrt(c)", inputs, samples=100, seed=seed) for seed in range(20)]
    assert sum(each["y"].std_interval[0] <= truth <= each["y"].std_interval[1] for each in results) >= 19
    assert all(each.warnings for each in results if abs(each["y"].std / truth - 1) > 0.05)
