"""Mixtures, discrete and empirical laws, the discrete laws of other libraries, and tabulated maps."""

import math
import pickle
import tomllib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.special import ndtr, ndtri

import varimech as vm
from varimech.inputs.written import as_table

CAVITIES = {"dist": "mixture", "of": ["9.96 ± 0.03", {"dist": "normal", "mean": 10.04, "std": 0.012}]}
SHIM = {"dist": "discrete", "values": [0.1, 0.2, 0.3], "weights": [1, 2, 1]}


def passed_through(law, **limit):
    return vm.Study(inputs={"x": law}, formulas={"y": "x"}, require={"y": limit} if limit else {})


def test_two_cavities():
    """The figures are closed forms: each cavity gives a normal gap. One normal law would fail 2.34 %."""
    study = vm.Study(
        inputs={"tab": CAVITIES, "slot": "10.15 ± 0.045"},
        formulas={"gap": "slot - tab"},
        require={"gap": {"min": 0.05, "max": 0.25}},
    )
    found, linear = study.run(vm.Auto(accuracy=0.01))["gap"], study.run("taylor")["gap"]
    assert found.failure_probability == pytest.approx(6.6534e-4, rel=0.025)
    assert linear.std == pytest.approx(0.0441248, rel=2e-6)
    assert linear.failure_probability == pytest.approx(0.0234, abs=5e-5)
    assert linear.unreliable == ("failure_probability",)
    assert study.run("worst-case")["gap"].range == pytest.approx((0.029, 0.265))


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.floats(-50, 50), st.floats(0.01, 5), st.floats(1e-6, 1)), min_size=1, max_size=4))
def test_a_mixture_has_its_sources_tails(sources):
    means, stds, weights = np.array(sources).T
    law = vm.Mixture([vm.Normal(*each) for each in zip(means, stds, strict=True)], weights)
    u = np.linspace(-20, 20, 1601) + 0.003
    x = law.from_normal(u)
    tail = ndtr(-np.sign(u)[:, None] * (x[:, None] - means) / stds) @ (weights / weights.sum())
    assert -ndtri(tail) == pytest.approx(np.abs(u), abs=2e-9)
    assert (np.diff(x) >= 0).all()


def test_a_mixtures_moments_are_those_of_its_density():
    law = vm.Mixture([vm.Gamma(3, 2), vm.Normal(-4, 1)], [3, 1])

    def about(power):
        parts = (each.expect(lambda x: (x - 3.5) ** power) for each in (stats.gamma(3, scale=2), stats.norm(-4, 1)))
        return np.dot([0.75, 0.25], list(parts))

    assert law.moments == pytest.approx((3.5, about(2) ** 0.5, about(3) / about(2) ** 1.5, about(4) / about(2) ** 2))


def test_a_mixture_keeps_gaps_and_single_values():
    law = vm.Mixture([vm.Uniform(1, 2), vm.Uniform(5, 6), 0, vm.Discrete([1.5, 9])])
    p = np.array([1e-9, 0.2, 0.3, 0.4, 0.55, 0.7, 0.9, 1 - 1e-9])
    x = law.from_normal(ndtri(p))
    assert x == pytest.approx([0, 0, 1.2, 1.5, 1.7, 5.3, 9, 9], abs=1e-9)
    assert x[[0, 1, 3, 6, 7]].tolist() == [0, 0, 1.5, 9, 9]
    assert vm.Mixture([1, 2, vm.Discrete([2, 3])]).levels.tolist() == [1, 2, 3]


def test_the_sources_of_a_mixture_are_converted_and_can_be_edited():
    study = passed_through({"dist": "mixture", "of": ["10 ± 0.3 mm", "0.4 ± 0.003 in"]})
    assert (study.inputs["x"].unit, study.inputs["x"].mean) == ("mm", pytest.approx(10.08))
    law = study.with_values({"inputs.x.of.0.mean": 9, "inputs.x.weights": [3, 1]}).inputs["x"]
    assert (law.mean, *law.field) == pytest.approx((9.29, 8.7, 10.2362))


@pytest.mark.parametrize("form", [CAVITIES, SHIM, {"dist": "empirical", "values": [1, 2, 2, 4], "description": "A"}])
def test_a_law_survives_writing_and_pickling(form):
    law, u = vm.as_input(form), np.linspace(-5, 5, 21) + 0.01
    x = law.from_normal(u)
    assert (vm.as_input(as_table(law)).from_normal(u) == x).all()
    assert (pickle.loads(pickle.dumps(law)).from_normal(u) == x).all()


