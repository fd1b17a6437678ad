"""The laws that can be fitted, with the maximum-likelihood estimate of each from weighted readings.

Every law is held by parameters in the unit of the readings, such as a mean and a spread, so that one search with
steps of a standard deviation suits them all, however large the mean is against the spread.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import ClassVar, TypeAlias

import numpy as np
from scipy import special

from varimech.values import Array

Parameters: TypeAlias = tuple[float, ...]

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


class Family(ABC):
    """A law with free parameters."""

    name: ClassVar[str]
    size: ClassVar[int] = 2
    positive: ClassVar[bool] = False
    bounded: ClassVar[bool] = False
    steps: ClassVar[int] = 0
    """How many parameters mark a step in the density."""

    @abstractmethod
    def estimate(self, x: Array, weights: Array) -> Parameters:
        """The most likely parameters, for rising `x` and `weights` that sum to the number of readings."""

    @abstractmethod
    def log_density(self, x: Array, p: Parameters) -> Array: ...

    @abstractmethod
    def tails(self, x: Array, p: Parameters) -> tuple[Array, Array]:
        """The probabilities below and above `x`, each accurate when it is small."""

    @abstractmethod
    def keys(self, p: Parameters) -> dict[str, float]:
        """The parameters as a study file names them."""

    def allows(self, p: Parameters) -> bool:
        return p[-1] > 0 and (p[0] > 0 or not self.positive)

    def free(self, p: Parameters) -> Parameters:
        """An unbounded law's place and the logarithm of its spread; those of the logarithm, if it is positive."""
        place, unit = (math.log(p[0]), p[0]) if self.positive else (p[0], 1.0)
        return place, *(math.log(each / unit) for each in p[1:])

    def held(self, free: Sequence[float]) -> Parameters:
        """The inverse of `free`."""
        place = math.exp(free[0]) if self.positive else free[0]
        return place, *(math.exp(each) * (place if self.positive else 1) for each in free[1:])

    def around(self, x: Array, weights: Array, lower: float, upper: float) -> Parameters:
        """A start for the search when `x` are the middles of classes that span `lower` to `upper`."""
        return self.estimate(x, weights)


def moments(x: Array, weights: Array) -> tuple[float, float]:
    """The mean and the standard deviation with divisor n."""
    mean = float(x[0] + np.average(x - x[0], weights=weights))
    return mean, math.sqrt(np.average((x - mean) ** 2, weights=weights))


def rising_root(function: Callable[[float], float], guess: float) -> float:
    """The root of a rising function of a positive number, searched outwards from `guess`."""
    from scipy.optimize import brentq

    low, high = guess / 2, guess * 2
    for _ in range(200):
        if function(low) > 0:
            low, high = low / 2, low
        elif function(high) < 0:
            low, high = high, high * 2
        else:
            return float(brentq(function, low, high, xtol=1e-13 * low))
    raise ArithmeticError("the likelihood has no maximum")


def _gumbel_estimate(x: Array, weights: Array) -> tuple[float, float]:
    """The mode and scale of Gumbel's law of maxima."""
    mean, std = moments(x, weights)
    least = float(x.min())
    above = (x - least) / std
    centre = (mean - least) / std
    scale = rising_root(lambda b: b - centre + float(np.average(above, weights=weights * np.exp(-above / b))), 0.8)
    return least - std * scale * math.log(np.average(np.exp(-above / scale), weights=weights)), std * scale


def _from_hazard(hazard: Array) -> tuple[Array, Array]:
    return -np.expm1(-hazard), np.exp(-hazard)


class Normal(Family):
    name = "normal"

    def estimate(self, x: Array, weights: Array) -> Parameters:
        return moments(x, weights)

    def log_density(self, x: Array, p: Parameters) -> Array:
        return -0.5 * ((x - p[0]) / p[1]) ** 2 - math.log(p[1]) - _LOG_ROOT_TWO_PI

    def tails(self, x: Array, p: Parameters) -> tuple[Array, Array]:
        return special.ndtr((x - p[0]) / p[1]), special.ndtr((p[0] - x) / p[1])

    def keys(self, p: Parameters) -> dict[str, float]:
        return {"mean": p[0], "std": p[1]}


