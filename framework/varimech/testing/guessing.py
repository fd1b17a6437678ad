"""Inputs at which to try a model that no example names."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from varimech.errors import InputError
from varimech.inputs.laws.named import Normal
from varimech.models.base import Model, Parameter
from varimech.models.builder import ModelBuilder
from varimech.models.function import model as declare
from varimech.study.study import Study
from varimech.testing.case import ConformanceError

_GUESSES = 200


def guessed_study(given: Any) -> Study:
    """Each input scatters by 1 % round its default, or round a value at which the model holds and has a value."""
    try:
        model = given() if isinstance(given, ModelBuilder) else given
        model = model if isinstance(model, Model) else declare(model)
        refusals, without_value = [], []
        for inputs in _guesses(model):
            try:
                study = Study(model, inputs)
            except InputError as error:
                refusals.append(error)
                continue
            outputs = study.response.evaluate({name: law.mean for name, law in study.inputs.items()})
            if np.isfinite(list(outputs.values())).all():
                return study
            without_value.append(study)
        if without_value:
            return without_value[0]
        raise refusals[0]
    except InputError as error:
        raise ConformanceError(
            f"no example names this model, and it cannot be tried without one ({error}); add an example"
        ) from error


def _guesses(model: Model) -> Iterator[dict[str, Any]]:
    rng = np.random.default_rng(0)
    counts = getattr(model, "counts", ())
    for attempt in range(_GUESSES):
        inputs: dict[str, Any] = {}
        for name, each in model.parameters.items():
            centre = _centre(each, float(np.exp(rng.normal(0.7, 0.3 + attempt / 50))))
            room = min([abs(centre) or 1.0, *(abs(centre - bound) for _, bound in each.bounds)])
            inputs[name] = round(centre) if name in counts else Normal(centre, 0.01 * room)
        yield inputs
        if all(each.default is not None for each in model.parameters.values()):
            return


def _centre(parameter: Parameter, away: float) -> float:
    if parameter.default is not None:
        return parameter.default
    low = max((bound for sign, bound in parameter.bounds if sign[0] == ">"), default=None)
    high = min((bound for sign, bound in parameter.bounds if sign[0] == "<"), default=None)
    if low is None:
        return away if high is None else high - away
    return low + away if high is None else low + (high - low) * away / (2 + away)
