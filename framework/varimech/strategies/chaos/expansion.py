"""An expansion fitted to runs that already exist, as a model."""

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from varimech.engine.result import OutputResult
from varimech.errors import InputError, located, shown, unknown
from varimech.inputs.base import RandomInput
from varimech.inputs.spec import as_input
from varimech.models.base import Model, Output, Parameter
from varimech.models.derivatives.jet import Jet
from varimech.notices import FIGURES, Notice
from varimech.numerics.chaos.polynomials import tabulate
from varimech.numerics.chaos.search import fit_series
from varimech.strategies.chaos.settings import checked_degree, checked_sparse, full_terms, is_sparse, most_runs
from varimech.strategies.chaos.summary import doubts, summary
from varimech.strategies.chaos.surrogate import SCORE, Basis, Surrogate, Variable, own_variable
from varimech.values import Array, Frozen, table

_BLOCK = 4096


class Expansion(Model):
    """Polynomials fitted to runs, made by `fit_chaos`. Any strategy can run it in place of the model behind the runs.

    `expansion["y"]` gives the moments and Sobol indices of an output under the independent inputs of the fit, and in
    its `details` the `degree`, the number of `terms` and the `error`.
    """

    name = "expansion"
    description = "Polynomials fitted to runs of another model, or to experiments."

    def __init__(
        self, laws: Mapping[str, RandomInput], surrogates: Mapping[str, Surrogate], warnings: Sequence[Notice]
    ) -> None:
        self._laws = {name: law for name, law in laws.items() if law.std}
        self._surrogates = dict(surrogates)
        # The runs say nothing of other values of an input that they held constant.
        self.parameters = Frozen(
            {
                name: Parameter(law.unit)
                if law.std
                else Parameter(law.unit, default=law.mean, min=law.mean, max=law.mean)
                for name, law in laws.items()
            }
        )
        self.outputs = Frozen({name: Output() for name in surrogates})
        self.warnings = tuple(warnings)

    def __getitem__(self, output: str) -> OutputResult:
        if output not in self._surrogates:
            raise unknown("output", output, self._surrogates)
        return OutputResult(**summary(self._surrogates[output].fit, list(self._laws)))

    def __repr__(self) -> str:
        return f"<Expansion: {', '.join(self._laws)} → {', '.join(self.outputs)}>"

    def evaluate(self, values: Mapping[str, Any]) -> Mapping[str, Any]:
        x = [values[name] if isinstance(values[name], Jet) else np.asarray(values[name], float) for name in self._laws]
        add_up = _term_by_term if any(isinstance(each, Jet) for each in x) else _in_blocks
        return {
            name: add_up(surrogate, _standardised(surrogate.basis, list(self._laws.values()), x))
            for name, surrogate in self._surrogates.items()
        }


def _is_skewed_lognormal(law: RandomInput) -> bool:
    return law.kind in ("lognormal", "lognorm") and law.moments.skewness > 0.01


def _standardised(basis: Basis, laws: Sequence[RandomInput], x: Sequence[Any]) -> list[Any]:
    with np.errstate(all="ignore"):
        return [_standard(*each) for each in zip(basis.variables, laws, x, strict=True)]


def _standard(variable: Variable, law: RandomInput, x: Any) -> Any:
    """The variable at the input's values `x`, in arithmetic that exact derivatives pass through."""
    if variable.law is not None:
        return (x - variable.centre) / variable.width
    if law.kind == "normal":
        return (x - law.mean) / law.std
    if _is_skewed_lognormal(law):
        # Three quantiles fix the law even if it has been shifted.
        below, median, above = law.from_normal(np.array([-1.0, 0.0, 1.0])).tolist()
        ratio = (above - median) / (median - below)
        return np.log(1 + (x - median) * ((ratio - 1) / (above - median))) / math.log(ratio)
    return law.to_normal(np.atleast_1d(x)).reshape(x.shape)


