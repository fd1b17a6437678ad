"""By how much a result meets each requirement, on one scale whatever the strategy gave.

Slack is positive where a requirement is met. It is about the logarithm of the factor by which all the scatter could
grow, so that searches see nearly straight lines.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from statistics import NormalDist
from typing import Any, NamedTuple

from varimech.engine.limits import Limit
from varimech.engine.result import OutputResult, Result
from varimech.errors import InputError
from varimech.inputs.base import RandomInput
from varimech.values import Interval

_KNEE = 0.25
_ROUNDING = 1e-6


class Slack(NamedTuple):
    """The estimate, and the ends of its 95 % interval."""

    value: float
    low: float
    high: float

    @property
    def noise(self) -> float:
        finite = [gap for gap in (self.value - self.low, self.high - self.value) if math.isfinite(gap)]
        return min(finite, default=0.0)


UNDEFINED = Slack(-math.inf, -math.inf, -math.inf)


def least(slacks: Iterable[Slack]) -> Slack:
    return Slack(*(min(each) for each in zip(*slacks, strict=True)))


def slacks(require: Mapping[str, Limit], result: Result) -> dict[tuple[str, str], Slack]:
    """The slack by output and by `reliability`, `range` or `max_std`."""
    found = {}
    for name, limit in require.items():
        output = result[name]
        blank = (output.mean, output.std, output.range, output.failure_probability, output.meets) == (None,) * 5
        if limit.min is not None or limit.max is not None:
            if limit.reliability is not None and output.failure_probability is not None:
                found[name, "reliability"] = _by_probability(output, limit, limit.reliability)
            elif output.range is not None and output.failure_probability is None:
                found[name, "range"] = _by_range(output, output.range, limit)
            elif output.meets is not None and limit.max_std is None:
                found[name, "range"] = _exact(math.inf if output.meets else -math.inf)
            elif limit.reliability is not None:
                _refuse_unless(blank or _failed(result), result, f"failure probability for {name}")
                found[name, "reliability"] = UNDEFINED
        if limit.max_std is not None:
            _refuse_unless(output.std is not None or blank or bool(output.undefined), result, f"std for {name}")
            found[name, "max_std"] = UNDEFINED if output.std is None else _by_std(output, output.std, limit.max_std)
    # A design that just fills its limits may pass them by rounding, which its verdict allows for.
    return {
        key: _exact(0.0) if result[key[0]].meets and -_ROUNDING < each.value < 0 else each
        for key, each in found.items()
    }


def of_probability(probability: float, interval: Interval | None, reliability: float) -> Slack:
    low, high = interval or (probability, probability)
    return Slack(*(level(index(each)) - level(index(1 - reliability)) for each in (probability, high, low)))


def index(probability: float) -> float:
    """The reliability index: the standard normal value that is passed with this probability."""
    return math.inf if probability <= 0 else -math.inf if probability >= 1 else -NormalDist().inv_cdf(probability)


def level(ratio: float) -> float:
    """The logarithm, continued in a straight line through 0."""
    return math.log(ratio) if ratio >= _KNEE else math.log(_KNEE) + (ratio - _KNEE) / _KNEE


def _failed(result: Result) -> bool:
    """Whether the strategy tried this design and gave up, rather than never giving such a figure."""
    return any(each.code in ("no-result", "undefined-at-mean") or "converge" in each.code for each in result.warnings)


def _refuse_unless(excused: bool, result: Result, what: str) -> None:
    if not excused:
        raise InputError(
            f"{result.strategy} gives no {what}, which [require] needs; use another strategy, such as auto"
        )


def _exact(value: float) -> Slack:
    return Slack(value, value, value)


def _by_probability(output: OutputResult, limit: Limit, reliability: float) -> Slack:
    assert output.failure_probability is not None
    found = of_probability(output.failure_probability, output.failure_interval, reliability)
    if output.failure_probability < 1 or output.mean is None:
        return found
    # Where every unit fails, the distance from the limits still shows a search which way is better.
    distance = min(_room(output.mean, limit, 0), 0) / (output.std or 1.0)
    value = level(-10 + distance) - level(index(1 - reliability))
    return Slack(value, value, max(value, found.high))


def _by_range(output: OutputResult, span: Interval, limit: Limit) -> Slack:
    room, reach = _room((span[0] + span[1]) / 2, limit, 1), (span[1] - span[0]) / 2
    value = level(room / reach) if 0 < reach < math.inf else room - reach
    # A span within the limits that still fails has points with no value.
    return UNDEFINED if math.isnan(value) or (value >= 0 and output.meets is False) else _exact(value)


def _room(value: float, limit: Limit, reach: float) -> float:
    """The distance to the nearer limit. A random limit stands at its mean, or with `reach`, at its field's end."""

    def end(bound: Any, side: int) -> float:
        if not isinstance(bound, RandomInput):
            return float(bound)
        return bound.field[side] if reach else bound.mean

    below = math.inf if limit.min is None else value - end(limit.min, 1)
    return min(below, math.inf if limit.max is None else end(limit.max, 0) - value)


def _by_std(output: OutputResult, std: float, most: float) -> Slack:
    low, high = output.std_interval or (std, std)
    return Slack(
        *(
            math.log(most / each) if 0 < each < math.inf else math.copysign(math.inf, 1 - each)
            for each in (std, high, low)
        )
    )
