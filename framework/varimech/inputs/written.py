"""A law as the table that a study file would give for it."""

from __future__ import annotations

import math
from typing import Any

import attrs

from varimech.inputs.base import Constant, Linear, RandomInput
from varimech.inputs.laws.mixture import Mixed
from varimech.inputs.laws.named import LAWS
from varimech.inputs.laws.truncated import Truncated
from varimech.inputs.tolerances.process import Process
from varimech.inputs.tolerances.toleranced import Toleranced

_DISTS: dict[Any, str] = {kind: name for name, kind in LAWS.items()}


def as_table(law: RandomInput) -> dict[str, Any] | None:
    """The keys that `as_input` turns into `law`; `None` if a study file cannot hold it."""
    keys = _keys(law)
    return None if keys is None else {key: each for key, each in keys.items() if each is not None}


def _keys(law: RandomInput) -> dict[str, Any] | None:
    if isinstance(law, Constant):
        return {"dist": "normal", "mean": law.value, "std": 0, "unit": law.unit}
    if isinstance(law, Toleranced) and type(law.law) in _DISTS:
        return _tolerance(law)
    if isinstance(law, Process) and (drawing := _keys(law.drawing)):
        return {**drawing, **({"sigmas": None} if law.keys.keys() & {"cp", "cpk"} else {}), **law.keys}
    if isinstance(law, Truncated) and (base := _keys(law.base)) and "truncate" not in base:
        return {**base, "truncate": [law.lower, law.upper]}
    if isinstance(law, Linear) and (law.factor, law.offset) == (1, 0) and (base := _keys(law.base)):
        return {**base, "unit": law.unit, "description": law.description or None}
    if isinstance(law, Mixed) and all(sources := [as_table(each) for each in law.of]):
        return {"dist": "mixture", "of": sources, "weights": law.weights, "unit": law.unit}
    if type(law) in _DISTS:
        fields = attrs.asdict(law, recurse=False)  # type: ignore[arg-type]
        return {"dist": _DISTS[type(law)], **fields, **({"std": None} if fields.get("cov") is not None else {})}
    return None


def _tolerance(given: Toleranced) -> dict[str, Any]:
    """A drawing's tolerance that has been moved or rescaled, written as a drawing would give it now."""
    lower, upper = (end - given.nominal for end in given.field)
    spread = f"± {upper:.12g}" if math.isclose(-lower, upper) else f"{upper:+.12g}/{lower:+.12g}"
    if given.relative and given.nominal and math.isclose(-lower, upper):
        spread = f"± {100 * upper / abs(given.nominal):.12g} %"
    shape = {key: getattr(given.law, key, None) for key in ("mode", "a", "b")}
    law = {"dist": _DISTS[type(given.law)], "sigmas": given.sigmas, **shape, "unit": given.unit}
    return {"tolerance": f"{given.nominal:.15g} {spread}", **law}
