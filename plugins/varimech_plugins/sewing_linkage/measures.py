"""What can be measured on a linkage, and how far the clearances let it move."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from varimech_plugins.sewing_linkage.groups import Joint, Loads, Pose, magnitude
from varimech_plugins.sewing_linkage.layout import Layout
from varimech_plugins.sewing_linkage.vectors import Vector, plus, times

#: Each kind of measure, with the number of points that it takes.
KINDS = {"x": 1, "y": 1, "angle": 2, "distance": 2}


class Measure(NamedTuple):
    """A coordinate of a point, or the direction or the length of the line from one point to another."""

    kind: str
    points: tuple[str, ...]

    def read(self, pose: Pose) -> Any:
        """Its value with every pin in the centre of its hole."""
        if self.kind in ("x", "y"):
            return getattr(pose.points[self.points[0]], self.kind)
        line = self._line(pose)
        return line.length() if self.kind == "distance" else np.arctan2(line.y, line.x) * (180 / math.pi)

    def less(self, value: Any, reference: Any) -> Any:
        """`value - reference`; for angles, the shorter way round."""
        difference = value - reference
        return difference - 360 * np.rint(difference / 360) if self.kind == "angle" else difference

    def play(self, layout: Layout, pose: Pose, gaps: Mapping[Joint, Any]) -> Any:
        """How far it can go to either side of `read`: half its backlash, to first order in the diametral `gaps`.

        By virtual work, a pin that shifts by δ along its reaction R to a unit load on the measure moves the measure
        by |R| δ, and no other shift of that size moves it further.
        """
        play: Any = np.float64(0)
        if not gaps:
            return play
        loads = Loads(pose, layout.owners)
        if self.kind in ("x", "y"):
            loads.push(self.points[0], Vector(np.float64(self.kind == "x"), np.float64(self.kind == "y")))
        else:
            line, body = self._line(pose), layout.link(*self.points)
            force = line.unit() if self.kind == "distance" else line.normal() * (180 / math.pi / line.dot(line))
            loads.push(self.points[0], -force, body)
            loads.push(self.points[1], force, body)
        for joint, reaction in loads.reactions(layout.groups).items():
            if joint in gaps:
                play = plus(play, times(magnitude(reaction), 0.5 * gaps[joint]))
        return play

    def _line(self, pose: Pose) -> Vector:
        return pose.points[self.points[1]] - pose.points[self.points[0]]
