"""A proposal for each limit, by the cross-entropy method with mixtures (after Kurtz and Song, 2013).

Three searches feed one pool of points, because each is blind to something. Points at several times the spread find
every broad failure region, however the margin misleads. Design points place such regions exactly among many inputs.
Lowering a threshold step by step follows the margin into regions too narrow for either.
"""

from __future__ import annotations

import math

import attrs
import numpy as np

from varimech.numerics.gaussian import tail
from varimech.numerics.points import normal_stream
from varimech.numerics.tails.design_point import OUT_OF_REACH, DesignPoint, find_design_point
from varimech.numerics.tails.mixture import Fit, Subspace, effective_size, fit_mixture, is_radial, relative
from varimech.numerics.tails.proposals import Gaussian, Mixture, Pool, apportion, place, scaled
from varimech.numerics.tails.space import NEGLIGIBLE, Space, squared_norm
from varimech.values import Array

# One step of the threshold lowers the probability by at most this factor, so that it cannot leap over a region.
STEEPEST = 1e-4
# A failure this common is sampled as well by the inputs' own law as by any other.
COMMON = 0.25
# The search is sized for this many evaluations, more with many sides or inputs; the rest go to the estimate.
AMPLE = 24_000
MOST_OUTLIER_CENTRES = 9  # each takes points from every later round
FEWEST = 60  # evaluations without which there is no search and no estimate
_SEARCH_SHARE = 0.6  # of the budget: a poor proposal costs more accuracy than a shorter final sample
_STALLS = 3  # rounds without a lower threshold that show a plateau rather than bad luck
_REMOTE = 20  # a reliability index whose probability, 3e-89, is not worth sampling
_SMALL_BUDGET = 600  # so few points would blur the design points rather than improve on them
_ROUGH, _LONG_STEP = 0.05, 0.02  # in stds: a proposal needs no finer centre, and the step sees through rounding
_FEW_INPUTS = 4  # below this, the failing points themselves show the regions well enough
_ROUNDS = 30  # batches that the search is sized for: about two for each tenfold step to a negligible probability
_WIDE, _WIDER, _WIDEST = 2, 3, 5  # spreads at which an index of 3, 5 or 8 fails one point in twenty
_ENOUGH = 20  # failing points, or their effective number, that place a region better than a design point does
_MOST_REFITS = 12  # a mixture whose weights are still uneven after so many will not improve
_FITTED_SHARE = 0.4  # of the points, for a fit to few failures that the design points do not explain
_PLANE_ERROR = 10  # the factor by which a plane that no point contradicts may still underrate its region
_FILLED = 0.5  # of the probability beyond the planes; failures that hold less may lie in several parts
_PLACED = 15  # the effective number of failing points under which a region with no design point may be misplaced
_LEVEL_POINTS, _LEVEL_ERRORS = 8, 4  # a level worth so many points bounds the failures, plus so many standard errors
_MISSES = 3  # searches in a row that find no new design point, after which there is taken to be none
_CLUSTER = 5  # outlying failures; the mean of fewer points nowhere
_TOWARDS = 0.75  # of the way to a centre; a unit normal at an index of 4 puts five points in six further out


@attrs.define
class Region:
    """What is known about where one side of a limit fails."""

    mixture: Mixture = attrs.field(factory=list)  # empty if no failure was seen
    probability: float = 0.0  # a rough one
    bound: float = 1.0  # the probability of a region that holds the failures, with room for its error
    design_points: list[DesignPoint] = attrs.field(factory=list)
    directions: list[Array] = attrs.field(factory=list)  # in which the margin was seen to fall
    outlier_centres: list[Array] = attrs.field(factory=list)  # where outlying failing points were followed up
    threshold: float = math.inf
    level: float = 1.0  # the probability of a margin under the threshold
    stalls: int = 0
    refits: int = 0
    settled: bool = False
    unfinished: bool = False  # the mixture has a part that the search could not finish placing
    remote: bool = False  # the margin's slope leads to no limit within `_REMOTE` standard deviations

    @property
    def descending(self) -> bool:
        """Whether the threshold has further to go."""
        return self.threshold > 0 and self.bound > NEGLIGIBLE / 10 and self.stalls < _STALLS

    @property
    def design_centres(self) -> list[Array]:
        return [each.point for each in self.design_points if each.index > 0]

    def fit(self, pool: Pool, chosen: np.typing.NDArray[np.bool_]) -> Fit:
        subspace = Subspace.of(len(pool.u), self.design_centres + self.outlier_centres, self.directions)
        return fit_mixture(pool.u[:, chosen], pool.log_weights[chosen], subspace)


