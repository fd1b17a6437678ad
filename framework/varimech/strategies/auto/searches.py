"""The failure regions that a design task has found, which spare the search at a design that is nearly the same."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextvars import ContextVar
from typing import TYPE_CHECKING, Generic, NamedTuple, TypeVar

from varimech.numerics.tails.space import NEGLIGIBLE

if TYPE_CHECKING:
    from varimech.numerics.tails.cross_entropy import Region
    from varimech.numerics.tails.importance_sampling import Estimate

D = TypeVar("D")

#: A design borrows from one whose time or spreads are greater by at most this share. Its failures are then among the
#: other's, or near them; those of a milder design could lack a region that has opened since.
NEAR = 0.05
#: A probability that differs by more than this factor from the lender's shows that the designs are not alike.
_ALIKE = 3


class Search(NamedTuple):
    #: The outputs, limits and variables of the problem.
    shape: Hashable
    regions: Sequence[Region]
    estimates: Sequence[Estimate]

    def served(self, estimates: Sequence[Estimate], accuracy: float) -> bool:
        """Whether its regions gave these estimates of another design as well as a search of that design would."""
        return all(
            not (new.doubt or old.doubt)
            and new.error <= max(accuracy, old.error)
            and NEGLIGIBLE + old.interval[1] >= new.interval[1] / _ALIKE
            and NEGLIGIBLE + new.interval[1] >= old.interval[1] / _ALIKE
            for new, old in zip(estimates, self.estimates, strict=True)
        )


class Loan(NamedTuple):
    """The searches of another design's runs, in their order, and a place for those of this design."""

    lent: Iterator[Search]
    made: list[Search]


LOAN: ContextVar[Loan | None] = ContextVar("loan", default=None)


class Searches(Generic[D]):
    """Those of one task. `lends(first, second)` says whether the first design is a little harsher than the second."""

    def __init__(self, lends: Callable[[D, D], bool]) -> None:
        self._lends = lends
        self._made: list[tuple[D, list[Search]]] = []

    @contextlib.contextmanager
    def of(self, design: D) -> Iterator[None]:
        """For the runs of one design. One that borrows lends nothing, so that no chain of loans leads far away."""
        if LOAN.get() is not None:  # The runs are part of a larger design's.
            yield
            return
        lent = next((made for other, made in reversed(self._made) if self._lends(other, design)), [])
        loan = Loan(iter(lent), [])
        token = LOAN.set(loan)
        try:
            yield
        finally:
            LOAN.reset(token)
        if loan.made and not lent:
            self._made.append((design, loan.made))
