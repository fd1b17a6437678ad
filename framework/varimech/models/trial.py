"""Trying a plain function at a few points, to learn its outputs and whether it takes arrays.

That it runs on arrays proves nothing: `np.max([a, b])` and `if np.any(x < 0)` do, and mix the samples up. So the
values from arrays must equal those from single calls.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from varimech.errors import InputError, VarimechError, shown
from varimech.inputs.base import RandomInput
from varimech.models.base import Model, Output
from varimech.models.calling import checked_output, model_failure, one_sample
from varimech.models.function import FunctionModel
from varimech.notices import FIGURES, Notice
from varimech.numerics.points import NEAR_TRIALS, trial_levels
from varimech.values import Frozen

#: Of an output's span: an iteration that runs until all its samples have converged mixes them by less.
_ITERATED = 1e-2
#: Inputs that are tried for being cancelled by their own statistic; each takes up to four calls.
_TRACED = 8


def settle(model: FunctionModel, inputs: Mapping[str, RandomInput]) -> FunctionModel:
    points: dict[str, Any] = {}
    for place, name in enumerate(model.parameters):
        law = inputs[name]
        points[name] = law.from_normal(trial_levels(place)) if law.std != 0 else np.float64(law.mean)
    singles, errors = _try_singly(model, points, NEAR_TRIALS if model.vectorized else 1)
    near = one_sample(points, slice(NEAR_TRIALS))
    sizes = (
        (len(trial_levels(0)), NEAR_TRIALS + 2, NEAR_TRIALS) if model.vectorized else ()
    )  # It may raise at a far point.
    batch = next(filter(None, (_try_arrays(model, one_sample(points, slice(size)), size) for size in sizes)), None)
    first = next((each for each in singles if each is not None), batch)
    if first is None:
        raise InputError(str(model_failure(model, errors[0], one_sample(points, 0)))) from errors[0]
    if not first or not all(isinstance(name, str) for name in first):
        raise InputError(f"{model.name} returns {shown(first)}; return a number, or a dict from names to numbers")
    model = attrs.evolve(model, outputs=model.outputs or Frozen({name: Output() for name in first}), settled=True)
    if len(errors) == len(singles):  # It takes nothing but arrays.
        _refuse_mixing(model, points)
        return model
    expected = {
        name: [np.nan if each is None else checked_output(model, name, each, 1).item() for each in singles]
        for name in model.outputs
    }
    if batch is None or not all(_same(batch.get(name), values) for name, values in expected.items()):
        # Threads cannot speed up a Python loop, and nobody has said that this function is safe under them.
        warnings = model.warnings if batch is None else (*model.warnings, *_cancelled(model, points, batch))
        return attrs.evolve(model, vectorized=False, workers=1 if model.vectorized else None, warnings=warnings)
    constants = {name: value for name, value in points.items() if not value.ndim}
    if not constants:
        return model
    moved = {
        name: value + (abs(value) or 1) * 0.01 * trial_levels(0)[:NEAR_TRIALS] for name, value in constants.items()
    }
    batch = _try_arrays(model, near | moved, NEAR_TRIALS, kept=1)
    if batch is not None and all(_same(batch.get(name), values[:1]) for name, values in expected.items()):
        return model
    return attrs.evolve(model, scalars=tuple(constants))


def _refuse_mixing(model: Model, points: Mapping[str, Any]) -> None:
    """A sample's outputs must not depend on which others are evaluated with it."""

    def outputs(chosen: list[int]) -> Mapping[str, Any] | None:
        return _try_arrays(
            model, {name: each[chosen] if each.ndim else each for name, each in points.items()}, len(chosen)
        )

    first, again, swapped, doubled = map(outputs, ([0, 1, 2], [0, 1, 2], [2, 0, 1], [0, 1, 2, 1, 1]))
    if first is None or again is None or swapped is None or doubled is None:
        return
    for name, values in first.items():
        # A model that draws random numbers of its own differs from itself, and cannot be told this way.
        others = swapped[name][[1, 2, 0]], doubled[name]
        if _same(again[name], values) and not all(_same(each, values, _ITERATED) for each in others):
            raise InputError(
                f"{model.name} mixes samples: its {name} for one unit changes with the others in the same array, as "
                "after np.sort, np.cumsum or np.mean. Each element of an input is one unit, so work element by element"
            )


def _cancelled(model: Model, points: Mapping[str, Any], batch: Mapping[str, Any]) -> list[Notice]:
    """A function that compares each unit with the rest, as `x - np.mean(x)` does, gets a constant from one unit.

    Its mark is an input that moves an output as an array, and not at all singly. The other inputs are given as
    scalars, since `np.min([a, b])`, which is right for one unit, then fails.
    """
    names = [name for name, values in batch.items() if np.ptp(values) > 0]
    middle = one_sample(points, 1)  # off the means, where a factor is often 0
    for varied in [name for name, values in points.items() if values.ndim][: _TRACED if names else 0]:
        line = middle | {varied: points[varied][:NEAR_TRIALS]}
        together = _try_arrays(model, line, NEAR_TRIALS)
        if not (moved := [name for name in names if together is not None and np.ptp(together[name]) > 0]):
            continue
        singles, errors = _try_singly(model, line, NEAR_TRIALS)
        for name in () if errors else moved:
            values = [checked_output(model, name, each or {}, 1).item() for each in singles]
            if _same(np.full(NEAR_TRIALS, values[0]), values):
                message = (
                    f"{model.name} seems to mix samples, as np.mean, np.max or np.roll of an input does. It is run for "
                    f"one unit at a time, where {varied} has no effect on {name}. Write such a statistic as a number."
                )
                return [Notice("mixed-samples", message, name, unreliable=FIGURES)]
    return []


def _try_singly(
    model: Model, points: Mapping[str, Any], count: int
) -> tuple[list[Mapping[str, Any] | None], list[Exception]]:
    singles: list[Mapping[str, Any] | None] = []
    errors = []
    for index in range(count):
        try:
            singles.append(model.evaluate(one_sample(points, index)))
        except VarimechError:
            raise
        except Exception as error:
            singles.append(None)
            errors.append(error)
    return singles, errors


def _try_arrays(
    model: Model, points: Mapping[str, Any], size: int, kept: int = NEAR_TRIALS
) -> Mapping[str, Any] | None:
    """The outputs of the first `kept` of `size` points given at once; `None` if the function cannot take them."""
    try:
        returned = model.evaluate({name: value.copy() for name, value in points.items()})
        names = model.outputs or returned
        return {name: np.broadcast_to(checked_output(model, name, returned, size), size)[:kept] for name in names}
    except Exception:
        return None


def _same(batch: Any, singles: Any, tolerance: float = 1e-6) -> bool:
    expected = np.array(singles)
    finite = np.isfinite(expected)
    if batch is None or (np.isfinite(batch) != finite).any():
        return False
    if not finite.any():
        return True
    slack = tolerance * np.ptp(expected[finite]) + 1e-13 * np.abs(expected[finite])
    return bool((np.abs(batch[finite] - expected[finite]) <= slack).all())
