"""Life under drift, against closed forms."""

import json
import math
import pickle
import threading
from concurrent.futures import Executor, Future
from statistics import NormalDist

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import varimech as vm

PHI, PPF = NormalDist().cdf, NormalDist().inv_cdf
TIMES = [0, 200, 400, 600]
WEAR = {"x": vm.Drift(vm.Normal(0.002, 0.0005))}
SAMPLES = 40_000
SAMPLED = vm.MonteCarlo(samples=SAMPLES, seed=3)


def study(x=None, **limit):
    inputs = {"x": vm.Normal(1, 0.3) if x is None else x}
    return vm.Study(inputs=inputs, formulas={"y": "x"}, require={"y": limit or {"max": 2.5, "reliability": 0.95}})


def index(t, limit=2.5):
    return (limit - 1 - 0.002 * t) / math.hypot(0.3, 0.0005 * t)


def life_at(reliability, limit=2.5):
    return optimize.brentq(lambda t: index(t, limit) - PPF(reliability), 0, 1e4)


def near(share):
    """Four standard errors of a sampled share."""
    return pytest.approx(share, abs=4 * math.sqrt(share * (1 - share) / SAMPLES) + 1 / SAMPLES)


def codes(answer):
    return [each.code for each in answer.warnings]


def test_taylor_gives_the_closed_form_curve_and_says_what_it_assumes():
    answer = vm.life(study(), times=TIMES, drift=WEAR, strategy="taylor")
    assert answer.reliability == pytest.approx([PHI(index(t)) for t in TIMES], abs=1e-12)
    assert answer.life == pytest.approx(life_at(0.95), rel=1e-6)
    assert [each["y"].std for each in answer.results] == pytest.approx([math.hypot(0.3, 0.0005 * t) for t in TIMES])
    assert ("no-return" in codes(answer), answer.results[0].details["tail"]) == (True, "normal")
    assert (answer.meets, answer.limited_by, answer.life_interval) == (False, "y", None)


def test_monte_carlo_follows_the_closed_form_curve():
    answer = vm.life(study(), times=TIMES, drift=WEAR, strategy=SAMPLED)
    for t, share, within in zip(TIMES, answer.reliability, answer.within_limits, strict=True):
        assert (share, within) == (near(PHI(index(t))), near(PHI(index(t))))
    low, high = answer.life_interval
    slope = (PHI(index(answer.life - 1)) - PHI(index(answer.life + 1))) / 2
    error = math.sqrt(0.95 * 0.05 / SAMPLES) / slope
    assert high - low == pytest.approx(2 * 1.96 * error, rel=0.4)
    assert answer.life == pytest.approx(life_at(0.95), abs=4 * error)


def test_auto_finds_the_life_at_one_in_a_million():
    answer = vm.life(study(max=3.5, reliability=1 - 1e-6), times=[0, 600], drift=WEAR)
    assert answer.life == pytest.approx(life_at(1 - 1e-6, 3.5), rel=0.005)
    assert answer.failure_probability[1] == pytest.approx(PHI(-index(600, 3.5)), rel=0.05)


def test_a_life_beyond_the_listed_times_is_found_and_called_so():
    answer = vm.life(study(), times=[0, 10], drift=WEAR, strategy="taylor")
    assert answer.life == pytest.approx(life_at(0.95), rel=1e-6)
    assert "beyond-times" in codes(answer)
    assert answer.meets is True


def test_no_life_and_no_end():
    never = vm.life(study(), times=[0, 10], drift={"x": -0.001}, strategy="taylor")
    assert (never.life, never.meets) == (None, True)
    assert "life-not-reached" in codes(never)
    at_once = vm.life(study(max=1.1, reliability=0.95), times=[0, 10], drift=WEAR, strategy="taylor")
    assert (at_once.life, at_once.meets) == (0, False)


def test_too_few_samples_vouch_for_no_life():
    answer = vm.life(study(max=3.5, reliability=1 - 1e-6), times=[0, 100], drift=WEAR, strategy=SAMPLED)
    assert (answer.life_interval[0], answer.meets) == (0, None)
    assert "life-uncertain" in codes(answer)


