"""Orthonormal polynomials by their three-term recurrence and Stieltjes' procedure (after Gautschi, 1982)."""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import numpy as np

from varimech.values import Array

MAX_DEGREE = 30


@attrs.frozen(eq=False)
class Recurrence:
    """`scale[k] · p[k+1](z) = (z − shift[k]) · p[k](z) − scale[k−1] · p[k−1](z)`, from `p[0] = 1`."""

    shift: Array
    scale: Array
    depth: int = MAX_DEGREE
    """The degree up to which the polynomials are orthonormal; rounding spoils those of a heavy tail early."""

    def gauss(self, points: int) -> tuple[Array, Array]:
        """The nodes and weights of the Gauss rule of the same law."""
        beside = self.scale[: points - 1]
        nodes = np.linalg.eigvalsh(np.diag(self.shift[:points]) + np.diag(beside, -1)).astype(np.float64)
        # The Christoffel function keeps the digits of far nodes' tiny weights; eigenvectors lose them.
        return nodes, 1 / np.square(tabulate([self], nodes[None], points - 1)).sum(axis=0)


_ORDERS = np.arange(1.0, MAX_DEGREE + 2)
HERMITE = Recurrence(np.zeros_like(_ORDERS), np.sqrt(_ORDERS))
LEGENDRE = Recurrence(np.zeros_like(_ORDERS), _ORDERS * np.sqrt(3 / (4 * _ORDERS**2 - 1)))


def stieltjes(nodes: Array, weights: Array) -> Recurrence:
    """The recurrence of the law that puts `weights` at `nodes`."""
    shift, scale = np.zeros_like(_ORDERS), np.ones_like(_ORDERS)
    root = np.sqrt(weights / weights.sum())
    earlier, current = np.zeros_like(nodes), root
    for order in range(len(_ORDERS)):
        shift[order] = (nodes * current) @ current
        following = (nodes - shift[order]) * current - scale[order - 1] * earlier
        scale[order] = max(float(np.linalg.norm(following)), 1e-8)
        earlier, current = current, following / scale[order]
    with np.errstate(all="ignore"):
        table = tabulate([Recurrence(shift, scale)], nodes[None], MAX_DEGREE) * root
        sound = (np.abs(np.tril(table @ table.T) - np.eye(len(table))) < 1e-7).all(axis=1)
    return Recurrence(shift, scale, MAX_DEGREE if sound.all() else int(sound.argmin()) - 1)


def tabulate(recurrences: Sequence[Recurrence], z: Array, degree: int) -> Array:
    """Every variable's polynomials at the points `z`, of shape (variables, points).

    Row 0 is the constant; row `1 + (k − 1) · variables + j` is variable j's polynomial of degree k.
    """
    count, points = z.shape
    table = np.empty((1 + degree * count, points))
    table[0] = 1
    if degree and count:
        shift = np.array([each.shift[:degree] for each in recurrences]).T[:, :, None]
        scale = np.array([each.scale[:degree] for each in recurrences]).T[:, :, None]
        levels = table[1:].reshape(degree, count, points)
        for order, level in enumerate(levels):
            np.subtract(z, shift[order], out=level)
            if order:
                level *= levels[order - 1]
                level -= scale[order - 1] * (levels[order - 2] if order > 1 else 1)
            level *= 1 / scale[order]
    return table
