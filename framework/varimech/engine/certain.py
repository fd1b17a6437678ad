"""What needs no sampling, because no scatter reaches it."""

from __future__ import annotations

import math

import attrs
import numpy as np

from varimech.engine.evaluator import Evaluator
from varimech.engine.problem import Problem
from varimech.engine.result import QUANTILES, Failure, Findings, OutputResult


def constant_outputs(problem: Problem) -> set[str]:
    """The outputs that depend on no random input."""
    return set(problem.outputs) - problem.response.reached_by(problem.inputs)


def decided_outputs(problem: Problem) -> set[str]:
    """The outputs that always fail or never do, being constants with fixed limits."""
    moving = {side.output for side in problem.sides if side.limit_row is not None}
    return constant_outputs(problem).intersection(problem.limited) - moving


def without_scatter(evaluator: Evaluator) -> Findings:
    """The exact answer to a problem with no random variable."""
    batch = evaluator.sample(np.empty((0, 1)))
    fails = {name: float(each[0]) for name, each in batch.failures.items()}
    outputs = {}
    for name, value in zip(evaluator.problem.outputs, batch.outputs[:, 0].tolist(), strict=True):
        found = OutputResult(undefined=1.0)
        if math.isfinite(value):
            found = OutputResult(
                mean=value,
                std=0.0,
                mean_interval=(value, value),
                std_interval=(0.0, 0.0),
                quantiles=dict.fromkeys(QUANTILES, value),
                undefined=0.0,
            )
        if name in fails:
            found = attrs.evolve(found, failure_probability=fails[name], failure_interval=(fails[name],) * 2)
        outputs[name] = found
    worst = max(fails.values(), default=None)
    return Findings(
        outputs,
        system=None if worst is None else Failure(worst, (worst, worst)),
        details={"method": "Evaluated the model once, as no input has any scatter."},
    )
