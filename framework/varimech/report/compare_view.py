"""A comparison in the terminal."""

from __future__ import annotations

from rich.console import Group, RenderableType
from rich.text import Text

from varimech.engine.result import OutputResult
from varimech.report import numbers, terminal, words
from varimech.study.study import Study
from varimech.tasks.compare.comparison import Comparison

_NAMES = {"mean": "mean", "std": "std", "failure_probability": "failure probability"}
_MARKS = {True: ("ok", "green"), False: ("NO", "bold red"), None: (" ?", "yellow")}


def render(study: Study, comparison: Comparison) -> RenderableType:
    allowed = comparison.tolerances
    key = (
        f"ok: agrees with the reference (mean within {100 * allowed.mean:g} % of the std, std within "
        f"{100 * allowed.std:g} %, failure probability within {100 * allowed.failure_probability:g} %). "
        "NO: not to be believed. ?: too uncertain to tell."
    )
    return terminal.page(
        study.title,
        *(_table(study, comparison, name) for name in {**study.require, **comparison.reference.outputs}),
        terminal.text(f"{key}\nReference: {words.method(comparison.reference)}", "dim"),
        terminal.warnings(comparison.warnings),
        terminal.text(recommendation(comparison), "bold"),
    )


def recommendation(comparison: Comparison) -> str:
    best = comparison.recommended
    cost = {result.strategy: result.evaluations for result in comparison.results}
    cheaper = [
        f"{name} for the {_NAMES[quantity]}"
        for quantity, name in comparison.recommended_for.items()
        if name is not None and name != best
    ]
    partial = f" For one figure alone: {', '.join(cheaper)}." if cheaper else ""
    if best is None:
        return f"No strategy is shown to agree on everything; go by the reference, or raise the budget.{partial}"
    return f"Recommended: {best}, the cheapest that agrees on everything ({cost[best]:,} evaluations).{partial}"


def figures(found: OutputResult) -> dict[str, str]:
    return {
        "mean": numbers.mean(found),
        "std": numbers.std(found),
        "failure_probability": numbers.probability(found.failure_probability, found.failure_interval),
    }


def margins(found: OutputResult) -> list[str]:
    """Half of each interval, as "± 0.0002"."""
    halves = [None if each is None else (each[1] - each[0]) / 2 for each in (found.mean_interval, found.std_interval)]
    cells = [f"± {numbers.rounded(half, 1)}" if half else "" for half in halves]
    return [*cells, numbers.probability_margin(found.failure_probability, found.failure_interval)]


def _table(study: Study, comparison: Comparison, name: str) -> RenderableType:
    truth = comparison.reference[name]
    rows: list[list[str | Text]] = [
        [
            "reference",
            *(_unmarked(cell) for cell in figures(truth).values()),
            "",
            f"{comparison.reference.evaluations:,}",
            numbers.duration(comparison.reference_seconds),
            "",
        ],
        ["  95 % interval", *(_unmarked(cell) for cell in margins(truth)), "", "", "", ""],
    ]
    for trial in sorted(comparison.trials, key=lambda trial: (bool(trial.error), trial.result.evaluations)):
        found = trial.result[name]
        cells = [_marked(cell, trial.agrees[name][quantity]) for quantity, cell in figures(found).items()]
        span = " to ".join(numbers.level(end, found) for end in found.range or ())
        cost = ["", ""] if trial.error else [f"{trial.result.evaluations:,}", numbers.duration(trial.seconds)]
        rows.append([trial.result.strategy, *cells, span, *cost, "failed" if trial.error else ""])
    limit = study.require.get(name)
    heading = name + (f" [{truth.unit}]" if truth.unit else "")
    heading += f", required {words.requirement(limit, truth.unit)}" if limit else ""
    headers = ["strategy", "mean   ", "std   ", "fails   ", "span", "evaluations", "time", ""]
    return Group(terminal.text(heading), terminal.table([each.replace("   ", "\u00a0" * 3) for each in headers], rows))


def _unmarked(cell: str) -> str:
    return "" if cell in ("", numbers.MISSING) else cell + "\u00a0" * 3


def _marked(cell: str, agrees: bool | None) -> Text:
    return Text() if cell == numbers.MISSING else Text.assemble(f"{cell} ", _MARKS[agrees])
