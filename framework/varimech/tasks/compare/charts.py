"""The charts of a comparison: each strategy against the reference, and cost against error."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes

from varimech.engine.result import OutputResult
from varimech.report import numbers
from varimech.report.figures.sheet import (
    GREY,
    INK,
    PALE,
    PALE_BLUE,
    VERDICTS,
    VERMILION,
    Chart,
    entry,
    finish,
    logarithmic,
    note,
    rows,
    series,
    sheet,
    titled,
)
from varimech.tasks.compare.agreement import QUANTITIES, Trial, Trials
from varimech.values import Interval

_AGREEMENT = {True: "agrees", False: "does not agree", None: "too uncertain to tell"}
_ERRORS = {"mean": "mean [% of the std]", "std": "std [%]", "failure_probability": "failure probability [%]"}
_LEAST_ERROR, _MOST_ERROR = 0.01, 1e4  # per cent


def charts(comparison: Trials, names: Sequence[str]) -> Iterator[Chart]:
    trials = sorted(comparison.trials, key=lambda trial: (bool(trial.error), trial.result.evaluations))
    for name in names:
        truth = comparison.reference[name]
        if given := [quantity for quantity in QUANTITIES if getattr(truth, quantity) is not None]:
            telling = [each for each in trials if each.error or each.result[name].range is None]
            yield _agreement(comparison, telling or trials, name, given)
        scaled = [
            quantity
            for quantity in given
            if _scale(truth, quantity) and any(getattr(each.result[name], quantity) is not None for each in trials)
        ]
        if scaled:
            yield _cost(comparison, trials, name, scaled)


def _interval(found: OutputResult, quantity: str) -> Interval:
    span: Interval | None = getattr(found, f"{quantity.removesuffix('_probability')}_interval")
    return span if span and None not in span else (getattr(found, quantity),) * 2


def _scale(truth: OutputResult, quantity: str) -> float:
    """What an error in the quantity is a share of."""
    return (truth.failure_probability if quantity == "failure_probability" else truth.std) or 0.0


def _agreement(comparison: Trials, trials: Sequence[Trial], name: str, quantities: Sequence[str]) -> Chart:
    truth = comparison.reference[name]
    figure, panels = sheet(len(quantities), 1.25 + 0.18 * len(trials), sharey=True)
    for axes, quantity in zip(panels, quantities, strict=True):
        value, allowed = getattr(truth, quantity), getattr(comparison.tolerances, quantity) * _scale(truth, quantity)
        values = [getattr(trial.result[name], quantity) for trial in trials]
        ends = [value - allowed, value + allowed, *_interval(truth, quantity)]
        low, high = _frame(axes, quantity, truth, ends, [each for each in values if each is not None])
        axes.axvspan(*np.clip(ends[:2], low, high), color=PALE_BLUE, linewidth=0, label="tolerance")
        axes.axvspan(*np.clip(ends[2:], low, high), color="#8fbfde", linewidth=0)
        axes.axvline(np.clip(value, low, high), color=INK, linewidth=0.9, label="reference")
        for place, (trial, own) in enumerate(zip(trials, values, strict=True)):
            if own is not None:
                agrees, span = trial.agrees[name][quantity], _interval(trial.result[name], quantity)
                axes.plot(np.clip(span, low, high), [place] * 2, color=GREY, linewidth=1.2)
                (mark,) = axes.plot(np.clip(own, low, high), place, **VERDICTS[agrees], label=_AGREEMENT[agrees])
                mark.set(markersize=6.5 if agrees is False else 5, clip_on=False, zorder=3)
            elif trial.error:
                note(axes, "failed", 0, place, xycoords=axes.get_yaxis_transform(), color=VERMILION)
        rows(axes, [trial.result.strategy for trial in trials])
        axes.grid(True, axis="y")
    for place, trial in enumerate(trials):
        cost = "" if trial.error else f"{trial.result.evaluations:,}"
        placing = {"xycoords": panels[-1].get_yaxis_transform(), "ha": "right", "xytext": (58, 0)}
        note(panels[-1], cost, 1, place, **placing)
    note(panels[-1], "evaluations", 1, 1, xycoords="axes fraction", ha="right", va="bottom", xytext=(58, 0), color=GREY)
    caption = (
        "Cheapest first. A grey line is a strategy's own 95 % interval, and the darker band that of the reference. "
        "A strategy has no mark where it gives no such figure; a mark on an edge lies beyond it."
    )
    return finish(f"agreement.{name}", figure, f"Strategies against the reference: {name}", caption)


def _frame(axes: Axes, quantity: str, truth: OutputResult, ends: list[float], values: list[float]) -> Interval:
    """Scale a panel so that the reference's band stays visible beside a wild answer."""
    if quantity == "failure_probability":
        centre = truth.failure_probability or max(ends) or 1e-12
        known = np.clip([each for each in (*ends, *values, centre) if each > 0], centre / 1e4, centre * 1e4)
        if not truth.failure_probability:
            known = np.append(known, centre / 100)
        low, high = max(float(known.min()) / 1.6, 1e-300), min(max(float(known.max()) * 1.6, 1e-299), 1.2)
        logarithmic(axes, axes.xaxis, low, high, shares=True)
        axes.set_xlabel("failure probability")
        return low, high
    reach = 15 * (max(ends) - min(ends)) or np.inf
    known = np.clip([*ends, *values], min(ends) - reach, max(ends) + reach)
    width = float(np.ptp(known))
    margin = 0.12 * width if width > 1e-11 * abs(ends[0]) else 0.1 * abs(ends[0]) or 1
    low, high = float(known.min()) - margin, float(known.max()) + margin
    axes.set(xlim=(low, high), xlabel=titled(quantity, truth.unit))
    axes.locator_params(axis="x", nbins=3 if high - low > 1e-3 * abs(high) else 2)
    if high - low < 2e-5 * abs(high):  # There is room for only one number so long.
        value = getattr(truth, quantity)
        axes.set_xticks([value], [numbers.rounded(value, scale=high - low)])
    return low, high


