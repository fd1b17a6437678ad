"""The inputs of the models, each declared once so that one name means one thing in all of them."""

from __future__ import annotations

import varimech as vm

_P = vm.Parameter
# The formulas take sin α for α; an angle beyond this is more likely a number in mrad or degrees.
SMALL_ANGLE = 0.1

_QUANTITIES = {
    "width": _P("mm", above=0, description="b, the shank's section in the plane of motion"),
    "thickness": _P("mm", above=0, description="h, the shank's section along the pins"),
    "diameter": _P("mm", above=0, description="of a round shank"),
    "bore": _P("mm", default=0, min=0, description="of a hollow round shank"),
    "flange": _P("mm", above=0, description="the thickness of each flange of an I section"),
    "web": _P("mm", above=0, description="the thickness of its web"),
    "length": _P("mm", above=0, description="l, between the centres of the joints"),
    "joint_length": _P("mm", above=0, description="l_B, the length of the joint on the crank pin"),
    "pin_diameter": _P("mm", above=0, description="d, of the crank pin"),
    "crank": _P("mm", above=0, description="r, the crank's radius"),
    "modulus": _P("MPa", above=0, description="E, Young's modulus"),
    "shear_modulus": _P("MPa", above=0, description="G"),
    "yield_strength": _P("MPa", above=0, description="of the shank"),
    "density": _P("kg/m^3", above=0, description="ρ, of the shank"),
    "misalignment_z": _P(
        "rad", min=-SMALL_ANGLE, max=SMALL_ANGLE, description="α_z, out of parallel: it bends the rod"
    ),
    "misalignment_y": _P("rad", min=-SMALL_ANGLE, max=SMALL_ANGLE, description="α_y, skew: it twists the rod"),
    "clearance_angle": _P("rad", min=0, max=SMALL_ANGLE, description="β, the tilt that the clearance allows"),
    "clearance": _P("mm", min=0, description="the joint's bore less its pin"),
    "working_force": _P("N", description="on the slider; above 0 it pushes towards the shaft, and compresses the rod"),
    "speed": _P("rad/s", above=0, description="ω, of the main shaft"),
    "slider_mass": _P("g", min=0, description="the needle bar and all that moves with it"),
    "head_mass": _P("g", min=0, description="m, the rod's head at the slider"),
    "crank_head_mass": _P("g", min=0, description="the rod's head on the crank pin"),
    "load_factor": _P("", above=0, description="measured over calculated inertia load"),
    "inertia_load": _P("N", min=0, description="R, the peak load on the crank pin"),
    "mean_inertia_load": _P("N", min=0, description="that load's mean over the distance slid in a turn"),
    "bending_reaction": _P("N", min=0, description="N_z"),
    "torsion_reaction": _P("N", min=0, description="N_y"),
    "reaction": _P("N", min=0, description="N, the load from misalignment"),
    "contact_share": _P("", above=0, max=1, description="K, the share of the joint's surface in contact"),
    "allowed_pressure": _P("MPa", above=0, description="[p]"),
    "allowed_pv": _P("MPa*m/s", above=0, description="[pV]"),
    "length_factor": _P("", above=0, description="the buckling length over l: 1 for pinned ends"),
    "load_rating": _P("N", above=0, description="C, the needle bearing's dynamic load rating"),
    "misalignment_factor": _P("", above=0, description="f₀, the maker's factor on the load of a tilted bearing"),
    "clearance_factor": _P("", above=0, description="what the clearance divides the frequency by"),
    "crank_mass": _P("g", min=0, description="the crank with its pin, without the counterweight"),
    "crank_centre": _P("mm", description="its centre of mass, from the shaft towards the pin"),
    "crank_offset": _P("mm", description="that centre's distance from the crank's axis of symmetry"),
    "rod_mass": _P("g", min=0, description="the whole rod"),
    "rod_centre": _P("mm", description="its centre of mass, from the crank pin towards the slider"),
    "counterweight_mass": _P("g", min=0, description="the counterweight on the shaft"),
    "counterweight_radius": _P("mm", min=0, description="its centre of mass, from the shaft"),
    "counterweight_angle": _P("deg", description="its angle from the line opposite the crank pin"),
}


def declared(names: str) -> dict[str, vm.Parameter]:
    return {name: _QUANTITIES[name] for name in names.split()}
