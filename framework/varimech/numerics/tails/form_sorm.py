"""FORM (after Hasofer and Lind, 1974) and SORM (after Tvedt, 1990) for one limit, with checks of their assumptions."""

from __future__ import annotations

import itertools
import math

import attrs
import numpy as np

from varimech.numerics.gaussian import tail
from varimech.numerics.points import IDLE, axes_and_corners, normal_stream
from varimech.numerics.tails.design_point import UNDEFINED_START, DesignPoint, Search, find_design_point
from varimech.numerics.tails.geometry import beyond_paraboloid, far_apart, tangent_basis
from varimech.numerics.tails.noise import Steps
from varimech.numerics.tails.space import NEGLIGIBLE, OUT_OF_BUDGET, Space, squared_norm
from varimech.values import Array

PROBES = 32  # with one in seven beyond a second plane, all miss it less than once in a hundred
MOST_POINTS = 8  # design points; a limit with more is no case for these methods
# A further design point matters if it adds this share to the probability.
RELEVANT = 0.02
# A search that got this far without crossing the limit has left all but 1e-9 of the probability behind it.
FAR = 6.0
_TOLERATED = 1.15  # the factor by which a check may find a probability off before it warns
_ROUNDED = 4  # stds of the noise: half a last digit, and about as much again from the slopes
_NEARLY_A_SPHERE = 0.3  # of 1 + index · curvature; under it the likely points reach far round the origin
_LINES = 16  # pairs; their mean finds an error of a fifth among any number of inputs
_OPPOSITE = 1.3  # of the index; a limit further than that on the other side adds little
_DEPTH = 1.5  # over the index; three quarters of the probability lie within this of the limit
_NEARER = (0.95, 0.75, 0.5, 0.0)  # of the index: just inside the design point, then steps that bracket a failure
CURVATURE_STEP = 0.1  # in stds: long enough for second differences to stand above rounding


@attrs.frozen(eq=False)
class Approximation:
    """The surface near one design point, and the probability beyond it."""

    design: DesignPoint
    probability: float
    curvatures: Array | None = None


@attrs.define
class Outcome:
    """The outcome for one side: approximations (nearest first), or a probability of 0 or 1, or a problem."""

    steps: Steps
    approximations: list[Approximation] = attrs.field(factory=list)
    certain: float | None = None
    problem: str = ""
    undefined: bool = False  # at the origin
    doubts: dict[str, str] = attrs.field(factory=dict)  # by warning code
    worst: float = 0.0  # roughly how likely a failure may be, if the doubts are right

    def doubt(self, code: str, reason: str, worst: float = 1.0) -> None:
        self.doubts[code], self.worst = reason, max(self.worst, worst)


