"""Many systems of equations at once, each solved on the branch of a solution that is already known.

Newton's method is believed only while it contracts and its Jacobian keeps its sign (after Deuflhard's monotonicity
test). Any other system is led from the known solution to its own in steps that halve and double, which is
natural-parameter continuation. A path that ends at a fold has no solution on the branch.

Arrays have a column for each system. Whatever is the same for all may be a scalar, and is then worked out once.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from varimech.values import Array

Known = Mapping[str, Any]
#: The residuals and the Jacobian's rows, from the unknowns and the known values.
Linearised = Callable[[Sequence[Any], Known], tuple[list[Any], list[list[Any]]]]

#: Each correction must be this much shorter than the last. Beside a fold the ratio tends to 1/2.
_CONTRACTION = 0.6
#: The determinant may change by this factor in one correction. Beside a fold it halves.
_STEADY = 3.0
#: Over the first correction the Jacobian must change evenly, to this share. Leaping an S-bend gives 0.4 or more.
_EVEN = 0.15
#: The error to stop at, and the length below which a correction that does not contract is rounding; both in `sizes`.
_TOLERANCE, _ROUNDING = 1e-12, 1e-7
#: Halving from 1 reaches `_ROUNDING` in 24 corrections.
_CORRECTIONS = 40
#: No angle turns further in one step, in radians, so that none lands a whole turn away.
_TURN = 0.6
#: A path has ended once its step is this share of the way gone or the way left, whichever is less.
_SHORTEST = 2.0**-13
#: A path that starts at a fold's edge needs steps down to the rounding of its known values.
_FIRST_SHORTEST = 1e-14
#: At a corner of an equation no step contracts, so the last few steps need only stay this near, in `sizes`.
_CORNER_STEPS, _CORNER_REACH = 8.0, 0.02
#: Enough steps for a dozen turns of an angle, or for an unknown that moves through thirty decades.
_STEPS = 600


class Start(NamedTuple):
    """A solution to start from: the known values, the unknowns, and the sign of the determinant there."""

    known: Known
    x: Sequence[Any]
    sign: Any

    def at(self, columns: Any) -> Start:
        return Start(
            columns_of(self.known, columns), [_pick(each, columns) for each in self.x], _pick(self.sign, columns)
        )


@attrs.frozen(eq=False)
class System:
    """Equations with, for each unknown, its typical size and the most radians that an angle turns per unit of it."""

    linearised: Linearised
    sizes: Sequence[float]
    turning: Sequence[float]

    def solve(self, known: Known, start: Start, count: int) -> Array:
        """A row for each unknown; NaN where the branch of `start` does not reach these `known` values."""
        x = self.correct(known, start.x, start.sign, count)
        lost = np.isnan(x[0])
        if lost.any():
            for value in known.values():
                lost &= np.isfinite(value)
            columns = np.flatnonzero(lost)
            x[:, columns] = self.follow(columns_of(known, columns), start.at(columns), len(columns))
        return x

    def follow(self, known: Known, start: Start, count: int, residuals: Sequence[Any] = ()) -> Array:
        """The same by continuation. A `start` that is only a guess has `residuals`, which fade along the way."""
        found = np.full((len(start.x), count), np.nan)
        x = np.array([np.broadcast_to(each, count) for each in start.x])
        left, gone, step = np.arange(count), np.zeros(count), np.full(count, 0.5)
        for _ in range(_STEPS):
            if not len(left):
                break
            shortest = np.maximum(_SHORTEST * np.minimum(gone, 1 - gone), _FIRST_SHORTEST)
            share = np.minimum(gone + step, 1.0)
            way = {name: value - (1 - share) * (value - start.known[name]) for name, value in known.items()}
            offsets = [(1 - share) * each for each in residuals]
            trial = self.correct(way, list(x), start.sign, len(left), offsets, step < _CORNER_STEPS * shortest)
            moved = ~np.isnan(trial[0])
            step = (share - gone) * np.where(moved, 2.0, 0.25)
            x, gone = np.where(moved, trial, x), np.where(moved, share, gone)
            found[:, left[gone == 1]] = x[:, gone == 1]
            going = np.flatnonzero((gone < 1) & (moved | (step >= shortest)))
            if len(going) < len(left):
                left, gone, step, x = left[going], gone[going], step[going], x[:, going]
                known, start = columns_of(known, going), start.at(going)
                residuals = [_pick(each, going) for each in residuals]
        return found

    def correct(
        self, known: Known, x: Sequence[Any], sign: Any, count: int, offsets: Sequence[Any] = (), corner: Any = False
    ) -> Array:
        """Newton's method from `x`; NaN for the systems in which it cannot be trusted to have kept to the branch."""
        found = np.full((len(x), count), np.nan)
        left, first = np.arange(count), x
        last: Any = None
        slope: Any = None
        before: Any = None
        weights = [1 / size for size in self.sizes]
        for _ in range(_CORRECTIONS):
            residuals, jacobian = self.linearised(x, known)
            if offsets:
                residuals = [each - offset for each, offset in zip(residuals, offsets, strict=True)]
            changes, determinant = solve_linear(jacobian, residuals)
            x = [each - change for each, change in zip(x, changes, strict=True)]
            length, determinant = _longest(changes, weights), determinant * sign
            if last is None:
                sound, done = determinant > 0, length <= _TOLERANCE
            else:
                sound = (length <= _CONTRACTION * last) & (determinant * _STEADY > slope)
                sound &= determinant < _STEADY * slope
                done = length * length <= _TOLERANCE * last
                if before is not None:
                    sound &= _longest(_unevenness(before[0], before[1], jacobian, residuals), weights) <= _EVEN * last
            before = (jacobian, changes) if last is None else None
            if not sound.all():
                extent = 1 + _longest(x, weights)
                longer = length if last is None else np.maximum(length, last)
                rounding = ~sound & (determinant > 0) & (longer <= _ROUNDING * extent)
                done, sound = done | rounding, sound | rounding
                if np.any(corner):
                    moves = [each - old for each, old in zip(x, first, strict=True)]
                    near = _longest(moves, weights) <= _CORNER_REACH * extent
                    sound = sound | (corner & near & (determinant > 0))
            if any(self.turning):
                sound = sound & (_longest([a - b for a, b in zip(x, first, strict=True)], self.turning) <= _TURN)
            last, slope = length, determinant
            going = np.broadcast_to(sound & ~done & (length < np.inf), len(left))
            if going.all():
                continue
            solved = np.flatnonzero(np.broadcast_to(sound & done, len(left)))
            for row, each in zip(found, x, strict=True):
                row[left[solved]] = _pick(each, solved)
            kept = np.flatnonzero(going)
            if not len(kept):
                break
            known = columns_of(known, kept)
            before = before and (
                [[_pick(each, kept) for each in row] for row in jacobian],
                [_pick(each, kept) for each in changes],
            )
            x, first, offsets = ([_pick(each, kept) for each in part] for part in (x, first, offsets))
            left, sign, last, slope, corner = (_pick(each, kept) for each in (left, sign, last, slope, corner))
        return found


