"""The face by beam theory.

Half of it is a bar that runs from mid-span along the beam, round the bend, and back along the cantilever to its root.
"""

from __future__ import annotations

import math

import numpy as np

import varimech as vm


def per_newton(span: vm.Array, arm: vm.Array, radius: vm.Array, thickness: vm.Array) -> tuple[vm.Array, vm.Array]:
    """The greatest stress and the deflection under a unit force at mid-span, for a unit width and modulus.

    At x from mid-span and w below the beam, the bending moment is M + H w + x/2. The moment M and the thrust H at
    mid-span are those that make the bending energy least (Castigliano).
    """
    half, root = span / 2, span / 2 - arm
    bend, along_arm = math.pi * radius, arm * (half + root) / 2
    # The integrals of 1, w, w², x, xw and x² along the bar.
    length = half + bend + arm
    w = radius * (bend + 2 * arm)
    ww = radius * radius * (1.5 * bend + 4 * arm)
    x = half * half / 2 + bend * half + 2 * radius * radius + along_arm
    xw = radius * (bend * half + 2 * radius * radius + 2 * along_arm)
    xx = (2 * half**3 - root**3) / 3 + bend * (half * half + radius * radius / 2) + 4 * radius * radius * half

    determinant = 2 * (length * ww - w * w)
    moment, thrust = (w * xw - ww * x) / determinant, (w * x - length * xw) / determinant
    deflection = 12 * (moment * x + thrust * xw + xx / 2) / thickness**3

    straight = np.maximum(np.abs(moment), np.abs(moment + 2 * radius * thrust + root / 2))
    in_straight = 6 * straight / (thickness * thickness) + np.abs(thrust) / thickness
    # The bend is worst on its inside, where it lies along the resultant force (Winkler's curved bar).
    force, inner = np.sqrt(thrust * thrust + 0.25), radius - thickness / 2
    neutral = thickness / np.log1p(thickness / inner)
    bending = (moment + radius * (thrust + force) + half / 2) * (neutral - inner) / ((radius - neutral) * inner)
    return np.maximum(in_straight, (np.abs(bending) + force) / thickness), deflection
