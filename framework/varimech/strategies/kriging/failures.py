"""Failure probabilities by importance sampling of the surrogates, their intervals, and reasons to doubt even those."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import attrs
import numpy as np

from varimech.engine.certain import decided_outputs
from varimech.engine.doubts import decides, tail_doubt, target_of
from varimech.engine.limit_states import TOLERABLE
from varimech.engine.result import Failure, Findings, OutputResult
from varimech.notices import Notice
from varimech.numerics.intervals import binomial_interval
from varimech.numerics.points import generator
from varimech.numerics.tails.importance_sampling import Estimate, importance_sampling
from varimech.numerics.tails.space import Space
from varimech.strategies.kriging.doubts import Tail
from varimech.strategies.kriging.learning import PROBED, Learning
from varimech.strategies.kriging.surrogate import FEWEST_CHECKS, Surrogate
from varimech.values import Array

_SAMPLES = 60_000  # of one surrogate at most: a tenth of a second or two
_PARTICLES = 768
_COUNTABLE = 0.02  # a smaller share of the particles is too few of them to divide by
_AGREE = 0.3  # about two standard errors of the probability that the particles give
_FOLLOW_UP = 12  # runs that it takes to map a way to fail once it has been met
_STEPS = 6  # an output with no more values than this is a verdict, and no margin
_CLEAR = 10  # an interval of any width needs no warning if it ends this many times under the target


class _Part(NamedTuple):
    """The failures of one surrogate, and points at which it expects them."""

    surrogate: Surrogate
    estimate: Estimate
    u: Array


def failures_of(learning: Learning, remedy: str) -> Findings:
    problem, outputs, warnings = learning.runs.problem, {}, []
    parts = [_part(learning, each) for each in learning.limited]
    for name in problem.limited:
        own = [part for part in parts if part.surrogate.sides[0].output == name]
        found = _union(own)
        outputs[name] = OutputResult(
            failure_probability=found.probability, failure_interval=found.interval, undefined=found.undefined
        )
        warnings += _notices(learning, name, found, remedy, flat=any(_is_flat(part.surrogate) for part in own))
    every = _union(parts) if parts else None
    system = None if every is None else Failure(every.probability, every.interval)
    return Findings(outputs, system=system, warnings=tuple(warnings))


def _part(learning: Learning, surrogate: Surrogate) -> _Part:
    """The interval runs from where the surrogate is sure of failure to where it is not sure of safety."""
    runs, rng = learning.runs, generator(learning.seed, 3, surrogate.row)
    problem, broken = runs.problem, surrogate.broken
    if surrogate.sides[0].output in decided_outputs(problem):
        certain = float(broken[0])
        return _Part(surrogate, Estimate(certain, (certain, certain)), runs.u[:, broken])
    tail = Tail.of(surrogate, runs, surrogate.reach(near_limits=True), _PARTICLES, rng)
    sides = list(range(len(surrogate.sides)))
    space = Space(surrogate.margins, problem.dimension, len(sides), _SAMPLES)
    (sampled,) = importance_sampling(space, [sides], rng, min(learning.accuracy or 1, 0.03) / 3, [1.0])
    (low, high), expected = sampled.interval, tail.share(0)
    # The particles tell ratios of probabilities well, and a probability itself only to a few tenths.
    if expected > _COUNTABLE:
        low, high = low * tail.share(-1) / expected, max(high / expected, tail.high / 2)
    elif tail.high:
        low, high = 0.0, max(high, 1.5 * tail.high)
    elif not sampled.probability:
        high = PROBED
    if _is_flat(surrogate):
        high = binomial_interval(0, len(broken))[1]
    if not broken.any():
        low, high = 0.0, max(high, PROBED)
    # The particles are a second search, and if they agree, a doubt about the first is moot.
    confirmed = high <= 2 * PROBED or abs(tail.high * expected - sampled.probability) < _AGREE * sampled.probability
    doubt = _doubt(learning, surrogate, tail, sampled.probability) or ("" if confirmed else sampled.doubt)
    estimate = attrs.evolve(sampled, interval=(low, min(high, 1.0)), doubt=doubt)
    return _Part(surrogate, estimate, tail.u[:, tail.safety.min(axis=0) < 0])


def _union(parts: Sequence[_Part]) -> Estimate:
    """Each part's probability, with every failure shared out among the parts that it belongs to."""
    if len(parts) == 1:
        return parts[0].estimate
    estimates = [part.estimate for part in parts]
    likeliest = max(each.probability for each in estimates)
    material = [part for part in parts if part.estimate.probability > likeliest / 1000]
    total = error = 0.0
    for part in parts:
        counts = np.ones(max(part.u.shape[1], 1))
        if part.u.size and any(part is each for each in material):
            for other in (each for each in material if each is not part):
                counts += ~(other.surrogate.margins(part.u) >= 0).all(axis=0)
        total += part.estimate.probability * float(np.mean(1 / counts))
        # Neighbours in a chain are alike: about one particle in ten counts as independent.
        error += part.estimate.probability * 2 * float(np.std(1 / counts)) / math.sqrt(len(counts) / 10)
    total = min(max(total, likeliest), 1.0)
    low = total - error - math.fsum(each.probability - each.interval[0] for each in estimates)
    high = total + error + math.fsum(each.interval[1] - each.probability for each in estimates)
    return Estimate(
        total,
        (max(low, *(each.interval[0] for each in estimates)), min(high, 1.0)),
        next((each.doubt for each in estimates if each.doubt), ""),
        max(each.undefined for each in estimates),
    )


