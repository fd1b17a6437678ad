"""One curve's figures at every point, and the places that matter."""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import numpy as np

from varimech.engine.curve_result import CurveResult, Series
from varimech.engine.problem import Problem
from varimech.engine.result import OutputResult
from varimech.engine.verdict import all_met
from varimech.values import Array, plain

#: Points whose figures differ by less than this share differ by rounding, and the first of them is named.
_TIE = 1e-9
#: A point is near a limit if its mean has less than this share of the room that the worst point's has.
_NEARER = 0.9


@attrs.define(eq=False)
class Profile:
    """Each array has a value for each point: NaN where it is not known."""

    problem: Problem
    name: str
    mean: Array
    std: Array
    failure: Array
    low: Array
    high: Array
    #: The share of units that have no value somewhere along the curve.
    undefined: float | None = None

    @classmethod
    def of(cls, problem: Problem, name: str, points: Sequence[OutputResult]) -> Profile:
        figures = [(each.mean, each.std, each.failure_probability, *(each.range or (None, None))) for each in points]
        return cls(problem, name, *np.array(figures, dtype=float).T)

    @property
    def worst(self) -> int:
        """The point likeliest to break a limit, or else nearest to one; with no limit, the one that scatters most."""
        if np.nan_to_num(self.failure).any():
            return _greatest(self.failure)
        sides = [side for side in self.problem.sides if side.output == self.name]
        if not sides:
            return self.widest
        with np.errstate(all="ignore"):
            if np.isnan(self.std).all():
                excess = [side.limit - self.low if side.sign > 0 else self.high - side.limit for side in sides]
            else:
                excess = [side.sign * (side.limit - self.mean) / self.std for side in sides]
        return _greatest(np.max(excess, axis=0))

    @property
    def widest(self) -> int:
        return _greatest(self.high - self.low if np.isnan(self.std).all() else self.std)

    @property
    def described(self) -> int:
        """The point that stands for the output. A limit on the std must be judged where the std is greatest."""
        limit = self.problem.require.get(self.name)
        has_std = not np.isnan(self.std).all()
        return self.widest if has_std and limit is not None and limit.max_std is not None else self.worst

    @property
    def mattering(self) -> set[int]:
        """The point that is shown, and those that lie so much nearer to a limit that a little scatter would count."""
        sides = [side for side in self.problem.sides if side.output == self.name]
        room = np.min([side.sign * (self.mean - side.limit) for side in sides], axis=0, initial=np.inf)
        shown = self.described
        near = np.flatnonzero(room < _NEARER * room[shown] if sides and self.std[shown] else room < np.inf)
        return {shown, *near.tolist()}

    def result(self, output: OutputResult, worst: int, described: int) -> CurveResult:
        axis, anywhere = self.problem.response.curves[self.name], output.failure_probability
        return CurveResult(
            along=axis.name,
            at=axis.at,
            along_unit=axis.unit,
            unit=self.problem.response.outputs[self.name].unit,
            mean=_series(self.mean),
            std=_series(self.std),
            low=_series(self.low),
            high=_series(self.high),
            # Two estimates of nearly the same event must not put a part above the whole.
            failure_probability_at=_series(self.failure if anywhere is None else np.minimum(self.failure, anywhere)),
            failure_probability=anywhere,
            failure_interval=output.failure_interval,
            worst_at=axis.at[worst],
            described_at=axis.at[described],
        )


def spanning(points: Sequence[OutputResult], along: str, at: Sequence[float]) -> OutputResult:
    """The worst case of a whole curve, from those of its points."""
    spans = {place: each.range for place, each in enumerate(points) if each.range is not None}
    where = {"undefined_at": next((place for place, each in enumerate(points) if "undefined_at" in each.details), None)}
    where["lowest_at"] = lowest = min(spans, key=lambda place: spans[place][0], default=None)
    where["highest_at"] = highest = max(spans, key=lambda place: spans[place][1], default=None)
    return OutputResult(
        range=None if lowest is None or highest is None else (spans[lowest][0], spans[highest][1]),
        meets=all_met(each.meets for each in points),
        details={
            key: {**points[place].details[key], along: at[place]} for key, place in where.items() if place is not None
        },
    )


def _greatest(values: Array) -> int:
    values = np.where(np.isnan(values), -np.inf, values)
    return int(np.isclose(values, values.max(), rtol=_TIE, atol=0).argmax())


def _series(values: Array) -> Series | None:
    return None if np.isnan(values).all() else tuple(plain(values))
