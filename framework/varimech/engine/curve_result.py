"""What a result holds of an output that is a curve."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import attrs

from varimech.values import Interval, freeze, plain

#: A figure for each point; `None` at a point that has none.
Series = tuple[float | None, ...]


@attrs.frozen(kw_only=True)
class CurveResult:
    """A curve, point by point. What the strategy cannot give is `None`."""

    #: The name of what it runs along, and the points.
    along: str
    at: tuple[float, ...] = attrs.field(converter=freeze)
    along_unit: str | None = None
    unit: str | None = None
    mean: Series | None = attrs.field(default=None, converter=freeze)
    std: Series | None = attrs.field(default=None, converter=freeze)
    #: The ends of the worst-case span.
    low: Series | None = attrs.field(default=None, converter=freeze)
    high: Series | None = attrs.field(default=None, converter=freeze)
    failure_probability_at: Series | None = attrs.field(default=None, converter=freeze)
    #: Of breaking a limit anywhere.
    failure_probability: float | None = None
    failure_interval: Interval | None = attrs.field(default=None, converter=freeze)
    #: The point that is likeliest to break a limit; with no limit, the one that scatters most.
    worst_at: float | None = None
    #: The point that the output's own mean, std, quantiles and shares describe.
    described_at: float | None = None

    def to_dict(self) -> dict[str, Any]:
        return {field.name: plain(getattr(self, field.name)) for field in attrs.fields(CurveResult)}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> CurveResult:
        return cls(**{field.name: data[field.name] for field in attrs.fields(cls) if field.name in data})
