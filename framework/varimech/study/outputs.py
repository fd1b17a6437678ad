"""Building a study's response: the model's outputs, the formulas and the unknowns, with their units and axes."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import attrs
import numpy as np

from varimech.errors import InputError, located, shown, unknown
from varimech.inputs.base import RandomInput
from varimech.models.base import Model, Output, Parameter
from varimech.models.curves.axis import Axis, Curve, axes_of
from varimech.models.formula.formula import RESERVED, Formula
from varimech.models.loop import Equations, Loop
from varimech.models.response import Response
from varimech.models.stepping import Stepping
from varimech.study.assembly import check_complete
from varimech.study.equations import Unknown, read_equations, read_unknowns
from varimech.study.nominal_loop import Path, close_loop
from varimech.values import table

#: The nominal loop is followed through at least so many places, so that it takes the real way between distant points.
_PLACES = 180


def build_response(
    model: Model | None,
    inputs: Mapping[str, RandomInput],
    formulas: Mapping[str, Any],
    unknowns: Mapping[str, Any],
    equations: Mapping[str, Any],
    along: Axis | None,
) -> Response:
    if model is None and not (formulas or unknowns or equations):
        raise InputError("the study has no outputs; give a model, or formulas")
    parts = _Parts(model, inputs, along)
    guesses = read_unknowns(unknowns, {*parts.units, *formulas})
    later = parts.add_formulas(formulas, waiting=guesses)
    loops, units = read_equations(equations, guesses, parts.units, later) if guesses or equations else ([], {})
    parts.units |= units
    for loop in loops:
        with located(f"equations.{', '.join(loop.residuals)}"):
            parts.add(loop.unknowns, loop.names)
    early = list(parts.formulas)
    parts.add_formulas(later)
    if (formulas or equations) and (taken := inputs.keys() & RESERVED):
        raise InputError(f"inputs.{min(taken)}: this name has its own meaning in a formula; rename the input")
    parts.check_inputs()
    before = parts.response(early, early, along)
    before.check_nominal(parts.means)
    for value in along.at if along and not before.holds(parts.means | {along.name: along.values}) else ():
        with located("along"):
            before.check_nominal(parts.means | {along.name: value})  # type: ignore[union-attr]
    if not loops:
        return before
    return parts.response([*guesses, *formulas], [*early, *parts.closed(loops, guesses, early), *later], along)


class _Parts:
    """The names of a study as they become known, each with its unit and, if it is a curve, its axis."""

    def __init__(self, model: Model | None, inputs: Mapping[str, RandomInput], along: Axis | None) -> None:
        self.model, self.inputs, self.along = model, inputs, along
        own = model.parameters if model else {}
        self.parameters = {
            name: Parameter(own[name].unit if name in own and own[name].unit is not None else law.unit)
            for name, law in inputs.items()
        }
        self.means = {
            name: np.float64(law.mean if math.isfinite(law.mean) else law.nominal) for name, law in inputs.items()
        }
        self.declared = dict(model.outputs) if model else {}
        self.units = {name: each.unit for name, each in (self.parameters | self.declared).items()}
        self.axes = axes_of(self.declared) | ({along.name: along} if along else {})
        self.formulas: dict[str, Formula] = {}
        self.used: set[str] = set()
        self.stepping = self._stepping(along)
        if self.stepping is not None:
            self.axes |= {name: self.stepping.axis for name in self.declared if name not in self.stepping.steady}

    def _stepping(self, axis: Axis | None) -> Stepping | None:
        if self.model is None or axis is None or axis.name not in self.model.parameters:
            return None
        check_complete(self.model, self.inputs)
        return Stepping.of(self.model, axis, {name: law.nominal for name, law in self.inputs.items()})

    def add(self, names: Iterable[str], used: Collection[str]) -> None:
        """Outputs that are worked out from the names in `used`."""
        if twice := self.parameters.keys() & self.declared.keys() & set(used):
            raise InputError(f"{min(twice)!r} is both an input and an output of the model; rename one")
        self.used.update(used)
        axes = {self.axes[name]: name for name in used if name in self.axes}
        if len(axes) > 1:
            listed = " and ".join(f"{name} has {len(axis.at)} along {axis.name}" for axis, name in axes.items())
            raise InputError(f"curves must have the same points to be combined, but {listed}")
        self.axes |= {name: axis for name in names for axis in axes}

    def add_formulas(self, given: Mapping[str, Any], waiting: Collection[str] = ()) -> dict[str, Any]:
        """Read the formulas, except those that depend on a name in `waiting`, which are returned."""
        later = {}
        for name, form in given.items():
            with located(f"formulas.{name}"):
                if name in self.units or name in RESERVED:
                    raise InputError(f"the name {name!r} is taken; give the formula another")
                formula, unit = _read_formula(form)
                if any(each in waiting or each in later for each in formula.names):
                    later[name] = form
                    continue
                for each in formula.names:
                    if each not in self.units:
                        seen = "a formula sees inputs, model outputs, unknowns and earlier formulas"
                        raise unknown(f"name ({seen})", each, [*self.units, *waiting])
                self.add([name], formula.names)
                units = {each: self.units[each] for each in formula.names}
                self.formulas[name], self.units[name] = formula.with_units(units, unit)
        return later

    def check_inputs(self) -> None:
        if self.along and not any(axis == self.along for name, axis in self.axes.items() if name not in self.inputs):
            lengths = " and ".join(f"{name} has {len(axis.at)}" for name, axis in axes_of(self.declared).items())
            raise InputError(
                f"along.{self.along.name}: it has {len(self.along.at)} points, but {lengths}; give as many"
                if lengths
                else f"along.{self.along.name}: no output depends on it; name an input that the outputs use"
            )
        if self.model is None:
            return
        for name in self.inputs:
            if name not in self.model.parameters and name not in self.used and name not in self.axes:
                with located(f"inputs.{name}"):
                    raise unknown(f"input of {self.model.name}", name, self.model.parameters)
        check_complete(self.model, self.inputs)
        if not self.model.outputs:
            raise InputError(f"the model {self.model.name} declares no outputs; set its `outputs`")

    def response(self, names: Iterable[str], steps: list[Any], along: Axis | None) -> Response:
        """The response whose outputs are the model's and then `names`."""
        outputs = self.declared | {name: Output(self.units[name]) for name in names}
        for name in outputs.keys() & self.axes.keys():
            outputs[name] = Curve(outputs[name].unit, description=outputs[name].description, axis=self.axes[name])
        formulas = {name: each for name, each in self.formulas.items() if name in outputs}
        return Response(self.model, formulas, self.parameters, outputs, steps, along, self.stepping)

    def closed(self, loops: list[Equations], unknowns: Mapping[str, Unknown], early: list[str]) -> list[Loop]:
        """Each loop with its nominal solution. The formulas in `early` depend on no unknown."""
        needed = {name for loop in loops for name in loop.names}
        for name in reversed(early):
            needed.update(self.formulas[name].names if name in needed else ())
        known: dict[str, Any] = dict(self.means)
        modelled = needed & self.declared.keys()
        # A model that is not known to take any number of points at once is asked only for the curve's own.
        fixed = bool(modelled & self.axes.keys()) and not (
            self.model and self.model.vectorized and self.stepping and self.stepping.models is None
        )
        paths = {axis: self._path(axis, fixed or axis != self.along) for axis in set(self.axes.values())}
        fine = self.along and paths[self.along].places
        if modelled:
            response = self.response((), [], fine if not fixed else self.along)
            if self.stepping and fine and not fixed:
                response.stepping = attrs.evolve(self.stepping, axis=fine)
            with np.errstate(all="ignore"):
                found = response.batch(self.means, 1, Counter())
            known |= {name: np.ravel(each) if name in self.axes else np.ravel(each)[0] for name, each in found.items()}
        if fine:
            known[fine.name] = fine.values
        for name in (name for name in early if name in needed):
            known[name] = self.formulas[name].evaluate(known)
        closed = []
        for equations in loops:
            axis = self.axes.get(equations.unknowns[0])
            guesses = {name: unknowns[name].guess for name in equations.unknowns}
            loop, x = close_loop(
                equations, guesses, {name: known[name] for name in equations.names}, paths[axis] if axis else None
            )
            known |= zip(equations.unknowns, x, strict=True)
            closed.append(loop)
        return closed

    def _path(self, axis: Axis, fixed: bool) -> Path:
        """The places at which to solve the nominal loop. The guesses hold at the input's own value."""
        start = float(np.clip(self.means.get(axis.name, axis.at[0]), min(axis.at), max(axis.at)))
        if fixed:
            first = int(np.abs(axis.values - start).argmin())
            return Path(range(len(axis.at)), first, axis.place(axis.at[first]), axis)
        between = np.linspace(min(axis.at), max(axis.at), _PLACES)
        places = np.unique([*axis.at, start, *between])
        points, first = np.searchsorted(places, axis.at).tolist(), int(np.searchsorted(places, start))
        return Path(points, first, axis.place(start), attrs.evolve(axis, at=tuple(places.tolist())))


def _read_formula(form: Any) -> tuple[Formula, str | None]:
    keys = table("the formula", form, ("formula", "unit")) if isinstance(form, Mapping) else {"formula": form}
    text, unit = keys.get("formula"), keys.get("unit")
    if not isinstance(text, str) or not isinstance(unit, str | None):
        raise InputError(f'{shown(form)} is not a formula; give "a - b", or {{ formula = "a - b", unit = "mm" }}')
    return Formula(text), unit
