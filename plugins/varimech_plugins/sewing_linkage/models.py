"""The models as users meet them. The solver is imported when one is built, as every command loads this module."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import varimech as vm

Table: TypeAlias = Mapping[str, Any]


@vm.model_builder
def planar(
    *,
    points: Table,
    outputs: Table,
    unit: str = "mm",
    steps: int = 72,
    span: Sequence[float] = (0, 360),
    masses: Table | None = None,
    loads: Table | None = None,
    gravity: Sequence[float] | None = None,
    wear: Table | None = None,
) -> vm.Model:
    """Any planar linkage (four-bar, slider-crank, six-bar, slotted lever): its errors, joint forces and wear.

    `points` has a table for each point, in any order. A dimension is a number or the name of an input. By `type`:

        pivot  x, y
        crank  centre, radius, phase, ratio, clearance, joint
        RRR    from (two points), lengths, branch (left, right), clearances, joints
        RRP    from, length, guide, direction, offset, branch (ahead, behind), clearances, joints
        RPR    pivot, block, length, offset, clearances, joints
        point  on (two points of a link), along, across, angle

    `outputs` names measures: { x = "B" }, { y = "B" }, { angle = ["Q", "B"] } or { distance = ["Q", "B"] }. Each NAME
    gives NAME and NAME_error at the input `angle`, and NAME_worst_error over `steps` angles of `span`. Its list
    `over_turn` adds any of min, max, min_error, max_error and stroke. `steps` = 0 leaves the turn out, which is faster.

    `masses` and `loads` add the input `speed`, and give the driving torque and each joint's force. Each is a table of
    named entries, in g, N and N·m; `gravity` is [x, y] in m/s²:

        masses  on (two points: a uniform bar, unless along, across and inertia are given), mass
                at (a point or a slider) or block (of an RPR), mass, inertia
        loads   at (a point), x and y or resistance, profile
                on (two points), torque or resistance, profile

    A `profile` scales a load by a formula in `angle` or by rows of [angle, factor]. `wear` has a `coefficient` in
    mm³/(N·m), a `length` and, for slides, a `width`; each clearance then grows with the input `hours` by Archard's law.

    Links are rigid. Each dyad is solved as a triangle and keeps its branch; a sample that cannot be assembled is
    undefined. A diametral clearance c moves an output by |R| c/2, where R is the joint's reaction to a unit load on
    that output. This holds for clearances far smaller than the links and away from a dyad's dead point. Forces
    are those at a constant speed, without friction or impacts in the joints.
    Source: Usenbekov, Temirbekov and Seitov, on the reliability of sewing machine linkages.
    """
    from varimech_plugins.sewing_linkage import assembly

    layout = {"points": points, "outputs": outputs, "unit": unit, "steps": steps, "span": span}
    forces = {"masses": masses, "loads": loads, "gravity": gravity, "wear": wear}
    return assembly.planar(planar, layout | forces)


@vm.model_builder
def needle_bar(
    *,
    steps: int = 36,
    masses: Table | None = None,
    loads: Table | None = None,
    gravity: Sequence[float] | None = None,
    wear: Table | None = None,
) -> vm.Model:
    """The slider-crank that drives a needle bar.

    position = r cos θ + √(l² − (r sin θ − e)²), with θ from the outer dead centre of the centred mechanism. `error`
    is that less the nominal mechanism's position, and `worst_error` the largest over `steps` angles of a turn.
    `steps` = 0 leaves that out, which is much faster.

    Links are rigid, and the shaft turns fully if l > r + |e|. A diametral clearance c moves the bar by |R| c/2, where
    R is the joint's reaction to a unit load on the bar; friction and the bar's tilt are left out.
    `masses`, `loads`, `gravity` and `wear` are those of `planar`, on the points shaft, crank_pin and wrist_pin.
    Source: Usenbekov, Temirbekov and Seitov, on the reliability of sewing machine linkages.
    """
    from varimech_plugins.sewing_linkage import assembly

    return assembly.needle_bar(
        needle_bar, {"steps": steps, "masses": masses, "loads": loads, "gravity": gravity, "wear": wear}
    )


@vm.model_builder
def needle_deflection(
    *,
    branch: str = "upper",
    steps: int = 72,
    masses: Table | None = None,
    loads: Table | None = None,
    gravity: Sequence[float] | None = None,
    wear: Table | None = None,
) -> vm.Model:
    """The four-bar that swings a needle bar's frame.

    With d the distance from the rocker's pivot to the crank pin and φ that line's direction, the upper `branch` has
    rocker_angle = φ − arccos((d² + rocker² − coupler²) / (2 d rocker)), and the lower one the sum. `min_error` and
    `max_error` are the errors of the two extreme positions, found over `steps` angles of a turn.

    Links are rigid, and the outputs over a turn need a crank that turns fully. A diametral clearance c turns the
    rocker by |R| c/2, where R is the joint's reaction to a unit torque on it; friction is left out. `masses`, `loads`,
    `gravity` and `wear` are those of `planar`, on the points shaft, crank_pin, rocker_pin and rocker_pivot.
    Source: Usenbekov, Temirbekov and Seitov, on the reliability of sewing machine linkages.
    """
    from varimech_plugins.sewing_linkage import assembly

    return assembly.needle_deflection(
        needle_deflection,
        {"branch": branch, "steps": steps, "masses": masses, "loads": loads, "gravity": gravity, "wear": wear},
    )


@vm.model_builder
def feed_dog(
    *,
    steps: int = 72,
    masses: Table | None = None,
    loads: Table | None = None,
    gravity: Sequence[float] | None = None,
    wear: Table | None = None,
) -> vm.Model:
    """The feed and lift drives that meet in a feed bar. Its default dimensions are illustrative.

    Two eccentrics on one shaft each swing a rocker. The feed rocker carries the bar's rear pin, and the lift rocker
    its front pin through a link; each of the three dyads is solved as a triangle. `lift` = max y − plate, and
    `stitch_length` is the tooth's travel in x from rising through the plate to sinking, over `steps` angles of a turn.

    Links are rigid and the cloth does not slip. The feed rocker lies towards −x and the lift rocker towards +x, both
    with the driven arm above the line from the shaft to the pivot. A diametral clearance c moves the tooth by |R| c/2,
    where R is the joint's reaction to a unit load on it; it lowers the lift and shortens the stitch.
    `masses`, `loads`, `gravity` and `wear` are those of `planar`; a load on the teeth is at the point tooth.
    Source: Usenbekov, Temirbekov and Seitov, on the reliability of sewing machine linkages.
    """
    from varimech_plugins.sewing_linkage import assembly

    return assembly.feed_dog(
        feed_dog, {"steps": steps, "masses": masses, "loads": loads, "gravity": gravity, "wear": wear}
    )
