"""Kriging against closed forms and published values: its answers, its warnings, and the runs that it asks for."""

import math
import sys

import numpy as np
import pytest
from scipy import stats

import varimech as vm
from hard_cases import HARD, tail
from published_cases import RELIABILITY, SOBOL, normal, standard
from reliability_checks import codes, margin_study, study_of


def assert_right(found, truth, within=0.1):
    """Within its share of the truth, which lies in the interval once that is made twice as wide."""
    probability, (low, high) = found.failure_probability, found.failure_interval
    assert probability == pytest.approx(truth, rel=within)
    assert 2 * low - probability <= truth <= 2 * high - probability


def recorded(function, **declared):
    """A study of a model of a and b that fails below 0, and the list of the points at which it is run."""
    points = []

    def g(a, b):
        points.append((float(a), float(b)))
        return function(a, b)

    model = vm.model(g, **{"vectorized": False, "outputs": {"g": None}, **declared})
    return vm.Study(model, {"a": normal(0, 1), "b": normal(0, 1)}, require={"g": {"min": 0}}), points


@pytest.mark.parametrize("case", [RELIABILITY["RP38"], RELIABILITY["four_branch"], HARD["RP60"], HARD["island"]])
def test_smooth_creased_and_disjoint_regions_in_a_hundred_runs(case):
    result = study_of(case).run(vm.Kriging(shares=False))
    assert_right(result["g"], case.expected["failure_probability"])
    assert result.evaluations <= 100
    assert result["g"].details["checks"] >= 20
    assert codes(result) <= {"budget"}  # the moments of a creased output may be rough
    assert result["g"].failure_interval[1] < 1.2 * result["g"].failure_interval[0]


def test_a_way_to_fail_that_the_usual_scatter_never_shows():
    study = margin_study(standard(4), "minimum(0.1 * (4.5 - x1), 10 * (4 - (x2 + x3) / sqrt(2))) + 0 * x4")
    assert_right(study.run(vm.Kriging(shares=False))["g"], tail(4.5) + tail(4))


def test_moments_quantiles_and_shares_with_no_limit():
    case = SOBOL["borehole"]
    found = vm.Study(inputs=case.inputs, formulas={"y": case.formula}).run("kriging")["y"]
    assert (found.mean, found.std) == pytest.approx((case.expected["mean"], case.expected["std"]), rel=0.01)
    assert found.std_interval[0] < case.expected["std"] < found.std_interval[1]
    assert dict(found.total) == pytest.approx(case.expected["total"], abs=0.02)
    product = vm.Study(inputs=standard(3), formulas={"y": "exp((x1 + x2 + x3) / 4)"}).run("kriging")["y"]
    for level, (low, high) in product.quantile_intervals.items():
        assert low < math.exp(stats.norm.ppf(level) * math.sqrt(3) / 4) < high < 1.2 * low


def test_several_outputs_two_limits_and_a_random_limit():
    study = vm.Study(
        inputs=standard(2),
        formulas={"a": "x1", "b": "x2", "twice": "2 * x1", "fixed": "3"},
        require={
            "a": {"min": -3, "max": 2.5},
            "b": {"max": normal(4, 1)},
            "twice": {"max": 5.2},
            "fixed": {"max": 3},
        },
    )
    result = study.run(vm.Kriging(shares=False))
    a, b = tail(3) + tail(2.5), tail(4 / math.sqrt(2))
    for found, truth in (
        (result["a"], a),
        (result["b"], b),
        (result["twice"], tail(2.6)),
        (result.system, a + b - a * b),
    ):
        assert_right(found, truth, 0.04)
    assert result["fixed"].failure_interval == (0, 0)
    assert not result.warnings


def test_only_the_limit_scatters():
    study = vm.Study(inputs={"a": 2}, formulas={"y": "a"}, require={"y": {"max": normal(4, 1)}})
    assert_right(study.run(vm.Kriging(budget=30))["y"], tail(2), 0.03)


def test_failed_runs_count_as_failures_and_leave_the_verdict_open():
    study = vm.Study(
        inputs=standard(3),
        formulas={"g": "4 - x2 + 0 * sqrt(3 - x1) + 0 * x3"},
        require={"g": {"min": 0, "reliability": 0.99}},
    )
    result = study.run(vm.Kriging(shares=False))
    assert_right(result["g"], tail(3) + tail(4))
    assert result["g"].undefined == pytest.approx(tail(3), rel=0.1)
    assert codes(result) == {"unreliable-tail", "undefined-samples"}
    assert result.meets is None


