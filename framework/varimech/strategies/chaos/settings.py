"""Checks of the settings that the strategy and `fit_chaos` share."""

from __future__ import annotations

import numpy as np

from varimech.errors import InputError, shown
from varimech.numerics.chaos.polynomials import MAX_DEGREE
from varimech.numerics.chaos.terms import MAX_TERMS, term_count
from varimech.values import whole

MAX_RUNS = 20_000
_MAX_ENTRIES = 50_000_000


def checked_degree(value: int | None) -> int | None:
    if value is not None and whole("degree", value, 1) > MAX_DEGREE:
        raise InputError(f"degree is {shown(value)}; give at most {MAX_DEGREE}, or leave it out to have it chosen")
    return None if value is None else int(value)


def checked_sparse(value: bool | None) -> bool | None:
    if value is not None and not isinstance(value, bool | np.bool_):
        raise InputError(f"sparse is {shown(value)}; give true or false, or leave it out")
    return None if value is None else bool(value)


def full_terms(variables: int, degree: int) -> int:
    """The number of terms of a full expansion, if that is within the limit."""
    terms = term_count(variables, degree)
    if terms > MAX_TERMS:
        raise InputError(
            f"degree is {degree}, which with {variables} random inputs makes {terms:,} terms, and the limit is "
            f"{MAX_TERMS:,}; lower the degree, or use regression with sparse = true"
        )
    return terms


def most_runs(terms: int) -> int:
    """The most runs that a regression on this many terms takes, for the sake of memory."""
    return min(MAX_RUNS, _MAX_ENTRIES // terms)


def is_sparse(sparse: bool | None, variables: int, degree: int | None, runs: float) -> bool:
    """Left open, an expansion is full when its degree is given and there can be two runs for each term."""
    return (degree is None or runs < 2 * term_count(variables, degree)) if sparse is None else sparse