def find_regions(space: Space, rng: np.random.Generator, known: tuple[Array, Array] | None = None) -> list[Region]:
    """Find the failure regions within `_SEARCH_SHARE` of the budget. `known` is a plain sample with its margins."""
    size = space.dimension
    scale = min(space.remaining, int(AMPLE * space.sides**0.75) * max(1, size // 50))
    floor = space.remaining - int(_SEARCH_SHARE * scale)
    pool, stream = Pool(size, space.sides), normal_stream(size, rng)

    def draw(mixture: Mixture, count: int) -> None:
        if parts := apportion(mixture, max(0, min(count, space.remaining - floor))):
            u = place(parts, stream(sum(n for _, n in parts)))
            pool.add(parts, u, space.margins(u, parts))

    origin = np.zeros(size)
    batch = max(int(scale / _ROUNDS / math.sqrt(space.sides)), min(scale // 6, 160))
    if known is None:
        draw([(Gaussian(origin), 1)], batch)
    else:
        pool.add([(Gaussian(origin), known[0].shape[1])], *known)
    seen = (pool.margins < 0).sum(axis=1)
    regions = [Region(bound=min(1.0, (k + 3 * math.sqrt(k) + 4) / len(pool.log_weights))) for k in seen.tolist()]
    rare = [side for side in range(space.sides) if seen[side] < COMMON * len(pool.log_weights)]
    if rare:
        draw([(Gaussian(origin, _WIDE), 1), (Gaussian(origin, _WIDER), 1)], min(scale // 10, 2 * batch))
        if min((pool.margins[side] < 0).sum() for side in rare) < _ENOUGH:
            draw([(Gaussian(origin, _WIDEST), 1)], min(scale // 20, batch // 2))
    for side in rare:
        allowance = max(scale // 5, min(scale // 2 + size // 4, 6 * (size + 1) * len(rare))) // len(rare)
        _add_design_points(regions[side], space, side, pool, min(allowance, space.remaining - FEWEST // 2))
    if scale < _SMALL_BUDGET and all(regions[side].design_centres for side in rare):
        floor = space.remaining

    first = True
    while True:
        plans = [
            _next_round(region, pool, side, batch, first) for side, region in enumerate(regions) if not region.settled
        ]
        plans, first = [plan for plan in plans if plan], False
        if not plans or space.remaining - floor < batch // 2:
            break
        count = min(batch * len(plans), int(1.5 * batch * math.sqrt(len(plans))))
        draw([part for plan in plans for part in scaled(plan, 1)], count)
    for side, region in enumerate(regions):
        _conclude(region, pool, side)
    return regions


def _add_design_points(region: Region, space: Space, side: int, pool: Pool, allowance: int) -> None:
    """Search from the origin, then from failing points that the design points so far do not account for."""
    floor = space.remaining - allowance
    margins = pool.margins[side]
    starts = pool.u[:, (margins < 0) & np.isfinite(margins)]
    starts = starts[:, np.argsort(squared_norm(starts), kind="stable")]
    found = region.design_points
    start, misses = np.zeros(space.dimension), 0
    while space.remaining - floor >= 2 * (space.dimension + 1):
        search = find_design_point(
            space,
            side,
            start,
            allowance=space.remaining - floor,
            tolerance=_ROUGH,
            step=_LONG_STEP,
            iterations=12,
            directions=region.directions,
        )
        point = search.found
        if not start.any():
            region.remote = search.problem == OUT_OF_REACH or (point is not None and point.index > _REMOTE)
        if point is None or any(point.repeats(other) for other in found):
            misses += 1
        else:
            found.append(point)
            starts, misses = starts[:, ~point.explains(starts)], 0
        if misses == _MISSES or len(found) > 2 * space.dimension or not starts.size or space.dimension < _FEW_INPUTS:
            break
        start, starts = starts[:, 0], starts[:, 1:]


def _next_round(region: Region, pool: Pool, side: int, batch: int, first: bool) -> Mixture:
    """Where to sample next for one side; nowhere once its region is known."""
    margins = pool.margins[side]
    failing = margins < 0
    wanted = min(max(batch / 10, 8), 40 + len(pool.u) / 2)
    plan: Mixture = []
    if region.descending:
        _lower_threshold(region, margins, pool.log_weights, wanted)
        if region.descending:
            under = margins <= region.threshold
            plan += scaled(region.fit(pool, under).mixture, 1)
    if first and not region.remote:
        plan += _around(region.design_centres)
    if failing.any():
        log_weights = pool.log_weights[failing]
        probability = float(np.exp(log_weights).sum())
        effective = effective_size(relative(log_weights))
        if not plan:
            region.refits += 1
        enough = region.refits > 2 and effective > 3 * wanted
        hopeless = region.refits > _MOST_REFITS or (probability < NEGLIGIBLE / 1e3 and region.refits > 1)
        if not (hopeless or (probability > COMMON and effective > wanted)):
            fitted, unfinished = region.fit(pool, failing)
            extra = _follow_outliers(region, pool.u[:, failing], fitted)
            if extra or unfinished or not enough:
                plan += scaled(fitted, 0.5 if plan else 1) + extra
    region.settled = not plan
    return plan


def _follow_outliers(region: Region, failing: Array, fitted: Mixture) -> Mixture:
    """Laws that head for failing points which the fit ignores. Their weights are tiny; their region's may not be."""
    size = len(failing)
    if size < _FEW_INPUTS or is_radial(fitted):
        return []
    outliers = _outliers(failing, [law.mean for law, _ in fitted] + region.design_centres + region.outlier_centres)
    extra: Mixture = []
    while outliers.shape[1] >= _CLUSTER and len(extra) < 3 and len(region.outlier_centres) < MOST_OUTLIER_CENTRES:
        centre = _cluster_centre(outliers)
        region.outlier_centres.append(centre)
        extra.append((Gaussian(0.9 * centre, 1 + 0.7 / math.sqrt(size)), 0.4))
        outliers = _outliers(outliers, [centre])
    region.directions += [law.mean / np.linalg.norm(law.mean) for law, _ in extra if law.mean.any()]
    return extra


def _lower_threshold(region: Region, margins: Array, log_weights: Array, wanted: float) -> None:
    """Move to the lowest threshold under which the pool still holds `wanted` points' worth."""
    order = np.argsort(margins, kind="stable")
    ranked = np.maximum(margins[order], -1e-300)  # all failures are one level
    log_mass = np.logaddexp.accumulate(log_weights[order])
    effective = np.exp(2 * log_mass - np.logaddexp.accumulate(2 * log_weights[order]))
    ends = np.append(ranked[1:] > ranked[:-1], True)
    allowed = ends & (ranked < region.threshold) & (log_mass > math.log(STEEPEST * region.level))
    good = allowed & (effective >= wanted)
    # Where the weights are too uneven for that, go by the number of points, so as to keep moving.
    fair = allowed & (effective >= wanted / 4) & (np.arange(len(ranked)) >= 2 * wanted)
    for choice in (good, fair):
        at = int(choice.argmax())
        if choice.any() and (ranked[at] < 0 or math.exp(log_mass[at]) < region.level / 2):
            region.threshold, region.level, region.stalls = float(ranked[at]), math.exp(log_mass[at]), 0
            if effective[at] >= _LEVEL_POINTS:
                region.bound = min(region.bound, region.level * math.exp(_LEVEL_ERRORS / math.sqrt(effective[at])))
            return
    region.stalls += 1


def _around(points: list[Array]) -> Mixture:
    """Unit normals at design points, the nearer ones getting more."""
    nearest = min((float(point @ point) for point in points), default=0)
    return scaled([(Gaussian(point), math.exp((nearest - float(point @ point)) / 4)) for point in points], 1)


def _conclude(region: Region, pool: Pool, side: int) -> None:
    failing = pool.margins[side] < 0
    u, log_weights = pool.u[:, failing], pool.log_weights[failing]
    explained = np.any([np.zeros(u.shape[1]), *(point.explains(u) for point in region.design_points)], axis=0).all()
    by_planes = sum(tail(each.index) for each in region.design_points)
    if region.descending and explained and (region.remote or region.design_centres):
        # The budget ended the descent, but no point contradicts the design points.
        region.bound = min(region.bound, max(_PLANE_ERROR * by_planes, NEGLIGIBLE / 10))
    if not failing.any():
        region.mixture = [] if region.remote else _around(region.design_centres)
        return
    region.probability = float(np.exp(log_weights).sum())
    if region.probability > COMMON:
        region.mixture, region.threshold = [(Gaussian(np.zeros(len(u))), 1)], 0
        return
    trust = 1.0
    if region.design_centres and effective_size(relative(log_weights)) < _ENOUGH:
        trust = 0.0 if explained else _FITTED_SHARE
        region.mixture = scaled(_around(region.design_centres), 1 - trust)
    if trust:
        fitted, unfinished = region.fit(pool, failing)
        # Far points scatter into clusters of their own. Where planes account for them all, they mark no other region.
        accounted = explained and region.probability > _FILLED * by_planes
        few = effective_size(relative(log_weights)) < _PLACED
        region.unfinished = (unfinished and not accounted) or (few and not explained)
        region.mixture += scaled(fitted, trust)


def _outliers(u: Array, centres: list[Array]) -> Array:
    """The failing points that do not lie towards any of the centres, about as far out or further."""
    for centre in centres:
        u = u[:, centre @ u < _TOWARDS * float(centre @ centre)]
    return u


def _cluster_centre(u: Array) -> Array:
    """The middle of those of the points that lie one way, starting from the nearest point.

    Points drawn at several times the spread scatter in every direction but the one that makes them fail, so the mean
    of enough of them points at their region although no single one does.
    """
    lengths = np.sqrt(squared_norm(u))
    centre: Array = u[:, int(lengths.argmin())]
    for _ in range(6):
        along = centre @ u
        # Halfway to where the bulk of the points that lie this way are; the first point lies far beyond, by its noise.
        ahead = np.sort(along[along > 0])
        if not ahead.size:
            break
        inside = along > 0.5 * ahead[len(ahead) * 2 // 3]
        centre = u[:, inside] @ lengths[inside] ** -2 / (lengths[inside] ** -2).sum()
    return centre
