"""The least or the greatest of a few planes, by least-squares partition (Magnani and Boyd, 2009).

The highest stress of several hot spots, or the least of several clearances, has creases. A smooth process needs
hundreds of runs to follow a crease in five dimensions; with this trend it is left only the gentle rest.
"""

from __future__ import annotations

from collections.abc import Iterator

import attrs
import numpy as np
from numpy.typing import NDArray

from varimech.numerics.kriging.choice import squared_distances
from varimech.numerics.kriging.process import Scales
from varimech.values import Array

_MOST = 6  # planes
_STARTS, _ROUNDS = 24, 10  # partitions tried at once for each number of planes, and the refits of each
_RIDGE = 1e-9  # keeps a plane with too few runs solvable
_EXACT = 1e-5  # a miss of this share of the values' spread is as good as none


@attrs.frozen(eq=False)
class Facets:
    """`sign` times the least of the `planes`, a row each, in scaled points and values; fitted to runs at `x`."""

    planes: Array
    sign: float
    scales: Scales
    x: Array
    _known_roots: dict[float, Array] = attrs.field(factory=dict, init=False)

    def values(self, x: Array) -> Array:
        return np.asarray(self.scales.level + self.sign * self.scales.unit * (self.planes @ self._terms(x)).min(axis=0))

    def factors(self, x: Array, miss: float) -> Array:
        """F such that FᵀF is the covariance of `values` at `x`, if the runs are off their planes by about `miss`."""
        terms = self._terms(x)
        active = (self.planes @ terms).argmin(axis=0)
        roots = self._roots(miss)
        return np.vstack([self.scales.unit * (root @ terms) * (active == at) for at, root in enumerate(roots)])

    def cost(self, miss: float) -> float:
        """The logarithm of the Occam factor: what the planes' freedom costs in likelihood."""
        diagonals = np.diagonal(self._roots(miss), axis1=1, axis2=2)
        return float(np.log(self._priors()[:, None] / diagonals).sum())

    def undetermined(self, miss: float) -> Array:
        """The points of the runs on planes that have too few to fix them."""
        own = self._own(miss)
        return self.x[:, own[own.sum(axis=1) <= len(self.x) + 1].any(axis=0)]

    def _priors(self) -> Array:
        """The std of each plane's coefficients before any run."""
        return np.asarray(np.sqrt(np.square(self.planes).mean(axis=1) + 0.01))

    def _roots(self, miss: float) -> Array:
        """For each plane, the inverse Cholesky factor of the precision of its coefficients."""
        if miss not in self._known_roots:
            self._known_roots[miss] = self._find_roots(miss)
        return self._known_roots[miss]

    def _own(self, miss: float) -> NDArray[np.bool_]:
        """Each plane's runs. One on a crease counts for the plane that has more.

        A plane with too few runs is bent until it touches those of others, and would otherwise seem to be known.
        """
        heights = self.planes @ self._terms(self.x)
        touching = heights <= heights.min(axis=0) + 3 * max(miss / self.scales.unit, _EXACT)
        owners = (touching * touching.sum(axis=1, keepdims=True)).argmax(axis=0)
        return np.asarray(owners == np.arange(len(self.planes))[:, None])

    def _find_roots(self, miss: float) -> Array:
        terms, own, miss = self._terms(self.x), self._own(miss), max(miss / self.scales.unit, _EXACT)
        grams = (own[:, None, :] * terms) @ terms.T
        floor = np.maximum((miss / self._priors()) ** 2, 1e-14 * np.trace(grams, axis1=1, axis2=2))
        return np.asarray(miss * np.linalg.inv(np.linalg.cholesky(grams + floor[:, None, None] * np.eye(len(terms)))))

    def _terms(self, x: Array) -> Array:
        return np.vstack([np.ones(x.shape[1]), self.scales.points(x)])


def fit_facets(x: Array, y: Array, rng: np.random.Generator, start: Facets | None = None) -> Facets | None:
    """The likeliest of the envelopes found; `None` if one plane does as well, or the runs are too few for two."""
    scales, most = Scales.of(x, y), min(_MOST, len(y) // (len(x) + 2))
    points, values = scales.points(x), scales.values(y)
    terms = np.vstack([np.ones(len(y)), points])
    plane = np.linalg.lstsq(terms.T, values, rcond=None)[0]
    # The least of planes falls below one plane far out, and the greatest rises above it.
    sign = -1.0 if np.square(points).sum(axis=0) @ (values - plane @ terms) > 0 else 1.0
    known = None
    if start is not None:
        sign, known = start.sign, (start.planes @ start._terms(x)).argmin(axis=0)

    def cost(facets: Facets) -> float:
        miss = max(float(np.sqrt(np.square(y - facets.values(x)).mean())), _EXACT * scales.unit)
        return len(y) * float(np.log(miss)) + facets.cost(miss)

    found = [Facets(planes, sign, scales, x) for planes in _grown(terms, sign * values, most, rng, known)]
    best = min(found, key=cost)
    return best if len(best.planes) > 1 else None


def _grown(terms: Array, values: Array, most: int, rng: np.random.Generator, known: Array | None) -> Iterator[Array]:
    """The best envelope of one plane, of two, and so on: each from the last, from random cells and from `known`."""
    nearest = np.argsort(np.argsort(squared_distances(terms, terms), axis=1, kind="stable"), axis=1, kind="stable")
    planes = _alternated(terms, values, np.zeros((1, len(values)), dtype=int), 1)
    yield planes
    for count in range(2, most + 1):
        heights = planes @ terms
        misses = np.square(values - heights.min(axis=0))
        if misses.mean() < _EXACT**2:
            return
        # The new plane starts on the neighbours of a run that is badly missed.
        seeds = rng.choice(len(values), _STARTS, p=misses / misses.sum())
        near = nearest[seeds] < rng.integers(1, 2 * len(terms) + 2, (_STARTS, 1))
        groups = np.where(near, count - 1, heights.argmin(axis=0))
        groups[: _STARTS // 3] = nearest[rng.integers(len(values), size=(_STARTS // 3, count))].argmin(axis=1)
        if known is not None and known.max() < count:
            groups[-4:] = np.where(near[-4:], count - 1, known)
            groups[-1] = known
        planes = _alternated(terms, values, groups, count)
        yield planes


def _alternated(terms: Array, values: Array, groups: Array, count: int) -> Array:
    """Fit a plane to each group and give each run to its lowest plane, in turns, for every row of `groups` at once."""
    size = len(terms)
    products, moments = (terms[:, None] * terms).reshape(size * size, -1).T, (terms * values).T
    best, least = np.zeros((count, size)), np.inf
    for _ in range(_ROUNDS):
        own = (groups[:, None, :] == np.arange(count)[:, None]).reshape(-1, len(values)).astype(float)
        grams = (own @ products).reshape(-1, size, size) + _RIDGE * np.eye(size)
        planes = np.linalg.solve(grams, (own @ moments)[..., None])[..., 0]
        empty = ~own.any(axis=1)
        heights = np.where(empty[:, None], np.inf, planes @ terms).reshape(len(groups), count, -1)
        errors = np.square(heights.min(axis=1) - values).sum(axis=1)
        if errors.min() < least:
            rows = slice(int(errors.argmin()) * count, (int(errors.argmin()) + 1) * count)
            best, least = planes[rows][~empty[rows]], errors.min()
        regrouped = heights.argmin(axis=1)
        groups = regrouped[(regrouped != groups).any(axis=1)]
        if not len(groups):
            break
    return best
