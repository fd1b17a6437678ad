"""Process capability: the short-term spread of readings, and the indices that a spread earns in a tolerance."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from varimech.values import Array

Limits = tuple[float | None, float | None]

# The mean range of two normal readings, in standard deviations: the d₂ of control charts.
_RANGE_OF_TWO = 2 / math.sqrt(math.pi)


@attrs.frozen(kw_only=True)
class Within:
    """The spread from one part to the next, without the drift of the process, and its indices."""

    std: float
    cp: float | None
    cpk: float | None
    method: str
    """Either "pooled", over subgroups, or "moving range"."""

    def to_dict(self) -> dict[str, Any]:
        return attrs.asdict(self)


def indices(limits: Limits | None, mean: float, std: float) -> tuple[float | None, float | None]:
    """The tolerance over 6 std, and the room to the nearer limit over 3 std."""
    if limits is None or std == 0:
        return None, None
    lower, upper = limits
    room = min(math.inf if lower is None else mean - lower, math.inf if upper is None else upper - mean)
    return None if lower is None or upper is None else (upper - lower) / (6 * std), room / (3 * std)


def within(readings: Array, subgroups: Sequence[str], limits: Limits | None) -> Within:
    """From the pooled variance of the subgroups, or from the mean moving range if none has two readings."""
    numbers = {label: number for number, label in enumerate(dict.fromkeys(subgroups))}
    if 0 < len(numbers) < len(readings):
        group = np.array([numbers[label] for label in subgroups])
        centred = readings - readings[0]
        residuals = centred - (np.bincount(group, centred) / np.bincount(group))[group]
        std, method = math.sqrt(np.square(residuals).sum() / (len(readings) - len(numbers))), "pooled"
        # Subgroups of equal readings leave only the rounding of their means.
        std = std if std > 1e-12 * np.ptp(readings) else 0.0
    else:
        std, method = float(np.abs(np.diff(readings)).mean()) / _RANGE_OF_TWO, "moving range"
    cp, cpk = indices(limits, float(readings.mean()), std)
    return Within(std=std, cp=cp, cpk=cpk, method=method)
