"""Reynolds's equation for a step pad with no pressure on its four edges, by a Fourier series across the width.

Pocket and land each have one depth, so in each the pressure obeys Laplace's equation, and a wave sin(ky) of it dies
away from the step as sinh(kx). The flow across the step is continuous, which gives the wave's height there:
6μVΔ / (h₁³ k coth(k l₁) + h₀³ k coth(k l₀)) for each unit of the runner's speed that goes with that wave.
A sector is the same problem in the angle and ln r, with r² in the place of a uniform speed.

All is in SI units, for a unit speed and viscosity. Samples run along the last axis, and waves along the first.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

import varimech as vm
from varimech_plugins.step_bearing import series
from varimech_plugins.step_bearing.series import total

#: This many lengths apart, a pad's two sides no longer feel each other, and further width is that of an infinite pad.
_EDGES_APART = 20
#: That further width takes one more wave, long enough to be flat but not to be lost in rounding.
_ORDERS, _ODD = np.r_[[[1e-5]], series.ORDERS], np.r_[[[0.0]], series.ODD]
_FLAT = 1.0 * (_ORDERS < 1)


def _half_tanh(waves: vm.Array, length: vm.Array) -> vm.Array:
    """tanh(kl/2). NumPy's own is slower than an exponential, and would take half of all the time."""
    fall = series.decay(waves, length)
    return (1 - fall) / (1 + fall)


class Running(NamedTuple):
    drag: vm.Array
    inflow: vm.Array
    side_flow: vm.Array


class Pad(ABC):
    """What does not depend on the film.

    `waves` are the wave numbers k. `force_weights` turn their heights into the integral of the pressure along the step,
    and `flow_weights` into that of a flow. `shear` and `swept` are the integrals across the pad that give the drag of
    a film of unit depth and length, and twice its flow.
    """

    def __init__(
        self,
        step: vm.Array,
        pocket: vm.Array,
        land: vm.Array,
        waves: vm.Array,
        *,
        force_weights: vm.Array,
        flow_weights: vm.Array,
        shear: vm.Array,
        swept: vm.Array,
    ) -> None:
        self.step, self.pocket, self.land, self.shear, self.swept = step, pocket, land, shear, swept
        self.force_weights, self.flow_weights = force_weights, flow_weights
        in_pocket, in_land = _half_tanh(waves, pocket), _half_tanh(waves, land)
        self.load_weights = (in_pocket + in_land) * (force_weights / waves)
        # k tanh(kl/2) is what leaves by the sides, and k coth(kl) all that leaves the step.
        self.pocket_sides, self.land_sides = waves * in_pocket, waves * in_land
        self.pocket_drain = (waves / in_pocket + self.pocket_sides) * 0.5
        self.land_drain = (waves / in_land + self.land_sides) * 0.5

    def heights(self, film: vm.Array) -> vm.Array:
        """Of the waves at the step, over 6Δ."""
        deep = film + self.step
        heights: vm.Array = 1 / (deep * deep * deep * self.pocket_drain + film * film * film * self.land_drain)
        return heights

    def load(self, film: vm.Array, heights: vm.Array) -> tuple[vm.Array, vm.Array]:
        """The load, and how fast it falls as the film opens."""
        deep, carried = film + self.step, self.load_weights * heights
        falling = carried * heights * (deep * deep * self.pocket_drain + film * film * self.land_drain)
        return 6 * self.step * total(carried), 18 * self.step * total(falling)

    def running(self, film: vm.Array, heights: vm.Array) -> Running:
        deep, flowing = film + self.step, self.flow_weights * heights
        on_step = 3 * self.step * self.step * total(self.force_weights * heights)
        pocket_sides = total(flowing * self.pocket_sides)
        backwards = total(flowing * self.pocket_drain) - pocket_sides
        return Running(
            self.shear * (self.pocket / deep + self.land / film) + on_step,
            (self.swept * deep - self.step * deep**3 * backwards) / 2,
            self.step * (deep**3 * pocket_sides + film**3 * total(flowing * self.land_sides)) / 2,
        )

    @abstractmethod
    def peak_pressure(self, heights: vm.Array) -> vm.Array: ...

    def thickest_film(self, load: vm.Array) -> vm.Array:
        """The film if the land let no oil through, which is more than the true one. NaN if even that leaves none."""
        film = np.cbrt(6 * self.step * total(self.load_weights / self.pocket_drain) / load) - self.step
        return np.where(film > 0, film, np.nan)


class Rectangle(Pad):
    def __init__(self, step: vm.Array, land: vm.Array, length: vm.Array, width: vm.Array) -> None:
        leaky = np.minimum(width, _EDGES_APART * length)
        weights, waves = _ODD * leaky + _FLAT * (width - leaky), _ORDERS * (np.pi / leaky)
        super().__init__(
            step, length - land, land, waves, force_weights=weights, flow_weights=weights, shear=width, swept=width
        )

    def peak_pressure(self, heights: vm.Array) -> vm.Array:
        return 6 * self.step * total(series.MIDDLE * heights[1:])


class Sector(Pad):
    """Its lengths are angles, its speed is an angular one, and its drag is a torque."""

    def __init__(self, step: vm.Array, land: vm.Array, length: vm.Array, inner: vm.Array, outer: vm.Array) -> None:
        self.width, self.outer_square, self.ratio = np.log(outer / inner), outer * outer, (inner / outer) ** 2
        waves = series.ORDERS * (np.pi / self.width)
        # The sine series of r² in ln r is that of a straight line between its ends, times this.
        self.sag = waves * waves / (waves * waves + 4)
        mean, swept = (outer * outer + inner * inner) / 2, (outer * outer - inner * inner) / 2
        super().__init__(
            step,
            length - land,
            land,
            waves,
            force_weights=self.width * self.sag**2 * (series.ODD * mean**2 + series.EVEN * swept**2),
            flow_weights=self.width * self.sag * series.ODD * mean,
            shear=mean * swept,
            swept=swept,
        )

    def peak_pressure(self, heights: vm.Array) -> vm.Array:
        # The crest is at mid-width on a narrow ring, and about a pad's length from the rim on a wide one.
        length = self.pocket + self.land
        guess = 1 / (2 + self.width / np.sqrt(length))
        return 6 * self.step * self.outer_square * series.crest(self.sag * heights, self.ratio, guess)


def best_shape(width: float, step: float, land: float) -> tuple[float, float]:
    """The step and the land that carry most on a pad of unit film and length, by a search from those given."""
    from scipy.optimize import minimize

    one = np.ones(1)

    def shortfall(shape: vm.Array) -> float:
        pad = Rectangle(shape[:1], shape[1:], one, width * one)
        return -float(np.log(pad.load(one, pad.heights(one))[0][0]))

    bounds = [(step / 10, step * 10), (land / 10, 1 - land / 10)]
    found = minimize(shortfall, [step, land], method="Nelder-Mead", bounds=bounds, options={"xatol": 1e-7})
    if not found.success:
        raise vm.InputError(f"no best shape was found for a pad {width:g} times as wide as long; check both sizes")
    return float(found.x[0]), float(found.x[1])
