"""Sizing, against closed forms."""

import json
import math
import pickle
from statistics import NormalDist
from typing import ClassVar

import attrs
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize

import varimech as vm

PHI, PPF = NormalDist().cdf, NormalDist().inv_cdf
QUICK = {"strategy": "taylor", "verify": False}


def interference(reliability):
    inputs = {"strength": vm.Normal(2, cov=0.164), "stress": vm.Normal(1, cov=0.086)}
    require = {"margin": {"min": 0, "reliability": reliability}}
    tasks = {"size": {"vary": "strength", "between": [1, 10]}}
    return vm.Study(inputs=inputs, formulas={"margin": "strength - stress"}, require=require, tasks=tasks)


def ratio(reliability):
    return optimize.brentq(lambda n: (n - 1) / math.hypot(0.164 * n, 0.086) - PPF(reliability), 1, 100)


def of(formula, limit, **inputs):
    return vm.Study(inputs=inputs, formulas={"y": formula}, require={"y": limit})


def codes(answer):
    return [each.code for each in answer.warnings]


@pytest.mark.parametrize("strategy", ["taylor", "second-order", "form"])
def test_strength_against_stress(strategy):
    answer = vm.size(interference(0.95), strategy=strategy)
    assert answer.value == pytest.approx(1.40439, abs=1e-5)
    assert answer.study.inputs["strength"].std == pytest.approx(0.164 * answer.value)
    assert answer.verified["margin"].failure_probability == pytest.approx(0.05, rel=0.04)
    assert (answer.meets, answer.verified.strategy, answer.verified.seed) == (True, "auto", 1)
    assert answer.feasible == ((answer.value, 10),)


def test_sampling_gives_the_size_with_its_error():
    answer = vm.size(interference(0.95), strategy=vm.MonteCarlo(samples=50_000), verify=False)
    slope = (ratio(0.951) - ratio(0.949)) / 0.002
    error = slope * math.sqrt(0.95 * 0.05 / 50_000)
    assert answer.value == pytest.approx(1.40439, abs=4 * error)
    assert answer.value_interval[1] - answer.value_interval[0] == pytest.approx(2 * 1.96 * error, rel=0.4)


def test_one_in_a_million_turns_from_too_few_samples_to_auto():
    answer = vm.size(interference(1 - 1e-6), strategy=vm.MonteCarlo(samples=1000))
    assert answer.value == pytest.approx(ratio(1 - 1e-6), rel=0.01)
    assert (answer.meets, answer.strategy) == (True, "auto")
    assert "strategy-changed" in codes(answer)


@pytest.mark.parametrize("strategy", ["taylor", "auto"])
def test_a_target_out_of_reach_gives_the_best_that_can_be_had(strategy):
    answer = vm.size(interference(1 - 1e-12), strategy=strategy)
    assert (answer.value, answer.meets, answer.best.value) == (None, False, 10)
    assert answer.best.failure_probability == pytest.approx(PHI(-9 / math.hypot(1.64, 0.086)), rel=0.1)
    assert codes(answer)[0] == "out-of-reach"


@settings(max_examples=8)
@given(centre=st.floats(1, 99), room=st.floats(1e-3, 0.5))
def test_a_narrow_window_anywhere_in_the_range_is_found(centre, room):
    limit = {"min": centre - 0.03 - room, "max": centre + 0.03 + room, "reliability": 0.99}
    answer = vm.size(of("x", limit, x=vm.Normal(0, 0.01)), vary="x", between=[0, 100], **QUICK)
    low, high = limit["min"], limit["max"]
    edge = optimize.brentq(lambda x: PHI((high - x) / 0.01) - PHI((low - x) / 0.01) - 0.99, low, centre)
    assert answer.feasible == (pytest.approx((edge, 2 * centre - edge), abs=1e-6),)
    assert (answer.value, codes(answer)[0]) == (answer.feasible[0][0], "window")


def test_the_best_may_lie_inside_the_range():
    study = of("x", {"min": 3, "max": 3.4, "reliability": 0.99}, x=vm.Normal(0, 0.1))
    answer = vm.size(study, vary="x", between=[0, 10], **QUICK)
    assert (answer.best.value, answer.best.reliability) == pytest.approx((3.2, 2 * PHI(2) - 1), abs=1e-4)


