"""The charts of a fit: the readings' histogram under the law, a probability plot and a control chart."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from varimech.engine.limits import Limit
from varimech.inputs.fitting import control
from varimech.inputs.fitting.lives import plotting_positions
from varimech.inputs.fitting.result import Fit
from varimech.numerics import gaussian
from varimech.report.figures import distribution
from varimech.report.figures.sheet import BLUE, GREY, INK, VERMILION, Chart, finish, sheet, short, titled
from varimech.values import Array

_MOST_POINTS = 500
_LEVELS = (50, 99, 1, 90, 10, 99.9, 0.1, 99.99, 0.01, 75, 25, 5)  # per cent; the earlier ones are lettered first


def charts(fit: Fit) -> Iterator[Chart]:
    if not fit.censored:
        yield _histogram(fit)
    yield _probability_plot(fit)
    if fit.within is not None and fit.life is None and (fit.subgroups or not control.is_sorted(np.array(fit.values))):
        yield _control_chart(fit, fit.within.std)


def _control_chart(fit: Fit, std: float) -> Chart:
    level, spread = control.tracks(np.array(fit.values), fit.subgroups, std)
    count, is_single = len(level.points), len(level.points) == fit.n
    figure, panels = sheet(2, height=4.4)
    grid = figure.add_gridspec(2, 1, height_ratios=(3, 2))
    for row, (axes, track) in enumerate(zip(panels, (level, spread), strict=True)):
        axes.set_subplotspec(grid[row])
        kept = _extremes(track.points)
        x, (points, centre, lower, upper) = kept + 1, (np.asarray(each)[kept] for each in track[1:])
        beyond = (points < lower) | (points > upper)
        axes.plot(x, points, color=BLUE, linewidth=0.7, marker="o" if count <= 150 else "", markersize=2.5)
        axes.step(x, centre, where="mid", color=INK, linewidth=0.9, label="centre line")
        for limit in (lower, upper):
            axes.step(x, limit, where="mid", color=VERMILION, linewidth=0.9, linestyle="--", label="control limits")
        if beyond.any():
            axes.plot(x[beyond], points[beyond], "X", color=VERMILION, markersize=5, label="beyond a limit")
        axes.set(ylabel=titled(track.name, fit.unit, 30), xlim=(0.5 - count / 100, 0.5 + 1.01 * count))
        axes.locator_params(axis="x", integer=True, nbins=8)
    panels[1].set_xlabel("reading, in order" if is_single else "subgroup, in order")
    outside = int(((level.points < level.lower) | (level.points > level.upper)).sum())
    caption = (
        f"The limits lie 3 standard errors from the centre, by the within std. The upper chart has {outside or 'none'} "
        f"of its {count:,} points beyond them; a stable normal process puts one in 370 there."
    )
    if count > _MOST_POINTS:
        caption += f" The least and the greatest of each of {_MOST_POINTS // 2} stretches are drawn."
    title = "Control chart: " + ("individuals and moving range" if is_single else "subgroup mean and std")
    return finish("control", figure, title, caption)


def _extremes(points: Array) -> NDArray[np.intp]:
    """The places to draw: all, or in a long series the least and the greatest point of each stretch."""
    places = np.arange(len(points))
    if len(points) <= _MOST_POINTS:
        return places
    filled = np.nan_to_num(points, nan=float(np.nanmean(points)))
    stretches = np.array_split(places, _MOST_POINTS // 2)
    return np.unique([each[pick(filled[each])] for each in stretches for pick in (np.argmin, np.argmax)])


def _classes(fit: Fit) -> tuple[Array, Array]:
    """Boundaries and counts. A class spans whole steps of the gauge, or some would hold more steps than others."""
    if fit.counts is not None and fit.edges is not None:
        edges = np.array(fit.edges)
        # An open class is drawn as wide as its neighbour.
        edges[0] = edges[0] if math.isfinite(edges[0]) else 2 * fit.values[0] - edges[1]
        edges[-1] = edges[-1] if math.isfinite(edges[-1]) else 2 * fit.values[-1] - edges[-2]
        return edges, np.array(fit.counts, dtype=float)
    values, count = np.array(fit.values), min(max(round(2 * fit.n ** (1 / 3)), 5), 60)
    low, high = float(values.min()), float(values.max())
    edges = np.linspace(low, high, count + 1)
    if step := fit.resolution:
        width = step * max(1, math.ceil((high - low) / count / step - 0.25))
        edges = low - step / 2 + width * np.arange(math.ceil((high - low + step / 2) / width) + 1)
    return edges, np.histogram(values, edges)[0].astype(float)


def _histogram(fit: Fit) -> Chart:
    edges, counts = _classes(fit)
    readings = distribution.steps(edges, counts / (fit.n * np.diff(edges)))
    assert readings.density is not None
    # An empirical law is the readings, and has no density to draw.
    x, density = (np.empty(0), np.empty(0)) if fit.law.readings else distribution.density_of(fit.law)
    near = np.abs(x - (edges[0] + edges[-1]) / 2) <= edges[-1] - edges[0]
    # A law whose density has no bound would flatten the readings.
    law = distribution.Shape(x[near], np.minimum(density[near], 2 * readings.density.max()), "law")
    figure, (axes,) = sheet(height=2.9)
    distribution.draw_shape(axes, readings, f"{fit.n:,} readings")
    if len(x):
        axes.plot(x, density, color=INK, linewidth=1.4, label=f"fitted {fit.dist} law")
    limit = None if fit.limits is None else Limit(min=fit.limits[0], max=fit.limits[1])
    distribution.draw_limits(
        axes, [law, readings] if near.any() else [readings], limit, fit.name or "reading", fit.unit
    )
    caption = f"The readings in {len(counts)} classes, scaled to the same area as the law."
    of = f" of {short(fit.name)}" if fit.name else ""
    return finish("histogram", figure, f"Readings{of} and the fitted law", caption)


def _probability_plot(fit: Fit) -> Chart:
    if fit.counts is not None and fit.edges is not None:
        values, shares = np.array(fit.edges[1:-1]), np.cumsum(fit.counts)[:-1] / fit.n
        values, shares = (each[(shares > 0) & (shares < 1)] for each in (values, shares))
        words = "class boundaries"
    else:
        values, shares = plotting_positions(np.array(fit.values), np.array(fit.censored or np.zeros(fit.n)))
        words = "failures" if fit.censored else "readings"
    scores = gaussian.ppf(shares)
    kept = np.arange(len(values))
    if len(values) > _MOST_POINTS:  # Evenly in the score, which keeps each of the extreme readings.
        kept = np.unique(np.searchsorted(scores, np.linspace(scores[0], scores[-1], _MOST_POINTS)))
    law = fit.law
    expected = law.from_normal(scores[kept])
    # Few of a fleet may have failed, and the rest of the law would crowd them into a corner.
    top = scores.max(initial=-1.2 if fit.censored else 1.0)
    ends = law.from_normal(np.array([scores.min(initial=-1.3 if fit.censored else -1.0) - 0.2, top + 0.2]))
    figure, (axes,) = sheet(height=3.3)
    axes.plot(ends, ends, color=INK, linewidth=1.1, label=f"fitted {fit.dist} law")
    axes.plot(values[kept], expected, "o", color=BLUE, markerfacecolor="none", markersize=4, label=words)
    if fit.life is not None and all(map(math.isfinite, fit.life.b10_interval)):
        height = [fit.life.b10] * 2
        axes.plot(fit.life.b10_interval, height, "|-", color=VERMILION, linewidth=1.1, label="B10, 95 % interval")
    if fit.censored:
        survived = np.unique(np.array(fit.values)[np.array(fit.censored)])
        survived = survived[:: len(survived) // _MOST_POINTS + 1]
        axes.plot(survived, np.full(len(survived), ends[0]), ">", color=GREY, markersize=3, label="run-outs")
    ticks: dict[float, str] = {}
    for level, place in zip(_LEVELS, law.from_normal(gaussian.ppf(np.array(_LEVELS) / 100)).tolist(), strict=True):
        if ends[0] <= place <= ends[1] and all(abs(place - other) > 0.06 * np.ptp(ends) for other in ticks):
            ticks[place] = f"{level:g}"
    axes.set_yticks(sorted(ticks), [ticks[place] for place in sorted(ticks)])
    what = "of units failed" if fit.censored else "of readings below"
    axes.set(xlabel=titled(fit.name or "reading", fit.unit, 50), ylabel=f"share {what} [%]")
    caption = (
        "The upright scale makes the fitted law a straight line. A bend away from it shows where the law is wrong."
    )
    if fit.censored:
        caption += " The ranks of the failures are adjusted for the run-outs, which are marked along the foot."
    if len(kept) < len(values):
        caption += f" Of the {len(values):,} points, {len(kept)} are drawn."
    return finish("probability", figure, "Probability plot", caption)
