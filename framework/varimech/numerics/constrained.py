"""A local minimum in a box under inequality constraints, by SLSQP (Kraft, 1988) on finite differences.

Where no point keeps the constraints, the answer is the one whose worst constraint is least broken.
"""

from __future__ import annotations

import functools
from collections.abc import Callable

import numpy as np

from varimech.values import Array

#: In a box of side 1: long enough to see through rounded outputs, and short enough for six digits of a slope.
_STEP = 1e-3
#: What a point with no value counts as, in the units of the scaled problem: enough to turn any line search back.
_REFUSED = 1e3
_ITERATIONS = 40
#: Of a line search by halving, by whether it is to be exact: to a thousandth of the box, or a millionth.
_HALVINGS = {False: 10, True: 20}


def minimise(function: Callable[[Array], Array], start: Array, lower: Array, upper: Array, *, exact: bool) -> Array:
    """`function` gives the objective and then the constraints, which must not be negative; NaN where it has none.

    The bounds lie within the unit cube, where `function` may be called. `exact` asks for central differences.
    """
    known = functools.cache(lambda key: function(np.frombuffer(key)))

    def values(x: Array) -> Array:
        return known(np.clip(x, 0.0, 1.0).tobytes())

    def slopes(x: Array) -> Array:
        x, columns = np.clip(x, 0.0, 1.0), []
        for step in _STEP * np.eye(len(x)):
            ends = [end for end in (x + step, x - step) if 0 <= end[step > 0] <= 1]
            ends = [end for end in ends if np.isfinite(values(end)).all()] if exact else _first_finite(ends, values)
            first, second = [*ends, x, x][:2]
            columns.append((values(first) - values(second)) / ((first - second).sum() or 1.0))
        return np.asarray(np.nan_to_num(np.array(columns).T, posinf=0.0, neginf=0.0))

    def rank(x: Array) -> tuple[float, float]:
        found = np.nan_to_num(values(x), nan=-np.inf)
        return max(-found[1:].min(initial=0.0) - tolerance, 0.0), found[0] if np.isfinite(found).all() else np.inf

    def cheapest(x: Array) -> Array:
        scales = np.linalg.norm(slopes(x), axis=1)
        scales = np.where(scales > 0, scales, np.maximum(np.abs(values(x)), 1e-300))
        base = np.append(values(x)[0], np.zeros(len(scales) - 1))
        return _slsqp(
            lambda y: (values(y) - base) / scales, lambda y: slopes(y) / scales[:, None], x, bounds, precision
        )

    def nearest(x: Array) -> Array:
        """The greatest t with every constraint at least t, up to a little room."""
        scale = max(-values(x)[1:].min(), 1.0)
        found = _slsqp(
            lambda y: np.append(-y[-1], values(y[:-1])[1:] / scale - y[-1]),
            lambda y: np.column_stack([np.vstack([0 * x, slopes(y[:-1])[1:] / scale]), -np.ones(len(values(x)))]),
            np.append(x, values(x)[1:].min() / scale),
            [*bounds, (-_REFUSED, 0.01)],
            precision,
        )
        return found[:-1]

    def furthest(x: Array, goal: Array) -> Array:
        """By halving, the point on the way from `x` to `goal` where a constraint is about to break."""
        for _ in range(_HALVINGS[exact]):
            middle = (x + goal) / 2
            x, goal = (middle, goal) if rank(middle) < rank(x) else (x, middle)
        return x

    def downhill(x: Array) -> Array:
        """The end of the objective's steepest descent, within the box."""
        slope = slopes(x)[0]
        return np.asarray(np.clip(x - slope / (np.abs(slope).max() or 1.0), lower, upper))

    if not len(start) or not np.isfinite(values(start)).all():
        return start
    bounds = list(zip(lower.tolist(), upper.tolist(), strict=True))
    precision, tolerance = (1e-10, 1e-6) if exact else (1e-6, 1e-3)
    tried = [start, cheapest(start)]
    if rank(tried[-1])[0]:
        tried.append(nearest(min(tried, key=rank)))
        if not rank(tried[-1])[0]:
            tried.append(cheapest(tried[-1]))
    best = min(tried, key=rank)
    if not rank(best)[0] and (rank(tried[1])[0] or best is start):
        # Steps or noise in a constraint defeat SLSQP's line search, which then goes too far or nowhere.
        goals = [downhill(best), *[tried[1]] * bool(rank(tried[1])[0])]
        return min((furthest(best, goal) for goal in goals), key=rank)
    return best


def _first_finite(points: list[Array], values: Callable[[Array], Array]) -> list[Array]:
    return next(([point] for point in points if np.isfinite(values(point)).all()), [])


def _slsqp(
    values: Callable[[Array], Array],
    slopes: Callable[[Array], Array],
    start: Array,
    bounds: list[tuple[float, float]],
    precision: float,
) -> Array:
    from scipy.optimize import minimize

    def finite(x: Array) -> Array:
        found = values(x)
        return found if np.isfinite(found).all() else np.append(_REFUSED, np.full(len(found) - 1, -_REFUSED))

    # Given as `bounds`, the box would make some releases of SciPy print a warning when they overstep it by rounding.
    (lower, upper), unit = np.array(bounds).T, np.eye(len(start))
    constraints = {
        "type": "ineq",
        "fun": lambda x: np.concatenate([finite(x)[1:], x - lower, upper - x]),
        "jac": lambda x: np.vstack([slopes(x)[1:], unit, -unit]),
    }
    found = minimize(
        lambda x: finite(x)[0],
        start,
        jac=lambda x: slopes(x)[0].copy(),
        method="SLSQP",
        constraints=constraints,
        options={"maxiter": _ITERATIONS, "ftol": precision},
    )
    return np.asarray(np.clip(np.nan_to_num(found.x), lower, upper))
