"""What comes with the framework, registered through the same hooks as any plugin."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import varimech as vm
from varimech.inputs.laws.named import LAWS
from varimech.tasks.allocate import AllocateTask
from varimech.tasks.compare import CompareTask
from varimech.tasks.life import LifeTask
from varimech.tasks.optimise import OptimiseTask
from varimech.tasks.size import SizeTask
from varimech.tasks.sweep import SweepTask


@vm.hookimpl
def varimech_strategies() -> Mapping[str, Any]:
    strategies = (
        vm.Auto,
        vm.Taylor,
        vm.SecondOrder,
        vm.MonteCarlo,
        vm.PolynomialChaos,
        vm.WorstCase,
        vm.Form,
        vm.Sorm,
        vm.Importance,
        vm.Subset,
        vm.Kriging,
        vm.SobolIndices,
    )
    return {strategy.name: strategy for strategy in strategies}


@vm.hookimpl
def varimech_tasks() -> Mapping[str, Any]:
    return {task.name: task for task in (CompareTask, LifeTask, AllocateTask, SizeTask, SweepTask, OptimiseTask)}


@vm.hookimpl
def varimech_distributions() -> Mapping[str, Any]:
    return {**LAWS, "mixture": vm.Mixture}


@vm.hookimpl
def varimech_examples() -> Mapping[str, Path]:
    return vm.examples_in(Path(__file__).parent / "examples", "basics")
