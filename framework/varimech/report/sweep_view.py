"""A sweep in the terminal."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from rich.console import Group, RenderableType
from rich.text import Text

from varimech.report import numbers, terminal
from varimech.study.study import Study
from varimech.tasks.sweep.points import Point
from varimech.tasks.sweep.sweep import Sweep

_MOST_ROWS = 400


def render(study: Study, sweep: Sweep) -> RenderableType:
    keys = [f"{key} [{unit}]" if unit else key for key, unit in sweep.units.items()]
    points = sweep.points[:_MOST_ROWS]
    more = len(sweep.points) - len(points)
    if sweep.over == "size":
        tables = [_sizes(sweep, keys)]
    else:
        tables = [_results(study, name, keys, points) for name in study.require or study.problem.outputs]
        if len(study.require) > 1:
            tables.append(_together(study, keys, points))
    return terminal.page(
        study.title,
        *tables,
        f"{more:,} more points are left out here; --csv and --json give them all." if more else None,
        _boundary(sweep, keys),
        terminal.warnings(sweep.warnings),
    )


def shown_value(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _verdict(point: Point, undecided: str) -> Text:
    return terminal.verdict(point.answer.meets, undecided) if point.answer else terminal.text("failed", "red")


def _results(study: Study, name: str, keys: list[str], points: Sequence[Point]) -> RenderableType:
    limit, unit = study.require.get(name), study.response.outputs[name].unit
    rows = []
    for point in points:
        cells: list[str | Text] = ["", "", "", "", terminal.text("failed", "red")]
        if point.result is not None:
            found = point.result[name]
            cells = [
                numbers.mean(found),
                numbers.std(found),
                " to ".join(numbers.level(end, found) for end in found.range or ()),
                numbers.probability(found.failure_probability, found.failure_interval),
                terminal.verdict(found.meets, "undecided" if limit and limit.has_target else ""),
            ]
        rows.append([*map(shown_value, point.values.values()), *cells])
    table = terminal.table([*keys, "mean", "std", "span", "fails", "verdict"], rows, left=0)
    return Group(terminal.text(name + (f" [{unit}]" if unit else "")), table)


def _together(study: Study, keys: list[str], points: Sequence[Point]) -> RenderableType:
    undecided = "undecided" if any(limit.has_target for limit in study.require.values()) else ""
    rows: list[list[str | Text]] = []
    for point in points:
        fails, missed = "", ""
        if (result := point.result) is not None:
            fails = numbers.probability(result.system.failure_probability, result.system.failure_interval)
            missed = ", ".join(name for name in study.require if result[name].meets is False)
        rows.append([*map(shown_value, point.values.values()), fails, _verdict(point, undecided), missed])
    table = terminal.table([*keys, "fails any", "verdict", "not met"], rows, left=0)
    return Group(terminal.text("All requirements together"), table)


def _sizes(sweep: Sweep, keys: list[str]) -> RenderableType:
    name, unit = next((point.sizing.vary, point.sizing.unit) for point in sweep.points if point.sizing)
    rows: list[list[str | Text]] = [
        [
            *map(shown_value, point.values.values()),
            "out of reach" if point.sizing and point.value is None else numbers.rounded(point.value),
            _verdict(point, "undecided"),
        ]
        for point in sweep.points[:_MOST_ROWS]
    ]
    return terminal.table([*keys, name + (f" [{unit}]" if unit else ""), "check by sampling"], rows, left=0)


def _boundary(sweep: Sweep, keys: list[str]) -> RenderableType | None:
    if sweep.boundary is None:
        return None
    if not sweep.boundary:
        if sweep.meets:
            return "Every point meets the requirements, so their boundary lies outside this grid. Widen the ranges."
        return "The boundary of the region that meets the requirements does not cross this grid."
    rows = [[numbers.rounded(each) for each in pair] for curve in sweep.boundary for pair in curve]
    return Group(terminal.text("The requirements are just met at:"), terminal.table(keys, rows, left=0))
