"""Every kind of shop-floor input, under every strategy, with correlation, and in the design tasks.

The output is the input plus a normal term. Each input is itself a mixture of normal laws or of single values, so the
truth is a weighted sum of normal tails.
"""

import functools

import attrs
import numpy as np
import pytest
from scipy import optimize, stats
from scipy.special import ndtr

import varimech as vm

NOISE, TARGET = 0.5, 1e-3
READINGS = np.random.default_rng(1).gamma(4, 0.5, 50).round(1)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(20)
PROCESS = {"tolerance": "5 ± 4", "cp": 1.33, "shift": 0.25}


@attrs.frozen
class Case:
    form: object
    means: object = attrs.field(converter=np.atleast_1d)
    stds: object
    weights: object = attrs.field(converter=lambda each: np.atleast_1d(each) / np.sum(each))
    #: What stays when the input is rescaled, if not its mean.
    centre: float | None = None

    @property
    def mean(self):
        return self.weights @ self.means

    @property
    def std(self):
        return np.sqrt(self.weights @ ((self.means - self.mean) ** 2 + np.square(self.stds)))

    def fails(self, limit, factor=1.0):
        centre = self.mean if self.centre is None else self.centre
        spread = np.hypot(factor * np.array(self.stds), NOISE)
        return self.weights @ ndtr((centre + factor * (self.means - centre) - limit) / spread)

    def limit(self, probability):
        return optimize.brentq(lambda at: self.fails(at) - probability, -50, 50)

    def study(self, probability=2e-4, **more):
        require = {"y": {"max": self.limit(probability), "reliability": 1 - TARGET}}
        return vm.Study(
            inputs={"x": self.form, "e": vm.Normal(0, NOISE)}, formulas={"y": "x + e"}, require=require, **more
        )


CASES = {
    "static": Case(PROCESS, 6, 4 / 3.99, 1, 5),
    "dynamic": Case({**PROCESS, "shift_kind": "dynamic"}, 5, 4 / 3.99 / 0.75, 1),
    "uniform": Case({**PROCESS, "shift_kind": "uniform"}, 5 + _NODES, 4 / 3.99, _WEIGHTS),
    "mixture": Case({"dist": "mixture", "of": ["2 ± 0.9", "6 ± 1.2"], "weights": [2, 1]}, [2, 6], [0.3, 0.4], [2, 1]),
    "discrete": Case(vm.Discrete([1, 2, 4], [1, 2, 1]), [1, 2, 4], 0, [1, 2, 1]),
    "empirical": Case(vm.Empirical(READINGS), READINGS, 0, np.ones(50)),
    "poisson": Case(stats.poisson(3), np.arange(40), 0, stats.poisson(3).pmf(np.arange(40))),
}
STEPPED = ("mixture", "discrete", "empirical", "poisson")
every_case = pytest.mark.parametrize("name", CASES)


def holds(interval, truth):
    """Within twice the 95 % interval's half-width: about four standard errors."""
    half = (interval[1] - interval[0]) / 2
    return interval[0] - half - 1e-9 <= truth <= interval[1] + half + 1e-9


@every_case
@pytest.mark.parametrize("strategy", ["auto", "monte-carlo", "sobol-indices", "importance", "subset", "chaos"])
def test_sampled_figures_hold_the_truth(name, strategy):
    case = CASES[name]
    found = case.study().run(strategy)["y"]
    assert holds(found.failure_interval, 2e-4)
    if found.std is not None:
        assert holds(found.mean_interval, case.mean)
        assert holds(found.std_interval, np.hypot(case.std, NOISE))


@every_case
@pytest.mark.parametrize("strategy", ["form", "sorm", "taylor", "second-order"])
def test_figures_from_slopes_are_right_or_say_so(name, strategy):
    case = CASES[name]
    result = case.study().run(strategy)
    found = result["y"]
    if found.std is not None:
        assert (found.mean, found.std) == pytest.approx((case.mean, np.hypot(case.std, NOISE)))
    assert ("stepped-input" in [each.code for each in result.warnings]) is (name in STEPPED)
    if name in STEPPED:
        assert result.meets is not True
    else:
        assert found.failure_probability == pytest.approx(2e-4, rel=0.35 if name == "uniform" else 1e-3)


