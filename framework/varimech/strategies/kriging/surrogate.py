"""What the runs say of one output, and how well its predictions have come out."""

from __future__ import annotations

import math

import numpy as np

from varimech.numerics.intervals import student
from varimech.numerics.kriging.border import Border
from varimech.numerics.kriging.surface import Search, Surface
from varimech.strategies.kriging.runs import Runs
from varimech.values import Array

#: With fewer predictions put to the test, an interval is not vouched for.
FEWEST_CHECKS = 6
_RECENT = 12  # checks that count: earlier ones were of a surrogate that knew much less
_SURPRISE = 3.0  # stds; after a larger miss the parameters are tuned again
_STALE, _OUTGROWN = 1.25, 1.6  # and they are tuned, or sought afresh, once the runs have grown by these factors
_BORDER_SCORE = 2.5  # stds that a point level with the nearest run is taken to be from the border of the undefined


class Surrogate:
    """Stands in for the output in `row`. `surface` is `None` while no run has given it a value."""

    def __init__(self, runs: Runs, row: int, rng: np.random.Generator) -> None:
        self._runs, self.row, self._search = runs, row, Search(runs.coordinates, rng)
        self.name = runs.problem.outputs[row]
        self.sides = [side for side in runs.problem.sides if side.output_row == row]
        self.surface: Surface | None = None
        self.border: Border | None = None
        #: How many runs it has taken in, and for each that it predicted first, by how many stds it missed.
        self.seen = 0
        self.misses: dict[int, float] = {}
        #: The runs that were made near its limits, and those that broke one although it had predicted otherwise.
        self.aimed: list[int] = []
        self.upsets: list[int] = []
        self._tuned = self._sought = 0

    @property
    def values(self) -> Array:
        """The output of every run."""
        return np.asarray(self._runs.outputs[self.row])

    def catch_up(self, count: int | None = None) -> bool:
        """Predict the new runs, or those up to `count`, and then take them in. True if it had to be tuned again."""
        x, y = self._runs.x[:, :count], self.values[:count]
        defined = np.isfinite(y)
        new = self.seen + np.flatnonzero(defined[self.seen :])
        surprised = self.surface is None or bool((~defined[self.seen :]).any())
        if self.surface is not None and len(new):
            misses = self.surface.scores(x[:, new], [y[new]])[0]
            self.misses.update(zip(new.tolist(), misses.tolist(), strict=True))
            surprised |= bool(np.abs(misses).max() > _SURPRISE)
            self.surface = self.surface.given(x[:, new], y[new])
        self.seen = len(y)
        self.border = Border(x, defined) if 0 < defined.sum() < len(y) else None
        if not defined.any() or not (surprised or len(y) >= _STALE * self._tuned):
            return False
        afresh = len(y) >= _OUTGROWN * self._sought
        self.surface = self._search.best(x[:, defined], y[defined], afresh=afresh)
        self._tuned, self._sought = len(y), len(y) if afresh else self._sought
        return True

    def checks(self, *, near_limits: bool) -> list[float]:
        """The latest misses, in stds; of the runs near the limits if those are asked for and there are enough."""
        aimed = [self.misses[run] for run in self.aimed if run in self.misses]
        return (
            aimed[-_RECENT:] if near_limits and len(aimed) >= FEWEST_CHECKS else [*self.misses.values()][-2 * _RECENT :]
        )

    def reach(self, *, near_limits: bool) -> float:
        """How many of its own stds hold 95 % of its misses, by the checks; never fewer than Student's law gives."""
        checks = self.checks(near_limits=near_limits)
        spread = math.sqrt(math.fsum(min(miss * miss, 1e6) for miss in checks) / max(len(checks), 1))
        return student(max(len(checks), 3)) * max(spread, 1.0)

    def mean(self, x: Array) -> Array:
        """The predicted output at values of the random inputs; NaN where it is expected to have none."""
        if self.surface is None:
            return np.full(x.shape[1], np.nan)
        values = self.surface.mean(x)
        return values if self.border is None else np.where(self.border.side(x) < 0, np.nan, values)

    def safety(self, u: Array, reach: float) -> Array:
        """Two rows: how far the output is within its limits, and from being undefined. ±1 is `reach` stds."""
        problem = self._runs.problem
        every = problem.to_physical(u)
        x, safety = every[: self._runs.inputs], np.full((2, u.shape[1]), np.inf)
        if self.surface is None:
            return -safety
        levels = [side.limit if side.limit_row is None else every[side.limit_row] for side in self.sides]
        signs = np.array([[side.sign] for side in self.sides])
        # A value on its limit keeps it, and for an output that never varies that is all there is to go by.
        safety[0] = (signs * self.surface.scores(x, levels)).min(axis=0) / reach
        if self.border is not None:
            safety[1] = self.border.side(x) * _BORDER_SCORE / 2
        safety[:, ~(self._runs.valid(every) & np.isfinite(safety[0]))] = -np.inf
        return safety
