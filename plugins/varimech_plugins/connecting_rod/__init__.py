"""The connecting rod of a needle drive with misaligned joints, after Mozgov."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import varimech as vm
from varimech_plugins import _on_first_use

if TYPE_CHECKING:
    from varimech_plugins.connecting_rod.alignment import misalignment as misalignment
    from varimech_plugins.connecting_rod.checks import bearing_life as bearing_life
    from varimech_plugins.connecting_rod.checks import resonance as resonance
    from varimech_plugins.connecting_rod.loads import inertia_load as inertia_load
    from varimech_plugins.connecting_rod.shaking import unbalance as unbalance
    from varimech_plugins.connecting_rod.simplified import binding as binding
    from varimech_plugins.connecting_rod.simplified import joint_load as joint_load
    from varimech_plugins.connecting_rod.simplified import joint_pressure as joint_pressure
    from varimech_plugins.connecting_rod.simplified import strength as strength
    from varimech_plugins.connecting_rod.whole import rod as rod

__all__, __getattr__, __dir__ = _on_first_use(
    __name__,
    {
        "alignment": "misalignment",
        "checks": "bearing_life resonance",
        "loads": "inertia_load",
        "shaking": "unbalance",
        "simplified": "binding joint_load joint_pressure strength",
        "whole": "rod",
    },
)


@vm.hookimpl
def varimech_models() -> Mapping[str, vm.Model | vm.ModelBuilder]:
    return {f"connecting_rod.{name}": __getattr__(name) for name in __all__}


@vm.hookimpl
def varimech_examples() -> Mapping[str, Path]:
    return vm.examples_in(Path(__file__).parent / "examples", "connecting_rod")
