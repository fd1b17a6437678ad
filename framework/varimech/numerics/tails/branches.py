"""Rare branches of a response: outliers from a trimmed least-squares plane, and what they add to the moments.

A sample of the inputs' own law can miss a jump or a steep kink that still carries much of the variance. Points drawn
elsewhere show it, and their weights say how much it carries. The plane, whose moments are exact, serves as a control
variate.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import attrs
import numpy as np

from varimech.numerics.gaussian import Z95
from varimech.numerics.tails.record import RAREST, RESOLVED, Mask, Record
from varimech.values import Array, Interval

HUGE = 1e70  # larger values count as this, so that their fourth powers stay finite
_TRIMMED = 0.1  # of the points; a commoner branch is no outlier, and any sample sees it
_STDS = 2.0  # a smaller jump that a sample misses moves neither moment by a twentieth of the std
_RESIDUALS = 5.0  # times the bulk's largest residual; a parabola gets that far at 3.3 stds
_SEEN = 10  # so many values nearly as far out are enough for a sample's own interval to allow for them
_NEARLY = 0.7  # half the square
_MOST_BRANCHES = 4  # that are told apart by their direction
_TOWARDS = 0.6  # of the way to the middle of a branch, whose near edge lies about 0.9 of the way
_MOST_SLOPES = 100  # with more inputs the plane costs more than the run, and a constant stands in


class Plane(NamedTuple):
    """The bulk of a response, with the bulk's std and its largest residual."""

    centre: float
    slopes: Array
    scale: float
    residual: float

    @classmethod
    def through(cls, u: Array, values: Array) -> Plane:
        """Least trimmed squares by concentration steps (after Rousseeuw and Van Driessen, 2006)."""
        used = len(u) if len(u) <= min(len(values) // 3, _MOST_SLOPES) else 0
        design, middle = np.vstack([np.ones(len(values)), u[:used]]), float(np.median(values))
        misses = np.abs(deviations := values - middle)
        for _ in range(3):
            kept = np.argsort(misses, kind="stable")[: math.ceil((1 - _TRIMMED) * len(values))]
            fitted = np.linalg.lstsq(design[:, kept] @ design[:, kept].T, design[:, kept] @ deviations[kept])[0]
            misses = np.abs(deviations - fitted @ design)
        slopes = np.append(fitted[1:], np.zeros(len(u) - used))
        residual = float(misses[kept].max()) + 1e-12 * abs(middle)
        return cls(middle + float(fitted[0]), slopes, float(deviations[kept].std()), residual)

    def residuals(self, u: Array, values: Array) -> Array:
        """0 where a value is undefined."""
        return np.where(np.isfinite(values), np.clip(values, -HUGE, HUGE) - self.centre - self.slopes @ u, 0)

    def threshold(self, spreads: Array | float = 1.0) -> Array:
        """The residual of an outlier among points of these spreads; curvature alone grows with their square."""
        return np.maximum(_STDS * self.scale, _RESIDUALS * self.residual * np.square(spreads))


@attrs.frozen
class Branch:
    """What the outliers add that a given sample may lack."""

    probability: float = 0.0
    shift: float = 0.0  # of the mean, either way
    variance: float = 0.0
    #: How much more variance they could add, where too few points weigh them.
    unresolved: float = 0.0
    #: The size of the residuals that matter most.
    depth: float = 0.0


def find_branch(record: Record, row: int, plane: Plane, seen: Array, fit: Callable[[Array], Array] | None) -> Branch:
    """`seen` are the values of the sample to be checked. An outlier that a good `fit` foresees is no surprise."""
    residuals, values = plane.residuals(record.u, record.values[row]), np.clip(record.values[row], -HUGE, HUGE)
    at = np.flatnonzero(np.abs(residuals) > plane.threshold())
    if not at.size:
        return Branch()
    deviations, seen = values[at] - plane.centre, np.sort(seen[np.isfinite(seen)] - plane.centre)
    below = np.searchsorted(seen, _NEARLY * deviations)
    peers = np.where(deviations > 0, len(seen) - below, below)
    lacking = np.zeros(len(values))
    lacking[at] = np.minimum(1, Z95 / np.sqrt(peers + 1)) * (peers < _SEEN)
    added = np.zeros(len(values))
    added[at] = np.abs(np.square(deviations) - np.square(deviations - residuals[at]))
    terms = added * lacking
    if not terms.any():
        return Branch()
    sizes = np.abs(residuals) * (added > 0)
    common = sizes <= record.exceeded(sizes, RAREST)
    variance, shift = record.mean(terms * common)[0], record.mean(sizes * lacking * common)[0]
    if fit is not None:
        terms[at[np.abs(values[at] - fit(record.u[:, at])) < sizes[at] / 2]] = 0
    terms = _without_resolved(record, terms, common)
    weighed, error = record.mean(terms * common)
    far = sizes > plane.threshold(np.maximum(record.spreads, 1))
    unresolved = max(Z95 * error, record.extrapolated(terms * far) - weighed)
    depth = float(sizes[(record.masses * terms * (common if weighed else 1)).argmax()])
    return Branch(record.mean(lacking)[0], shift, variance, unresolved, depth)


def _without_resolved(record: Record, terms: Array, common: Mask) -> Array:
    """The terms of the branches that too few points weigh; one that is well sampled must not vouch for another."""
    for _ in range(_MOST_BRANCHES):
        total, error = record.mean(terms * common)
        if not error * math.sqrt(RESOLVED) < total:
            return terms
        weights = record.weights * (terms > 0)
        centre = record.u @ weights / weights.sum()
        if centre @ centre < 1:  # The branch lies all around.
            break
        terms = terms * (centre @ record.u < _TOWARDS * (centre @ centre))
    return 0 * terms


def pooled_moments(record: Record, row: int, plane: Plane) -> tuple[float, float, Interval, Interval]:
    """The mean and the std of the finite values, from all the points, and their intervals."""
    defined = np.isfinite(record.values[row])
    share = max(1 - record.mean(~defined * 1.0)[0], 1 / len(defined))
    linear = plane.slopes @ record.u
    residuals = plane.residuals(record.u, record.values[row])
    reach = record.exceeded(np.abs(residuals), RAREST)
    deviations = np.clip(residuals, -reach, reach) + linear * defined
    first, second = deviations - linear, np.square(deviations) - np.square(linear)
    shift, mean_error = (each / share for each in record.mean(first))
    variance = max((float(plane.slopes @ plane.slopes) + record.mean(second)[0]) / share - shift**2, 0.0)
    error = Z95 * record.mean(second - 2 * shift * first)[1] / share
    mean, half = plane.centre + shift, Z95 * mean_error
    std_interval = math.sqrt(max(variance - error, 0)), math.sqrt(variance + error)
    return mean, math.sqrt(variance), (mean - half, mean + half), std_interval