@pytest.mark.parametrize(
    ("form", "message"),
    [
        ({"dist": "mixture"}, "add of"),
        ({"dist": "mixture", "of": []}, "of is"),
        ({"dist": "mixture", "of": "10 ± 1"}, "square brackets"),
        ({"dist": "mixture", "of": ["1 ± 1", "x"]}, "of.1"),
        ({"dist": "mixture", "of": ["1 ± 1 mm", "1 ± 1 N"]}, "mm"),
        ({**CAVITIES, "weights": [1]}, "1 entries for 2"),
        ({**SHIM, "weights": [0, 0, 0]}, "every weight"),
        ({**SHIM, "weights": [1, -1, 1]}, "a weight is -1"),
        ({**SHIM, "values": [1, math.nan, 2]}, "finite"),
        ({**SHIM, "truncate": [0.11, 0.19]}, "leaves nothing"),
        ({**SHIM, "dist": "empirical", "weights": [0.2, 0.3, 0.5]}, "whole numbers"),
    ],
)
def test_bad_forms_are_refused(form, message):
    with pytest.raises(vm.InputError, match=message):
        vm.as_input(form)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.lists(st.integers(-300, 300), min_size=1, max_size=400))
def test_an_empirical_law_is_its_readings(readings):
    law, count = vm.Empirical(readings), len(readings)
    assert law.from_normal(ndtri((np.arange(count) + 0.5) / count)).tolist() == sorted(readings)
    assert (law.mean, law.std) == pytest.approx((np.mean(readings), np.std(readings)), abs=1e-10)
    assert law.support == (min(readings), max(readings))


@pytest.mark.parametrize("base", [SHIM, {**SHIM, "values": [100, 200, 300], "unit": "um"}])
def test_a_cut_keeps_the_values_at_its_ends_whole(base):
    law = vm.as_input({**base, "truncate": [base["values"][1], 1000]})
    assert law.mean == pytest.approx(base["values"][0] * 7 / 3, rel=1e-12)
    assert law.field == tuple(base["values"][1:])


@pytest.mark.parametrize(("formula", "limit"), [("a + b", {"max": 0.3}), ("0.3 - a - b", {"min": 0})])
def test_a_sum_that_lands_on_its_limit_meets_it(formula, limit):
    inputs = {"a": vm.Discrete([0, 0.1]), "b": vm.Discrete([0.1, 0.2])}
    study = vm.Study(inputs=inputs, formulas={"y": formula}, require={"y": limit})
    assert study.run(vm.MonteCarlo(samples=1000))["y"].failure_probability == 0


def test_the_worst_case_takes_only_listed_values():
    study = vm.Study(inputs={"k": vm.Discrete([1, 2, 3, 4]), "e": "0 ± 0.1"}, formulas={"y": "(k - 2.4)**2 + e"})
    found = study.run("worst-case")
    assert found["y"].range == pytest.approx((0.06, 2.66))
    assert not found.warnings


def test_readings_as_the_law_say_that_they_have_no_tail(tmp_path):
    (tmp_path / "gauge.csv").write_text("bore [mm]\n" + "\n".join(f"{20 + k % 8 / 100:.2f}" for k in range(40)))
    (tmp_path / "study.toml").write_text(
        '[inputs]\nx = { data = "gauge.csv", dist = "empirical", description = "Bore" }\n'
        'z = { dist = "mixture", of = [{ data = "gauge.csv" }, "21 ± 0.1"] }\n'
        '[formulas]\ny = "x"\nw = "z"\n[require]\ny = { max = 20.06 }'
    )
    study = vm.load_study(tmp_path / "study.toml")
    result = study.run()
    assert result["y"].failure_probability == pytest.approx(1 / 8, rel=0.02)
    assert [each.code for each in result.warnings].count("empirical-tail") == 1
    assert (study.inputs["x"].description, study.inputs["z"].mean) == ("Bore", pytest.approx(20.5175))
    fit = vm.fit(tmp_path / "gauge.csv", dist="empirical", tolerance="20.03 ± 0.035")
    assert (fit.outside, fit.law.readings, fit.warnings[-1].code) == (1 / 8, 40, "empirical-tail")
    assert vm.as_input(tomllib.loads(fit.line)["bore"]) == fit.law


class Rounded(vm.RandomInput):
    def from_normal(self, u):
        return np.round(u)

    def to_normal(self, x):
        return x


