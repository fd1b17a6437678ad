"""The wear of joints by Archard's law: the depth worn is k × pressure × the distance slid.

The pressure is the force over the projected area. On a pin that is diameter × length, and the distance is half the
diameter × the angle, so the diameter drops out. On a slide it is width × length.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from varimech_plugins.sewing_linkage.dynamics import Forces
from varimech_plugins.sewing_linkage.entries import Entry
from varimech_plugins.sewing_linkage.groups import RPR, RRP, Dimension, Joint, Pose
from varimech_plugins.sewing_linkage.layout import METRES, Layout
from varimech_plugins.sewing_linkage.turn import mean

#: The place of the slide among a dyad's joints.
_SLIDES = {RRP: 2, RPR: 1}


class Wear:
    """The option `wear`: a `coefficient` and a `length` for every joint, and a `width` for every slide."""

    def __init__(self, layout: Layout, given: Any) -> None:
        entry = Entry("wear", given)
        entry.allow(("coefficient", "length", "width"))
        slides = {
            name: joint
            for name, joint in layout.joints.items()
            if _SLIDES.get(type(layout.groups[joint[0]])) == joint[1]
        }
        if "width" in entry.given and not slides:
            raise entry.refuse("width", "only a slide has a width, and this linkage has none; remove it")
        self.coefficients = _by_joint(layout, entry, "coefficient", "wear", layout.joints)
        self.lengths = _by_joint(layout, entry, "length", "length", layout.joints)
        self.widths = _by_joint(layout, entry, "width", "length", slides)
        # k in mm³/(N·m) is 1e-9 m²/N, and an hour has 3600 s.
        self.scale = 3600 * 1e-9 / METRES[layout.unit] ** 2

    def rates(self, pose: Pose, forces: Forces, closed: bool) -> dict[Joint, Any]:
        """How fast each clearance grows, in the layout's length an hour."""
        pace, rates = self.scale * np.abs(pose.values["speed"]), {}
        for joint, force in forces.joints.items():
            rubbing = mean(force * np.abs(forces.motion.slip(joint)), closed)
            area = pose.size(self.lengths[joint]) * pose.size(self.widths.get(joint, 2.0))
            rates[joint] = rubbing / area * pace * pose.size(self.coefficients[joint])
        return rates


def _by_joint(layout: Layout, entry: Entry, key: str, role: str, joints: Mapping[str, Joint]) -> dict[Joint, Dimension]:
    """One value for all the joints, or a table by joint in which `others` stands for those not named."""
    given = entry.given.get(key)
    if joints and given is None:
        raise entry.refuse(key, f"give one for all of {', '.join(joints)}, or a table by joint")
    if not isinstance(given, Mapping):
        return {joint: layout.dimension(entry, key, given, role) for joint in joints.values()}
    table = Entry(f"wear.{key}", given)
    table.allow((*joints, "others"))
    if "others" not in given and (missing := [name for name in joints if name not in given]):
        raise table.refuse(missing[0], "give it, or give `others` for every joint that is not named")
    keys = {joint: name if name in given else "others" for name, joint in joints.items()}
    return {joint: layout.dimension(table, name, given[name], role) for joint, name in keys.items()}
