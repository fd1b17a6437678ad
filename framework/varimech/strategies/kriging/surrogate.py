"""What the runs say of one output, and how well its predictions have come out."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from varimech.engine.limits import Side
from varimech.numerics.intervals import student
from varimech.numerics.kriging.border import Border
from varimech.numerics.kriging.surface import Search, Step, Surface
from varimech.strategies.kriging.runs import Runs
from varimech.values import Array

#: With fewer predictions put to the test, an interval is not vouched for.
FEWEST_CHECKS = 6
DEEP_CHECKS = 3
_RECENT = 12  # checks that count: earlier ones were of a surrogate that knew much less
_GROSS = 10.0  # stds; a miss of more shows that the surrogate was of the wrong kind, and says nothing of its scatter
_TRIFLE = 1e-3  # of the spread of the runs; a miss of less is no gross one, however sure the surrogate was
_SURPRISE = 3.0  # stds; after a larger miss the parameters are tuned again
_STALE, _OUTGROWN = 1.25, 1.6  # and they are tuned, or sought afresh, once the runs have grown by these factors
_TIE = 1e-10  # a value within this share of a limit is on it
_SURE = 1e100  # a safety beyond all doubt, which sums and products leave finite


class Surrogate:
    """Stands in for the output in `row`. `surface` is `None` while no run has given it a value."""

    def __init__(self, runs: Runs, row: int, rng: np.random.Generator, like: Surrogate | None = None) -> None:
        """`like` is the surrogate of an output that probably behaves alike, such as a curve's point before."""
        self._like = like
        self._runs, self.row, self._search = runs, row, Search(runs.coordinates, rng)
        self.name = runs.problem.outputs[row]
        self.sides = [side for side in runs.problem.sides if side.output_row == row]
        response = runs.problem.response
        #: A formula of the inputs alone has a value even where the model does not hold.
        self._of_model = response.model is not None and self.name in response.reached_by(response.model.outputs)
        self.surface: Surface | Step | None = None
        self.border: Border | None = None
        #: How many runs it has taken in, and for each that it predicted first, by how many stds it missed.
        self.seen = 0
        self.misses: dict[int, float] = {}
        #: The runs that were made near its limits, and the upsets: gross misses there, and failures unforeseen.
        self.aimed: list[int] = []
        self.upsets: list[int] = []
        #: How many of those near its limits were made well beyond them.
        self.deep = 0
        self._tuned = self._sought = 0

    @property
    def values(self) -> Array:
        """The output of every run."""
        return np.asarray(self._runs.outputs[self.row])

    @property
    def broken(self) -> NDArray[np.bool_]:
        """Which runs broke one of its limits, or gave it no value."""
        return np.asarray(~(self._margins(self.values, self._runs.variables) >= 0).all(axis=0))

    @property
    def since_upset(self) -> int:
        """How many runs near its limits have been made since it was last badly wrong."""
        last = max(self.upsets, default=-1)
        return sum(run > last for run in self.aimed)

    @property
    def proven(self) -> bool:
        """Whether enough runs on its limits, and beyond them, have checked it."""
        return self.since_upset >= FEWEST_CHECKS and self.deep >= DEEP_CHECKS

    def catch_up(self, count: int | None = None) -> bool:
        """Predict the new runs, or those up to `count`, and then take them in. True if it may have changed much."""
        x, y = self._runs.x[:, :count], self.values[:count]
        defined = np.isfinite(y)
        new = self.seen + np.flatnonzero(defined[self.seen :])
        surprised = not isinstance(self.surface, Surface)
        if self.surface is not None and len(new):
            misses = self.surface.misses(x[:, new], y[new])
            self.misses.update(zip(new.tolist(), misses.tolist(), strict=True))
            large = np.abs(self.surface.mean(x[:, new]) - y[new]) > _TRIFLE * np.median(np.abs(y[defined] - y[new[0]]))
            self.upsets += [run for run in new[large & (np.abs(misses) > _GROSS)].tolist() if run in self.aimed]
            surprised |= bool(np.abs(misses).max() > _SURPRISE)
            if isinstance(self.surface, Surface):
                self.surface = self.surface.given(x[:, new], y[new])
        self.seen = len(y)
        # The declared range is known, and needs no border.
        inside = ~self._outside(x)
        self.border = Border(x[:, inside], defined[inside]) if 0 < defined.sum() < inside.sum() else None
        if not defined.any() or not (surprised or len(y) >= _STALE * self._tuned):
            return self.border is not None
        afresh = len(y) >= _OUTGROWN * self._sought
        x, known = x[:, defined], y[defined]
        followed = self._search.follow(self._like._search, x, known) if self._like and not self.sides else None
        self.surface = followed or self._search.best(x, known, afresh=afresh)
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
        spread = math.sqrt(math.fsum(min(miss * miss, _GROSS**2) for miss in checks) / max(len(checks), 1))
        return student(max(len(checks), 3)) * max(spread, 1.0)

    def mean(self, x: Array) -> Array:
        """The predicted output at values of the random inputs; NaN where it is expected to have none."""
        if self.surface is None:
            return np.full(x.shape[1], np.nan)
        values = self.surface.mean(x)
        for side in self.sides:
            if slack := self._slack(side):
                values[np.abs(values - side.limit) <= slack] = side.limit
        values[self._outside(x)] = np.nan
        return values if self.border is None else np.where(self.border.scores(x) < 0, np.nan, values)

    def margins(self, u: Array) -> Array:
        """The predicted margin of each side at standard normal points; NaN where no value is expected."""
        x = self._runs.problem.to_physical(u)
        return self._margins(self.mean(x[: self._runs.inputs]), x)

    def safety(self, u: Array, reach: float) -> Array:
        """Two rows: how far the output is within its limits, and from being undefined. ±1 is `reach` stds."""
        every = self._runs.problem.to_physical(u)
        x, safety = every[: self._runs.inputs], np.full((2, u.shape[1]), _SURE)
        if self.surface is None:
            return -safety
        levels = [_limit(side, every) - side.sign * self._slack(side) for side in self.sides]
        signs = np.array([[side.sign] for side in self.sides])
        safety[0] = (signs * self.surface.scores(x, levels)).min(axis=0) / reach
        if self.border is not None:
            safety[1] = self.border.scores(x) / 2
        safety[:, self._outside(x) | np.isnan(safety[0])] = -_SURE
        return np.asarray(np.clip(safety, -_SURE, _SURE))

    def _outside(self, x: Array) -> NDArray[np.bool_]:
        return ~self._runs.valid(x) if self._of_model else np.zeros(x.shape[1], dtype=bool)

    def _margins(self, values: Array, x: Array) -> Array:
        return np.array([side.sign * (values - _limit(side, x)) for side in self.sides])

    def _slack(self, side: Side) -> float:
        """How near to a limit a prediction counts as on it, and so as keeping it, if runs have come out just there.

        That happens to an output that is rounded, clipped or made of discrete inputs. Half a step of rounding is √3
        times its std, and the slack never reaches more than half-way to a run that broke the limit.
        """
        if self.surface is None or side.limit_row is not None:
            return 0.0
        margins = side.sign * (self.values - side.limit)
        tie = _TIE * (abs(side.limit) or float(np.nanmedian(np.abs(margins))))
        if np.count_nonzero((margins >= 0) & (margins <= tie)) < 2:
            return 0.0
        return min(
            math.sqrt(3) * self.surface.miss + tie + 1e-50, -float(margins[margins < 0].max(initial=-np.inf)) / 2
        )


def _limit(side: Side, x: Array) -> Array | float:
    return side.limit if side.limit_row is None else x[side.limit_row]
