"""Weighted points about a low quantile of a margin, wherever the limit itself lies. They steer the design searches."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from varimech.engine.evaluator import Evaluator
from varimech.numerics.tails.cross_entropy import find_regions
from varimech.numerics.tails.proposals import Gaussian, Mixture, apportion, log_coverage, place, scaled
from varimech.numerics.tails.space import Space, undefined_as_failed
from varimech.tasks.shared.slack import index
from varimech.values import Array

#: A proposal serves every probability within this factor of the one that it was found for, in so many tries.
COVERED, _TRIES = 30, 4
#: The search for a proposal may take as many evaluations as this many samples.
_SEARCH = 4
#: The share of points from the inputs' own law. They bound the weights, and show when a proposal has gone stale.
_DEFENSIVE = 1 / 16


class TailSample(NamedTuple):
    proposal: Mixture
    points: Array
    weights: Array
    #: Of every side of the problem; minus infinity where undefined.
    margins: Array


def draw(evaluator: Evaluator, proposal: Mixture, normal: Array) -> TailSample:
    parts = apportion(proposal, normal.shape[1])
    u = place(parts, normal)
    return TailSample(proposal, u, np.exp(-log_coverage(parts, u)), undefined_as_failed(evaluator.sample(u).margins))


def plain_sample(evaluator: Evaluator, normal: Array) -> TailSample:
    return draw(evaluator, [(Gaussian(np.zeros(len(normal))), 1.0)], normal)


def tail_sample(
    evaluator: Evaluator,
    plain: TailSample,
    sides: Sequence[int],
    target: float,
    rng: np.random.Generator,
    *,
    rounded: bool = False,
) -> TailSample:
    """As many points as `plain` has, about the share `target` of units that have the least margin on `sides`.

    `rounded` says that ties among the margins come from rounding, and hide a margin that is graded.
    """
    (dimension, size), least = plain.points.shape, plain.margins[sides].min(axis=0)
    # The first threshold continues the sample's tail as a normal one would go on.
    known = min(max(target, COVERED / size), 0.25)
    typical, edge = float(np.median(least)), quantile(least, plain.weights, known)
    threshold = typical - (typical - edge) * index(target) / index(known)
    # A margin that goes in steps has no quantile to seek, only its limit.
    graded = rounded or len(np.unique(least)) > size // 2
    for _ in range(_TRIES if graded else 1):
        shift = threshold if graded and math.isfinite(threshold) else 0.0
        space = Space(partial(_shifted, evaluator, sides, shift), dimension, len(sides), _SEARCH * size)
        regions = find_regions(space, rng, (plain.points, plain.margins[sides] - shift))
        laws = [part for each in regions for part in scaled(each.mixture, each.probability**0.5 or target)]
        proposal = scaled([(_no_narrower(law), share) for law, share in laws], 1 - _DEFENSIVE)
        found = draw(evaluator, proposal + scaled(plain.proposal, _DEFENSIVE), plain.points)
        least = found.margins[sides].min(axis=0)
        threshold = quantile(least, found.weights, target)
        if target / COVERED < found.weights[least < shift].sum() < target * COVERED:
            break
        if threshold == shift or (shift == 0 and not math.isfinite(threshold)):
            break
    return found


def quantile(margin: Array, weights: Array, share: float) -> float:
    order = np.argsort(margin)
    at = int(np.searchsorted(np.cumsum(weights[order]), share))
    return float(margin[order[min(at, len(order) - 1)]])


def _no_narrower(law: Gaussian) -> Gaussian:
    """A changed design moves points across the threshold from both sides, so the proposal must not hug it."""
    return Gaussian(law.mean, max(law.spread, 1.0), law.axes, None if law.scales is None else np.maximum(law.scales, 1))


def _shifted(evaluator: Evaluator, sides: Sequence[int], shift: float, u: Array) -> Array:
    return evaluator.sample(u).margins[sides] - shift
