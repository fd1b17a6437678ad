"""Numbers with units and words from a list, as options and sheets give them."""

from __future__ import annotations

import functools
from collections.abc import Collection
from typing import Any

import varimech as vm


def amount(name: str, given: Any, unit: str | None) -> float:
    """A number, or text such as "0.3 mm", in `unit`. A bare number is in it already."""
    try:
        law = vm.as_input({"value": given, "unit": unit})
    except vm.InputError as error:
        raise vm.InputError(f"{name}: {error}") from None
    if law.std:
        raise vm.InputError(f"{name} is {given!r}; give one value, without a tolerance")
    return law.mean


def one_of(name: str, given: Any, choices: Collection[str]) -> str:
    if not isinstance(given, str) or given.lower() not in choices:
        raise vm.InputError(f"{name} is {given!r}; give one of {', '.join(choices)}")
    return given.lower()


@functools.lru_cache(maxsize=256)
def factor(source: str | None, target: str | None) -> float:
    """What a difference in `source` is multiplied by to be in `target`."""
    if source is None or target is None or source == target:
        return 1.0
    return vm.as_input({"value": vm.Normal(0, 1, unit=source), "unit": target}).std
