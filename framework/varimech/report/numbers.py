"""Numbers for people, rounded to the digits that are known."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction

from varimech.engine.result import OutputResult
from varimech.values import Interval

MISSING = "–"
_LEAST_PER_CENT = 1e-4
#: Nearer to 1 than this, the digits of a probability are those of rounding.
_NEAREST_ONE = 1e-13


def rounded(
    value: float | None, digits: int = 4, interval: Interval | None = None, *, scale: float | None = None
) -> str:
    """`value` to `digits` significant digits, or to fewer if its `interval` is wider than that.

    `scale` is the spread against which the value is read: 20.0105 with a std of 0.0035 keeps all its digits.
    """
    if value is None or not math.isfinite(value):
        return MISSING
    # Zeros at the end are kept only where they say how well the value is known.
    zeros = interval is not None and interval[0] != interval[1]
    return _written(value, _last_place(value, digits, interval, scale), zeros=zeros)


def mean(output: OutputResult) -> str:
    if output.std == 0:
        return rounded(output.mean, 7)
    return rounded(output.mean, 5, output.mean_interval, scale=output.std)


def std(output: OutputResult) -> str:
    return rounded(output.std, 4, output.std_interval)


def level(value: float | None, output: OutputResult, interval: Interval | None = None) -> str:
    """A quantile or a bound of `output`."""
    span = output.range and (output.range[1] - output.range[0]) / 6
    if interval is None and value is not None and output.std and output.quantile_intervals:
        # Too few samples lie beyond this quantile to give it an interval, so it is the least certain of all.
        interval = value - output.std / 3, value + output.std / 3
    return rounded(value, 4, interval, scale=output.std or span)


def probability(value: float | None, interval: Interval | None = None) -> str:
    """A probability: in per cent down to 0.01 %, then as a power of ten; a bound if only one outcome was seen."""
    if value is None or not math.isfinite(value):
        return MISSING
    if value == 0 and interval is not None and interval[1] > 0:
        return f"< {probability(_outward(interval[1], _place(interval[1]) - 1, math.ceil))}"
    if value == 1 and interval is not None and interval[0] < 1 - _NEAREST_ONE:
        return f"> {probability(_outward(interval[0], _place(1 - interval[0]) - 1, math.floor))}"
    if 0 < 1 - value < _NEAREST_ONE:
        return f"> {probability(1 - 10 * _NEAREST_ONE)}"
    if 0 < value < _LEAST_PER_CENT:
        return _written(value, _last_place(value, 3, interval, None), zeros=interval is not None, power=True)
    digits = 3 if value < 0.9 or value == 1 else min(3 - _place(1 - value), 14)
    return f"{rounded(100 * value, digits, interval and (100 * interval[0], 100 * interval[1]))} %"


def probability_span(interval: Interval | None) -> str:
    """Both ends in one notation, rounded outwards to the digits that tell them apart."""
    if interval is None:
        return MISSING
    low, high = interval
    if not low < high:
        return f"{probability(low)} to {probability(high)}"
    place = max(min(_place((high - low) / 2), _place(high) - 1), _place(high) - 13)
    low = _outward(low, min(place, _place(low or high)), math.floor)
    high = min(_outward(high, place, math.ceil), 1.0)
    if high < _LEAST_PER_CENT:
        return " to ".join(
            _written(end, min(place, _place(end or high)), zeros=True, power=True) for end in (low, high)
        )
    ends = (_written(100 * end, min(place, _place(end or high)) + 2, zeros=True) for end in (low, high))
    return " to ".join(f"{end} %" for end in ends)


def probability_margin(value: float | None, interval: Interval | None) -> str:
    """Half of a probability's interval in the notation of the probability, as "± 0.006 %"; empty if it has none."""
    if not value or interval is None or not (half := (interval[1] - interval[0]) / 2) > 0:
        return ""
    if value < _LEAST_PER_CENT:
        return f"± {_written(half, _place(half), zeros=False, power=True)}"
    return f"± {rounded(100 * half, 1)} %"


def share(value: float | None, interval: Interval | None = None) -> str:
    """A share of the variance, to 0.1 % if it is known so well. Sampling can put an estimate outside 0 to 1."""
    if value is None or not math.isfinite(value):
        return MISSING
    vague = interval is not None and None not in interval and interval[1] - interval[0] >= 0.02
    return f"{100 * min(max(value, 0.0), 1.0) + 0.0:.{0 if vague else 1}f} %"


def shown_value(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def with_unit(text: str, unit: str | None) -> str:
    return f"{text} {unit}" if unit and text != MISSING else text


def duration(seconds: float) -> str:
    return f"{rounded(1000 * seconds, 2)} ms" if seconds < 1 else f"{rounded(seconds, 2)} s"


def _last_place(value: float, digits: int, interval: Interval | None, scale: float | None) -> int:
    """The power of ten of the last digit worth showing."""
    place = _place(value) - digits + 1 if value else 0
    if scale and math.isfinite(scale):
        place = max(min(place, _place(scale) - 2) if value else _place(scale) - 2, _place(scale) - digits)
    if interval is not None and None not in interval and 0 < (error := (interval[1] - interval[0]) / 2) < math.inf:
        place = max(place, _place(error) if scale else min(_place(error), _place(value or error) - 1))
    return place


def _written(value: float, place: int, *, zeros: bool, power: bool = False) -> str:
    """`value` rounded at `place`; with a power of ten if that is asked for, or it is very large or small."""
    if value:
        place = max(place, _place(value) - 14)  # A float holds no more.
    count = round(Fraction(value) / Fraction(10) ** place)
    if not count:
        return "0"
    size = len(str(abs(count))) - 1 + place
    if power or not -5 < size < 7:
        figures, ending = f"{count / 10 ** (size - place):.{size - place}f}", f"e{size}"
    else:
        figures, ending = f"{float(f'{count}e{place}'):.{max(-place, 0)}f}", ""
    return (figures if zeros or "." not in figures else figures.rstrip("0").rstrip(".")) + ending


def _outward(value: float, place: int, step: Callable[[Fraction], int]) -> float:
    """`value` rounded up or down at `place`, so that a bound stays a bound."""
    return float(step(Fraction(f"{value:.15g}") / Fraction(10) ** place) * Fraction(10) ** place)


def _place(value: float) -> int:
    return math.floor(math.log10(abs(value)))
