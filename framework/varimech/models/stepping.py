"""Calling a model at every point of `[along]`, when that names one of its inputs."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np

from varimech.models.base import Model
from varimech.models.calling import call, takes_arrays
from varimech.models.curves.axis import Axis
from varimech.models.derivatives.jet import value_of

#: Calls a model on so many samples, and counts those that are outside its valid range.
Call = Callable[[Model, Mapping[str, Any], int, Counter[str]], dict[str, Any]]


@attrs.frozen(eq=False)
class Stepping:
    axis: Axis
    #: The model for each point; `None` if one model takes all the points in one batch.
    models: tuple[Model, ...] | None
    #: The outputs that are known not to depend on the axis.
    steady: frozenset[str] = frozenset()

    @classmethod
    def of(cls, model: Model, axis: Axis, nominal: Mapping[str, float]) -> Stepping:
        own = {name: nominal[name] for name in model.parameters}
        if model.bind(own) is not model:  # It measures errors from the nominal, which moves along the axis.
            return cls(axis, tuple(model.bind(own | {axis.name: value}) for value in axis.at))
        if not model.vectorized:
            return cls(axis, None)
        steady = _steady(model, axis, {name: np.float64(value) for name, value in own.items()})
        return cls(axis, (model,) * len(axis.at)) if steady is None else cls(axis, None, steady)

    def evaluate(
        self, called: Call, model: Model, values: Mapping[str, Any], size: int, outside: Counter[str], points: Any
    ) -> dict[str, Any]:
        """The outputs, each curve with a row for each of `points`."""
        at, name = self.axis.values[points], self.axis.name
        broken: Counter[str] = Counter()
        if self.models is None:
            flat = {key: np.tile(each, len(at)) if each.ndim else each for key, each in values.items() if key != name}
            found = called(model, flat | {name: np.repeat(at, size)}, len(at) * size, broken)
            outputs = {key: np.broadcast_to(each, len(at) * size).reshape(len(at), size) for key, each in found.items()}
        else:
            models = (self.models[index] for index in np.arange(len(self.models))[points])
            parts = [
                called(each, {**values, name: value}, size, broken) for each, value in zip(models, at, strict=True)
            ]
            outputs = {key: np.stack([np.broadcast_to(part[key], size) for part in parts]) for key in model.outputs}
        # A sample that breaks a rule at one point mostly does so at all; it counts once.
        outside.update({rule: -(-count // len(at)) for rule, count in broken.items()})
        for key in self.steady:
            outputs[key] = outputs[key][np.isnan(value_of(outputs[key])).argmin(axis=0), np.arange(size)]
        return outputs


def _steady(model: Model, axis: Axis, nominal: Mapping[str, Any]) -> frozenset[str] | None:
    """The outputs that stay scalars when the axis is an array; `None` if the model mishandles that array."""
    spread = {**nominal, axis.name: axis.values.copy()}
    if not takes_arrays(model, spread):
        return None
    count = len(axis.at)
    try:
        with np.errstate(all="ignore"):
            together = model.evaluate(spread)
            for index in {0, count // 3, count // 2, count - 1}:
                for name, alone in call(model, {**nominal, axis.name: axis.values[index]}, 1).items():
                    curve = np.broadcast_to(together[name], count)
                    rounding = 1e-12 * np.abs(curve[np.isfinite(curve)]).max(initial=0)
                    if not np.allclose(curve[index], alone, rtol=0, atol=rounding, equal_nan=True):
                        return None
    except Exception:
        return None
    return frozenset(name for name in model.outputs if not np.ndim(together[name]))
