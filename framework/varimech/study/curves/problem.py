"""A study with curves as strategies see it: plain outputs, each one point of a curve or one of its extremes."""

from __future__ import annotations

import copy
import math
from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any, Literal, NamedTuple

import numpy as np

from varimech.engine.limits import Limit
from varimech.engine.problem import Problem
from varimech.inputs.base import RandomInput
from varimech.inputs.correlation import Pairs
from varimech.models.base import Model, Output
from varimech.models.response import Response
from varimech.values import Frozen

#: Values of one curve in a block of samples: 4 MB, so that memory does not grow with the number of points.
_BLOCK_VALUES = 2**19
_LEAST_BLOCK = 64


class Row(NamedTuple):
    """An output whole, one point of it, or its least or greatest value along the curve."""

    output: str
    pick: int | Literal["least", "greatest"] | None = None
    #: The row under whose name it counts against the output's limits; `None` to hold it to none.
    event: str | None = None


class _Rows(Response):
    """A response whose outputs are rows of another's. Only the points that they need are evaluated."""

    def __init__(self, whole: Response, rows: Mapping[str, Row]) -> None:
        vars(self).update(vars(whole))
        self.whole, self.rows, self.curves = whole, rows, {}
        self.outputs = Frozen({name: Output(whole.outputs[row.output].unit) for name, row in rows.items()})
        picks = {row.pick for row in rows.values() if whole.along and whole.curves.get(row.output) == whole.along}
        self.points: Any = slice(None)
        self._places = {name: row.pick for name, row in rows.items()}
        #: How many points each sample is evaluated at.
        self.width = max(len(axis.at) for axis in whole.curves.values())
        if whole.along and not picks & {"least", "greatest"}:
            self.points = np.array(sorted(picks or {0}))  # type: ignore[type-var]
            places = {point: place for place, point in enumerate(self.points.tolist())}
            for name, row in rows.items():
                if whole.curves.get(row.output) == whole.along:
                    self._places[name] = places[row.pick]
            if whole.model is None or not any(name in whole.curves for name in whole.model.outputs) or whole.stepping:
                self.width = len(self.points)

    def batch(self, values: Mapping[str, Any], size: int, outside: Counter[str], points: Any = None) -> dict[str, Any]:
        outputs = self.whole.batch(values, size, outside, self.points)
        extremes: dict[str, dict[str, Any]] = {}
        found = {}
        for name, (output, pick, _) in self.rows.items():
            value = outputs[output]
            if isinstance(pick, str):
                if output not in extremes:
                    least, greatest = np.min(value, axis=0), np.max(value, axis=0)
                    undefined = 0.0 * least + 0.0 * greatest  # NaN if any point is not finite
                    extremes[output] = {"least": least + undefined, "greatest": greatest + undefined}
                found[name] = extremes[output][pick]
            else:
                found[name] = value if pick is None else value[self._places[name]]
        return found

    def with_model(self, model: Model, nominal: Mapping[str, float]) -> Response:
        return _Rows(self.whole.with_model(model, nominal), self.rows)

    def reached_by(self, inputs: Collection[str]) -> set[str]:
        reached = self.whole.reached_by(inputs)
        return {name for name, row in self.rows.items() if row.output in reached}


class CurveProblem(Problem):
    """A limit on a curve holds at every point, so it is one on the curve's least or greatest value.

    A curve's own row is the first of those; with two limits, the greatest value gets a row after all the others.
    """

    response: _Rows

    def __init__(
        self, response: Response, inputs: Mapping[str, RandomInput], require: Mapping[str, Limit], correlation: Pairs
    ) -> None:
        super().__init__(response, inputs, require, correlation)
        #: The variables, limits and outputs as the study names them. It cannot be evaluated.
        self.whole: Problem = copy.copy(self)
        self._see(self.extremes(response.outputs))

    def extremes(self, outputs: Collection[str]) -> dict[str, Row]:
        """The rows that tell whether each of `outputs` keeps to its limits."""
        rows, seconds = {}, {}
        for name in outputs:
            signs = {side.sign for side in self.whole.sides if side.output == name}
            rows[name] = Row(
                name, ("least" if 1 in signs else "greatest") if name in self.whole.response.curves else None, name
            )
            if len(signs) == 2 and name in self.whole.response.curves:
                seconds[f"{name}[max]"] = Row(name, "greatest", name)
        return rows | seconds

    def points(self, output: str, *, limited: bool = False) -> dict[str, Row]:
        """A row for each point of a curve; if `limited`, each is held to the limits by itself."""
        names = (f"{output}[{point}]" for point in range(len(self.whole.response.curves[output].at)))
        return {name: Row(output, point, name if limited else None) for point, name in enumerate(names)}

    def of(self, rows: Mapping[str, Row]) -> CurveProblem:
        """The problem with the same variables and these rows."""
        problem = copy.copy(self)
        problem._see(rows)
        return problem

    def _see(self, rows: Mapping[str, Row]) -> None:
        whole = self.whole
        self.response, self.outputs = _Rows(whole.response, rows), tuple(rows)
        self.sides = tuple(
            side._replace(output=row.event, output_row=place)
            for place, row in enumerate(rows.values())
            for side in whole.sides
            if row.event and side.output == row.output and row.pick != ("greatest" if side.sign > 0 else "least")
        )
        self.limited = tuple(dict.fromkeys(side.output for side in self.sides))
        self.require = {name: whole.require[rows[name].output] for name in self.limited}
        fitting = 2 ** int(math.log2(max(_BLOCK_VALUES / self.response.width, _LEAST_BLOCK)))
        self.block = min(whole.block, fitting)


def problem_of(
    response: Response, inputs: Mapping[str, RandomInput], require: Mapping[str, Limit], correlation: Pairs
) -> Problem:
    return (CurveProblem if response.curves else Problem)(response, inputs, require, correlation)


def pointwise(problem: Problem, outputs: Collection[str]) -> tuple[Problem, dict[str, list[int]]]:
    """The problem with a row for each point of the curves among `outputs`, and the rows of each of `outputs`."""
    if not isinstance(problem, CurveProblem):
        return problem, {name: [problem.outputs.index(name)] for name in outputs}
    rows: dict[str, Row] = {}
    for name in outputs:
        rows |= problem.points(name) if name in problem.whole.response.curves else {name: Row(name)}
    places = {name: [place for place, row in enumerate(rows.values()) if row.output == name] for name in outputs}
    return problem.of(rows), places
