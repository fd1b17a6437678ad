"""The planes that fence some runs off from the others, when all that is known of a run is its side.

Each wall is a Bayes point machine, fitted by expectation propagation (Minka, 2001): a normal law for its coefficients
given that every inner run lies before it and its own outer runs behind it. Points are columns with a leading 1.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from varimech.numerics import gaussian
from varimech.values import Array

_MOST = 6  # walls; runs that need more are scattered, and fence nothing
_OFFSET = 9.0  # the prior variance of a wall's offset, in those of its slopes
_SWEEPS, _DAMPING = 40, 0.5
_ORDERS = 4  # greedy groupings that are tried, each from another first run

Group = list[int]


class Wall(NamedTuple):
    """The law of the coefficients, and for each of its outer runs by how many stds the other runs put it behind."""

    mean: Array
    covariance: Array
    depths: Array

    def scores(self, points: Array) -> Array:
        """By how many stds each point lies before the wall."""
        variance = np.einsum("in,in->n", points, self.covariance @ points)
        return np.asarray(self.mean @ points / np.sqrt(np.maximum(variance, 1e-300)))


def fence(inner: Array, outer: Array) -> list[Wall] | None:
    """Few walls with every `inner` run before all, and every `outer` run behind one; `None` if there are no such."""
    firsts = dict.fromkeys(np.linspace(0, outer.shape[1] - 1, _ORDERS).astype(int).tolist())
    found = []
    for first in firsts:
        if (grouping := _grouped(inner, outer, first)) is None:
            return None
        found.append(grouping)
        if len(grouping[0]) == 1:
            break
    groups = min(found, key=lambda each: (len(each[0]), each[1]))[0]
    if len(groups) > _MOST:
        return None
    walls = [_propagated(inner, outer[:, group]) for group in groups]
    # A run that a greedy group took only by straining goes to a wall that has it behind with more ease.
    for _ in range(3 if len(walls) > 1 else 0):
        depths = np.array([-wall.scores(outer) for wall in walls])
        for row, group, wall in zip(depths, groups, walls, strict=True):
            row[group] = wall.depths
        regrouped = [np.flatnonzero(depths.argmax(axis=0) == at).tolist() for at in range(len(walls))]
        regrouped = [group for group in regrouped if group]
        if regrouped == groups or any(_widest(inner, outer[:, group]) is None for group in regrouped):
            break
        groups, walls = regrouped, [_propagated(inner, outer[:, group]) for group in regrouped]
    return walls


def _grouped(inner: Array, outer: Array, first: int) -> tuple[list[Group], float] | None:
    """Groups of outer runs that one plane each cuts off, and how tightly; `None` if one lies amid the inner runs."""
    groups: list[Group] = []
    tightness, left = 0.0, np.ones(outer.shape[1], dtype=bool)
    while left.any() and len(groups) <= _MOST:
        own: NDArray[np.bool_] = np.arange(len(left)) == (first if left[first] else left.argmax())
        if (plane := _widest(inner, outer[:, own])) is None:
            return None
        untried = left & ~own
        while untried.any():
            heights = np.where(untried, plane @ outer, np.inf)
            joining = heights <= max(heights.min(), -1)
            untried &= ~joining
            wider = plane if heights.min() <= -1 else _widest(inner, outer[:, own | joining])
            if wider is not None:
                own, plane = own | joining, wider
        groups.append(np.flatnonzero(own).tolist())
        tightness, left = tightness + math.log(float(plane @ plane)), left & ~own
    return groups, tightness


def _widest(inner: Array, outer: Array) -> Array | None:
    """The shortest w with w·inner ≥ 1 and w·outer ≤ −1, by Lawson and Hanson's least-distance programming."""
    from scipy.optimize import nnls

    rows = np.vstack([np.hstack([inner, -outer]), np.ones(inner.shape[1] + outer.shape[1])])
    target = np.eye(len(rows))[-1]
    try:
        residual = rows @ nnls(rows, target)[0] - target
    except RuntimeError:
        return None
    return None if residual[-1] > -1e-10 else np.asarray(-residual[:-1] / residual[-1])


def _propagated(inner: Array, outer: Array) -> Wall:
    signed = np.hstack([inner, -outer])
    prior = np.concatenate([[_OFFSET], np.ones(len(signed) - 1)])
    precisions, shifts = np.zeros((2, signed.shape[1]))
    for sweep in range(_SWEEPS):
        covariance = np.linalg.inv(np.diag(1 / prior) + (signed * precisions) @ signed.T)
        mean = covariance @ (signed @ shifts)
        variance = np.maximum(np.einsum("in,in->n", signed, covariance @ signed), 1e-300)
        # Each run's height by all the others, then that law cut off at 0, and the normal factor that does the same.
        without = np.maximum(1 / variance - precisions, 1e-6 / variance)
        centre = (mean @ signed / variance - shifts) / without
        depths = np.maximum(centre * np.sqrt(without), -8)
        hazard = np.exp(-np.square(depths) / 2 - gaussian.log_cdf(depths)) / math.sqrt(2 * math.pi)
        cut = without / np.maximum(1 - hazard * (hazard + depths), 1e-3)
        precisions += _DAMPING * (cut - without - precisions)
        shifts += _DAMPING * ((cut * (depths + hazard) - without * depths) / np.sqrt(without) - shifts)
        if sweep >= _SWEEPS // 4:
            # A solver mostly fails for the sake of an input or two, so the slopes' priors follow what is found.
            sizes = (np.square(mean) + covariance.diagonal())[1:]
            prior[1:] = 0.1 + 0.9 * sizes / sizes.mean()
    return Wall(mean, covariance, depths[inner.shape[1] :])
