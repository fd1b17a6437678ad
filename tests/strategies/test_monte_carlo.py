import math
import tracemalloc

import numpy as np
import pytest
from scipy import stats

import varimech as vm
from published_cases import MOMENTS
from varimech.numerics import points

SAMPLERS = pytest.mark.parametrize("sampler", ["random", "sobol", "latin"])
UNIT = vm.Normal(0, 1)


def study(formula, inputs, limit=None, **more):
    return vm.Study(inputs=inputs, formulas={"y": formula}, require={"y": limit} if limit else None, **more)


def near(value, interval, truth):
    """Within four standard errors: twice the half-width of a 95 % interval."""
    return abs(value - truth) <= interval[1] - interval[0]


@SAMPLERS
@pytest.mark.parametrize("name", MOMENTS)
def test_published_moments(name, sampler):
    case = MOMENTS[name]
    y = study(case.formula, case.inputs, correlation=case.correlation).run(vm.MonteCarlo(sampler=sampler))["y"]
    assert near(y.mean, y.mean_interval, case.expected["mean"])
    assert near(y.std, y.std_interval, case.expected["std"])
    assert y.std_interval[1] / y.std < 1.01


@SAMPLERS
def test_intervals_hold_the_truth(sampler):
    # exp((a + b) / 4) is lognormal with σ² = 1/8.
    law = stats.lognorm(math.sqrt(1 / 8))
    problem = study("exp((a + b) / 4)", dict.fromkeys("ab", UNIT), vm.Limit(max=1.5))
    runs = 200
    held = np.zeros(4)
    for seed in range(runs):
        y = problem.run(vm.MonteCarlo(samples=2000, sampler=sampler, seed=seed), workers=1)["y"]
        intervals = (y.mean_interval, y.std_interval, y.failure_interval, y.quantile_intervals[0.5])
        held += [
            low <= truth <= high
            for (low, high), truth in zip(intervals, (law.mean(), law.std(), law.sf(1.5), 1), strict=True)
        ]
    assert (held / runs > 0.95 - 3 * math.sqrt(0.95 * 0.05 / runs)).all()


@SAMPLERS
def test_any_number_of_workers_gives_the_same_numbers(sampler):
    problem = study("a * b", {"a": UNIT, "b": vm.Weibull(2, 1)}, vm.Limit(min=-2), correlation={("a", "b"): 0.3})
    strategy = vm.MonteCarlo(samples=70_001, sampler=sampler, seed=5)
    one = problem.run(strategy, workers=1)
    assert one == problem.run(strategy, workers=3)
    assert one.evaluations == 70_001
    assert one["y"].mean != problem.run(vm.MonteCarlo(samples=70_001, sampler=sampler, seed=6))["y"].mean


@SAMPLERS
def test_no_failure_seen_gives_a_bound(sampler):
    inputs = {"R": vm.Uniform(2, 3), "S": vm.Uniform(0, 1)}
    result = study("R - S", inputs, vm.Limit(min=0, reliability=0.999999)).run(
        vm.MonteCarlo(samples=1000, sampler=sampler)
    )
    assert result["y"].failure_interval == pytest.approx((0, 1 - 0.025 ** (1 / 1000)))
    assert (result["y"].failure_probability, result["y"].meets) == (0, None)
    assert "few-failures" in {each.code for each in result.warnings}


def test_quantiles_and_histogram():
    y = study("x", {"x": vm.Gamma(3, 2)}).run(vm.MonteCarlo(samples=200_000))["y"]
    law = stats.gamma(3, scale=2)
    assert all(near(value, y.quantile_intervals[level], law.ppf(level)) for level, value in y.quantiles.items())
    edges = np.linspace(y.histogram["lower"], y.histogram["upper"], len(y.histogram["density"]) + 1)
    mass = np.array(y.histogram["density"]) * np.diff(edges)
    assert mass == pytest.approx(np.diff(law.cdf(edges)), abs=4 * math.sqrt(mass.max() / 200_000))


def test_a_large_mean_costs_no_digits():
    small, large = (study("x", {"x": vm.Normal(mean, 0.01)}).run(vm.MonteCarlo())["y"] for mean in (0, 1e8))
    assert large.std == pytest.approx(small.std, rel=1e-6)


@pytest.mark.parametrize(("formula", "value"), [("7.3", 7.3), ("3*x/x", 3)])
def test_constants(formula, value):
    y = study(formula, {"x": vm.Normal(5, 1)}).run(vm.MonteCarlo(samples=50_000))["y"]
    assert (y.mean, y.std, y.first_order) == (value, 0, None)


def test_undefined_samples_fail_and_leave_the_moments():
    result = study("sqrt(b - a)", dict.fromkeys("ab", vm.Uniform(0, 1)), vm.Limit(max=5)).run(vm.MonteCarlo())
    y = result["y"]
    assert y.undefined == y.failure_probability
    assert near(y.undefined, y.failure_interval, 0.5)
    assert near(y.mean, y.mean_interval, 8 / 15)  # the difference has the density 2 (1 − d)
    assert "undefined-samples" in {each.code for each in result.warnings}


def test_nothing_defined():
    result = study("sqrt(-x)", {"x": vm.Uniform(1, 2)}, vm.Limit(min=0, reliability=0.9)).run(
        vm.MonteCarlo(samples=100)
    )
    assert (result["y"].mean, result["y"].undefined, result["y"].failure_probability, result.meets) == (
        None,
        1,
        1,
        False,
    )


def test_random_limits_and_the_failure_of_any():
    require = {"y": vm.Limit(min=vm.Normal(2, 1)), "z": vm.Limit(min=-1, max=1)}
    problem = vm.Study(inputs={"a": vm.Normal(1, 1), "b": UNIT}, formulas={"y": "a", "z": "b"}, require=require)
    result = problem.run(vm.MonteCarlo())
    outside = 2 * stats.norm.sf(1)
    for found, truth in ((result["y"], 0.760250), (result["z"], outside), (result.system, 1 - 0.23975 * (1 - outside))):
        assert near(found.failure_probability, found.failure_interval, truth)


def test_heavy_tails_are_flagged():
    assert "heavy-tails" in {each.code for each in study("1 / x", {"x": UNIT}).run(vm.MonteCarlo()).warnings}


def test_the_budget_caps_the_samples():
    result = study("x", {"x": UNIT}).run(vm.MonteCarlo(samples=10**6, budget=500))
    assert (result.evaluations, [each.code for each in result.warnings]) == (500, ["budget"])


def test_memory_does_not_grow_with_the_samples():
    def peak(samples):
        tracemalloc.start()
        try:
            study("x", {"x": UNIT}).run(vm.MonteCarlo(samples=samples), workers=1)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(10_000_000) < 1.2 * peak(2_000_000)


def test_sobol_points_are_a_net_on_scipys_directions():
    assert (points._directions(40)[:, :10] == points._directions_by_sampling(40, 10)).all()
    cube = np.concatenate(list(points.sobol_blocks(5, 1024, 128, points.generator(1))), axis=1)
    assert (np.sort((cube * 1024).astype(int)) == np.arange(1024)).all()
    assert len({(int(a * 32), int(b * 32)) for a, b in cube[:2].T}) == 1024
    assert (cube[:, :100] == points.sobol(5, 100, points.generator(1))).all()
