"""The cheapest spreads, by a sequence of separable convex problems.

Each requirement is a constraint that must not pass 1 and grows like a variance or a width. Near the present spreads it
is taken as a sum of one power of each, which is exact for a linear stack. That problem is solved through its dual,
as in Fleury's CONLIN (1989), and the step is repeated until the spreads stay where they are.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from varimech.tasks.allocate.tolerances import Spread
from varimech.tasks.shared.roots import boundary
from varimech.tasks.shared.slack import Slack
from varimech.values import Array

_MOST_ROUNDS, _MOST_SWEEPS = 60, 40
#: An input that has come to cost this share of the whole is not worth a tolerance.
_FREE = 1e-7


class Constraints(NamedTuple):
    """The value of each; and in a column for each input, its value with that input wider or narrower by `step`."""

    here: Array
    wider: Array
    narrower: Array
    step: float


class Cheapest(NamedTuple):
    positions: Array
    converged: bool


def least_cost(
    spreads: Sequence[Spread], start: Array, constraints: Callable[[Array], Constraints], settled: float
) -> Cheapest:
    """The positions of least cost. They have converged when none moves by more than `settled`."""
    least, most = np.array([each.least for each in spreads]), np.array([each.most for each in spreads])
    positions, reach, previous = start.copy(), np.full(len(start), 1.5), np.zeros(len(start))
    for _ in range(_MOST_ROUNDS):
        found = constraints(positions)
        if not np.isfinite(found.here).all():  # The last step went where the model has no value.
            if not previous.any():
                break
            previous /= 2
            positions, reach = positions - previous, np.maximum(np.abs(previous), settled)
            continue
        costs = np.array(
            [[each.curve(z + shift) for each, z in zip(spreads, positions, strict=True)] for shift in (0, -0.01)]
        )
        costs += 1e-12 * costs.max() or 1.0  # A process may cost the same at every width.
        exponents = np.maximum(np.log(costs[1] / costs[0]) / 0.01, 0.01)
        room = np.maximum(least - positions, -reach), np.minimum(most - positions, reach)
        step = _step(costs[0] / costs[0].sum(), exponents, found, room)
        positions = positions + step
        matters = (costs[0] > _FREE * costs[0].sum()) | (step < 0)
        if np.abs(step[matters]).max() <= settled:
            return Cheapest(positions, True)
        turned = step * previous < 0
        reach = np.where(turned, np.maximum(np.abs(step) * 0.6, 1.5 * settled), np.minimum(1.3 * reach, 2.0))
        # Steps that only swing about one point, within the noise of the constraints, are as far as this can go.
        if (turned | (np.abs(step) <= settled))[matters].all() and np.abs(step[matters]).max() <= 2 * settled:
            return Cheapest(positions - step / 2, True)
        previous = step
    return Cheapest(positions, False)


def powers_of(found: Constraints) -> tuple[Array, Array]:
    """The sensitivity of each constraint to each position, and the power of that spread which it follows."""
    here = found.here[:, None]
    rise = np.where(np.isfinite(found.wider), found.wider - here, here * found.step * 10)
    fall = np.where(np.isfinite(found.narrower), here - found.narrower, rise)
    clear = (rise > 1e-13 * here) & (fall > 1e-13 * here)
    own = np.log(np.where(clear, rise, 1) / np.where(clear, fall, 1)) / found.step
    own = np.where(clear, own.clip(1, 8), 2)
    return (rise + fall) * own / (2 * np.sinh(own * found.step)), own


def _step(costs: Array, exponents: Array, found: Constraints, room: tuple[Array, Array]) -> Array:
    slopes, own = powers_of(found)
    weights = np.abs(slopes) + 1e-300
    powers = (weights * own).sum(axis=0) / weights.sum(axis=0)
    gain = costs * exponents

    def best(multipliers: Array) -> Array:
        pull = np.maximum(multipliers @ slopes, 1e-300)
        return np.asarray(np.clip((np.log(gain + 1e-300) - np.log(pull)) / (exponents + powers), *room))

    def spare(row: int, logarithm: float) -> Slack:
        multipliers[row] = math.exp(logarithm)
        value = float(1 - found.here[row] - slopes[row] @ (np.expm1(powers * best(multipliers)) / powers))
        return Slack(value, value, value)

    multipliers = np.zeros(len(slopes))
    step = best(multipliers)
    for _ in range(_MOST_SWEEPS if len(slopes) > 1 else 1):
        for row in range(len(slopes)):
            now = math.log(multipliers[row]) if multipliers[row] else 0.0
            multipliers[row] = _multiplier(lambda logarithm, row=row: spare(row, logarithm), now)  # type: ignore[misc]
        step, before = best(multipliers), step
        if np.abs(step - before).max() < 1e-7:
            break
    return step


def _multiplier(spare: Callable[[float], Slack], near: float) -> float:
    """The multiplier at which a constraint is just 1: 0 if it is slack without one, and huge if out of reach."""
    if spare(-60).value >= 0:
        return 0.0
    for low, high in ((near - 0.2, near + 0.2), (near - 3, near + 3), (-60, 30)):
        if spare(low).value < 0 <= spare(high).value:
            return math.exp(boundary(spare, high, low))
    return math.exp(30)
