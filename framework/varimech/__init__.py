"""Probabilistic design of machines.

The names in `__init__.pyi` are the public interface; everything else may change. Each loads its module when it is
first used, so that `import varimech` is quick (after Scientific Python's SPEC 1).
"""

import importlib

from varimech.version import __version__ as __version__

_LINES = __spec__.loader.get_data(f"{__path__[0]}/__init__.pyi").decode().splitlines()
#: The module of each name, from `from MODULE import NAME as NAME`.
_HOMES = {words[3]: words[1] for words in map(str.split, _LINES) if words[:1] == ["from"]}
__all__ = sorted(_HOMES.keys() - {"__version__"})


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'varimech' has no attribute {name!r}")
    value = globals()[name] = getattr(importlib.import_module(_HOMES[name]), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
