"""The extremes of functions over the box [−1, 1]ⁿ, by multistart projected BFGS (after Bertsekas, 1982)."""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Callable, Collection, Generator

import attrs
import numpy as np

from varimech.values import Array

_PROBE = 1e-6  # the difference step: near the cube root of the rounding error, as suits central differences
_LADDER = 2.0 ** np.array([3, 1.5, 0, -1, -2, -3.5, -5, -7, -10, -14])  # step lengths, tried in one batch
_STEPS = 200  # a descent that takes more has not converged
_WAVES = (1, 2, 6, 12)  # starts added at a time, while they keep ending at different values
_FINELY_POLLED = 20  # inputs; among more, five levels of each would take most of the runs, so there are three
_SAME_POINT = 1e-4  # of the box's half-width; a climb this near an earlier top would only repeat it


@attrs.define
class Extreme:
    """The lowest value found of one function or of its negative."""

    value: float
    point: Array
    settled: bool = False
    """The search ran to its end, and more than one start led here."""
    spike: bool = False
    """The function changes so fast here that it may have no bound."""


@attrs.define
class _Descent:
    """A bounded quasi-Newton descent. `steps` yields the points it wants, so that many descents share each batch."""

    point: Array
    value: float
    scale: float
    random: np.random.Generator
    earlier: list[_Descent]
    converged: bool = False
    spike: bool = False

    def _accept(self, points: Array, values: Array) -> bool:
        """Move to the best of `points` if it is better; say whether the gain was worth another step."""
        best = int(values.argmin())
        gain = self.value - values[best]
        if gain > 0:
            self.point, self.value = points[best], float(values[best])
        return bool(gain > 1e-9 * self.scale + 1e-15 * abs(self.value))

    def _slope(self) -> Generator[Array, Array, Array]:
        size = len(self.point)
        shifts = _PROBE * np.vstack([np.eye(size), -np.eye(size)])
        inside = np.concatenate([self.point <= 1 - _PROBE, self.point >= _PROBE - 1])
        rises = np.full(2 * size, math.inf)
        rises[inside] = (yield (self.point + shifts)[inside]) - self.value
        known = np.isfinite(rises).reshape(2, size)
        ahead, behind = np.where(known, rises.reshape(2, size), 0.0)
        self.spike = bool(np.minimum(abs(ahead), abs(behind)).max() > 0.01 * self.scale)
        slope: Array = (ahead - behind) / (_PROBE * np.maximum(known.sum(axis=0), 1))
        return slope

    def _poll(self) -> Array:
        """Points that no slope leads to: along each whole axis, and at random near by, for ridges and saddles."""
        size = len(self.point)
        levels = np.linspace(-1, 1, 5 if size <= _FINELY_POLLED else 3)
        axes = np.tile(self.point, (size * len(levels), 1))
        axes[np.arange(len(axes)), np.repeat(np.arange(size), len(levels))] = np.tile(levels, size)
        radii = np.geomspace(0.5, 1e-4, 8 + 4 * min(size, 8))[:, None]
        points = np.vstack([axes, np.clip(self.point + radii * self.random.normal(size=(len(radii), size)), -1, 1)])
        return np.asarray(points[(points != self.point).any(axis=1)])

    def steps(self) -> Generator[Array, Array, None]:
        curvature: Array | None = None
        before: tuple[Array, Array] | None = None
        for _ in range(_STEPS):
            if any(each.converged and np.abs(each.point - self.point).max() < _SAME_POINT for each in self.earlier):
                self.converged = True
                return
            slope = (yield from self._slope()) / self.scale
            if before is not None:
                curvature = _learn(curvature, self.point - before[0], slope - before[1])
            before = self.point, slope
            free = (np.abs(self.point) < 1) | (self.point * slope > 0)
            if slope[free].any():
                ways = np.zeros((1 if curvature is None else 2, len(slope)))
                ways[0, free] = -slope[free] / np.abs(slope[free]).max()
                if curvature is not None:
                    ways[1, free] = -np.linalg.lstsq(curvature[np.ix_(free, free)], slope[free])[0]
                points = np.clip(self.point + (_LADDER[:, None, None] * ways).reshape(-1, len(slope)), -1, 1)
                points = np.unique(np.vstack([points, np.where(slope == 0, self.point, -np.sign(slope))]), axis=0)
                if self._accept(points, (yield points)):
                    continue
            points = self._poll()
            if not self._accept(points, (yield points)):
                self.converged = True
                return


def _learn(curvature: Array | None, step: Array, change: Array) -> Array | None:
    """The BFGS update, skipped where the function does not curve upwards."""
    bend = float(step @ change)
    if not 1e-10 * np.linalg.norm(step) * np.linalg.norm(change) < bend < 1e100:
        return curvature
    if curvature is None:
        curvature = np.eye(len(step)) * bend / (step @ step)
    expected = curvature @ step
    if not step @ expected > 0:
        return None
    return curvature + np.outer(change, change) / bend - np.outer(expected, expected) / (step @ expected)


def _scale(values: Array) -> float:
    """What counts as a large change: the span seen, but always far more than rounding."""
    return (float(max(np.ptp(values), 1e-10 * np.abs(values).max())) if len(values) else 0.0) or 1.0


def least_evaluations(size: int) -> int:
    """The centre, the middle of each face, and two corners."""
    return 2 * size + 3


