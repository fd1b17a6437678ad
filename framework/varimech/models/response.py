"""A study's whole response: its model, held to its valid range, and the formulas on top."""

from __future__ import annotations

import operator
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from varimech.errors import InputError, unknown
from varimech.models.base import Model, Output, Parameter
from varimech.models.calling import call, takes_arrays
from varimech.models.derivatives.jet import Jet
from varimech.models.formula.formula import Formula
from varimech.values import Frozen

_HOLDS: dict[str, Callable[[Any, Any], Any]] = {
    ">": operator.gt,
    ">=": operator.ge,
    "<": operator.lt,
    "<=": operator.le,
}


class Response(Model):
    """Every output of a study from every input. It is a model itself, so a design task can build on it."""

    def __init__(
        self,
        model: Model | None,
        formulas: Mapping[str, Formula],
        parameters: Mapping[str, Parameter],
        outputs: Mapping[str, Output],
    ) -> None:
        self.model, self.formulas = model, formulas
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
        if any(isinstance(value, Jet) for value in values.values()):
            return self._with_formulas(values, self._differentiated(values))
        arrays = {name: np.asarray(value, dtype=np.float64)[()] for name, value in values.items()}
        shape = np.broadcast_shapes(*(value.shape for value in arrays.values()))
        flat = {name: np.broadcast_to(each, shape).ravel() if each.ndim else each for name, each in arrays.items()}
        size = int(np.prod(shape))
        with np.errstate(all="ignore"):
            outputs = self.batch(flat, size, Counter())
        return {name: np.broadcast_to(value, size).reshape(shape)[()] for name, value in outputs.items()}

    def batch(self, values: Mapping[str, Any], size: int, outside: Counter[str]) -> dict[str, Any]:
        """The outputs of `size` samples. Those outside the valid range are undefined and counted in `outside`."""
        if self.model is None:
            return self._with_formulas(values, {})
        own = {name: values[name] for name in self.model.parameters}
        valid = None
        for rule, holds in self._broken(own):
            holds = np.broadcast_to(holds, size)
            outside[rule] += size - int(np.count_nonzero(holds))
            valid = holds if valid is None else valid & holds
        if valid is None:
            return self._with_formulas(values, call(self.model, own, size))
        outputs = {name: np.full(size, np.nan) for name in self.model.outputs}
        if count := int(np.count_nonzero(valid)):
            inside = {name: value[valid] if value.ndim else value for name, value in own.items()}
            for name, value in call(self.model, inside, count).items():
                outputs[name][valid] = value
        return self._with_formulas(values, outputs)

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
        """Which of `size` points are within the valid range."""
        valid = np.ones(size, dtype=bool)
        with np.errstate(all="ignore"):
            for _, holds in self._broken(values) if size else ():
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

    def _differentiated(self, values: Mapping[str, Any]) -> dict[str, Any]:
        if self.model is None:
            return {}
        if not takes_arrays(self.model, values):
            raise TypeError("a model that takes no arrays takes no derivatives")
        own = {name: values[name] for name in self.model.parameters}
        returned = self.model.evaluate(
            {name: each.copy() if isinstance(each, Jet) else each for name, each in own.items()}
        )
        return {name: returned[name] for name in self.model.outputs}

    def _with_formulas(self, values: Mapping[str, Any], outputs: dict[str, Any]) -> dict[str, Any]:
        if self.formulas:
            known = {**values, **outputs}
            for name, formula in self.formulas.items():
                known[name] = outputs[name] = formula.evaluate(known)
        return outputs
