"""A rising map of an output, under which it is nearer to a Gaussian process (after Snelson et al., 2004)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from varimech.values import Array

_LARGEST = 200.0  # the argument of sinh is held to this, so that squares of the result stay finite


class Warp(NamedTuple):
    """sinh(power · asinh((y − centre) / width)) / power, after Jones and Pewsey (2009).

    A power of 1 changes nothing but the scale. Near 0 it is a logarithm on either side of the centre, which tames a
    product or a pole, and at 2 a square, which undoes the root of a sum of squares.
    """

    centre: float = 0.0
    width: float = 1.0
    power: float = 1.0

    def forward(self, values: Array) -> Array:
        angle = self.power * np.arcsinh((values - self.centre) / self.width)
        return np.asarray(np.sinh(np.clip(angle, -_LARGEST, _LARGEST)) / self.power)

    def back(self, latent: Array) -> Array:
        angle = np.arcsinh(self.power * latent) / self.power
        return np.asarray(self.centre + self.width * np.sinh(np.clip(angle, -_LARGEST, _LARGEST)))

    def log_slope(self, values: Array) -> Array:
        """The logarithm of the derivative of `forward`."""
        angle = np.arcsinh((values - self.centre) / self.width)
        over, under = np.logaddexp(self.power * angle, -self.power * angle), np.logaddexp(angle, -angle)
        return np.asarray(over - under - np.log(self.width))