@pytest.mark.parametrize("strategy", [vm.MonteCarlo(samples=8192), "taylor"])
@pytest.mark.parametrize(
    "shape", [lambda t: math.sin(math.pi * t / 100) ** 2, lambda t: max(1 - abs(t - 37) / 3, 0)], ids=["hump", "spike"]
)
def test_a_response_that_leaves_and_comes_back_between_the_listed_times(strategy, shape):
    drift = {"x": vm.Drift(vm.Normal(1.2, 0.1), shape=shape)}
    answer = vm.life(study(), times=[0, 100], drift=drift, strategy=strategy)
    assert answer.within_limits[1] == near(PHI(5))
    # The spike's tip falls between two looks, by up to a twentieth of its height.
    assert answer.reliability[1] == pytest.approx(
        PHI(0.3 / math.hypot(0.3, 0.1)), abs=0.04 if shape(20) == 0 else 0.017
    )
    assert 0 < answer.life < 50


@pytest.mark.parametrize("strategy", [SAMPLED, "taylor", "form"])
def test_each_unit_keeps_its_own_rate_between_two_limits(strategy):
    # Units start low and drift up; a straight path is within both limits throughout if its two ends are.
    answer = vm.life(study(min=0.7, max=2.5, reliability=0.8), times=[0, 600], drift=WEAR, strategy=strategy)
    start, wear = stats.norm(1, 0.3), stats.norm(1.2, 0.3)
    truth = integrate.quad(lambda x: start.pdf(x) * (wear.cdf(2.5 - x) - wear.cdf(0.7 - x)), 0.7, 2.5)[0]
    assert answer.reliability[1] == near(truth)
    assert answer.within_limits[1] == near(PHI(index(600)) - PHI(index(600, 0.7)))


def test_several_outputs_end_the_life_alone_or_together():
    require = {"a": {"min": -9, "max": 2.5, "reliability": 0.9}, "b": {"max": vm.Normal(3, 0.4), "reliability": 0.99}}
    both = vm.Study(inputs={"x": vm.Normal(1, 0.3), "z": 1}, formulas={"a": "x", "b": "z"}, require=require)
    drift = {**WEAR, "z": 0.004}
    answer = vm.life(both, times=[0, 400], drift=drift, strategy=SAMPLED)
    assert answer.reliability_by_output == {
        "a": (near(PHI(5)), near(PHI(index(400)))),
        "b": (near(PHI(5)), near(PHI(1))),
    }
    assert answer.reliability[1] == near(PHI(index(400)) * PHI(1))
    assert (answer.limited_by, answer.life) == ("b", pytest.approx((2 - 0.4 * PPF(0.99)) / 0.004, abs=8))
    together = vm.life(both, times=[0, 400], drift=drift, reliability=0.8, strategy="taylor")
    truth = optimize.brentq(lambda t: PHI(index(t)) * PHI((2 - 0.004 * t) / 0.4) - 0.8, 0, 1e3)
    assert (together.limited_by, together.life) == (None, pytest.approx(truth, rel=1e-4))


def test_a_constant_drifts_and_rates_are_converted():
    drift = {"x": {"rate": "30 ± 9 um/h^0.5", "exponent": 0.5}}
    answer = vm.life(
        study("1 mm", max=2, reliability=PHI(2)),
        times=["0 h", "60000 s", 1e5],
        drift=drift,
        unit="min",
        strategy="taylor",
    )
    assert answer.times == (0, 1000, 1e5)
    assert answer.life == pytest.approx(60 / 0.036**2, rel=1e-6)


@pytest.mark.parametrize("exp", [np.exp, math.exp])
def test_a_path_gives_the_value_itself(exp):
    drift = {"x": vm.Drift(0.01, path=lambda start, rate, t: start * exp(-rate * t * start**0))}
    answer = vm.life(study(vm.Normal(10, 1), min=4, reliability=PHI(2)), times=[100], drift=drift, strategy="taylor")
    assert answer.life == pytest.approx(100 * math.log(2), rel=1e-5)


def test_worst_case_gives_the_time_at_which_the_span_reaches_a_limit():
    answer = vm.life(study(max=2.5), times=[0, 500], drift=WEAR, strategy="worst-case")
    assert answer.life == pytest.approx(0.6 / 0.0035, rel=1e-6)
    assert (answer.reliability, answer.meets) == ((None, None), False)


