"""Laws of positive quantities that have a scale. Moving the mean changes the scale and keeps the shape."""

from __future__ import annotations

import math
from functools import cached_property

import attrs
import numpy as np

from varimech.inputs.base import Moments, RandomInput
from varimech.inputs.laws.costly import Costly
from varimech.numerics import gaussian
from varimech.values import Array, positive


def _shape(value: float) -> float:
    return positive("shape", value)


def _scale(value: float) -> float:
    return positive("scale", value)


def _mean(value: float) -> float:
    return positive("mean", value)


def _hazard(u: Array) -> Array:
    """The unit exponential variable at `u`."""
    return 0.0 - gaussian.log_cdf(-u)


def _from_hazard(hazard: Array) -> Array:
    return -gaussian.ppf_of_log(-hazard)


class _Scaled(Costly):
    smooth = True


@attrs.frozen(slots=False)
class Weibull(_Scaled):
    """Weibull's law: P(X > x) = exp(−(x / scale)^shape).

    >>> law = vm.Weibull(shape=2, scale=1000)
    >>> print(f"{law.mean:.4g} {law.std:.4g}")
    886.2 463.3
    """

    shape: float = attrs.field(converter=_shape)
    scale: float = attrs.field(converter=_scale)
    unit: str | None = attrs.field(default=None, kw_only=True)

    # The moments come from quadrature: their closed forms cancel when the shape is large.

    def _exact(self, u: Array) -> Array:
        return self.scale * np.power(_hazard(u), 1 / self.shape)

    def to_normal(self, x: Array) -> Array:
        with np.errstate(over="ignore"):
            return _from_hazard(np.power(np.maximum(x, 0.0) / self.scale, self.shape))

    def with_mean(self, mean: float) -> RandomInput:
        return attrs.evolve(self, scale=self.scale * positive("mean", mean) / self.mean)

    def with_std(self, std: float) -> RandomInput:
        from scipy.optimize import brentq

        def excess(log_shape: float) -> float:
            trial = Weibull(math.exp(log_shape), 1.0)
            return math.log(trial.std / trial.mean * self.mean / std)

        if not 1e-9 < std / self.mean < 100:
            return super().with_std(std)
        shape = math.exp(brentq(excess, math.log(0.1), math.log(1e10), xtol=1e-13))
        return attrs.evolve(self, shape=shape).with_mean(self.mean)


@attrs.frozen(slots=False)
class Gamma(_Scaled):
    """The gamma law, with mean shape · scale.

    >>> law = vm.Gamma(shape=4, scale=5)
    >>> print(f"{law.mean:.4g} {law.std:.4g}")
    20 10
    """

    shape: float = attrs.field(converter=_shape)
    scale: float = attrs.field(converter=_scale)
    unit: str | None = attrs.field(default=None, kw_only=True)

    def _exact(self, u: Array) -> Array:
        from scipy.special import gammainccinv, gammaincinv

        return self.scale * gaussian.from_tails(
            u, lambda p: gammaincinv(self.shape, p), lambda p: gammainccinv(self.shape, p)
        )

    def to_normal(self, x: Array) -> Array:
        from scipy.special import gammainc, gammaincc

        reduced = np.maximum(x, 0.0) / self.scale
        return gaussian.from_probabilities(gammainc(self.shape, reduced), gammaincc(self.shape, reduced))

    @cached_property
    def moments(self) -> Moments:
        root = math.sqrt(self.shape)
        return Moments(self.shape * self.scale, root * self.scale, 2 / root, 3 + 6 / self.shape)

    def with_mean(self, mean: float) -> RandomInput:
        return attrs.evolve(self, scale=positive("mean", mean) / self.shape)

    def with_std(self, std: float) -> RandomInput:
        if std == 0:
            return super().with_std(std)
        return attrs.evolve(self, shape=(self.mean / std) ** 2, scale=std**2 / self.mean)


@attrs.frozen(slots=False)
class Exponential(_Scaled):
    """The exponential law, by its mean.

    >>> law = vm.Exponential(50)
    >>> print(f"{law.mean:.4g} {law.std:.4g}")
    50 50
    """

    mean: float = attrs.field(converter=_mean)
    unit: str | None = attrs.field(default=None, kw_only=True)

    def _exact(self, u: Array) -> Array:
        return self.mean * _hazard(u)

    def to_normal(self, x: Array) -> Array:
        return _from_hazard(np.maximum(x, 0.0) / self.mean)

    @cached_property
    def moments(self) -> Moments:
        return Moments(self.mean, self.mean, 2.0, 9.0)

    def with_mean(self, mean: float) -> RandomInput:
        return attrs.evolve(self, mean=mean)


@attrs.frozen(slots=False)
class Rayleigh(_Scaled):
    """Rayleigh's law: the length of a plane vector whose components are N(0, scale), such as an eccentricity.

    >>> law = vm.Rayleigh(10)
    >>> print(f"{law.mean:.4g} {law.std:.4g}")
    12.53 6.551
    """

    scale: float = attrs.field(converter=_scale)
    unit: str | None = attrs.field(default=None, kw_only=True)

    def _exact(self, u: Array) -> Array:
        return self.scale * np.sqrt(2 * _hazard(u))

    def to_normal(self, x: Array) -> Array:
        return _from_hazard(0.5 * np.square(np.maximum(x, 0.0) / self.scale))

    @cached_property
    def moments(self) -> Moments:
        pi = math.pi
        return Moments(
            self.scale * math.sqrt(pi / 2),
            self.scale * math.sqrt(2 - pi / 2),
            2 * math.sqrt(pi) * (pi - 3) / (4 - pi) ** 1.5,
            (32 - 3 * pi**2) / (4 - pi) ** 2,
        )

    def with_mean(self, mean: float) -> RandomInput:
        return attrs.evolve(self, scale=self.scale * positive("mean", mean) / self.mean)
