"""Joint forces and the driving torque at a constant speed of the shaft.

This is kinetostatics: by d'Alembert's principle each link's inertia is one more load, and the groups pass all loads
back to the frame. Pins are centred and have no friction.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from varimech_plugins.sewing_linkage.entries import Entry, is_number
from varimech_plugins.sewing_linkage.groups import FRAME, RPR, Body, Crank, Dimension, Joint, Loads, Pose, magnitude
from varimech_plugins.sewing_linkage.layout import METRES, Layout
from varimech_plugins.sewing_linkage.motion import Motion
from varimech_plugins.sewing_linkage.profile import read_profile
from varimech_plugins.sewing_linkage.vectors import Vector, plus, times

_KILOGRAMS = 1e-3  # in a gram


class Mass(NamedTuple):
    """A mass at `start`; or on the link from `start` to `end`, where what is `None` is that of a uniform bar."""

    body: Body
    start: str
    end: str | None
    mass: Dimension
    along: Dimension | None
    across: Dimension
    inertia: Dimension | None


class Load(NamedTuple):
    """A force at `point` or, without one, a torque. If it `resists`, its one part acts against the motion."""

    body: Body
    point: str | None
    parts: tuple[Dimension, ...]
    resists: bool
    profile: Callable[[Any], Any] | None


class Forces(NamedTuple):
    #: The size of each joint's force, in N.
    joints: Mapping[Joint, Any]
    #: What the drive puts on the shaft, anticlockwise, in N·m.
    torque: Any
    motion: Motion


class Dynamics:
    """The masses and loads of a layout, from the options `masses`, `loads` and `gravity`."""

    def __init__(self, layout: Layout, options: Mapping[str, Any], span: tuple[float, float]) -> None:
        self.layout, self.metres = layout, METRES[layout.unit]
        masses, loads = (Entry(key, {} if options[key] is None else options[key]) for key in ("masses", "loads"))
        self.masses = [self._mass(Entry(f"masses.{name}", each)) for name, each in masses.given.items()]
        self.loads = [self._load(Entry(f"loads.{name}", each), span) for name, each in loads.given.items()]
        given = Entry("", options)
        if not self.masses and not self.loads:
            raise given.refuse("masses", "forces and wear need masses or loads, so give at least one")
        gravity = (0, 0) if options["gravity"] is None else given.several("gravity", 2, "numbers: x and y in m/s^2")
        if not all(map(is_number, gravity)):
            raise given.refuse("gravity", "give its x and y in m/s^2 as bare numbers, such as [0, -9.81]")
        self.gravity = Vector(*map(np.float64, gravity))

    def solve(self, pose: Pose) -> Forces:
        motion, loads = Motion(self.layout, pose), Loads(pose, self.layout.owners)
        for mass in self.masses:
            self._add_inertia(mass, motion, loads)
        for load in self.loads:
            self._add_load(load, motion, loads)
        reactions = loads.reactions(self.layout.groups)
        torque: Any = np.float64(0)
        for name, group in self.layout.groups.items():
            if isinstance(group, Crank):
                moment = loads.resultant((name, 0), pose.points[group.centre])[1]
                torque = plus(torque, times(moment, -group.ratio * self.metres))
        # A joint that no load reaches still has a force at every angle.
        rows = np.zeros(np.shape(pose.angle))
        joints = {joint: rows + magnitude(reactions.get(joint, 0.0)) for joint in self.layout.clearances}
        return Forces(joints, rows + torque, motion)

    def _add_inertia(self, part: Mass, motion: Motion, loads: Loads) -> None:
        pose, spin = loads.pose, motion.links[part.body]
        centre, travel, mass = pose.points[part.start], motion.points[part.start], pose.size(part.mass)
        inertia = 0.0 if part.inertia is None else pose.size(part.inertia)
        if part.end is not None:
            line = pose.points[part.end] - centre
            length = line.length()
            along = 0.5 if part.along is None else pose.size(part.along) / length
            arm = line.combine(along, times(pose.size(part.across), 1 / length))
            centre, travel = centre + arm, travel.carried(arm, spin)
            if part.inertia is None:
                inertia = mass / 12 * length * length
        scale = self.metres * pose.values["speed"] * pose.values["speed"]
        force = self.gravity * (_KILOGRAMS * mass) + travel.acceleration * (-_KILOGRAMS * mass * scale)
        loads.forces[part.body].append((centre, force))
        loads.twist(part.body, times(spin.acceleration, times(inertia, -_KILOGRAMS * scale)))

    def _add_load(self, load: Load, motion: Motion, loads: Loads) -> None:
        pose = loads.pose
        factor = 1.0 if load.profile is None else load.profile(pose.angle)
        if load.resists:
            factor = factor * np.where(pose.values["speed"] < 0, 1.0, -1.0)
        parts = [times(pose.size(each), factor) for each in load.parts]
        if load.point is None:
            sense = np.sign(motion.links[load.body].velocity) if load.resists else 1.0
            loads.twist(load.body, parts[0] * sense / self.metres)
        elif load.resists:
            velocity = motion.points[load.point].velocity
            pace = magnitude(velocity)
            loads.push(load.point, velocity * (parts[0] / np.where(pace == 0, 1.0, pace)), load.body)
        else:
            loads.push(load.point, Vector(*parts), load.body)

    def _place(self, entry: Entry, keys: Mapping[str, tuple[str, ...]]) -> tuple[Body, str, str | None]:
        """The link that an entry names, with one or two points of it. `keys` has the further keys of each way."""
        ways = [key for key in keys if key in entry.given]
        if len(ways) != 1:
            raise entry.refuse(next(iter(keys)), f"say where it is by exactly one of the keys {', '.join(keys)}")
        way, layout = ways[0], self.layout
        entry.allow((way, *keys[way]))
        points = entry.points(way, 2 if way == "on" else 1, layout.groups)
        if way == "block":
            if not isinstance(lever := layout.groups[points[0]], RPR):
                raise entry.refuse(way, "name the point of type RPR in whose slot the block slides")
            return (points[0], 1), lever.block, None
        body = layout.carrier(entry, way, points) if way == "on" else layout.owners[points[0]]
        if body == FRAME:
            raise entry.refuse(way, "that is the frame, where it would load no joint; name a link that moves")
        return body, points[0], points[1] if way == "on" else None

    def _mass(self, entry: Entry) -> Mass:
        def size(key: str, role: str) -> Dimension | None:
            return self.layout.dimension(entry, key, entry.given[key], role) if key in entry.given else None

        own = ("mass", "inertia")
        place = self._place(entry, {"on": (*own, "along", "across"), "at": own, "block": own})
        if entry.given.keys() & {"along", "across"} and "inertia" not in entry.given:
            raise entry.refuse("inertia", "this is no uniform bar, so give its moment of inertia about its centre")
        mass = self.layout.dimension(entry, "mass", entry.given.get("mass"), "mass")
        return Mass(*place, mass, size("along", "place"), size("across", "place") or 0.0, size("inertia", "inertia"))

    def _load(self, entry: Entry, span: tuple[float, float]) -> Load:
        either = ("resistance", "profile")
        body, point, end = self._place(entry, {"at": ("x", "y", *either), "on": ("torque", *either)})
        keys, role = (("x", "y"), "force") if end is None else (("torque",), "torque")
        resists = "resistance" in entry.given
        if resists == any(key in entry.given for key in keys):
            raise entry.refuse(keys[0], f"give either {' and '.join(keys)}, or a resistance against the motion")
        parts = tuple(
            self.layout.dimension(entry, key, entry.given.get(key, 0), role)
            for key in (("resistance",) if resists else keys)
        )
        return Load(body, None if end else point, parts, resists, read_profile(entry, span, self.layout.closes(span)))
