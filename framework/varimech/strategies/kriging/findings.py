"""The answer: the surrogates are sampled as a cheap model would be, and the intervals widened by their own errors."""

from __future__ import annotations

import copy
import math
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from varimech.engine.evaluator import Evaluator
from varimech.engine.limit_states import TOLERABLE
from varimech.engine.result import Failure, Findings, OutputResult
from varimech.models.base import Model
from varimech.models.response import Response
from varimech.notices import Notice
from varimech.numerics import gaussian
from varimech.numerics.kriging.threads import one_thread
from varimech.numerics.points import generator, sobol
from varimech.strategies.auto.analysis import Analysis
from varimech.strategies.auto.plain import moment_error
from varimech.strategies.kriging.doubts import Tail
from varimech.strategies.kriging.learning import PROBED, Learning
from varimech.strategies.kriging.surrogate import FEWEST_CHECKS, Surrogate
from varimech.values import Interval

_SAMPLES = 2**17  # of the surrogates at most; about a third of a second for each output
_PARTICLES = 1024
_STEPS = 6  # an output with no more values than this is a verdict, and no margin
_FOLLOW_UP = 12  # runs that it takes to map a way to fail once it has been met


class _StandIn(Model):
    """Every output of the study, from its surrogate."""

    def __init__(self, learning: Learning) -> None:
        self._runs, self._surrogates = learning.runs, learning.surrogates
        response = learning.runs.problem.response
        self.name, self.outputs = response.name, response.outputs
        self.parameters = response.parameters

    def evaluate(self, values: Mapping[str, Any]) -> Mapping[str, Any]:
        names = self._runs.problem.inputs
        x = np.array([np.atleast_1d(values[name]) for name in names]) if names else self._runs.x[:, :1]
        valid = self._runs.valid(x)
        return {each.name: np.where(valid, each.mean(x), np.nan) for each in self._surrogates}


def findings_of(learning: Learning, *, shares: bool) -> Findings:
    with one_thread(), np.errstate(all="ignore"):
        for each in learning.surrogates:
            learning.catch_up(each)
        sampled = _sampled(learning, shares=shares)
        outputs, warnings = {}, [each for each in sampled.warnings if each.code in ("heavy-tails", "unreliable-tail")]
        for each in learning.surrogates:
            found = _with_moment_errors(learning, each, sampled.outputs[each.name])
            if each.sides:
                found, doubt = _with_failure_error(learning, each, found)
                warnings += _failure_notices(learning, each, found, doubt)
            warnings += _moment_notices(learning, each, found)
            outputs[each.name] = found
    runs = learning.runs
    if runs.error:
        message = (
            f"Far outside the usual scatter the model raised an error, and those runs count as failed: {runs.error}."
        )
        warnings.append(Notice("model-error", message))
    checks = min(len(each.misses) for each in learning.surrogates)
    method = (
        f"Fitted a Gaussian process to {runs.u.shape[1]} runs, of which {checks} were predicted before it saw them "
        "and set the intervals; sampled that surrogate."
    )
    details = {**sampled.details, "method": method, "settled": learning.settled, "probes": learning.probes}
    return attrs.evolve(
        sampled, outputs=outputs, system=_system(sampled, outputs), warnings=tuple(warnings), details=details
    )


def _sampled(learning: Learning, *, shares: bool) -> Findings:
    problem = copy.copy(learning.runs.problem)
    problem.response = Response(_StandIn(learning), {}, problem.response.parameters, problem.response.outputs)
    evaluator = Evaluator(problem, budget=_SAMPLES, workers=1)
    try:
        accuracy, std_accuracy = (learning.accuracy or 0.03) / 2, (learning.std_accuracy or 0.02) / 2
        return Analysis(evaluator, learning.seed, accuracy, std_accuracy).run(shares=shares)
    finally:
        evaluator.close()


def _with_moment_errors(learning: Learning, surrogate: Surrogate, found: OutputResult) -> OutputResult:
    runs, surface, bulk = learning.runs, surrogate.surface, learning.bulk(surrogate)
    checks = surrogate.checks(near_limits=True)
    details = {
        "checks": len(surrogate.misses),
        "check_spread": math.sqrt(math.fsum(miss * miss for miss in checks) / len(checks)) if checks else None,
        "failed_runs": int(np.isnan(surrogate.values).sum()),
    }
    found = attrs.evolve(found, details={**found.details, **details})
    if bulk is None or surface is None or found.mean_interval is None or found.std_interval is None:
        return found
    # A quantile moves as the surrogate does about it. Points from a wider law reach the outer ones.
    x = runs.problem.to_physical(1.5 * gaussian.ppf(sobol(runs.problem.dimension, 1024, generator(learning.seed, 2))))
    x = x[: runs.inputs]
    values, (low, high) = surface.mean(x), surface.band(x, surrogate.reach(near_limits=False))
    quantiles = {}
    for level, (lower, upper) in (found.quantile_intervals or {}).items():
        near = np.argsort(np.abs(values - (lower + upper) / 2), kind="stable")[:16]
        quantiles[level] = (
            lower - float(np.median((values - low)[near])),
            upper + float(np.median((high - values)[near])),
        )
    missed = math.sqrt(float(np.maximum(bulk.covariance.diagonal(), 0).mean() + bulk.noise.mean())) / (bulk.std or 1)
    return attrs.evolve(
        found,
        mean_interval=_widened(found.mean_interval, bulk.mean_error),
        std_interval=_widened(found.std_interval, bulk.std_error, 0),
        quantile_intervals=quantiles or None,
        first_order_intervals=_share_intervals(found.first_order_intervals, bulk.error, missed),
        total_intervals=_share_intervals(found.total_intervals, bulk.error, missed),
    )


