"""The flexible working face of a knitting cam, after Berezin."""

from collections.abc import Mapping
from pathlib import Path

import varimech as vm
from varimech_plugins.knitting_cam.models import face, fatigue, impact, life

__all__ = ["face", "fatigue", "impact", "life"]


@vm.hookimpl
def varimech_models() -> Mapping[str, vm.Model | vm.ModelBuilder]:
    return {
        "knitting_cam.impact": impact,
        "knitting_cam.face": face,
        "knitting_cam.fatigue": fatigue,
        "knitting_cam.life": life,
    }


@vm.hookimpl
def varimech_examples() -> Mapping[str, Path]:
    return vm.examples_in(Path(__file__).parent / "examples", "knitting_cam")
