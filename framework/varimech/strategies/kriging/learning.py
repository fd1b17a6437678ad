"""The rounds of active learning (after Echard, Gayton and Lemaire, 2011): fit, find what is in doubt, run there.

No choice depends on the budget or on the workers, so a larger budget repeats the runs of a smaller one and goes on.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from varimech.engine.doubts import target_of
from varimech.engine.evaluator import Evaluator
from varimech.engine.limit_states import TOLERABLE
from varimech.numerics import gaussian
from varimech.numerics.kriging.choice import Candidates, farthest
from varimech.numerics.kriging.threads import one_thread
from varimech.numerics.points import generator, sobol
from varimech.strategies.kriging.doubts import Bulk, Tail
from varimech.strategies.kriging.runs import Runs
from varimech.strategies.kriging.surrogate import DEEP_CHECKS, FEWEST_CHECKS, Surrogate
from varimech.values import Array

#: Probing runs go no further than a plane with this probability beyond it, so no lower bound is vouched for.
PROBED = 1e-9
_PROBES = 32  # each meets a given failure region once in ten times, so all of them miss it once in thirty
_CAP = 1.33  # a tenth of a sphere in d dimensions lies beyond a plane at this many radii / √d from its centre
_PARTICLES = 192
_LONGEST_REACH = 6.0  # stds; with more, one wild miss would put all of space in doubt and no run would be aimed
_AT_ONCE = 3  # outputs whose doubts are worked out anew in a round
_MANY = 20  # more outputs than this are mostly the points of a curve, each much like the one before
_BULK = 256  # points that stand for the usual scatter

_Goal = tuple[Surrogate | None, Candidates]


class Learning:
    """Three runs in four go to the limits until they are settled; the others probe, or serve the moments."""

    def __init__(self, evaluator: Evaluator, seed: int, accuracy: float | None, std_accuracy: float | None) -> None:
        self.runs, self.seed, self.accuracy, self.std_accuracy = Runs(evaluator), seed, accuracy, std_accuracy
        self._problem, self._rng = evaluator.problem, generator(seed, 0)
        self.surrogates: list[Surrogate] = []
        for row in range(len(self._problem.outputs)):
            like = self.surrogates[-1] if row and len(self._problem.outputs) > _MANY else None
            self.surrogates.append(Surrogate(self.runs, row, generator(seed, 1, row), like))
        self.limited = [each for each in self.surrogates if each.sides]
        #: Whether it stopped because every accuracy was reached, and how many runs probed for other ways to fail.
        self.settled, self.probes = False, 0
        self._tails: dict[Surrogate, Tail] = {}
        self._bulks: dict[Surrogate, Bulk | None] = {}
        self._changed: set[Surrogate] = set(self.limited)

    def run(self, first: int, most: int, batch: int) -> None:
        """Make the `first` runs, and then batches until all is settled or `most` have been made."""
        runs, evaluator = self.runs, self.runs.evaluator
        end = evaluator.evaluations + most
        evaluator.need(most)
        u = runs.first(first, self._rng)[:, :most]
        for start in range(0, u.shape[1], 2 * batch):
            runs.add(u[:, start : start + 2 * batch])
        while (left := end - evaluator.evaluations) > 0:
            with one_thread(), np.errstate(all="ignore"):
                # Beyond a hundred runs the batches grow, as a fit then takes long and four runs change it little.
                chosen = self._next(batch * max(1, math.ceil(runs.u.shape[1] / 100) ** 2 // 2))[:left]
            if not chosen:
                self.settled = True
                break
            self._make(chosen)

    def catch_up(self, surrogate: Surrogate) -> bool:
        """Bring a surrogate up to date. One that has lagged is first fitted without the last runs, which check it."""
        count = self.runs.u.shape[1]
        held_back = min(2 * FEWEST_CHECKS, count // 4, count - self.runs.inputs - 3)
        if surrogate.seen < count - 2 * held_back and held_back >= FEWEST_CHECKS:
            surrogate.catch_up(count - held_back)
        return surrogate.seen < count and surrogate.catch_up()

    def bulk(self, surrogate: Surrogate) -> Bulk | None:
        return Bulk.of(surrogate, self.runs, gaussian.ppf(sobol(self._problem.dimension, _BULK, self._rng)))

    def _make(self, chosen: Sequence[tuple[Surrogate | None, Array]]) -> None:
        runs, u = self.runs, np.array([point for _, point in chosen]).T
        with one_thread(), np.errstate(all="ignore"):
            sure = {each: each.safety(u, _LONGEST_REACH).min(axis=0) > 1 for each in self._tails}
        start = runs.u.shape[1]
        runs.add(u)
        broken = {each: each.broken[start:] for each in sure}
        for at, (aim, _) in enumerate(chosen[: runs.u.shape[1] - start]):
            if aim is not None:
                aim.aimed.append(start + at)
            for each, safe in sure.items():
                if safe[at] and broken[each][at]:
                    each.upsets.append(start + at)
                    self._changed.add(each)

    def _next(self, batch: int) -> list[tuple[Surrogate | None, Array]]:
        """The next runs, each with the output whose limits it is aimed at; none once all is settled."""
        self._review_tails()
        goals = [
            (each, candidates)
            for each, tail in self._tails.items()
            for candidates in tail.candidates(self.runs, 1 / self._yardstick(each), self._rng)
        ]
        unsettled = [each for each in self._tails if self._error(each) > (self.accuracy or 0.03)]
        unchecked = [each for each, tail in self._tails.items() if tail.high > PROBED and not each.proven]
        # The kinds take turns by the run's number, so that a batch of any size has its share of each.
        turns = (self.runs.u.shape[1] + np.arange(batch)) % 4
        chosen = self._deep_checks(int(np.sum(turns < (1 if unsettled else 2))))
        if unsettled:
            chosen += _taken(goals, int(np.sum(turns < 3)) - len(chosen))
            if self.probes >= _PROBES // 4 and self.runs.u.shape[1] // max(batch, 4) % 2:
                chosen += _taken(self._moment_goals(TOLERABLE / 2), batch - len(chosen))
        else:
            chosen += _taken([goal for goal in goals if goal[0] in unchecked], int(np.sum(turns < 2)) - len(chosen))
            probing = bool(self.limited) and self.probes < _PROBES
            chosen += _taken(
                self._moment_goals(self.std_accuracy or 0.02),
                int(np.sum(turns == 2)) if probing else batch - len(chosen),
            )
            if not (probing or unchecked or chosen) and self.runs.u.shape[1] >= self._least():
                return []
        return [*chosen, *((None, point) for point in self._probes(batch - len(chosen)).T)]

    def _deep_checks(self, most: int) -> list[tuple[Surrogate | None, Array]]:
        """For outputs whose limits are roughly known and matter, a run each among the expected failures."""
        chosen: list[tuple[Surrogate | None, Array]] = []
        for each, tail in self._tails.items():
            due = each.deep < DEEP_CHECKS and tail.high > PROBED and self._error(each) < 1
            if due and len(chosen) < most:
                if (point := tail.deep(self.runs)) is not None:
                    chosen.append((each, point))
                each.deep += 1
        return chosen

    def _least(self) -> int:
        """So many runs leave enough to check a surrogate with, however sure of itself it is."""
        return max(4 * FEWEST_CHECKS + 4, 3 * self.runs.inputs + 2 * FEWEST_CHECKS)

    def _review_tails(self) -> None:
        """Work out anew the tails that are most in doubt, and those that a run has upset."""
        known = sorted(self._tails, key=self._error, reverse=True)
        pressing = [each for each in known[:_AT_ONCE] if self._error(each) > (self.accuracy or 0.03)]
        for each in self.limited:
            if each in self._changed or each in pressing or len(self.limited) <= _AT_ONCE:
                tuned = self.catch_up(each)
                if (
                    tuned
                    or each in self._changed
                    or each in pressing
                    or (not each.proven and self._tails[each].high > PROBED)
                ):
                    reach = min(each.reach(near_limits=True), _LONGEST_REACH)
                    self._tails[each] = Tail.of(each, self.runs, reach, _PARTICLES, self._rng)
        self._changed.clear()

    def _yardstick(self, surrogate: Surrogate) -> float:
        """The probability that an error is measured against: its own, unless that is too small to matter."""
        matters = target_of(self._problem, surrogate.sides[0].output) or max(
            tail.high * tail.share(0) for tail in self._tails.values()
        )
        tail = self._tails[surrogate]
        return max(tail.high * max(tail.share(0), 0.1), matters / 1000, PROBED / 10)

    def _error(self, surrogate: Surrogate) -> float:
        tail = self._tails[surrogate]
        return tail.high * (1 - tail.share(-1)) / 2 / self._yardstick(surrogate)

    def _moment_goals(self, accuracy: float) -> list[_Goal]:
        """Candidates for the outputs whose moments are least known, if those are not yet known well enough."""

        def error(each: Surrogate) -> float:
            bulk = self._bulks.get(each)
            return math.inf if each not in self._bulks else bulk.error if bulk else 0.0

        pressing = [each for each in sorted(self.surrogates, key=error, reverse=True) if error(each) > accuracy]
        pressing = [each for at, each in enumerate(pressing) if at < _AT_ONCE or each not in self._bulks]
        for each in pressing:
            self.catch_up(each)
            self._bulks[each] = self.bulk(each)
        goals: list[_Goal] = [
            (None, bulk.candidates()) for each in pressing if (bulk := self._bulks[each]) and error(each) > accuracy
        ]
        return goals if goals or not pressing else self._moment_goals(accuracy)

    def _probes(self, count: int) -> Array:
        """Points far from all runs and expected to be safe, so far out that an unknown way to fail would show."""
        runs, size = self.runs, self.runs.inputs
        if not count:
            return np.empty((self._problem.dimension, 0))
        least = min((tail.high * tail.share(0) for tail in self._tails.values()), default=0.02)
        # A region with a twentieth of the probability that is known would matter.
        index = -float(gaussian.ppf(np.array(max(least / 20, PROBED))))
        u = self._rng.standard_normal((self._problem.dimension, 256))
        u[size:] = 0
        u *= (
            (index + 0.5)
            * max(1, math.sqrt(size) / _CAP)
            * self._rng.uniform(0.4, 1, 256) ** 0.5
            / np.linalg.norm(u, axis=0)
        )
        u = runs.drawn_in(u)
        safe = np.zeros(u.shape[1], dtype=int)
        for each in self._tails:
            safe += each.safety(u, 2).min(axis=0) > 0
        self.probes += count
        return farthest(u[:, safe >= np.sort(safe)[-min(max(count, 16), len(safe))]], runs.u, count)


def _taken(goals: Sequence[_Goal], count: int) -> list[tuple[Surrogate | None, Array]]:
    """Up to `count` points, each for the goal that is then most in doubt."""
    chosen = []
    for _ in range(count if goals else 0):
        aim, candidates = max(goals, key=lambda goal: goal[1].doubt)
        if candidates.doubt >= 0:
            chosen.append((aim, candidates.take()))
    return chosen
