"""A linkage from its table of points: checked, and put in the order in which it can be solved."""

from __future__ import annotations

import graphlib
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

import varimech as vm
from varimech_plugins.sewing_linkage.entries import Entry, is_number
from varimech_plugins.sewing_linkage.groups import (
    FRAME,
    RPR,
    RRP,
    RRR,
    Body,
    Crank,
    Dimension,
    Group,
    Joint,
    Pivot,
    Point,
    Pose,
)
from varimech_plugins.sewing_linkage.vectors import is_zero, plus

_KEYS = {
    "pivot": ("x", "y"),
    "crank": ("centre", "radius", "phase", "ratio", "clearance", "joint"),
    "point": ("on", "along", "across", "angle"),
    "RRR": ("from", "lengths", "branch", "clearances", "joints"),
    "RRP": ("from", "length", "guide", "direction", "offset", "branch", "clearances", "joints"),
    "RPR": ("pivot", "block", "length", "offset", "clearances", "joints"),
}
#: The units of length that a layout may have.
METRES = {"um": 1e-6, "mm": 1e-3, "cm": 1e-2, "m": 1.0, "in": 0.0254}
#: The inputs that every linkage has.
COMMON = {
    "angle": vm.Parameter("deg", default=0, description="θ, the angle of the driving shaft"),
    "load": vm.Parameter(
        "",
        default=1,
        min=-1,
        max=1,
        description="which way the clearances are taken up: 1 to larger outputs, -1 to smaller, 0 with pins centred",
    ),
}


class _Role(NamedTuple):
    """What a dimension stands for. In its unit, {} is the layout's unit of length."""

    unit: str
    min: float | None = None
    above: float | None = None


_ROLES = {
    "length": _Role("{}", above=0),
    "place": _Role("{}"),
    "angle": _Role("deg"),
    "clearance": _Role("{}", min=0),
    "mass": _Role("g", min=0),
    "inertia": _Role("g*{}^2", min=0),
    "force": _Role("N"),
    "torque": _Role("N*m"),
    "wear": _Role("mm^3/(N*m)", min=0),
}


