"""The cheapest processes under a separable approximation of the constraints, as a mixed-integer linear problem.

Each cost curve is a polygon through a grid of spreads, and a design is a weighted mean of the corners of one process
(separable programming). Costs and constraints are convex, so only the choice of process needs whole numbers.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from varimech.tasks.allocate.least_cost import Constraints, powers_of
from varimech.tasks.allocate.tolerances import Spread
from varimech.values import Array

#: For each input, the place of its process in its list.
Assignment = tuple[int, ...]

#: Between corners, in the logarithm of a spread: a polygon then overrates a cost curve by less than 0.1 %.
_GRID = 0.05
#: A curve is followed this far either way from the design at hand, in that logarithm; beyond, only its ends are kept.
_REACH = 2.5
#: A term or a cost this many times the whole is as good as infinite, and a greater one spoils the solver's scaling.
_HUGE = 1e4
#: The solver stops this near the optimum, or after so many branchings, which unlike a time limit repeats exactly.
_GAP, _MOST_NODES = 1e-5, 2000


class Proposal(NamedTuple):
    assignment: Assignment
    positions: Array
    cost: float


class MasterProblem:
    """Built from the `constraints` about `centre`."""

    def __init__(self, options: Sequence[Sequence[Spread]], centre: Array, constraints: Constraints) -> None:
        self._centre, self._here = centre, constraints.here
        self._slopes, self._powers = powers_of(constraints)
        self._first = np.cumsum([0, *map(len, options)])
        flat = [(place, each) for place, own in enumerate(options) for each in own]
        grids = [_corners(each, centre[place]) for place, each in flat]
        self._input = np.array([place for place, _ in flat])
        #: For each corner: its process among all, its position and its cost.
        self._process = np.repeat(np.arange(len(flat)), [len(grid) for grid in grids])
        self._positions = np.concatenate(grids)
        self._costs = np.array([each.cost(z) for (_, each), grid in zip(flat, grids, strict=True) for z in grid])
        self._unit = sum(
            min(each.cost(each.nearest(z)) for each in own) for own, z in zip(options, centre, strict=True)
        )
        self._unit = self._unit or float(self._costs.max()) or 1.0
        #: False once the solver has stopped short of a proof.
        self.proven = True

    def greatest(self, positions: Array) -> float:
        """The greatest constraint at a design, as this approximation has it."""
        return float((self._here + self._terms(np.arange(len(positions)), positions).sum(axis=1)).max())

    def cheapest(self, limit: float, excluded: Collection[Assignment]) -> Proposal | None:
        """The cheapest design whose constraints keep within `limit`, if any is left."""
        from scipy import optimize, sparse

        corners, processes, inputs = len(self._process), len(self._input), len(self._centre)
        owner = self._input[self._process]
        of_process = sparse.csr_matrix((np.ones(corners), (self._process, np.arange(corners))))
        of_input = sparse.csr_matrix((np.ones(processes), (self._input, np.arange(processes))))
        cuts = np.zeros((len(excluded), processes))
        for row, assignment in zip(cuts, excluded, strict=True):
            row[self._first[:-1] + assignment] = 1
        # The variables are the weight of each corner, and then whether each process is chosen.
        rows = sparse.bmat(
            [
                [of_process, -sparse.identity(processes)],
                [None, of_input],
                [sparse.csr_matrix(self._terms(owner, self._positions)), None],
                [None, sparse.csr_matrix(cuts)],
            ]
        )
        equal = np.repeat([0.0, 1.0], [processes, inputs])
        most = np.concatenate([equal, limit - self._here, np.full(len(cuts), inputs - 1.0)])
        found = optimize.milp(
            np.append(np.minimum(self._costs / self._unit, _HUGE), np.zeros(processes)) * inputs,
            constraints=optimize.LinearConstraint(rows, np.append(equal, [-np.inf] * (len(most) - len(equal))), most),
            integrality=np.repeat([0, 1], [corners, processes]),
            bounds=optimize.Bounds(0, 1),
            options={"mip_rel_gap": _GAP, "node_limit": _MOST_NODES, "presolve": False},
        )
        self.proven &= found.status in (0, 2)  # Solved, or shown to have no solution.
        if found.x is None:
            return None
        chosen = found.x[corners:] > 0.5
        weights = np.where(chosen[self._process], found.x[:corners].clip(0), 0)
        weights /= np.bincount(owner, weights)[owner]
        return Proposal(
            tuple((np.flatnonzero(chosen) - self._first[:-1]).tolist()),
            np.bincount(owner, weights * self._positions).astype(float),
            float(weights @ self._costs),
        )

    def _terms(self, inputs: NDArray[np.int_], positions: Array) -> Array:
        """What each of these inputs, at its position, adds to each constraint."""
        powers = self._powers[:, inputs]
        growth = np.expm1(powers * (positions - self._centre[inputs])) / powers
        return np.asarray((self._slopes[:, inputs] * growth).clip(-_HUGE, _HUGE))


def _corners(spread: Spread, centre: float) -> Array:
    near = spread.nearest(centre)
    low, high = spread.nearest(near - _REACH), spread.nearest(near + _REACH)
    ends = [end for end, bounded in zip((spread.least, spread.most), spread.bounded, strict=True) if bounded]
    return np.unique([*ends, *np.linspace(low, high, 1 + math.ceil((high - low) / _GRID))])
