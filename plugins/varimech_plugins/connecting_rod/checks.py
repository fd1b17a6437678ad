"""The checks of a rod under given loads."""

from __future__ import annotations

import math

import numpy as np

import varimech as vm
from varimech_plugins.connecting_rod.quantities import declared
from varimech_plugins.connecting_rod.section import Rectangle, Section, magnitude

#: In rad/s: wear limits a joint up to the first, and heat from the second.
_WEAR_UP_TO, _HEAT_FROM = 400.0, 360.0
#: The share of a cantilever's mass that acts at its tip, in the shape of its static deflection.
_TIP_SHARE = 33 / 140
#: A roller bearing's life goes as the inverse of its load to this power.
LIFE_EXPONENT = 10 / 3


@vm.model(
    inputs=declared(
        "inertia_load mean_inertia_load reaction pin_diameter joint_length contact_share speed allowed_pressure "
        "allowed_pv"
    ),
    outputs={
        "pressure": vm.Output("MPa", description="p, the peak in the joint"),
        "pv": vm.Output("MPa*m/s", description="the mean of pressure times sliding speed"),
        "joint_usage": vm.Output("", description="p/[p] or pV/[pV], as the speed demands; at most 1"),
    },
    vectorized=True,
)
def joint_pressure(
    inertia_load: vm.Array,
    mean_inertia_load: vm.Array,
    reaction: vm.Array,
    pin_diameter: vm.Array,
    joint_length: vm.Array,
    contact_share: vm.Array,
    speed: vm.Array,
    allowed_pressure: vm.Array,
    allowed_pv: vm.Array,
) -> dict[str, vm.Array]:
    """Pressure and pV in a plain joint on the crank pin.

    p = 4(R + N) / (π d l_B K), and pV is the same for the mean load, times V = ωd/2. `joint_usage` is p/[p] below
    360 rad/s, pV/[pV] above 400 rad/s, and the greater of the two in between, so it can jump at those speeds.

    R and N are added as if they pointed the same way. The speeds are those found for sewing machines.
    Source: Mozgov, on misaligned joints in sewing machines, equations 11 and 12.
    """
    area = math.pi / 4 * pin_diameter * joint_length * contact_share
    pressure = (inertia_load + reaction) / area
    pv = (mean_inertia_load + reaction) / area * (speed * pin_diameter / 2000)
    wear = np.where(speed > _WEAR_UP_TO, 0.0, pressure / allowed_pressure)
    heat = np.where(speed < _HEAT_FROM, 0.0, pv / allowed_pv)
    return {"pressure": pressure, "pv": pv, "joint_usage": np.maximum(wear, heat)}


@vm.model(
    inputs=declared(
        "inertia_load bending_reaction torsion_reaction width thickness length joint_length modulus length_factor"
    ),
    outputs={
        "stress": vm.Output("MPa", description="σ, the equivalent stress in the shank"),
        "buckling_load": vm.Output("N", description="Euler's load about the thin axis"),
        "buckling_safety": vm.Output("", description="that load over R"),
    },
    vectorized=True,
)
def strength(
    inertia_load: vm.Array,
    bending_reaction: vm.Array,
    torsion_reaction: vm.Array,
    width: vm.Array,
    thickness: vm.Array,
    length: vm.Array,
    joint_length: vm.Array,
    modulus: vm.Array,
    length_factor: vm.Array | float = 1.0,
) -> dict[str, vm.Array]:
    """The equivalent stress in the shank, and its safety against buckling.

    σ = √((R/bh + 6N_z l_B/bh²)² + 3τ²), with τ = N_y l_B / (k₂bh²) and k₂ Saint-Venant's factor for the stress. The
    buckling load is π²EJ / (length_factor · l)², with the lesser J of the section.

    The shank is straight and elastic, has no notches, and carries the whole of R. Euler's load holds only while its
    stress is below the limit of proportionality, so a stocky rod needs the limit on σ as well.
    Source: Mozgov, on misaligned joints in sewing machines, equations 13 and 14, in their textbook forms.
    """
    loads = (inertia_load, bending_reaction, torsion_reaction)
    return shank_strength(Rectangle(width, thickness), *loads, length, joint_length, modulus, length_factor)


