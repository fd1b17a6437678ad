"""What the Taylor expansions share: their start, and the step from two moments to a normal tail."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from varimech.engine.derivatives import Derivatives
from varimech.engine.doubts import moment_doubt, tail_doubt, target_of
from varimech.engine.evaluator import Evaluator
from varimech.engine.limits import Side
from varimech.engine.problem import Problem
from varimech.engine.result import Failure, Findings, OutputResult
from varimech.engine.sampling.probes import Probes, evaluate, plan_of, points_of
from varimech.errors import AnalysisError
from varimech.notices import FIGURES, Notice, sole
from varimech.numerics.gaussian import tail
from varimech.numerics.tails.geometry import union_probability
from varimech.values import Array

#: A std below this share of the mean is rounding.
ROUNDING = {"exact": 1e-15, "finite-difference": 1e-13}
_THREE = 2.9999769927034015  # the standard normal quantile at 0.99865
_SLACK = 1.05  # a corrected failure probability is too rough to overturn a verdict by less than this factor
_STRAIGHT = 1e-3  # of the std; a departure from the tangent under this moves no tail by 1 %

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


def probe(evaluator: Evaluator, found: Derivatives) -> Probes | None:
    """The runs that test the expansion; `None` if the budget has no room or the model raises an error at one."""
    problem = evaluator.problem
    if not problem.inputs:
        return None
    z = points_of(problem, plan := plan_of(problem), found.slopes)
    return None if (values := evaluate(evaluator, found, z)) is None else Probes(plan, found, z, values)


def without_slope(name: str) -> Notice:
    message = f"The slope of {name} vanishes at the means. Unless {name} is constant, its std of 0 is not to be"
    return Notice("zero-slope", f"{message} believed. Use auto.", name, unreliable=FIGURES)


def normal_findings(
    problem: Problem,
    found: Derivatives,
    probes: Probes | None,
    described: Mapping[str, dict[str, Any]],
    covariance: Covariance,
    warnings: Sequence[Notice],
    details: Mapping[str, Any],
    branches: Sequence[Notice],
) -> Findings:
    """Findings for outputs whose `mean` and `std` are in `described`, each taken to be normal.

    The `warnings` are weighed by the `probes`. Those of `branches` stand as they are, as the probes do not go there.
    """
    warnings = list(warnings)
    if missing := [name for name in problem.outputs if name not in described]:
        message = f"{', '.join(missing)} has no finite value or slope at the means of the inputs; use monte-carlo."
        warnings.append(Notice("undefined-at-mean", message, sole(missing)))
    for name, corner in zip(problem.outputs, found.corners.tolist(), strict=True):
        if corner:
            message = (
                f"{name} has a corner at the means (an abs, a max, a min or coarse rounding), so figures from its "
                "derivatives are not to be believed. Use auto."
            )
            warnings.append(Notice("kink", message, name, unreliable=FIGURES))
    failures, system = _tails(problem, found, described, covariance)
    warnings = [_weighed(problem, each, described, probes) for each in warnings]
    doubted = {(each.output, figure) for each in warnings for figure in each.unreliable}
    warnings += [each for each in branches if any((each.output, figure) not in doubted for figure in each.unreliable)]
    if failures and problem.dimension:
        warnings += _normal_tail(problem, found, described, failures, probes)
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


def _weighed(
    problem: Problem, notice: Notice, described: Mapping[str, dict[str, Any]], probes: Probes | None
) -> Notice:
    """A doubt about an expansion, less the figures that would meet their targets even if it errs as the probes show."""
    name = notice.output
    if not notice.unreliable or probes is None or name is None or not described.get(name, {}).get("std"):
        return notice
    misfit = probes.misfit(problem.outputs.index(name))
    mean, std = described[name]["mean"], described[name]["std"] + misfit
    if not math.isfinite(std):
        return notice
    sides = [side for side in problem.sides if side.output == name]
    worst = sum(tail((side.sign * (mean - side.limit) - misfit) / _margin_std(problem, side, std)) for side in sides)
    doubts = [moment_doubt(problem, "", "", name, std), *tail_doubt(problem, "", "", name, worst)]
    return attrs.evolve(notice, unreliable=[figure for each in doubts for figure in each.unreliable])


def _margin_std(problem: Problem, side: Side, std: float) -> float:
    return std if side.limit_row is None else math.hypot(std, problem.stds[side.limit_row])


def _normal_tail(
    problem: Problem,
    found: Derivatives,
    described: Mapping[str, dict[str, Any]],
    failures: Mapping[str, float],
    probes: Probes | None,
) -> list[Notice]:
    """What must be said of the normal tails: nothing if the probes and the laws bear one out or leave ample room."""
    notices, assumed = [], []
    for name, probability in failures.items():
        target = target_of(problem, name)
        if target is None or probes is None:
            assumed.append(name)
            continue
        sides = [side for side in problem.sides if side.output == name]
        worst = min(sum(_corrected_tail(problem, found, side, described[name]["std"], probes) for side in sides), 1.0)
        if probability <= target * (1 + 1e-9) and worst > _SLACK * target:
            message = (
                f"A normal tail meets the requirement on {name}, but its real tail is heavier, by the curvature of the "
                "response or the laws of the inputs, and may not. Use auto."
            )
            notices += tail_doubt(problem, "normal-tail", message, name)
        elif not _is_normal(problem, name, described[name], probes) and tail_doubt(problem, "", "", name, worst):
            assumed.append(name)
    message = (
        "The failure probability rests on a normal tail with these two moments. A skewed response can make it "
        "wrong many times over; check it with compare."
    )
    return [*notices, Notice("normal-tail", message, sole(assumed))] if assumed else notices


def _is_normal(problem: Problem, name: str, moments: Mapping[str, Any], probes: Probes) -> bool:
    departure = np.abs(probes.departures[problem.outputs.index(name)]).max()
    return bool(departure <= _STRAIGHT * moments["std"]) and all(law.kind == "normal" for law in problem.laws)


def _corrected_tail(problem: Problem, found: Derivatives, side: Side, std: float, probes: Probes) -> float:
    """A cautious probability of breaking one limit, which is meant to be close where it is near its target.

    The response's curvature comes from the probes, and the inputs' shapes by Cornish and Fisher's series.
    """
    row, std = side.output_row, _margin_std(problem, side, std)
    shift = mean_shift(problem, found, row)
    margin = side.sign * (found.value[row] - side.limit) - probes.towards(row, side.sign) + min(side.sign * shift, 0)
    if not std or not math.isfinite(margin):
        return 0.0 if margin >= 0 else 1.0
    weights = -side.sign * found.slopes[row] / std
    if side.limit_row is not None:
        weights[side.limit_row] = side.sign * found.scales[side.limit_row] / std
    shapes = [(weight, law.moments) for weight, law in zip(weights.tolist(), problem.laws, strict=True) if weight]
    skewness = sum(weight**3 * moments.skewness for weight, moments in shapes)
    excess = sum(weight**4 * (moments.kurtosis - 3) for weight, moments in shapes)
    z = probes.plan.reaches.get(row, _THREE)
    first = (z * z - 1) * skewness / 6
    second = (z**3 - 3 * z) * excess / 24 - (2 * z**3 - 5 * z) * skewness**2 / 36
    return tail(margin / std - max(first, first + second, 0)) if math.isfinite(second) else 1.0


def mean_shift(problem: Problem, found: Derivatives, row: int) -> float:
    """How far the curvature moves an output's mean, as far as the derivatives at hand tell."""
    if found.hessian is not None:
        return float((found.hessian[row] * problem.correlation).sum()) / 2
    return float(found.curvatures[row, :-1].sum()) / 2 if problem.copula is None else 0.0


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
