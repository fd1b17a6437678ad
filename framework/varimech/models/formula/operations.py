"""The operations of a formula, and the steps that a formula is made of.

They touch values only through Python's operators, NumPy's ufuncs and `np.where`, so that arrays, scalars and the
numbers that carry derivatives all pass through.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from varimech.errors import InputError


class Step(NamedTuple):
    """One step of a formula in postfix order: it takes `operands` values off a stack and puts one back."""

    operation: str
    operands: int
    position: int
    detail: Any = None  # a number's value, a variable's name, a chain's comparisons, a conversion's factor and offset


_UFUNCS = "sqrt exp log log10 sin cos tan arcsin arccos arctan sinh cosh tanh abs radians degrees"
SHORT_SPELLINGS = {
    "ln": "log",
    "asin": "arcsin",
    "acos": "arccos",
    "atan": "arctan",
    "atan2": "arctan2",
    "min": "minimum",
    "max": "maximum",
}
# The least and the greatest number of arguments.
FUNCTIONS: dict[str, tuple[int, float]] = {
    **dict.fromkeys(_UFUNCS.split(), (1, 1)),
    **dict.fromkeys(("hypot", "minimum", "maximum"), (2, math.inf)),
    "arctan2": (2, 2),
    "where": (3, 3),
}

# Each comparison with its opposite: where neither holds, a side is undefined.
COMPARISONS = {
    "<": (np.less, np.greater_equal),
    "<=": (np.less_equal, np.greater),
    ">": (np.greater, np.less_equal),
    ">=": (np.greater_equal, np.less),
}
EQUALITIES = ("==", "!=")


def _compare(symbol: str, left: Any, right: Any) -> Any:
    if symbol in EQUALITIES:
        equal = _compare("<=", left, right) * _compare(">=", left, right)
        return equal if symbol == "==" else 1.0 - equal
    holds, fails = (test(left, right) for test in COMPARISONS[symbol])
    return _undefined_unless(np.logical_or(holds, fails), np.multiply(holds, 1.0))


def _chain(symbols: tuple[str, ...], *values: Any) -> Any:
    return reduce(operator.mul, map(_compare, symbols, values, values[1:]))


def _where(condition: Any, then: Any, otherwise: Any) -> Any:
    above, below = np.greater(condition, 0.0), np.less(condition, 0.0)
    chosen = np.where(np.logical_or(above, below), then, otherwise)
    return _undefined_unless(np.logical_or(above, np.less_equal(condition, 0.0)), chosen)


def _undefined_unless(defined: Any, value: Any) -> Any:
    result = value if defined.all() else np.where(defined, value, np.nan)
    return result[()] if isinstance(result, np.ndarray) and not result.ndim else result


def _fold(function: Callable[[Any, Any], Any], *values: Any) -> Any:
    return reduce(function, values)


def _convert(factor: float, offset: float, value: Any) -> Any:
    return value * factor + offset if offset else value * factor


def _square(value: Any) -> Any:
    return value * value


def _cube(value: Any) -> Any:
    return value * value * value


def _fourth(value: Any) -> Any:
    return _square(value * value)


def _same(value: Any) -> Any:
    return value


# A general power costs as much as twenty products.
QUICK_POWERS: dict[float, Callable[[Any], Any]] = {0.5: np.sqrt, 1.0: _same, 2.0: _square, 3.0: _cube, 4.0: _fourth}

_OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": np.power,
    "negative": operator.neg,
    "same": _same,
    "where": _where,
    "arctan2": np.arctan2,
    **{name: getattr(np, name) for name in _UFUNCS.split()},
    **{name: partial(_fold, getattr(np, name)) for name in ("hypot", "minimum", "maximum")},
}


def function_of(step: Step) -> Callable[..., Any]:
    """What a step other than a number or a name does to its operands."""
    if step.operation == "compare":
        return partial(_chain, step.detail)
    if step.operation == "convert":
        return partial(_convert, *step.detail)
    return _OPERATIONS[step.operation]


def constant_of(step: Step, operands: list[float]) -> float:
    """The value of a step whose operands are all numbers; it may be infinite or NaN."""
    with np.errstate(all="ignore"):
        return float(function_of(step)(*map(np.float64, operands)))


def error_at(text: str, position: int, problem: str) -> InputError:
    """An error that shows the place in the formula, with `▸` before it."""
    start, end = max(0, position - 40), position + 40
    excerpt = f"{'…' if start else ''}{text[start:position]}▸{text[position:end]}{'…' if end < len(text) else ''}"
    return InputError(f"{problem} (at character {position + 1} of {' '.join(excerpt.split())!r})")
