"""What the Taylor expansions share: their start, and the step from two moments to a normal tail."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from varimech.engine.derivatives import Derivatives
from varimech.engine.evaluator import Evaluator
from varimech.engine.problem import Problem
from varimech.engine.result import Failure, Findings, OutputResult
from varimech.errors import AnalysisError
from varimech.notices import Notice, sole
from varimech.numerics.gaussian import tail
from varimech.numerics.tails.geometry import union_probability
from varimech.values import Array

#: A std below this share of the mean is rounding.
ROUNDING = {"exact": 1e-15, "finite-difference": 1e-13}
_THREE = 2.9999769927034015  # the standard normal quantile at 0.99865

#: The covariance matrix of quadratic functions, from their slopes and (if the expansion has them) Hessians.
Covariance = Callable[[Array, Array | None], Array]


def expand(evaluator: Evaluator, *, hessian: bool) -> tuple[Derivatives, list[bool]]:
    """The derivatives at the means, and for each output whether it has them."""
    problem = evaluator.problem
    for name, law in zip(problem.names, problem.laws, strict=True):
        if not all(map(math.isfinite, law.moments if hessian else law.moments[:2])):
            raise AnalysisError(f"{name} lacks the finite moments that an expansion needs; use monte-carlo")
    found = evaluator.derivatives(problem.means, hessian=hessian)
    with np.errstate(all="ignore"):
        total = found.value + found.slopes.sum(axis=1)
        usable = np.isfinite(total if found.hessian is None else total + found.hessian.sum(axis=(1, 2)))
    if not usable.any():
        raise AnalysisError(
            f"{', '.join(problem.outputs)} has no finite value or slope at the means of the inputs, so it cannot be "
            "expanded there; check the inputs, or use monte-carlo. " + problem.response.undefined_hint
        )
    return found, usable.tolist()


def normal_findings(
    problem: Problem,
    found: Derivatives,
    described: Mapping[str, dict[str, Any]],
    covariance: Covariance,
    warnings: Sequence[Notice],
    details: Mapping[str, Any],
) -> Findings:
    """Findings for outputs whose `mean` and `std` are in `described`, each taken to be normal."""
    warnings = list(warnings)
    if missing := [name for name in problem.outputs if name not in described]:
        message = f"{', '.join(missing)} has no finite value or slope at the means of the inputs; use monte-carlo."
        warnings.append(Notice("undefined-at-mean", message, sole(missing)))
    if kinked := [name for name, corner in zip(problem.outputs, found.corners.tolist(), strict=True) if corner]:
        message = (
            f"{', '.join(kinked)} has a corner at the means (an abs, a max, a min or coarse rounding), so figures "
            "from its derivatives are not to be believed. Use auto."
        )
        warnings.append(Notice("kink", message, sole(kinked)))
    failures, system = _tails(problem, found, described, covariance)
    if failures and problem.dimension:
        message = (
            "The failure probability rests on a normal tail with these two moments. A skewed response can make it "
            "wrong many times over; check it with compare."
        )
        warnings.append(Notice("normal-tail", message, sole(failures)))
        details = {**details, "tail": "normal"}
    outputs = {}
    for row, name in enumerate(problem.outputs):
        if name in described:
            mean, reach = described[name]["mean"], _THREE * described[name]["std"]
            outputs[name] = OutputResult(
                **described[name],
                unit=problem.response.outputs[name].unit,
                quantiles={0.00135: mean - reach, 0.5: mean, 0.99865: mean + reach},
                gradient=dict(zip(problem.inputs, found.gradient[row].tolist(), strict=False)),
                failure_probability=failures.get(name),
            )
    return Findings(outputs, system=system, warnings=tuple(warnings), details={**details, "derivatives": found.method})


def _tails(
    problem: Problem, found: Derivatives, described: Mapping[str, dict[str, Any]], covariance: Covariance
) -> tuple[dict[str, float], Failure | None]:
    sides = [side for side in problem.sides if side.output in described]
    if not sides:
        return {}, None
    margins = [side.sign * (described[side.output]["mean"] - side.limit) for side in sides]
    if len(problem.limited) == 1 and all(side.limit_row is None for side in sides):
        std = described[sides[0].output]["std"]
        return {sides[0].output: min(sum(tail(_index(margin, std)) for margin in margins), 1.0)}, None
    rows, signs = [side.output_row for side in sides], np.array([side.sign for side in sides])
    slopes = found.slopes[rows]
    for place, side in enumerate(sides):
        if side.limit_row is not None:
            slopes[place, side.limit_row] = -found.scales[side.limit_row]
    matrix = covariance(slopes, None if found.hessian is None else found.hessian[rows]) * np.outer(signs, signs)
    stds = np.sqrt(np.maximum(matrix.diagonal(), 0))
    indices = np.array([_index(margin, std) for margin, std in zip(margins, stds, strict=True)])
    scale = np.where(stds > 0, stds, 1.0)
    correlation = matrix / np.outer(scale, scale)
    failures = {}
    for name in dict.fromkeys(side.output for side in sides):
        own = [place for place, side in enumerate(sides) if side.output == name]
        if all(sides[place].limit_row is None for place in own):  # The two sides exclude each other.
            failures[name] = min(sum(tail(index) for index in indices[own]), 1.0)
        else:
            failures[name] = union_probability(indices[own], correlation[np.ix_(own, own)])
    several = len(problem.limited) > 1 and len(sides) == len(problem.sides)
    return failures, Failure(union_probability(indices, correlation)) if several else None


def _index(margin: float, std: float) -> float:
    return margin / std if std else math.inf if margin >= 0 else -math.inf
