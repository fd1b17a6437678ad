"""Sobol indices, with intervals, from the values of one output at paired points."""

from __future__ import annotations

import attrs
import numpy as np

from varimech.values import Array

REPLICATES = 16
_STUDENT = 2.1314495455597  # the 97.5 % point of Student's law with REPLICATES − 1 degrees of freedom


@attrs.frozen(eq=False)
class Estimate:
    """One kind of index for each input, and the ends of its 95 % interval."""

    value: Array
    lower: Array
    upper: Array

    @property
    def half_width(self) -> float:
        return float((self.upper - self.lower).max(initial=0.0)) / 2


@attrs.define(eq=False)
class SobolSums:
    """Running sums for each independent replicate, about a centre near the mean so that nothing cancels.

    With base points A and B, and a hybrid of A that takes one input from B, the first-order index is Saltelli's
    (2010) mean of f(B) · (f(hybrid) − f(A)), and the total index Jansen's (1999) mean of (f(hybrid) − f(A))² / 2.
    """

    inputs: int
    centre: float
    scale: float
    rows: Array = attrs.field(init=False, factory=lambda: np.zeros((REPLICATES, 1)))
    powers: Array = attrs.field(init=False, factory=lambda: np.zeros((REPLICATES, 4)))
    first: Array = attrs.field(init=False)
    total: Array = attrs.field(init=False)
    changes: Array = attrs.field(init=False)

    def __attrs_post_init__(self) -> None:
        self.first, self.total, self.changes = np.zeros((3, REPLICATES, self.inputs))

    def add(self, replicate: int, a: Array, b: Array, for_first: Array, for_total: Array) -> None:
        """Take in f(A) and f(B), of shape (n,), and f at the hybrids for each kind of index, of shape (inputs, n)."""
        both = (np.stack([a, b]) - self.centre) / self.scale
        self.rows[replicate] += len(a)
        self.powers[replicate] += [(both**order).sum() / 2 for order in (1, 2, 3, 4)]
        changes = (for_first - a) / self.scale
        self.changes[replicate] += changes.sum(axis=1)
        self.first[replicate] += np.einsum("in,n->i", changes, both[1])
        self.total[replicate] += np.square((for_total - a) / self.scale).sum(axis=1) / 2

    @property
    def carriers(self) -> float:
        """About how many of the base points carry the variance; few do for a rare event or a long tail."""
        mean, second, third, fourth = self.powers.sum(axis=0) / self.rows.sum()
        fourth += mean * (mean * (6 * second - 3 * mean**2) - 4 * third)
        return float(2 * self.rows.sum() * (second - mean**2) ** 2 / fourth) if fourth > 0 else 0.0

    def estimates(self) -> tuple[Estimate, Estimate]:
        """The first-order and the total indices, with intervals by the jackknife over replicates."""
        mean = self.powers[:, 0].sum() / self.rows.sum()
        return self._estimate(self.first - mean * self.changes), self._estimate(self.total)

    def _estimate(self, sums: Array) -> Estimate:
        def means(each: Array) -> Array:
            """Over all replicates, then over all but each one."""
            kept = np.vstack([np.ones(REPLICATES), 1 - np.eye(REPLICATES)])
            return kept @ each / (kept @ self.rows)

        powers = means(self.powers)
        variance = powers[:, 1:2] - np.square(powers[:, :1])
        if not (variance > 1e-9 * abs(variance[0])).all():
            value = means(sums)[0] / max(float(variance[0, 0]), 1e-300)
            return Estimate(np.clip(value, 0, 1), np.zeros(self.inputs), np.ones(self.inputs))
        ratios = means(sums) / variance
        value = np.clip(ratios[0], 0, 1)
        half = _STUDENT * np.sqrt((REPLICATES - 1) * ratios[1:].var(axis=0))
        return Estimate(value, np.maximum(value - half, 0), np.minimum(value + half, 1))
