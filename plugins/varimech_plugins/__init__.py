"""The mechanisms that come with varimech; each is found through the `varimech` entry-point group.

Every command imports each mechanism's `__init__.py`, so that file imports the rest only when it is asked for.
"""

import importlib
import sys
from collections.abc import Callable
from typing import Any


def _on_first_use(
    package: str, modules: dict[str, str]
) -> tuple[list[str], Callable[[str], Any], Callable[[], list[str]]]:
    """A package's `__all__`, `__getattr__` and `__dir__`, from the names that it takes from each of its modules."""
    known = vars(sys.modules[package])
    homes = {name: f"{package}.{module}" for module, names in modules.items() for name in names.split()}

    def find(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return known.setdefault(name, getattr(importlib.import_module(homes[name]), name))

    return sorted(homes), find, lambda: sorted({*known, *homes})
