"""`optimise` against closed forms and optima found by quadrature."""

import itertools
import math
import tomllib
from statistics import NormalDist

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import varimech as vm
from optimisation_cases import THREE_SIGMA, short_column, youn_choi, youn_choi_limits, youn_choi_with_tolerances

Z = NormalDist().inv_cdf


def risk_ratios(study):
    """By quadrature over x2 and a fine grid of x1: each of Youn and Choi's failure probabilities over the allowed."""
    u = np.linspace(-7, 7, 1400)
    weights = stats.norm.pdf(u) * (u[1] - u[0])
    x1, x2 = (study.inputs[name].from_normal(u) for name in ("x1", "x2"))
    return [weights @ (g < 1) @ weights / (1 - THREE_SIGMA) for g in youn_choi_limits(x1[:, None], x2).values()]


def codes(answer):
    return [each.code for each in answer.warnings]


@pytest.mark.parametrize("start", [(5, 5), (0.5, 9)])
def test_youn_and_choi_in_true_probabilities(start):
    found = vm.optimise(youn_choi(start=start))
    assert found.objective == pytest.approx(6.728914, abs=0.005)  # 5 % of the risk costs 0.0068
    assert risk_ratios(found.study)[:2] == pytest.approx([1, 1], abs=0.04)
    assert (found.meets, found.limited_by, codes(found)) == (True, ("g1", "g2"), [])


def test_form_gives_its_own_optimum_and_the_check_refutes_it():
    found = vm.optimise(youn_choi(), strategy="form")
    assert found.objective == pytest.approx(6.725659, abs=1e-4)
    assert found.meets is False
    assert "too-optimistic" in codes(found)


def test_means_and_tolerances_together():
    found = vm.optimise(youn_choi_with_tolerances())
    assert found.objective == pytest.approx(7.264561, abs=0.004)
    assert list(found.values.values()) == pytest.approx([3.186624, 3.021826, 0.142536, 0.283558], rel=0.03)


def test_the_short_column():
    found = vm.optimise(short_column())
    assert found.objective == pytest.approx(216.2046, abs=0.35)
    assert (found.values["depth"], dict(found.held_by), found.meets) == (25, {"depth": "upper bound"}, True)


def test_a_costly_model_in_150_runs():
    calls = []

    @vm.model(outputs=dict.fromkeys(("g1", "g2", "g3"), ""), vectorized=False, costly=True)
    def solver(x1, x2):
        calls.append(x1)
        return youn_choi_limits(x1, x2)

    found = vm.optimise(youn_choi(solver), budget=150)
    assert len(calls) == found.evaluations <= 150
    assert found.objective == pytest.approx(6.728914, abs=0.005)
    assert (found.surrogate, found.meets, codes(found)) == (True, True, [])


def formulas(inputs, require, **outputs):
    return vm.Study(inputs=inputs, formulas=outputs, require=require)


@settings(max_examples=3)
@given(st.lists(st.floats(0.5, 5), min_size=2, max_size=4), st.sampled_from([0.9, 0.999, 1 - 1e-6]))
def test_the_cheapest_stds_of_a_stack_follow_the_cube_root_of_their_prices(prices, reliability):
    names = [f"x{at}" for at in range(len(prices))]
    limit = {"y": {"min": -1, "max": 1, "reliability": reliability}}
    study = formulas({name: vm.Normal(0, 1) for name in names}, limit, y=" + ".join(names))
    cost = " + ".join(f"{price} / std({name})" for price, name in zip(prices, names, strict=True))
    found = vm.optimise(study, minimise=cost, vary={f"inputs.{name}.std": [0.01, 2] for name in names}, verify=False)
    stds = np.cbrt(prices) / np.linalg.norm(np.cbrt(prices)) / Z((1 + reliability) / 2)
    assert found.objective == pytest.approx(np.sum(prices / stds), rel=0.005)


def test_two_limits_share_the_risk():
    study = formulas({"x": vm.LogNormal(4, 0.1)}, {"y": {"min": 1, "max": 3, "reliability": 0.99}}, y="x")

    def widest(mean):
        def spare(std):
            law = vm.LogNormal(mean, std)
            return np.diff(stats.norm.cdf(law.to_normal(np.array([1.0, 3.0]))))[0] - 0.99

        return optimize.brentq(spare, 0.05, 1)

    best = optimize.minimize_scalar(lambda mean: -widest(mean), bounds=(1.5, 2.3))
    found = vm.optimise(study, maximise="std(x)", vary={"x": [0.5, 5], "inputs": {"x": {"std": [0.01, 1]}}})
    assert found.objective == pytest.approx(-best.fun, rel=0.005)


