"""The terms of an expansion: products of one-variable polynomials, and their sums."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Sequence
from typing import TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from varimech.values import Array

Term: TypeAlias = tuple[int, ...]
"""The rows of `polynomials.tabulate` that a term multiplies, in rising order; `()` is the constant."""

Rows: TypeAlias = NDArray[np.intp]

MAX_TERMS = 5_000


def term_count(variables: int, degree: int) -> int:
    """How many terms have a total degree of at most `degree`."""
    return math.comb(variables + degree, degree)


@functools.lru_cache(maxsize=32)
def total_degree(variables: int, degree: int) -> tuple[Term, ...]:
    """All terms up to a total degree, lowest degree first."""
    return tuple(
        tuple(sorted(1 + (picked.count(variable) - 1) * variables + variable for variable in set(picked)))
        for order in range(degree + 1)
        for picked in itertools.combinations_with_replacement(range(variables), order)
    )


def rows_of(terms: Sequence[Term]) -> Rows:
    """The terms as one array, padded with the constant's row."""
    width = max(1, *map(len, terms))
    return np.array([term + (0,) * (width - len(term)) for term in terms], dtype=np.intp)


def degrees_of(rows: Rows, variables: int) -> Rows:
    """The degree of the polynomial in each of `rows`."""
    return (rows + max(variables, 1) - 1) // max(variables, 1)


def products(table: Array, rows: Rows) -> Array:
    """The terms' values, of shape (terms, points)."""
    values = table[rows[:, 0]]
    for column in rows.T[1:]:
        values *= table[column]
    return values


@attrs.frozen(eq=False)
class Series:
    """A sum of orthonormal terms, the constant first."""

    variables: int
    terms: tuple[Term, ...]
    coefficients: Array

    @property
    def mean(self) -> float:
        return float(self.coefficients[0])

    @property
    def std(self) -> float:
        return math.hypot(*self.coefficients[1:].tolist())

    @functools.cached_property
    def rows(self) -> Rows:
        return rows_of(self.terms)

    @property
    def degree(self) -> int:
        """The highest total degree."""
        return int(degrees_of(self.rows, self.variables).sum(axis=1).max())

    @property
    def depth(self) -> int:
        """The highest degree in any one variable."""
        return int(degrees_of(self.rows.max(keepdims=True), self.variables).item())

    @property
    def slope(self) -> Array:
        """The coefficients of the terms of degree one."""
        linear = degrees_of(self.rows, self.variables).sum(axis=1) == 1
        slope = np.zeros(self.variables)
        slope[self.rows[linear, 0] - 1] = self.coefficients[linear]
        return slope

    def indices(self) -> tuple[Array, Array]:
        """Each variable's first-order and total Sobol index. The series must not be constant."""
        shares = np.square(self.coefficients[1:] / self.std)
        rows = self.rows[1:]
        term, factor = np.nonzero(rows)
        variable = (rows[term, factor] - 1) % self.variables
        alone = np.count_nonzero(rows, axis=1) == 1
        first = np.bincount(variable, (shares * alone)[term], self.variables)
        total = np.bincount(variable, shares[term], self.variables)
        return np.minimum(first, 1.0), np.minimum(total, 1.0)

    @functools.cached_property
    def _factored(self) -> tuple[Rows, Rows, Array]:
        # Terms that differ only in their first factor share a stem, so most of the sum is one matrix product.
        stems: dict[Term, int] = {}
        stem = [stems.setdefault(term[1:], len(stems)) for term in self.terms]
        leads, lead = np.unique(self.rows[:, 0], return_inverse=True)
        weights = np.zeros((len(stems), len(leads)))
        weights[stem, lead] = self.coefficients
        weights[0, 0] = 0
        return rows_of(list(stems)), leads, weights

    def evaluate(self, table: Array) -> Array:
        """The sum at the points of a table of at least this series' depth."""
        stems, leads, weights = self._factored
        values: Array = np.einsum("sp,sp->p", weights @ table[leads], products(table, stems))
        return values + self.mean
