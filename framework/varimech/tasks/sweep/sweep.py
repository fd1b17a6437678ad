"""One analysis repeated over one or two keys: curves, tolerance charts and nomograms."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import Any, Unpack

import attrs
import numpy as np

from varimech.engine.result import FORMAT, LAST_COLUMNS
from varimech.engine.verdict import all_met
from varimech.engine.workers import Execution, Progress
from varimech.errors import CancelledError, ImpossibleDesignError, InputError, located
from varimech.notices import Notice
from varimech.report.answers import Answer
from varimech.report.description import Description
from varimech.strategies.base import Strategy, as_strategy
from varimech.study.study import Study
from varimech.tasks.shared.ranges import unit_of
from varimech.tasks.size.answer import Sizing
from varimech.tasks.sweep import view
from varimech.tasks.sweep.axes import label, read_axes, values_at
from varimech.tasks.sweep.chart import chart
from varimech.tasks.sweep.points import Grid, LazyPoints, Point, analysed, one_by_one
from varimech.tasks.sweep.taylor import linearise
from varimech.values import Array, Frozen, choice, plain

_QUANTITIES = ("mean", "std", "failure_probability", "undefined")


@attrs.frozen(kw_only=True, slots=False, eq=False)
class Sweep(Grid, Answer):
    """The points of a sweep, with the second key changing fastest."""

    def array(self, output: str, quantity: str = "mean") -> Array:
        """The `mean`, `std`, `failure_probability` or `undefined` of an output, with an axis for each key."""
        choice("quantity", quantity, _QUANTITIES)
        if self.over != "run":
            raise InputError("a sweep over size has no results; read each point's `value`")
        shape = tuple(map(len, self.axes.values()))
        if isinstance(self.points, LazyPoints) and quantity in ("mean", "std"):
            choice("output", output, self.points.designs.study.problem.outputs)
            return self.points.designs.moment(output, quantity).reshape(shape)
        found = [point.result and getattr(point.result[output], quantity) for point in self.points]
        return np.array(found, dtype=float).reshape(shape)

    @cached_property
    def warnings(self) -> tuple[Notice, ...]:
        """Each kind of warning once, with the first point that raised it."""
        first: dict[str, tuple[Point, Notice]] = {}
        counts: dict[str, int] = {}
        total = len(self.points)
        for point in self.points:
            own = point.answer.warnings if point.answer else [Notice("point-failed", point.error or "")]
            for code, notice in {each.code: each for each in reversed(own)}.items():
                first.setdefault(code, (point, notice))
                counts[code] = counts.get(code, 0) + 1
        return tuple(
            attrs.evolve(
                each, message=f"At {counts[code]} of {total} points, first at {label(point.values)}: {each.message}"
            )
            for code, (point, each) in first.items()
        )

    @property
    def meets(self) -> bool | None:
        """Whether every point meets the requirements."""
        return all_met(point.meets for point in self.points)

    def to_dict(self) -> dict[str, Any]:
        def entry(point: Point) -> dict[str, Any]:
            if self.over == "run":
                return {"values": plain(point.values), "result": plain(point.result), "error": point.error}
            return {"values": plain(point.values), "value": point.value, "meets": point.meets, "error": point.error}

        curves = self.boundary
        return {
            **(self.sizing.to_dict() if self.sizing else {"format": FORMAT}),
            "over": self.over,
            "axes": plain(self.axes),
            "points": [entry(point) for point in self.points],
            "boundary": None
            if curves is None
            else [
                {"curve": number, "values": dict(zip(self.axes, pair, strict=True))}
                for number, curve in enumerate(curves)
                for pair in curve
            ],
            "warnings": plain(self.warnings),
        }

    def describe(self, study: Study | None) -> Description:
        return view.describe(self, study)

    def to_rows(self) -> list[dict[str, Any]]:
        """A row for each point, with columns such as `gap.std`."""
        rows = []
        for point in self.points:
            row: dict[str, Any] = {
                key: each if isinstance(each, int | float | str) else str(plain(each))
                for key, each in point.values.items()
            }
            if self.over == "size":
                row["value"] = point.value
            last: dict[str, Any] = {}
            for own in point.result.to_rows() if point.result else ():
                name = own.pop("output")
                last |= {f"{name}.{key}": own.pop(key) for key in LAST_COLUMNS if key in own}
                row |= {f"{name}.{key}": each for key, each in own.items()}
            if point.result and len(point.result.outputs) > 1:
                row["system.failure_probability"] = point.result.system.failure_probability
            rows.append({**row, "meets": point.meets, "error": point.error, **last})
        used = {key for row in rows for key, each in row.items() if each is not None} | {"value"}
        return [{key: each for key, each in row.items() if key in used} for row in rows]


def sweep(
    study: Study,
    axes: Mapping[str, Any] | None = None,
    *,
    over: str = "run",
    strategy: Strategy | str | None = None,
    **execution: Unpack[Execution],
) -> Sweep:
    """Repeat `run`, or `size` as the study's `[size]` table sets it, at every combination of one or two keys.

    `axes` defaults to the study's `[sweep]` table. A key is an input's name or a dotted path, as `Study.with_values`
    takes them; its values are a list or `{"from": 6, "to": 10, "steps": 9}`. Every point uses the same seed.

    >>> study = vm.Study(inputs={"bore": "20.1 ± 0.09", "pin": "20 ± 0.12"}, formulas={"gap": "bore - pin"})
    >>> found = vm.sweep(study, {"bore": [20.1, 20.2]}, strategy="taylor")
    >>> [round(point.result["gap"].mean, 3) for point in found.points]
    [0.1, 0.2]
    """
    choice("over", over, ("run", "size"))
    grid = read_axes(study.tasks.get("sweep", {}) if axes is None else axes)
    if strategy is not None:
        study = study.replace(strategy=as_strategy(strategy, study.strategy, study.registry))
    progress, cancel = execution.get("progress"), execution.get("cancel")
    inner: Execution = {**execution, "progress": None}
    count = math.prod(map(len, grid.values()))

    def design(values: Mapping[str, Any]) -> Study:
        if cancel is not None and cancel.is_set():
            raise CancelledError("the sweep was cancelled")
        with located(f"sweep at {label(values)}"):
            return study.with_values(values)

    for index in {0, count - 1}:  # A mistake at the far end should not wait for the whole sweep.
        with suppress(ImpossibleDesignError):
            design(values_at(grid, index))
    points: Sequence[Point]
    designs = (
        linearise(study, grid, lambda index: design(values_at(grid, index)).run(fit_interval=False, **inner))
        if over == "run"
        else None
    )
    if designs is not None:
        points = LazyPoints(grid, designs)
    else:
        points = one_by_one(grid, count, over, design, inner, progress, partial(_is_same, study))
    if progress is not None:
        progress(Progress("sweep", count, count))
    return Sweep(
        over=over,
        axes=grid,
        units=Frozen({key: unit_of(study, key) for key in grid}),
        points=points,
        boundary=chart(study, grid, points, design, inner) if over == "run" else None,
        sizing=_as_it_stands(study, points, design, inner) if over == "size" else None,
    )


def _is_same(study: Study, design: Study) -> bool:
    return (design.inputs, design.require) == (study.inputs, study.require)


def _as_it_stands(
    study: Study, points: Sequence[Point], design: Callable[[Mapping[str, Any]], Study], execution: Execution
) -> Sizing | None:
    """The sizing of the study itself, which is often one of the points."""
    if all(key in study.inputs or key.startswith(("inputs.", "require.")) for key in points[0].values):
        for point in points:
            if point.sizing and _is_same(study, design(point.values)):
                return point.sizing
    return analysed({}, "size", lambda _: study, execution).sizing