class BoxSearch:
    """Seeks the extremes of `function`, which maps points (n, size) to values (functions, n), NaN if undefined."""

    def __init__(self, function: Callable[[Array], Array], size: int, budget: float, seed: int) -> None:
        self._function, self._size, self._left = function, size, budget
        self._random = np.random.default_rng(seed)
        self.extremes: list[Extreme] = []
        """Each function's minimum, then each function's negated maximum."""
        self.undefined: dict[int, Array] = {}
        """For each function that is not defined everywhere, a point where it is not."""
        self.exhausted = False

    def _evaluate(self, points: Array) -> Array:
        """Every objective at `points`, infinite where undefined. Each point counts towards all the extremes."""
        self._left -= len(points)
        values = self._function(points)
        missing = ~np.isfinite(values)
        for index in np.flatnonzero(missing.any(axis=1)):
            self.undefined.setdefault(int(index), points[missing[index].argmax()])
        objectives = np.where(np.vstack([missing, missing]), math.inf, np.vstack([values, -values]))
        self.extremes = self.extremes or [Extreme(math.inf, points[0]) for _ in objectives]
        for extreme, row in zip(self.extremes, objectives, strict=True):
            if row.min() < extreme.value:
                extreme.value, extreme.point = float(row.min()), points[row.argmin()]
        return objectives

    def _explore(self) -> tuple[Array, Array]:
        """The centre, the faces, the corners that these point to, other corners, and a Latin hypercube."""
        size = self._size
        faces = np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])
        at_faces = self._evaluate(faces)
        likely = np.unique(np.where(at_faces[:, 1 : size + 1] < at_faces[:, size + 1 :], 1.0, -1.0), axis=0)
        likely = likely[: int(min(len(likely), self._left))]
        share = int(min((self._left - len(likely)) / 6, 1024))
        if 2**size <= share:
            corners = np.array(list(itertools.product((-1.0, 1.0), repeat=size)))
        else:
            corners = self._random.choice([-1.0, 1.0], (min(share, 256), size))
        count = min(share, 128 * size)
        strata = self._random.permuted(np.tile(np.arange(count), (size, 1)), axis=1).T
        inner = 2 * (strata + self._random.random(strata.shape)) / max(count, 1) - 1
        others = np.unique(np.vstack([likely, corners, inner]), axis=0)
        return np.vstack([faces, others]), np.hstack([at_faces, self._evaluate(others)])

    def _starts(self, points: Array, values: Array) -> list[int]:
        """Good points that lie apart, the best first."""
        left = np.argsort(values, kind="stable")[: np.isfinite(values).sum()]
        starts: list[int] = []
        while len(left) and len(starts) < sum(_WAVES):
            starts.append(int(left[0]))
            left = left[np.abs(points[left] - points[left[0]]).max(axis=1) > (0.05, 0.2, 0.4)[min(self._size, 3) - 1]]
        return starts

    def _descend(self, descents: list[tuple[int, _Descent]]) -> None:
        """Advance all descents together; when the budget runs short, those listed first are served."""
        running = [(objective, steps := descent.steps(), next(steps)) for objective, descent in descents]
        while running:
            served, count = [], 0
            for each in running:
                if count + len(each[2]) <= self._left:
                    served.append(each)
                    count += len(each[2])
            self.exhausted |= len(served) < len(running)
            if not served:
                return
            values = self._evaluate(np.vstack([points for _, _, points in served]))
            running, start = [], 0
            for objective, steps, points in served:
                with contextlib.suppress(StopIteration):
                    running.append((objective, steps, steps.send(values[objective, start : start + len(points)])))
                start += len(points)

    def run(self, first: Collection[int]) -> None:
        """Fill in `extremes` and `undefined`. The budget goes to the functions in `first` before the others."""
        if not self._size:
            self._evaluate(np.zeros((1, 0)))
            for extreme in self.extremes:
                extreme.settled = True
            return
        points, values = self._explore()
        starts = [self._starts(points, row) for row in values]
        scales = [_scale(row[np.isfinite(row)]) for row in values]
        tried: list[list[_Descent]] = [[] for _ in values]
        for urgent in (True, False):
            pending = [at for at, each in enumerate(starts) if each and (at % (len(starts) // 2) in first) == urgent]
            for wave in _WAVES:
                descents = [
                    (each, _Descent(points[start], float(values[each, start]), scales[each], self._random, tried[each]))
                    for each in pending
                    for start in starts[each][len(tried[each]) :][:wave]
                ]
                self._descend(descents)
                for objective, descent in descents:
                    tried[objective].append(descent)
                # Starts that end at different values show several basins, and a better one may lie unseen.
                pending = [
                    objective
                    for objective in pending
                    if len(tried[objective]) < 3 or len(self._arrived(objective, tried)) < len(tried[objective])
                ]
        for objective, extreme in enumerate(self.extremes):
            extreme.spike = any(each.spike for each in tried[objective])
            extreme.settled = len(self._arrived(objective, tried)) >= 2 and not extreme.spike

    def _arrived(self, objective: int, tried: list[list[_Descent]]) -> list[_Descent]:
        best = self.extremes[objective].value
        return [each for each in tried[objective] if each.converged and each.value - best <= 1e-4 * each.scale]
