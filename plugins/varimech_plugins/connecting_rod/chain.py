"""Models made of stages, each of which may use what those before it found."""

from __future__ import annotations

import copy
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

import varimech as vm

#: The inputs, and all that the stages so far have found, by name.
Known: TypeAlias = Mapping[str, Any]


class Stage(NamedTuple):
    """`compute` may return more than its `outputs`, for later stages."""

    compute: Callable[[Known], Known]
    inputs: Mapping[str, vm.Parameter] = {}
    outputs: Mapping[str, vm.Output] = {}
    conditions: tuple[str, ...] = ()


class Chain(vm.Model):
    """Stages in a row. `warn` gives the warnings about the nominal part."""

    def __init__(
        self,
        name: str,
        description: str,
        stages: Sequence[Stage],
        stricter: Sequence[tuple[vm.Model, vm.Notice]] = (),
        warn: Callable[[Known], tuple[vm.Notice, ...]] | None = None,
    ) -> None:
        self.name, self.description, self.stages = name, description, tuple(stages)
        self.stricter, self.warn = tuple(stricter), warn
        self.outputs = {name: each for stage in stages for name, each in stage.outputs.items()}
        self.parameters = {
            name: each for stage in stages for name, each in stage.inputs.items() if name not in self.outputs
        }
        self.conditions = tuple(condition for stage in stages for condition in stage.conditions)

    def evaluate(self, values: Mapping[str, vm.Array]) -> Mapping[str, vm.Array]:
        known: dict[str, Any] = dict(values)
        for stage in self.stages:
            known.update(stage.compute(known))
        return {name: known[name] for name in self.outputs}

    def bind(self, nominal: Mapping[str, float]) -> vm.Model:
        if self.warn is None:
            return self
        bound = copy.copy(self)
        values: Known = {name: np.float64(value) for name, value in nominal.items()}
        with np.errstate(all="ignore"):
            bound.warnings = self.warn({**values, **self.evaluate(values)})
        return bound

    def __call__(self, /, *leading: Any, **values: Any) -> Any:
        """The outputs for inputs by name or, like a function's, in their order."""
        if len(leading) > len(self.parameters) or values.keys() & list(self.parameters)[: len(leading)]:
            raise TypeError(f"{self.name} takes each of these once: {', '.join(self.parameters)}")
        values = dict(zip(self.parameters, leading, strict=False)) | values
        defaults: dict[str, Any] = {
            name: each.default for name, each in self.parameters.items() if each.default is not None
        }
        if (defaults | values).keys() != self.parameters.keys():
            return super().__call__(**values)  # which says what is wrong
        return self.evaluate(defaults | values)


def _call(model: vm.Model, sources: Mapping[str, str], known: Known) -> Known:
    return model.evaluate({name: known[sources.get(name, name)] for name in model.parameters})


def stage_of(model: vm.Model, **sources: str) -> Stage:
    """A model as a stage. `sources` names what earlier stages supply for some of its inputs."""
    return Stage(partial(_call, model, sources), without(model, sources), model.outputs, model.conditions)


def without(model: vm.Model, names: Collection[str]) -> dict[str, vm.Parameter]:
    return {name: each for name, each in model.parameters.items() if name not in names}


def choose(key: str, word: object, known: Collection[str]) -> str:
    if not isinstance(word, str) or word not in known:
        raise vm.InputError(f"{key} is {word!r}; choose from: {', '.join(known)}")
    return word
