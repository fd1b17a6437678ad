"""Position tolerances, selective assembly and chains of frames."""

import numpy as np
import pytest
from scipy import optimize, stats
from scipy.spatial.transform import Rotation

import varimech as vm
from varimech_plugins.assembly import match
from varimech_plugins.assembly.best_fit import best_margin

SCREW = vm.load_study("assembly.screw")
# By quadrature over the two sizes, with Rayleigh's law for the distance.
MEAN, STD, INTERFERE = 0.270473, 0.056451, 4.4987e-5


def near(output, truth):
    """Within twice the 95 % interval."""
    return output.failure_probability == pytest.approx(truth, abs=np.ptp(output.failure_interval))


def test_a_fixed_fastener():
    found = SCREW.run()["margin"]
    assert [found.mean, found.std] == pytest.approx([MEAN, STD], abs=1e-4)
    assert near(found, INTERFERE)
    worst = SCREW.run("worst-case")["margin"]
    assert (worst.range, worst.meets) == (pytest.approx((0, 0.45), abs=1e-9), True)


@pytest.mark.parametrize("strategy", ["taylor", "second-order", "form", "sorm", "importance", "subset"])
def test_each_strategy_is_right_about_the_fastener_or_says_so(strategy):
    result = SCREW.run(strategy)
    found = result["margin"]
    assert found.mean is None or (found.mean, found.std) == (
        pytest.approx(MEAN, rel=0.003),
        pytest.approx(STD, rel=0.07),
    )
    assert result.warnings or found.failure_probability == pytest.approx(INTERFERE, rel=0.2)


@pytest.mark.parametrize("strategy", ["taylor", "second-order"])
def test_a_light_normal_tail_does_not_pass_the_fastener(strategy):
    result = SCREW.replace(require={"margin": {"min": 0, "reliability": 1 - INTERFERE / 4}}).run(strategy)
    assert (result["margin"].failure_probability < INTERFERE / 4, result.meets) == (True, None)


@pytest.mark.parametrize(
    ("options", "inputs", "span"),
    [
        ({"kind": "floating", "position": 0.6}, {}, (0, 0.9)),
        ({"kind": "floating", "position": "600 um", "mate_position": 0.2}, {"mate_hole": "6.2 +0.1/0"}, (0, 0.65)),
        ({"position": 0.3, "condition": "rfs"}, {}, (0, 0.45)),
        ({"position": 0.3, "condition": "lmc"}, {}, (-0.1, 0.45)),
        ({"position": 0.3}, {"hole": "6.7 ± 0.1"}, (0, 0.45)),
        ({"position": 0, "mate_position": 0.6}, {}, (0, 0.45)),
    ],
)
def test_the_worst_case_is_that_of_the_fastener_rules(options, inputs, span):
    study = vm.Study("assembly.fastener", {"hole": "6.6 +0.2/0", "fastener": "6 0/-0.1", **inputs}, options=options)
    assert study.run("worst-case")["margin"].range == pytest.approx(span, abs=1e-7)


def test_a_bare_zone_beside_inches_is_pointed_out():
    inputs = {"hole": "0.281 +0.005/-0.003 in", "fastener": "0.25 0/-0.005 in"}
    for position, codes in (0.014, ["small-zone"]), ("0.014 in", []), ("0.014 mm", []), (0, []):
        result = vm.Study("assembly.fastener", inputs, options={"position": position}).run("worst-case")
        assert [each.code for each in result.warnings] == codes


def test_a_free_part_fits_wherever_a_held_one_does():
    play, x, y = np.full((2, 1), 0.3), np.array([[0.3], [-0.3]]), np.zeros((2, 1))
    assert best_margin(np.array([[0.0, 0], [50, 0]]), play, x, y) == 0


