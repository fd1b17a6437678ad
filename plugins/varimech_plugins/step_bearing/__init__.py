"""Rayleigh's step bearing, after Dadaev."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import varimech as vm
from varimech_plugins import _on_first_use

if TYPE_CHECKING:
    from varimech_plugins.step_bearing.models import finite_pad, optimum, thrust_ring
    from varimech_plugins.step_bearing.physics import load_coefficient, pad

__all__ = ["finite_pad", "load_coefficient", "optimum", "pad", "thrust_ring"]
__getattr__, __dir__ = _on_first_use(__name__, "models", "physics")


@vm.hookimpl
def varimech_models() -> Mapping[str, vm.Model | vm.ModelBuilder]:
    names = ("load_coefficient", "pad", "finite_pad", "thrust_ring")
    return {f"step_bearing.{name}": __getattr__(name) for name in names}


@vm.hookimpl
def varimech_examples() -> Mapping[str, Path]:
    return vm.examples_in(Path(__file__).parent / "examples", "step_bearing")
