"""The rounding or noise in a model's outputs, from a few points on a line (after Moré and Wild, 2011)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from varimech.numerics.tails.space import Space
from varimech.values import Array

#: Unevenly spaced, so that rounding errors cannot line up. A parabola through them leaves three degrees of freedom.
_PLACES = np.array([-1.0, -0.57, -0.23, 0.13, 0.68, 1.0])
_LENGTHS = (1e-3, 0.03, 0.5)  # in stds; the next is tried while the outputs do not move
_SMOOTH = 1e-7  # noise, in stds of the margin, that the usual step of 1e-4 sees through
_JUMPS = 0.1  # more is no rounding but a response in steps, which has no design point
_LONG_STEP = 0.5  # in stds; the longest difference that is still local


class Steps(NamedTuple):
    """How finely a design point can be placed, all in stds."""

    noise: float  # in stds of the margin
    step: float
    tolerance: float
    curvature_step: float

    @classmethod
    def through(cls, noise: float) -> Steps:
        """Central differences err by noise / step and by step², and second differences by noise / step²."""
        return cls(noise, min(2 * noise ** (1 / 3), _LONG_STEP), 30 * noise, min(25 * math.sqrt(noise), 1.5))


def noise_cost(dimension: int) -> int:
    """The most evaluations that `measure_noise` takes."""
    return len(_PLACES) * len(_LENGTHS) + 2 * dimension


def measure_noise(space: Space, rng: np.random.Generator) -> Array:
    """For each side, the std of its noise in stds of its margin; 0 if the usual steps will do."""
    size = space.dimension
    # Away from the origin, where kinks often lie.
    centre, direction = rng.standard_normal((2, size, 1))
    centre, direction = centre / np.linalg.norm(centre) / 2, direction / np.linalg.norm(direction)
    noise = np.full(space.sides, np.nan)
    for length in _LENGTHS:
        margins = space.margins(centre + length * direction * _PLACES)
        for side in np.flatnonzero(np.isnan(noise)):
            noise[side] = _noise_of(margins[side], length)
        if not np.isnan(noise).any():
            break
    if not np.nan_to_num(noise, copy=False).any():
        return noise
    ends = space.margins(centre + _LONG_STEP * np.hstack([np.eye(size), -np.eye(size)]))
    with np.errstate(all="ignore"):
        noise /= np.linalg.norm(ends[:, :size] - ends[:, size:], axis=1) / (2 * _LONG_STEP)
    return np.where((noise > _SMOOTH) & (noise < _JUMPS), noise, 0)


def _noise_of(margins: Array, length: float) -> float:
    """NaN if the line is too short to tell."""
    if not np.isfinite(margins).all():
        return 0.0
    gaps = np.diff(np.sort(margins))
    if not gaps.any():
        return math.nan
    if not gaps.all():  # Equal values show the last digit itself.
        return float(gaps[gaps > 0].min()) / math.sqrt(12)
    span = float(gaps.sum())
    squares = np.linalg.lstsq(np.vander(_PLACES, 3), (margins - margins[0]) / span)[1]
    # So few residuals can be small by chance; hence twice their root mean square.
    noise = 2 * math.sqrt(float(squares[0]) / (len(_PLACES) - 3))
    return noise * span if noise > _SMOOTH / (2 * length) else 0.0
