"""The search for the best design: a sequence of approximate problems in a trust region, for each catalogue choice."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping

import attrs
import numpy as np

from varimech.errors import AnalysisError, InputError
from varimech.numerics.constrained import minimise
from varimech.numerics.points import generator, sobol
from varimech.study.study import Study
from varimech.tasks.optimise.approximation import Approximation, Approximator, Effort
from varimech.tasks.optimise.variables import Place, Variables
from varimech.values import Array

#: Rough and fine samples: for a model that takes arrays, one that does not, a tight budget, and a surrogate, whose
#: points are free but slow. The fine ones give a failure probability within 0.5 %, 1.5 %, 2 % and 0.5 %.
AMPLE = {False: Effort(1024, 128), True: Effort(16384, 1024)}
SINGLY = {False: Effort(512, 16), True: Effort(4096, 64)}
THRIFTY = {False: Effort(512, 16), True: Effort(2048, 64)}
LEARNT = {False: Effort(1024, 32), True: Effort(16384, 128)}
#: In reliability indices: what a rough sample may be off by, and a breach that shows a step to have gone too far.
_ROUGH_ERROR, _OVERSHOOT = 0.1, 0.5
#: A step this short, as a share of the ranges, leaves the slopes as they were: rough, and fine.
_SHORT = {False: 0.1, True: 0.03}
_MOST_STEPS = 20
#: Designs that are scanned for other basins, and how many of the best are followed down.
_SCANNED, _FOLLOWED = 32, 4
#: Up to this many combinations of catalogue values are all tried: with ranges to search at each, and with none.
_ALL_CHOICES = {True: 64, False: 4096}
#: At most this many of the best combinations get the fine search.
_FINALISTS = 8


@attrs.frozen(eq=False)
class Iterate:
    place: Place
    study: Study | None
    near: Approximation | None
    fine: bool
    evaluations: int

    @property
    def objective(self) -> float:
        return float(self.near.here[0]) if self.near and np.isfinite(self.near.here).all() else math.inf

    @property
    def slacks(self) -> Array:
        return self.near.here[1:] + self.near.reserves if self.near else np.empty(0)

    @property
    def breach(self) -> float:
        return math.inf if self.objective == math.inf else max(-float(self.slacks.min(initial=0.0)), 0.0)

    @property
    def rank(self) -> tuple[float, float]:
        """Lower is better. A rough design gets the benefit of its sampling error."""
        return max(self.breach - _ROUGH_ERROR * (not self.fine), 0.0), self.objective


class Search:
    def __init__(self, variables: Variables, approximator: Approximator, efforts: Mapping[bool, Effort]) -> None:
        """`efforts` are the sizes of the samples, by whether they are fine."""
        self._variables, self._approximator = variables, approximator
        self._efforts = efforts
        self.history: list[Iterate] = []
        self.converged = self.exhaustive = True
        self._refusal: InputError | None = None

    @property
    def best(self) -> Iterate:
        """The best so far; one with fine samples if there is any."""
        return min(self.history, key=lambda each: (not each.fine, each.rank))

    def run(self, start: Place, *, fine: bool = True) -> Iterate:
        found = self._by_choice(self._widely(self.descend(start)))
        ranked = sorted(found.values(), key=lambda each: each.rank)
        if ranked[0].objective == math.inf:
            self._refuse()
        if len(ranked) > 1:
            ranked[0] = self._widely(ranked[0])
        if not fine:
            return ranked[0]
        self._approximator.proposals.clear()  # A way to fail may have opened since they were found.
        best, converged = self.descend(ranked[0].place, fine=True), self.converged
        for each in ranked[1:_FINALISTS]:
            if each.rank < best.rank and (other := self.descend(each.place, fine=True)).rank < best.rank:
                best, converged = other, self.converged
        self.converged = converged
        return best

    def descend(self, start: Place, *, fine: bool = False) -> Iterate:
        """The best design in the basin of `start`, with its choice of catalogue values."""
        here = best = self._visit(start, fine)
        radius, previous, extra = 1.0, np.zeros(len(start.x)), 0.0
        self.converged = True
        for count in range(_MOST_STEPS if len(start.x) and here.objective < math.inf else 0):
            assert here.near is not None
            x = here.place.x
            reserves = np.append(0, extra * here.near.reserves)
            place = self._solved(
                here.near, here.place, np.maximum(x - radius, 0), np.minimum(x + radius, 1), fine, reserves
            )
            step = place.x - x
            length = float(np.abs(step).max())
            if length < 1e-9:
                return best
            expected = self._values(here.near, place)[1:].min(initial=0.0)
            trial = self._visit(place, fine)
            best = min(best, trial, key=lambda each: each.rank)
            if trial.breach > max(here.breach, _OVERSHOOT):
                radius = length / 3
                continue
            assert trial.near is not None
            error = _ROUGH_ERROR if not fine else 2 * (1 + extra) * trial.near.reserves.max(initial=0.0)
            # Where nothing will do, the steps end at the least breach; elsewhere the design must keep every limit.
            out_of_reach = expected < -_ROUGH_ERROR / 10
            foreseen = (
                abs(trial.near.here[1:].min(initial=1.0) - self._values(here.near, place)[1:].min(initial=1.0)) <= error
                or trial.slacks.min(initial=1.0) > _OVERSHOOT
            )
            if length <= _SHORT[fine] and length < 0.99 * radius and (out_of_reach or (foreseen and not trial.rank[0])):
                return best if best.rank[0] < trial.rank[0] or fine else trial
            radius = length / 2 if step @ previous < 0 else min(2 * radius, 1.0) if length > 0.99 * radius else radius
            here, previous, extra = trial, step, extra + 0.5 * (fine and count > 2)
        self.converged = not len(start.x)
        return best

    def _widely(self, found: Iterate) -> Iterate:
        """Look for a better basin, by the approximation that is at hand."""
        if not (count := len(found.place.x)):
            return found
        cube = sobol(count, _SCANNED, generator(self._approximator.seed, 9))
        places = [Place(column.copy(), found.place.choice) for column in cube.T]
        if found.breach > _OVERSHOOT:  # Its approximation may say nothing, so other designs are sampled themselves.
            tried = [self._visit(place, False) for place in places[: _SCANNED // 2]]
            if (other := min(tried, key=lambda each: each.rank)).rank < found.rank:
                found = self.descend(other.place)
        if found.near is None or found.objective == math.inf:
            return found
        near = found.near

        def rank(place: Place) -> tuple[float, float]:
            values = self._values(near, place)
            return (
                (max(-values[1:].min(initial=0.0) - _ROUGH_ERROR, 0), values[0])
                if np.isfinite(values).all()
                else (math.inf, 0)
            )

        # Half of the starts are the best of the scan, and half are anywhere.
        starts = [*sorted(places, key=rank)[: _FOLLOWED // 2], *places[: _FOLLOWED // 2]]
        ends = [self._solved(near, each, np.zeros(count), np.ones(count), False, 0.0) for each in starts]
        known = [found.place.x]
        for end in sorted(ends, key=rank):
            if rank(end) < found.rank and all(np.abs(end.x - each).max() > _SHORT[True] for each in known):
                found = min(found, self.descend(end), key=lambda each: each.rank)
                known.append(end.x)
        return found

    def _by_choice(self, first: Iterate) -> dict[tuple[int, ...], Iterate]:
        """Every combination of catalogue values if they are few; else neighbours of the best, until none is better."""
        counts = [len(each) for each in self._variables.catalogues.values()]
        found, best = {first.place.choice: first}, first
        self.exhaustive = math.prod(counts) <= _ALL_CHOICES[bool(len(first.place.x))]
        while True:
            centre = best
            choices = (
                itertools.product(*map(range, counts)) if self.exhaustive else _neighbours(best.place.choice, counts)
            )
            places = [Place(best.place.x, choice) for choice in choices if choice not in found]
            if not len(first.place.x) and best.near is not None:
                # With nothing else to adjust, the first in the order of the objective that will do is the best.
                costs = [np.nan_to_num(self._objective(each), nan=np.inf) for each in places]
                places = [places[at] for at in np.argsort(costs, kind="stable")]
            for place in places:
                tried = found[place.choice] = self.descend(Place(best.place.x, place.choice))
                if tried.objective == math.inf:
                    tried = found[place.choice] = self._widely(tried)
                best = min(best, tried, key=lambda each: each.rank)
                if not len(place.x) and tried.objective < math.inf and tried.slacks.min(initial=1.0) > _ROUGH_ERROR:
                    break
            if self.exhaustive or best is centre:
                return found

    def _objective(self, place: Place) -> float:
        study = self._design(place)
        return math.nan if study is None else self._approximator.objective_of(study, self._efforts[False])

    def _solved(
        self, near: Approximation, start: Place, lower: Array, upper: Array, fine: bool, reserves: Array | float
    ) -> Place:
        x = minimise(lambda x: self._values(near, Place(x, start.choice)) - reserves, start.x, lower, upper, exact=fine)
        return Place(x, start.choice)

    def _values(self, near: Approximation, place: Place) -> Array:
        study = self._design(place)
        return np.full(len(near.here), np.nan) if study is None else near.at(study)

    def _design(self, place: Place) -> Study | None:
        try:
            return self._variables.design(place)
        except InputError as error:  # The model or a law does not admit these values.
            self._refusal = self._refusal or error
            return None

    def _visit(self, place: Place, fine: bool) -> Iterate:
        study = self._design(place)
        near = None if study is None else self._approximator.near(study, self._efforts[fine])
        self.history.append(Iterate(place, study, near, fine, self._approximator.runner.evaluations))
        return self.history[-1]

    def _refuse(self) -> None:
        if self._refusal is not None and all(each.study is None for each in self.history):
            raise InputError(f"optimise.vary: no design that was tried is admitted: {self._refusal}")
        raise AnalysisError(
            "no design that was tried gives the objective and the required outputs a value; narrow the ranges to "
            "where the model holds, or start from a design that does"
        )


def _neighbours(choice: tuple[int, ...], counts: list[int]) -> Iterator[tuple[int, ...]]:
    """One value moved by 1, 2, 4, … places either way, or two moved by up to 2 each."""
    singles = [
        ((at, sign * 2**power),)
        for at, count in enumerate(counts)
        for power in range(count.bit_length())
        for sign in (1, -1)
    ]
    pairs = [
        tuple(zip(both, steps, strict=True))
        for both in itertools.combinations(range(len(counts)), 2)
        for steps in itertools.product((-2, -1, 1, 2), repeat=2)
    ]
    for move in map(dict, (*singles, *pairs)):
        yield tuple(min(max(own + move.get(at, 0), 0), counts[at] - 1) for at, own in enumerate(choice))
