"""The second interval of a failure probability, against exact confidence bounds and by its coverage."""

import math
import pickle

import numpy as np
import pytest
from scipy import optimize, stats

import varimech as vm


def readings(n, mean=3.0, std=1.0):
    x = np.random.default_rng(n).normal(size=n)
    return mean + std * (x - x.mean()) / x.std(ddof=1)


def study(law, formula="x", **limit):
    return vm.Study(inputs={"x": law}, formulas={"y": formula}, require={"y": limit or {"min": 0}})


def exact(n, k):
    """Bounds on the share beyond k stds from n normal readings, by the noncentral t law."""

    def bound(level):
        return optimize.brentq(lambda z: stats.nct.cdf(k * math.sqrt(n), n - 1, z * math.sqrt(n)) - level, 0, 2 * k)

    return [bound(0.025), bound(0.975)]


def agrees(interval, n, k):
    """As normal scores, to a fifth of their standard error."""
    assert stats.norm.isf(interval) == pytest.approx(exact(n, k), abs=0.2 * math.sqrt(1 / n + k**2 / (2 * n)))


def codes(result):
    return [each.code for each in result.warnings]


@pytest.mark.parametrize(("n", "k"), [(8, 3), (30, 2), (30, 5), (200, 3)])
@pytest.mark.parametrize("strategy", ["auto", "form"])
def test_normal_readings_give_the_exact_bounds(n, k, strategy):
    agrees(study(vm.fit(readings(n, k)).law).run(strategy)["y"].fit_interval, n, k)


def test_a_law_without_a_closed_posterior_gives_the_exact_bounds():
    found = study(vm.fit(np.exp(readings(20) / 4), dist="lognormal").input, min=1).run()["y"]
    assert stats.norm.isf(found.fit_interval) == pytest.approx(exact(20, 3), abs=0.2)


def test_a_fitted_limit_in_another_unit_counts():
    strength = vm.fit(readings(25, 3000, 1000), unit="um").law
    made = vm.Study(inputs={"x": "0 ± 0.003 mm"}, formulas={"y": "x"}, require={"y": {"max": strength}})
    agrees(made.run()["y"].fit_interval, 25, 3)


def test_paired_readings_give_the_bounds_of_their_differences():
    b = readings(30, 0, 5)
    a = b + np.random.default_rng(1).permutation(readings(30))
    inputs, pearson = {"a": vm.fit(a).law, "b": vm.fit(b).law}, {("a", "b"): np.corrcoef(a, b)[0, 1]}
    made = vm.Study(inputs=inputs, formulas={"y": "a - b"}, require={"y": {"min": 0}}, correlation=pearson)
    assert stats.norm.isf(made.run()["y"].fit_interval) == pytest.approx(exact(30, 3), abs=0.25)


def test_inputs_fitted_to_the_same_readings_share_their_error():
    inputs = {name: vm.fit(readings(20, 2)).law for name in "abcd"}
    found = vm.Study(inputs=inputs, formulas={"y": "a + b + c + d"}, require={"y": {"min": 0}}).run()["y"]
    assert stats.norm.isf(found.fit_interval) == pytest.approx(2 * np.array(exact(20, 2)), abs=0.15)


def test_a_mixture_carries_the_doubt_of_its_source():
    found = study(vm.Mixture([vm.fit(readings(30)).law, vm.Normal(20, 1)])).run()["y"]
    agrees(2 * np.array(found.fit_interval), 30, 3)


def test_a_bounded_law_may_fail_beyond_its_readings():
    made = study(vm.fit(np.linspace(1, 2, 10), dist="uniform").law, min=0.95, reliability=0.99)
    result = made.run()
    assert result["y"].failure_probability == 0
    # The shares below the least and the greatest reading are those of ten uniform numbers, whatever the bounds.
    shares = np.random.default_rng(0).random((20_000, 10))
    below = shares.min(axis=1) - 0.05 * np.ptp(shares, axis=1)
    assert result["y"].fit_interval[1] == pytest.approx(np.quantile(below, 0.975), abs=0.06)
    assert "fit-uncertainty" in codes(result)


