"""The true runs made so far, and where runs may go that no surrogate has asked for."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from varimech.engine.evaluator import Evaluator
from varimech.engine.limit_states import sample_far
from varimech.errors import AnalysisError, BudgetError, CancelledError
from varimech.numerics import gaussian
from varimech.numerics.kriging.surface import Coordinates
from varimech.numerics.points import sobol
from varimech.values import Array

_USUAL = 3.0  # stds; an error that the model raises within this of every input's median is the user's to see
_WIDEST = 2.5  # the first runs are spread from 1 to this many times as widely as the inputs
_FLOOR = 0.15  # of its median: how near to 0 an input that usually keeps its sign is taken unasked


class Runs:
    """A column for each run, in `u` as standard normal values and in `variables` in the model's units."""

    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator, self.problem = evaluator, evaluator.problem
        problem, self.inputs = self.problem, max(len(self.problem.inputs), 1)
        self.u, self.variables = np.empty((2, problem.dimension, 0))
        #: NaN where a run gave no finite value.
        self.outputs = np.empty((len(problem.outputs), 0))
        #: The first error that the model raised far from its usual inputs.
        self.error = ""
        marks = np.array([-_USUAL, 0, _USUAL])
        low, self._medians, high = np.array([law.from_normal(marks) for law in problem.laws[: self.inputs]]).T[
            ..., None
        ]
        self._signed = ((low > 0) | (high < 0))[:, 0]

    @property
    def x(self) -> Array:
        """The random inputs of every run: the variables without the random limits."""
        return self.variables[: self.inputs]

    @property
    def coordinates(self) -> list[Coordinates]:
        """The inputs as they are, and with logarithms of those that keep their sign: a power law is a plane there."""
        return [np.asarray, self._logarithms] if self._signed.any() else [np.asarray]

    def first(self, count: int, rng: np.random.Generator) -> Array:
        """The medians, then Sobol points of several widths: the moments need the middle, and the limits the tails."""
        widths = np.resize(np.linspace(1, _WIDEST, 4), count)
        u = gaussian.ppf(np.clip(sobol(self.problem.dimension, count, rng), 0.02, 0.98)) * widths
        u[:, 0] = 0
        return self.drawn_in(u)

    def drawn_in(self, u: Array) -> Array:
        """The points, moved towards the medians until the model holds there and no thickness has become negative."""
        u = u.copy()
        for _ in range(12):
            x = self.problem.to_physical(u)
            odd = (x[: self.inputs][self._signed] / self._medians[self._signed] < _FLOOR).any(axis=0) | ~self.valid(x)
            if not odd.any():
                break
            u[:, odd] *= 0.85
        return u

    def valid(self, x: Array) -> NDArray[np.bool_]:
        """Which points lie in the range that the model declares; that takes no run to know."""
        return self.problem.response.valid(self.problem.values(x), x.shape[1])

    def add(self, u: Array) -> None:
        """Run the model at `u`, or at as much of it as the budget allows."""
        u = u[:, : int(min(u.shape[1], self.evaluator.remaining))]
        if self.error and u.shape[1] > 1:
            for point in u.T:
                self.add(point[:, None])
        elif u.shape[1] and (outputs := self._outputs(u)) is not None:
            self.u, self.variables = np.hstack([self.u, u]), np.hstack([self.variables, self.problem.to_physical(u)])
            self.outputs = np.hstack([self.outputs, np.where(np.isfinite(outputs), outputs, np.nan)])
        elif u.shape[1]:
            self.add(u)

    def _outputs(self, u: Array) -> Array | None:
        """`None` if the model raised an error, and it is not known at which of the points."""
        try:
            return sample_far(self.evaluator, u).outputs
        except (BudgetError, CancelledError):
            raise
        except AnalysisError as error:
            if np.abs(u).max() < _USUAL:
                raise
            self.error = self.error or str(error)
            return np.full((len(self.outputs), 1), math.nan) if u.shape[1] == 1 else None

    def _logarithms(self, x: Array) -> Array:
        """Straight again near 0, so that it holds for any value."""
        x = np.array(x)
        x[self._signed] = np.arcsinh(x[self._signed] / self._medians[self._signed] * 100)
        return x