def test_a_range_that_is_met_throughout():
    answer = vm.size(interference(0.95), between=[2, 3], **QUICK)
    assert (answer.value, answer.meets, codes(answer)[0]) == (2, True, "met-throughout")


def test_ends_where_the_model_is_invalid_or_undefined():
    bearing = vm.load_study("step_bearing.tight")
    whole = vm.size(bearing, vary="land", between=["-1 cm", "2 cm"], **QUICK)
    inside = vm.size(bearing, vary="land", between=[0.5, 14], **QUICK)
    assert whole.feasible[0] == pytest.approx(inside.feasible[0], rel=1e-6)
    root = vm.size(
        of("sqrt(d) + e", {"max": 3, "reliability": PHI(2)}, d=1, e=vm.Normal(0, 0.5)),
        vary="d",
        between=[-5, 9],
        **QUICK,
    )
    assert root.value == pytest.approx(4, rel=1e-6)


def test_a_std_a_worst_case_and_no_scatter():
    spread = vm.size(of("x / d", {"max_std": 0.04}, x=vm.Normal(5, 0.1), d=1), vary="d", between=[0.01, 100], **QUICK)
    assert spread.value == pytest.approx(2.5, rel=1e-6)
    worst = vm.size(of("a - b", {"min": 0}, a="10 ± 1 %", b="5 ± 0.2"), vary="a", between=[1, 9], strategy="worst-case")
    assert (worst.value, worst.meets) == (pytest.approx(5.2 / 0.99, rel=1e-6), True)
    exact = vm.size(of("d * d", {"min": 2, "reliability": 0.9}, d=1), vary="d", between=[0, 9])
    assert exact.value == pytest.approx(math.sqrt(2), rel=1e-6)


@pytest.mark.parametrize(("strategy", "error"), [("taylor", 1e-6), (vm.MonteCarlo(samples=100_000), 0.02)])
def test_up_to_a_service_time(strategy, error):
    study = of("x", {"min": 0, "reliability": PHI(3)}, x=vm.Normal(1, 0.3))
    answer = vm.size(study, vary="x", between=[0, 9], at=800, drift={"x": vm.Normal(-0.002, 0.0005)}, strategy=strategy)
    assert (answer.value, answer.meets) == (pytest.approx(1.6 + 3 * 0.5, rel=error), True)


def test_fresh_samples_expose_a_finder_that_was_too_optimistic():
    study = of("x", {"max": 10, "reliability": 0.999}, x=vm.LogNormal(1, cov=0.5))
    answer = vm.size(study, vary="x", between=[1, 9], strategy="taylor")
    assert (answer.value, answer.meets) == (pytest.approx(10 / (1 + 0.5 * PPF(0.999))), False)
    assert codes(answer)[0] == "too-optimistic"


def test_a_check_within_a_small_budget_vouches_for_nothing():
    answer = vm.size(interference(1 - 1e-6), strategy=vm.Taylor(budget=16))
    assert (answer.value, answer.meets) == (pytest.approx(ratio(1 - 1e-6)), None)
    assert "not-verified" in codes(answer)


def test_a_strategy_from_elsewhere_that_gives_only_a_verdict():
    @attrs.frozen(kw_only=True)
    class Corners(vm.Strategy):
        name: ClassVar[str] = "corners"

        def analyse(self, evaluator):
            batch = evaluator.sample([[3, -3], [-3, 3]])
            return vm.Findings({"margin": vm.OutputResult(meets=not batch.failures["margin"].any())})

    answer = vm.size(interference(0.95), strategy=Corners(), verify=False)
    assert answer.value == pytest.approx((1 + 3 * 0.086) / (1 - 3 * 0.164), rel=1e-6)


def test_the_answer_pickles_and_carries_its_curve():
    answer = vm.size(interference(0.95), **QUICK)
    assert pickle.loads(pickle.dumps(answer)) == answer
    for point in json.loads(answer.to_json())["curve"]:
        n = point["value"]
        assert point["reliability"] == pytest.approx(PHI((n - 1) / math.hypot(0.164 * n, 0.086)))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"vary": "strenght"}, "'strength'"),
        ({"between": [3, 1]}, "lower first"),
        ({"between": 3}, r"\[low, high\]"),
        ({"between": ["1 mm", "2 mm"]}, "has none"),
        ({"at": 5}, "no input drifts"),
        ({"drift": {"stress": 1}}, "add `at`"),
        ({"worker": 1}, "'workers'"),
    ],
)
def test_mistakes_are_named(change, words):
    with pytest.raises(vm.InputError, match=words):
        vm.size(interference(0.95), **change)


