"""Failure anywhere, for the strategies that replace a limit at each point by a plane."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from varimech.engine.problem import Problem
from varimech.engine.result import OutputResult
from varimech.numerics import gaussian
from varimech.numerics.tails.many_planes import beyond_many
from varimech.values import Array


class Planes(NamedTuple):
    """Half-spaces of failure in standard normal space: a unit normal in each row, its probability and its point."""

    normals: Array
    probabilities: Array
    points: Array

    def at(self, point: int) -> float:
        own = self.points == point
        normals, probabilities = self.normals[own], self.probabilities[own]
        if len(normals) == 2 and normals[0] @ normals[1] < -1 + 1e-12:  # Two fixed limits exclude each other.
            return min(float(probabilities.sum()), 1.0)
        return beyond_many(normals, probabilities, rough=True)


def anywhere(planes: Sequence[Planes | None]) -> float | None:
    known = [each for each in planes if each is not None]
    if len(known) < len(planes):
        return None
    normals, probabilities, _ = map(np.concatenate, zip(*known, strict=True))
    return beyond_many(normals, probabilities)


def of_moments(problem: Problem, output: str, points: Sequence[OutputResult]) -> Planes | None:
    """From each point's mean, std and gradient, with the output taken to be normal."""
    if any(each.mean is None or each.std is None or each.gradient is None for each in points):
        return None
    mean, std = np.array([(each.mean, each.std) for each in points]).T
    slopes = np.zeros((len(points), problem.dimension))
    slopes[:, : len(problem.inputs)] = [list((each.gradient or {}).values()) for each in points]
    factor = np.diag(problem.stds)
    if problem.copula is not None:
        variances, axes = np.linalg.eigh(problem.correlation)
        factor = factor @ axes * np.sqrt(np.maximum(variances, 0))
    slopes = slopes @ factor
    # The scatter that the slopes leave out, which is the curvature's, is one more variable that all points share.
    rest = np.sqrt(np.maximum(std**2 - (slopes**2).sum(axis=1), 0))
    normals, probabilities = [], []
    for side in (side for side in problem.sides if side.output == output):
        limit = 0.0 if side.limit_row is None else factor[side.limit_row]
        falls, margin = -side.sign * np.column_stack([slopes - limit, rest]), side.sign * (mean - side.limit)
        spread = np.sqrt((falls**2).sum(axis=1))
        spread_or_one = np.where(spread > 0, spread, 1.0)
        normals.append(falls / spread_or_one[:, None])
        probabilities.append(np.where(spread > 0, gaussian.cdf(-margin / spread_or_one), margin < 0))
    return Planes(np.concatenate(normals), np.concatenate(probabilities), np.tile(np.arange(len(points)), len(normals)))


def of_design_points(problem: Problem, points: Sequence[OutputResult]) -> Planes | None:
    """From the design points that were found at each point."""
    normals, probabilities, places = [], [], []
    for place, each in enumerate(points):
        if each.failure_probability is None:
            return None
        found = each.details.get("design_points", ()) if each.failure_probability < 1 else ()
        for design in found or [None]:
            normal = np.zeros(problem.dimension)
            if design is not None:
                x = np.array([design["design_point"][name] for name in problem.names])
                normal = problem.to_normal(x[:, None])[:, 0] * np.sign(design["reliability_index"])
                normal = np.nan_to_num(normal, posinf=0, neginf=0)
            length = np.linalg.norm(normal)
            normals.append(normal / length if length else np.eye(1, problem.dimension)[0])
            probabilities.append(each.failure_probability if design is None else design["probability"])
            places.append(place)
    return Planes(np.array(normals), np.array(probabilities), np.array(places))
