"""Gaussian proposals, and their points weighted as one mixture (after Cornuet et al., 2012)."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence

import attrs
import numpy as np

from varimech.numerics.tails.space import squared_norm
from varimech.values import Array

_CACHED = 2**15  # values in a block that stays in the processor's cache
_PAIRS_A_LAW = 4  # so many products of two coordinates take about as long as the squares of one law


@attrs.frozen(eq=False, slots=False)
class Gaussian:
    """A normal law with std `scales` along the orthonormal columns of `axes`, and `spread` in all other directions."""

    mean: Array
    spread: float = 1.0
    axes: Array | None = None
    scales: Array | None = None

    @property
    def is_standard(self) -> bool:
        return self.spread == 1 and self.axes is None and not self.mean.any()

    @functools.cached_property
    def linear(self) -> Array:
        """The log of its density over the standard one is these times u, |u|² and 1, plus the `squares`."""
        precision = self.spread**-2
        constant = -len(self.mean) * math.log(self.spread) - precision * float(self.mean @ self.mean) / 2
        if self.scales is not None:
            constant -= float(np.log(self.scales / self.spread).sum())
        return np.concatenate([precision * self.mean, ((1 - precision) / 2, constant)])

    @functools.cached_property
    def squares(self) -> tuple[Array, Array, Array] | None:
        """Its own axes as rows, the mean along them, and the factors of the squared distances from that."""
        if self.axes is None or self.scales is None or not self.scales.size:
            return None
        return self.axes.T, (self.mean @ self.axes)[:, None], (self.spread**-2 - self.scales**-2) / 2

    @functools.cached_property
    def multiplied_out(self) -> Array:
        """The `squares` as factors of u, |u|², 1 and the products of two coordinates."""
        first, second = _pairs(len(self.mean))
        if self.squares is None:
            return np.zeros(len(self.mean) + 2 + len(first))
        axes, _, factors = self.squares
        form = (axes.T * factors) @ axes
        pull = form @ self.mean
        return np.concatenate([-2 * pull, (0, pull @ self.mean), form[first, second] * (1 + (first != second))])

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
    """The log of Σ count·density over the standard normal density: minus the log of a point's weight."""
    size, laws = len(u), [law for law, _ in parts]
    linear = np.array([law.linear for law in laws])
    linear[:, -1] += np.log([count for _, count in parts])
    shaped = [(row, law.squares) for row, law in enumerate(laws) if law.squares is not None]
    pairs = _pairs(size) if size * (size + 1) <= _PAIRS_A_LAW * 2 * len(shaped) else None
    if pairs is not None:  # Multiplied out, the squares of all the laws are one matrix product too.
        linear, shaped = np.hstack([linear, np.zeros((len(laws), len(pairs[0])))]), []
        linear += [law.multiplied_out for law in laws]
    result = np.empty(u.shape[1])
    step = max(256, _CACHED // max(linear.shape))
    for start in range(0, len(result), step):
        block = np.ascontiguousarray(u[:, start : start + step])
        products = [] if pairs is None else [block[pairs[0]] * block[pairs[1]]]
        logs = linear @ np.vstack([block, squared_norm(block), np.ones(block.shape[1]), *products])
        for row, (axes, centre, factors) in shaped:
            logs[row] += factors @ np.square(axes @ block - centre)
        top = logs.max(axis=0)
        # Single precision is several times as fast, and errs by under 1e-6 of a weight once the top is taken out.
        terms = np.subtract(logs, top, out=logs).clip(-60, 0, out=logs).astype(np.float32)
        result[start : start + step] = top + np.log(np.exp(terms, out=terms).sum(axis=0).astype(np.float64))
    return result


@functools.lru_cache(maxsize=8)
def _pairs(size: int) -> tuple[np.typing.NDArray[np.intp], ...]:
    return np.triu_indices(size)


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
