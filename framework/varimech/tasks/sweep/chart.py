"""The tolerance chart: where, over two swept spreads, the requirements are just met."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from varimech.engine.result import Result
from varimech.engine.workers import Execution
from varimech.errors import InputError
from varimech.study.study import Study
from varimech.tasks.shared.roots import boundary
from varimech.tasks.shared.service import for_trial
from varimech.tasks.shared.slack import UNDEFINED, Slack, least, slacks
from varimech.tasks.sweep.axes import Axes
from varimech.tasks.sweep.points import Point, analysed
from varimech.values import Array

Corner = tuple[int, int]
Edge = tuple[Corner, Corner]
Curve = tuple[tuple[float, float], ...]

_UNKNOWN = Slack(math.nan, math.nan, math.nan)
#: A point of the curve may keep this share of its sampling error in hand, which is one standard error.
_SPARE = 0.5


def chart(
    study: Study,
    axes: Axes,
    points: Sequence[Point],
    design: Callable[[Mapping[str, Any]], Study],
    execution: Execution,
) -> tuple[Curve, ...] | None:
    """The boundary; `None` unless two numeric keys, one of them a spread, are swept under fixed requirements."""
    numeric = all(type(value) in (int, float) for values in axes.values() for value in values)
    spread = any(key.endswith((".std", ".cov", ".half_width", ".scale")) for key in axes)
    if len(axes) != 2 or not (numeric and spread and study.require) or any(key.startswith("require.") for key in axes):
        return None

    def slack_at(*pair: float) -> Slack:
        values = dict(zip(axes, pair, strict=True))
        return _slack(study, analysed(values, "run", design, execution, partial(for_trial, study=study)).result)

    margins = np.array([_slack(study, point.result) for point in points])
    if np.isnan(margins).all():
        return None
    xs, ys = axes.values()
    return _boundary(xs, ys, margins.reshape(len(xs), len(ys), -1), slack_at)


def _slack(study: Study, result: Result | None) -> Slack:
    """The least slack; NaN if the result cannot tell."""
    if result is None:
        return _UNKNOWN
    try:
        found = least(slacks(study.require, result).values() or [_UNKNOWN])
    except InputError:  # The strategy gives no figure for one of the requirements.
        return _UNKNOWN
    return _UNKNOWN if found.value == -math.inf and result.meets is None else found


def _boundary(
    xs: Sequence[float], ys: Sequence[float], margins: Array, slack_at: Callable[[float, float], Slack]
) -> tuple[Curve, ...]:
    """The curves on which the slack is zero, given it on the grid. Each point is solved on real runs."""
    rows, columns = np.argsort(xs), np.argsort(ys)
    xs, ys, margins = sorted(xs), sorted(ys), margins[np.ix_(rows, columns)]

    def crossed(edge: Edge) -> bool:
        first, second = margins[edge[0]][0], margins[edge[1]][0]
        return bool(first >= 0 > second or second >= 0 > first)

    def crossing(edge: Edge) -> tuple[float, float]:
        start, end = (np.array([xs[i], ys[j]]) for i, j in edge)
        share = _root(lambda t: slack_at(*(start + t * (end - start)).tolist()), margins[edge[0]], margins[edge[1]])
        x, y = (start + share * (end - start)).tolist()
        return x, y

    # Marching squares: the crossed edges of one cell are neighbours on a curve.
    neighbours: dict[Edge, list[Edge]] = {}
    for i, j in itertools.product(range(max(len(xs) - 1, 1)), range(max(len(ys) - 1, 1))):
        k, m = min(i + 1, len(xs) - 1), min(j + 1, len(ys) - 1)
        sides: list[Edge] = [((i, j), (k, j)), ((k, j), (k, m)), ((i, m), (k, m)), ((i, j), (i, m))]
        edges = [edge for edge in sides if crossed(edge)]
        for edge in edges:
            neighbours.setdefault(edge, [])
        for first, second in zip(edges[::2], edges[1::2], strict=False):
            neighbours[first].append(second)
            neighbours[second].append(first)
    curves = []
    seen: set[Edge] = set()
    for start in sorted(neighbours, key=lambda edge: (len(neighbours[edge]), edge)):  # open curves from their ends
        chain: list[Edge] = []
        following = [] if start in seen else [start]
        while following:
            chain.append(following[0])
            seen.add(chain[-1])
            following = [edge for edge in neighbours[chain[-1]] if edge not in seen]
        if chain:
            points = [crossing(edge) for edge in chain]
            curves.append(tuple(points + points[:1] * (len(chain) > 2 and start in neighbours[chain[-1]])))
    return tuple(curves)


def _root(slack: Callable[[float], Slack], at_start: Array, at_end: Array) -> float:
    """The share of the way along an edge at which the slack is zero, to within its sampling error."""
    known = {0.0: Slack(*at_start.tolist()), 1.0: Slack(*at_end.tolist())}

    def remembered(share: float) -> Slack:
        if share not in known:
            found = slack(share)
            known[share] = UNDEFINED if math.isnan(found.value) else found
        return known[share]

    return boundary(remembered, *((0.0, 1.0) if at_start[0] >= 0 else (1.0, 0.0)), spare=_SPARE)