def shank_strength(
    section: Section,
    load: vm.Array,
    bending_reaction: vm.Array,
    torsion_reaction: vm.Array,
    length: vm.Array,
    joint_length: vm.Array,
    modulus: vm.Array,
    length_factor: vm.Array | float,
    warping_stress: vm.Array | float = 0.0,
) -> dict[str, vm.Array]:
    """`strength` for any section. `warping_stress` is the normal stress of a unit torque."""
    moment, torque = bending_reaction * joint_length, torsion_reaction * joint_length
    normal = load / section.area + moment * section.thickness / (2 * section.inertia) + torque * warping_stress
    free = length_factor * length
    critical = math.pi**2 * modulus / (free * free) * np.minimum(section.inertia, section.inertia_in_plane)
    return {
        "stress": magnitude(normal, math.sqrt(3) * torque * section.shear_per_torque),
        "buckling_load": critical,
        "buckling_safety": critical / load,
    }


@vm.model(
    inputs=declared("inertia_load reaction load_rating speed misalignment_factor"),
    outputs={"bearing_life": vm.Output("h", description="the rating life, which 90 % of such bearings reach")},
    vectorized=True,
)
def bearing_life(
    inertia_load: vm.Array,
    reaction: vm.Array,
    load_rating: vm.Array,
    speed: vm.Array,
    misalignment_factor: vm.Array | float = 1.0,
) -> dict[str, vm.Array]:
    """The rating life of a needle bearing on the crank pin.

    L = 10⁶/(60n) · (C / ((R + N) f₀))^(10/3) hours at n rpm.

    The peak load is taken to act all the time, and the bearing turns once for each turn of the shaft. The scatter of
    fatigue itself is not in it: of bearings under one load, 10 % fail before L.
    Source: the rating life of roller bearings, as Mozgov applies it to misaligned joints in sewing machines.
    """
    return rating_life(inertia_load + reaction, load_rating, speed, misalignment_factor)


def rating_life(
    load: vm.Array, load_rating: vm.Array, speed: vm.Array, misalignment_factor: vm.Array | float
) -> dict[str, vm.Array]:
    turns = 1e6 * (load_rating / misalignment_factor / load) ** LIFE_EXPONENT
    return {"bearing_life": turns * (2 * math.pi / 3600) / speed}


@vm.model(
    inputs=declared("width thickness length modulus density head_mass speed clearance_factor"),
    outputs={
        "clamped_frequency": vm.Output("rad/s", description="p, in a joint with no clearance"),
        "frequency": vm.Output("rad/s", description="with clearance"),
        "frequency_ratio": vm.Output("", description="that over ω; keep it above 1.3"),
    },
    vectorized=True,
)
def resonance(
    width: vm.Array,
    thickness: vm.Array,
    length: vm.Array,
    modulus: vm.Array,
    density: vm.Array,
    head_mass: vm.Array,
    speed: vm.Array,
    clearance_factor: vm.Array | float = 1.2,
) -> dict[str, vm.Array]:
    """The first natural frequency of the rod, bending out of its plane of motion.

    By Rayleigh's method p = √(3EJ / (l³ (m + μ m₀ l))), with J = bh³/12, m₀ = ρbh and μ = 33/140. Clearance in the
    joint was measured to divide p by 1.2, and the result must stay above 1.3 ω.

    The rod is a slender cantilever, clamped at the crank pin, with its head as a point mass at the free end. The
    method errs high, by 1.5 % at most. Source: Mozgov, on misaligned joints in sewing machines, equations 22 and 23.
    """
    return frequencies(Rectangle(width, thickness), length, modulus, density, head_mass, speed, clearance_factor)


def frequencies(
    section: Section,
    length: vm.Array,
    modulus: vm.Array,
    density: vm.Array,
    head_mass: vm.Array,
    speed: vm.Array,
    clearance_factor: vm.Array | float,
) -> dict[str, vm.Array]:
    """`resonance` for any section."""
    stiffness = 3000 * modulus / length**3 * section.inertia  # N/m
    mass = 1e-3 * head_mass + _TIP_SHARE * 1e-9 * density * length * section.area  # kg
    clamped = np.sqrt(stiffness / mass)
    frequency = clamped / clearance_factor
    return {"clamped_frequency": clamped, "frequency": frequency, "frequency_ratio": frequency / speed}
