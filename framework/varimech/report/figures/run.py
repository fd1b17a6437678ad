"""The charts of one result: distributions, shares, and failure probabilities against their targets."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from varimech.engine.curve_result import CurveResult
from varimech.engine.limits import Limit
from varimech.engine.result import OutputResult, Result
from varimech.report import numbers
from varimech.report.figures import distribution
from varimech.report.figures.sheet import (
    BLUE,
    GREY,
    INK,
    VERDICTS,
    Chart,
    finish,
    logarithmic,
    note,
    rows,
    sheet,
)
from varimech.report.words import place as named_place

_MOST_INPUTS = 12
_SOURCES = {
    "histogram": "The histogram leaves out the furthest 0.02 % of units at each end.",
    "assumed normal law": (
        "This run gives no distribution, so the curve is a normal law with the mean and std found. "
        "The true tails may be quite different."
    ),
    "worst-case span": "The least and the greatest value found with every input inside its tolerance field.",
    "no scatter found": "This run found no scatter.",
}
_MEASURES = {
    "sobol": "Sobol indices",
    "kucherenko": "Kucherenko indices; the inputs are correlated, so the shares need not add up to 100 %",
    "linearised": "Shares in the linearised model",
    "linearised, correlated": "Shares in the linearised model; the inputs are correlated, so they need not add up",
    "second-order": "Shares in the second-order expansion",
}


def charts(result: Result, require: Mapping[str, Limit], names: Sequence[str]) -> Iterator[Chart]:
    limited = [name for name in names if result[name].failure_probability is not None]
    if len(limited) > 1 or any(distribution.shape_of(result[name]) is None for name in limited):
        yield _failures({name: result[name] for name in limited}, require)
    for name in names:
        found = result[name]
        if shape := distribution.shape_of(found):
            yield _distribution(name, found, shape, require.get(name), result.curves.get(name))
        if found.first_order or found.total:
            yield _shares(name, found)
        elif factors := found.details.get("importance_factors"):
            yield _importance(name, factors)


def _distribution(
    name: str, found: OutputResult, shape: distribution.Shape, limit: Limit | None, curve: CurveResult | None
) -> Chart:
    figure, (axes,) = sheet(height=2.5 if shape.density is not None else 1.6)
    distribution.draw_shape(axes, shape, shape.kind)
    if shape.density is not None and found.mean is not None:
        distribution.draw_mean(axes, found.mean, numbers.with_unit(numbers.mean(found), found.unit))
    distribution.draw_limits(axes, [shape], limit, name, found.unit)
    caption = _SOURCES[shape.kind]
    if found.failure_probability is not None:
        share = numbers.probability(found.failure_probability, found.failure_interval)
        caption += f" The failure probability is {share}{' over the whole curve' if curve else ''}."
    if found.undefined:
        caption += f" Not drawn are the samples with no value: {numbers.probability(found.undefined)} of all."
    where = f" at {named_place(curve, curve.described_at)}" if curve and found.mean is not None else ""
    return finish(f"distribution.{name}", figure, f"Scatter of {name}{where}", caption)


def _shares(name: str, found: OutputResult) -> Chart:
    first, total = found.first_order or {}, found.total or {}
    ranked = sorted({**first, **total}, key=lambda key: -max(total.get(key) or 0, first.get(key) or 0))
    shown = ranked[:_MOST_INPUTS]
    figure, (axes,) = sheet(height=1.05 + 0.22 * len(shown))
    alone, whole = (np.array([100 * max(each.get(key) or 0, 0) for key in shown]) for each in (first, total))
    places, ends = np.arange(len(shown)), np.maximum(alone, whole)
    interacting = bool(total) and bool(np.abs(whole - alone).max() >= 0.5)
    if first:
        axes.barh(places, alone, 0.5, color=BLUE, label="alone" if interacting else None)
    if interacting:
        axes.barh(places, whole, 0.7, facecolor="none", edgecolor=INK, linewidth=0.8, label="total")
    for place, key in enumerate(shown):
        span = (found.first_order_intervals or {}).get(key)
        words = numbers.share(first.get(key), span)
        if span and None not in span and span[1] - span[0] > 0.01:
            axes.plot(100 * np.clip(span, 0, 1), [place] * 2, color=GREY, marker="|", label="95 % interval")
            ends[place] = max(ends[place], 100 * min(span[1], 1))
        if interacting:
            words += f", total {numbers.share(total.get(key), (found.total_intervals or {}).get(key))}"
        note(axes, words, ends[place], place, annotation_clip=False)
    rows(axes, shown)
    axes.set(xlim=(0, max(ends.max(), 0.1) * (1.4 if interacting else 1.14)), xlabel="share of the variance [%]")
    axes.set_xticks([tick for tick in axes.get_xticks() if tick <= min(100, axes.get_xlim()[1])])
    caption = f"{_MEASURES.get(found.shares or '', 'Shares of the variance')}."
    caption += " The total includes an input's interactions with the others." * interacting
    return finish(f"shares.{name}", figure, f"Each input's share in {name}", caption + _rest(ranked, first))


def _importance(name: str, factors: Mapping[str, float]) -> Chart:
    ranked = sorted(factors, key=lambda key: -factors[key])
    shown = ranked[:_MOST_INPUTS]
    figure, (axes,) = sheet(height=1.05 + 0.22 * len(shown))
    axes.barh(range(len(shown)), [100 * factors[key] for key in shown], 0.5, color=BLUE)
    for place, key in enumerate(shown):
        note(axes, numbers.share(factors[key]), 100 * factors[key], place)
    rows(axes, shown)
    axes.set(xlim=(0, 114 * factors[shown[0]]), xlabel="importance factor [%]")
    caption = "Each input's weight at the likeliest point of failure. It is not a share of the variance."
    return finish(f"importance.{name}", figure, f"What makes {name} fail", caption + _rest(ranked, factors))


def _rest(ranked: Sequence[str], shares: Mapping[str, float]) -> str:
    rest = [shares.get(key) or 0 for key in ranked[_MOST_INPUTS:]]
    return f" The {len(rest)} other inputs, not drawn, add up to {numbers.share(sum(rest))}." if rest else ""


def _failures(outputs: Mapping[str, OutputResult], require: Mapping[str, Limit]) -> Chart:
    allowed = {name: 1 - each.reliability for name, each in require.items() if name in outputs and each.reliability}
    spans = {name: each.failure_interval or (each.failure_probability or 0,) * 2 for name, each in outputs.items()}
    known = [*allowed.values(), *(end for span in spans.values() for end in span if end)]
    low = max(min(known, default=1e-6), 1e-6 * min(allowed.values(), default=1e-6)) / 5
    figure, (axes,) = sheet(height=1.25 + 0.25 * len(outputs))
    for place, (name, found) in enumerate(outputs.items()):
        share = found.failure_probability or spans[name][1]
        axes.plot(np.maximum(spans[name], low), [place] * 2, color=GREY, linewidth=1.2)
        words = {True: "met", False: "not met", None: "no verdict"}[found.meets]
        (mark,) = axes.plot(max(share, low), place, **VERDICTS[found.meets], label=words, clip_on=False, zorder=3)
        if share < low or not found.failure_probability:
            mark.set(marker="<", label=f"{words}; lies further left")
        share_words = numbers.probability(found.failure_probability, found.failure_interval)
        note(axes, share_words, 1, place, xycoords=axes.get_yaxis_transform())
        if name in allowed:
            axes.plot([allowed[name]] * 2, [place - 0.35, place + 0.35], color=INK, linewidth=1.8, label="allowed")
    rows(axes, list(outputs))
    logarithmic(axes, axes.xaxis, low, min(5 * max([*known, 20 * low]), 1.3), shares=True)
    axes.set_xlabel("failure probability")
    caption = "A grey line is a 95 % interval, where the strategy gives one."
    return finish("failures", figure, "Failure probability against what is allowed", caption, below=True)
