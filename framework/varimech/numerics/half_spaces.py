"""The probability that any of several jointly normal margins is negative."""

from __future__ import annotations

import numpy as np

from varimech.numerics import gaussian, points
from varimech.values import Array

_POINTS = 2**12


def union_probability(indices: Array, correlation: Array) -> float:
    """P(Zᵢ > indices[i] for some i), for standard normal Z with this correlation.

    The union is split into disjoint parts, "i fails and no likelier one does", and each is integrated by Genz's
    separation of variables. The relative error stays small however rare the failures are.
    """
    order = np.argsort(indices)
    tails = [gaussian.tail(index) for index in indices[order]]
    total = tails[0]
    for place in range(1, len(order)):
        if total >= 1 or tails[place] <= 1e-9 * total:
            break
        chosen = [order[place], *order[:place]]
        total += tails[place] * _others_hold(indices[chosen], correlation[np.ix_(chosen, chosen)], tails[place])
    return min(total, 1.0)


def _others_hold(indices: Array, correlation: Array, tail: float) -> float:
    """The probability that no other margin fails, given that the first does."""
    count = len(indices)
    factor = np.zeros((count, count))
    for i in range(count):  # Cholesky's factor, with a zero column wherever the matrix is singular
        pivot = correlation[i, i] - factor[i, :i] @ factor[i, :i]
        if pivot > 1e-12:
            factor[i:, i] = (correlation[i:, i] - factor[i:, :i] @ factor[i, :i]) / np.sqrt(pivot)
    uniform = points.sobol(count, _POINTS, points.generator(0))
    z = np.zeros((count, _POINTS))
    z[0] = -gaussian.ppf(np.maximum(uniform[0] * tail, 1e-320))
    weight = np.ones(_POINTS)
    for i in range(1, count):
        room = indices[i] - factor[i, :i] @ z[:i]
        holds = gaussian.cdf(room / factor[i, i]) if factor[i, i] else (room >= 0).astype(float)
        weight *= holds
        z[i] = gaussian.ppf(np.maximum(uniform[i] * holds, 1e-300))
    return float(weight.mean())
