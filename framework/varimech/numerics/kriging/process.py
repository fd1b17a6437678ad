"""A Gaussian process through the runs of one output. Points are columns, in any units.

Call these inside `threads.one_thread()` wherever the same bits are wanted on any number of cores.
"""

from __future__ import annotations

import math
from functools import cached_property

import attrs
import numpy as np

from varimech.numerics.kriging.likelihood import Tuning, inverse_root, starts, tuned
from varimech.numerics.kriging.warp import Warp
from varimech.values import Array

_TRIAL, _POLISH = 15, 25  # evaluations of the likelihood for each start, and then for the best one
_BLOCK = 2**15  # covariances worked out at a time: they stay in the processor's cache


@attrs.frozen(eq=False)
class Scales:
    """The shifts and factors that bring points and values to the order of 1."""

    middle: Array
    spread: Array
    level: float
    unit: float

    @classmethod
    def of(cls, x: Array, y: Array) -> Scales:
        # Medians, since one run beside a pole would otherwise set the scale.
        level, spread = float(np.median(y)), x.std(axis=1, keepdims=True)
        unit = 1.5 * float(np.median(np.abs(y - level))) or float(y.std()) or 1.0
        return cls(
            x.mean(axis=1, keepdims=True), np.where(np.ptp(x, axis=1, keepdims=True) > 0, spread, 1), level, unit
        )

    def points(self, x: Array) -> Array:
        return (x - self.middle) / self.spread

    def values(self, y: Array) -> Array:
        return (y - self.level) / self.unit


@attrs.frozen(eq=False, slots=False)
class Process:
    """The process given the finite values `y` at the points `x`. Make one with `fit`.

    It is Gaussian in the *latent* value `warp.forward(y)`. The warp rises, so the chance of passing a limit is that of
    the latent value passing `warp.forward(limit)`.
    """

    x: Array
    y: Array
    scales: Scales
    tuning: Tuning

    @cached_property
    def warp(self) -> Warp:
        centre, width, power = self.tuning.warp
        return Warp(self.scales.level + self.scales.unit * centre, self.scales.unit * width, power)

    @property
    def cost(self) -> float:
        """Lower for a process that explains the same values better, even from other coordinates."""
        return self.tuning.cost + len(self.y) * math.log(self.scales.unit)

    @cached_property
    def noise(self) -> float:
        """The std of what no smooth function explains, such as rounding, in latent units."""
        return math.sqrt(self._solved[3] * float(np.median(self.tuning.kernel.noise(self._points))))

    def mean(self, x: Array) -> Array:
        """The predicted values: the median of the process, in the output's units."""
        return self.warp.back(self.latent(x, std=False)[0])

    def predict(self, x: Array) -> tuple[Array, Array]:
        """The predicted values and their std, without noise, in the output's units."""
        latent, std = self.latent(x)
        values = self.warp.back(latent)
        return values, std * np.exp(-self.warp.log_slope(values))

    def latent(self, x: Array, *, std: bool = True) -> tuple[Array, Array]:
        """The mean and std of the latent value, without noise. The std is left at 0 if it is not wanted."""
        root, weights, level, variance = self._solved
        kernel, x, step = self.tuning.kernel, self.scales.points(x), max(_BLOCK // len(self.y), 64)
        mean, explained = np.zeros((2, x.shape[1]))
        for start in range(0, len(mean), step):
            between = kernel.between(self._points, x[:, start : start + step])
            mean[start : start + step] = weights @ between
            if std:
                white = root @ between
                explained[start : start + step] = np.einsum("ij,ij->j", white, white)
        if not std:
            return level + mean, explained
        prior = kernel.variance(x)
        return level + mean, np.sqrt(variance * np.maximum(prior - explained, 1e-15 * prior))

    def covariance(self, x: Array) -> Array:
        """The covariance matrix of the latent values at `x`, without noise."""
        root, _, _, variance = self._solved
        kernel, x = self.tuning.kernel, self.scales.points(x)
        white = root @ kernel.between(self._points, x)
        return np.asarray(variance * (kernel.between(x, x) - white.T @ white))

    def leave_one_out(self) -> tuple[Array, Array]:
        """For each run, its latent value less the prediction from the others, and that miss's std (Dubrule, 1983)."""
        root, weights, _, variance = self._solved
        precision = np.square(root).sum(axis=0)
        return weights / precision, np.sqrt(variance / precision)

    def given(self, x: Array, y: Array) -> Process:
        """With these runs as well, and the same kernel and warp: under a millisecond for a hundred runs."""
        return attrs.evolve(self, x=np.hstack([self.x, x]), y=np.concatenate([self.y, y]))

    def believing(self, x: Array) -> Process:
        """As if runs at `x` had come out as predicted: the same mean, and the std that such runs will leave."""
        after = self.given(x, self.mean(x))
        vars(after)["_solved"] = (*after._solved[:3], self._solved[3])
        return after

    @cached_property
    def _points(self) -> Array:
        return self.scales.points(self.x)

    @cached_property
    def _solved(self) -> tuple[Array, Array, float, float]:
        """The inverse Cholesky factor, the weights of the runs, and the level and variance of the process."""
        kernel, latent = self.tuning.kernel, self.warp.forward(self.y)
        root = inverse_root(kernel.between(self._points, self._points) + np.diag(kernel.noise(self._points)))
        level = float(latent.mean())
        white = root @ (latent - level)
        return root, root.T @ white, level, max(float(white @ white) / len(latent), 1e-200)


def fit(x: Array, y: Array, start: Process | None = None, *, afresh: bool = False, warped: bool = True) -> Process:
    """The most probable process through `y` at `x`, of shape (dimension, n).

    With `start`, a fit to fewer runs, its parameters are only polished, which is three times as quick; `afresh` tries
    the usual starts as well. Values that are mostly ties are not warped.
    """
    scales = Scales.of(x, y) if start is None or afresh else start.scales
    points, values = scales.points(x), scales.values(y)
    distinct = len(np.unique(y))
    warped = warped and distinct > max(len(y) / 2, len(x) + 4)
    tried = starts(len(x), values, -scales.level / scales.unit, warped=warped) if start is None or afresh else []
    if start is not None:
        tried.append(_rescaled(start, scales))
    if distinct == 1:
        return Process(x, y, scales, tuned(points, values, tried[0], 0, warped=False))
    if len(tried) > 1:
        trials = [tuned(points, values, each, _TRIAL, warped=warped) for each in tried]
        tried = [min(trials, key=lambda each: each.cost).parameters]
    return Process(x, y, scales, tuned(points, values, tried[0], _POLISH, warped=warped))


def _rescaled(process: Process, scales: Scales) -> Array:
    """The parameters of `process`, for points and values in other `scales`."""
    parameters = process.tuning.parameters.copy()
    parameters[:2] = (process.warp.centre - scales.level) / scales.unit, math.log(process.warp.width / scales.unit)
    parameters[-len(scales.spread) :] += np.log(process.scales.spread / scales.spread)[:, 0]
    return parameters
