"""Whole Fourier series across a pad's width, each from the same few of its terms.

The n-th term is a known factor times f(n), where f is a mixture of the functions λ² / (n² + λ²), as the response of
any Sturm-Liouville problem is. For each of those the series has a closed form. So f is interpolated by them at a few
orders n, with λ at the same places (rational interpolation, after Zolotarev), and the closed forms are added up.

Adding term after term would take thousands of terms for a wide pad or a short land. This takes the same work for every
shape, and is smooth in the dimensions.
"""

from __future__ import annotations

from functools import reduce
from operator import add

import numpy as np

import varimech as vm
from varimech_plugins.step_bearing.newton import newton

#: The first orders weigh most, and are taken as they are. The rest rise geometrically to those that matter to a land
#: a thousandth of the width, and the last stands for infinity.
ORDERS = np.c_[np.r_[1:7, np.geomspace(7.5, 100, 8), np.geomspace(170, 2e5, 13), 1e6, 1e8]]
#: The last λ is so far out that its function is the constant 1.
_POLES = np.r_[ORDERS[:-1], [[1e15]]]

_RATE = np.pi * _POLES
_FAR_EDGE = np.exp(-_RATE)
#: From the values of f to the shares of the mixture.
_SHARES = np.linalg.inv(_POLES.T**2 / (ORDERS**2 + _POLES.T**2))

#: Weights for Σ 8 f(n) / (πn)² over the odd orders, which is a mean across the width, and over the even ones.
ODD = _SHARES.T @ (1 - 2 * np.tanh(_RATE / 2) / _RATE)
EVEN = _SHARES.T @ (1 / 3 - 2 / (_RATE * np.tanh(_RATE / 2)) + 4 / _RATE**2)
#: Weights for Σ 4 f(n) sin(πn/2) / (πn), the value at mid-width.
MIDDLE = _SHARES.T @ (1 - 2 * np.sqrt(_FAR_EDGE) / (1 + _FAR_EDGE))

#: The longest step towards a crest, in the logarithm of the distance from the edge, so as not to leap over it.
_STRIDE = 0.7
#: A crest is flat, so a place known to this share gives the height to rounding.
_CREST_TOLERANCE = 1e-4
#: exp(−x) counts for nothing from here on, even times the greatest λ², and further out it is slow to underflow.
_VANISHED = 200


def decay(rate: vm.Array, distance: vm.Array) -> vm.Array:
    return np.exp(np.maximum(rate * -distance, -_VANISHED))


def total(terms: vm.Array) -> vm.Array:
    """The sum over the orders, which run along the first axis."""
    summed: vm.Array = np.sum(terms, axis=0)
    return summed


def crest(terms: vm.Array, ratio: vm.Array, guess: vm.Array) -> vm.Array:
    """The greatest value over t of Σ 2 (1 − (−1)ⁿ `ratio`) f(n) sin(πnt) / (πn), with `ratio` up to 1."""
    shares = reduce(add, (column[:, None] * term for column, term in zip(_SHARES.T, terms, strict=True)))
    straight = total(shares)
    near = shares * ((1 - ratio * _FAR_EDGE) / (1 - _FAR_EDGE**2))
    far = shares * ((ratio - _FAR_EDGE) / (1 - _FAR_EDGE**2))

    def edges(place: vm.Array) -> tuple[vm.Array, vm.Array]:
        return near * decay(_RATE, place), far * decay(_RATE, 1 - place)

    def step(logarithm: vm.Array) -> vm.Array:
        place = np.exp(logarithm)
        first, second = edges(place)
        slope = total(_RATE * (first - second)) - straight * (1 - ratio)
        bend = place * total(_RATE**2 * (first + second))
        change: vm.Array = slope / np.maximum(bend, np.abs(slope) / _STRIDE + np.finfo(float).tiny)
        return change

    place = np.exp(newton(step, np.log(guess), _CREST_TOLERANCE))
    first, second = edges(place)
    return straight * (1 - (1 - ratio) * place) - total(first + second)
