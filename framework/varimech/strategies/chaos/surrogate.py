"""An output as a polynomial of standardised inputs, fitted to runs at points of standard normal space."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence

import attrs
import numpy as np

from varimech.engine.problem import Problem
from varimech.engine.sampling.evidence import Evidence
from varimech.inputs.base import RandomInput
from varimech.numerics.chaos.polynomials import HERMITE, LEGENDRE, Recurrence, stieltjes, tabulate
from varimech.numerics.chaos.search import Fit, fit_series
from varimech.values import Array

POOR = 0.01
"""An expansion that misses more than this share of the variance is not to be relied on."""

_SURPRISE = 30  # times its own error; a smooth response shows up to ten times more in the tails than at the runs
_GRID = np.linspace(-12, 12, 1201)
_BLOCK = 4096
_FAR_SCORE, _FAR_SHARE = 7.5, 1e-4  # a law with more of its variance beyond this normal score has no useful polynomials
_BOUNDED = 6  # in stds; a law that ends within this has no tail for a polynomial to run away in
_LONG_TAIL = 2.01  # a skewness beyond the exponential law's


@attrs.frozen(eq=False)
class Variable:
    """What the polynomials of one input take: `(x − centre) / width`, or with no `law` the input's normal score."""

    law: RandomInput | None = None
    centre: float = 0.0
    width: float = 1.0
    bounded: bool = False
    long_tailed: bool = False
    """More skewed than the exponential law, or with no `law`, so long-tailed that it has no polynomials of its own."""
    measure: tuple[Array, Array] | None = None
    """The standardised law as nodes and weights, unless it is normal or uniform."""

    @functools.cached_property
    def recurrence(self) -> Recurrence:
        if self.measure is not None:
            return stieltjes(*self.measure)
        return HERMITE if self.law is None else LEGENDRE


SCORE = Variable()


def own_variable(law: RandomInput | None) -> Variable:
    """The input itself, standardised, with the polynomials of its own law; its normal score if there are none."""
    if law is None or law.kind == "normal":
        return SCORE
    if law.kind == "uniform":
        return Variable(law, law.mean, law.std, bounded=True)
    if not law.smooth and math.isfinite(law.std):
        # Its normal score would put the steps into the function that is fitted.
        x, weights = law._quadrature()
        return Variable(law, law.mean, law.std, bounded=True, measure=((x - law.mean) / law.std, weights))
    # The trapezoid rule under a normal weight is exact to rounding for a smooth map, whatever the law.
    with np.errstate(all="ignore"):
        grid = _GRID[np.abs(_GRID) < _FAR_SCORE] if all(map(math.isfinite, law.support)) else _GRID
        x = law.from_normal(grid)
        grid, x = grid[np.isfinite(x)], x[np.isfinite(x)]
        weights = np.exp(-0.5 * grid**2)
        weights /= weights.sum()
        centre = float(weights @ x)
        squares = weights * np.square(x - centre)
    width = math.sqrt(squares.sum())
    if not squares[np.abs(grid) > _FAR_SCORE].sum() < _FAR_SHARE * width**2:
        return Variable(long_tailed=True)
    z = (x - centre) / width
    bounded, skewness = bool(np.abs(z).max() < _BOUNDED), float((weights * z * z) @ z)
    return Variable(law, centre, width, bounded, not bounded and abs(skewness) > _LONG_TAIL, (z, weights))


@attrs.frozen(eq=False)
class Basis:
    """One variable for each coordinate of standard normal space."""

    variables: tuple[Variable, ...]

    @property
    def recurrences(self) -> list[Recurrence]:
        return [each.recurrence for each in self.variables]

    def standardise(self, u: Array) -> Array:
        """The variables at the points `u`; further rows, such as those of random limits, are left out."""
        z = u[: len(self.variables)].copy()
        for row, each in zip(z, self.variables, strict=True):
            if each.law is not None:
                row[:] = (each.law.from_normal(row) - each.centre) / each.width
        return z


def free_laws(problem: Problem) -> list[RandomInput | None]:
    """The law of each coordinate that the outputs depend on, or `None` where the copula mixes it with others."""
    count = len(problem.inputs)
    mixed = set(problem.copula.rows) if problem.copula is not None else set()
    if min(mixed, default=count) < count <= max(mixed, default=-1):
        count = problem.dimension
    return [None if row in mixed else law for row, law in enumerate(problem.laws[:count])]


def bases_for(laws: Sequence[RandomInput | None]) -> list[Basis]:
    """The bases worth trying, the likelier first, for the coordinates that `free_laws` describes.

    Sums and products of inputs are short in the inputs' own polynomials. Under a long tail those converge slowly or,
    for the lognormal, not at all, so the other basis takes the normal scores of the unbounded inputs.
    """
    own = tuple(map(own_variable, laws))
    scores = tuple(each if each.bounded or each.law is None else SCORE for each in own)
    if scores == own:
        return [Basis(own)]
    return [Basis(scores), Basis(own)] if any(each.long_tailed for each in own) else [Basis(own), Basis(scores)]


@attrs.frozen(eq=False)
class Surrogate:
    """A fitted expansion of one output."""

    basis: Basis
    fit: Fit

    def predict(self, u: Array) -> Array:
        """The expansion at the points `u`, of shape (coordinates, n)."""
        series, recurrences = self.fit.series, self.basis.recurrences
        blocks = (self.basis.standardise(u[:, start : start + _BLOCK]) for start in range(0, u.shape[1], _BLOCK))
        return np.concatenate([series.evaluate(tabulate(recurrences, z, series.depth)) for z in blocks])


def fit_surrogate(
    bases: Sequence[Basis],
    u: Array,
    values: Array,
    *,
    degree: int | None = None,
    sparse: bool = True,
    earlier: Surrogate | None = None,
) -> Surrogate:
    """The best expansion of finite `values` at the points `u`.

    `.fit.error` is the share of the variance it misses. Unless `.fit.series.std` is 0, `.fit.series.indices()` are
    the first-order and total Sobol indices of the coordinates. A sparse fit to 2,000 runs takes about a second.
    """
    found = []
    for basis in bases:
        start = earlier.fit.series.terms if earlier is not None else ()
        z = basis.standardise(u)
        fit = fit_series(basis.recurrences, z, values, degree=degree, sparse=sparse, start=start)
        found.append(Surrogate(basis, fit))
        if fit.error < (1e-3 if degree else 1e-8):
            break
    return min(found, key=lambda each: each.fit.error)


def unseen_branch(std: float, points: int) -> float:
    """The least half-width of a fitted moment. A fit that is exact at every point may miss the next by a std."""
    return std / points


def held_against(evidence: Evidence, name: str, surrogate: Surrogate, own: int) -> tuple[Surrogate, bool]:
    """The fit with the error that all the evaluated points show, and whether they contradict it.

    It was fitted to the first `own` of them.
    """
    fit = surrogate.fit
    square, in_tails = evidence.misfit(name, surrogate.predict, own)
    if not fit.spread:
        return surrogate, math.sqrt(square) > 1e-12 * abs(fit.series.mean)
    error = (math.sqrt(square) / fit.spread) ** 2
    if error <= fit.error and in_tails <= np.abs(fit.misses).max():
        return surrogate, False
    held = attrs.evolve(fit, error=max(fit.error, min(error, 1.0)), misses=np.append(fit.misses, in_tails))
    return Surrogate(surrogate.basis, held), error > max(_SURPRISE * fit.error, POOR / 10)
