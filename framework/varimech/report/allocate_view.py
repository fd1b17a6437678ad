"""Allocated tolerances in the terminal."""

from __future__ import annotations

from collections.abc import Mapping

from rich.console import RenderableType

from varimech.report import design_words, numbers, terminal
from varimech.study.study import Study
from varimech.tasks.allocate.allocation import Allocation
from varimech.tasks.allocate.tolerances import Tolerance


def render(study: Study, answer: Allocation) -> RenderableType:
    tolerances = answer.tolerances or answer.best or {}
    return terminal.page(
        study.title,
        summary(answer),
        _tolerances(tolerances, answer.method == "least-cost"),
        _wear(tolerances),
        design_words.evidence(study, answer),
        terminal.text(design_words.effort(answer), "dim"),
        terminal.warnings(answer.warnings),
    )


def summary(answer: Allocation) -> str:
    """The allocation and its check, in words."""
    goal = f"the requirements{design_words.service(answer)}"
    if answer.tolerances is None:
        return f"No tolerances meet {goal}. These come nearest."
    if answer.factor is not None:
        return design_words.claim(answer, f"Scaling the spreads by {numbers.rounded(answer.factor)} meets {goal}")
    before = "" if answer.cost_before is None else f" ({numbers.rounded(answer.cost_before)} before)"
    cost = numbers.rounded(answer.cost) + before
    return design_words.claim(answer, f"This allocation meets {goal} at a cost of {cost}")


def _tolerances(tolerances: Mapping[str, Tolerance], priced: bool) -> RenderableType:
    rows = [
        [
            name,
            each.law,
            each.unit or "",
            numbers.rounded(each.mean, 6, scale=each.std),
            f"±{numbers.rounded(each.half_width_before, 3)}",
            f"±{numbers.rounded(each.half_width, 3)}",
            _field(each.lower, each.upper, each),
            numbers.rounded(each.std, 3),
            each.grade or "",
            numbers.rounded(each.cost if priced else None, 3),
            "" if each.held_by == "requirement" else each.held_by,
        ]
        for name, each in tolerances.items()
    ]
    headers = ["input", "law", "unit", "mean", "before", "tolerance", "field", "std", "ISO grade", "cost", "held by"]
    return terminal.table(headers, rows, left=3)


def _field(lower: float | None, upper: float | None, tolerance: Tolerance) -> str:
    return " to ".join(numbers.rounded(end, 4, scale=tolerance.half_width) for end in (lower, upper))


def _wear(tolerances: Mapping[str, Tolerance]) -> RenderableType | None:
    rows = [
        [
            name,
            each.unit or "",
            _field(each.service_lower, each.service_upper, each),
            *(numbers.rounded(width, 3) for width in (2 * each.half_width, each.wear_reserve, each.wear_shift)),
        ]
        for name, each in tolerances.items()
        if each.wear_reserve is not None
    ]
    headers = ["input", "unit", "field in service", "width for manufacture", "wear reserve", "mean wear"]
    return terminal.table(headers, rows, left=2) if rows else None
