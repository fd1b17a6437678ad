"""The search for the sizes that meet every requirement."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np

from varimech.errors import InputError
from varimech.notices import Notice
from varimech.strategies.auto.searches import Searches
from varimech.study.study import Study
from varimech.tasks.shared.roots import JUMP, boundary, peak
from varimech.tasks.shared.runner import is_sampled
from varimech.tasks.shared.slack import Slack
from varimech.tasks.shared.trials import DesignAnalysis, Trial, require_some_result, shortfall
from varimech.values import Interval

#: A screened value gives a slope only if its slack differs by this many times its own sampling error.
_ROUGH_APART = 4
#: The curve of failure probabilities is followed down to this, which is below any target in use.
_NEGLIGIBLE = 1e-12
#: Within this share of a step of the scan, a size that fails lends its failure regions to the next trials.
_NEIGHBOUR = 0.25


class SizeScan:
    """The whole range looked over, with each change from met to not met pinned down."""

    def __init__(self, analysis: DesignAnalysis, study: Study, name: str, ends: Interval) -> None:
        self._analysis, self._study, self._name, self._ends = analysis, study, name, ends
        self.before = analysis.trial(study)
        self.trials: dict[float, Trial] = {}
        self._scan(analysis.screened)
        if self.trials[self.chosen].rough:  # No edge was found, or it is a jump: the screens have decided too much.
            self.trials = {value: trial for value, trial in self.trials.items() if not trial.rough}
            self._scan(analysis.trial)

    def _scan(self, trial: Callable[[Study], Trial]) -> None:
        self._trial, study, ends = trial, self._study, self._ends
        count = 9 if is_sampled(self.before.result) or not study.response.vectorized else 17
        spaced = np.geomspace if ends[0] > 0 and ends[1] > 20 * ends[0] else np.linspace
        grid: list[float] = spaced(*ends, count).tolist()
        self._look_over(grid)
        heights = [self.slack(value).value for value in grid]
        require_some_result(list(self.trials.values()))
        for place in sorted(range(count), key=lambda place: -heights[place])[:3]:
            # A window of sizes that will do may lie between two that will not.
            near = range(max(place - 1, 0), min(place + 2, count))
            if max(heights) < 0 and heights[place] == max(heights[each] for each in near):
                self._climb(grid[near[0]], grid[place], grid[near[-1]])
        self.feasible, crossings = self._stretches()
        if not self.feasible:
            usable = [value for value, trial in self.trials.items() if trial.study is not None]
            self.chosen = max(usable, key=lambda value: self.slack(value).value)
        elif crossings:
            # A crossing at the edge of the model's range is not where a requirement is just met.
            self.chosen = min(crossings, key=lambda value: (not self._is_tight(value), value))
        else:
            self.chosen = min(ends, key=lambda value: self.slack(value).value)

    def slack(self, value: float) -> Slack:
        if value not in self.trials:
            try:
                study = self._study.with_values({self._name: value})
            except InputError as error:
                self.trials[value] = self._analysis.refused(self._study, error)
            else:
                self.trials[value] = self._trial(study)
        return self.trials[value].slack

    def interval(self) -> Interval | None:
        """The slack's interval at the answer, turned into one of the size by the slope to a clearly other value."""
        here = self.slack(self.chosen)
        if not self.feasible or not here.noise or not self._is_tight(self.chosen):
            return None
        gaps = {value: abs(trial.slack.value - here.value) for value, trial in self.trials.items()}
        least = {value: _ROUGH_APART * trial.slack.noise * trial.rough for value, trial in self.trials.items()}
        apart = [value for value, gap in gaps.items() if max(2 * here.noise, least[value]) < gap < math.inf]
        if not apart:
            return self._ends
        nearest = [max((each for each in apart if each < self.chosen), default=None)]
        nearest.append(min((each for each in apart if each > self.chosen), default=None))
        # The gentler side, as the other may hold a jump of the sampling error.
        slopes = [(self.slack(each).value - here.value) / (each - self.chosen) for each in nearest if each is not None]
        slope = min(slopes, key=abs)
        low, high = sorted(self.chosen - end / slope for end in (here.low, here.high))
        return max(low, self._ends[0]), min(high, self._ends[1])

    def notices(self, unit: str | None) -> list[Notice]:
        def sized(value: float) -> str:
            return f"{value:.6g} {unit or ''}".strip()

        span = f"{self._name} from {self._ends[0]:.6g} to {sized(self._ends[1])}"
        if not self.feasible:
            remedy = "Widen the range, or reduce" if self.chosen in self._ends else "Reduce"
            message = (
                f"The requirement is out of reach for {span}. The best is {sized(self.chosen)}, where "
                f"{shortfall(self.trials[self.chosen])}. {remedy} the scatter."
            )
            return [Notice("out-of-reach", message)]
        if self.feasible == [self._ends]:
            message = (
                f"Every {span} meets the requirements, so the answer is only the end with less to spare. "
                "Widen the range to find where they are just met."
            )
            return [Notice("met-throughout", message)]
        notices = []
        if len(self.feasible) > 1 or not set(self.feasible[0]) & set(self._ends):
            stretches = " and ".join(f"from {low:.6g} to {sized(high)}" for low, high in self.feasible)
            notices.append(Notice("window", f"The requirements are met only for {self._name} {stretches}."))
        if not self._is_tight(self.chosen):
            message = (
                f"At {self._name} = {sized(self.chosen)} the requirements are met with room to spare, but just past "
                "it they are not: the response jumps there, or the model's valid range ends."
            )
            notices.append(Notice("jump", message))
        return notices

    def _look_over(self, grid: Sequence[float]) -> None:
        """Try each value. Where a screen saw no failure, the strategy follows the tail as far as it matters."""
        for value in grid:
            self.slack(value)
        for near, far in (*itertools.pairwise(grid), *itertools.pairwise(reversed(grid))):
            trial, tail = self.trials[far], self.trials[near].result.system.failure_probability or 0.0
            if trial.rough and trial.study and trial.slack.value == math.inf and tail > _NEGLIGIBLE:
                self.trials[far] = self._analysis.trial(trial.study)

    def _is_tight(self, value: float) -> bool:
        slack = self.slack(value)
        if self._study.problem.dimension == 0:  # Without scatter, every unit passes or every unit fails.
            return True
        return slack.value <= max(1e-3, JUMP * slack.noise)

    def _climb(self, low: float, middle: float, high: float) -> None:
        if middle in (low, high):  # At an end of the range, one step inwards shows whether there is more to find.
            inner = middle + 0.02 * (low + high - 2 * middle)
            if self.slack(inner).value <= self.slack(middle).value:
                return
            middle = inner
        peak(self.slack, low, middle, high)

    def _edge(self, good: float, bad: float) -> float:
        def lends(other: float, value: float) -> bool:
            return abs(other - value) <= _NEIGHBOUR * abs(bad - good) and self.slack(other).value < 0

        searches, first = Searches(lends), self._trial

        def slack(value: float) -> Slack:
            if value not in self.trials:
                with searches.of(value):
                    self.slack(value)
                if not self.trials[value].rough:  # Later values lie nearer the edge, where no screen decides.
                    self._trial = self._analysis.trial
            return self.slack(value)

        found = boundary(slack, good, bad)
        self._trial = first
        return found

    def _stretches(self) -> tuple[list[Interval], list[float]]:
        values = sorted(self.trials)
        crossings = []
        for low, high in itertools.pairwise(values):
            if (self.slack(low).value >= 0) != (self.slack(high).value >= 0):
                good, bad = (low, high) if self.slack(low).value >= 0 else (high, low)
                crossings.append(self._edge(good, bad))
        first, last = ([end] if self.slack(end).value >= 0 else [] for end in self._ends)
        edges = [*first, *crossings, *last]
        return list(zip(edges[::2], edges[1::2], strict=True)), crossings