def test_the_least_std_with_no_requirement():
    study = formulas({"x": vm.Normal(3, 0.1)}, {}, y="(x - 1)^2")
    found = vm.optimise(study, minimise={"output": "y", "statistic": "std"}, vary={"x": [-2, 4]})
    assert found.values["x"] == pytest.approx(1, abs=0.01)
    assert found.objective == pytest.approx(math.sqrt(2) * 0.01, rel=0.01)
    assert found.meets is None


def test_a_limit_on_a_std_and_one_with_no_scatter():
    require = {"y": {"max_std": 0.05}, "ratio": {"max": 2}}
    study = formulas({"x": vm.Normal(1, 0.1), "a": 1, "b": 1}, require, y="x / a", ratio="a / b")
    found = vm.optimise(study, minimise="a + b", vary={"a": [0.5, 9], "b": [0.1, 9]})
    assert dict(found.values) == pytest.approx({"a": 2, "b": 1}, rel=0.003)
    assert found.values["a"] / found.values["b"] <= 2
    assert (set(found.limited_by), found.meets) == ({"y", "ratio"}, True)


@pytest.mark.parametrize("formula", ["sqrt(x + 2 * z - 4)", "where(x + 2 * z > 4, 1, -1)"])
def test_failures_to_which_no_margin_leads(formula):
    study = formulas(
        {"x": vm.Normal(0, 0.2), "z": vm.Normal(0, 0.1)}, {"y": {"min": -0.5, "reliability": 0.999}}, y=formula
    )
    found = vm.optimise(study, minimise="x^2 + z^2", vary={"x": [0, 5], "z": [0, 5]})
    assert math.sqrt(found.objective) == pytest.approx((4 + Z(0.999) * math.hypot(0.2, 0.2)) / math.sqrt(5), rel=0.003)
    assert found.meets


def test_failures_that_are_undefined_samples_are_no_rare_branch():
    inputs = {"wall": vm.Normal(8, 0.1), "load": vm.Normal(1, 0.1)}
    study = formulas(inputs, {"y": {"max": 100, "reliability": 0.999}}, y="load * sqrt(wall - 2)")
    assert codes(vm.optimise(study, minimise="wall", vary={"wall": [0, 10]})) == ["undefined-samples"]


def test_a_study_with_no_scatter():
    found = vm.optimise(
        formulas({"a": 5, "b": 2}, {"y": {"min": 4}}, y="a * b"), minimise="a + b", vary={"a": [1, 7], "b": [1, 7]}
    )
    assert found.objective == pytest.approx(4, rel=1e-4)


@pytest.mark.parametrize(("noise", "reliability", "load"), [(0, 0.999, 3), (0, 0.8, 2), (0.01, 0.999, 3.0257)])
def test_a_load_with_a_discrete_law(noise, reliability, load):
    """With noise, the load 4 uses half of the risk, and the load 3 the rest: 0.0005 / 0.0995, or 2.57 std."""
    law = {"dist": "discrete", "values": [1, 2, 3, 4], "weights": [0.5, 0.4, 0.0995, 0.0005]}
    inputs = {"a": 3, "b": 3, "load": law, "e": vm.Normal(0, noise) if noise else 0}
    study = formulas(inputs, {"y": {"max": 1, "reliability": reliability}}, y="(load + e) / (a * b)")
    found = vm.optimise(study, minimise="a + 2 * b", vary={"a": [0.5, 3.9], "b": [0.5, 3.9]})
    assert found.objective == pytest.approx(2 * math.sqrt(2 * load), rel=0.002)
    assert found.meets


def test_outputs_that_are_rounded_to_a_third_of_their_std():
    def solver(a, b):
        return {"y": np.round(a * b, 2), "z": np.round(a + b, 2)}

    require = {"y": {"min": 3.995, "reliability": 0.999}, "z": {"max": 9, "reliability": 0.999}}
    study = vm.Study(solver, {"a": vm.Normal(1, 0.01), "b": vm.Normal(3, 0.01)}, require=require)
    found = vm.optimise(study, minimise="a + b", vary={"a": [0.5, 3.9], "b": [0.5, 3.9]}, verify=False)
    side = optimize.brentq(lambda side: side**2 - Z(0.999) * 0.01 * math.sqrt(2) * side - 3.995, 1, 3)
    assert found.objective == pytest.approx(2 * side, rel=0.002)


def test_a_costly_model_over_four_decades():
    model = vm.model(costly=True, outputs={"sag": ""})(lambda depth, load: 1000 * load / depth**3)
    study = vm.Study(model, {"depth": 8, "load": vm.Normal(1, 0.1)}, require={"sag": {"max": 1, "reliability": 0.999}})
    found = vm.optimise(study, minimise="depth", vary={"depth": [0.1, 1000]}, budget=100)
    assert found.objective == pytest.approx(np.cbrt(1000 + 100 * Z(0.999)), rel=0.002)
    assert "through a new surrogate" in found.describe(None).verdict[0]


