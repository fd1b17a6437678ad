"""The points of a sweep, and the analysis of each."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, overload

import attrs

from varimech.engine.result import Result
from varimech.engine.workers import Execution, Progress
from varimech.errors import AnalysisError, CancelledError, ImpossibleDesignError
from varimech.strategies.base import Strategy
from varimech.study.study import Study
from varimech.tasks.size.answer import Sizing
from varimech.tasks.size.sizing import find_size
from varimech.tasks.sweep.axes import Axes, label, values_at
from varimech.tasks.sweep.taylor import LinearisedDesigns


@attrs.frozen
class Point:
    """One design of a sweep. It has a `result`, or over `size` a `sizing`, or else an `error`."""

    values: Mapping[str, Any]
    result: Result | None = None
    sizing: Sizing | None = None
    error: str | None = None

    @property
    def value(self) -> float | None:
        return None if self.sizing is None else self.sizing.value

    @property
    def answer(self) -> Result | Sizing | None:
        return self.result or self.sizing

    @property
    def meets(self) -> bool | None:
        return None if self.answer is None else self.answer.meets


@attrs.frozen(eq=False)
class LazyPoints(Sequence[Point]):
    axes: Axes
    designs: LinearisedDesigns

    def __len__(self) -> int:
        return math.prod(map(len, self.axes.values()))

    @overload
    def __getitem__(self, index: int) -> Point: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Point]: ...
    def __getitem__(self, index: int | slice) -> Point | Sequence[Point]:
        chosen = range(len(self))[index]
        if isinstance(chosen, range):
            return tuple(self[each] for each in chosen)
        return Point(values_at(self.axes, chosen), self.designs.result(chosen))


@attrs.frozen(kw_only=True, slots=False, eq=False)
class Grid:
    """The keys of a sweep, and what was found at their values."""

    #: "run" or "size".
    over: str
    axes: Axes
    #: The unit of each key's values, where it is known.
    units: Mapping[str, str | None]
    points: Sequence[Point]
    #: With two keys, one of them a spread: the curves, as pairs of values, on which the requirements are just met.
    boundary: tuple[tuple[tuple[float, float], ...], ...] | None = None
    #: Over `size`: the sizing of the study as it stands.
    sizing: Sizing | None = None


def one_by_one(
    axes: Axes,
    count: int,
    over: str,
    design: Callable[[Mapping[str, Any]], Study],
    execution: Execution,
    progress: Callable[[Progress], object] | None,
    whole: Callable[[Study], bool],
) -> tuple[Point, ...]:
    """Over `size`, a design gets a brief check unless its answer is to be given `whole`."""
    points = []
    for index in range(count):
        if progress is not None:
            progress(Progress("sweep", index, count))
        values = values_at(axes, index)
        points.append(analysed(values, over, design, execution, whole=whole))
    if all(point.error for point in points):
        raise AnalysisError(f"every point of the sweep failed; at {label(points[0].values)}: {points[0].error}")
    return tuple(points)


def analysed(
    values: Mapping[str, Any],
    over: str,
    design: Callable[[Mapping[str, Any]], Study],
    execution: Execution,
    tuned: Callable[[Strategy], Strategy] = lambda strategy: strategy,
    whole: Callable[[Study], bool] = lambda study: True,
) -> Point:
    try:
        study = design(values)
    except ImpossibleDesignError as error:
        return Point(values, error=str(error).removeprefix(f"sweep at {label(values)}: "))
    try:
        if over == "size":
            return Point(values, sizing=find_size(study, execution, brief=not whole(study)))
        return Point(values, study.run(tuned(study.strategy), **execution))
    except CancelledError:
        raise
    except AnalysisError as error:
        return Point(values, error=str(error))
