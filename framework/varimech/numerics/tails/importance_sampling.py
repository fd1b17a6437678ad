"""Multiple importance sampling with the balance heuristic and a defensive part (after Owen and Zhou, 2000)."""

from __future__ import annotations

import math
from collections.abc import Sequence

import attrs
import numpy as np

from varimech.numerics.intervals import binomial_interval, student
from varimech.numerics.points import LONGEST, normal_stream
from varimech.numerics.tails.cross_entropy import Region, find_regions
from varimech.numerics.tails.mixture import effective_size, relative
from varimech.numerics.tails.proposals import Gaussian, Mixture, apportion, log_coverage, place, scaled
from varimech.numerics.tails.space import NEGLIGIBLE, Space
from varimech.values import Array, Interval

# Part of the final sample ignores the search, so that a region which it missed can still show itself.
DEFENSIVE = 0.06
_UNGUIDED = 2048  # points a replicate for an event with no known region
_REPLICATES = 12  # enough that Student's factor is near 2, and few enough that each Sobol sequence is long
_RELIABLE = 25  # the effective sample size below which the scatter of skewed weights understates the error
_VOUCHING = 8  # the effective sample size below which only the search's bound is vouched for
_UNDERRATED = 1e3  # the factor by which an unfinished region may be likelier than it seems
_NOTABLE = 0.01  # of the probability; fewer undefined points are lost in its interval
_FIRST = 256  # points a replicate, doubled from there; a plane then needs no second round
_LEAST_SHARE = 0.02  # of the likeliest side's points go to any other, in case its probability was underrated


@attrs.frozen
class Estimate:
    """The probability that any of some sides fails."""

    probability: float
    interval: Interval
    doubt: str = ""  # why the interval itself may be wrong
    undefined: float = 0.0  # the part of the probability where the response has no value

    @property
    def error(self) -> float:
        """The interval's half-width over the probability; 0 if the probability is surely negligible."""
        low, high = self.interval
        if high <= NEGLIGIBLE:
            return 0.0
        return (high - low) / 2 / self.probability if self.probability else math.inf


