"""Derivatives of the response: exact where it is NumPy code, and by scaled differences where it is not.

Both find the slope and the curvature along lines one std long: the axes, one line that mixes them all, and for a
Hessian the sum of each pair of axes.
"""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol

import attrs
import numpy as np
from numpy.typing import NDArray

from varimech.engine.problem import Batch, Problem
from varimech.models.derivatives import jet_rules  # noqa: F401  (importing it teaches NumPy's functions to the jets)
from varimech.models.derivatives.jet import Jet, lift
from varimech.values import Array

_SLOPE_STEP, _CURVATURE_STEP, _LONG_STEP = 1e-3, 1e-2, 0.25  # in stds
_ROUNDED = 2e-4  # slopes that disagree by this share come from rounded outputs; a smooth model's agree far better
_CORNER = 0.05  # and if by this share even with the long step, from a corner


@attrs.frozen(eq=False)
class Derivatives:
    """The response near a point, with a row for each output and a column for each random variable.

    Derivatives are taken by `x / scales`: the scale of a variable is its std.
    """

    value: Array
    slopes: Array
    scales: Array
    #: Second derivatives along each axis; then a last column, that of the cross terms along a line that mixes all.
    curvatures: Array
    hessian: Array | None
    #: By output, whether the slope is seen to jump here.
    corners: NDArray[np.bool_]
    #: "exact" or "finite-difference".
    method: str

    @property
    def gradient(self) -> Array:
        """The slopes in the model's units."""
        return self.slopes / self.scales


class _Along(NamedTuple):
    """By output (then by design, if there are several), and the derivatives then by line."""

    value: Array
    slopes: Array
    curvatures: Array
    corners: NDArray[np.bool_]


class _Evaluator(Protocol):
    problem: Problem

    @property
    def remaining(self) -> float: ...
    def need(self, count: int) -> None: ...
    def count(self, evaluations: int) -> None: ...
    def at(self, x: Array) -> Batch: ...


def differentiate(evaluator: _Evaluator, x: Array, hessian: bool) -> Derivatives:
    problem = evaluator.problem
    count, scales = len(problem.inputs), problem.stds
    if not np.isfinite(scales).all():
        scales = np.where(np.isfinite(scales), scales, [law.half_width / 3 for law in problem.laws])
    if count == 0:
        value = evaluator.at(x[:, None]).outputs
        return _assembled(
            _Along(value[:, 0], 0 * value, 0 * value, np.zeros(len(value), bool)), scales, count, hessian, "exact"
        )
    lines = _Lines(x, scales, count, hessian)
    exact = _by_jets(evaluator, lines) if problem.response.vectorized else None
    if exact is not None and exact[1].all():
        return _assembled(exact[0], scales, count, hessian, "exact")
    along = _by_differences(evaluator, lines)
    if exact is not None:  # One output with a kink takes nothing from the others.
        for part, better in zip(along[1:], exact[0][1:], strict=True):
            part[exact[1]] = better[exact[1]]
    return _assembled(along, scales, count, hessian, "finite-difference")


