"""The estimates and the test, against scipy.stats, closed forms and the test's own theory."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

from varimech.errors import InputError
from varimech.files.tables.measurements import fit
from varimech.inputs.fitting.chi_square import chi_square
from varimech.inputs.fitting.likelihood import FAMILIES, estimate
from varimech.inputs.fitting.sample import from_classes, from_readings

# For each law: a true distribution, and what scipy must hold fixed to fit the same parameters.
LAWS = {
    "normal": (stats.norm(20, 0.01), {}),
    "lognormal": (stats.lognorm(0.7, scale=500), {"floc": 0}),
    "gumbel": (stats.gumbel_r(-3, 2), {}),
    "uniform": (stats.uniform(5, 2), {}),
    "triangular": (stats.triang(0.2, 10, 4), {}),
    "weibull": (stats.weibull_min(3.5, scale=1e6), {"floc": 0}),
    "gamma": (stats.gamma(3, scale=2e-3), {"floc": 0}),
    "exponential": (stats.expon(scale=40), {"floc": 0}),
    "rayleigh": (stats.rayleigh(scale=0.02), {"floc": 0}),
    "beta": (stats.beta(2.5, 4, 1, 3), {}),
}


def in_scipy(name, p):
    match name:
        case "normal":
            return stats.norm(p["mean"], p["std"])
        case "lognormal":
            variance = math.log1p((p["std"] / p["mean"]) ** 2)
            return stats.lognorm(math.sqrt(variance), scale=p["mean"] * math.exp(-variance / 2))
        case "gumbel":
            scale = p["std"] * math.sqrt(6) / math.pi
            return stats.gumbel_r(p["mean"] - np.euler_gamma * scale, scale)
        case "weibull" | "gamma":
            return LAWS[name][0].dist(p["shape"], scale=p["scale"])
        case "exponential" | "rayleigh":
            return LAWS[name][0].dist(scale=next(iter(p.values())))
    width = p["upper"] - p["lower"]
    shapes = [(p["mode"] - p["lower"]) / width] if "mode" in p else [p[key] for key in "ab" if key in p]
    return LAWS[name][0].dist(*shapes, p["lower"], width)


def fitted(name, sample):
    found = estimate(FAMILIES[name], sample)
    return found, in_scipy(name, found.family.keys(found.parameters))


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("name", LAWS)
def test_raw_readings_are_at_least_as_likely_as_under_scipys_fit(name):
    truth, fixed = LAWS[name]
    x = truth.rvs(300, random_state=1)
    found, law = fitted(name, from_readings(x))
    start = {"loc": truth.args[-2], "scale": truth.args[-1]} if name in ("beta", "triangular") else {}
    peer = truth.dist(*truth.dist.fit(x, *(truth.args[:-2] if start else ()), **start, **fixed))
    assert found.log_likelihood == pytest.approx(law.logpdf(x).sum(), abs=1e-6)
    assert found.log_likelihood >= peer.logpdf(x).sum() - 1e-4
    assert law.std() == pytest.approx(peer.std(), rel=0.02 if start else 1e-4)


@pytest.mark.parametrize("name", LAWS)
def test_exact_class_counts_give_back_the_law(name):
    truth = LAWS[name][0]
    edges = np.linspace(*truth.ppf([1e-9, 1 - 1e-9]), 41)
    sample = from_classes(edges[:-1], edges[1:], np.rint(1e7 * np.diff(truth.cdf(edges))))
    found, law = fitted(name, sample)
    assert law.ppf([0.05, 0.5, 0.95]) == pytest.approx(truth.ppf([0.05, 0.5, 0.95]), abs=1e-3 * truth.std())
    assert chi_square(sample, found).p > 0.99


@pytest.mark.parametrize("name", ["lognormal", "gamma", "weibull", "gumbel", "beta", "triangular", "uniform"])
def test_a_mean_large_against_the_spread(name):
    z = np.random.default_rng(2).standard_normal(200)
    # As the spread vanishes against the mean, the first three laws tend to the normal and to Gumbel's of minima.
    limit = {"lognormal": "normal", "gamma": "normal", "weibull": "gumbel"}.get(name, name)
    sign = -1 if name == "weibull" else 1
    far, near = (
        estimate(FAMILIES[name], from_readings(1e4 + 1e-3 * z)),
        estimate(FAMILIES[limit], from_readings(sign * z)),
    )
    assert far.log_likelihood + 200 * math.log(1e-3) == pytest.approx(near.log_likelihood, abs=1e-3)


@pytest.mark.parametrize("name", ["lognormal", "uniform", "weibull", "exponential", "rayleigh", "triangular"])
def test_the_true_law_tops_the_ranking(name):
    result = fit(LAWS[name][0].rvs(1500, random_state=3), dist="best")
    assert result.dist == result.ranking[0].dist == name
    assert [law.bic for law in result.ranking] == sorted(law.bic for law in result.ranking)


def test_small_normal_samples_are_seldom_called_uniform():
    samples = np.random.default_rng(8).standard_normal((20, 30))
    assert sum(fit(x).ranking[0].dist == "uniform" for x in samples) <= 4


def test_chi_square_of_grouped_data_worked_by_hand():
    edges, counts = np.arange(10.0), np.array([1, 3, 12, 26, 30, 18, 7, 2, 1])
    top = optimize.minimize(
        lambda p: -counts @ np.log(np.diff(stats.norm.cdf(edges, *p))), [4, 1.4], method="Nelder-Mead"
    ).x
    # The two lowest classes expect fewer than 5 together, and so do the two highest.
    expected = 100 * np.diff(stats.norm.cdf([-np.inf, 3, 4, 5, 6, np.inf], *top))
    peer = stats.chisquare([16, 26, 30, 18, 10], expected, ddof=2)
    test = fit(edges, counts=counts).chi_square
    assert (test.observed, test.dof) == ((16, 26, 30, 18, 10), 2)
    assert (test.statistic, test.p) == pytest.approx((peer.statistic, peer.pvalue), rel=2e-3)


@pytest.mark.parametrize(("n", "step"), [(100, None), (100, 0.16), (200, 0.5), (20_000, 1.0), (5000, 0.05)])
def test_normal_readings_fail_the_test_one_time_in_twenty_however_rounded(n, step):
    trials, random, failures = 100, np.random.default_rng(4), 0
    for _ in range(trials):
        x = random.normal(20.3, 1, n)
        sample = from_readings(x if step is None else np.rint(x / step) * step)
        test = chi_square(sample, estimate(FAMILIES["normal"], sample))
        assert min(test.expected) >= 5 - 1e-6
        assert sum(test.observed) == n
        failures += test.p < 0.05
    assert 0 < failures <= stats.binom.ppf(0.9995, trials, 0.05)


def test_the_gauge_step_survives_a_change_of_unit_and_a_stray_digit():
    inches = np.round(np.random.default_rng(5).normal(1, 0.002, 500), 3)
    assert from_readings(np.round(inches * 25.4, 3)).step == pytest.approx(0.0254, rel=0.01)
    assert from_readings(np.r_[inches, 1.0004]).step == pytest.approx(0.001)


def test_run_outs_rounded_to_zero_still_fit_a_rayleigh_law():
    x = np.round(stats.rayleigh(scale=0.02).rvs(2000, random_state=6), 2)
    assert x.min() == 0
    assert fit(x, dist="rayleigh").input["scale"] == pytest.approx(0.02, abs=3 * 0.02 / math.sqrt(4 * 2000))


def test_laws_that_the_readings_rule_out():
    x = np.random.default_rng(7).standard_normal(50)
    assert {law.dist for law in fit(x).ranking} == {"normal", "gumbel", "uniform", "triangular", "beta"}
    with pytest.raises(InputError, match="weibull law takes only values above 0"):
        fit(x, dist="weibull")
    with pytest.raises(InputError, match="beta law needs 4 or more"):
        fit([1.0, 2.5, 3.0], dist="beta")
