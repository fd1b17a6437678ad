"""The misalignment that gathers at one joint, and whether that joint binds."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any

import attrs

import varimech as vm
from varimech_plugins.connecting_rod.caveats import PLANE_BY_PLANE
from varimech_plugins.connecting_rod.chain import Chain, Known, Stage, choose
from varimech_plugins.connecting_rod.contact import TILTS
from varimech_plugins.connecting_rod.quantities import SMALL_ANGLE, declared

_PLANES = {"z": "out of parallel", "y": "skew"}
_RATIO = "_play_ratio"


def _clearance_angle(known: Known) -> Known:
    return {"clearance_angle": known["clearance"] / known["joint_length"]}


#: The stages that give β, for each way of stating the clearance.
CLEARANCES = {
    "angle": (),
    "length": (
        Stage(
            _clearance_angle,
            declared("clearance joint_length"),
            {"clearance_angle": vm.Output("rad", description="β, the clearance over the joint's length")},
            (f"clearance <= {SMALL_ANGLE} * joint_length",),
        ),
    ),
}


@vm.model(
    inputs=declared("misalignment_z misalignment_y clearance_angle"),
    outputs={"overrun": vm.Output("rad", description="above 0 if the joint binds")},
    vectorized=True,
)
def binding(misalignment_z: vm.Array, misalignment_y: vm.Array, clearance_angle: vm.Array) -> dict[str, vm.Array]:
    """How far the misalignment of a joint exceeds what its clearance takes up.

    overrun = max(|α_z|, |α_y|) − β; the joint binds where it is above 0. The two planes are judged apart, and the
    angles are small. Source: Mozgov, on misaligned joints in sewing machines, equation 1.
    """
    return {"overrun": TILTS["planes"].size(misalignment_z, misalignment_y) - clearance_angle}


def overrun(tilt: str) -> Stage:
    """`binding`, with either rule for the tilt."""
    return Stage(functools.partial(_overrun, tilt), binding.parameters, binding.outputs)


def _overrun(tilt: str, known: Known) -> Known:
    return {"overrun": TILTS[tilt].size(known["misalignment_z"], known["misalignment_y"]) - known["clearance_angle"]}


@vm.model_builder
def misalignment(
    *, joints: Sequence[str], dependent: bool = False, tilt: str = "planes", clearance: str = "angle"
) -> vm.Model:
    """The sum of the angular errors of a mechanism's joints, in two planes.

    α_z = Σ NAME_z and α_y = Σ NAME_y over the names in `joints`, so independent errors add their stds in squares.
    `overrun` is max(|α_z|, |α_y|) − β, above 0 where the joint binds. A round joint binds sooner, on the resultant:
    `tilt = "resultant"` gives √(α_z² + α_y²) − β. `clearance = "length"` takes the diametral `clearance` and the
    `joint_length`, whose ratio is β.

    A dependent tolerance lets a part use its clearance as further misalignment, in step with its error.
    `dependent = true` adds the inputs NAME_play_ratio_z and NAME_play_ratio_y: the tolerance that the clearance adds,
    over the joint's own. Each error then counts 1 + ratio times, so the two stds add before they are squared.

    The angles are small. Source: Mozgov, on misaligned joints in sewing machines, equations 5 and 6.
    """
    if not isinstance(joints, list | tuple) or not joints:
        raise vm.InputError(f'joints is {joints!r}; give a list of names, such as ["shaft", "crank_pin"]')
    if not isinstance(dependent, bool):
        raise vm.InputError(f"dependent is {dependent!r}; give true or false, without quotes")
    angles = declared("misalignment_z misalignment_y")
    inputs: dict[str, vm.Parameter] = {}
    for joint in joints:
        if not isinstance(joint, str) or not joint.isidentifier():
            raise vm.InputError(f"joints has {joint!r}; give names of letters, digits and underscores")
        for plane, kind in _PLANES.items():
            own = {f"{joint}_{plane}": attrs.evolve(angles[f"misalignment_{plane}"], description=f"{joint}: {kind}")}
            if dependent:
                described = f"{joint}: the tolerance that its clearance adds over its own, {kind}"
                own[f"{joint}{_RATIO}_{plane}"] = vm.Parameter("", min=0, description=described)
            for name in own:
                if name in inputs or name in angles:
                    raise vm.InputError(f"joints gives the name {name} twice; rename or remove {joint!r}")
            inputs |= own
    outputs = {name: vm.Output(each.unit, description=each.description) for name, each in angles.items()}
    stages = [
        Stage(functools.partial(_stack, tuple(joints), dependent), declared("clearance_angle") | inputs, outputs),
        *CLEARANCES[choose("clearance", clearance, CLEARANCES)],
    ]
    chain = functools.partial(Chain, misalignment.name, misalignment.description)
    stricter = [(chain([*stages, overrun("resultant")]), PLANE_BY_PLANE)] if tilt == "planes" else []
    return chain([*stages, overrun(choose("tilt", tilt, TILTS))], stricter)


def _stack(joints: Sequence[str], dependent: bool, known: Known) -> Known:
    def error(joint: str, plane: str) -> Any:
        own = known[f"{joint}_{plane}"]
        return own * (1 + known[f"{joint}{_RATIO}_{plane}"]) if dependent else own

    return {f"misalignment_{plane}": sum(error(joint, plane) for joint in joints) for plane in _PLANES}
