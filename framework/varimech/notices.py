"""Warnings as values: they travel with a result instead of being printed."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

import attrs

from varimech.errors import unknown

#: The figures that a warning can call unreliable.
FIGURES = ("mean", "std", "failure_probability")


def _figures(given: str | Collection[str]) -> tuple[str, ...]:
    names = (given,) if isinstance(given, str) else tuple(given)
    for name in names:
        if name not in FIGURES:
            raise unknown("figure in unreliable", name, FIGURES)
    return names


@attrs.frozen
class Notice:
    """A reason to doubt an answer. Programs test the `code`; people read the `message`.

    No requirement counts as met on a figure that a notice calls `unreliable`.

    >>> vm.Notice("coarse-mesh", "The mesh is too coarse.", "stress", unreliable=["failure_probability"]).unreliable
    ('failure_probability',)
    """

    code: str
    message: str
    #: The output that it concerns, if it concerns only one.
    output: str | None = None
    #: Which of "mean", "std" and "failure_probability" may be wrong beyond their intervals; of every output, if none
    #: is named.
    unreliable: tuple[str, ...] = attrs.field(default=(), kw_only=True, converter=_figures)

    def to_dict(self) -> dict[str, Any]:
        found = attrs.asdict(self, filter=lambda _, value: value not in (None, ()))
        return {**found, "unreliable": list(self.unreliable)} if self.unreliable else found


def sole(outputs: Collection[str]) -> str | None:
    """The `output` of a notice about these outputs."""
    return next(iter(outputs)) if len(outputs) == 1 else None