def importance_sampling(
    space: Space,
    events: Sequence[Sequence[int]],
    rng: np.random.Generator,
    accuracy: float,
    targets: Sequence[float],
    known: tuple[Array, Array] | None = None,
    regions: Sequence[Region] | None = None,
) -> list[Estimate]:
    """Estimate each event, a set of sides, until its relative error is `accuracy` or the budget is spent.

    An event that never fails is sampled until its bound is under its target, if the budget can take it there.
    No point of the search enters the estimate, so it is unbiased. Its error comes from independent replicates.
    `regions` are those of the sides, if they have been sought already.
    """
    regions = find_regions(space, rng, known) if regions is None else regions
    size = space.dimension
    # A small sample is better spent on fewer, longer replicates.
    replicates = _REPLICATES if space.remaining > 50 * _REPLICATES else _REPLICATES // 2
    streams = [normal_stream(size, rng) for _ in range(replicates)]
    origin = np.zeros(size)
    defence: Mixture = [(Gaussian(origin), 1), (Gaussian(origin, 1 + 3 / math.sqrt(size + 2)), 2)]
    counts: dict[Gaussian, int] = {}
    failures: list[tuple[Array, Array, np.typing.NDArray[np.int_]]] = []
    open_events = list(events)
    count = _FIRST if any(region.mixture or region.bound > NEGLIGIBLE for region in regions) else 16
    while True:
        mixture = [part for event in open_events for part in _proposal_for(event, regions)]
        if not mixture:
            mixture = defence[:1] if sum(counts.values()) >= _UNGUIDED else defence
        elif not all(law.is_standard for law, _ in mixture):
            mixture = scaled(mixture, 1 - DEFENSIVE) + scaled(defence, DEFENSIVE)
        count = min(count, space.remaining // replicates, max(16, 2**22 // (replicates * size)))
        parts = apportion(_merged(mixture), count)
        u = place(parts, np.stack([stream(count) for stream in streams], axis=1)).reshape(size, -1)
        margins = space.margins(u, parts)
        failed = (margins < 0).any(axis=0)
        failures.append((u[:, failed], margins[:, failed], np.repeat(np.arange(replicates), count)[failed]))
        for law, n in parts:
            counts[law] = counts.get(law, 0) + n
        drawn = list(counts.items())
        log_weights = np.concatenate([-log_coverage(drawn, each[0]) for each in failures])
        failing_margins = np.hstack([each[1] for each in failures])
        fails = failing_margins < 0
        replicate = np.concatenate([each[2] for each in failures])
        plain = replicates * sum(n for law, n in drawn if law.is_standard)
        plain += 0 if known is None else known[0].shape[1]
        estimates = []
        for event in events:
            hits = fails[list(event)].any(axis=0)
            unseen = [regions[side] for side in event if not fails[side].any()]
            sample = log_weights[hits], replicate[hits], replicates
            estimate = _estimate(*sample, [regions[side] for side in event], unseen, plain)
            undefined = float(np.exp(log_weights[np.isneginf(failing_margins[list(event)]).any(axis=0)]).sum())
            estimates.append(
                _qualified(estimate, undefined / replicates, any(regions[side].design_centres for side in event))
            )
        total = sum(counts.values())
        open_events = [
            event
            for event, estimate, target in zip(events, estimates, targets, strict=True)
            if estimate.error > accuracy
            and estimate.interval[1] > NEGLIGIBLE
            and (
                any(regions[side].mixture for side in event)
                or estimate.probability
                or total < _UNGUIDED
                or (estimate.interval[1] > target > 4 / (plain + space.remaining))
            )
        ]
        if not open_events or space.remaining < replicates or 2 * total > LONGEST:
            return estimates
        count = total


def _qualified(estimate: Estimate, undefined: float, located: bool) -> Estimate:
    """The estimate with the part of it that is `undefined`; `located` says that the event has a design point."""
    # The search stops at what is negligible. A figure beyond that is the limit's own only if a design point led
    # there; otherwise it is whatever far points happened on, often just where the model's validity ends.
    if estimate.interval[1] <= NEGLIGIBLE and (not located or undefined > estimate.probability / 2):
        return attrs.evolve(estimate, probability=0.0, interval=(0.0, NEGLIGIBLE))
    # Far enough out nearly every model is undefined; that is worth a word only if it moves the answer.
    if undefined > max(_NOTABLE * estimate.probability, NEGLIGIBLE):
        return attrs.evolve(estimate, undefined=min(undefined, estimate.probability))
    return estimate


def _proposal_for(event: Sequence[int], regions: Sequence[Region]) -> Mixture:
    """The sides' mixtures, the likelier sides getting more of the points."""
    found = [regions[side] for side in event if regions[side].mixture]
    top = max((region.probability for region in found), default=0)
    shares = [max(math.sqrt(region.probability / top), _LEAST_SHARE) if top else 1 for region in found]
    mixture = [part for region, share in zip(found, shares, strict=True) for part in scaled(region.mixture, share)]
    return scaled(mixture, 0.05 if 0 < top < NEGLIGIBLE / 100 else 1)


def _merged(mixture: Mixture) -> Mixture:
    shares: dict[Gaussian, float] = {}
    for law, share in mixture:
        shares[law] = shares.get(law, 0) + share
    return list(shares.items())


def _estimate(
    log_weights: Array,
    replicate: np.typing.NDArray[np.int_],
    replicates: int,
    regions: list[Region],
    unseen: list[Region],
    plain: int,
) -> Estimate:
    """`unseen` are the event's regions where no point failed, and `plain` counts the points of the inputs' own law."""
    none_of_plain = binomial_interval(0, plain)[1]

    def bound(some: list[Region]) -> float:
        return min(sum(max(region.bound, region.probability) for region in some), none_of_plain)

    if not log_weights.size:
        lost = any(region.probability > NEGLIGIBLE for region in regions)
        return Estimate(0.0, (0.0, max(bound(regions), NEGLIGIBLE)), "only the search saw failures" if lost else "")
    weights, unit = relative(log_weights), math.exp(float(log_weights.max()))
    sums = np.bincount(replicate, weights, replicates)
    effective = effective_size(weights)
    # Replicates can agree by luck, but the estimate is never finer than a point or two.
    error = max(student(replicates - 1) * float(sums.std(ddof=1) / sums.mean()) / math.sqrt(replicates), 2 / effective)
    probability = min(1.0, unit * float(sums.mean()))
    # A sum of weights is skewed to the right, so the interval is symmetric in the logarithm.
    low, high = probability * math.exp(-error), min(1.0, probability * math.exp(error) + bound(unseen))
    cut_short = any(
        region.descending or (region.unfinished and region.probability > probability / _UNDERRATED)
        for region in regions
    )
    doubt = "the search for failure regions was cut short" if cut_short else ""
    if effective < _RELIABLE:
        doubt = f"its failing points are worth only about {effective:.0f} equally weighted ones"
        high = max(high, bound(regions)) if effective < _VOUCHING or high < NEGLIGIBLE else high
        if high <= NEGLIGIBLE:
            return Estimate(0.0, (0.0, NEGLIGIBLE))
    return Estimate(probability, (low, high), doubt)
