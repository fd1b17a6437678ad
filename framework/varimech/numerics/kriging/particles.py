"""Standard normal points within a rare set, by sequential Monte Carlo (after Del Moral, Doucet and Jasra, 2006).

The points start from a wider normal law, which meets the set often, and that law is narrowed step by step. Unlike a
descent along the margin, this gives each of several regions its due, however steep or flat the way to it.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from varimech.numerics.tails.space import squared_norm
from varimech.values import Array

#: A set that is less likely than this is not followed: no decision rests on it, and few models hold that far out.
RAREST = 1e-13
_WIDTHS = (1.0, 1.7, 3.0)  # the stds tried for the start; the last meets a plane 6 stds away once in 44 points
_MOVES = 3  # Metropolis steps after each resampling
_KEPT = 4  # generations at the end, all of which are returned
_LEVELS = 8  # of a descent towards a set that even the widest start misses; each keeps an eighth of the points
_ACCEPTANCE = 0.35


class Particles(NamedTuple):
    """Points of a set, and roughly its probability; no points if it is empty or rarer than `RAREST`."""

    u: Array
    probability: float


def within(score: Callable[[Array], Array], dimension: int, size: int, rng: np.random.Generator) -> Particles:
    """Four times `size` points, not independent, of the standard normal law given `score(u) < 0`."""
    none = Particles(np.empty((dimension, 0)), 0.0)
    for width in _WIDTHS:
        u = width * rng.standard_normal((dimension, 3 * size))
        scores = score(u)
        if np.count_nonzero(scores < 0) >= size // 6:
            break
    chains, probability = _Chains(score, rng, size), 1.0
    for _ in range(_LEVELS):
        level = max(float(np.partition(scores, len(scores) // 8)[len(scores) // 8]), 0.0)
        level = 0.0 if np.count_nonzero(scores < 0) >= size // 6 else level
        inside = scores < level
        if not inside.any():
            return none
        probability *= float(inside.mean())
        u, scores = chains.resampled(u, scores, inside.astype(float))
        for _ in range(_MOVES):
            u, scores = chains.moved(u, scores, width, level)
        if not level:
            break
    else:
        return none
    while width > 1:
        # A step that spreads the log weights by 0.8 leaves about half of the points their worth.
        half = squared_norm(u) / 2
        step = min(0.8 / max(float(half.std()), 0.5), 1 - width**-2)
        narrower = 1.0 if step == 1 - width**-2 else (width**-2 + step) ** -0.5
        weights = np.exp(-step * (half - half.min()))
        probability *= float(weights.mean()) * math.exp(dimension * math.log(width / narrower) - step * half.min())
        if probability < RAREST:
            return none
        (u, scores), width = chains.resampled(u, scores, weights), narrower
        for _ in range(_MOVES):
            u, scores = chains.moved(u, scores, width, 0)
    kept = [u]
    for _ in range(_KEPT - 1):
        u, scores = chains.moved(u, scores, 1, 0)
        kept.append(u)
    return Particles(np.hstack(kept), min(probability, 1.0))


class _Chains:
    """Crank–Nicolson steps (Cotter et al., 2013), whose acceptance does not fall with the dimension."""

    def __init__(self, score: Callable[[Array], Array], rng: np.random.Generator, size: int) -> None:
        self._score, self._rng, self._size, self._stride = score, rng, size, 0.5

    def resampled(self, u: Array, scores: Array, weights: Array) -> tuple[Array, Array]:
        marks = (np.arange(self._size) + self._rng.random()) * (weights.sum() / self._size)
        chosen = np.minimum(np.searchsorted(weights.cumsum(), marks, "right"), np.flatnonzero(weights)[-1])
        return u[:, chosen], scores[chosen]

    def moved(self, u: Array, scores: Array, width: float, level: float) -> tuple[Array, Array]:
        trial = math.sqrt(1 - self._stride**2) * u + self._stride * width * self._rng.standard_normal(u.shape)
        reached = self._score(trial)
        accepted = reached < level
        self._stride = min(1.0, self._stride * math.exp(float(accepted.mean()) - _ACCEPTANCE))
        return np.where(accepted, trial, u), np.where(accepted, reached, scores)
