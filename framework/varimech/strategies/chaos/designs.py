"""Where the model is run, and the expansions that come of it: by regression, or by quadrature."""

from __future__ import annotations

import math

import attrs
import numpy as np

from varimech.engine.evaluator import Evaluator
from varimech.engine.problem import Batch
from varimech.errors import InputError
from varimech.notices import Notice, sole
from varimech.numerics import gaussian, points
from varimech.numerics.chaos import quadrature
from varimech.numerics.chaos.regression import EXACT
from varimech.numerics.chaos.search import Fit, is_constant, spread_of
from varimech.numerics.chaos.terms import MAX_TERMS, Series, term_count
from varimech.strategies.chaos.settings import full_terms, is_sparse, most_runs
from varimech.strategies.chaos.surrogate import (
    SCORE,
    Basis,
    Surrogate,
    bases_for,
    fit_surrogate,
    free_laws,
    own_variable,
)
from varimech.strategies.sobol_indices import TRACE
from varimech.values import Array

_TARGET = 1e-5  # the share of the variance that may be missed when no further runs are made
_FIRST_RUNS, _USUAL_RUNS, _USUAL_NODES = 128, 2048, 10_000
_CHECK_RUNS = 64  # these give the error of a projection to about a fifth


@attrs.frozen(eq=False)
class Design:
    """The expansions, and the runs that were drawn from the inputs' own laws."""

    u: Array
    runs: Batch
    surrogates: dict[str, Surrogate]
    """An output that is undefined in more than a trace of the runs has none."""
    method: str
    warnings: list[Notice]


def _draw(evaluator: Evaluator, size: int, seed: int) -> Array:
    return gaussian.ppf(points.sobol(evaluator.problem.dimension, size, points.generator(seed, 0)))


def _worst_error(surrogates: dict[str, Surrogate], outputs: int) -> float:
    # Runs that all give the same may only have missed a rare event.
    if len(surrogates) < outputs or not any(each.fit.series.std for each in surrogates.values()):
        return math.inf
    return max(each.fit.error for each in surrogates.values())


def _cut_short(surrogates: dict[str, Surrogate]) -> list[Notice]:
    if all(each.fit.error < 10 * _TARGET for each in surrogates.values()):
        return []
    message = "The budget ran out while the expansion could still improve; see its intervals."
    return [Notice("budget", message, sole(surrogates))]


def by_regression(
    evaluator: Evaluator, allowed: float, degree: int | None, samples: int | None, sparse: bool | None, seed: int
) -> Design:
    """Least squares at Sobol points. Unless the settings fix their number, it doubles until the fit is good."""
    problem, laws = evaluator.problem, free_laws(evaluator.problem)
    sparse = is_sparse(sparse, len(laws), degree, min(samples or math.inf, allowed))
    terms = 1 if sparse else full_terms(len(laws), degree or 1)
    if samples is not None and not sparse and samples <= terms:
        raise InputError(
            f"samples is {samples}, too few for the {terms} terms of degree {degree or 1}; give about {3 * terms}, "
            "or set sparse = true"
        )
    least = max(terms + 1, min(len(laws) + 3, samples or 10, 10))
    evaluator.need(least)
    fixed = samples or (max(_FIRST_RUNS, 3 * terms) if degree and not sparse else None)
    wanted = min(fixed or max(_USUAL_RUNS, 8 * len(laws)), most_runs(terms))
    most = int(max(least, min(wanted, allowed)))
    size = most if fixed else min(most, max(_FIRST_RUNS, 1 << (2 * len(laws)).bit_length()))

    bases, u = bases_for(laws), _draw(evaluator, most, seed)
    runs = evaluator.sample(u[:, :size])
    surrogates: dict[str, Surrogate] = {}
    while True:
        earlier, surrogates = surrogates, {}
        for name, values in zip(problem.outputs, runs.outputs, strict=True):
            defined = np.isfinite(values)
            if defined.mean() >= 1 - TRACE:
                surrogates[name] = fit_surrogate(
                    bases,
                    u[:, :size][:, defined],
                    values[defined],
                    degree=degree,
                    sparse=sparse,
                    earlier=earlier.get(name),
                )
        if size == most or _worst_error(surrogates, len(problem.outputs)) < _TARGET:
            break
        start, size = size, most if 2.5 * size > most else 2 * size
        more = evaluator.sample(u[:, start:size])
        runs = Batch(problem, np.hstack([runs.x, more.x]), np.hstack([runs.outputs, more.outputs]))

    warnings = []
    if samples and wanted < samples:
        warnings.append(Notice("samples-capped", f"A chaos fit takes {wanted:,} runs at most here, not {samples:,}."))
    if samples and most < wanted:
        warnings.append(Notice("budget", f"The budget allows {most} of the {wanted} samples asked for."))
    elif size == most < wanted:
        warnings += _cut_short(surrogates)
    method = f"Fitted {'a sparse' if sparse else 'an'} expansion to {size:,} scrambled Sobol points."
    return Design(u[:, :size], runs, surrogates, method, warnings)


