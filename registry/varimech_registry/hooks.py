"""The hooks that a plugin may implement. Each only registers: it returns a mapping from names to things."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pluggy

GROUP = "varimech"

hookspec = pluggy.HookspecMarker(GROUP)
hookimpl = pluggy.HookimplMarker(GROUP)


@hookspec
def varimech_models() -> Mapping[str, Any] | None:
    """Models, model builders or plain functions, by names such as `"mechanism.model"`."""


@hookspec
def varimech_strategies() -> Mapping[str, Any] | None:
    """Strategy classes, by name."""


@hookspec
def varimech_tasks() -> Mapping[str, Any] | None:
    """Task classes, by the name of their command."""


@hookspec
def varimech_distributions() -> Mapping[str, Any] | None:
    """Callables that make a random input from a study file's keys, by the name that `dist` takes."""


@hookspec
def varimech_examples() -> Mapping[str, Path] | None:
    """Study files, by name."""
