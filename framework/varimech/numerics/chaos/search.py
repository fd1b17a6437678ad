"""The terms of an expansion: all up to a degree, or an adaptive sparse basis (after Blatman and Sudret, 2011)."""

from __future__ import annotations

import math
from collections.abc import Sequence

import attrs
import numpy as np

from varimech.numerics.chaos.polynomials import MAX_DEGREE, Recurrence, tabulate
from varimech.numerics.chaos.regression import EXACT, Solution, select, solve
from varimech.numerics.chaos.terms import (
    Rows,
    Series,
    Term,
    degrees_of,
    products,
    rows_of,
    term_count,
    total_degree,
)
from varimech.values import Array

_ROUNDS = 25  # each raises the degree by one or more, so this reaches about the highest there is
_NEGLIGIBLE = 1e-10  # a share of the variance that no result shows
_TERMS_SEARCHED = 400  # the cost of a fit grows with the cube of its terms


@attrs.frozen(eq=False)
class Fit:
    """An expansion of one output, and how far it can be believed."""

    series: Series
    error: float
    """The share of the variance that the expansion is expected to miss at new points."""
    misses: Array
    """Its errors, in the output's unit, at the runs that it was checked on."""
    spread: float
    """The std that `error` is relative to."""

    @classmethod
    def constant(cls, variables: int, values: Array) -> Fit:
        return cls(Series(variables, ((),), np.sort(values)[[len(values) // 2]]), 0.0, np.zeros(len(values)), 0.0)

    @property
    def miss(self) -> float:
        """The root mean square error in the output's unit."""
        return math.sqrt(self.error) * self.spread


def is_constant(values: Array) -> bool:
    """Whether the values differ by no more than rounding, as those of 3·x/x do."""
    return bool(np.ptp(values) <= 8 * np.finfo(float).eps * np.abs(values).max())


def spread_of(values: Array) -> float:
    """The std of the values, without squares that overflow."""
    width = float(np.ptp(values))
    return width * float(((values - values[0]) / width).std()) if width else 0.0


def fit_series(
    recurrences: Sequence[Recurrence],
    z: Array,
    values: Array,
    *,
    degree: int | None = None,
    sparse: bool = True,
    depths: Rows | None = None,
    start: Sequence[Term] = (),
) -> Fit:
    """Fit finite `values` at the standardised points `z`; sparsely in any case if they cannot determine every term.

    `depths` caps each variable's own degree; `start` holds terms that served on fewer runs.
    """
    variables = len(z)
    if is_constant(values) or not variables:
        return Fit.constant(variables, values)
    centre, spread = float(values.mean()), spread_of(values)
    scaled = (values - centre) / spread
    depths = np.minimum([each.depth for each in recurrences], MAX_DEGREE if depths is None else depths)
    solution = None if sparse else _full(recurrences, z, scaled, degree, int(depths.min()))
    solution = solution or _sparse(recurrences, z, scaled, degree, depths, start)
    coefficients = solution.coefficients * spread
    coefficients[0] += centre
    return Fit(Series(variables, solution.terms, coefficients), solution.error, solution.misses * spread, spread)


def _highest_degree(variables: int, terms: int, degree: int | None) -> int:
    return max((each for each in range((degree or MAX_DEGREE) + 1) if term_count(variables, each) <= terms), default=0)


def _full(
    recurrences: Sequence[Recurrence], z: Array, values: Array, degree: int | None, depth: int
) -> Solution | None:
    variables, runs = z.shape
    top = degree or max(1, _highest_degree(variables, min(2 * runs // 3, 1500), depth))
    if top > depth or term_count(variables, top) >= runs:
        return None
    terms = total_degree(variables, top)
    sizes = [len(terms)] if degree else [term_count(variables, each) for each in range(top + 1)]
    return solve(terms, products(tabulate(recurrences, z, top), rows_of(terms)), values, sizes)


def _sparse(
    recurrences: Sequence[Recurrence], z: Array, values: Array, degree: int | None, depths: Rows, start: Sequence[Term]
) -> Solution:
    variables, runs = z.shape
    if degree and term_count(variables, degree) <= min(runs // 3, _TERMS_SEARCHED):
        # With this many runs for each term, choosing among the terms hardly flatters the leave-one-out error.
        return _Search.at(recurrences, z, values, degree, depths).choose(total_degree(variables, degree))
    first = total_degree(variables, max(1, _highest_degree(variables, min(runs // 2, 200), min(degree or 8, 8))))
    if runs < 10:
        top = max(1, _highest_degree(variables, runs + 2, min(degree or runs, runs // 2)))
        return _Search.at(recurrences, z, values, top, depths).choose(total_degree(variables, top))

    # Terms picked from thousands also fit the runs' accidents, and leave-one-out cannot see that.
    # So a fifth of the runs take no part in the search, and the error is never put below what they show.
    order = np.random.default_rng(0).permutation(runs)
    held = np.zeros(runs, dtype=bool)
    held[order[: runs // 5]] = True
    everything = _Search.at(recurrences, z, values, degree, depths)
    trial = attrs.evolve(everything, table=everything.table[:, ~held], values=values[~held]).grow([*first, *start])
    final = everything.choose([*trial.terms, *total_degree(variables, 1)])
    if final.error <= EXACT:
        return final
    unseen = values[held] - trial.coefficients @ products(everything.table[:, held], rows_of(trial.terms))
    misses = final.misses.copy()
    misses[held] = unseen
    return attrs.evolve(final, misses=misses, error=max(final.error, float(np.square(unseen).mean())))


@attrs.frozen(eq=False)
class _Search:
    """Grows a set of terms towards those that explain what it still misses, and prunes it again."""

    table: Array
    values: Array
    degree: int | None
    depths: Rows

    @classmethod
    def at(
        cls, recurrences: Sequence[Recurrence], z: Array, values: Array, degree: int | None, depths: Rows
    ) -> _Search:
        depth = min(degree or MAX_DEGREE, max(3, 600 // len(z)))
        return cls(tabulate(recurrences, z, depth), values, degree, np.minimum(depths, depth))

    def choose(self, terms: Sequence[Term]) -> Solution:
        """The best subset of `terms`."""
        variables = len(self.depths)
        pool = list(dict.fromkeys([(), *terms]))
        rows = rows_of(pool)
        degrees = degrees_of(rows, variables)
        allowed = (degrees <= self.depths[(rows - 1) % variables]).all(axis=1)
        if not allowed.all():
            pool, rows, degrees = [pool[each] for each in np.flatnonzero(allowed)], rows[allowed], degrees[allowed]
        return select(pool, degrees.sum(axis=1), products(self.table, rows), self.values)

    def grow(self, first: Sequence[Term]) -> Solution:
        """The best subset of the terms that can be reached from `first`."""
        best = current = self.choose(first)
        offered: list[Term] = []
        idle = 0
        for _ in range(_ROUNDS):
            if best.error < _NEGLIGIBLE or idle == 2 or len(best.terms) > _TERMS_SEARCHED + len(self.depths):
                break
            offered = self._neighbours(current, offered[:30])
            current = self.choose([*current.terms, *offered])
            idle = 0 if current.error < 0.85 * best.error else idle + 1
            best = current if current.error < best.error else best
        return best

    def _neighbours(self, current: Solution, runners_up: Sequence[Term]) -> list[Term]:
        """The new terms, each one factor away from a known one, that go best with the residuals."""
        variables, known = len(self.depths), set(current.terms)
        shortened = (term[:index] + term[index + 1 :] for term in current.terms for index in range(len(term)))
        # Linear terms and near misses are stems too, or a product of inputs with no effect alone is never found.
        stems = list(dict.fromkeys([*current.terms, *shortened, *total_degree(variables, 1), *runners_up]))
        stem_rows, used = rows_of(stems), rows_of(current.terms)
        reached = np.zeros(variables, dtype=np.intp)
        np.maximum.at(reached, (used - 1) % variables, degrees_of(used, variables))
        factors = np.arange(1, len(self.table))
        owner, order = (factors - 1) % variables, degrees_of(factors, variables)
        near = order <= np.minimum(np.maximum(reached + 2, 4), self.depths)[owner]
        factors, owner, order = factors[near], owner[near], order[near]

        stem_values, factor_values = products(self.table, stem_rows), self.table[factors]
        overlap = (stem_values * current.residuals) @ factor_values.T
        norms = np.square(stem_values) @ np.square(factor_values).T
        degree = degrees_of(stem_rows, variables).sum(axis=1)[:, None] + order
        scores = np.square(overlap) / np.maximum(norms, 1e-3 * len(self.values)) * 0.8**degree
        for column in stem_rows.T:
            scores[(column > 0)[:, None] & ((column[:, None] - 1) % variables == owner)] = 0
        if self.degree:
            scores[degree > self.degree] = 0

        wanted = min(max(40, len(current.terms)), 200)
        flat = scores.ravel()
        top = np.argpartition(-flat, min(4 * wanted, flat.size - 1))[: 4 * wanted] if flat.size else flat.astype(int)
        top = top[np.argsort(-flat[top], kind="stable")]
        stem, factor = np.divmod(top[flat[top] > 0], len(factors))
        found = (tuple(sorted((*stems[s], f))) for s, f in zip(stem.tolist(), factors[factor].tolist(), strict=True))
        return [term for term in dict.fromkeys(found) if term not in known][:wanted]
