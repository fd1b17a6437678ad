"""The installed plugins, for callers who bring no registry of their own."""

from __future__ import annotations

import functools
from contextlib import suppress
from os import PathLike
from pathlib import Path

from varimech_registry.errors import PluginError
from varimech_registry.registry import OnDemand, Registry


@functools.cache
def _installed() -> Registry:
    return OnDemand()


def or_installed(registry: Registry | None) -> Registry:
    """`registry`, or else the installed plugins. These are found once and never handed to a user to change."""
    return _installed() if registry is None else registry


@functools.cache
def _builtin() -> Registry:
    return OnDemand(only=["builtin"])


def task_tables(registry: Registry | None) -> tuple[str, ...]:
    """The tables that the tasks read. Those of varimech's own count even in a registry that lacks them."""
    tables: list[str] = []
    for known in [_installed()] if registry is None else [_builtin(), registry]:
        for name in known.names("task"):
            with suppress(PluginError):  # Two plugins claim the name, which `list` reports.
                tables += getattr(known.get("task", name), "tables", ())
    return tuple(dict.fromkeys(tables))


def examples_in(folder: str | PathLike[str], prefix: str) -> dict[str, Path]:
    """The study files in `folder`, named `prefix.stem`, as the `varimech_examples` hook returns them.

    >>> import pathlib
    >>> pathlib.Path("scatter.toml").touch()
    >>> list(vm.examples_in(".", "press_fit"))
    ['press_fit.scatter']
    """
    return {f"{prefix}.{path.stem}": path for path in sorted(Path(folder).glob("*.toml"))}
