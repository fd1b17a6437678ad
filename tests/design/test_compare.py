import attrs
import pytest

import varimech as vm
from varimech.tasks.compare.agreement import Tolerances


def agrees(comparison, strategy):
    return next(each for each in comparison.to_dict()["results"] if each["strategy"] == strategy)["outputs"][
        "load_coefficient"
    ]["agrees"]


def test_the_bearing_shows_taylor_wrong(cli):
    shown = cli("compare", "step_bearing.scatter")
    rows = {line.split()[0]: line for line in shown.out.splitlines() if line}
    assert "0.21446 NO" in rows["taylor"]
    assert "0.0623 NO" in rows["taylor"]
    assert "3.31 % NO" in rows["taylor"]
    assert "0.2217" in rows["reference"]
    assert float(rows["reference"].split()[2]) == pytest.approx(0.069351, abs=1e-4)
    assert "Recommended:" in shown.out
    assert "failed" not in shown.out


def test_a_tenth_of_the_scatter_accepts_taylors_std():
    comparison = vm.compare(vm.load_study("step_bearing.tight"), strategies=["monte-carlo", "second-order", "taylor"])
    assert agrees(comparison, "taylor")["std"] is True
    assert comparison.recommended_for["std"] == "taylor"


def test_tolerances_can_be_loosened(cli):
    loose = "compare.tolerances={mean = 0.2, std = 0.2, failure_probability = 20}"
    shown = cli("compare", "step_bearing.scatter", "--set", loose, "--set", 'compare.strategies=["taylor"]', "--json")
    assert shown.json["recommended"] == "taylor"


def test_a_strangers_strategy_is_a_row_even_if_it_crashes():
    @attrs.frozen(kw_only=True)
    class Broken(vm.Strategy):
        name = "broken"

        def analyse(self, evaluator):
            raise ZeroDivisionError("oops")

    class Plugin:
        @vm.hookimpl
        def varimech_strategies(self):
            return {"broken": Broken, "taylor": vm.Taylor, "form": vm.Form}

    study = vm.Study(lambda x: 2 * x, {"x": vm.Normal(1, 1)}, registry=vm.Registry().register(Plugin()))
    comparison = vm.compare(study)
    assert [(trial.result.strategy, trial.error) for trial in comparison.trials] == [
        ("broken", "ZeroDivisionError: oops"),
        ("taylor", None),
    ]
    assert comparison.recommended == "taylor"


@pytest.mark.parametrize(
    ("found", "interval", "truth", "truth_interval", "verdict"),
    [
        (0.011, None, 0.01, (0.0099, 0.0101), True),
        (0.02, None, 0.01, (0.0099, 0.0101), False),
        (0.01, None, 0.01, (0.002, 0.03), None),  # a vague reference
        (0.01, (0.001, 0.05), 0.01, (0.0099, 0.0101), None),  # a lucky guess
        (0.0, (0, 4e-5), 1e-7, (0.9e-7, 1.1e-7), False),
        (1e-6, None, 0.0, (0, 1e-3), None),
        (1e-30, None, 1e-40, None, True),
    ],
)
def test_what_counts_as_agreement(found, interval, truth, truth_interval, verdict):
    one = vm.OutputResult(failure_probability=found, failure_interval=interval)
    reference = vm.OutputResult(failure_probability=truth, failure_interval=truth_interval)
    assert Tolerances().agreement(one, reference) == {"mean": None, "std": None, "failure_probability": verdict}
