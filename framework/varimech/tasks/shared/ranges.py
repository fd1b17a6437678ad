"""Values given as `{ from = 6, to = 10, steps = 9 }`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from varimech.errors import InputError
from varimech.values import choice, number, table, whole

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
