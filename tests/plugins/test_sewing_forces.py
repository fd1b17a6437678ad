"""Joint forces, the driving torque and wear."""

import math
from statistics import NormalDist

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

import varimech as vm
from varimech_plugins import sewing_linkage as linkages

FOUR_BAR = ("shaft", "crank_pin", "rocker_pin", "pivot")


def nominal(study, **changes):
    return study.response.evaluate({name: law.nominal for name, law in study.inputs.items()} | changes)


def example(name, **options):
    return vm.load_study(f"sewing_linkage.{name}", values={f"options.{key}": each for key, each in options.items()})


# The values of the next three tests are from Newton's and Euler's equations, solved as one linear system at each angle.


def test_the_forces_and_wear_of_a_four_bar():
    study = example("wear_from_loads", steps=1440)
    found = nominal(study)
    expected = {
        "force": [30.98426, 30.98426, 26.17622, 24.54766],
        "peak_force": [52.5764, 52.5764, 38.7071, 32.9114],
        "wear_rate": [4.78997e-3, 5.26900e-3, 1.46599e-3, 1.34985e-3],
    }
    for kind, values in expected.items():
        assert [found[f"{joint}_{kind}"] for joint in FOUR_BAR] == pytest.approx(values, rel=1e-5)
    assert [found["driving_torque_min"], found["driving_torque_max"]] == pytest.approx([-0.86572, 0.67204], abs=5e-6)
    errors = nominal(study, hours=np.array([0, 5000, 8789.57]))["rocker_angle_worst_error"]
    assert errors == pytest.approx([0.0346492, 0.0718244, 0.1], rel=3e-6)


def test_the_life_of_a_four_bar_from_its_wear_coefficient():
    study = example("wear_from_loads")
    worn = brentq(lambda hours: nominal(study, hours=hours)["rocker_angle_worst_error"] - 0.1, 0, 2e4)
    assert worn == pytest.approx(8789.57, rel=2e-4)
    # Wear is in proportion to k, so the life is lognormal too.
    spread = math.sqrt(math.log(1 + 0.3**2))
    logarithm = NormalDist(math.log(8789.57) + spread**2 / 2, spread)
    assert logarithm.cdf(math.log(5000)) == pytest.approx(0.0192985, rel=1e-5)
    life = vm.life(study, times=[0, 5000, 10000])
    assert life.failure_probability[1] == pytest.approx(0.0192985, abs=5e-4)
    assert life.life == pytest.approx(math.exp(logarithm.inv_cdf(0.05)), rel=3e-3)


def test_the_forces_of_a_slider_crank():
    found = nominal(example("working_stroke", steps=720))
    peaks = [found[f"{joint}_peak_force"] for joint in ("crank_pin", "wrist_pin", "guide")]
    assert peaks == pytest.approx([1461.158, 1676.758, 241.610], rel=3e-6)
    assert found["driving_torque_mean"] == pytest.approx(3.34970, abs=5e-6)


# Every kind of group. The slider D runs on the moving lever Q–C, and a second crank turns backwards, twice as fast.
POINTS = {
    "O": {"type": "pivot"},
    "P": {"type": "pivot", "x": 40, "y": 2},
    "Q": {"type": "pivot", "x": 10, "y": -40},
    "A": {"type": "crank", "centre": "O", "radius": 10, "phase": 10},
    "G": {"type": "crank", "centre": "P", "radius": 2, "ratio": -2},
    "B": {"type": "RRR", "from": ["A", "G"], "lengths": [38, 30], "branch": "left"},
    "E": {"type": "point", "on": ["A", "B"], "along": 20, "across": 8},
    "C": {"type": "RPR", "pivot": "Q", "block": "B", "length": 90, "offset": 3},
    "D": {"type": "RRP", "from": "E", "length": 45, "guide": ["Q", "C"], "direction": 5, "branch": "ahead"},
    "H": {"type": "RPR", "pivot": "A", "block": "D", "length": 20},
}
#: For each link: the point that it is measured from, the line that turns with it, and its place in the options.
LINKS = {
    "crank": ("O", "OA", {"on": ["O", "A"]}),
    "second": ("P", "PG", {"on": ["P", "G"]}),
    "coupler": ("A", "AB", {"on": ["A", "B"]}),
    "rocker": ("G", "GB", {"on": ["G", "B"]}),
    "lever": ("Q", "QC", {"on": ["Q", "C"]}),
    "block": ("B", "QC", {"block": "C"}),
    "rod": ("E", "ED", {"on": ["E", "D"]}),
    "slider": ("D", "QC", {"at": "D"}),
    "yoke": ("A", "AH", {"on": ["A", "H"]}),
    "shoe": ("D", "AH", {"block": "H"}),
}
#: For each joint: its two links, its point, and for a slide the angle from its first link's line to its guide.
JOINTS = {
    "A_1": ("crank", None, "O", None),
    "G_1": ("second", None, "P", None),
    "B_1": ("coupler", "crank", "A", None),
    "B_2": ("coupler", "rocker", "B", None),
    "B_3": ("rocker", "second", "G", None),
    "C_1": ("lever", None, "Q", None),
    "C_2": ("block", "lever", "B", 0),
    "C_3": ("block", "rocker", "B", None),
    "D_1": ("rod", "coupler", "E", None),
    "D_2": ("rod", "slider", "D", None),
    "D_3": ("slider", "lever", "D", 5),
    "H_1": ("yoke", "crank", "A", None),
    "H_2": ("shoe", "yoke", "D", 0),
    "H_3": ("shoe", "slider", "D", None),
}
STEP = 2e-4
PLACES = linkages.planar(points=POINTS, outputs={p + axis: {axis: p} for p in POINTS for axis in "xy"}, steps=0)


