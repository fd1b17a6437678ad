"""Reading `[along]`: the input that a curve runs along, and its points."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from varimech.errors import InputError, located, shown
from varimech.inputs.base import Constant, RandomInput
from varimech.inputs.spec import as_input, in_unit
from varimech.models.base import Model, Parameter
from varimech.models.curves.axis import Axis
from varimech.values import table, whole
from varimech_registry.registry import Registry

#: Every unit is evaluated at every point, so beyond this even a small sample outgrows the memory.
MOST_POINTS = 10_000
_FORM = "give { from = 0, to = 350, steps = 36 }, or a list of values"


def read_along(
    given: Mapping[str, Any], model: Model | None, inputs: Mapping[str, Any], registry: Registry | None
) -> tuple[Axis | None, Mapping[str, Any]]:
    """The axis in the model's unit, and the `inputs` as given, with the axis's first point if they lack it."""
    if not given:
        return None, inputs
    if len(given) > 1:
        raise InputError(f"along: {', '.join(given)} are given, but a curve runs along one; put the others in [sweep]")
    ((name, form),) = given.items()
    with located(f"inputs.{name}"):
        constant = as_input(inputs[name], registry=registry) if name in inputs else None
    with located(f"along.{name}"):
        if constant is not None and constant.std != 0:
            raise InputError(
                f"the input {name} has scatter, and a curve runs along a constant; make it one, and add its error to "
                "it as an input of its own"
            )
        keys = table("the axis", form, ("from", "to", "steps", "values", "unit")) if isinstance(form, Mapping) else {}
        if not isinstance(keys.get("unit"), str | None):
            raise InputError(f'unit is {shown(keys["unit"])}; give it as text, such as "deg"')
        ends, steps = _points(keys if isinstance(form, Mapping) else {"values": form})
        # A bare number is in the table's unit, or else in that of its neighbours or of the input.
        written = keys.get("unit") or next((each.unit for each in (*ends, constant) if each and each.unit), None)
        declared = (model.parameters if model else {}).get(name, Parameter()).unit
        unit = declared if declared is not None else (constant and constant.unit) or written
        at = [in_unit(Constant(each.mean, unit=each.unit or written), unit).mean for each in ends]
        at = np.linspace(at[0], at[1], steps).tolist() if steps else at
        if len(set(at)) < len(at):
            raise InputError(f"{shown(form)} gives a point twice; give each once")
    if constant is None or (constant.unit is None and declared is None and unit is not None):
        inputs = {**inputs, name: Constant(at[0] if constant is None else constant.mean, unit=unit)}
    return Axis(name, tuple(at), unit), inputs


def _points(keys: Mapping[str, Any]) -> tuple[list[RandomInput], int | None]:
    """Every point; or the two ends, and how many points they span."""
    steps = None
    if keys.keys() - {"unit"} == {"from", "to", "steps"}:
        values, steps = [keys["from"], keys["to"]], whole("steps", keys["steps"], 2)
    elif keys.keys() - {"unit"} == {"values"}:
        values = keys["values"].tolist() if isinstance(keys["values"], np.ndarray) else keys["values"]
        if not isinstance(values, list | tuple | range) or not values:
            raise InputError(f"{shown(values)} gives no points; {_FORM}")
    else:
        raise InputError(f"{shown(dict(keys))} does not say which points are meant; {_FORM}")
    if (count := steps or len(values)) > MOST_POINTS:
        raise InputError(f"there are {count:,} points, and the limit is {MOST_POINTS:,}; give fewer")
    points = [as_input(each) for each in values]
    if scattered := [each for each, point in zip(values, points, strict=True) if point.std]:
        raise InputError(f"the point {shown(scattered[0])} has scatter; give a number")
    return points, steps
