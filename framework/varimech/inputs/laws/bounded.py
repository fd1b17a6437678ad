"""Laws between a lower and an upper bound."""

from __future__ import annotations

import math
from functools import cached_property
from typing import ClassVar

import attrs
import numpy as np

from varimech.errors import InputError
from varimech.inputs.base import Constant, Moments, RandomInput
from varimech.inputs.laws.costly import Costly
from varimech.numerics import gaussian
from varimech.values import Array, Interval, number, positive


class _Bounded(Costly):
    lower: float
    upper: float
    _positions: ClassVar[tuple[str, ...]] = ("lower", "upper")
    smooth = True

    def __attrs_post_init__(self) -> None:
        vars(self).update({name: number(name, getattr(self, name)) for name in self._positions})
        if self.lower > self.upper:
            raise InputError(f"lower = {self.lower:g} is above upper = {self.upper:g}; swap them")

    @cached_property
    def support(self) -> Interval:
        return self.lower, self.upper

    @cached_property
    def _width(self) -> float:
        return self.upper - self.lower

    def _shares(self, x: Array) -> tuple[Array, Array]:
        """The distances of `x` from both ends, as shares of the width."""
        return np.clip((x - self.lower) / self._width, 0, 1), np.clip((self.upper - x) / self._width, 0, 1)

    def with_mean(self, mean: float) -> RandomInput:
        return self._placed(mean, 1.0)

    def with_std(self, std: float) -> RandomInput:
        if self.std == 0:
            return Constant(self.mean, unit=self.unit) if std == 0 else self._opened().with_std(std)
        return self._placed(self.mean, std / self.std)

    def _opened(self) -> RandomInput:
        return attrs.evolve(self, lower=self.lower - 1, upper=self.upper + 1)  # type: ignore[misc]

    def _placed(self, mean: float, factor: float) -> RandomInput:
        moved = {name: mean + (getattr(self, name) - self.mean) * factor for name in self._positions}
        return attrs.evolve(self, **moved)  # type: ignore[misc]


@attrs.frozen(slots=False)
class Uniform(_Bounded):
    """Every value from `lower` to `upper` is as likely as any other.

    >>> law = vm.Uniform(0, 12)
    >>> print(f"{law.mean:.4g} {law.std:.4g}")
    6 3.464
    """

    lower: float
    upper: float
    unit: str | None = attrs.field(default=None, kw_only=True)

    def _exact(self, u: Array) -> Array:
        inward = self._width * gaussian.cdf(-np.abs(u))
        return np.where(u < 0, self.lower + inward, self.upper - inward)

    def to_normal(self, x: Array) -> Array:
        return gaussian.from_probabilities(*self._shares(x))

    @cached_property
    def moments(self) -> Moments:
        return Moments((self.lower + self.upper) / 2, self._width / math.sqrt(12), 0.0, 1.8)


@attrs.frozen(slots=False)
class Triangular(_Bounded):
    """A density that rises in a line from `lower` to `mode` and falls to `upper`.

    >>> law = vm.Triangular(0, 3, 6)
    >>> print(f"{law.mean:.4g} {law.std:.4g}")
    3 1.225
    """

    lower: float
    mode: float
    upper: float
    unit: str | None = attrs.field(default=None, kw_only=True)
    _positions: ClassVar[tuple[str, ...]] = ("lower", "mode", "upper")

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if not self.lower <= self.mode <= self.upper:
            raise InputError(f"mode is {self.mode:g}; give a value from {self.lower:g} to {self.upper:g}")

    @cached_property
    def _peak(self) -> float:
        return (self.mode - self.lower) / self._width if self._width else 0.5

    def _exact(self, u: Array) -> Array:
        p = gaussian.cdf(-np.abs(u))
        peak = np.where(u < 0, self._peak, 1 - self._peak)
        # Past the peak, 1 − √((1 − p)(1 − peak)) is written so that it does not cancel.
        past = (p + peak - p * peak) / (1 + np.sqrt((1 - p) * (1 - peak)))
        inward = self._width * np.where(p <= peak, np.sqrt(p * peak), past)
        return np.where(u < 0, self.lower + inward, self.upper - inward)

    def to_normal(self, x: Array) -> Array:
        def mass(share: Array, peak: float) -> Array:
            with np.errstate(all="ignore"):
                return np.where(share < peak, share**2 / peak, (share * (2 - share) - peak) / max(1 - peak, 1e-300))

        below, above = self._shares(x)
        return gaussian.from_probabilities(
            np.where(above == 0, 1.0, mass(below, self._peak)), np.where(below == 0, 1.0, mass(above, 1 - self._peak))
        )

    @cached_property
    def moments(self) -> Moments:
        c = self._peak
        spread = 1 - c + c * c
        skewness = math.sqrt(2) * (1 - 2 * c) * (1 + c) * (2 - c) / (5 * spread**1.5)
        return Moments(self.lower + self._width * (1 + c) / 3, self._width * math.sqrt(spread / 18), skewness, 2.4)


@attrs.frozen(slots=False)
class Beta(_Bounded):
    """The beta law with shapes `a` and `b`, stretched from `lower` to `upper`.

    >>> law = vm.Beta(2, 2, lower=10, upper=20)
    >>> print(f"{law.mean:.4g} {law.std:.4g}")
    15 2.236
    """

    a: float
    b: float
    lower: float = 0.0
    upper: float = 1.0
    unit: str | None = attrs.field(default=None, kw_only=True)

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        vars(self).update(a=positive("a", self.a), b=positive("b", self.b))

    def _exact(self, u: Array) -> Array:
        return gaussian.from_tails(
            u,
            lambda p: self.lower + self._width * _beta_quantile(self.a, self.b, p),
            lambda p: self.upper - self._width * _beta_quantile(self.b, self.a, p),
        )

    def to_normal(self, x: Array) -> Array:
        from scipy.special import betainc

        below, above = self._shares(x)
        return gaussian.from_probabilities(betainc(self.a, self.b, below), betainc(self.b, self.a, above))

    @cached_property
    def moments(self) -> Moments:
        a, b, n = self.a, self.b, self.a + self.b
        return Moments(
            self.lower + self._width * a / n,
            self._width * math.sqrt(a * b / (n + 1)) / n,
            2 * (b - a) * math.sqrt((n + 1) / (a * b)) / (n + 2),
            3 + 6 * ((a - b) ** 2 * (n + 1) - a * b * (n + 2)) / (a * b * (n + 2) * (n + 3)),
        )


def _beta_quantile(a: float, b: float, p: Array) -> Array:
    """SciPy's inverse gives NaN far in the tail, where the law is the power xᵃ / (a·B(a, b))."""
    from scipy.special import betaincinv, betaln

    found: Array = betaincinv(a, b, p)
    if (lost := np.isnan(found) & (p > 0)).any():
        found[lost] = np.exp((np.log(p[lost]) + math.log(a) + betaln(a, b)) / a)
    return found
