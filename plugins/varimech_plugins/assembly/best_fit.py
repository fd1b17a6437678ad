"""The shift and small turn of a part that leave its tightest fastener the most room.

Minimising s with |offset + motion| ≤ play + s at each hole is a second-order cone programme in four unknowns. It is
solved for all samples at once by the barrier method (after Boyd and Vandenberghe, Convex Optimization, chapter 11),
with damped Newton steps to the central path and a step along its tangent each time the barrier is lowered.
"""

from __future__ import annotations

from typing import Any

import numpy as np

import varimech as vm

#: The barrier's weight falls tenfold at a time, to 1e-7 of the problem's size; beyond that rounding takes over.
_FALL, _LAST = 10.0, 1e7
#: The Newton decrement below which a point counts as on the path.
_CENTRED = 0.5
#: How much of the way to the nearest cone's wall a step may go.
_SHORT_OF_WALL = 0.95
#: Some tens are usual. A sample that needs more is undefined.
_MOST_STEPS = 400
#: Samples at a time, so that the arrays stay in the processor's cache.
_BLOCK = 2048


def best_margin(places: vm.Array, play: vm.Array, x: vm.Array, y: vm.Array) -> vm.Array:
    """The greatest least margin of each sample. `play` and the offsets `x`, `y` have a row for each of the `places`."""
    arms = places - places.mean(axis=0)
    arms /= np.abs(arms).max()
    least = play.min(axis=0)
    scale = np.maximum(np.hypot(x, y).max(axis=0), 1e-300)
    # The margin is at least `least - scale`, so a hole with thrice that to spare never binds.
    spare = np.minimum(play - least, 3 * scale)
    found = np.empty(len(scale))
    for start in range(0, len(scale), _BLOCK):
        part = slice(start, start + _BLOCK)
        found[part] = _solve(-arms[:, 1:], arms[:, :1], *(each[:, part] / scale[part] for each in (spare, x, y)))
    # The barrier stops just short of the best, which must not fail a part that fits exactly as it lies.
    return np.asarray(np.maximum(least + scale * found, (play - np.hypot(x, y)).min(axis=0)))


def _solve(turn_x: vm.Array, turn_y: vm.Array, play: vm.Array, x: vm.Array, y: vm.Array) -> vm.Array:
    found = np.full(play.shape[1], np.nan)
    left: Any = np.flatnonzero(np.isfinite(play + x + y).all(axis=0))
    play, x, y = play[:, left], x[:, left], y[:, left]
    room = play + 1.5
    weight = (2 * room / (room * room - x * x - y * y)).sum(axis=0)
    for _ in range(_MOST_STEPS):
        if not len(left):
            break
        slack = room * room - x * x - y * y
        bend = 2 / slack
        slopes = (bend * x, bend * y, bend * (x * turn_x + y * turn_y), -bend * room)
        hessian = np.empty((len(left), 4, 4))
        plain: dict[tuple[int, int], Any] = {
            (0, 0): 1,
            (1, 1): 1,
            (0, 2): turn_x,
            (1, 2): turn_y,
            (2, 2): turn_x**2 + turn_y**2,
            (3, 3): -1,
        }
        for i in range(4):
            for j in range(i, 4):
                term = slopes[i] * slopes[j] + bend * plain[i, j] if (i, j) in plain else slopes[i] * slopes[j]
                hessian[:, i, j] = hessian[:, j, i] = term.sum(axis=0)
        hessian[:, range(4), range(4)] *= 1 + 1e-14  # Where the best place is not unique, it is nearly singular.
        sides = np.zeros((len(left), 4, 2))
        sides[:, :, 0] = np.transpose([each.sum(axis=0) for each in slopes])
        sides[:, 3] += weight[:, None]
        newton, tangent = -np.linalg.solve(hessian, sides).T
        decrement = np.sqrt(np.abs((newton * sides[:, :, 0].T).sum(axis=0)))
        centred = decrement < _CENTRED
        done = centred & (weight >= _LAST)
        step = np.where(centred, newton + (1 - 1 / _FALL) * tangent, newton / (1 + decrement))
        dx, dy, ds = step[0] + step[2] * turn_x, step[1] + step[2] * turn_y, step[3]
        half = room * ds - x * dx - y * dy
        nearness = (np.sqrt(np.maximum(half * half - (ds * ds - dx * dx - dy * dy) * slack, 0)) - half) / slack
        length = _SHORT_OF_WALL / np.maximum(nearness.max(axis=0), _SHORT_OF_WALL)
        x, y, room = x + length * dx, y + length * dy, room + length * ds
        weight = np.where(centred, _FALL * weight, weight)
        if done.any():
            found[left[done]] = (play[:, done] - np.hypot(x[:, done], y[:, done])).min(axis=0)
            left, weight, play, x, y, room = (each[..., ~done] for each in (left, weight, play, x, y, room))
    return found
