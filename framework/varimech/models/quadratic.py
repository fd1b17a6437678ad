"""Quadratic response surfaces, from coefficients or fitted to an experiment."""

from __future__ import annotations

import copy
import itertools
import math
import numbers
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from varimech import values
from varimech.errors import InputError, shown, unknown
from varimech.models.base import Model, Output, Parameter
from varimech.notices import Notice
from varimech.numerics.points import sobol
from varimech.values import Array, Frozen

#: The inputs that a coefficient multiplies: none, one or two, in the order of the model's inputs.
Term = tuple[str, ...]

#: Over factors coded to ±1, a design conditioned worse than this tells its terms apart by rounding alone.
_SINGULAR = 1e6
#: A fit that explains less of the response's variance than this is poor.
_GOOD_FIT = 0.95


class Quadratic(Model):
    """y = b₀ + Σ bᵢxᵢ + Σ bᵢᵢxᵢ² + Σ_{i<j} bᵢⱼxᵢxⱼ, over any number of inputs.

    Args:
        coefficients: keyed `"1"`, `"a"`, `"a*a"` (or `"a^2"`) and `"a*b"`. The inputs are the names in the keys.
        output: the name of the output, and of the model.
        units: by input or output, the unit for which the coefficients hold.

    >>> surface = vm.Quadratic({"1": 1, "a": 2, "a*a": 3}, output="wear")
    >>> print(f"{vm.Study(surface, {'a': vm.Normal(0, 1)}).run('second-order')['wear'].mean:.3f}")
    4.000
    """

    #: The std of a fit's residuals; `None` if there was no fit, or no run to spare.
    fit_error: float | None = None
    #: The share of the response's variance that a fit explains, adjusted for its number of terms.
    r_squared: float | None = None
    #: The least and greatest value of each input in the experiment.
    ranges: Mapping[str, tuple[float, float]] = Frozen()
    #: Of a fit: a factor of the covariance of the terms, in their order, and its degrees of freedom.
    _doubt: tuple[Array, int] | None = None

    def __init__(
        self, coefficients: Mapping[str, float], *, output: str = "y", units: Mapping[str, str] | None = None
    ) -> None:
        given = values.table("coefficients", coefficients)
        names = list(dict.fromkeys(name for key in given for name in _factors(key)))
        if not names:
            raise InputError('coefficients names no input; give terms such as { "1" = 2.9, "a" = 0.1, "a*b" = 0.04 }')
        if not isinstance(output, str) or not output or output in names:
            raise InputError(f"the output is named {shown(output)}; give a name that no input has")
        units = values.table("units", {} if units is None else units, [*names, output])
        for name, unit in units.items():
            if not isinstance(unit, str):
                raise InputError(f'units.{name} is {shown(unit)}; give it as text, such as "mm"')
        terms: dict[Term, float] = {}
        for key, value in given.items():
            term = _term(key, names)
            if term in terms:
                raise InputError(f"coefficients has the term {key!r} twice, spelled in two ways; give their sum once")
            terms[term] = values.number(f"the coefficient {key!r}", value)
        self.name = output
        self.parameters = Frozen({name: Parameter(units.get(name)) for name in names})
        self.outputs = Frozen({output: Output(units.get(output))})
        self.description = f"A quadratic surface over {', '.join(names)}."
        # A fitted surface is kept about the middle of its experiment, where no digits cancel.
        self._terms, self._origin = terms, dict.fromkeys(names, 0.0)

    @classmethod
    def fit(
        cls,
        columns: Mapping[str, ArrayLike],
        *,
        response: str,
        omit: Sequence[str] = (),
        units: Mapping[str, str] | None = None,
    ) -> Quadratic:
        """The least-squares surface of the column `response` over all the others.

        `omit` lists squares and products to leave out, such as the squares of an experiment on two levels. The fit's
        error is among the model's warnings, and so in every result.
        """
        data = {name: _column(name, column) for name, column in values.table("the experiment", columns).items()}
        measured = data.pop(values.choice("response", response, data))
        _check_runs(data, measured)
        terms = _wanted_terms(list(data), omit)
        ranges = {name: (float(column.min()), float(column.max())) for name, column in data.items()}
        origin = {name: (low + high) / 2 for name, (low, high) in ranges.items()}
        step = {name: (high - low) / 2 for name, (low, high) in ranges.items()}
        solved = _solve({name: (column - origin[name]) / step[name] for name, column in data.items()}, measured, terms)
        scaled = {
            _key(term): coded / math.prod(step[name] for name in term)
            for term, coded in zip(terms, solved.coefficients, strict=True)
        }
        surface = cls(scaled, output=response, units=units)
        surface._origin, surface.ranges = origin, Frozen(ranges)
        surface.fit_error, surface.r_squared = solved.error, solved.r_squared
        steps = np.array([math.prod(step[name] for name in term) for term in terms])
        surface._doubt = (solved.error or 0) * solved.factor / steps[:, None], len(measured) - len(terms)
        surface.warnings = _verdict(surface, solved, len(measured))
        surface.description += f" {surface.warnings[0].message}"
        return surface

    @property
    def coefficients(self) -> dict[str, float]:
        """The coefficients, keyed as the constructor takes them."""
        return self.about(dict.fromkeys(self.parameters, 0.0))

    def about(self, point: Mapping[str, float]) -> dict[str, float]:
        """The coefficients in the deviations from `point`: `"1"` is the value there, and `"a"` the slope by a."""
        values.table("the point", point, self.parameters)
        if missing := [name for name in self.parameters if name not in point]:
            raise InputError(f"the point has no value for {', '.join(missing)}; add it")
        shift = {name: values.number(name, point[name]) - origin for name, origin in self._origin.items()}
        moved: dict[Term, float] = {(): 0.0, **{(name,): 0.0 for name in self.parameters}}
        for term, coefficient in self._terms.items():
            moved[()] += coefficient * math.prod(shift[name] for name in term)
            if len(term) == 1:
                moved[term] += coefficient
            elif len(term) == 2:
                moved[term] = coefficient
                moved[term[:1]] += coefficient * shift[term[1]]
                moved[term[1:]] += coefficient * shift[term[0]]
        return {_key(term): coefficient for term, coefficient in moved.items()}

    def evaluate(self, values: Mapping[str, Any]) -> Mapping[str, Any]:
        x = {name: values[name] - origin if origin else values[name] for name, origin in self._origin.items()}
        # Horner's form, Σ xᵢ (bᵢ + Σⱼ bᵢⱼxⱼ), takes one product for each term.
        slopes: dict[str, Any] = {name: self._terms.get((name,), 0.0) for name in x}
        for term, coefficient in self._terms.items():
            if len(term) == 2:
                slopes[term[0]] = slopes[term[0]] + coefficient * x[term[1]]
        return {self.name: sum(x[name] * slope for name, slope in slopes.items()) + self._terms.get((), 0.0)}

    def bind(self, nominal: Mapping[str, float]) -> Quadratic:
        notices = [notice for notice in self.warnings if notice.code != "extrapolation"]
        for name, (low, high) in self.ranges.items():
            if isinstance(nominal[name], numbers.Real) and not low <= nominal[name] <= high:
                message = (
                    f"{name} = {nominal[name]:g} is outside the experiment ({low:g} to {high:g}), so {self.name} is "
                    "extrapolated. Check the unit, or add runs there."
                )
                notices.append(Notice("extrapolation", message))
        bound = copy.copy(self)
        bound.warnings = tuple(notices)
        return bound

    def _rivals(self, count: int, rng: np.random.Generator) -> list[Quadratic]:
        """Other surfaces that the experiment leaves plausible: their coefficients follow Student's law."""
        from scipy import special

        assert self._doubt is not None
        factor, dof = self._doubt
        levels = sobol(len(factor) + 1, count, rng)
        moves = special.ndtri(levels[1:]) * np.sqrt(dof / special.chdtri(dof, levels[0]))
        errors = np.einsum("ij,jn->ni", factor, moves)
        rivals = [copy.copy(self) for _ in range(count)]
        for rival, own in zip(rivals, errors.tolist(), strict=True):
            rival._terms = {term: value + error for (term, value), error in zip(self._terms.items(), own, strict=True)}
        return rivals

    def __repr__(self) -> str:
        return f"<quadratic {self.name}({', '.join(self.parameters)})>"


