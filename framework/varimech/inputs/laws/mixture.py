"""Parts from several sources in one bin: cavities of a mould, spindles, suppliers."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from functools import cached_property

import attrs
import numpy as np

from varimech.inputs.base import Moments, RandomInput
from varimech.inputs.laws.discrete import read_weights, shares
from varimech.numerics import gaussian
from varimech.numerics.interpolation import REACH, Inverse
from varimech.values import Array, Interval


@attrs.frozen(slots=False)
class Mixed(RandomInput):
    """A part from one of the laws `of`, which are all in `unit`, as often as its weight says."""

    of: tuple[RandomInput, ...]
    weights: tuple[float, ...] | None = attrs.field(converter=read_weights)
    unit: str | None

    def __attrs_post_init__(self) -> None:
        shares(self.weights, len(self.of))

    @cached_property
    def _sources(self) -> list[tuple[float, RandomInput]]:
        pairs = zip(shares(self.weights, len(self.of)).tolist(), self.of, strict=True)
        return [(share, law) for share, law in pairs if share]

    def from_normal(self, u: Array) -> Array:
        return np.clip(self._inverse(u), *self.support)

    def to_normal(self, x: Array) -> Array:
        below, above = np.zeros(np.shape(x)), np.zeros(np.shape(x))
        for share, law in self._sources:
            u = law.to_normal(x) if law.std else np.where(x == law.mean, 0.0, np.copysign(np.inf, x - law.mean))
            below += share * gaussian.cdf(u)
            above += share * gaussian.cdf(-u)
        return gaussian.from_probabilities(below, above)

    @cached_property
    def _inverse(self) -> Inverse:
        try:
            hash(self)
        except TypeError:  # A source of the user's own need not be hashable.
            return _inverted.__wrapped__(self)
        return _inverted(self)

    def _quadrature(self) -> tuple[Array, Array]:
        rules = [(share, *law._quadrature()) for share, law in self._sources]
        return np.concatenate([x for _, x, _ in rules]), np.concatenate([share * each for share, _, each in rules])

    @cached_property
    def moments(self) -> Moments:
        weights = np.array([share for share, _ in self._sources])
        means, stds, skewness, kurtosis = np.array([law.moments for _, law in self._sources]).T
        with np.errstate(all="ignore"):
            mean = float(means[0] + weights @ (means - means[0]))
            off = means - mean
            std = math.sqrt(weights @ (stds**2 + off**2))
            if std == 0:
                return Moments(mean, 0.0)
            off, stds = off / std, stds / std
            third = skewness * stds**3 + 3 * off * stds**2 + off**3
            fourth = kurtosis * stds**4 + 4 * off * skewness * stds**3 + 6 * (off * stds) ** 2 + off**4
        return Moments(mean, std, float(weights @ third), float(weights @ fourth))

    @cached_property
    def support(self) -> Interval:
        return _span([law.support for _, law in self._sources])

    @cached_property
    def field(self) -> Interval:
        return _span([law.field for _, law in self._sources])

    @cached_property
    def drawn(self) -> bool:
        return any(law.drawn for _, law in self._sources)

    @cached_property
    def _atoms(self) -> list[Array | None]:
        return [law.levels if law.std else np.array([law.mean]) for _, law in self._sources]

    @cached_property
    def levels(self) -> Array | None:
        known = [each for each in self._atoms if each is not None]
        return np.unique(np.concatenate(known)) if len(known) == len(self._atoms) else None

    @cached_property
    def smooth(self) -> bool:
        return all(law.std and law.smooth for _, law in self._sources) and not self._shows_steps()

    @cached_property
    def readings(self) -> int | None:
        return min((law.readings for _, law in self._sources if law.readings), default=None)

    @property
    def kind(self) -> str:
        return "mixture"


@functools.lru_cache(maxsize=32)
def _inverted(law: Mixed) -> Inverse:
    """Kept, since a design task reads the same mixture again for every trial design."""
    scores = np.concatenate([[-np.inf], np.arange(-REACH, REACH + 0.25, 0.5), [np.inf]])
    with np.errstate(all="ignore"):
        knots = np.concatenate([[], *(source.from_normal(scores) for _, source in law._sources if source.std)])
    atoms = np.concatenate([[], *(each for each in law._atoms if each is not None)])
    return Inverse(law.to_normal, knots, atoms, law._margin)


def _span(intervals: Sequence[Interval]) -> Interval:
    return min(low for low, _ in intervals), max(high for _, high in intervals)
