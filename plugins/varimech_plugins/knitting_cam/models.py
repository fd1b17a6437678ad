"""The models as users meet them. The face's code is imported when one is built, as every command loads this module."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import varimech as vm
from varimech_plugins.knitting_cam.physics import fatigue, impact

__all__ = ["face", "fatigue", "impact", "life"]

_ONE_BLOW = ({"speed": "speed", "angle": "angle", "cycles": 1},)


@vm.model_builder
def face(
    *,
    regimes: Sequence[Mapping[str, Any]] = _ONE_BLOW,
    stress: str = "beam",
    select: str = "nominal",
    exponent: float = 1,
    resolve: bool = False,
    refinement: int = 2,
) -> vm.Model:
    """A cam's flexible face, from the blows of the needles to its margin against fatigue.

    `regimes` is the load block: for each regime its `cycles` per sock, and its `force` (N) or its `speed` (m/s) and
    `angle` (deg), each a number or the name of an input. A blow is F = F_r + V tan α √(mC), with the contact, the shank
    and the face in series in C. The regimes whose stress is above half the part's endurance limit give the equivalent
    force (Σ pᵢFᵢᵏ)^(1/k), with pᵢ their shares of cycles and k = `exponent`; the heaviest always counts. `select` says
    whether they are chosen once, on the "nominal" part, or for each "sample".

    `stress` says where the stress per newton comes from: a given "factor", "beam" theory, or "fem", plane-stress finite
    elements on a mesh set by `refinement`. The last two take a beam of uniform thickness, joined by half-round bends to
    two cantilevers under it, and struck at mid-span. The force along the needle acts square to the face, as in the
    source; with `resolve` the face takes F / cos α.

    The face is linear elastic, its mass is left out, and its peak stress is taken as the amplitude. Beam theory is for
    a thickness below the bend's radius. Many light blows dilute the heavy ones in the equivalent force, so use
    knitting_cam.life for a block of unlike blows. Source: Berezin, on the reliability of a cam's flexible face.
    """
    from varimech_plugins.knitting_cam.equivalent import Face

    return Face(face.description, regimes, stress, select, exponent, resolve, refinement)


@vm.model_builder
def life(
    *,
    regimes: Sequence[Mapping[str, Any]] = _ONE_BLOW,
    stress: str = "beam",
    rule: str = "elementary",
    mean_stress: str = "none",
    resolve: bool = False,
    refinement: int = 2,
) -> vm.Model:
    """The fatigue life of a cam's flexible face, in load blocks, by an S-N curve and Miner's rule.

    `regimes`, `stress`, `resolve` and `refinement` are those of knitting_cam.face. With x a blow's stress over the
    part's endurance limit, it does the damage xᵐ / N, for the slope m and N cycles at the knee. Below the limit `rule`
    keeps that ("elementary", the most cautious), takes x^(2m−1) / N ("haibach"), or takes none ("original").
    The face fails at a damage of 1. A face that takes no damage is given a life of 1e30 blocks.

    With `mean_stress` = "none" a blow's peak stress is taken as a fully reversed amplitude. With "goodman" or "gerber"
    the stress goes from `preload_stress` up by that peak and back, and the amplitude σₐ counts as σₐ / (1 − σₘ/σᵤ) or
    σₐ / (1 − (σₘ/σᵤ)²), for the mean σₘ and the `ultimate_strength` σᵤ.

    The order of the blows is ignored, and the curve holds from about 1000 cycles. After Basquin, Miner and Haibach.

    >>> face = life(stress="factor", regimes=[{"force": 30, "cycles": 100}])
    >>> print(round(face(stress_factor=25, compliance=0, endurance_limit=375, slope=5, knee_cycles=2e6)["life"]))
    625
    """
    from varimech_plugins.knitting_cam.miner import Life

    return Life(life.description, regimes, stress, rule, mean_stress, resolve, refinement)