def test_a_costly_model_whose_optimum_lies_where_its_runs_begin_to_fail():
    model = vm.model(costly=True, outputs={"y": ""})(lambda wall, load: load * math.sqrt(wall - 2))
    inputs = {"wall": vm.Normal(8, 0.1), "load": vm.Normal(1, 0.1)}
    study = vm.Study(model, inputs, require={"y": {"max": 100, "reliability": 0.999}})
    found = vm.optimise(study, minimise="wall", vary={"wall": [0, 10]}, budget=45, verify=False)
    assert found.objective == pytest.approx(2 + 0.1 * Z(0.999), abs=0.01)


def test_a_search_that_the_budget_ends_does_not_call_the_requirements_out_of_reach():
    study = formulas({"x": vm.Normal(1, 0.1)}, {"y": {"min": 5, "reliability": 0.99}}, y="x")
    found = vm.optimise(study, minimise="x", vary={"x": [0, 9]}, budget=3600, strategy=vm.Auto(surrogate=False))
    assert found.values is None
    assert "budget" in codes(found)
    assert "out-of-reach" not in codes(found)


def test_a_better_basin_is_found():
    study = formulas({"x": vm.Normal(8, 0.05)}, {"y": {"min": 0, "reliability": 0.99}}, y="cos(x - 8) - 0.5")
    found = vm.optimise(study, minimise="x", vary={"x": [0, 10]})
    assert found.values["x"] == pytest.approx(8 - 2 * math.pi - math.pi / 3 + 0.05 * Z(0.99), abs=0.002)


def test_catalogue_values_beside_a_range():
    limit = {"stress": {"max": 1, "reliability": 0.999}}
    study = formulas(
        {"teeth": 17, "face": 5, "load": "100 ± 30"},
        limit,
        stress="load / (face * teeth)",
        mass="face * teeth^2 + 40 * face^2",
    )
    found = vm.optimise(study, minimise="mass", vary={"teeth": {"values": [17, 19, 23, 29]}, "face": [1, 10]})
    need = 100 + 10 * Z(0.999)
    masses = {teeth: need * teeth + 40 * (need / teeth) ** 2 for teeth in (17, 19, 23, 29)}
    assert found.values["teeth"] == min(masses, key=masses.get)
    assert found.objective == pytest.approx(min(masses.values()), rel=0.002)


def test_catalogues_alone_and_of_fits():
    require = {"gap": {"min": 0, "max": 0.032, "reliability": 0.999}}
    study = formulas({"bore": "20 H7", "shaft": "20 h6"}, require, gap="bore - shaft")
    bores, shafts = ["20 H5", "20 H6", "20 H7", "20 H8"], ["20 g6", "20 h5", "20 h6", "20 h7", "20 k6"]
    vary = {"bore": {"values": bores}, "shaft": {"values": shafts}}
    found = vm.optimise(study, minimise="1 / half_width(bore) + 2 / half_width(shaft)", vary=vary)

    def cost(pair):
        bore, shaft = map(vm.as_input, pair)
        gap = stats.norm(bore.mean - shaft.mean, math.hypot(bore.std, shaft.std))
        return 1 / bore.half_width + 2 / shaft.half_width if gap.cdf(0.032) - gap.cdf(0) >= 0.999 else math.inf

    assert tuple(found.values.values()) == min(itertools.product(bores, shafts), key=cost)


@pytest.mark.parametrize("budget", [None, 300, 60_000])
def test_up_to_a_service_time(budget):
    study = formulas({"wall": vm.Normal(5, 0.1)}, {"y": {"min": 2, "reliability": 0.999}}, y="wall")
    drift = {"wall": {"rate": vm.Normal(-0.001, 0.0002)}}
    found = vm.optimise(study, minimise="wall", vary={"wall": [1, 9]}, at=1000, drift=drift, budget=budget)
    assert found.objective == pytest.approx(3 + Z(0.999) * math.hypot(0.1, 0.2), abs=0.005 if budget else 0.003)
    assert found.meets


def test_a_limit_holds_all_along_a_curve():
    study = vm.Study(
        inputs={"depth": vm.Normal(9, 0.1)},
        along={"x": [0, 0.25, 0.5, 0.75, 1]},
        formulas={"stress": "100 * x * (1 - x) / depth"},
        require={"stress": {"min": -1, "max": 5, "reliability": 0.999}},
    )
    found = vm.optimise(study, minimise="depth", vary={"depth": [1, 10]})
    assert found.objective == pytest.approx(5 + 0.1 * Z(0.999), abs=0.002)
    with pytest.raises(vm.InputError, match="is a curve"):
        vm.optimise(study, minimise="stress", vary={"depth": [1, 10]})


