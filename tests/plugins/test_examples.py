"""Every bundled example, under the four main strategies and as it stands."""

import ast
import json
import os
from pathlib import Path

import pytest

import varimech as vm
import varimech_plugins

EXAMPLES = vm.Registry().discover().names("example")
SHRINK = 0.01
#: The only commands on examples that warn. Each warning could change what its reader decides.
WARN_ON_PURPOSE = {
    ("run", "basics.piston_pin"): {"invalid-readings"},  # One reading of its file is left out.
    ("run", "dc_machine.experiment"): {"fit-error"},  # The results leave the fit's error out.
    ("run", "knitting_cam.elements"): {"extrapolated-tail"},  # Sixty runs hardly meet a failure.
    ("run", "step_bearing.pad"): {"side-leakage"},  # It is there to show this.
    ("run", "step_bearing.tolerances"): {"nonlinear"},  # It linearises, as its source does.
    ("life", "sewing_linkage.wear_reserve"): {"beyond-times"},
    ("size", "step_bearing.size"): {"window"},  # A wider pad fails too.
}


def main_strategies(study):
    samples = 2048 if study.response.vectorized else 32
    return [
        vm.Taylor(),
        vm.SecondOrder(),
        vm.MonteCarlo(samples=samples, sampler="sobol"),
        vm.PolynomialChaos(budget=128 if study.response.vectorized else 32),
    ]


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_strategies_run_it_and_agree_once_the_scatter_is_small(name):
    study = vm.load_study(name)
    for strategy in main_strategies(study):
        result = study.run(strategy)
        assert all(each.std is not None for each in result.outputs.values()), strategy.name
    small = study.with_inputs({key: law.with_std(SHRINK * law.std) for key, law in study.inputs.items() if law.std})
    results = {strategy.name: small.run(strategy) for strategy in main_strategies(study)}
    sampled = results.pop("monte-carlo")
    corners = [each.message.partition(" has a corner")[0] for each in results["taylor"].warnings if each.code == "kink"]
    smooth = [output for output in sampled.outputs if output not in ", ".join(corners).split(", ")]
    assert smooth
    for output in smooth:
        truth = sampled[output]
        rounding = 1e-12 * (1 + abs(truth.mean))
        mean_slack, std_slack = (
            0.03 * truth.std + high - low + rounding for low, high in (truth.mean_interval, truth.std_interval)
        )
        for strategy, result in results.items():
            if strategy == "taylor" and any(
                each.code == "zero-slope" and f"of {output} " in each.message for each in result.warnings
            ):
                continue
            assert result[output].mean == pytest.approx(truth.mean, abs=mean_slack), (strategy, output)
            assert result[output].std == pytest.approx(truth.std, abs=std_slack), (strategy, output)


@pytest.mark.parametrize("name", EXAMPLES)
def test_it_warns_only_on_purpose(name):
    assert {each.code for each in vm.load_study(name).run().warnings} == WARN_ON_PURPOSE.get(("run", name), set())


@pytest.mark.skipif(not os.environ.get("VARIMECH_EXAMPLE_TASKS"), reason="slow; set VARIMECH_EXAMPLE_TASKS=1")
@pytest.mark.parametrize("name", EXAMPLES)
def test_its_tasks_warn_only_on_purpose(name, cli):
    (example,) = (each for each in json.loads(cli("list", "--json").out)["examples"] if each["name"] == name)
    for command in sorted(set(example["commands"]) - {"run", "compare"}):
        warnings = json.loads(cli(command, name, "--json").out)["warnings"]
        assert {each["code"] for each in warnings} == WARN_ON_PURPOSE.get((command, name), set()), command


def test_no_plugin_uses_a_strategy_or_a_private_name():
    strategies = {
        name for name in vm.__all__ if isinstance(kind := getattr(vm, name), type) and issubclass(kind, vm.Strategy)
    }
    allowed = set(vm.__all__) - strategies - {"get_strategy"}
    used = set()
    for path in Path(varimech_plugins.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Attribute) and getattr(node.value, "id", None) in ("vm", "varimech"):
                used.add(node.attr)
            elif isinstance(node, ast.ImportFrom) and (node.module or "").split(".")[0] == "varimech":
                used |= {f"{node.module}.{each.name}".removeprefix("varimech.") for each in node.names}
    assert "hookimpl" in used
    assert used <= allowed
