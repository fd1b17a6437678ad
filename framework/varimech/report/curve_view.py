"""The curves of one result described: a row for each, and their charts."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from varimech.engine.curve_result import CurveResult
from varimech.engine.limits import Limit
from varimech.engine.result import OutputResult, Result
from varimech.report import numbers
from varimech.report.description import Table
from varimech.report.figures.sheet import VERMILION, Chart, finish, floats, logarithmic, series, sheet, short, titled
from varimech.report.words import place

#: The failure probability is drawn down to this share of its greatest value; less is lost in the sampling error.
_DEPTH = 1e-4


def table(result: Result) -> Table:
    rows = []
    for name, curve in result.curves.items():
        there = _points(curve)[curve.at.index(curve.worst_at or 0.0)]
        ends = " to ".join(numbers.rounded(each, 6) for each in (curve.at[0], curve.at[-1]))
        rows.append(
            [
                name,
                f"{numbers.with_unit(ends, curve.along_unit)}, {len(curve.at)} points",
                place(curve, curve.worst_at),
                numbers.probability(there.failure_probability),
                numbers.probability(curve.failure_probability, curve.failure_interval),
            ]
        )
    return Table(["curve", "over", "worst place", "fails there", "fails anywhere"], rows, left=3)


def note(result: Result) -> str | None:
    """What the other tables' figures mean for a curve."""
    described = {name: curve for name, curve in result.curves.items() if result[name].mean is not None}
    if not described:
        return None
    if all(curve.described_at == curve.worst_at for curve in described.values()):
        return "A curve's mean, std, quantiles and shares are those at its worst place."
    places = ", ".join(f"{name} at {place(curve, curve.described_at)}" for name, curve in described.items())
    return f"A curve's mean, std, quantiles and shares are those at one place: {places}."


def charts(name: str, curve: CurveResult, limit: Limit | None) -> Iterator[Chart]:
    from varimech.report.figures.curves import Key, band_chart, draw_allowed_std, draw_answer

    order = np.argsort(curve.at)
    key, points = Key(curve.along, curve.along_unit, floats(curve.at)[order]), _points(curve)
    points = [points[index] for index in order]
    if band := band_chart(name, key, points, limit):
        yield band
    worst = f"worst place, {place(curve, curve.worst_at)}"
    std, failure = floats(each.std for each in points), floats(each.failure_probability for each in points)
    # Beside the curve's own travel the band may be too thin to see, so the scatter gets a chart of its own.
    if np.nan_to_num(std).any():
        figure, (axes,) = sheet(height=2.1)
        axes.plot(key.places, std, **series(0, len(std)), label="std")
        draw_allowed_std(axes, limit, curve.unit)
        key.lay_out(axes)
        axes.set(ylim=(0, 1.08 * max(np.nanmax(std), (limit and limit.max_std) or 0)), ylabel=titled("std", curve.unit))
        yield finish(
            f"std.{name}", figure, f"Std of {short(name)} against {short(key.name)}", "The scatter at each point."
        )
    if np.nan_to_num(failure).any():
        figure, (axes,) = sheet(height=2.4)
        top = max(np.nanmax(failure), curve.failure_probability or 0)
        low = max(failure[failure > 0].min() / 2, _DEPTH * top)
        if limit and limit.reliability and (allowed := 1 - limit.reliability):
            top, low = max(top, allowed), min(low, allowed / 2)
            axes.axhline(allowed, color=VERMILION, linewidth=1.2, label=f"allowed anywhere, {100 * allowed:.6g} %")
        axes.plot(
            key.places, np.where(failure > low, failure, np.nan), **series(0, len(failure)), label="at each point"
        )
        if curve.failure_probability:
            words = f"anywhere, {numbers.probability(curve.failure_probability, curve.failure_interval)}"
            axes.axhline(curve.failure_probability, **series(1, marker="none"), label=words)
        draw_answer(axes, curve.worst_at or 0.0, worst)
        axes.update_datalim([(key.places[0], top), (key.places[-1], top)])
        key.lay_out(axes)
        logarithmic(axes, axes.yaxis, low, 2 * top, shares=True)
        axes.set_ylabel("failure probability")
        caption = "A unit that fails at several points counts once in the whole. Points below the scale are not drawn."
        yield finish(f"failures.{name}", figure, f"Where {short(name)} fails", caption)


def _points(curve: CurveResult) -> list[OutputResult]:
    blank = (None,) * len(curve.at)
    columns = (each or blank for each in (curve.mean, curve.std, curve.low, curve.high, curve.failure_probability_at))
    return [
        OutputResult(
            unit=curve.unit,
            mean=mean,
            std=std,
            range=None if low is None or high is None else (low, high),
            failure_probability=failure,
        )
        for mean, std, low, high, failure in zip(*columns, strict=True)
    ]
