"""The needle bar, the needle deflection and the feed dog, against closed forms and the loop equations."""

import math
import pickle
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import varimech as vm
from varimech_plugins import sewing_linkage

BAR, DEFLECTION, FEED = (f"sewing_linkage.{name}" for name in ("needle_bar", "needle_deflection", "feed_dog"))
FOUR_BAR = {"ground": 1, "crank": 0.5, "coupler": 1.2, "rocker": 0.8}
SCATTERED_BAR = {"crank": vm.Normal(15.5, 0.01), "rod": vm.Normal(50, 0.02), "angle": 90}


def respond(model, nominal, options=None, **actual):
    """The outputs of a mechanism that differs from the nominal one."""
    study = vm.Study(model, nominal, options=options)
    return study.response.evaluate({name: law.nominal for name, law in study.inputs.items()} | actual)


def slider(crank, rod, offset, angle):
    angle = np.radians(angle)
    return crank * np.cos(angle) + np.sqrt(rod**2 - (crank * np.sin(angle) - offset) ** 2)


@pytest.mark.parametrize(("angle", "position"), [(0, 65.5), (90, 47.536828), (180, 34.5)])
def test_needle_bar_positions(angle, position):
    found = respond(BAR, {"crank": 15.5, "rod": 50, "angle": angle})
    assert found == pytest.approx({"position": position, "error": 0, "worst_error": 0}, abs=5e-7)


def test_needle_bar_scatter():
    study = vm.Study(BAR, SCATTERED_BAR)
    assert study.run(vm.Taylor())["position"].std == pytest.approx(0.0212875, abs=5e-8)
    sampled = study.run(vm.MonteCarlo(samples=40_000))["error"]
    assert sampled.std == pytest.approx(0.0212875, rel=4 / math.sqrt(80_000))
    assert sampled.mean == pytest.approx(0, abs=4 * 0.0213 / 200)


@given(st.floats(5, 20), st.floats(40, 80), st.floats(-10, 10), st.floats(-360, 720), st.floats(-2, 2))
def test_the_error_is_the_actual_less_the_nominal_position(crank, rod, offset, angle, phase):
    found = respond(BAR, {"crank": 15.5, "rod": 50}, crank=crank, rod=rod, offset=offset, angle=angle, phase=phase)
    assert found["position"] == pytest.approx(slider(crank, rod, offset, angle + phase))
    assert found["error"] == pytest.approx(found["position"] - slider(15.5, 50, 0, angle), abs=1e-12)


def test_the_worst_error_is_that_of_a_fine_search():
    crank, rod, offset = np.random.default_rng(0).normal([15.5, 50, 0], [0.01, 0.02, 0.1], (2500, 3)).T
    angles = np.linspace(0, 360, 721)[:, None]
    worst = np.abs(slider(crank, rod, offset, angles) - slider(15.5, 50, 0, angles)).max(axis=0)
    found = respond(BAR, {"crank": 15.5, "rod": 50}, crank=crank, rod=rod, offset=offset)["worst_error"]
    assert found == pytest.approx(worst, rel=5e-3)
    assert np.median(np.abs(found / worst - 1)) < 1e-4


def test_memory_does_not_grow_with_samples_times_angles():
    crank = np.linspace(15.4, 15.6, 2**14)
    tracemalloc.start()
    respond(BAR, {"crank": 15.5, "rod": 50}, {"steps": 1440}, crank=crank)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < crank.nbytes * 1440 / 5


@pytest.mark.parametrize("load", [1, 0, -1])
def test_needle_bar_clearances(load):
    # Under a unit load the rod and its bearings carry 1 / cos β, and the guide tan β.
    tilt = math.asin(15.5 / 50)
    play = (0.01 + 0.02 + 0.03) / 2 / math.cos(tilt) + 0.04 / 2 * math.tan(tilt)
    joints = {"shaft": 0.01, "crank_pin": 0.02, "wrist_pin": 0.03, "guide": 0.04}
    clearances = {f"clearance_{joint}": each for joint, each in joints.items()}
    found = respond(BAR, {"crank": 15.5, "rod": 50, "angle": 90, "load": load, **clearances})
    assert (found["error"], found["worst_error"]) == pytest.approx((load * play, play))


@pytest.mark.parametrize(("angle", "rocker"), [(0, 46.56746), (90, 78.00465), (180, 127.16890), (270, 131.13476)])
def test_rocker_angles(angle, rocker):
    assert respond(DEFLECTION, {**FOUR_BAR, "angle": angle})["rocker_angle"] == pytest.approx(rocker, abs=5e-6)
    mirrored = respond(DEFLECTION, {**FOUR_BAR, "angle": -angle}, {"branch": "lower"})
    assert mirrored["rocker_angle"] == pytest.approx(-rocker, abs=5e-6)