@pytest.mark.parametrize("strategy", [SAMPLED, "taylor"])
def test_wearing_out_of_the_valid_range_ends_the_life(strategy):
    @vm.model(inputs={"x": vm.Parameter(above=0)})
    def square(x):
        return x * x

    worn = vm.Study(square, {"x": vm.Normal(1, 0.001)}, require={"square": {"max": 100, "reliability": 0.5}})
    answer = vm.life(worn, times=[0, 50, 200], drift={"x": -0.01}, strategy=strategy)
    assert answer.life == pytest.approx(100, rel=1e-3)
    assert answer.meets is False


def test_a_model_that_takes_no_arrays():
    def clipped(x):
        return x if x > 0 else 0.0

    plain = vm.Study(clipped, {"x": vm.Normal(1, 0.3)}, require={"clipped": {"max": 2.5, "reliability": 0.95}})
    assert vm.life(plain, times=TIMES, drift=WEAR, strategy="taylor").life == pytest.approx(life_at(0.95), rel=1e-6)


class Pickling(Executor):
    """Runs each task from its pickle, as another process would."""

    def submit(self, function, *arguments):
        future = Future()
        function, arguments = pickle.loads(pickle.dumps((function, arguments)))
        future.set_result(function(*arguments))
        return future


def test_all_that_goes_to_an_executor_pickles_and_so_does_the_answer():
    drift = {"x": vm.Drift(0.002, path=lambda start, rate, t: start + rate * t)}
    task = {"times": [0, 600], "drift": drift, "strategy": vm.MonteCarlo(samples=2000)}
    answer = vm.life(study(), **task, executor=Pickling())
    assert pickle.loads(pickle.dumps(answer)) == vm.life(study(), **task)
    assert json.loads(answer.to_json())["format"] == 1
    assert answer.to_csv().count("\n") == 3


def test_progress_counts_every_evaluation_and_cancel_ends_the_work():
    seen, counted, stop = [], [], threading.Event()

    @vm.model(outputs={"y": vm.Output()}, vectorized=True)
    def level(x):
        counted.append(np.size(x))
        return x

    task = vm.Study(level, {"x": vm.Normal(1, 0.3)}, require={"y": {"max": 2.5, "reliability": 0.95}})
    counted.clear()
    answer = vm.life(task, times=TIMES, drift=WEAR, strategy=vm.MonteCarlo(budget=1000), progress=seen.append)
    assert seen[-1].done == answer.evaluations == sum(counted)
    assert max(counted) <= 1000
    with pytest.raises(vm.CancelledError):
        vm.life(task, times=TIMES, drift=WEAR, progress=lambda _: stop.set(), cancel=stop)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"drift": {"xx": 1}}, "drift.xx.*'x'"),
        ({"drift": {"x": {"rat": 1}}}, "'rate'"),
        ({"drift": {"x": {"rate": 1, "exponent": 0}}}, "exponent is 0"),
        ({"drift": {"x": "1 kg/h"}, "unit": "h"}, "drift.x.*kg/h.*mm/h"),
        ({"drift": {"x": "1 um/h"}}, "time has no unit"),
        ({"drift": {"x": lambda t: 1 + t}}, "change since the start"),
        ({"drift": {"x": vm.Drift(path=lambda start, rate, t: rate * t)}}, "not its change"),
        ({"drift": None}, "no input drifts"),
        ({"times": None}, "times are missing"),
        ({"times": [5, 1]}, "rising"),
        ({"times": [-1, 1]}, "life.times is -1"),
        ({"reliability": 99}, "0.99 for 99 %"),
    ],
)
def test_mistakes_are_named(change, words):
    with pytest.raises(vm.InputError, match=words):
        vm.life(study("1 ± 0.9 mm"), **{"times": TIMES, "drift": WEAR, "strategy": "taylor", **change})


def test_the_command(cli):
    arguments = ("life", "step_bearing.wear", "--strategy", "taylor")
    answer = cli(*arguments, "--json").json
    # 0.05 nm/h on the film and −0.03 nm/h on the step, for 8000 h
    pad = vm.get_model("step_bearing.finite_pad", given="film")(
        film=8.4, step=3.76, land=8, length=15, width=30, viscosity=0.02, speed=5
    )
    assert answer["results"][-1]["outputs"]["load"]["mean"] == pytest.approx(pad["load"])
    shown = cli(*arguments, "--check")
    assert (shown.status, "set by load" in shown.out) == (3, True)
    assert "'times'" in cli(*arguments, "--set", "life.time=[1]").err


