"""The mean, the std and the failure probability at every point of the curves, from two samples of whole units.

The first is plain. It gives the moments and, by regression, each limit's likeliest way to fail at each point. The
second is drawn around those ways and weighted back: defensive mixture importance sampling, after Hesterberg (1995).
Only sums are kept, so memory does not grow with the samples.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from varimech.engine.evaluator import Evaluator
from varimech.engine.problem import Batch
from varimech.numerics import gaussian
from varimech.numerics.points import generator, normal_blocks
from varimech.study.curves.problem import CurveProblem, Row
from varimech.study.curves.profile import Profile
from varimech.study.curves.runs import Runs
from varimech.values import Array

#: The plain sample has about this many values in all, within these numbers of units. The least gives each std to
#: about 0.2 %.
_VALUES, _LEAST, _MOST = 2**21, 2**12, 2**15
#: The units for a model that takes them one at a time.
_FEW = 256
#: The units for a model whose every run counts. They sketch the band, and are too few to count failures at each point.
_SKETCH = 32
#: So many failures in the plain sample are a closer count than the weighted sample would give.
_ENOUGH = 400
#: Of the weighted sample's 32 parts, these follow the inputs' own law and one twice as wide; the rest head for limits.
_PARTS, _PLAIN, _WIDE = 32, 4, 4
#: Every other part stops at this share of the way to its limit, as a curved limit may be nearer than its plane.
_SHORT = 0.8
#: No part is centred further out, in stds: the probability there is 1e-19.
_FARTHEST = 9.0


def sample_band(runs: Runs, share: float) -> tuple[dict[str, Profile], int]:
    """The profile of each curve and the number of units sampled, for at most `share` of the budget."""
    rows: dict[str, Row] = {}
    for name in runs.curves:
        rows |= runs.problem.points(name)
    with runs.evaluator(rows, share) as evaluator:
        problem = evaluator.problem
        assert isinstance(problem, CurveProblem)
        starts = np.cumsum([0, *(len(axis.at) for axis in runs.curves.values())]).tolist()
        curves = [_Curve(problem, name, slice(*starts[at : at + 2])) for at, name in enumerate(runs.curves)]
        costly = problem.response.costly or runs.strategy.name == "kriging"
        limited = [each for each in curves if each.sides and not costly]
        wanted = np.clip(_VALUES / len(rows), _LEAST, _MOST) if problem.response.vectorized else _FEW
        wanted = _SKETCH if costly else wanted
        size = 2 ** int(math.log2(max(min(wanted, evaluator.remaining / (3 if limited else 1)), 2)))
        for u in _blocks(evaluator, size, runs.strategy.seed, 0):
            batch = evaluator.sample(u)
            for curve in curves:
                curve.add_plain(u, batch)
        rare = [each for each in limited if each.counts.min() < _ENOUGH]
        if rare and size >= _PARTS:
            centres, widths = _mixture(rare)
            for part, u in enumerate(_blocks(evaluator, 2 * size, runs.strategy.seed, 1)):
                # Consecutive Sobol points are balanced, so each part gets a run of them.
                owner = (part * u.shape[1] + np.arange(u.shape[1])) * _PARTS // (2 * size)
                u = centres[owner].T + widths[owner] * u
                batch, weights = evaluator.sample(u), _weights(u, centres, widths) / (2 * size)
                for curve in rare:
                    curve.add_weighted(batch, weights)
        return {curve.name: curve.profile() for curve in curves}, evaluator.evaluations


def _blocks(evaluator: Evaluator, size: int, seed: int, stream: int) -> Iterator[Array]:
    evaluator.need(size)
    problem = evaluator.problem
    return normal_blocks("sobol", problem.dimension, size, min(problem.block, size), generator(seed, 16, stream))


class _Curve:
    """The sums for one curve, each with a row for each point."""

    def __init__(self, problem: CurveProblem, name: str, rows: slice) -> None:
        self.problem, self.name, self.rows = problem.whole, name, rows
        self.sides = [side for side in self.problem.sides if side.output == name]
        points = rows.stop - rows.start
        self.size = self.undefined = 0
        self.origin: Array | None = None
        self.defined, self.first, self.second, self.counts = np.zeros((4, points))
        self.slopes = np.zeros((points, problem.dimension))
        self.limit_slopes = np.zeros((len(self.sides), problem.dimension))
        self.weighted: Any = None

    def add_plain(self, u: Array, batch: Batch) -> None:
        values = batch.outputs[self.rows]
        finite = np.isfinite(values)
        if self.origin is None:  # Sums about a value near the mean lose no digits.
            self.origin = np.where(finite, values, 0).sum(axis=1) / np.maximum(finite.sum(axis=1), 1)
        deviations = np.where(finite, values - self.origin[:, None], 0)
        self.size += u.shape[1]
        self.undefined += int((~finite).any(axis=0).sum())
        self.defined += finite.sum(axis=1)
        self.first += deviations.sum(axis=1)
        # einsum rather than BLAS, whose sums depend on how many threads it has.
        self.second += np.einsum("ij,ij->i", deviations, deviations)
        if self.sides:
            self.counts += self._fails(batch).sum(axis=1)
            self.slopes += np.einsum("ij,kj->ik", deviations, u)
            for slopes, side in zip(self.limit_slopes, self.sides, strict=True):
                slopes += 0 if side.limit_row is None else (u * (batch.x[side.limit_row] - side.limit)).sum(axis=1)

    def add_weighted(self, batch: Batch, weights: Array) -> None:
        self.weighted = (0 if self.weighted is None else self.weighted) + (self._fails(batch) * weights).sum(axis=1)

    def _fails(self, batch: Batch) -> Any:
        values = batch.outputs[self.rows]
        safe = np.isfinite(values)
        for side in self.sides:
            limit = side.limit if side.limit_row is None else batch.x[side.limit_row]
            safe &= values >= limit if side.sign > 0 else values <= limit
        return ~safe

    def ways_to_fail(self) -> Array:
        """For each limit and point that has one, the nearest failure if the margin were linear."""
        ways = []
        with np.errstate(all="ignore"):
            for side, limit_slopes in zip(self.sides, self.limit_slopes, strict=True):
                slopes = side.sign * (self.slopes - limit_slopes) / self.size
                steepness = np.sqrt((slopes**2).sum(axis=1))
                index = (side.sign * (self.profile().mean - side.limit) / steepness).clip(0, _FARTHEST)
                ways.append(-slopes * (index / steepness)[:, None])
        found = np.concatenate(ways)
        return np.asarray(found[np.isfinite(found).all(axis=1)])

    def profile(self) -> Profile:
        assert self.origin is not None
        with np.errstate(all="ignore"):
            shift = self.first / self.defined
            mean, std = self.origin + shift, np.sqrt(np.maximum(self.second / self.defined - shift**2, 0))
        std[std <= 4 * np.finfo(float).eps * np.abs(mean)] = 0  # nothing but rounding
        blank, failure = np.full(len(mean), np.nan), self.counts / self.size
        if self.weighted is not None:
            failure = np.where(self.counts < _ENOUGH, np.minimum(self.weighted, 1), failure)
        return Profile(
            self.problem,
            self.name,
            mean,
            std,
            failure if self.sides and self.size > _SKETCH else blank,
            blank,
            blank,
            self.undefined / self.size,
        )


def _mixture(curves: list[_Curve]) -> tuple[Array, Array]:
    """The centre and the std of each of the equal parts."""
    centres, widths = np.zeros((_PARTS, curves[0].problem.dimension)), np.ones(_PARTS)
    widths[_PLAIN : _PLAIN + _WIDE] = 2.0
    ways, claims = [], []
    for curve in curves:
        ways.append(curve.ways_to_fail())
        # The root of the probability leaves the safer points some samples too. Each curve gets an equal share.
        claim = np.sqrt(gaussian.cdf(-np.sqrt((ways[-1] ** 2).sum(axis=1))))
        claims.append(claim / (claim.sum() or 1))
    if len(ends := np.cumsum(np.concatenate(claims))):
        count = _PARTS - _PLAIN - _WIDE
        chosen = np.searchsorted(ends, (np.arange(count) + 0.5) / count * ends[-1])
        centres[-count:] = np.concatenate(ways)[chosen] * np.resize([1.0, _SHORT], count)[:, None]
    return centres, widths


def _weights(u: Array, centres: Array, widths: Array) -> Array:
    """The inputs' own density over the mixture's."""
    own = (u * u).sum(axis=0)
    squares = own - 2 * np.einsum("kd,dn->kn", centres, u) + (centres**2).sum(axis=1)[:, None]
    logs = (own - squares / widths[:, None] ** 2) / 2 - len(u) * np.log(widths)[:, None]
    return np.asarray(len(widths) * np.exp(-np.logaddexp.reduce(logs, axis=0)))
