"""A few runs across the scatter that test a Taylor expansion, which itself sees only the means.

They lie along each output's slope, where its tails are, as in the advanced mean value method (after Wu, Millwater and
Cruse, 1990), and along one line that moves every input. Points are in stds from the means.
"""

from __future__ import annotations

import functools
import math
import weakref
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from varimech.engine.derivatives import Derivatives, mixture
from varimech.engine.doubts import target_of
from varimech.engine.evaluator import Evaluator
from varimech.engine.problem import Problem
from varimech.errors import AnalysisError, CancelledError
from varimech.values import Array

_NODE = math.sqrt(3)  # of the three-point Gauss-Hermite rule, whose outer weights are 1/6
_LINES, LIMITED_LINES = 3, 8  # outputs with a line of their own; the others mostly share their inputs with these
BEYOND = 0.5  # in stds; no input goes further into its own tail than this beyond the furthest point


class Plan(NamedTuple):
    """Pairs of opposite points: on the mixed line, then near ones for each of `rows`, then far ones for `reaches`."""

    rows: list[int]
    reaches: dict[int, float]  # by row, the reliability index that its target asks for
    #: The points are `weights` times the unit lines of `rows`, plus `offsets`, kept within `lower` and `upper`.
    weights: Array
    offsets: Array
    fallback: Array  # the line of an output with no slope
    lower: Array
    upper: Array

    @property
    def near(self) -> int:
        return 2 + 2 * len(self.rows)

    @property
    def size(self) -> int:
        return self.near + 2 * len(self.reaches)


_PLANS: weakref.WeakKeyDictionary[Problem, Plan] = weakref.WeakKeyDictionary()


def plan_of(problem: Problem) -> Plan:
    """Kept as long as the problem, since making it takes as long as a whole expansion."""
    if problem not in _PLANS:
        _PLANS[problem] = _plan(problem)
    return _PLANS[problem]


def _plan(problem: Problem) -> Plan:
    limited = [problem.outputs.index(name) for name in problem.require][:LIMITED_LINES]
    rows = list(dict.fromkeys([*limited, *range(len(problem.outputs))]))[: max(len(limited), _LINES)]
    targets = {row: target_of(problem, problem.outputs[row]) for row in limited}
    reaches = {row: max(-NormalDist().inv_cdf(target), 1.0) for row, target in targets.items() if target}
    mixed = np.zeros(problem.dimension)
    mixed[: len(problem.inputs)] = mixture(len(problem.inputs))
    if problem.copula is not None:
        values, vectors = np.linalg.eigh(problem.correlation)
        mixed = vectors @ (np.sqrt(np.maximum(values, 0)) * (mixed @ vectors))
    ends = np.array([-1, 1]) * (max([_NODE, *reaches.values()]) + BEYOND)
    box = [ends if law.kind == "normal" else (law.from_normal(ends) - law.mean) / law.std for law in problem.laws]
    lower, upper = np.reshape(box, (-1, 2)).T
    unit = np.eye(len(rows))
    moves = [0 * unit[0], *(_NODE * unit), *(reach * unit[rows.index(row)] for row, reach in reaches.items())]
    weights = np.array([way * move for move in moves for way in (1, -1)])
    offsets = np.zeros((len(weights), problem.dimension))
    offsets[:2] = mixed, -mixed
    return Plan(rows, reaches, weights, offsets, mixed / math.hypot(*mixed), lower, upper)


def points_of(problem: Problem, plan: Plan, slopes: Array) -> Array:
    """Shape (…, probes, variables), from slopes of shape (outputs, variables) or (outputs, designs, variables)."""
    own = slopes[plan.rows].swapaxes(0, -2)
    with np.errstate(all="ignore"):
        lines = own if problem.copula is None else own @ problem.correlation
        lines = lines / np.sqrt((lines * own).sum(axis=-1, keepdims=True))
    lines = np.where(np.isfinite(lines).all(axis=-1, keepdims=True), lines, plan.fallback)
    return np.asarray(np.minimum(np.maximum(plan.weights @ lines + plan.offsets, plan.lower), plan.upper))


def evaluate(evaluator: Evaluator, found: Derivatives, z: Array) -> Array | None:
    """The outputs at the points `z`; `None` if the budget has no room or the model raises an error at one."""
    if len(z) > evaluator.remaining:
        return None
    due = evaluator.evaluations + len(z)
    try:
        return evaluator.at((evaluator.problem.means + z * found.scales).T).outputs
    except CancelledError:
        raise
    except AnalysisError:
        evaluator.count(due - evaluator.evaluations)
        return None


class Probes:
    """The `values` of the outputs at the points `z` of one design, beside its expansion."""

    def __init__(self, plan: Plan, found: Derivatives, z: Array, values: Array) -> None:
        self.plan, self._found, self._z = plan, found, z
        with np.errstate(all="ignore"):
            self._rises = values - found.value[:, None]
            #: By output and point, how far the response lies above its tangent plane; NaN where it is undefined.
            self.departures: Array = np.where(np.isfinite(values), self._rises - found.slopes @ z.T, np.nan)

    @functools.cached_property
    def misfits(self) -> Array:
        """By output and point, how far the response lies from its expansion; infinite where it is undefined."""
        misses, hessian = self.departures, self._found.hessian
        if hessian is not None:
            with np.errstate(all="ignore"):
                misses = misses - ((hessian @ self._z.T) * self._z.T).sum(axis=1) / 2
        return np.where(np.isnan(misses), np.inf, np.abs(misses))

    def misfit(self, row: int) -> float:
        """The greatest among the near points."""
        return float(self.misfits[row, : self.plan.near].max())

    def spread(self, row: int) -> float:
        """The std that the near points themselves suggest, which no false derivative can inflate."""
        return float(np.abs(self._rises[row, : self.plan.near]).max()) / _NODE

    def along_slope(self, row: int) -> tuple[float, float] | None:
        """By quadrature along an output's own line, how far its mean moves, and its std over the tangent's."""
        if row not in self.plan.rows:
            return None
        at = 2 + 2 * self.plan.rows.index(row)
        ahead, behind = self._rises[row, at : at + 2].tolist()
        up, down = self.departures[row, at : at + 2].tolist()
        return (up + down) / 6, _std(ahead, behind) / (_std(ahead - up, behind - down) or math.nan)

    def towards(self, row: int, sign: float) -> float:
        """How much nearer to a limit than the tangent plane an output's tail lies; `sign` is that of its `Side`."""
        if row not in self.plan.reaches:
            return self.misfit(row)
        at = self.plan.near + 2 * list(self.plan.reaches).index(row)
        if np.isnan(pair := self.departures[row, at : at + 2]).any():
            return math.inf
        # The other tail counts too, if it folds back as far as this one.
        own = int(sign > 0)
        tangent = self._rises[row, at + own] - pair[own]
        return max(float((-sign * (self._rises[row, at : at + 2] - tangent)).max()), 0.0)


def _std(ahead: float, behind: float) -> float:
    return math.sqrt(max((ahead * ahead + behind * behind) / 6 - (ahead + behind) * (ahead + behind) / 36, 0))
