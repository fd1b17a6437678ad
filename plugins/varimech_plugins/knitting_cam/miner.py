"""The face's life: Basquin's S-N curve, Miner's sum of damage, and Goodman's or Gerber's mean-stress rule."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Self

import numpy as np

import varimech as vm
from varimech_plugins.knitting_cam import block
from varimech_plugins.knitting_cam.chain import EVERY_FIGURE, HEAVIEST, Chain, Loading, choose

_CURVE = {
    "slope": vm.Parameter("", min=1, description="m, the exponent of the S-N curve: N σᵐ is constant"),
    "knee_cycles": vm.Parameter("", min=1, description="the cycles at which the curve reaches the endurance limit"),
}
_MEAN = {
    "ultimate_strength": vm.Parameter("MPa", above=0, description="σᵤ, in tension"),
    "preload_stress": vm.Parameter("MPa", default=0, description="between blows; tension is positive"),
}
#: The power of σₘ/σᵤ in each allowance.
_ALLOWANCES = {"none": 0, "goodman": 1, "gerber": 2}
#: The life of a face that takes no damage, in blocks. An infinite one would be undefined, and so count as a failure.
UNLIMITED = 1e30
#: Below this many cycles the metal yields in each, and the S-N curve is too hopeful.
_LOW_CYCLE = 1000


class Life(Chain):
    name = "life"

    def __init__(
        self,
        description: str,
        regimes: object,
        stress: str,
        rule: str,
        mean_stress: str,
        resolve: bool,
        refinement: int,
    ) -> None:
        self.rule = choose("rule", rule, ("elementary", "original", "haibach"))
        self.power = _ALLOWANCES[choose("mean_stress", mean_stress, _ALLOWANCES)]
        self.outputs = {
            "life": vm.Output("", description="in load blocks"),
            "damage": vm.Output("", description="Miner's sum for one block"),
            **HEAVIEST,
        }
        super().__init__(description, regimes, stress, resolve, refinement, _CURVE | (_MEAN if self.power else {}))

    def evaluate(self, values: Mapping[str, vm.Array]) -> Mapping[str, vm.Array]:
        loading = self._loading(values)
        blows = zip(loading.cycles, loading.forces, strict=True)
        damage = sum(cycles * self._damage(force, loading, values) for cycles, force in blows)
        life = np.where(damage * UNLIMITED <= 1, UNLIMITED, 1 / np.maximum(damage, 1 / UNLIMITED))[()]
        return {"life": life, "damage": np.positive(damage), **loading.heaviest()}

    def _damage(self, force: vm.Array, loading: Loading, values: Mapping[str, vm.Array]) -> vm.Array:
        """That of one blow, which is at most the whole life."""
        amplitude, breaks = loading.stress * force, np.zeros((), dtype=bool)
        if self.power:
            amplitude, ultimate = amplitude / 2, values["ultimate_strength"]
            mean = values["preload_stress"] + amplitude
            breaks = np.abs(mean) + amplitude >= ultimate
            # A compressive mean stress is given no credit.
            used = np.where(breaks, 0.0, np.maximum(mean, 0) / ultimate)
            amplitude = amplitude / (1 - used**self.power)
        ratio, slope = amplitude / loading.limit, values["slope"]
        damage = ratio**slope / values["knee_cycles"]
        if self.rule != "elementary":
            damage = np.where(ratio < 1, damage * ratio ** (slope - 1) if self.rule == "haibach" else 0.0, damage)
        return np.where(breaks, 1.0, np.minimum(damage, 1))

    def _bound(self, loading: Loading | None, nominal: Mapping[str, Any]) -> Self:
        bound = super()._bound(loading, nominal)
        if loading and (damage := self._damage(block.largest(loading.forces), loading, nominal)) * _LOW_CYCLE > 1:
            message = (
                f"The heaviest blows alone break the nominal face in {1 / damage:.0f} cycles. Below {_LOW_CYCLE} the "
                "metal yields and the S-N curve is too hopeful. Lighten those blows, or widen the face."
            )
            bound.warnings += (vm.Notice("low-cycle", message, unreliable=EVERY_FIGURE),)
        return bound
