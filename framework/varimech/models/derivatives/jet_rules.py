"""How each NumPy function acts on a jet."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from varimech.models.derivatives.jet import RULES, Jet, lift, value_of

Rule = Callable[..., Any]

#: The first and second derivative of each function, from its argument x and its value y.
_SMOOTH: dict[Any, Callable[[Any, Any], tuple[Any, Any]]] = {
    np.sqrt: lambda x, y: (0.5 / y, -0.25 / (x * y)),
    np.cbrt: lambda x, y: (1 / (3 * y * y), -2 / (9 * x * y * y)),
    np.exp: lambda x, y: (y, y),
    np.expm1: lambda x, y: (y + 1, y + 1),
    np.exp2: lambda x, y: (y * math.log(2), y * math.log(2) ** 2),
    np.log: lambda x, y: (1 / x, -1 / x**2),
    np.log1p: lambda x, y: (1 / (1 + x), -1 / (1 + x) ** 2),
    np.log2: lambda x, y: (1 / (x * math.log(2)), -1 / (x**2 * math.log(2))),
    np.log10: lambda x, y: (1 / (x * math.log(10)), -1 / (x**2 * math.log(10))),
    np.sin: lambda x, y: (np.cos(x), -y),
    np.cos: lambda x, y: (-np.sin(x), -y),
    np.tan: lambda x, y: (1 + y * y, 2 * y * (1 + y * y)),
    np.arcsin: lambda x, y: ((1 - x * x) ** -0.5, x * (1 - x * x) ** -1.5),
    np.arccos: lambda x, y: (-((1 - x * x) ** -0.5), -x * (1 - x * x) ** -1.5),
    np.arctan: lambda x, y: (1 / (1 + x * x), -2 * x / (1 + x * x) ** 2),
    np.sinh: lambda x, y: (np.cosh(x), y),
    np.cosh: lambda x, y: (np.sinh(x), y),
    np.tanh: lambda x, y: (np.cosh(x) ** -2.0, -2 * y * np.cosh(x) ** -2.0),
    np.arcsinh: lambda x, y: ((x * x + 1) ** -0.5, -x * (x * x + 1) ** -1.5),
    np.arccosh: lambda x, y: ((x * x - 1) ** -0.5, -x * (x * x - 1) ** -1.5),
    np.arctanh: lambda x, y: (1 / (1 - x * x), 2 * x / (1 - x * x) ** 2),
    np.absolute: lambda x, y: (np.sign(x), 0.0),
    np.fabs: lambda x, y: (np.sign(x), 0.0),
}

#: Functions that are constant between their jumps, or that give no number.
_FLAT = (
    *(np.less, np.less_equal, np.greater, np.greater_equal, np.equal, np.not_equal, np.isclose, np.allclose),
    *(np.isnan, np.isfinite, np.isinf, np.sign, np.signbit, np.floor, np.ceil, np.rint, np.trunc, np.round),
    *(np.floor_divide, np.heaviside, np.argmax, np.argmin, np.argsort, np.shape, np.ndim, np.size, np.any, np.all),
)

#: Functions that are linear in their first argument.
_LINEAR = (
    *(np.negative, np.positive, np.radians, np.degrees, np.deg2rad, np.rad2deg, np.sum, np.mean, np.cumsum, np.copy),
    *(np.reshape, np.ravel, np.transpose, np.squeeze, np.expand_dims, np.moveaxis, np.swapaxes, np.broadcast_to),
    *(np.roll, np.flip, np.take, np.take_along_axis, np.repeat, np.tile, np.atleast_1d, np.atleast_2d, np.trapezoid),
    *(np.stack, np.concatenate, np.vstack, np.hstack, np.column_stack, np.zeros_like, np.real),
)


def _smooth(function: Any, x: Jet) -> Jet:
    y = function(x.value)
    return x.chain(y, *_SMOOTH[function](x.value, y))


def _flat(function: Any, *args: Any, **keywords: Any) -> Any:
    return function(*map(value_of, args), **keywords)


def _linear(function: Any, x: Any, *args: Any, **keywords: Any) -> Jet:
    if any(isinstance(each, Jet) for each in (*args, *keywords.values())):
        raise TypeError(f"{function.__name__} is linear in its first argument only")
    if isinstance(x, Jet):
        return x.each(lambda part: function(part, *args, **keywords))
    jets = [lift(each) for each in x]
    parts = ([each.value for each in jets], [each.slope for each in jets], [each.curvature for each in jets])
    return Jet(*(function(part, *args, **keywords) for part in parts))


def _power(base: Any, exponent: Any) -> Jet:
    if isinstance(exponent, Jet):
        value = np.power(value_of(base), exponent.value)
        logarithm: Any = np.log(base)
        return exponent.__mul__(logarithm).chain(value, value, value)
    x: Jet = base
    if np.ndim(exponent) == 0 and exponent in (1, 2, 3):
        return x.copy() if exponent == 1 else x * x if exponent == 2 else x * x * x
    n = np.asarray(exponent, dtype=np.float64)
    first = np.where(n == 0, 0.0, n * x.value ** (n - 1))
    return x.chain(x.value**n, first, np.where(n * (n - 1) == 0, 0.0, n * (n - 1) * x.value ** (n - 2)))


def _arctan2(rise: Any, run: Any) -> Jet:
    y, x = lift(rise), lift(run)
    square = x.value**2 + y.value**2
    slope = (x.value * y.slope - y.value * x.slope) / square
    bend = x.value * y.curvature - y.value * x.curvature - 2 * slope * (x.value * x.slope + y.value * y.slope)
    return Jet(np.arctan2(y.value, x.value), slope, bend / square)


def _where(condition: Any, first: Any, second: Any) -> Jet:
    chosen, a, b = value_of(condition), lift(first), lift(second)
    return Jet(
        np.where(chosen, a.value, b.value),
        np.where(chosen, a.slope, b.slope),
        np.where(chosen, a.curvature, b.curvature),
    )


def _extreme(function: Any, first: Any, second: Any) -> Jet:
    """The maximum or minimum of two. At a tie, the derivatives are the mean of both."""
    a, b = lift(first), lift(second)
    value = function(a.value, b.value)
    chosen = _where(a.value == b.value, (a + b) * 0.5, _where(value == a.value, a, b))
    return Jet(value, chosen.slope, chosen.curvature)


def _reduced(find: Any, x: Jet, axis: int | None = None, *, keepdims: bool = False) -> Jet:
    """The maximum or minimum along an axis."""
    if axis is None:
        return x.reshape(-1)[find(x.value)]
    index = find(x.value, axis=axis, keepdims=True)
    picked = x.each(lambda part: np.take_along_axis(part, index, axis))
    return picked if keepdims else picked.each(lambda part: part.squeeze(axis))


def _clip(x: Any, a_min: Any = None, a_max: Any = None) -> Any:
    x = x if a_min is None else np.maximum(x, a_min)
    return x if a_max is None else np.minimum(x, a_max)


def _bilinear(function: Any, first: Any, second: Any) -> Jet:
    a, b = lift(first), lift(second)
    return Jet(
        function(a.value, b.value),
        function(a.slope, b.value) + function(a.value, b.slope),
        function(a.curvature, b.value) + 2 * function(a.slope, b.slope) + function(a.value, b.curvature),
    )


def _interp(x: Jet, xp: Any, fp: Any) -> Jet:
    xp, fp = np.asarray(xp, dtype=np.float64), np.asarray(fp, dtype=np.float64)
    slopes = np.concatenate([[0.0], np.diff(fp) / np.diff(xp), [0.0]])
    slope = (slopes[np.searchsorted(xp, x.value, "left")] + slopes[np.searchsorted(xp, x.value, "right")]) / 2
    return x.chain(np.interp(x.value, xp, fp), slope, 0.0)


def _broadcast(*arrays: Any) -> tuple[Any, ...]:
    shape = np.broadcast_shapes(*map(np.shape, arrays))
    return tuple(np.broadcast_to(each, shape) for each in arrays)


def _product(x: Jet, axis: int) -> Jet:
    return functools.reduce(Jet.__mul__, x.each(lambda part: np.moveaxis(part, axis, 0)))


def _linear_solve(matrix: Any, load: Any) -> Jet:
    a, b = lift(matrix), lift(load)
    if b.ndim == 1:
        return _linear_solve(a, b[:, None])[..., 0]
    value = np.linalg.solve(a.value, b.value)
    slope = np.linalg.solve(a.value, b.slope - a.slope @ value)
    return Jet(value, slope, np.linalg.solve(a.value, b.curvature - 2 * a.slope @ slope - a.curvature @ value))


RULES.update(
    {
        **{function: functools.partial(_smooth, function) for function in _SMOOTH},
        **{function: functools.partial(_flat, function) for function in _FLAT},
        **{function: functools.partial(_linear, function) for function in _LINEAR},
        **{function: functools.partial(_extreme, function) for function in (np.maximum, np.minimum, np.fmax, np.fmin)},
        **{function: functools.partial(_bilinear, function) for function in (np.matmul, np.dot, np.outer)},
        **dict.fromkeys((np.max, np.amax), functools.partial(_reduced, np.argmax)),
        **dict.fromkeys((np.min, np.amin), functools.partial(_reduced, np.argmin)),
        np.add: lambda a, b: a + b if isinstance(a, Jet) else b + a,
        np.subtract: lambda a, b: a - b if isinstance(a, Jet) else b.__rsub__(a),
        np.multiply: lambda a, b: a * b if isinstance(a, Jet) else b * a,
        np.true_divide: lambda a, b: a / b if isinstance(a, Jet) else b.__rtruediv__(a),
        np.power: _power,
        np.float_power: _power,
        np.square: lambda x: x * x,
        np.reciprocal: lambda x: 1.0 / x,
        np.hypot: lambda a, b: np.sqrt(a * a + b * b),
        np.arctan2: _arctan2,
        np.remainder: lambda a, b: a - b * np.floor_divide(a, b),
        np.fmod: lambda a, b: a - b * np.trunc(a / b),
        np.copysign: lambda a, b: np.abs(a) * np.copysign(1.0, value_of(b)),
        np.where: _where,
        np.clip: _clip,
        np.interp: _interp,
        np.prod: _product,
        np.ptp: lambda x, axis=None: np.max(x, axis) - np.min(x, axis),
        np.diff: lambda x, n=1, axis=-1: _linear(np.diff, x, n, axis),
        np.polyval: lambda p, x: functools.reduce(lambda total, each: total * x + each, p, 0.0),
        np.broadcast_arrays: _broadcast,
        np.empty_like: lambda x, **_: lift(np.zeros(x.shape)),
        np.ones_like: lambda x, **_: lift(np.ones(x.shape)),
        np.full_like: lambda x, fill_value, **_: lift(np.zeros(x.shape)) + fill_value,
        np.linalg.norm: lambda x, axis=None: np.sqrt(np.sum(x * x, axis=axis)),
        np.linalg.solve: _linear_solve,
    }
)