def test_a_declared_range_is_known_without_runs_and_spares_other_formulas():
    model = vm.model(lambda a: 10 + a, inputs={"a": vm.Parameter(max=3)})
    study = vm.Study(model, {"a": normal(0, 1)}, formulas={"own": "a"}, require={"y": {"min": 0}, "own": {"min": -3.5}})
    result = study.run(vm.Kriging(shares=False))
    assert_right(result["y"], tail(3), 0.03)
    assert_right(result["own"], tail(3.5), 0.03)


def test_a_pole_is_right_or_warned_of():
    result = margin_study(standard(2), "4 - 1 / (3 + x1) + 0.01 * x2").run(vm.Kriging(shares=False))
    low, high = result["g"].failure_interval
    assert low <= tail(2.75) - tail(3) <= high or "unreliable-tail" in codes(result)


def test_an_output_rounded_to_four_digits():
    study, _ = recorded(lambda a, b: float(f"{120 + 3 * a + 4 * b:.4g}") - 105)
    assert_right(study.run(vm.Kriging(shares=False))["g"], tail(15.05 / 5), 0.06)


def test_an_output_that_is_clipped_at_its_limit_keeps_it():
    study = margin_study(standard(2), "minimum(0, 2.5 - (x1 + x2) / sqrt(2))")
    assert_right(study.run(vm.Kriging(shares=False))["g"], tail(2.5))


def test_a_verdict_is_fenced_off_and_warned_of():
    result = margin_study(standard(2), "where(maximum(x1, x2) > 3, -1, 1)").run(vm.Kriging(shares=False))
    assert_right(result["g"], 2 * tail(3))
    assert "unreliable-tail" in codes(result)


def test_an_output_that_never_moves_vouches_for_little():
    result = margin_study(standard(2), "where(abs(x1 - 2) < 1e-4, -1, 1) + 0 * x2").run("kriging")
    assert result["g"].failure_interval[1] > 0.01
    assert "no-failure-found" in codes(result)


def test_discrete_and_mixed_laws():
    shim = {"dist": "discrete", "values": [0, 1, 4], "weights": [90, 9, 1]}
    tab = {"dist": "mixture", "of": [normal(0, 1), normal(1, 0.5)]}
    found = margin_study({"shim": shim, "tab": tab}, "4.5 - shim - tab").run(vm.Kriging(shares=False))["g"]
    truth = sum(p * (tail(4.5 - at) + tail((3.5 - at) / 0.5)) / 2 for at, p in ((0, 0.9), (1, 0.09), (4, 0.01)))
    assert_right(found, truth, 0.04)
    die = {"dist": "discrete", "values": [0.1, 0.2, 0.3, 0.4, 0.5, 0.6]}
    dice = vm.Study(inputs={"a": die, "b": die}, formulas={"y": "a + b"}, require={"y": {"max": 1.0}})
    assert_right(dice.run(vm.Kriging(shares=False))["y"], 3 / 36, 0.04)


def test_an_error_far_out_is_a_failed_run_and_one_near_by_is_raised():
    def solver(a, b, most):
        if b > most:
            raise RuntimeError("no mesh")
        return 3 - a

    study, _ = recorded(lambda a, b: solver(a, b, 3.3))
    result = study.run(vm.Kriging(shares=False), workers=1)
    assert_right(result["g"], tail(3) + tail(3.3))
    assert "model-error" in codes(result)
    with pytest.raises(vm.AnalysisError, match="no mesh"):
        recorded(lambda a, b: solver(a, b, 1))[0].run("kriging")


def test_too_few_runs_to_check_it_are_said_and_too_few_to_fit_are_refused():
    study = vm.Study(inputs=standard(2), formulas={"g": "5 - x1 - x2"}, require={"g": {"min": 0, "reliability": 0.99}})
    result = study.run(vm.Kriging(budget=12))
    assert {"unreliable-tail", "few-samples"} <= codes(result)
    assert result.meets is None
    with pytest.raises(vm.BudgetError, match="at least 8"):
        study.run(vm.Kriging(budget=7))
    with pytest.raises(vm.InputError, match="at most 40 random inputs, and the study has 41"):
        margin_study(standard(41), "+".join(standard(41))).run("kriging")


def test_the_runs_depend_on_neither_the_workers_nor_the_budget():
    study, points = recorded(lambda a, b: 3 - a + 0.3 * math.sin(2 * b))
    first = study.run(vm.Kriging(budget=30, shares=False), workers=1)
    few = points.copy()
    points.clear()
    assert study.run(vm.Kriging(budget=30, shares=False), workers=3) == first
    assert sorted(points) == sorted(few)
    points.clear()
    study.run(vm.Kriging(budget=41, shares=False), workers=1)
    assert points[:30] == few


