"""The keys of a sweep and their values."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from varimech.errors import InputError, located, shown
from varimech.tasks.shared.ranges import RANGE_KEYS, by_path, read_range
from varimech.values import Frozen, freeze, table

MOST_POINTS = 1_000_000
Axes = Mapping[str, tuple[Any, ...]]


def read_axes(given: Mapping[str, Any]) -> Axes:
    """One or two keys, each with a list or a range of values."""
    keys = dict(by_path(table("sweep", given), lambda _, entries: not entries.keys() & RANGE_KEYS))
    if not 1 <= len(keys) <= 2:
        raise InputError(
            f"sweep has {len(keys)} keys; give one or two, such as film = {{ from = 6, to = 10, steps = 9 }}"
        )
    axes = {}
    for key, values in keys.items():
        with located(f"sweep.{key}"):
            axes[key] = _values(values)
    if (count := math.prod(map(len, axes.values()))) > MOST_POINTS:
        raise InputError(f"sweep has {count:,} points, and the limit is {MOST_POINTS:,}; take fewer steps")
    return Frozen(axes)


def _values(given: Any) -> tuple[Any, ...]:
    if isinstance(given, Mapping):
        return read_range(given, most=MOST_POINTS)
    if isinstance(given, np.ndarray) and given.ndim == 1 and len(given):
        return tuple(given.tolist())
    if not isinstance(given, list | tuple | range) or not given:
        raise InputError(f"{shown(given)} gives no values; write a list, or {{ from = 6, to = 10, steps = 9 }}")
    return tuple(each.item() if isinstance(each, np.generic) else freeze(each) for each in given)


def values_at(axes: Axes, index: int) -> Mapping[str, Any]:
    places = divmod(index, len(list(axes.values())[-1]))[-len(axes) :]
    return Frozen({key: values[place] for (key, values), place in zip(axes.items(), places, strict=True)})


def label(values: Mapping[str, Any]) -> str:
    return ", ".join(
        f"{key} = {each:g}" if isinstance(each, float) else f"{key} = {each}" for key, each in values.items()
    )
