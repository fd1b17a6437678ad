"""The inputs that the bearing's models share, and the limit of laminar flow."""

from __future__ import annotations

import varimech as vm

_FILM = {
    "film": vm.Parameter("um", above=0, description="h₀, the film over the land"),
    "step": vm.Parameter("um", min=0, description="Δ, the height of the step"),
}
_VISCOSITY = vm.Parameter("Pa*s", above=0, description="μ, the oil's dynamic viscosity in the film")
SHAPE = {
    **_FILM,
    "land": vm.Parameter("mm", above=0, description="l₀, the length of the land"),
    "length": vm.Parameter("mm", above=0, description="l, the length of the whole pad"),
}
PAD = {
    **SHAPE,
    "width": vm.Parameter("mm", above=0, description="B, the width of the pad"),
    "viscosity": _VISCOSITY,
    "speed": vm.Parameter("m/s", min=0, description="V, the sliding speed"),
}
RING = {
    **_FILM,
    "inner_radius": vm.Parameter("mm", above=0, description="of the pads"),
    "outer_radius": vm.Parameter("mm", above=0, description="of the pads"),
    "pad_angle": vm.Parameter("deg", above=0, description="of one pad: pocket and land, without the groove"),
    "land_angle": vm.Parameter("deg", above=0, description="of one land"),
    "pads": vm.Parameter("", min=1, description="how many there are"),
    "viscosity": _VISCOSITY,
    "speed": vm.Parameter("rpm", min=0, description="of the runner"),
}
#: The defaults are round figures for a mineral oil.
HEAT = {
    "viscosity": vm.Parameter("Pa*s", above=0, description="μ, the oil's dynamic viscosity as it enters a pad"),
    "viscosity_slope": vm.Parameter("1/K", default=0.03, min=0, description="β: the viscosity falls as exp(−βT)"),
    "heat_capacity": vm.Parameter("MJ/(m^3*K)", default=1.7, above=0, max=10, description="ρc, of the oil"),
    "heat_share": vm.Parameter("", default=1, min=0, max=1, description="of the friction's heat, that the oil takes"),
}

#: What is in doubt when a model does not hold.
EVERY_FIGURE = ("mean", "std", "failure_probability")
#: Oils and water are within 20 % of this density, in kg/m³, which is near enough for a warning.
_DENSITY = 900
#: About where a sheared film turns turbulent.
_CRITICAL_REYNOLDS = 1000


def turbulence(speed: float, depth: float, viscosity: float) -> tuple[vm.Notice, ...]:
    """A warning if a pocket of this depth (µm) is past laminar flow."""
    if not _DENSITY * speed * depth * 1e-6 > _CRITICAL_REYNOLDS * viscosity > 0:
        return ()
    message = (
        f"The Reynolds number in the pocket is about {_DENSITY * speed * depth * 1e-6 / viscosity:.0f}. Above "
        f"{_CRITICAL_REYNOLDS} the film is turbulent, and has more friction and heat than this laminar model gives."
    )
    return (vm.Notice("turbulent-film", message, unreliable=EVERY_FIGURE),)
