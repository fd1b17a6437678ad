"""The rod's options for a real part, and the warnings of the source's rules."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import minimize_scalar
from scipy.sparse.linalg import spsolve

import varimech as vm
from varimech_plugins import connecting_rod as rod

BAR = {"width": 7, "thickness": 3.2}
COMMON = {
    **{"length": 50, "joint_length": 8, "modulus": 2.1e5, "shear_modulus": 8e4, "density": 7850},
    **{"misalignment_z": 0, "misalignment_y": 0, "clearance_angle": 1e-3},
    **{"crank": 15.5, "speed": 471, "slider_mass": 14, "head_mass": 8},
}
PLAIN = {"pin_diameter": 8, "contact_share": 0.6, "allowed_pressure": 8, "allowed_pv": 20}
TILTED = {"misalignment_z": "0 ± 1.3 mrad", "misalignment_y": "0 ± 1.3 mrad"}


def respond(options, **inputs):
    model = rod.rod(**{"checks": [], **options})
    return model(**{name: each for name, each in (BAR | COMMON).items() if name in model.parameters} | inputs)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.floats(-4e-3, 4e-3), st.floats(-4e-3, 4e-3), st.floats(0, 2e-3), st.floats(0.5, 1000))
def test_a_pin_in_a_round_joint_leans_where_the_rod_is_least_strained(tilt_z, tilt_y, play, thickness):
    unit = respond({}, thickness=thickness, misalignment_z=0.01, misalignment_y=0.01, clearance_angle=0)
    stiffness = 100 * np.array([unit["bending_reaction"], unit["torsion_reaction"]])
    tilts = np.abs([tilt_z, tilt_y])

    def strain(direction):
        return tilts - play * np.array([math.cos(direction), math.sin(direction)])

    best = minimize_scalar(lambda at: stiffness @ strain(at) ** 2, bounds=(0, math.pi / 2), options={"xatol": 1e-12})
    expected = stiffness * strain(best.x) * (math.hypot(*tilts) > play)
    given = {"thickness": thickness, "misalignment_z": tilt_z, "clearance_angle": play}
    for skew in (tilt_y, np.array([tilt_y])):
        found = respond({"tilt": "resultant"}, **given, misalignment_y=skew)
        found = np.ravel([found["bending_reaction"], found["torsion_reaction"]])
        assert found == pytest.approx(expected, abs=1e-9 * stiffness.max())


@pytest.mark.parametrize("name", ["misalignment_y", "clearance_angle", "thickness"])
def test_a_round_joint_has_exact_derivatives_by_any_one_input(name):
    inputs = BAR | COMMON | {"misalignment_z": 2e-3, "misalignment_y": 1e-3}
    inputs[name] = vm.Normal(inputs[name], inputs[name] / 100)
    study = vm.Study("connecting_rod.rod", inputs, options={"checks": [], "tilt": "resultant"})
    assert study.run("taylor").details["derivatives"] == "exact"


def test_a_clearance_given_as_a_length_leaves_a_longer_joint_less_tilt():
    found = respond({"clearance": "length"}, clearance=0.016, joint_length=np.array([8.0, 16]), misalignment_z=2e-3)
    assert found["clearance_angle"] == pytest.approx([2e-3, 1e-3])
    assert found["reaction"] == pytest.approx([0, 3 * 2.1e5 * 7 * 3.2**3 / 12 * 1e-3 / (50 * 16)])
    stack = rod.misalignment(joints=["a"], tilt="resultant", clearance="length")
    assert stack(a_z=3e-3, a_y=-4e-3, clearance=0.016, joint_length=8)["overrun"] == pytest.approx(3e-3)


def test_a_tube_by_the_textbook():
    options = {"section": "round", "checks": ["strength", "resonance"]}
    found = respond(options, diameter=6, bore=4, misalignment_z=3e-3, misalignment_y=-2e-3)
    area, inertia = math.pi / 4 * (6**2 - 4**2), math.pi / 64 * (6**4 - 4**4)
    moment, torque = 3 * 2.1e5 * inertia * 2e-3 / 50, 8e4 * 2 * inertia * 1e-3 / 50
    assert [found["bending_reaction"], found["torsion_reaction"]] == pytest.approx([moment / 8, torque / 8])
    load = respond({}, width=area, thickness=1)["inertia_load"]
    normal, shear = load / area + moment * 3 / inertia, torque * 3 / (2 * inertia)
    assert found["stress"] == pytest.approx(math.sqrt(normal**2 + 3 * shear**2))
    assert found["buckling_load"] == pytest.approx(math.pi**2 * 2.1e5 * inertia / 50**2)
    mass = 8e-3 + 33 / 140 * 7850e-9 * area * 50
    assert found["clamped_frequency"] == pytest.approx(math.sqrt(3e3 * 2.1e5 * inertia / 50**3 / mass))


def cells(width, thickness, flange, web, size=0.0625):
    """The centres of the square cells of an I section, across the plane of motion, and which of them are solid."""
    y, z = np.meshgrid(*(np.arange(size / 2 - each / 2, each / 2, size) for each in (width, thickness)), indexing="ij")
    return z, (np.abs(y) > width / 2 - flange) | (np.abs(z) < web / 2), size


@pytest.mark.parametrize("shape", [(14, 8, 2.5, 2.5), (12, 8, 2, 1), (10, 6, 1, 1.5), (8, 4, 2, 2)])
def test_an_i_section_against_prandtls_stress_function(shape):
    z, solid, size = cells(*shape)
    lines = [sparse.diags([1.0, 1.0], [-1, 1], shape=(count, count)) for count in solid.shape]
    beside = sparse.kronsum(lines[1], lines[0], format="csr")[solid.ravel()][:, solid.ravel()]
    # The function is 0 half a cell away wherever a cell lacks a neighbour.
    laplacian = sparse.diags(8 - np.ravel(beside.sum(axis=1))) - beside
    torsion = 2 * size**4 * spsolve(laplacian.tocsc(), np.full(solid.sum(), 2.0)).sum()
    inertia, length = size**2 * np.sum(z[solid] ** 2), 1e5  # So long that its ends do not count
    given = dict(zip(("width", "thickness", "flange", "web"), shape, strict=True))
    found = respond({"section": "I"}, **given, length=length, misalignment_z=2e-3, misalignment_y=2e-3)
    assert found["bending_reaction"] == pytest.approx(3 * 2.1e5 * inertia * 1e-3 / (length * 8), rel=1e-3)
    assert found["torsion_reaction"] == pytest.approx(8e4 * torsion * 1e-3 / (length * 8), rel=0.04)


def test_a_short_i_section_twists_as_two_flanges_that_bend_between_the_heads():
    given = {"width": 40, "thickness": 20, "flange": 0.1, "web": 0.1, "misalignment_y": 2e-3}
    found = respond({"section": "I", "checks": ["strength"]}, **given, speed=1e-3)
    sway = 1e-3 * 39.9 / 2
    shear = 12 * 2.1e5 * (0.1 * 20**3 / 12) * sway / 50**3
    assert found["torsion_reaction"] * 8 == pytest.approx(shear * 39.9, rel=1e-3)
    assert found["stress"] > shear * 25 / (0.1 * 20**2 / 6)


def test_johnsons_parabola_meets_eulers_curve():
    lengths = np.array([30.0, 200])
    found = respond({"checks": ["strength"], "buckling": "johnson"}, length=lengths, yield_strength=300)
    slenderness = lengths / (3.2 / math.sqrt(12))
    stresses = [300 - (300 * slenderness[0] / (2 * math.pi)) ** 2 / 2.1e5, math.pi**2 * 2.1e5 / slenderness[1] ** 2]
    assert found["buckling_load"] == pytest.approx(22.4 * np.array(stresses))
    assert found["buckling_safety"] == pytest.approx(found["buckling_load"] / found["inertia_load"])


def test_the_crank_pin_of_a_compressor():
    """A rod of 120 g with its centre 25 mm from the crank pin and 120,000 g·mm², as two heads and a shank.

    The peak is from Newton's and Euler's equations, solved as one linear system at each angle.
    """
    shank = 6 * (37.5 - 195_000 / 6400)
    profile = [[at, math.cos(math.radians(at + 20) / 2) ** 8] for at in np.arange(0, 360, 0.5)]
    masses = {"head_mass": 37.5 - shank / 2, "crank_head_mass": 82.5 - shank / 2, "density": shank / 22.4 / 80 * 1e6}
    drive = {"crank": 20, "length": 80, "speed": 100 * math.pi, "slider_mass": 150, "load_factor": 1}
    found = respond({"working_force": profile}, **masses, **drive, working_force=2000)
    assert found["peak_load"] == pytest.approx(1461.158, rel=2e-5)


def test_without_a_working_force_the_turn_gives_the_inertia_load():
    turn, plain = respond({"working_force": True}, working_force=0), respond({})
    assert turn["peak_load"] == turn["shank_load"] == pytest.approx(plain["inertia_load"])
    assert turn["mean_load"] == pytest.approx(plain["mean_inertia_load"], rel=1e-4)
    assert respond({"working_force": True}, working_force=0, crank_head_mass=5)["shank_load"] == pytest.approx(
        plain["inertia_load"]
    )


def test_a_slow_rod_carries_the_working_force_over_the_cosine_of_its_slope():
    found = respond({"working_force": True}, working_force=-500, speed=1e-3)
    assert [found["peak_load"], found["shank_load"]] == pytest.approx([500 / math.sqrt(1 - 0.31**2)] * 2)


def test_a_brief_force_is_not_missed():
    found = respond({"working_force": [[0.5, 0], [1, 1], [1.5, 0]]}, working_force=500, speed=1e-3)
    assert found["peak_load"] == pytest.approx(500, rel=1e-4)


def test_the_equivalent_load_sums_the_damage_over_the_bearings_own_turn():
    """By Miner's rule over fine steps of the angle between the crank and a rod without mass."""
    options = {"checks": ["bearing_life"], "bearing_load": "equivalent", "working_force": [[-90, 0], [0, 1], [60, 0]]}
    light = {"density": 1e-9, "head_mass": 0, "slider_mass": 30, "load_factor": 1}
    found = respond(options, **light, working_force=400, load_rating=1400, misalignment_z=2e-3)
    angle, step = np.linspace(0, 2 * math.pi, 4000, endpoint=False, retstep=True)
    slope = np.arcsin(0.31 * np.sin(angle))
    place = 15.5 * np.cos(angle) + 50 * np.cos(slope)
    push = 30e-6 * 471**2 * (np.roll(place, 1) - 2 * place + np.roll(place, -1)) / step**2
    push += 400 * np.interp(np.degrees(angle), [-90, 0, 60], [0, 1, 0], period=360)
    turned = (step + (np.roll(slope, -1) - np.roll(slope, 1)) / 2) / (2 * math.pi)
    damage = turned @ ((np.abs(push) / np.cos(slope) + found["reaction"]) / 1400) ** (10 / 3)
    assert found["bearing_life"] == pytest.approx(1e6 / damage * 2 * math.pi / 471 / 3600, rel=3e-3)
    assert found["equivalent_load"] < found["peak_load"] + found["reaction"]


