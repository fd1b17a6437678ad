"""Skewed laws given by their mean and their std or coefficient of variation."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from varimech.inputs.base import ByMoments, Moments, Normal
from varimech.inputs.laws.costly import Costly
from varimech.numerics import gaussian
from varimech.values import Array, positive


class LogNormal(ByMoments):
    """The lognormal law, by the mean and std (or cov) of the variable itself, not of its logarithm.

    >>> law = vm.LogNormal(1, cov=0.75)
    >>> print(f"mean {law.mean:.3g}, median {law.from_normal(0.0):.3g}")
    mean 1, median 0.8
    """

    @staticmethod
    def _checked_mean(mean: float) -> float:
        return positive("mean", mean)

    @cached_property
    def _logarithm(self) -> Normal:
        variance = math.log1p((self.std / self.mean) * (self.std / self.mean))
        return Normal(math.log(self.mean) - variance / 2, math.sqrt(variance))

    def from_normal(self, u: Array) -> Array:
        return np.exp(self._logarithm.from_normal(u))

    def to_normal(self, x: Array) -> Array:
        with np.errstate(divide="ignore"):
            return self._logarithm.to_normal(np.log(np.maximum(x, 0.0)))

    @cached_property
    def moments(self) -> Moments:
        cov = self.std / self.mean
        w = 1 + cov * cov
        return Moments(self.mean, self.std, cov * (w + 2), w * w * (w * w + 2 * w + 3) - 3)


class Gumbel(ByMoments, Costly):
    """Gumbel's law of maxima, by its mean and std (or cov).

    >>> law = vm.Gumbel(100, cov=0.15)
    >>> print(f"{law.mean:.4g} {law.std:.4g}")
    100 15
    """

    @cached_property
    def _scale(self) -> float:
        return self.std * math.sqrt(6) / math.pi

    def _exact(self, u: Array) -> Array:
        with np.errstate(divide="ignore"):
            return self.mean - self._scale * (np.euler_gamma + np.log(-gaussian.log_cdf(u)))

    def to_normal(self, x: Array) -> Array:
        with np.errstate(over="ignore"):
            return gaussian.ppf_of_log(-np.exp((self.mean - x) / self._scale - np.euler_gamma))

    @cached_property
    def moments(self) -> Moments:
        zeta_of_three = 1.2020569031595942
        return Moments(self.mean, self.std, 12 * math.sqrt(6) * zeta_of_three / math.pi**3, 5.4)
