"""The values that a key of a study is to take: `{ from = 6, to = 10, steps = 9 }`, or `[low, high]`."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from varimech.errors import InputError, located, shown
from varimech.inputs.spec import as_input, in_unit
from varimech.study.study import Study
from varimech.values import Interval, choice, number, table, whole

RANGE_KEYS = ("from", "to", "steps", "spacing")


def read_range(
    given: Mapping[str, Any], *, most: int, read_end: Callable[[str, Any], float] = number
) -> tuple[float, ...]:
    """At most `most` values, in equal steps or with `spacing = "log"` in equal ratios."""
    table("the range", given, RANGE_KEYS)
    if missing := [key for key in RANGE_KEYS[:3] if key not in given]:
        raise InputError(f"the range has no {' and no '.join(missing)}; write {{ from = 6, to = 10, steps = 9 }}")
    first, last, steps = read_end("from", given["from"]), read_end("to", given["to"]), whole("steps", given["steps"], 2)
    if steps > most:
        raise InputError(f"steps is {steps:,}, and the limit is {most:,}; take fewer")
    if choice("spacing", given.get("spacing", "linear"), ("linear", "log")) == "linear":
        values = np.linspace(first, last, steps)
    elif first * last > 0:
        values = np.geomspace(first, last, steps)
    else:
        raise InputError(f"a log range from {first:g} to {last:g} reaches 0; give ends of one sign")
    if steps > 1000:
        return tuple(values.tolist())
    return tuple(float(f"{each:.15g}") for each in values)  # 0.3, not 0.30000000000000004


def read_between(name: str, given: Any, unit: str | None) -> Interval:
    if not isinstance(given, list | tuple | np.ndarray) or len(given) != 2:
        state = "missing" if given is None else shown(given)
        raise InputError(f"{name} is {state}; give the range to search, as [low, high]")
    with located(name):
        laws = [as_input(end) for end in given]
        if unit is None and any(law.unit for law in laws):
            raise InputError("an end has a unit, but the input has none; give bare numbers")
        low, high = (in_unit(law, unit) for law in laws)
    if low.std or high.std or not low.mean < high.mean:
        raise InputError(f"{name} is {shown(given)}; give two plain values, the lower first")
    return low.mean, high.mean


def by_path(
    node: Mapping[str, Any], holds_keys: Callable[[tuple[str, ...], Mapping[str, Any]], bool], *above: str
) -> Iterator[tuple[str, Any]]:
    """TOML reads a dotted key without quotes as nested tables; put each path together again.

    `holds_keys` tells such a table from one that is a value, by the keys that lead to it and by its entries.
    """
    for key, value in node.items():
        keys = (*above, str(key))
        if isinstance(value, Mapping) and value and holds_keys(keys, value):
            yield from by_path(value, holds_keys, *keys)
        else:
            yield ".".join(keys), value


def unit_of(study: Study, key: str) -> str | None:
    parts = key.split(".")
    if key in study.inputs:
        return study.response.parameters[key].unit
    if (
        len(parts) == 3
        and parts[0] == "inputs"
        and parts[2] in ("mean", "std", "half_width", "lower", "upper", "scale")
    ):
        return study._written_unit(parts[1])
    return None
