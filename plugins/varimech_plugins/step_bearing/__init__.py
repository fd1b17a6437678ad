"""Rayleigh's step bearing, after Dadaev."""

from collections.abc import Mapping
from pathlib import Path

import varimech as vm
from varimech_plugins.step_bearing.models import finite_pad, optimum, thrust_ring
from varimech_plugins.step_bearing.physics import load_coefficient, pad

__all__ = ["finite_pad", "load_coefficient", "optimum", "pad", "thrust_ring"]


@vm.hookimpl
def varimech_models() -> Mapping[str, vm.Model | vm.ModelBuilder]:
    return {
        "step_bearing.load_coefficient": load_coefficient,
        "step_bearing.pad": pad,
        "step_bearing.finite_pad": finite_pad,
        "step_bearing.thrust_ring": thrust_ring,
    }


@vm.hookimpl
def varimech_examples() -> Mapping[str, Path]:
    return vm.examples_in(Path(__file__).parent / "examples", "step_bearing")