def test_in_the_worst_case():
    study = formulas({"a": "1 ± 0.1", "b": "1 ± 0.1"}, {"y": {"min": 1.5, "max": 2.5}}, y="a + b")
    vary = {"inputs.a.half_width": [0.01, 1], "inputs.b.half_width": [0.01, 1]}
    found = vm.optimise(study, minimise="1 / half_width(a) + 4 / half_width(b)", vary=vary, strategy="worst-case")
    assert list(found.values.values()) == pytest.approx([1 / 6, 1 / 3], rel=0.002)


def test_when_nothing_will_do_it_says_what_comes_nearest():
    require = {"low": {"min": 4, "reliability": 0.999}, "high": {"max": 5, "reliability": 0.999}}
    found = vm.optimise(
        formulas({"x": vm.Normal(9, 0.3)}, require, low="x", high="x"), minimise="x", vary={"x": [0, 9]}
    )
    assert (found.values, found.meets, set(found.limited_by)) == (None, False, {"low", "high"})
    assert found.best["x"] == pytest.approx(4.5, abs=0.01)
    assert "out-of-reach" in codes(found)
    assert "Nearest comes x = 4.5" in found.describe(None).verdict[0].replace("4.49", "4.5")


@pytest.mark.parametrize("budget", [20_000, 200_000])
def test_a_budget_caps_the_whole_search(budget):
    count = []
    study = youn_choi(lambda x1, x2: count.append(np.size(x1)) or youn_choi_limits(x1, x2))
    count.clear()
    found = vm.optimise(study, budget=budget, strategy=vm.Auto(surrogate=False))
    assert sum(count) == found.evaluations <= budget
    assert "budget" in codes(found) or found.objective == pytest.approx(6.728914, abs=0.02)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"minimise": "aera"}, "Did you mean 'area'"),
        ({"minimise": "area", "maximise": "area"}, "both"),
        ({"minimise": {"formula": "half_width(area)"}}, "std.area."),
        ({"minimise": {"output": "area", "statistic": "median"}}, "statistic"),
        ({"vary": {"widht": [1, 2]}}, "width"),
        ({"vary": {"width": [2, 1]}}, "lower first"),
        ({"vary": {"width": [1, 2, 3]}}, "values = "),
        ({"vary": {"width": {"values": []}}}, "list 1 to"),
        ({"vary": {"strategy.seed": [1, 2]}}, "no part of the design"),
        ({"vary": {"inputs.force.sdt": [1, 2]}}, "sdt"),
        ({"vary": {"inputs.force.std": [-2, -1]}}, "std"),
        ({"budget": 0.5}, "optimise.budget"),
    ],
)
def test_refusals(keywords, words):
    with pytest.raises(vm.InputError, match=words):
        vm.optimise(short_column(), **keywords)


def test_the_command_and_its_report(cli, tmp_path):
    found = cli("optimize", "basics.short_column", "--json", "--check", "--report", tmp_path / "a.html")
    assert found.status == 0
    assert {"values", "objective", "meets", "limited_by", "verified", "evaluations", "warnings"} <= set(found.json)
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert "How the search went" in page
    repeated = tomllib.loads(page.split("<pre>")[1].split("</pre>")[0].replace("&#34;", '"'))
    assert repeated["optimise"] == {"minimise": "area", "vary": {"width": [5, 15], "depth": [15, 25]}}


@pytest.mark.parametrize("task", ["size", "allocate", "life"])
@pytest.mark.parametrize("budget", [30, 20_000, 100_000])
def test_the_other_tasks_keep_to_a_budget_for_the_whole(task, budget):
    count = []

    @vm.model(outputs={"y": ""}, vectorized=True)
    def gap(a, b):
        count.append(np.size(a))
        return a - b

    tasks = {"size": {"vary": "a", "between": [1, 9]}, "life": {"times": [0, 50]}, "drift": {"b": {"rate": 0.01}}}
    study = vm.Study(gap, {"a": "5 ± 0.9", "b": "3 ± 1.2"}, require={"y": {"min": 0, "reliability": 0.99}}, tasks=tasks)
    study = study.with_values({f"{task}.budget": budget})
    if budget == 30:
        with pytest.raises(vm.BudgetError, match=rf"{task}\.budget allows 30"):
            getattr(vm, task)(study)
    else:
        found = getattr(vm, task)(study)
        margin = {"size": lambda: found.value - 3, "life": lambda: 2 - 0.01 * found.life}.get(task)
        index = margin() / 0.5 if margin else 2 / math.hypot(*(each.std for each in found.tolerances.values()))
        assert index == pytest.approx(Z(0.99), abs=0.06)
    assert sum(count) <= budget
