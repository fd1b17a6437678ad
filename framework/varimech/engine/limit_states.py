"""Between a study's evaluator and the rare-event numerics."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from varimech.engine.doubts import decides, more_runs, tail_doubt, target_of
from varimech.engine.evaluator import Evaluator
from varimech.engine.limits import Side
from varimech.engine.problem import Batch, Problem
from varimech.errors import AnalysisError, BudgetError, CancelledError
from varimech.notices import Notice
from varimech.numerics.tails.design_point import DesignPoint
from varimech.numerics.tails.importance_sampling import Estimate
from varimech.numerics.tails.space import NEGLIGIBLE, Space
from varimech.values import Array

# With no accuracy asked for, an error beyond this deserves a warning.
TOLERABLE = 0.1


def space_of(evaluator: Evaluator, cap: float, sides: Sequence[int] | None = None) -> Space:
    """The margins of `sides`, by default all, for at most `cap` evaluations and never more than the budget has left."""
    problem, budget = evaluator.problem, int(min(cap, evaluator.remaining))
    rows = list(range(len(problem.sides)) if sides is None else sides)
    return Space(lambda u: sample_far(evaluator, u).margins[rows], problem.dimension, len(rows), budget)


def sample_far(evaluator: Evaluator, u: Array) -> Batch:
    """Evaluate points so far out that the run goes on even if the model raises an error there."""
    due = evaluator.evaluations + u.shape[1]
    try:
        return evaluator.sample(u)
    except (BudgetError, CancelledError):
        raise
    except AnalysisError:
        # How much of a batch was run before the model raised is not known, and the budget is a promise.
        evaluator.count(due - evaluator.evaluations)
        raise


def targets_of(problem: Problem, outputs: Sequence[str]) -> list[float]:
    """For each of `outputs` and then the system, the failure probability to stay under; 1 if none is required."""
    return [*(target_of(problem, name) or 1.0 for name in outputs), 1.0]


def events_of(sides: Sequence[Side]) -> list[list[int]]:
    """The places in `sides` of each output's own, and then all of them: the system."""
    outputs = dict.fromkeys(side.output for side in sides)
    own = [[at for at, side in enumerate(sides) if side.output == name] for name in outputs]
    return [*own, list(range(len(sides)))]


def describe(problem: Problem, side: int, design: DesignPoint) -> dict[str, Any]:
    """A design point in the model's units, with its index and each variable's importance factor."""
    slopes = design.direction.copy()
    if problem.copula is not None:
        # By the correlated normal scores, since the independent ones depend on the order of the inputs.
        rows = problem.copula.rows
        slopes[rows] = np.linalg.pinv(problem.copula.factor).T @ slopes[rows]
    return {
        "limit": "min" if problem.sides[side].sign > 0 else "max",
        "reliability_index": design.index,
        "design_point": dict(
            zip(problem.names, problem.to_physical(design.point[:, None])[:, 0].tolist(), strict=True)
        ),
        "importance_factors": dict(zip(problem.names, (slopes**2 / (slopes @ slopes)).tolist(), strict=True)),
    }


def tail_notices(
    evaluator: Evaluator, estimates: Sequence[Estimate], accuracy: float | None, spent: int
) -> list[Notice]:
    """What must be said of the limited outputs' estimates, which took `spent` evaluations."""
    problem, remedy, notices = evaluator.problem, more_runs(evaluator.budget), []
    for name, estimate in zip(problem.limited, estimates, strict=False):
        high = estimate.interval[1]
        if estimate.doubt:
            message = f"The failure probability of {name} may be wrong beyond its interval: {estimate.doubt}."
            notices += tail_doubt(problem, "unreliable-tail", f"{message} {remedy}", name, high)
        elif not accuracy and decides(problem, name, estimate.interval):
            continue
        elif not estimate.probability and high > NEGLIGIBLE:
            message = (
                f"No failure of {name} was found in {spent:,} evaluations, even far outside the usual scatter. "
                f"All that can be vouched for is a probability below {high:.2g}; a larger budget may lower that."
            )
            notices.append(Notice("no-failure-found", message, name))
        elif estimate.error > (accuracy or TOLERABLE):
            message = (
                f"After {spent:,} evaluations the failure probability of {name} is known only to "
                f"±{100 * estimate.error:.2g} %. {remedy}"
            )
            notices.append(Notice("budget", message, name))
    return notices
