"""A sweep described."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import groupby

from varimech.engine.limits import Limit
from varimech.engine.result import OutputResult
from varimech.errors import InputError
from varimech.report import numbers, words
from varimech.report.description import HEADLINES, Cell, Description, Table, verdict_cell
from varimech.report.figures.sheet import Chart
from varimech.report.numbers import shown_value
from varimech.study.study import Study
from varimech.tasks.shared.answer import search_strategy
from varimech.tasks.size.answer import summary
from varimech.tasks.sweep.axes import read_axes
from varimech.tasks.sweep.points import Grid, Point

_MOST_ROWS, _MOST_OUTPUTS, _MOST_RUNS = 400, 3, 6


def describe(sweep: Grid, study: Study | None) -> Description:
    keys = [f"{key} [{unit}]" if unit else key for key, unit in sweep.units.items()]
    points, require, sized = sweep.points[:_MOST_ROWS], study.require if study else {}, sweep.over == "size"
    first = next(point for point in sweep.points if point.answer)
    result = first.sizing.before if first.sizing else first.result
    assert result is not None
    # A sweep may change the options, and with them the outputs.
    names = [name for name in require if name in result.outputs] or list(result.outputs)
    parts: list[Table | str | None] = (
        [_sizes(sweep, keys)]
        if sized
        else [_results(name, require.get(name), result[name].unit, keys, points) for name in names]
    )
    if len(require) > 1 and not sized:
        parts.append(_together(require, keys, points))
    if more := len(sweep.points) - len(points):
        parts.append(f"{more:,} more points are left out here; --csv and --json give them all.")
    tables = {
        "strategy": search_strategy(study, result) if sized else words.strategy_table(result),
        "sweep": sweep.axes,
    }
    with suppress(InputError):
        if study and read_axes(study.tasks.get("sweep", {})) == sweep.axes:
            del tables["sweep"]

    def drawn(outputs: Sequence[str]) -> Iterator[Chart]:
        from varimech.tasks.sweep.charts import charts

        return charts(sweep, require, outputs)

    return Description(
        task="size" if sized else "sweep",
        kind="Nomogram" if sized else "Sweep",
        verdict=_size_sentences(sweep) if sized else _sentences(sweep, names[:_MOST_OUTPUTS]),
        parts=[*parts, _boundary(sweep, keys)],
        charts=drawn,
        # A sweep is meant to reach designs that fail, so they are no bad news.
        headlines={} if sized else {True: f"{HEADLINES[True]} at every point"},
        result=result,
        tables=tables,
    )


def _verdict(point: Point, undecided: str) -> Cell:
    return verdict_cell(point.answer.meets, undecided) if point.answer else Cell("failed", "bad")


def _results(name: str, limit: Limit | None, unit: str | None, keys: list[str], points: Sequence[Point]) -> Table:
    rows = []
    for point in points:
        cells: list[str | Cell] = ["", "", "", "", Cell("failed", "bad")]
        if point.result is not None:
            found = point.result.outputs.get(name, OutputResult())
            cells = [
                numbers.mean(found),
                numbers.std(found),
                " to ".join(numbers.level(end, found) for end in found.range or ()),
                numbers.probability(found.failure_probability, found.failure_interval),
                verdict_cell(found.meets, "undecided" if limit and limit.has_target else ""),
            ]
        rows.append([*map(shown_value, point.values.values()), *cells])
    return Table([*keys, "mean", "std", "span", "fails", "verdict"], rows, 0, name + (f" [{unit}]" if unit else ""))


def _together(require: Mapping[str, Limit], keys: list[str], points: Sequence[Point]) -> Table:
    undecided = "undecided" if any(limit.has_target for limit in require.values()) else ""
    rows: list[list[str | Cell]] = []
    for point in points:
        fails, missed = "", ""
        if (result := point.result) is not None:
            fails = numbers.probability(result.system.failure_probability, result.system.failure_interval)
            missed = ", ".join(name for name in require if result[name].meets is False)
        rows.append([*map(shown_value, point.values.values()), fails, _verdict(point, undecided), missed])
    return Table([*keys, "fails any", "verdict", "not met"], rows, 0, "All requirements together")


def _sizes(sweep: Grid, keys: list[str]) -> Table:
    name, unit = next((point.sizing.vary, point.sizing.unit) for point in sweep.points if point.sizing)
    rows: list[list[str | Cell]] = [
        [
            *map(shown_value, point.values.values()),
            "out of reach" if point.sizing and point.value is None else numbers.rounded(point.value),
            _verdict(point, "undecided"),
        ]
        for point in sweep.points[:_MOST_ROWS]
    ]
    return Table([*keys, name + (f" [{unit}]" if unit else ""), "check by sampling"], rows, left=0)


def _boundary(sweep: Grid, keys: list[str]) -> Table | str | None:
    if sweep.boundary is None:
        return None
    if not sweep.boundary:
        if all(point.meets for point in sweep.points):
            return "Every point meets the requirements, so their boundary lies outside this grid. Widen the ranges."
        return "The boundary of the region that meets the requirements does not cross this grid."
    rows = [[numbers.rounded(each) for each in pair] for curve in sweep.boundary for pair in curve]
    return Table(keys, rows, 0, "The requirements are just met at:")


def _place(sweep: Grid, point: Point) -> str:
    named = (
        numbers.with_unit(f"{words.key(key)} = {shown_value(each)}", sweep.units[key])
        for key, each in point.values.items()
    )
    return " and ".join(named)


def _sentences(sweep: Grid, names: Sequence[str]) -> list[str]:
    counts: Counter[bool | str | None] = Counter()
    widest: dict[str, tuple[float, Point]] = {}
    for point in sweep.points:
        counts["failed" if point.error else point.meets] += 1
        for name in names:
            found = point.result and point.result.outputs.get(name)
            width = found and (found.range[1] - found.range[0] if found.range else found.std)
            if width and width > widest.get(name, (0,))[0]:
                widest[name] = width, point
    lines = [f"The sweep has {len(sweep.points):,} points over {' and '.join(map(words.key, sweep.axes))}."]
    if counts[False] == len(sweep.points):
        lines[0] += " The requirements are met at none of them."
    elif (counts[True] or counts[False]) and counts[True] < len(sweep.points):
        undecided = f", and cannot be decided at {counts[None]:,}" if counts[None] else ""
        lines[0] += f" The requirements are met at {counts[True]:,} and not met at {counts[False]:,}{undecided}."
    if counts["failed"]:
        lines[0] += f" The analysis failed at {counts['failed']:,}."
    if counts[True] and counts[True] < len(sweep.points) and len(sweep.axes) == 1:
        lines.append(_stretches(sweep))
    # Where there is a verdict, it says more than the scatter does.
    for name, (_, point) in list(widest.items())[: 1 if counts[True] or counts[False] else None]:
        assert point.result is not None
        found = point.result[name]
        spread = f"a std of {numbers.std(found)}"
        if found.range:
            spread = f"a span of {' to '.join(numbers.level(end, found) for end in found.range)}"
        lines.append(f"{name} scatters most at {_place(sweep, point)}, with {numbers.with_unit(spread, found.unit)}.")
    return lines


def _stretches(sweep: Grid) -> str:
    """The runs of neighbouring points of a one-key sweep that meet the requirements."""
    ((key, values),) = sweep.axes.items()
    verdicts = list(zip(values, (point.meets for point in sweep.points), strict=True))
    if all(isinstance(value, int | float) for value in values):
        verdicts.sort(key=lambda pair: pair[0])
        runs = [[value for value, _ in run] for met, run in groupby(verdicts, lambda pair: pair[1]) if met]
    else:
        runs = [[value] for value, met in verdicts if met]
    spans = [" to ".join(dict.fromkeys(map(shown_value, (run[0], run[-1])))) for run in runs[:_MOST_RUNS]]
    listed = numbers.with_unit(", ".join(spans), sweep.units[key]) + " and others" * (len(runs) > _MOST_RUNS)
    return f"The points that meet them have {words.key(key)} {listed}."


def _size_sentences(sweep: Grid) -> list[str]:
    sized = sorted((point for point in sweep.points if point.value is not None), key=lambda point: point.value or 0)
    count, lines = len(sweep.points), []
    if sized and (sizing := sized[0].sizing):
        least, greatest = (
            f"{numbers.with_unit(numbers.rounded(point.value), sizing.unit)} at {_place(sweep, point)}"
            for point in (sized[0], sized[-1])
        )
        lines.append(f"The value of {sizing.vary} that just meets the requirements runs from {least} to {greatest}.")
    if len(sized) < count:
        lines.append(f"No value was found at {count - len(sized):,} of the {count:,} points.")
    if refuted := sum(point.meets is False for point in sized):
        lines.append(f"Fresh samples show that the value does NOT hold at {refuted:,} of the {count:,} points.")
    if sweep.sizing is not None:
        lines.append(f"For the study as it stands: {summary(sweep.sizing)}")
    return lines
