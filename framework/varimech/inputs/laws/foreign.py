"""Laws of SciPy and chaospy as random inputs. They are recognised by their methods, so neither is imported."""

from __future__ import annotations

import math
import sys
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from varimech.errors import InputError
from varimech.inputs.base import Moments, RandomInput
from varimech.inputs.laws.costly import Costly
from varimech.inputs.laws.named import Beta, Discrete, Normal, Uniform
from varimech.numerics import gaussian
from varimech.values import Array, Interval

# Further out, where a tail holds under 1e-50, some of SciPy's root finders give up with a warning.
_REACH = 15.0
#: A discrete law is listed if this many values to either side of its median leave out no mass above `_LEFT_OUT`.
_MOST_LEVELS, _LEFT_OUT = 2**18, 1e-60
#: A longer tail, such as Zipf's, is put on the last listed value if it holds no more than this.
_LUMPED = 1e-8
#: SciPy finds a discrete law's upper quantiles from 1 − p, which is 1 beyond this normal value.
_DISCRETE_REACH = 8.0


def adopt(law: Any) -> RandomInput | None:
    """`law` as a random input, or `None` if it belongs to neither library."""
    if isinstance(law, type) and any(hasattr(law, method) for method in ("fwd", "ppf", "icdf", "from_normal")):
        raise _uncalled(law.__name__)
    if hasattr(law, "fwd") and hasattr(law, "inv"):
        return _from_chaospy(law)
    if hasattr(law, "ppf") and hasattr(law, "isf"):
        if hasattr(law, "freeze"):
            # A law made from data, such as a histogram, is whole. One of the catalogue's would be its standard form.
            if law.numargs or law is getattr(sys.modules.get("scipy.stats"), law.name, None):
                raise _uncalled(law.name)
            law = law.freeze()
        adopted: RandomInput = _Scipy(law)
    elif hasattr(law, "icdf") and hasattr(law, "iccdf"):
        adopted = _ScipyVariable(law)
    else:
        return None
    try:
        median = law.median()
    except (TypeError, ValueError, RuntimeError, NotImplementedError) as error:
        raise InputError(f"SciPy cannot find this law's median ({error}); check its parameters") from error
    if np.shape(median) != () or not np.isfinite(median):
        raise InputError("the SciPy law has invalid or array parameters; give it one valid number for each")
    if _is_discrete(law):
        return _ScipyDiscrete(adopted, law)
    if adopted.kind in ("norm", "normal"):
        return Normal(adopted.mean, adopted.std)
    if adopted.kind == "beta" and hasattr(law, "kwds"):
        # SciPy's own quantiles of this law give up as early as 6 stds out.
        shapes = dict(zip("ab", law.args, strict=False)) | law.kwds
        return Beta(float(shapes["a"]), float(shapes["b"]), *adopted.support)
    return Uniform(*adopted.support) if adopted.kind == "uniform" else adopted


def _uncalled(name: str) -> InputError:
    return InputError(f"the law {name} has no parameters yet; call it, as in {name}(...)")


def _is_discrete(law: Any) -> bool:
    kinds = {kind.__name__ for kind in type(getattr(law, "dist", law)).__mro__}
    return bool(kinds & {"rv_discrete", "DiscreteDistribution"})


def _from_chaospy(law: Any) -> RandomInput:
    if len(law) != 1 or law.stochastic_dependent:
        raise InputError(f"{law} is a joint or dependent law; give one law for each input, and a correlation")
    if type(law).__name__ == "Normal":
        return Normal(float(law.inv(0.5)), float(law.inv(gaussian.tail(-1)) - law.inv(0.5)))
    if not _holds_integers(law):
        return _Chaospy(law)
    # chaospy spreads each whole number over ± 0.5, and rounds only the samples of the plain law.
    low, high = math.ceil(law.lower[0]), math.floor(law.upper[0])
    if not law.interpret_as_integer or high - low > _MOST_LEVELS:
        raise InputError(f"chaospy treats {law} as continuous; list its values, with vm.Discrete(values, weights)")
    values = np.arange(low, high + 1.0)
    return Discrete(values, law.pdf(values))


