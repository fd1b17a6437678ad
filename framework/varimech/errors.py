"""The errors that varimech raises, and helpers that word them."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from varimech_registry.errors import InputError, UnknownNameError, VarimechError, shown, unknown

__all__ = [
    "AnalysisError",
    "BudgetError",
    "CancelledError",
    "ImpossibleDesignError",
    "InputError",
    "UnknownNameError",
    "VarimechError",
    "located",
    "shown",
    "unknown",
]


class ImpossibleDesignError(InputError):
    """The study is well formed, but its mechanism cannot be assembled at these nominal values."""


class AnalysisError(VarimechError):
    """The study is valid, but the analysis could not finish."""


class BudgetError(AnalysisError):
    """The budget is too small for the strategy to give any answer."""


class CancelledError(AnalysisError):
    """The caller asked the work to stop."""


@contextmanager
def located(where: str) -> Iterator[None]:
    """Put `where` (a file, a key) in front of any input error raised inside."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{where}: {error}") from error.__cause__
