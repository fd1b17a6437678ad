"""Brush sparking of a DC machine, after Strelbitsky, Stukach and Tsirulik."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import varimech as vm
from varimech_plugins import _on_first_use

if TYPE_CHECKING:
    from varimech_plugins.dc_machine.physics import sparking as sparking
    from varimech_plugins.dc_machine.tolerances import UNEVENNESS_COV as UNEVENNESS_COV
    from varimech_plugins.dc_machine.tolerances import ToleranceEquation as ToleranceEquation
    from varimech_plugins.dc_machine.tolerances import tolerance_chart as tolerance_chart

__all__, __getattr__, __dir__ = _on_first_use(
    __name__, {"physics": "sparking", "tolerances": "UNEVENNESS_COV ToleranceEquation tolerance_chart"}
)


@vm.hookimpl
def varimech_models() -> Mapping[str, vm.ModelBuilder]:
    return {"dc_machine.sparking": __getattr__("sparking")}


@vm.hookimpl
def varimech_examples() -> Mapping[str, Path]:
    return vm.examples_in(Path(__file__).parent / "examples", "dc_machine")
