"""Scrambled Sobol points of the inputs' own law, in replicates that can be lengthened."""

from __future__ import annotations

import math

import attrs
import numpy as np

from varimech.engine.evaluator import Evaluator
from varimech.engine.problem import Batch
from varimech.engine.result import Findings, OutputResult
from varimech.engine.sampling.estimates import estimate
from varimech.engine.sampling.evidence import Evidence
from varimech.engine.sampling.tally import Tally
from varimech.numerics.points import normal_stream
from varimech.values import Array

REPLICATES = 16
# A sample that is short of extremes understates the error of its std as well, by about this many times that error.
_SKEW = 3


class PlainSample:
    """The replicates take turns, so any first part of the points is evenly spread as well."""

    def __init__(self, evaluator: Evaluator, rng: np.random.Generator, evidence: Evidence) -> None:
        self._evaluator, self._evidence = evaluator, evidence
        problem = evaluator.problem
        self._streams = [normal_stream(problem.dimension, rng) for _ in range(REPLICATES)]
        self.u: Array = np.empty((problem.dimension, 0))
        self.batch = Batch(problem, self.u, np.empty((len(problem.outputs), 0)))
        self._findings: Findings | None = None

    @property
    def size(self) -> int:
        return len(self.u.T)

    def grow(self, count: int) -> None:
        u = np.empty((len(self.u), count))
        for offset in range(min(count, REPLICATES)):
            u[:, offset::REPLICATES] = self._streams[(self.size + offset) % REPLICATES](
                -((offset - count) // REPLICATES)
            )
        old, new = self.batch, self._evaluator.sample(u)
        self._evidence.add("plain", u, new.outputs)
        self.u = np.hstack([self.u, u])
        self.batch = Batch(old.problem, np.hstack([old.x, new.x]), np.hstack([old.outputs, new.outputs]))
        self._findings = None

    @property
    def findings(self) -> Findings:
        if self._findings is None:
            problem, x, outputs = self.batch.problem, np.asarray(self.batch.x), self.batch.outputs
            parts = REPLICATES if self.size >= 4 * REPLICATES else 1
            tallies = [Tally.of(Batch(problem, x[:, at::parts], outputs[:, at::parts])) for at in range(parts)]
            found = estimate(problem, tallies, independent=parts == 1)
            widened = {name: _allowing_for_tails(each, self.batch[name]) for name, each in found.outputs.items()}
            self._findings = attrs.evolve(found, outputs=widened)
        return self._findings


def moment_error(found: OutputResult) -> float:
    """The wider of the half-widths of the mean and the std, in stds; 0 if there is no spread to be measured."""
    if not found.std:
        return 0.0
    if found.mean_interval is None or found.std_interval is None:
        return math.inf
    return max(high - low for low, high in (found.mean_interval, found.std_interval)) / 2 / found.std


def compatible(fitted: OutputResult, sampled: OutputResult) -> bool:
    """Whether the fit's moments are within twice the sample's own error of the sample's."""
    pairs = (fitted.mean, sampled.mean), (fitted.std, sampled.std)
    return all(abs((a or 0) - (b or 0)) <= 2 * moment_error(sampled) * (sampled.std or 0) for a, b in pairs)


def _allowing_for_tails(found: OutputResult, values: Array) -> OutputResult:
    """Replicates miss the same far tail, and agree on too small a std; the most extreme point shows by how much."""
    if not (found.std and found.mean is not None and found.std_interval):
        return found
    values = values[np.isfinite(values)]
    beyond = float(np.abs(values - found.mean).max() / found.std) ** 2 / len(values) / 2
    low, high = found.std_interval
    reach = min(high / found.std - 1, 1.0)
    return attrs.evolve(found, std_interval=(low, high + (beyond + _SKEW * reach**2) * found.std))
