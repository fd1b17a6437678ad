"""FORM and SORM against closed forms, and their warnings where they are wrong."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import varimech as vm
from hard_cases import HARD, averaged, tail
from published_cases import RELIABILITY, lognormal, normal, standard, uniform
from reliability_checks import codes, margin_study, study_of
from varimech.numerics.tails.geometry import beyond_paraboloid

CASES = RELIABILITY | {name: case for name, case in HARD.items() if len(case.inputs) <= 50}


@pytest.mark.parametrize("kind", [vm.Form, vm.Sorm])
class TestBoth:
    def test_the_design_point_of_resistance_and_load(self, kind):
        result = margin_study({"R": normal(200, 30), "S": normal(50, 40)}, "R - S").run(kind())
        details = result["g"].details
        assert result["g"].failure_probability == pytest.approx(tail(3), rel=1e-6)
        assert details["reliability_index"] == pytest.approx(3)
        assert details["design_point"] == pytest.approx({"R": 146, "S": 146})
        assert details["importance_factors"] == pytest.approx({"R": 0.36, "S": 0.64})
        assert not result.warnings

    def test_a_far_tail(self, kind):
        found = margin_study(standard(1), "x1 + 9").run(kind())["g"]
        assert found.failure_probability == pytest.approx(1.1286e-19, rel=1e-4, abs=0)

    def test_the_mean_point_fails(self, kind):
        found = margin_study({"R": normal(1, 1), "S": normal(2, 1)}, "R - S").run(kind())["g"]
        assert found.failure_probability == pytest.approx(0.760250, abs=1e-6)
        assert found.details["reliability_index"] < 0

    def test_impossible_failure(self, kind):
        result = margin_study({"R": uniform(2, 3), "S": uniform(0, 1)}, "R - S").run(kind())
        assert (result["g"].failure_probability, codes(result)) == (0, {"no-design-point"})

    def test_lognormals_are_exact(self, kind):
        variances = math.log(1.01), math.log(1.09)
        index = (math.log(3) - variances[0] / 2 + variances[1] / 2) / math.sqrt(sum(variances))
        found = margin_study({"R": lognormal(300, 30), "S": lognormal(100, 30)}, "R - S").run(kind())["g"]
        assert found.failure_probability == pytest.approx(tail(index), rel=2e-3)

    def test_importance_factors_under_correlation_do_not_depend_on_order(self, kind):
        result = margin_study(standard(2), "6 - x1 - x2", correlation={("x1", "x2"): 0.5}).run(kind())
        assert result["g"].failure_probability == pytest.approx(tail(6 / math.sqrt(3)), rel=1e-6)
        assert result["g"].details["importance_factors"] == pytest.approx({"x1": 0.5, "x2": 0.5})

    def test_two_sides_a_random_limit_and_the_system(self, kind):
        require = {"a": vm.Limit(min=-2, max=1), "b": vm.Limit(max=normal(2, 1))}
        result = vm.Study(inputs=standard(2), formulas={"a": "x1", "b": "x2"}, require=require).run(kind())
        a, b = tail(2) + tail(1), tail(math.sqrt(2))
        assert [result[name].failure_probability for name in "ab"] == pytest.approx([a, b], rel=1e-6)
        assert result.system.failure_probability == pytest.approx(a + b - a * b, rel=1e-3)
        assert result["a"].details["limit"] == "max"
        assert result["b"].details["design_point"]["b.max"] == pytest.approx(1)

    @pytest.mark.parametrize("scale", ["1e-200", "1e200"])
    def test_the_margin_may_have_any_scale(self, kind, scale):
        found = margin_study(standard(2), f"{scale} * (4 - x1)").run(kind())["g"]
        assert found.failure_probability == pytest.approx(tail(4), rel=1e-6)

    def test_a_search_that_fails_is_no_result(self, kind):
        with pytest.raises(vm.AnalysisError, match="no usable design point"):
            study_of(HARD["pass or fail"]).run(kind())
        formulas = {"g": "where(x1 > 2, -1, 1)", "h": "3 - x1"}
        result = vm.Study(inputs=standard(1), formulas=formulas, require=dict.fromkeys("gh", vm.Limit(min=0))).run(
            kind()
        )
        assert result["g"].failure_probability is result.system.failure_probability is None
        assert result["h"].failure_probability == pytest.approx(tail(3))
        assert "not-converged" in codes(result)

    def test_too_small_a_budget_says_how_many_are_needed(self, kind):
        with pytest.raises(vm.BudgetError, match="needs at least"):
            study_of(RELIABILITY["RP107"]).run(kind(budget=10))

    def test_no_answer_is_off_by_half_without_a_warning(self, kind):
        silent = {}
        for name, case in CASES.items():
            try:
                result = study_of(case).run(kind())
            except vm.AnalysisError:
                continue
            if not result.warnings:
                silent[name] = result["g"].failure_probability / case.expected["failure_probability"]
        assert len(silent) >= 10
        assert {name: ratio for name, ratio in silent.items() if not 2 / 3 < ratio < 1.5} == {}


def test_sorm_is_exact_for_a_paraboloid_and_form_warns():
    case = RELIABILITY["RP22"]
    second = study_of(case).run(vm.Sorm())
    assert second["g"].failure_probability == pytest.approx(case.expected["failure_probability"], rel=1e-3)
    assert second["g"].details["curvatures"] == pytest.approx([0.4], rel=1e-3)
    assert not second.warnings
    assert codes(study_of(case).run(vm.Form())) == {"curved-limit"}


def test_every_branch_of_a_series_system_is_found():
    result = study_of(RELIABILITY["four_branch"]).run(vm.Sorm())
    indices = [each["reliability_index"] for each in result["g"].details["design_points"]]
    assert sorted(indices) == pytest.approx([3, 3, 3.5, 3.5], abs=1e-3)
    assert "several-design-points" in codes(result)


def test_a_longer_step_sees_through_rounding():
    study = vm.Study(lambda x, y: {"g": np.round(5 - x - y, 3)}, inputs={"x": normal(0, 1), "y": normal(0, 1)})
    found = study.replace(require={"g": vm.Limit(min=0)}).run(vm.Form(step=0.1))["g"]
    assert found.failure_probability == pytest.approx(tail(5 / math.sqrt(2)), rel=0.01)


@given(st.floats(-4, 6), st.floats(-1, 3))
def test_the_paraboloid_against_quadrature(index, curvature):
    expected = averaged(lambda z: tail(index + curvature * z**2 / 2))
    assert beyond_paraboloid(index, np.array([curvature])) == pytest.approx(expected, rel=1e-5, abs=0)