def locate(space: Space, side: int, rng: np.random.Generator, *, allowance: int, steps: Steps) -> Outcome:
    """Find the design points of a side: from the origin, and then from probes that contradict what was found."""
    floor, size = space.remaining - allowance, space.dimension

    def search(start: Array) -> Search:
        left, central = space.remaining - floor, steps.noise > 0
        return find_design_point(
            space, side, start, allowance=left, tolerance=steps.tolerance, step=steps.step, central=central
        )

    first = search(np.zeros(size))
    found = [first.found] if first.found else []
    outcome = Outcome(steps, undefined=first.problem == UNDEFINED_START)
    if space.remaining - floor < 2 * PROBES + 1:
        outcome.doubt("budget", "the budget left no room to look for further design points")
        outcome.problem = first.problem
        outcome.approximations = [Approximation(each, tail(each.index)) for each in found]
        return outcome
    z = normal_stream(size, rng)(PROBES)
    if found:
        # At this spread about one probe in seven lies beyond any other plane that is as near as the first.
        probes = np.column_stack([-_OPPOSITE * found[0].point, min(max(abs(found[0].index), 1), 8) * z])
        safe_origin = found[0].index >= 0
        if (probed := space.probe(probes)) is None:
            outcome.doubt(
                "several-design-points", ("the model raised an error where further design points were sought")
            )
        margins = np.full(PROBES + 1, 1.0 if safe_origin else -1.0) if probed is None else probed[side]
    else:
        probes = np.column_stack([np.zeros(size), np.resize([0.5, 1.5], PROBES) * z, -np.resize([3, 5], PROBES) * z])
        margins = space.margins(probes)[side]
        safe_origin = bool(margins[0] >= 0)
    crossed = (margins < 0) == safe_origin
    order = np.argsort(squared_norm(probes), kind="stable")
    starts = probes[:, order[(crossed & np.isfinite(margins))[order]]]
    if not found and not starts.size:
        starts = probes[:, 1 + np.argsort(np.abs(margins[1:]), kind="stable")[:2]]
    misses, lost, furthest = 0, [], float(np.linalg.norm(first.position))
    while misses < (2 if found else 4) and len(found) < MOST_POINTS:
        for point in found:
            starts = starts[:, ~point.explains(starts)]
        if not starts.size:
            break
        attempt, start, starts = search(starts[:, 0]), starts[:, 0], starts[:, 1:]
        furthest = min(furthest, float(np.linalg.norm(attempt.position)))
        if attempt.found and not any(attempt.found.repeats(other) for other in found):
            found.append(attempt.found)
        else:
            misses += 1
            lost += [] if attempt.found else [min(start, attempt.position, key=lambda u: float(u @ u))]
    # A plane that faces the wrong way is the far edge of a region whose near edge is still to be found.
    found = sorted((each for each in found if (each.index >= 0) == safe_origin), key=lambda each: abs(each.index))
    if not found:
        if not crossed.any() and first.problem != OUT_OF_BUDGET and (furthest > FAR or (margins == margins[0]).all()):
            outcome.certain = 0.0 if safe_origin else 1.0
            outcome.worst = tail(furthest) if safe_origin and furthest > FAR else 1.0
        else:
            outcome.problem = first.problem or "it ended on the far side of the failure region"
        return outcome
    nearest = tail(abs(found[0].index))
    found = [each for each in found if tail(abs(each.index)) >= RELEVANT * nearest]
    outliers = [*lost, *probes[:, np.isinf(margins) & crossed].T]
    outliers = [u for u in outliers if not any(point.explains(u[:, None])[0] for point in found)]
    if len(found) > 1:
        indices = ", ".join(f"{each.index:.3g}" for each in found)
        outcome.doubt(
            "several-design-points",
            f"it has several design points (indices {indices}), and may have more",
            MOST_POINTS * nearest,
        )
    elif nearest > NEGLIGIBLE and any(_may_matter(u, found[0]) for u in outliers):
        outcome.doubt("several-design-points", "it also fails, or is undefined, far from its design point")
    if safe_origin:
        strays = probes[:, crossed & ~np.any([point.explains(probes) for point in found], axis=0)]
        _look_nearer(space, side, outcome, found[0], strays, space.remaining - floor)
    depth = _DEPTH / max(abs(found[0].index), 1) * (1 if safe_origin else -1)
    if (
        space.remaining
        and (space.margins((found[0].point + depth * found[0].direction)[:, None])[side, 0] < 0) != safe_origin
    ):
        outcome.doubt(
            "thin-failure-region",
            "the limit is crossed again just beyond the design point",
            nearest if safe_origin else 1.0,
        )
    # An output's last digit hides where the limit lies, and the probability changes by its index for each std.
    if _ROUNDED * steps.noise * max(abs(found[0].index), 1) > math.log(_TOLERATED) and nearest > NEGLIGIBLE:
        outcome.doubt("noisy-model", "the model's rounding or noise is too coarse for its derivatives", nearest * 10)
    # When the origin fails, the failure region is no union of half-spaces; the nearest plane stands for it.
    outcome.approximations = [Approximation(each, tail(each.index)) for each in found[: None if safe_origin else 1]]
    return outcome


def _look_nearer(space: Space, side: int, outcome: Outcome, design: DesignPoint, strays: Array, allowance: int) -> None:
    """A failure nearer than the design point refutes it. No slope leads to one behind a jump, so it is sought
    towards the failing probes that no plane explains, and along the inputs that have no slope."""
    lines = np.hstack([strays / np.sqrt(squared_norm(strays)), axes_and_corners(np.abs(design.direction) < IDLE)])
    lines /= np.sqrt(squared_norm(lines))
    reach = min(design.index, FAR)
    for share, inner in itertools.pairwise(_NEARER):
        if not 0 < lines.shape[1] < allowance or (margins := space.probe(share * reach * lines)) is None:
            return
        allowance, lines = allowance - lines.shape[1], lines[:, margins[side] < 0]
        if lines.size:
            reason = "it also fails nearer than its design point, where no slope leads"
            outcome.doubt("several-design-points", reason, tail(inner * reach))


def _may_matter(u: Array, design: DesignPoint) -> bool:
    """Whether a failing probe is near enough to belong to a region as likely as the design point's."""
    return float(u @ u) < max(design.index**2, 1) * (len(u) + 3)