def places(angles):
    """Each point in metres, as complex numbers: a row for just before each angle, at it, and just after."""
    found = PLACES(angle=np.add.outer(np.degrees([-STEP, 0, STEP]), angles))
    return {name: 1e-3 * (found[f"{name}x"] + 1j * found[f"{name}y"]) for name in POINTS}


def rates(rows):
    return (rows[2] - rows[0]) / (2 * STEP), (rows[0] - 2 * rows[1] + rows[2]) / STEP**2


def heading(at, link):
    start, end = LINKS[link][1]
    return (at[end] - at[start]) / abs(at[end] - at[start])


def turning(at, link):
    return rates(np.angle(heading(at, link) / heading(at, link)[1])) if link else (0, 0)


def loaded(seed, **options):
    rng = np.random.default_rng(seed)
    masses = {
        name: {**place, "mass": rng.uniform(0, 50), "inertia": rng.uniform(0, 2e4)}
        | ({"along": rng.uniform(-5, 30), "across": rng.uniform(-5, 5)} if "on" in place else {})
        for name, (_, _, place) in LINKS.items()
    }
    loads = {"push": {"at": "E", "x": 7, "y": -11}, "twist": {"on": ["A", "H"], "torque": 0.3}}
    return masses, linkages.planar(points=POINTS, outputs={}, masses=masses, loads=loads, gravity=[2, -9], **options)


def centre(at, link, mass):
    return at[LINKS[link][0]] + 1e-3 * complex(mass.get("along", 0), mass.get("across", 0)) * heading(at, link)


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.integers(0, 1000), st.floats(0, 360), st.floats(-200, 200))
def test_every_link_is_in_equilibrium(seed, angle, speed):
    """All links at once, by one linear system, with accelerations from differences of the positions."""
    (masses, model), at = loaded(seed, steps=0), places(angle)

    def wrench(link, force=0j, point=0j, couple=0.0):
        column = np.zeros((len(LINKS), 3))
        if link:
            column[list(LINKS).index(link)] = force.real, force.imag, (np.conj(point) * force).imag + couple
        return column.ravel()

    applied, columns = wrench("coupler", 7 - 11j, at["E"][1]) + wrench("yoke", couple=0.3), []
    for link, mass in masses.items():
        middle, spin = centre(at, link, mass), turning(at, link)[1]
        force = 1e-3 * mass["mass"] * (2 - 9j - speed**2 * rates(middle)[1])
        applied += wrench(link, force, middle[1], -1e-9 * mass["inertia"] * speed**2 * spin)
    for first, second, point, guide in JOINTS.values():
        normal = 1j * heading(at, first)[1] * np.exp(1j * np.radians(guide or 0))
        for force, couple in [(1 + 0j, 0), (1j, 0)] if guide is None else [(normal, 0), (0j, 1)]:
            columns.append(wrench(first, force, at[point][1], couple) - wrench(second, force, at[point][1], couple))
    columns += [wrench("crank", couple=1), wrench("second", couple=1)]
    *pairs, torques = np.linalg.solve(np.transpose(columns), -applied).reshape(-1, 2)
    sizes = [math.hypot(*pair) if joint[3] is None else abs(pair[0]) for pair, joint in zip(pairs, JOINTS.values())]  # noqa: B905
    found = model(angle=angle, speed=speed)
    assert [found[f"{name}_force"] for name in JOINTS] == pytest.approx(sizes, abs=1e-5 * max(sizes))
    assert found["driving_torque"] == pytest.approx(torques @ [1, -2], abs=1e-6 * max(sizes))


