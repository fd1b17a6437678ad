"""Laws that take only listed values: a choice among sizes, or the readings of a gauge."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from varimech.errors import InputError, shown
from varimech.inputs.base import RandomInput
from varimech.numerics import gaussian
from varimech.numerics.interpolation import Cuts
from varimech.values import Array, number, positive


def listed(name: str, given: Any) -> tuple[Any, ...]:
    """`given` as a tuple of one item or more."""
    if isinstance(given, np.ndarray):
        given = given.tolist()
    if isinstance(given, str | bytes | Mapping | set) or not isinstance(given, Iterable) or not (items := tuple(given)):
        raise InputError(f"{name} is {shown(given)}; give a list of one item or more, in square brackets")
    return items


def read_weights(given: Any) -> tuple[float, ...] | None:
    return None if given is None else tuple(positive("a weight", each, zero=True) for each in listed("weights", given))


def shares(weights: tuple[float, ...] | None, count: int) -> Array:
    """The probabilities of `count` choices; equal without weights."""
    found = np.ones(count) if weights is None else np.array(weights)
    if len(found) != count:
        raise InputError(f"weights has {len(found)} entries for {count} choices; give one weight for each")
    if not found.any():
        raise InputError("every weight is 0; give at least one above 0")
    found /= found.max()
    return np.asarray(found / found.sum())


def _values(given: Any) -> tuple[float, ...]:
    return tuple(number("an entry of values", each) for each in listed("values", given))


@attrs.frozen(slots=False)
class Discrete(RandomInput):
    """One of `values`, as often as its weight says. The weights are equal by default, and need not add up to 1.

    >>> import varimech as vm
    >>> shim = vm.Discrete([0.1, 0.2, 0.3], weights=[1, 2, 1], unit="mm")
    >>> round(shim.mean, 6), shim.field
    (0.2, (0.1, 0.3))
    """

    values: tuple[float, ...] = attrs.field(converter=_values)
    weights: tuple[float, ...] | None = attrs.field(default=None, converter=read_weights)
    unit: str | None = attrs.field(default=None, kw_only=True)

    def __attrs_post_init__(self) -> None:
        shares(self.weights, len(self.values))

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        """The distinct possible values in order, and their probabilities."""
        distinct, places = np.unique(self.values, return_inverse=True)
        masses = np.bincount(places, shares(self.weights, len(self.values))).astype(float)
        return distinct[masses > 0], masses[masses > 0]

    @cached_property
    def levels(self) -> Array:
        return self._table[0]

    @cached_property
    def _scores(self) -> Array:
        """The normal values below the first level, at it, between it and the next, and so on."""
        halves = np.repeat(self._table[1] / 2, 2)
        return gaussian.from_probabilities(np.append(0, halves.cumsum()), np.append(halves[::-1].cumsum()[::-1], 0))

    @cached_property
    def _cuts(self) -> Cuts:
        return Cuts(self._scores[2:-1:2])

    def _quadrature(self) -> tuple[Array, Array]:
        return self._table

    def from_normal(self, u: Array) -> Array:
        return self.levels.take(self._cuts.below(np.ravel(u))).reshape(np.shape(u))

    def to_normal(self, x: Array) -> Array:
        """A listed value stands for a whole interval of normal values, and is given its median."""
        return np.asarray(self._scores[np.searchsorted(self.levels, x) + np.searchsorted(self.levels, x, "right")])


class Empirical(Discrete):
    """The readings `values` themselves, each as likely as any other; `weights` count repeats. It has no tails.

    >>> import varimech as vm
    >>> vm.Empirical([20.01, 20.03, 20.02, 20.03], unit="mm").support
    (20.01, 20.03)
    """

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if any(each % 1 for each in self.weights or ()):
            raise InputError(f"weights is {shown(self.weights)}; give how often each value was read, as whole numbers")

    @cached_property
    def readings(self) -> int:
        return len(self.values) if self.weights is None else round(sum(self.weights))
