"""The sections of a shank. Its width lies in the plane of motion, and its thickness along the pins."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

import varimech as vm

#: Σ 1/n⁵ over odd n, which is 31/32 of ζ(5).
_ODD_ZETA = 1.0045237627951396


class Section(ABC):
    """Lengths are in mm. A subclass takes the inputs that its `dimensions` name."""

    dimensions: ClassVar[str]
    conditions: ClassVar[tuple[str, ...]] = ()
    area: vm.Array
    #: The extent along the pins, and the second moments for bending out of the plane of motion and within it.
    thickness: vm.Array
    inertia: vm.Array
    inertia_in_plane: vm.Array

    @property
    @abstractmethod
    def torsion_constant(self) -> vm.Array:
        """The torque for a unit twist per length and a unit shear modulus."""

    @property
    @abstractmethod
    def shear_per_torque(self) -> vm.Array:
        """The greatest shear stress under a unit torque."""

    def held_ends(self, length: vm.Array, modulus: vm.Array, shear_modulus: vm.Array) -> tuple[vm.Array, Any]:
        """The length that twists freely between the heads, and the normal stress there under a unit torque."""
        return length, 0.0


class Rectangle(Section):
    """Saint-Venant's torsion, from the series in Timoshenko and Goodier's Theory of Elasticity."""

    dimensions = "width thickness"

    def __init__(self, width: vm.Array, thickness: vm.Array) -> None:
        self.width, self.thickness, self.area = width, thickness, width * thickness
        self.inertia = self.area * thickness * thickness / 12
        self.inertia_in_plane = self.area * width * width / 12

    @cached_property
    def _sides(self) -> tuple[vm.Array, vm.Array]:
        """The long one and the short one."""
        # Unlike `maximum`, `where` keeps to one branch at a square section, and so keeps its second derivatives.
        wide = self.width >= self.thickness
        if np.all(wide):
            return self.width, self.thickness
        return np.where(wide, self.width, self.thickness), np.where(wide, self.thickness, self.width)

    @cached_property
    def _decay(self) -> vm.Array:
        long, short = self._sides
        return np.exp(-math.pi / 2 * long / short)

    @cached_property
    def torsion_constant(self) -> vm.Array:
        long, short = self._sides
        # With tanh written as 1 − 2q/(1 + q), four terms give every digit.
        powers = _odd_powers(self._decay * self._decay, 4)
        series = _ODD_ZETA - sum(2 / n**5 * power / (1 + power) for n, power in powers)
        return short * short * short * (long - 192 / math.pi**5 * short * series) / 3

    @property
    def shear_per_torque(self) -> vm.Array:
        series = sum(2 / n**2 * power / (1 + power * power) for n, power in _odd_powers(self._decay, 6))
        return self._sides[1] * (1 - 8 / math.pi**2 * series) / self.torsion_constant


class Round(Section):
    """A solid bar or a tube."""

    dimensions = "diameter bore"
    conditions = ("bore < diameter",)

    def __init__(self, diameter: vm.Array, bore: vm.Array) -> None:
        outer, inner = diameter * diameter, bore * bore
        self.thickness, self.area = diameter, math.pi / 4 * (outer - inner)
        self.inertia = self.inertia_in_plane = self.area * (outer + inner) / 16

    @property
    def torsion_constant(self) -> vm.Array:
        return 2 * self.inertia

    @property
    def shear_per_torque(self) -> vm.Array:
        return self.thickness / (4 * self.inertia)


class IBeam(Section):
    """Two flanges as broad as the thickness, and a web in the plane of motion; no fillets.

    The torsion constant is after El Darwish and Johnston: that of three thin plates, more for their junctions and
    less for their free ends. The heads keep the ends from warping, which is Vlasov's non-uniform torsion.
    """

    dimensions = "width thickness flange web"
    # The formula for the junctions was fitted to flanges that stand well out from a web no thicker than this.
    conditions = ("2 * flange < width", "2 * web <= thickness", "2 * flange <= thickness", "web <= 1.5 * flange")

    def __init__(self, width: vm.Array, thickness: vm.Array, flange: vm.Array, web: vm.Array) -> None:
        self.width, self.thickness, self.flange, self.web = width, thickness, flange, web
        self.clear = clear = width - 2 * flange
        self.area = 2 * flange * thickness + clear * web
        self.inertia = (2 * flange * thickness**3 + clear * web**3) / 12
        self.inertia_in_plane = (thickness * width**3 - (thickness - web) * clear**3) / 12
        #: The diameter of the largest circle in a junction
        self.junction = flange + web * web / (4 * flange)

    @cached_property
    def torsion_constant(self) -> vm.Array:
        ratio = self.web / self.flange
        junctions = 2 * (-0.042 + 0.2204 * ratio - 0.0725 * ratio * ratio) * (self.junction**2) ** 2
        return ((2 * self.thickness - 1.26 * self.flange) * self.flange**3 + self.clear * self.web**3) / 3 + junctions

    @property
    def shear_per_torque(self) -> vm.Array:
        """That of a plate as thick as the junction. The peak in a sharp inner corner is left out."""
        return self.junction / self.torsion_constant

    def held_ends(self, length: vm.Array, modulus: vm.Array, shear_modulus: vm.Array) -> tuple[vm.Array, Any]:
        apart, flange_modulus = self.width - self.flange, self.flange * self.thickness**2 / 6
        warping = flange_modulus * self.thickness * apart * apart / 4
        decay_length = np.sqrt(modulus * warping / (shear_modulus * self.torsion_constant))
        held = decay_length * np.tanh(length / (2 * decay_length))
        return length - 2 * held, held / (apart * flange_modulus)


SECTIONS: dict[str, type[Section]] = {"rectangle": Rectangle, "round": Round, "I": IBeam}


def _odd_powers(base: vm.Array, count: int) -> list[tuple[int, vm.Array]]:
    powers, square = [(1, base)], base * base
    for n in range(3, 2 * count, 2):
        powers.append((n, powers[-1][1] * square))
    return powers


def magnitude(first: vm.Array, second: vm.Array) -> vm.Array:
    """√(first² + second²), whose slope is 0 and not NaN where both vanish, as they do within a clearance."""
    square = first * first + second * second
    nothing = np.equal(square, 0)
    return np.sqrt(square + nothing) * ~nothing
