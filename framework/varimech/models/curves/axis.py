"""Outputs that are curves: a value at each point of an angle, a length or time.

A model gives a curve with its points last, `(samples, points)`. Within a response the points come first, so that a
curve broadcasts against plain samples in any formula and each point's samples lie together.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from varimech.errors import InputError
from varimech.models.base import Output
from varimech.values import Array


class ShapeError(InputError):
    """A model gave an output in another shape than was expected. It may be a curve that is not yet known as one."""


@attrs.frozen(slots=False)
class Axis:
    """What a curve runs along, and its points."""

    name: str
    at: tuple[float, ...]
    unit: str | None = None

    @cached_property
    def values(self) -> Array:
        return np.array(self.at)

    def place(self, value: float) -> str:
        return f"{self.name} = {value:.6g} {self.unit or ''}".strip()


@attrs.frozen
class Curve(Output):
    """An output with a value at each point of an axis."""

    axis: Axis = attrs.field(kw_only=True)


def axes_of(outputs: Mapping[str, Output]) -> dict[str, Axis]:
    """The axis of each output that is a curve."""
    return {name: each.axis for name, each in outputs.items() if isinstance(each, Curve)}


def points_of(output: Output | None) -> tuple[int, ...]:
    """The shape of one sample's value."""
    return (len(output.axis.at),) if isinstance(output, Curve) else ()


def points_first(value: Any) -> Any:
    """A model's curve, as a response holds it. One that all samples share has one column."""
    return value[:, None] if value.ndim == 1 else value.T
