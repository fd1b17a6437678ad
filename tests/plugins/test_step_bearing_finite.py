"""The finite pad and the thrust ring, against tabulated values, finite volumes and the limits of width.

The tabulated values were computed apart from this code, by a long Fourier series that finite volumes confirmed.
"""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, sparse
from scipy.sparse.linalg import spsolve

import varimech as vm
from varimech.testing import check
from varimech_plugins.step_bearing import finite_pad, optimum, pad, thrust_ring

PAD = {"film": 8, "step": 4, "land": 8, "length": 15, "width": 30, "viscosity": 0.02, "speed": 5}
RING = {"film": 20, "step": 15, "inner_radius": 30, "outer_radius": 55, "pad_angle": 36, "land_angle": 14, "pads": 8}
RING |= {"viscosity": 0.02, "speed": 3000}
BOTH = pytest.mark.parametrize(("model", "inputs"), [(finite_pad, PAD), (thrust_ring, RING)], ids=["pad", "ring"])


def under(load, inputs):
    return {"load": load} | {name: value for name, value in inputs.items() if name != "film"}


def test_the_tabulated_pad():
    expected = {"load": 1189.638, "peak_pressure": 7.24260, "friction": 5.09265, "stiffness": 329.168}
    assert finite_pad()(**PAD) == pytest.approx(expected | {"inflow": 745.558, "side_flow": 106.765}, rel=2e-6)
    assert finite_pad(given="load")(**under(1000, PAD))["film"] == pytest.approx(8.64485, abs=5e-6)


def test_the_tabulated_ring():
    expected = {"load": 6299.163, "peak_pressure": 4.18475, "torque": 2.62685, "power": 2.62685 * 100 * math.pi}
    expected |= {"inflow": 43216.5, "side_flow": 15060.6, "stiffness": 610.022}
    assert thrust_ring()(**RING) == pytest.approx(expected, rel=2e-6)
    assert thrust_ring(given="load")(**under(8000, RING))["film"] == pytest.approx(17.61518, abs=5e-6)


def test_most_pads_fail_where_the_infinite_one_shows_few():
    for example, share, last_digit in (("finite_pad", 0.7007, 5e-5), ("pad", 0.00031, 5e-6)):
        found = vm.load_study(f"step_bearing.{example}").run(vm.Auto(shares=False))["load"]
        assert found.failure_probability == pytest.approx(share, abs=np.ptp(found.failure_interval) + last_digit)


def test_the_best_shape():
    best = optimum(8, 15, width=15)
    assert (1 + best["step"] / 8, 1 - best["land"] / 15) == pytest.approx((1.6871, 0.5582), abs=5e-5)
    assert optimum(8, 15, width=1e7) == pytest.approx(optimum(8, 15), rel=1e-5)
    with pytest.raises(vm.InputError, match="width is 0"):
        optimum(8, 15, width=0)


def finite_volumes(film, step, pocket, land, low, high, polar, cells):
    """Reynolds's equation on a grid of nodes in x and y, or in the angle and r, for unit speed and viscosity."""
    x = np.r_[np.linspace(0, pocket, cells + 1), np.linspace(pocket, pocket + land, cells + 1)[1:]]
    y, dy = np.linspace(low, high, 2 * cells + 1, retstep=True)
    dx, depth = np.diff(x), np.repeat([film + step, film], cells)
    r, between = (y[1:-1], (y[1:] + y[:-1]) / 2) if polar else (np.ones(len(y) - 2), np.ones(len(y) - 1))

    def laplacian(conductance):
        return sparse.diags([-conductance[1:-1], conductance[1:] + conductance[:-1], -conductance[1:-1]], [-1, 0, 1])

    section = (depth**3 * dx)[1:] / 2 + (depth**3 * dx)[:-1] / 2
    matrix = sparse.kron(laplacian(depth**3 / dx), sparse.diags(dy / r))
    matrix += sparse.kron(sparse.diags(section), laplacian(between / dy))
    pressure = spsolve(matrix.tocsc(), np.outer(-6 * np.diff(depth), r * dy).ravel()).reshape(len(section), -1)
    swept, shear = ((high**2 - low**2) / 2, (high**4 - low**4) / 4) if polar else (high - low, high - low)
    inflow = swept * depth[0] / 2 - depth[0] ** 3 / 12 * pressure[0] @ (dy / r) / dx[0]
    outflow = swept * film / 2 + film**3 / 12 * pressure[-1] @ (dy / r) / dx[-1]
    on_step = pressure[cells - 1]
    before, top, after = on_step[on_step.argmax() - 1 :][:3]
    return np.array(
        [
            (dx[1:] + dx[:-1]) / 2 @ pressure @ (r * dy),
            top + (after - before) ** 2 / (8 * (2 * top - before - after)),
            shear * np.sum(dx / depth) + step / 2 * on_step @ (r * dy),
            inflow,
            outflow,
        ]
    )


