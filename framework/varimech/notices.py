"""Warnings as values: they travel with a result instead of being printed."""

from __future__ import annotations

from collections.abc import Collection

import attrs


@attrs.frozen
class Notice:
    """A reason to doubt an answer. Programs test the `code`; people read the `message`."""

    code: str
    message: str
    #: The output that it concerns, if it concerns only one.
    output: str | None = None

    def to_dict(self) -> dict[str, str]:
        return attrs.asdict(self, filter=lambda _, value: value is not None)


def sole(outputs: Collection[str]) -> str | None:
    """The `output` of a notice about these outputs."""
    return next(iter(outputs)) if len(outputs) == 1 else None
