"""Lives with run-outs, against SciPy's censored fits, closed forms and coverage."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

import varimech as vm
from varimech.inputs.fitting.lives import plotting_positions


def fleet(n=60):
    rng = np.random.default_rng(0)
    lives, ends = 4000 * rng.weibull(2.2, n), rng.uniform(1000, 3200, n)
    return np.minimum(lives, ends).round(), lives > ends


LIVES, RAN_OUT = fleet()


def write(tmp_path, heading, run_out="1", failed="0", life="life [h]"):
    rows = (
        f"{at + 1};{each:g};{run_out if flag else failed}"
        for at, (each, flag) in enumerate(zip(LIVES, RAN_OUT, strict=False))
    )
    path = tmp_path / "lives.csv"
    path.write_text("\n".join([f"unit;{life};{heading}", *rows]), encoding="utf-8")
    return path


def codes(fit):
    return [each.code for each in fit.warnings]


@pytest.mark.parametrize(
    ("dist", "peer", "fixed"),
    [
        ("weibull", stats.weibull_min, {"floc": 0}),
        ("lognormal", stats.lognorm, {"floc": 0}),
        ("gamma", stats.gamma, {"floc": 0}),
        ("exponential", stats.expon, {"floc": 0}),
        ("normal", stats.norm, {}),
        ("gumbel", stats.gumbel_r, {}),
    ],
)
def test_each_law_agrees_with_scipy(dist, peer, fixed):
    law = peer(*peer.fit(stats.CensoredData.right_censored(LIVES, RAN_OUT), **fixed))
    fit = vm.fit(LIVES, censored=RAN_OUT, dist=dist, tolerance="min 1000")
    found = (fit.mean, fit.std, fit.life.b10, fit.outside)
    assert found == pytest.approx((law.mean(), law.std(), law.ppf(0.1), law.cdf(1000)), rel=2e-3)
    assert (fit.cp, fit.cpk, fit.within) == (None, None, None)


def test_a_fleet_with_eight_failures_and_52_run_outs(tmp_path):
    """The run-outs stop at the two lives that solve Weibull's likelihood equations for this shape and scale."""
    shape, scale, failures = 2.2483, 4166.9, np.array([650.0, 1000, 1150, 1400, 1450, 1500, 2250, 3100])

    def equations(stops):
        z = np.r_[failures, np.repeat(stops, 26)] / scale
        return (z**shape).sum() - 8, 8 / shape + np.log(z[:8]).sum() - (z**shape * np.log(z)).sum()

    lives = np.r_[failures, np.repeat(optimize.fsolve(equations, [800, 2200]), 26)]
    rows = (f"{n + 1},{life},{int(n >= 8)}" for n, life in enumerate(lives))
    (tmp_path / "fleet.csv").write_text("\n".join(["unit,life [h],censored", *rows]))
    fit = vm.fit(tmp_path / "fleet.csv", censored="censored", tolerance="min 1000")
    assert (fit.life.failures, fit.life.run_outs, fit.unit) == (8, 52, "h")
    assert (fit.input["shape"], fit.input["scale"]) == pytest.approx((shape, scale), rel=1e-4)
    assert fit.outside == pytest.approx(0.0396, abs=5e-5)


def test_the_interval_of_b10_is_where_the_profile_likelihood_has_fallen():
    def profile(b10):
        def loss(shape):
            law = stats.weibull_min(shape, scale=b10 / (-math.log(0.9)) ** (1 / shape))
            return -law.logpdf(LIVES[~RAN_OUT]).sum() - law.logsf(LIVES[RAN_OUT]).sum()

        return optimize.minimize_scalar(loss, bounds=(0.3, 10)).fun

    life = vm.fit(LIVES, censored=RAN_OUT).life
    falls = [2 * (profile(end) - profile(life.b10)) for end in life.b10_interval]
    assert falls == pytest.approx([stats.chi2.ppf(0.95, 1)] * 2, abs=0.01)


@pytest.mark.parametrize(
    ("heading", "run_out", "failed", "warns"),
    [
        ("censored", "1", "0", False),
        ("Run-out", "yes", "no", False),
        ("state", "S", "F", False),
        ("state", "suspended", "Failed", False),
        ("failed", "not failed", "failed", False),
        ("suspended", "T", "F", False),
        ("Durchläufer", "ja", "nein", False),
        ("Befund", "kein Bruch", "Bruch", False),
        ("censurado", "S", "N", False),
        ("состояние", "приостановлен", "отказ", False),
        ("not failed", "TRUE", "FALSE", True),
        ("run failed", "0", "1", True),
        ("No. failed", "0", "1", True),
        ("failure-free", "1", "0", True),
        ("state", "not yet failed", "machine failed", False),
        ("failed", "0", "1", True),
        ("Ausfall", "nein", "ja", True),
        ("uncensored", "0", "1", True),
        ("event", "0", "1", True),
        ("censoring (1=failed 0=suspended)", "0", "1", True),
        ("status", "1", "0", True),
        ("run-out", "x", "", True),
    ],
)
def test_flags_as_people_write_them(tmp_path, heading, run_out, failed, warns):
    path = write(tmp_path, heading, run_out, failed)
    fit = vm.fit(path, censored=heading)
    assert fit.censored == tuple(RAN_OUT)
    assert ("censoring-flags" in codes(fit)) == warns
    assert "censoring-ignored" in codes(vm.fit(path, column="life"))


