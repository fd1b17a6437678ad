"""How a pin that is tilted in two planes sits in its joint."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import varimech as vm
from varimech_plugins.connecting_rod.section import magnitude

#: Newton's method stops one step after |n|² is this near 1. Very unlike compliances need the most steps.
_RESIDUAL, _MOST_STEPS = 1e-9, 60

#: A quantity in each plane: z, in which the rod bends, and y, in which it twists.
Pair = tuple[vm.Array, vm.Array]


class Tilt(NamedTuple):
    """One rule for the tilts α that a clearance β takes up."""

    #: The tilt that is held against β.
    size: Callable[[vm.Array, vm.Array], vm.Array]
    #: The forces at the joint's edges, from α, the rod's compliances in rad/N, and β.
    reactions: Callable[[Pair, Pair, vm.Array], Pair]


def _greater(first: vm.Array, second: vm.Array) -> vm.Array:
    return np.maximum(np.abs(first), np.abs(second))


def _plane_by_plane(tilts: Pair, compliances: Pair, play: vm.Array) -> Pair:
    bending, torsion = (np.maximum(np.abs(a) - play, 0.0) / c for a, c in zip(tilts, compliances, strict=True))
    return bending, torsion


def _in_a_round_joint(tilts: Pair, compliances: Pair, play: vm.Array) -> Pair:
    """The pin leans by β in some direction n, the reaction N points the same way, and the rod gives the rest."""
    binds = tilts[0] * tilts[0] + tilts[1] * tilts[1] > play * play
    parts = np.broadcast_arrays(*tilts, *compliances, play)
    # Zeros that carry derivatives if any part does, and are undefined where any part is
    zeros = 0.0 * np.abs(sum(parts))
    found = [zeros, zeros.copy()]
    if np.ndim(parts[0]) == 0:
        return _bound(*parts) if binds else (found[0], found[1])
    rows = np.nonzero(np.broadcast_to(binds, np.shape(parts[0])))
    found[0][rows], found[1][rows] = _bound(*(each[rows] for each in parts))
    return found[0], found[1]


def _bound(tilt_z: Any, tilt_y: Any, give_z: Any, give_y: Any, play: Any) -> Pair:
    """In each plane α = n (β + cN), and |n| = 1.

    That is the secular equation of a trust region, and as there (after Moré and Sorensen), Newton's method on 1/|n|
    rises to the root from any N below it.
    """
    tilt_z, tilt_y = np.abs(tilt_z), np.abs(tilt_y)
    force = (np.sqrt(tilt_z * tilt_z + tilt_y * tilt_y) - play) / np.maximum(give_z, give_y)
    force = np.maximum(force, np.maximum((tilt_z - play) / give_z, (tilt_y - play) / give_y))
    for step in range(_MOST_STEPS):
        room_z, room_y = play + give_z * force, play + give_y * force
        square_z, square_y = np.square(tilt_z / room_z), np.square(tilt_y / room_y)
        square = square_z + square_y
        force = force + (np.sqrt(square) - 1) * square / (square_z * give_z / room_z + square_y * give_y / room_y)
        unsolved = square > 1 + _RESIDUAL
        # Even from an exact start, the second derivatives need two steps.
        if step and not np.any(unsolved):
            break
    else:
        force = np.where(unsolved, np.nan, force)
    return force * tilt_z / (play + give_z * force), force * tilt_y / (play + give_y * force)


TILTS = {"planes": Tilt(_greater, _plane_by_plane), "resultant": Tilt(magnitude, _in_a_round_joint)}
