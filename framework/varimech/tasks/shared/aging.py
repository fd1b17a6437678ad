"""A study's units in service, as studies of their own that any strategy can run."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from varimech.engine.limits import Limit, Side
from varimech.models.base import Model, Parameter
from varimech.models.derivatives.jet import Jet
from varimech.study.study import Study
from varimech.tasks.shared.drift import Degradation
from varimech.values import Frozen

#: By the name of a limit, such as `gap.min`, the one time at which it is held.
Only = Mapping[str, float] | None


class _InService(Model):
    """The response of a study, from the inputs of a new unit and its rates of drift."""

    def __init__(self, study: Study, degradations: Sequence[Degradation], times: Sequence[float]) -> None:
        self.response = response = study.response
        self.name, self.vectorized, self.thread_safe = response.name, response.vectorized, response.thread_safe
        self.workers, self.difference_step, self.costly = response.workers, response.difference_step, response.costly
        rates = {degradation.rate_name: Parameter(degradation.rate.unit) for degradation in degradations}
        self.parameters, self.outputs = Frozen({**response.parameters, **rates}), response.outputs
        self.moves = [
            [(degradation.name, degradation.rate_name, degradation.at(time)) for degradation in degradations]
            for time in times
        ]

    def evaluate(self, values: Mapping[str, Any]) -> Mapping[str, Any]:
        return self._at(values, 0)

    def _at(self, values: Mapping[str, Any], step: int) -> Mapping[str, Any]:
        now = {name: values[name] for name in self.response.parameters}
        now |= {name: moved(values[name], values[rate]) for name, rate, moved in self.moves[step]}
        if any(isinstance(value, Jet) for value in now.values()):
            # Exact derivatives know no valid range; the refusal turns the caller to differences, which do.
            self.response.check_nominal({name: np.ravel(getattr(x, "value", x))[-1] for name, x in now.items()})
        return self.response.evaluate(now)


class _Extremes(_InService):
    """For each limit, the value of its output that comes nearest to it over the times. Once undefined, always so."""

    def __init__(
        self,
        study: Study,
        degradations: Sequence[Degradation],
        times: Sequence[float],
        sides: Mapping[str, Side],
        only: Only,
    ) -> None:
        super().__init__(study, degradations, times)
        self.sides = sides
        self.steps = {name: times.index(only[side.name]) for name, side in sides.items()} if only else {}
        self.outputs = Frozen({name: study.response.outputs[side.output] for name, side in sides.items()})

    def evaluate(self, values: Mapping[str, Any]) -> Mapping[str, Any]:
        extremes: dict[str, Any] = {}
        for step in range(len(self.moves)):
            outputs = self._at(values, step)
            for name, side in self.sides.items():
                if self.steps.get(name, step) != step:
                    continue
                value = outputs[side.output] + 0.0 * outputs[side.output]  # Infinity becomes NaN, which stays.
                extremes[name] = (np.minimum if side.sign > 0 else np.maximum)(extremes.get(name, value), value)
        return extremes


def aged(study: Study, degradations: Sequence[Degradation], time: float) -> Study:
    """The study at one time. Its variables are the same at every time, so one seed follows the same units."""
    return _study(study, degradations, _InService(study, degradations, [time]), study.require, study.correlation)


def history(
    study: Study,
    degradations: Sequence[Degradation],
    times: Sequence[float],
    outputs: Collection[str],
    only: Only = None,
) -> tuple[Study, dict[str, list[str]]]:
    """A study whose units fail if they break a limit of `outputs` at any of the times, and its names for them.

    An output with two limits becomes two, its least and its greatest value, so that each margin stays smooth.
    """
    sides, require = {}, {}
    names: dict[str, list[str]] = {output: [] for output in outputs}
    renamed = {name: name for name in study.inputs}
    for side in study.problem.sides:
        if side.output in names:
            limit, key = study.require[side.output], "min" if side.sign > 0 else "max"
            name = side.output if limit.min is None or limit.max is None else side.name
            sides[name], require[name] = side, Limit(**{key: getattr(limit, key)}, reliability=limit.reliability)
            names[side.output].append(name)
            renamed[side.name] = f"{name}.{key}"
    correlation = {
        (renamed[first], renamed[second]): pearson
        for (first, second), pearson in study.correlation.items()
        if first in renamed and second in renamed
    }
    return _study(study, degradations, _Extremes(study, degradations, times, sides, only), require, correlation), names


def _study(
    study: Study, degradations: Sequence[Degradation], model: Model, require: Mapping[str, Limit], correlation: Any
) -> Study:
    inputs = {**study.inputs, **{degradation.rate_name: degradation.rate for degradation in degradations}}
    warnings = (*study.warnings, *(each for degradation in degradations for each in degradation.warnings))
    return Study(model, inputs, require=require, correlation=correlation, strategy=study.strategy, warnings=warnings)
