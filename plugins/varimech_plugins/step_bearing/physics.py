"""An infinitely wide step pad on incompressible oil."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np

import varimech as vm
from varimech_plugins.step_bearing.quantities import EVERY_FIGURE, PAD, SHAPE, turbulence

#: A smaller error is below what a film or a viscosity is ever known to, and changes no decision.
_NEGLIGIBLE = 0.01


@vm.model(
    inputs={
        **SHAPE,
        "chi": vm.Parameter("", above=0, description="χ, the bearing number"),
        "scale": vm.Parameter("um", above=0, description="C, the film at which χ is stated"),
    },
    outputs={"load_coefficient": vm.Output("", description="K, the dimensionless load capacity")},
    conditions=["land < length"],
    vectorized=True,
)
def load_coefficient(
    film: vm.Array,
    step: vm.Array,
    land: vm.Array,
    length: vm.Array | float = 15,
    chi: vm.Array | float = 5,
    scale: vm.Array | float = 10,
) -> vm.Array:
    """The load coefficient of a Rayleigh step bearing.

    K = χ (C/h₀)² f / 2, where f = (m − 1) / (m³ (n + 1)/n + n + 1), m = 1 + Δ/h₀ and n = l/l₀ − 1.

    The pad is infinitely wide, the oil incompressible and of constant viscosity, and the flow laminar.
    Source: Dadaev, on the scatter of a step bearing's load capacity.
    """
    # The same formula with the fractions cleared, which leaves one division.
    deep = film + step
    pocket = length - land
    return (
        (0.5 * chi * scale * scale / length)
        * (step * land * pocket)
        / (deep * deep * deep * land + film * film * film * pocket)
    )


@vm.model(
    name="pad",
    inputs=PAD,
    outputs={
        "peak_pressure": vm.Output("MPa", description="at the step"),
        "load": vm.Output("N", description="what the film carries"),
        "friction": vm.Output("N", description="on the runner"),
        "flow": vm.Output("mm^3/s", description="through the pad"),
    },
    conditions=["land < length"],
    vectorized=True,
)
def _wide_pad(
    film: vm.Array,
    step: vm.Array,
    land: vm.Array,
    length: vm.Array,
    width: vm.Array,
    viscosity: vm.Array,
    speed: vm.Array,
) -> dict[str, vm.Array]:
    """Pressure, load, friction and oil flow of one step pad.

    With h₁ = h₀ + Δ and l₁ = l − l₀, the peak pressure is p = 6μVΔ / (h₁³/l₁ + h₀³/l₀), the load p·l·B/2,
    the friction B (μV (l₁/h₁ + l₀/h₀) + pΔ/2) and the flow B (V h₀/2 + h₀³p / (12μ l₀)).

    Side leakage is ignored, so a real pad carries less than this: use step_bearing.finite_pad for one. The oil is
    incompressible and of constant viscosity, and the flow laminar. Source: Reynolds's equation for Rayleigh's step.
    """
    h0, rise, h1 = film * 1e-6, step * 1e-6, (film + step) * 1e-6
    l0, l1, breadth = land * 1e-3, (length - land) * 1e-3, width * 1e-3
    pressure = 6 * viscosity * speed * rise / (h1 * h1 * h1 / l1 + h0 * h0 * h0 / l0)
    return {
        "peak_pressure": pressure * 1e-6,
        "load": pressure * (l0 + l1) * breadth / 2,
        "friction": breadth * (viscosity * speed * (l1 / h1 + l0 / h0) + pressure * rise / 2),
        "flow": breadth * (speed * h0 / 2 + h0 * h0 * h0 * pressure / (12 * viscosity * l0)) * 1e9,
    }


class _WidePad(vm.Model):
    """The formulas above, with a warning of how far side leakage takes the nominal pad from them."""

    name, description, conditions = _wide_pad.name, _wide_pad.description, _wide_pad.conditions
    parameters, outputs = _wide_pad.parameters, _wide_pad.outputs

    def evaluate(self, values: Mapping[str, vm.Array]) -> Mapping[str, vm.Array]:
        return _wide_pad.evaluate(values)

    def __call__(self, /, *args: Any, **values: Any) -> Any:
        return _wide_pad(*args, **values)

    def bind(self, nominal: Mapping[str, float]) -> vm.Model:
        bound = copy.copy(self)
        depth = nominal["film"] + nominal["step"]
        leakage = _side_leakage(nominal)
        bound.warnings = (*leakage, *turbulence(nominal["speed"], depth, nominal["viscosity"]))
        bound.stricter = tuple((_LeakingPad(), each) for each in leakage[:1])
        return bound


class _LeakingPad(vm.Model):
    """The finite pad, under the names of the wide one."""

    name, conditions = _wide_pad.name, _wide_pad.conditions
    parameters, outputs = _wide_pad.parameters, _wide_pad.outputs

    def evaluate(self, values: Mapping[str, vm.Array]) -> Mapping[str, vm.Array]:
        from varimech_plugins.step_bearing.finite import FinitePad

        found = FinitePad().evaluate(values)
        return {name: found["inflow" if name == "flow" else name] for name in self.outputs}


def _side_leakage(nominal: Mapping[str, float]) -> list[vm.Notice]:
    values = {name: np.asarray(value, dtype=float) for name, value in nominal.items()}
    with np.errstate(all="ignore"):
        wide, real = _wide_pad.evaluate(values), _LeakingPad().evaluate(values)
        errors = {name: wide[name] / real[name] - 1 for name in ("load", "peak_pressure", "friction", "flow")}
    return [
        vm.Notice(
            "side-leakage",
            f"Side leakage is ignored, so {name} is {100 * abs(error):.0f} % too {'high' if error > 0 else 'low'} "
            f"({wide[name]:.4g} for {real[name]:.4g} {_wide_pad.outputs[name].unit}). Use step_bearing.finite_pad"
            f"{', and its inflow' if name == 'flow' else ''}.",
            name,
            unreliable=EVERY_FIGURE,
        )
        for name, error in errors.items()
        if abs(error) > _NEGLIGIBLE
    ]


pad = _WidePad()
