"""What loads the joint on the crank pin: misalignment, and the inertia of the moving parts."""

from __future__ import annotations

import varimech as vm
from varimech_plugins.connecting_rod.contact import TILTS, Tilt
from varimech_plugins.connecting_rod.crank import Masses, mean_inertia_force
from varimech_plugins.connecting_rod.quantities import declared
from varimech_plugins.connecting_rod.section import Rectangle, Section, magnitude


@vm.model(
    inputs=declared(
        "width thickness length joint_length modulus shear_modulus misalignment_z misalignment_y clearance_angle"
    ),
    outputs={
        "bending_reaction": vm.Output("N", description="N_z, at each edge of the joint, from bending the rod"),
        "torsion_reaction": vm.Output("N", description="N_y, from twisting it"),
        "reaction": vm.Output("N", description="N, their resultant"),
    },
    vectorized=True,
)
def joint_load(
    width: vm.Array,
    thickness: vm.Array,
    length: vm.Array,
    joint_length: vm.Array,
    modulus: vm.Array,
    shear_modulus: vm.Array,
    misalignment_z: vm.Array,
    misalignment_y: vm.Array,
    clearance_angle: vm.Array,
) -> dict[str, vm.Array]:
    """The load that misaligned axes put on a joint by bending and twisting the rod.

    With e = max(|α| − β, 0) and J = bh³/12: N_z = 3EJe_z / (l·l_B), N_y = G k b h³ e_y / (l·l_B) and
    N = √(N_z² + N_y²). k is Saint-Venant's factor for b/h; where h is the longer side, b and h change places in N_y.

    The rod is an elastic cantilever of constant rectangular section, clamped in the joint, and all other parts are
    rigid. The angles are small. Source: Mozgov, on misaligned joints in sewing machines, equations 9 and 10.
    """
    section, tilts = Rectangle(width, thickness), (misalignment_z, misalignment_y)
    return reactions(
        TILTS["planes"], section, length, length, joint_length, modulus, shear_modulus, *tilts, clearance_angle
    )


def reactions(
    tilt: Tilt,
    section: Section,
    length: vm.Array,
    twisting_length: vm.Array,
    joint_length: vm.Array,
    modulus: vm.Array,
    shear_modulus: vm.Array,
    misalignment_z: vm.Array,
    misalignment_y: vm.Array,
    clearance_angle: vm.Array,
) -> dict[str, vm.Array]:
    """`joint_load` for any section and either rule for the tilt."""
    compliances = (
        length * joint_length / (3 * modulus) / section.inertia,
        twisting_length * joint_length / shear_modulus / section.torsion_constant,
    )
    bending, torsion = tilt.reactions((misalignment_z, misalignment_y), compliances, clearance_angle)
    return {"bending_reaction": bending, "torsion_reaction": torsion, "reaction": magnitude(bending, torsion)}


@vm.model(
    inputs=declared("crank length width thickness density speed slider_mass head_mass crank_head_mass load_factor"),
    outputs={
        "inertia_load": vm.Output("N", description="R, the peak load on the crank pin"),
        "mean_inertia_load": vm.Output("N", description="its mean over the distance slid in a turn"),
    },
    # With a shorter rod, the peak leaves the dead centre.
    conditions=["crank <= 0.7 * length"],
    vectorized=True,
)
def inertia_load(
    crank: vm.Array,
    length: vm.Array,
    width: vm.Array,
    thickness: vm.Array,
    density: vm.Array,
    speed: vm.Array,
    slider_mass: vm.Array,
    head_mass: vm.Array,
    crank_head_mass: vm.Array | float = 0.0,
    load_factor: vm.Array | float = 1.25,
) -> dict[str, vm.Array]:
    """The inertia load on the crank pin of a central slider-crank at constant speed.

    The peak is at the outer dead centre: R = f ω² r (M (1 + λ) + m_s (1 + λ/2) + m_c), with λ = r/l, M the slider
    with the rod's head, m_s = ρbhl the shank and m_c the head on the crank pin. The mean weighs the exact load at each
    crank angle by the sliding speed in the joint. The factor f is 1.25 because measured loads ran 25 % above
    calculated ones; set `load_factor = 1` for the calculated load.

    The links are rigid, and gravity, friction and the needle's work are left out. It holds for r ≤ 0.7 l.
    Source: rigid-body dynamics; the factor is from Mozgov, on misaligned joints in sewing machines.
    """
    masses = (slider_mass, head_mass, crank_head_mass)
    return inertia(width * thickness, crank, length, density, speed, *masses, load_factor)


def inertia(
    area: vm.Array,
    crank: vm.Array,
    length: vm.Array,
    density: vm.Array,
    speed: vm.Array,
    slider_mass: vm.Array,
    head_mass: vm.Array,
    crank_head_mass: vm.Array | float,
    load_factor: vm.Array | float,
    mean: bool = True,
) -> dict[str, vm.Array]:
    """`inertia_load` for a section of any shape."""
    ratio, newtons = crank / length, 1e-6 * load_factor * speed * speed * crank
    masses = Masses.of(crank_head_mass, 1e-6 * density * length * area, slider_mass + head_mass)
    peak = newtons * (masses.at_pin + masses.mutual + (masses.at_slider + masses.mutual) * (1 + ratio))
    return {"inertia_load": peak} | ({"mean_inertia_load": newtons * mean_inertia_force(ratio, masses)} if mean else {})
