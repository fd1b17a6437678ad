"""The search for the spreads that meet every requirement."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from varimech.numerics.points import generator
from varimech.study.curves.problem import pointwise
from varimech.study.study import Study
from varimech.tasks.allocate.designs import Designs
from varimech.tasks.allocate.least_cost import least_cost
from varimech.tasks.allocate.tolerances import Spread
from varimech.tasks.shared.aging import aged
from varimech.tasks.shared.roots import boundary, peak
from varimech.tasks.shared.runner import is_sampled
from varimech.tasks.shared.slack import Slack
from varimech.tasks.shared.trials import DesignAnalysis, Trial, require_some_result
from varimech.values import Array

#: A sampled design keeps its sampling error in hand, up to this share of its spreads, so that its check agrees.
_MOST_RESERVE = 0.005
#: The search stops within this share of the sampling error; or within all of it, if that is so small a slack that
#: another run would save nothing that shows in a tolerance.
_SPARE, _UNSEEN = 0.5, 0.002


class SpreadSearch:
    """Holds the `positions` found, their `trial`, and whether they are `feasible`.

    It starts by scaling the study's own spreads, or those `proposed`, to the edge; if `rough`, only to near it.
    """

    def __init__(
        self, designs: Designs, spreads: Sequence[Spread], proposed: Array | None = None, *, rough: bool = False
    ) -> None:
        self._designs, self._trial, self.spreads = designs, designs.trial, spreads
        self._least, self._most = np.array([each.least for each in spreads]), np.array([each.most for each in spreads])
        self.converged = True
        start = np.array([each.start for each in spreads])
        #: The common factor on the study's own spreads, as a logarithm.
        self.shift = self._scale(start, rough=rough) if spreads and proposed is None else 0.0
        self.positions = self._within(start + self.shift) if proposed is None else self._settled(self._within(proposed))

    @property
    def trial(self) -> Trial:
        return self._trial(self.positions)

    @property
    def feasible(self) -> bool:
        return self.trial.slack.value >= 0

    @property
    def cost(self) -> float:
        return self._cost(self.positions)

    def _within(self, positions: Array) -> Array:
        return np.clip(positions, self._least, self._most)

    def _scale(self, positions: Array, *, rough: bool = False) -> float:
        """The greatest common shift that meets the requirements, or the best if none does. Bounds hold inputs back."""
        lowest, highest = float((self._least - positions).min()), float((self._most - positions).max())
        if (self._least == self._most).all():
            return 0.0

        def slack(shift: float) -> Slack:
            found = self._trial(self._within(positions + shift)).slack
            reserve = min(found.noise, _MOST_RESERVE) if shift > lowest else 0.0
            return Slack(*(each - reserve for each in found))

        shift = min(max(0.0, lowest), highest)
        met, tried, stride, last_gap = slack(shift).value >= 0, [shift], 0.0, math.inf
        spare = 1.0 if slack(shift).noise < _UNSEEN else _SPARE
        if met and slack(shift).value <= (0.5 if rough else spare * slack(shift).noise):
            return shift
        while shift != (highest if met else lowest):
            # The slack is itself the shift that a linear stack would need.
            gap = abs(slack(shift).value - spare / 2 * slack(shift).noise)
            # Strides double where they gain little, so that the search gets across a flat stretch.
            least = 0.0 if len(tried) == 2 and gap < last_gap / 4 and slack(shift).noise else 2 * stride
            stride, last_gap = max(min(gap + 1e-9, 2.0) if math.isfinite(gap) else 0.7, least), gap
            shift = min(shift + min(stride, 2.0), highest) if met else max(shift - stride, lowest)
            if (slack(shift).value >= 0) != met:
                good, bad = (tried[-1], shift) if met else (shift, tried[-1])
                return good if rough and slack(good).value < 0.5 else boundary(slack, good, bad, spare=spare)
            if met and slack(shift).value <= spare * slack(shift).noise:
                break
            tried.append(shift)
        if met:
            return shift
        require_some_result(list(self._designs.trials.values()))
        # Less scatter is not always better: it may offset that of a correlated input.
        tried = sorted({*tried, *(min(tried[0] + more, highest) for more in (0.7, 2.0))})
        top = max(slack(shift).value - slack(shift).noise for shift in tried)
        place = next(place for place, shift in enumerate(tried) if slack(shift).high >= top - 1e-9)
        if slack(tried[place]).value < 0 and 0 < place < len(tried) - 1:
            shift = peak(slack, *tried[place - 1 : place + 2])
            tried = sorted({*tried, shift})
            place = tried.index(shift)
        if slack(tried[place]).value < 0:
            return tried[place]
        return tried[place] + self._scale(positions + tried[place])

    def _settled(self, positions: Array) -> Array:
        """Scaled to the edge. An input at a bound stays there, unless the others alone cannot make room."""
        least, most = self._least, self._most
        positions = np.where(positions >= most - 1e-9, most, np.where(positions <= least + 1e-9, least, positions))
        pinned = (positions == most) | (positions == least)
        self._least, self._most = np.where(pinned, positions, least), np.where(pinned, positions, most)
        held = self._within(positions + self._scale(positions))
        self._least, self._most = least, most
        return held if self._trial(held).slack.value >= 0 else self._within(positions + self._scale(positions))

    def cheapen(self) -> None:
        """Move to the least cost."""
        if not self.feasible or (self.positions == self._most).all():
            return
        near = self.positions
        settled = 0.01 if self._designs.by_samples(near) else 0.02 if is_sampled(self.trial.result) else 1e-4
        found = least_cost(self.spreads, near, lambda at: self._designs.constraints(at, near), settled)
        # Start with the sampling error in hand, which is where the scaling would go next.
        free = (self._least + 1e-9 < found.positions) & (found.positions < self._most - 1e-9)
        in_hand = (1 + _SPARE) * min(self.trial.slack.noise, _UNSEEN)
        positions = self._settled(self._within(found.positions - free * in_hand))
        self.converged = found.converged and self._trial(positions).slack.value >= 0
        cheaper = self._cost(positions) <= 1.02 * self._cost(self.positions)
        if self._trial(positions).slack.value >= 0 and cheaper:
            self.positions = positions
        else:
            self.positions, self.converged = self._within(self.positions + self._scale(self.positions)), False

    def _cost(self, positions: Array) -> float:
        return sum(each.cost(z) for each, z in zip(self.spreads, positions.tolist(), strict=True))


def idle_inputs(analysis: DesignAnalysis, study: Study, spreads: Sequence[Spread]) -> list[str]:
    """The inputs on which no required output depends, however widely they scatter."""
    names = [spread.name for spread in spreads]
    probe = study.with_inputs({each.name: each.law_at(each.start) for each in spreads})
    problem = (aged(probe, analysis.degradations, analysis.at) if analysis.at else probe).problem
    problem, by_output = pointwise(problem, study.require)
    rows = [row for each in by_output.values() for row in each]
    count = min(8, analysis.strategy.budget or 8)
    x = problem.to_physical(generator(0, 2).standard_normal((problem.dimension, count)))
    idle = []
    with analysis.runner.evaluator(problem) as evaluator:
        same = evaluator.at(x).outputs[rows]
        for name in names if np.isfinite(same).any() else ():
            row, changed = problem.names.index(name), x.copy()
            changed[row] += problem.stds[row] * np.array([3, -3, 30, -30, 1e3, -1e3, 1e6, -1e6])[:count]
            if np.array_equal(evaluator.at(changed).outputs[rows], same, equal_nan=True):
                idle.append(name)
    return idle