def test_the_extremes_are_where_crank_and_coupler_are_in_line():
    def extremes(coupler):
        return 180 - np.degrees(np.arccos((1 + 0.64 - (coupler + np.array([0.5, -0.5])) ** 2) / 1.6))

    found = respond(DEFLECTION, FOUR_BAR, {"steps": 360}, coupler=1.21)
    assert found["swing"] == pytest.approx(np.ptp(extremes(1.21)), abs=2e-4)
    assert (found["min_error"], found["max_error"]) == pytest.approx(extremes(1.21) - extremes(1.2), abs=2e-4)


def test_samples_that_cannot_be_assembled_are_undefined_and_fail():
    study = vm.Study(BAR, {"crank": 15.5, "rod": vm.Normal(16, 0.5), "angle": 90}, require={"position": {"min": 0}})
    found = study.run(vm.MonteCarlo(samples=10_000))["position"]
    assert found.undefined == found.failure_probability == pytest.approx(stats.norm.cdf(-1), abs=4 * 0.0037)


def test_a_lock_between_two_steps_is_found():
    # The rod is too short only within 1.2° of the crank's side position, and the steps miss that by 5°.
    found = respond(BAR, {"crank": 15.5, "rod": 16, "phase": 5}, rod=np.array([15.497, 15.503]))
    assert np.isfinite(found["position"]).all()
    assert np.isnan(found["worst_error"]).tolist() == [True, False]


def test_a_nominal_that_cannot_be_assembled_is_refused():
    with pytest.raises(vm.InputError, match=r"cannot be assembled at angle = 90 deg.*wrist_pin"):
        vm.Study(BAR, {"crank": 15.5, "rod": 10, "angle": 90})
    with pytest.raises(vm.InputError, match="rod > 0"):
        vm.Study(BAR, {"crank": 15.5, "rod": -5, "angle": 90})


def test_a_nominal_that_cannot_turn_fully_keeps_its_position():
    result = vm.Study(BAR, {"crank": 15.5, "rod": vm.Normal(10, 0.1), "angle": 0}).run(vm.Taylor())
    assert (result["position"].mean, result["position"].std) == pytest.approx((25.5, 0.1))
    assert "no-full-turn" in [each.code for each in result.warnings]


def tooth_by_loops(size, angle):
    """The tooth, from the three loops in the six link angles, by Powell's method."""

    def arm(name, direction):
        return size[name] * np.exp(1j * direction)

    feed, lift = (complex(size[f"{drive}_pivot_x"], size[f"{drive}_pivot_y"]) for drive in ("feed", "lift"))
    turn = {name: math.radians(size[name]) for name in ("lift_phase", "feed_arm_angle", "lift_arm_angle")}

    def rear(q):
        return feed + arm("feed_arm", q[1] + turn["feed_arm_angle"])

    def loops(q):
        shaft = math.radians(angle + size["phase"])
        gaps = [
            arm("feed_eccentric", shaft) + arm("feed_rod", q[0]) - feed - arm("feed_rocker", q[1]),
            arm("lift_eccentric", shaft + turn["lift_phase"]) + arm("lift_rod", q[2]) - lift - arm("lift_rocker", q[3]),
            rear(q) + arm("bar", q[4]) - lift - arm("lift_arm", q[3] + turn["lift_arm_angle"]) - arm("link", q[5]),
        ]
        return np.array(gaps).view(float)

    q = optimize.root(loops, np.radians([180, 90, 1, 90, 1, 90]), tol=1e-12).x
    assert np.abs(loops(q)).max() < 1e-9
    return rear(q) + complex(size["tooth_along"], size["tooth_across"]) * np.exp(1j * q[4])


@pytest.mark.parametrize(("seed", "plate"), [(0, 23), (1, 23.5), (2, 22.6)])
def test_the_feed_dog_against_the_loop_equations(seed, plate):
    generator = np.random.default_rng(seed)
    defaults = {name: each.default for name, each in sewing_linkage.feed_dog().parameters.items()}
    size = {name: each + generator.normal(0, 0.05) for name, each in defaults.items() if "clearance" not in name}
    size |= {"plate": plate, "load": 1}
    angles = np.arange(0, 360, 40)
    found = respond(FEED, {}, **size | {"angle": angles})
    path, ideal = (np.array([tooth_by_loops(each, angle) for angle in angles]) for each in (size, defaults))
    assert found["tooth_x"] + 1j * found["tooth_y"] == pytest.approx(path, abs=1e-8)
    assert found["error_x"] + 1j * found["error_y"] == pytest.approx(path - ideal, abs=1e-8)

    def height(angle):
        return tooth_by_loops(size, angle).imag - plate

    top = optimize.minimize_scalar(lambda angle: -height(angle), bounds=(180, 360))
    assert found["lift"][0] == pytest.approx(-top.fun, abs=1e-5)
    rises, sinks = (tooth_by_loops(size, optimize.brentq(height, top.x, top.x + side)) for side in (-180, 180))
    assert found["stitch_length"][0] == pytest.approx(abs(rises.real - sinks.real), abs=1e-4)