def test_leaving_out_the_mean_load_changes_nothing_else():
    whole, quick = respond({"checks": ["strength"]}), respond({"checks": ["strength"], "mean_load": False})
    assert quick == {name: each for name, each in whole.items() if name != "mean_inertia_load"}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"section": "oval"}, "section is 'oval'; choose from: rectangle, round, I"),
        ({"tilt": ["resultant"]}, "tilt is"),
        ({"working_force": 500}, r"The force itself goes in \[inputs\]"),
        ({"working_force": [[0, 1], [400, 0]]}, "within one turn"),
        ({"working_force": [[0, 1], [360, 0]]}, "at the same place"),
        ({"working_force": [[0, 1], [90, "x"]]}, "working_force is"),
        ({"mean_load": False}, "joint_pressure needs the mean load"),
    ],
)
def test_bad_options_are_refused(options, words):
    with pytest.raises(vm.InputError, match=words):
        rod.rod(**options)


def joint(options=None, require=None, **inputs):
    return vm.Study(
        "connecting_rod.rod",
        BAR | COMMON | PLAIN | {"contact_share": "0.6 ± 0.1"} | inputs,
        options={"checks": ["joint_pressure"], **(options or {})},
        require={"joint_usage": {"max": 1, "reliability": 0.99}} if require is None else require,
        strategy=vm.MonteCarlo(samples=4000),
    )