def test_the_drive_supplies_the_energy_that_the_links_and_loads_take():
    (masses, model), angles = loaded(1, steps=0), np.arange(0.0, 360, 15)

    def energy(angles):
        at = places(angles)
        total = -(np.conj(7 - 11j) * at["E"][1]).real
        for link, mass in masses.items():
            middle = centre(at, link, mass)
            total += 1e-3 * mass["mass"] * (abs(80 * rates(middle)[0]) ** 2 / 2 - (np.conj(2 - 9j) * middle[1]).real)
            total += 1e-9 * mass["inertia"] * (80 * turning(at, link)[0]) ** 2 / 2
        return total

    taken = rates([energy(angles + math.degrees(shift)) for shift in (-STEP, 0, STEP)])[0]
    taken -= 0.3 * turning(places(angles), "yoke")[0]
    assert model(angle=angles, speed=80)["driving_torque"] == pytest.approx(taken, abs=1e-5)


def test_each_joint_wears_by_its_force_and_the_distance_that_it_slides():
    wear = {"coefficient": {"B_2": 0, "others": 2e-8}, "length": 12, "width": {"D_3": 5, "others": 4}}
    (_, model), angles = loaded(2, wear=wear), np.arange(0.0, 360, 5)
    at, forces, found = places(angles), loaded(2, steps=0)[1](angle=angles, speed=-80), model(speed=-80)
    for name, (first, second, point, guide) in JOINTS.items():
        if guide is None:  # on a pin of any diameter, here 7 mm
            slid, area = 3.5e-3 * (turning(at, first)[0] - turning(at, second)[0]), 7 * 12
        else:
            slid = abs(rates((at[point] - at[LINKS[second][0]]) / heading(at, second))[0])
            area = 12 * (5 if name == "D_3" else 4)
        worn = 2e-8 * np.mean(forces[f"{name}_force"] * abs(slid)) / area * 80 * 3600 * 1000
        assert found[f"{name}_wear_rate"] == pytest.approx(worn * (name != "B_2"), rel=1e-5)


def needle(**options):
    return linkages.needle_bar(**{"loads": {"cloth": {"at": "wrist_pin", "x": -10}}, **options})


BAR = {"crank": 15.5, "rod": 50, "speed": 400}


def test_wear_acts_as_a_clearance_of_that_size():
    model = needle(wear={"coefficient": 1e-7, "length": 6, "width": 5})
    worn = model(**BAR, angle=40, hours=3000, clearance_guide=0.01)
    gaps = {f"clearance_{name}": 3 * worn[f"{name}_wear_rate"] for name in ("shaft", "crank_pin", "wrist_pin", "guide")}
    gaps["clearance_guide"] += 0.01
    same = linkages.needle_bar()(crank=15.5, rod=50, angle=40, **gaps)
    assert min(gaps.values()) > 0
    assert [worn[name] for name in same] == pytest.approx(list(same.values()))


@pytest.mark.parametrize("speed", [400, -400])
def test_a_resistance_takes_its_work_whichever_way_the_shaft_turns(speed):
    found = needle(steps=720, loads={"seal": {"at": "wrist_pin", "resistance": 10}})(**BAR | {"speed": speed})
    assert 2 * math.pi * found["driving_torque_mean"] == pytest.approx(math.copysign(10 * 0.062, speed), rel=1e-4)
    model = linkages.needle_deflection(steps=720, loads={"a": {"on": ["rocker_pivot", "rocker_pin"], "resistance": 2}})
    found = model(ground=100, crank=25, coupler=90, rocker=60, speed=speed)
    assert found["driving_torque_mean"] == pytest.approx(math.copysign(2 * 2 * found["swing"] / 360, speed), rel=1e-4)


def test_a_force_that_jumps_has_no_overshoot_at_its_peak():
    """At the outer dead centre the slider's inertia is greatest, and its resistance turns round."""
    model = needle(
        masses={"bar": {"at": "wrist_pin", "mass": 20}}, loads={"seal": {"at": "wrist_pin", "resistance": 30}}
    )
    inertia = 20e-6 * 15.5 * 400**2 * (1 + 15.5 / 50)
    assert model(**BAR, phase=1)["wrist_pin_peak_force"] == pytest.approx(inertia + 30, rel=0.02)


