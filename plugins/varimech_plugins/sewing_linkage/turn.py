"""A whole turn of the shaft, and the figures that sum it up. Arrays have a row for each angle."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from varimech_plugins.sewing_linkage.dynamics import Forces
from varimech_plugins.sewing_linkage.groups import Joint
from varimech_plugins.sewing_linkage.measures import Measure
from varimech_plugins.sewing_linkage.vectors import minus, plus, times


class Track(NamedTuple):
    """One measure over the turn."""

    measure: Measure
    centred: Any
    play: Any
    nominal: Any


class Turn(NamedTuple):
    tracks: Mapping[str, Track]
    values: Mapping[str, Any]
    #: Whether the last angle is followed by the first.
    closed: bool
    #: The joint forces and the driving torque, if the linkage has masses or loads.
    forces: Forces | None
    #: How fast each joint's clearance grows, in the layout's length an hour.
    wear_rates: Mapping[Joint, Any]


def mean(curve: Any, closed: bool) -> Any:
    """The mean of each column, by the trapezoidal rule."""
    total = np.sum(curve, axis=0)
    return total / len(curve) if closed else (total - (curve[0] + curve[-1]) / 2) / (len(curve) - 1)


def peak(curve: Any, closed: bool) -> Any:
    """The largest value of each column, found between the rows by a parabola through the highest three."""
    steps, columns = curve.shape[0], np.arange(curve.shape[1])
    highest = np.argmax(curve, axis=0)
    middle = highest if closed else np.clip(highest, 1, steps - 2)
    before, top, after = (curve[(middle + shift) % steps, columns] for shift in (-1, 0, 1))
    rise, bend = after - before, (top - before) + (top - after)
    inside = np.abs(rise) < 2 * bend
    return np.where(inside, top + rise * rise / (8 * np.where(inside, bend, 1.0)), curve[highest, columns])


def rough_peak(curve: Any, closed: bool) -> Any:
    """`peak` for a curve that may have corners and jumps, over which a parabola would overshoot.

    The parabola counts only as far as the rows beside the highest three bend in the same way.
    """
    steps, columns = curve.shape[0], np.arange(curve.shape[1])
    highest = np.argmax(curve, axis=0)
    middle = highest if closed else np.clip(highest, 2, steps - 3)
    rows, top = curve[(middle + np.arange(-2, 3)[:, None]) % steps, columns], curve[highest, columns]
    bends = 2 * rows[1:-1] - rows[:-2] - rows[2:]
    trust = np.clip(2 * np.minimum(bends[0], bends[2]) / np.where(bends[1] > 0, bends[1], 1.0), 0.0, 1.0)
    return top + trust * (peak(curve, closed) - top)


def locks(reach: Any, closed: bool) -> Any:
    """The samples for which a dyad fails to assemble at some angle, be it between two rows."""
    if np.min(reach) > 0.2 * np.max(reach):
        return False
    return np.logical_not(peak(-reach, closed) <= 0)


def worst_error(name: str, turn: Turn) -> Any:
    """The largest distance from the nominal position, with the clearances taken up the worse way."""
    track = turn.tracks[name]
    return peak(plus(np.abs(track.measure.less(track.centred, track.nominal)), track.play), turn.closed)


def extreme(name: str, sign: float, turn: Turn) -> Any:
    """The largest value (`sign` 1) or the smallest (-1), with the clearances taken up as `load` says."""
    track = turn.tracks[name]
    return sign * peak(times(plus(track.centred, times(track.play, turn.values["load"])), sign), turn.closed)


def extreme_error(name: str, sign: float, turn: Turn) -> Any:
    return extreme(name, sign, turn) - sign * peak(sign * turn.tracks[name].nominal, turn.closed)


def stroke(name: str, turn: Turn) -> Any:
    """The travel against a resistance, which loses the play at both ends."""
    track = turn.tracks[name]
    ends = peak(minus(track.centred, track.play), turn.closed) + peak(-plus(track.centred, track.play), turn.closed)
    return np.maximum(ends, 0.0)


def peak_force(joint: Joint, turn: Turn) -> Any:
    assert turn.forces
    return rough_peak(turn.forces.joints[joint], turn.closed)


def extreme_torque(sign: float, turn: Turn) -> Any:
    assert turn.forces
    return sign * rough_peak(times(turn.forces.torque, sign), turn.closed)


def mean_torque(turn: Turn) -> Any:
    assert turn.forces
    return mean(turn.forces.torque, turn.closed)


def wear_rate(joint: Joint, scale: float, turn: Turn) -> Any:
    return scale * turn.wear_rates[joint]


def lift(turn: Turn) -> Any:
    """How far a feed dog's tooth rises above the needle plate."""
    return peak(_height(turn), turn.closed)


def stitch_length(turn: Turn) -> Any:
    """How far the tooth carries the cloth, from rising through the plate to sinking through it."""
    height, track = _height(turn), turn.tracks["x"]
    above = height > 0
    changes = above != np.roll(above, -1, axis=0)
    columns, places, lost = np.arange(height.shape[1]), [], 0.0
    for crossing in (changes & ~above, changes & above):
        rows = (np.argmax(crossing, axis=0) + np.arange(-1, 3)[:, None]) % len(above)
        share = _root(height[rows, columns])
        places.append(_cubic(track.centred[rows, columns], share)[0])
        if np.ndim(track.play):
            lost = lost + _cubic(np.broadcast_to(track.play, height.shape)[rows, columns], share)[0]
    count = np.count_nonzero(changes, axis=0)
    # A tooth that never rises, or never sinks, feeds nothing; one that rises twice in a turn is no feed dog.
    return np.where(count == 2, np.maximum(np.abs(places[1] - places[0]) - lost, 0.0), np.where(count, np.nan, 0.0))


def _height(turn: Turn) -> Any:
    """The presser foot holds the tooth down, so the clearances lower it."""
    track = turn.tracks["y"]
    return minus(track.centred, track.play) - turn.values["plate"]


def _cubic(rows: Any, at: Any) -> tuple[Any, Any]:
    """The value and the slope of the cubic through four rows, which stand at -1, 0, 1 and 2."""
    second = (rows[0] + rows[2]) / 2 - rows[1]
    third = (rows[3] - rows[0]) / 6 + (rows[1] - rows[2]) / 2
    first = rows[2] - rows[1] - second - third
    return rows[1] + at * (first + at * (second + at * third)), first + at * (2 * second + 3 * at * third)


def _root(rows: Any) -> Any:
    """Where that cubic crosses zero between 0 and 1.

    The start is the root of the parabola, which is right even for a tooth that barely rises; Newton's method then
    has only the small cubic term to correct.
    """
    second = (rows[0] + rows[3] - rows[1] - rows[2]) / 4
    chord = rows[2] - rows[1]
    first = chord - second
    at = -2 * rows[1] / (first + np.sign(chord) * np.sqrt(first * first - 4 * second * rows[1]))
    for _ in range(2):
        value, slope = _cubic(rows, at)
        at = np.clip(at - value / slope, 0.0, 1.0)
    return at
