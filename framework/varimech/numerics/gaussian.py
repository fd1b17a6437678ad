"""The standard normal law. SciPy loads only when an array needs it, which keeps start-up short."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable

import numpy as np

from varimech.values import Array

Z95 = 1.959963984540054


def tail(index: float) -> float:
    """P(Z > index), accurate however small it is."""
    return 0.5 * math.erfc(index / math.sqrt(2))


def cdf(u: Array) -> Array:
    from scipy.special import ndtr

    return np.asarray(ndtr(u))


def log_cdf(u: Array) -> Array:
    from scipy.special import log_ndtr

    # The logarithm of the plain function is quicker, and as good except in the tails.
    with np.errstate(divide="ignore"):
        found = np.asarray(np.log(cdf(u)))
    far = (u > 2.5) | (u < -30)
    found[far] = log_ndtr(np.asarray(u)[far])
    return found


def ppf(p: Array) -> Array:
    from scipy.special import ndtri

    return np.asarray(ndtri(p))


def ppf_of_log(log_p: Array) -> Array:
    from scipy.special import ndtri_exp

    return np.asarray(ndtri_exp(log_p))


def from_tails(u: Array, below: Callable[[Array], Array], above: Callable[[Array], Array]) -> Array:
    """Map `u` through the inverse of whichever tail it lies in, so that no probability is rounded to 1."""
    p = cdf(-np.abs(u))
    low = u < 0
    x = np.empty(p.shape)
    x[low] = below(p[low])
    x[~low] = above(p[~low])
    return x


def from_probabilities(below: Array, above: Array) -> Array:
    """The standard normal value with these two tails, read off the smaller one."""
    return np.copysign(ppf(np.minimum(below, above)), below - above)


@functools.cache
def grid() -> tuple[Array, Array]:
    """Nodes and weights for expectations. The trapezoid rule is spectral here, and forgives a kink."""
    return _weighted(np.linspace(-14, 14, 2801))


@functools.cache
def fine_grid() -> tuple[Array, Array]:
    """The same for a function with steps, each of which it places to within a probability of 1e-4."""
    return _weighted(np.linspace(-12, 12, 2**16))


def _weighted(nodes: Array) -> tuple[Array, Array]:
    weights = np.exp(-0.5 * nodes**2)
    weights /= weights.sum()
    nodes.flags.writeable = weights.flags.writeable = False
    return nodes, weights