def test_the_interval_covers_the_truth():
    rng, truth, held = np.random.default_rng(2), stats.norm.sf(4 / math.sqrt(2)), 0
    for _ in range(15):
        laws = {"r": vm.fit(rng.normal(4, 1, 12)).law, "s": vm.Normal(0, 1)}
        made = vm.Study(inputs=laws, formulas={"y": "r - s"}, require={"y": {"min": 0}})
        low, high = made.run("form")["y"].fit_interval
        held += low <= truth <= high
    assert held >= 12  # Fewer happens once in 180 times.


def test_the_first_interval_and_the_verdict_stay_and_a_warning_says_when_they_are_in_doubt():
    law = vm.fit(readings(20, 4)).law
    made = study(law, min=0, reliability=0.999)
    both, first = made.run(), made.run(fit_interval=False)
    assert {**both["y"].to_dict(), "fit_interval": None} == first["y"].to_dict()
    assert both.meets is True
    assert [(each.code, each.output) for each in both.warnings] == [("fit-uncertainty", "y")]
    assert both.evaluations == first.evaluations + both.details["fit_evaluations"]
    assert not study(law, min=0, reliability=0.9).run().warnings
    assert codes(study(law, min=0, reliability=0.999999).run()) == ["fit-uncertainty"]


def test_an_output_that_no_fit_reaches_has_none():
    inputs, limits = {"a": vm.fit(readings(20)).law, "b": vm.Normal(3, 1)}, {"p": {"min": 0}, "q": {"min": 0}}
    result = vm.Study(inputs=inputs, formulas={"p": "a", "q": "b"}, require=limits).run()
    assert result["q"].fit_interval is None
    assert result.system.fit_interval[0] == pytest.approx(stats.norm.sf(3), rel=0.1)


def test_no_budget_is_broken_and_no_costly_run_is_spent():
    class Counted(vm.Model):
        parameters, outputs, calls = {"x": vm.Parameter()}, {"y": vm.Output()}, 0

        def evaluate(self, values):
            self.calls += np.size(values["x"])
            return {"y": values["x"]}

    model = Counted()
    made = vm.Study(model, {"x": vm.fit(readings(20, 4)).law}, require={"y": {"min": 0, "reliability": 0.99}})
    for budget, costly, is_given in ((11_000, False, True), (8500, False, False), (None, True, False)):
        model.costly = costly
        again = made.replace(model=model)
        model.calls = 0
        result = again.run(vm.MonteCarlo(samples=8192, budget=budget))
        assert model.calls == result.evaluations <= (budget or 8192)
        assert (result["y"].fit_interval is not None) == is_given
        assert ("fit-uncertainty-unknown" in codes(result)) != is_given


def test_a_design_task_does_not_pay():
    def spent(law):
        made = vm.Study(
            inputs={"x": law, "t": 1.0}, formulas={"y": "x + t"}, require={"y": {"min": 0, "reliability": 0.999}}
        )
        return vm.size(made, vary="t", between=(-1, 5), strategy="form").evaluations

    law = vm.fit(readings(20)).law
    assert spent(law) == spent(vm.Normal(law.mean, law.std))


def test_a_study_file_carries_it_to_the_terminal_the_page_and_a_saved_result(tmp_path, cli):
    (tmp_path / "x.csv").write_text("x [mm]\n" + "\n".join(map(str, readings(30))))
    path = tmp_path / "s.toml"
    path.write_text(
        '[inputs]\nx = { data = "x.csv", truncate = [-20, 20], description = "A" }\n'
        '[formulas]\ny = "x"\n[require]\ny = { min = 0 }\n'
    )
    result = pickle.loads(pickle.dumps(vm.load_study(path))).run()
    agrees(result["y"].fit_interval, 30, 3)
    vm.save_result(result, tmp_path / "r.json")
    assert vm.load_result(tmp_path / "r.json").to_dict() == result.to_dict()
    assert "uncertainty" in cli("run", str(path), "--report", str(tmp_path / "r.html")).out
    assert "uncertainty of the fit" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_the_surface_of_an_experiment():
    # What its 27 runs support; the sampling interval alone is 0.74 % to 0.78 %.
    found = vm.load_study("dc_machine.experiment").run()["sparking"]
    assert found.fit_interval == pytest.approx((0.0062, 0.0094), rel=0.05)
