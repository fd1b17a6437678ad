"""Searches along one number, on a slack that may be noisy, infinite or broken by jumps."""

from __future__ import annotations

import math
from collections.abc import Callable

from varimech.tasks.shared.slack import Slack

_GOLDEN = (3 - math.sqrt(5)) / 2
#: A step in the slack of up to this many times its sampling error is put down to sampling.
JUMP = 5
_EXACT = 1e-8  # of slack


def boundary(slack: Callable[[float], Slack], good: float, bad: float, *, spare: float = 0.2) -> float:
    """Where the slack falls to 0 between a value that meets the requirements and one that does not.

    The answer meets them. It is found to rounding, or with at most `spare` of the sampling error left over. Steps
    that halve neither the bracket nor the slack give way to bisection, so the search always ends.
    """
    floor = max(1e-11 * abs(bad - good), 4e-16 * max(abs(good), abs(bad)))
    above, below = slack(good), slack(bad)
    latest = [(bad, below.value), (good, above.value)]
    widths = [math.inf, math.inf]
    slope = math.inf
    while abs(bad - good) > floor:
        close = max(_EXACT, spare * above.noise)
        if above.value <= close or above.value - below.value <= min(above.noise, below.noise):
            break
        # A strategy that adapts itself jumps within its error; a bracket that is narrow by the trend holds such a jump.
        slope = min(slope, (above.value - below.value) / abs(bad - good))
        if above.value <= JUMP * above.noise and slope * abs(bad - good) <= spare * above.noise:
            break
        trial = _crossing(latest[-2], latest[-1], close / 2)
        if not min(good, bad) < trial < max(good, bad):
            trial = _crossing((good, above.value), (bad, below.value), close / 2)
        stalled = abs(bad - good) > widths[-2] / 2 and abs(latest[-1][1]) > abs(latest[-2][1]) / 2
        if not min(good, bad) < trial < max(good, bad) or stalled:
            trial = (good + bad) / 2
        widths.append(abs(bad - good))
        found = slack(trial)
        latest.append((trial, found.value))
        if found.value >= 0:
            good, above = trial, found
        else:
            bad, below = trial, found
    return good


def peak(slack: Callable[[float], Slack], low: float, middle: float, high: float) -> float:
    """The best value near `middle`, which is no worse than its neighbours; or the first that meets the requirements."""
    floor = 1e-7 * (high - low)
    best = slack(middle)
    while best.value < 0 and high - low > floor and math.isfinite(best.value):
        ends = min(slack(low).value, slack(high).value)
        if best.value - ends <= max(best.noise, 1e-9):
            break
        wider = high if high - middle > middle - low else low
        trial = middle + _GOLDEN * (wider - middle)
        if slack(trial).value > best.value:
            low, high = (middle, high) if trial > middle else (low, middle)
            middle, best = trial, slack(trial)
        else:
            low, high = (low, trial) if trial > middle else (trial, high)
    return middle


def _crossing(first: tuple[float, float], second: tuple[float, float], aim: float) -> float:
    rise = second[1] - first[1]
    return first[0] + (aim - first[1]) * (second[0] - first[0]) / rise if rise and math.isfinite(rise) else math.nan
