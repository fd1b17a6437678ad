"""The kernel and the warp that make the runs most probable, by L-BFGS on the marginal likelihood with weak priors."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from varimech.numerics.kriging.kernel import WEIGHTS, Kernel
from varimech.numerics.kriging.warp import Warp
from varimech.values import Array

# A vector of parameters is the warp's centre, log width and log power, and then `Kernel.logs`.
_WARP = 3
# For each but the lengths: the least, the most, and the mean and std of its prior. Points and values are of order 1.
_PRIORS = np.array(
    [
        (-30, 30, 0, 5),  # centre
        (-7, 3, 0, 2),  # width; the prior stops it from collapsing onto one run
        (-4, 1, 0, 1.5),  # power
        (-20, 8, -3, 6),  # rough
        (-1.5, 2.5, 0.5, 1),  # c
        (-12, 22, 0, 8),  # quadratic
        (-6, 22, 1, 8),  # linear
        (-25, 6, -14, 10),  # noise
    ]
)
_LENGTHS = (-3.5, 7.0)
_LENGTH_STD = 1.5  # of the log lengths about their mean, and of that mean about the log of a typical distance
_FAR_ZERO = 20  # from further away than this, a logarithm is a straight line over the values
_STEP = 1e-6  # for the derivatives by the warp's parameters, which cost no matrix work


class Tuning(NamedTuple):
    """Parameters and their `cost`: minus the logarithm of their posterior density, up to a constant."""

    parameters: Array
    cost: float

    @property
    def kernel(self) -> Kernel:
        return Kernel(self.parameters[_WARP:])

    @property
    def warp(self) -> Warp:
        return _warp(self.parameters)


def starts(dimension: int, values: Array, zero: float, *, warped: bool) -> list[Array]:
    """Where to begin: with no warp, and with a root of the distance from below and from above all the values.

    `zero` is the scaled value of an output of 0. If all the values lie to one side of it, their logarithm is tried too.
    """
    plain = np.concatenate([_PRIORS[:, 2], np.full(dimension, _usual_length(dimension))])
    warps = [(values.min() - 0.5, -1.0, -0.7), (values.max() + 0.5, -1.0, -0.7)]
    if 0 < (gap := max(values.min() - zero, zero - values.max())) < _FAR_ZERO:
        warps.append((zero, math.log(gap / 3), -3.5))
    return [plain, *(np.concatenate([warp, plain[_WARP:]]) for warp in warps if warped)]


def tuned(x: Array, values: Array, start: Array, steps: int, *, warped: bool) -> Tuning:
    """The best parameters met in about `steps` evaluations of the likelihood."""
    from scipy.optimize import fmin_l_bfgs_b

    bounds = np.vstack([_PRIORS[:, :2], np.tile(_LENGTHS, (len(x), 1))])
    if not warped:
        bounds[:_WARP] = 0
    start = np.clip(start, *bounds.T)
    if not steps:
        return Tuning(start, cost(start, x, values)[0])
    found, least, _ = fmin_l_bfgs_b(cost, start, args=(x, values), bounds=bounds, maxfun=steps, factr=1e11, maxls=6)
    return Tuning(found, float(least))


def cost(parameters: Array, x: Array, values: Array) -> tuple[float, Array]:
    """n/2 · log(tᵀK⁻¹t / n) + ½ log|K| − Σ log t′ − log prior for the warped values t, and its gradient."""
    size = len(values)
    matrix, slopes = Kernel(parameters[_WARP:]).with_slopes(x)
    root = inverse_root(matrix)
    latent, stretch = _warped(parameters, values)
    white = root @ latent
    energy, weights = float(white @ white) + 1e-300, root.T @ white
    total = size / 2 * math.log(energy / size) - float(np.log(root.diagonal()).sum()) - stretch
    gradient = np.empty(len(parameters))
    gradient[_WARP:] = slopes(root.T @ root - np.outer(weights, weights * (size / energy))) / 2
    for at in range(_WARP):
        moved = parameters[:_WARP].copy()
        moved[at] += _STEP
        other, other_stretch = _warped(moved, values)
        gradient[at] = (size / energy * float(weights @ (other - latent)) - other_stretch + stretch) / _STEP
    first = _WARP + WEIGHTS
    scores, lengths = (parameters[:first] - _PRIORS[:, 2]) / _PRIORS[:, 3], parameters[first:]
    apart, off = (lengths - lengths.mean()) / _LENGTH_STD, (lengths.mean() - _usual_length(len(x))) / _LENGTH_STD
    gradient += np.concatenate([scores / _PRIORS[:, 3], (apart + off / len(x)) / _LENGTH_STD])
    return total + float(scores @ scores + apart @ apart + off**2) / 2, gradient


def inverse_root(matrix: Array) -> Array:
    """The inverse of the lower Cholesky factor; where rounding defeats that, of a matrix with a heavier diagonal."""
    from scipy.linalg.lapack import dpotrf, dtrtri

    factor, failed = dpotrf(matrix, lower=True)
    for extra in 10.0 ** np.arange(-11, 1):
        if not failed:
            break
        factor, failed = dpotrf(matrix + np.diag(extra * matrix.diagonal()), lower=True)
    return np.asarray(dtrtri(factor, lower=True)[0])


def _usual_length(dimension: int) -> float:
    return math.log(2 * math.sqrt(dimension))


def _warp(parameters: Array) -> Warp:
    return Warp(float(parameters[0]), math.exp(parameters[1]), math.exp(parameters[2]))


def _warped(parameters: Array, values: Array) -> tuple[Array, float]:
    """The warped values about their mean, and the logarithm of the Jacobian."""
    warp = _warp(parameters)
    latent = warp.forward(values)
    return latent - latent.sum() / len(latent), float(warp.log_slope(values).sum())
