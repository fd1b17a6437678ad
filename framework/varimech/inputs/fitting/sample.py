"""Measurements as a fit takes them: single readings, readings rounded by a gauge, or counts in classes."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from varimech.errors import InputError
from varimech.notices import Notice
from varimech.values import Array

# A gauge step finer than this share of the standard deviation changes no estimate by more than 0.05 %.
_FINE_STEP = 0.1


@attrs.frozen(eq=False)
class Sample:
    """Distinct `values` in rising order with their `counts`.

    Where `lower` and `upper` are given, each value stands for the readings between them, and likelihoods are
    probabilities of classes in place of densities.
    """

    values: Array
    counts: Array
    mean: float
    std: float
    lower: Array | None = None
    upper: Array | None = None
    step: float | None = None
    """The gauge's resolution, if the readings show one."""
    edges: Array | None = None
    """The class boundaries of data that came grouped."""
    run_outs: tuple[Array, Array] | None = None
    """The distinct lives at which units had not yet failed, and their counts. The values are then the failures."""

    @property
    def n(self) -> int:
        return int(self.counts.sum())

    def converted(self, factor: float, offset: float) -> Sample:
        """The same sample in another unit."""
        lower, upper, edges = (None if x is None else x * factor + offset for x in (self.lower, self.upper, self.edges))
        mean, step = self.mean * factor + offset, None if self.step is None else self.step * factor
        return Sample(self.values * factor + offset, self.counts, mean, self.std * factor, lower, upper, step, edges)


@attrs.frozen(eq=False)
class Measurements:
    """A sample with what its source says about it."""

    sample: Sample
    name: str | None = None
    unit: str | None = None
    warnings: tuple[Notice, ...] = ()
    readings: Array | None = None
    """Single readings in their own order, and below, the row of each."""
    rows: Sequence[int] = ()
    subgroups: Sequence[str] = ()
    """The label of each reading's subgroup, if they were taken in subgroups."""
    limits: tuple[float | None, float | None] | None = None
    """The tolerance that the source gives, in `unit`."""
    source: str | None = None
    """The file, and the sheet of a workbook."""
    parts: Sequence[Hashable] = ()
    """Which part each reading is of, to pair it with the readings of another characteristic."""
    censored: NDArray[np.bool_] | None = None
    """Which readings are run-outs, if they are lives with flags."""


def from_readings(readings: Array) -> Sample:
    """Single readings. Those of a coarse gauge are classes one step wide, for that is all that is known of them."""
    values, repeats = np.unique(readings, return_counts=True)
    counts = repeats.astype(float)
    mean, std = _moments(values, counts)
    step = _gauge_step(values, counts)
    # A reading of 0 has no density under a law of positive values, but its class has a probability.
    if step is None or (step < _FINE_STEP * std and values[0] != 0):
        return Sample(values, counts, mean, std, step=step)
    origin = values[np.argmax(counts)]
    marks, place = np.unique(np.rint((values - origin) / step), return_inverse=True)
    middles = origin + marks * step
    return Sample(middles, _added(place, counts), mean, std, middles - step / 2, middles + step / 2, step)


def check_counts(counts: Array, rows: Sequence[int]) -> None:
    """Refuse shares and percentages, since the test and the ranking need the true number of readings."""
    if (wrong := np.flatnonzero((counts < 0) | (counts > 1e15) | (counts != np.rint(counts)))).size:
        raise InputError(
            f"the count in row {rows[wrong[0]]} is {counts[wrong[0]]:g}; "
            "give whole numbers of readings, not shares or percentages"
        )


def from_middles(middles: Array, counts: Array) -> Sample:
    """Classes known by their middles. A regular run may skip its empty classes."""
    middles, place = np.unique(middles, return_inverse=True)
    counts = _added(place, counts)
    mean, std = _moments(middles, counts)
    gaps = np.diff(middles)
    multiples = gaps / gaps.min()
    if np.allclose(multiples, np.rint(multiples), rtol=0, atol=1e-6) and np.mean(multiples < 1.5) >= 0.5:
        gaps = np.full_like(gaps, gaps.min())
    classes = from_classes(middles - np.r_[gaps[0], gaps] / 2, middles + np.r_[gaps, gaps[-1]] / 2, counts)
    return attrs.evolve(classes, values=middles[counts > 0], mean=mean, std=std)


