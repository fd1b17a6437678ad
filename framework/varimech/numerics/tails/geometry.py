"""Probabilities beyond a paraboloid (after Tvedt, 1990) and a union of half-spaces (after Genz, 1992)."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from varimech.numerics import gaussian, points
from varimech.values import Array

_POINTS = 2**12  # of Genz's integrals, which then err far less than planes do as models of a limit


def beyond_paraboloid(index: float, curvatures: Array) -> float:
    """P(Z > index + Σ curvature·V²/2) for independent standard normal Z and V.

    The moment generating function is inverted along a line through its saddle point (Tvedt, 1990). Unlike Breitung's
    asymptote this is exact for any index and has no pole.
    """
    if index + float(curvatures.sum()) / 2 < 0:
        return 1 - beyond_paraboloid(-index, -curvatures)
    pole = -1 / float(curvatures.min()) if curvatures.size and curvatures.min() < 0 else math.inf
    low, high = 0.0, min(pole, abs(index) + float(np.abs(curvatures).sum()) + 2)
    for _ in range(50):
        saddle = (low + high) / 2
        rising = saddle - index - 1 / saddle - float((curvatures / (1 + curvatures * saddle)).sum()) / 2 > 0
        low, high = (low, saddle) if rising else (saddle, high)
    # The trapezoid rule converges as exp(-2π·distance to the nearest singularity / step); sinh stretches the far end.
    width = min(saddle, pole - saddle, 1.0)
    stretched, step = np.linspace(0, math.asinh(10 / width), 1000, retstep=True)
    s = saddle + 1j * width * np.sinh(stretched)
    exponent = s**2 / 2 - index * s - np.log(1 + np.outer(curvatures, s)).sum(axis=0) / 2 - np.log(s)
    values = np.exp(exponent - exponent[0].real).real * width * np.cosh(stretched)
    integral = float(values.sum() - values[0] / 2) * float(step) / math.pi
    return min(1.0, max(0.0, integral * math.exp(float(exponent[0].real))))


def beyond_any(planes: Sequence[tuple[Array, float]]) -> float:
    """The probability of a union of half-spaces, each given by its unit normal and its own probability."""
    planes = [plane for plane in planes if plane[1] > 1e-300]
    shares = np.array([share for _, share in planes])
    if len(planes) < 2 or shares.max() == 1:
        return float(shares.max(initial=0))
    normals = np.array([normal for normal, _ in planes])
    return union_probability(-gaussian.ppf(shares), normals @ normals.T)


def tangent_basis(direction: Array, rng: np.random.Generator) -> Array:
    """Random orthonormal columns at right angles to `direction`, which no symmetry of a model can hide from."""
    size = len(direction)
    basis: Array = np.linalg.qr(np.column_stack([direction, rng.standard_normal((size, size - 1))]))[0][:, 1:]
    return basis


def far_apart(first: float, second: float, factor: float = 1.2) -> bool:
    """Whether two probabilities, or their complements, differ by more than `factor`."""
    if first > 0.5:
        first, second = 1 - first, 1 - second
    return max(first, second) > max(factor * min(first, second), gaussian.tail(8))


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
