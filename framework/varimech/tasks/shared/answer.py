"""What the answers of the searching tasks share: their cost, and a design with the evidence for it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs

from varimech.engine.result import OutputResult, Result
from varimech.notices import Notice
from varimech.report import numbers, words
from varimech.report.answers import Answer
from varimech.report.description import HEADLINES, Description, Table
from varimech.report.figures.sheet import Chart, finish, sheet
from varimech.strategies.base import settings_of
from varimech.study.study import Study


@attrs.frozen(kw_only=True)
class Searched(Answer):
    """The answer of many runs."""

    #: The strategy that made the search.
    strategy: str
    evaluations: int
    seed: int
    warnings: tuple[Notice, ...]
    #: Whether the requirements hold; `None` if that cannot be told.
    meets: bool | None

    def _described(
        self, task: str, study: Study | None, result: Result, used: Mapping[str, Any], **rest: Any
    ) -> Description:
        """`used` is what a caller may have passed as keywords, as far as the answer records it."""
        tables = {
            "strategy": search_strategy(study, result),
            task: {**(study.tasks.get(task, {}) if study else {}), **used},
        }
        method = f"{self.strategy}, {self.evaluations:,} evaluations in all, seed {self.seed}."
        return Description(task=task, method=method, result=result, tables=tables, **rest)


def search_strategy(study: Study | None, result: Result) -> dict[str, Any]:
    """A search tunes the settings of its inner runs, so the study's own are the ones to repeat it with."""
    if study is None or result.strategy != study.strategy.name:
        return words.strategy_table(result)
    return {"name": result.strategy, **settings_of(study.strategy), "seed": result.seed}


@attrs.frozen(kw_only=True)
class Design(Searched):
    """A design that was searched for. It `meets` the requirements unless none does or fresh samples refute it."""

    at: float | None
    time_unit: str | None
    #: The search's results for the study as given and as designed, and the one from fresh samples.
    before: Result
    after: Result
    verified: Result | None
    study: Study = attrs.field(eq=False)


CHANGED = {**HEADLINES, True: f"{HEADLINES[True]} with the changes below"}


def service(answer: Design) -> str:
    """Such as " up to 1000 h"."""
    return "" if answer.at is None else f" up to {numbers.with_unit(f'{answer.at:g}', answer.time_unit)}"


def claim(answer: Design, found: str) -> str:
    """What the search found, as a sentence, and what the check makes of it."""
    source = f", according to {answer.strategy}" if answer.meets is False else ""
    return f"{found}{source}. {_confirmation(answer)}"


def meeting(answer: Design) -> str:
    """Such as "meets the requirements up to 1000 h", but claiming no more than is known."""
    return f"{'may meet' if answer.meets is None else 'meets'} the requirements{service(answer)}"


def _confirmation(answer: Design) -> str:
    if answer.verified is None:
        return "It was not checked by sampling."
    learnt = answer.verified.details.get("route") == "kriging"
    fresh = "Fresh runs of the real model, through a new surrogate," if learnt else "Fresh samples of the real model"
    if answer.meets and (nearest := max(_excesses(answer.study, answer.verified), default=None)):
        excess, what = nearest
        step = 10.0 ** (math.floor(math.log10(100 * excess)) - 1)
        factor = 1 + math.ceil(100 * excess / step) * step / 100  # A per cent would read as percentage points.
        where = "just above" if answer.verified.meets is False else "at"
        return f"{fresh} put {what} {where} its target: at most {factor:.15g} times the target."
    outcome = {True: "confirm it", False: "show that it does NOT hold", None: "cannot confirm it"}[answer.meets]
    return f"{fresh} {outcome}."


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


def evidence(answer: Design) -> Table:
    """Each requirement: as given, as the search left it, and on fresh samples."""
    rows, study = [], answer.study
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
    return Table(["output", "required", "", "before", "after", "fresh samples", "95 % interval"], rows, left=3)


def _span(found: OutputResult) -> str:
    return " to ".join(numbers.level(end, found) for end in found.range or ()) or numbers.MISSING


def before_and_after(answer: Design, names: Sequence[str], after: str) -> Iterator[Chart]:
    from varimech.report.figures import distribution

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
        distribution.draw_limits(axes, shapes, answer.study.require.get(name), name, answer.after[name].unit)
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