class LogNormal(Family):
    """Held by its median, and the median times the standard deviation of the logarithm."""

    name = "lognormal"
    positive = True

    def estimate(self, x: Array, weights: Array) -> Parameters:
        middle = float(x[len(x) // 2])
        centre, spread = moments(np.log(x / middle), weights)
        return middle * math.exp(centre), middle * math.exp(centre) * spread

    def log_density(self, x: Array, p: Parameters) -> Array:
        return Normal().log_density(np.log(x / p[0]), (0.0, p[1] / p[0])) - np.log(x)

    def tails(self, x: Array, p: Parameters) -> tuple[Array, Array]:
        return Normal().tails(np.log(np.maximum(x, 0) / p[0]), (0.0, p[1] / p[0]))

    def keys(self, p: Parameters) -> dict[str, float]:
        variance = (p[1] / p[0]) ** 2
        mean = p[0] * math.exp(variance / 2)
        return {"mean": mean, "std": mean * math.sqrt(math.expm1(variance))}


class Gumbel(Family):
    """Held by its mode and scale."""

    name = "gumbel"

    def estimate(self, x: Array, weights: Array) -> Parameters:
        return _gumbel_estimate(x, weights)

    def log_density(self, x: Array, p: Parameters) -> Array:
        z = (x - p[0]) / p[1]
        return -z - np.exp(-z) - math.log(p[1])

    def tails(self, x: Array, p: Parameters) -> tuple[Array, Array]:
        above, below = _from_hazard(np.exp((p[0] - x) / p[1]))
        return below, above

    def keys(self, p: Parameters) -> dict[str, float]:
        return {"mean": p[0] + np.euler_gamma * p[1], "std": p[1] * math.pi / math.sqrt(6)}


class Weibull(Family):
    """Held by its scale, and the scale over the shape."""

    name = "weibull"
    positive = True

    def estimate(self, x: Array, weights: Array) -> Parameters:
        # Minus the logarithm of a Weibull variable follows Gumbel's law.
        mode, spread = _gumbel_estimate(-np.log(x / x[-1]), weights)
        scale = float(x[-1]) * math.exp(-mode)
        return scale, scale * spread

    def log_density(self, x: Array, p: Parameters) -> Array:
        return Gumbel().log_density(-np.log(x / p[0]), (0.0, p[1] / p[0])) - np.log(x)

    def tails(self, x: Array, p: Parameters) -> tuple[Array, Array]:
        return _from_hazard((np.maximum(x, 0) / p[0]) ** (p[0] / p[1]))

    def keys(self, p: Parameters) -> dict[str, float]:
        return {"shape": p[0] / p[1], "scale": p[0]}


class Gamma(Family):
    """Held by its mean and standard deviation."""

    name = "gamma"
    positive = True

    def estimate(self, x: Array, weights: Array) -> Parameters:
        mean = moments(x, weights)[0]
        gap = -float(np.average(_log_less_linear(x / mean), weights=weights))
        shape = (3 - gap + math.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap)
        # For a large shape that approximation is exact to rounding, and the equation itself is not.
        if shape < 1e5:
            shape = rising_root(lambda k: gap - math.log(k) + float(special.digamma(k)), shape)
        return mean, mean / math.sqrt(shape)

    def log_density(self, x: Array, p: Parameters) -> Array:
        k = (p[0] / p[1]) ** 2
        constant = (
            k * math.log(k) - k - math.lgamma(k) if k < 1e4 else math.log(k) / 2 - _LOG_ROOT_TWO_PI - 1 / (12 * k)
        )
        return k * _log_less_linear(x / p[0]) - np.log(x) + constant

    def tails(self, x: Array, p: Parameters) -> tuple[Array, Array]:
        shape = (p[0] / p[1]) ** 2
        scaled = np.maximum(x, 0) / p[0] * shape
        return special.gammainc(shape, scaled), special.gammaincc(shape, scaled)

    def keys(self, p: Parameters) -> dict[str, float]:
        return {"shape": (p[0] / p[1]) ** 2, "scale": p[1] ** 2 / p[0]}


def _log_less_linear(ratio: Array) -> Array:
    return np.log(ratio) - (ratio - 1)


class Exponential(Family):
    name = "exponential"
    size = 1
    positive = True

    def estimate(self, x: Array, weights: Array) -> Parameters:
        return moments(x, weights)[:1]

    def log_density(self, x: Array, p: Parameters) -> Array:
        return -x / p[0] - math.log(p[0])

    def tails(self, x: Array, p: Parameters) -> tuple[Array, Array]:
        return _from_hazard(np.maximum(x, 0) / p[0])

    def keys(self, p: Parameters) -> dict[str, float]:
        return {"mean": p[0]}


class Rayleigh(Family):
    name = "rayleigh"
    size = 1
    positive = True

    def estimate(self, x: Array, weights: Array) -> Parameters:
        return (math.sqrt(np.average(x**2, weights=weights) / 2),)

    def log_density(self, x: Array, p: Parameters) -> Array:
        return np.log(x / p[0] ** 2) - 0.5 * (x / p[0]) ** 2

    def tails(self, x: Array, p: Parameters) -> tuple[Array, Array]:
        return _from_hazard(0.5 * (np.maximum(x, 0) / p[0]) ** 2)

    def keys(self, p: Parameters) -> dict[str, float]:
        return {"scale": p[0]}
