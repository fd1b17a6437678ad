"""The accuracy of sewing machine linkages, after Usenbekov, Temirbekov and Seitov."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import varimech as vm
from varimech_plugins import _on_first_use

if TYPE_CHECKING:
    from varimech_plugins.sewing_linkage.models import feed_dog as feed_dog
    from varimech_plugins.sewing_linkage.models import needle_bar as needle_bar
    from varimech_plugins.sewing_linkage.models import needle_deflection as needle_deflection
    from varimech_plugins.sewing_linkage.models import planar as planar

__all__, __getattr__, __dir__ = _on_first_use(__name__, {"models": "feed_dog needle_bar needle_deflection planar"})


@vm.hookimpl
def varimech_models() -> Mapping[str, vm.ModelBuilder]:
    names = ("planar", "needle_bar", "needle_deflection", "feed_dog")
    return {f"sewing_linkage.{name}": __getattr__(name) for name in names}


@vm.hookimpl
def varimech_examples() -> Mapping[str, Path]:
    return vm.examples_in(Path(__file__).parent / "examples", "sewing_linkage")
