"""The face by finite elements: half of it in plane stress, on nine-node quadrilaterals.

One grid is bent to every shape, so the answers are smooth in the dimensions. The sections at mid-span and at the root
carry Saint-Venant's stresses, a parabolic shear and a linear normal stress, and are held only in the mean. A point
force or a welded edge would have a stress that grows without bound as the mesh is refined.
"""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np

import varimech as vm

#: Elements along the beam, the bend and the cantilever, and through the thickness, at refinement 1.
_BEAM, _BEND, _ARM, _DEEP = 8, 8, 8, 2


def library() -> Any:
    try:
        import skfem
    except ImportError:
        raise vm.InputError(
            'stress = "fem" needs scikit-fem; install it with `pip install scikit-fem`, or use stress = "beam"'
        ) from None
    return skfem


def per_newton(
    span: float, arm: float, radius: float, thickness: float, poisson: float, refinement: int
) -> tuple[float, float]:
    """The greatest stress and the deflection under a unit force at mid-span, for a unit width and modulus."""
    stress, deflection = _solve(span / thickness, arm / thickness, radius / thickness, poisson, refinement)
    return stress / thickness, deflection


# Samples that differ only in load, width or material share one solution.
@functools.lru_cache(maxsize=64)
def _solve(span: float, arm: float, radius: float, poisson: float, refinement: int) -> tuple[float, float]:
    """For a unit thickness."""
    skfem = library()
    import scipy.sparse

    grid, nodes, quadrature = _grid(refinement)
    places = np.empty((2, nodes.size))
    places[:, nodes] = _shape(span, arm, radius, refinement)
    basis = skfem.Basis(
        skfem.MeshQuad2(places, grid.t), skfem.ElementVector(skfem.ElementQuad2()), quadrature=quadrature
    )

    def energy(u: Any, v: Any, _: Any) -> Any:
        (ux, uy), (vx, vy) = u.grad, v.grad
        stretch = ux[0] * (vx[0] + poisson * vy[1]) + uy[1] * (vy[1] + poisson * vx[0])
        return (stretch + (1 - poisson) / 2 * (ux[1] + uy[0]) * (vx[1] + vy[0])) / (1 - poisson * poisson)

    stiffness = skfem.BilinearForm(energy).assemble(basis)
    freedoms = np.hstack([basis.nodal_dofs, basis.facet_dofs, basis.interior_dofs])[:, nodes]
    even, bending, shear = _section_loads(_DEEP * refinement)
    load = basis.zeros()
    load[freedoms[1, 0]] = -shear / 2
    # Neither section slides along the bar or turns, and the root does not sink. The multipliers are the reactions.
    holds = np.zeros((5, len(load)))
    for row, (axis, section, weights) in zip(
        holds, [(0, 0, even), (0, 0, bending), (0, -1, even), (0, -1, bending), (1, -1, shear)], strict=True
    ):
        row[freedoms[axis, section]] = weights
    system = scipy.sparse.bmat([[stiffness, holds.T], [holds, None]], format="csc")
    moved = skfem.solve(system, np.append(load, np.zeros(len(holds))))[: len(load)]
    stress = max(_surface_stress(places[:, nodes[:, side]], moved[freedoms[:, :, side]]) for side in (0, -1))
    return stress, 2 * float(load @ moved)


@functools.lru_cache(maxsize=8)
def _grid(refinement: int) -> tuple[Any, Any, Any]:
    """A mesh of unit squares, its node numbers with a row for each section along the bar, and its Gauss points."""
    skfem = library()
    along, deep = (_BEAM + _BEND + _ARM) * refinement, _DEEP * refinement
    grid = skfem.MeshQuad2.from_mesh(skfem.MeshQuad.init_tensor(np.arange(along + 1.0), np.arange(deep + 1.0)))
    nodes = np.empty((2 * along + 1, 2 * deep + 1), dtype=int)
    nodes[tuple(np.rint(2 * grid.doflocs).astype(int))] = np.arange(nodes.size)
    # Two points along the bar, not three, keep a thin face from locking; three across it leave no free mode.
    first_edge = grid.p[:, grid.t[1, 0]] - grid.p[:, grid.t[0, 0]]
    (xi, xi_weights), (eta, eta_weights) = (np.polynomial.legendre.leggauss(2 if each else 3) for each in first_edge)
    points = (np.array(np.meshgrid(xi, eta)).reshape(2, -1) + 1) / 2
    return grid, nodes, (points, np.outer(eta_weights, xi_weights).ravel() / 4)


def _shape(span: float, arm: float, radius: float, refinement: int) -> Any:
    """The places of the nodes: x and y, by section, from the inside out."""
    beam, back = _graded(_BEAM * refinement), _graded(_ARM * refinement)[1:]
    bend = np.linspace(0, math.pi, 2 * _BEND * refinement + 1)[1:]
    centre = np.concatenate([span / 2 * beam, np.full_like(bend, span / 2), span / 2 - arm * back])[:, None]
    turned = np.concatenate([np.zeros_like(beam), bend, np.full_like(back, math.pi)])[:, None]
    radii = radius + np.linspace(-0.5, 0.5, 2 * _DEEP * refinement + 1)
    return np.array([centre + radii * np.sin(turned), radii * np.cos(turned)])


def _graded(elements: int) -> Any:
    """Nodes from 0 to 1, closer at both ends, where the stress is read and where it changes fastest."""
    even = np.linspace(0, 1, elements + 1)
    corners = even - 0.7 * np.sin(2 * math.pi * even) / (2 * math.pi)
    return np.interp(np.linspace(0, 1, 2 * elements + 1), even, corners)


def _section_loads(elements: int) -> Any:
    """The nodal forces of an even, a linear and a parabolic stress on a section; the last adds up to 1."""
    points, weights = np.polynomial.legendre.leggauss(3)
    shapes = np.array([points * (points - 1) / 2, 1 - points * points, points * (points + 1) / 2])
    forces = np.zeros((3, 2 * elements + 1))
    for element in range(elements):
        depth = (element + (points + 1) / 2) / elements
        stresses = np.array([np.ones(3), depth - 0.5, 6 * depth * (1 - depth)])
        forces[:, 2 * element : 2 * element + 3] += (stresses * weights) @ shapes.T / (2 * elements)
    return forces


def _surface_stress(places: Any, moved: Any) -> float:
    """The greatest stress along a free surface, where it is the modulus times the strain along that surface.

    The strain is read at each edge's two Gauss points, where it is an order more accurate than at the nodes, and
    carried on in a line to the two ends of the bar.
    """
    gauss = np.array([-1, 1]) / math.sqrt(3)

    def slope(nodal: Any) -> Any:
        first, middle, last = nodal[:, :-1:2, None], nodal[:, 1::2, None], nodal[:, 2::2, None]
        return (last - first) / 2 + gauss * (first - 2 * middle + last)

    tangent = slope(places)
    strain = ((tangent * slope(moved)).sum(axis=0) / (tangent * tangent).sum(axis=0)).ravel()
    ends = strain[[0, -1]] + (strain[[0, -1]] - strain[[1, -2]]) * (math.sqrt(3) - 1) / 2
    return float(max(np.abs(strain).max(), np.abs(ends).max()))
