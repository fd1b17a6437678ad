"""Plain and declared functions, as people write them."""

import functools
import math
from typing import NamedTuple

import numpy as np
import pytest

import varimech as vm

TWO = {"a": vm.Normal(3, 0.5), "b": vm.Uniform(1, 2)}
SAMPLES = vm.MonteCarlo(samples=2000)


def in_place(a, b):
    a *= b
    return a


def stacked(a, b):
    return np.linalg.norm(np.array([a, b]))


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        (lambda a, b: math.sin(a) * b, lambda a, b: np.sin(a) * b),
        (lambda a, b: a if a > 1.8 * b else b, lambda a, b: np.where(a > 1.8 * b, a, b)),
        (lambda a, b: max(a, 1.8 * b), lambda a, b: np.maximum(a, 1.8 * b)),
        # These take arrays without complaint, and mix the samples up.
        (lambda a, b: np.sum([a, b]) * a, lambda a, b: (a + b) * a),
        (lambda a, b: np.max([a, b]), lambda a, b: np.maximum(a, b)),
        (lambda a, b: a * b if np.all(a < 4.5) else 0 * a, lambda a, b: np.where(a < 4.5, a * b, 0)),
        (stacked, lambda a, b: np.hypot(a, b)),
        (in_place, lambda a, b: a * b),
        (lambda a, b, /, terms=3: sum(a * b for _ in range(terms)), lambda a, b: 3 * a * b),
        (lambda **x: x["a"] - x["b"], lambda a, b: a - b),
        (lambda a, b, mode="sum": a + b if mode == "sum" else 0, lambda a, b: a + b),
        (functools.partial(lambda a, b, k: k * a * b, k=2.5), lambda a, b: 2.5 * a * b),
    ],
)
def test_any_function_gives_what_its_array_twin_gives(written, meant):
    for strategy, tolerance in ((SAMPLES, 1e-12), (vm.Taylor(), 1e-6)):
        found, expected = (next(iter(vm.Study(f, TWO).run(strategy).outputs.values())) for f in (written, meant))
        assert (found.mean, found.std) == pytest.approx((expected.mean, expected.std), rel=tolerance)


@pytest.mark.parametrize("function", [lambda a, c: a * np.max([c, c]), lambda a, c: a * math.fabs(c)])
def test_a_constant_may_later_get_a_spread_or_a_drift(function):
    study = vm.Study(function, {"a": vm.Normal(2, 0.1), "c": 3.0})
    assert study.model.vectorized
    sampled = study.with_inputs(c=vm.Normal(3, 0.5)).run(SAMPLES)["y"]
    assert sampled.mean == pytest.approx(6, abs=4 * sampled.std / math.sqrt(2000))
    drifted = vm.life(study, times=[0, 1], drift={"c": vm.Drift(vm.Normal(1, 0.5))}, strategy=SAMPLES).results[1]["y"]
    assert drifted.mean == pytest.approx(8, abs=4 * drifted.std / math.sqrt(2000))


def test_an_infinite_limit_is_none():
    assert vm.Study(lambda a, b: a, TWO, require={"y": vm.Limit(min=-math.inf, max=4)}).require["y"].min is None


def test_a_branching_function_has_its_tail():
    study = vm.Study(lambda x: 3 - x if x > 0 else 3 - x / 2, {"x": vm.Normal(0, 1)}, require={"y": vm.Limit(min=0)})
    low, high = study.run(vm.MonteCarlo(samples=2**15, sampler="sobol"))["y"].failure_interval
    assert low < 0.0013499 < high < 0.002


def test_changing_an_input_in_place_does_not_reach_the_formulas():
    assert vm.Study(in_place, TWO, formulas={"same": "a"}).run(vm.Taylor())["same"].mean == 3


def test_several_outputs():
    class Pair(NamedTuple):
        sum: float
        gap: float

    for function in (lambda a, b: {"sum": a + b, "gap": a - b}, lambda a, b: Pair(a + b, a - b)):
        result = vm.Study(function, TWO).run(vm.Taylor())
        assert (result["sum"].mean, result["gap"].mean) == (4.5, 1.5)


@pytest.mark.parametrize("function", [lambda x: math.sqrt(x), lambda x: np.sqrt(x), lambda x: float(x) ** 0.5])
def test_a_domain_error_is_an_undefined_sample(function):
    result = vm.Study(function, {"x": vm.Uniform(-1, 3)}).run(vm.MonteCarlo(samples=4096, sampler="sobol"))
    assert result["y"].undefined == 0.25
    assert result["y"].mean == pytest.approx(2 / math.sqrt(3), rel=1e-3)


