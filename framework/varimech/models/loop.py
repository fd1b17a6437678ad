"""Equations that must be solved together, such as a vector loop, as one step of a response."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from varimech.models.derivatives.dual import Dual
from varimech.models.derivatives.jet import Jet, lift, value_of
from varimech.models.formula.formula import Formula
from varimech.notices import Notice
from varimech.numerics.continuation import Known, Start, System, solve_linear
from varimech.values import Array

#: Systems solved at a time: few enough that Newton's dozen arrays stay in cache.
_CHUNK = 2**15


@attrs.frozen(eq=False)
class Equations:
    """As many equations as unknowns. Each is a formula that must be 0, by the name that its author gave it."""

    unknowns: tuple[str, ...]
    residuals: Mapping[str, Formula]

    @property
    def names(self) -> tuple[str, ...]:
        """The known values that they use."""
        used = (name for each in self.residuals.values() for name in each.names)
        return tuple(name for name in dict.fromkeys(used) if name not in self.unknowns)

    def duals(self, x: Sequence[Any], known: Known) -> list[Dual]:
        """The residuals, with their derivatives by the unknowns."""
        values = {**known, **{name: Dual(each, {name: 1.0}) for name, each in zip(self.unknowns, x, strict=True)}}
        found = (each.evaluate(values) for each in self.residuals.values())
        return [each if isinstance(each, Dual) else Dual(each, {}, linear=False) for each in found]

    def linearised(self, x: Sequence[Any], known: Known) -> tuple[list[Any], list[list[Any]]]:
        duals = self.duals(x, known)
        return [each.value for each in duals], [
            [each.partials.get(key, 0.0) for key in self.unknowns] for each in duals
        ]


@attrs.frozen(eq=False)
class Loop:
    """Equations with their nominal solution, on whose branch every sample is solved.

    Along a curve, `start` has a column for each point. Linear equations have one solution, and need no `start`.
    """

    equations: Equations
    system: System
    start: Start | None
    #: Doubts about its branch.
    warnings: tuple[Notice, ...] = ()

    @property
    def unknowns(self) -> tuple[str, ...]:
        return self.equations.unknowns

    def evaluate(self, values: Mapping[str, Any], points: Any = slice(None)) -> dict[str, Any]:
        """The unknowns. Curves among `values` have a row for each of these `points` of their axis."""
        known = {name: values[name] for name in self.equations.names}
        plain = {name: value_of(each) for name, each in known.items()}
        with np.errstate(all="ignore"):
            x = self._solve(plain, points)
            if any(isinstance(each, Jet) for each in known.values()):
                x = self._differentiated(x, known, plain)
        return dict(zip(self.equations.unknowns, x, strict=True))

    def _solve(self, known: Known, points: Any) -> list[Any]:
        if self.start is None:
            residuals, jacobian = self.equations.linearised([np.float64(0)] * len(self.equations.unknowns), known)
            return [0.0 - each for each in solve_linear(jacobian, residuals)[0]]
        shape = np.broadcast_shapes(*map(np.shape, known.values()))
        count, start = math.prod(shape), self.start.at(points)
        flat = {name: np.broadcast_to(each, shape).ravel() if np.ndim(each) else each for name, each in known.items()}
        x: Array = np.empty((len(start.x), count))
        for first in range(0, count, _CHUNK):
            part = slice(first, min(first + _CHUNK, count))
            own = start.at(np.arange(part.start, part.stop) // shape[-1]) if np.ndim(start.sign) else start
            values = {name: each[part] if np.ndim(each) else each for name, each in flat.items()}
            x[:, part] = self.system.solve(values, own, part.stop - part.start)
        return [row.reshape(shape)[()] for row in x]

    def _differentiated(self, x: list[Any], known: Known, plain: Known) -> list[Jet]:
        """By the implicit function theorem: the residuals stay 0, so their slopes do, and then their curvatures."""
        jacobian = self.equations.linearised(x, plain)[1]
        jets = [lift(each) for each in np.broadcast_arrays(*x)]
        for order in ("slope", "curvature"):
            values = {**known, **dict(zip(self.equations.unknowns, jets, strict=True))}
            drift = [getattr(lift(each.evaluate(values)), order) for each in self.equations.residuals.values()]
            for jet, change in zip(jets, solve_linear(jacobian, drift)[0], strict=True):
                setattr(jet, order, np.broadcast_to(-change, jet.shape))
        return jets
