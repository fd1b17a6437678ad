"""The random-input interface, with what its defaults need: constants, the normal law and linear images."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import attrs
import numpy as np

from varimech.errors import InputError
from varimech.numerics import gaussian
from varimech.values import Array, Interval, number, positive


class Moments(NamedTuple):
    mean: float
    std: float
    skewness: float = 0.0
    kurtosis: float = 3.0  # not the excess: a normal law has 3


class RandomInput(ABC):
    """A scalar random input, defined by its increasing map from a standard normal variable.

    A new law needs only `from_normal` and `to_normal`. Its moments then come from quadrature.
    """

    unit: str | None = None

    @abstractmethod
    def from_normal(self, u: Array) -> Array:
        """The values with the same cumulative probability as the standard normal values `u`."""

    @abstractmethod
    def to_normal(self, x: Array) -> Array:
        """The inverse of `from_normal`; infinite outside the support."""

    @cached_property
    def moments(self) -> Moments:
        """Mean, standard deviation, skewness and kurtosis."""
        nodes, weights = gaussian.grid()
        x = self.from_normal(nodes)
        median = x[len(x) // 2]
        offset = weights @ (x - median)
        centred = x - median - offset
        std = math.sqrt(weights @ centred**2)
        if std == 0:
            return Moments(float(median), 0.0)
        centred /= std
        return Moments(float(median + offset), std, float(weights @ centred**3), float(weights @ centred**4))

    @cached_property
    def mean(self) -> float:
        return self.moments.mean

    @cached_property
    def std(self) -> float:
        return self.moments.std

    @cached_property
    def nominal(self) -> float:
        """The value on the drawing: the mean, unless a tolerance names another."""
        return self.mean if math.isfinite(self.mean) else self._at(0.0, 0.0)[0]

    @cached_property
    def support(self) -> Interval:
        """The least and the greatest possible value."""
        return self._at(-math.inf, math.inf)

    @cached_property
    def field(self) -> Interval:
        """The tolerance field: the support if that is bounded, or else the central 99.73 %."""
        return self.support if all(map(math.isfinite, self.support)) else self._at(-3.0, 3.0)

    @property
    def half_width(self) -> float:
        """Half the tolerance field: the ± of a drawing."""
        return (self.field[1] - self.field[0]) / 2

    @property
    def kind(self) -> str:
        """The law's name. A law that is `"normal"` is exactly so."""
        return type(self).__name__.lower()

    def with_mean(self, mean: float) -> RandomInput:
        """The same law about another mean. A spread given relative to the mean moves with it."""
        return Linear(self, 1.0, mean - self.mean, self.unit)

    def with_std(self, std: float) -> RandomInput:
        """The same law and mean with another standard deviation."""
        if std == 0:
            return Constant(self.mean, unit=self.unit)
        factor = std / self.std
        return Linear(self, factor, self.mean * (1 - factor), self.unit)

    def _at(self, low: float, high: float) -> Interval:
        with np.errstate(all="ignore"):
            first, second = self.from_normal(np.array([low, high]))
        return float(first), float(second)


@attrs.frozen(slots=False, init=False)
class ByMoments(RandomInput):
    """A law given by its mean and its std or coefficient of variation."""

    mean: float
    std: float
    cov: float | None
    unit: str | None

    def __init__(
        self, mean: float, std: float | None = None, *, cov: float | None = None, unit: str | None = None
    ) -> None:
        mean = self._checked_mean(mean)
        if std is not None and cov is not None:
            raise InputError(f"both std = {std} and cov = {cov} are given; keep one of them")
        if cov is not None:
            cov = positive("cov", cov, zero=True)
            std = cov * abs(mean)
        if std is None:
            raise InputError("the spread is missing; give std, or cov (std over mean)")
        vars(self).update(mean=mean, std=positive("std", std, zero=True), cov=cov, unit=unit)

    @staticmethod
    def _checked_mean(mean: float) -> float:
        return number("mean", mean)

    def with_mean(self, mean: float) -> RandomInput:
        return type(self)(mean, self.std if self.cov is None else None, cov=self.cov, unit=self.unit)

    def with_std(self, std: float) -> RandomInput:
        if self.cov is None or self.mean == 0:
            return type(self)(self.mean, std, unit=self.unit)
        return type(self)(self.mean, cov=std / abs(self.mean), unit=self.unit)

    @cached_property
    def support(self) -> Interval:
        return self._at(-math.inf, math.inf) if self.std else (self.mean, self.mean)


class Normal(ByMoments):
    """The normal law: `Normal(mean, std)` or `Normal(mean, cov=...)`."""

    def from_normal(self, u: Array) -> Array:
        x = u * self.std
        x += self.mean
        return x

    def to_normal(self, x: Array) -> Array:
        return (x - self.mean) / self.std

    @cached_property
    def moments(self) -> Moments:
        return Moments(self.mean, self.std)


def _value(value: object) -> float:
    return number("the value", value)


@attrs.frozen(slots=False)
class Constant(RandomInput):
    """An input with no spread."""

    value: float = attrs.field(converter=_value)
    unit: str | None = attrs.field(default=None, kw_only=True)

    def from_normal(self, u: Array) -> Array:
        return np.full(np.shape(u), self.value)

    def to_normal(self, x: Array) -> Array:
        return np.where(x == self.value, 0.0, np.copysign(np.inf, x - self.value))

    @cached_property
    def moments(self) -> Moments:
        return Moments(self.value, 0.0)

    def with_mean(self, mean: float) -> RandomInput:
        return Constant(mean, unit=self.unit)

    def with_std(self, std: float) -> RandomInput:
        return Normal(self.value, std, unit=self.unit)


@attrs.frozen(slots=False)
class Linear(RandomInput):
    """`factor · base + offset` with a positive factor: an input in another unit, or moved and stretched."""

    base: RandomInput
    factor: float
    offset: float
    unit: str | None

    def from_normal(self, u: Array) -> Array:
        return self.base.from_normal(u) * self.factor + self.offset

    def to_normal(self, x: Array) -> Array:
        return self.base.to_normal((x - self.offset) / self.factor)

    @cached_property
    def moments(self) -> Moments:
        return self.base.moments._replace(mean=self._image(self.base.mean), std=self.base.std * self.factor)

    @cached_property
    def nominal(self) -> float:
        return self._image(self.base.nominal)

    @cached_property
    def field(self) -> Interval:
        return self._image(self.base.field[0]), self._image(self.base.field[1])

    @property
    def kind(self) -> str:
        return self.base.kind

    def with_mean(self, mean: float) -> RandomInput:
        return attrs.evolve(self, base=self.base.with_mean((mean - self.offset) / self.factor))

    def with_std(self, std: float) -> RandomInput:
        return attrs.evolve(self, base=self.base.with_std(std / self.factor))

    def _image(self, x: float) -> float:
        return x * self.factor + self.offset