class Layout:
    """Points in the order of solving, the links that they lie on, and the inputs that their dimensions name."""

    def __init__(self, points: Any, unit: str = "mm") -> None:
        self.unit = unit
        self.groups: dict[str, Group] = {}
        self.parameters: dict[str, vm.Parameter] = {}
        self.clearances: dict[Joint, Dimension] = {}
        self.joints: dict[str, Joint] = {}
        #: The link in which each point is fixed.
        self.owners: dict[str, Body] = {}
        self._members: dict[Body, set[str]] = {FRAME: set()}
        self._roles: dict[str, str] = {}
        self._entries = {name: Entry(f"points.{name}", each) for name, each in Entry("points", points).given.items()}
        needs = {name: self._needs(entry) for name, entry in self._entries.items()}
        try:
            order = list(graphlib.TopologicalSorter(needs).static_order())
        except graphlib.CycleError as error:
            raise vm.InputError(
                f"points: the layout cannot be solved dyad by dyad, because {' needs '.join(error.args[1][::-1])}. "
                "Hang each group from points that are placed without it; where that is impossible, as in a triad, "
                "drive another link"
            ) from None
        for name in order:
            self.groups[name] = self._read(name, self._entries[name])
        if not any(isinstance(group, Crank) for group in self.groups.values()):
            raise vm.InputError('points: nothing drives the linkage; add a point with type = "crank"')

    def solve(self, values: Mapping[str, Any], angle: Any) -> Pose:
        pose = Pose(values, angle)
        for name, group in self.groups.items():
            pose.points[name] = group.place(name, pose)
        return pose

    def closes(self, span: tuple[float, float]) -> bool:
        """Whether every crank makes whole turns over this range of the shaft's angle."""
        ratios = [group.ratio for group in self.groups.values() if isinstance(group, Crank)]
        turns = np.array(ratios) * (span[1] - span[0]) / 360
        return bool(np.allclose(turns, np.rint(turns), rtol=0, atol=1e-9))

    def gaps(self, pose: Pose, wear: Mapping[Joint, Any]) -> dict[Joint, Any]:
        """The clearance of each joint that has one, with its wear."""
        found = {joint: plus(pose.size(each), wear.get(joint, 0.0)) for joint, each in self.clearances.items()}
        return {joint: gap for joint, gap in found.items() if not is_zero(gap)}

    def link(self, *points: str) -> Body | None:
        """The link that all these points lie on, if there is one."""
        return next((body for body, members in self._members.items() if members.issuperset(points)), None)

    def _needs(self, entry: Entry) -> list[str]:
        kind = entry.choice("type", _KEYS)
        entry.allow(("type", *_KEYS[kind]))
        counts = {
            "pivot": {},
            "crank": {"centre": 1},
            "point": {"on": 2},
            "RRR": {"from": 2},
            "RRP": {"from": 1, "guide": 2 if isinstance(entry.given.get("guide"), list | tuple) else 1},
            "RPR": {"pivot": 1, "block": 1},
        }[kind]
        return [point for key, count in counts.items() for point in entry.points(key, count, self._entries)]

    def _read(self, name: str, entry: Entry) -> Group:
        def size(key: str, role: str) -> Dimension:
            return self.dimension(entry, key, entry.given.get(key, None if role == "length" else 0), role)

        def sizes(key: str, count: int, role: str) -> tuple[Dimension, ...]:
            given = entry.several(key, count, "numbers or names of inputs", None if role == "length" else [0] * count)
            return tuple(self.dimension(entry, key, each, role) for each in given)

        def side(*words: str) -> float:
            return 1.0 if entry.choice("branch", words) == words[0] else -1.0

        kind, needs = entry.given["type"], self._needs(entry)
        if kind == "pivot":
            self._fix(name, FRAME)
            return Pivot(size("x", "place"), size("y", "place"))
        if kind == "crank":
            if self.owners[needs[0]] != FRAME:
                raise entry.refuse("centre", "a crank turns about a point of the frame, so name a pivot")
            if not is_number(ratio := entry.given.get("ratio", 1)):
                raise entry.refuse("ratio", "give the crank's turns for one turn of the shaft, as a number")
            self._fix(name, (name, 0), needs[0])
            radius, phase = size("radius", "length"), size("phase", "angle")
            self._join(name, entry, "joint", [entry.given.get("joint", f"{name}_1")], [size("clearance", "clearance")])
            return Crank(needs[0], radius, phase, float(ratio))
        if kind == "point":
            self._fix(name, self.carrier(entry, "on", needs))
            return Point(needs[0], needs[1], size("along", "place"), size("across", "place"), size("angle", "angle"))
        joints = entry.several("joints", 3, "names", [f"{name}_{place}" for place in (1, 2, 3)])
        self._join(name, entry, "joints", joints, sizes("clearances", 3, "clearance"))
        if kind == "RPR":
            if needs[0] == needs[1]:
                raise entry.refuse("block", "name another point than the lever's pivot")
            self._fix(name, (name, 0), needs[0])
            return RPR(needs[0], needs[1], size("length", "length"), size("offset", "place"))
        self._members[name, 0] = {needs[0], name}
        if kind == "RRR":
            self._fix(name, (name, 1), needs[1])
            return RRR(needs[0], needs[1], sizes("lengths", 2, "length"), side("left", "right"))
        start, *guide = needs
        if len(guide) == 1 and self.owners[guide[0]] != FRAME:
            raise entry.refuse("guide", "name a point of the frame, or two points of the link that carries the guide")
        carrier = self.carrier(entry, "guide", guide)
        self._fix(name, (name, 1))
        return RRP(
            start=start,
            length=size("length", "length"),
            through=guide[0],
            towards=guide[1] if len(guide) == 2 else None,
            carrier=carrier,
            direction=size("direction", "angle"),
            offset=size("offset", "place"),
            side=side("ahead", "behind"),
        )

    def _join(self, point: str, entry: Entry, key: str, names: Sequence[Any], gaps: Sequence[Dimension]) -> None:
        for place, (name, gap) in enumerate(zip(names, gaps, strict=True)):
            if not isinstance(name, str) or name in self.joints or (key in entry.given and not name.isidentifier()):
                raise entry.refuse(key, "give each joint a name of its own, of letters, digits and underscores")
            self.joints[name], self.clearances[point, place] = (point, place), gap

    def _fix(self, name: str, body: Body, *others: str) -> None:
        self.owners[name] = body
        self._members.setdefault(body, set()).update((name, *others))

    def carrier(self, entry: Entry, key: str, points: Sequence[str]) -> Body:
        if (body := self.link(*points)) is None:
            raise entry.refuse(key, "these move against each other, so name two points of one link")
        return body

    def dimension(self, entry: Entry, key: str, given: Any, role: str) -> Dimension:
        """`given` as a number, or as the name of an input, which is thereby declared."""
        _, lowest, above = _ROLES[role]
        least = " above 0" if above is not None else " of 0 or more" if lowest is not None else ""
        if is_number(given) and (above is None or given > above) and (lowest is None or given >= lowest):
            given = float(given)
        elif isinstance(given, str) and (name := given if least else given.removeprefix("-")).isidentifier():
            self._declare(entry, key, name, role)
        else:
            raise entry.refuse(key, f"give a bare number{least}, or the name of an input, which may have a tolerance")
        dimension: Dimension = given
        return dimension

    def _declare(self, entry: Entry, key: str, name: str, role: str) -> None:
        if name in COMMON:
            raise entry.refuse(key, f"{name!r} is an input of every linkage, so give this dimension another name")
        before = self._roles.setdefault(name, role)
        if before != role and {before, role} != {"length", "place"}:
            raise entry.refuse(key, f"{name!r} is also {self.parameters[name].description}, so give it another name")
        if name not in self.parameters or role == "length":
            self.parameters[name] = vm.Parameter(
                _ROLES[role].unit.format(self.unit),
                default=0 if role == "clearance" else None,
                min=_ROLES[role].min,
                above=_ROLES[role].above,
                description=f"{entry.where}.{key}",
            )
