"""Where runs give no value: a point is taken to be like the nearest run."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from varimech.numerics.kriging.choice import squared_distances
from varimech.values import Array

_BLOCK = 1024


class Border:
    """The border between the runs at `x` that are `defined` and the others. There must be some of each.

    It always honours the runs, where a process would put one failed run down to noise.
    """

    def __init__(self, x: Array, defined: NDArray[np.bool_]) -> None:
        self._middle, spread = x.mean(axis=1, keepdims=True), x.std(axis=1, keepdims=True) + 1e-300
        x = (x - self._middle) / spread
        # A solver mostly fails for the sake of an input or two, so those that tell the runs apart weigh most.
        telling = np.abs(np.square(x[:, ~defined]).mean(axis=1) - np.square(x[:, defined]).mean(axis=1)) / 2
        telling += np.abs(x[:, ~defined].mean(axis=1) - x[:, defined].mean(axis=1))
        weights = (0.1 + (telling / max(telling.max(), 1e-300)) ** 2)[:, None]
        self._factor, self._good, self._bad = weights / spread, (weights * x)[:, defined], (weights * x)[:, ~defined]
        self._gaps = squared_distances(self._good, self._bad) + 1e-12

    def side(self, x: Array) -> Array:
        """1 level with the nearest defined run, −1 level with the nearest undefined one, and 0 half-way."""
        x, sides = (x - self._middle) * self._factor, [np.empty(0)]
        for start in range(0, x.shape[1], _BLOCK):
            good, bad = (squared_distances(x[:, start : start + _BLOCK], runs) for runs in (self._good, self._bad))
            sides.append((bad.min(axis=1) - good.min(axis=1)) / self._gaps[good.argmin(axis=1), bad.argmin(axis=1)])
        return np.concatenate(sides)

    def correlation(self, x: Array) -> Array:
        """Roughly how much a run at one of these points says about another."""
        x = (x - self._middle) * self._factor
        return np.asarray(np.exp(-2 * squared_distances(x, x)))
