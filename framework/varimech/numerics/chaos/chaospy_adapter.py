"""The only place that touches chaospy, which sees nothing but standardised variables."""

from __future__ import annotations

import functools
import logging
import threading
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from varimech.numerics.chaos.polynomials import Recurrence
from varimech.values import Array

_WARNINGS = threading.Lock()


@functools.cache
def _chaospy() -> Any:
    # On import, chaospy and numpoly point a root logger that has no handler at the null device, which silences
    # the host program. A handler of our own, for that moment, makes them leave it alone.
    root, placeholder = logging.getLogger(), logging.NullHandler()
    with _WARNINGS, warnings.catch_warnings():
        root.addHandler(placeholder)
        try:
            import chaospy
        finally:
            root.removeHandler(placeholder)
    return chaospy


def sparse_grid(recurrences: Sequence[Recurrence], level: int) -> tuple[Array, Array]:
    """Nodes (variables, n) and weights of Smolyak's Gauss rule, exact up to total degree `2 · level + 1`."""
    chaospy = _chaospy()

    def law(recurrence: Recurrence) -> Any:
        # A Gauss rule needs only the recurrence, here of the monic polynomials; the rest is never called on.
        squares = np.concatenate([[1.0], np.square(recurrence.scale)])
        return chaospy.UserDistribution(
            cdf=lambda z: z, lower=lambda: -1e300, upper=lambda: 1e300, ttr=lambda k: (recurrence.shift[k], squares[k])
        )

    joint = chaospy.J(*map(law, recurrences))
    with _WARNINGS, warnings.catch_warnings():
        # numpoly 1.2 passes where=True, which leaves nothing uninitialised, but NumPy 2.4 warns of any `where`.
        warnings.filterwarnings("ignore", "'where' used without 'out'", UserWarning)
        nodes, weights = chaospy.generate_quadrature(level, joint, rule="gaussian", sparse=True)
    return np.asarray(nodes, dtype=float), np.asarray(weights, dtype=float)