def _widened(interval: Interval, error: float, least: float = -math.inf, most: float = math.inf) -> Interval:
    return max(interval[0] - error, least), min(interval[1] + error, most)


def _share_intervals(known: Mapping[str, Interval] | None, error: float, missed: float) -> dict[str, Interval] | None:
    """An input's part s of the variance has the std √s, which is off by about `error`; the `missed` std is anyone's."""
    if known is None:
        return None
    return {
        name: _widened(ends, 4 * error * math.sqrt(ends[1] * (1 - ends[0])) + 2 * missed**2, 0, 1)
        for name, ends in known.items()
    }


def _with_failure_error(learning: Learning, surrogate: Surrogate, found: OutputResult) -> tuple[OutputResult, str]:
    """With the probabilities of the surrogate moved each way by its reach, and why even those may be wrong."""
    runs, probability = learning.runs, found.failure_probability or 0.0
    low, high = found.failure_interval or (0.0, 1.0)
    rng = generator(learning.seed, 3, surrogate.row)
    tail = Tail.of(surrogate, runs, surrogate.reach(near_limits=True), _PARTICLES, rng)
    expected = tail.share(0)
    low *= tail.share(-1) / expected if expected else 0
    # The particles tell ratios well, and the probability itself only roughly.
    high = max(high / max(expected, 0.02) if tail.high else high, tail.high * (0.5 if expected > 0.02 else 1.5))
    broken = bool(surrogate.broken.any())
    if not broken:
        low, high = 0.0, max(high, PROBED)
    return attrs.evolve(found, failure_interval=(low, min(high, 1.0))), _doubt(
        learning, surrogate, tail, broken, probability
    )


def _doubt(learning: Learning, surrogate: Surrogate, tail: Tail, broken: bool, probability: float) -> str:
    values, count = surrogate.values, learning.runs.u.shape[1]
    failed = int(np.isnan(values).sum())
    if failed == count:
        return "no run gave it a value"
    if len(surrogate.misses) < FEWEST_CHECKS:
        return "too few runs were left to check the surrogate"
    if failed and tail.undefined > TOLERABLE:
        return f"{failed} of {count} runs gave no value, and where the model fails is known only roughly"
    if broken and 1 < (levels := len(np.unique(values))) <= min(
        _STEPS, np.unique(learning.runs.x, axis=1).shape[1] // 2
    ):
        return f"it takes only {levels} values, so a run does not tell how near it is to failing"
    if surrogate.upsets and surrogate.upsets[-1] >= count - _FOLLOW_UP:
        return "one of the last runs broke a limit where the surrogate was sure that it would not"
    if probability > PROBED and not broken:
        return "no run broke the limit, so the surrogate extrapolates to it"
    return ""


def _failure_notices(learning: Learning, surrogate: Surrogate, found: OutputResult, doubt: str) -> list[Notice]:
    name, (low, high), probability = surrogate.name, found.failure_interval or (0, 1), found.failure_probability or 0
    if doubt:
        message = f"The failure probability of {name} may be wrong beyond its interval: {doubt}. Raise the budget."
        return [Notice("unreliable-tail", message, name)]
    if high > 2 * PROBED and (high - low) / 2 > max(learning.accuracy or 0, 2 * TOLERABLE) * probability:
        message = (
            f"After {learning.runs.u.shape[1]} runs the failure probability of {name} may be anywhere from {low:.2g} "
            f"to {high:.2g}. Raise the budget."
        )
        return [Notice("budget", message, name)]
    return []


def _moment_notices(learning: Learning, surrogate: Surrogate, found: OutputResult) -> list[Notice]:
    name = surrogate.name
    if found.std and len(surrogate.misses) < FEWEST_CHECKS and not surrogate.sides:
        message = f"Too few runs were left to check the surrogate of {name}, so its intervals may be too narrow."
        return [Notice("few-samples", f"{message} Raise the budget.", name)]
    if (error := moment_error(found)) > max(learning.std_accuracy or 0, TOLERABLE):
        message = (
            f"After {learning.runs.u.shape[1]} runs the mean and std of {name} are known only to "
            f"±{100 * error:.3g} % of the std. Raise the budget."
        )
        return [Notice("budget", message, name)]
    return []


def _system(sampled: Findings, outputs: Mapping[str, OutputResult]) -> Failure | None:
    """The system's interval grows by no more than all the outputs' together, and starts no lower than any of them."""
    if sampled.system is None or sampled.system.failure_interval is None:
        return sampled.system
    low, high = sampled.system.failure_interval
    least = 0.0
    for name, found in outputs.items():
        if found.failure_interval and (before := sampled.outputs[name].failure_interval):
            low, high = low + found.failure_interval[0] - before[0], high + found.failure_interval[1] - before[1]
            least = max(least, found.failure_interval[0])
    return attrs.evolve(sampled.system, failure_interval=(max(low, least), min(high, 1.0)))
