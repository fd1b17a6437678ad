"""The groups that a linkage is made of. Each places one point, and passes loads back to what carries it.

The same statics give the joint forces under real loads, and the play under a unit load on an output. A group's
reactions come in the order of its clearances: a vector for a pin, and the thrust across it for a slide.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from varimech_plugins.sewing_linkage.vectors import ZERO, Vector, heading, is_zero, minus, plus, times

#: A number, the name of an input, or that name after a minus sign.
Dimension: TypeAlias = float | str
#: A rigid link: the point whose group brings it, and its place in that group.
Body: TypeAlias = tuple[str, int]
FRAME: Body = ("", 0)
#: A joint: the point whose group brings it, and its place among that group's clearances.
Joint: TypeAlias = tuple[str, int]


class Pose:
    """The places of a linkage's points, for dimensions and shaft angles that broadcast together."""

    def __init__(self, values: Mapping[str, Any], angle: Any) -> None:
        self.values, self.angle = values, angle
        self.points: dict[str, Vector] = {}
        #: For each dyad, what stands under its square root: negative where it cannot be assembled.
        self.reach: dict[str, Any] = {}

    def size(self, dimension: Dimension) -> Any:
        if not isinstance(dimension, str):
            return np.float64(dimension)
        return -self.values[dimension[1:]] if dimension.startswith("-") else self.values[dimension]

    def root(self, dyad: str, square: Any) -> Any:
        self.reach[dyad] = square
        return np.sqrt(square)


class Loads:
    """The forces and couples on each link. A couple is anticlockwise, in force times the layout's length."""

    def __init__(self, pose: Pose, owners: Mapping[str, Body]) -> None:
        self.pose, self.owners = pose, owners
        self.forces: defaultdict[Body, list[tuple[Vector, Vector]]] = defaultdict(list)
        self.couples: dict[Body, Any] = {}

    def push(self, point: str, force: Vector, body: Body | None = None) -> None:
        self.forces[body or self.owners[point]].append((self.pose.points[point], force))

    def twist(self, body: Body, couple: Any) -> None:
        if not is_zero(couple):
            self.couples[body] = plus(self.couples.get(body, 0.0), couple)

    def resultant(self, body: Body, about: Vector) -> tuple[Vector, Any]:
        total, moment = ZERO, self.couples.get(body, np.float64(0))
        for place, force in self.forces[body]:
            total = total + force
            if place is not about:
                moment = plus(moment, (place - about).cross(force))
        return total, moment

    def reactions(self, groups: Mapping[str, Group]) -> dict[Joint, Any]:
        """Pass the loads back to the frame, group by group. Joints that they do not reach are left out."""
        found = {}
        for name, group in reversed(list(groups.items())):
            loaded = any(self.forces[name, link] or (name, link) in self.couples for link in (0, 1))
            if loaded and not isinstance(group, Pivot | Point):
                found.update({(name, place): each for place, each in enumerate(group.react(name, self))})
        return found


def magnitude(reaction: Any) -> Any:
    return reaction.length() if isinstance(reaction, Vector) else np.abs(reaction)


class Pivot(NamedTuple):
    """A point of the frame."""

    x: Dimension
    y: Dimension

    def place(self, name: str, pose: Pose) -> Vector:
        return Vector(pose.size(self.x), pose.size(self.y))


class Crank(NamedTuple):
    """A driven link, at `ratio` times the shaft's angle plus `phase`."""

    centre: str
    radius: Dimension
    phase: Dimension
    ratio: float

    def place(self, name: str, pose: Pose) -> Vector:
        # Two turns in a row need sines for each angle and for each sample, but not for each pair of them.
        arm = heading(pose.size(self.phase)) * pose.size(self.radius)
        return pose.points[self.centre] + heading(self.ratio * pose.angle).combine(arm.x, arm.y)

    def react(self, name: str, loads: Loads) -> tuple[Any, ...]:
        return (sum((force for _, force in loads.forces[name, 0]), ZERO),)


class Point(NamedTuple):
    """A further point of a link, measured from `start` along and across the line to `end`, turned by `angle`."""

    start: str
    end: str
    along: Dimension
    across: Dimension
    angle: Dimension

    def place(self, name: str, pose: Pose) -> Vector:
        start = pose.points[self.start]
        line = pose.points[self.end] - start
        local = heading(pose.size(self.angle)).combine(pose.size(self.along), pose.size(self.across))
        local = local * (1 / line.length())
        return start + line.combine(local.x, local.y)