@vm.model(inputs={"x": vm.Parameter("mm", above=0), "k": "N/mm"}, outputs={"force": "N"}, conditions=["x < k"])
def spring(x, k=100):
    """Hooke's law."""
    return k * x


def test_a_declared_model():
    assert spring(2, k=3) == 6
    assert spring.description == "Hooke's law."
    force = vm.Study(spring, {"x": "2000 ± 300 um"}).run(vm.Taylor())["force"]
    assert (force.mean, force.std, force.unit) == (pytest.approx(200), pytest.approx(10), "N")


def test_the_valid_range_is_refused_when_nominal_and_counted_when_sampled():
    with pytest.raises(vm.InputError, match=r"inputs\.x: x = -1 mm.*x > 0"):
        vm.Study(spring, {"x": -1})
    with pytest.raises(vm.InputError, match="x < k"):
        vm.Study(spring, {"x": 200})
    result = vm.Study(spring, {"x": vm.Uniform(-1, 3)}).run(vm.MonteCarlo(samples=4096, sampler="sobol"))
    assert result["force"].undefined == 0.25
    assert "1024 break x > 0" in {each.code: each.message for each in result.warnings}["outside-valid-range"]


def test_a_model_built_from_options():
    @vm.model_builder
    def power(exponent, factor=1):
        return lambda x: factor * x**exponent

    study = vm.Study(power, {"x": 2}, options={"exponent": 3})
    assert study.run(vm.Taylor())["y"].mean == 8
    assert study.with_values({"options.factor": 2}).run(vm.Taylor())["y"].mean == 16
    with pytest.raises(vm.InputError, match="without exponent"):
        vm.Study(power, {"x": 2})
    with pytest.raises(vm.InputError, match="Did you mean 'exponent'"):
        vm.Study(power, {"x": 2}, options={"exponnent": 3})


def test_a_model_can_measure_from_the_drawing():
    error = vm.model(lambda x, nominal: x - nominal["x"], takes_nominal=True)
    assert vm.Study(error, {"x": "10 +5/-1"}).run(vm.Taylor())["y"].mean == 2


@pytest.mark.parametrize(
    ("function", "inputs", "words"),
    [
        (spring, {"x": 1, "K": 3}, "Did you mean 'k'"),
        (spring, {"k": 3}, "needs x"),
        (spring, {"x": "1 kg"}, r"inputs\.x.*kg.*mm"),
        (lambda x: None, {"x": 1}, "gives None"),
        (lambda x: [x, x], {"x": 1}, "one number for each sample"),
        (lambda x: (x, x), {"x": 1}, "return a dict"),
        (lambda x: x.missing, {"x": 1}, "raised AttributeError at x = 1"),
        (3, {"x": 1}, "give a function"),
    ],
)
def test_mistakes(function, inputs, words):
    with pytest.raises(vm.InputError, match=words):
        vm.Study(function, inputs)


def test_a_crash_midway_names_the_point():
    def fragile(x):
        if x > 3.2:
            raise KeyError("no such row")
        return x

    with pytest.raises(vm.AnalysisError, match=r"KeyError at x = \d"):
        vm.Study(fragile, {"x": vm.Normal(0, 1)}).run(vm.MonteCarlo(samples=20_000))


@pytest.mark.parametrize(
    ("inputs", "warns"),
    [({"a": "1 mm", "b": "5 um"}, True), ({"a": "30 deg", "b": 1}, True), ({"a": "1 mm", "b": "2 N"}, False)],
)
def test_units_that_a_plain_function_cannot_convert(inputs, warns):
    assert bool(vm.Study(lambda a, b: a * b, inputs).warnings) == warns


def test_outputs_may_be_a_list_of_names():
    both = vm.model(lambda x: (x + 1, 2 * x), inputs=["x"], outputs=["a", "b"])
    result = vm.Study(both, {"x": vm.Normal(3, 1)}).run("taylor")
    assert (result["a"].mean, result["b"].std) == pytest.approx((4, 2))
    for wrong in (["a", "a"], {"a", "b"}, [1], 2):
        with pytest.raises(vm.InputError, match="list of different names"):
            vm.model(lambda x: x, outputs=wrong)