def extrapolated(*shape):
    """Two of Richardson's steps: the corners of the step leave an error of h² ln h."""
    coarse, middle, fine = (finite_volumes(*shape, cells) for cells in (12, 24, 48))
    return (16 * fine - 8 * middle + coarse) / 9


@pytest.mark.parametrize("changes", [{}, {"width": 10, "step": 12, "land": 4}])
def test_the_pad_against_finite_volumes(changes):
    given = PAD | changes
    shape = given["step"] * 1e-6, (15 - given["land"]) * 1e-3, given["land"] * 1e-3, 0, given["width"] * 1e-3
    expected = extrapolated(8e-6, *shape, False) * [0.1, 0.1e-6, 0.1, 5e9, 5e9]
    found = finite_pad()(**given)
    outputs = [found[name] for name in ("load", "peak_pressure", "friction", "inflow")]
    assert [*outputs, found["inflow"] - found["side_flow"]] == pytest.approx(expected, rel=2e-4)


@pytest.mark.parametrize("inner", [15, 30, 45])
def test_the_ring_against_finite_volumes(inner):
    speed = 100 * math.pi
    expected = extrapolated(20e-6, 15e-6, math.radians(22), math.radians(14), inner * 1e-3, 55e-3, True)
    expected *= speed * np.array([8 * 0.02, 0.02e-6, 8 * 0.02, 8e9, 8e9])
    found = thrust_ring()(**RING | {"inner_radius": inner})
    outputs = [found[name] for name in ("load", "peak_pressure", "torque", "inflow")]
    assert [*outputs, found["inflow"] - found["side_flow"]] == pytest.approx(expected, rel=2e-4)


@pytest.mark.parametrize("land", [0.1, 8, 14])
@pytest.mark.parametrize("width", [0.015, 1.5, 100, 299, 301, 3000])
def test_any_width_against_the_series_added_term_by_term(width, land):
    n = np.arange(1, 200_000, 2)
    waves, mean = n * np.pi / width, 8 / (np.pi * n) ** 2
    heights = 2400 / waves / (12**3 / np.tanh(waves * (15 - land)) + 8**3 / np.tanh(waves * land))
    pocket, over_land = np.tanh(waves * (15 - land) / 2), np.tanh(waves * land / 2)
    sides = heights * waves * (12**3 * pocket + 8**3 * over_land) / 240
    expected = {
        "load": width * mean @ (heights * (pocket + over_land) / waves),
        "peak_pressure": np.cumsum(heights * 4 / (np.pi * n) * (-1) ** (n // 2))[-2:].mean(),
        "side_flow": width * (mean @ sides + (1 - mean.sum()) * sides[-1]),
    }
    found = finite_pad()(**PAD | {"width": width, "land": land})
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-5)


def test_a_very_wide_pad_is_the_infinite_one_and_a_very_narrow_one_has_its_closed_form():
    wide = PAD | {"width": 1e8}
    found, infinite = finite_pad()(**wide), pad(**wide)
    assert [found[name] for name in ("peak_pressure", "load", "friction", "inflow")] == pytest.approx(
        list(infinite.values()), rel=1e-6
    )
    assert found["side_flow"] == pytest.approx(finite_pad()(**PAD | {"width": 200})["side_flow"], rel=1e-4)
    # Only the step's neighbourhood carries, and Σ 1/n⁴ over the odd n is π⁴/96.
    assert finite_pad()(**PAD | {"width": 1e-3})["load"] == pytest.approx(2400 * 1e-9 / 6 / (12**3 + 8**3), rel=1e-6)


def test_a_slim_ring_is_a_row_of_pads_and_a_wide_one_peaks_near_its_rim():
    slim = {"inner_radius": 1e5 - 15, "outer_radius": 1e5 + 15, "pads": 1, "speed": 0.05 * 30 / math.pi}
    slim |= {"pad_angle": math.degrees(15e-5), "land_angle": math.degrees(8e-5), "film": 8, "step": 4}
    found, expected = thrust_ring()(**RING | slim), finite_pad()(**PAD)
    assert all(found[name] == pytest.approx(expected[name], rel=1e-4) for name in found.keys() & expected.keys())

    n, span = np.arange(1, 4001), math.log(55 / 2)
    waves, half = n * np.pi / span, math.radians(2)
    heights = 2 / span * waves * (2**2 - (-1) ** n * 55**2) / (waves**2 + 4) * 180 * np.pi * np.tanh(waves * half)
    heights *= np.exp(-30 * (n / 4000) ** 6) / (waves * (35**3 + 20**3))
    crest = optimize.minimize_scalar(lambda t: -heights @ np.sin(n * np.pi * t), bounds=(0.5, 1), method="bounded")
    wide = thrust_ring()(**RING | {"inner_radius": 2, "pad_angle": 4, "land_angle": 2})
    assert wide["peak_pressure"] == pytest.approx(-crest.fun, rel=3e-5)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.floats(1, 60), st.floats(0.5, 30), st.floats(0.02, 0.98), st.floats(-2, 3))