class RRR(NamedTuple):
    """Two links, from `first` and `second`, that meet in a pin. The pin is fixed in the second link."""

    first: str
    second: str
    lengths: tuple[Dimension, ...]
    #: +1 if the pin lies to the left of the line from `first` to `second`, else -1.
    side: float

    def place(self, name: str, pose: Pose) -> Vector:
        start = pose.points[self.first]
        base = pose.points[self.second] - start
        near, far = (pose.size(each) * pose.size(each) for each in self.lengths)
        inverse = 1 / base.dot(base)
        along = 0.5 * (near - far) * inverse + 0.5
        return start + base.combine(along, times(pose.root(name, near * inverse - along * along), self.side))

    def react(self, name: str, loads: Loads) -> tuple[Any, ...]:
        start, end, pin = (loads.pose.points[each] for each in (self.first, self.second, name))
        (force_1, moment_1), (force_2, moment_2) = loads.resultant((name, 0), start), loads.resultant((name, 1), end)
        arm_1, arm_2 = pin - start, pin - end
        scale = -1 / arm_1.cross(arm_2)
        middle = arm_1 * times(moment_2, scale) + arm_2 * times(moment_1, scale)
        force_1, force_2 = force_1 + middle, force_2 - middle
        loads.push(self.first, force_1)
        loads.push(self.second, force_2)
        return force_1, middle, force_2

    def slack(self, pose: Pose) -> Any:
        """How far the group is from its dead point, as a length."""
        span, (near, far) = (pose.points[self.second] - pose.points[self.first]).length(), map(pose.size, self.lengths)
        return np.minimum(near + far - span, span - np.abs(near - far))


class RRP(NamedTuple):
    """A rod from `start` to the pin of a slider.

    The guide belongs to `carrier`. It points from `through` to `towards` (or along +x), turned by `direction`, and
    passes `offset` to the left of `through`.
    """

    start: str
    length: Dimension
    through: str
    towards: str | None
    carrier: Body
    direction: Dimension
    offset: Dimension
    #: +1 if the slider lies ahead of `start` along the guide, else -1.
    side: float

    def guide(self, pose: Pose) -> Vector:
        turn = heading(pose.size(self.direction))
        if self.towards is None:
            return turn
        return (pose.points[self.towards] - pose.points[self.through]).unit().combine(turn.x, turn.y)

    def place(self, name: str, pose: Pose) -> Vector:
        guide, origin = self.guide(pose), pose.points[self.through]
        arm, offset, length = pose.points[self.start] - origin, pose.size(self.offset), pose.size(self.length)
        rise = minus(guide.cross(arm), offset)
        run = times(pose.root(name, length * length - rise * rise), self.side)
        return origin + guide.combine(guide.dot(arm) + run, offset)

    def react(self, name: str, loads: Loads) -> tuple[Any, ...]:
        start, pin = loads.pose.points[self.start], loads.pose.points[name]
        (on_rod, moment), (on_slider, couple) = loads.resultant((name, 0), start), loads.resultant((name, 1), pin)
        rod, normal = pin - start, self.guide(loads.pose).normal()
        thrust = plus(moment, rod.cross(on_slider)) / rod.cross(normal)
        on_guide = normal * thrust
        middle = on_slider - on_guide
        on_rod = on_rod + middle
        loads.push(self.start, on_rod)
        loads.push(name, on_guide, self.carrier)
        loads.twist(self.carrier, couple)
        return on_rod, middle, thrust

    def slack(self, pose: Pose) -> Any:
        rise = self.guide(pose).cross(pose.points[self.start] - pose.points[self.through]) - pose.size(self.offset)
        return pose.size(self.length) - np.abs(rise)


class RPR(NamedTuple):
    """A slotted lever about `pivot`, with a block on the pin `block`.

    The slot passes `offset` to the left of the pivot. The new point lies `length` from the pivot, parallel to it.
    The lever is the group's first link, and the block its second.
    """

    pivot: str
    block: str
    length: Dimension
    offset: Dimension

    def place(self, name: str, pose: Pose) -> Vector:
        pivot, offset = pose.points[self.pivot], pose.size(self.offset)
        base = pose.points[self.block] - pivot
        square = base.dot(base)
        scale = pose.size(self.length) / square
        return pivot + base.combine(pose.root(name, square - offset * offset) * scale, times(-offset, scale))

    def react(self, name: str, loads: Loads) -> tuple[Any, ...]:
        pivot, block, tip = (loads.pose.points[each] for each in (self.pivot, self.block, name))
        (force, moment), (own, couple) = loads.resultant((name, 0), pivot), loads.resultant((name, 1), block)
        normal = (tip - pivot).unit().normal()
        thrust = plus(moment, couple) / (block - pivot).cross(normal)
        on_block = normal * thrust
        force, on_pin = force - on_block, on_block + own
        loads.push(self.pivot, force)
        loads.push(self.block, on_pin)
        return force, thrust, thrust if own is ZERO else on_pin

    def slack(self, pose: Pose) -> Any:
        return (pose.points[self.block] - pose.points[self.pivot]).length() - np.abs(pose.size(self.offset))


Group: TypeAlias = Pivot | Crank | Point | RRR | RRP | RPR