def test_a_solver_resumes_from_its_cache(tmp_path):
    (tmp_path / "solver.py").write_text(
        "import sys\n"
        "open(sys.argv[3], 'a').write('.')\n"
        "print('G', f'{10 + float(sys.argv[1]) + float(sys.argv[2]) ** 2 / 10:.4g}')\n"
    )
    run = [sys.executable, "-S", str(tmp_path / "solver.py"), "{{a}}", "{{b}}", str(tmp_path / "log")]
    (tmp_path / "study.toml").write_text(
        f"[command]\nrun = {run}\n"
        "outputs.g = { after = 'G' }\ncostly = true\n"
        "[inputs]\na = { dist = 'normal', mean = 0, std = 1 }\nb = { dist = 'normal', mean = 0, std = 1 }\n"
        "[require]\ng = { min = 7.5 }\n"
    )
    study = vm.load_study(tmp_path / "study.toml")
    study.run(vm.Auto(budget=22, shares=False), workers=2)
    result = study.run(vm.Auto(budget=28, shares=False), workers=1)
    assert len((tmp_path / "log").read_text()) == result.evaluations == 28
    assert "as the model is costly" in result.details["method"]


def test_auto_takes_the_route_for_a_costly_model_or_a_small_budget_and_says_so():
    costly, points = recorded(lambda a, b: 3 - a - b, costly=True, vectorized=None, outputs=None)
    result = costly.run(vm.Auto(shares=False))
    assert result.details["route"] == "kriging"
    assert len(points) <= result.evaluations + 1 < 100
    assert result["g"] == costly.run(vm.Kriging(shares=False))["g"]
    cheap = margin_study(standard(2), "3 - x1 - x2")
    assert "as the budget is only 24" in cheap.run(vm.Auto(budget=24)).details["method"]
    for study, settings in (
        (cheap, {"budget": 301}),
        (cheap, {"budget": 19}),
        (costly, {"budget": 60, "surrogate": False}),
    ):
        assert "route" not in study.run(vm.Auto(**settings)).details


def test_with_no_limit_a_small_budget_goes_to_the_model_itself():
    assert "route" not in vm.Study(inputs=standard(2), formulas={"y": "x1 * x2"}).run(vm.Auto(budget=100)).details


def test_a_costly_model_beyond_kriging_is_sampled_only_within_a_budget_and_auto_says_why():
    calls = []

    @vm.model(costly=True, outputs=[f"y{each}" for each in range(201)])
    def wide(x1):
        calls.append(x1)
        return {f"y{each}": x1 + each for each in range(201)}

    study = vm.Study(wide, standard(1))
    with pytest.raises(vm.InputError, match=r"at most 200 outputs.*set a budget"):
        study.run()
    assert len(calls) <= 1
    assert "itself, as kriging takes at most 200 outputs" in study.run(vm.Auto(budget=4)).details["method"]


def test_compare_leaves_kriging_out_for_many_outputs_of_a_cheap_model():
    def compared(count):
        study = vm.Study(inputs=standard(1), formulas={f"y{each}": f"x1 + {each}" for each in range(count)})
        return [each.strategy for each in vm.compare(study, reference="taylor").results]

    assert set(compared(1)) - set(compared(5)) == {"kriging"}


def test_a_curve_takes_one_set_of_runs():
    study = vm.Study(
        inputs={**standard(2), "t": 0},
        formulas={"y": "x1 * t + x2 * (1 - t)"},
        along={"t": [0, 0.5, 1]},
        require={"y": {"min": -3.2, "max": 3}},
    )
    result = study.run(vm.Auto(budget=80, shares=False))
    assert_right(result["y"], 1 - (1 - tail(3) - tail(3.2)) ** 2)
    assert result.curves["y"].std == pytest.approx(np.sqrt([1, 0.5, 1]), rel=0.01)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: vm.Kriging(batch=0), "batch"),
        (lambda: vm.Auto(surrogate="yes"), "surrogate is 'yes'; give true or false"),
        (lambda: vm.model(lambda a: a, costly=1), "costly is 1"),
        (lambda: vm.Command(["x", "{{a}}"], outputs={"y": {"after": "Y"}}, costly="yes"), "costly is 'yes'"),
    ],
)
def test_bad_settings_are_named(make, message):
    with pytest.raises(vm.InputError, match=message):
        make()
