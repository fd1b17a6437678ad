"""An output's distribution against its limits."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from varimech.engine.limits import Limit
from varimech.engine.result import OutputResult
from varimech.inputs.base import Constant, RandomInput
from varimech.inputs.laws.named import Normal
from varimech.numerics import gaussian
from varimech.report import numbers
from varimech.report.figures.sheet import BLUE, GREY, INK, PALE_BLUE, PALE_RED, VERMILION, note, titled
from varimech.values import Array, Interval

#: A limit further from the distribution than this many of its widths is pointed to, not drawn.
_FAR = 2.5


class Shape(NamedTuple):
    """A density, or with none, the one or two ends of a span."""

    x: Array
    density: Array | None
    kind: str


def shape_of(found: OutputResult) -> Shape | None:
    """The most that a result tells of the distribution."""
    if found.histogram:
        return steps(
            np.linspace(found.histogram["lower"], found.histogram["upper"], len(found.histogram["density"]) + 1),
            np.array(found.histogram["density"]),
        )
    if found.range is not None and None not in found.range:
        return Shape(np.array(found.range), None, "worst-case span")
    if found.mean is None or found.std is None:
        return None
    if found.std <= 1e-13 * abs(found.mean):
        return Shape(np.array([found.mean]), None, "no scatter found")
    return Shape(*density_of(Normal(found.mean, found.std)), "assumed normal law")


def steps(edges: Array, heights: Array) -> Shape:
    return Shape(np.repeat(edges, 2), np.concatenate([[0], np.repeat(heights, 2), [0]]), "histogram")


def density_of(law: RandomInput) -> tuple[Array, Array]:
    """Values over ±4 standard normal scores, and the density at each."""
    scores = np.linspace(-4, 4, 241)
    with np.errstate(all="ignore"):
        edges = law.from_normal(scores)
        density = np.diff(gaussian.cdf(scores)) / np.diff(edges)
    kept = np.isfinite(density)
    return ((edges[1:] + edges[:-1]) / 2)[kept], density[kept]


def sides(limit: Limit | None) -> Iterator[tuple[int, RandomInput]]:
    """Each limit as a law, with +1 for the lower and −1 for the upper."""
    for sign, bound in ((1, limit.min), (-1, limit.max)) if limit else ():
        if bound is not None:
            yield sign, bound if isinstance(bound, RandomInput) else Constant(bound)


def side_name(sign: int, bound: RandomInput, unit: str | None) -> str:
    side = "lower" if sign > 0 else "upper"
    if bound.std:
        return f"random {side} limit"
    return numbers.with_unit(f"{side} limit {numbers.rounded(bound.mean, 10)}", unit)


def draw_shape(axes: Axes, shape: Shape, label: str, *, faint: bool = False) -> None:
    """Draw a shape; a `faint` one is an outline behind another."""
    colour, dashes = (GREY, "--") if faint else (BLUE, "-")
    if shape.density is None:
        heights = np.full(len(shape.x), 0.62 if faint else 0.38)
        (line,) = axes.plot(shape.x, heights, color=colour, transform=axes.get_xaxis_transform(), label=label)
        line.set(marker="|", markersize=10, markeredgewidth=2, linewidth=2, linestyle=dashes)
    elif faint:
        axes.plot(shape.x, shape.density, color=colour, linestyle=dashes, linewidth=1.1, label=label, zorder=2.5)
    else:
        axes.fill_between(shape.x, shape.density, facecolor=PALE_BLUE, edgecolor=colour, linewidth=1.1, label=label)


def draw_limits(axes: Axes, shapes: Sequence[Shape], limit: Limit | None, name: str, unit: str | None) -> None:
    """Frame the shapes, mark the limits, and hatch the part of the last shape that fails."""
    low, high = _frame(shapes, [bound for _, bound in sides(limit)])
    top = max((float(each.density.max()) for each in shapes if each.density is not None), default=0)
    for sign, bound in sides(limit):
        words, dashes = side_name(sign, bound, unit), "-" if sign > 0 else "-."
        if bound.field[1] < low or bound.field[0] > high:
            left = bound.mean < low
            placing = {"xycoords": "axes fraction", "ha": "left" if left else "right", "xytext": (3 if left else 0, 0)}
            note(axes, f"← {words}" if left else f"{words} →", 0 if left else 1, 0.96 - 0.08 * (sign > 0), **placing)
        elif bound.std:
            x, density = density_of(bound)
            axes.plot(x, density, color=VERMILION, linestyle=dashes, linewidth=1.3, label=words)
            top = max(top, min(float(density.max()), 3 * top or np.inf))
        else:
            axes.axvline(bound.mean, color=VERMILION, linestyle=dashes, linewidth=1.3, label=words)
            axes.axvspan(low if sign > 0 else high, bound.mean, color=PALE_RED, linewidth=0, zorder=0)
    _hatch_failures(axes, shapes[-1], limit)
    axes.set(xlim=(low, high), ylim=(0, 1.15 * top or 1), xlabel=titled(name, unit, 50))
    if top:
        axes.set_ylabel(f"density [1/{unit if unit.isalpha() else f'({unit})'}]" if unit else "density")
    else:
        axes.set_yticks([])
        axes.spines["left"].set_visible(False)
    if high - low < 1e-4 * abs(high):  # long numbers
        axes.locator_params(axis="x", nbins=3)


def draw_mean(axes: Axes, mean: float, words: str) -> None:
    axes.axvline(mean, color=INK, linestyle=":", linewidth=1, label=f"mean {words}")


def _frame(shapes: Sequence[Shape], bounds: Sequence[RandomInput]) -> Interval:
    low, high = min(float(each.x[0]) for each in shapes), max(float(each.x[-1]) for each in shapes)
    reach = _FAR * (high - low) or np.inf
    near = [end for each in bounds if low - reach <= each.mean <= high + reach for end in each.field]
    low, high = min([low, *near]), max([high, *near])
    margin = 0.07 * (high - low) or 0.1 * abs(high) or 1
    return low - margin, high + margin


def _hatch_failures(axes: Axes, shape: Shape, limit: Limit | None) -> None:
    """At each value, the density times the chance that a limit is broken there: 0 or 1 unless the limit is random."""
    if shape.density is None:
        return
    for sign, bound in sides(limit):
        x, density = shape.x, shape.density
        if bound.std:
            with np.errstate(all="ignore"):
                density = density * gaussian.cdf(-sign * bound.to_normal(x))
        else:
            # Points on the safe side gather at the limit, so that the hatching ends exactly there.
            safe = sign * (x - bound.mean) > 0
            x, density = np.where(safe, bound.mean, x), np.where(safe, np.interp(bound.mean, x, density), density)
            if safe.all():
                continue
        axes.fill_between(
            x, density, facecolor="#f0b088", edgecolor=VERMILION, hatch="/////", label="outside the limits"
        )
