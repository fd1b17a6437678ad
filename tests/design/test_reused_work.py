"""What a task reuses or leaves out must not show in its answer."""

import numpy as np
import pytest
from scipy import special, stats

import varimech as vm
from varimech.models.formula.formula import Formula
from varimech.numerics.tails.proposals import Gaussian, log_coverage
from varimech.numerics.tails.record import Draw, Record
from varimech.strategies.auto.searches import Searches


def shaped_law(rng, size):
    axes = np.linalg.qr(rng.standard_normal((size, 2)))[0]
    return Gaussian(2 * rng.standard_normal(size), rng.uniform(0.7, 2), axes, np.array([1e-2, rng.uniform(0.5, 3)]))


@pytest.mark.parametrize(("size", "laws"), [(3, 20), (12, 2)])
def test_coverage_against_scipy(size, laws):
    rng = np.random.default_rng(size)
    parts = [(shaped_law(rng, size), count + 1) for count in range(laws)]
    u = np.hstack([law.place(rng.standard_normal((size, 30))) for law, _ in parts])
    logs = []
    for law, count in parts:
        covariance = law.spread**2 * np.eye(size) + (law.axes * (law.scales**2 - law.spread**2)) @ law.axes.T
        logs.append(np.log(count) + stats.multivariate_normal(law.mean, covariance).logpdf(u.T))
    truth = special.logsumexp(logs, axis=0) - stats.norm.logpdf(u).sum(axis=0)
    assert log_coverage(parts, u) == pytest.approx(truth, abs=1e-6)


def test_a_record_that_grew_weighs_as_one_made_at_once():
    rng = np.random.default_rng(1)
    plain, shaped = Gaussian(np.zeros(3)), shaped_law(rng, 3)
    draws, record = [], None
    for step, law in enumerate([plain, shaped, plain, None, shaped]):
        draws.append(Draw(rng.standard_normal((3, 40)), np.zeros((1, 40)), [(law, 1)] if law else ()))
        record = Record.of(draws, record)
        if step != 1:
            assert record.weights == pytest.approx(Record.of(draws).weights, rel=1e-6)


def test_repeated_parts_of_a_formula():
    a, b = np.array([0.3, 2.0]), np.array([1.5, -0.7])
    formula = Formula("(a + b)**2 + sin(a + b) * (a + b)**3 - (a - b) / (b - a) + (a < b) - 2 * (a > b) + a**1")
    truth = (a + b) ** 2 + np.sin(a + b) * (a + b) ** 3 + 1 + (a < b) - 2 * (a > b) + a
    assert formula.evaluate({"a": a, "b": b}) == pytest.approx(truth)
    assert Formula("atan2(0, a) - atan2(-0, a)").evaluate({"a": -1}) == pytest.approx(2 * np.pi)


@pytest.mark.parametrize("sampler", ["random", "sobol", "latin"])
def test_kept_points_give_the_bits_of_a_run_of_its_own(sampler):
    inputs = {"strength": vm.Normal(400, 40), "stress": vm.Normal(0, 1)}
    study = vm.Study(
        inputs=inputs,
        formulas={"margin": "strength - 250 - 30 * stress"},
        require={"margin": {"min": 0, "reliability": 0.9}},
        strategy=vm.MonteCarlo(samples=20_000, sampler=sampler),
    )
    found = vm.size(study, vary="strength", between=[260, 400], verify=False)
    assert found.after["margin"] == found.study.run()["margin"]


def test_an_allocation_in_service_reports_the_moments_of_its_design():
    study = vm.Study(lambda gap: gap, {"gap": vm.Normal(20, 2)}, require={"y": {"max": 50, "reliability": 0.99865}})
    found = vm.allocate(study, method="scale", at=1500, drift={"gap": vm.Drift(0.01)})
    assert found.after["y"].mean == pytest.approx(35, abs=0.1)
    assert found.after["y"].std == pytest.approx(15 / 3, rel=0.02)


def test_life_ends_where_a_failure_region_opens():
    """Until the wear passes 1, only one tail fails; then the other does too, and that ends the life at once."""

    def margin(x, wear):
        return np.where(wear > 1, np.minimum(3.3 - x, 3 + x), 3.3 - x)

    study = vm.Study(margin, {"x": vm.Normal(0, 1), "wear": 0.0}, require={"margin": {"min": 0, "reliability": 0.999}})
    found = vm.life(study, times=[0, 990, 1020], drift={"wear": vm.Drift(0.001)})
    assert found.life == pytest.approx(1000, rel=1e-3)
    assert found.failure_probability[-1] == pytest.approx(stats.norm.sf(3.3) + stats.norm.sf(3), rel=0.04)


def test_regions_on_loan_that_do_not_serve_are_sought_again():
    def run(sign):
        return vm.Study(lambda x: 4 + sign * x, {"x": vm.Normal(0, 1)}, require={"y": {"min": 0}}).run()

    searches, results = Searches(lambda other, design: True), []
    for sign in (1, 1.01, -1):
        with searches.of(sign):
            results.append(run(sign))
        assert results[-1]["y"].failure_probability == pytest.approx(stats.norm.sf(4 / abs(sign)), rel=0.04)
    assert results[1].evaluations < results[0].evaluations
