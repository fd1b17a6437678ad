"""Process capability: the short-term spread of readings, and the indices that a spread earns in a tolerance."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from varimech.values import Array, Interval, plain

Limits = tuple[float | None, float | None]

# The mean range of two normal readings, in standard deviations: the d₂ of control charts.
RANGE_OF_TWO = 2 / math.sqrt(math.pi)
# The mean of m moving ranges has the relative variance (a·m − b) / m², since neighbouring ones share a reading.
_SHARED = 2 * (math.sqrt(3) / 2 + math.pi / 12 - 1)
_OWN = math.pi / 2 - 1 + _SHARED


@attrs.frozen(kw_only=True)
class Within:
    """The spread from one part to the next, without the drift of the process, and its indices."""

    std: float
    cp: float | None
    cpk: float | None
    method: str
    """Either "pooled", over subgroups, or "moving range"."""
    cp_interval: Interval | None = None
    cpk_interval: Interval | None = None

    def to_dict(self) -> dict[str, Any]:
        return {name: plain(getattr(self, name)) for name in attrs.fields_dict(Within)}


def indices(limits: Limits | None, mean: float, std: float) -> tuple[float | None, float | None]:
    """The tolerance over 6 std, and the room to the nearer limit over 3 std."""
    if limits is None or std == 0:
        return None, None
    lower, upper = limits
    room = min(math.inf if lower is None else mean - lower, math.inf if upper is None else upper - mean)
    return None if lower is None or upper is None else (upper - lower) / (6 * std), room / (3 * std)


def intervals(cp: float | None, cpk: float | None, n: int, dof: float) -> tuple[Interval | None, Interval | None]:
    """95 % intervals for normal readings whose std has `dof` degrees of freedom: by χ², and after Bissell."""
    from scipy import special

    low, high = np.sqrt(special.chdtri(dof, [0.975, 0.025]) / dof).tolist()
    margin = float(special.ndtri(0.975)) * math.sqrt(1 / (9 * n) + (cpk or 0) ** 2 / (2 * dof))
    return None if cp is None else (cp * low, cp * high), None if cpk is None else (cpk - margin, cpk + margin)


def grouped(subgroups: Sequence[str]) -> NDArray[np.intp] | None:
    """The number of each reading's subgroup, if any has two readings."""
    numbers = {label: number for number, label in enumerate(dict.fromkeys(subgroups))}
    return np.array([numbers[label] for label in subgroups]) if 0 < len(numbers) < len(subgroups) else None


def within(readings: Array, subgroups: Sequence[str], limits: Limits | None) -> Within:
    """From the pooled variance of the subgroups, or from the mean moving range if none has two readings."""
    n, dof = len(readings), 0.0
    if (group := grouped(subgroups)) is not None:
        centred, dof = readings - readings[0], n - int(group.max()) - 1
        residuals = centred - (np.bincount(group, centred) / np.bincount(group))[group]
        std, method = math.sqrt(np.square(residuals).sum() / dof), "pooled"
        # Subgroups of equal readings leave only the rounding of their means.
        std = std if std > 1e-12 * np.ptp(readings) else 0.0
    else:
        std, method = float(np.abs(np.diff(readings)).mean()) / RANGE_OF_TWO, "moving range"
        dof = max((n - 1) ** 2 / (2 * (_OWN * (n - 1) - _SHARED)), 1)
    cp, cpk = indices(limits, float(readings.mean()), std)
    of_cp, of_cpk = intervals(cp, cpk, n, dof)
    return Within(std=std, cp=cp, cpk=cpk, method=method, cp_interval=of_cp, cpk_interval=of_cpk)
