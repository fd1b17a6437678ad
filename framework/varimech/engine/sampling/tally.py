"""What a worker keeps of the samples it draws."""

from __future__ import annotations

import contextlib
import functools
import math
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import NamedTuple

import attrs
import numpy as np

from varimech.engine.problem import Batch, Problem
from varimech.numerics import points
from varimech.values import Array

#: Quantiles come from the first samples: this many for an output, and four times as many for all outputs together.
KEPT = 2**20
_REPLICATES = 16
_STORED = 2**22  # normal values that a task keeps: 32 MB


class Sums(NamedTuple):
    """The count and mean of the finite values, and the sums of the powers of their deviations from that mean."""

    size: int = 0
    mean: float = 0.0
    second: float = 0.0
    third: float = 0.0
    fourth: float = 0.0

    @classmethod
    def of(cls, values: Array) -> Sums:
        total = float(values.sum())
        if not math.isfinite(total):
            values = values[np.isfinite(values)]
            total = float(values.sum())
        if not len(values):
            return cls()
        deviations = values - total / len(values)
        squares = deviations * deviations
        # einsum rather than BLAS, whose sums depend on how many threads it has.
        third, fourth = np.einsum("i,i", squares, deviations), np.einsum("i,i", squares, squares)
        return cls(len(values), total / len(values), float(squares.sum()), float(third), float(fourth))

    def about(self, centre: float) -> tuple[float, float, float]:
        """The second, third and fourth sums about another centre."""
        d, n = self.mean - centre, self.size
        return (
            self.second + n * d * d,
            self.third + d * (3 * self.second + n * d * d),
            self.fourth + d * (4 * self.third + d * (6 * self.second + n * d * d)),
        )

    def merged(self, other: Sums) -> Sums:
        if not (self.size and other.size):
            return self if self.size else other
        size = self.size + other.size
        mean = self.mean + (other.mean - self.mean) * other.size / size
        a, b = self.about(mean), other.about(mean)
        return Sums(size, mean, a[0] + b[0], a[1] + b[1], a[2] + b[2])


@attrs.frozen(eq=False)
class Tally:
    """A summary of `size` samples. Those of one job are independent of every other job's."""

    size: int
    sums: tuple[Sums, ...]  # by output
    failures: tuple[int, ...]  # by limited output, then of any
    kept: Array  # the outputs of the first samples

    @classmethod
    def of(cls, batch: Batch, keep: int = KEPT) -> Tally:
        masks = list(batch.failures.values())
        counts = [int(np.count_nonzero(mask)) for mask in masks]
        counts.append(int(np.count_nonzero(functools.reduce(np.logical_or, masks))) if len(masks) > 1 else sum(counts))
        with np.errstate(all="ignore"):
            sums = tuple(map(Sums.of, batch.outputs))
        kept = batch.outputs[:, :keep] if keep > 0 else np.empty((len(sums), 0))
        return cls(batch.outputs.shape[1], sums, tuple(counts), kept)

    @classmethod
    def joined(cls, parts: list[Tally]) -> Tally:
        if len(parts) == 1:
            return parts[0]
        return cls(
            sum(part.size for part in parts),
            tuple(functools.reduce(Sums.merged, sums) for sums in zip(*(part.sums for part in parts), strict=True)),
            tuple(map(sum, zip(*(part.failures for part in parts), strict=True))),
            np.concatenate([part.kept for part in parts], axis=1),
        )


@attrs.frozen
class SamplingJob:
    """Draws one independent replicate from a stream of its own, a block at a time."""

    sampler: str
    seed: int
    stream: int
    size: int
    keep: int
    #: Where its points are kept for the next run, if they are to be.
    drawn: list[Array] | None = attrs.field(default=None, eq=False)

    def __call__(self, problem: Problem, sample: Callable[[Array], Batch]) -> Tally:
        rng = points.generator(self.seed, self.stream)
        blocks = points.normal_blocks(self.sampler, problem.dimension, self.size, problem.block, rng)
        if self.drawn is not None:
            self.drawn[:] = self.drawn or [u.copy() for u in blocks]
            blocks = (u.copy() for u in self.drawn)  # A model may write into its arguments.
        return Tally.joined([Tally.of(sample(u), self.keep - index * problem.block) for index, u in enumerate(blocks)])


class PointStore:
    """The normal points of a task's runs. Every design gets the same ones, so they are drawn once if they are few."""

    def __init__(self) -> None:
        self._by_run: dict[object, dict[int, list[Array]]] = {}
        self._room = _STORED

    @contextlib.contextmanager
    def in_use(self) -> Iterator[None]:
        token = _STORE.set(self)
        try:
            yield
        finally:
            _STORE.reset(token)

    def room_for(self, problem: Problem, sampler: str, samples: int, seed: int) -> dict[int, list[Array]] | None:
        """The blocks of each job of such a run; `None` if they would not fit."""
        key, values = (problem.dimension, problem.block, sampler, samples, seed), samples * problem.dimension
        if key not in self._by_run and values <= self._room:
            self._by_run[key], self._room = {}, self._room - values
        return self._by_run.get(key)


_STORE: ContextVar[PointStore | None] = ContextVar("points", default=None)


def plan(problem: Problem, sampler: str, samples: int, seed: int) -> Iterator[SamplingJob]:
    """Jobs for `samples` points. The split depends on the count alone, so any workers give the same numbers."""
    size = 1 << max(samples // _REPLICATES, 1).bit_length() - 1
    size = min(max(size, 2**13) if sampler == "random" else size, 2**20 if sampler == "sobol" else 2**18)
    # A huge run gets longer jobs, so that their tallies stay few.
    size = max(size, min(1 << (samples // 4096).bit_length(), 2**points.SOBOL_BITS))
    keep = min(KEPT, 4 * KEPT // len(problem.outputs))
    store = _STORE.get()
    kept = None if store is None else store.room_for(problem, sampler, samples, seed)
    for stream, start in enumerate(range(0, samples, size)):
        drawn = None if kept is None else kept.setdefault(stream, [])
        yield SamplingJob(sampler, seed, stream, min(size, samples - start), keep - start, drawn)
