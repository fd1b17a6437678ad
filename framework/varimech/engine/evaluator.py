"""The one way to the model: batching, counting, the budget, workers, progress and cancellation."""

from __future__ import annotations

import itertools
import math
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Protocol, TypeVar

import numpy as np

from varimech.engine.derivatives import Derivatives, differentiate
from varimech.engine.problem import Batch, Problem
from varimech.engine.workers import Cancel, Progress, Workers
from varimech.errors import BudgetError, CancelledError, InputError
from varimech.values import Array

T = TypeVar("T", covariant=True)
#: A job of at most so many samples that takes under so many seconds is made of short array operations. Threads would
#: only wait for each other to release the interpreter, and take up to twice as long as one. The bits are the same.
_SMALL_JOB, _BRIEF_JOB = 2**14, 0.02


class Job(Protocol[T]):
    """Work that draws its own `size` samples and returns a summary. It must pickle."""

    @property
    def size(self) -> int: ...

    def __call__(self, problem: Problem, sample: Callable[[Array], Batch]) -> T: ...


class Evaluator:
    """Evaluates one problem for one run of a strategy.

    Points are columns: an array has the shape `(problem.dimension, n)`. Asking for more evaluations than the budget
    has left raises `BudgetError` and evaluates nothing.
    """

    def __init__(
        self,
        problem: Problem,
        *,
        budget: int | None = None,
        stage: str = "",
        executor: object = None,
        workers: int | None = None,
        progress: Callable[[Progress], object] | None = None,
        cancel: Cancel | None = None,
    ) -> None:
        self.problem, self.budget = problem, budget
        self.evaluations = 0
        #: How many evaluated points broke each rule of the model's validity.
        self.outside: Counter[str] = Counter()
        self._workers = Workers(problem.response, executor, workers)
        self._stage, self._progress, self._cancel = stage, progress, cancel
        self._planned = 0
        self._closed = False

    @property
    def remaining(self) -> float:
        """The evaluations that the budget has left; infinite if there is none."""
        return math.inf if self.budget is None else self.budget - self.evaluations

    def need(self, count: int) -> None:
        """Say that `count` more evaluations are coming; if the budget has fewer left, say how many are needed."""
        if count > self.remaining:
            raise BudgetError(
                f"{self._stage or 'the strategy'} needs at least {self.evaluations + count} evaluations here, and "
                f"the budget is {self.budget}; raise the budget"
            )
        self._planned = max(self._planned, self.evaluations + count)

    def sample(self, u: Array) -> Batch:
        """Evaluate at points given as independent standard normal values."""
        return self.at(self.problem.to_physical(self._points(u)))

    def at(self, x: Array) -> Batch:
        """Evaluate at points given in the model's units."""
        x = self._points(x)
        size = x.shape[1]
        self.need(size)
        step = self.problem.block if self.problem.response.vectorized else self._few(size)
        blocks = (x[:, start : start + step] for start in range(0, size, step))
        tasks = ((self.problem, block, block.shape[1]) for block in blocks)
        here = size <= step and not self._workers.remote
        self._check()
        parts = []
        for part, outside in self._workers.map(_respond, tasks, self._check, here=here):
            parts.append(part)
            self.outside.update(outside)
            self.count(part.shape[1])
        empty = np.empty((len(self.problem.outputs), 0))
        return Batch(self.problem, x, parts[0] if len(parts) == 1 else np.concatenate([empty, *parts], axis=1))

    def stream(self, jobs: Iterable[Job[T]]) -> Iterator[T]:
        """Run jobs on the workers and yield their summaries in order. Call `need` with their total size first."""
        if not self.problem.response.vectorized:
            # Drawing is nothing beside such a model, so the jobs run here and their points are shared out.
            yield from (job(self.problem, self.sample) for job in jobs)
            return
        check = None if self._workers.remote else self._check
        tasks = ((self.problem, job, check) for job in self._within_budget(jobs))
        first = list(itertools.islice(tasks, 2))
        here = len(first) < 2 and not self._workers.remote
        done = []
        if not here and not self._workers.requested and first[0][1].size <= _SMALL_JOB:
            start = time.perf_counter()
            done = list(self._workers.map(_run, [first.pop(0)], self._check, here=True))
            here = time.perf_counter() - start < _BRIEF_JOB
        rest = self._workers.map(_run, itertools.chain(first, tasks), self._check, here=here)
        for summary, size, outside in itertools.chain(done, rest):
            self.outside.update(outside)
            self.count(size)
            yield summary

    def derivatives(self, x: Array, *, hessian: bool = False) -> Derivatives:
        """The outputs and their derivatives at one point `x`, of shape `(dimension,)` and in the model's units."""
        self._check()
        return differentiate(self, x, hessian)

    def count(self, evaluations: int) -> None:
        """Record evaluations that have been made."""
        self.evaluations += evaluations
        if self._progress is not None:
            self._progress(Progress(self._stage, self.evaluations, max(self._planned, self.evaluations)))

    def close(self) -> None:
        self._closed = True
        self._workers.close()

    def _check(self) -> None:
        if self._closed or (self._cancel is not None and self._cancel.is_set()):
            raise CancelledError(f"cancelled after {self.evaluations} evaluations")

    def _few(self, size: int) -> int:
        """The points in one task of a model that takes them one at a time, and may take long over each."""
        return max(1, min(size // (16 * self._workers.count), 256))

    def _points(self, points: Array) -> Array:
        points = np.asarray(points, dtype=np.float64)
        if points.ndim != 2 or len(points) != self.problem.dimension:
            raise InputError(
                f"the points have the shape {points.shape}; give ({self.problem.dimension}, n): a row for each variable"
            )
        return points

    def _within_budget(self, jobs: Iterable[Job[T]]) -> Iterator[Job[T]]:
        promised = self.evaluations
        for job in jobs:
            promised += job.size
            self.need(promised - self.evaluations)
            yield job


def _respond(problem: Problem, x: Sequence[Array] | Array, size: int) -> tuple[Array, Counter[str]]:
    outside: Counter[str] = Counter()
    return problem.respond(x, size, outside), outside


def _run(problem: Problem, job: Job[T], check: Callable[[], None] | None) -> tuple[T, int, Counter[str]]:
    outside: Counter[str] = Counter()

    def sample(u: Array) -> Batch:
        if check is not None:
            check()
        x = problem.rows(u)
        return Batch(problem, x, problem.respond(x, u.shape[1], outside))

    return job(problem, sample), job.size, outside
