"""What comes with the framework, registered through the same hooks as any plugin."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import varimech as vm
from varimech.tasks.allocate import AllocateTask
from varimech.tasks.compare import CompareTask
from varimech.tasks.life import LifeTask
from varimech.tasks.optimise import OptimiseTask
from varimech.tasks.size import SizeTask
from varimech.tasks.sweep import SweepTask

_STRATEGIES = {
    "auto": "Auto",
    "taylor": "Taylor",
    "second-order": "SecondOrder",
    "monte-carlo": "MonteCarlo",
    "chaos": "PolynomialChaos",
    "worst-case": "WorstCase",
    "form": "Form",
    "sorm": "Sorm",
    "importance": "Importance",
    "subset": "Subset",
    "sobol-indices": "SobolIndices",
    "kriging": "Kriging",
}


class _Strategies(Mapping[str, Any]):
    """Each is imported when it is looked up: a run needs one, and all of them take longer to load than it to run."""

    def __getitem__(self, name: str) -> Any:
        return getattr(vm, _STRATEGIES[name])

    def __iter__(self) -> Iterator[str]:
        return iter(_STRATEGIES)

    def __len__(self) -> int:
        return len(_STRATEGIES)


@vm.hookimpl
def varimech_strategies() -> Mapping[str, Any]:
    return _Strategies()


@vm.hookimpl
def varimech_tasks() -> Mapping[str, Any]:
    return {task.name: task for task in (CompareTask, LifeTask, AllocateTask, SizeTask, SweepTask, OptimiseTask)}


@vm.hookimpl
def varimech_distributions() -> Mapping[str, Any]:
    from varimech.inputs.laws.named import LAWS

    return {**LAWS, "mixture": vm.Mixture}


@vm.hookimpl
def varimech_examples() -> Mapping[str, Path]:
    return vm.examples_in(Path(__file__).parent / "examples", "basics")
