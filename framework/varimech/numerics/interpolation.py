"""Increasing maps from a standard normal value, as cubic pieces that are quick to evaluate.

Each piece passes through four points of the map and is tested at a fifth, after Derflinger, Hörmann and Leydold's
numerical inversion (2010). The error is measured in the normal value, so it is as small in a tail as in the middle.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from varimech.values import Array

Map = Callable[[Array], Array]

#: The error allowed in the normal value. A probability is then right to nine digits, even at 1e-20.
_ERROR = 1e-10
#: Beyond this normal value, a tail probability is too small for a float.
REACH = 37.0
#: Look-up cells span this normal value to either side, which all but one sample in 1e15 keeps to.
_USUAL = 8
#: Cells in a unit of the normal value: enough for `_ERROR` with every named law, and few enough to stay in cache.
_CELLS = 128
#: Where a piece meets the map: at Chebyshev's points, and last in the middle, for the test.
_NODES = np.array([0, 0.25, 0.75, 1, 0.5])
#: Halving stops here, where a piece is down to rounding, or the map is so noisy that halving cannot help.
_MOST_HALVINGS, _MOST_PIECES = 60, 50_000


class Tabulated:
    """A costly map, tabulated on an even grid. Values that the table cannot give to `_ERROR` come from the map."""

    def __init__(self, exact: Map) -> None:
        cells = 2 * _USUAL * _CELLS
        with np.errstate(all="ignore"):
            grid = exact(np.linspace(-_USUAL, _USUAL, 4 * cells + 1))
            x = grid[4 * np.arange(cells) + (4 * _NODES[:, None]).astype(int)]
            coefficients, error = _cubics(_NODES[:, None], x)
            good = error <= _ERROR * _CELLS * (x[3] - x[0]) + _rounding(x)
        # A cell of NaN, as at either end, sends its values to the map.
        self.coefficients = np.pad(np.where(good, coefficients, np.nan), ((0, 0), (1, 1)), constant_values=np.nan)

    def __call__(self, u: Array, exact: Map) -> Array:
        share = u * _CELLS
        cell = np.floor(share)
        with np.errstate(invalid="ignore"):
            share -= cell
            cell += _USUAL * _CELLS + 1
            x = _horner(self.coefficients, cell.astype(np.intp), share)
        if (missed := np.isnan(x)).any():
            x[missed] = exact(u[missed])
        return x


class Cuts:
    """Ascending normal values, with Chen and Asau's guide table to find a value's place among them without a search."""

    def __init__(self, cuts: Array) -> None:
        self.cuts = np.append(cuts, np.inf)
        # With this many cells to a cut few cells hold one; the cap keeps the table to 2 MB. A power of two is exact.
        self.cells = 2 ** int(np.clip(np.log2(8 * len(self.cuts)), 7, 14))
        starts = np.arange(-_USUAL * self.cells, _USUAL * self.cells) / self.cells
        self.guide = np.append(0, np.searchsorted(cuts, starts))

    def below(self, u: Array) -> NDArray[np.intp]:
        """How many cuts lie below each of the values in the row `u`."""
        cell = np.floor(np.clip(u * self.cells, -_USUAL * self.cells - 1, _USUAL * self.cells))
        cell += _USUAL * self.cells + 1
        with np.errstate(invalid="ignore"):
            places: NDArray[np.intp] = self.guide.take(cell.astype(np.intp), mode="clip")
        further = np.flatnonzero(u > self.cuts.take(places))
        places[further] = np.searchsorted(self.cuts, u[further])
        return places


class Inverse:
    """The inverse of `to_normal`, which may have gaps and jumps, from pieces halved until each is right.

    `knots` span the law, with some in each of its modes. `atoms` are the values that have a probability of their own;
    each is given exactly, and holds the probability within `margin` of it.
    """

    def __init__(self, to_normal: Map, knots: Array, atoms: Array | None = None, margin: float = 0.0) -> None:
        def scores(x: Array) -> Array:
            return np.clip(to_normal(x.ravel()), -REACH, REACH).reshape(x.shape)

        atoms = np.empty(0) if atoms is None else np.unique(atoms)
        knots = np.unique(np.concatenate([knots[np.isfinite(knots)], atoms - margin, atoms + margin]))
        low, high = knots[:-1], knots[1:]
        with np.errstate(all="ignore"):
            apart = np.searchsorted(atoms - margin, low, "right") == np.searchsorted(atoms + margin, low, "right")
            pieces = _halved(scores, low[apart], high[apart])
            steps = np.vstack([scores(atoms - margin), scores(atoms + margin), atoms, np.zeros((3, len(atoms)))])
        table = np.hstack([*pieces, steps])
        table = table[:, table[1] > table[0]]
        table = table[:, np.argsort(table[2], kind="stable")]
        self.starts, self.coefficients = np.maximum.accumulate(table[0]), np.ascontiguousarray(table[2:])
        self.widths = table[1] - table[0]
        self.cuts = Cuts(self.starts[1:])

    def __call__(self, u: Array) -> Array:
        row = np.ravel(u)
        places = self.cuts.below(row)
        offset = row - self.starts.take(places)
        np.clip(offset, 0, self.widths.take(places), out=offset)
        return _horner(self.coefficients, places, offset).reshape(np.shape(u))


def _halved(scores: Map, low: Array, high: Array) -> list[Array]:
    """Pieces that cover these intervals, a column each: the first and last normal value, and four coefficients."""
    pieces = []
    for halvings in range(_MOST_HALVINGS + 1):
        x = low + (high - low) * _NODES[:, None]
        x[3] = high
        u = scores(x)
        width = u[3] - u[0]
        cubic, error = _cubics(u - u[0], x)
        slope = (high - low) / width
        # The middle tests a piece only if it is also near the middle in the normal value.
        good = (error <= _ERROR * slope + _rounding(x)) & (np.abs((u[4] - u[0]) / width - 0.5) < 0.2)
        done = good | (width <= _ERROR) | (high - low <= _rounding(x))
        if halvings == _MOST_HALVINGS or len(low) > _MOST_PIECES:
            done[:] = True
        line = np.vstack([low, slope, np.zeros((2, len(low)))])
        pieces.append(np.vstack([u[0], u[3], np.where(good, cubic, line)])[:, done])
        if done.all():
            break
        low, high = np.append(low[~done], x[4, ~done]), np.append(x[4, ~done], high[~done])
    return pieces


def _cubics(t: Array, x: Array) -> tuple[Array, Array]:
    """Rising powers of the cubics through the first four rows, where `t[0]` is 0, and their error in the fifth."""
    first = np.diff(x[:4], axis=0) / np.diff(t[:4], axis=0)  # Newton's divided differences
    second = np.diff(first, axis=0) / (t[2:4] - t[:2])
    cube = (second[1] - second[0]) / t[3]
    square = second[0] - cube * (t[1] + t[2])
    linear = first[0] - t[1] * (second[0] - cube * t[2])
    error = np.abs(t[4] * (linear + t[4] * (square + t[4] * cube)) - (x[4] - x[0]))
    return np.array([x[0], linear, square, cube]), error


def _rounding(x: Array) -> Array:
    return np.asarray(4 * np.spacing(np.abs(x).max(axis=0)))


def _horner(coefficients: Array, places: NDArray[np.intp], t: Array) -> Array:
    x: Array = coefficients[3].take(places, mode="clip")
    term = np.empty_like(x)
    for row in coefficients[2::-1]:
        x *= t
        x += row.take(places, mode="clip", out=term)
    return x