def by_quadrature(
    evaluator: Evaluator, allowed: float, degree: int | None, sparse: bool | None, seed: int
) -> Design | None:
    """Projection on a Gauss grid, checked at Sobol points; `None` if the model is undefined at any of these."""
    problem, laws = evaluator.problem, free_laws(evaluator.problem)
    count = len(laws)
    full_terms(count, degree or 1)
    nodes = quadrature.node_count(count, degree or 1, sparse)
    if nodes > quadrature.MAX_NODES:
        raise InputError(
            f"degree is {degree or 1}, which with {count} random inputs needs {nodes:,} quadrature nodes, and the "
            f"limit is {quadrature.MAX_NODES:,}; lower the degree, set sparse = true, or use regression"
        )
    evaluator.need(nodes + 8)
    u = _draw(evaluator, int(max(8, min(_CHECK_RUNS, (allowed - nodes) / (1 if degree else 4)))), seed)
    runs = evaluator.sample(u)
    if not np.isfinite(runs.outputs).all():
        return None
    # The Gauss rules of a long-tailed law reach absurdly far, and need not converge.
    own = [SCORE if each.long_tailed and each.law else each for each in map(own_variable, laws)]
    basis = Basis(tuple(SCORE if each.recurrence.depth < (degree or 1) else each for each in own))
    depth = min(each.depth for each in basis.recurrences)

    surrogates: dict[str, Surrogate] = {}
    warnings: list[Notice] = []
    for order in [degree] if degree else range(1, depth + 1):
        spent = evaluator.evaluations + quadrature.node_count(count, order, sparse)
        if surrogates and (spent > min(allowed, _USUAL_NODES) or term_count(count, order) > MAX_TERMS):
            warnings = _cut_short(surrogates) if spent > allowed else []
            break
        z, weights = quadrature.grid(basis.recurrences, order, sparse)
        at_nodes = evaluator.at(_physical(evaluator, basis, z)).outputs
        if not np.isfinite(at_nodes).all():
            if not surrogates:
                return None
            break
        for name, values, checks in zip(problem.outputs, at_nodes, runs.outputs, strict=True):
            series = quadrature.project(basis.recurrences, z, weights, values, order)
            found = _checked(basis, series, values, u, checks)
            # A grid that saw the output move outranks every one that did not.
            pair = surrogates.get(name, found), found
            surrogates[name] = min(pair, key=lambda each: each.fit.error if each.fit.spread else math.inf)
        if _worst_error(surrogates, len(problem.outputs)) < _TARGET:
            break
    method = f"Projected on a Gauss grid, and checked the expansion at {u.shape[1]} other points."
    return Design(u, runs, surrogates, method, warnings)


def _physical(evaluator: Evaluator, basis: Basis, z: Array) -> Array:
    u = np.zeros((evaluator.problem.dimension, z.shape[1]))
    u[: len(z)] = z * np.array([each.law is None for each in basis.variables])[:, None]
    x = evaluator.problem.to_physical(u)
    for row, each in enumerate(basis.variables):
        if each.law is not None:
            x[row] = each.centre + each.width * z[row]
    return x


def _checked(basis: Basis, series: Series, values: Array, u: Array, checks: Array) -> Surrogate:
    seen = np.concatenate([values, checks])
    if is_constant(seen):
        return Surrogate(basis, Fit.constant(series.variables, seen))
    misses = checks - Surrogate(basis, Fit(series, 0.0, checks, 0.0)).predict(u)
    if is_constant(checks):
        # Only far nodes met what moves the output, so the checks can vouch for none of its variance.
        return Surrogate(basis, Fit(series, 1.0, misses, series.std or spread_of(seen)))
    spread = spread_of(checks)
    return Surrogate(basis, Fit(series, max(float(np.square(misses / spread).mean()), EXACT), misses, spread))
