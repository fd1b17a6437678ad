"""The mechanisms that come with varimech; each is found through the `varimech` entry-point group.

Every command imports each mechanism's `__init__.py`, so that file imports the rest only when it is asked for.
"""

import importlib
import sys
from collections.abc import Callable
from typing import Any


def _on_first_use(package: str, *modules: str) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """A package's `__getattr__` and `__dir__`, which find the names of its `__all__` in these of its modules."""
    known = vars(sys.modules[package])

    def find(name: str) -> object:
        for module in modules if name in known["__all__"] else ():
            if name in (found := vars(importlib.import_module(f"{package}.{module}"))):
                return known.setdefault(name, found[name])
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return find, lambda: sorted({*known, *known["__all__"]})
