"""First derivatives by several variables in one pass, for the Jacobians of equations.

A jet follows one line and carries its curvature too, which Newton's method has no use for. A dual number has rules
of its own for the operations that loops are made of, and borrows the jets' for all others.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from varimech.models.derivatives import jet_rules  # noqa: F401  (importing it teaches NumPy's functions to the jets)
from varimech.models.derivatives.jet import Jet

Partials = dict[Hashable, Any]


class Dual(NDArrayOperatorsMixin):
    """A value and its partial derivatives; those left out are 0.

    `linear` says that it is linear in the variables. `angles` has the partial derivatives of every angle whose sine,
    cosine or tangent went into it.
    """

    __slots__ = ("_circle", "angles", "linear", "partials", "value")

    def __init__(self, value: Any, partials: Partials, linear: bool = True, angles: tuple[Partials, ...] = ()) -> None:
        self.value, self.partials, self.linear, self.angles = value, partials, linear, angles
        self._circle: tuple[Any, Any] | None = None

    def __add__(self, other: Any) -> Dual:
        if not isinstance(other, Dual):
            return Dual(self.value + other, self.partials, self.linear, self.angles)
        partials = _sum(self.partials, other.partials)
        return Dual(self.value + other.value, partials, self.linear and other.linear, self.angles + other.angles)

    def __sub__(self, other: Any) -> Dual:
        return self.__add__(-other)

    def __rsub__(self, other: Any) -> Dual:
        return Dual(other - self.value, _scaled(self.partials, -1.0), self.linear, self.angles)

    def __neg__(self) -> Dual:
        return self * -1.0

    def __mul__(self, other: Any) -> Dual:
        if not isinstance(other, Dual):
            return Dual(self.value * other, _scaled(self.partials, other), self.linear, self.angles)
        partials = _sum(_scaled(self.partials, other.value), _scaled(other.partials, self.value))
        return Dual(self.value * other.value, partials, False, self.angles + other.angles)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **keywords: Any) -> Any:
        if method != "__call__" or keywords:
            return NotImplemented
        if ufunc in (np.sin, np.cos):
            # A loop takes both of each angle, and each is the other's derivative.
            sine, cosine = self._circle = self._circle or (np.sin(self.value), np.cos(self.value))
            value, slope = (sine, cosine) if ufunc is np.sin else (cosine, -sine)
            return Dual(value, _scaled(self.partials, slope), False, (*self.angles, self.partials))
        other = inputs[-1] if inputs[0] is self else inputs[0]
        if ufunc is np.add:
            return self + other
        if ufunc is np.multiply:
            return self * other
        if ufunc is np.subtract:
            return self - other if inputs[0] is self else self.__rsub__(other)
        if ufunc is np.true_divide and not isinstance(inputs[1], Dual):
            return self * np.divide(1.0, other)
        if ufunc in (np.radians, np.degrees):
            return self * ufunc(1.0)
        if ufunc in (np.sqrt, np.hypot):
            square = self if ufunc is np.sqrt else self * self + other * other
            root = np.sqrt(square.value)
            return Dual(root, _scaled(square.partials, 0.5 / root), False, square.angles)
        found = _by_jets(ufunc, inputs)
        if ufunc is np.tan:
            found.angles += (self.partials,)
        return found

    def __array_function__(self, function: Any, types: Any, args: Any, keywords: Any) -> Any:
        return _by_jets(lambda *given: function(*given, **keywords), args)


def _by_jets(function: Callable[..., Any], inputs: tuple[Any, ...]) -> Any:
    duals = [each for each in inputs if isinstance(each, Dual)]
    partials = {}
    for key in dict.fromkeys(key for each in duals for key in each.partials):
        found = function(*(_jet(each, key) if isinstance(each, Dual) else each for each in inputs))
        if not isinstance(found, Jet):  # a comparison, or a rounding
            return found
        partials[key] = found.slope
    return Dual(found.value, partials, False, tuple(angle for each in duals for angle in each.angles))


def _jet(dual: Dual, key: Hashable) -> Jet:
    return Jet(*np.broadcast_arrays(dual.value, dual.partials.get(key, 0.0), 0.0))


def _scaled(partials: Partials, factor: Any) -> Partials:
    return {key: factor if type(each) is float and each == 1 else each * factor for key, each in partials.items()}


def _sum(first: Partials, second: Partials) -> Partials:
    return first | {key: first[key] + each if key in first else each for key, each in second.items()}
