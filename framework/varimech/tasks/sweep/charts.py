"""The charts of a sweep: bands over one key; over two, families of curves, the tolerance chart and the nomogram."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from varimech.engine.limits import Limit
from varimech.engine.result import Failure, OutputResult
from varimech.report import numbers, words
from varimech.report.figures import curves
from varimech.report.figures.curves import Key
from varimech.report.figures.sheet import INK, VERDICTS, Chart, entry, finish, floats, series, sheet, short, titled
from varimech.report.numbers import shown_value
from varimech.tasks.sweep.points import Grid, Point

#: How many values of a key are drawn: along a curve, along a side of the chart, and as separate curves.
_ALONG, _SIDE, _CURVES = 2000, 40, 7
_VERDICTS = {True: "met", False: "not met", None: "undecided or failed"}

Family = Mapping[str, Sequence[Point]]


def charts(sweep: Grid, require: Mapping[str, Limit], names: Sequence[str]) -> Iterator[Chart]:
    # A swept limit is not the study's, so it is not drawn.
    require = {name: each for name, each in require.items() if not _is_swept(sweep, f"require.{name}")}
    if len(sweep.axes) == 2 and sweep.over == "run" and (chart := _tolerance_chart(sweep)):
        yield chart
    along = max(sweep.axes, key=lambda name: (_is_numeric(sweep.axes[name]), len(sweep.axes[name])))
    across = next((name for name in sweep.axes if name != along), None)
    key, places = _key(sweep, along, _ALONG)
    family, legend, thinned = {"": _line(sweep, {}, along, places)} if across is None else {}, "", ""
    if across is not None:
        chosen = _key(sweep, across, _CURVES)[1]
        family = {shown_value(sweep.axes[across][at]): _line(sweep, {across: at}, along, places) for at in chosen}
        legend = titled(words.key(across), sweep.units[across])
    if (drawn := len(family) * len(places)) < len(sweep.points):
        thinned = f" Of the {len(sweep.points):,} points, {drawn:,} are drawn."
    found: Iterator[Chart | None]
    if sweep.over == "size":
        found = iter([_nomogram(key, family, legend)])
    elif across is None:
        found = _bands(key, family[""], require, names)
    else:
        found = (_family_chart(name, key, family, legend, require.get(name)) for name in names)
    yield from (chart._replace(caption=chart.caption + thinned) for chart in found if chart)


def _is_swept(sweep: Grid, path: str) -> bool:
    return any(f"{key}.".startswith(f"{path}.") for key in sweep.axes)


def _is_numeric(values: Sequence[Any]) -> bool:
    return all(type(value) in (int, float) for value in values)


def _key(sweep: Grid, name: str, most: int) -> tuple[Key, list[int]]:
    """At most `most` of a key's values, evenly chosen and rising, and their places in the sweep."""
    values = sweep.axes[name]
    numeric = _is_numeric(values)
    order = np.argsort(values) if numeric else np.arange(len(values))
    chosen: list[int] = order[np.linspace(0, len(order) - 1, min(most, len(order))).round().astype(int)].tolist()
    if numeric:
        return Key(words.key(name), sweep.units[name], floats(values[at] for at in chosen)), chosen
    return Key(words.key(name), None, floats(range(len(chosen))), [shown_value(values[at]) for at in chosen]), chosen


def _line(sweep: Grid, fixed: Mapping[str, int], along: str, places: Sequence[int]) -> list[Point]:
    shape = [len(values) for values in sweep.axes.values()]
    indices = ([fixed.get(name, at) if name != along else at for name in sweep.axes] for at in places)
    return [sweep.points[int(np.ravel_multi_index(index, shape))] for index in indices]


def _outputs(points: Sequence[Point], name: str) -> list[OutputResult]:
    return [(point.result and point.result.outputs.get(name)) or OutputResult() for point in points]


def _failures(found: Sequence[OutputResult]) -> list[Failure]:
    return [Failure(each.failure_probability, each.failure_interval) for each in found]


def _is_limited(found: Sequence[OutputResult]) -> bool:
    return any(each.failure_probability is not None for each in found)


def _bands(
    key: Key, points: Sequence[Point], require: Mapping[str, Limit], names: Sequence[str]
) -> Iterator[Chart | None]:
    found = {name: _outputs(points, name) for name in names}
    system = [point.result.system if point.result else Failure() for point in points]
    limited = {name: _failures(each) for name, each in found.items() if _is_limited(each)}
    if drawn := curves.reliability_chart(key, system, limited, curves.required_of(require)):
        yield finish("reliability", drawn.figure, f"Reliability against {short(key.name)}", drawn.caption)
    for name in names:
        yield curves.band_chart(name, key, found[name], require.get(name))
        yield curves.std_chart(name, key, found[name], require.get(name))


