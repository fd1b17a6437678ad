"""What a fitted law remembers of its readings: the other laws that they leave plausible."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Protocol

from varimech.inputs.base import Derived, Linear, RandomInput
from varimech.inputs.laws.mixture import Mixed
from varimech.inputs.laws.truncated import Truncated
from varimech.values import Array, Frozen


class Origin(Protocol):
    @property
    def n(self) -> int:
        """How many readings there are."""

    def rivals(self, spread: Array, place: Array) -> Sequence[Mapping[str, Any]]:
        """For each pair of probability levels, of the spread and then of the place, the table of a plausible law."""


class FittedForm(Frozen[str, Any]):
    """The table of a fitted law. A copy with other values is a plain table, and no longer that fit."""

    def __init__(self, keys: Mapping[str, Any], origin: Origin) -> None:
        super().__init__(keys)
        self.origin = origin

    def __reduce__(self) -> tuple[Any, ...]:
        return FittedForm, (dict(self), self.origin)

    def mark(self, law: RandomInput) -> RandomInput:
        """`law`, which was just made from this table, with the origin noted beneath its unit and its truncation."""
        inner = law
        while isinstance(inner, Derived):
            inner = inner.base
        vars(inner)["_origin"] = self.origin
        return law


def origin_of(law: RandomInput) -> Origin | None:
    """Of this very law, not of one that it is made from."""
    origin: Origin | None = getattr(law, "_origin", None)
    return origin


def sources_of(law: RandomInput) -> Sequence[RandomInput]:
    """The laws that a converted, truncated or mixed one is made from."""
    return (law.base,) if isinstance(law, Linear | Truncated) else law.of if isinstance(law, Mixed) else ()


def origins_in(law: RandomInput) -> Iterator[Origin]:
    if (origin := origin_of(law)) is not None:
        yield origin
    for each in sources_of(law):
        yield from origins_in(each)