def test_a_tooth_that_stays_below_the_plate_feeds_nothing():
    top = 23 + respond(FEED, {})["lift"]
    found = respond(FEED, {}, plate=top + np.array([0.1, -0.002, -0.008, -5]))
    assert found["lift"] == pytest.approx([-0.1, 0.002, 0.008, 5])
    assert found["stitch_length"][[0, 3]].tolist() == [0, 0]
    # Near its top the path is a parabola, so four times the height gives twice the chord.
    assert found["stitch_length"][2] == pytest.approx(2 * found["stitch_length"][1], rel=0.01)


def test_clearances_shorten_the_stitch_and_lower_the_tooth():
    new, feed, lift = (
        respond(FEED, {}, **worn) for worn in ({}, {"clearance_feed_pin": 0.1}, {"clearance_lift_pin": 0.1})
    )
    # The levers are 35/20 for the feed, which loses a whole clearance, and 40/70 for the lift, which loses half.
    assert new["stitch_length"] - feed["stitch_length"] == pytest.approx(0.1 * 35 / 20, rel=0.05)
    assert new["lift"] - lift["lift"] == pytest.approx(0.05 * 40 / 70, rel=0.05)


def test_a_random_limit_gives_the_papers_reliability():
    study = vm.Study(BAR, SCATTERED_BAR, require={"error": {"max": vm.Normal(0.04, 0.01)}})
    expected = stats.norm.sf(0.04 / math.hypot(0.01, 0.0212875))
    assert study.run(vm.Taylor())["error"].failure_probability == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("name", sewing_linkage.varimech_examples())
def test_examples_have_exact_derivatives_and_reach_other_processes(name):
    study = vm.load_study(name)
    result = study.run(vm.Taylor())
    assert result.details["derivatives"] == "exact"
    sampled = study.run(vm.MonteCarlo(samples=4000))
    for output in study.require:
        assert result[output].std == pytest.approx(sampled[output].std, rel=4 / math.sqrt(8000))
    values = {key: law.mean + law.std for key, law in study.inputs.items()}
    assert pickle.loads(pickle.dumps(study.response)).evaluate(values) == study.response.evaluate(values)


def test_no_steps_leave_the_turn_out():
    found = respond(BAR, {"crank": 15.5, "rod": 50}, {"steps": 0}, rod=50.1)
    assert found == pytest.approx({"position": 65.6, "error": 0.1})


def test_derivatives_are_not_trusted_at_the_corner_of_the_worst_error():
    result = vm.Study(BAR, SCATTERED_BAR | {"clearance_shaft": "0.02 ± 0.01"}).run(vm.Taylor())
    assert result.details["derivatives"] == "exact"
    assert any(each.code == "kink" and "worst_error" in each.message for each in result.warnings)


def test_wear_is_measured_from_the_new_mechanism():
    # At the dead centre the error is that of the rod plus half the clearance, and both are normal.
    study = vm.Study(
        BAR,
        {"crank": 15.5, "rod": vm.Normal(50, 0.02)},
        options={"steps": 0},
        require={"error": {"max": vm.Normal(0.1, 0.01)}},
        tasks={
            "drift": {"rod": {"rate": vm.Normal(2e-5, 2e-6)}, "clearance_crank_pin": {"rate": 2e-5}},
            "life": {"times": [0, 2000]},
        },
    )
    worn = vm.life(study, strategy=vm.Taylor()).to_dict()["within_limits"][-1]
    assert worn == pytest.approx(stats.norm.cdf((0.1 - 0.06) / math.hypot(0.01, 0.02, 0.004)))


def test_a_model_can_be_called_with_arrays():
    found = sewing_linkage.needle_bar()(crank=[[15], [16]], rod=50, angle=[0, 180])
    assert found["position"] == pytest.approx(np.array([[65, 35], [66, 34]]))
    with pytest.raises(vm.InputError, match="rod"):
        sewing_linkage.needle_bar()(crank=15)


def test_a_life_does_not_end_on_the_noise_of_a_few_counted_failures():
    # The two skewed rates of wear bend the limit, and auto's search doubts itself. SORM gives 7992 h.
    clearances = dict.fromkeys(["clearance_crank_pin", "clearance_wrist_pin"], "12 ± 6 um")
    found = vm.life(vm.load_study("sewing_linkage.wear_reserve").with_inputs(clearances), times=[0, 6000])
    assert found.life == pytest.approx(7992, abs=40)
    assert found.life_interval[0] < 7992 < found.life_interval[1]