def _family_chart(name: str, key: Key, family: Family, legend: str, limit: Limit | None) -> Chart | None:
    found = {label: _outputs(points, name) for label, points in family.items()}
    every = [each for curve in found.values() for each in curve]
    unit = next((each.unit for each in every if each.unit), None)
    quantities = [
        quantity
        for quantity in ("mean", "std", "range", "failure_probability")
        if any(getattr(each, quantity) is not None for each in every)
    ]
    if not quantities:
        return None
    figure, panels = sheet(len(quantities), 3.1)
    caption = f"One curve for each {legend}." if legend else ""
    for axes, quantity in zip(panels, quantities, strict=True):
        if quantity == "failure_probability":
            failures = {label: [Failure(each.failure_probability) for each in found[label]] for label in found}
            required = curves.required_of({name: limit} if limit else {})
            caption += " " + curves.draw_reliability(axes, key.places, failures, required)
        else:
            _draw_family(axes, key, found, quantity)
            axes.set_ylabel(titled("worst-case span" if quantity == "range" else quantity, unit))
            if quantity != "mean":
                (curves.draw_allowed_std if quantity == "std" else curves.draw_levels)(axes, limit, unit)
        key.lay_out(axes)
    title = f"{short(name)} against {short(key.name)}"
    return finish(f"curves.{name}", figure, title, caption.strip(), legend_title=legend and f"curves by {legend}:")


def _draw_family(axes: Axes, key: Key, found: Mapping[str, Sequence[OutputResult]], quantity: str) -> None:
    for place, (label, curve) in enumerate(found.items()):
        values = (each.range or (None, None) if quantity == "range" else getattr(each, quantity) for each in curve)
        axes.plot(key.places, floats(values), **series(place, len(curve)))[0].set_label(entry(label))


def _tolerance_chart(sweep: Grid) -> Chart | None:
    first, second = sweep.axes
    (across, columns), (upright, lines) = (_key(sweep, name, _SIDE) for name in sweep.axes)
    verdicts = np.array(
        [[point.meets for point in _line(sweep, {second: at}, first, columns)] for at in lines],
        dtype=object,
    )
    if not sweep.boundary and all(each is None for each in verdicts.flat):
        return None
    figure, (axes,) = sheet(height=3.9)
    x, y = np.meshgrid(across.places, upright.places)
    size = 5 if max(x.shape) <= 20 else 3
    for verdict, label in _VERDICTS.items():
        if (chosen := verdicts == verdict).any():
            axes.plot(x[chosen], y[chosen], **VERDICTS[verdict], markersize=size, label=label)
    for curve in sweep.boundary or ():
        axes.plot(*floats(curve).T, color=INK, linewidth=1.8, marker="." if len(curve) < 2 else "", label="just met")
    across.lay_out(axes)
    upright.lay_out(axes, upright=True)
    caption = "Each mark is one design, and says whether it meets every requirement."
    if sweep.boundary:
        caption += " The line joins points at which they are just met, each found by further runs."
    if x.size < len(sweep.points):
        caption += f" Of the {len(sweep.points):,} designs, {x.size:,} are drawn."
    title = "Where the requirements are met" if sweep.boundary is None else "Tolerance chart"
    return finish("chart", figure, title, caption)


def _nomogram(key: Key, family: Family, legend: str) -> Chart | None:
    sizing = next((point.sizing for points in family.values() for point in points if point.sizing), None)
    if sizing is None:
        return None
    figure, (axes,) = sheet(height=3.7)
    doubts: list[tuple[float, Point]] = []
    for place, (label, points) in enumerate(family.items()):
        label = label and entry(label)
        axes.plot(key.places, floats(point.value for point in points), **series(place, len(points)), label=label)
        doubts += [(at, point) for at, point in zip(key.places, points, strict=True) if not point.meets]
    for at, point in doubts:
        if point.value is None:
            label = "no value in reach" if point.sizing else "failed"
            axes.plot(at, 1, **VERDICTS[False], transform=axes.get_xaxis_transform(), clip_on=False, label=label)
        elif point.meets is False:
            axes.plot(at, point.value, "s", color=INK, markerfacecolor="none", markersize=9, label="refuted by samples")
    axes.update_datalim([(at, 0) for at in key.places], updatey=False)
    axes.autoscale_view()
    key.lay_out(axes)
    axes.set_ylabel(titled(sizing.vary, sizing.unit))
    low, high = (numbers.rounded(end, 6) for end in sizing.between)
    caption = (
        f"The value of {sizing.vary} at which the requirements are just met, sought from {low} to "
        f"{numbers.with_unit(high, sizing.unit)}. Lines join the computed points."
    )
    if any(point.value is None for _, point in doubts):
        caption += " A cross on the top edge marks a place where a curve has no value."
    return finish("nomogram", figure, f"Nomogram for {sizing.vary}", caption, legend_title=legend)
