"""The rod's loads over a whole turn, under inertia and a working force."""

from __future__ import annotations

import numbers
from functools import partial
from typing import Any

import numpy as np

import varimech as vm
from varimech_plugins.connecting_rod.chain import Known, Stage, without
from varimech_plugins.connecting_rod.checks import LIFE_EXPONENT
from varimech_plugins.connecting_rod.crank import Masses, Position
from varimech_plugins.connecting_rod.loads import inertia_load
from varimech_plugins.connecting_rod.quantities import declared

#: In degrees. A peak of the inertia that falls between two such angles is missed by 0.1 % at most.
_STEP = 3
_OUTPUTS = {
    "peak_load": vm.Output("N", description="R, the greatest load on the crank pin"),
    "mean_load": vm.Output("N", description="that load's mean over the distance slid in a turn"),
    "shank_load": vm.Output("N", description="the greatest force along the shank, pulling or pushing"),
}
_EQUIVALENT = {"equivalent_load": vm.Output("N", description="the steady load that gives the bearing the same life")}


def over_a_turn(working_force: object, equivalent: bool) -> Stage:
    inputs = without(inertia_load, ("width", "thickness")) | declared("working_force" if working_force else "")
    outputs = _OUTPUTS | (_EQUIVALENT if equivalent else {})
    return Stage(partial(_loads, *_profile(working_force), equivalent), inputs, outputs, ("crank < length",))


def _profile(given: Any) -> tuple[vm.Array, vm.Array]:
    """The angles of the turn in degrees, and the factor on the working force at each."""
    angles = np.arange(0.0, 360, _STEP)
    if isinstance(given, bool):
        return angles, np.full(len(angles), float(given))
    rows = given if isinstance(given, list | tuple) else ()
    if len(rows) > 1 and all(isinstance(row, list | tuple) and len(row) == 2 for row in rows):
        real = all(isinstance(each, numbers.Real) and not isinstance(each, bool) for row in rows for each in row)
        corners, factors = table = np.array(rows, dtype=np.float64).T if real else np.full((2, 1), np.nan)
        if np.isfinite(table).all() and np.all(np.diff(corners) > 0) and corners[-1] - corners[0] <= 360:
            if corners[-1] - corners[0] == 360 and factors[0] != factors[-1]:
                raise vm.InputError(
                    f"working_force has the factors {factors[0]:g} and {factors[-1]:g} at the same place, "
                    f"{corners[0]:g} and {corners[-1]:g} deg; make them equal, or end a little before the full turn"
                )
            # The corners join the angles, so that no brief force is missed.
            angles = np.union1d(angles, corners % 360)
            return angles, np.interp(angles, corners, factors, period=360)
    raise vm.InputError(
        f"working_force is {given!r}; give true for a steady force, or two or more [angle, factor] with rising "
        "angles in degrees, within one turn. The force itself goes in [inputs]"
    )


def _loads(angles: vm.Array, factors: vm.Array, equivalent: bool, known: Known) -> Known:
    ratio, crank_head = known["crank"] / known["length"], known["crank_head_mass"]
    shank = 1e-6 * known["density"] * known["section"].area * known["length"]
    masses = Masses.of(crank_head, shank, known["slider_mass"] + known["head_mass"])
    newtons = 1e-6 * known["load_factor"] * known["speed"] * known["speed"] * known["crank"]
    work = known.get("working_force", 0.0) / newtons
    steps = np.diff(angles, append=angles[0] + 360)
    peak: Any = 0.0
    mean = axial = damage = peak
    for angle, factor, share in zip(np.radians(angles), factors, (steps + np.roll(steps, 1)) / 720, strict=True):
        at = Position(ratio, angle)
        along, across = at.pin_force(masses, work * factor if factor else None)
        load, weight = np.sqrt(along * along + across * across), share * at.slip
        peak, mean = np.maximum(peak, load), mean + weight * load
        # The shank is spared the head on the crank pin and, at its far end, its own mass too.
        near = at.axial(along, across) - crank_head * at.axial(at.cos, at.sin)
        far = near - shank * at.axial((at.cos + at.acceleration) / 2, at.sin / 2)
        axial = np.maximum(axial, np.maximum(np.abs(near), np.abs(far)))
        if equivalent:
            damage = damage + weight * (newtons * load + known["reaction"]) ** LIFE_EXPONENT
    found = {"peak_load": newtons * peak, "mean_load": newtons * mean, "shank_load": newtons * axial}
    return found | ({"equivalent_load": damage ** (1 / LIFE_EXPONENT)} if equivalent else {})
