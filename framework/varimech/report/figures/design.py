"""The charts of the design tasks: life, tolerances and size."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence

from varimech.engine.limits import Limit
from varimech.engine.result import Failure, OutputResult
from varimech.report import design_words, numbers
from varimech.report.figures import curves, distribution
from varimech.report.figures.sheet import BLUE, GREY, Chart, finish, floats, note, rows, sheet, short
from varimech.tasks.allocate.allocation import Allocation
from varimech.tasks.life.life import Life
from varimech.tasks.size.sizing import Sizing

_MOST_INPUTS = 24
_MET = "#e3f3ee"


def life_charts(answer: Life, require: Mapping[str, Limit], names: Sequence[str]) -> Iterator[Chart]:
    key = curves.Key("time", answer.unit, floats(answer.times))
    required = curves.required_of(require)
    if answer.required_reliability and answer.limited_by not in required:
        required = {answer.limited_by or "": answer.required_reliability}
    system = list(map(Failure, answer.failure_probability, answer.failure_intervals))
    outputs = {
        name: [Failure(None if each is None else 1 - each) for each in curve]
        for name, curve in answer.reliability_by_output.items()
    }
    if drawn := curves.reliability_chart(key, system, outputs, required):
        axes, caption = drawn.figure.axes[0], drawn.caption
        if answer.life is not None and answer.life <= 2 * answer.times[-1]:
            span = answer.life_interval if answer.life_interval and math.isfinite(answer.life_interval[1]) else None
            words = numbers.with_unit(numbers.rounded(answer.life, 5, span), answer.unit)
            curves.draw_answer(axes, answer.life, f"life {words}")
        caption = f"The share of units that have broken no limit up to each listed time. {caption}"
        yield finish("reliability", drawn.figure, "Reliability in service", caption)
    for name in names:
        found = [result[name] for result in answer.results]
        for draw in (curves.band_chart, curves.std_chart):
            if chart := draw(name, key, found, require.get(name)):
                yield chart


def allocation_charts(answer: Allocation, require: Mapping[str, Limit], names: Sequence[str]) -> Iterator[Chart]:
    tolerances = answer.tolerances or answer.best or {}
    shown = sorted(tolerances, key=lambda name: tolerances[name].half_width / (tolerances[name].half_width_before or 1))
    shown = [name for name in tolerances if name in shown[:_MOST_INPUTS]]
    after = "after" if answer.tolerances else "nearest, but not enough"
    figure, (axes,) = sheet(height=1.3 + 0.27 * len(shown))
    for place, name in enumerate(shown):
        each = tolerances[name]
        widths = (each.half_width_before, each.half_width)
        old, new = (100 * width / (max(widths) or 1) for width in widths)
        axes.barh(place, 2 * new, 0.4, -new, color=BLUE, label=after)
        axes.barh(place, 2 * old, 0.7, -old, facecolor="none", edgecolor=GREY, linestyle="--", label="before")
        words = numbers.with_unit(" → ".join(f"±{numbers.rounded(width, 3)}" for width in widths), each.unit)
        note(axes, short(words, 40), 1, place, xycoords=axes.get_yaxis_transform())
    rows(axes, shown)
    axes.set(xlim=(-105, 105), xlabel="tolerance field about its middle [% of the wider one]")
    caption = "Each row has its own scale, since the inputs have their own units."
    if len(shown) < len(tolerances):
        caption += f" Of the {len(tolerances)} inputs, the {len(shown)} that are tightened most are drawn."
    yield finish("tolerances", figure, "Tolerances before and after", caption, below=True)
    yield from _before_and_after(answer, require, names, after)


def sizing_charts(answer: Sizing, require: Mapping[str, Limit], names: Sequence[str]) -> Iterator[Chart]:
    key = curves.Key(answer.vary, answer.unit, floats(point.value for point in answer.curve))
    found = {
        name: [OutputResult(unit=answer.before[name].unit, **point.outputs[name]) for point in answer.curve]
        for name in answer.curve[0].outputs
    }
    system = [Failure(point.failure_probability, point.failure_interval) for point in answer.curve]
    outputs = {
        name: [Failure(each.failure_probability) for each in curve]
        for name, curve in found.items()
        if any(each.failure_probability is not None for each in curve)
    }
    if drawn := curves.reliability_chart(key, system, outputs, curves.required_of(require)):
        axes, caption = drawn.figure.axes[0], drawn.caption
        for low, high in answer.feasible:
            axes.axvspan(low, high, color=_MET, linewidth=0, zorder=0, label="requirements met")
        if answer.best is not None:
            curves.draw_answer(axes, answer.best.value, f"best, but not enough: {_sized(answer.best.value, answer)}")
        elif answer.value is not None:
            curves.draw_answer(axes, answer.value, f"answer {_sized(answer.value, answer)}")
        title = f"Reliability{design_words.service(answer)} against {short(answer.vary)}"
        yield finish("reliability", drawn.figure, title, f"The curves join the values that were tried. {caption}")
    yield from _before_and_after(answer, require, names, "after" if answer.best is None else "best, but not enough")
    for name in filter(found.__contains__, names):
        for draw in (curves.std_chart,) if drawn else (curves.std_chart, curves.band_chart):
            if chart := draw(name, key, found[name], require.get(name)):
                yield chart


def _sized(value: float, answer: Sizing) -> str:
    return numbers.with_unit(numbers.rounded(value, 5, answer.value_interval), answer.unit)


def _before_and_after(
    answer: Allocation | Sizing, require: Mapping[str, Limit], names: Sequence[str], after: str
) -> Iterator[Chart]:
    for name in names:
        old, new = (distribution.shape_of(result[name]) for result in (answer.before, answer.after))
        fresh = distribution.shape_of(answer.verified[name]) if answer.verified else None
        checked = fresh is not None and fresh.kind == "histogram" and (new is None or new.density is not None)
        new = fresh if checked else new
        if new is None:
            continue
        figure, (axes,) = sheet(height=2.5 if new.density is not None else 1.8)
        if old is not None:
            distribution.draw_shape(axes, old, f"before: {old.kind}", faint=True)
        distribution.draw_shape(axes, new, f"{after}: {'fresh samples' if checked else new.kind}")
        shapes = [new] if old is None else [old, new]
        distribution.draw_limits(axes, shapes, require.get(name), name, answer.after[name].unit)
        caption = "Before is the study as it was given."
        shares = [
            each[name] for each in (answer.before, answer.verified if checked and answer.verified else answer.after)
        ]
        if all(each.failure_probability is not None for each in shares):
            was, now = (numbers.probability(each.failure_probability, each.failure_interval) for each in shares)
            caption += f" The failure probability goes from {was} to {now}."
        if answer.at is not None:
            caption += (
                f" Both are those after a service time of {numbers.with_unit(f'{answer.at:g}', answer.time_unit)}."
            )
        if any(each.kind == "assumed normal law" for each in shapes):
            caption += " An assumed normal law has the mean and std found; the true tails may differ."
        yield finish(f"distribution.{name}", figure, f"Scatter of {name} before and after", caption)
