"""A study's whole response: its model, held to its valid range, and the formulas and equations on top."""

from __future__ import annotations

import operator
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from varimech.errors import InputError, unknown
from varimech.models.base import Model, Output, Parameter
from varimech.models.calling import call, takes_arrays
from varimech.models.curves.axis import Axis, axes_of, points_first, points_of
from varimech.models.derivatives.jet import Jet
from varimech.models.formula.formula import Formula
from varimech.models.loop import Loop
from varimech.models.stepping import Stepping
from varimech.values import Frozen

_HOLDS: dict[str, Callable[[Any, Any], Any]] = {
    ">": operator.gt,
    ">=": operator.ge,
    "<": operator.lt,
    "<=": operator.le,
}


class Response(Model):
    """Every output of a study from every input. It is a model itself, so a design task can build on it.

    `steps` are the loops and the formulas' names in the order in which they are worked out.
    """

    def __init__(
        self,
        model: Model | None,
        formulas: Mapping[str, Formula],
        parameters: Mapping[str, Parameter],
        outputs: Mapping[str, Output],
        steps: Sequence[str | Loop] | None = None,
        along: Axis | None = None,
        stepping: Stepping | None = None,
    ) -> None:
        self.model, self.formulas, self.along, self.stepping = model, formulas, along, stepping
        self._steps = tuple(formulas if steps is None else steps)
        #: The axis of each output that is a curve.
        self.curves = axes_of(outputs)
        self.parameters, self.outputs = Frozen(parameters), Frozen(outputs)
        self._bounds: list[tuple[str, str, str, float | str]] = []
        self._conditions: list[Formula] = []
        if model is not None:
            self.name, self.vectorized, self.thread_safe = model.name, model.vectorized, model.thread_safe
            self.workers, self.difference_step = model.workers, model.difference_step
            self.undefined_hint, self.costly = model.undefined_hint, model.costly
            for name, each in model.parameters.items():
                self._bounds += [(f"{name} {sign} {bound:g}", name, sign, bound) for sign, bound in each.bounds]
            for text in model.conditions:
                self._add_condition(text, model)
        if any(isinstance(step, Loop) for step in self._steps):
            hint = "Where an unknown has no value, its equations have no solution on the nominal branch."
            self.undefined_hint = f"{self.undefined_hint} {hint}".lstrip()

    def _add_condition(self, text: str, model: Model) -> None:
        condition = Formula(text)
        for name in condition.names:
            if name not in model.parameters:
                raise unknown(f"input in the condition {text!r}", name, model.parameters)
        words = text.split()
        if len(words) == 3 and words[1] in _HOLDS and (words[0], words[2]) == condition.names:
            self._bounds.append((text, words[0], words[1], words[2]))
        else:
            self._conditions.append(condition)

    def evaluate(self, values: Mapping[str, Any]) -> Mapping[str, Any]:
        """Every output in the shape of the `values`, after which a curve has its points."""
        if any(isinstance(value, Jet) for value in values.values()):
            size = max(value.size for value in values.values() if isinstance(value, Jet))
            outputs = self.batch(values, size, Counter())
            return {name: value.T if name in self.curves else value for name, value in outputs.items()}
        arrays = {name: np.asarray(value, dtype=np.float64)[()] for name, value in values.items()}
        shape = np.broadcast_shapes(*(value.shape for value in arrays.values()))
        flat = {name: np.broadcast_to(each, shape).ravel() if each.ndim else each for name, each in arrays.items()}
        size = int(np.prod(shape))
        with np.errstate(all="ignore"):
            outputs = self.batch(flat, size, Counter())
        for name, value in outputs.items():
            points = points_of(self.outputs[name])
            outputs[name] = np.broadcast_to(value, (*points, size)).T.reshape((*shape, *points))[()]
        return outputs

    def batch(
        self, values: Mapping[str, Any], size: int, outside: Counter[str], points: Any = slice(None)
    ) -> dict[str, Any]:
        """The outputs of `size` samples. Those outside the valid range are undefined and counted in `outside`.

        A curve has a row for each point. Of the points of `along`, only those in `points` are evaluated.
        """
        known = dict(values)
        if self.model is not None:
            own = {name: values[name] for name in self.model.parameters}
            if self.stepping is not None:
                found = self.stepping.evaluate(self._called, self.model, own, size, outside, points)
            else:
                found = self._called(self.model, own, size, outside)
                for name, axis in axes_of(self.model.outputs).items():
                    found[name] = found[name][points] if axis == self.along else found[name]
            known |= found
        if self.along is not None:
            known[self.along.name] = self.along.values[points, None]
        for step in self._steps:
            if isinstance(step, Loop):
                known |= step.evaluate(
                    known, points if self.curves.get(step.unknowns[0]) == self.along else slice(None)
                )
            else:
                known[step] = self.formulas[step].evaluate(known)
        return {name: known[name] for name in self.outputs}

    @property
    def loops(self) -> list[Loop]:
        return [step for step in self._steps if isinstance(step, Loop)]

    def with_model(self, model: Model, nominal: Mapping[str, float]) -> Response:
        """The same formulas and equations on another version of the model."""
        model = model.bind(nominal)
        stepping = self.stepping and attrs.evolve(
            Stepping.of(model, self.stepping.axis, nominal), steady=self.stepping.steady
        )
        return Response(model, self.formulas, self.parameters, self.outputs, self._steps, self.along, stepping)

    def reached_by(self, inputs: Collection[str]) -> set[str]:
        """The outputs that depend on any of `inputs`. A model cannot be looked into, so one input reaches them all."""
        reached = set(inputs)
        if self.model is not None and reached & self.model.parameters.keys():
            reached |= self.model.outputs.keys()
        for step in self._steps:
            if isinstance(step, Loop):
                reached.update(step.unknowns if reached.intersection(step.equations.names) else ())
            elif reached.intersection(self.formulas[step].names):
                reached.add(step)
        return reached.intersection(self.outputs)

    def _called(self, model: Model, own: Mapping[str, Any], size: int, outside: Counter[str]) -> dict[str, Any]:
        if any(isinstance(value, Jet) for value in own.values()):
            return _differentiated(model, own)
        valid = None
        for rule, holds in self._broken(own):
            holds = np.broadcast_to(holds, size)
            outside[rule] += size - int(np.count_nonzero(holds))
            valid = holds if valid is None else valid & holds
        if valid is None:
            return call(model, own, size)
        outputs = {name: np.full((*points_of(each), size), np.nan) for name, each in model.outputs.items()}
        if count := int(np.count_nonzero(valid)):
            inside = {name: value[valid] if value.ndim else value for name, value in own.items()}
            for name, value in call(model, inside, count).items():
                outputs[name][..., valid] = value
        return outputs

    def check_nominal(self, values: Mapping[str, float]) -> None:
        """Refuse a nominal point at which the model does not hold."""
        with np.errstate(all="ignore"):
            for rule, _ in self._broken({name: np.float64(value) for name, value in values.items()}):
                names = Formula(rule).names
                found = ", ".join(
                    f"{name} = {values[name]:g} {self.parameters[name].unit or ''}".strip() for name in names
                )
                raise InputError(
                    f"inputs.{names[0]}: {found} is outside the valid range of {self.name}; give values with {rule}"
                )

    def holds(self, values: Mapping[str, Any]) -> bool:
        """Whether every one of these points is within the valid range."""
        with np.errstate(all="ignore"):
            return next(self._broken(values), None) is None

    def valid(self, values: Mapping[str, Any], size: int) -> NDArray[np.bool_]:
        """Which of `size` points are within the valid range, as far as can be told without stepping along an axis."""
        valid = np.ones(size, dtype=bool)
        with np.errstate(all="ignore"):
            for _, holds in self._broken(values) if size and not self.stepping else ():
                valid &= holds
        return valid

    def _broken(self, values: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
        """Each rule of validity that some sample breaks, with the samples that keep it."""
        for rule, name, sign, bound in self._bounds:
            value, limit = values[name], values[bound] if isinstance(bound, str) else bound
            # Nearly always the extreme keeps the rule, which takes one pass and no mask to see.
            nearest = value if not value.ndim or np.ndim(limit) else value.min() if ">" in sign else value.max()
            if not _HOLDS[sign](nearest, limit).all():
                yield rule, _HOLDS[sign](value, limit)
        for condition in self._conditions:
            holds = np.greater(condition.evaluate(values), 0)
            if not holds.all():
                yield condition.text, holds


def _differentiated(model: Model, values: Mapping[str, Any]) -> dict[str, Any]:
    if not takes_arrays(model, values):
        raise TypeError("a model that takes no arrays takes no derivatives")
    returned = model.evaluate({name: each.copy() for name, each in values.items()})
    curves = axes_of(model.outputs)
    return {name: points_first(returned[name]) if name in curves else returned[name] for name in model.outputs}
