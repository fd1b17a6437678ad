"""The two ends of the chain: the blow of a needle butt, and the fatigue check."""

from __future__ import annotations

import numpy as np

import varimech as vm

BLOW = {
    "speed": vm.Parameter("m/s", min=0, description="V, the butt's speed round the cylinder"),
    "angle": vm.Parameter("deg", min=0, below=90, description="α, the cam's slope"),
    "needle_mass": vm.Parameter("g", above=0, description="m, the needle's mass"),
    "resistance": vm.Parameter("N", min=0, description="F_r, the groove's resistance to the needle"),
}
STRENGTH = {
    "endurance_limit": vm.Parameter("MPa", above=0, description="σ₋₁, the part's; or the material's, with K"),
    "combined_factor": vm.Parameter(
        "", default=1, above=0, description="K, for stress concentration, size, anisotropy, hardening and finish"
    ),
}
CHECK = {
    "margin": vm.Output("MPa", description="the part's endurance limit less the stress"),
    "safety_factor": vm.Output("", description="the part's endurance limit over the stress"),
}


@vm.model(
    inputs={**BLOW, "stiffness": vm.Parameter("N/m", above=0, description="C: contact, shank and face in series")},
    outputs={"force": vm.Output("N", description="the peak, along the needle")},
    vectorized=True,
)
def impact(
    speed: vm.Array, angle: vm.Array, needle_mass: vm.Array, stiffness: vm.Array, resistance: vm.Array
) -> vm.Array:
    """The peak force with which a cam strikes a needle butt.

    F = F_r + V tan α √(mC), where 1/C is the sum of the compliances of the contact, the shank and the cam's face.

    The needle is one mass at rest, struck through a linear spring without damping or friction on the cam, against a
    constant resistance. The slope must last for the quarter period (π/2) √(m/C) that the force takes to peak.
    Source: the motion of that mass. Berezin, on the reliability of a cam's flexible face, names the factors.
    """
    return resistance + speed * np.tan(np.radians(angle)) * np.sqrt(1e-3 * needle_mass * stiffness)


@vm.model(
    inputs={**STRENGTH, "stress": vm.Parameter("MPa", above=0, description="σₐ, the working stress")},
    outputs=CHECK,
    vectorized=True,
)
def fatigue(endurance_limit: vm.Array, stress: vm.Array, combined_factor: vm.Array | float = 1) -> dict[str, vm.Array]:
    """The margin of a part against fatigue.

    margin = σ₋₁/K − σₐ and safety_factor = σ₋₁/(K σₐ). If the part's limit and the stress are normal, with covs v and
    vₐ and means in the ratio n, the margin is positive with the probability Φ((n − 1) / √(n²v² + vₐ²)).

    The check is for unlimited life under a stress of constant amplitude, with no correction for a mean stress.
    Source: Berezin, on the reliability of a cam's flexible face.
    """
    limit = endurance_limit / combined_factor
    return {"margin": limit - stress, "safety_factor": limit / stress}
