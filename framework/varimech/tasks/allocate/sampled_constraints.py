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
from varimech.study.study import Study
from varimech.tasks.allocate.least_cost import Loads
from varimech.tasks.allocate.tolerances import Spread
from varimech.tasks.shared.aging import aged, history
from varimech.tasks.shared.slack import index, level
from varimech.tasks.shared.time_steps import time_steps
from varimech.tasks.shared.trials import Judge
from varimech.values import Array

#: With a smaller budget for one run, too few points reach a tail.
LEAST_POINTS = 256
_FEW = 8
_STEP, _STALE = 0.1, 0.25
_ELITE, _MOST_LEVELS = 0.15, 25


class _Tail(NamedTuple):
    points: Array
    weights: Array
    #: The median margin of all units.
    typical: float


class SampledLoads:
    def __init__(self, judge: Judge, spreads: Sequence[Spread], design: Callable[[Array], Study], vectorized: bool):
        self._judge, self._spreads, self._design = judge, spreads, design
        self._size = 2 ** int(math.log2(min(4096 if vectorized else 1024, judge.strategy.budget or 4096)))
        self._points: dict[int, Array] = {}
        self._tails: dict[str, _Tail] = {}
        self._aimed_at = np.full(len(spreads), np.inf)

    def __call__(self, positions: Array) -> Loads:
        judge, study = self._judge, self._design(positions)
        span, budget = (0.0, judge.at or 0.0), judge.strategy.budget
        looks = time_steps(judge.runner, study, judge.courses, span, budget, sampled=True).times
        # Near the end the points stay as they are, so that the loads are smooth and the search can settle.
        if np.abs(positions - self._aimed_at).max() > _STALE:
            self._tails, self._aimed_at = {}, positions
        rows = []
        if limited := {name: each.max_std for name, each in study.require.items() if each.max_std is not None}:
            for each in [aged(study, judge.courses, time) for time in (0.0, judge.at)] if judge.at else [study]:
                with judge.runner.evaluator(each.problem) as evaluator:
                    batches = self._varied(evaluator, self._normal(each.problem.dimension), positions)
                    table = [[_variance(batch[name]) / most**2 for name, most in limited.items()] for batch in batches]
                rows += list(np.array(table).T)
        for name, limit in study.require.items():
            if limit.reliability is not None:
                own, names = history(study, judge.courses, looks, [name]) if judge.at else (study, {name: [name]})
                sides = [row for row, side in enumerate(own.problem.sides) if side.output in names[name]]
                with judge.runner.evaluator(own.problem, len(looks)) as evaluator:
                    if name not in self._tails:
                        self._tails[name] = self._tail_points(evaluator, sides, 1 - limit.reliability)
                    rows.append(self._tail_loads(evaluator, self._tails[name], sides, 1 - limit.reliability, positions))
        loads = np.array(rows)
        return Loads(loads[:, 0], loads[:, 1::2], loads[:, 2::2], _STEP)

    def _normal(self, dimension: int) -> Array:
        if dimension not in self._points:
            self._points[dimension] = gaussian.ppf(
                sobol(dimension, self._size, generator(self._judge.strategy.seed, 7))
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
        normal = self._normal(evaluator.problem.dimension)
        aims = [_aim(evaluator, normal, side, target / len(sides)) for side in sides]
        # Where the model has no value is a way to fail of its own, to which no margin leads.
        wide = _Aim(
            np.zeros((len(normal), 1)), np.eye(len(normal)), np.full((len(normal), 1), max(index(target) / 2, 1))
        )
        u = wide.draw(normal)
        undefined = u[:, np.isinf(_margin(evaluator.sample(u), sides))]
        if undefined.shape[1] >= _FEW:
            aim = _fitted(undefined, 1 / wide.density(undefined))
            u = aim.draw(normal)
            undefined = u[:, np.isinf(_margin(evaluator.sample(u), sides))]
            if undefined.shape[1] >= _FEW and (1 / aim.density(undefined)).sum() > 1e-3 * target * self._size:
                aims.append(_fitted(undefined, 1 / aim.density(undefined)))
        # Consecutive Sobol points are balanced, so each aim gets a run of them.
        parts = np.array_split(normal, len(aims), axis=1)
        u = np.concatenate([aim.draw(part) for aim, part in zip(aims, parts, strict=True)], axis=1)
        weights = 1 / (self._size * np.mean([aim.density(u) for aim in aims], axis=0))
        return _Tail(u, weights, float(np.median(_margin(evaluator.sample(normal), sides))))

    def _tail_loads(
        self, evaluator: Evaluator, tail: _Tail, sides: Sequence[int], target: float, positions: Array
    ) -> Array:
        u, weights, typical = tail
        margins = [_margin(batch, sides) for batch in self._varied(evaluator, u, positions)]
        low, middle, high = (
            _quantile(margins[0], weights, share) for share in (target / 3, target, min(3 * target, (1 + target) / 2))
        )
        if not math.isfinite(low) or not high > low:
            # Undefined samples or a stepped output decide, so there is no edge to follow, only failures to count.
            shares = [min(float(weights[each < 0].sum()), 0.999) for each in margins]
            return np.array([math.exp(2 * (level(index(target)) - level(index(share)))) for share in shares])
        edges = np.array([_soft_quantile(each, weights, target, middle, (high - low) / 7) for each in margins])
        room = max(typical, abs(typical - middle), high - low) if math.isfinite(typical) else high - low
        return np.asarray(np.maximum(1 - (middle + edges - edges[0]) / room, 0) ** 2)


def _variance(values: Array) -> float:
    values = values[np.isfinite(values)]
    with np.errstate(all="ignore"):
        return float(values.var()) if len(values) > 1 else math.inf


def _margin(batch: Batch, sides: Sequence[int]) -> Array:
    margin: Array = batch.margins[sides].min(axis=0)
    return np.where(np.isnan(margin), -np.inf, margin)


class _Aim(NamedTuple):
    """A normal law about `centre`, with the stds `widths` along the orthogonal `axes` and 1 across them."""

    centre: Array
    axes: Array
    widths: Array

    def draw(self, normal: Array) -> Array:
        return self.centre + normal + self.axes @ ((self.widths - 1) * (self.axes.T @ normal))

    def density(self, u: Array) -> Array:
        """As a multiple of the standard normal one."""
        offset = u - self.centre
        squares = (offset**2).sum(axis=0) + ((self.widths**-2 - 1) * (self.axes.T @ offset) ** 2).sum(axis=0)
        return np.asarray(np.exp((0.5 * ((u**2).sum(axis=0) - squares) - np.log(self.widths).sum()).clip(-600, 600)))


def _aim(evaluator: Evaluator, normal: Array, side: int, target: float) -> _Aim:
    """Where the units with the least margin lie, which are the share `target` of all."""
    dimension, size = normal.shape
    aim, arrived = _Aim(np.zeros((dimension, 1)), np.zeros((dimension, 0)), np.ones((0, 1))), 0
    for _ in range(_MOST_LEVELS):
        u = aim.draw(normal)
        margin, weights = _margin(evaluator.sample(u), [side]), 1 / (size * aim.density(u))
        margin[np.isinf(margin)] = np.inf
        edge, stage = _quantile(margin, weights, target), float(np.sort(margin)[int(_ELITE * size)])
        elite = margin <= max(edge, stage)
        if elite.all():
            break
        aim = _fitted(u[:, elite], weights[elite])
        arrived += edge >= stage or (len(aim.widths) > 0 and float(weights[elite].sum()) < 10 * target)
        if arrived == 2:
            break
    return aim


def _fitted(u: Array, weights: Array) -> _Aim:
    shares = np.maximum(weights / weights.sum(), 1e-300)
    while 1 / (shares @ shares) < len(shares) / 4:  # A few heavy points would aim at noise.
        shares = shares**0.7 / (shares**0.7).sum()
    centre = u @ shares[:, None]
    variances, axes = np.linalg.eigh(((u - centre) * shares) @ (u - centre).T)
    # Failures can lie on both sides, as at an optimum or around a position; only more than noise counts.
    wide = variances > 1.2 * (1 + math.sqrt(len(u) * (shares @ shares))) ** 2
    return _Aim(centre, axes[:, wide], np.sqrt(variances[wide])[:, None])


def _quantile(margin: Array, weights: Array, share: float) -> float:
    order = np.argsort(margin)
    place = int(np.searchsorted(np.cumsum(weights[order]), share))
    return float(margin[order[min(place, len(order) - 1)]])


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
        if abs(step) < 1e-7:
            break
    return edge
