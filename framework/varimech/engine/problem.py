"""A study as a strategy sees it: random variables, a response and limits, on plain arrays."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from varimech.engine.limits import Limit, Side
from varimech.inputs.base import RandomInput
from varimech.inputs.correlation import Pairs, build_copula
from varimech.models.response import Response
from varimech.values import Array

#: Input values in a block: few enough to stay in cache, and so many that threads seldom wait for the interpreter.
_BLOCK_VALUES = 2**18

# glibc hands free memory back to the system once it is twice the largest array freed so far (see M_MMAP_THRESHOLD in
# mallopt(3)). In a new process that happens after every block, and fetching the pages again takes up to a third of a
# run. Freeing this array, which is never written to, lets the blocks reuse their memory from the start.
np.empty(4 * _BLOCK_VALUES)


def _rounding(limit: float, inputs: Mapping[str, RandomInput]) -> float:
    """How far past a limit still meets it. Discrete inputs often land just on one, and 0.1 + 0.2 is to meet 0.3."""
    if limit or any(law.std and law.levels is None for law in inputs.values()):
        return 1e-11 * abs(limit)
    # A limit of 0 has no scale of its own.
    return 1e-14 * min(max(abs(end) for law in inputs.values() for end in law.field), 1e3)


@attrs.frozen(slots=False, eq=False)
class Batch:
    """Evaluated samples, one in each column. An output that is not finite is undefined."""

    problem: Problem
    x: Sequence[Array] | Array  # a row for each of `problem.names`
    outputs: Array  # a row for each of `problem.outputs`

    def __getitem__(self, output: str) -> Array:
        row: Array = self.outputs[self.problem.outputs.index(output)]
        return row

    @cached_property
    def margins(self) -> Array:
        """A row for each of `problem.sides`: negative where the limit is broken, NaN where undefined."""
        margins = np.empty((len(self.problem.sides), self.outputs.shape[1]))
        with np.errstate(all="ignore"):
            for row, side in zip(margins, self.problem.sides, strict=True):
                output = self.outputs[side.output_row]
                row[:] = side.sign * (output - (side.limit if side.limit_row is None else self.x[side.limit_row]))
                row[np.isinf(output)] = np.nan
        return margins

    @cached_property
    def failures(self) -> dict[str, NDArray[np.bool_]]:
        """For each output with a limit, the samples that break it or are undefined."""
        safe: dict[str, NDArray[np.bool_]] = {}
        for side in self.problem.sides:
            output = self.outputs[side.output_row]
            limit = side.limit if side.limit_row is None else self.x[side.limit_row]
            if side.output not in safe:
                safe[side.output] = np.isfinite(output)
            safe[side.output] &= output >= limit if side.sign > 0 else output <= limit
        return {name: ~each for name, each in safe.items()}


class Problem:
    """The random variables are the inputs that have a spread, then the random limits, named `output.min` and so on.

    Arrays have a row for each variable and a column for each sample. `u` is in the space of independent standard
    normal variables and `x` in the model's units.
    """

    def __init__(
        self, response: Response, inputs: Mapping[str, RandomInput], require: Mapping[str, Limit], correlation: Pairs
    ) -> None:
        self.response, self.require = response, require
        self.outputs = tuple(response.outputs)
        self.constants = {name: np.float64(law.mean) for name, law in inputs.items() if law.std == 0}
        variables = {name: law for name, law in inputs.items() if name not in self.constants}
        #: The random inputs of the response: the first rows.
        self.inputs = tuple(variables)
        sides = []
        stepped = not all(law.smooth for law in variables.values())
        for output, limit in require.items():
            for sign, bound in ((1.0, limit.min), (-1.0, limit.max)):
                if bound is None:
                    continue
                random = isinstance(bound, RandomInput)
                row = len(variables) if random else None
                at = bound.mean if random else bound - sign * _rounding(bound, inputs) if stepped else bound
                sides.append(Side(output, sign, self.outputs.index(output), at, row))
                if random:
                    variables[sides[-1].name] = bound
        self.sides = tuple(sides)
        #: The outputs that have a limit, and so a failure probability.
        self.limited = tuple(dict.fromkeys(side.output for side in sides))
        self.names, self.laws = tuple(variables), tuple(variables.values())
        self.dimension = len(variables)
        self.means = np.array([law.mean for law in self.laws])
        self.stds = np.array([law.std for law in self.laws])
        #: `None` when the variables are independent.
        self.copula = build_copula(variables, correlation)
        #: How many samples to evaluate at a time.
        self.block = int(np.clip(2 ** int(math.log2(_BLOCK_VALUES / max(self.dimension, 1))), 2**11, 2**16))

    @cached_property
    def correlation(self) -> Array:
        """The Pearson matrix of all the variables."""
        matrix = np.eye(self.dimension)
        if self.copula is not None:
            matrix[np.ix_(self.copula.rows, self.copula.rows)] = self.copula.pearson
        return matrix

    def to_physical(self, u: Array) -> Array:
        return np.array(self.rows(u)).reshape(u.shape)

    def to_normal(self, x: Array) -> Array:
        z = np.array([law.to_normal(row) for law, row in zip(self.laws, x, strict=True)]).reshape(x.shape)
        return z if self.copula is None else self.copula.unmix(z)

    def rows(self, u: Array) -> list[Array]:
        """`to_physical` without the cost of stacking the rows."""
        z = u if self.copula is None else self.copula.mix(u)
        with np.errstate(all="ignore"):
            return [law.from_normal(row) for law, row in zip(self.laws, z, strict=True)]

    def values(self, x: Any) -> dict[str, Any]:
        """The response's inputs by name."""
        return {**self.constants, **dict(zip(self.inputs, x, strict=False))}

    def respond(self, x: Sequence[Array] | Array, size: int, outside: Counter[str]) -> Array:
        """The outputs of one block. Only the evaluator calls this, so that every evaluation is counted."""
        outputs = np.empty((len(self.outputs), size))
        with np.errstate(all="ignore"):
            for row, value in zip(outputs, self.response.batch(self.values(x), size, outside).values(), strict=True):
                row[:] = value
        return outputs