@pytest.mark.parametrize(
    ("law", "smooth"),
    [
        (vm.Mixture([vm.Normal(0, 1), vm.Normal(1, 1)]), True),
        (vm.Mixture([vm.Normal(0, 1), vm.Normal(0, 4)], [99, 1]), True),
        (stats.weibull_min(2), True),
        (stats.truncnorm(-1, 2, loc=1e4), True),
        (CAVITIES, False),
        (vm.Mixture([vm.Normal(0, 1), vm.Normal(12, 1)], [1e5, 1]), False),
        (vm.Mixture([0, vm.Exponential(1)]), False),
        (stats.Mixture([stats.Normal(), stats.Normal(mu=9, sigma=1)]), False),
        (stats.rv_histogram(([1, 0, 1], [0, 1, 2, 3])), False),
        (stats.poisson(1e6), False),
        ({**SHIM, "unit": "mm", "truncate": [0, 1]}, False),
        (Rounded(), False),
    ],
)
def test_a_law_knows_whether_its_map_has_steps(law, smooth):
    assert vm.as_input(law).smooth is smooth


@pytest.mark.parametrize(
    ("law", "mean", "variance"),
    [
        (stats.rv_histogram(([1, 3], [0, 1, 2])), 1.25, 13 / 48),
        (stats.rv_discrete(values=([1, 2.5, 4], [0.2, 0.5, 0.3])), 2.65, 1.1025),
        (stats.rv_discrete(values=([1, 2], [0.5, 0.5]))(loc=3), 4.5, 0.25),
        (stats.poisson(3, loc=0.1), 3.1, 3),
        (stats.randint(0, 10**7), (10**7 - 1) / 2, 10**14 / 12),
        (stats.zipf(8), 1.004255, 0.004690),
    ],
)
def test_odd_scipy_laws_work(law, mean, variance):
    found = passed_through(law).run(vm.MonteCarlo(samples=2**12, sampler="sobol"))["y"]
    assert found.mean == pytest.approx(mean, abs=0.02 * variance**0.5)
    assert vm.as_input(law).std == pytest.approx(variance**0.5, rel=0.02)


def test_a_discrete_scipy_law_keeps_its_far_tail():
    k = vm.as_input(stats.poisson(3)).from_normal(np.array([12.0]))[0]
    assert stats.poisson(3).sf(k) <= ndtr(-12) < stats.poisson(3).sf(k - 1)


@pytest.mark.parametrize("law", [stats.norm, stats.gamma, stats.Normal, stats.rv_histogram, vm.Normal])
def test_a_law_that_was_not_called_is_refused(law):
    with pytest.raises(vm.InputError, match="call it"):
        vm.as_input(law)


def test_a_tail_too_long_to_list_is_refused():
    with pytest.raises(vm.InputError, match="too long a tail"):
        vm.as_input(stats.zipf(1.5)).from_normal(np.zeros(1))


def test_chaospys_whole_numbers_stay_whole():
    import chaospy

    found = passed_through(chaospy.DiscreteUniform(1, 3), max=3).run(vm.MonteCarlo(samples=1000))["y"]
    assert found.failure_probability == 0
    assert vm.as_input(chaospy.DiscreteUniform(1, 3)).moments[:2] == pytest.approx((2, (2 / 3) ** 0.5))
    assert vm.as_input(chaospy.Binomial(5, 0.3)).moments[:2] == pytest.approx((1.5, 1.05**0.5))
    with pytest.raises(vm.InputError, match=r"vm\.Discrete"):
        vm.as_input(2 * chaospy.DiscreteUniform(1, 3))


@pytest.mark.parametrize(
    ("law", "truth"),
    [
        (vm.Weibull(9, 4.2), stats.weibull_min(9, scale=4.2)),
        (vm.Weibull(0.4, 1), stats.weibull_min(0.4)),
        (vm.Gamma(0.3, 2), stats.gamma(0.3, scale=2)),
        (vm.Gumbel(np.euler_gamma, math.pi / 6**0.5), stats.gumbel_r()),
        (vm.Truncated(vm.Normal(0, 1), -2, math.inf), stats.truncnorm(-2, math.inf)),
    ],
)
def test_many_values_at_once_keep_nine_digits_of_each_tail(law, truth):
    u = np.linspace(-9, 9, 20_001)
    x = law.from_normal(u)
    spacing = np.spacing(np.abs(x) + np.abs(truth.median())) * 32  # Near a bound, x itself has no more digits.
    low, high = (truth.cdf(each) for each in (x - spacing, x + spacing))
    assert (low[u < 0] <= ndtr(u[u < 0]) * (1 + 2e-9)).all()
    assert (high[u < 0] >= ndtr(u[u < 0]) * (1 - 2e-9)).all()
    upper = (u > 0) & (truth.sf(x + spacing) > truth.sf(x) * (1 - 1e-10))
    assert truth.sf(x[upper]) == pytest.approx(ndtr(-u[upper]), rel=2e-9, abs=0)
    assert np.isnan(law.from_normal(np.append(u, np.nan))[-1])
