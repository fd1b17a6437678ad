"""The points of one run as a single sample, weighted by the balance heuristic (after Veach and Guibas, 1995)."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from varimech.numerics import gaussian
from varimech.numerics.tails.proposals import Gaussian, log_coverage
from varimech.values import Array, Interval

Mask: TypeAlias = NDArray[np.bool_]

#: Points drawn at this many times the inputs' spread, or more, are wide.
WIDE = 2.0
#: Fewer equally weighted points than this give neither a sum nor its error.
RESOLVED = 15
#: Moments leave out values that are rarer than this. Else any quotient of normal inputs would have none, for its pole.
RAREST = 1e-7


class Draw(NamedTuple):
    """Evaluated points, in replicates that each hold the `parts` in turn. Points that a search chose have no parts."""

    u: Array
    values: Array
    parts: Sequence[tuple[Gaussian, int]] = ()
    #: What each point counts for; less than 1 where points are near copies of each other.
    share: float = 1.0

    @property
    def spreads(self) -> Array:
        """For each point, the spread of its law if that is centred on the origin, and otherwise 0."""
        spreads = [0.0 if law.axes is not None or law.mean.any() else law.spread for law, _ in self.parts]
        once = np.repeat(spreads, [count for _, count in self.parts]) if spreads else np.zeros(1)
        return np.tile(once, math.ceil(self.u.shape[1] / len(once)))[: self.u.shape[1]]


@attrs.frozen(slots=False, eq=False)
class Record:
    """Several draws side by side."""

    u: Array
    values: Array
    spreads: Array
    shares: Array  # 0 for a point that was not drawn at random
    laws: dict[Gaussian, float]
    #: The laws and the masses of the first points, from when there were no others.
    earlier: tuple[dict[Gaussian, float], Array] | None = None

    @classmethod
    def of(cls, draws: Sequence[Draw], earlier: Record | None = None) -> Record:
        """`earlier` is a record of the first of the draws; what it has worked out is not worked out again."""
        counts: dict[Gaussian, float] = {}
        for draw in draws:
            points = sum(count for _, count in draw.parts)
            for law, count in draw.parts:
                counts[law] = counts.get(law, 0) + draw.share * count * draw.u.shape[1] / points
        return cls(
            np.hstack([draw.u for draw in draws]),
            np.hstack([draw.values for draw in draws]),
            np.concatenate([draw.spreads for draw in draws]),
            np.concatenate([np.full(draw.u.shape[1], draw.share if draw.parts else 0.0) for draw in draws]),
            counts,
            None if earlier is None else earlier.worked_out(),
        )

    def worked_out(self) -> tuple[dict[Gaussian, float], Array] | None:
        return (self.laws, self.masses) if "masses" in vars(self) else self.earlier

    @functools.cached_property
    def masses(self) -> Array:
        """The probability that one independent point stands for, at each point."""
        laws, known = self.earlier or ({}, np.empty(0))
        added = [(law, count - laws.get(law, 0)) for law, count in self.laws.items() if count > laws.get(law, 0)]
        if added and known.size:
            with np.errstate(divide="ignore", over="ignore"):
                known = 1 / (1 / known + np.exp(log_coverage(added, self.u[:, : len(known)])))
        return np.append(known, np.exp(-log_coverage(list(self.laws.items()), self.u[:, len(known) :])))

    @functools.cached_property
    def weights(self) -> Array:
        return self.masses * self.shares

    def mean(self, terms: Array) -> tuple[float, float]:
        """The expectation of a quantity that has these values at the points, and its standard error."""
        return float((self.weights * terms).sum()), math.sqrt((self.shares * np.square(self.masses * terms)).sum())

    def exceeded(self, sizes: Array, probability: float) -> float:
        """The greatest of the positive `sizes` that is reached with this probability, or else 0."""
        order = np.flatnonzero(sizes)
        order = order[np.argsort(-sizes[order])]
        rank = np.searchsorted(np.cumsum(self.weights[order]), probability)
        return float(sizes[order[rank]]) if rank < len(order) else 0.0

    def extrapolated(self, terms: Array) -> float:
        """About how much the points with positive `terms` could add to a mean, if their weights say nothing.

        Among many inputs the weight of a wide point is mostly chance. But the share of such points in a region gives
        its reliability index over their spread, for any number of inputs (asymptotic sampling, after Bucher, 2009).
        A point that was not drawn could stand for as much as a drawn one in its place.
        """
        most = float((self.masses * terms)[(self.shares == 0) & (self.masses > RAREST)].max(initial=0))
        for spread in np.unique(self.spreads[(terms > 0) & (self.spreads >= WIDE)]):
            drawn = terms[self.spreads == spread]
            largest = np.sort(drawn[drawn > 0])[::-1]
            counts = np.arange(1, len(largest) + 1)
            tails = gaussian.cdf(spread * gaussian.ppf(np.minimum((counts + np.sqrt(counts - 1)) / len(drawn), 0.5)))
            most = max(most, float((tails * largest)[tails > RAREST].max(initial=0)))
        return most

    def quantile(self, row: int, level: float) -> tuple[float, Interval] | None:
        """An outer quantile of one row's finite values with its interval, if enough points lie beyond it."""
        values = self.values[row]
        order = np.flatnonzero(np.isfinite(values) & (self.shares > 0))
        order = order[np.argsort(values[order] if level < 0.5 else -values[order])]
        tail = min(level, 1 - level) * (1 - self.mean(~np.isfinite(values) * 1.0)[0])
        beyond = np.cumsum(self.weights[order])
        error = gaussian.Z95 * np.sqrt(np.cumsum((self.weights * self.masses)[order]))
        reached = np.array([beyond + error, beyond, beyond - error]) >= tail
        outer, middle, inner = reached.argmax(axis=1)
        if not reached[2].any() or not outer or error[middle] > gaussian.Z95 * beyond[middle] / math.sqrt(RESOLVED):
            return None
        low, high = sorted(values[order[[outer - 1, inner]]].tolist())
        return float(values[order[middle]]), (low, high)
