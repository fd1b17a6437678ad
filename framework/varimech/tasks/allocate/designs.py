"""The study at any spreads: its trial, and how its requirements answer to each spread."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from varimech.errors import InputError
from varimech.strategies.auto.searches import NEAR, Searches
from varimech.study.study import Study
from varimech.tasks.allocate.least_cost import Constraints
from varimech.tasks.allocate.sampled_constraints import LEAST_POINTS, SampledConstraints
from varimech.tasks.allocate.tolerances import Spread
from varimech.tasks.shared.runner import is_sampled
from varimech.tasks.shared.trials import DesignAnalysis, Trial
from varimech.values import Array

#: The step of the differences, in the logarithm of a spread.
_STEP = 0.02
#: The power of the scatter with which a constraint grows: a worst case adds half-widths, and the rest add variances.
_ORDER = {"range": 1, "reliability": 2, "max_std": 2}
#: Within this slack of the edge, sampled constraints and the strategy measure the same thing.
_EDGE = 0.1


class Designs:
    """A design is a position for each of `spreads`. None is analysed twice."""

    def __init__(self, analysis: DesignAnalysis, study: Study, spreads: Sequence[Spread]) -> None:
        self.trials: dict[bytes, Trial] = {}
        self.before = analysis.trial(study)
        self._analysis, self._study, self._spreads = analysis.scanned(self.before), study, spreads
        if all(each.law.std for each in spreads):
            self.trials[np.array([each.start for each in spreads]).tobytes()] = self.before
        self._sampled = SampledConstraints(self._analysis, spreads, self._design, study.response.vectorized)
        self._searches = Searches(_lends)
        self._differenced: dict[bytes, Constraints] = {}

    def trial(self, positions: Array) -> Trial:
        key = positions.tobytes()
        if key not in self.trials:
            self.trials[key] = self._tried(positions)
        return self.trials[key]

    def greatest(self, positions: Array) -> float:
        """The greatest constraint, which is 1 where the requirements are just met."""
        trial = self.trial(positions)
        return max(_values(trial, list(trial.slacks)), default=math.inf)

    def by_samples(self, near: Array) -> bool:
        """Whether the constraints about a design come from importance samples, and not from the strategy itself."""
        allowed = min(self._analysis.strategy.budget or math.inf, self._analysis.runner.share or math.inf)
        return is_sampled(self.trial(near).result) and allowed >= LEAST_POINTS

    def constraints(self, positions: Array, near: Array) -> Constraints:
        """`near` is a design that has been tried, and shows which figures the strategy gives."""
        if self.by_samples(near):
            return self._sampled(positions)
        key, requirements = positions.tobytes(), list(self.trial(near).slacks)
        if key not in self._differenced:
            steps = _STEP * np.eye(len(positions))
            wider, narrower = (
                np.array([_values(self._tried(positions + sign * step), requirements) for step in steps]).T
                for sign in (1, -1)
            )
            here = np.array(_values(self.trial(positions), requirements))
            self._differenced[key] = Constraints(here, wider, narrower, _STEP)
        return self._differenced[key]

    def calibrated(self, positions: Array) -> Constraints:
        """The constraints at a design, scaled so that the greatest is the strategy's own."""
        found = self.constraints(positions, positions)
        if abs(self.trial(positions).slack.value) > _EDGE or not 0 < found.here.max() < math.inf:
            return found
        factor = self.greatest(positions) / found.here.max()
        return Constraints(found.here * factor, found.wider * factor, found.narrower * factor, found.step)

    def _design(self, positions: Array) -> Study:
        laws = {each.name: each.law_at(z) for each, z in zip(self._spreads, positions.tolist(), strict=True)}
        return self._study.with_inputs(laws)

    def _tried(self, positions: Array) -> Trial:
        try:
            study = self._design(positions)
        except InputError as error:
            return self._analysis.refused(self._study, error)
        with self._searches.of(positions):
            return self._analysis.outline(study, self.before)


def _lends(other: Array, positions: Array) -> bool:
    return bool(((positions <= other) & (other <= positions + NEAR)).all())


def _values(trial: Trial, requirements: Sequence[tuple[str, str]]) -> list[float]:
    slacks = {key: trial.slacks[key].value if key in trial.slacks else -math.inf for key in requirements}
    return [math.exp(-_ORDER[kind] * each) if each > -20 else math.inf for (_, kind), each in slacks.items()]
