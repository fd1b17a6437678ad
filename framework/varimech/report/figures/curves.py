"""A response, its std and its reliability along some key: time, a size or a swept value."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator, FuncFormatter, MultipleLocator, NullLocator
from numpy.typing import NDArray

from varimech.engine.limits import Limit
from varimech.engine.result import QUANTILES, Failure, OutputResult
from varimech.report import numbers
from varimech.report.figures.distribution import side_name, sides
from varimech.report.figures.sheet import (
    BLUE,
    GREY,
    INK,
    PALE_BLUE,
    VERMILION,
    Chart,
    entry,
    finish,
    floats,
    logarithmic,
    series,
    sheet,
    short,
    titled,
)
from varimech.values import Array

_MOST_CURVES = 6
#: An interval whose ends differ by this factor rests on fewer than about ten failures.
_ROUGH = 4


class Key(NamedTuple):
    """What a chart runs along: rising places, and their names if the values are not numbers."""

    name: str
    unit: str | None
    places: Array
    names: Sequence[str] | None = None

    def lay_out(self, axes: Axes, *, upright: bool = False) -> None:
        axis, places = axes.yaxis if upright else axes.xaxis, self.places
        axis.set_label_text(titled(self.name, self.unit, 34 if upright else 50))
        if self.names is not None:
            step = 1 + len(places) // 12
            slant: dict[str, Any] = {} if upright or sum(map(len, self.names)) < 40 else {"rotation": 30, "ha": "right"}
            axis.set_ticks(places[::step], [short(each, 20) for each in self.names[::step]], **slant)
        elif self.unit == "deg" and 90 <= places[-1] - places[0] <= 720:
            axis.set_major_locator(
                MultipleLocator(45 if places[-1] - places[0] <= 360 and len(axes.figure.axes) == 1 else 90)
            )
        elif len(places) > 2 and 0 < 30 * places[0] < places[-1] > 4 * np.median(places):
            logarithmic(axes, axis, places[0] / 1.2, places[-1] * 1.2)


def band_chart(name: str, key: Key, found: Sequence[OutputResult], limit: Limit | None) -> Chart | None:
    """The mean ± 3 std, or the worst-case span, against the limits."""
    unit = next((each.unit for each in found if each.unit), None)
    mean, std = floats(each.mean for each in found), floats(each.std for each in found)
    low, high = floats(each.range or (None, None) for each in found).T
    worst = bool(np.isfinite(low).any())
    if not worst:
        low, high = mean - 3 * std, mean + 3 * std
    if not np.isfinite([low, mean]).any():
        return None
    figure, (axes,) = sheet()
    x, words = key.places, "worst-case span" if worst else "mean ± 3 std"
    joined = key.names is None and np.isfinite(low).sum() > 1
    if joined:
        axes.fill_between(x, low, high, facecolor=PALE_BLUE, edgecolor=BLUE, linewidth=0.5, label=words)
    else:
        axes.vlines(x, low, high, color=PALE_BLUE, linewidth=9, label=words)
    if np.isfinite(mean).any():
        look = series(0, linestyle="-" if joined else "none", marker="o" if len(x) <= 40 or not joined else "none")
        axes.plot(x, mean, **look, label="mean")
    caption = "The span with every input inside its tolerance field."
    if not worst:
        caption = "The band holds 99.73 % of units if the output is normal."
    tails = floats(
        [((each.histogram and each.quantiles) or {}).get(level) for level in QUANTILES[::2]] for each in found
    )
    if joined and (np.abs(tails - np.column_stack([low, high])) > 0.2 * std[:, None]).any():
        axes.plot(x, tails, color=INK, linestyle=":", linewidth=1, label="0.135 % and 99.865 % quantiles")
        caption += " The dotted lines do so for any law."
    if gaps := int((~np.isfinite(low) & ~np.isfinite(mean)).sum()):
        caption += f" There is no value at {gaps} of the {len(x)} points."
    if any(each.undefined for each in found):
        caption += " Samples with no value are left out."
    draw_levels(axes, limit, unit)
    key.lay_out(axes)
    axes.set_ylabel(titled(name, unit, 28))
    return finish(f"band.{name}", figure, f"{short(name)} against {short(key.name)}", caption)


def std_chart(name: str, key: Key, found: Sequence[OutputResult], limit: Limit | None) -> Chart | None:
    """The std, where one is required."""
    std = floats(each.std for each in found)
    if limit is None or limit.max_std is None or not np.isfinite(std).any():
        return None
    unit = next((each.unit for each in found if each.unit), None)
    figure, (axes,) = sheet(height=2.3)
    axes.plot(key.places, std, **series(0, len(std)), label="std")
    draw_allowed_std(axes, limit, unit)
    key.lay_out(axes)
    axes.set(ylim=(0, None), ylabel=titled("std", unit))
    title = f"Std of {short(name)} against {short(key.name)}"
    return finish(f"std.{name}", figure, title, "The requirement is met below the line.")


def draw_levels(axes: Axes, limit: Limit | None, unit: str | None) -> None:
    """The limits as level lines; a random one with its tolerance field."""
    for sign, bound in sides(limit):
        dashes = "-" if sign > 0 else "-."
        axes.axhline(bound.mean, color=VERMILION, linestyle=dashes, linewidth=1.2, label=side_name(sign, bound, unit))
        if bound.std:
            axes.axhspan(*bound.field, color=VERMILION, alpha=0.13, linewidth=0, label="tolerance field of the limit")


def draw_allowed_std(axes: Axes, limit: Limit | None, unit: str | None) -> None:
    if limit is not None and limit.max_std is not None:
        words = numbers.with_unit(f"allowed std {numbers.rounded(limit.max_std, 6)}", unit)
        axes.axhline(limit.max_std, color=VERMILION, linewidth=1.2, label=words)


def draw_reliability(
    axes: Axes, places: Array, curves: Mapping[str, Sequence[Failure]], required: Mapping[str, float]
) -> str:
    """Curves on a scale that gives each further nine the same room, and a sentence on how to read it.

    `required` gives the required reliability by output. The first curve is drawn with its interval.
    """
    shares = {words: floats(each.failure_probability for each in curve) for words, curve in curves.items()}
    spans = floats(each.failure_interval or (None, None) for each in next(iter(curves.values())))
    allowed = [1 - each for each in required.values()]
    every = np.concatenate([*shares.values(), allowed])
    every = every[np.isfinite(every)]
    # Three nines beyond the strictest requirement are enough to see.
    least = max(every.min() / 2, 1e-3 * min(allowed, default=1e-6), 1e-14)
    most = max(min(1 - (1 - every.max()) / 2, 3 * every.max(), 0.99), *(min(2 * each, 0.999) for each in allowed), 0)
    least, most = min(least, most / 20, 0.1) or least, max(most, min(20 * least, 0.5))
    rough, ends = _rough(next(iter(shares.values())), spans), 1 - np.clip(spans, least, most)
    if np.isfinite(spans).any():
        axes.fill_between(places[~rough], *ends[~rough].T, color=PALE_BLUE, label="95 % interval")
    if rough.any():
        axes.vlines(places[rough], *ends[rough].T, color=GREY, linewidth=1, label="few failures seen: interval only")
    for place, (words, share) in enumerate(shares.items()):
        look = series(place, len(places), linewidth=1.3 if place else 1.8)
        axes.plot(places[~rough], 1 - np.clip(share[~rough], least, most), **look, label=entry(words), clip_on=False)
    for place, level in enumerate(sorted(set(required.values()))):
        owners = [name for name, each in required.items() if each == level]
        words = f"required {100 * level:.12g} %"
        words += f" ({', '.join(map(short, owners))})" if len(owners) < len(required) else ""
        axes.axhline(level, color=VERMILION, linewidth=1.1, linestyle=("-", "-.", ":")[place % 3], label=words)
    _scale_of_nines(axes, least, most)
    beyond = any(((share < least) | (share > most))[~rough].any() for share in shares.values())
    return (
        "The scale gives each further nine the same room."
        + " A point on its edge is off the scale, or saw no failure." * beyond
    )


def _rough(shares: Array, spans: Array) -> NDArray[np.bool_]:
    """The points that saw too few failures to shape a curve which is known further into the tail elsewhere."""
    low, high = spans.T
    wide = high > _ROUGH * low
    return np.asarray(wide & (high > shares[~wide & (shares > 0)].min(initial=np.inf)))


def reliability_chart(
    key: Key, system: Sequence[Failure], outputs: Mapping[str, Sequence[Failure]], required: Mapping[str, float]
) -> Chart | None:
    """The reliability of all limits together and of the weakest outputs, for the caller to add to and finish."""
    worst = {name: max(each.failure_probability or 0 for each in curve) for name, curve in outputs.items()}
    weakest = sorted(worst, key=lambda name: -worst[name])[:_MOST_CURVES] if len(outputs) > 1 else []
    curves = {"all limits together" if weakest else "reliability": system} | {name: outputs[name] for name in weakest}
    curves = {words: curve for words, curve in curves.items() if any(e.failure_probability is not None for e in curve)}
    if not curves:
        return None
    figure, (axes,) = sheet(height=3.0 if len(weakest) < 4 else 3.4)
    caption = draw_reliability(axes, key.places, curves, required)
    key.lay_out(axes)
    if len(outputs) > _MOST_CURVES:
        caption += f" Of the {len(outputs)} outputs, the {_MOST_CURVES} weakest are drawn."
    return Chart("reliability", figure, caption)


def required_of(require: Mapping[str, Limit]) -> dict[str, float]:
    return {name: limit.reliability for name, limit in require.items() if limit.reliability}


def draw_answer(axes: Axes, place: float, words: str) -> None:
    axes.axvline(place, color=INK, linestyle="--", linewidth=1.1, label=words)


def _scale_of_nines(axes: Axes, least: float, most: float) -> None:
    marks = (1, 2, 5) if most < 150 * least else (1,)
    shares = [mark * 10.0**-power for power in range(1, 15) for mark in marks] + [0.5, 0.9, 0.99]
    ticks = sorted({share for share in shares if 0.999 * least <= share <= 1.001 * most}, reverse=True)
    axes.set_yscale("logit")
    axes.set(ylim=(1 - most, 1 - least), ylabel="reliability [%]")
    axes.yaxis.set_major_locator(FixedLocator([1 - share for share in ticks[:: 1 + len(ticks) // 10]]))
    axes.yaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_formatter(FuncFormatter(lambda level, _: f"{100 * level:.14g}"))