def _cost(comparison: Trials, trials: Sequence[Trial], name: str, quantities: Sequence[str]) -> Chart:
    truth = comparison.reference[name]
    figure, panels = sheet(len(quantities), 2.9, sharey=True)
    costs = [max(trial.result.evaluations, 1) for trial in trials if not trial.error]
    largest = 100.0
    for axes, quantity in zip(panels, quantities, strict=True):
        scale, (low, high) = _scale(truth, quantity) / 100, _interval(truth, quantity)
        for place, trial in enumerate(trials):
            if (own := getattr(trial.result[name], quantity)) is not None:
                error = float(np.clip(abs(own - getattr(truth, quantity)) / scale, _LEAST_ERROR, _MOST_ERROR))
                look = series(place, linestyle="none", markersize=5.5, clip_on=False, zorder=3)
                axes.plot(max(trial.result.evaluations, 1), error, **look, label=entry(trial.result.strategy))
                largest = max(largest, error)
        axes.axhline(100 * getattr(comparison.tolerances, quantity), color=VERMILION, linewidth=1, label="tolerance")
        if (noise := (high - low) / 2 / scale) > _LEAST_ERROR:
            axes.axhspan(_LEAST_ERROR, noise, color=PALE, linewidth=0, zorder=0, label="reference's error")
        logarithmic(axes, axes.xaxis, min(costs) / 3, max(costs) * 3)
        axes.set_xlabel("model evaluations")
        axes.set_title(_ERRORS[quantity], fontsize=axes.xaxis.label.get_fontsize(), color=INK)
    logarithmic(panels[0], panels[0].yaxis, _LEAST_ERROR, 2 * largest)
    panels[0].set_ylabel("off the reference by")
    caption = (
        "Lower left is better. A difference inside the grey band is less than the reference's own error, so it says "
        "nothing of which strategy is nearer the truth. A mark on an edge lies beyond it."
    )
    return finish(f"cost.{name}", figure, f"Cost against error: {name}", caption)
