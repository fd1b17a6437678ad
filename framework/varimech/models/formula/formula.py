"""A formula: arithmetic on named values that is parsed, never run as code."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import attrs
import numpy as np

from varimech.errors import unknown
from varimech.models.formula.operations import QUICK_POWERS, Step, constant_of, error_at, function_of
from varimech.models.formula.syntax import CONSTANTS, parse

# Names that no variable can have. A function's name is free, because a call is known by its bracket.
RESERVED = frozenset(CONSTANTS)

#: More formulas than a study is likely to have.
_REMEMBERED = 256


class _Instruction(NamedTuple):
    """A function, and the places of its operands, of its result, and of the values that nothing reads after it."""

    function: Callable[..., Any]
    operands: tuple[int, ...]
    result: int
    spent: tuple[int, ...] = ()


class _Program(NamedTuple):
    #: What each place after those of the names holds at the start: a number, or `None`.
    numbers: tuple[float | None, ...]
    instructions: tuple[_Instruction, ...]
    result: int


@attrs.frozen(init=False)
class Formula:
    """A parsed formula. `names` are its variables, in order of first use."""

    text: str
    names: tuple[str, ...] = attrs.field(repr=False)
    _steps: tuple[Step, ...] = attrs.field(repr=False)
    _program: _Program = attrs.field(repr=False, eq=False)
    #: Where an angle may count in radians or in turns: the formula read the other way, and whether that way is turns.
    others: tuple[tuple[Formula, bool], ...] = attrs.field(repr=False, eq=False)

    def __init__(
        self, text: str, _steps: tuple[Step, ...] | None = None, _others: tuple[tuple[Formula, bool], ...] = ()
    ) -> None:
        steps = parse(text) if _steps is None else _steps
        names = tuple(dict.fromkeys(step.detail for step in steps if step.operation == "name"))
        self.__attrs_init__(text, names, steps, _compile(text, steps, names), _others)

    def __reduce__(self) -> tuple[Any, ...]:
        return Formula, (self.text, self._steps, self.others)

    def evaluate(self, values: Mapping[str, Any]) -> Any:
        """The formula's value: NaN or infinite where it is undefined. It may be one of `values` itself."""
        try:
            # Python's own numbers would raise on 1 / 0, and integer arrays would wrap around.
            known = [_as_float(values[name]) for name in self.names]
        except KeyError as error:
            raise unknown("name", error.args[0], values) from None
        known += self._program.numbers
        with np.errstate(all="ignore"):
            for function, operands, result, spent in self._program.instructions:
                known[result] = function(*map(known.__getitem__, operands))
                for place in spent:
                    known[place] = None
        return _as_float(known[self._program.result])

    def with_units(self, units: Mapping[str, str | None], wanted: str | None = None) -> tuple[Formula, str | None]:
        """Check the dimensions; give the formula with its conversions built in, and the unit of its result.

        `units` has the unit of each name: `None` (or no entry) for a bare number, `""` for a dimensionless one.
        The result is converted to `wanted`, if that is given.
        """
        return _with_units(self.text, tuple((name, units.get(name)) for name in self.names), wanted)


# A design task builds the same formulas again for every design that it tries.
@functools.lru_cache(maxsize=_REMEMBERED)
def _with_units(text: str, units: tuple[tuple[str, str | None], ...], wanted: str | None) -> tuple[Formula, str | None]:
    from varimech.models.formula.dimensions import converted

    found = converted(text, parse(text), dict(units), wanted)
    others = tuple((Formula(text, steps), in_turns) for steps, in_turns in found.others)
    return Formula(text, found.steps, others), found.unit


def _as_float(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.astype(np.float64) if value.dtype.kind in "biu" else value
    return np.float64(value) if isinstance(value, int | float | np.integer) else value


def _compile(text: str, steps: tuple[Step, ...], names: tuple[str, ...]) -> _Program:
    """Whatever depends on no variable is worked out beforehand, and a part that is written twice only once."""
    places: dict[object, int] = {name: place for place, name in enumerate(names)}
    numbers: dict[int, float] = {}
    instructions: dict[int, _Instruction] = {}
    stack: list[int] = []
    for step in steps:
        operands = tuple(stack[len(stack) - step.operands :])
        if step.operation == "name":
            place = places[step.detail]
        elif all(each in numbers for each in operands):
            value = constant_of(step, [numbers[each] for each in operands]) if operands else step.detail
            if not math.isfinite(value):
                problem = "has no value" if math.isnan(value) else "is infinite, or beyond 1e308"
                raise error_at(text, step.position, f"this part of the formula {problem}; check its numbers")
            place = places.setdefault((value, math.copysign(1, value)), len(places))
            numbers[place] = value
        else:
            place = places.setdefault((step.operation, step.detail, operands), len(places))
            if step.operation == "**" and (power := numbers.get(operands[1], 0)) in QUICK_POWERS:
                instructions[place] = _Instruction(QUICK_POWERS[power], operands[:1], place)
            else:
                instructions[place] = _Instruction(function_of(step), operands, place)
        stack[len(stack) - step.operands :] = [place]
    last_reader = {operand: place for place, each in instructions.items() for operand in each.operands}
    return _Program(
        tuple(map(numbers.get, range(len(names), len(places)))),
        tuple(
            each._replace(spent=tuple(operand for operand in each.operands if last_reader[operand] == place))
            for place, each in instructions.items()
        ),
        stack[0],
    )
