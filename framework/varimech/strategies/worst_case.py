"""The span of each output over the tolerance box."""

from __future__ import annotations

import math
from typing import ClassVar

import attrs
import numpy as np

from varimech.engine.evaluator import Evaluator
from varimech.engine.problem import Problem
from varimech.engine.result import Findings, OutputResult
from varimech.notices import Notice, sole
from varimech.numerics.box_search import BoxSearch, least_evaluations
from varimech.strategies.base import Strategy
from varimech.values import Array, Interval

# The cap without a budget for a model that takes no arrays; about what two limited outputs need to settle.
_SLOW_RUNS, _SLOW_RUNS_PER_INPUT = 300, 70


@attrs.frozen(kw_only=True)
class WorstCase(Strategy):
    """Search the tolerance box for each output's least and greatest value, at its corners or inside it.

    Each input ranges over its tolerance field: its bounds if it has them, or else its central 99.73 %.
    It has no settings of its own.

    >>> study = vm.Study(inputs={"bore": "20.1 ± 0.09", "pin": "20 ± 0.12"}, formulas={"gap": "bore - pin"})
    >>> print(*(f"{end:.2f}" for end in study.run(vm.WorstCase())["gap"].range))
    -0.11 0.31
    """

    name: ClassVar[str] = "worst-case"

    def analyse(self, evaluator: Evaluator) -> Findings:
        problem, count = evaluator.problem, len(evaluator.problem.inputs)
        evaluator.need(least_evaluations(count) if count else 1)
        lower, upper = np.array([law.field for law in problem.laws]).reshape(-1, 2).T[:, :, None]

        def physical(points: Array) -> Array:
            share = np.full((problem.dimension, len(points)), 0.5)
            share[:count] = (points.T + 1) / 2
            x: Array = np.clip(lower * (1 - share) + upper * share, lower, upper)
            for row, law in zip(x, problem.laws, strict=True):
                if law.levels is not None:  # A discrete input takes the nearest of its own values.
                    row[:] = law.levels[np.searchsorted((law.levels[:-1] + law.levels[1:]) / 2, row)]
            return x

        def named(point: Array) -> dict[str, float]:
            return dict(zip(problem.inputs, physical(point[None])[:count, 0].tolist(), strict=True))

        cap = evaluator.remaining
        if evaluator.budget is None and not problem.response.vectorized:
            cap = _SLOW_RUNS + _SLOW_RUNS_PER_INPUT * count
        search = BoxSearch(lambda points: evaluator.at(physical(points)).outputs, count, cap, self.seed)
        search.run({side.output_row for side in problem.sides})
        outputs, warnings, unsettled = {}, [], []
        for row, name in enumerate(problem.outputs):
            least, most = search.extremes[row], search.extremes[len(problem.outputs) + row]
            span = (least.value, -most.value) if math.isfinite(least.value) else None
            details = {"lowest_at": named(least.point), "highest_at": named(most.point)} if span else {}
            if row in search.undefined:
                details["undefined_at"] = named(search.undefined[row])
                warnings.append(_undefined(name, details["undefined_at"], problem.response.undefined_hint))
            if span and (least.spike or most.spike):
                message = f"{name} changes abruptly at an extreme, as at a pole; it may have no bound in the box."
                warnings.append(Notice("unbounded", message, name))
            elif span and not (least.settled and most.settled):
                unsettled.append(name)
            meets = _within(problem, name, span) if row not in search.undefined else False
            if name not in problem.limited or (meets and not (least.settled and most.settled)):
                meets = None
            outputs[name] = OutputResult(range=span, meets=meets, details=details)
        if unsettled:
            warnings.append(_unsure(unsettled, cap if search.exhausted else None))
        if problem.copula is not None:
            message = "The worst case ignores correlation: its extremes may need values that do not occur together."
            warnings.append(Notice("correlation-ignored", message))
        method = "Searched the tolerance box from its corners and from points inside it."
        if not all(math.isfinite(end) for law in problem.laws for end in law.support):
            method += " A law without bounds puts a few units outside its tolerance field."
        return Findings(outputs, warnings=tuple(warnings), details={"method": method})


def _within(problem: Problem, output: str, span: Interval | None) -> bool | None:
    """Whether the span keeps to the limits, each at its worst; `None` if it does, but a std is required too."""
    if span is None or output not in problem.limited:
        return None
    # A stack of tolerances that adds up exactly to its limit meets it.
    rounding = 1e-9 * (span[1] - span[0]) + 4 * math.ulp(max(map(abs, span)))
    for side in problem.sides:
        if side.output == output:
            field = (side.limit, side.limit) if side.limit_row is None else problem.laws[side.limit_row].field
            if (span[0] - field[1] if side.sign > 0 else field[0] - span[1]) < -rounding:
                return False
    return True if problem.require[output].max_std is None else None


def _undefined(output: str, point: dict[str, float], hint: str) -> Notice:
    where = ", ".join(f"{name} = {value:.6g}" for name, value in list(point.items())[:8]) + ", …" * (len(point) > 8)
    message = f"{output} has no finite value in part of the tolerance box{f', as at {where}' if where else ''}."
    message += f" That counts as a failure, and its range covers only the rest. {hint}"
    return Notice("undefined-samples", message.rstrip(), output)


def _unsure(outputs: list[str], spent_cap: float | None) -> Notice:
    names = ", ".join(outputs)
    if spent_cap is None:
        message = f"No two searches agreed on an extreme of {names}; the span may be wider."
        return Notice("not-converged", message, sole(outputs))
    message = f"The search had not settled within {spent_cap:,.0f} evaluations, so the span of {names} may be wider."
    return Notice("budget", f"{message} Set a larger budget.", sole(outputs))
