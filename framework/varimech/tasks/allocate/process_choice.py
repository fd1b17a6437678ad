"""The cheapest choice of processes, and the runner-up.

After Duran and Grossmann's outer approximation (1986): a mixed-integer problem proposes processes, the real
requirements price the proposal, and a cut excludes it, until no proposal left could beat the runner-up.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import attrs
import numpy as np

from varimech.tasks.allocate.designs import Designs
from varimech.tasks.allocate.master_problem import Assignment, MasterProblem, Proposal
from varimech.tasks.allocate.search import SpreadSearch
from varimech.tasks.allocate.tolerances import Spread
from varimech.values import Array

#: The proposals priced in one pass. Only a poor approximation, or many near ties, need so many.
_MOST_PROPOSALS = 16
#: One of n inputs carries about 1/n of a constraint, which may all be misjudged when its process changes. So with few
#: inputs, proposals that seem to miss by that much are priced too: this many, over n².
_BOLD = 144
#: A constraint may pass 1 by this in a proposal, so that a price list which just fills its limit is not lost.
_ROUNDING = 1e-6
#: An approximation that misses a constraint by more than this is made anew, at the design that it missed. Proportions
#: that are wrong by as much show in the cost as its square.
_STALE = 0.01
#: Errors are measured where the greatest constraint is within this factor of 1, since only those designs compete.
_NEAR = 2.0
#: An untried design is allowed this many times the greatest error, or gain, that the tried ones showed.
_DOUBT = 2.0
#: Sampled costs are known to about this share, so a proposal that could at best save less is not worth its runs.
_SAMPLED_TIE = 0.005
#: A search that is cut short is told of if an untried choice might save this share of the cost.
_WORTH_TELLING = 0.01


class ProcessChoice:
    """Holds the `best` search, or the nearest to feasible, and the `runner_up` with other processes, if any will do."""

    def __init__(self, designs: Designs, options: Sequence[Sequence[Spread]]) -> None:
        self._designs, self._options = designs, options
        self._tried: dict[Assignment, SpreadSearch] = {}
        #: What the search for the least cost saved on each proposal that was given one.
        self._gains: dict[Assignment, float] = {}
        #: The least that an untried choice might cost.
        self._bound = math.inf
        self._bold = min(_BOLD // len(options) ** 2, _MOST_PROPOSALS)
        self._edge = SpreadSearch(designs, [_spanning(own) for own in options], rough=True)
        if self._edge.feasible:
            self._search()
        if not self._ranked():
            at = self._edge.positions if not self._edge.feasible else [each.least for each in self._edge.spreads]
            self._price(tuple(_nearest(own, z) for own, z in zip(options, at, strict=True)), np.array(at))
            self._polish()
        ranked = [self._tried[each] for each in self._ranked()]
        self.best = ranked[0] if ranked else max(self._tried.values(), key=lambda each: each.trial.slack.value)
        self.runner_up = ranked[1] if ranked[1:] else None
        self.best.converged &= self._bound >= (1 - _WORTH_TELLING) * self.best.cost

    def _search(self) -> None:
        if not self._approximate(self._edge.positions):
            self._bound = 0.0
            return
        self._propose()
        # Then the designs that seem to miss the requirements, since the approximation may be wrong about them.
        for _ in range(self._bold):
            if (proposal := self._next(1 + 1 / len(self._options))) is not None:
                self._try(proposal)
            if proposal is None or self._error() <= _ROUNDING:
                break
        if self._error() > _ROUNDING:
            self._propose(hopeful=True)
        if not self._master.proven:
            self._bound = 0.0

    def _propose(self, *, hopeful: bool = False) -> None:
        """Price the designs that should meet the requirements, or if `hopeful`, that might, given the errors seen."""
        self._bound, caution = math.inf, 0.0
        for left in reversed(range(_MOST_PROPOSALS + 1)):
            proposal = self._next(1 + (_DOUBT * self._error() if hopeful else -caution))
            if proposal is None:
                return
            if not left:
                self._bound = proposal.cost
                return
            found = self._try(proposal)
            # Until there is a runner-up, a proposal that fails makes the next one keep further from the edge.
            wary = not found.feasible and len(self._ranked()) < 2
            caution = min(max(2 * caution, self._miss(found)), 1 / _NEAR) if wary else 0.0

    def _next(self, limit: float) -> Proposal | None:
        """The cheapest untried design within `limit`, if it could beat the runner-up."""
        proposal, ranked = self._master.cheapest(limit + _ROUNDING, self._tried), self._ranked()
        tie = _SAMPLED_TIE if limit > 1 and self._edge.trial.slack.noise else _ROUNDING
        to_beat = self._tried[ranked[1]].cost * (1 - tie) if ranked[1:] else math.inf
        return proposal if proposal is not None and proposal.cost < to_beat else None

    def _try(self, proposal: Proposal) -> SpreadSearch:
        found = self._price(proposal.assignment, proposal.positions)
        self._polish()
        stale = self._miss(found) > _STALE or self._gains.get(proposal.assignment, 0) > _STALE**2 * found.cost
        if stale and self._ranked()[:1] in ([], [proposal.assignment]):
            self._approximate(found.positions)
        return found

    def _approximate(self, positions: Array) -> bool:
        """Build the master problem about a design, unless the model has no value there."""
        found = self._designs.calibrated(positions)
        if usable := bool(np.isfinite(found.here).all()):
            self._master = MasterProblem(self._options, positions, found)
        return usable

    def _price(self, assignment: Assignment, positions: Array) -> SpreadSearch:
        if assignment not in self._tried:
            spreads = [own[place] for own, place in zip(self._options, assignment, strict=True)]
            self._tried[assignment] = SpreadSearch(self._designs, spreads, positions)
        return self._tried[assignment]

    def _polish(self) -> None:
        """Find the least cost of each choice that it could bring into the first two places."""
        while ranked := self._ranked():
            within = self._tried[ranked[:2][-1]].cost + _DOUBT * max([0.0, *self._gains.values()])
            rough = [each for each in ranked if each not in self._gains and self._tried[each].cost <= within]
            if not rough:
                return
            search = self._tried[rough[0]]
            before = search.cost
            search.cheapen()
            self._gains[rough[0]] = before - search.cost

    def _ranked(self) -> list[Assignment]:
        feasible = [assignment for assignment, search in self._tried.items() if search.feasible]
        return sorted(feasible, key=lambda assignment: self._tried[assignment].cost)

    def _miss(self, search: SpreadSearch) -> float:
        """How far the approximation is from the greatest constraint of a design, beyond the sampling error."""
        found = self._designs.greatest(search.positions)
        return max(abs(self._master.greatest(search.positions) - found) - 2 * search.trial.slack.noise, 0.0)

    def _error(self) -> float:
        # With many inputs the rivals lie close together, and the far design that began the search says nothing of them.
        searches = [*self._tried.values(), *([self._edge] if self._bold else [])]
        near = [each for each in searches if 1 / _NEAR < self._designs.greatest(each.positions) < _NEAR]
        return min(max(map(self._miss, near), default=0.0), 1 / _NEAR)


def _spanning(options: Sequence[Spread]) -> Spread:
    """The input with the range of all its processes, starting amid them if they have ends."""
    low, high = min(options, key=lambda each: each.least), max(options, key=lambda each: each.most)
    bounded = (low.bounded[0], high.bounded[1])
    start = (low.least + high.most) / 2 if all(bounded) and low.process else low.start
    return attrs.evolve(low, start=start, most=high.most, bounded=bounded)


def _nearest(options: Sequence[Spread], position: float) -> int:
    """The cheapest of the processes that come nearest to a position."""
    ends = [each.nearest(position) for each in options]
    return min(range(len(ends)), key=lambda at: (round(abs(ends[at] - position), 6), options[at].cost(ends[at])))