def test_a_profile_repeats_with_the_turn():
    model = needle(loads={"cloth": {"at": "wrist_pin", "x": -10, "profile": [[-40, 0], [0, 1], [20, 0]]}})
    angles = np.array([340.0, -20, 10, 370, 180])
    steady = needle()(**BAR, angle=angles)["wrist_pin_force"]
    assert model(**BAR, angle=angles)["wrist_pin_force"] == pytest.approx(steady * [0.5, 0.5, 0.5, 0.5, 0])


def test_the_unit_of_length_changes_no_force_and_no_wear():
    inches = {name: f"{value} mm" for name, value in {"joint_length": 10, "fit": 0.015}.items()}
    found, expected = (nominal(example("wear_from_loads", unit=unit).with_inputs(inches)) for unit in ("in", "mm"))
    assert found == pytest.approx(expected, abs=1e-12)


def test_a_brief_load_between_two_angles_is_warned_about():
    def warnings(steps):
        loads = {"cloth": {"at": "wrist_pin", "x": -10, "profile": [[41, 0], [45, 1], [49, 0]]}}
        study = vm.Study("sewing_linkage.needle_bar", BAR, options={"loads": loads, "steps": steps})
        return {each.code for each in study.warnings}

    assert (warnings(36), warnings(720)) == ({"coarse-turn"}, set())


@pytest.mark.parametrize(("rod", "clearance", "warns"), [(15.52, 0.02, True), (15.52, 0, False), (16, 0.02, False)])
def test_clearances_near_a_dead_point_are_warned_about(rod, clearance, warns):
    inputs = {"crank": 15.5, "rod": rod, "angle": 90, "clearance_crank_pin": clearance}
    codes = {each.code for each in vm.Study("sewing_linkage.needle_bar", inputs).warnings}
    assert codes == ({"near-dead-point"} if warns else set())


def test_a_sample_that_locks_has_no_wear_and_so_no_worn_position():
    model = needle(wear={"coefficient": 1e-7, "length": 6, "width": 5})
    found = model(**BAR | {"rod": np.array([50.0, 15])}, hours=100)
    assert [np.isnan(found[name]).tolist() for name in ("guide_wear_rate", "position")] == [[False, True]] * 2


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"loads": None, "wear": {}}, "need masses or loads"),
        ({"masses": {"a": {"at": "shaft", "mass": 1}}}, "masses.a.at is 'shaft'; that is the frame"),
        ({"masses": {"a": {"on": ["shaft", "wrist_pin"], "mass": 1}}}, "two points of one link"),
        ({"masses": {"a": {"at": "wrist_pin", "mass": "14 g"}}}, "masses.a.mass is '14 g'; give a bare number"),
        ({"masses": {"a": {"on": ["shaft", "crank_pin"], "mass": 1, "along": 2}}}, "inertia is missing"),
        ({"masses": {"a": {"block": "wrist_pin", "mass": 1}}}, "of type RPR"),
        ({"masses": {"a": {"mass": 1}}}, "exactly one of the keys on, at, block"),
        ({"masses": {"a": {"at": "wrist_pin", "mass": "speed"}}}, "'speed' is used twice"),
        ({"masses": {"a": {"at": "wrist_pin", "mass": "rod"}}}, "'rod' is also"),
        ({"loads": {"a": {"at": "wrist_pin", "x": "guide_force"}}}, "'guide_force' is used twice"),
        ({"loads": {"a": {"at": "wrist_pin"}}}, "either x and y, or a resistance"),
        ({"loads": {"a": {"at": "wrist_pin", "torque": 1}}}, "unknown key 'torque'"),
        ({"loads": {"a": {"at": "wrist_pin", "x": 1, "profile": "cos(theta)"}}}, "theta"),
        ({"loads": {"a": {"at": "wrist_pin", "x": 1, "profile": "sqrt(cos(angle))"}}}, "at every angle"),
        ({"loads": {"a": {"at": "wrist_pin", "x": 1, "profile": [[0, 1], [720, 0]]}}}, "longer than the turn"),
        ({"loads": {"a": {"at": "wrist_pin", "x": 1, "profile": [[9, 1], [0, 0]]}}}, "rising angles"),
        ({"gravity": 9.81}, "gravity is 9.81"),
        ({"wear": {"coefficient": 1, "length": 6}}, "wear.width is missing; give one for all of guide"),
        ({"wear": {"coefficient": {"shaft": 1}, "length": 6, "width": 5}}, "crank_pin is missing"),
        ({"wear": {"coefficient": 1, "length": 6, "width": 5}, "steps": 0}, "wear is summed over a turn"),
    ],
)
def test_bad_options_are_refused(options, words):
    with pytest.raises(vm.InputError, match=words):
        needle(**options)
