"""Failure probabilities by sampling the expansions, with intervals that allow for their error."""

from __future__ import annotations

from typing import TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from varimech.engine.evaluator import Evaluator
from varimech.engine.problem import Batch, Problem
from varimech.engine.result import Failure
from varimech.notices import Notice
from varimech.numerics import points
from varimech.numerics.intervals import binomial_interval
from varimech.strategies.chaos.designs import Design
from varimech.strategies.chaos.surrogate import POOR
from varimech.values import Array

CHECKS = 32
"""How many runs of the model test the expansion of each output at its limits."""

Mask: TypeAlias = NDArray[np.bool_]

_BLOCK = 2**13
_ENOUGH = 4000  # failures, for an interval of ±3 %


@attrs.frozen
class Failures:
    by_output: dict[str, Failure]
    system: Failure
    warnings: list[Notice]


def _margins(batch: Batch) -> Array:
    """For each limited output, the distance to its nearer limit."""
    owners = np.array([side.output for side in batch.problem.sides])
    return np.array([batch.margins[owners == name].min(axis=0) for name in batch.problem.limited])


def _sample(problem: Problem, design: Design, seed: int) -> tuple[Array, list[Array]]:
    """The margins of many samples of the expansions, and for each limited output the points nearest to a limit."""
    limited = len(problem.limited)
    most = max(_BLOCK, min(2**20, 2**24 // problem.dimension, 2**23 // limited))
    random_limits = any(side.limit_row is not None for side in problem.sides)
    nearest = [(np.empty((problem.dimension, 0)), np.empty(0))] * limited
    parts, counts = [], np.zeros(limited)
    for u in points.normal_blocks("sobol", problem.dimension, most, _BLOCK, points.generator(seed, 2)):
        outputs = np.zeros((len(problem.outputs), u.shape[1]))
        for name in problem.limited:
            outputs[problem.outputs.index(name)] = design.surrogates[name].predict(u)
        margins = _margins(Batch(problem, problem.rows(u) if random_limits else (), outputs))
        for index, (kept, distances) in enumerate(nearest):
            distances = np.concatenate([distances, np.abs(margins[index])])
            best = np.argpartition(distances, CHECKS)[:CHECKS]
            nearest[index] = np.hstack([kept, u])[:, best], distances[best]
        parts.append(margins)
        counts += np.count_nonzero(margins < 0, axis=1)
        if len(parts) >= 8 and counts.min() >= _ENOUGH:
            break
    return np.hstack(parts), [kept for kept, _ in nearest]


def _failure(margins: Array, bands: Array, undefined: Mask, in_runs: Mask, unsafe: bool, poor: bool) -> Failure:
    """The probability that any of `margins` is negative, when each may be off by its band.

    `undefined` and `in_runs` mark the runs that are undefined and that fail; `unsafe` says that the model is known
    to be undefined somewhere, which no expansion can show; `poor`, that a fit is too poor for any band to hold.
    """
    size = margins.shape[1]
    surely, likely, maybe = (int((margins < side * bands[:, None]).any(axis=0).sum()) for side in (-1, 0, 1))
    low, high = binomial_interval(surely, size)[0], binomial_interval(maybe, size)[1]
    if unsafe:
        high = min(high + binomial_interval(int(undefined.sum()), len(undefined))[1], 1.0)
    # Where the expansion is poor, the runs themselves say more.
    counted = binomial_interval(int(in_runs.sum()), len(in_runs))
    if poor or counted[1] - counted[0] < high - low:
        low, high = counted
    return Failure(min(max(likely / size + float(undefined.mean()), low), high), (low, high))


def failures(evaluator: Evaluator, design: Design, seed: int, *, check: bool) -> Failures:
    """Every limited output must have an expansion. With `check`, what budget is left tests each at its limits."""
    problem, names = evaluator.problem, evaluator.problem.limited
    margins, nearest = _sample(problem, design, seed)
    undefined = np.array([~np.isfinite(design.runs[name]) for name in names])
    in_runs = np.array([design.runs.failures[name] for name in names])
    checks = int(min(CHECKS, evaluator.remaining / len(names))) if check else 0
    bands, unsafe, warnings = np.empty(len(names)), [bool(row.any()) for row in undefined], []
    for index, name in enumerate(names):
        surrogate = design.surrogates[name]
        # The error where it matters is at the limit. Without enough runs there, the largest seen anywhere stands in.
        bands[index] = max(2 * surrogate.fit.miss, np.abs(surrogate.fit.misses).max() if checks < 8 else 0)
        if checks:
            u = nearest[index][:, :checks]
            misses = np.abs(evaluator.sample(u)[name] - surrogate.predict(u))
            bands[index] = misses[np.isfinite(misses)].max(initial=bands[index])
            if not np.isfinite(misses).all():
                unsafe[index] = True
                message = f"{name} is undefined at some points near its limit, which its expansion cannot show."
                warnings.append(Notice("undefined-samples", message, name))
        failed = int(in_runs[index].sum())
        if failed < 3:
            message = (
                f"{f'Only {failed}' if failed else 'None'} of the {in_runs.shape[1]} runs broke a limit of {name}, so "
                "its failure probability extrapolates the expansion, and would miss a way to fail that no run met. "
                "Confirm it with auto."
            )
            warnings.append(Notice("extrapolated-tail", message, name))

    poor = [design.surrogates[name].fit.error > POOR for name in names]

    def of(rows: slice) -> Failure:
        missing, broken = np.asarray(undefined[rows].any(axis=0)), np.asarray(in_runs[rows].any(axis=0))
        return _failure(margins[rows], bands[rows], missing, broken, any(unsafe[rows]), any(poor[rows]))

    by_output = {name: of(slice(index, index + 1)) for index, name in enumerate(names)}
    return Failures(by_output, of(slice(None)) if len(names) > 1 else by_output[names[0]], warnings)
