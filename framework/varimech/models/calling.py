"""Calling a model on a batch, whether or not it takes arrays."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from varimech.errors import AnalysisError, InputError, VarimechError, shown
from varimech.models.base import Model
from varimech.models.curves.axis import ShapeError, points_first, points_of
from varimech.models.interruption import stop_if_interrupted
from varimech.values import Array

#: What `math.sqrt(-1)`, `1 / 0` and a solver that finds no root raise: the sample is undefined.
_NO_VALUE = (ArithmeticError, ValueError)


def takes_arrays(model: Model, values: Mapping[str, Any]) -> bool:
    """Whether the model can take these values at once. A sweep or a drift makes arrays of what were constants."""
    return model.vectorized and not any(values[name].ndim for name in getattr(model, "scalars", ()))


def call(model: Model, values: Mapping[str, Any], size: int) -> dict[str, Any]:
    """The model's outputs for `size` samples, each a float64 array or a scalar. A curve has a row for each point."""
    arrays = takes_arrays(model, values)
    if arrays:
        try:
            # Copies, so that a model that works in place spoils nothing.
            returned = model.evaluate({name: value.copy() for name, value in values.items()})
        except VarimechError:
            raise
        except _NO_VALUE:
            pass  # One bad sample must not lose the batch.
        except Exception as error:
            raise model_failure(model, error) from error
        else:
            return {name: checked_output(model, name, returned, size) for name in model.outputs}
    outputs = {name: np.full((*points_of(each), size), np.nan) for name, each in model.outputs.items()}
    raised: Exception | None = None
    for index in range(size):
        stop_if_interrupted()
        try:
            # A model that takes arrays gets arrays of one.
            returned = model.evaluate(one_sample(values, slice(index, index + 1) if arrays else index))
        except VarimechError:
            raise
        except _NO_VALUE as error:
            raised = error
        except Exception as error:
            raise model_failure(model, error, one_sample(values, index)) from error
        else:
            for name, column in outputs.items():
                column[..., index : index + 1] = checked_output(model, name, returned, 1)
    if raised and arrays and "broadcast" in str(raised):
        raise model_failure(model, raised) from raised  # NumPy's word for a mistake in shapes, not in values
    return outputs


def one_sample(values: Mapping[str, Any], index: int | slice) -> dict[str, Any]:
    return {name: value[index].copy() if value.ndim else value for name, value in values.items()}


def _real(values: Any) -> Array:
    """Floats; a complex value, such as Python's `(-1) ** 0.5`, is undefined."""
    if values.dtype.kind == "c":
        values = np.where(values.imag == 0, values.real, np.nan)
    return np.asarray(values, dtype=np.float64)


def checked_output(model: Model, name: str, returned: Mapping[str, Any], size: int) -> Array:
    if name not in returned:
        raise InputError(f"{model.name} returns {', '.join(map(str, returned))} but not its output {name!r}; add it")
    value = returned[name]
    if isinstance(value, np.ma.MaskedArray):
        value = np.where(np.ma.getmaskarray(value), np.nan, value.data)
    values = np.asarray(value)
    if points := points_of(model.outputs.get(name)):
        if values.dtype.kind in "biufc" and values.shape in (points, (1, *points), (size, *points)):
            return _real(points_first(values))
        raise InputError(
            f"{model.name} gives {shown(value)} for the curve {name!r}; return {points[0]} numbers for every sample "
            "(NaN where there is none)"
        )
    if values.dtype.kind not in "biufc" or values.shape not in ((), (size,)):
        raise ShapeError(
            f"{model.name} gives {shown(value)} for {name!r}; return one number for each sample (NaN if there is "
            "none) or a 1-D array for a curve, and a dict for several outputs"
        )
    return _real(values)


def model_failure(model: Model, error: Exception, point: Mapping[str, Any] | None = None) -> AnalysisError:
    where = " at " + ", ".join(f"{name} = {value:g}" for name, value in list(point.items())[:12]) if point else ""
    return AnalysisError(
        f"the model {model.name} raised {type(error).__name__}{where}: {error}. "
        "Mend it, or return NaN where it has no value"
    )