def _holds_integers(law: Any) -> bool:
    parts = getattr(law, "_parameters", {}).values()
    return bool(getattr(law, "interpret_as_integer", False)) or any(map(_holds_integers, parts))


def _within_reach(u: Array) -> Array:
    return np.where(np.isinf(u), u, np.clip(u, -_REACH, _REACH))


@attrs.frozen(slots=False)
class _Scipy(Costly):
    """A frozen law of `scipy.stats`."""

    law: Any

    def _exact(self, u: Array) -> Array:
        return np.clip(gaussian.from_tails(_within_reach(u), self.law.ppf, self.law.isf), *self.support)

    def to_normal(self, x: Array) -> Array:
        return gaussian.from_probabilities(self.law.cdf(x), self.law.sf(x))

    @cached_property
    def support(self) -> Interval:
        low, high = self.law.support()
        return float(low), float(high)

    @cached_property
    def moments(self) -> Moments:
        mean, variance, skewness, excess = map(float, self.law.stats(moments="mvsk"))
        return Moments(mean, math.sqrt(variance), skewness, excess + 3)

    @property
    def kind(self) -> str:
        family = getattr(self.law, "dist", self.law)
        return str(type(family).__name__ if family.name == "Distribution" else family.name)


class _ScipyVariable(_Scipy):
    """A random variable of SciPy's newer kind, such as `scipy.stats.Normal()`."""

    def _exact(self, u: Array) -> Array:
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
class _ScipyDiscrete(RandomInput):
    """A discrete law of SciPy. Listing its values gives it both tails, and is quicker than its own quantiles."""

    whole: RandomInput = attrs.field(repr=False)
    law: Any
    smooth = False

    @cached_property
    def _listed(self) -> Discrete | None:
        family = getattr(self.law, "dist", self.law)
        if hasattr(family, "xk"):
            return Discrete(family.xk + (self.support[0] - family.xk.min()), family.pk)
        median, reach = float(self.law.median()), 16
        while reach <= _MOST_LEVELS:
            values = median + np.arange(-reach, reach + 1.0)
            # The masses of a law moved by a fraction are lost to rounding, and its distribution function is not.
            masses = self._masses(values) if median % 1 else self.law.pmf(values)
            if max(masses[0], masses[-1]) < _LEFT_OUT and math.isclose(masses.sum(), 1):
                return Discrete(values[masses > 0], masses[masses > 0])
            reach *= 4
        if getattr(family, "_cdf", self.from_normal).__qualname__ != "rv_discrete._cdf":
            return None
        # With no distribution function of its own, SciPy would add up billions of terms and run out of memory.
        if (beyond := 1 - masses.sum()) > _LUMPED:
            raise InputError(
                f"the {self.kind} law has too long a tail to list; cut it, as vm.Discrete(values, weights)"
            )
        masses[-1] += max(beyond, 0)
        return Discrete(values[masses > 0], masses[masses > 0])

    def _masses(self, values: Array) -> Array:
        u = self.whole.to_normal(np.append(values - 0.5, values[-1] + 0.5))
        return np.where(u[1:] < 0, np.diff(gaussian.cdf(u)), -np.diff(gaussian.cdf(-u)))

    def from_normal(self, u: Array) -> Array:
        if self._listed is not None:
            return self._listed.from_normal(u)
        quantile = self.law.ppf if hasattr(self.law, "ppf") else self.law.icdf
        return np.asarray(quantile(gaussian.cdf(np.clip(u, -_DISCRETE_REACH, _DISCRETE_REACH))), dtype=float)

    def to_normal(self, x: Array) -> Array:
        return (self._listed or self.whole).to_normal(x)

    def _quadrature(self) -> tuple[Array, Array]:
        return super()._quadrature() if self._listed is None else self._listed._quadrature()

    @cached_property
    def levels(self) -> Array | None:
        return None if self._listed is None else self._listed.levels

    @cached_property
    def support(self) -> Interval:
        return self.whole.support

    @cached_property
    def moments(self) -> Moments:
        return self.whole.moments

    @property
    def kind(self) -> str:
        return self.whole.kind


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
