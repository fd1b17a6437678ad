"""The failure probabilities of all the rivals, from one set of points.

The points are drawn about the failure regions of the fitted laws and of the pooled ones, whose tails hold every
rival's. They are weighted by Veach's balance heuristic, and for each rival by its own density. A rival surface is
evaluated at the same points, which costs no run of a model.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from varimech.engine.evaluator import Evaluator
from varimech.engine.problem import Batch, Problem
from varimech.models.base import Model
from varimech.numerics.points import normal_stream
from varimech.numerics.tails.cross_entropy import find_regions
from varimech.numerics.tails.proposals import Gaussian, Mixture, apportion, log_coverage, place, scaled
from varimech.numerics.tails.space import Space
from varimech.study.fits.rivals import FITTED, POOLED, RIVALS, Rivals
from varimech.values import Array

#: Shares of the points: about the failures, on both sides of their border, and under the laws themselves.
_FAILING, _BORDER, _BODY = 0.5, 0.3, 0.2
#: Every rival weighs every point, so more points than this would cost more time than they gain accuracy.
_MOST_POINTS = 8192


class Shares(NamedTuple):
    """For each output with a limit, and then for any of them, the failure probability."""

    rivals: Array  # a column for each rival
    fitted: Array
    #: The relative standard error of `fitted`, were the points independent; NaN if none failed.
    error: Array


def failure_shares(evaluator: Evaluator, surfaces: Sequence[Model], allowance: int, rng: np.random.Generator) -> Shares:
    problem = evaluator.problem
    rivals = Rivals(problem, rng)
    versions = [FITTED, POOLED] if rivals.changes_laws else [FITTED]
    plans, drawn = [], []
    for version in versions:

        def margins(u: Array, version: int = version) -> Array:
            return evaluator.at(rivals.physical(rivals.points(version, u))).margins

        space = Space(margins, problem.dimension, len(problem.sides), allowance // len(versions))
        plans.append(apportion(_proposal(space, rng), min(space.remaining, _MOST_POINTS // len(versions))))
        z = normal_stream(problem.dimension, rng)(sum(count for _, count in plans[-1]))
        drawn.append(rivals.points(version, place(plans[-1], z)))
    points = np.hstack(drawn)
    covers = [
        log_density + log_coverage(plan, u)
        for plan, (u, log_density) in zip(plans, rivals.seen(points, versions), strict=True)
    ]
    cover = np.logaddexp.reduce(covers)
    points, cover = points[:, np.isfinite(cover)], cover[np.isfinite(cover)]
    batch = evaluator.at(rivals.physical(points))
    fitted, shares = _failures(batch), []
    failures = _on_surfaces(problem, batch, surfaces) if surfaces else iter([fitted] * RIVALS)
    for _, log_density in rivals.seen(points, [*range(RIVALS), FITTED]):
        weights, failed = np.exp(log_density - cover), next(failures, fitted)
        failing = np.einsum("en,n->e", failed, weights)
        # The weights sum to 1 only nearly, which matters where most units fail.
        shares.append(failing / (1 + np.minimum(failing, 1) * (weights.sum() - 1)))
    error = np.sqrt(np.einsum("en,n->e", fitted, weights**2)) / failing
    table = np.nan_to_num(np.array(shares).T).clip(0, 1)
    return Shares(table[:, :RIVALS], table[:, RIVALS], error)


def _proposal(space: Space, rng: np.random.Generator) -> Mixture:
    mixture: Mixture = [(Gaussian(np.zeros(space.dimension)), _BODY)]
    found = [region.mixture for region in find_regions(space, rng) if region.mixture]
    for own in found:
        border = [(Gaussian(share * law.mean), weight) for law, weight in own for share in (0.7, 1.0)]
        mixture += scaled(own, _FAILING / len(found)) + scaled(border, _BORDER / len(found))
    return mixture


def _failures(batch: Batch) -> NDArray[np.bool_]:
    each = [batch.failures[name] for name in batch.problem.limited]
    return np.array([*each, np.any(each, axis=0)])


def _on_surfaces(problem: Problem, batch: Batch, surfaces: Sequence[Model]) -> Iterator[NDArray[np.bool_]]:
    values, size = problem.values(batch.x), batch.outputs.shape[1]
    nominal = problem.values(problem.means)
    for surface in surfaces:
        outputs = problem.response.with_model(surface, nominal).batch(values, size, Counter())
        yield _failures(Batch(problem, batch.x, np.array([np.broadcast_to(each, size) for each in outputs.values()])))