def from_classes(lower: Array, upper: Array, counts: Array) -> Sample:
    """Classes known by their ends, in any order. Repeated ones are added up; the moments use their middles."""
    ends, place = np.unique(np.sort(np.column_stack([lower, upper]), axis=1), axis=0, return_inverse=True)
    counts = _added(place, counts)
    lower, upper = ends.T
    middles, widths, gaps = (lower + upper) / 2, upper - lower, lower[1:] - upper[:-1]
    mean, std = _moments(middles, counts)
    if (wrong := np.flatnonzero(widths <= 0)).size:
        raise InputError(f"the class {lower[wrong[0]]:g} to {upper[wrong[0]]:g} has no width; correct its ends")
    if (wrong := np.flatnonzero(gaps < -1e-6 * widths[1:])).size:
        first, second = (f"{lower[index]:g} to {upper[index]:g}" for index in (wrong[0], wrong[0] + 1))
        raise InputError(f"the classes {first} and {second} overlap; correct their ends")
    # In 10–19, 20–29 the gap is the gauge's last digit, and the true boundary lies within it.
    digit = float(gaps.min()) if gaps.size and gaps.min() < 0.51 * widths.min() else 0.0
    lower, upper = lower - digit / 2, upper + digit / 2
    empty = np.flatnonzero(gaps - digit > 1e-6 * widths[1:]) + 1
    edges = np.insert(np.r_[lower, upper[-1]], empty, upper[empty - 1])
    held = counts > 0
    return Sample(middles[held], counts[held], mean, std, lower[held], upper[held], edges=edges)


def _added(places: NDArray[np.intp], counts: Array) -> Array:
    return np.asarray(np.bincount(places.ravel(), counts), dtype=float)


def _moments(values: Array, counts: Array) -> tuple[float, float]:
    n = counts.sum()
    if n < 2:
        raise InputError(f"there {'is 1 reading' if n else 'are no readings'}; a fit needs 2 or more")
    held = values[counts > 0]
    if len(held) == 1:
        raise InputError(
            f"all {n:.0f} readings are {held[0]:g}, so they show no scatter; use a finer gauge, or a constant"
        )
    if not 1e-100 < np.abs(held).max() < 1e100:
        raise InputError(f"a reading is {held[np.argmax(np.abs(held))]:g}; correct it, or use another unit")
    centre = values[np.argmax(counts)]
    mean = float(centre + counts @ (values - centre) / n)
    return mean, math.sqrt(counts @ (values - mean) ** 2 / (n - 1))


def _gauge_step(values: Array, counts: Array) -> float | None:
    """The step of the scale on which nearly all readings lie, if they repeat enough for it to matter."""
    n = counts.sum()
    if len(values) < 3 or len(values) > 0.95 * n:
        return None
    origin = values[np.argmax(counts)]
    noise = 1e-13 * np.abs(values).max()
    # Repeated values come first, so that one reading typed with an extra digit does not set the step.
    for anchors in (values[counts > 1], values):
        gaps = np.diff(anchors)
        gaps = gaps[gaps > noise]
        if not gaps.size:
            continue
        # Averaging recovers a step that is itself rounded, as 0.001 in is when written in mm.
        step = float(gaps[gaps < 1.3 * gaps.min()].mean())
        step = float(gaps.sum() / np.rint(gaps / step).sum())
        places = (values - origin) / step
        marks, mark = np.unique(np.rint(places), return_inverse=True)
        on_scale = np.zeros(len(marks))
        np.maximum.at(on_scale, mark, np.where(np.abs(places - marks[mark]) < 0.15, counts, 0))
        exact = counts[np.abs(places - marks[mark]) < 1e-6].sum()
        if len(marks) >= 3 and max(on_scale.sum(), exact) >= 0.95 * n:
            return step
    return None
