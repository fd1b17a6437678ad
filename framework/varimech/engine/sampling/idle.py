"""Runs along the inputs that have no slope at the means, which may still open a branch: a joint slips, a gap closes.

No line of `probes` moves them far, so each is taken to both its tails, and all together to some corners. Only an
output with a target is tried, as only its verdict is at stake.
"""

from __future__ import annotations

import math
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from varimech.engine.derivatives import Derivatives
from varimech.engine.doubts import target_of
from varimech.engine.evaluator import Evaluator
from varimech.engine.problem import Problem
from varimech.engine.sampling.probes import BEYOND, LIMITED_LINES, Probes, evaluate, plan_of
from varimech.notices import Notice
from varimech.numerics.gaussian import tail
from varimech.numerics.points import IDLE, axes_and_corners
from varimech.values import Array

_STD_REACH = 3.0  # in stds; a rarer branch must jump by more than ten stds to move the std by a tenth
_OPEN = 0.1  # the share of units that a branch is taken to hold; the nearer probes would meet a commoner one


def idle_inputs(problem: Problem, found: Derivatives) -> dict[int, NDArray[np.bool_]]:
    """By the row of an output that has a target and a slope, the variables that it may depend on without one."""
    idle: dict[int, NDArray[np.bool_]] = {}
    for name in [name for name, limit in problem.require.items() if limit.has_target][:LIMITED_LINES]:
        sizes = np.abs(found.slopes[row := problem.outputs.index(name)])
        flat = sizes < IDLE * sizes.max(initial=0)
        flat[len(problem.inputs) :] = False
        if flat.any() and name in problem.response.reached_by([problem.inputs[at] for at in np.flatnonzero(flat)]):
            idle[row] = flat
    return idle


def idle_doubts(evaluator: Evaluator, found: Derivatives) -> list[Notice]:
    """Warnings of the branches that could overturn a verdict. Without room in the budget, nothing is tried."""
    problem, notices = evaluator.problem, []
    tried: dict[bytes, Probes | None] = {}
    for row, flat in idle_inputs(problem, found).items():
        z = _points(problem, problem.outputs[row], flat)
        if (key := z.tobytes()) not in tried:
            values = evaluate(evaluator, found, z)
            tried[key] = None if values is None else Probes(plan_of(problem), found, z, values)
        if (probes := tried[key]) is not None:
            notices += _doubts(problem, found, row, z, probes)
    return notices


def _points(problem: Problem, name: str, flat: NDArray[np.bool_]) -> Array:
    """Shape (points, variables), in stds from the means."""
    target = target_of(problem, name)
    reach = max(-NormalDist().inv_cdf(target), 1.0) if target else 0.0
    if problem.require[name].max_std is not None or not target:
        reach = max(reach, _STD_REACH)
    scores = axes_and_corners(flat).T
    if problem.copula is not None:  # The others follow, and each point stays as likely as it would be without them.
        turned = scores @ problem.correlation
        spreads = np.maximum((turned * scores).sum(axis=1), np.finfo(float).eps)
        scores = turned * np.sqrt((scores * scores).sum(axis=1) / spreads)[:, None]
    scores = (reach + BEYOND) * scores
    for column, law in zip(scores.T, problem.laws, strict=True):
        if law.kind != "normal" and column.any():
            column[column != 0] = (law.from_normal(column[column != 0]) - law.mean) / law.std
    return scores


def _doubts(problem: Problem, found: Derivatives, row: int, z: Array, probes: Probes) -> list[Notice]:
    name, slopes = problem.outputs[row], found.slopes[row]
    std = math.sqrt(max(float(slopes @ problem.correlation @ slopes), 0.0))
    astray = probes.misfits[row] > std
    if not std or not astray.any():
        return []
    misses = probes.misfits[row, astray]
    values = (found.value[row] + z @ slopes + probes.departures[row])[astray]
    margins = [side.sign * (values - side.limit) for side in problem.sides if side.output == name]
    least = float(np.nan_to_num(margins, nan=-np.inf).min(initial=np.inf))
    widest = math.hypot(std, math.sqrt(_OPEN) * float(misses[np.isfinite(misses)].max(initial=0)))
    target, max_std = target_of(problem, name), problem.require[name].max_std
    figures = ["mean", "std"] if max_std is not None and std <= max_std < widest else []
    if target is not None and (least < 0 or _OPEN * tail(least / std) > target):
        figures = ["mean", "std", "failure_probability"] if widest > std else ["failure_probability"]
    if not figures:
        return []
    message = (
        f"Inputs that have no slope at the means change {name} further out, as when a joint slips or a gap closes. An "
        "expansion at the means cannot weigh that. Use auto."
    )
    return [Notice("rare-branch", message, name, unreliable=figures)]
