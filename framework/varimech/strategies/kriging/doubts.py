"""How much is in doubt about one output, and the runs that would settle most of it."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray

from varimech.numerics import gaussian
from varimech.numerics.kriging.choice import Candidates, farthest, squared_distances
from varimech.numerics.kriging.particles import within
from varimech.numerics.kriging.surface import Step, Surface
from varimech.strategies.kriging.runs import Runs
from varimech.strategies.kriging.surrogate import Surrogate
from varimech.values import Array

_CANDIDATES = 160  # their covariance matrix is worked through for each run that is chosen
_STEP = 0.1  # stds: so short that it stays on one facet, and long enough to see past rounding
_WORST = 0.03  # the share of the failures that are worse than the one that is checked
_EVEN = (0.15, 0.5)  # safeties within which the odds count as even: 0.3 stds, or else one
_NEGLIGIBLE = 1e-3  # a share of the points on the wrong side that will draw no run


@attrs.frozen(eq=False)
class Tail:
    """Points `u` at which an output may fail, their `safety`, and roughly the probability `high` of all such points."""

    surrogate: Surrogate
    u: Array
    safety: Array
    high: float

    @classmethod
    def of(cls, surrogate: Surrogate, runs: Runs, reach: float, size: int, rng: np.random.Generator) -> Tail:
        u, high = within(lambda u: surrogate.safety(u, reach).min(axis=0) - 1, runs.problem.dimension, size, rng)
        return cls(surrogate, u, surrogate.safety(u, reach), high)

    def share(self, safety: float) -> float:
        """The share of the points that are less safe than this: below 0 they are expected to fail, below −1 sure to."""
        return float(np.mean(self.safety.min(axis=0) < safety)) if self.high else 0.0

    @property
    def undefined(self) -> float:
        """The share of the points that are in question only because runs near them gave no value."""
        return float(np.mean((self.safety[1] < 1) & (self.safety[0] > 0))) if self.high else 0.0

    def candidates(self, runs: Runs, weight: float, rng: np.random.Generator) -> list[Candidates]:
        """Those for the limits, and those for the border of the undefined. A doubt is a probability × `weight`."""
        surface, border, found = self.surrogate.surface, self.surrogate.border, []
        for kind, (own, other) in enumerate((self.safety, self.safety[::-1])):
            # The chance of being on the wrong side, where the other cause does not fail the unit anyway. Its floor
            # leaves the points nearest to a limit as checks, when nothing is in doubt.
            wrong = (gaussian.cdf(-2 * np.abs(own)) + 1e-9 / (1 + np.abs(own))) * (other > 0)
            if not wrong.any() or surface is None:
                continue
            size = min(_CANDIDATES, int(np.count_nonzero(wrong)))
            chosen = np.argsort(rng.exponential(size=len(wrong)) / (wrong + 1e-300), kind="stable")[:size]
            u, doubt = self.u[:, chosen], np.maximum(wrong[chosen], (wrong.sum() - wrong[chosen].sum()) / size)
            if (
                (kind or isinstance(surface, Step))
                and wrong.mean() > _NEGLIGIBLE
                and (even := self._even(kind, rng)).size
            ):
                u, doubt = even, np.ones(even.shape[1])
            x = runs.problem.to_physical(u)[: runs.inputs]
            spread = border.correlation(x) if kind and border else surface.covariance(x)
            found.append(Candidates(u, doubt * (weight * self.high * wrong.mean() / doubt.sum()), *spread))
        if isinstance(surface, Surface) and surface.facets and self.high > 0:
            lone = surface.facets.undetermined(surface.miss)
            found += _around(runs, (runs.x[:, :, None] == lone[:, None]).all(axis=0).any(axis=1), weight * self.high)
        return found

    def deep(self, runs: Runs) -> Array | None:
        """A point well among the expected failures: in turn the worst, and the farthest from all runs.

        Runs on the limit cannot show that the output comes back beyond it, as it does past a pole.
        """
        u = self.u[:, self.safety[0] < 0]
        u = u[:, np.isfinite(margins := self.surrogate.margins(u).min(axis=0))] if u.size else u
        if not u.size:
            return None
        if self.surrogate.deep % 2:
            return farthest(u, runs.u, 1)[:, 0]
        return u[:, np.argsort(margins[np.isfinite(margins)], kind="stable")[int(_WORST * u.shape[1])]]

    def _even(self, kind: int, rng: np.random.Generator) -> Array:
        """The likeliest points at which a run that tells only its side has about even odds, and so tells most."""

        def score(u: Array, width: float) -> Array:
            safety = self.surrogate.safety(u, 2)
            return np.asarray(np.maximum(np.abs(safety[kind]) - width, -safety[1 - kind]))

        for width in _EVEN:
            u = within(functools.partial(score, width=width), len(self.u), _CANDIDATES, rng).u
            if u.size:
                break
        return u[:, -_CANDIDATES:]


def _around(runs: Runs, lone: NDArray[np.bool_], doubt: float) -> list[Candidates]:
    """Steps along each input from the innermost of the `lone` runs, which give the slopes of a new way to fail."""
    if not lone.any():
        return []
    u = runs.u[:, lone][:, [int(np.square(runs.u[:, lone]).sum(axis=0).argmin())]]
    u = u - _STEP * np.eye(len(u), runs.inputs) * np.where(u < 0, -1, 1)
    u = u[:, squared_distances(u, runs.u).min(axis=1) > (_STEP / 2) ** 2]
    size = u.shape[1]
    return [Candidates(u, np.full(size, doubt), np.eye(size), np.zeros(size))] if size else []


class Bulk(NamedTuple):
    """What the surrogate's errors over the usual scatter, at the points `u`, can do to the mean and the std."""

    mean_error: float
    std_error: float
    std: float
    #: The typical error at one point, in stds.
    missed: float
    u: Array
    covariance: Array
    noise: Array

    @classmethod
    def of(cls, surrogate: Surrogate, runs: Runs, u: Array) -> Bulk | None:
        """`None` if the output has no value, or no spread, at these standard normal points."""
        x = runs.problem.to_physical(u)
        values = surrogate.mean(x[: runs.inputs])
        defined = np.isfinite(values)
        if surrogate.surface is None or defined.sum() < 2 or np.nanmin(surrogate.values) == np.nanmax(surrogate.values):
            return None
        covariance, noise = surrogate.surface.covariance(x[: runs.inputs, defined])
        offsets, reach = values[defined] - values[defined].mean(), surrogate.reach(near_limits=False)
        std, size = float(offsets.std()), len(offsets)
        missed = max(float(covariance.diagonal().mean() + noise.mean()), 0)
        # The process takes its errors to cancel; the checks cannot tell a bias that is smaller than this.
        bias = missed / max(len(surrogate.checks(near_limits=False)), 1)
        of_mean = reach * math.sqrt(max(float(covariance.mean()), 0) + bias)
        of_variance = 2 * reach * math.sqrt(max(float(offsets @ covariance @ offsets), 0) / size**2 + bias * std**2)
        # What the surrogate cannot follow is missing from its own variance.
        of_variance += reach**2 / 2 * missed
        return cls(
            of_mean,
            math.sqrt(std**2 + of_variance) - std,
            std,
            math.sqrt(missed) / (std or 1),
            u[:, defined],
            covariance,
            noise,
        )

    @property
    def error(self) -> float:
        """The larger of the two, in stds."""
        return max(self.mean_error, self.std_error) / max(self.std, self.std_error, 1e-300)

    def candidates(self) -> Candidates:
        doubt = np.maximum(self.covariance.diagonal(), 0) + 1e-300
        return Candidates(self.u, doubt * (self.error / doubt.sum()), self.covariance, self.noise)
