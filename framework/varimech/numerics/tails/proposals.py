"""Gaussian proposals, and their points weighted as one mixture (after Cornuet et al., 2012)."""

from __future__ import annotations

import math
from collections.abc import Sequence

import attrs
import numpy as np

from varimech.numerics.tails.space import squared_norm
from varimech.values import Array


@attrs.frozen(eq=False)
class Gaussian:
    """A normal law with std `scales` along the orthonormal columns of `axes`, and `spread` in all other directions."""

    mean: Array
    spread: float = 1.0
    axes: Array | None = None
    scales: Array | None = None

    @property
    def is_standard(self) -> bool:
        return self.spread == 1 and self.axes is None and not self.mean.any()

    def place(self, z: Array) -> Array:
        """Standard normal points moved to this law."""
        length = float(np.linalg.norm(self.mean))
        if length > 0:
            # Failure mostly depends on the distance along the mean. A reflection gives that direction the first Sobol
            # coordinate, so that it is finely stratified however many inputs there are.
            mirror = self.mean / length
            mirror[0] += math.copysign(1, mirror[0])
            z = z - np.outer(mirror, 2 / float(mirror @ mirror) * (mirror @ z))
        u = self.mean[:, None] + self.spread * z
        if self.axes is not None and self.scales is not None:
            u += self.axes @ ((self.scales - self.spread)[:, None] * (self.axes.T @ z))
        return u


# Laws with their shares of the points.
Mixture = list[tuple[Gaussian, float]]


def scaled(mixture: Mixture, total: float) -> Mixture:
    """The mixture with shares that add up to `total`."""
    present = sum(share for _, share in mixture)
    return [(law, share * total / present) for law, share in mixture]


def apportion(mixture: Mixture, count: int) -> list[tuple[Gaussian, int]]:
    """Whole numbers of points for each law, `count` in all; laws that get none are left out."""
    edges = np.rint(np.cumsum([0, *(share for _, share in scaled(mixture, count))])).astype(int)
    return [(law, int(n)) for (law, _), n in zip(mixture, np.diff(edges), strict=True) if n]


def place(parts: Sequence[tuple[Gaussian, int]], z: Array) -> Array:
    """Consecutive blocks of standard normal points along the last axis, each moved to its own law."""
    u = np.empty_like(z)
    start = 0
    for law, count in parts:
        block = z[..., start : start + count]
        u[..., start : start + count] = law.place(block.reshape(len(z), -1)).reshape(block.shape)
        start += count
    return u


def log_coverage(parts: Sequence[tuple[Gaussian, float]], u: Array) -> Array:
    """The log of Σ count·density over the standard normal density: minus the log of a point's weight.

    The weights place a search's next points, and a solver's cache knows a run by its exact inputs. So a change of
    precision here, or even of the order of a sum, makes users repeat the runs that they have stored.
    """
    size = len(u)
    # Each log density ratio is linear in u, |u|², 1 and the squared coordinates along the law's own axes.
    linear = np.empty((len(parts), size + 2))
    shaped: list[tuple[int, Array, Array, Array]] = []
    for row, (law, count) in enumerate(parts):
        precision = law.spread**-2
        constant = math.log(count) - size * math.log(law.spread) - precision * float(law.mean @ law.mean) / 2
        if law.axes is not None and law.scales is not None and law.scales.size:
            constant -= float(np.log(law.scales / law.spread).sum())
            shaped.append((row, law.axes.T, (law.mean @ law.axes)[:, None], (precision - law.scales**-2) / 2))
        linear[row, :size], linear[row, size:] = precision * law.mean, ((1 - precision) / 2, constant)
    result = np.empty(u.shape[1])
    step = max(1024, 2**17 // len(parts))
    for start in range(0, len(result), step):
        block = u[:, start : start + step]
        logs = linear @ np.vstack([block, squared_norm(block), np.ones(block.shape[1])])
        for row, axes, centre, factors in shaped:
            logs[row] += factors @ np.square(axes @ block - centre)
        top = logs.max(axis=0)
        logs -= top
        result[start : start + step] = top + np.log(np.exp(np.maximum(logs, -60, out=logs), out=logs).sum(axis=0))
    return result


class Pool:
    """All points of a search, weighted as one sample from the mixture of all the laws that they came from."""

    def __init__(self, dimension: int, sides: int) -> None:
        self.parts: list[tuple[Gaussian, int]] = []
        self.u = np.empty((dimension, 0))
        self.margins = np.empty((sides, 0))
        self.log_weights = np.empty(0)

    def add(self, parts: Sequence[tuple[Gaussian, int]], u: Array, margins: Array) -> None:
        self.parts += parts
        older = -np.logaddexp(-self.log_weights, log_coverage(parts, self.u))
        self.log_weights = np.concatenate([older, -log_coverage(self.parts, u)])
        self.u = np.hstack([self.u, u])
        self.margins = np.hstack([self.margins, margins])
