"""What the laws with a costly map share: a table of it."""

from __future__ import annotations

from abc import abstractmethod
from functools import cached_property

import numpy as np

from varimech.inputs.base import RandomInput
from varimech.numerics.interpolation import Tabulated
from varimech.values import Array

#: A table costs about as much as this many values. Studies of over 32 inputs go in smaller blocks, and so keep none.
_WORTH_A_TABLE = 2**13


class Costly(RandomInput):
    """A law whose map needs special functions. Many values at once come from a table of it, to nine digits or more."""

    @abstractmethod
    def _exact(self, u: Array) -> Array:
        """`from_normal`, without the table."""

    @cached_property
    def _tabulated(self) -> Tabulated:
        return Tabulated(self._exact)

    def from_normal(self, u: Array) -> Array:
        return self._tabulated(u, self._exact) if np.size(u) >= _WORTH_A_TABLE and self.smooth else self._exact(u)
