"""The connecting rod of a needle drive with misaligned joints, after Mozgov."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import varimech as vm
from varimech_plugins import _on_first_use

if TYPE_CHECKING:
    from varimech_plugins.connecting_rod.alignment import misalignment
    from varimech_plugins.connecting_rod.checks import bearing_life, resonance
    from varimech_plugins.connecting_rod.loads import inertia_load
    from varimech_plugins.connecting_rod.shaking import unbalance
    from varimech_plugins.connecting_rod.simplified import binding, joint_load, joint_pressure, strength
    from varimech_plugins.connecting_rod.whole import rod

__all__ = [
    "bearing_life",
    "binding",
    "inertia_load",
    "joint_load",
    "joint_pressure",
    "misalignment",
    "resonance",
    "rod",
    "strength",
    "unbalance",
]
__getattr__, __dir__ = _on_first_use(__name__, "alignment", "checks", "loads", "shaking", "simplified", "whole")


@vm.hookimpl
def varimech_models() -> Mapping[str, vm.Model | vm.ModelBuilder]:
    return {f"connecting_rod.{name}": __getattr__(name) for name in __all__}


@vm.hookimpl
def varimech_examples() -> Mapping[str, Path]:
    return vm.examples_in(Path(__file__).parent / "examples", "connecting_rod")
