"""Reliability through time in the terminal."""

from __future__ import annotations

import math

from rich.console import RenderableType

from varimech.report import design_words, numbers, terminal
from varimech.study.study import Study
from varimech.tasks.life.life import Life

_MOST_OUTPUTS = 3


def render(study: Study, answer: Life) -> RenderableType:
    return terminal.page(
        study.title,
        summary(answer),
        _by_time(study, answer),
        terminal.text(design_words.effort(answer), "dim"),
        terminal.warnings(answer.warnings),
    )


def summary(answer: Life) -> str:
    """The life, and the verdict at the last listed time, in words."""
    last = numbers.with_unit(f"{answer.times[-1]:g}", answer.unit)
    sentences = []
    if answer.life is not None:
        span = answer.life_interval
        known = span if span and math.isfinite(span[1]) else None
        words = numbers.with_unit(numbers.rounded(answer.life, 5, known), answer.unit)
        if span and span[0] < span[1]:
            low, high = (numbers.rounded(end, 5, known) for end in span)
            words += f" (95 % interval {low} to {high})" if known else f" (at least {low})"
        by_range = answer.reliability[0] is None or answer.required_reliability is None
        level = (
            "in the worst case"
            if by_range
            else f"at a reliability of {100 * (answer.required_reliability or 0):.12g} %"
        )
        sentences.append(f"The life {level} is {words}{f', set by {answer.limited_by}' if answer.limited_by else ''}.")
    if answer.failure_probability[-1] is not None:
        share = numbers.probability(answer.failure_probability[-1], answer.failure_intervals[-1])
        sentences.append(f"The share of units that have failed by {last} is {share}.")
    if answer.meets is not None:
        sentences.append(f"The requirements are {'met' if answer.meets else 'not met'} up to {last}.")
    return " ".join(sentences)


def _by_time(study: Study, answer: Life) -> RenderableType:
    names = list(study.require or answer.results[0].outputs)[:_MOST_OUTPUTS]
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
    return terminal.table(headers, rows, left=0)
