"""Rare failures by importance sampling, alone and inside auto, against published and exact probabilities."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import varimech as vm
from drawn_cases import drawn
from hard_cases import HARD, tail
from published_cases import RELIABILITY, normal, standard, uniform
from reliability_checks import assert_near, codes, margin_study, study_of
from varimech.numerics.tails.proposals import Gaussian, log_coverage

SAMPLERS = [vm.Importance, vm.Auto, vm.Subset]


def test_the_published_cases_are_within_a_tenth_from_5000_evaluations():
    ratios, held = [], []
    for seed, case in enumerate(RELIABILITY.values()):
        result = study_of(case).run(vm.Auto(budget=5000, seed=seed, shares=False))
        truth, (low, high) = case.expected["failure_probability"], result["g"].failure_interval
        assert result.evaluations <= 5000
        ratios.append(result["g"].failure_probability / truth)
        held.append(low <= truth <= high)
    assert np.sum(np.abs(np.subtract(ratios, 1)) <= 0.1) >= 15
    assert 0.5 < min(ratios) < max(ratios) < 2
    assert sum(held) >= 13  # fewer than 13 of 16 has a chance of 0.7 % at 95 %


@pytest.mark.parametrize(
    "name", [name for name, case in HARD.items() if len(case.inputs) <= 20 and "sphere" not in name]
)
def test_awkward_failure_regions(name):
    result = study_of(HARD[name]).run(vm.Importance(budget=10_000, accuracy=0.1))
    assert_near(result["g"], HARD[name].expected["failure_probability"], within=0.2)


@pytest.mark.parametrize("name", ["verdict 3 (14 inputs)", "verdict 4 (21 inputs)", "parallel 4 (39 inputs)"])
def test_no_region_is_lost_among_many_inputs(name):
    case = drawn(0)[name]
    result = study_of(case).run(vm.Importance(budget=20_000))
    assert_near(result["g"], case.expected["failure_probability"], within=0.2)


def test_intervals_hold_as_often_as_they_claim():
    case = RELIABILITY["RP75"]
    study, truth = study_of(case), case.expected["failure_probability"]
    intervals = [study.run(vm.Importance(budget=2000, seed=seed))["g"].failure_interval for seed in range(40)]
    assert sum(low <= truth <= high for low, high in intervals) >= 34  # fewer has a chance of 0.3 %
    assert np.median([high / low for low, high in intervals]) < 1.25


@pytest.mark.parametrize("kind", SAMPLERS)
class TestEverySampler:
    def test_correlated_inputs_and_a_random_limit(self, kind):
        study = vm.Study(
            inputs=standard(2),
            formulas={"g": "x1 + x2"},
            correlation={("x1", "x2"): 0.5},
            require={"g": vm.Limit(max=normal(8, 1))},
        )
        assert_near(study.run(kind())["g"], tail(8 / 2), within=0.2)

    def test_two_sided_limits_and_overlapping_requirements(self, kind):
        study = vm.Study(
            inputs=standard(2),
            formulas={"a": "x1", "b": "1e6 * x1", "c": "x2"},
            require={"a": vm.Limit(min=-3.2, max=3), "b": vm.Limit(max=2.9e6), "c": vm.Limit(max=4)},
        )
        result = study.run(kind())
        assert_near(result["a"], tail(3.2) + tail(3), within=0.2)
        assert_near(result["b"], tail(2.9), within=0.2)
        assert_near(result["c"], tail(4), within=0.2)
        assert_near(result.system, 1 - (1 - tail(3.2) - tail(2.9)) * (1 - tail(4)), within=0.2)

    def test_the_mean_point_fails(self, kind):
        study = margin_study({"R": normal(1, 1), "S": normal(2, 1)}, "R - S")
        assert_near(study.run(kind())["g"], 0.760250, within=0.02)

    def test_impossible_failure_is_zero_with_a_bound(self, kind):
        result = margin_study({"R": uniform(2, 3), "S": uniform(0, 1)}, "R - S").run(kind(budget=20_000))
        assert result["g"].failure_probability == 0
        assert 0 < result["g"].failure_interval[1] <= 1e-15

    def test_a_margin_that_says_nothing_gets_only_the_bound_of_plain_sampling(self, kind):
        result = margin_study(standard(2), "where(hypot(x1 - 4, x2) < 1e-3, -1, 1)").run(kind(budget=5000))
        assert result["g"].failure_probability == 0
        assert result["g"].failure_interval[1] > 3 / 5000
        assert "no-failure-found" in codes(result)

    def test_undefined_samples_fail(self, kind):
        result = margin_study(standard(2), "1 + sqrt(3.5 - x1)").run(kind())
        assert_near(result["g"], tail(3.5), within=0.2)
        assert result["g"].undefined == pytest.approx(tail(3.5), rel=0.5)
        assert "undefined-samples" in codes(result)

    def test_a_seed_repeats_and_another_does_not(self, kind):
        study = study_of(RELIABILITY["RP22"])
        first, again, other = (study.run(kind(budget=2000, seed=seed)) for seed in (1, 1, 2))
        assert first == again
        assert first["g"].failure_probability != other["g"].failure_probability


@settings(max_examples=40)
@given(st.sampled_from([*SAMPLERS, vm.Form, vm.Sorm]), st.integers(1, 700), st.integers(1, 8), st.floats(0.5, 6))
def test_the_budget_is_never_passed(kind, budget, size, limit):
    calls = []

    def total(**inputs):
        calls.append(np.size(inputs["x1"]))
        return sum(inputs.values()) / np.sqrt(size) + 0.05 * inputs["x1"] ** 2

    study = vm.Study(total, inputs=standard(size), require={"total": vm.Limit(min=-limit, max=limit)})
    calls.clear()
    try:
        result = study.run(kind(budget=budget))
    except vm.AnalysisError:
        assert budget < 400
    else:
        assert result.evaluations <= budget
        assert result["total"].failure_probability is None or 0 <= result["total"].failure_probability <= 1
    assert sum(calls) <= budget


@pytest.mark.parametrize("name", ["plane, 50 inputs", "two planes, 40 inputs", "bowl, 30 inputs", "pass or fail"])
def test_a_starved_search_says_so(name):
    result = study_of(HARD[name]).run(vm.Importance(budget=200))
    assert codes(result) & {"unreliable-tail", "no-failure-found"}
    assert result["g"].failure_interval[1] > 1e-15


@pytest.mark.parametrize("kind", [vm.Importance, vm.Subset, vm.Form, vm.Sorm])
def test_a_study_without_a_limit_is_refused(kind):
    with pytest.raises(vm.InputError, match="no limit"):
        vm.Study(inputs=standard(1), formulas={"g": "x1"}).run(kind())


@pytest.mark.parametrize("kind", [*SAMPLERS, vm.Form, vm.Sorm])
def test_a_study_without_scatter_takes_one_evaluation(kind):
    result = margin_study({"x": 5}, "x - 6").run(kind())
    assert (result["g"].failure_probability, result.evaluations) == (1, 1)


def test_points_follow_the_density_that_weights_them():
    rng = np.random.default_rng(0)
    axes = np.linalg.qr(rng.standard_normal((4, 2)))[0]
    law = Gaussian(np.array([-1.0, 2, 0, 1]), 1.3, axes, np.array([0.4, 2.0]))
    covariance = 1.3**2 * np.eye(4) + axes @ np.diag(law.scales**2 - 1.3**2) @ axes.T
    factor = law.place(np.eye(4)) - law.mean[:, None]
    np.testing.assert_allclose(factor @ factor.T, covariance, atol=1e-12)
    u = 2 * rng.standard_normal((4, 50))
    ratio = stats.multivariate_normal(law.mean, covariance).pdf(u.T) / stats.norm.pdf(u).prod(axis=0)
    np.testing.assert_allclose(log_coverage([(law, 3), (Gaussian(np.zeros(4)), 2)], u), np.log(3 * ratio + 2))
