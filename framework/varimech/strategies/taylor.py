"""The first-order second-moment method (after Cornell, 1969)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, ClassVar

import attrs
import numpy as np

from varimech.engine.certain import constant_outputs
from varimech.engine.derivatives import Derivatives
from varimech.engine.evaluator import Evaluator
from varimech.engine.moment_methods import ROUNDING, expand, mean_shift, normal_findings, probe, without_slope
from varimech.engine.problem import Problem
from varimech.engine.result import Findings
from varimech.engine.sampling.idle import idle_doubts
from varimech.engine.sampling.probes import Probes
from varimech.notices import FIGURES, Notice
from varimech.strategies.base import Strategy
from varimech.values import Array

#: Warn when curvature would add this share to the variance.
_CURVED = 0.25
_SHIFTED = 0.15  # or move the mean by this share of the std, about as much as that moves the std
_TURNING = 0.1  # in stds; an input whose effect turns back this near its mean has no slope to speak of
_BENT = 0.02  # of the std; a lesser curvature moves the mean by under 1 % of it
_ASTRAY = 1.0  # in stds; curvature within those bounds takes no typical point so far from the tangent plane


@attrs.frozen(kw_only=True)
class Taylor(Strategy):
    """Linearise the response at the means; the cheapest strategy, right when the scatter is small.

    >>> study = vm.Study(inputs={"bore": "20.1 ± 0.09", "pin": "20 ± 0.12"}, formulas={"gap": "bore - pin"})
    >>> gap = study.run(vm.Taylor())["gap"]
    >>> print(f"{gap.mean:.3f} {gap.std:.3f}")
    0.100 0.050
    """

    name: ClassVar[str] = "taylor"

    def analyse(self, evaluator: Evaluator) -> Findings:
        found, usable = expand(evaluator, hessian=False)
        return linearised(evaluator.problem, found, usable, probe(evaluator, found), idle_doubts(evaluator, found))


def linearised(
    problem: Problem, found: Derivatives, usable: list[bool], probes: Probes | None, branches: Sequence[Notice] = ()
) -> Findings:
    def covariance(slopes: Array, _: Array | None = None) -> Array:
        return (slopes if problem.copula is None else slopes @ problem.correlation) @ slopes.T

    described: dict[str, dict[str, Any]] = {}
    warnings, constants = [], constant_outputs(problem)
    for row, name in enumerate(problem.outputs):
        if not usable[row]:
            continue
        slopes, mean = found.slopes[row], float(found.value[row])
        std = math.sqrt(max(float(covariance(slopes)), 0.0))
        if std <= ROUNDING[found.method] * abs(mean):
            std = 0.0
        described[name] = {"mean": mean, "std": std, **(_shares(problem, slopes / std) if std else {})}
        bends = found.curvatures[row].tolist()
        if flat := _flat(problem, std, slopes.tolist(), bends):
            described[name]["details"] = {"flat": flat}
        if std or name not in constants:
            curved = _is_curved(std, bends, mean_shift(problem, found, row)) or _departs(probes, row, std)
            warnings += _doubts(name, std, flat, curved)
    if problem.copula is not None:
        message = (
            "The inputs are correlated, so the shares do not add up to 1: first_order is the share of the "
            "variance that an input explains with its correlations, and total the share that only it explains."
        )
        warnings.append(Notice("correlated-shares", message))
    method = f"Linearised at the means, with {found.method} derivatives."
    return normal_findings(problem, found, probes, described, covariance, warnings, {"method": method}, branches)


def _shares(problem: Problem, weights: Array) -> dict[str, Any]:
    """Each input's share, from slopes scaled to a unit variance."""
    if problem.copula is None:
        shares = dict(zip(problem.inputs, (weights * weights).tolist(), strict=False))
        return {"first_order": shares, "total": shares, "shares": "linearised"}
    inverse = np.linalg.inv(problem.correlation + 1e-12 * np.eye(problem.dimension))
    return {
        "first_order": dict(zip(problem.inputs, ((problem.correlation @ weights) ** 2).tolist(), strict=False)),
        "total": dict(zip(problem.inputs, (weights**2 / inverse.diagonal()).tolist(), strict=False)),
        "shares": "linearised, correlated",
    }


def _flat(problem: Problem, std: float, slopes: list[float], bends: list[float]) -> list[str]:
    """The inputs whose scatter is left out because their slope vanishes."""
    return [
        name
        for name, slope, bend in zip(problem.inputs, slopes, bends, strict=False)
        if std == 0 or (abs(slope) < _TURNING * abs(bend) and abs(bend) > _BENT * std)
    ]


def _is_curved(std: float, bends: list[float], shift: float) -> bool:
    """Whether the curvature at the means moves either moment by much."""
    *axial, mixed = bends
    added = sum(bend * bend for bend in axial) / 2 + mixed * mixed / (4 * max(len(axial), 1))
    return not (added <= _CURVED * std * std and abs(shift) <= _SHIFTED * std)


def _departs(probes: Probes | None, row: int, std: float) -> bool:
    """Whether the runs across the scatter show the same, as they do beyond a kink that lies off the means."""
    if probes is None:
        return False
    shift, ratio = probes.along_slope(row) or (0.0, 1.0)
    return abs(shift) > _SHIFTED * std or abs(ratio * ratio - 1) > _CURVED or probes.misfit(row) > _ASTRAY * std


def _doubts(name: str, std: float, flat: list[str], curved: bool) -> list[Notice]:
    if flat and std == 0:
        return [without_slope(name)]
    if flat:
        message = f"The slope of {name} by {', '.join(flat)} vanishes at the means while its curvature does not, so"
        return [Notice("zero-slope", f"{message} that scatter is left out. Use auto.", name, unreliable=FIGURES)]
    if curved:
        message = f"{name} is far from linear over the scatter, so its mean and std are not to be believed. Use auto."
        return [Notice("nonlinear", message, name, unreliable=FIGURES)]
    return []
