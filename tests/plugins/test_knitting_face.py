"""The face's stress and deflection: beam theory against quadrature, and the finite elements against both."""

import sys

import numpy as np
import pytest
from scipy import stats

import varimech as vm

SHAPE = {"span": 16, "arm": 6, "bend_radius": 1.5, "thickness": 0.5, "width": 3, "endurance_limit": 10}
UNIT_FORCE = [{"force": 1, "cycles": 1}]


def study_of(stress, refinement=2, **shape):
    options = {"stress": stress, "regimes": UNIT_FORCE, "refinement": refinement}
    return vm.Study("knitting_cam.face", SHAPE | shape, options=options)


def per_newton(stress, refinement=2, **shape):
    study = study_of(stress, refinement, **shape)
    found = study.response.evaluate({name: law.nominal for name, law in study.inputs.items()})
    return np.array([found["stress"], found["deflection"]])


@pytest.mark.parametrize(("arm", "radius"), [(6, 1.5), (1, 4), (8, 0.3)])
def test_beam_theory_against_least_energy_by_quadrature(arm, radius):
    s = (np.arange(4000) + 0.5) / 4000
    x = np.concatenate([8 * s, 8 + radius * np.sin(np.pi * s), 8 - arm * s])
    w = np.concatenate([0 * s, radius * (1 - np.cos(np.pi * s)), 2 * radius + 0 * s])
    weights = np.sqrt(np.repeat([8, np.pi * radius, arm], 4000) / 4000)
    redundant = np.column_stack([np.ones_like(w), w])
    moment = x / 2 - redundant @ np.linalg.lstsq(redundant * weights[:, None], x / 2 * weights)[0]
    thin = 1e-3
    expected = 6 * np.abs(moment).max() / (3 * thin**2), 24 * np.sum((moment * weights) ** 2) / (2.1e5 * 3 * thin**3)
    assert per_newton("beam", arm=arm, bend_radius=radius, thickness=thin) == pytest.approx(expected, rel=2e-3)


def test_a_face_with_no_cantilevers_is_a_clamped_beam():
    found = per_newton("beam", arm=1e-6, bend_radius=1e-4, thickness=1e-4)
    # PL³/(192 EJ)
    assert found[1] == pytest.approx(16**3 / (192 * 2.1e5 * 3e-12 / 12), rel=1e-3)


def test_the_curved_bar_gives_the_stress_inside_a_tight_bend():
    pytest.importorskip("skfem")
    tight = {"arm": 7, "bend_radius": 0.5, "thickness": 0.7}
    assert per_newton("beam", **tight)[0] == pytest.approx(per_newton("fem", 4, **tight)[0], rel=0.02)


@pytest.mark.parametrize("shape", [{}, {"arm": 2, "bend_radius": 3}, {"arm": 8, "bend_radius": 0.5}])
def test_the_elements_meet_beam_theory_on_a_slender_face(shape):
    pytest.importorskip("skfem")
    assert per_newton("fem", thickness=0.1, **shape) == pytest.approx(
        per_newton("beam", thickness=0.1, **shape), rel=3e-3
    )


def test_the_shear_that_beam_theory_leaves_out_falls_with_the_thickness_squared():
    pytest.importorskip("skfem")
    gaps = [per_newton("fem", 3, thickness=each)[1] / per_newton("beam", thickness=each)[1] - 1 for each in (0.8, 0.4)]
    assert gaps[0] / gaps[1] == pytest.approx(4, rel=0.1)


@pytest.mark.parametrize("shape", [{"arm": 2, "bend_radius": 3}, {"arm": 7, "bend_radius": 0.5}])
def test_the_elements_converge(shape):
    # The first face is worst at mid-span, the second inside its bend. Quadratic elements give the orders 2 and 4.
    pytest.importorskip("skfem")
    coarse, middle, fine = (per_newton("fem", each, thickness=0.7, **shape) for each in (2, 4, 8))
    orders = np.log2(np.abs((coarse - middle) / (middle - fine)))
    assert orders[0] > 1.7
    assert orders[1] > 2.7
    assert coarse == pytest.approx(fine, rel=0.015)


def test_the_elements_are_smooth_in_the_dimensions():
    pytest.importorskip("skfem")
    thicknesses = np.linspace(0.48, 0.52, 9)
    found = np.log([per_newton("fem", 1, thickness=each) for each in thicknesses])
    fitted = np.polynomial.chebyshev.chebfit((thicknesses - 0.5) / 0.02, found, 7)
    assert np.abs(fitted[5:]).max() < 1e-7


def by_quadrature(study):
    """The stress's mean and std, and the failure probability, by Gauss-Hermite on the real model."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(4)
    names = ("span", "thickness", "width", "load_factor")
    grid = np.indices([4] * 4).reshape(4, -1)
    values = {name: law.mean for name, law in study.inputs.items()}
    values |= {name: study.inputs[name].from_normal(nodes[row]) for name, row in zip(names, grid, strict=True)}
    stress, weight = study.response.evaluate(values)["stress"], (weights / weights.sum())[grid].prod(axis=0)
    mean = weight @ stress
    return mean, np.sqrt(weight @ (stress - mean) ** 2), weight @ stats.norm.cdf(stress, 621, 621 * 0.164)


def test_chaos_on_the_elements_matches_quadrature():
    pytest.importorskip("skfem")
    study = vm.load_study("knitting_cam.elements", values={"options.refinement": 1})
    result = study.run()
    mean, std, failure = by_quadrature(study)
    assert result.evaluations <= 60
    assert (result["stress"].mean, result["stress"].std) == pytest.approx((mean, std), rel=1e-3)
    assert result["margin"].failure_probability == pytest.approx(failure, rel=0.01)


def test_a_missing_library_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "skfem", None)
    with pytest.raises(vm.InputError, match="pip install scikit-fem"):
        study_of("fem")


@pytest.mark.parametrize(("shape", "rule"), [({"arm": 9}, "arm <= span"), ({"thickness": 3}, "thickness < 2")])
def test_a_face_that_cannot_be_made_is_refused(shape, rule):
    with pytest.raises(vm.InputError, match=rule):
        study_of("beam", **shape)


def test_beam_theory_warns_of_a_thick_face():
    assert "thick-face" in [each.code for each in study_of("beam", thickness=2).warnings]
