"""Any law cut to an interval, as by inspection."""

from __future__ import annotations

import math
from functools import cached_property

import attrs
import numpy as np

from varimech.errors import InputError
from varimech.inputs.base import Derived, RandomInput
from varimech.inputs.laws.costly import Costly
from varimech.numerics import gaussian
from varimech.values import Array, Interval, number

_NEAR = 4.0  # within this many stds, an end can be reached from the other tail with no loss
_FAR = 20.0  # beyond this many stds, tail probabilities are multiplied as logarithms


def _end(value: float) -> float:
    return number("an end of truncate", value, infinite=True)


@attrs.frozen(slots=False)
class Truncated(Derived, Costly):
    """`base`, given that it lies from `lower` to `upper`. Either end may be infinite.

    >>> law = vm.Truncated(vm.Normal(0, 1), lower=0)
    >>> print(f"{law.mean:.4g} {law.std:.4g}")
    0.7979 0.6028
    """

    base: RandomInput
    lower: float = attrs.field(default=-math.inf, converter=_end)
    upper: float = attrs.field(default=math.inf, converter=_end)

    def __attrs_post_init__(self) -> None:
        vars(self).update(unit=self.base.unit, description=self.base.description)
        cut = f"truncate = [{self.lower:g}, {self.upper:g}]"
        if self.lower >= self.upper:
            raise InputError(f"{cut} is empty; give the lower end first")
        if not self._cut[0] < self._cut[1]:
            low, high = self.base.field
            raise InputError(f"{cut} leaves nothing of a law that lies about {low:g} to {high:g}; move the ends")

    @cached_property
    def _cut(self) -> Array:
        """The ends as the base's standard normal values: this law is a cut normal seen through the base."""
        with np.errstate(all="ignore"):
            return self.base.to_normal(self._ends)

    @cached_property
    def _ends(self) -> Array:
        """A value that has a probability of its own, and lies at an end, is kept whole."""
        margin = 0.0 if self.base.smooth else self.base._margin
        return np.array([self.lower - margin, self.upper + margin])

    def _exact(self, u: Array) -> Array:
        # Each tail of the cut normal is a mix of that tail at the two ends: a sum of positive terms.
        cut = self._cut
        sign = 1.0 if cut[1] <= -cut[0] else -1.0  # mirrored so that the farther end is the lower one
        low, high = sorted(sign * cut)
        if -_FAR < high < _NEAR:
            first, last = gaussian.tail(-low), gaussian.tail(-high)
            z = sign * gaussian.ppf(first + (last - first) * gaussian.cdf(sign * u))
        elif high > -_FAR:
            small = gaussian.cdf(-np.abs(u))
            p, q = np.where(u < 0, small, 1 - small), np.where(u < 0, 1 - small, small)
            below, above = gaussian.cdf(cut), gaussian.cdf(-cut)
            z = gaussian.from_probabilities(below[0] * q + below[1] * p, above[0] * q + above[1] * p)
        else:
            ends = gaussian.log_cdf(sign * cut)
            z = sign * gaussian.ppf_of_log(np.logaddexp(ends[0] + gaussian.log_cdf(-u), ends[1] + gaussian.log_cdf(u)))
        return np.clip(self.base.from_normal(z), *self.support)

    def to_normal(self, x: Array) -> Array:
        low, high = self._cut
        z = np.clip(self.base.to_normal(x), low, high)
        below, above = _log_mass(low, z), _log_mass(z, high)
        smaller = np.minimum(below, above) - _log_mass(low, high)
        return np.copysign(gaussian.ppf_of_log(smaller), np.where(below < above, -1.0, 1.0))

    @cached_property
    def support(self) -> Interval:
        if self.levels is not None:
            return max(self.lower, float(self.levels[0])), min(self.upper, float(self.levels[-1]))
        return max(self.lower, self.base.support[0]), min(self.upper, self.base.support[1])

    @cached_property
    def field(self) -> Interval:
        """The cut, or where it is far wider than the scatter (or open), the central 99.73 %."""
        if self.drawn:  # The process has no say in it.
            low, high = np.clip(self.base.field, self.lower, self.upper).tolist()
            return low, high
        if all(map(math.isfinite, self.base.support)):
            return self.support
        low, high = self._at(-3.0, 3.0)
        return (self.support[0] if self._cut[0] >= -6 else low), (self.support[1] if self._cut[1] <= 6 else high)

    @cached_property
    def nominal(self) -> float:
        return self.base.nominal if self.drawn else super().nominal

    @cached_property
    def levels(self) -> Array | None:
        levels = self.base.levels
        return None if levels is None else levels[(levels >= self._ends[0]) & (levels <= self._ends[1])]

    @property
    def kind(self) -> str:
        return f"truncated {self.base.kind}"


def _log_mass(low: Array | float, high: Array | float) -> Array:
    """log P(low < Z < high), taken in the nearer tail."""
    with np.errstate(all="ignore"):
        mirrored = np.add(low, high) > 0
        outer = gaussian.log_cdf(np.where(mirrored, np.negative(high), low))
        inner = gaussian.log_cdf(np.where(mirrored, np.negative(low), high))
        return np.where(outer < inner, inner + np.log(-np.expm1(outer - inner)), -np.inf)
