"""The kriging strategy's settings, and which studies it takes."""

from __future__ import annotations

from typing import ClassVar

import attrs

from varimech.engine.evaluator import Evaluator
from varimech.engine.problem import Problem
from varimech.engine.result import Findings
from varimech.errors import InputError
from varimech.strategies.base import Strategy, exact_without_scatter, setting, share, switch
from varimech.values import whole

# The work of a fit grows with the cube of the runs; beyond this many, sampling the model itself serves better.
_MOST_RUNS = 400
_BEYOND_PLANE = 6  # the fewest runs are one for each input and this many
_MOST_INPUTS = 40  # each has a length to be tuned, and ten runs for each is all that `_MOST_RUNS` allows
_MOST_OUTPUTS = 200  # each has a process of its own, which takes some tenths of a second
_SAMPLE_INSTEAD = (
    f"A surrogate is given at most {_MOST_RUNS} runs; with more to spend, use auto with surrogate = false."
)


@attrs.frozen(kw_only=True)
class Kriging(Strategy):
    """Learn a Gaussian process of each output from about a hundred runs, and sample that; for costly models.

    Each batch of runs goes where the failure probability is most in doubt, and is predicted before it is made. The
    intervals rest on how those predictions came out. Without a `budget` it stops at 100 runs, or 10 for each input.

    Settings:
        accuracy: the half-width of a failure probability's 95 % interval to stop at, as a share of that
            probability; by default 0.03.
        std_accuracy: the same for the std and the mean, as a share of the std; by default 0.02.
        batch: how many runs are proposed at a time, and so can go at once.
        shares: whether to find each input's share of the variance.

    >>> import varimech as vm
    >>> inputs = {"strength": vm.Normal(400, 30), "stress": vm.Normal(250, 40)}
    >>> study = vm.Study(lambda strength, stress: strength - stress, inputs, require={"y": {"min": 0}})
    >>> result = study.run(vm.Kriging(budget=40))
    >>> f"{result['y'].failure_probability:.1%}", result.evaluations
    ('0.1%', 40)
    """

    name: ClassVar[str] = "kriging"

    accuracy: float | None = setting("accuracy", None, share)
    std_accuracy: float | None = setting("std_accuracy", None, share)
    batch: int = setting("batch", 4, whole, 1)
    shares: bool = setting("shares", True, switch)

    @exact_without_scatter
    def analyse(self, evaluator: Evaluator) -> Findings:
        from varimech.strategies.kriging.findings import findings_of
        from varimech.strategies.kriging.learning import Learning

        problem = evaluator.problem
        if reason := too_large(problem):
            raise InputError(f"{reason}; hold some of them constant or leave them out, or use auto or importance")
        evaluator.need(len(problem.inputs) + _BEYOND_PLANE)
        usual = max(100, 10 * len(problem.inputs)) if evaluator.budget is None else evaluator.remaining
        learning = Learning(evaluator, self.seed, self.accuracy, self.std_accuracy)
        learning.run(first_runs(problem), int(min(usual, _MOST_RUNS)), self.batch)
        return findings_of(
            learning, _SAMPLE_INSTEAD if usual >= _MOST_RUNS else "Raise the budget.", shares=self.shares
        )


def checkable_runs(problem: Problem) -> int:
    """The first runs, and two batches that are predicted before they are made."""
    return first_runs(problem) + 8


def first_runs(problem: Problem) -> int:
    """Those made before any fit: enough for a plane, and to see whether it bends."""
    size = len(problem.inputs)
    return max(12, size + 8 + min(size, 8))


def too_large(problem: Problem) -> str:
    """Why kriging cannot take this problem; empty if it can."""
    for kind, names, most in (
        ("random inputs", problem.inputs, _MOST_INPUTS),
        ("outputs", problem.outputs, _MOST_OUTPUTS),
    ):
        if len(names) > most:
            return f"kriging takes at most {most} {kind}, and the study has {len(names)}"
    return ""
