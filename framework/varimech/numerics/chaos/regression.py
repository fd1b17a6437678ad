"""Orthogonal least squares (after Chen, Billings and Luo, 1989), stopped by the leave-one-out error."""

from __future__ import annotations

import math
from collections.abc import Sequence

import attrs
import numpy as np

from varimech.numerics.chaos.terms import Rows, Term
from varimech.values import Array

EXACT = 1e-24
"""Relative errors below this are rounding, and no further term can improve on them."""

_MAGNIFIED = 0.15  # an empirical weight; see `_corrections`


@attrs.frozen(eq=False)
class Solution:
    """A fit to values of unit variance."""

    terms: tuple[Term, ...]
    coefficients: Array
    residuals: Array
    misses: Array
    """By how much the fit misses each run when it is made without that run."""
    error: float
    """The mean square of `misses`, corrected for few runs and for terms that the runs pin down badly."""


def _invert_lower(lower: Array) -> Array:
    size = len(lower)
    if size <= 48:
        return np.tril(np.linalg.inv(lower)).astype(np.float64, copy=False)
    half = size // 2
    inverse = np.zeros_like(lower)
    inverse[:half, :half] = head = _invert_lower(lower[:half, :half])
    inverse[half:, half:] = tail = _invert_lower(lower[half:, half:])
    inverse[half:, :half] = -tail @ (lower[half:, :half] @ head)
    return inverse


def _orthonormalise(design: Array, gram: Array) -> tuple[Array, Array]:
    """Lower triangular `inverse` and orthonormal `inverse @ design`, up to the first dependent row."""
    norms = np.sqrt(np.diag(gram))
    try:
        inverse = _invert_lower(np.asarray(np.linalg.cholesky(gram), float))
        # The normal equations square the condition number; this much leaves eight digits before refinement.
        if np.square(inverse * norms).sum() < 1e8:
            return inverse, inverse @ design
    except np.linalg.LinAlgError:
        pass
    orthogonal, upper = np.linalg.qr(design.T)
    sound = np.abs(np.diag(upper)) > 1e-11 * norms[: len(upper)]
    rank = len(upper) if sound.all() else int(sound.argmin())
    return _invert_lower(upper[:rank, :rank].T), orthogonal.T[:rank]


def _corrections(inverse: Array, runs: int) -> Array:
    """For each number of terms, by how much the error over the inputs' whole law may exceed that at the runs."""
    variances = np.einsum("ij,ij->i", inverse, inverse)
    free = np.maximum(runs - np.arange(1, len(inverse) + 1), 1) / runs
    # The usual correction (Chapelle, Vapnik and Bengio, 2002) takes the misfit for noise, which averages out. It is
    # not noise, and a term that lives mostly beyond the runs, as those of high degree do under a tail, magnifies it.
    unseen = np.maximum(runs * variances * free**2 - 3, 0)
    return np.asarray((1 + np.cumsum(variances + _MAGNIFIED * unseen)) / free)


def solve(
    terms: Sequence[Term], design: Array, values: Array, sizes: Sequence[int], gram: Array | None = None
) -> Solution | None:
    """The best of the fits to the first `size` terms, or `None` if the runs determine none of them.

    `design` has shape (terms, runs).
    """
    runs = len(values)
    inverse, basis = _orthonormalise(design, design @ design.T if gram is None else gram)
    counts = np.array([size for size in sizes if size <= min(len(basis), runs - 1)], dtype=np.intp)
    if not len(counts):
        return None
    along = basis @ values
    along += basis @ (values - along @ basis)
    correction = _corrections(inverse, runs)[counts - 1]

    # A miss is at least its residual, so most sizes are ruled out by a bound that costs nothing.
    left = values - along @ basis
    squares = left @ left + np.append(np.cumsum(np.square(along)[::-1])[::-1], 0.0)[counts]
    bounds = np.maximum(squares / runs * correction, EXACT)
    best: tuple[float, int, Array, Array] | None = None
    guess = int(np.argmin(np.maximum(bounds * np.square(runs / (runs - counts)), EXACT)))
    for index in (guess, None):
        chosen = counts[[index]] if index is not None else counts[bounds <= (best[0] if best else math.inf)]
        if index is None and len(chosen) < 2:
            break
        start, stop = chosen[0], chosen[-1]
        fitted = np.vstack([along[:start] @ basis[:start], along[start:stop, None] * basis[start:stop]])
        leverage = np.vstack([np.einsum("ij,ij->j", basis[:start], basis[:start]), np.square(basis[start:stop])])
        residuals = values - np.cumsum(fitted, axis=0)[chosen - start]
        # A run with a leverage of one is fitted by a term of its own, and nothing else vouches for it.
        free = 1 - np.cumsum(leverage, axis=0)[chosen - start]
        misses = np.divide(residuals, free, out=np.ones_like(free), where=free > 1e-9)
        errors = np.einsum("ij,ij->i", misses, misses) / runs * correction[np.searchsorted(counts, chosen)]
        pick = int(np.argmin(np.maximum(errors, EXACT)))
        best = max(float(errors[pick]), EXACT), int(chosen[pick]), residuals[pick], misses[pick]
    assert best is not None
    error, size, residual, miss = best
    coefficients = along[:size] @ inverse[:size, :size]
    coefficients += (basis[:size] @ (values - coefficients @ design[:size])) @ inverse[:size, :size]
    return Solution(tuple(terms[:size]), coefficients, residual, miss, error)


def _greedy_order(gram: Array, overlap: Array, preference: Array, most: int) -> list[int]:
    """The constant, then each time the term that removes most of what is left (a pivoted Cholesky factorisation)."""
    left, overlap = np.diag(gram).copy(), overlap.copy()
    least = 1e-9 * left
    factor = np.empty((most, len(gram)))
    order, pick = [], 0
    for step in range(most):
        order.append(pick)
        pivot = math.sqrt(left[pick])
        factor[step] = row = (gram[pick] - factor[:step, pick] @ factor[:step]) / pivot
        overlap -= overlap[pick] / pivot * row
        left -= row * row
        left[left <= least] = math.inf
        gains = overlap * overlap * preference / left
        pick = int(gains.argmax())
        if not gains[pick] > 0:
            break
    return order


def select(terms: Sequence[Term], degrees: Rows, design: Array, values: Array) -> Solution:
    """The best fit to a subset of `terms`, of which the first is the constant."""
    gram = design @ design.T
    most = max(1, min(len(terms), len(values) - max(2, len(values) // 20)))
    # Of two terms that explain as much, as aliases in a factorial plan do, the simpler one is the likelier.
    order = _greedy_order(gram, design @ values, np.asarray(0.9**degrees, float), most)
    solution = solve(
        [terms[each] for each in order], design[order], values, range(1, len(order) + 1), gram[order][:, order]
    )
    assert solution is not None
    return solution
