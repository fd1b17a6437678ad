"""The charts of a fit: the readings' histogram under the law, and a probability plot."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from varimech.engine.limits import Limit
from varimech.inputs.fitting.result import Fit
from varimech.numerics import gaussian
from varimech.report.figures import distribution
from varimech.report.figures.sheet import BLUE, INK, Chart, finish, sheet, titled
from varimech.values import Array

_MOST_POINTS = 500
_LEVELS = (50, 99, 1, 90, 10, 99.9, 0.1, 99.99, 0.01, 75, 25)  # per cent; the earlier ones are lettered first


def charts(fit: Fit) -> Iterator[Chart]:
    yield _histogram(fit)
    yield _probability_plot(fit)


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
    return finish("histogram", figure, "Readings and the fitted law", caption)


def _probability_plot(fit: Fit) -> Chart:
    if fit.counts is not None and fit.edges is not None:
        values, shares = np.array(fit.edges[1:-1]), np.cumsum(fit.counts)[:-1] / fit.n
        values, shares = (each[(shares > 0) & (shares < 1)] for each in (values, shares))
        words = "class boundaries"
    else:
        values, shares = np.sort(fit.values), (np.arange(fit.n) + 0.7) / (fit.n + 0.4)  # Benard's median ranks
        words = "readings"
    scores = gaussian.ppf(shares)
    kept = np.arange(len(values))
    if len(values) > _MOST_POINTS:  # Evenly in the score, which keeps each of the extreme readings.
        kept = np.unique(np.searchsorted(scores, np.linspace(scores[0], scores[-1], _MOST_POINTS)))
    law = fit.law
    expected = law.from_normal(scores[kept])
    ends = law.from_normal(np.array([scores.min(initial=-1.0) - 0.2, scores.max(initial=1.0) + 0.2]))
    figure, (axes,) = sheet(height=3.3)
    axes.plot(ends, ends, color=INK, linewidth=1.1, label=f"fitted {fit.dist} law")
    axes.plot(values[kept], expected, "o", color=BLUE, markerfacecolor="none", markersize=4, label=words)
    ticks: dict[float, str] = {}
    for level, place in zip(_LEVELS, law.from_normal(gaussian.ppf(np.array(_LEVELS) / 100)).tolist(), strict=True):
        if ends[0] <= place <= ends[1] and all(abs(place - other) > 0.06 * np.ptp(ends) for other in ticks):
            ticks[place] = f"{level:g}"
    axes.set_yticks(sorted(ticks), [ticks[place] for place in sorted(ticks)])
    axes.set(xlabel=titled(fit.name or "reading", fit.unit, 50), ylabel="share of readings below [%]")
    caption = (
        "The upright scale makes the fitted law a straight line. A bend away from it shows where the law is wrong."
    )
    if len(kept) < len(values):
        caption += f" Of the {len(values):,} points, {len(kept)} are drawn."
    return finish("probability", figure, "Probability plot", caption)