def solve_linear(matrix: Sequence[Sequence[Any]], vector: Sequence[Any]) -> tuple[list[Any], Any]:
    """The solution, which is not finite if the matrix is singular, and the determinant. Any entry may be an array."""
    if len(vector) == 1:
        return [np.divide(vector[0], matrix[0][0])], np.asarray(matrix[0][0])
    if len(vector) == 2:
        (a, b), (c, d) = matrix
        determinant = np.asarray(a * d - b * c)
        first, second = vector
        return [(d * first - b * second) / determinant, (a * second - c * first) / determinant], determinant
    entries = np.broadcast_arrays(*(each for row, last in zip(matrix, vector, strict=True) for each in (*row, last)))
    both = np.stack(entries, axis=-1).reshape(*entries[0].shape, len(vector), -1)
    determinant = np.asarray(np.linalg.det(both[..., :-1]))
    regular = (np.isfinite(determinant) & (determinant != 0))[..., None, None]
    solution = np.linalg.solve(np.where(regular, both[..., :-1], np.eye(len(vector))), both[..., -1:])
    return list(np.moveaxis(np.where(regular, solution, np.nan)[..., 0], -1, 0)), determinant


def _unevenness(
    old: Sequence[Sequence[Any]], changes: Sequence[Any], new: Sequence[Sequence[Any]], residuals: Sequence[Any]
) -> list[Any]:
    """By how much the trapezoid rule on the two Jacobians misses the residuals after `changes`, as a correction."""
    misses = [
        residual + sum((a - b) * (0.5 * change) for a, b, change in zip(row, before, changes, strict=True))
        for residual, row, before in zip(residuals, new, old, strict=True)
    ]
    return solve_linear(new, misses)[0]


def columns_of(known: Known, columns: Any) -> dict[str, Any]:
    return {name: _pick(value, columns) for name, value in known.items()}


def _pick(value: Any, columns: Any) -> Any:
    return value[columns] if np.ndim(value) else value


def _longest(values: Sequence[Any], weights: Sequence[float]) -> Any:
    return functools.reduce(np.maximum, (abs(each) * w for each, w in zip(values, weights, strict=True) if w))