def differentiate_many(problem: Problem, x: Array, scales: Array, constants: Mapping[str, Array]) -> Derivatives | None:
    """Exact first derivatives of many designs at once; `None` unless every one has them.

    `x` and `scales` have a column for each design, and `constants` a value. The derivatives get an axis of designs
    after that of the outputs.
    """
    count = len(problem.inputs)
    unit = _with_sides(_Lines(x[:, 0], np.ones(len(x)), count, False).block(0, count + 1))
    lanes, step = unit.shape[1], _step(x, scales, _SLOPE_STEP)
    parts = []
    for start in range(0, x.shape[1], chunk := max(problem.block // (2 * lanes), 1)):
        directions = scales[:, start : start + chunk, None] * unit[:, None]
        points = np.repeat(x[:, start : start + chunk, None], lanes, axis=2)
        points[..., :2] += directions[..., :2] * (step, -step)
        moved = {name: np.repeat(values[start : start + chunk], lanes) for name, values in constants.items()}
        part = _through(problem, points.reshape(len(x), -1), directions.reshape(len(x), -1), moved)
        if part is None:
            return None
        parts.append(part.reshape(3, len(problem.outputs), -1, lanes))
    along, sound = _checked(np.concatenate(parts, axis=2), step)
    return _assembled(along, scales.T, count, False, "exact") if (sound & np.isfinite(along.value)).all() else None


def _assembled(along: _Along, scales: Array, count: int, hessian: bool, method: str) -> Derivatives:
    shape, size = along.value.shape, scales.shape[-1]
    slopes, curvatures = np.zeros((*shape, size)), np.zeros((*shape, size + 1))
    slopes[..., :count] = along.slopes[..., 1 : count + 1]
    curvatures[..., :count] = axial = along.curvatures[..., 1 : count + 1]
    matrix = None
    with np.errstate(all="ignore"):
        curvatures[..., -1] = along.curvatures[..., 0] - axial @ mixture(count) ** 2
        if hessian:
            matrix = np.zeros((*shape, size, size))
            i, j = np.triu_indices(count, 1)
            matrix[:, i, j] = matrix[:, j, i] = (along.curvatures[:, count + 1 :] - axial[:, i] - axial[:, j]) / 2
            matrix[:, range(count), range(count)] = axial
    return Derivatives(along.value, slopes, scales, curvatures, matrix, along.corners, method)


@functools.lru_cache(maxsize=32)
def mixture(count: int) -> Array:
    """Weights near ±1 with no simple ratio, so that slopes and cross terms do not cancel along their line."""
    spread = (np.arange(1, count + 1) * (5**0.5 - 1) / 2) % 1
    return np.asarray((0.7 + 0.6 * spread) * np.where(np.arange(count) % 3 == 2, -1.0, 1.0))


class _Lines:
    """The lines through `x`, made a block at a time because a Hessian has many: the mixed one, axes, pairs."""

    def __init__(self, x: Array, scales: Array, count: int, hessian: bool) -> None:
        self.x, self.scales, self.count, self.hessian = x, scales, count, hessian
        self.pairs = np.triu_indices(count, 1) if hessian else None
        self.total = 1 + count + (count * (count - 1) // 2 if hessian else 0)

    def block(self, start: int, stop: int) -> Array:
        directions = np.eye(len(self.x), stop - start, 1 - start)
        directions[self.count :] = 0
        if start == 0:
            directions[: self.count, 0] = mixture(self.count)
        if self.pairs is not None:
            columns = np.arange(max(start, self.count + 1), stop)
            for rows in self.pairs:
                directions[rows[columns - self.count - 1], columns - start] = 1
        return directions * self.scales[:, None]


def _step(x: Array, scales: Array, least: float) -> float:
    """A step in stds that is not lost in the rounding of a large mean."""
    return max(least, min(1.0, 1e-8 * float(np.abs(x / scales).max())))


def _with_sides(directions: Array) -> Array:
    """Two more samples in front, to go a step to each side along the mixed line and check it by a difference."""
    return np.concatenate([directions[:, :1], directions[:, :1], directions], axis=1)


def _by_jets(evaluator: _Evaluator, lines: _Lines) -> tuple[_Along, Any] | None:
    """Exact derivatives and the outputs for which they are sound, or `None` if the model does not carry them."""
    problem = evaluator.problem
    evaluator.need(lines.total + 2)
    step = _step(lines.x, lines.scales, _SLOPE_STEP)
    parts = []
    for start in range(0, lines.total, problem.block):
        directions = lines.block(start, min(start + problem.block, lines.total))
        directions = directions if start else _with_sides(directions)
        points = lines.x[:, None].repeat(directions.shape[1], axis=1)
        if not start:
            points[:, :2] += directions[:, :2] * (step, -step)
        part = _through(problem, points, directions, {})
        if part is None:
            return None
        evaluator.count(directions.shape[1])
        parts.append(part)
    return _checked(parts[0] if len(parts) == 1 else np.concatenate(parts, axis=2), step)


def _through(problem: Problem, points: Array, directions: Array, constants: Mapping[str, Array]) -> Array | None:
    """The value, slope and curvature of every output at every sample."""
    found = np.empty((3, len(problem.outputs), points.shape[1]))
    flat = np.zeros(points.shape[1])
    values = problem.values([Jet(point, direction, flat) for point, direction in zip(points, directions, strict=True)])
    try:
        with np.errstate(all="ignore"):
            for row, output in enumerate(problem.response.evaluate(values | dict(constants)).values()):
                output = lift(output)
                found[0, row], found[1, row], found[2, row] = output.value, output.slope, output.curvature
    except Exception:
        return None
    return found


def _checked(found: Array, step: float) -> tuple[_Along, Any]:
    """Jets lose what an iteration hides in its comparisons, as a bisection does; a difference shows it."""
    values, slopes, curvatures = found
    with np.errstate(all="ignore"):
        rounding = 1e-13 / step * np.abs(values[..., 2])
        # At a corner, the slopes on the two sides differ by far more than their curvature explains.
        jump = np.abs(slopes[..., 0] - slopes[..., 1]) - 4 * step * np.abs(curvatures[..., :2]).max(axis=-1)
        corners = jump > 1e-2 * np.abs(slopes[..., :2]).sum(axis=-1) + rounding
        # Where the slopes agree, the curvature on both sides can still be far from that at the point itself.
        steep = np.abs(slopes[..., 2:]).sum(axis=-1)
        bend = np.abs(curvatures[..., 0] + curvatures[..., 1] - 2 * curvatures[..., 2])
        corners |= (steep > rounding) & (bend > steep + np.abs(curvatures[..., 2]))
        if corners.any():  # The tip of a cone has no derivatives, and differences would only invent some.
            found[1:, corners] = np.nan_to_num(found[1:, corners], posinf=0, neginf=0)
        error = np.abs((values[..., 0] - values[..., 1]) / (2 * step) - slopes[..., 2])
        size = np.abs(found[1:, ..., 2:]).sum(axis=(0, -1))
        # The difference's own error, from the third derivative; it is all there is for x³ at 0.
        cubic = np.abs(slopes[..., 0] + slopes[..., 1] - 2 * slopes[..., 2]) / 5
        agrees = np.isfinite(size) & (error <= 1e-3 * size + rounding + cubic)
    along = _Along(values[..., 2], slopes[..., 2:], curvatures[..., 2:], corners)
    return along, agrees | corners | ~np.isfinite(along.value)


def _by_differences(evaluator: _Evaluator, lines: _Lines) -> _Along:
    """Central differences. Outputs that are rounded, as by a solver that prints few digits, get a longer step."""
    evaluator.need(2 * lines.total + 1)
    given = evaluator.problem.response.difference_step
    value = evaluator.at(lines.x[:, None]).outputs[:, 0]
    step = _step(lines.x, lines.scales, given or (_CURVATURE_STEP if lines.hessian else _SLOPE_STEP))
    slopes, curvatures, discord = _differences(evaluator, lines, value, step)
    coarse = (discord > _ROUNDED) | ~(slopes.any(axis=1) | curvatures.any(axis=1))
    if coarse.any() and given is None and step < _LONG_STEP and evaluator.remaining >= 2 * lines.total:
        for part, longer in zip(
            (slopes, curvatures, discord), _differences(evaluator, lines, value, _LONG_STEP), strict=True
        ):
            part[coarse] = longer[coarse]
    return _Along(value, slopes, curvatures, discord > _CORNER)


def _differences(evaluator: _Evaluator, lines: _Lines, value: Array, step: float) -> tuple[Array, Array, Array]:
    """Slopes, curvatures, and by how much the slope of the mixed line departs from the sum of its parts."""
    centre, block = lines.x[:, None], evaluator.problem.block
    sides = []
    for start in range(0, lines.total, block):
        shift = step * lines.block(start, min(start + block, lines.total))
        both = evaluator.at(np.concatenate([centre + shift, centre - shift], axis=1)).outputs
        sides.append(both.reshape(len(value), 2, -1))
    with np.errstate(all="ignore"):
        rise = np.concatenate(sides, axis=2) - value[:, None, None]
        slopes, curvatures = (rise[:, 0] - rise[:, 1]) / (2 * step), (rise[:, 0] + rise[:, 1]) / step**2
        axial = slopes[:, 1 : lines.count + 1]
        gap = np.abs(slopes[:, 0] - axial @ mixture(lines.count)) - 1e-14 / step * np.abs(value)
        size = np.abs(slopes[:, : lines.count + 1]).sum(axis=1) + step * np.abs(curvatures).max(axis=1)
        return slopes, curvatures, gap / size