def _factors(key: object) -> list[str]:
    if isinstance(key, str):
        if key.strip() == "1":
            return []
        square = re.fullmatch(r"([^*^²]+)(?:(?:\^|\*\*)\s*2|²)\s*", key)
        names = [name.strip() for name in ([square[1]] * 2 if square else key.split("*"))]
        if len(names) <= 2 and all(name.isidentifier() for name in names):
            return names
    raise InputError(f'{shown(key)} is not a term of a quadratic; write "1", "a", "a*a" or "a*b"')


def _term(key: object, names: Sequence[str]) -> Term:
    factors = _factors(key)
    for name in factors:
        if name not in names:
            raise unknown("factor", name, names)
    return tuple(sorted(factors, key=names.index))


def _key(term: Term) -> str:
    return "*".join(term) or "1"


def _column(name: str, given: ArrayLike) -> Array:
    try:
        column = np.asarray(given)
    except ValueError:
        column = np.empty(())
    if column.ndim != 1 or column.dtype.kind not in "iuf":
        raise InputError(f"the column {name!r} is {shown(given)}; give a list of numbers, one for each run")
    if (bad := np.flatnonzero(~np.isfinite(column))).size:
        raise InputError(f"the column {name!r} has {column[bad[0]]} in run {bad[0] + 1}; correct or delete that run")
    return column.astype(np.float64)


