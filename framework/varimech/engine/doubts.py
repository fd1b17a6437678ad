"""When a strategy's doubt could change a decision, and so deserves a warning."""

from __future__ import annotations

import math

from varimech.engine.problem import Problem
from varimech.engine.result import OutputResult
from varimech.notices import Notice
from varimech.values import Interval

# A doubted figure is itself rough, so only one that is this many times under its target settles the matter.
_SAFE_PROBABILITY, _SAFE_STD = 1000, 10
_NOTABLE = 0.1  # of a failure probability; fewer undefined units do not decide how many fail
_RARE = 1e-4  # with no target to go by, fewer undefined units are shown in the table only


def target_of(problem: Problem, output: str) -> float | None:
    """The failure probability that an output must stay under, if there is one."""
    limit = problem.require.get(output)
    return None if limit is None or limit.reliability is None else 1 - limit.reliability


def decides(problem: Problem, output: str, interval: Interval) -> bool:
    """Whether a failure probability's interval, however wide, lies to one side of the output's target."""
    target = target_of(problem, output)
    return target is not None and not interval[0] <= target < interval[1]


def undefined_matters(problem: Problem, output: str, found: OutputResult) -> bool:
    """Whether an output's undefined share could change a decision. One with no target goes by the strictest other."""
    share, own = found.undefined or 0.0, target_of(problem, output)
    if own is not None:
        rest = (found.failure_probability or 0.0) - share
        return share > _NOTABLE * own or rest <= own < rest + share
    if output in problem.limited:
        return share > _NOTABLE * (found.failure_probability or 0.0) or share > _RARE
    return (
        share > _NOTABLE * min((target_of(problem, name) or 1.0 for name in problem.require), default=1.0)
        or share > _RARE
    )


def more_runs(budget: int | None) -> str:
    """The remedy for too few evaluations."""
    return "Raise the budget." if budget else "Set a large budget, which replaces the usual cap on evaluations."


def tail_doubt(problem: Problem, code: str, message: str, output: str, worst: float = 1.0) -> list[Notice]:
    """A warning that a failure probability is unreliable, unless even the `worst` that it may be is harmless."""
    if _SAFE_PROBABILITY * worst < (target_of(problem, output) or 0):
        return []
    return [Notice(code, message, output, unreliable=("failure_probability",))]


def moment_doubt(problem: Problem, code: str, message: str, output: str, worst: float = math.inf) -> Notice:
    """A warning that the moments are unreliable. It leaves the verdict on a std that at `worst` is still harmless."""
    limit = problem.require.get(output)
    harmless = limit is not None and limit.max_std is not None and _SAFE_STD * worst < limit.max_std
    return Notice(code, message, output, unreliable=("mean",) if harmless else ("mean", "std"))


def heavy_tails(problem: Problem, output: str, found: OutputResult) -> Notice:
    message = f"A few extreme samples decide the mean and std of {output}; their intervals may be too narrow."
    return moment_doubt(problem, "heavy-tails", message, output, (found.std_interval or (0, math.inf))[1])
