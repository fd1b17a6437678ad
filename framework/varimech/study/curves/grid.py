"""Whether the points of `[along]` are close enough: a few units are followed along a finer grid, and compared."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from statistics import NormalDist
from typing import Any

import attrs
import numpy as np

from varimech.engine.problem import Problem
from varimech.errors import InputError
from varimech.models.curves.axis import Axis, axes_of
from varimech.models.response import Response
from varimech.notices import Notice
from varimech.numerics.points import generator, normal_blocks
from varimech.study.curves.problem import CurveProblem
from varimech.study.equations import is_angle
from varimech.values import Array

#: The finer grid has about a point for each degree of a turn, and its units give each std to a few per cent.
_FINE, _UNITS = 360, 64
#: A margin that is smaller by so many stds makes a failure of 1 in 1000 a third likelier, and one of 1 in 10 a fifth.
_LOST = 0.1
#: The margin in stds is only a guide to the reliability, so a verdict within this share of it, or 1 std, is in reach.
_ROUGH = 0.25
#: A limit that names no reliability is at stake within this many stds, which also covers a worst case of four inputs.
_AT_STAKE = 6.0
#: A std that is greater by a smaller share is within the error of the band.
_WIDER = 1.02


def grid_doubts(problem: Problem, given: Mapping[str, Any], on: Callable[[Axis], Response]) -> Iterator[Notice]:
    """The warnings about the points in `given`, which is `[along]`. `on` builds the response on other points."""
    if not isinstance(problem, CurveProblem) or (axis := problem.whole.response.along) is None:
        return
    response, form = problem.whole.response, given[axis.name]
    if _bare_degrees(response, axis):
        message = (
            f"{axis.name} has no unit, so its sine or cosine is taken in radians, though its points are a radian or "
            f'more apart. If they are degrees, add unit = "deg" to along.{axis.name}.'
        )
        yield Notice("radians-or-degrees", message)
        return
    # A list means those very points. A model's own array has no others, and a slow model is spared them.
    spanned = isinstance(form, Mapping) and "steps" in form
    own_points = response.model is not None and axes_of(response.model.outputs)
    judged = [name for name in problem.whole.require if response.curves.get(name) == axis]
    factor = _FINE // len(axis.at)
    if not (spanned and judged and factor > 1 and response.vectorized) or own_points or response.costly:
        return
    fine = attrs.evolve(axis, at=tuple(np.linspace(axis.at[0], axis.at[-1], factor * (len(axis.at) - 1) + 1).tolist()))
    dimension = problem.dimension
    u = next(normal_blocks("sobol", dimension, _UNITS, _UNITS, generator(0))) if dimension else np.zeros((0, _UNITS))
    x = problem.rows(u)
    try:
        with np.errstate(all="ignore"):
            outputs = on(fine).batch(problem.values(x), _UNITS, Counter())
    except InputError:  # The model holds only at the given points.
        return
    for name in judged:
        values = np.broadcast_to(outputs[name], (len(fine.at), _UNITS))
        if (place := _missed(problem.whole, name, values, x, factor)) is not None:
            message = (
                f"{name} is worse near {fine.place(fine.at[place])} than at any of the {len(axis.at)} points that are "
                f"checked, by enough to change the verdict. Raise along.{axis.name}.steps."
            )
            yield Notice("coarse-curve", message, name, unreliable=("std", "failure_probability"))


def _bare_degrees(response: Response, axis: Axis) -> bool:
    if axis.unit is not None or len(axis.at) < 2 or np.abs(np.diff(axis.values)).min() < 1:
        return False
    residuals = (each for loop in response.loops for each in loop.equations.residuals.values())
    return any(is_angle(axis.name, each) for each in (*response.formulas.values(), *residuals))


def _missed(problem: Problem, name: str, values: Array, x: list[Array], factor: int) -> int | None:
    """The point of the finer grid that may break a requirement which every `factor`-th point may meet."""
    limit, sides = problem.require[name], [side for side in problem.sides if side.output == name]
    undefined = np.asarray(~np.isfinite(values).all(axis=1))
    if undefined[::factor].any():  # The given points show that already.
        values = np.where(undefined[:, None], values[np.argmin(undefined)], values)
    elif undefined.any():
        return int(undefined.argmax())
    with np.errstate(all="ignore"):
        stds = values.std(axis=1)
        seen, most = stds[::factor].max(), stds.max()
        if limit.max_std and most > _WIDER * seen and seen * (1 - _ROUGH) < limit.max_std < most * (1 + _ROUGH):
            return int(stds.argmax())
        margins = [
            side.sign * (values - (side.limit if side.limit_row is None else x[side.limit_row])) for side in sides
        ]
        room = np.fmin.reduce([each.mean(axis=1) / each.std(axis=1) for each in margins], initial=np.inf)
    if not sides:
        return None
    least, seen = room.min(), room[::factor].min()
    needed = _AT_STAKE if limit.reliability is None else NormalDist().inv_cdf(limit.reliability)
    slack = max(_ROUGH * abs(needed), 1)
    in_reach = least < needed + slack and (limit.reliability is None or seen > needed - slack)
    return int(room.argmin()) if in_reach and least < seen - _LOST else None
