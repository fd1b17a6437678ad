"""A comparison described."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import attrs

from varimech.engine.limits import Limit
from varimech.engine.result import OutputResult
from varimech.report import numbers, words
from varimech.report.description import TONES, Cell, Description, Table
from varimech.report.figures.sheet import Chart
from varimech.study.study import Study
from varimech.tasks.compare.agreement import Trials

_NAMES = {"mean": "mean", "std": "std", "failure_probability": "failure probability"}
_MARKS = {True: "ok", False: "NO", None: " ?"}


def describe(comparison: Trials, study: Study | None, advice: str) -> Description:
    truth, allowed, results = comparison.reference, comparison.tolerances, [each.result for each in comparison.trials]
    require = words.requirements(study, truth)
    key = (
        f"ok: agrees with the reference (mean within {100 * allowed.mean:g} % of the std, std within "
        f"{100 * allowed.std:g} %, failure probability within {100 * allowed.failure_probability:g} %). "
        "NO: not to be believed. ?: too uncertain to tell."
    )
    doubts = [
        [each.result.strategy, f"{own.message} ({own.code})"]
        for each in comparison.trials
        if not each.error
        for own in each.result.warnings
        if own not in truth.warnings
    ]
    used = {"strategies": [each.strategy for each in results], "reference": words.strategy_table(truth)}

    def drawn(names: Sequence[str]) -> Iterator[Chart]:
        from varimech.tasks.compare.charts import charts

        return charts(comparison, names)

    return Description(
        task="compare",
        kind="Comparison of strategies",
        verdict=words.verdicts(study, truth),
        parts=[_table(comparison, name, require.get(name)) for name in {**require, **truth.outputs}],
        charts=drawn,
        method=f"{key}\nReference: {words.method(truth)}",
        advice=advice,
        appendix=[Table(["strategy", "warning"], doubts, 2, "What the strategies say of their own answers")],
        result=truth,
        tables={"compare": {**used, "tolerances": attrs.asdict(allowed)}},
    )


def recommendation(comparison: Trials, best: str | None, best_for: Mapping[str, str | None]) -> str:
    cost = {trial.result.strategy: trial.result.evaluations for trial in comparison.trials}
    cheaper = [
        f"{name} for the {_NAMES[quantity]}" for quantity, name in best_for.items() if name is not None and name != best
    ]
    alone = f" For one figure alone: {', '.join(cheaper)}." if cheaper else ""
    if best is None:
        return f"No strategy is shown to agree on everything; go by the reference, or raise the budget.{alone}"
    return f"Recommended: {best}, the cheapest that agrees on everything ({cost[best]:,} evaluations).{alone}"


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


def _table(comparison: Trials, name: str, limit: Limit | None) -> Table:
    truth = comparison.reference[name]
    rows: list[list[str | Cell]] = [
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
    heading = name + (f" [{truth.unit}]" if truth.unit else "")
    heading += f", required {words.requirement(limit, truth.unit)}" if limit else ""
    headers = ["strategy", "mean   ", "std   ", "fails   ", "span", "evaluations", "time", ""]
    return Table([each.replace("   ", "\u00a0" * 3) for each in headers], rows, caption=heading)


def _unmarked(cell: str) -> str:
    return "" if cell in ("", numbers.MISSING) else cell + "\u00a0" * 3


def _marked(cell: str, agrees: bool | None) -> Cell:
    return Cell("") if cell == numbers.MISSING else Cell(f"{cell} {_MARKS[agrees]}", TONES[agrees])
