"""Forward differentiation of ordinary NumPy code.

A jet is an array of values with their first and second derivatives along a line. The three arrays have one shape,
and each sample carries a line of its own, so indexing, stacking and broadcasting need no rules beyond NumPy's.
Whatever has no rule raises `TypeError`, and the caller turns to finite differences.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

#: Filled by `jet_rules`, once, on import.
RULES: dict[Any, Callable[..., Any]] = {}


class Jet(NDArrayOperatorsMixin):
    __slots__ = ("curvature", "slope", "value")

    def __init__(self, value: Any, slope: Any, curvature: Any) -> None:
        self.value, self.slope, self.curvature = value, slope, curvature

    def each(self, function: Callable[[Any], Any]) -> Jet:
        """Apply a linear function."""
        return Jet(function(self.value), function(self.slope), function(self.curvature))

    def chain(self, value: Any, first: Any, second: Any) -> Jet:
        """Apply a function, given its value and its two derivatives here."""
        slope, curvature = first * self.slope, second * self.slope * self.slope + first * self.curvature
        if not np.isfinite(curvature).all():
            # What does not move along the line stays still, even where the function is steep (√0).
            still = (self.slope == 0) & (self.curvature == 0)
            slope, curvature = np.where(still, 0.0, slope), np.where(still, 0.0, curvature)
        return Jet(value, slope, curvature)

    def __add__(self, other: Any) -> Jet:
        if isinstance(other, Jet):
            return Jet(self.value + other.value, self.slope + other.slope, self.curvature + other.curvature)
        value = self.value + other
        if value.shape == self.value.shape:
            return Jet(value, self.slope, self.curvature)
        return Jet(value, np.broadcast_to(self.slope, value.shape), np.broadcast_to(self.curvature, value.shape))

    def __neg__(self) -> Jet:
        return Jet(-self.value, -self.slope, -self.curvature)

    def __sub__(self, other: Any) -> Jet:
        if isinstance(other, Jet):
            return Jet(self.value - other.value, self.slope - other.slope, self.curvature - other.curvature)
        return self.__add__(-1.0 * other)

    def __rsub__(self, other: Any) -> Jet:
        return (-self).__add__(other)

    def __mul__(self, other: Any) -> Jet:
        if not isinstance(other, Jet):
            return Jet(self.value * other, self.slope * other, self.curvature * other)
        cross = self.slope * other.slope
        return Jet(
            self.value * other.value,
            self.slope * other.value + self.value * other.slope,
            self.curvature * other.value + self.value * other.curvature + cross + cross,
        )

    def __truediv__(self, other: Any) -> Jet:
        if not isinstance(other, Jet):
            return Jet(self.value / other, self.slope / other, self.curvature / other)
        value = self.value / other.value
        slope = (self.slope - value * other.slope) / other.value
        cross = slope * other.slope
        return Jet(value, slope, (self.curvature - cross - cross - value * other.curvature) / other.value)

    def __rtruediv__(self, other: Any) -> Jet:
        value = other / self.value
        rate = self.slope / self.value
        return Jet(value, -(value * rate), value * ((rate + rate) * rate - self.curvature / self.value))

    def __pow__(self, other: Any) -> Any:
        return RULES[np.power](self, other)

    __radd__ = __add__
    __rmul__ = __mul__

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **keywords: Any) -> Any:
        rule = RULES.get(ufunc if method == "__call__" else (ufunc, method))
        target = keywords.pop("out", (None,))[0]
        if rule is None or (keywords and method == "__call__") or not isinstance(target, Jet | None):
            return NotImplemented
        result = rule(*(lift(each) if isinstance(each, list | tuple) else each for each in inputs), **keywords)
        if target is None or not target.ndim:
            return result
        target[...] = result
        return target

    def __array_function__(self, function: Any, types: Any, args: Any, keywords: Any) -> Any:
        rule = RULES.get(function)
        return NotImplemented if rule is None else rule(*args, **keywords)

    def __array__(self, *args: Any, **keywords: Any) -> Any:
        raise TypeError("a plain array cannot hold derivatives")

    def __bool__(self) -> bool:
        return bool(self.value)

    def __len__(self) -> int:
        return len(self.value)

    def __iter__(self) -> Iterator[Jet]:
        return (self[index] for index in range(len(self)))

    def __getitem__(self, index: Any) -> Jet:
        return Jet(self.value[index], self.slope[index], self.curvature[index])

    def __setitem__(self, index: Any, given: Any) -> None:
        # Jets share arrays of derivatives, so a change goes to copies. A write through a view is thereby lost,
        # which the caller's check against a difference finds.
        given = lift(given)
        self.value[index] = given.value
        self.slope, self.curvature = self.slope.copy(), self.curvature.copy()
        self.slope[index], self.curvature[index] = given.slope, given.curvature

    def __getattr__(self, name: str) -> Any:
        if name in ("shape", "ndim", "size", "dtype"):
            return getattr(self.value, name)
        if name in (
            "sum",
            "mean",
            "max",
            "min",
            "clip",
            "ravel",
            "squeeze",
            "swapaxes",
            "cumsum",
            "prod",
            "argmax",
            "argmin",
        ):
            return lambda *args, **keywords: getattr(np, name)(self, *args, **keywords)
        raise AttributeError(name)

    @property
    def T(self) -> Jet:
        return self.each(np.transpose)

    def copy(self) -> Jet:
        return Jet(self.value.copy(), self.slope, self.curvature)

    def reshape(self, *shape: Any) -> Jet:
        return self.each(lambda part: part.reshape(*shape))


def lift(given: Any) -> Jet:
    """A jet from a jet, a constant, or a list of them."""
    if isinstance(given, Jet):
        return given
    if isinstance(given, list | tuple):
        items = [lift(each) for each in given]
        return Jet(*(np.array([getattr(each, part) for each in items]) for part in ("value", "slope", "curvature")))
    value = np.asarray(given, dtype=np.float64)
    still = np.zeros(value.shape)
    return Jet(value, still, still)


def value_of(given: Any) -> Any:
    return given.value if isinstance(given, Jet) else given
