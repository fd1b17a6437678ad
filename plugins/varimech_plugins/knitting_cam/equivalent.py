"""Berezin's check of the face: one equivalent force for the load block, against the endurance limit."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from typing import Any, Self

import varimech as vm
from varimech_plugins.knitting_cam import block
from varimech_plugins.knitting_cam.chain import EVERY_FIGURE, HEAVIEST, Chain, Loading, choose
from varimech_plugins.knitting_cam.physics import CHECK, STRENGTH, fatigue

#: The share of the margin that the heaviest blows may take unseen. Losing it turns 5 % of failures into 8 %.
_HIDDEN_SHARE = 0.15


class Face(Chain):
    name = "face"
    #: Whether the heaviest regime stands for the whole block.
    undiluted = False

    def __init__(
        self,
        description: str,
        regimes: object,
        stress: str,
        select: str,
        exponent: float,
        resolve: bool,
        refinement: int,
    ) -> None:
        self.select = choose("select", select, ("nominal", "sample"))
        if not block.is_number(exponent) or not 1 <= exponent <= 50:
            raise vm.InputError(f"exponent is {exponent!r}; give 1, or the fatigue curve's exponent (up to 50)")
        self.exponent = exponent
        self.outputs = {
            "equivalent_force": vm.Output("N", description="of the regimes that count"),
            "stress": vm.Output("MPa", description="under the equivalent force"),
            **HEAVIEST,
            **CHECK,
        }
        super().__init__(description, regimes, stress, resolve, refinement, {})
        self.counted: list[Any] | None = None

    def evaluate(self, values: Mapping[str, vm.Array]) -> Mapping[str, vm.Array]:
        loading = self._loading(values)
        force = self._equivalent(loading, self.counted or _counted(loading))
        stress = loading.stress * force
        return {
            "equivalent_force": force,
            "stress": stress,
            **loading.heaviest(),
            **fatigue(stress=stress, **{name: values[name] for name in STRENGTH}),
        }

    def _equivalent(self, loading: Loading, counted: Sequence[Any]) -> vm.Array:
        if self.undiluted:
            return block.largest(loading.forces)
        cycles = [each * count for each, count in zip(loading.cycles, counted, strict=True)]
        return block.equivalent_force(loading.forces, cycles, self.exponent)

    def _bound(self, loading: Loading | None, nominal: Mapping[str, Any]) -> Self:
        bound = super()._bound(loading, nominal)
        bound.counted = _counted(loading) if loading and self.select == "nominal" else None
        if loading is None:
            return bound
        if loading.heaviest()["peak_stress"] <= loading.limit / 2:
            message = (
                "No regime stresses the nominal face above half its endurance limit. The heaviest is taken as the "
                "equivalent force, which errs on the safe side."
            )
            bound.warnings += (vm.Notice("below-threshold", message),)
        if dilution := self._dilution(loading):
            bound.warnings += dilution
            if self.vectorized:
                heaviest = copy.copy(self)
                heaviest.undiluted = True
                bound.stricter = ((heaviest, dilution[0]),)
        return bound

    def _dilution(self, loading: Loading) -> tuple[vm.Notice, ...]:
        peak, limit = loading.heaviest()["peak_stress"], loading.limit
        # Where each sample chooses its regimes, those that decide are the ones whose limit is about the peak stress.
        weak = loading._replace(limit=min(peak, limit)) if self.select == "sample" else loading
        stress = loading.stress * self._equivalent(loading, _counted(weak))
        if not (stress <= limit and peak - stress > _HIDDEN_SHARE * (limit - stress) and peak > stress * (1 + 1e-9)):
            return ()
        place = "above" if peak > limit else "much nearer to"
        message = (
            f"Light blows dilute the heavy ones: the equivalent stress is {stress:.4g} MPa, but the heaviest regime "
            f"gives {peak:.4g} MPa, {place} the endurance limit of {limit:.4g} MPa. So margin is too high. "
            'Use model = "knitting_cam.life", which adds up the damage of every blow.'
        )
        others = {"safety_factor": "high", "stress": "low", "equivalent_force": "low"}
        messages = {"margin": message} | {
            name: f"Light blows also make {name} too {way}." for name, way in others.items()
        }
        return tuple(vm.Notice("diluted-blows", text, name, unreliable=EVERY_FIGURE) for name, text in messages.items())


def _counted(loading: Loading) -> list[Any]:
    return block.counted(loading.forces, loading.limit / 2 / loading.stress)