def _in_blocks(surrogate: Surrogate, z: Sequence[Array]) -> Any:
    series, recurrences = surrogate.fit.series, surrogate.basis.recurrences
    stacked = np.array(np.broadcast_arrays(*z))
    flat = stacked.reshape(len(z), -1)
    values = np.empty(flat.shape[1])
    for start in range(0, len(values), _BLOCK):
        block = slice(start, start + _BLOCK)
        values[block] = series.evaluate(tabulate(recurrences, flat[:, block], series.depth))
    return values.reshape(stacked.shape[1:])[()]


def _term_by_term(surrogate: Surrogate, z: Sequence[Any]) -> Any:
    series, recurrences = surrogate.fit.series, surrogate.basis.recurrences

    @functools.cache
    def factor(row: int) -> Any:
        if row < 1:
            return 1.0
        order, variable = divmod(row - 1, len(z))
        recurrence = recurrences[variable]
        value = (z[variable] - recurrence.shift[order]) * factor(row - len(z))
        if order:
            value = value - recurrence.scale[order - 1] * factor(row - 2 * len(z))
        return value / recurrence.scale[order]

    terms = zip(series.terms[1:], series.coefficients[1:].tolist(), strict=True)
    return sum(functools.reduce(operator.mul, map(factor, term), weight) for term, weight in terms) + series.mean


def fit_chaos(
    inputs: Mapping[str, Any],
    runs: Any,
    outputs: str | Sequence[str] | Mapping[str, Any] | None = None,
    *,
    degree: int | None = None,
    sparse: bool | None = None,
) -> Expansion:
    """Fit polynomials to runs that you already have, from a solver or a test rig.

    Args:
        inputs: by name, each in any form that a study takes. They set where the fit should be good.
        runs: columns by name, such as a dictionary of arrays or a data frame; each input in the unit it is given in.
        outputs: which columns to fit, by default all that are not inputs; or the values themselves, by name.
        degree: the highest total degree; by default chosen by leave-one-out error.
        sparse: keep only the terms that matter; by default, unless `degree` is given and the runs are plenty.

    >>> runs = {"x": [-2, -1, -0.5, 0, 0.5, 1, 2], "y": [4, 1, 0.25, 0, 0.25, 1, 4]}
    >>> found = vm.fit_chaos({"x": vm.Normal(0, 1)}, runs, degree=2)["y"]
    >>> print(f"{found.mean:.3f} {found.std:.3f}")
    1.000 1.414
    """
    degree, sparse = checked_degree(degree), checked_sparse(sparse)
    laws = {}
    for name, given in table("inputs", inputs).items():
        with located(f"inputs.{name}"):
            laws[name] = as_input(given)
    random = {name: law for name, law in laws.items() if law.std}
    if not random:
        raise InputError("inputs has nothing that varies; give each input of the runs a tolerance or a law")
    x, responses = _read_runs(laws, runs, outputs)
    own = tuple(map(own_variable, random.values()))
    # Of the other laws' normal scores only the lognormal's has a closed form, and so exact derivatives.
    logs = tuple(SCORE if _is_skewed_lognormal(law) else each for law, each in zip(random.values(), own, strict=True))
    bases = [Basis(own)] if logs == own else [Basis(own), Basis(logs)]

    surrogates, warnings = {}, _uncovered(random, x)
    for name, values in responses.items():
        defined = np.isfinite(values)
        with located(name):
            surrogates[name] = _fit(bases, list(random.values()), x[:, defined], values[defined], degree, sparse)
        if not defined.all():
            message = (
                f"{len(values) - defined.sum()} of the {len(values)} runs have no finite {name} and were left out. "
                "The expansion has a value there all the same, so it cannot show such failures."
            )
            warnings.append(Notice("undefined-samples", message, name, unreliable=("failure_probability",)))
        # A strategy takes the expansion for the truth, so a poor one spoils its failure probability too.
        warnings += [attrs.evolve(each, unreliable=FIGURES) for each in doubts(name, surrogates[name])]
    return Expansion(laws, surrogates, warnings)


