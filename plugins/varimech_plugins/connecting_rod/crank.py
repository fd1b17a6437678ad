"""The forces in the rod of a central slider-crank at constant speed, by Newton's and Euler's laws.

Forces are in units of ω²r, so that they are masses in g. The crank's angle counts from the outer dead centre, and a
force `along` points from the slider to the shaft.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

import varimech as vm

#: Steps of the trapezoidal rule over half a turn; the other half mirrors it.
_STEPS = 24


class Masses(NamedTuple):
    """A uniform shank acts as m/3 on each end's own acceleration, and as m/6 on that of the other end."""

    at_pin: Any
    at_slider: Any
    mutual: Any

    @classmethod
    def of(cls, crank_head: Any, shank: vm.Array, sliding: vm.Array) -> Masses:
        return cls(crank_head + shank / 3, sliding + shank / 3, shank / 6)


class Position:
    """The mechanism at one angle of the crank, whose radius is `ratio` times the rod's length."""

    def __init__(self, ratio: vm.Array, angle: Any) -> None:
        self.sin, self.cos = sin, cos = np.sin(angle), np.cos(angle)
        self.rod_sin = ratio * sin
        squared = 1 - self.rod_sin * self.rod_sin
        self.rod_cos = np.sqrt(squared)
        self.swing = ratio / self.rod_cos
        #: The slider's, towards the shaft
        self.acceleration = cos + self.swing * (cos * cos / squared - sin * sin)
        #: How far the rod turns on the crank pin for a unit turn of the crank
        self.slip = 1 + self.swing * cos

    def pin_force(self, masses: Masses, work: vm.Array | None = None) -> tuple[vm.Array, vm.Array]:
        """The crank pin's force on the rod, along and across the guide. `work` pushes the slider to the shaft."""
        at_slider = masses.mutual * self.cos + masses.at_slider * self.acceleration
        if work is not None:
            at_slider = at_slider - work
        along = masses.at_pin * self.cos + masses.mutual * self.acceleration + at_slider
        return along, self.sin * (masses.at_pin - self.swing * at_slider)

    def axial(self, along: Any, across: Any) -> Any:
        """The part of a force that lies along the rod, from the slider to the crank pin."""
        return along * self.rod_cos - across * self.rod_sin


def mean_inertia_force(ratio: vm.Array, masses: Masses) -> Any:
    """The size of the crank pin's force, averaged over the distance slid in the joint."""
    angles = np.linspace(0, math.pi, _STEPS + 1)
    weights = np.where((angles == 0) | (angles == math.pi), 0.5, 1.0) / _STEPS
    total: Any = 0.0
    for angle, weight in zip(angles, weights, strict=True):
        position = Position(ratio, angle)
        along, across = position.pin_force(masses)
        total = total + weight * position.slip * np.sqrt(along * along + across * across)
    return total
