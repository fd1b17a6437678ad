"""The law of a sum of independent sizes, by convolution.

The normal laws add up in closed form. Each other law is cut into cells of one width, and the cells' probabilities are
convolved directly: unlike a Fourier transform, that keeps the digits of a far tail. The lattice is then given the
exact mean and variance.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

import varimech as vm

#: Cells in one std of the sum. The error of a tail is then about 1e-4 of it, except just inside the end of the range.
_CELLS = 600
#: A law with no bounds is cut this many normal stds out, and cells less likely than this are dropped.
_REACH, _NEGLIGIBLE = 10.0, 1e-30
#: A long-tailed law is given wider cells rather than more than this many.
_MOST_CELLS = 100_000


class Sum:
    """Σ slope × size."""

    def __init__(self, laws: Sequence[vm.RandomInput], slopes: Sequence[float]) -> None:
        terms = list(zip(laws, slopes, strict=True))
        self.mean = math.fsum(slope * law.mean for law, slope in terms)
        self.std = math.hypot(*(slope * law.std for law, slope in terms))
        ends = [sorted(slope * end for end in law.support) for law, slope in terms if slope]
        self._support = [sum(each[side] for each in ends) for side in (0, 1)]
        others = [(law, slope) for law, slope in terms if law.kind != "normal" and slope * law.std]
        self.is_normal = not others
        self._at, self._weights, self._blur = np.array([self.mean]), np.ones(1), self.std
        if others:
            self._convolve(others, math.hypot(*(slope * law.std for law, slope in terms if law.kind == "normal")))

    def _convolve(self, others: Sequence[tuple[vm.RandomInput, float]], normal: float) -> None:
        ranges = [law.from_normal(np.array([-_REACH, _REACH])) for law, _ in others]
        widest = max(abs(slope) * (high - low) for (_, slope), (low, high) in zip(others, ranges, strict=True))
        step = max(self.std / _CELLS, widest / _MOST_CELLS)
        weights = np.ones(1)
        for (law, slope), (low, high) in zip(others, ranges, strict=True):
            width = step / abs(slope)
            count = max(math.ceil((high - low) / width), 2)
            with np.errstate(all="ignore"):
                u = law.to_normal(np.clip((low + high) / 2 + width * (np.arange(count + 1) - count / 2), low, high))
            cells = np.where(u[1:] > 0, -np.diff(ndtr(-u)), np.diff(ndtr(u)))
            weights = np.convolve(weights, cells if slope > 0 else cells[::-1])
            kept = np.flatnonzero(weights > _NEGLIGIBLE)
            weights = weights[kept[0] : kept[-1] + 1]
        weights /= weights.sum()
        at = np.arange(len(weights)) - (weights * np.arange(len(weights))).sum()
        # The normal part smooths the lattice; without one, a little of the variance is taken to do so.
        self._blur = max(normal, 0.7 * step)
        stretch = math.sqrt(max(self.std**2 - self._blur**2, 0) / (weights * at**2).sum())
        self._at, self._weights = self.mean + stretch * at, weights

    def beyond(self, limit: float, side: int) -> float:
        """The probability of a value below `limit` if `side` is -1, or above it if 1."""
        rounding = 1e-12 * max(abs(limit), self.std)
        if side * (self._support[side > 0] - limit) <= rounding:
            return 0.0
        if not self.std:
            return float(side * (self.mean - limit) > 1e-9 * max(abs(limit), 1))
        return min(float((self._weights * ndtr(side * (self._at - limit) / self._blur)).sum()), 1.0)

    def density(self, edges: vm.Array) -> vm.Array:
        """The mean density between each two of `edges`."""
        return np.asarray(np.diff([self.beyond(edge, -1) for edge in edges.tolist()]) / np.diff(edges))
