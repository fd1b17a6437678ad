"""One output's figures held against each other. They may come from different points, and each errs in its own way."""

from __future__ import annotations

import math

import attrs

from varimech.engine.certain import constant_outputs
from varimech.engine.doubts import moment_doubt
from varimech.engine.limits import Side
from varimech.engine.problem import Problem
from varimech.engine.result import Failure, Findings, OutputResult
from varimech.notices import Notice

_ROUNDING = 1e-6  # relative; figures that come from one law agree to this
_UNDEFINED_ERROR = 0.03  # times the root of a share, three standard errors of it in 10,000 samples


def reconciled(problem: Problem, findings: Findings, evaluations: int) -> Findings:
    """The findings without contradictions. The failure probability prevails, as it alone is sought at the limit."""
    outputs, warnings = dict(findings.outputs), list(findings.warnings)
    constants = constant_outputs(problem)
    for name, found in findings.outputs.items():
        found = _with_ordered_shares(found)
        if found.std_interval == (0, 0) and name not in constants:
            found = _opened(found, evaluations)
            warnings += _unvaried(problem, name, warnings)
        sides = [side for side in problem.sides if side.output == name]
        if found.failure_probability is not None and sides and all(side.limit_row is None for side in sides):
            found = _with_quantiles_in_line(found, sides)
            if (least := _least_std(found, sides)) > (high := (found.std_interval or (0, found.std or 0))[1]):
                found = attrs.evolve(found, std_interval=found.std_interval and (found.std_interval[0], 2 * least))
                warnings.append(_too_narrow(problem, name, least, high))
        outputs[name] = found
    system = findings.system and _covering(findings.system, [outputs.get(name) for name in problem.limited])
    return attrs.evolve(findings, outputs=outputs, system=system, warnings=tuple(warnings))


def _covering(system: Failure, parts: list[OutputResult | None]) -> Failure:
    """Any requirement fails at least as often as each one does."""
    least = max((each.failure_probability or 0.0 for each in parts if each), default=0.0)
    if system.failure_probability is None or system.failure_probability >= least:
        return system
    span = system.failure_interval
    return Failure(least, span and (span[0], max(span[1], least)))


def _opened(found: OutputResult, evaluations: int) -> OutputResult:
    """Intervals for samples that are all alike: 3 units in so many may differ, by the value itself or by 1."""
    mean, share = found.mean or 0.0, min(3 / max(evaluations, 1), 1.0)
    scale = abs(mean) or 1.0
    means = mean - share * scale, mean + share * scale
    return attrs.evolve(found, mean_interval=means, std_interval=(0.0, scale * math.sqrt(share)))


def _with_ordered_shares(found: OutputResult) -> OutputResult:
    """An independent input's share alone is part of its total share, which sampling gives the more closely."""
    first, total = found.first_order, found.total
    if found.shares != "sobol" or not first or not total or all(first[key] <= total.get(key, 1) for key in first):
        return found
    shares = {key: min(share, total.get(key, 1)) for key, share in first.items()}
    spans = {key: (min(low, shares[key]), high) for key, (low, high) in (found.first_order_intervals or {}).items()}
    return attrs.evolve(found, first_order=shares, first_order_intervals=spans or None)


def _beyond(found: OutputResult, probability: float) -> float:
    """The share of the defined values that break a limit, if this is the failure probability."""
    undefined = found.undefined or 0.0
    return max(probability - undefined, 0.0) / (1 - undefined) if undefined < 1 else 0.0


def _with_quantiles_in_line(found: OutputResult, sides: list[Side]) -> OutputResult:
    """A quantile on the wrong side of a limit moves to it if its interval comes near, and is otherwise left out."""
    if not found.quantiles or found.failure_probability is None:
        return found
    values, intervals = dict(found.quantiles), dict(found.quantile_intervals or {})
    beyond = _beyond(found, found.failure_probability)
    for side in sides:
        # The most that the quantiles allow beyond the other limit.
        others = sum(
            min((_tail(other, level) for level, value in values.items() if _margin(other, value) >= 0), default=1.0)
            for other in sides
            if other is not side
        )
        for level, value in list(values.items()):
            tail, margin = _tail(side, level), _margin(side, value)
            too_far = margin < 0 and beyond < tail * (1 - _ROUNDING)
            if too_far or (margin >= 0 and beyond > (tail + others) * (1 + _ROUNDING)):
                low, high = intervals.pop(level, (value, value))
                del values[level]
                if low - (high - low) <= side.limit <= high + (high - low):
                    values[level] = side.limit if too_far else math.nextafter(side.limit, -side.sign * math.inf)
                    intervals[level] = min(low, values[level]), max(high, values[level])
    if values == found.quantiles:
        return found
    values, intervals = dict(sorted(values.items())), dict(sorted(intervals.items()))
    return attrs.evolve(found, quantiles=values, quantile_intervals=intervals or None)


def _tail(side: Side, level: float) -> float:
    """The probability beyond a quantile, towards a limit."""
    return level if side.sign > 0 else 1 - level


def _margin(side: Side, value: float) -> float:
    return side.sign * (value - side.limit)


def _least_std(found: OutputResult, sides: list[Side]) -> float:
    """The least std that lets so many units fail so far from the mean, by Chebyshev's inequality."""
    if found.mean is None or found.std is None or found.failure_interval is None:
        return 0.0
    distance = min(_margin(side, mean) for side in sides for mean in found.mean_interval or [found.mean])
    # The undefined share may come from another sample than the failures, and a slight gap between them is no branch.
    slack = _UNDEFINED_ERROR * math.sqrt(found.undefined or 0.0)
    return max(distance, 0.0) * math.sqrt(_beyond(found, found.failure_interval[0] - slack)) * (1 - _ROUNDING)


def _unvaried(problem: Problem, name: str, given: list[Notice]) -> list[Notice]:
    limit = problem.require.get(name)
    if (
        limit is None
        or limit.max_std is None
        or any(each.output == name and "std" in each.unreliable for each in given)
    ):
        return []
    message = f"Every sample gave the same {name}, so its std is given as 0. A rare other value could have been missed."
    return [moment_doubt(problem, "no-variation", message, name)]


def _too_narrow(problem: Problem, name: str, least: float, high: float) -> Notice:
    message = (
        f"So many units fail that the std of {name} must be at least {least:.3g}, where the samples give at most "
        f"{high:.3g}. They have missed a rare branch of the model. Raise the budget."
    )
    return moment_doubt(problem, "rare-branch", message, name)
