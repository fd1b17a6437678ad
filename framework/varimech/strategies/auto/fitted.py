"""What a sparse chaos expansion, fitted to points that are already evaluated, adds to them."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from varimech.engine.problem import Problem
from varimech.engine.result import OutputResult
from varimech.strategies.chaos.quantiles import distribution
from varimech.strategies.chaos.surrogate import Surrogate, fit_surrogate, unseen_branch
from varimech.values import Array

# A fit's misses at its own points understate those in the tails, where there were none; hence 3 and not 1.96.
_FACTOR = 3.0
_SAMPLED = 0.05  # of the std: how closely a coarse sample of the fit gives a quantile


def fitted_shares(problem: Problem, surrogate: Surrogate) -> dict[str, Any]:
    """Sobol indices of independent inputs, as keywords of `OutputResult`."""
    fit = surrogate.fit
    keywords: dict[str, Any] = {"shares": "sobol"}
    for key, shares in zip(("first_order", "total"), fit.series.indices(), strict=True):
        # What the fit misses could belong to any input, and it also blurs the coefficients that were found.
        half = 2 * fit.error + 2 * _FACTOR * np.sqrt(shares * (1 - shares) * 2 * fit.error / len(fit.misses)) + 1e-9
        ends = zip(np.maximum(shares - half, 0).tolist(), np.minimum(shares + half, 1).tolist(), strict=True)
        keywords[key] = dict(zip(problem.inputs, shares.tolist(), strict=True))
        keywords[f"{key}_intervals"] = dict(zip(problem.inputs, ends, strict=True))
    return keywords


def fitted_moments(surrogate: Surrogate, u: Array, values: Array, checked: int) -> dict[str, Any]:
    """The expansion's mean and std, with intervals from how it does on the `values` at `u` that it was fitted to.

    It has been held against `checked` points in all.
    """
    fit, root = surrogate.fit, math.sqrt(len(values))
    mean, std = fit.series.mean, fit.series.std
    # The moments also rest on what the expansion does beyond the outermost points. How far they move when those
    # points are withheld shows what that is worth.
    inner = np.argsort(np.abs(u).max(axis=0), kind="stable")[: len(values) * 9 // 10]
    trial = fit_surrogate([surrogate.basis], u[:, inner], values[inner]) or surrogate
    rounding = unseen_branch(std, checked) + 1e-15 * abs(mean)
    mean_error = 2 * _FACTOR * fit.miss / root + 2 * abs(trial.fit.series.mean - mean) + rounding
    std_error = fit.miss + 2 * abs(trial.fit.series.std - std) + rounding
    return {
        "mean": mean,
        "std": std,
        "mean_interval": (mean - mean_error, mean + mean_error),
        "std_interval": (max(std - std_error, 0.0), std + std_error),
    }


def fitted_quantiles(surrogate: Surrogate, sampled: OutputResult, seed: int) -> dict[str, Any]:
    """The sample's quantiles, with the expansion's wherever those are better known."""
    values, intervals = dict(sampled.quantiles or {}), dict(sampled.quantile_intervals or {})
    series, worst = surrogate.fit.series, float(np.abs(surrogate.fit.misses).max())
    for level, value in distribution(surrogate, seed, fine=False)["quantiles"].items():
        half = _SAMPLED * max(series.std, abs(value - series.mean) / 3) + (
            surrogate.fit.miss if level == 0.5 else 2 * worst
        )
        if level not in intervals or intervals[level][1] - intervals[level][0] > 2 * half:
            values[level], intervals[level] = value, (value - half, value + half)
    return {"quantiles": dict(sorted(values.items())), "quantile_intervals": dict(sorted(intervals.items()))}
