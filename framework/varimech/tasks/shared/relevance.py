"""Of a run's warnings, those that could change a task's answer."""

from __future__ import annotations

from varimech.engine.limit_states import TOLERABLE
from varimech.engine.result import Result
from varimech.notices import Notice
from varimech.study.study import Study
from varimech.values import Interval

#: The codes that doubt one output's moments, and its shares of the variance. "budget" may concern any of its figures.
_OF_MOMENTS, _OF_SHARES = ("heavy-tails", "rare-branch", "no-variation"), ("few-samples",)
#: A failure probability known to this share of itself, five times auto's aim, needs no larger budget.
_CLOSE = 0.1


def relevant(study: Study, result: Result, *, moments: bool = False) -> tuple[Notice, ...]:
    """A task reads no shares, and unless it compares `moments`, only the stds that are limited.

    Several doubts of one output's moments come to the same, so the first stands for all.
    """
    kept: list[Notice] = []
    doubted: set[str] = set()
    for each in result.warnings:
        name = each.output or ""
        if name not in result.outputs or each.code not in (*_OF_MOMENTS, *_OF_SHARES, "budget"):
            kept.append(each)
            continue
        found, limit = result[name], study.require.get(name)
        of_failures, of_moments = "failure_probability" in each.unreliable, each.code in _OF_MOMENTS
        if each.code == "budget":
            of_failures |= not _within(found.failure_interval, found.failure_probability, _CLOSE)
            of_moments = not all(
                _within(span, found.std, TOLERABLE) for span in (found.mean_interval, found.std_interval)
            )
        if of_failures and name in study.problem.limited:
            kept.append(each)
        elif of_moments and name not in doubted and (moments or (limit and limit.max_std is not None)):
            kept.append(each)
            doubted.add(name)
    return tuple(kept)


def _within(span: Interval | None, scale: float | None, share: float) -> bool:
    return span is not None and scale is not None and span[1] - span[0] <= 2 * share * scale