def test_dropping_the_run_outs_is_warned_of_and_other_flags_are_not(tmp_path):
    assert "censoring-ignored" in codes(vm.fit(write(tmp_path, "censored"), column="life", where={"censored": 0}))
    assert "censoring-ignored" not in codes(vm.fit(write(tmp_path, "shift"), column="life"))
    assert "censoring-ignored" not in codes(vm.fit(write(tmp_path, "status", "ok", "fail", "bore"), column="bore"))


def test_an_unknown_flag_is_refused_with_its_row(tmp_path):
    with pytest.raises(vm.InputError, match=rf"'maybe' in row {RAN_OUT.argmax() + 2} "):
        vm.fit(write(tmp_path, "state", "maybe", "F"), censored="state")


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"dist": "uniform"}, "greatest life"),
        ({"dist": "empirical"}, "no place for run-outs"),
        ({"censored": np.ones(60)}, "needs failures"),
        ({"censored": np.arange(60) > 0, "dist": "best"}, "2 or more different lives"),
        ({"censored": [1, 0]}, "each of the 60"),
        ({"counts": np.ones(60)}, "only from a table"),
    ],
)
def test_what_makes_no_sense_is_refused(options, reason):
    with pytest.raises(vm.InputError, match=reason):
        vm.fit(LIVES, **{"censored": RAN_OUT, **options})


def test_best_finds_the_law_behind_many_lives():
    lives = 4000 * np.random.default_rng(1).weibull(4, 1000)
    lives, ran_out = np.minimum(lives, 4500), lives > 4500
    assert vm.fit(lives, censored=ran_out, dist="best").dist == "weibull"
    assert "poor-fit" in codes(vm.fit(lives, censored=ran_out, dist="exponential"))


def test_ranks_are_adjusted():
    # By hand: 1, then 1 + (6 − 1) / (1 + 3), then 2.25 + (6 − 2.25) / (1 + 1).
    lives, shares = plotting_positions(np.array([50.0, 10, 20, 30, 40]), np.array([0, 0, 1, 0, 1]))
    assert lives.tolist() == [10, 30, 50]
    assert shares * 5.4 + 0.3 == pytest.approx([1, 2.25, 4.125])


def test_the_command_and_a_data_input(tmp_path, cli):
    path, fit = write(tmp_path, "censored"), vm.fit(LIVES, censored=RAN_OUT)
    assert "B10" in cli("fit", str(path), "--censored", "censored", "--report", str(tmp_path / "a.html")).out
    assert "lives.csv" in (tmp_path / "a.html").read_text(encoding="utf-8")
    (tmp_path / "s.toml").write_text(
        '[inputs]\nt = { data = "lives.csv", censored = "censored", unit = "min" }\n[formulas]\ny = "t"\n'
    )
    assert vm.load_study(tmp_path / "s.toml").inputs["t"].mean == pytest.approx(60 * fit.mean, rel=1e-3)


FAILED = [820, 1340, 1710, 2260, 2950]


def test_a_row_for_several_units(tmp_path):
    path = tmp_path / "lives.csv"
    path.write_text("\n".join(["life,state,qty", "3000,S,7", "500,S,0", *(f"{life},F,2" for life in FAILED)]))
    singly = vm.fit([3000] * 7 + FAILED * 2, censored=["S"] * 7 + ["F"] * 10)
    assert vm.fit(path, censored="state", counts="qty").input == singly.input
    assert "counts-ignored" in codes(vm.fit(path, column="life", censored="state"))


@pytest.mark.parametrize(
    ("heading", "last", "is_doubted"),
    [
        ("life", ["3000,", "3000,"], True),
        ("life", ["3000,kein Bruch", "1200,Riss"], True),
        ("life", ["3000,noisy", "1200,"], False),
        ("load", ["3000,", "3000,"], False),
    ],
)
def test_run_outs_with_no_column_of_flags(tmp_path, heading, last, is_doubted):
    (tmp_path / "lives.csv").write_text("\n".join([f"{heading},note", *(f"{life}," for life in FAILED), *last]))
    assert ("censoring-ignored" in codes(vm.fit(tmp_path / "lives.csv"))) == is_doubted


@pytest.mark.parametrize("cell", ["3000+", ">3000"])
def test_a_life_that_was_exceeded_is_not_to_be_skipped(tmp_path, cell):
    (tmp_path / "lives.csv").write_text("\n".join(["life", *map(str, FAILED), cell]))
    with pytest.raises(vm.InputError, match=r"row 7.*--censored"):
        vm.fit(tmp_path / "lives.csv")
