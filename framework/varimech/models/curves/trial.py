"""Trying a model that returns arrays for one sample, to learn its curves and how it can be given many samples.

A shape alone proves nothing: 36 values may be one curve or 36 samples. So the curves are found from single samples,
a batch is tried at a size that no curve has, and its values must equal the single ones.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping
from typing import Any

import attrs
import numpy as np

from varimech.errors import CancelledError, InputError
from varimech.inputs.base import RandomInput
from varimech.models.base import Model, Output
from varimech.models.curves.axis import Axis, Curve, axes_of
from varimech.models.derivatives.jet import Jet, lift
from varimech.numerics.points import NEAR_TRIALS, trial_levels
from varimech.values import Array, Frozen

#: A Python list shorter than this is likelier to be several outputs than a curve, so without an axis it is refused.
_SHORTEST_LIST = 5
_SHARED = ("name", "description", "parameters", "conditions", "thread_safe", "difference_step", "undefined_hint")


@attrs.frozen
class _Feed:
    """How a model takes its samples."""

    #: Inputs that must be arrays even for one sample, as for `a[:, None]`.
    arrays: tuple[str, ...] = ()
    #: Samples go in as columns, against which a function written for one sample broadcasts its own points.
    columns: bool = False
    #: Curves that come back with a row for each point.
    transposed: tuple[str, ...] = ()

    def call(self, model: Model, values: Mapping[str, Any]) -> Mapping[str, Any]:
        given = dict(values)
        if self.arrays:
            ones = np.ones(np.broadcast_shapes((1,), *(each.shape for each in values.values())))
            given |= {name: values[name] * ones for name in self.arrays}
        if self.columns:
            given = {name: each[:, None] if each.ndim else each for name, each in given.items()}
        return model.evaluate(given)


class CurveModel(Model):
    """A model with its curves declared, which gives each as `(samples, points)` whatever its function does."""

    def __init__(self, inner: Model, outputs: Mapping[str, Output], feed: _Feed, *, vectorized: bool) -> None:
        vars(self).update({key: getattr(inner, key) for key in (*_SHARED, "warnings", "costly")})
        self.inner, self.outputs, self._feed, self.vectorized = inner, Frozen(outputs), feed, vectorized
        # Threads cannot speed up a Python loop, and nobody has said that this function is safe under them.
        self.workers = 1 if inner.vectorized and not vectorized else inner.workers
        #: Constants that must not be arrays, although the other inputs may.
        self.scalars: tuple[str, ...] = ()
        #: Whether each batch is held to single calls.
        self.checked = False
        #: What the trial rested on. Another constant may give another number of points.
        self.tried_with: object = None

    def evaluate(self, values: Mapping[str, Any]) -> Mapping[str, Any]:
        values = {name: each if isinstance(each, Jet) else np.asarray(each)[()] for name, each in values.items()}
        returned = self._shaped(values)
        size = max((each.size for each in values.values()), default=1)
        jets = any(isinstance(each, Jet) for each in values.values())
        if not self.checked or jets or size == 1:
            return returned
        # It was written for one sample, and a step such as np.max may mix the samples only where the trial never was.
        ends = {index: self._shaped(_sample(values, index)) for index in (0, size - 1)}
        if _matches(returned, size, ends, self.outputs):
            return returned
        singly = [self._shaped(_sample(values, index)) for index in range(size)]
        return {name: np.array([each[name] for each in singly]) for name in self.outputs}

    def _shaped(self, values: Mapping[str, Any]) -> dict[str, Any]:
        returned = dict(self._feed.call(self.inner, values))
        single = not any(each.ndim for each in values.values())
        for name in returned.keys() & self.outputs.keys():
            value = _array(returned[name])
            if single:
                value = np.squeeze(value)
            elif name in self._feed.transposed:
                value = value.T
            elif not isinstance(self.outputs[name], Curve) and value.shape[1:] == (1,):
                value = value[:, 0]
            returned[name] = value
        return returned

    def bind(self, nominal: Mapping[str, float]) -> Model:
        inner = self.inner.bind(nominal)
        if inner is self.inner:
            return self
        bound = object.__new__(CurveModel)
        vars(bound).update(vars(self), inner=inner)
        return bound


def with_curves(model: Model, inputs: Mapping[str, RandomInput], along: Axis | None) -> CurveModel | None:
    """The model with its curves declared; `None` if it gives no array for one sample."""
    constants = {name: np.float64(inputs[name].mean) for name in model.parameters if inputs[name].std == 0}
    if isinstance(model, CurveModel):
        if model.tried_with == (constants, along):
            return model
        model = model.inner
    random = tuple(name for name in model.parameters if name not in constants)

    def points(size: int) -> dict[str, Any]:
        levels = {name: np.resize(trial_levels(place), size) for place, name in enumerate(random)}
        return constants | {name: inputs[name].from_normal(each) for name, each in levels.items()}

    feeds = [_Feed(), _Feed(random), _Feed(tuple(model.parameters))] if model.vectorized else [_Feed()]
    tried = points(NEAR_TRIALS if model.vectorized else 1)
    for feed in feeds:
        if singles := _singles(model, feed, tried, NEAR_TRIALS if model.vectorized else 1, along):
            break
    first = next(iter(singles.values()), {})
    lengths = {name: len(first[name]) for name in model.outputs or first if name in first and first[name].ndim == 1}
    if not lengths or not all(lengths.values()):
        return None
    if along is not None and along.name in model.parameters:
        raise InputError(
            f"{model.name} returns an array for {', '.join(lengths)} at one {along.name}, which [along] would make a "
            "surface; return one number, or remove [along]"
        )
    outputs = dict(model.outputs or dict.fromkeys(first, Output()))
    for name, length in lengths.items():
        axis = along if along and len(along.at) == length else Axis("index", tuple(map(float, range(length))))
        outputs[name] = Curve(outputs[name].unit, description=outputs[name].description, axis=axis)
    found = CurveModel(model, outputs, feed, vectorized=False)
    size = next(each for each in itertools.count(len(trial_levels(0))) if each not in lengths.values())
    batch = points(size)
    # The first sample keeps its constants, and the others move theirs.
    moved = batch | {name: each + (abs(each) or 1) * 0.01 * np.arange(size) for name, each in constants.items()}
    for columns in (False, True) if model.vectorized else ():
        fast = _batched(model, outputs, attrs.evolve(feed, columns=columns), batch if random else moved, size)
        if fast and (_agrees(fast, batch, size, singles) if random else _agrees(fast, moved, size, singles, 1)):
            found = fast
            found.scalars = () if not constants or _agrees(fast, moved, size, singles, 1) else tuple(constants)
            found.checked = columns
            break
    found.tried_with = (constants, along)
    return found


def _sample(values: Mapping[str, Any], index: int) -> dict[str, Any]:
    return {name: each[index] if each.ndim else each for name, each in values.items()}


def _array(value: Any) -> Any:
    if isinstance(value, list | tuple):
        value = lift(value) if any(isinstance(each, Jet) for each in value) else value
    return value if isinstance(value, Jet) else np.asanyarray(value)


def _numbers(value: Any) -> Array:
    return np.ma.filled(np.ma.asarray(np.where(np.iscomplex(value), np.nan, np.real(value)), dtype=np.float64), np.nan)


def _singles(
    model: Model, feed: _Feed, points: Mapping[str, Any], count: int, along: Axis | None
) -> dict[int, dict[str, Array]]:
    """By sample, the outputs of those that have any."""
    singles = {}
    for index in range(count):
        try:
            returned = feed.call(model, _sample(points, index))
            if along is None and any(type(each) is list and len(each) < _SHORTEST_LIST for each in returned.values()):
                return {}
            singles[index] = {name: np.squeeze(_numbers(_array(each))) for name, each in returned.items()}
        except CancelledError:
            raise
        except Exception:
            continue
    return singles


def _batched(
    model: Model, outputs: Mapping[str, Output], feed: _Feed, batch: Mapping[str, Any], size: int
) -> CurveModel | None:
    try:
        returned = feed.call(model, {name: each.copy() for name, each in batch.items()})
        shapes = {name: np.shape(returned[name]) for name in axes_of(outputs)}
    except Exception:
        return None
    transposed = tuple(name for name, shape in shapes.items() if shape[1:] in ((size,), (1,)))
    return CurveModel(model, outputs, attrs.evolve(feed, transposed=transposed), vectorized=True)


def _agrees(
    model: CurveModel, batch: Mapping[str, Any], size: int, singles: Mapping[int, Mapping[str, Array]], kept: int = 3
) -> bool:
    """Whether the first `kept` samples of a batch give what they gave singly."""
    rows = {index: each for index, each in singles.items() if index < kept}
    try:
        returned = model.evaluate({name: each.copy() for name, each in batch.items()})
        return bool(rows) and _matches(returned, size, rows, model.outputs)
    except Exception:
        return False


def _matches(
    returned: Mapping[str, Any], size: int, singles: Mapping[int, Mapping[str, Any]], names: Iterable[str]
) -> bool:
    for name in names:
        expected = np.array([_numbers(each[name]) for each in singles.values()])
        found = _numbers(np.broadcast_to(returned[name], (size, *expected.shape[1:]))[list(singles)])
        rounding = 1e-12 * np.abs(expected[np.isfinite(expected)]).max(initial=0)
        if not np.allclose(found, expected, rtol=0, atol=rounding, equal_nan=True):
            return False
    return True
