"""Studies of the first release ask a solver for the runs that it has cached, and keep their columns."""

import math

import numpy as np
import pytest
from scipy import stats

import varimech as vm

INPUTS = {"force": "200 ± 30", "length": "300 ± 3", "depth": "10 ± 0.2"}


def points(strategy):
    seen = []

    def sag(force, length, depth):
        seen.append((force, length, depth))
        return float(f"{4 * force * length**3 / (210e3 * 20 * depth**3):.9e}")

    model = vm.model(sag, outputs={"sag": ""}, vectorized=False)
    vm.Study(model, INPUTS, require={"sag": {"max": 6.2, "reliability": 0.99}}).run(strategy)
    return np.array(seen, dtype=float)


@pytest.mark.parametrize(
    ("strategy", "count", "last"),  # the last point that the first release asked for
    [
        (vm.MonteCarlo(budget=100), 100, [207.16385632512925, 298.22955616947166, 9.986775964537696]),
        (vm.get_strategy("chaos", budget=100), 100, [236.54160758464866, 300.89130722805317, 9.966844050473732]),
        (vm.Auto(budget=1000), 999, [180.80678644411458, 302.48996114584423, 9.984605846252709]),
    ],
    ids=["monte-carlo", "chaos", "auto"],
)
def test_the_points_of_the_first_release(strategy, count, last):
    """A cache needs every bit, but the last few depend on the machine's BLAS."""
    found = points(strategy)
    assert len(found) == count
    assert found[-1] == pytest.approx(last, rel=1e-13, abs=0)


@pytest.mark.parametrize("strategy", [vm.Subset(budget=5000), vm.Importance(budget=200)], ids=["subset", "importance"])
@pytest.mark.parametrize("margin", [10, 2.5])
def test_a_tail_that_rests_on_few_points_is_not_met(strategy, margin):
    truth = stats.norm.sf(200 / math.hypot(40, 30))
    result = vm.Study(
        inputs={"strength": vm.Normal(450, 40), "stress": vm.Normal(250, 30)},
        formulas={"y": "strength - stress"},
        require={"y": {"min": 0, "reliability": 1 - margin * truth}},
    ).run(strategy)
    assert result["y"].failure_interval[1] < margin * truth
    assert (result.meets, [each.code for each in result.warnings]) == (None, ["unreliable-tail"])


def test_the_columns_of_the_first_release_keep_their_places():
    study = vm.Study(inputs=INPUTS, formulas={"y": "force + depth"}, require={"y": {"max": 250, "reliability": 0.99}})

    def header(answer):
        return answer.to_csv().splitlines()[0]

    own = "output,unit,mean,std,failure_probability,failure_low,failure_high,range_low,range_high,undefined,meets"
    assert header(study.run("taylor")).startswith(own)
    compared = vm.compare(study, strategies=["taylor"])
    assert header(compared).startswith(f"strategy,{own},evaluations,seconds,mean_agrees,")
    swept = vm.sweep(study, {"depth": [9, 10]}, strategy="taylor")
    assert header(swept) == "depth,y.mean,y.std,y.failure_probability,y.meets,meets,y.cpk,y.ppm"


@pytest.mark.parametrize("example", ["connecting_rod.bearing", "connecting_rod.width"])
def test_the_rods_examples_keep_their_mean_load(example):
    assert "mean_inertia_load" in vm.load_study(example).response.outputs
