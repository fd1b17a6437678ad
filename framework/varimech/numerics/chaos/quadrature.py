"""Spectral projection on a full or sparse Gauss grid (after Smolyak, 1963)."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence

import numpy as np

from varimech.numerics.chaos.chaospy_adapter import sparse_grid
from varimech.numerics.chaos.polynomials import Recurrence, tabulate
from varimech.numerics.chaos.terms import Series, products, rows_of, total_degree
from varimech.values import Array

MAX_NODES = 200_000
_BLOCK = 1024


def node_count(variables: int, degree: int, sparse: bool | None) -> int:
    """At most how many nodes `grid` gives."""
    full, smolyak = (degree + 1) ** variables, math.comb(2 * variables + degree, degree)
    return int(min(full, smolyak) if sparse is None else smolyak if sparse and variables > 1 else full)


def grid(recurrences: Sequence[Recurrence], degree: int, sparse: bool | None) -> tuple[Array, Array]:
    """Standardised nodes and weights that integrate the product of any two terms up to `degree` exactly."""
    if node_count(len(recurrences), degree, sparse) != (degree + 1) ** len(recurrences):
        return sparse_grid(recurrences, degree)
    nodes, weights = zip(*(each.gauss(degree + 1) for each in recurrences), strict=True)
    mesh = np.array([each.ravel() for each in np.meshgrid(*nodes, indexing="ij")])
    return mesh, functools.reduce(np.multiply.outer, weights).ravel()


def project(recurrences: Sequence[Recurrence], nodes: Array, weights: Array, values: Array, degree: int) -> Series:
    """The expansion up to `degree` of the `values` at a grid's nodes."""
    terms = total_degree(len(nodes), degree)
    rows, centre = rows_of(terms), float(np.median(values))
    weighted = weights * (values - centre)
    coefficients = np.zeros(len(terms))
    for start in range(0, len(values), _BLOCK):
        block = slice(start, start + _BLOCK)
        coefficients += products(tabulate(recurrences, nodes[:, block], degree), rows) @ weighted[block]
    coefficients[0] += centre
    return Series(len(nodes), terms, coefficients)