def _is_flat(surrogate: Surrogate) -> bool:
    """Whether every run gave the same value, within limits that are fixed."""
    fixed = all(side.limit_row is None for side in surrogate.sides)
    return bool(fixed and np.ptp(surrogate.values) == 0 and not surrogate.broken.any())


def _doubt(learning: Learning, surrogate: Surrogate, tail: Tail, probability: float) -> str:
    values, count = surrogate.values, learning.runs.u.shape[1]
    failed, levels = int(np.isnan(values).sum()), len(np.unique(values))
    if failed == count:
        return "no run gave it a value"
    if len(surrogate.misses) < FEWEST_CHECKS:
        return "too few runs were left to check the surrogate"
    if failed and tail.undefined > TOLERABLE:
        return f"{failed} of {count} runs gave no value, and where the model fails is known only roughly"
    if 1 < levels <= min(_STEPS, np.unique(learning.runs.x, axis=1).shape[1] // 2):
        return f"it takes only {levels} values, so a run does not tell how near it is to failing"
    recent = max(surrogate.upsets, default=-_FOLLOW_UP) >= count - _FOLLOW_UP
    if surrogate.upsets and surrogate.since_upset < FEWEST_CHECKS and (recent or tail.high > PROBED):
        return "one of the last runs came out far from what the surrogate was sure of"
    if probability > PROBED and not surrogate.broken.any():
        return "no run broke the limit, so the surrogate extrapolates to it"
    return ""


def _notices(learning: Learning, name: str, found: Estimate, remedy: str, *, flat: bool) -> list[Notice]:
    problem, count = learning.runs.problem, learning.runs.u.shape[1]
    probability, (low, high) = found.probability, found.interval
    if found.doubt:
        message = f"The failure probability of {name} may be wrong beyond its interval: {found.doubt}. {remedy}"
        return tail_doubt(problem, "unreliable-tail", message, name, high)
    clear = high < (target_of(problem, name) or 4 * _CLEAR * PROBED) / _CLEAR
    decided = decides(problem, name, found.interval) and probability / 2 <= low <= high <= 2 * probability
    asked = learning.accuracy and probability > PROBED
    if found.error <= (learning.accuracy or TOLERABLE) or ((clear or decided) and not asked):
        return []
    if flat:
        message = (
            f"{name} had the same value in all {count} runs, even far outside the usual scatter, so nothing leads to "
            f"its failures. All that can be vouched for is a probability below {high:.2g}."
        )
        return [Notice("no-failure-found", message, name)]
    message = f"After {count} runs the failure probability of {name} may be anywhere from {low:.2g} to {high:.2g}."
    return [Notice("budget", f"{message} {remedy}", name)]
