"""Small value types and checks that every layer shares."""

from __future__ import annotations

import math
import numbers
import re
from collections.abc import Collection, Mapping
from typing import Any, NoReturn, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from varimech.errors import InputError, shown, unknown

Array: TypeAlias = NDArray[np.float64]
Interval: TypeAlias = tuple[float, float]

K = TypeVar("K")
V = TypeVar("V")


class Frozen(dict[K, V]):
    """A dictionary that cannot be changed; unlike a mapping proxy, it pickles."""

    __slots__ = ()

    def _refuse(self, *args: object, **kwargs: object) -> NoReturn:
        raise TypeError("this mapping is read-only; copy it with dict(...) to change it")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return Frozen, (dict(self),)


class StudyTable:
    """Marks an attrs class whose fields are the keys of a table in a study file."""

    __slots__ = ()


_SIMPLE = frozenset({type(None), float, int, str, bool, Frozen})


def freeze(value: Any) -> Any:
    """A deep, read-only copy of nested mappings and lists."""
    if type(value) in _SIMPLE or isinstance(value, Frozen):
        return value
    if isinstance(value, dict):
        return Frozen({key: item if type(item) in _SIMPLE else freeze(item) for key, item in value.items()})
    return tuple(map(freeze, value)) if type(value) in (list, tuple) else value


def plain(value: Any) -> Any:
    """Nested values as strict JSON takes them: dicts, lists, and `None` for what is not finite."""
    if value is None or type(value) in (str, int, bool):
        return value
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if hasattr(value, "to_dict"):
        return value.to_dict()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value


def printable(words: str) -> str:
    """`words` without the control characters by which text could steer a terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "\ufffd", words)


def number(name: str, value: object, *, infinite: bool = False) -> float:
    """`value` as a float, or an error that names the field."""
    if type(value) is not float and (isinstance(value, bool) or not isinstance(value, numbers.Real)):
        raise InputError(f"{name} is {shown(value)}; give a number, without quotes")
    try:
        result = float(value)
    except OverflowError:
        raise InputError(f"{name} is too large; give a number below 1e308") from None
    if math.isnan(result) or (math.isinf(result) and not infinite):
        raise InputError(f"{name} is {result}; give a finite number")
    return result


def positive(name: str, value: object, *, zero: bool = False) -> float:
    """`value` as a float above zero (or at zero, if allowed)."""
    result = number(name, value)
    if result < 0 or (result == 0 and not zero):
        raise InputError(f"{name} is {result:g}; give a number {'of 0 or more' if zero else 'above 0'}")
    return result


def whole(name: str, value: object, least: int = 0) -> int:
    """`value` as an integer of at least `least`; `1e7` is one."""
    if number(name, value) % 1 or value < least:  # type: ignore[operator]
        raise InputError(f"{name} is {shown(value)}; give a whole number of {least} or more")
    return int(value)  # type: ignore[call-overload,no-any-return]


def choice(name: str, value: object, known: Collection[str]) -> str:
    """`value` if it is one of the `known` words."""
    if not isinstance(value, str) or value not in known:
        raise unknown(name, value, known)
    return value


def table(name: str, value: object, known: Collection[str] | None = None) -> Mapping[str, Any]:
    """`value` if it is a mapping whose keys are text and, where `known` is given, among those."""
    if not isinstance(value, Mapping):
        raise InputError(f"{name} is {shown(value)}; give a table of keys and values")
    for key in value:
        if not isinstance(key, str):
            raise InputError(f"{name} has the key {shown(key)}; keys must be text")
        if known is not None and key not in known:
            raise unknown(f"key in {name}", key, known)
    return value