def test_limits_without_a_target_are_refused():
    with pytest.raises(vm.InputError, match="add reliability"):
        vm.size(of("x", {"min": 0}, x="1 ± 1"), vary="x", between=[0, 9], **QUICK)


def test_the_command(cli):
    arguments = ("size", "step_bearing.size", "--strategy", "taylor", "--budget", "3000", "--check")
    met = cli(*arguments)
    assert (met.status, "the least that does" in met.out) == (0, True)
    missed = cli(*arguments, "--set", "size.between=[20, 25]")
    assert (missed.status, "The best is 25 mm" in missed.out) == (3, True)


def test_a_jump_within_the_sampling_error_neither_drags_out_the_search_nor_narrows_the_interval():
    @attrs.frozen(kw_only=True)
    class Jumpy(vm.Strategy):
        name: ClassVar[str] = "jumpy"

        def analyse(self, evaluator):
            mean = evaluator.problem.means[0]
            share = PHI(-mean) * (1.03 if mean < PPF(0.99) else 0.97)
            found = vm.OutputResult(failure_probability=share, failure_interval=(0.98 * share, 1.02 * share))
            return vm.Findings({"y": found})

    study = of("x", {"min": 0, "reliability": 0.99}, x=vm.Normal(0, 1))
    answer = vm.size(study, vary="x", between=[1, 5], strategy=Jumpy(), verify=False)
    low, high = answer.value_interval
    assert high - low == pytest.approx(PPF(1 - 0.0098) - PPF(1 - 0.0102), rel=0.5)
    assert (answer.value, len(answer.curve) < 22) == (pytest.approx(PPF(0.99), abs=0.005), True)


def strength_against_stress(**keywords):
    inputs = {"strength": vm.Normal(400, 40), "stress": vm.Normal(250, 30)}
    formulas = {"margin": "strength - stress", **keywords.pop("formulas", {})}
    require = {"margin": {"min": 0, "reliability": 0.99}}
    return vm.Study(inputs=inputs, formulas=formulas, require=require, **keywords)


def test_values_far_from_the_edge_are_screened_and_stay_honest():
    samples = 2**18
    answer = vm.size(
        strength_against_stress(),
        vary="strength",
        between=[100, 900],
        strategy=vm.MonteCarlo(samples=samples),
        verify=False,
    )
    assert answer.value_interval[0] - 0.5 < 250 + 50 * 2.326348 < answer.value_interval[1] + 0.5
    assert answer.after.evaluations == samples
    assert answer.evaluations < 0.7 * samples * len(answer.curve)
    for point in answer.curve:
        low, high = point.failure_interval
        true = math.erfc((point.value - 250) / 50 / math.sqrt(2)) / 2
        assert 2 * low - high <= true <= 2 * high - low


def test_a_size_that_no_edge_decides_is_run_in_full():
    answer = vm.size(strength_against_stress(), vary="strength", between=[500, 600], verify=False)
    assert answer.after.strategy == "auto"
    assert answer.after["margin"].failure_probability == pytest.approx(2.8665e-7, rel=0.05)


def test_a_doubted_model_is_not_said_to_meet_the_requirements():
    doubt = vm.Notice("coarse-mesh", "The mesh is too coarse.", unreliable=["failure_probability"])
    study = strength_against_stress(warnings=[doubt], strategy="taylor")
    answer = vm.size(study, vary="strength", between=[300, 500])
    verdict = answer.describe(study).verdict[0]
    assert answer.meets is None
    assert "may meet the requirements" in verdict
    assert " meets " not in verdict


def test_doubts_about_moments_that_decide_nothing_are_left_out():
    study = strength_against_stress(formulas={"wild": "exp(stress / 8)"}, strategy="taylor")
    answer = vm.size(study, vary="strength", between=[300, 500])
    assert "heavy-tails" in [each.code for each in answer.verified.warnings]
    assert not {"heavy-tails", "budget", "few-samples"} & {each.code for each in answer.warnings}
    compared = vm.compare(study, strategies=["taylor"])
    assert [each.output for each in compared.warnings] == ["wild"]