def _check_runs(factors: Mapping[str, Array], measured: Array) -> None:
    if not factors:
        raise InputError("the experiment has no column but the response; add one for each factor")
    for name, column in factors.items():
        if not name.isidentifier():
            raise InputError(f"the column {name!r} cannot name an input; use letters, digits and underscores")
        if len(column) != len(measured):
            raise InputError(f"the column {name!r} has {len(column)} runs and the response {len(measured)}; match them")
        if len(set(column.tolist())) < 2:
            raise InputError(f"the factor {name!r} does not vary in the experiment; vary it, or leave it out")


def _wanted_terms(names: Sequence[str], omit: Sequence[str]) -> list[Term]:
    if not isinstance(omit, list | tuple):
        raise InputError(f'omit is {shown(omit)}; give a list of terms, such as ["a*a"]')
    omitted = {_term(key, names) for key in omit}
    # Without its constant and its slopes, a surface would depend on where the origin is put.
    if low := [term for term in omitted if len(term) < 2]:
        raise InputError(f"omit has {_key(min(low))!r}; only squares and products can be left out")
    every = (term for degree in range(3) for term in itertools.combinations_with_replacement(names, degree))
    return [term for term in every if term not in omitted]


class _Solution(NamedTuple):
    coefficients: list[float]
    error: float | None
    r_squared: float | None
    #: How many different settings of the factors were run.
    settings: int
    #: Terms whose standard error rivals the whole variation of the response.
    uncertain: list[Term]
    #: A factor of the coefficients' covariance, for residuals with a std of 1.
    factor: Array


def _solve(coded: Mapping[str, Array], measured: Array, terms: Sequence[Term]) -> _Solution:
    settings = len(np.unique(np.column_stack(list(coded.values())), axis=0))
    if settings < len(terms):
        raise InputError(
            f"the experiment has {settings} different runs, and a quadratic in {', '.join(coded)} has {len(terms)} "
            "terms; add runs, or name squares and products to leave out in omit"
        )
    ones = np.ones(len(measured))
    design = np.column_stack([math.prod((coded[name] for name in term), start=ones) for term in terms])
    left, singular, right = np.linalg.svd(design, full_matrices=False)
    if (lost := singular * _SINGULAR < singular[0]).any():
        weights = np.linalg.norm(right[lost], axis=0)
        confounded = [_key(term) for term, weight in zip(terms, weights, strict=True) if weight > 0.01]
        raise InputError(
            f"the experiment cannot determine the terms {', '.join(confounded)}; add runs that vary each factor by "
            "itself over three levels or more, or name squares and products to leave out in omit"
        )
    centred = measured - measured.mean()
    coefficients = right.T @ (left.T @ centred / singular)
    residuals = centred - design @ coefficients
    coefficients[0] += measured.mean()
    factor = right.T / singular
    if len(measured) == len(terms):
        return _Solution(coefficients.tolist(), None, None, settings, [], factor)
    error, spread = math.sqrt(residuals @ residuals / (len(measured) - len(terms))), float(measured.std(ddof=1))
    if not np.ptp(measured):
        return _Solution(coefficients.tolist(), 0.0, 1.0, settings, [], factor)
    standard_errors = error * np.linalg.norm(factor, axis=1)
    uncertain = [term for term, each in zip(terms, standard_errors, strict=True) if each > spread / 2]
    return _Solution(coefficients.tolist(), error, 1 - (error / spread) ** 2, settings, uncertain, factor)


def _verdict(surface: Quadratic, solved: _Solution, runs: int) -> tuple[Notice, ...]:
    name, terms = surface.name, len(solved.coefficients)
    spans = ", ".join(f"{factor} {low:g} to {high:g}" for factor, (low, high) in surface.ranges.items())
    fitted = f"{name} is fitted to {runs} runs ({spans})"
    if solved.error is None or solved.r_squared is None:
        message = f"{fitted}, no more than its terms, so the fit error is unknown. Add runs to check it."
        return (Notice("fit-unchecked", message),)
    error = f"{solved.error:.3g} {surface.outputs[name].unit or ''}".strip()
    message = (
        f"{fitted} with a fit error of {error} (the std of the residuals; adjusted R² {solved.r_squared:.4f}). "
        "Results leave this error out, but for the interval with the fit's uncertainty, and extrapolate beyond those "
        "ranges."
    )
    notices = [Notice("fit-error", message)]
    if solved.settings == terms:
        message = (
            f"The experiment has only as many different runs as {name} has terms, so its fit error shows how well runs "
            "repeat, not how well a quadratic fits. Add runs at other settings."
        )
        notices.append(Notice("fit-unchecked", message))
    if solved.r_squared < _GOOD_FIT:
        message = (
            f"The quadratic explains only {max(solved.r_squared, 0):.1%} of the variance of {name} in the experiment. "
            "Look for a wrong entry or a missing factor, or narrow the ranges."
        )
        notices.append(Notice("poor-fit", message))
    elif solved.uncertain:
        message = (
            f"The experiment barely determines the terms {', '.join(map(_key, solved.uncertain))} of {name}, so the "
            "surface may be far off between the runs. Add runs that vary each factor by itself."
        )
        notices.append(Notice("poor-fit", message))
    return tuple(notices)
