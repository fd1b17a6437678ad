"""Reliability through time, and its description."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import attrs

from varimech.engine.limits import Limit
from varimech.engine.result import Failure, Result
from varimech.report import numbers, words
from varimech.report.description import Description, Table
from varimech.report.figures.sheet import Chart, finish, floats
from varimech.study.study import Study
from varimech.tasks.shared.answer import Searched
from varimech.values import Interval, freeze

_MOST_OUTPUTS = 3


@attrs.frozen(kw_only=True)
class Life(Searched):
    """Lists by time, the life, and whether all holds up to the last time. What the strategy cannot give is `None`."""

    #: The unit of time.
    unit: str | None
    times: tuple[float, ...]
    #: The share of units that have broken no limit up to each time.
    reliability: tuple[float | None, ...]
    reliability_intervals: tuple[Interval | None, ...]
    #: One less the reliability, with all its digits however small it is.
    failure_probability: tuple[float | None, ...]
    failure_intervals: tuple[Interval | None, ...]
    #: The share of units within all limits at each time.
    within_limits: tuple[float | None, ...]
    within_limits_intervals: tuple[Interval | None, ...]
    #: Each limited output's own reliability by time.
    reliability_by_output: Mapping[str, tuple[float | None, ...]] = attrs.field(converter=freeze)
    #: When reliability falls to the required one; `None` if none is required or it never does.
    life: float | None
    #: Its upper end is infinite if the search saw no end.
    life_interval: Interval | None
    #: The output whose requirement ends the life; `None` if the reliability is required of all together.
    limited_by: str | None
    required_reliability: float | None
    #: The result at each time.
    results: tuple[Result, ...]

    def to_rows(self) -> list[dict[str, Any]]:
        """A row for each time."""
        rows = []
        for place, (time, result) in enumerate(zip(self.times, self.results, strict=True)):
            row: dict[str, Any] = {"time": time, "reliability": self.reliability[place]}
            row["reliability_low"], row["reliability_high"] = self.reliability_intervals[place] or (None, None)
            row |= {"failure_probability": self.failure_probability[place], "within_limits": self.within_limits[place]}
            for name, output in result.outputs.items():
                row |= {f"{name}.mean": output.mean, f"{name}.std": output.std}
            rows.append(row)
        return rows

    def describe(self, study: Study | None) -> Description:
        require = words.requirements(study, self.results[0])
        used: dict[str, Any] = {"times": self.times, "unit": self.unit}
        used |= {"reliability": self.required_reliability} if self.limited_by is None else {}
        verdict = summary(self) or f"At the last time, {words.verdicts(study, self.results[-1])[0]}"
        told = {"verdict": [verdict], "parts": [_by_time(self, require)], "charts": partial(_charts, self, require)}
        return self._described("life", study, self.results[0], used, kind="Reliability in service", **told)


def summary(answer: Life) -> str:
    """The life, and the verdict at the last listed time, in words."""
    last = numbers.with_unit(f"{answer.times[-1]:g}", answer.unit)
    sentences = []
    if answer.life is not None:
        span = answer.life_interval
        known = span if span and math.isfinite(span[1]) else None
        life = numbers.with_unit(numbers.rounded(answer.life, 5, known), answer.unit)
        if span and span[0] < span[1]:
            low, high = (numbers.rounded(end, 5, known) for end in span)
            life += f" (95 % interval {low} to {high})" if known else f" (at least {low})"
        by_range = answer.reliability[0] is None or answer.required_reliability is None
        level = (
            "in the worst case"
            if by_range
            else f"at a reliability of {100 * (answer.required_reliability or 0):.12g} %"
        )
        sentences.append(f"The life {level} is {life}{f', set by {answer.limited_by}' if answer.limited_by else ''}.")
    if answer.failure_probability[-1] is not None:
        share = numbers.probability(answer.failure_probability[-1], answer.failure_intervals[-1])
        sentences.append(f"The share of units that have failed by {last} is {share}.")
    if answer.meets is not None:
        sentences.append(f"The requirements are {'met' if answer.meets else 'not met'} up to {last}.")
    return " ".join(sentences)


def _by_time(answer: Life, require: Mapping[str, Limit]) -> Table:
    names = list(require or answer.results[0].outputs)[:_MOST_OUTPUTS]
    headers = [f"time, {answer.unit}" if answer.unit else "time", "reliability", "failed so far", "95 % interval"]
    headers.append("outside limits now")
    for name in names:
        unit = answer.results[0][name].unit
        headers += [f"{name} mean{f', {unit}' if unit else ''}", "std", "least", "greatest"]
    rows = []
    for place, result in enumerate(answer.results):
        failed, span = answer.failure_probability[place], answer.failure_intervals[place]
        row = [
            f"{answer.times[place]:g}",
            numbers.probability(answer.reliability[place], answer.reliability_intervals[place]),
            numbers.probability(failed, span),
            numbers.probability_span(span),
            numbers.probability(result.system.failure_probability, result.system.failure_interval),
        ]
        for name in names:
            ends = (numbers.level(end, result[name]) for end in result[name].range or (None, None))
            row += [numbers.mean(result[name]), numbers.std(result[name]), *ends]
        rows.append(row)
    return Table(headers, rows, left=0)


def _charts(answer: Life, require: Mapping[str, Limit], names: Sequence[str]) -> Iterator[Chart]:
    from varimech.report.figures import curves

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
            life = numbers.with_unit(numbers.rounded(answer.life, 5, span), answer.unit)
            curves.draw_answer(axes, answer.life, f"life {life}")
        caption = f"The share of units that have broken no limit up to each listed time. {caption}"
        yield finish("reliability", drawn.figure, "Reliability in service", caption)
    for name in names:
        found = [result[name] for result in answer.results]
        for draw in (curves.band_chart, curves.std_chart):
            if chart := draw(name, key, found, require.get(name)):
                yield chart
