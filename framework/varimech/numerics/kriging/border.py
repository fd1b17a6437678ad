"""The border between two kinds of run: those with a value and those without, or those that pass and those that fail."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from varimech.numerics.kriging.choice import squared_distances
from varimech.numerics.kriging.walls import fence
from varimech.values import Array

_BLOCK = 1024
_LEVEL = 2.5  # stds that a point level with the nearest run is taken to be from the border, if there are no walls
_UNTOLD = 0.57  # π/2 − 1: a run's side tells as much as its value would with this share of the variance as noise


class Border:
    """Between the runs at `x` that are `marked` and the others. There must be some of each.

    It is a few planes around either kind if the runs allow that, and otherwise half-way between the nearest runs. So it
    always honours the runs, where a process would put a single odd one down to noise.
    """

    def __init__(self, x: Array, marked: NDArray[np.bool_]) -> None:
        self._middle, self._spread = x[:, :1], np.where(np.ptp(x, axis=1) > 0, x.std(axis=1), 1)[:, None]
        points = self._points(x)
        self._marked, self._others = points[:, marked], points[:, ~marked]
        # The walls stand around the kind of the first run, unless fewer will do around the other kind.
        self._sign = 1.0 if marked[0] else -1.0
        inner, outer = points[:, marked == marked[0]], points[:, marked != marked[0]]
        self._walls = fence(inner, outer)
        if self._walls is None or len(self._walls) > 2:
            walls = fence(outer, inner)
            if walls is not None and (self._walls is None or len(walls) < len(self._walls)):
                self._walls, self._sign = walls, -self._sign

    def scores(self, x: Array) -> Array:
        """By how many stds each point lies on the side of the marked runs."""
        points = self._points(x)
        if self._walls is not None:
            return np.asarray(self._sign * np.min([wall.scores(points) for wall in self._walls], axis=0))
        gaps, sides = squared_distances(self._marked, self._others) + 1e-12, [np.empty(0)]
        for start in range(0, x.shape[1], _BLOCK):
            own, other = (
                squared_distances(points[:, start : start + _BLOCK], to) for to in (self._marked, self._others)
            )
            sides.append((other.min(axis=1) - own.min(axis=1)) / gaps[own.argmin(axis=1), other.argmin(axis=1)])
        return _LEVEL * np.concatenate(sides)

    def correlation(self, x: Array) -> tuple[Array, Array]:
        """Of the scores at `x`, and the variance of the noise with which a run there shows its own."""
        points, noise = self._points(x), np.full(x.shape[1], _UNTOLD)
        if self._walls is None:
            return np.exp(-2 * squared_distances(points, points)), noise
        nearest = np.argmin([wall.scores(points) for wall in self._walls], axis=0)
        parts = [(points * (nearest == at), wall.covariance) for at, wall in enumerate(self._walls)]
        covariance = np.sum([own.T @ spread @ own for own, spread in parts], axis=0)
        stds = np.sqrt(np.maximum(covariance.diagonal(), 1e-300))
        return covariance / np.outer(stds, stds), noise

    def _points(self, x: Array) -> Array:
        return np.vstack([np.ones(x.shape[1]), (x - self._middle) / self._spread])
