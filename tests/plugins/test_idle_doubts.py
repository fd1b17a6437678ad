"""A simplified model withholds a verdict only where the fuller one might not give it."""

import pytest

import varimech as vm

PAD = {"film": "8 ± 1", "step": 7, "land": 4, "length": 15, "width": 30, "viscosity": 0.02, "speed": 5}


def pad(require, model="step_bearing.pad", **more):
    return vm.Study(model, PAD, require=require, **more)


@pytest.mark.parametrize(("least", "verdict", "finite"), [(500, True, True), (1600, None, False), (2500, False, False)])
def test_side_leakage_is_always_named_and_withholds_only_what_the_finite_pad_fails(least, verdict, finite):
    require = {"load": {"min": least, "reliability": 0.99}}
    result = pad(require).run("form")
    assert "side-leakage" in [each.code for each in result.warnings]
    assert (result.meets, pad(require, "step_bearing.finite_pad").run("form").meets) == (verdict, finite)


def test_it_follows_formulas_and_still_doubts_a_std_and_a_life():
    formulas = {"spare": "load - 1100"}
    verdicts = [
        pad({"spare": {"min": least, "reliability": 0.99}}, formulas=formulas).run("form").meets
        for least in (-600, 500)
    ]
    assert verdicts == [True, None]
    assert pad({"load": {"max_std": 1e4}}).run("taylor").meets is None
    new = pad({"load": {"min": 500, "reliability": 0.99}})
    assert vm.life(new, times=[0, 5], drift={"film": {"rate": 1}}, strategy="taylor").meets is None


@pytest.mark.parametrize(("scatter", "verdict"), [(10, True), (60, None)])
def test_diluted_blows_withhold_only_what_the_heaviest_would_fail(scatter, verdict):
    blows = [{"force": 22, "cycles": 100}, {"force": 15, "cycles": 10000}]
    result = vm.Study(
        "knitting_cam.face",
        {"stress_factor": 24, "compliance": 0.01, "endurance_limit": vm.Normal(621, scatter)},
        options={"stress": "factor", "regimes": blows},
        require={"margin": {"min": 0, "reliability": 0.99}},
    ).run("form")
    assert "diluted-blows" in [each.code for each in result.warnings]
    assert result.meets is verdict


def planar(points, **options):
    points = {"O": {"type": "pivot"}, "Q": {"type": "pivot", "x": 100}, **points}
    options = {"points": points, "outputs": {"y": {"y": "B"}}, **options}
    return [each.code for each in vm.Study("sewing_linkage.planar", {"r": 30, "angle": 70}, options=options).warnings]


CRANK = {"type": "crank", "centre": "O", "radius": "r"}


def test_a_layout_names_its_change_point():
    def four_bar(rocker, **options):
        dyad = {"type": "RRR", "from": ["A", "Q"], "lengths": [100, rocker], "branch": "left"}
        return "change-point" in planar({"A": CRANK, "B": dyad}, **options)

    assert [four_bar(30), four_bar(30, span=[10, 170]), four_bar(30.1), four_bar(29)] == [True, False, False, False]


def test_a_turn_that_is_half_a_cycle_is_named():
    slider = {"type": "RRP", "from": "A", "length": 90, "guide": "O", "branch": "ahead"}
    points = {"A": CRANK | {"ratio": 0.5}, "B": slider}
    assert (planar(points), planar(points, span=[0, 720])) == (["part-cycle"], [])


@pytest.mark.parametrize(
    ("rate", "unit", "life", "warned"),
    [(1, "h", 48, False), (1, "d", 48, True), ("1 h/h", "d", 2, False), ("1 h/d", "d", 48, False)],
)
def test_hours_at_a_bare_rate_of_one_in_another_unit_of_time_are_queried(rate, unit, life, warned):
    study = vm.Study(
        inputs={"hours": "0 h", "k": vm.Normal(1, 0.01)},
        formulas={"worn": "k * hours"},
        require={"worn": {"max": 48, "reliability": 0.5}},
    )
    found = vm.life(
        study, times=[0, 1], drift={"hours": {"rate": rate}}, unit=unit, strategy=vm.MonteCarlo(samples=500)
    )
    assert found.life == pytest.approx(life, rel=3e-3)
    assert ("clock-rate" in [each.code for each in found.warnings], found.meets) == (warned, None if warned else True)
