"""Changing one value of a study by its dotted path, as `--set` and sweeps do."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from varimech.errors import InputError, shown, unknown
from varimech.inputs.base import RandomInput
from varimech.inputs.spec import as_input
from varimech.inputs.tolerances.process import PROCESS_KEYS
from varimech.inputs.written import as_table
from varimech.values import number, positive
from varimech_registry.registry import Registry

#: Keys that every input answers to, whatever its form.
MOMENT_KEYS = ("mean", "std", "cov", "half_width")


def with_path(document: Mapping[str, Any], path: str, value: Any, registry: Registry | None = None) -> dict[str, Any]:
    """A copy of `document`, laid out as a study file, in which `path` has `value`."""
    keys = path.split(".")
    if not all(keys):
        raise InputError(f"the path {shown(path)} has an empty part; write it like inputs.film.std")
    inputs = document.get("inputs")
    if keys[0] == "inputs" and len(keys) == 5 and keys[2] == "of" and isinstance(inputs, Mapping):
        keys, value = _edited_source(inputs, keys, value, registry)
    elif keys[0] == "inputs" and len(keys) == 3 and isinstance(inputs, Mapping):
        if keys[1] not in inputs:
            raise unknown("input", keys[1], inputs)
        keys, value = keys[:2], _edited_input(inputs[keys[1]], keys[2], value, registry)
    elif keys[0] == "drift" and len(keys) == 4 and keys[2] == "rate" and keys[1] in document.get("drift", ()):
        drift = document["drift"][keys[1]]
        if isinstance(drift, Mapping) and "rate" in drift:
            keys, value = keys[:3], _edited_input(drift["rate"], keys[3], value, registry)
    return dict(_replaced(document, keys, value))


def _replaced(node: Any, keys: Sequence[str], value: Any) -> Any:
    if not keys:
        return value
    key, rest = keys[0], keys[1:]
    if attrs.has(type(node)) and not isinstance(node, RandomInput):
        node = attrs.asdict(node, recurse=False)
    if isinstance(node, list | tuple):
        if not key.isdecimal() or int(key) >= len(node):
            raise InputError(f"{key!r} is no place in a list of {len(node)}; count from 0")
        return [_replaced(item, rest, value) if place == int(key) else item for place, item in enumerate(node)]
    if node is not None and not isinstance(node, Mapping):
        raise InputError(f"{shown(node)} has no key {key!r}; set the whole value instead")
    return {**(node or {}), key: _replaced((node or {}).get(key), rest, value)}


def replaced_input(form: Any, value: Any, registry: Registry | None) -> RandomInput:
    """`value` in the place of the input `form`. It keeps the description, and a bare tolerance keeps the process."""
    before = as_input(form, registry=registry)
    if isinstance(value, str) and before.drawn:
        written = form if isinstance(form, Mapping) else as_table(before) or {}
        kept = {key: each for key, each in written.items() if key in PROCESS_KEYS}
        value = {"tolerance": value, **kept}
    law = as_input(value, registry=registry)
    return law.with_description(before.description) if before.description and not law.description else law


def _edited_source(
    inputs: Mapping[str, Any], keys: list[str], value: Any, registry: Registry | None
) -> tuple[list[str], Any]:
    """For `inputs.NAME.of.PLACE.KEY`: a source of a mixture is changed as any input is."""
    form = inputs.get(keys[1])
    sources = form.get("of") if isinstance(form, Mapping) else None
    if not isinstance(sources, list | tuple) or not keys[3].isdecimal() or int(keys[3]) >= len(sources):
        return keys, value
    return keys[:4], _edited_input(sources[int(keys[3])], keys[4], value, registry)


def _with_key(form: Mapping[str, Any], key: str, value: Any) -> dict[str, Any]:
    """The table with one key set, and without those that gave the same thing in another way."""
    rivals: tuple[str, ...] = ()
    if key in ("cp", "cpk", "sigmas") and (key not in form or "shift" in form):
        rivals = ("cp", "cpk", "sigmas")
    elif key == "shift" and "cp" in form:
        rivals = ("cpk",)
    return {**{name: each for name, each in form.items() if name == key or name not in rivals}, key: value}


def _edited_input(form: Any, key: str, value: Any, registry: Registry | None) -> Any:
    """An input with one key changed. The value is in the unit in which the input is written."""
    if isinstance(form, Mapping) and (key in form or key not in MOMENT_KEYS):
        return _with_key(form, key, value)
    if isinstance(form, str) and key not in MOMENT_KEYS:
        return {"tolerance": form, key: value}
    law = as_input(form, registry=registry)
    if key == "description":
        return law.with_description(value)
    if key == "mean":
        return law.with_mean(number(key, value))
    if key in MOMENT_KEYS:
        per_std = {"std": 1.0, "cov": abs(law.mean), "half_width": law.std / law.half_width if law.std else 1 / 3}
        return law.with_std(positive(key, value, zero=True) * per_std[key])
    if (written := as_table(law)) and ("tolerance" in written or law.description or key == "of"):
        return _with_key(written, key, value)
    own = list(attrs.fields_dict(type(law))) if attrs.has(type(law)) and not hasattr(law, "cov") else []  # type: ignore[arg-type]
    if key not in own:
        raise unknown("key of this input", key, dict.fromkeys([*MOMENT_KEYS, *own]))
    return attrs.evolve(law, **{key: value})  # type: ignore[misc]
