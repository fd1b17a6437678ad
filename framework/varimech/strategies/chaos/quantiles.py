"""Quantiles of an expansion, from few samples of it."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from varimech.engine.result import QUANTILES
from varimech.numerics.gaussian import tail
from varimech.numerics.points import generator
from varimech.strategies.chaos.surrogate import Surrogate
from varimech.values import Array

_REACH = 4.5
_FEWEST, _SKETCH, _MOST = 2**11, 2**15, 2**17
_BINS = 48
# The standard errors to reach, in stds of the output, or in thirds of a far quantile's distance from the mean.
_ROUGH, _FINE = 0.08, 0.015


def _sample(surrogate: Surrogate, count: int, random: np.random.Generator) -> tuple[Array, Array]:
    """Values and weights of points spread evenly along the expansion's slope, which puts many in both tails."""
    slope = surrogate.fit.series.slope
    direction = slope / math.hypot(*slope) if slope.any() else np.eye(len(slope))[0]
    along = ((np.arange(count) + 0.5) / count * 2 - 1) * _REACH
    values = []
    for block in np.split(along, count // _FEWEST):
        u = random.standard_normal((len(slope), len(block)))
        u += np.outer(direction, block - direction @ u)
        values.append(surrogate.predict(u))
    weights = np.exp(-0.5 * along**2)
    weights *= (1 - 2 * tail(_REACH)) / weights.sum()
    weights[[0, -1]] += tail(_REACH)
    return np.concatenate(values), weights


def distribution(surrogate: Surrogate, seed: int, *, fine: bool) -> dict[str, Any]:
    """The quantiles, as keywords of `OutputResult`. `fine` takes more samples, and adds the histogram."""
    series = surrogate.fit.series
    if not series.std:
        return {"quantiles": dict.fromkeys(QUANTILES, series.mean)}
    levels, random = np.array(QUANTILES), generator(seed, 1)
    most = max(_FEWEST, min(_MOST, 2**23 // series.variables // _FEWEST * _FEWEST))
    count = min(_SKETCH, most) if fine else _FEWEST
    while True:
        values, weights = _sample(surrogate, count, random)
        order = np.argsort(values)
        ranked, below = values[order], np.cumsum(weights[order]) - weights[order] / 2
        found = np.interp(levels, below, ranked)
        # Neighbours along the slope share a stratum, so their differences give the standard error.
        errors = np.sqrt(np.square(np.diff(weights * (values < found[:, None]))).sum(axis=1) / 2)
        widths = np.interp(levels + errors, below, ranked) - np.interp(levels - errors, below, ranked)
        excess = float((widths / 2 / np.maximum(series.std, np.abs(found - series.mean) / 3)).max()) / (
            _FINE if fine else _ROUGH
        )
        if excess <= 1 or count >= most:
            break
        count = min(most, count * math.ceil(1.5 * excess**2))
    shape: dict[str, Any] = {"quantiles": dict(zip(QUANTILES, found.tolist(), strict=True))}
    # Beside the sampling error stands the expansion's own, which is at its largest in the tails.
    fit = surrogate.fit
    reach = widths + np.where(levels == 0.5, fit.miss, max(np.abs(fit.misses).max(), 3 * fit.miss))
    ends = zip((found - reach).tolist(), (found + reach).tolist(), strict=True)
    shape["quantile_intervals"] = dict(zip(QUANTILES, ends, strict=True))
    lower, upper = np.interp([2e-4, 1 - 2e-4], below, ranked).tolist()
    if fine and upper - lower > 1e-12 * abs(upper):
        density = np.diff(np.interp(np.linspace(lower, upper, _BINS + 1), ranked, below)) * _BINS / (upper - lower)
        shape["histogram"] = {"lower": lower, "upper": upper, "density": [float(f"{each:.4g}") for each in density]}
    return shape
