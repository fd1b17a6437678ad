"""Requirements on an output."""

from __future__ import annotations

from typing import Any, NamedTuple

import attrs

from varimech.errors import InputError
from varimech.values import freeze, number


def _reliability(value: float | None) -> float | None:
    if value is None:
        return None
    value = number("reliability", value)
    if not 0 < value < 1:
        example = f"{value / 100:g} for {value:g} %" if 1 < value < 100 else "0.999"
        raise InputError(f"reliability is {value:g}; give a share above 0 and below 1, such as {example}")
    return value


@attrs.frozen(kw_only=True)
class Limit:
    """What is required of one output.

    `min` and `max` take any input form, so a limit can be random or carry a unit. `reliability` is the least share
    of units within them, and `max_std` the greatest standard deviation.

    >>> limit = vm.Limit(min=7, max=13, reliability=0.99)
    >>> found = vm.Study(lambda x: x, {"x": vm.Normal(10, 1)}, require={"y": limit}).run("taylor")["y"]
    >>> print(f"{found.failure_probability:.2%} fail", found.meets)
    0.27% fail True
    """

    min: Any = attrs.field(default=None, converter=freeze)
    max: Any = attrs.field(default=None, converter=freeze)
    reliability: float | None = attrs.field(default=None, converter=_reliability)
    max_std: Any = None

    def __attrs_post_init__(self) -> None:
        if self.min is None and self.max is None:
            if self.reliability is not None:
                raise InputError(f"reliability = {self.reliability:g} has no limit to hold; add min or max")
            if self.max_std is None:
                raise InputError("nothing is required; give min, max or max_std")

    @property
    def has_target(self) -> bool:
        """Whether there is a figure to meet, rather than only limits to count failures against."""
        return self.reliability is not None or self.max_std is not None


class Side(NamedTuple):
    """One limit of one output. Its margin, sign · (output − limit), is negative when the unit fails."""

    output: str
    sign: float  # +1 for min, −1 for max
    output_row: int
    limit: float  # the mean, if the limit is random
    limit_row: int | None  # the limit's row among the random variables, if it is one

    @property
    def name(self) -> str:
        return f"{self.output}.{'min' if self.sign > 0 else 'max'}"