def check_plane(space: Space, side: int, outcome: Outcome, rng: np.random.Generator) -> None:
    """Compare the tangent plane with the surface one standard deviation to either side."""
    if space.dimension == 1 or not outcome.approximations:
        return
    design, probability = outcome.approximations[0].design, outcome.approximations[0].probability
    if space.remaining < 2 * (space.dimension - 1):
        outcome.doubt("budget", "the budget left no room to check that the limit surface is flat")
        return
    ahead, behind = _gaps(space, side, design, tangent_basis(design.direction, rng), 0.0)
    if not np.isfinite([ahead, behind]).all():
        outcome.doubt("curved-limit", "the response is undefined close to the design point")
    elif far_apart(probability, curved := beyond_paraboloid(design.index, ahead + behind)):
        outcome.doubt(
            "curved-limit",
            (
                f"its limit surface is so curved that a paraboloid gives about {curved:.2g} where the plane gives "
                f"{probability:.2g}"
            ),
            max(probability, curved),
        )


def curvature_cost(dimension: int) -> int:
    """The evaluations that `fit_paraboloids` takes for one design point."""
    return (dimension - 1) * (dimension + 2) + 1


def fit_paraboloids(space: Space, side: int, outcome: Outcome, rng: np.random.Generator) -> None:
    """Replace each tangent plane by a paraboloid of the surface's curvatures, and check it against the surface."""
    free, step = space.dimension - 1, max(CURVATURE_STEP, outcome.steps.curvature_step)
    for at, design in enumerate([each.design for each in outcome.approximations] if free else []):
        if space.remaining < curvature_cost(space.dimension):
            outcome.problem = OUT_OF_BUDGET
            return
        basis = tangent_basis(design.direction, rng)
        centre = float(space.margins(design.point[:, None])[side, 0]) / design.slope
        hessian = np.zeros((free, free))
        for row in range(free):
            moves = basis[:, : row + 1] + basis[:, [row]]
            moves[:, row] /= 2
            gaps = _gaps(space, side, design, step * moves, 0.0)
            if not np.isfinite([*gaps.ravel(), centre]).all():
                outcome.problem = "the response is undefined close to the design point"
                return
            second = (gaps.sum(axis=0) - 2 * centre) / step**2
            hessian[row, :row] = (second[:row] - second[row] - hessian.diagonal()[:row]) / 2
            hessian[row, row] = second[row]
        curvatures, axes = np.linalg.eigh(hessian, UPLO="L")
        probability = beyond_paraboloid(design.index, curvatures)
        outcome.approximations[at] = Approximation(design, probability, curvatures)
        if probability > NEGLIGIBLE:
            _check_paraboloid(space, side, outcome, outcome.approximations[at], basis @ axes, rng)


def _check_paraboloid(
    space: Space, side: int, outcome: Outcome, found: Approximation, axes: Array, rng: np.random.Generator
) -> None:
    """Compare the paraboloid with the surface where the probability lies: along each principal axis, and between."""
    assert found.curvatures is not None
    design, curvatures, free = found.design, found.curvatures, axes.shape[1]
    precisions = 1 + design.index * curvatures  # of the failing points along each axis
    spreads = 1 / np.sqrt(np.maximum(precisions, 0.5))

    def ratios(offsets: Array) -> Array:
        """The probability beyond the surface over that beyond the paraboloid, on lines through ± the offsets."""
        gaps = _gaps(space, side, design, axes @ offsets, curvatures @ np.square(offsets) / 2)
        return np.exp(np.clip(-math.copysign(abs(design.index) + 0.5, design.index) * gaps, -20, 20))

    # Three-point Gauss-Hermite quadrature along each axis, then line sampling for what the axes do only together.
    factors = [
        float(np.exp(np.log(2 / 3 + ratios(np.diag(math.sqrt(3) * spreads)).sum(axis=0) / 6).sum().clip(-50, 50)))
    ]
    if free > 2 and space.remaining >= 2 * _LINES:
        factors.append(float(ratios(spreads[:, None] * normal_stream(free, rng)(_LINES)).mean()))
    if any(not 1 / _TOLERATED <= factor <= _TOLERATED for factor in factors):
        reason = "its limit surface departs from a paraboloid near the design point"
        outcome.doubt("curved-limit", reason, found.probability * max(*factors, 1))
    elif precisions.min() < _NEARLY_A_SPHERE:
        reason = "its limit surface bends round the median inputs, so failures lie far from the design point too"
        outcome.doubt("curved-limit", reason, found.probability * 10.0 ** min(free, 20))


def _gaps(space: Space, side: int, design: DesignPoint, moves: Array, heights: Array | float) -> Array:
    """How far the surface lies beyond the points at ± each move from the design point, raised by `heights`."""
    middle = design.point[:, None] + design.direction[:, None] * heights
    gaps: Array = space.margins(np.hstack([middle + moves, middle - moves]))[side].reshape(2, -1) / design.slope
    return gaps
