"""The whole rod: its loads, fed to the checks that a study asks for."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import varimech as vm
from varimech_plugins.connecting_rod import caveats, checks, loads
from varimech_plugins.connecting_rod.alignment import CLEARANCES
from varimech_plugins.connecting_rod.chain import Chain, Known, Stage, choose, stage_of, without
from varimech_plugins.connecting_rod.contact import TILTS
from varimech_plugins.connecting_rod.quantities import declared
from varimech_plugins.connecting_rod.section import SECTIONS, Rectangle, Section
from varimech_plugins.connecting_rod.turn import over_a_turn

_CHECKS = ("joint_pressure", "strength", "bearing_life", "resonance")
_RECTANGLE = Rectangle.dimensions.split()


class _Design(NamedTuple):
    checks: Sequence[str]
    section: str
    tilt: str
    clearance: str
    working_force: object
    joint_limits: str
    bearing_load: str
    buckling: str
    mean_load: bool


@vm.model_builder
def rod(
    *,
    checks: Sequence[str] = _CHECKS,
    section: str = "rectangle",
    tilt: str = "planes",
    clearance: str = "angle",
    working_force: bool | Sequence[Sequence[float]] = False,
    joint_limits: str = "by-speed",
    bearing_load: str = "peak",
    buckling: str = "euler",
    mean_load: bool = True,
) -> vm.Model:
    """A connecting rod from its dimensions to every check at once.

    It computes `joint_load` and `inertia_load`, and passes them to the `checks`: any of `joint_pressure` for a plain
    joint, `strength`, `bearing_life` for a needle bearing, and `resonance`. Each is also a model by itself, for loads
    that are known; their descriptions give the formulas, assumptions and ranges.

    The defaults follow the source. For a real part, choose:

        tilt           resultant: a round joint binds on √(α_z² + α_y²), not on each plane's tilt
        clearance      length: the input is the diametral `clearance`, and β follows the joint's length
        joint_limits   both: pressure and pV count at every speed
        buckling       johnson: a stocky shank yields before Euler's load; needs `yield_strength`
        bearing_load   equivalent: the life is that under the changing load of a turn, not under its peak
        section        round (diameter, bore) or I (width, thickness, flange, web)
        working_force  true, or rows of [crank angle in degrees, factor]: the input `working_force` pushes the slider

    With a working force or the equivalent load, the loads are `peak_load`, `mean_load` and `shank_load`.
    `mean_load` = false leaves out the mean, which only `joint_pressure` needs, and which takes half of the time.
    Source: Mozgov, on misaligned joints in sewing machines.
    """
    known = ", ".join(_CHECKS)
    if not isinstance(checks, list | tuple):
        raise vm.InputError(f"checks is {checks!r}; give a list of any of {known}")
    for name in checks:
        if not isinstance(name, str) or name not in _CHECKS:
            raise vm.InputError(f"checks has {name!r}; give any of {known}")
    if not isinstance(mean_load, bool):
        raise vm.InputError(f"mean_load is {mean_load!r}; give true or false, without quotes")
    if not mean_load and "joint_pressure" in checks:
        raise vm.InputError("mean_load is false, but the check joint_pressure needs the mean load; remove one of them")
    design = _Design(
        checks,
        choose("section", section, SECTIONS),
        choose("tilt", tilt, TILTS),
        choose("clearance", clearance, CLEARANCES),
        working_force,
        choose("joint_limits", joint_limits, ("by-speed", "both")),
        choose("bearing_load", bearing_load, ("peak", "equivalent")),
        choose("buckling", buckling, ("euler", "johnson")),
        mean_load,
    )
    chain, stages = partial(Chain, rod.name, rod.description), _stages(design)
    switches = "joint_pressure" in checks and joint_limits == "by-speed"
    stricter = []
    if tilt == "planes":
        stricter.append((chain(_stages(design._replace(tilt="resultant"))), caveats.PLANE_BY_PLANE))
    if switches:
        stricter.append((chain([*stages, Stage(caveats.both_limits)]), caveats.UNCHECKED_LIMIT))
    if "strength" in checks and buckling == "euler":
        stricter.append((chain([*stages, Stage(caveats.johnson)]), caveats.SHORT_COLUMN))
    return chain(stages, stricter, caveats.unchecked_limit if switches else None)


def _stages(design: _Design) -> list[Stage]:
    shape, equivalent = SECTIONS[design.section], design.bearing_load == "equivalent"
    stages = [
        Stage(partial(_section, shape), declared(shape.dimensions), conditions=shape.conditions),
        *CLEARANCES[design.clearance],
        _any_section(loads.joint_load, partial(_joint_load, design.tilt)),
    ]
    if design.working_force is False and not equivalent:
        stages.append(_any_section(loads.inertia_load, partial(_inertia_load, design.mean_load)))
        peak, mean, shank = "inertia_load", "mean_inertia_load", "inertia_load"
    else:
        stages.append(over_a_turn(design.working_force, equivalent))
        peak, mean, shank = "peak_load", "mean_load", "shank_load"
    if not design.mean_load:
        stages[-1] = stages[-1]._replace(outputs={key: each for key, each in stages[-1].outputs.items() if key != mean})
    if "joint_pressure" in design.checks:
        stages.append(stage_of(checks.joint_pressure, inertia_load=peak, mean_inertia_load=mean))
        if design.joint_limits == "both":
            usage = vm.Output("", description="the greater of p/[p] and pV/[pV]; at most 1")
            stages.append(Stage(caveats.both_limits, outputs={"joint_usage": usage}))
    if "strength" in design.checks:
        stages.append(_any_section(checks.strength, partial(_strength, shank), "inertia_load"))
        if design.buckling == "johnson":
            load = vm.Output("N", description="Euler's load, or Johnson's for a stocky shank")
            stages.append(Stage(caveats.johnson, declared("yield_strength"), {"buckling_load": load}))
    if "bearing_life" in design.checks and equivalent:
        inputs = without(checks.bearing_life, ("inertia_load",))
        stages.append(Stage(_equivalent_life, inputs, checks.bearing_life.outputs))
    elif "bearing_life" in design.checks:
        stages.append(stage_of(checks.bearing_life, inertia_load=peak))
    if "resonance" in design.checks:
        stages.append(_any_section(checks.resonance, _resonance))
    return stages


def _any_section(model: vm.Model, compute: Callable[[Known], Known], *supplied: str) -> Stage:
    """The stage that does for any section what `model` does for a rectangle."""
    return Stage(compute, without(model, (*_RECTANGLE, *supplied)), model.outputs, model.conditions)


def _pick(known: Known, names: str) -> list[vm.Array]:
    return [known[name] for name in names.split()]


def _section(shape: type[Section], known: Known) -> Known:
    section = shape(*_pick(known, shape.dimensions))
    twisting, warping = section.held_ends(*_pick(known, "length modulus shear_modulus"))
    return {"section": section, "twisting_length": twisting, "warping_stress": warping}


def _joint_load(tilt: str, known: Known) -> Known:
    rest = "length twisting_length joint_length modulus shear_modulus misalignment_z misalignment_y clearance_angle"
    return loads.reactions(TILTS[tilt], known["section"], *_pick(known, rest))


def _inertia_load(mean: bool, known: Known) -> Known:
    rest = "crank length density speed slider_mass head_mass crank_head_mass load_factor"
    return loads.inertia(known["section"].area, **{name: known[name] for name in rest.split()}, mean=mean)


def _strength(load: str, known: Known) -> Known:
    rest = f"{load} bending_reaction torsion_reaction length joint_length modulus length_factor warping_stress"
    return checks.shank_strength(known["section"], *_pick(known, rest))


def _equivalent_life(known: Known) -> Known:
    return checks.rating_life(*_pick(known, "equivalent_load load_rating speed misalignment_factor"))


def _resonance(known: Known) -> Known:
    return checks.frequencies(
        known["section"], *_pick(known, "length modulus density head_mass speed clearance_factor")
    )
