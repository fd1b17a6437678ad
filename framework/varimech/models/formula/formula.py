"""A formula: arithmetic on named values that is parsed, never run as code."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping
from typing import Any, TypeAlias

import attrs
import numpy as np

from varimech.errors import unknown
from varimech.models.formula.operations import QUICK_POWERS, Step, constant_of, error_at, function_of
from varimech.models.formula.syntax import CONSTANTS, parse

# Names that no variable can have. A function's name is free, because a call is known by its bracket.
RESERVED = frozenset(CONSTANTS)

# A number of operands and a function of them; or one of these two codes, and a number or a name.
_Instruction: TypeAlias = tuple[int, Any]
_NUMBER, _NAME = -1, 0
#: More formulas than a study is likely to have.
_REMEMBERED = 256


@attrs.frozen(init=False)
class Formula:
    """A parsed formula. `names` are its variables, in order of first use."""

    text: str
    names: tuple[str, ...] = attrs.field(repr=False)
    _steps: tuple[Step, ...] = attrs.field(repr=False)
    _program: tuple[_Instruction, ...] = attrs.field(repr=False, eq=False)
    #: Where an angle may count in radians or in turns: the formula read the other way, and whether that way is turns.
    others: tuple[tuple[Formula, bool], ...] = attrs.field(repr=False, eq=False)

    def __init__(
        self, text: str, _steps: tuple[Step, ...] | None = None, _others: tuple[tuple[Formula, bool], ...] = ()
    ) -> None:
        steps = parse(text) if _steps is None else _steps
        names = tuple(dict.fromkeys(step.detail for step in steps if step.operation == "name"))
        self.__attrs_init__(text, names, steps, _compile(text, steps), _others)

    def __reduce__(self) -> tuple[Any, ...]:
        return Formula, (self.text, self._steps, self.others)

    def evaluate(self, values: Mapping[str, Any]) -> Any:
        """The formula's value: NaN or infinite where it is undefined. It may be one of `values` itself."""
        try:
            # Python's own numbers would raise on 1 / 0, and integer arrays would wrap around.
            known = {name: _as_float(values[name]) for name in self.names}
        except KeyError as error:
            raise unknown("name", error.args[0], values) from None
        stack: list[Any] = []
        with np.errstate(all="ignore"):
            for operands, what in self._program:
                if operands == 2:
                    right = stack.pop()
                    stack[-1] = what(stack[-1], right)
                elif operands == _NAME:
                    stack.append(known[what])
                elif operands == _NUMBER:
                    stack.append(what)
                else:
                    stack[-operands:] = [what(*stack[-operands:])]
        return _as_float(stack[0])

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


def _compile(text: str, steps: tuple[Step, ...]) -> tuple[_Instruction, ...]:
    """The instructions for `steps`, with whatever depends on no variable worked out beforehand."""
    program: list[_Instruction] = []
    for step in steps:
        if step.operation == "name":
            program.append((_NAME, step.detail))
            continue
        last = program[len(program) - step.operands :]
        if all(code == _NUMBER for code, _ in last):
            value = constant_of(step, [value for _, value in last]) if last else step.detail
            if not math.isfinite(value):
                problem = "has no value" if math.isnan(value) else "is infinite, or beyond 1e308"
                raise error_at(text, step.position, f"this part of the formula {problem}; check its numbers")
            program[len(program) - step.operands :] = [(_NUMBER, value)]
        elif step.operation == "**" and last[1][0] == _NUMBER and last[1][1] in QUICK_POWERS:
            program[-1] = (1, QUICK_POWERS[last[1][1]])
        else:
            program.append((step.operands, function_of(step)))
    return tuple(program)
