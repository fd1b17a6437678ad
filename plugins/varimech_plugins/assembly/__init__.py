"""Will it fit? Stack-up sheets, position tolerances, selective assembly and chains of frames."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import varimech as vm
from varimech_plugins import _on_first_use

if TYPE_CHECKING:
    from varimech_plugins.assembly.matching import match as match
    from varimech_plugins.assembly.stacks.analysis import stack as stack

__all__, __getattr__, __dir__ = _on_first_use(__name__, {"matching": "match", "stacks.analysis": "stack"})


@vm.hookimpl
def varimech_models() -> Mapping[str, vm.ModelBuilder]:
    from varimech_plugins.assembly.frames import frames
    from varimech_plugins.assembly.position import fastener, inspection, pattern

    return {f"assembly.{each.name}": each for each in (fastener, inspection, pattern, frames)}


@vm.hookimpl
def varimech_tasks() -> Mapping[str, type[vm.Task]]:
    from varimech_plugins.assembly.commands import MatchTask, StackTask

    return {StackTask.name: StackTask, MatchTask.name: MatchTask}


@vm.hookimpl
def varimech_examples() -> Mapping[str, Path]:
    return vm.examples_in(Path(__file__).parent / "examples", "assembly")
