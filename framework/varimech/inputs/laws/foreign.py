"""Laws of SciPy and chaospy as random inputs. They are recognised by their methods, so neither is imported."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from varimech.errors import InputError
from varimech.inputs.base import Moments, RandomInput
from varimech.inputs.laws.named import Beta, Normal, Uniform
from varimech.numerics import gaussian
from varimech.values import Array, Interval

# Further out, where a tail holds under 1e-50, some of SciPy's root finders give up with a warning.
_REACH = 15.0


def adopt(law: Any) -> RandomInput | None:
    """`law` as a random input, or `None` if it belongs to neither library."""
    if hasattr(law, "fwd") and hasattr(law, "inv"):
        if len(law) != 1 or law.stochastic_dependent:
            raise InputError(f"{law} is a joint or dependent law; give one law for each input, and a correlation")
        if type(law).__name__ == "Normal":
            return Normal(float(law.inv(0.5)), float(law.inv(gaussian.tail(-1)) - law.inv(0.5)))
        return _Chaospy(law)
    if hasattr(law, "ppf") and hasattr(law, "isf"):
        if callable(law) and getattr(law, "numargs", False):
            raise InputError(f"the SciPy law {law.name} has no parameters yet; call it, as in {law.name}(...)")
        adopted: RandomInput = _Scipy(law)
    elif hasattr(law, "icdf") and hasattr(law, "iccdf"):
        adopted = _ScipyVariable(law)
    else:
        return None
    if np.shape(law.median()) != () or not np.isfinite(law.median()):
        raise InputError("the SciPy law has invalid or array parameters; give it one valid number for each")
    if adopted.kind in ("norm", "normal"):
        return Normal(adopted.mean, adopted.std)
    if adopted.kind == "beta" and hasattr(law, "kwds"):
        # SciPy's own quantiles of this law give up as early as 6 stds out.
        shapes = dict(zip("ab", law.args, strict=False)) | law.kwds
        return Beta(float(shapes["a"]), float(shapes["b"]), *adopted.support)
    return Uniform(*adopted.support) if adopted.kind == "uniform" else adopted


def _within_reach(u: Array) -> Array:
    return np.where(np.isinf(u), u, np.clip(u, -_REACH, _REACH))


@attrs.frozen(slots=False)
class _Scipy(RandomInput):
    """A frozen law of `scipy.stats`."""

    law: Any

    def from_normal(self, u: Array) -> Array:
        return np.clip(gaussian.from_tails(_within_reach(u), self.law.ppf, self.law.isf), *self.support)

    def to_normal(self, x: Array) -> Array:
        return gaussian.from_probabilities(self.law.cdf(x), self.law.sf(x))

    @cached_property
    def support(self) -> Interval:
        low, high = self.law.support()
        return float(low), float(high)

    @cached_property
    def moments(self) -> Moments:
        mean, variance, skewness, excess = map(float, self.law.stats("mvsk"))
        return Moments(mean, math.sqrt(variance), skewness, excess + 3)

    @property
    def kind(self) -> str:
        return str(getattr(self.law, "dist", self.law).name)


class _ScipyVariable(_Scipy):
    """A random variable of SciPy's newer kind, such as `scipy.stats.Normal()`."""

    def from_normal(self, u: Array) -> Array:
        return gaussian.from_tails(_within_reach(u), self.law.icdf, self.law.iccdf)

    def to_normal(self, x: Array) -> Array:
        return gaussian.from_probabilities(self.law.cdf(x), self.law.ccdf(x))

    @cached_property
    def moments(self) -> Moments:
        law = self.law
        return Moments(*map(float, (law.mean(), law.standard_deviation(), law.skewness(), law.kurtosis())))

    @property
    def kind(self) -> str:
        return type(self.law).__name__.lower()


@attrs.frozen(slots=False)
class _Chaospy(RandomInput):
    """A chaospy law. It has no complement functions, so its tails end near 8 stds."""

    law: Any

    def from_normal(self, u: Array) -> Array:
        p = np.clip(gaussian.cdf(u), 1e-15, 1 - 1e-15)
        return np.asarray(self.law.inv(p.ravel()), dtype=float).reshape(p.shape)

    def to_normal(self, x: Array) -> Array:
        return gaussian.ppf(np.asarray(self.law.fwd(np.ravel(x)), dtype=float).reshape(np.shape(x)))

    @cached_property
    def field(self) -> Interval:
        # chaospy gives every law finite bounds; a law is really bounded if its far tail has stopped moving.
        near, far = self._at(-5.0, 5.0), self._at(-7.0, 7.0)
        bounded = (far[1] - far[0]) - (near[1] - near[0]) < 0.05 * (far[1] - far[0])
        return (float(self.law.lower[0]), float(self.law.upper[0])) if bounded else self._at(-3.0, 3.0)

    @property
    def kind(self) -> str:
        return type(self.law).__name__.lower()
