"""The many runs of one design task: one count of evaluations, one line of progress."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import attrs

from varimech.engine.evaluator import Evaluator
from varimech.engine.problem import Problem
from varimech.engine.result import Result
from varimech.engine.workers import Execution, Progress
from varimech.errors import BudgetError, InputError, shown
from varimech.strategies.base import Strategy
from varimech.study.study import Study
from varimech.values import table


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
    def __init__(self, task: str, execution: Mapping[str, Any]) -> None:
        self._execution = dict(table(f"the keywords of {task}", execution, Execution.__annotations__))
        self._progress = self._execution.pop("progress", None)
        self.stage = task
        self.evaluations = 0

    def run(self, study: Study, strategy: Strategy, weight: int = 1) -> Result:
        """One run, in which each point takes `weight` evaluations of the real model."""
        if weight > 1 and strategy.budget is not None:
            try:
                if weight > strategy.budget:
                    raise BudgetError
                return study.run(attrs.evolve(strategy, budget=strategy.budget // weight), **self._keywords(weight))
            except BudgetError:
                raise BudgetError(
                    f"a budget of {strategy.budget} is too small for {strategy.name} here, as each unit is "
                    f"evaluated at {weight} times; raise the budget"
                ) from None
        return study.run(strategy, **self._keywords(weight))

    @contextmanager
    def evaluator(self, problem: Problem, weight: int = 1) -> Iterator[Evaluator]:
        evaluator = Evaluator(problem, **self._keywords(weight))
        try:
            yield evaluator
        finally:
            evaluator.close()

    def _keywords(self, weight: int) -> dict[str, Any]:
        counted = 0

        def count(progress: Progress) -> None:
            nonlocal counted
            self.evaluations += weight * (progress.done - counted)
            counted = progress.done
            if self._progress is not None:
                self._progress(Progress(self.stage, self.evaluations))

        return {**self._execution, "progress": count}
