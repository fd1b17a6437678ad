"""A model's stricter versions warn where they would change a verdict."""

from statistics import NormalDist

import pytest

import varimech as vm


class Shifted(vm.Model):
    def __init__(self, shift, *stricter):
        self.parameters, self.outputs, self.shift = {"x": vm.Parameter()}, {"y": vm.Output()}, shift
        self.stricter = tuple(
            (each, vm.Notice("hopeful", "It is hopeful.", unreliable=["failure_probability"])) for each in stricter
        )

    def evaluate(self, values):
        return {"y": values["x"] + self.shift}


def study(limit, reliability, shift=1.0, output="y", **more):
    require = {output: {"max": limit, "reliability": reliability}}
    return vm.Study(Shifted(0, Shifted(shift)), {"x": vm.Normal(0, 1)}, require=require, **more)


@pytest.mark.parametrize("risk", [0.05, 1e-3, 1e-7])
def test_it_warns_between_the_two_verdicts_and_nowhere_else(risk):
    just = -NormalDist().inv_cdf(risk)
    found = [[each.output for each in study(just + room, 1 - risk).warnings] for room in (-0.5, 0.5, 1.5)]
    assert found == [[], ["y"], []]


def test_the_warning_gives_both_shares_and_undoes_the_verdict():
    result = study(0.5, 0.5).run("form")
    shares = [float(word) for word in result.warnings[0].message.split() if word[0].isdigit()]
    assert shares == pytest.approx([69.1, 30.9], abs=4)
    assert result.meets is None


def test_a_version_that_is_no_worse_says_nothing():
    assert study(3, 0.99865, shift=0).warnings == study(3, None, shift=0).warnings == ()


def test_formulas_and_random_limits_are_followed():
    found = study(vm.Normal(6, 0.2), 0.99, output="z", formulas={"z": "2 * y"})
    assert [each.output for each in found.warnings] == ["z"]


def test_each_point_of_a_sweep_is_judged_for_itself():
    points = vm.sweep(study(3, 0.99, strategy="taylor"), {"x": [-3, 0]}).points
    assert [point.result.meets for point in points] == [True, None]
