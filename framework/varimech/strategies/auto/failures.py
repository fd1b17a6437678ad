"""Failure probabilities from a plain sample where that is enough, and by importance sampling where it is not."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

import attrs
import numpy as np

from varimech.engine.certain import decided_outputs
from varimech.engine.limit_states import events_of, targets_of
from varimech.engine.sampling.evidence import Evidence
from varimech.errors import AnalysisError, CancelledError
from varimech.notices import Notice
from varimech.numerics.tails.cross_entropy import find_regions
from varimech.numerics.tails.importance_sampling import Estimate, importance_sampling
from varimech.numerics.tails.space import NEGLIGIBLE, undefined_as_failed
from varimech.strategies.auto.plain import PlainSample
from varimech.strategies.auto.searches import LOAN, Search

_KNOWN = 2048  # of the plain points, the search starts from this many
_TWO, _TEN = 2.0, 0.7  # the relative errors of counts of so many failures, rounded up
_LONE_ODDS, _MANY_ODDS = 25, 2  # times the search's bound that a count must surely be, if of one failure or of more
_ODDS = 3  # later failures this many times the bound are no luck, as the search's own points share their weight


def counted(plain: PlainSample) -> list[Estimate]:
    """For each limited output and then the system, the share of the plain points that fail; exact where it can be."""
    findings, problem = plain.findings, plain.batch.problem
    decided = decided_outputs(problem)
    exact = [name in decided for name in problem.limited]
    exact.append(all(exact) or any(findings.outputs[name].failure_probability for name in decided))
    estimates = []
    for each, sure in zip([*map(findings.outputs.get, problem.limited), findings.system], exact, strict=True):
        assert each is not None
        share = each.failure_probability or 0.0
        estimates.append(Estimate(share, (share, share) if sure else each.failure_interval or (0, 1)))
    return estimates


def by_importance(
    evidence: Evidence, plain: PlainSample, rng: np.random.Generator, accuracy: float, cap: float, *, rationed: bool
) -> list[Estimate] | Notice:
    """The same by importance sampling, or why the model would not have it.

    Unless the evaluations are `rationed`, and a failed attempt would use them up, regions on loan are tried first.
    """
    problem = plain.batch.problem
    decided = decided_outputs(problem)
    names = [name for name in problem.limited if name not in decided]
    rows = [row for row, side in enumerate(problem.sides) if side.output in names]
    new_space = partial(evidence.space, "failures", cap, len(rows), lambda _, batch: batch.margins[rows])
    events = events_of([problem.sides[row] for row in rows])
    known = plain.u[:, :_KNOWN], undefined_as_failed(plain.batch.margins[rows, :_KNOWN])
    targets, loan = targets_of(problem, names), None if rationed else LOAN.get()

    def estimates() -> list[Estimate]:
        shape = problem.names, problem.outputs, tuple(problem.sides[row].name for row in rows)
        if loan and (lent := next(loan.lent, None)) and lent.shape == shape:
            found = importance_sampling(new_space(), events, rng, accuracy, targets, known, lent.regions)
            if lent.served(found, accuracy):
                return found
        regions = find_regions(space := new_space(), rng, known)
        found = importance_sampling(space, events, rng, accuracy, targets, known, regions)
        if loan:
            loan.made.append(Search(shape, regions, found))
        return found

    try:
        *own, system = estimates()
    except CancelledError:
        raise
    except AnalysisError as error:
        message = f"The search for rare failures, which goes far outside the usual scatter, had to stop: {error}."
        return Notice("search-failed", message)
    found = dict(zip(problem.limited, counted(plain), strict=False)) | dict(zip(names, own, strict=True))
    return [*found.values(), system]


def with_later_failures(evidence: Evidence, names: Sequence[str], estimates: list[Estimate]) -> list[Estimate]:
    """The estimates, unless points evaluated after the search fail where it says that next to none do."""
    held = list(estimates)
    for at, name in enumerate(names):
        failed = evidence.failures(name, "probes", "branches", "shares", "widened")
        # These are a part of all the points, so their weights are expected to add up to less than the probability.
        later, error = evidence.record.mean(failed.astype(np.float64)) if failed.any() else (0.0, 0.0)
        if later > max(_ODDS * held[at].interval[1], NEGLIGIBLE):
            interval = held[at].interval[0], min(later + held[at].interval[1] + 2 * error, 1.0)
            held[at] = Estimate(min(later, 1.0), interval, "later points failed where the search found no failure")
    return held


def best_of(counts: list[Estimate], rare: list[Estimate] | None) -> list[Estimate]:
    """For each event the better known of the two estimates."""
    chosen = []
    for count, weighted in zip(counts, rare or counts, strict=True):
        low, high = weighted.interval
        # Failures where the search says there are none mean that it missed a region. A lone one is often luck,
        # so it takes odds of about a thousand to one.
        missed = count.interval[0] > (_LONE_ODDS if count.error > _TWO else _MANY_ODDS) * high
        if missed or (count.probability and count.error <= _TEN and (weighted.doubt or count.error < weighted.error)):
            doubt = "plain sampling met failures that the search did not find" if missed else ""
            # The count vouches for the interval. Within it, a doubted search is still far nearer than a dozen failures.
            borne_out = weighted.error < count.error and count.interval[0] <= weighted.probability <= count.interval[1]
            chosen.append(attrs.evolve(count, probability=(weighted if borne_out else count).probability, doubt=doubt))
        else:
            chosen.append(
                attrs.evolve(weighted, interval=(low, min(high, max(count.interval[1], weighted.probability))))
            )
    return chosen


def with_system(chosen: list[Estimate]) -> list[Estimate]:
    """The estimates, with the last, that of the system, brought into line with the others."""
    *own, system = chosen
    if len(own) == 1:
        return [*own, *own]
    # The system fails at least as often as any one requirement, and no more often than all together.
    least, most = max(each.probability for each in own), math.fsum(each.probability for each in own)
    probability = min(max(system.probability, least), most)
    low = max(each.interval[0] for each in chosen)
    interval = min(low, probability), max(probability, *(each.interval[1] for each in chosen))
    return [*own, attrs.evolve(system, probability=probability, interval=interval)]
