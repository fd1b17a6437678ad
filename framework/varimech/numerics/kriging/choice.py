"""Which candidates to run next: those that teach most about all the others (after Bect et al., 2012)."""

from __future__ import annotations

import numpy as np

from varimech.values import Array


class Candidates:
    """Points `u`, each with the `doubt` that a run there would remove, and the covariance of their values.

    A run at one point removes the share ρ² of the doubt at another, whatever its outcome. So a batch is chosen a point
    at a time, without waiting for any run, and a shorter batch is the beginning of a longer one.
    """

    def __init__(self, u: Array, doubt: Array, covariance: Array, noise: Array) -> None:
        self._u, self._doubt, self._covariance = u, doubt.copy(), covariance.copy()
        # Rounding can leave a variance negative, or smaller than the covariances allow.
        self._variance = np.maximum(covariance.diagonal(), 1e-6 * noise) + 1e-150
        self._noise, self._open = noise, np.ones(len(doubt), dtype=bool)

    @property
    def doubt(self) -> float:
        """What is left after the runs taken so far; −1 once there is nothing to take."""
        return float(self._doubt.sum()) if self._open.any() else -1.0

    def take(self) -> Array:
        observed = np.maximum(self._covariance.diagonal(), 1e-6 * self._variance) + self._noise
        explained = np.minimum((self._covariance / observed[:, None]) * (self._covariance / self._variance), 1)
        best = int(np.argmax(np.where(self._open, explained @ self._doubt, -1)))
        self._doubt *= 1 - explained[best]
        self._covariance -= np.outer(self._covariance[best], self._covariance[best] / observed[best])
        self._variance = np.maximum(self._covariance.diagonal(), 1e-3 * self._variance)
        self._open &= (self._u != self._u[:, best, None]).any(axis=0)
        return self._u[:, best]


def squared_distances(a: Array, b: Array) -> Array:
    """From each column of `a`, a row each, to each column of `b`."""
    return np.asarray(np.maximum(np.square(a).sum(axis=0)[:, None] + np.square(b).sum(axis=0) - 2 * a.T @ b, 0))


def farthest(candidates: Array, known: Array, count: int) -> Array:
    """Up to `count` candidates, each as far as can be from the `known` points and from those before it."""
    gaps = squared_distances(candidates, known).min(axis=1, initial=np.inf)
    chosen = []
    for _ in range(min(count, len(gaps))):
        chosen.append(int(np.argmax(gaps)))
        gaps = np.minimum(gaps, np.square(candidates - candidates[:, chosen[-1], None]).sum(axis=0))
    return candidates[:, chosen]
