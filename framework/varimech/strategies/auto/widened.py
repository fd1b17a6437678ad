"""Moments and quantiles to high accuracy, from Sobol points drawn a little wider than the inputs and weighted.

A response grows without bound towards the faces of the Sobol cube, which slows the convergence and makes the scatter
of replicates understate the error. The weights take it to zero there. With a few inputs that makes the std ten or
more times as accurate; with many, the weights add more error than they remove, so the widening fades out.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from varimech.engine.evaluator import Evaluator
from varimech.engine.result import OutputResult
from varimech.engine.sampling.estimates import distribution
from varimech.engine.sampling.evidence import Evidence
from varimech.numerics.intervals import student
from varimech.numerics.points import normal_stream
from varimech.numerics.tails.importance_sampling import Estimate
from varimech.numerics.tails.space import squared_norm
from varimech.strategies.auto.plain import REPLICATES
from varimech.values import Array

_KEPT = 2**17  # quantiles come from this many of the first points
_CHUNK = 2**20  # input or output values evaluated at a time
_EPSILON = float(np.finfo(float).eps)
_FEWEST_FAILURES = 20  # expected among as many plain points; with fewer, the replicates' scatter understates the error


class WidenedSample:
    """Running sums for each output and replicate, about the rough moments of `pilot` so that nothing cancels."""

    def __init__(
        self, evaluator: Evaluator, rng: np.random.Generator, pilot: Mapping[str, OutputResult], evidence: Evidence
    ) -> None:
        self._evaluator, self._evidence = evaluator, evidence
        problem = evaluator.problem
        self._streams = [normal_stream(problem.dimension, rng) for _ in range(REPLICATES)]
        self._spread = 1 + min(0.25, 4 / problem.dimension**2)
        self._centres = np.array([pilot[name].mean or 0.0 for name in problem.outputs])
        self._scales = np.array([pilot[name].std or 1.0 for name in problem.outputs])
        # Of: the undefined weight, the defined weight, weight·d, weight·d² and (weight·d²)², for deviations d.
        self._sums = np.zeros((len(problem.outputs), 5, REPLICATES))
        # The weight that fails each limited output, then any of them, and then all the weight.
        self._failing = np.zeros((len(problem.limited) + 2, REPLICATES))
        self._kept: list[tuple[Array, Array]] = []
        self.size = 0

    def grow(self, each: int) -> None:
        """Add `each` points to every replicate."""
        problem = self._evaluator.problem
        step = max(16, _CHUNK // (REPLICATES * max(problem.dimension, len(problem.outputs))))
        for start in range(0, each, step):
            count = min(step, each - start)
            z = np.hstack([stream(count) for stream in self._streams])
            weights = np.exp((1 - self._spread**2) / 2 * squared_norm(z))
            batch = self._evaluator.sample(self._spread * z)
            outputs = batch.outputs
            if self._evidence.has_room("widened"):
                self._evidence.add("widened", self._spread * z, outputs, self._spread)
            if masks := list(batch.failures.values()):
                for sums, mask in zip(self._failing, [*masks, np.any(masks, axis=0), True], strict=True):
                    sums += (weights * mask).reshape(REPLICATES, -1).sum(axis=1)
            if self.size < _KEPT:
                self._kept.append((outputs, weights))
            self.size += z.shape[1]
            for sums, values, centre, scale in zip(self._sums, outputs, self._centres, self._scales, strict=True):
                defined = np.isfinite(values)
                with np.errstate(all="ignore"):
                    deviations = np.where(defined, (values - centre) / scale, 0)
                    first = weights * deviations
                    second = first * deviations
                    for row, terms in zip(
                        sums, (weights * ~defined, weights * defined, first, second, second**2), strict=True
                    ):
                        row += terms.reshape(REPLICATES, -1).sum(axis=1)

    def moments(self, row: int) -> dict[str, Any]:
        """Keywords of `OutputResult`, with intervals by the jackknife; none if the sums say too little."""
        sums = self._sums[row]
        if not np.isfinite(sums[:4]).all() or np.count_nonzero(sums[1]) < REPLICATES:
            return {}
        totals = sums.sum(axis=1, keepdims=True)
        _, weight, first, second, _ = np.hstack([totals, totals - sums])
        means = self._scales[row] * first / weight
        stds = self._scales[row] * np.sqrt(np.maximum(second / weight - (first / weight) ** 2, 0))
        mean, std = float(self._centres[row] + means[0]), float(stds[0])
        undefined = float(totals[0, 0] / totals[:2].sum())
        if std <= 4 * _EPSILON * abs(mean):  # nothing but rounding, as the plain sample has said
            return {}
        factor = student(REPLICATES - 1) * math.sqrt(REPLICATES - 1)
        mean_error, std_factor = factor * float(means[1:].std()), math.exp(factor * float((stds[1:] / std).std()))
        return {
            "mean": mean,
            "std": std,
            "mean_interval": (mean - mean_error, mean + mean_error),
            "std_interval": (std / std_factor, std * std_factor),
            "undefined": undefined,
        }

    def failures(self, known: list[Estimate]) -> list[Estimate]:
        """The `known` estimates of each limited output and of the system, or this sample's where it sees enough."""
        estimates = []
        weight = self._failing[-1]
        for failing, other in zip(self._failing[:-1], known, strict=True):
            share = float(failing.sum() / weight.sum())
            scatter = float((failing - share * weight).std(ddof=1) / weight.mean()) / math.sqrt(REPLICATES)
            # Replicates can agree by luck, but the estimate is never finer than a few points.
            half = max(student(REPLICATES - 1) * scatter, 8 / self.size)
            estimate = Estimate(share, (max(share - half, 0.0), min(share + half, 1.0)))
            estimates.append(
                estimate if share * self.size >= _FEWEST_FAILURES and estimate.error < other.error else other
            )
        return estimates

    def has_heavy_tails(self, row: int) -> bool:
        """Whether a handful of points carry the variance."""
        second, squares = self._sums[row, 3:].sum(axis=1).tolist()
        return not squares < 0.03 * second * second

    def values(self, row: int) -> Array:
        return np.concatenate([outputs[row] for outputs, _ in self._kept])

    def distribution(self, row: int) -> dict[str, Any]:
        """Quantiles and histogram, from as many equally weighted values as the weighted ones are worth."""
        values = self.values(row)
        order = np.argsort(values)
        order = order[np.isfinite(values[order])]
        weights = np.concatenate([each for _, each in self._kept])[order]
        below = np.cumsum(weights)
        count = int(below[-1] ** 2 / np.square(weights).sum())
        return distribution(values[order[np.searchsorted(below, (np.arange(count) + 0.5) * below[-1] / count)]])
