"""Subset simulation (Au and Beck, 2001): a rare failure as a product of likely steps."""

from __future__ import annotations

import math

import attrs
import numpy as np

from varimech.numerics.tails.space import OUT_OF_BUDGET, Space, squared_norm
from varimech.values import Array

CHAIN = 10  # the length of each Markov chain, and so one over the probability of a step
ACCEPTANCE = 0.4  # near the rate at which a Metropolis chain mixes fastest
DEEPEST = 1e-20  # well under any probability that changes a decision
_FIRST_STRIDE, _GAIN = 0.6, 0.7  # a middling stride to start from, and an adaptation that settles within one chain


@attrs.frozen(eq=False)
class Descent:
    """Where the steps for one side ended. If `stopped` says why that is short of failure, `probability` is a bound."""

    probability: float
    spread: float  # the standard error of the probability's logarithm
    lineages: float  # how many independent points of the first sample the last level is worth
    thresholds: list[float]
    margins: Array  # of every side, at the points of the last level
    nearest: float  # the least squared distance of those points from the origin
    stopped: str = ""


NO_PROGRESS = "the margin would go no lower"
DEEP_ENOUGH = f"the probability is below {DEEPEST:g}"


def descend(space: Space, side: int, u: Array, margins: Array, rng: np.random.Generator, allowance: int) -> Descent:
    """Lower the threshold on one side's margin, from a random sample `u` of the inputs, until it reaches 0."""
    floor, count = space.remaining - allowance, u.shape[1]
    chains = count // CHAIN
    root = parent = np.arange(count)
    probability, variance, stride, stopped = 1.0, 0.0, _FIRST_STRIDE, ""
    thresholds: list[float] = []
    while True:
        values = margins[side]
        threshold = float(np.partition(values, chains - 1)[chains - 1])
        inside = values < 0 if threshold < 0 else values <= threshold
        if threshold >= 0 and inside.mean() > 0.5 and values.min() < threshold:
            # A plateau: step off it, however few points lie lower.
            threshold = float(values[values < threshold].max())
            inside = values < 0 if threshold < 0 else values <= threshold
        if threshold >= 0:
            if inside.all():
                stopped = NO_PROGRESS
            elif probability * inside.mean() < DEEPEST:
                stopped = DEEP_ENOUGH
            elif space.remaining - floor < chains * (CHAIN - 1):
                stopped = OUT_OF_BUDGET
            if stopped and values.min() < 0:
                inside, threshold, stopped = values < 0, -1.0, ""
        probability *= float(inside.mean())
        variance += _concentration(parent[inside]) - _concentration(parent)
        if threshold < 0 or stopped:
            # Grouping by first ancestor takes in every correlation (Chan and Lai, 2013), but it saturates when few
            # lineages are left; the sum over the levels, which ignores correlation between them, then says more.
            concentration = _concentration(root[inside])
            spread = math.sqrt(max(variance, concentration - 1 / count, 1 / count**2))
            nearest = float(squared_norm(u[:, inside]).min(initial=math.inf))
            return Descent(probability, spread, 1 / concentration, thresholds, margins[:, inside], nearest, stopped)
        thresholds.append(threshold)
        seeds = np.resize(rng.permutation(np.flatnonzero(inside)), chains)
        u, margins, stride = _markov_chains(space, side, u[:, seeds], margins[:, seeds], threshold, stride, rng)
        root, parent = np.tile(root[seeds], CHAIN), np.tile(np.arange(chains), CHAIN)


def _concentration(groups: np.typing.NDArray[np.int_]) -> float:
    shares = np.bincount(groups) / len(groups)
    return float(shares @ shares)


def _markov_chains(
    space: Space, side: int, u: Array, margins: Array, threshold: float, stride: float, rng: np.random.Generator
) -> tuple[Array, Array, float]:
    """Chains that stay under the threshold, by adaptive conditional sampling (Papaioannou et al., 2015)."""
    points, values = [u], [margins]
    for _ in range(CHAIN - 1):
        trial = math.sqrt(1 - stride**2) * u + stride * rng.standard_normal(u.shape)
        reached = space.margins(trial)
        accepted = reached[side] <= threshold
        u, margins = np.where(accepted, trial, u), np.where(accepted, reached, margins)
        stride = min(1.0, stride * math.exp(_GAIN * (float(accepted.mean()) - ACCEPTANCE)))
        points.append(u)
        values.append(margins)
    return np.hstack(points), np.hstack(values), stride
