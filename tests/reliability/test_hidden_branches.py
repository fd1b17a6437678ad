"""Failures that no slope at the means leads to. Every truth is in closed form."""

import numpy as np
import pytest
from scipy import stats

import varimech as vm
from optimisation_cases import speed_reducer
from reliability_checks import codes

STANDARD = dict.fromkeys("abc", vm.Normal(0, 1))
LOCAL = ["taylor", "second-order", "form", "sorm"]
#: Each exceeds 8 in more than 0.1 % of its units.
BRANCHES = {
    "a gap closes": lambda a, b, c: a + 100 * np.maximum(b - 2.7, 0),
    "two inputs slip": lambda a, b, c: a + np.where(b + c > 4.2, 15, 0),
    "their difference does": lambda a, b, c: a + np.where(c - b > 4.2, 15, 0),
    "a steeper mode takes over": lambda a, b, c: np.maximum(a + 3, 8 + 9 * (-c - 2.9)),
    "a high power": lambda a, b, c: a + b**5 / 25,
}


@pytest.mark.parametrize("strategy", LOCAL)
@pytest.mark.parametrize("model", BRANCHES.values(), ids=BRANCHES)
def test_a_branch_of_inputs_with_no_slope_is_not_met(model, strategy):
    assert vm.Study(model, STANDARD, require={"y": {"max": 8, "reliability": 0.999}}).run(strategy).meets is not True


@pytest.mark.parametrize("strategy", LOCAL)
@pytest.mark.parametrize(
    "model",
    [lambda a, b, c: a, lambda a, b, c: a + 0.05 * b * c, lambda a, b, c: a + 100 * np.maximum(b - 7, 0)],
    ids=["unused", "smooth", "too far to matter"],
)
def test_inputs_with_no_slope_are_no_doubt_in_themselves(model, strategy):
    result = vm.Study(model, STANDARD, require={"y": {"max": 4, "reliability": 0.999}}).run(strategy)
    assert result.meets is True
    assert codes(result) <= {"normal-tail"}


def test_a_branch_leaves_a_std_undecided_only_if_it_could_break_it():
    def run(max_std):  # The std is 2.65.
        return vm.Study(BRANCHES["a gap closes"], STANDARD, require={"y": {"max_std": max_std}}).run("taylor")

    assert (run(2).meets, codes(run(2))) == (None, {"rare-branch"})
    assert (run(100).meets, codes(run(100))) == (True, set())


def test_correlated_inputs_are_not_pulled_apart():
    limit = {"y": {"max": 8, "reliability": 0.999}}
    study = vm.Study(BRANCHES["their difference does"], STANDARD, require=limit, correlation={("b", "c"): 0.9})
    assert study.run("taylor").meets is True  # The branch opens at 9.4 stds.


def test_a_sweep_doubts_what_a_single_run_does():
    limit = {"y": {"max": 8, "reliability": 0.999}}
    study = vm.Study(BRANCHES["a gap closes"], STANDARD, require=limit, strategy=vm.Taylor())
    points = vm.sweep(study, {"inputs.b.mean": np.linspace(-3, 0, 32).tolist()}).points
    assert (points[0].meets, points[-1].meets) == (True, None)


@pytest.mark.parametrize("strategy", ["taylor", "second-order"])
def test_an_output_that_is_flat_at_the_means_is_not_met(strategy):
    limit = {"y": {"max": 0.1, "reliability": 0.999}}  # 0.53 % fail.
    result = vm.Study(lambda a, b, c: np.maximum(a - b - 3.5, 0), STANDARD, require=limit).run(strategy)
    assert (result.meets, codes(result) - {"normal-tail"}) == (None, {"zero-slope"})


@pytest.mark.parametrize("seed", range(4))
def test_subset_gives_no_bound_that_its_wide_points_refute(seed):
    inputs = {"k": stats.bernoulli(8e-4), "e": vm.Normal(0, 1)}
    study = vm.Study(lambda k, e: 30 * k + e, inputs, require={"y": {"max": 10, "reliability": 0.9999}})
    result = study.run(vm.Subset(budget=5000, seed=seed))
    assert result.meets is not True
    assert result["y"].failure_interval[1] > 8e-4 or result["y"].unreliable


def test_far_points_beyond_a_plane_are_no_second_region():
    optimum = [3.5765, 0.7, 17, 7.3, 7.7541, 3.3652, 5.3017]
    study = speed_reducer().with_values({f"inputs.x{at}.mean": each for at, each in enumerate(optimum, 1)})
    result = study.run(vm.Auto(seed=3, shares=False))
    assert not result.warnings
    assert np.ptp(result["g5"].failure_interval) < 0.05 * result["g5"].failure_probability


@pytest.mark.parametrize(("budget", "remedy"), [(1000, "Raise the budget"), (None, "Set a large budget")])
def test_the_remedy_for_too_few_runs_fits_whether_a_budget_is_set(budget, remedy):
    result = vm.Study(lambda a: 1 / float(a), {"a": vm.Normal(0, 1)}).run(vm.Auto(budget=budget, shares=False))
    assert any(remedy in each.message for each in result.warnings)


@pytest.mark.parametrize(
    "model",
    [
        lambda a, b, c: a - np.mean(a),
        lambda a, b, c: (b + 9) / np.max(b + 9) + c,
        lambda a, b, c: c - np.roll(c, 1),
        lambda a, b, c: a - b - np.median(a - b),
    ],
    ids=["centred", "scaled", "rolled", "of a difference"],
)
def test_an_input_cancelled_by_its_own_statistic_is_named(model):
    result = vm.Study(model, STANDARD, require={"y": {"max": 9, "reliability": 0.9}}).run(vm.MonteCarlo(samples=100))
    assert (result.meets, codes(result)) == (None, {"mixed-samples"})


@pytest.mark.parametrize(
    "model",
    [
        lambda a, b, c: a - np.min([a, b + 50]),
        lambda a, b, c: np.sort([a, b - 50])[0],
        lambda a, b, c: a + (5 if np.any(b > 3) else 0),
        lambda a, b, c: a / np.linalg.norm([a, b]),
    ],
    ids=["least", "sorted", "guarded", "normed"],
)
def test_a_function_that_is_right_for_one_unit_does_not_mix(model):
    assert not vm.Study(model, STANDARD).warnings


def test_differences_between_units_are_no_curve():
    with pytest.raises(vm.InputError):
        vm.Study(lambda a, b, c: np.diff(a), STANDARD)
