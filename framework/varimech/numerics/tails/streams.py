"""Scrambled Sobol points that can be drawn a few at a time."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from varimech.numerics import gaussian
from varimech.numerics.points import SOBOL_BITS, sobol_blocks
from varimech.values import Array

LONGEST = 2**SOBOL_BITS


def normal_stream(dimension: int, rng: np.random.Generator) -> Callable[[int], Array]:
    """A function that gives the next `count` standard normal points of one sequence, up to `LONGEST` in all."""
    block = 1024 if dimension < 32 else 256
    blocks = sobol_blocks(dimension, LONGEST, block, rng)
    left = next(blocks)

    def take(count: int) -> Array:
        nonlocal left
        parts = [left]
        for _ in range(left.shape[1], count, block):
            parts.append(next(blocks))
        points = np.hstack(parts)
        left = points[:, count:].copy()
        return gaussian.ppf(points[:, :count])

    return take