def test_without_limits_there_are_only_the_moments():
    free = vm.Study(inputs={"x": vm.Normal(1, 0.3)}, formulas={"y": "x"})
    answer = vm.life(free, times={"to": 600, "steps": 3}, drift=WEAR, strategy=SAMPLED)
    assert (answer.reliability, answer.life, answer.meets) == ((None,) * 3, None, None)
    assert answer.results[1]["y"].mean == pytest.approx(1.6, abs=0.007)


@pytest.mark.parametrize(
    ("strategy", "most", "verdict"), [("taylor", 0.5, True), ("taylor", 0.4, False), ("form", 1, None)]
)
def test_a_std_counts_in_the_verdict(strategy, most, verdict):
    answer = vm.life(study(max=9, reliability=0.9, max_std=most), times=[0, 600], drift=WEAR, strategy=strategy)
    assert answer.meets is verdict


def test_a_limit_keeps_its_correlation():
    tied = study(max=vm.Normal(2.5, 0.3), min=-9, reliability=0.9).replace(correlation={("x", "y.max"): 0.5})
    answer = vm.life(tied, times=[500], drift={"x": 0.002}, strategy=SAMPLED)
    assert answer.reliability == (near(PHI(0.5 / 0.3)),)


def test_a_drift_too_fast_to_follow_is_called_so():
    drift = {"x": lambda t: 0.6 * math.sin(t) ** 2 * (1 + t / 1e4)}
    answer = vm.life(study(), times=[0, 1e4], drift=drift, strategy=vm.MonteCarlo(samples=200))
    assert "time-steps" in codes(answer)


def counting(vectorized):
    """A study of steady wear, and the number of points in each call of its model."""
    sizes = []

    @vm.model(outputs={"y": vm.Output()}, vectorized=vectorized)
    def level(x):
        sizes.append(np.size(x))
        return x

    made = vm.Study(level, {"x": vm.Normal(1, 0.3)}, require={"y": {"max": 2.5, "reliability": 0.95}})
    sizes.clear()
    return made, sizes


@pytest.mark.parametrize(("vectorized", "most"), [(True, 700), (False, 200)])
def test_steady_wear_costs_taylor_few_evaluations(vectorized, most):
    answer = vm.life(counting(vectorized)[0], times=TIMES, drift=WEAR, strategy="taylor")
    assert answer.life == pytest.approx(life_at(0.95), rel=1e-6)
    assert answer.evaluations <= most


@pytest.mark.parametrize("budget", [10, 50, 1100, 5000])
@pytest.mark.parametrize("drift", [WEAR, {"x": lambda t: 2 * math.sin(t / 400) ** 2}], ids=["steady", "hump"])
def test_the_trial_units_keep_to_the_budget(budget, drift):
    costly, sizes = counting(True)
    vm.life(costly, times=[0, 600], drift=drift, strategy=vm.Taylor(budget=budget))
    assert sum(size for size in sizes if size > 10) <= budget


def test_a_budget_too_small_for_the_steps_is_refused_in_the_users_own_number():
    with pytest.raises(vm.BudgetError, match="a budget of 3 is too small"):
        vm.life(study(), times=TIMES, drift=WEAR, strategy=vm.Auto(budget=3))


@pytest.mark.parametrize("vectorized", [True, False])
def test_steady_wear_through_a_resonance_is_not_passed_over(vectorized):
    peak = vm.model(lambda x: 1 / (1 + (10 * (x - 1.6)) ** 2), outputs={"y": vm.Output()}, vectorized=vectorized)
    passing = vm.Study(peak, {"x": vm.Normal(1, 0.01)}, require={"y": {"max": 0.5, "reliability": 0.5}})
    answer = vm.life(passing, times=[0, 1200], drift={"x": 0.001}, strategy="taylor")
    assert (answer.life, answer.meets) == (pytest.approx(500, rel=1e-4), False)


@pytest.mark.parametrize(("upper", "codes"), [(2.5, set()), (25, {"few-failures"})])
def test_a_limit_that_nothing_breaks_is_no_doubt_where_the_other_settles_the_answer(upper, codes):
    found = vm.life(study(min=-5, max=upper), times=TIMES, drift=WEAR, strategy=SAMPLED)
    assert {each.code for each in found.warnings} & {"few-failures"} == codes
