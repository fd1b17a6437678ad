"""Checking the parts of a study against each other, and converting their units."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from varimech import units
from varimech.catalog import or_installed
from varimech.engine.limits import Limit
from varimech.errors import InputError, located, unknown
from varimech.inputs.base import Constant, RandomInput
from varimech.inputs.spec import as_input, in_unit
from varimech.models.base import Model, Output, Parameter
from varimech.models.builder import ModelBuilder
from varimech.models.curves.axis import Axis
from varimech.models.curves.trial import CurveModel, with_curves
from varimech.models.function import FunctionModel
from varimech.models.function import model as declare
from varimech.models.trial import settle
from varimech.notices import Notice
from varimech.values import Frozen, positive, table
from varimech_registry.registry import Registry

MOST_INPUTS = 5000


def get_model(name: str, /, *, registry: Registry | None = None, **options: Any) -> Any:
    """The registered model of this name. One that is built from options is built if they are given.

    >>> list(vm.get_model("step_bearing.load_coefficient").outputs)
    ['load_coefficient']
    """
    found = or_installed(registry).get("model", name)
    return build_model(found, options, None) if options or not isinstance(found, ModelBuilder) else found


def build_model(given: Any, options: Mapping[str, Any], folder: Path | None) -> Model | None:
    if isinstance(given, ModelBuilder):
        return given.build(options, folder)
    if options:
        raise InputError(f"options: {', '.join(map(str, options))} is given, but the model takes no options; remove it")
    return given if given is None or isinstance(given, Model) else declare(given)


def read_inputs(model: Model | None, given: Mapping[str, Any], registry: Registry | None) -> dict[str, RandomInput]:
    """Every input in the unit that the model declares, with the model's defaults for those left out."""
    if len(given) > MOST_INPUTS:
        raise InputError(f"there are {len(given)} inputs, and the limit is {MOST_INPUTS}; combine some of them")
    parameters = model.parameters if model else {}
    inputs = {}
    for name, form in given.items():
        with located(f"inputs.{name}"):
            inputs[name] = in_unit(as_input(form, registry=registry), parameters.get(name, Parameter()).unit)
    own = model.default_inputs(Frozen(inputs)) if model else {}
    for name, parameter in parameters.items():
        if name not in inputs and name in own:
            inputs[name] = in_unit(as_input(own[name], registry=registry), parameter.unit)
        elif name not in inputs and parameter.default is not None:
            inputs[name] = Constant(parameter.default)
    return inputs


def settle_model(model: Model | None, inputs: Mapping[str, RandomInput], along: Axis | None) -> Model | None:
    """The model, once a trial has shown what a plain function returns and whether it takes arrays."""
    if model is None:
        return None
    if not isinstance(model, FunctionModel) or model.settled:
        # A model that declares everything may be costly, so it is not called without a reason to expect curves.
        expected = isinstance(model, CurveModel) or (along is not None and along.name not in model.parameters)
        curved = find_curves(model, inputs, along) if expected else None
        if curved is None and isinstance(model, CurveModel):
            return settle_model(model.inner, inputs, None)
        return curved or model
    if model.open_ended:
        model = attrs.evolve(model, parameters=Frozen({**dict.fromkeys(inputs, Parameter()), **model.parameters}))
    check_complete(model, inputs)
    bound = model.bind({name: inputs[name].nominal for name in model.parameters})
    assert isinstance(bound, FunctionModel)
    try:
        with np.errstate(all="ignore"):
            return settle(bound, inputs)
    except InputError:
        if curved := find_curves(bound, inputs, along):
            return curved
        raise


def find_curves(model: Model, inputs: Mapping[str, RandomInput], along: Axis | None) -> CurveModel | None:
    check_complete(model, inputs)
    with np.errstate(all="ignore"):
        return with_curves(model.bind({name: inputs[name].nominal for name in model.parameters}), inputs, along)


def check_complete(model: Model, inputs: Mapping[str, RandomInput]) -> None:
    missing = [name for name in model.parameters if name not in inputs]
    if missing:
        spare = [name for name in inputs if name not in model.parameters]
        hint = f" (it has no input named {', '.join(spare)})" if spare else ""
        raise InputError(f"inputs: {model.name} needs {', '.join(missing)}{hint}; add it, as a number or a tolerance")


def read_limits(given: Mapping[str, Any], outputs: Mapping[str, Output], registry: Registry | None) -> dict[str, Limit]:
    """Each requirement in its output's unit; a limit is a float, or a `RandomInput` if it has a spread."""
    limits = {}
    for name, form in given.items():
        with located(f"require.{name}"):
            if name not in outputs:
                raise unknown("output", name, outputs)
            if not isinstance(form, Limit):
                form = Limit(**table("the requirement", form, attrs.fields_dict(Limit)))
        unit = outputs[name].unit
        low, high, max_std = (_bound(form, key, name, unit, registry) for key in ("min", "max", "max_std"))
        with located(f"require.{name}"):
            centres = [each.mean if isinstance(each, RandomInput) else each for each in (low, high)]
            if centres[0] is not None and centres[1] is not None and centres[0] > centres[1]:
                raise InputError(f"min = {centres[0]:g} is above max = {centres[1]:g}; swap them")
            max_std = None if max_std is None else positive("max_std", max_std)
            limits[name] = Limit(min=low, max=high, reliability=form.reliability, max_std=max_std)
    return limits


def _bound(
    limit: Limit, key: str, name: str, unit: str | None, registry: Registry | None
) -> RandomInput | float | None:
    form = getattr(limit, key)
    if form is None or (isinstance(form, float) and (key, form) in (("min", -math.inf), ("max", math.inf))):
        return None
    with located(f"require.{name}.{key}"):
        law = as_input(form, registry=registry)
        if law.unit and unit is None:
            raise InputError(f"the limit is in {law.unit}, but {name} has no unit; give a bare number, or declare one")
        law = in_unit(law, unit, difference=key == "max_std")
    return law.mean if law.std == 0 else law


def unconverted_units(model: Model | None, inputs: Mapping[str, RandomInput]) -> list[Notice]:
    """A function that declares no units gets each number as typed; warn where that is likely to go wrong."""
    if model is None:
        return []
    typed = {inputs[name].unit: name for name, each in model.parameters.items() if each.unit is None}
    risky = [(unit,) for unit in typed if unit and any(units.differ(unit, usual) for usual in ("rad", "rad/s", ""))]
    risky += [pair for pair in itertools.combinations(filter(None, typed), 2) if units.differ(*pair)]  # type: ignore[misc]
    if not risky:
        return []
    given = " and ".join(f"{typed[unit]} in {unit}" for unit in risky[-1])
    message = (
        f"{model.name} declares no units, so it gets {given}, unconverted. Declare them with @vm.model(inputs=...)."
    )
    return [Notice("unconverted-units", message)]
