"""The likeliest of several descriptions of one output: in which coordinates, and with or without creases."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property

import attrs
import numpy as np

from varimech.numerics import gaussian
from varimech.numerics.kriging.border import Border
from varimech.numerics.kriging.facets import Facets, fit_facets
from varimech.numerics.kriging.process import Process, Scales, fit
from varimech.values import Array

Coordinates = Callable[[Array], Array]

_SMOOTH = 1e-3  # a process that predicts each run from the others to this share of their spread has no crease to find
_ALIKE = 1.5  # a borrowed start may miss this many times as much as the fit that lent it
_UNHEARD_OF = 10.0  # stds: the miss that a third value counts as, where there had been only two


@attrs.frozen(eq=False, slots=False)
class Surface:
    """A `process` in `coordinates(x)`, on top of the `facets` in x if there are any."""

    coordinates: Coordinates
    process: Process
    facets: Facets | None = None

    @property
    def cost(self) -> float:
        return self.process.cost + (self.facets.cost(self.miss) if self.facets else 0)

    @cached_property
    def miss(self) -> float:
        """The typical miss of a run by the process through the others, in the output's units."""
        misses = self.process.leave_one_out()[0] * np.exp(-self.process.warp.log_slope(self.process.y))
        return float(np.sqrt(np.square(misses).mean()))

    def mean(self, x: Array) -> Array:
        values = self.process.mean(self.coordinates(x))
        return values + self.facets.values(x) if self.facets else values

    def scores(self, x: Array, levels: Sequence[Array | float]) -> Array:
        """For each of the `levels`, by how many stds a run at `x` is expected to lie above it."""
        trend, mean, std = self._latent(x)
        return np.array([(mean - self.process.warp.forward(np.asarray(level - trend))) / std for level in levels])

    def misses(self, x: Array, y: Array) -> Array:
        """By how many stds runs that came out as `y` were missed."""
        return np.asarray(self.scores(x, [y])[0])

    def band(self, x: Array, stds: float) -> tuple[Array, Array]:
        """The values so many stds below and above the prediction."""
        trend, mean, std = self._latent(x)
        return trend + self.process.warp.back(mean - stds * std), trend + self.process.warp.back(mean + stds * std)

    def covariance(self, x: Array) -> tuple[Array, Array]:
        """The covariance matrix of the values at `x` and the variance of their noise, in squared output units."""
        process, at = self.process, self.coordinates(x)
        slopes = np.exp(-process.warp.log_slope(process.mean(at)))
        covariance = slopes[:, None] * process.covariance(at) * slopes
        if self.facets:
            factors = self.facets.factors(x, self.miss)
            covariance += factors.T @ factors
        return covariance, np.square(slopes * process.noise)

    def given(self, x: Array, y: Array) -> Surface:
        """With these runs as well, and nothing tuned again."""
        rest = y - self.facets.values(x) if self.facets else y
        return attrs.evolve(self, process=self.process.given(self.coordinates(x), rest))

    def _latent(self, x: Array) -> tuple[Array | float, Array, Array]:
        mean, std = self.process.latent(self.coordinates(x))
        variance = std**2 + self.process.noise**2
        if not self.facets:
            return 0.0, mean, np.sqrt(variance)
        # On facets the process has no warp but a change of scale.
        variance += np.square(self.facets.factors(x, self.miss) / self.process.warp.width).sum(axis=0)
        return self.facets.values(x), mean, np.sqrt(variance)


@attrs.frozen(eq=False)
class Step:
    """Answers as a `Surface` does, for an output with only two values: `high` on the marked side of the `border`."""

    border: Border
    low: float
    high: float
    miss = 0.0

    def mean(self, x: Array) -> Array:
        return self.band(x, 0)[0]

    def scores(self, x: Array, levels: Sequence[Array | float]) -> Array:
        side = self.border.scores(x)
        return np.array([np.where(at < self.low, np.inf, np.where(at < self.high, side, -np.inf)) for at in levels])

    def misses(self, x: Array, y: Array) -> Array:
        side = self.border.scores(x)
        return np.where(y == self.high, np.maximum(-side, 0), np.where(y == self.low, np.maximum(side, 0), _UNHEARD_OF))

    def band(self, x: Array, stds: float) -> tuple[Array, Array]:
        side = self.border.scores(x)
        return np.where(side > stds, self.high, self.low), np.where(side > -stds, self.high, self.low)

    def covariance(self, x: Array) -> tuple[Array, Array]:
        chance, (correlation, noise) = gaussian.cdf(self.border.scores(x)), self.border.correlation(x)
        stds = (self.high - self.low) * np.sqrt(chance * (1 - chance) + 1e-12)
        return correlation * np.outer(stds, stds), noise * stds**2


class Search:
    """Fits one output again and again as its runs grow, each time from where it left off."""

    def __init__(self, coordinates: Sequence[Coordinates], rng: np.random.Generator) -> None:
        self._coordinates, self._rng = coordinates, rng
        self._smooth: Surface | None = None
        self._creased: Surface | None = None

    def follow(self, other: Search, x: Array, y: Array) -> Surface | None:
        """A fit that starts from the one of a like output, and looks no further; `None` if that has none to lend."""
        like = other._smooth
        if like is None or len(np.unique(y)) <= 2:
            return None
        at = like.coordinates(x)
        self._smooth = Surface(like.coordinates, fit(at, y, attrs.evolve(like.process, scales=Scales.of(at, y))))
        # It serves if it predicts about as well as the one that it follows.
        own, theirs = (each.miss / each.process.scales.unit for each in (self._smooth, like))
        return self._smooth if own <= max(_ALIKE * theirs, 10 * _SMOOTH) else None

    def best(self, x: Array, y: Array, *, afresh: bool) -> Surface | Step:
        """The likeliest surface through the runs. `afresh` also reconsiders the coordinates and the warp."""
        if len(levels := np.unique(y).tolist()) == 2 and np.unique(x, axis=1).shape[1] > 2:
            return Step(Border(x, y == levels[1]), *levels)
        last = self._smooth
        smooth = self._smooth = min(
            (
                Surface(
                    each, fit(each(x), y, last.process if last and last.coordinates is each else None, afresh=afresh)
                )
                for each in (self._coordinates if afresh or last is None else [last.coordinates])
            ),
            key=lambda each: each.cost,
        )
        if smooth.miss <= _SMOOTH * smooth.process.scales.unit:
            return smooth
        last = self._creased
        facets = fit_facets(x, y, self._rng, last.facets if last and not afresh else None)
        if facets is None:
            return smooth
        plain, rest = self._coordinates[0], y - facets.values(x)
        self._creased = Surface(plain, fit(plain(x), rest, warped=False), facets)
        return min(smooth, self._creased, key=lambda each: each.cost)
