"""What the rare-event methods see of a study: safety margins over standard normal space."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from varimech.errors import AnalysisError, CancelledError
from varimech.values import Array

# Beyond this distance from the origin a normal tail is smaller than the smallest float.
REACH = 37.5
# Below this, the size of a failure probability changes no decision.
NEGLIGIBLE = 1e-15
# Why a search or a descent stopped.
OUT_OF_BUDGET = "the budget ran out"


def squared_norm(u: Array) -> Array:
    """The squared length of each column."""
    result: Array = np.einsum("ij,ij->j", u, u)
    return result


def undefined_as_failed(margins: Array) -> Array:
    """An undefined margin is the worst of failures, minus infinity."""
    return np.where(np.isnan(margins), -np.inf, margins)


class Space:
    """One margin per side of a limit, as a function of points of shape (dimension, n). Below 0 is a failure."""

    def __init__(
        self,
        margins: Callable[[Array], Array],
        dimension: int,
        sides: int,
        budget: int,
        on_draw: Callable[[Any], None] | None = None,
    ) -> None:
        #: Told the laws, with their counts, that the points just evaluated were drawn from.
        self._on_draw = on_draw
        self._margins = margins
        self.dimension = dimension
        self.sides = sides
        self.budget = budget
        self.spent = 0

    @property
    def remaining(self) -> int:
        return self.budget - self.spent

    def margins(self, u: Array, drawn_from: Sequence[Any] = ()) -> Array:
        """Shape (sides, n), with no NaN."""
        self.spent += u.shape[1]
        margins = undefined_as_failed(self._margins(np.clip(u, -REACH, REACH)))
        if drawn_from and self._on_draw:
            self._on_draw(drawn_from)
        return margins

    def probe(self, u: Array) -> Array | None:
        """Margins at far points that only serve as a check; `None` if the model raises an error there."""
        try:
            return self.margins(u)
        except CancelledError:
            raise
        except AnalysisError:
            return None
