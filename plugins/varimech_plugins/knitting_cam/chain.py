"""From the blows of a load block to the stresses in the face."""

from __future__ import annotations

import copy
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple, Self

import numpy as np

import varimech as vm
from varimech_plugins.knitting_cam import beam, block, elements
from varimech_plugins.knitting_cam.physics import BLOW, STRENGTH, impact

_SHAPE = {
    "span": vm.Parameter("mm", above=0, description="L, the beam's length between the bends"),
    "arm": vm.Parameter("mm", above=0, description="a, each cantilever's length from its root to its bend"),
    "bend_radius": vm.Parameter("mm", above=0, description="R, of the centre line"),
    "thickness": vm.Parameter("mm", above=0, description="t, in the direction of bending"),
    "width": vm.Parameter("mm", above=0, description="B, across the plane of bending"),
    "modulus": vm.Parameter("MPa", default=2.1e5, above=0, description="E, Young's modulus"),
}
_SOURCES = {
    "factor": {
        "stress_factor": vm.Parameter("MPa/N", above=0, description="the greatest stress per newton"),
        "compliance": vm.Parameter("mm/N", min=0, description="the deflection per newton at the point of impact"),
        "width_ratio": vm.Parameter("", default=1, above=0, description="the width over that for which those two hold"),
    },
    "beam": _SHAPE,
    "fem": {**_SHAPE, "poisson": vm.Parameter("", default=0.3, min=0, below=0.5, description="ν, Poisson's ratio")},
}
_NEEDLE = {
    "needle_mass": BLOW["needle_mass"],
    "resistance": BLOW["resistance"],
    "contact_stiffness": vm.Parameter("N/m", above=0, description="of the butt on the cam, along the needle"),
    "shank_stiffness": vm.Parameter("N/m", above=0, description="of the needle's shank in bending, along the needle"),
}
HEAVIEST = {
    "peak_stress": vm.Output("MPa", description="in the heaviest regime"),
    "deflection": vm.Output("mm", description="at the point of impact, in the heaviest regime"),
}
#: What is in doubt when a model does not hold.
EVERY_FIGURE = ("mean", "std", "failure_probability")
_LOAD_FACTOR = vm.Parameter("", default=1, above=0, description="multiplies every force, and carries their scatter")


class Loading(NamedTuple):
    forces: list[vm.Array]  # N, by regime
    cycles: list[vm.Array]  # in a block, by regime
    stress: vm.Array  # MPa/N
    compliance: vm.Array  # mm/N
    #: The part's endurance limit, in MPa.
    limit: vm.Array

    def heaviest(self) -> dict[str, vm.Array]:
        force = block.largest(self.forces)
        return {"peak_stress": self.stress * force, "deflection": self.compliance * force}


def choose(key: str, word: object, known: Collection[str]) -> str:
    if not isinstance(word, str) or word not in known:
        raise vm.InputError(f"{key} is {word!r}; choose from: {', '.join(known)}")
    return word


class Chain(vm.Model):
    """A face under its load block. A subclass judges its strength, with the further `inputs` that it needs."""

    def __init__(
        self,
        description: str,
        regimes: object,
        stress: str,
        resolve: bool,
        refinement: int,
        inputs: Mapping[str, vm.Parameter],
    ) -> None:
        self.source = choose("stress", stress, _SOURCES)
        if not isinstance(resolve, bool):
            raise vm.InputError(f"resolve is {resolve!r}; give true or false")
        if not block.is_number(refinement) or refinement not in range(1, 17):
            raise vm.InputError(f"refinement is {refinement!r}; give a whole number from 1 to 16")
        if stress == "fem":
            elements.library()
        self.description, self.resolve, self.refinement = description, resolve, int(refinement)
        self.regimes, named = block.read_regimes(regimes, resolve)
        struck = any("speed" in regime for regime in self.regimes)
        own = {**_SOURCES[stress], **(_NEEDLE if struck else {}), "load_factor": _LOAD_FACTOR, **STRENGTH, **inputs}
        if taken := named.keys() & {*own, *self.outputs}:
            raise vm.InputError(f"regimes: the name {min(taken)!r} is taken by the face; give that input another")
        self.parameters = {**named, **own}
        self.conditions = () if stress == "factor" else ("2 * arm <= span", "thickness < 2 * bend_radius")
        self.vectorized = stress != "fem"

    def bind(self, nominal: Mapping[str, float]) -> vm.Model:
        if any(map(np.ndim, nominal.values())) or not self._can_be_built(nominal):
            return self._bound(None, nominal)  # A call with arrays, or a shape that the study goes on to refuse.
        with np.errstate(all="ignore"):
            values: dict[str, Any] = {name: np.float64(value) for name, value in nominal.items()}
            bound = self._bound(self._loading(values), values)
        if self.source == "beam" and nominal["thickness"] > nominal["bend_radius"]:
            message = 'The face is thicker than the radius of its bends, so beam theory is rough. Use stress = "fem".'
            bound.warnings += (vm.Notice("thick-face", message),)
        return bound

    def _bound(self, loading: Loading | None, nominal: Mapping[str, Any]) -> Self:
        """A copy with the warnings about the nominal face, which has this `loading`."""
        bound = copy.copy(self)
        bound.warnings, bound.stricter = (), ()
        return bound

    def _can_be_built(self, values: Mapping[str, float]) -> bool:
        if self.source == "factor":
            return True
        fits = 2 * values["arm"] <= values["span"] and values["thickness"] < 2 * values["bend_radius"]
        return fits and all(values[name] > 0 for name in _SHAPE) and 0 <= values.get("poisson", 0) < 0.5

    def _loading(self, values: Mapping[str, vm.Array]) -> Loading:
        stress, compliance = self._per_newton(values)
        forces = [values["load_factor"] * self._force(regime, values, compliance) for regime in self.regimes]
        cycles = [_given(regime["cycles"], values) for regime in self.regimes]
        return Loading(forces, cycles, stress, compliance, values["endurance_limit"] / values["combined_factor"])

    def _per_newton(self, values: Mapping[str, vm.Array]) -> tuple[vm.Array, vm.Array]:
        if self.source == "factor":
            return values["stress_factor"] / values["width_ratio"], values["compliance"] / values["width_ratio"]
        span, arm, radius, thickness = (values[name] for name in ("span", "arm", "bend_radius", "thickness"))
        if self.source == "beam":
            stress, deflection = beam.per_newton(span, arm, radius, thickness)
        else:
            sizes = float(span), float(arm), float(radius), float(thickness)
            stress, deflection = map(np.asarray, elements.per_newton(*sizes, float(values["poisson"]), self.refinement))
        return stress / values["width"], deflection / (values["width"] * values["modulus"])

    def _force(self, regime: block.Regime, values: Mapping[str, vm.Array], compliance: vm.Array) -> Any:
        given = {key: _given(each, values) for key, each in regime.items()}
        cosine = np.cos(np.radians(given["angle"])) if self.resolve else 1.0
        if "force" in given:
            return given["force"] / cosine
        series = 1 / values["contact_stiffness"] + 1 / values["shank_stiffness"] + 1e-3 * compliance / (cosine * cosine)
        needle = {name: values[name] for name in ("needle_mass", "resistance")}
        return impact(speed=given["speed"], angle=given["angle"], stiffness=1 / series, **needle) / cosine


def _given(value: float | str, values: Mapping[str, vm.Array]) -> Any:
    return values[value] if isinstance(value, str) else value