def test_an_output_that_ignores_the_stepped_input_is_not_doubted():
    study = vm.Study(
        inputs={"k": vm.Discrete([1, 2]), "e": "0 ± 3"},
        formulas={"a": "k + e", "b": "2 * e", "c": "a"},
        require={"b": {"max": 8}, "c": {"max": 8}},
    )
    assert [each.output for each in study.run("form").warnings if each.code == "stepped-input"] == ["c"]


def test_a_run_too_short_for_a_rare_value_says_so():
    study = vm.Study(inputs={"k": vm.Discrete([0, 500], [99_999, 1]), "e": "0 ± 3"}, formulas={"y": "k + e"})
    assert "std" in study.run("chaos")["y"].unreliable
    assert "rare-values" not in [each.code for each in study.run(vm.MonteCarlo(samples=10**6)).warnings]


@every_case
@pytest.mark.parametrize("strategy", ["auto", "chaos", "taylor"])
def test_correlation_gives_the_pearson_value(name, strategy):
    case = CASES[name]
    found = case.study(0.01, correlation={("x", "e"): -0.6}).run(strategy)["y"]
    truth = np.sqrt(case.std**2 + NOISE**2 - 1.2 * case.std * NOISE)
    if "std" not in found.unreliable:
        assert found.std == pytest.approx(truth, rel=2e-3) or holds(found.std_interval, truth)
    assert strategy == "chaos" or "std" not in found.unreliable


@pytest.mark.parametrize("pearson", [-0.9, 0.3, 0.97, 1])
def test_two_coins_have_sheppards_correlation(pearson):
    coin = vm.Discrete([0, 1])
    study = vm.Study(inputs={"a": coin, "b": coin}, formulas={"y": "a + b"}, correlation={("a", "b"): pearson})
    assert study.problem.copula.normal[0, 1] == pytest.approx(np.sin(np.pi * pearson / 2), abs=1e-4)


def test_a_correlation_that_steps_cannot_reach_is_refused():
    with pytest.raises(vm.InputError, match=r"from -0\.797\d to 0\.797\d"):  # √(2/π)
        vm.Study(inputs={"a": vm.Discrete([0, 1]), "b": "0 ± 1"}, formulas={"y": "a"}, correlation={("a", "b"): 0.9})


near_target = functools.partial(pytest.approx, TARGET, rel=0.12)


@pytest.mark.parametrize(
    ("name", "strategy", "method"),
    [
        *((name, "auto", "scale") for name in ("dynamic", "uniform", "poisson")),
        *((name, "auto", "least-cost") for name in ("static", "mixture", "empirical")),
        ("static", "taylor", "least-cost"),
        ("discrete", "form", "scale"),
    ],
)
def test_allocate_rescales_the_law_and_keeps_the_process(name, strategy, method):
    case = CASES[name]
    found = vm.allocate(case.study(0.02), vary=["x"], method=method, strategy=strategy).tolerances["x"]
    assert case.fails(case.limit(0.02), found.std / case.std) == near_target()
    if name == "static":
        assert (found.lower + found.upper, found.half_width) == pytest.approx((10, 3.99 * found.std))
        assert found.mean == pytest.approx(5 + 0.25 * found.half_width)


def test_allocate_leaves_a_list_of_sizes_alone_unless_it_is_named():
    assert list(vm.allocate(CASES["discrete"].study(0.02)).tolerances) == ["e"]


@pytest.mark.parametrize(
    ("name", "strategy"), [(name, "taylor" if name != "uniform" else "auto") for name in [*CASES][:5]]
)
def test_size_moves_the_law(name, strategy):
    case = CASES[name]
    found = vm.size(case.study(0.02), vary="x", between=(case.mean - 4, case.mean), strategy=strategy)
    assert case.fails(case.limit(0.02) + case.mean - found.value) == near_target()


@every_case
def test_a_sweep_rescales_the_law(name):
    case, factors = CASES[name], [0.8, 1.2]
    swept = vm.sweep(case.study(0.02), {"inputs.x.std": [each * case.std for each in factors]})
    for factor, row in zip(factors, swept.to_rows(), strict=True):
        assert holds((row["y.failure_low"], row["y.failure_high"]), case.fails(case.limit(0.02), factor))


@pytest.mark.parametrize("name", ["static", "mixture", "discrete", "empirical"])
def test_life_drifts_the_law(name):
    case = CASES[name]
    found = vm.life(case.study(1e-5), drift={"x": {"rate": 0.01}}, times=[0, 1000])
    assert case.fails(case.limit(1e-5) - 0.01 * found.life) == near_target()
