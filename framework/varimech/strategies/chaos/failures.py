"""Failure probabilities by sampling the expansions, with intervals that allow for their error."""

from __future__ import annotations

import math

import attrs
import numpy as np

from varimech.engine.doubts import decides, tail_doubt
from varimech.engine.evaluator import Evaluator
from varimech.engine.problem import Batch, Problem
from varimech.engine.result import Failure
from varimech.engine.sampling.evidence import Evidence
from varimech.notices import Notice
from varimech.numerics import points
from varimech.numerics.gaussian import Z95
from varimech.numerics.intervals import binomial_interval
from varimech.numerics.tails.record import RESOLVED, Mask
from varimech.strategies.chaos.designs import Design
from varimech.strategies.chaos.surrogate import POOR
from varimech.values import Array

CHECKS = 32
"""How many runs of the model test the expansion of each output at its limits."""


_BLOCK = 2**13
_ENOUGH = 4000  # failures, for an interval of ±3 %
_VOUCHING = 3  # failing runs; fewer may be chance, and say nothing of other ways to fail
_ROUGH = 0.3  # of the interval's upper end; unforeseen failures are known too roughly to make up more of it
_FEWEST_CHECKS = 8  # runs at a limit; fewer may all miss where the expansion is worst


@attrs.frozen
class Failures:
    by_output: dict[str, Failure]
    system: Failure
    warnings: list[Notice]


def _predicted_margins(problem: Problem, design: Design, u: Array) -> Array:
    """For each limited output, the distance of its expansion from its nearer limit."""
    outputs = np.zeros((len(problem.outputs), u.shape[1]))
    for name in problem.limited:
        outputs[problem.outputs.index(name)] = design.surrogates[name].predict(u)
    random_limits = any(side.limit_row is not None for side in problem.sides)
    margins = Batch(problem, problem.rows(u) if random_limits else (), outputs).margins
    owners = np.array([side.output for side in problem.sides])
    return np.array([margins[owners == name].min(axis=0) for name in problem.limited])


def _sample(problem: Problem, design: Design, seed: int) -> tuple[Array, list[Array]]:
    """The margins of many samples of the expansions, and for each limited output the points nearest to a limit."""
    limited = len(problem.limited)
    most = max(_BLOCK, min(2**20, 2**24 // problem.dimension, 2**23 // limited))
    nearest = [(np.empty((problem.dimension, 0)), np.empty(0))] * limited
    parts, counts = [], np.zeros(limited)
    for u in points.normal_blocks("sobol", problem.dimension, most, _BLOCK, points.generator(seed, 2)):
        margins = _predicted_margins(problem, design, u)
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


def failures(evaluator: Evaluator, design: Design, evidence: Evidence, seed: int, *, check: bool) -> Failures:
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
        bands[index] = max(2 * surrogate.fit.miss, np.abs(surrogate.fit.misses).max() if checks < _FEWEST_CHECKS else 0)
        if checks:
            u = nearest[index][:, :checks]
            batch = evaluator.sample(u)
            evidence.add("checks", u, batch.outputs, None)
            misses = np.abs(batch[name] - surrogate.predict(u))
            bands[index] = misses[np.isfinite(misses)].max(initial=bands[index])
            if not np.isfinite(misses).all():
                unsafe[index] = True
                message = f"{name} is undefined at some points near its limit, which its expansion cannot show."
                warnings.append(Notice("undefined-samples", message, name))
    poor = [design.surrogates[name].fit.error > POOR for name in names]

    def of(rows: slice) -> Failure:
        missing, broken = np.asarray(undefined[rows].any(axis=0)), np.asarray(in_runs[rows].any(axis=0))
        return _failure(margins[rows], bands[rows], missing, broken, any(unsafe[rows]), any(poor[rows]))

    by_output = {name: of(slice(index, index + 1)) for index, name in enumerate(names)}
    system, missed = of(slice(None)), 0.0
    for index, name in enumerate(names):
        if poor[index] and (weighted := _weighted(evidence, name)):
            by_output[name] = weighted
            missed += (weighted.failure_interval or (0, 1))[1]
            continue
        unforeseen = _unforeseen(problem, design, evidence, name, bands[index])
        found = by_output[name] = _with_room(by_output[name], unforeseen)
        warnings += _extrapolated(problem, name, found, in_runs[index], evidence.probed, unforeseen)
        missed += unforeseen
    return Failures(by_output, _with_room(system, missed) if len(names) > 1 else by_output[names[0]], warnings)


def _weighted(evidence: Evidence, name: str) -> Failure | None:
    """The failure probability by all the runs and their weights, if those beyond the design have resolved it."""
    share, error = evidence.record.mean(evidence.failures(name).astype(np.float64))
    if not (error * math.sqrt(RESOLVED) < share < 0.5 and evidence.failures(name, "branches").any()):
        return None
    return Failure(share, (share - Z95 * error, share + Z95 * error))


def _unforeseen(problem: Problem, design: Design, evidence: Evidence, name: str, band: float) -> float:
    """About how likely the failures are that wide runs met where the expansion is clearly safe."""
    if not (failed := evidence.failures(name, "probes", "branches")).any():
        return 0.0
    record = evidence.record
    with np.errstate(all="ignore"):
        safe = _predicted_margins(problem, design, record.u)[problem.limited.index(name)] > band
    terms = (failed & safe).astype(np.float64)
    return max(record.mean(terms)[0], record.extrapolated(terms))


def _with_room(found: Failure, unforeseen: float) -> Failure:
    low, high = found.failure_interval or (0.0, 1.0)
    return attrs.evolve(found, failure_interval=(low, min(high + unforeseen, 1.0)))


def _extrapolated(
    problem: Problem, name: str, found: Failure, in_runs: Mask, probed: bool, unforeseen: float
) -> list[Notice]:
    """The warning, if one is due, that no run vouches for a failure probability."""
    failed, interval = int(in_runs.sum()), found.failure_interval or (0.0, 1.0)
    counted = binomial_interval(failed, len(in_runs))
    if unforeseen > _ROUGH * interval[1]:
        message = f"Some widely spread runs broke a limit of {name} where its expansion keeps it. Use auto."
        return tail_doubt(problem, "unreliable-tail", message, name, interval[1])
    if failed >= _VOUCHING or decides(problem, name, interval if probed else counted):
        return []
    message = (
        f"{f'Only {failed}' if failed else 'None'} of the {len(in_runs)} runs broke a limit of {name}, so its failure "
        "probability extrapolates the expansion, and would miss a way to fail that no run met. Confirm it with auto."
    )
    return tail_doubt(problem, "extrapolated-tail", message, name)
