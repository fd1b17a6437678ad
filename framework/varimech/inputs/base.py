"""The random-input interface, with what its defaults need: constants, the normal law and linear images."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import attrs
import numpy as np

from varimech.errors import InputError, shown
from varimech.numerics import gaussian
from varimech.values import Array, Interval, number, positive

#: Two modes are apart if the density between them falls below this share of the lower one's.
_VALLEY = 0.5


class Moments(NamedTuple):
    mean: float
    std: float
    skewness: float = 0.0
    kurtosis: float = 3.0  # not the excess: a normal law has 3


class RandomInput(ABC):
    """A scalar random input, defined by its increasing map from a standard normal variable.

    A new law needs only `from_normal` and `to_normal`. Its moments then come from quadrature.

    >>> import numpy as np
    >>> class HeavyTailed(vm.RandomInput):
    ...     def from_normal(self, u):
    ...         return np.sinh(u)
    ...
    ...     def to_normal(self, x):
    ...         return np.arcsinh(x)
    >>> print(f"{HeavyTailed().std:.3f}")
    1.787
    """

    unit: str | None = None
    #: What the input is, for reports.
    description: str = ""

    @abstractmethod
    def from_normal(self, u: Array) -> Array:
        """The values with the same cumulative probability as the standard normal values `u`."""

    @abstractmethod
    def to_normal(self, x: Array) -> Array:
        """The inverse of `from_normal`; infinite outside the support."""

    @cached_property
    def moments(self) -> Moments:
        """Mean, standard deviation, skewness and kurtosis."""
        x, weights = self._quadrature()
        median = x[len(x) // 2]
        offset = (weights * (x - median)).sum()
        centred = x - median - offset
        std = math.sqrt((weights * centred**2).sum())
        if std == 0:
            return Moments(float(median), 0.0)
        centred /= std
        skewness, kurtosis = (float((weights * centred**power).sum()) for power in (3, 4))
        return Moments(float(median + offset), std, skewness, kurtosis)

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

    @cached_property
    def drawn(self) -> bool:
        """Whether the field is a drawing's, apart from the process. Rescaling then keeps its centre, not the mean."""
        return False

    @cached_property
    def levels(self) -> Array | None:
        """The only possible values in ascending order, if they can be listed."""
        return None

    @cached_property
    def smooth(self) -> bool:
        """Whether `from_normal` has no steps, nor the near-steps between separate modes, so that slopes mean much."""
        return self.levels is None and not self._shows_steps()

    @cached_property
    def readings(self) -> int | None:
        """For a law that is a set of readings, and so has no tail beyond them, their number."""
        return None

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
        """The same law and mean with another standard deviation. A `drawn` field keeps its centre instead."""
        fixed = sum(self.field) / 2 if self.drawn else self.mean
        if std == 0 or self.std == 0:
            return Normal(fixed, std, unit=self.unit) if std else Constant(fixed, unit=self.unit)
        factor = std / self.std
        return Linear(self, factor, fixed * (1 - factor), self.unit)

    def with_description(self, description: str) -> RandomInput:
        """The same input, with words for the report's table of inputs.

        >>> import varimech as vm
        >>> vm.Normal(8, 0.002).with_description("Shaft length").with_mean(9).description
        'Shaft length'
        """
        if not isinstance(description, str):
            raise InputError(f"description is {shown(description)}; give text, in quotes")
        return Linear(self, 1.0, 0.0, self.unit, description)

    def _quadrature(self) -> tuple[Array, Array]:
        """Values, and their weights in an expectation."""
        if self.levels is not None:
            between = gaussian.cdf(self.to_normal((self.levels[:-1] + self.levels[1:]) / 2))
            return self.levels, np.diff(between, prepend=0, append=1)
        nodes, weights = gaussian.grid() if self.smooth else gaussian.fine_grid()
        return self.from_normal(nodes), weights

    def _shows_steps(self) -> bool:
        """Whether some value has a probability of its own, or the density has a valley between two modes."""
        u = np.linspace(-6, 6, 241)
        with np.errstate(all="ignore"):
            x = self.from_normal(u)
            rises = np.diff(x)
            density = np.exp(-0.5 * (u[:-1] + u[1:]) ** 2 / 4) / np.maximum(rises, 64 * np.spacing(np.abs(x[1:])))
        rims = np.minimum(np.maximum.accumulate(density), np.maximum.accumulate(density[::-1])[::-1])
        # Far out, a bounded law is flat by rounding alone.
        return bool((density < _VALLEY * rims).any() or (rises[np.abs(u[1:]) < 3] == 0).any())

    @property
    def _margin(self) -> float:
        """Within this distance of one of the law's values, another is the same but for rounding."""
        return 1e-13 * max(map(abs, self.field))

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
    smooth = True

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
    """The normal law: `Normal(mean, std)` or `Normal(mean, cov=...)`.

    >>> law = vm.Normal(200, cov=0.05, unit="MPa")
    >>> print(f"{law.mean:.4g} {law.std:.4g}")
    200 10
    """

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
    smooth = True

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


class Derived(RandomInput):
    """A law made from another, `base`, whose nature it keeps."""

    base: RandomInput

    @cached_property
    def drawn(self) -> bool:
        return self.base.drawn

    @cached_property
    def smooth(self) -> bool:
        return self.base.smooth

    @cached_property
    def readings(self) -> int | None:
        return self.base.readings


@attrs.frozen(slots=False)
class Linear(Derived):
    """`factor · base + offset` with a positive factor: an input in another unit, moved and stretched, or described."""

    base: RandomInput
    factor: float
    offset: float
    unit: str | None
    description: str = attrs.field(default=attrs.Factory(lambda self: self.base.description, takes_self=True))

    def from_normal(self, u: Array) -> Array:
        x = self.base.from_normal(u)
        return x if (self.factor, self.offset) == (1, 0) else x * self.factor + self.offset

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

    @cached_property
    def support(self) -> Interval:
        return self._image(self.base.support[0]), self._image(self.base.support[1])

    @cached_property
    def levels(self) -> Array | None:
        return None if self.base.levels is None else self.base.levels * self.factor + self.offset

    @property
    def kind(self) -> str:
        return self.base.kind

    def _quadrature(self) -> tuple[Array, Array]:
        x, weights = self.base._quadrature()
        return x * self.factor + self.offset, weights

    def with_description(self, description: str) -> RandomInput:
        return attrs.evolve(self, description=super().with_description(description).description)

    def with_mean(self, mean: float) -> RandomInput:
        return attrs.evolve(self, base=self.base.with_mean((mean - self.offset) / self.factor))

    def with_std(self, std: float) -> RandomInput:
        return attrs.evolve(self, base=self.base.with_std(std / self.factor))

    def _image(self, x: float) -> float:
        return x * self.factor + self.offset