def _fit(
    bases: Sequence[Basis], laws: Sequence[RandomInput], x: Array, y: Array, degree: int | None, sparse: bool | None
) -> Surrogate:
    # A repeated run would vouch for its own twin when that is left out, so repeats count as one, at their mean.
    x, point, repeats = np.unique(x, axis=1, return_inverse=True, return_counts=True)
    y = np.bincount(point.ravel(), y - y[:1]) / repeats + y[:1]
    sparse = is_sparse(sparse, len(laws), degree, len(y))
    terms = 1 if sparse else full_terms(len(laws), degree or 1)
    if not max(terms, 2) < len(y) <= most_runs(terms):
        raise InputError(
            f"there are {len(y)} different runs with a value; give from {max(terms, 2) + 1} to {most_runs(terms):,}"
            + ("" if sparse else ", or set sparse=True")
        )
    # Runs at k levels of an input cannot tell its polynomials of degree k and above from the lower ones.
    depths = np.array([len(np.unique(row)) - 1 for row in x])
    found = []
    for basis in bases:
        z = np.array(_standardised(basis, laws, list(x)))
        if np.abs(z).max() < 1e3:
            fit = fit_series(basis.recurrences, z, y, degree=degree, sparse=sparse, depths=depths)
            found.append(Surrogate(basis, fit))
    if not found:
        raise InputError("some runs lie far outside the inputs' laws; check the units of the columns")
    return min(found, key=lambda each: each.fit.error)


def _read_runs(laws: Mapping[str, RandomInput], runs: Any, outputs: Any) -> tuple[Array, dict[str, Array]]:
    if not hasattr(runs, "keys"):
        raise InputError(f'runs is {shown(runs)}; give columns by name, such as {{"x": [...], "y": [...]}}')
    columns = table("runs", dict(runs))
    if not isinstance(outputs, Mapping):
        names = [name for name in columns if name not in laws] if outputs is None else outputs
        names = [names] if isinstance(names, str) else names
        if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
            raise InputError(f'outputs is {shown(outputs)}; give names of columns, or values by name: {{"y": [...]}}')
        outputs = {name: _column(columns, name) for name in names}
    if not outputs or table("outputs", outputs).keys() & laws.keys():
        raise InputError(f"the outputs are {list(outputs)}; give at least one, and none with the name of an input")
    responses = {name: _column(outputs, name) for name in outputs}
    given = {name: _column(columns, name) for name, law in laws.items() if law.std or name in columns}
    lengths = {name: len(values) for name, values in (given | responses).items()}
    if len(set(lengths.values())) > 1:
        raise InputError(f"the columns have the lengths {shown(lengths)}; give each a value for every run")
    for name, values in given.items():
        if not np.isfinite(values).all():
            raise InputError(f"{name} has no finite value in run {np.isfinite(values).argmin() + 1}; remove that run")
        if not laws[name].std and not np.allclose(values, laws[name].mean, rtol=1e-9, atol=0):
            raise InputError(f"inputs.{name} is the constant {laws[name].mean:g}, but its column is not; give it a law")
        if laws[name].std and len(np.unique(values)) < 2:
            raise InputError(f"{name} does not vary in the runs, so they cannot show its effect; give it as a constant")
    return np.array([values for name, values in given.items() if laws[name].std]), responses


def _column(columns: Mapping[str, Any], name: str) -> Array:
    if name not in columns:
        raise unknown("column of the runs", name, columns)
    try:
        values = np.asarray(columns[name], dtype=np.float64)
    except (TypeError, ValueError):
        values = np.empty(())
    if values.ndim != 1:
        raise InputError(f"the column {name} is {shown(columns[name])}; give one number for each run")
    return values


def _uncovered(laws: Mapping[str, RandomInput], x: Array) -> list[Notice]:
    """A warning if the runs leave out a sixth or more of an input's probability on one side."""
    ends = {name: law.from_normal(np.array([-0.97, 0.97])) for name, law in laws.items()}
    names = [name for name, row in zip(laws, x, strict=True) if row.min() > ends[name][0] or row.max() < ends[name][1]]
    message = f"The runs cover only part of the scatter of {', '.join(names)}; beyond them the expansion is a guess."
    return [Notice("extrapolated-fit", message, unreliable=FIGURES)] if names else []
