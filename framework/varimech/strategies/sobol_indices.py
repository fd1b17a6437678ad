"""Sobol indices by pick-freeze sampling (after Saltelli et al., 2010, and Kucherenko et al., 2012)."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, ClassVar

import attrs
import numpy as np

from varimech.engine.evaluator import Evaluator
from varimech.engine.problem import Batch, Problem
from varimech.engine.result import Findings
from varimech.engine.sampling.estimates import estimate
from varimech.engine.sampling.evidence import Evidence
from varimech.engine.sampling.tally import KEPT, Tally
from varimech.notices import Notice
from varimech.numerics import gaussian, points
from varimech.numerics.sobol_sums import REPLICATES, Estimate, SobolSums
from varimech.strategies.base import Strategy, exact_without_scatter, setting
from varimech.values import Array, whole

# A smaller share of undefined samples cannot move an index by anything that is shown.
TRACE = 1e-3
_ACCURACY = 0.01  # shares are shown in whole per cent
_USUAL_EVALUATIONS = 2_000_000  # about a second of a formula
_FEW_CARRIERS = 100  # with fewer, the replicates are too skewed for the jackknife
_BLOCK_VALUES = 2**21  # 16 MB of points at a time


@attrs.frozen(kw_only=True)
class SobolIndices(Strategy):
    """Sample each input's share of the variance, with intervals; right for responses that are not smooth.

    Under correlation the shares are Kucherenko's: `first_order` includes what an input explains through the others,
    and `total` is only what no other input can explain.

    Settings:
        samples: base points, each costing two evaluations and one for each input (two if it is correlated); by
            default doubled until every index is known to ±0.01.

    >>> study = vm.Study(inputs={"bore": "20.1 ± 0.09", "pin": "20 ± 0.12"}, formulas={"gap": "bore - pin"})
    >>> print(f"{study.run(vm.SobolIndices(samples=4096))['gap'].total['pin']:.2f}")
    0.64
    """

    name: ClassVar[str] = "sobol-indices"

    samples: int | None = setting("samples", None, whole, REPLICATES)

    @exact_without_scatter
    def analyse(self, evaluator: Evaluator) -> Findings:
        return sample_indices(evaluator, self.seed, samples=self.samples)


def sample_indices(
    evaluator: Evaluator,
    seed: int,
    *,
    samples: int | None = None,
    evaluations: float | None = None,
    evidence: Evidence | None = None,
) -> Findings:
    """Shares, with the moments and failures of the same points, from at most `evaluations` and the budget.

    The fewest evaluations that it can do with are `least_evaluations(problem)`.
    """
    sampler = _Sampler(evaluator, seed, evidence)
    problem, step = evaluator.problem, REPLICATES * sampler.cost
    evaluator.need(step)
    if evaluations is None:
        evaluations = evaluator.budget or (samples * sampler.cost if samples else max(_USUAL_EVALUATIONS, 256 * step))
    affordable = max(1, min(int(min(evaluations, evaluator.remaining) // step), 2**points.SOBOL_BITS))
    most = min(samples // REPLICATES, affordable) if samples else affordable
    sampler.extend(most if samples else min(64, most))
    while sampler.rows < most and not sampler.settled():
        sampler.extend(min(2 * sampler.rows, most))

    findings = estimate(problem, sampler.tallies(), independent=False)
    outputs, warnings = dict(findings.outputs), list(findings.warnings)
    if samples and most < samples // REPLICATES:
        warnings.append(Notice("budget", f"The budget allows {most * REPLICATES} of the {samples} samples asked for."))
    for name, sums in sampler.usable().items():
        if not outputs[name].std:
            continue
        first, total = sums.estimates()
        shares = _named(problem, "first_order", first) | _named(problem, "total", total)
        outputs[name] = attrs.evolve(outputs[name], shares="kucherenko" if sampler.mixed else "sobol", **shares)
        width = max(first.half_width, total.half_width)
        if sums.carriers < _FEW_CARRIERS:
            message = f"Few samples carry the variance of {name}, so the intervals of its shares may be too narrow."
            warnings.append(Notice("few-samples", f"{message} Allow more evaluations.", name))
        elif width > _ACCURACY and not samples:
            message = f"The shares of {name} are known only to ±{width:.2g}; raise the budget to narrow them."
            warnings.append(Notice("budget", message, name))
    method = f"Sampled {sampler.rows * REPLICATES:,} pairs of scrambled Sobol points, exchanging one input at a time."
    if sampler.mixed:
        method += (
            " The inputs are correlated, so the shares are Kucherenko's: first-order includes what an input explains"
            " through the others, and total is only what no other input explains."
        )
    return Findings(outputs, system=findings.system, warnings=tuple(warnings), details={"method": method})


def least_evaluations(problem: Problem) -> int:
    return REPLICATES * (2 + len(problem.inputs) + len(_directions(problem)))


def _named(problem: Problem, kind: str, found: Estimate) -> dict[str, Any]:
    intervals = zip(found.lower.tolist(), found.upper.tolist(), strict=True)
    return {
        kind: dict(zip(problem.inputs, found.value.tolist(), strict=True)),
        f"{kind}_intervals": dict(zip(problem.inputs, intervals, strict=True)),
    }


def _directions(problem: Problem) -> dict[int, tuple[Array, Array]]:
    """For each input that is correlated with another, two unit vectors of standard normal space.

    The input is a function of the coordinate along the first. Along the second it moves while all others stay;
    that one is zero if the others determine the input.
    """
    if problem.copula is None:
        return {}
    rows = [row for row in problem.copula.rows if row < len(problem.inputs)]
    if len(rows) < 2:
        return {}
    factor = np.zeros((len(rows), problem.dimension))
    factor[:, problem.copula.rows] = problem.copula.factor[: len(rows)]
    inverse = np.linalg.pinv(factor, rcond=1e-7).astype(np.float64)
    alone = np.diag(factor @ inverse) > 1 - 1e-9
    inverse *= alone / np.linalg.norm(inverse, axis=0)
    return {row: (factor[index], inverse[:, index]) for index, row in enumerate(rows)}


class _Sampler:
    """Independent replicates of one design, all of which can be made longer."""

    def __init__(self, evaluator: Evaluator, seed: int, evidence: Evidence | None) -> None:
        self._evidence = evidence
        self.evaluator, self.problem, self.seed = evaluator, evaluator.problem, seed
        self.mixed = _directions(self.problem)
        self.cost = least_evaluations(self.problem) // REPLICATES
        self.rows = 0
        self._parts: list[list[Tally]] = [[] for _ in range(REPLICATES)]
        self._sums: dict[str, SobolSums] = {}
        self._undefined = np.zeros(len(self.problem.outputs))

    def tallies(self) -> list[Tally]:
        return [Tally.joined(parts) for parts in self._parts]

    def usable(self) -> dict[str, SobolSums]:
        """The sums of the outputs that are undefined in no more than a trace of the samples."""
        shares = dict(zip(self.problem.outputs, self._undefined / (2 * REPLICATES * self.rows), strict=True))
        return {name: sums for name, sums in self._sums.items() if shares[name] <= TRACE}

    def settled(self) -> bool:
        stds = estimate(self.problem, self.tallies(), independent=False).outputs
        varying = [sums for name, sums in self.usable().items() if stds[name].std]
        if not varying:
            # Samples that all give the same may only have missed a rare event.
            return self.rows >= 1024 or not self.problem.inputs
        widest = max(each.half_width for sums in varying for each in sums.estimates())
        return widest <= _ACCURACY and min(sums.carriers for sums in varying) >= _FEW_CARRIERS

    def extend(self, rows: int) -> None:
        """Lengthen every replicate to `rows` pairs of base points."""
        dimension = self.problem.dimension
        self.evaluator.need((rows - self.rows) * REPLICATES * self.cost)
        block = 1 << max(_BLOCK_VALUES // (self.cost * dimension), 1).bit_length() - 1
        for replicate in range(REPLICATES):
            blocks = points.sobol_blocks(2 * dimension, rows, block, points.generator(self.seed, 3, replicate))
            for start, cube in zip(range(0, rows, block), blocks, strict=True):
                if start + cube.shape[1] > self.rows:
                    u = gaussian.ppf(cube[:, max(self.rows - start, 0) :])
                    self._add(replicate, u[0::2], u[1::2], KEPT // REPLICATES - 2 * max(start, self.rows))
        self.rows = rows

    def _design(self, a: Array, b: Array, transform: Callable[[Array], Array]) -> Array:
        """The base points and then their hybrids, transformed."""
        count = len(self.problem.inputs)
        x = np.repeat(transform(a)[:, None], self.cost, axis=1)
        x[:, 1] = transform(b)
        x[range(count), range(2, 2 + count)] = x[:count, 1]
        for index, (row, directions) in enumerate(self.mixed.items()):
            for column, direction in zip((2 + row, 2 + count + index), directions, strict=True):
                x[:, column] = transform(a + np.outer(direction, direction @ (b - a)))
        return x.reshape(len(a), -1)

    def _add(self, replicate: int, a: Array, b: Array, keep: int) -> None:
        problem, count, size = self.problem, len(self.problem.inputs), a.shape[1]
        for_total = np.arange(2, 2 + count)
        for_total[list(self.mixed)] = 2 + count + np.arange(len(self.mixed))
        x = self._design(a, b, problem.to_physical)
        outputs = self.evaluator.at(x).outputs
        if self._evidence is not None and self._evidence.has_room("shares"):
            self._evidence.add("shares", self._design(a, b, np.asarray), outputs, share=2 / self.cost)
        base = Batch(problem, x[:, : 2 * size], outputs[:, : 2 * size].copy())
        self._parts[replicate].append(Tally.of(base, keep))
        self._undefined += np.count_nonzero(~np.isfinite(base.outputs), axis=1)
        for name, values in zip(problem.outputs, outputs.reshape(-1, self.cost, size), strict=True):
            values = values[:, np.isfinite(values).all(axis=0)]
            if not values.size:
                continue
            if name not in self._sums:
                centre = float(np.median(values[:2]))
                self._sums[name] = SobolSums(count, centre, float(np.ptp(values)) or abs(centre) or 1.0)
            with np.errstate(all="ignore"):
                self._sums[name].add(replicate, values[0], values[1], values[2 : 2 + count], values[for_total])
