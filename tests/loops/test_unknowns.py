"""Unknowns and equations, against closed forms."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import varimech as vm

INPUTS = {"a": "27.645 ± 0.05", "c": "11.43 ± 0.01", "e": "50.8 ± 0.0125"}
UNKNOWNS = {"b": {"guess": 5, "unit": "mm"}, "phi": {"guess": 7, "unit": "deg"}}
EQUATIONS = {"across": "b = (e - c) * sin(phi)", "along": "a + c = (e - c) * cos(phi)"}
LIMITS = {"phi": {"min": 6, "max": 8}}


def clutch(**changes):
    return vm.Study(**{"inputs": INPUTS, "unknowns": UNKNOWNS, "equations": EQUATIONS, "require": LIMITS, **changes})


def closed_form(a, c, e):
    with np.errstate(invalid="ignore"):
        return np.degrees(np.arccos((a + c) / (e - c)))


def solved(equation, guess, nominal, values):
    study = vm.Study(inputs={"p": nominal}, unknowns={"x": guess}, equations={"only": equation})
    return study.response.evaluate({"p": np.array(values, dtype=float)})["x"]


@pytest.mark.parametrize("study", [clutch(), vm.load_study("basics.clutch")], ids=["bare", "example"])
def test_the_clutch_after_chase(study):
    """Slopes and the worst case from the closed form; the moments and the tail by quadrature."""
    linear = study.run("taylor")
    assert (linear["phi"].mean, linear["b"].mean) == pytest.approx((7.018390, 4.810538), abs=5e-7)
    assert linear["phi"].gradient == pytest.approx({"a": -11.91047, "c": -23.73170, "e": 11.82123}, abs=5e-6)
    assert (linear.details["derivatives"], linear["phi"].unit) == ("exact", "deg")
    assert study.run("worst-case")["phi"].range == pytest.approx((5.957365, 7.938469), abs=5e-7)
    found = study.run()["phi"]
    assert (found.mean, found.std) == pytest.approx((7.014956, 0.219670), abs=3e-4)
    assert found.failure_probability == pytest.approx(9.0948e-6, rel=0.04)


def test_a_clutch_that_cannot_be_assembled_is_undefined():
    samples, share = 100_000, 0.038528  # by quadrature
    result = clutch().with_values({"inputs.a": "27.645 ± 0.5"}).run(vm.MonteCarlo(samples=samples))
    assert result["phi"].undefined == pytest.approx(share, abs=4 * math.sqrt(share / samples))
    assert result["b"].undefined == result["phi"].undefined
    assert "undefined-samples" in [each.code for each in result.warnings]


@pytest.mark.parametrize("guess", [0.5, 7, 100, -7])
def test_no_solution_is_lost_or_invented_from_the_fold_to_the_far_side(guess):
    """Both sides of the fold at 0° down to a picometre, and all the way to the other fold at 180°."""
    near = np.geomspace(1e-9, 1, 60)
    a = np.concatenate([27.94 - near, 27.94 + near, np.linspace(-55, 30, 400), -50.8 + near, -50.8 - near])
    study = clutch().with_values({"unknowns.phi.guess": guess})
    found = study.response.evaluate({"a": a, "c": 11.43, "e": 50.8})["phi"]
    np.testing.assert_allclose(found, math.copysign(1, guess) * closed_form(a, 11.43, 50.8), rtol=1e-9, atol=1e-7)


def test_a_nominal_design_beside_the_fold_loses_nothing():
    a = np.linspace(-40, 27.9399, 200)
    found = clutch().with_values({"a": 27.94 - 1e-7}).response.evaluate({"a": a, "c": 11.43, "e": 50.8})["phi"]
    np.testing.assert_allclose(found, closed_form(a, 11.43, 50.8), rtol=1e-8)


def test_second_derivatives_are_those_of_the_closed_form():
    formulas = {"phi": {"formula": "arccos((a + c) / (e - c))", "unit": "deg"}, "b": "sqrt((e - c)^2 - (a + c)^2)"}
    problems = clutch().problem, vm.Study(inputs=INPUTS, formulas=formulas).problem
    found, truth = (vm.Evaluator(each).derivatives(each.means, hessian=True) for each in problems)
    assert found.method == "exact"
    np.testing.assert_allclose(found.hessian[::-1], truth.hessian, rtol=1e-8, atol=1e-14)


def test_a_cubic_ends_at_its_fold_and_does_not_jump_to_the_far_branch():
    p = np.linspace(-30, 30, 601)
    upper = [max(np.roots([1, 0, -1, -each]), key=lambda root: root.real).real for each in p]
    expected = np.where(p > -2 / 27**0.5, upper, np.nan)
    np.testing.assert_allclose(solved("x^3 - x = p", 1, 0.0, p), expected, rtol=1e-10)


@pytest.mark.parametrize(
    ("equation", "nominal", "values", "inverse"),
    [
        ("x^2 = p", 1.0, np.geomspace(1e-8, 1e14, 50), np.sqrt),
        ("log(x) = p", 0.0, np.linspace(-12, 25, 50), np.exp),
        ("exp(x) = p", 3.0, np.geomspace(1e-9, 1e9, 50), np.log),
        ("tan(x) = p", 1.0, np.linspace(-300, 300, 50), np.arctan),
        ("p * x = 1", 1.0, np.linspace(-3, 3, 50), np.reciprocal),
        ("x + 40 * max(x - 2, 0) = p", 1.0, np.linspace(-5, 90, 50), lambda p: np.minimum(p, (p + 80) / 41)),
        ("x * (1 + 4 * (x < 0)) = p", 1.0, np.linspace(-5, 5, 50), lambda p: np.maximum(p, p / 5)),
        ("x^2 = p", 1e-18, np.linspace(1e-19, 4e-18, 50), np.sqrt),
    ],
)
def test_far_tails_corners_and_small_numbers(equation, nominal, values, inverse):
    np.testing.assert_allclose(solved(equation, 1, nominal, values), inverse(values), rtol=1e-7)


@given(st.floats(1, 5), st.floats(1, 5), st.floats(0.2, 2.9), st.sampled_from([1, -1]))
def test_two_links_keep_their_elbow(first, second, elbow, side):
    """Two angles that must be found together, for any reach from folded to stretched and beyond."""
    equations = {"x": "reach = l1 * cos(t1) + l2 * cos(t2)", "y": "0 = l1 * sin(t1) + l2 * sin(t2)"}
    tip = first + second * np.exp(1j * elbow * side)
    guesses = {"t1": 0.03 - np.angle(tip), "t2": elbow * side - np.angle(tip)}
    study = vm.Study(inputs={"l1": first, "l2": second, "reach": abs(tip)}, unknowns=guesses, equations=equations)
    reach = np.linspace(0.0137, 11, 40)
    found = study.response.evaluate({"l1": first, "l2": second, "reach": reach})
    with np.errstate(invalid="ignore"):
        expected = side * np.arccos((reach**2 - first**2 - second**2) / (2 * first * second))
    np.testing.assert_allclose(found["t2"] - found["t1"], expected, atol=1e-8)


def test_three_unknowns_that_must_be_found_together():
    """The roots of a cubic from its coefficients."""
    equations = {"sum": "x + y + z = s", "pairs": "x * y + y * z + z * x = 11", "product": "x * y * z = 6"}
    study = vm.Study(inputs={"s": "6 ± 0.01"}, unknowns={"x": 0.9, "y": 2.1, "z": 3.2}, equations=equations)
    found = study.response.evaluate({"s": np.array([6.05, 5.97, 5.0])})
    for column, s in enumerate((6.05, 5.97)):
        assert [found[name][column] for name in "xyz"] == pytest.approx(sorted(np.roots([1, -s, 11, -6])), rel=1e-10)
    assert np.isnan(found["x"][2])
    assert study.run("taylor")["z"].gradient["s"] == pytest.approx(9 / 2, rel=1e-10)


def test_equations_use_models_and_formulas_and_formulas_use_unknowns():
    @vm.model(inputs={"e": "mm", "c": "mm"}, outputs={"orbit": "mm"})
    def ring(e, c):
        return e - c

    study = vm.Study(
        ring,
        {"a": "1.088386 ± 0.002 in", "c": "11430 ± 10 um", "e": "50.8 ± 0.0125"},
        formulas={"twice": "2 * b", "height": "a + c", "more": "twice + height"},
        unknowns={"b": "0.5 cm", "phi": 0.1},
        equations={"across": "b = orbit * sin(phi)", "along": "height = orbit * cos(phi)"},
    )
    result = study.run("taylor")
    assert (result["phi"].unit, result["twice"].unit) == ("rad", "cm")
    assert result["phi"].mean == pytest.approx(math.radians(closed_form(1.088386 * 25.4, 11.43, 50.8)), rel=1e-10)
    assert result["twice"].mean == pytest.approx(0.2 * 39.37 * math.sin(result["phi"].mean), rel=1e-10)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"equations": {"along": EQUATIONS["along"]}}, "too few.*left for b"),
        ({"equations": {}}, "too few.*b, phi"),
        ({"equations": {**EQUATIONS, "third": "b = a"}}, "across, along, third are 3 equations.*too many"),
        ({"equations": {**EQUATIONS, "third": "a = e"}}, "third: it holds no unknown"),
        ({"equations": {"one": "b = e * sin(phi)", "two": "2 * b = 2 * e * sin(phi)"}}, "one, two: .*singular"),
        ({"equations": {**EQUATIONS, "along": "a + c"}}, "along: .* is not an equation"),
        ({"equations": {**EQUATIONS, "along": "a + d = cos(phi)"}}, "along: .*'d'"),
        ({"equations": {**EQUATIONS, "across": "b = phi"}}, "across: cannot subtract"),
        ({"equations": {**EQUATIONS, "across": "b = f"}, "formulas": {"f": "sin(phi)"}}, "f depends on an unknown"),
        ({"inputs": {"a": "28 ± 0.05", "c": 11, "e": 50}}, "along: .*singular"),
        ({"inputs": {**INPUTS, "a": 29}}, "along: there is no solution for phi"),
        ({"unknowns": {**UNKNOWNS, "phi": 0}}, "along: .*singular .* guess phi = 0"),
        ({"unknowns": {**UNKNOWNS, "phi": {"unit": "deg"}}}, "phi: there is no guess"),
        ({"unknowns": {**UNKNOWNS, "a": 3}}, "unknowns.a: the name 'a' is taken"),
        ({"unknowns": {**UNKNOWNS, "b": 5}, "inputs": {"a": 27, "c": "1 cm", "e": "50 mm"}}, "b: .* mix mm and cm"),
    ],
)
def test_refusals_name_what_is_wrong(changes, words):
    with pytest.raises(vm.InputError, match=words):
        clutch(**changes)


def test_the_tables_survive_every_way_of_copying_a_study(tmp_path):
    from varimech.report.page.study_text import study_file

    study = clutch(strategy="taylor")
    (tmp_path / "again.toml").write_text(study_file(study, {}), encoding="utf-8")
    copies = [pickle.loads(pickle.dumps(study)), study.replace(title="x"), vm.load_study(tmp_path / "again.toml")]
    assert [each.run()["phi"] for each in copies] == [study.run()["phi"]] * 3
    mirrored = vm.load_study(tmp_path / "again.toml", values={"unknowns.phi.guess": -7})
    assert mirrored.run()["phi"].mean == pytest.approx(-7.018390, abs=1e-6)
    assert study.replace(equations={**EQUATIONS, "across": "b = a"}).run()["b"].mean == pytest.approx(27.645)


def test_sizing_a_dimension_of_the_loop():
    study = clutch(require={"phi": {"min": 6}}, strategy="worst-case")
    expected = (50.7875 - 11.44) * math.cos(math.radians(6)) - 11.44 - 0.05
    assert vm.size(study, vary="a", between=(27.5, 27.85)).value == pytest.approx(expected, abs=1e-4)
