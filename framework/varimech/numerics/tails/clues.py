"""What the search knows of a failure region beside its points. Among many inputs, points alone are mostly noise."""

from __future__ import annotations

import attrs
import numpy as np

from varimech.numerics.tails.space import squared_norm
from varimech.values import Array


@attrs.frozen(eq=False)
class Clues:
    """`centres` are points near which clusters are expected; the columns of `basis` span the directions that matter."""

    centres: list[Array]
    basis: Array

    @classmethod
    def of(cls, size: int, centres: list[Array], directions: list[Array]) -> Clues:
        """From unit vectors along which the margin was seen to fall. A basis of most directions would say nothing."""
        basis = np.empty((size, 0))
        if directions and size >= 6:
            vectors, values, _ = np.linalg.svd(np.column_stack(directions), full_matrices=False)
            if (values > 0.3).sum() <= size / 2:
                basis = vectors[:, values > 0.3]
        return cls(centres, basis)


def unexplained(u: Array, centres: list[Array]) -> Array:
    """The failing points that do not lie towards any of the centres, about as far out or further."""
    for centre in centres:
        u = u[:, centre @ u < 0.75 * float(centre @ centre)]
    return u


def heading(u: Array) -> Array:
    """The middle of those of the points that lie one way, starting from the nearest point.

    Points drawn at several times the spread scatter in every direction but the one that makes them fail, so the mean
    of enough of them points at their region although no single one does.
    """
    lengths = np.sqrt(squared_norm(u))
    centre: Array = u[:, int(lengths.argmin())]
    for _ in range(6):
        along = centre @ u
        # Halfway to where the bulk of the points that lie this way are; the first point lies far beyond, by its noise.
        ahead = np.sort(along[along > 0])
        if not ahead.size:
            break
        inside = along > 0.5 * ahead[len(ahead) * 2 // 3]
        centre = u[:, inside] @ lengths[inside] ** -2 / (lengths[inside] ** -2).sum()
    return centre
