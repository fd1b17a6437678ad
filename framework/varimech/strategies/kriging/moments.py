"""Moments, quantiles and shares from the surrogates, with intervals that allow for what those may have wrong."""

from __future__ import annotations

import copy
import math
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from varimech.engine.doubts import moment_doubt
from varimech.engine.evaluator import Evaluator
from varimech.engine.limit_states import TOLERABLE
from varimech.engine.result import Findings, OutputResult
from varimech.models.base import Model, Parameter
from varimech.models.response import Response
from varimech.notices import Notice
from varimech.numerics import gaussian
from varimech.numerics.points import generator, sobol
from varimech.strategies.kriging.learning import Learning
from varimech.strategies.kriging.surrogate import FEWEST_CHECKS, Surrogate
from varimech.strategies.monte_carlo import MonteCarlo
from varimech.strategies.sobol_indices import sample_indices
from varimech.values import Frozen, Interval

_SAMPLES, _FEWEST_SAMPLES = 2**15, 2**12  # of the surrogates; the more outputs there are, the fewer
_FEW_OUTPUTS = 4  # so many get all the samples
_NEAR = 16  # of 1,024 points, those nearest to a quantile tell how far it may move
_SHARES = ("shares", "first_order", "total", "first_order_intervals", "total_intervals")


class _StandIn(Model):
    """Every output of the study, from its surrogate."""

    def __init__(self, learning: Learning) -> None:
        self._runs, self._surrogates = learning.runs, learning.surrogates
        self.outputs = learning.runs.problem.response.outputs
        self.parameters = Frozen({name: Parameter() for name in learning.runs.problem.inputs})

    def evaluate(self, values: Mapping[str, Any]) -> Mapping[str, Any]:
        if not self.parameters:  # Only a limit scatters.
            return {each.name: each.values[0] for each in self._surrogates}
        x = np.array([np.atleast_1d(values[name]) for name in self.parameters])
        return {each.name: each.mean(x) for each in self._surrogates}


def moments_of(learning: Learning, remedy: str, *, shares: bool) -> Findings:
    sampled, problem = _sampled(learning, shares=shares), learning.runs.problem
    outputs, warnings = {}, list(sampled.warnings)
    for each in learning.surrogates:
        found = outputs[each.name] = _widened(learning, each, sampled.outputs[each.name])
        if not (found.std and found.mean_interval and found.std_interval):
            continue
        error = max(high - low for low, high in (found.mean_interval, found.std_interval)) / 2 / found.std
        if len(each.misses) < FEWEST_CHECKS:
            message = f"Too few runs were left to check the surrogate of {each.name}; its intervals may be too narrow."
            warnings.append(moment_doubt(problem, "few-samples", f"{message} {remedy}", each.name))
        elif error > (learning.std_accuracy or TOLERABLE):
            message = (
                f"After {learning.runs.u.shape[1]} runs the mean and std of {each.name} are known only to "
                f"±{100 * error:.3g} % of the std. {remedy}"
            )
            warnings.append(Notice("budget", message, each.name))
    return Findings(outputs, warnings=tuple(warnings))


def _sampled(learning: Learning, *, shares: bool) -> Findings:
    problem, model = copy.copy(learning.runs.problem), _StandIn(learning)
    problem.response, problem.sides, problem.limited = Response(model, {}, model.parameters, model.outputs), (), ()
    halvings = math.ceil(math.log2(max(len(problem.outputs) / _FEW_OUTPUTS, 1)))
    # A tighter accuracy than usual is for the runs to miss, not for this sample.
    tighter = min(math.ceil(math.log2(max(0.005 / (learning.std_accuracy or 1), 1))), 4)
    samples = max(_SAMPLES >> halvings, _FEWEST_SAMPLES) << tighter
    evaluator = Evaluator(problem, workers=1)
    try:
        found = MonteCarlo(samples=samples, sampler="sobol", seed=learning.seed).analyse(evaluator)
        if not (shares and problem.inputs):
            return found
        split = sample_indices(evaluator, learning.seed, samples=samples // 16).outputs
    finally:
        evaluator.close()
    outputs = {
        name: attrs.evolve(each, **{key: getattr(split[name], key) for key in _SHARES})
        for name, each in found.outputs.items()
    }
    return attrs.evolve(found, outputs=outputs)


def _widened(learning: Learning, surrogate: Surrogate, found: OutputResult) -> OutputResult:
    runs, surface, bulk = learning.runs, surrogate.surface, learning.bulk(surrogate)
    if bulk is None or surface is None or found.mean_interval is None or found.std_interval is None:
        return found
    # A quantile moves as the surrogate does about it. Points from a wider law reach the outer ones.
    u = 1.5 * gaussian.ppf(sobol(runs.problem.dimension, 1024, generator(learning.seed, 2)))
    x = runs.problem.to_physical(u)[: runs.inputs]
    values, (low, high) = surface.mean(x), surface.band(x, surrogate.reach(near_limits=False))

    band = np.array([values - low, high - values])

    def moved(interval: Interval) -> Interval:
        near = np.argsort(np.abs(values - sum(interval) / 2), kind="stable")[:_NEAR]
        down, up = np.median(band[:, near], axis=1).tolist()
        return interval[0] - down, interval[1] + up

    def of_shares(known: Mapping[str, Interval] | None) -> dict[str, Interval] | None:
        """A share s is a ratio of variances, each off by twice the std's error; what is missed could be any input's."""
        errors = {
            name: 4 * bulk.error * math.sqrt(high * (1 - low)) + 2 * bulk.missed**2
            for name, (low, high) in (known or {}).items()
        }
        return {name: _wider(ends, errors[name], 0, 1) for name, ends in known.items()} if known else None

    return attrs.evolve(
        found,
        mean_interval=_wider(found.mean_interval, bulk.mean_error),
        std_interval=_wider(found.std_interval, bulk.std_error, 0),
        quantile_intervals={level: moved(ends) for level, ends in (found.quantile_intervals or {}).items()} or None,
        first_order_intervals=of_shares(found.first_order_intervals),
        total_intervals=of_shares(found.total_intervals),
    )


def _wider(interval: Interval, error: float, least: float = -math.inf, most: float = math.inf) -> Interval:
    return max(interval[0] - error, least), min(interval[1] + error, most)
