"""The design point, nearest to the origin on a limit surface, by SQP (after Liu and Der Kiureghian, 1991)."""

from __future__ import annotations

import math

import attrs
import numpy as np

from varimech.numerics.tails.space import OUT_OF_BUDGET, REACH, Space
from varimech.values import Array

_DAMPING = 0.2  # Powell's: the least share of the old curvature that an update keeps
_BACKTRACK = 0.4  # ten such cuts shorten a step ten thousand times
_NEARLY = 0.2  # of the index; a gently curved limit comes this far in front of its plane
_ALIGNED, _AS_FAR = 0.98, 0.3  # a cosine (11 degrees) and stds, within which two rough searches found the same point


@attrs.frozen(eq=False)
class DesignPoint:
    """A point of the limit surface, with the unit normal there that points into failure."""

    point: Array
    direction: Array
    index: float  # the tangent plane's distance from the origin; negative when the origin fails
    slope: float  # how fast the margin falls along `direction`

    def explains(self, u: Array) -> np.typing.NDArray[np.bool_]:
        """Which points lie beyond the tangent plane, or nearly so."""
        return np.asarray(self.direction @ u > self.index - _NEARLY * abs(self.index))

    def repeats(self, other: DesignPoint) -> bool:
        return float(self.direction @ other.direction) > _ALIGNED and abs(self.index - other.index) < _AS_FAR


@attrs.frozen(eq=False)
class Search:
    """Where a search ended. `problem` says why, if it found no design point."""

    position: Array
    found: DesignPoint | None = None
    problem: str = ""


UNDEFINED_START = "the response is undefined at the median inputs, where the search starts"
FLAT = "the response is flat where the search stands"
STUCK = "no step improves the point, as happens at a kink, a jump or in noise"
OUT_OF_REACH = f"the limit is more than {REACH:g} standard deviations away"


def find_design_point(
    space: Space,
    side: int,
    start: Array,
    *,
    allowance: int,
    tolerance: float,
    step: float,
    central: bool = False,
    iterations: int = 100,
    directions: list[Array] | None = None,
) -> Search:
    """Minimise |u|²/2 subject to margin(u) = 0 by sequential quadratic programming.

    The first step is that of Hasofer, Lind, Rackwitz and Fiessler. Later ones learn the curvature (damped BFGS),
    without which that iteration cycles on strongly curved surfaces. It spends at most `allowance` evaluations,
    and adds to `directions` the unit vectors along which it saw the margin fall.
    """
    size = space.dimension
    floor = space.remaining - min(allowance, space.remaining)
    u, value = start, math.nan
    hessian = np.eye(size)
    previous: tuple[Array, Array, float, float] | None = None
    for _ in range(iterations):
        if space.remaining - floor < size * (1 + central) + (previous is None):
            return Search(u, problem=OUT_OF_BUDGET)
        if previous is None:
            value = float(space.margins(u[:, None])[side, 0])
        if not math.isfinite(value):
            return Search(u, problem=UNDEFINED_START)
        with np.errstate(over="ignore", invalid="ignore"):
            behind = space.margins(u[:, None] - step * np.eye(size))[side] if central else value
            gradient = (space.margins(u[:, None] + step * np.eye(size))[side] - behind) / (step * (1 + central))
        slope = math.hypot(*gradient.tolist())  # which neither overflows nor underflows
        if not math.isfinite(slope):
            return Search(u, problem="the search reached the edge of a region where the response is undefined")
        if slope == 0:
            return Search(u, problem=FLAT)
        direction, distance = -gradient / slope, value / slope
        if directions is not None:
            directions.append(direction)
        distance = max(-1e6, min(distance, 1e6))
        along = float(direction @ u)
        # The index is wrong by the square of the misalignment, so that needs only the root of the tolerance.
        if abs(distance) < tolerance and np.linalg.norm(u - along * direction) < math.sqrt(tolerance):
            return Search(u, DesignPoint(u + distance * direction, direction, along + distance, slope))
        if along * distance > 0 and abs(along) > REACH - 1:
            return Search(u, problem=OUT_OF_REACH)
        if previous is not None:
            moved, old_gradient, old_slope, old_pull = previous
            with np.errstate(all="ignore"):
                hessian = _updated(hessian, moved, moved + old_pull * ((gradient - old_gradient) / old_slope))
        solved = np.linalg.solve(hessian, np.column_stack([u, direction]))
        pull = (distance + float(direction @ solved[:, 0])) / float(direction @ solved[:, 1])
        move = pull * solved[:, 1] - solved[:, 0]
        taken = _line_search(
            space, side, u, move, value / slope, direction, slope, 2 * max(abs(pull), abs(along), 1), floor
        )
        if taken is None:
            if space.remaining <= floor:
                return Search(u, problem=OUT_OF_BUDGET)
            if np.array_equal(hessian, np.eye(size)):
                return Search(u, problem=STUCK)
            hessian, previous = np.eye(size), None
            continue
        previous = (taken[0] - u, gradient, slope, pull)
        u, value = taken
    return Search(u, problem=f"it had not settled after {iterations} iterations")


def _line_search(
    space: Space,
    side: int,
    u: Array,
    move: Array,
    distance: float,
    direction: Array,
    slope: float,
    penalty: float,
    floor: int,
) -> tuple[Array, float] | None:
    """A point along `move` that lowers |u|²/2 + penalty·|margin|/slope, with its margin."""
    merit = float(u @ u) / 2 + penalty * abs(distance)
    # A slope near zero asks for a step without end; the surface is more likely near than that far.
    length = min(1.0, max(6.0, float(np.linalg.norm(u))) / max(float(np.linalg.norm(move)), 1e-300))
    corrected = False
    for _ in range(10):
        trial = u + length * move
        for _ in range(2):
            if space.remaining <= floor:
                return None
            trial = trial * min(1.0, REACH / max(float(np.abs(trial).max()), 1e-300))
            reached = float(space.margins(trial[:, None])[side, 0])
            if float(trial @ trial) / 2 + penalty * abs(reached / slope) < merit:
                return trial, reached
            if corrected or length < 1 or not abs(reached / slope) < REACH:
                break
            # A good step along a curved surface leaves it; go back to the surface before testing the step.
            trial, corrected = trial + reached / slope * direction, True
        length *= _BACKTRACK
    return None


def _updated(hessian: Array, moved: Array, change: Array) -> Array:
    """Powell's damped BFGS update, which stays positive definite; a fresh start if it grows ill-conditioned."""
    pushed = hessian @ moved
    old, new = float(moved @ pushed), float(moved @ change)
    if not old > 0 or not np.abs(change).max() < 1e6 * np.abs(moved).max():
        return np.eye(len(moved))
    if new < _DAMPING * old:
        blend = (1 - _DAMPING) * old / (old - new)
        change, new = blend * change + (1 - blend) * pushed, _DAMPING * old
    result: Array = hessian + np.outer(change, change) / new - np.outer(pushed, pushed) / old
    try:
        pivots = np.linalg.cholesky(result).diagonal()
    except np.linalg.LinAlgError:
        return np.eye(len(moved))
    return result if 1e-2 < pivots.min() <= pivots.max() < 1e3 else np.eye(len(moved))