def codes(study):
    return [each.code for each in study.warnings]


@pytest.mark.parametrize(
    "inputs",
    [{"allowed_pressure": 4}, {"allowed_pressure": 5.8}, {"speed": 300, "allowed_pv": 1}],
    ids=["nominal pressure", "pressure of some units", "pV"],
)
def test_a_limit_that_the_speed_switches_off_gives_no_plain_verdict(inputs):
    result = joint(**inputs).run()
    assert result["joint_usage"].failure_probability == 0
    assert [each.code for each in result.warnings].count("unchecked-limit") == 1
    assert result.meets is None
    assert joint({"joint_limits": "both"}, **inputs).run().meets is False


def test_the_switch_is_not_mentioned_where_it_decides_nothing():
    assert codes(joint()) == []
    assert joint().run().meets is True
    assert codes(joint(allowed_pressure=4, allowed_pv=1)) == []


def test_the_switch_is_seen_in_the_single_check_and_without_a_requirement():
    inputs = PLAIN | {"inertia_load": 400, "mean_inertia_load": 200, "reaction": 0, "joint_length": 8, "speed": 471}
    (notice,) = vm.Study("connecting_rod.joint_pressure", inputs).warnings
    assert notice.message.startswith("The nominal pressure is 13.3 MPa, and 8 is allowed.")


