"""Rayleigh's step bearing, after Dadaev."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import varimech as vm
from varimech_plugins import _on_first_use

if TYPE_CHECKING:
    from varimech_plugins.step_bearing.models import finite_pad as finite_pad
    from varimech_plugins.step_bearing.models import optimum as optimum
    from varimech_plugins.step_bearing.models import thrust_ring as thrust_ring
    from varimech_plugins.step_bearing.physics import load_coefficient as load_coefficient
    from varimech_plugins.step_bearing.physics import pad as pad

__all__, __getattr__, __dir__ = _on_first_use(
    __name__, {"models": "finite_pad optimum thrust_ring", "physics": "load_coefficient pad"}
)


@vm.hookimpl
def varimech_models() -> Mapping[str, vm.Model | vm.ModelBuilder]:
    names = ("load_coefficient", "pad", "finite_pad", "thrust_ring")
    return {f"step_bearing.{name}": __getattr__(name) for name in names}


@vm.hookimpl
def varimech_examples() -> Mapping[str, Path]:
    return vm.examples_in(Path(__file__).parent / "examples", "step_bearing")