def test_a_floating_fastener_against_x_and_y_drawn_by_hand():
    random = np.random.default_rng(0)
    holes = random.normal(6.7, 0.2 / 6, (2, 200_000))
    places = random.normal(size=(2, 2, 200_000)) * (0.9 + np.maximum(holes - 6.6, 0)) / 6
    margin = holes.mean(axis=0) - random.normal(5.95, 0.1 / 6, 200_000) - np.hypot(*(places[:, 0] - places[:, 1]))
    found = SCREW.replace(options={"kind": "floating", "position": 0.9}).run()["margin"]
    assert [found.mean, found.std] == pytest.approx([margin.mean(), margin.std()], abs=4 * margin.std() / 200_000**0.5)


def test_the_models_own_inputs_follow_the_hole_and_are_not_allocated():
    floating = SCREW.replace(options={"kind": "floating", "position": 0.3})
    moved = floating.with_values({"hole": 7.1}).with_values({"inputs.hole.half_width": 0.05})
    assert (moved.inputs["mate_hole"].mean, moved.inputs["mate_hole_mmc"].mean) == pytest.approx((7.1, 7.05))
    assert set(vm.allocate(SCREW, strategy="taylor").tolerances) == {"hole", "fastener"}


def test_inspection_with_and_without_the_bonus():
    study = vm.load_study("assembly.bonus")
    assert near(study.run()["margin"], 0.0489845)  # by quadrature
    plain = vm.Study(
        study.model_name,
        {axis: vm.Normal(0, 0.08) for axis in "xy"},
        options={"position": 0.3, "condition": "rfs"},
        require=study.require,
    )
    assert near(plain.run()["margin"], 0.172422)  # exp(-0.15² / (2 · 0.08²))


@pytest.mark.parametrize(
    ("condition", "feature", "allowed"),
    [("mmc", "hole", 0.35), ("lmc", "hole", 0.45), ("mmc", "pin", 0.45), ("lmc", "pin", 0.35)],
)
def test_the_bonus(condition, feature, allowed):
    options = {"position": 0.3, "condition": condition, "feature": feature}
    study = vm.Study("assembly.inspection", {"x": 0, "y": 0, "size": "6.6 +0.2/0"}, options=options)
    values = {name: law.mean for name, law in study.inputs.items()} | {"size": 6.65}
    assert study.model(**values)["allowed"] == pytest.approx(allowed)


@pytest.mark.parametrize("count", [2, 3, 4, 9])
def test_the_best_fit_is_that_of_a_general_solver(count):
    random = np.random.default_rng(count)
    places = random.uniform(-40, 40, (count, 2))
    play, (x, y) = random.normal(0.2, 0.05, (count, 2000)), random.normal(0, 0.08, (2, count, 2000))
    found = best_margin(places, play, x, y)
    assert np.isfinite(found).all()
    for at in range(8):

        def room(move, at=at):
            turned = np.hypot(
                x[:, at] + move[0] - move[2] * places[:, 1] / 40, y[:, at] + move[1] + move[2] * places[:, 0] / 40
            )
            return play[:, at] - turned - move[3]

        best = optimize.minimize(
            lambda move: -move[3], [0, 0, 0, -1], constraints={"type": "ineq", "fun": room}, tol=1e-11
        )
        assert found[at] == pytest.approx(room([*best.x[:3], 0]).min(), abs=1e-6)


def test_a_plate_on_four_studs():
    """By sampling, with the exact turn: 5.85e-4 (standard error 1.7e-5) do not fit. By quadrature, 7.4548 % if held."""
    free = vm.load_study("assembly.plate")
    held = free.with_values({"options.free": False})
    assert near(held.run(vm.MonteCarlo(samples=100_000))["margin"], 0.074548)
    random, count = np.random.default_rng(1), 250_000
    values = {name: law.from_normal(random.normal(size=count)) for name, law in free.inputs.items()}
    tight = held.model.evaluate(values)["margin"] < 0  # The others fit without moving.
    share = (free.model.evaluate({name: each[tight] for name, each in values.items()})["margin"] < 0).sum() / count
    assert share == pytest.approx(5.85e-4, abs=3 * np.hypot(1.7e-5, (5.85e-4 / count) ** 0.5))


