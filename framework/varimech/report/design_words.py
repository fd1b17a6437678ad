"""What the views of the design tasks share."""

from __future__ import annotations

import math
from collections.abc import Iterator

from rich.console import RenderableType

from varimech.engine.result import OutputResult, Result
from varimech.report import numbers, terminal, words
from varimech.study.study import Study
from varimech.tasks.allocate.allocation import Allocation
from varimech.tasks.life.life import Life
from varimech.tasks.size.sizing import Sizing


def effort(answer: Life | Allocation | Sizing) -> str:
    return f"{answer.strategy}, {answer.evaluations:,} evaluations in all, seed {answer.seed}."


def service(answer: Allocation | Sizing) -> str:
    """Such as " up to 1000 h"."""
    return "" if answer.at is None else f" up to {numbers.with_unit(f'{answer.at:g}', answer.time_unit)}"


def claim(answer: Allocation | Sizing, words: str) -> str:
    """What the search found, as a sentence, and what the check makes of it."""
    source = f", according to {answer.strategy}" if answer.meets is False else ""
    return f"{words}{source}. {_confirmation(answer)}"


def _confirmation(answer: Allocation | Sizing) -> str:
    if answer.verified is None:
        return "It was not checked by sampling."
    if answer.meets and (nearest := max(_excesses(answer.study, answer.verified), default=None)):
        excess, what = nearest
        step = 10.0 ** (math.floor(math.log10(100 * excess)) - 1)
        share = numbers.rounded(math.ceil(100 * excess / step) * step, 2)
        where = "just above" if answer.verified.meets is False else "at"
        return f"Fresh samples of the real model put {what} {where} its target: at most {share} % above it."
    outcome = {True: "confirm it", False: "show that it does NOT hold", None: "cannot confirm it"}[answer.meets]
    return f"Fresh samples of the real model {outcome}."


def _excesses(study: Study, fresh: Result) -> Iterator[tuple[float, str]]:
    """For each target that an interval reaches past: by what share of the target, and the figure's name."""
    for name, limit in study.require.items():
        allowed = None if limit.reliability is None else 1 - limit.reliability
        for what, target, span in (
            ("std", limit.max_std, fresh[name].std_interval),
            ("failure probability", allowed, fresh[name].failure_interval),
        ):
            if target and span and span[1] > target * (1 + 1e-9):
                yield span[1] / target - 1, f"the {what} of {name}"


def evidence(study: Study, answer: Allocation | Sizing) -> RenderableType:
    """Each requirement: as given, as the search left it, and on fresh samples."""
    rows = []
    for name, limit in study.require.items():
        fresh = OutputResult() if answer.verified is None else answer.verified[name]
        found = [answer.before[name], answer.after[name], fresh]
        figures = []
        if found[1].range is not None:
            figures.append(["spans", *(_span(each) for each in found), numbers.MISSING])
        if name in study.problem.limited:
            shares = [numbers.probability(each.failure_probability, each.failure_interval) for each in found]
            figures.append(["fails", *shares, numbers.probability_span(fresh.failure_interval)])
        if limit.max_std is not None:
            span = " to ".join(numbers.rounded(end) for end in fresh.std_interval or ())
            figures.append(["std", *map(numbers.std, found), span])
        heading = [name, words.requirement(limit, found[1].unit)]
        rows += [[*(["", ""] if place else heading), *row] for place, row in enumerate(figures)]
    return terminal.table(["output", "required", "", "before", "after", "fresh samples", "95 % interval"], rows, left=3)


def _span(found: OutputResult) -> str:
    return " to ".join(numbers.level(end, found) for end in found.range or ()) or numbers.MISSING
