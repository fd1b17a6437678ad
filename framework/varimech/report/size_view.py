"""A size in the terminal."""

from __future__ import annotations

from rich.console import RenderableType

from varimech.report import design_words, numbers, terminal
from varimech.study.study import Study
from varimech.tasks.size.sizing import Sizing


def render(study: Study, answer: Sizing) -> RenderableType:
    return terminal.page(
        study.title,
        summary(answer),
        design_words.evidence(study, answer),
        terminal.text(design_words.effort(answer), "dim"),
        terminal.warnings(answer.warnings),
    )


def summary(answer: Sizing) -> str:
    """The size and its check, in words."""
    service = design_words.service(answer)
    if answer.best is not None:
        low, high = answer.between
        span, best = (
            numbers.with_unit(each, answer.unit) for each in (f"{low:g} to {high:g}", f"{answer.best.value:.6g}")
        )
        return f"No {answer.vary} from {span} meets the requirements{service}. The best is {best}."
    spread = answer.study.inputs[answer.vary].std
    digits = 6 if answer.value_interval is None else 9
    value = numbers.with_unit(
        numbers.rounded(answer.value, digits, answer.value_interval, scale=spread / 100 or None), answer.unit
    )
    if answer.value_interval is not None:
        ends = (numbers.rounded(end, digits, answer.value_interval) for end in answer.value_interval)
        value += f" (95 % interval {' to '.join(ends)})"
    stretch = next(each for each in answer.feasible if answer.value in each)
    side = (
        ""
        if stretch == answer.between
        else ", the least that does"
        if answer.value == stretch[0]
        else ", the greatest that does"
    )
    return design_words.claim(answer, f"{answer.vary} = {value} meets the requirements{service}{side}")