def test_load_and_film_undo_each_other_and_leakage_only_loses(film, step, share, power):
    inputs = PAD | {"film": film, "step": step, "land": 15 * share, "width": 15 * 10**power}
    found = finite_pad()(**inputs)
    assert 0 < found["load"] < pad(**inputs)["load"]
    assert 0 < found["side_flow"] < found["inflow"]
    assert finite_pad(given="load")(**under(found["load"], inputs))["film"] == pytest.approx(film, rel=1e-7)


@BOTH
@pytest.mark.parametrize("heating", [False, True])
def test_a_load_that_no_film_carries_is_undefined_and_spoils_no_other(model, inputs, heating):
    loads = np.geomspace(100, 1e6, 700)
    films = model(given="load", heating=heating)(**under(loads, inputs))["film"]
    carried = np.isfinite(films)
    assert 0 < carried.sum() < 700
    assert carried[: carried.sum()].all()
    assert model(heating=heating)(**inputs | {"film": films[carried]})["load"] == pytest.approx(loads[carried])
    most = model(heating=heating)(**inputs | {"film": np.geomspace(1e-3, 50, 400)})["load"].max()
    assert loads[carried.sum()] > most


@BOTH
def test_heating_balances_the_friction_against_the_oil(model, inputs):
    hot = model(heating=True)(**inputs, heat_share=0.8)
    rise, viscosity = hot.pop("temperature_rise"), hot.pop("film_viscosity")
    assert hot == pytest.approx(model()(**inputs | {"viscosity": viscosity}))
    assert viscosity == pytest.approx(0.02 * math.exp(-0.03 * rise / 2))
    watts = hot["power"] if "power" in hot else hot["friction"] * 5
    assert 0.8 * watts == pytest.approx(1.7e-3 * rise * (hot["inflow"] - hot["side_flow"] / 2))


@BOTH
@pytest.mark.parametrize("options", [{}, {"heating": True}, {"given": "load"}, {"given": "load", "heating": True}])
def test_derivatives_are_exact_to_second_order(model, inputs, options):
    inputs = under(1000, inputs) if "given" in options else inputs
    laws = {name: vm.Normal(value, 0.01 * value) for name, value in inputs.items() if name != "pads"}
    study = vm.Study(model, inputs | laws, options=options)
    result, centre = study.run(vm.SecondOrder()), study.model(**inputs)
    assert result.details["derivatives"] == "exact"
    moved = [study.model(**inputs | {name: inputs[name] * np.array([0.999, 1.001])}) for name in laws]
    for name, value in centre.items():
        shift = sum(each[name].sum() - 2 * value for each in moved) * 100 / 2
        assert result[name].mean - value == pytest.approx(shift, rel=1e-3, abs=1e-8 * value)
    assert check(study).passed


@BOTH
def test_arrays_of_any_shape_and_a_bearing_at_rest(model, inputs):
    grid = model()(**inputs | {"film": np.linspace(5, 9, 600)[:, None], "step": np.array([0, 4.0])})
    one = model()(**inputs | {"film": 9, "step": 4})
    assert {name: each[-1, 1] for name, each in grid.items()} == pytest.approx(one)
    assert not grid["load"][:, 0].any()
    assert model(heating=True)(**inputs | {"speed": 0})["temperature_rise"] == 0


def test_the_infinite_pad_says_how_wrong_it_is_unless_it_is_very_wide():
    study = vm.load_study("step_bearing.pad")
    assert "side-leakage" in {each.code for each in study.warnings}
    assert "load is 46 % too high" in study.warnings[0].message
    assert study.run().meets is None
    assert [each.output for each in study.with_values({"width": 600}).warnings] == ["load"]
    assert not study.with_values({"width": 1500}).warnings


@pytest.mark.parametrize(("model", "inputs"), [(pad, PAD | {"width": 3000}), (finite_pad, PAD), (thrust_ring, RING)])
def test_a_turbulent_film_is_named(model, inputs):
    assert not vm.Study(model, inputs).warnings
    water = inputs | {"film": 100, "viscosity": 1e-3, "speed": 10 * inputs["speed"]}
    assert [each.code for each in vm.Study(model, water).warnings] == ["turbulent-film"]


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({}, {"given": "force"}, "given is 'force'; choose from: film, load"),
        ({}, {"heating": "yes"}, "true or false"),
        ({"pads": 11}, {}, r"pads \* pad_angle <= 360"),
        ({"inner_radius": 60}, {"heating": True}, "inner_radius < outer_radius"),
        ({"land_angle": 40}, {}, "land_angle < pad_angle"),
    ],
)
def test_mistakes_are_named(changes, options, message):
    with pytest.raises(vm.InputError, match=message):
        vm.Study(thrust_ring, RING | changes, options=options).run("taylor")
