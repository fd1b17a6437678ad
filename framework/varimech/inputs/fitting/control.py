"""Shewhart's control charts, and a test of whether the process behind a series of readings is stable.

A stable process passes a chart's 3σ limits once in 370 points, so a long series always does. The test therefore asks
one question of the whole series, and asks it of van der Waerden's normal scores, so that a skewed law is not taken
for an unstable one. Its parts are the analysis of variance, von Neumann's successive differences and the
cumulative sum. One wild reading is left to the test for outliers.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from varimech.inputs.fitting.capability import RANGE_OF_TWO, grouped
from varimech.notices import Notice
from varimech.values import Array

#: Each of the three to six parts of the test fires this often on a stable process: under 1 % together.
_ALARM = 0.0015
#: A million readings prove any wobble. One that causes less of the variance than this moves no index by 1 %.
_MATERIAL = 0.02
#: Fewer readings than this can be in order by chance, and show no pattern.
_FEWEST = 10
# The upper limit of a moving range over its mean: the D₄ of control charts.
_D4 = 1 + 3 * math.sqrt(math.pi / 2 - 1)


class Track(NamedTuple):
    """One panel of a control chart, with a centre line and 3σ limits at each point."""

    name: str
    points: Array
    centre: Array
    lower: Array
    upper: Array


def tracks(readings: Array, subgroups: Sequence[str], std: float) -> tuple[Track, Track]:
    """X̄ and s for subgroups, or else individuals and moving ranges, with limits from the within `std`."""
    group, mean = grouped(subgroups), float(readings.mean())
    if group is None:
        ones, ranges = np.ones(len(readings)), np.r_[np.nan, np.abs(np.diff(readings))]
        usual = RANGE_OF_TWO * std * ones
        return (
            Track("reading", readings, mean * ones, (mean - 3 * std) * ones, (mean + 3 * std) * ones),
            Track("moving range", ranges, usual, 0 * ones, _D4 * usual),
        )
    sizes = np.bincount(group)
    means = mean + np.bincount(group, readings - mean) / sizes
    dof = np.where(sizes > 1, sizes - 1.0, np.nan)
    stds = np.sqrt(np.bincount(group, (readings - means[group]) ** 2) / dof)
    c4 = np.sqrt(2 / dof) * special.poch(dof / 2, 0.5)
    room, reach = 3 * std / np.sqrt(sizes), 3 * np.sqrt(1 - c4**2)
    return (
        Track("subgroup mean", means, np.full(len(sizes), mean), mean - room, mean + room),
        Track("subgroup std", stds, c4 * std, np.maximum(c4 - reach, 0) * std, (c4 + reach) * std),
    )


def is_sorted(readings: Array) -> bool:
    """Whether the readings were put in order of size, so that their order in time is lost."""
    steps = np.diff(readings)
    if len(readings) < _FEWEST or not ((steps >= 0).all() or (steps <= 0).all()):
        return False
    counts = np.unique(readings, return_counts=True)[1]
    orders = math.lgamma(len(readings) + 1) - float(special.gammaln(counts + 1).sum())
    return orders > math.log(2 / _ALARM)


def about_control(readings: Array, subgroups: Sequence[str], *, rated: bool) -> Iterator[Notice]:
    """`rated` says that indices are given, which rest on the order of the readings."""
    group = grouped(subgroups)
    if group is None and is_sorted(readings):
        if rated:
            yield Notice(
                "sorted-readings",
                "the readings are in order of size, so the within std, Cp and Cpk mean nothing, unless the process "
                "drifted that steadily; go by Pp and Ppk, or give the readings in the order in which they were made",
            )
    elif len(readings) >= _FEWEST and (signs := list(_signs(readings, group, list(dict.fromkeys(subgroups))))):
        yield Notice(
            "out-of-control",
            f"the process is out of control: {'; '.join(signs)}. It has no one law, so these figures describe the "
            "parts that were measured, not the next ones; look for the cause in the report's control chart",
        )


def _signs(readings: Array, group: NDArray[np.intp] | None, labels: Sequence[str]) -> Iterator[str]:
    n = len(readings)
    # Equal readings are ranked by lot, so that a coarse gauge gives the same scores as a fine one.
    ranks = np.argsort(np.lexsort((np.random.default_rng(0).random(n), readings)))
    level = _scores(ranks)
    spread = _scores(np.argsort(np.argsort(np.abs(ranks - (n - 1) / 2 + 0.25))))
    for what, scores in (("level", level), ("spread", spread)):
        if group is not None and (sign := _between(scores, group, labels)):
            yield f"its {what} {sign}"
        elif place := _shift(scores):
            yield f"its {what} drifts or shifts, most of all near reading {place}"
        elif group is None and what == "level" and _wanders(scores):
            yield "its level wanders, as each reading follows the one before"


def _scores(ranks: NDArray[np.intp]) -> Array:
    scores: Array = special.ndtri((ranks + 1) / (len(ranks) + 1))
    return scores / float(scores.std())


def _between(scores: Array, group: NDArray[np.intp], labels: Sequence[str]) -> str | None:
    sizes, n = np.bincount(group), len(scores)
    if (k := len(sizes)) < 2:
        return None
    squares = np.bincount(group, scores) ** 2 / sizes
    share = min(float(squares.sum()) / n, 1.0)
    if special.betaincc((k - 1) / 2, (n - k) / 2, share) < _ALARM and share - (k - 1) / (n - 1) > _MATERIAL:
        return "differs between the subgroups"
    alone = squares / (1 - sizes / n)
    worst = int(alone.argmax())
    if k * special.chdtrc(1, alone[worst]) < _ALARM and (alone[worst] > _MATERIAL * sizes[worst]):
        return f"stands out in the subgroup {labels[worst]!r}"
    return None


def _shift(scores: Array) -> int | None:
    """The reading at which the cumulative sum is farthest from 0, if that is too far for a Brownian bridge."""
    n, sums = len(scores), np.abs(np.cumsum(scores))
    place = int(sums[:-1].argmax()) + 1
    # Siegmund's correction for a bridge that is seen only at whole steps.
    is_proven = 2 * math.exp(-2 * (sums[place - 1] + 0.583) ** 2 / n) < _ALARM
    return place if is_proven and sums[place - 1] ** 2 / (place * (n - place)) > _MATERIAL else None


def _wanders(scores: Array) -> bool:
    n = len(scores)
    likeness = 1 - float(np.square(np.diff(scores)).sum()) / (2 * n)
    return bool(likeness > max(-special.ndtri(_ALARM) * math.sqrt((n - 2) / (n**2 - 1)), _MATERIAL))
