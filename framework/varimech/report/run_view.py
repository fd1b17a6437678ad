"""One result described."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from varimech.engine.limits import Limit
from varimech.engine.result import QUANTILES, OutputResult, Result
from varimech.report import curve_view, numbers, words
from varimech.report.description import Cell, Description, Table, verdict_cell
from varimech.report.figures.sheet import Chart
from varimech.study.study import Study

_MOST_INPUTS = 12


def describe(result: Result, study: Study | None) -> Description:
    require = words.requirements(study, result)

    def charts(names: Sequence[str]) -> Iterator[Chart]:
        from varimech.report.figures import run

        for name in names:
            if name in result.curves:
                yield from curve_view.charts(name, result.curves[name], require.get(name))
        yield from run.charts(result, require, names)

    return Description(
        task="run",
        kind="Scatter and reliability",
        verdict=words.verdicts(study, result),
        parts=[
            scatter(result),
            curve_view.table(result),
            curve_view.note(result),
            _requirements(require, result),
            _shares(require, result),
        ],
        charts=charts,
        method=words.method(result),
        result=result,
        tables={"strategy": words.strategy_table(result)},
    )


def scatter(result: Result) -> Table:
    headers = ["output", "unit", "mean", "std", "0.135 %", "median", "99.865 %", "least", "greatest", "undefined"]
    return Table(headers, [_scatter_row(name, each) for name, each in result.outputs.items()], left=2)


def _requirements(require: Mapping[str, Limit], result: Result) -> Table:
    rows: list[list[str | Cell]] = [
        [
            name,
            words.requirement(limit, found.unit),
            numbers.probability(found.failure_probability, found.failure_interval),
            numbers.probability_span(found.failure_interval),
            numbers.probability_span(found.fit_interval),
            _ppm(found),
            *(numbers.MISSING if index is None else f"{index:.2f}" for index in (found.cp, found.cpk)),
            verdict_cell(found.meets, "undecided" if limit.has_target else ""),
        ]
        for name, limit in require.items()
        for found in [result[name]]
    ]
    system = result.system
    if sum(row[2] != numbers.MISSING for row in rows) > 1 and system.failure_probability is not None:
        share = numbers.probability(system.failure_probability, system.failure_interval)
        rows.append(
            [
                "any of them",
                "",
                share,
                *map(numbers.probability_span, (system.failure_interval, system.fit_interval)),
                "",
                "",
                "",
                "",
            ]
        )
    return Table(
        ["output", "required", "fails", "95 % interval", "with the fit's uncertainty", "ppm", "Cp", "Cpk", "verdict"],
        rows,
        left=2,
    )


def _ppm(found: OutputResult) -> str:
    """A run that met no failure has only a bound, which the failure probability beside it gives."""
    interval = found.failure_interval
    return numbers.rounded(found.ppm or None, 3, interval and (1e6 * interval[0], 1e6 * interval[1]))


def _scatter_row(name: str, found: OutputResult) -> list[str]:
    quantiles, intervals = found.quantiles or {}, found.quantile_intervals or {}
    return [
        name,
        found.unit or "",
        numbers.mean(found),
        numbers.std(found),
        *(numbers.level(quantiles.get(level), found, intervals.get(level)) for level in QUANTILES),
        *(numbers.level(end, found) for end in found.range or (None, None)),
        numbers.probability(found.undefined or None),
    ]


def _shares(require: Mapping[str, Limit], result: Result) -> Table:
    """Each input's part in the required outputs, or in the first few if nothing is required."""
    rows = []
    for name in require or list(result.outputs)[:3]:
        found = result[name]
        first, total, gradient = found.first_order or {}, found.total or {}, found.gradient or {}
        ranked = sorted({**gradient, **first, **total}, key=lambda key: -(total.get(key) or first.get(key) or 0))
        for place, key in enumerate(ranked[:_MOST_INPUTS]):
            pairs = ((first, found.first_order_intervals), (total, found.total_intervals))
            shares = [numbers.share(each.get(key), (intervals or {}).get(key)) for each, intervals in pairs]
            rows.append(["" if place else name, key, *shares, numbers.rounded(gradient.get(key), 5)])
        if len(ranked) > _MOST_INPUTS:
            rows.append(["", f"and {len(ranked) - _MOST_INPUTS} more", "", "", ""])
    headers = ["output", "input", "share alone", "total share", "slope"]
    return Table(headers, rows, left=2)
