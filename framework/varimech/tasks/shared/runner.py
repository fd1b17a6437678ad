"""The many runs of one design task: one count of evaluations, one line of progress."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import attrs

from varimech.engine.evaluator import Evaluator
from varimech.engine.problem import Problem
from varimech.engine.result import Result
from varimech.engine.sampling.tally import PointStore
from varimech.engine.workers import Execution, Progress
from varimech.errors import BudgetError, InputError, shown
from varimech.strategies.base import Strategy
from varimech.study.study import Study
from varimech.values import table, whole

#: No single piece of work, of which more will follow, gets over one in so many of the evaluations that are left.
_PIECES = 3
#: With fewer points a sampling run sees no failure at all, and a search would go by that; so no share is smaller.
_LEAST_RUN = 32


def settings(study: Study, task: str, **given: Any) -> dict[str, Any]:
    """A task's keywords, with those left out taken from the study's table."""
    if not isinstance(study, Study):
        raise InputError(f"{task} is given {shown(study)}; give a study, from vm.Study or vm.load_study")
    own = table(f"[{task}]", study.tasks.get(task, {}), given)
    return {key: own.get(key) if value is None else value for key, value in given.items()}


def is_sampled(result: Result) -> bool:
    """Whether the figures carry sampling error, as opposed to coming from an expansion or a search."""
    spans = (span for each in result.outputs.values() for span in (each.failure_interval, each.std_interval))
    return any(span is not None for span in spans)


class Runner:
    """`cap` limits the evaluations of the whole task. A run then gets one `share` of it, or more if it must."""

    def __init__(self, task: str, execution: Mapping[str, Any], cap: Any = None, runs: int = 1) -> None:
        self._execution = dict(table(f"the keywords of {task}", execution, Execution.__annotations__))
        self._progress = self._execution.pop("progress", None)
        self.task = self.stage = task
        self.cap = None if cap is None else whole(f"{task}.budget", cap, 1)
        self.share = self.cap // runs if self.cap and runs > 1 else None
        self.evaluations = 0
        self._points = PointStore()
        #: The part of the cap that is held back for later.
        self.kept = 0

    @property
    def remaining(self) -> int | None:
        return None if self.cap is None else self.cap - self.kept - self.evaluations

    def allowance(self, budget: int | None) -> float:
        """The evaluations for one piece of work beside the runs: the strategy's `budget`, or a share of the cap."""
        share = math.inf if self.remaining is None else min(self.share or math.inf, self.remaining // _PIECES)
        return min(budget or math.inf, share)

    @contextmanager
    def sparing(self) -> Iterator[None]:
        """For a run that others will follow: it leaves them most of the cap."""
        share = self.share
        self.share = None if self.cap is None else int(self.allowance(None))
        try:
            yield
        finally:
            self.share = share

    def run(self, study: Study, strategy: Strategy, weight: int = 1) -> Result:
        """One run, in which each point takes `weight` evaluations of the real model."""
        own, left = strategy.budget or math.inf, math.inf if self.remaining is None else self.remaining
        if self.share is not None and (share := max(self.share, _LEAST_RUN * weight)) < min(own, left):
            with suppress(BudgetError):
                return self._within(share, study, strategy, weight)
            left = self.remaining or 0
        if min(own, left) == math.inf:
            with self._points.in_use():
                return study.run(strategy, fit_interval=False, **self._keywords(weight))
        try:
            return self._within(int(min(own, left)), study, strategy, weight)
        except BudgetError:
            if left < own:
                raise self._spent() from None
            if weight == 1:
                raise
            raise BudgetError(
                f"a budget of {strategy.budget} is too small for {strategy.name} here, as each unit is "
                f"evaluated at {weight} times; raise the budget"
            ) from None

    @contextmanager
    def evaluator(self, problem: Problem, weight: int = 1) -> Iterator[Evaluator]:
        budget = None if self.remaining is None else self.remaining // weight
        evaluator = Evaluator(problem, budget=budget, **self._keywords(weight))
        try:
            yield evaluator
        except BudgetError:
            raise self._spent() from None
        finally:
            evaluator.close()

    def _within(self, budget: int, study: Study, strategy: Strategy, weight: int) -> Result:
        if budget < weight:
            raise BudgetError
        return study.run(attrs.evolve(strategy, budget=budget // weight), fit_interval=False, **self._keywords(weight))

    def _spent(self) -> BudgetError:
        kept = f" ({self.kept} are kept for the check)" if self.kept else ""
        return BudgetError(
            f"{self.task}.budget allows {self.cap} evaluations{kept}, and after {self.evaluations} too few are left "
            "for the next step; raise it. Of the strategies, taylor needs the fewest"
        )

    def _keywords(self, weight: int) -> dict[str, Any]:
        counted = 0

        def count(progress: Progress) -> None:
            nonlocal counted
            self.evaluations += weight * (progress.done - counted)
            counted = progress.done
            if self._progress is not None:
                self._progress(Progress(self.stage, self.evaluations))

        return {**self._execution, "progress": count}
