"""The connecting rod's examples, against answers worked out without the framework."""

import math
from statistics import NormalDist

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq

import varimech as vm
from varimech_plugins import connecting_rod as rod

SAMPLES = 100_000
EXAMPLES = rod.varimech_examples()


def example(name, strategy="taylor"):
    return vm.load_study(f"connecting_rod.{name}", strategy=strategy)


def within(clearance, std):
    return 2 * NormalDist(0, std).cdf(clearance) - 1


def within_circle(clearance, first, second):
    """The share of two normal tilts whose resultant is below the clearance, by quadrature."""

    def strip(at):
        return NormalDist(0, first).pdf(at) * within(math.sqrt(clearance**2 - at**2), second)

    return quad(strip, -clearance, clearance)[0]


def assert_share(found, expected, samples=SAMPLES):
    assert found == pytest.approx(expected, abs=4 * math.sqrt(expected * (1 - expected) / samples))


def drawn(study, count=40_000):
    """The outputs for plain NumPy samples of a study's normal inputs."""
    rng = np.random.default_rng(5)
    return study.model(
        **{name: rng.normal(study.inputs[name].mean, study.inputs[name].std, count) for name in study.model.parameters}
    )


@pytest.mark.parametrize("name", EXAMPLES)
def test_examples_have_exact_derivatives(name):
    assert vm.load_study(name).run("taylor").details["derivatives"] == "exact"


def test_the_share_of_joints_that_bind():
    assert 1 - within(1.14, 0.88) * within(1.14, 0.89) == pytest.approx(0.35632, abs=5e-6)
    assert 1 - within_circle(1.14, 0.88, 0.89) == pytest.approx(0.4362, abs=5e-5)
    study = example("binding").replace(strategy=vm.MonteCarlo(samples=SAMPLES))
    assert_share(study.run()["overrun"].failure_probability, 0.4362)
    assert_share(study.with_values({"options.tilt": "planes"}).run()["overrun"].failure_probability, 0.3563)


@pytest.mark.parametrize(
    ("name", "play"), [("independent", 0), ("dependent", [[0.45, 0.63, 0.6, 0.45], [0.45, 0.63, 0.63, 0.45]])]
)
def test_a_dependent_tolerance_adds_the_play_before_squaring(name, play):
    stds = np.linalg.norm(np.add([[0.6, 0.9, 0.75, 0.6], [0.45, 0.9, 0.9, 0.6]], play), axis=1) / 3e3
    result = example(name).run()
    assert [result["misalignment_z"].std, result["misalignment_y"].std] == pytest.approx(stds)
    found = example(name).run(vm.MonteCarlo(samples=SAMPLES))["overrun"].failure_probability
    assert_share(found, 1 - within_circle(1.14e-3, *stds))


def test_the_play_of_a_dependent_tolerance_cannot_be_left_out_or_given_as_an_angle():
    with pytest.raises(vm.InputError, match="shaft_play_ratio_z"):
        vm.load_study("connecting_rod.independent", values={"options.dependent": True})
    with pytest.raises(vm.InputError, match="shaft_play_ratio_z"):
        example("dependent").with_inputs({"shaft_play_ratio_z": "0 ± 0.45 mrad"})


def test_grouped_measurements_feed_the_stack():
    """Moments of the class middles, each repeated by its count."""
    table = np.loadtxt(EXAMPLES["connecting_rod.measured"].with_name("joint_angles.csv"), delimiter=",", skiprows=1)
    readings = [np.repeat(table[:, 0], table[:, column].astype(int)) for column in (1, 3)]
    found = example("measured").run()["misalignment_z"]
    assert 1e3 * found.mean == pytest.approx(sum(each.mean() for each in readings), abs=1e-9)
    assert 1e3 * found.std == pytest.approx(math.sqrt(sum(each.var(ddof=1) for each in readings)))


def test_scatter_leaves_a_shaking_force_with_rayleighs_law():
    """Equal normal errors along and across the crank, here of 30 g × 0.1 mm."""
    study = example("balance")
    exact = {name: law.mean for name, law in study.inputs.items()}
    study = study.with_inputs({**exact, "crank_centre": "6 ± 0.3", "crank_offset": "0 ± 0.3"})
    scale = 3e-6 * 471**2
    result = study.run(vm.MonteCarlo(samples=SAMPLES))
    assert result["residual_force"].mean == pytest.approx(scale * math.sqrt(math.pi / 2), abs=3 * scale / SAMPLES**0.5)
    assert study.with_inputs(counterweight_mass=50, crank_centre=6, crank_offset=0).run()["residual_force"].mean == 0
    off_balance = study.with_inputs(counterweight_mass=50).run()
    assert off_balance["shaking_force"].std == pytest.approx(scale, rel=1e-5)


def test_the_nomogram_gives_the_least_thickness():
    """With only the thickness scattered, the thinnest 0.1 % of rods must just clear resonance."""
    study = example("nomogram").with_inputs(width=7, head_mass=8)
    points = vm.sweep(study.replace(strategy="form"), {"speed": [300, 471], "length": [50]}, over="size").points
    reserve = NormalDist().inv_cdf(0.999) * 0.05 / 3
    for point in points:
        speed, length = point.values["speed"], point.values["length"]
        least = brentq(lambda h: rod.resonance(7, h, length, 2.1e5, 7850, 8, speed)["frequency"] - 1.3 * speed, 0.1, 5)  # noqa: B023
        assert point.value == pytest.approx(least + reserve, rel=1e-3)
    assert points[-1].value - reserve == pytest.approx(1.17164, rel=1e-3)


def sized(study):
    return vm.size(study, strategy=vm.MonteCarlo(samples=2**15, sampler="sobol"), verify=False).value


def test_the_joint_is_just_long_enough():
    study = example("joint_length")
    assert_share(np.mean(drawn(study.with_values({"joint_length": sized(study)}))["joint_usage"] > 1), 0.01, 20_000)


def test_the_shank_is_just_wide_enough_not_to_buckle():
    study = example("width")
    found = drawn(study.with_values({"width": sized(study)}))
    assert_share(np.mean(found["buckling_safety"] < 4), 0.001, 20_000)
    assert found["stress"].max() < 100


def test_bearing_life_at_a_confidence_level():
    study = example("bearing")
    assert_share(np.mean(drawn(study)["bearing_life"] > sized(study)), 0.9545, 20_000)


def test_a_thinner_rod_loads_the_joint_less_but_nears_resonance():
    study = example("trade").replace(strategy=vm.MonteCarlo(samples=20_000))
    thin, middle, thick = (point.result for point in vm.sweep(study, {"thickness": [1.2, 2, 3.2]}).points)
    assert thin["reaction"].mean < middle["reaction"].mean < thick["reaction"].mean
    failing = [[name for name in study.require if not each[name].meets] for each in (thin, middle, thick)]
    assert failing == [["frequency_ratio"], [], ["joint_usage", "bearing_life"]]
