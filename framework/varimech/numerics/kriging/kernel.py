"""The covariance of the process: a quadratic trend, a smooth part, a rough part and noise.

With a and b two points divided by the lengths, and r = |a − b|,

    k = exp(−r²/2) + rough · (1 + c r) exp(−c r) + quadratic · (a·b)² + linear · (1 + x·x′ / d) + noise · δ

The likelihood sets the weights, so a plane or a paraboloid is reproduced exactly, and a kink costs only the second
part, which is Matérn's of order 3/2. See Rasmussen and Williams (2006), chapters 4 and 5.
"""

from __future__ import annotations

from collections.abc import Callable

import attrs
import numpy as np

from varimech.values import Array

#: Added to the diagonal, as a share of it: the least that keeps a Cholesky factor of some hundred rows from failing.
JITTER = 1e-12
#: How many parameters come before the lengths.
WEIGHTS = 5


@attrs.frozen(eq=False)
class Kernel:
    """`logs` holds the logarithms of rough, c, quadratic, linear and noise, and then of each length."""

    logs: Array

    def between(self, x: Array, other: Array) -> Array:
        """The covariances, without noise, of points given as columns."""
        rough, rate, quadratic, linear, _ = np.exp(self.logs[:WEIGHTS])
        dots, squares = self._geometry(x, other)
        total = np.exp(-0.5 * np.minimum(squares, 1000))
        reach = np.sqrt(squares, out=squares)
        reach *= -rate
        decay = np.exp(np.maximum(reach, -500))
        reach -= 1
        decay *= reach
        decay *= rough
        total -= decay
        dots *= dots
        dots *= quadratic
        total += dots
        total += (x.T * (linear / len(x))) @ other
        total += linear
        return np.asarray(total)

    def variance(self, x: Array) -> Array:
        """The diagonal of `between(x, x)`."""
        rough, _, quadratic, linear, _ = np.exp(self.logs[:WEIGHTS])
        scaled = np.square(self._scaled(x)).sum(axis=0)
        return np.asarray(1 + rough + quadratic * scaled**2 + linear * (1 + np.square(x).mean(axis=0)))

    def noise(self, x: Array) -> Array:
        """What is added to the diagonal for runs at `x`."""
        return np.asarray(np.exp(self.logs[WEIGHTS - 1]) + JITTER * self.variance(x))

    def with_slopes(self, x: Array) -> tuple[Array, Callable[[Array], Array]]:
        """The matrix K of runs at `x`, and a function from a symmetric W to the derivatives of Σ W ∘ K by `logs`."""
        rough, rate, quadratic, linear, noise = np.exp(self.logs[:WEIGHTS])
        dots, squares = self._geometry(x, x)
        smooth, reach = np.exp(-0.5 * np.minimum(squares, 1000)), rate * np.sqrt(squares)
        decay = rough * np.exp(-np.minimum(reach, 500))
        matern, curved, plane = decay * (1 + reach), quadratic * dots, linear * (1 + x.T @ x / len(x))
        matrix = smooth + matern + curved * dots + plane
        step = len(matrix) + 1
        matrix.flat[::step] = matrix.flat[::step] * (1 + JITTER) + noise

        def slopes(weights: Array) -> Array:
            of_noise = noise * np.trace(weights)
            weights.flat[::step] *= 1 + JITTER
            scaled, radial, of_dots = self._scaled(x), weights * (smooth + rate**2 * decay), weights * curved
            lengths = 2 * scaled**2 @ radial.sum(axis=0) - ((scaled @ (2 * radial + 4 * of_dots)) * scaled).sum(axis=1)
            of_rate = -(rate**2) * np.vdot(weights * decay, squares)
            parts = [np.vdot(weights, matern), of_rate, np.vdot(of_dots, dots), np.vdot(weights, plane), of_noise]
            return np.concatenate([parts, lengths])

        return matrix, slopes

    def _scaled(self, x: Array) -> Array:
        return np.asarray(x * np.exp(-self.logs[WEIGHTS:, None]))

    def _geometry(self, x: Array, other: Array) -> tuple[Array, Array]:
        """The dot products and the squared distances of the scaled points."""
        a, b = self._scaled(x), self._scaled(other)
        dots = a.T @ b
        squares = -2 * dots
        squares += np.square(a).sum(axis=0)[:, None]
        squares += np.square(b).sum(axis=0)
        return dots, np.maximum(squares, 0, out=squares)
