"""Velocities and accelerations, group by group, from the derivatives of each group's loop equation.

They are taken by the shaft's angle in radians. At a constant speed ω, multiply by ω and ω².
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from varimech_plugins.sewing_linkage.groups import FRAME, RPR, RRP, RRR, Body, Crank, Joint, Point, Pose
from varimech_plugins.sewing_linkage.layout import Layout
from varimech_plugins.sewing_linkage.vectors import ZERO, Vector, minus, times


class Spin(NamedTuple):
    """A link's angular velocity and acceleration, anticlockwise."""

    velocity: Any
    acceleration: Any = np.float64(0)


class Travel(NamedTuple):
    """A point's velocity and acceleration."""

    velocity: Vector
    acceleration: Vector

    def carried(self, arm: Vector, spin: Spin) -> Travel:
        """Those of the point at `arm` from this one, on a link with this spin."""
        inward = -times(spin.velocity, spin.velocity)
        return Travel(
            self.velocity + arm.normal() * spin.velocity, self.acceleration + arm.combine(inward, spin.acceleration)
        )


class Motion:
    def __init__(self, layout: Layout, pose: Pose) -> None:
        self.pose, self.owners = pose, layout.owners
        self.points: dict[str, Travel] = {}
        self.links: dict[Body, Spin] = {FRAME: Spin(np.float64(0))}
        #: The two links that each pin joins.
        self._pins: dict[Joint, tuple[Body, Body]] = {}
        self._slides: dict[Joint, Any] = {}
        for name, group in layout.groups.items():
            if isinstance(group, Crank):
                self.links[name, 0], self._pins[name, 0] = Spin(np.float64(group.ratio)), ((name, 0), FRAME)
                self._carry(name, group.centre)
            elif isinstance(group, Point):
                self._carry(name, group.start)
            elif isinstance(group, RRR):
                self._rrr(name, group)
            elif isinstance(group, RRP):
                self._rrp(name, group)
            elif isinstance(group, RPR):
                self._rpr(name, group)
            else:
                self.points[name] = Travel(ZERO, ZERO)

    def slip(self, joint: Joint) -> Any:
        """How fast a joint's two sides move against each other: an angle for a pin, a length for a slide."""
        if joint in self._slides:
            return self._slides[joint]
        return minus(*(self.links[body].velocity for body in self._pins[joint]))

    def _arm(self, start: str, end: str) -> Vector:
        return self.pose.points[end] - self.pose.points[start]

    def _carry(self, name: str, start: str, body: Body | None = None) -> None:
        self.points[name] = self.points[start].carried(self._arm(start, name), self.links[body or self.owners[name]])

    def _rrr(self, name: str, group: RRR) -> None:
        start, end = self.points[group.first], self.points[group.second]
        near, far = self._arm(group.first, name), self._arm(group.second, name)
        inverse = 1 / near.cross(far)
        apart = end.velocity - start.velocity
        first, second = times(apart.dot(far), inverse), times(apart.dot(near), inverse)
        apart = end.acceleration - start.acceleration + near * (first * first) - far * (second * second)
        self.links[name, 0] = Spin(first, times(apart.dot(far), inverse))
        self.links[name, 1] = Spin(second, times(apart.dot(near), inverse))
        self._pins[name, 0] = (name, 0), self.owners[group.first]
        self._pins[name, 1] = (name, 0), (name, 1)
        self._pins[name, 2] = (name, 1), self.owners[group.second]
        self._carry(name, group.second)

    def _rrp(self, name: str, group: RRP) -> None:
        start, carrier = self.points[group.start], self.links[group.carrier]
        under = self.points[group.through].carried(self._arm(group.through, name), carrier)
        rod, guide = self._arm(group.start, name), group.guide(self.pose)
        inverse = 1 / rod.dot(guide)
        apart = under.velocity - start.velocity
        turning, sliding = times(guide.cross(apart), inverse), -times(apart.dot(rod), inverse)
        coriolis = guide.normal() * times(2 * carrier.velocity, sliding)
        apart = under.acceleration + coriolis - start.acceleration + rod * (turning * turning)
        self.links[name, 0], self.links[name, 1] = Spin(turning, times(guide.cross(apart), inverse)), carrier
        self._pins[name, 0] = (name, 0), self.owners[group.start]
        self._pins[name, 1] = (name, 0), (name, 1)
        self._slides[name, 2] = sliding
        self._carry(name, group.start, (name, 0))

    def _rpr(self, name: str, group: RPR) -> None:
        pivot, block = self.points[group.pivot], self.points[group.block]
        arm, slot = self._arm(group.pivot, group.block), self._arm(group.pivot, name).unit()
        inverse = 1 / arm.dot(slot)
        apart = block.velocity - pivot.velocity
        turning, sliding = times(slot.cross(apart), inverse), times(apart.dot(arm), inverse)
        coriolis = slot.normal() * (2 * turning * sliding)
        apart = block.acceleration - pivot.acceleration + arm * (turning * turning) - coriolis
        self.links[name, 0] = self.links[name, 1] = Spin(turning, times(slot.cross(apart), inverse))
        self._pins[name, 0] = (name, 0), self.owners[group.pivot]
        self._slides[name, 1] = sliding
        self._pins[name, 2] = (name, 1), self.owners[group.block]
        self._carry(name, group.pivot)
