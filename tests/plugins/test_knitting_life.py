"""The face's life by Miner's rule, and the warning that an equivalent force hides heavy blows.

The lives are closed forms. The probabilities and widths are too, as a life depends only on the ratio of two normals.
"""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import varimech as vm
from varimech.testing import check
from varimech_plugins.knitting_cam import face, life

BLOCK = [{"force": 30, "cycles": 100}, {"force": 22, "cycles": 400}, {"force": 13, "cycles": 10_000}]
FACE = {"stress_factor": 24.165, "compliance": 0.01, "endurance_limit": 621}
CURVE = FACE | {"slope": 9, "knee_cycles": 2e6}
SCATTER = {"load_factor": vm.Normal(1, 0.086), "endurance_limit": vm.Normal(621, 621 * 0.164)}
RULES = ("elementary", "original", "haibach")


def study(inputs=None, require=None, **options):
    return vm.Study(
        life, CURVE | (inputs or {}), options={"stress": "factor", "regimes": BLOCK} | options, require=require
    )


@pytest.mark.parametrize(
    ("rule", "blocks", "short", "ratio"),
    [
        ("elementary", 3822.958, 0.220876, 2.01836),
        ("original", 4966.860, 0.211696, 1.63947),
        ("haibach", 4637.539, 0.213811, 1.80443),
    ],
)
def test_life_reliability_and_width(rule, blocks, short, ratio):
    found = study(rule=rule).model(**CURVE)
    assert (found["life"], 1 / found["damage"]) == pytest.approx((blocks, blocks), abs=5e-4)
    sampling = vm.MonteCarlo(samples=2**15, sampler="sobol")
    sampled = study(SCATTER, {"life": {"min": 1000}}, rule=rule).run(sampling)["life"]
    assert sampled.failure_probability == pytest.approx(short, abs=np.ptp(sampled.failure_interval))
    wanted = study(SCATTER, {"life": {"min": 1e5, "reliability": 0.95}}, rule=rule)
    sized = vm.size(wanted, vary="width_ratio", between=[1, 3], strategy=sampling, verify=False)
    assert sized.value == pytest.approx(ratio, abs=np.ptp(sized.value_interval))


def test_a_face_that_takes_no_damage_passes():
    result = study({"width_ratio": 3, "load_factor": vm.Normal(1, 0.01)}, {"life": {"min": 1e12}}, rule="original")
    found = result.run(vm.MonteCarlo(samples=1000))
    assert (found["life"].failure_probability, found["life"].undefined, found["damage"].mean) == (0, 0, 0)


@pytest.mark.parametrize(
    ("method", "preload", "amplitude"),
    [
        ("goodman", 0, 500 / (1 - 500 / 1600)),
        ("goodman", 300, 500 / (1 - 800 / 1600)),
        ("gerber", 300, 500 / (1 - 1 / 4)),
        ("goodman", -700, 500),
        ("gerber", -700, 500),
    ],
)
def test_a_blow_from_rest_has_half_its_peak_as_amplitude_and_mean(method, preload, amplitude):
    model = life(stress="factor", regimes=[{"force": 40, "cycles": 10}], mean_stress=method)
    inputs = CURVE | {"stress_factor": 25, "ultimate_strength": 1600, "preload_stress": preload}
    assert model(**inputs)["life"] == pytest.approx(2e6 * (621 / amplitude) ** 9 / 10)


def test_a_blow_past_the_ultimate_strength_breaks_the_face_at_once_and_says_so():
    broken = study({"ultimate_strength": 700}, mean_stress="goodman", rule="original")
    assert broken.model(**CURVE, ultimate_strength=700)["life"] == pytest.approx(1 / 100)
    assert [each.code for each in broken.warnings] == ["low-cycle"]
    assert not study().warnings


REGIME = st.fixed_dictionaries({"force": st.floats(0.5, 90), "cycles": st.floats(1e-2, 1e7)})


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.lists(REGIME, min_size=1, max_size=4),
    REGIME,
    st.sampled_from(RULES),
    st.sampled_from(["none", "goodman", "gerber"]),
)
def test_more_blows_or_harder_ones_never_lengthen_a_life(block, more, rule, mean_stress):
    inputs = CURVE | {"load_factor": np.geomspace(0.2, 3, 30)}
    inputs |= {} if mean_stress == "none" else {"ultimate_strength": 1500, "preload_stress": -100}
    longer = [block[0] | {"cycles": block[0]["cycles"] + more["cycles"]}, *block[1:]]
    before, added, repeated = (
        life(stress="factor", regimes=each, rule=rule, mean_stress=mean_stress)(**inputs)["life"]
        for each in (block, [*block, more], longer)
    )
    assert (added <= before).all()
    assert (repeated <= before).all()
    assert (np.diff(before) <= 0).all()


@pytest.mark.parametrize("rule", RULES)
def test_it_keeps_the_contract_and_has_the_stress_of_the_face(rule):
    beam = vm.load_study("knitting_cam.width")
    inputs = {**beam.inputs, "slope": vm.Normal(9, 0.3), "knee_cycles": 2e6, "ultimate_strength": 1500, "width": 0.9}
    lasting = vm.Study(life, inputs, options={**beam.options, "rule": rule, "mean_stress": "goodman"})
    assert check(lasting).passed
    ours, theirs = (each.run(vm.Taylor()) for each in (lasting, beam.with_inputs(width=0.9)))
    assert ours.details["derivatives"] == "exact"
    assert math.isclose(ours["peak_stress"].mean, theirs["peak_stress"].mean)


@pytest.mark.parametrize("options", [{"rule": "miner"}, {"mean_stress": True}, {"mean_stress": ["goodman"]}])
def test_bad_options(options):
    with pytest.raises(vm.InputError, match=f"{next(iter(options))} is .*; choose from"):
        life(**options)


@pytest.mark.parametrize(
    ("heavy", "light", "options", "diluted"),
    [
        (30, 13, {}, True),
        (25, 13, {}, True),  # The nominal peak is just within the limit, which four faces in ten then break.
        (25, 12.7, {"select": "sample"}, True),  # The light blows count only on the weak faces.
        (25, 12.7, {}, False),
        (17, 16.5, {}, False),
        (30, 30, {}, False),
        (40, 30, {}, False),  # It fails either way.
    ],
)
def test_diluted_blows_are_named_and_never_plainly_met(heavy, light, options, diluted):
    regimes = [{"force": heavy, "cycles": 100}, {"force": light, "cycles": 10_000}]
    require = {"margin": {"min": 0, "reliability": 0.95}}
    cam = vm.Study(face, FACE | SCATTER, options={"stress": "factor", "regimes": regimes, **options}, require=require)
    assert ("diluted-blows" in {each.code for each in cam.warnings}) == diluted
    if diluted:
        assert cam.run(vm.MonteCarlo(samples=4000)).meets is None
        undiluted = cam.replace(require={"peak_stress": {"max": 1500, "reliability": 0.95}})
        assert undiluted.run(vm.MonteCarlo(samples=4000)).meets is True
