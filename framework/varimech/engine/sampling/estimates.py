"""Estimates and their 95 % intervals from the tallies of independent jobs.

Random points get the classical intervals. Sobol and Latin hypercube points are not independent within a job, so
their intervals come from the scatter between jobs.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from varimech.engine.doubts import heavy_tails
from varimech.engine.problem import Problem
from varimech.engine.result import QUANTILES, Failure, Findings, OutputResult
from varimech.engine.sampling.tally import Sums, Tally
from varimech.numerics.gaussian import Z95
from varimech.numerics.intervals import binomial_interval, student
from varimech.values import Array

_EPSILON = float(np.finfo(float).eps)
_BINS = 48
_HEAVY, _HEAVY_FROM = (
    0.1,
    1000,
)  # kurtosis over samples: about ten then carry the variance, which is telling among so many
_FEWEST_PARTS = 8  # replicates; the scatter of fewer is too rough to give an interval
_FEWEST_COUNTED = 100  # failures; with fewer, replicates can agree by luck, so the binomial interval stands


def estimate(problem: Problem, tallies: Sequence[Tally], *, independent: bool) -> Findings:
    """Moments, quantiles and failure probabilities. `independent` says that the points were plain random ones."""
    sizes = np.array([tally.size for tally in tallies], dtype=float)
    failures = [
        _failure(np.array(counts, dtype=float), sizes, independent)
        for counts in zip(*(tally.failures for tally in tallies), strict=True)
    ]
    by_output = dict(zip(problem.limited, failures, strict=False))
    total = int(sizes.sum())
    outputs, warnings = {}, []
    for row, name in enumerate(problem.outputs):
        parts = [tally.sums[row] for tally in tallies]
        sums = functools.reduce(Sums.merged, parts)
        failure = by_output.get(name, Failure())
        with np.errstate(all="ignore"):
            shape = distribution(np.concatenate([tally.kept[row] for tally in tallies]))
            moments = _moments(sums, None if independent else parts, shape)
        outputs[name] = OutputResult(
            **moments,
            **shape,
            undefined=(total - sums.size) / total,
            failure_probability=failure.failure_probability,
            failure_interval=failure.failure_interval,
        )
        if sums.size >= _HEAVY_FROM and moments.get("std") and not sums.fourth / sums.second < _HEAVY * sums.second:
            warnings.append(heavy_tails(problem, name, outputs[name]))
    return Findings(outputs, system=failures[-1] if problem.limited else None, warnings=tuple(warnings))


def distribution(values: Array) -> dict[str, Any]:
    """The quantiles, their intervals and the histogram, as keywords of `OutputResult`. Sorts `values` in place."""
    values.sort()
    values = values[np.searchsorted(values, -np.inf, "right") : np.searchsorted(values, np.inf)]
    size = len(values)
    if not size:
        return {}

    def at(rank: float) -> float:
        rank = min(max(rank, 0), size - 1)
        low, high = values[math.floor(rank)], values[math.ceil(rank)]
        return float(low + (high - low) * (rank % 1))

    quantiles, intervals = {}, {}
    for level in QUANTILES:
        rank, reach = level * size - 0.5, Z95 * math.sqrt(size * level * (1 - level)) + 1
        if 0 <= rank <= size - 1 or values[0] == values[-1]:
            quantiles[level] = at(rank)
        if reach <= rank <= size - 1 - reach:
            intervals[level] = at(rank - reach), at(rank + reach)
    lower, upper = at(2e-4 * size), at((1 - 2e-4) * size)
    histogram = None
    if size >= 100 and upper - lower > 1e3 * _EPSILON * abs(upper):
        ranks = np.searchsorted(values, np.linspace(lower, upper, _BINS + 1), "right")
        ranks[0] = np.searchsorted(values, lower)
        density = np.diff(ranks) * _BINS / (size * (upper - lower))
        histogram = {"lower": lower, "upper": upper, "density": [float(f"{each:.4g}") for each in density]}
    return {"quantiles": quantiles, "quantile_intervals": intervals or None, "histogram": histogram}


def _moments(sums: Sums, parts: Sequence[Sums] | None, shape: dict[str, Any]) -> dict[str, Any]:
    n, mean = sums.size, sums.mean
    if n < 2 or not math.isfinite(sums.second):
        return {"mean": mean if n and math.isfinite(mean) else None}
    std = math.sqrt(sums.second / (n - 1))
    if std <= 4 * _EPSILON * abs(mean):  # nothing but rounding
        mean = shape.get("quantiles", {}).get(0.5, mean)
        return {"mean": mean, "std": 0.0, "mean_interval": (mean, mean), "std_interval": (0.0, 0.0)}
    if parts is None or len(parts) < _FEWEST_PARTS:
        kurtosis = n * (sums.fourth / sums.second) / sums.second
        mean_error = student(n - 1) * std / math.sqrt(n)
        # The kurtosis is itself uncertain, the more so the larger it is: hence fewer degrees of freedom.
        log_error = student(max(min(n - 1, 3 * n / kurtosis**2), 2)) * math.sqrt(
            max(kurtosis - (n - 3) / (n - 1), 2 / n) / (4 * n)
        )
    else:
        sizes = np.array([part.size for part in parts], dtype=float)
        offsets = np.array([part.mean - mean for part in parts])
        squares = np.array([part.about(mean)[0] for part in parts])
        mean_error = _between_jobs(sizes * offsets, sizes)
        # Bessel's correction is for independent points; here the mean's own error is known.
        std = math.sqrt(sums.second / n + (mean_error / student(len(parts) - 1)) ** 2)
        log_error = _between_jobs(squares, sizes) / (2 * std * std)
    factor = math.exp(min(log_error, 700))
    return {
        "mean": mean,
        "std": std,
        "mean_interval": (mean - mean_error, mean + mean_error),
        "std_interval": (std / factor, std * factor) if math.isfinite(factor) else None,
    }


def _between_jobs(totals: Array, sizes: Array, floor: float = 0.0) -> float:
    """Half the interval of Σ totals / Σ sizes, from the scatter of the jobs' totals."""
    jobs, size = len(sizes), sizes.sum()
    residuals = totals - sizes * totals.sum() / size
    return student(jobs - 1) * math.sqrt(jobs / (jobs - 1) * np.square(residuals).sum() + floor) / float(size)


def _failure(counts: Array, sizes: Array, independent: bool) -> Failure:
    count, size = float(counts.sum()), float(sizes.sum())
    share = count / size
    if independent or len(sizes) < _FEWEST_PARTS or min(count, size - count) < _FEWEST_COUNTED:
        return Failure(share, binomial_interval(count, size))
    # Counts are whole, so jobs can agree by chance: the floor keeps the interval open.
    error = _between_jobs(counts, sizes, floor=2.0)
    return Failure(share, (max(share - error, 0.0), min(share + error, 1.0)))
