"""The shaking force of a slider-crank with a counterweight."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

import varimech as vm
from varimech_plugins.connecting_rod.quantities import declared
from varimech_plugins.connecting_rod.section import magnitude


@vm.model(
    inputs=declared(
        "speed crank length crank_mass crank_centre rod_mass rod_centre slider_mass counterweight_mass "
        "counterweight_radius crank_offset counterweight_angle"
    ),
    outputs={
        "unbalance_along": vm.Output("g*mm", description="U, what turns with the crank, towards its pin"),
        "unbalance_across": vm.Output("g*mm", description="W, the same at right angles to the crank"),
        "reciprocating_unbalance": vm.Output("g*mm", description="A, the mass that slides times the crank's radius"),
        "shaking_force": vm.Output("N", description="the peak over a turn"),
        "residual_force": vm.Output("N", description="the peak of its difference from the nominal mechanism's"),
    },
    conditions=["crank < length"],
    takes_nominal=True,
    vectorized=True,
)
def unbalance(
    speed: vm.Array,
    crank: vm.Array,
    length: vm.Array,
    crank_mass: vm.Array,
    crank_centre: vm.Array,
    rod_mass: vm.Array,
    rod_centre: vm.Array,
    slider_mass: vm.Array,
    counterweight_mass: vm.Array,
    counterweight_radius: vm.Array,
    crank_offset: vm.Array | float = 0.0,
    counterweight_angle: vm.Array | float = 0.0,
    *,
    nominal: Mapping[str, Any],
) -> dict[str, vm.Array]:
    """The shaking force that scatter of masses and centres of mass leaves in a balanced slider-crank.

    The rod's mass is shared between the crank pin and the slider by its centre of mass. What turns has the static
    moments U along the crank and W across it, and what slides gives A = mass · r. Over a turn, the force runs round an
    ellipse whose greatest radius is ω² (√((U + A/2)² + W²) + |A|/2). The same formula on the deviations of U, W and A
    from their nominal values gives `residual_force`, the part that no drawing can balance.

    This is the force at the shaft's frequency, at constant speed, of a central mechanism with rigid links. The slider
    adds about ω²A·r/l at twice that frequency, which no counterweight on the shaft changes. Moments are left out.
    Source: rigid-body dynamics, for the random unbalance that Mozgov describes without a formula.
    """
    actual = _moments(
        {
            "crank": crank,
            "length": length,
            "crank_mass": crank_mass,
            "crank_centre": crank_centre,
            "crank_offset": crank_offset,
            "rod_mass": rod_mass,
            "rod_centre": rod_centre,
            "slider_mass": slider_mass,
            "counterweight_mass": counterweight_mass,
            "counterweight_radius": counterweight_radius,
            "counterweight_angle": counterweight_angle,
        }
    )
    deviations = [each - drawn for each, drawn in zip(actual, _moments(nominal), strict=True)]
    return {
        "unbalance_along": actual[0],
        "unbalance_across": actual[1],
        "reciprocating_unbalance": actual[2],
        "shaking_force": _peak(speed, *actual),
        "residual_force": _peak(speed, *deviations),
    }


def _moments(part: Mapping[str, Any]) -> tuple[vm.Array, vm.Array, vm.Array]:
    at_slider = part["rod_mass"] * part["rod_centre"] / part["length"]
    turning = part["crank_mass"] * part["crank_centre"] + (part["rod_mass"] - at_slider) * part["crank"]
    counter, angle = part["counterweight_mass"] * part["counterweight_radius"], np.radians(part["counterweight_angle"])
    return (
        turning - counter * np.cos(angle),
        part["crank_mass"] * part["crank_offset"] - counter * np.sin(angle),
        (part["slider_mass"] + at_slider) * part["crank"],
    )


def _peak(speed: vm.Array, along: vm.Array, across: vm.Array, reciprocating: vm.Array) -> vm.Array:
    return 1e-6 * speed * speed * (magnitude(along + reciprocating / 2, across) + np.abs(reciprocating) / 2)
