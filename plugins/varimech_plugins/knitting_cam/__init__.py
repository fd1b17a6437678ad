"""The flexible working face of a knitting cam, after Berezin."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import varimech as vm
from varimech_plugins import _on_first_use

if TYPE_CHECKING:
    from varimech_plugins.knitting_cam.models import face as face
    from varimech_plugins.knitting_cam.models import fatigue as fatigue
    from varimech_plugins.knitting_cam.models import impact as impact
    from varimech_plugins.knitting_cam.models import life as life

__all__, __getattr__, __dir__ = _on_first_use(__name__, {"models": "face fatigue impact life"})


@vm.hookimpl
def varimech_models() -> Mapping[str, vm.Model | vm.ModelBuilder]:
    return {f"knitting_cam.{name}": __getattr__(name) for name in ("impact", "face", "fatigue", "life")}


@vm.hookimpl
def varimech_examples() -> Mapping[str, Path]:
    return vm.examples_in(Path(__file__).parent / "examples", "knitting_cam")
