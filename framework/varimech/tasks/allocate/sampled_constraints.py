"""How each requirement answers to each spread, from samples of the real model.

Rerunning a sampling strategy for every input would be slow, and its counts too rough to difference. Here one set of
points, drawn towards each limit by the cross-entropy method, is evaluated again with one input at a time widened.
This only steers the search; the chosen strategy then sets the common scale.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from varimech.engine.evaluator import Evaluator
from varimech.engine.problem import Batch
from varimech.numerics import gaussian
from varimech.numerics.points import generator, sobol
from varimech.numerics.tails.space import undefined_as_failed
from varimech.study.curves.problem import pointwise
from varimech.study.study import Study
from varimech.tasks.allocate.least_cost import Constraints
from varimech.tasks.allocate.tolerances import Spread
from varimech.tasks.shared.aging import aged, history
from varimech.tasks.shared.slack import index, level
from varimech.tasks.shared.tail_sample import plain_sample, quantile, tail_sample
from varimech.tasks.shared.trials import DesignAnalysis
from varimech.values import Array

#: With a smaller budget for one run, too few points reach a tail.
LEAST_POINTS = 256
#: The points of a sample, by whether the model takes arrays: enough for a slope within a few per cent.
_POINTS = {True: 4096, False: 1024}
#: In the logarithm of a spread: the step of the differences, and how far a design may move from its points.
_STEP, _STALE = 0.1, 0.25
#: A quantile is blurred by this share of the margin's rise from a third of its probability to three times it.
_BLUR = 1 / 7


class _Tail(NamedTuple):
    points: Array
    weights: Array
    #: The median margin of all units.
    typical: float


class SampledConstraints:
    def __init__(
        self, analysis: DesignAnalysis, spreads: Sequence[Spread], design: Callable[[Array], Study], vectorized: bool
    ):
        self._analysis, self._spreads, self._design = analysis, spreads, design
        allowed = max(analysis.runner.allowance(analysis.strategy.budget), LEAST_POINTS)
        self._size = 2 ** int(math.log2(min(_POINTS[vectorized], allowed)))
        self._points: dict[int, Array] = {}
        self._tails: dict[str, _Tail] = {}
        self._drawn_at = np.full(len(spreads), np.inf)

    def __call__(self, positions: Array) -> Constraints:
        analysis, study = self._analysis, self._design(positions)
        instants = analysis.instants(study)
        # Near the end the points stay as they are, so that the constraints are smooth and the search can settle.
        if np.abs(positions - self._drawn_at).max() > _STALE:
            self._tails, self._drawn_at = {}, positions
        rows = []
        if limited := {name: each.max_std for name, each in study.require.items() if each.max_std is not None}:
            for each in (
                [aged(study, analysis.degradations, time) for time in (0.0, analysis.at)] if analysis.at else [study]
            ):
                problem, places = pointwise(each.problem, limited)
                mosts = [(row, most) for name, most in limited.items() for row in places[name]]
                with analysis.runner.evaluator(problem) as evaluator:
                    batches = self._varied(evaluator, self._normal(problem.dimension), positions)
                    table = [[_variance(batch.outputs[row]) / most**2 for row, most in mosts] for batch in batches]
                rows += list(np.array(table).T)
        for name, limit in study.require.items():
            if limit.reliability is not None:
                own, names = (
                    history(study, analysis.degradations, instants, [name]) if analysis.at else (study, {name: [name]})
                )
                sides = [row for row, side in enumerate(own.problem.sides) if side.output in names[name]]
                with analysis.runner.evaluator(own.problem, len(instants)) as evaluator:
                    if name not in self._tails:
                        self._tails[name] = self._tail_points(evaluator, sides, 1 - limit.reliability)
                    rows.append(
                        self._tail_constraints(evaluator, self._tails[name], sides, 1 - limit.reliability, positions)
                    )
        constraints = np.array(rows)
        return Constraints(constraints[:, 0], constraints[:, 1::2], constraints[:, 2::2], _STEP)

    def _normal(self, dimension: int) -> Array:
        if dimension not in self._points:
            self._points[dimension] = gaussian.ppf(
                sobol(dimension, self._size, generator(self._analysis.strategy.seed, 7))
            )
        return self._points[dimension]

    def _varied(self, evaluator: Evaluator, u: Array, positions: Array) -> Iterator[Batch]:
        """The points as they are, then with each input in turn wider and narrower."""
        problem = evaluator.problem
        z = u if problem.copula is None else problem.copula.mix(u)
        x = problem.to_physical(u)
        yield evaluator.at(x)
        for spread, position in zip(self._spreads, positions.tolist(), strict=True):
            row = problem.names.index(spread.name)
            for shift in (_STEP, -_STEP):
                changed = x.copy()
                with np.errstate(all="ignore"):
                    changed[row] = spread.law_at(position + shift).from_normal(z[row])
                yield evaluator.at(changed)

    def _tail_points(self, evaluator: Evaluator, sides: Sequence[int], target: float) -> _Tail:
        plain = plain_sample(evaluator, self._normal(evaluator.problem.dimension))
        found = tail_sample(evaluator, plain, sides, target, generator(self._analysis.strategy.seed, 8))
        return _Tail(found.points, found.weights, float(np.median(plain.margins[sides].min(axis=0))))

    def _tail_constraints(
        self, evaluator: Evaluator, tail: _Tail, sides: Sequence[int], target: float, positions: Array
    ) -> Array:
        u, weights, typical = tail
        margins = [_margin(batch, sides) for batch in self._varied(evaluator, u, positions)]
        low, middle, high = (
            quantile(margins[0], weights, share) for share in (target / 3, target, min(3 * target, (1 + target) / 2))
        )
        if not math.isfinite(low) or not high > low:
            # Undefined samples or a stepped output decide, so there is no edge to follow, only failures to count.
            shares = [min(float(weights[each < 0].sum()), 0.999) for each in margins]
            return np.array([math.exp(2 * (level(index(target)) - level(index(share)))) for share in shares])
        start = _soft_quantile(margins[0], weights, target, middle, blur := (high - low) * _BLUR)
        edges = np.array([_soft_quantile(each, weights, target, start, blur) for each in margins])
        room = max(typical, abs(typical - middle), high - low) if math.isfinite(typical) else high - low
        return np.asarray(np.maximum(1 - (middle + edges - edges[0]) / room, 0) ** 2)


def _variance(values: Array) -> float:
    values = values[np.isfinite(values)]
    with np.errstate(all="ignore"):
        return float(values.var()) if len(values) > 1 else math.inf


def _margin(batch: Batch, sides: Sequence[int]) -> Array:
    return np.asarray(undefined_as_failed(batch.margins[sides]).min(axis=0))


def _soft_quantile(margin: Array, weights: Array, share: float, start: float, blur: float) -> float:
    """The quantile of the margin under a blur, which makes it a smooth function of the spreads."""
    edge = start
    for _ in range(12):
        z = ((edge - margin) / blur).clip(-30, 30)
        below, density = (
            float(weights @ gaussian.cdf(z)),
            float(weights @ np.exp(-0.5 * z * z)) / math.sqrt(2 * math.pi),
        )
        step = min(max(math.log(share / max(below, 1e-300)) * below / max(density, 1e-300), -5), 5)
        edge += blur * step
        if abs(step) < 1e-3:  # Newton's method leaves about the square of its last step.
            break
    return edge
