"""Where the source's rules fall short: the stricter rule for each, and what to say if it would change a verdict."""

from __future__ import annotations

import numpy as np

import varimech as vm
from varimech_plugins.connecting_rod.chain import Known

#: Mild steel's yield strength over its modulus, which stands in where a study gives no yield strength.
_MILD_YIELD_STRAIN = 235 / 210_000

PLANE_BY_PLANE = vm.Notice(
    "plane-by-plane",
    "The two planes are judged apart, as in the source, but a round joint binds on the resultant of its tilts. Give "
    'connecting_rod.misalignment or connecting_rod.rod the option tilt = "resultant".',
    unreliable=["failure_probability"],
)
UNCHECKED_LIMIT = vm.Notice(
    "unchecked-limit",
    "As in the source, joint_usage leaves out the pressure above 400 rad/s, and pV below 360 rad/s. Limit pressure and "
    'pv themselves, or give connecting_rod.rod the option joint_limits = "both".',
    unreliable=["failure_probability"],
)
# The material is not known, so this one calls no figure unreliable.
SHORT_COLUMN = vm.Notice(
    "short-column",
    "A shank this stocky may yield before Euler's load. Give connecting_rod.rod the option "
    'buckling = "johnson" and a yield_strength. Suppose that it is of mild steel:',
)


def both_limits(known: Known) -> Known:
    return {"joint_usage": np.maximum(known["pressure"] / known["allowed_pressure"], known["pv"] / known["allowed_pv"])}


def unchecked_limit(nominal: Known) -> tuple[vm.Notice, ...]:
    """The warning for a nominal joint that passes only because its speed switches a check off."""
    if not nominal["joint_usage"] <= 1 < both_limits(nominal)["joint_usage"]:
        return ()
    name, unit = ("pressure", "MPa") if nominal["pressure"] > nominal["allowed_pressure"] else ("pv", "MPa*m/s")
    found = f"The nominal {name} is {nominal[name]:.3g} {unit}, and {nominal[f'allowed_{name}']:.3g} is allowed."
    code, message, unreliable = UNCHECKED_LIMIT.code, UNCHECKED_LIMIT.message, UNCHECKED_LIMIT.unreliable
    return (vm.Notice(code, f"{found} {message}", "joint_usage", unreliable=unreliable),)


def johnson(known: Known) -> Known:
    """Johnson's parabola, which leaves Euler's curve at half the load that makes the whole section yield."""
    area = known["section"].area if "section" in known else known["width"] * known["thickness"]
    squash, euler = area * known.get("yield_strength", _MILD_YIELD_STRAIN * known["modulus"]), known["buckling_load"]
    load = np.where(euler > squash / 2, squash - squash * squash / (4 * euler), euler)[()]
    return {"buckling_load": load, "buckling_safety": known["buckling_safety"] * load / euler}