@pytest.mark.parametrize(("reliability", "warns"), [(0.95, True), (0.5, False), (0.999, False), (None, True)])
def test_judging_the_planes_apart_warns_only_where_it_decides(reliability, warns):
    """4.2 % bind plane by plane, and 7.0 % on the resultant."""
    require = {"overrun": {"max": 0, "reliability": reliability}}
    study = vm.Study("connecting_rod.binding", TILTED | {"clearance_angle": 1e-3}, require=require)
    assert codes(study) == ["plane-by-plane"] * warns


def test_judging_the_planes_apart_is_seen_in_the_loads():
    inputs = {name: each for name, each in (BAR | COMMON | TILTED).items() if name in rod.joint_load.parameters}
    require = {"reaction": {"max": 0.5, "reliability": 0.96}}
    assert codes(vm.Study("connecting_rod.joint_load", inputs, require=require)) == ["plane-by-plane"]
    whole = vm.Study("connecting_rod.rod", BAR | COMMON | TILTED, options={"checks": []}, require=require)
    assert codes(whole) == ["plane-by-plane"]
    assert codes(whole.with_values({"options.tilt": "resultant"})) == []


@pytest.mark.parametrize(("length", "least", "warns"), [(50, 50, True), (50, 4, False), (200, 3, False)])
def test_eulers_load_warns_for_a_stocky_shank_that_needs_it(length, least, warns):
    require = {"buckling_safety": {"min": least, "reliability": 0.99}}
    inputs = BAR | COMMON | {"length": length, "slider_mass": "14 ± 1"}
    study = vm.Study("connecting_rod.rod", inputs, options={"checks": ["strength"]}, require=require)
    assert codes(study) == ["short-column"] * warns
