"""Newton's method on a batch. Derivatives that ride on the samples converge with the values."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

import varimech as vm

#: Five steps are usual; only a double root, where a film is about to collapse, takes tens.
_MOST_STEPS = 60


def newton(step: Callable[[vm.Array], vm.Array], start: vm.Array, tolerance: float = 1e-7) -> vm.Array:
    """Add `step` until it is below `tolerance`, which leaves an error of about its square. NaN where it never is."""
    found = start
    for count in range(_MOST_STEPS):
        change = step(found)
        found = found + change
        moving = np.abs(change) > tolerance
        # Second derivatives take two steps to settle, even from a perfect start.
        if count and not np.any(moving):
            break
    return np.where(moving, np.nan, found)