@pytest.mark.parametrize("at", [[[30, 20], [-30, 20], [-30, -20], [30, -20]], [[0, 0], [50, 0], [20, 30]]])
def test_second_order_disowns_its_moments_of_a_free_pattern(at):
    result = vm.load_study("assembly.plate").with_values({"options.at": at}).run("second-order")
    assert any({"mean", "std"} <= set(each.unreliable) for each in result.warnings)


def test_selective_assembly(cli):
    """The totals are by quadrature."""
    found = cli("match", "assembly.classes", "--json").json
    assert found["matched"] == pytest.approx(0.880043, abs=1e-6)
    assert found["failure_probability"] == pytest.approx(0.0206509, abs=np.ptp(found["failure_interval"]))
    assert found["unsorted_failure_probability"] == pytest.approx(0.233543, rel=0.02)
    bores = np.diff(stats.norm.cdf([20, 20.01, 20.02, 20.03], 20.015, 0.005))
    assert [each["made"]["bore"] for each in found["classes"]] == pytest.approx(bores)
    for part in ("bore", "shaft"):
        assert found["matched"] + found["leftover"][part] + found["outside"][part] == pytest.approx(1)


def test_equal_classes_open_ends_and_a_surplus():
    inputs = {"a": vm.Uniform(0, 1), "b": vm.Uniform(0, 1)}
    study = vm.Study(
        inputs=inputs, formulas={"sum": "a + b"}, require={"sum": {"min": 0.5, "max": 1.5}}, strategy="worst-case"
    )
    found = match(study, {"a": 2, "b": [np.inf, 0.5, -np.inf]}, {"b": 1.5})
    assert (found.matched, found.leftover["b"], found.meets) == (pytest.approx(1), pytest.approx(0.5), True)
    assert found.to_json()
    assert match(study, {"a": 2, "b": 2}).meets is False
    for classes, words in [
        ({"a": 2, "b": 3}, "differ"),
        ({"a": 2, "b": [0, 1, 0.5]}, "in order"),
        ({"a": 1, "b": [2, 3]}, "no class"),
    ]:
        with pytest.raises(vm.InputError, match=words):
            match(study, classes)


def test_a_chain_in_space():
    """The moments are closed forms, and the worst case is at a corner."""
    study = vm.load_study("assembly.arm")
    found = study.run("second-order")
    assert [found[axis].mean for axis in "xyz"] == pytest.approx([265.060839, 153.032947, 206.065945], abs=2e-6)
    assert [found[axis].std for axis in "xyz"] == pytest.approx([0.147110, 0.168378, 0.129990], abs=2e-6)
    assert study.run("worst-case")["z"].range == pytest.approx((205.524668, 206.606568), abs=1e-6)


def test_the_pose_is_that_of_scipys_rotations():
    model = vm.get_model("assembly.frames", chain=["Rx(a)", "Ry(-b)", "Rz(0.5 rad)", "Ty(1 in)"])
    found = model.bind({"a": 20, "b": 70}).evaluate({"a": 20.3, "b": 69.8})
    before, after = (Rotation.from_euler("XYZ", [*np.radians([a, -b]), 0.5]) for a, b in ((20, 70), (20.3, 69.8)))
    assert [found[axis] for axis in "xyz"] == pytest.approx(after.apply([0, 25.4, 0]))
    assert [found[f"tilt_{axis}"] for axis in "xyz"] == pytest.approx((after * before.inv()).as_rotvec(True), rel=1e-4)
    assert found["tilt"] == pytest.approx(np.degrees(np.arccos(before.apply([0, 0, 1]) @ after.apply([0, 0, 1]))))


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        ("frames", {"chain": "Tx(a) Q(b)"}, "Q\\(b\\)"),
        ("frames", {"chain": "Tx(a) Rx(a)"}, "length and as an angle"),
        ("frames", {"chain": "Tx(100 ± 1)"}, "without a tolerance"),
        ("fastener", {"position": -1}, "0 or more"),
        ("fastener", {"position": 1, "kind": "loose"}, "fixed, floating"),
        ("pattern", {"position": 1, "at": [1, 2]}, "true positions"),
    ],
)
def test_bad_options(model, options, words):
    with pytest.raises(vm.InputError, match=words):
        vm.get_model(f"assembly.{model}", **options)
