"""A study as the study file that repeats an answer."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from os import PathLike
from typing import Any

import attrs
import numpy as np

from varimech.engine.limits import Limit
from varimech.inputs.base import RandomInput
from varimech.inputs.written import as_table
from varimech.strategies.base import Strategy, settings_of
from varimech.study.study import Study
from varimech.values import StudyTable

#: What starts the description of something that a study file cannot hold.
FOREIGN = "from Python: "
_LONG_LINE = 200  # letters: two lines of the page
_BARE = re.compile(r"[A-Za-z0-9_-]+")


def study_file(study: Study, used: Mapping[str, Mapping[str, Any]]) -> str:
    """The study as it was given, with the tables that an answer shows were `used` in the place of its own."""
    given = study._given
    # A program's environment may hold a licence key, which has no place in a page that is handed on.
    command = {key: each for key, each in study._source.get("command", {}).items() if key != "environment"}
    tables = {
        "command": command,
        "options": given["options"],
        "inputs": given["inputs"],
        **{name: given[name] for name in ("along", "unknowns", "equations", "formulas")},
        "require": given["require"],
        "strategy": _as_table(study.strategy),
        **study.tasks,
        **used,
    }
    model = study._source.get("model", study.model_name)
    if model is None and study.model is not None and not command:
        model = f"{FOREIGN}{study.model.name}"
    parts = [_lines({"title": study.title or None, "model": model})]
    parts += [f"[{name}]\n{_lines(table)}" for name, table in tables.items() if table]
    parts += [
        f"[[correlation]]\n{_lines({'between': pair, 'pearson': value})}" for pair, value in study.correlation.items()
    ]
    return "\n\n".join(filter(None, parts)) + "\n"


def _lines(table: Mapping[str, Any]) -> str:
    return "\n".join(line for key, value in table.items() for line in _entry(key, value))


def _entry(key: Any, value: Any) -> list[str]:
    """A key's line. A long table of lists, such as each part's processes, gets a line for each of their items."""
    lines = _pairs({key: value})
    lists = isinstance(value, Mapping) and all(isinstance(each, list | tuple) for each in value.values())
    if not lists or not value or len(lines[0]) <= _LONG_LINE:
        return lines
    items = {name: "".join(f"    {_value(each)},\n" for each in listed) for name, listed in value.items()}
    return [f"{_key(key)}.{_key(name)} = [\n{text}]" for name, text in items.items()]


def _key(key: Any) -> str:
    return key if isinstance(key, str) and _BARE.fullmatch(key) else _value(str(key))


def _pairs(table: Mapping[Any, Any]) -> list[str]:
    return [f"{_key(key)} = {_value(value)}" for key, value in table.items() if value is not None]


def _value(value: Any) -> str:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, bool | str | PathLike):
        return json.dumps(value, ensure_ascii=False, default=str).replace("\x7f", "\\u007f")
    if isinstance(value, int | float):
        return repr(value)
    if isinstance(value, list | tuple | range):
        return f"[{', '.join(map(_value, value))}]"
    table = _as_table(value)
    if table is None:
        return _value(f"{FOREIGN}{_described(value)}")
    return f"{{ {', '.join(_pairs(table))} }}"


def _as_table(value: Any) -> Mapping[str, Any] | None:
    if isinstance(value, Mapping):
        return value
    if isinstance(value, Limit | StudyTable):
        return attrs.asdict(value, recurse=False)  # type: ignore[arg-type]
    if isinstance(value, Strategy):
        return {"name": value.name, **settings_of(value)}
    return as_table(value) if isinstance(value, RandomInput) else None


def _described(value: Any) -> str:
    if hasattr(value, "dist") and hasattr(value, "kwds"):  # a frozen law of SciPy, whose repr says nothing
        arguments = [*map(str, value.args), *(f"{key}={each}" for key, each in value.kwds.items())]
        return f"scipy.stats.{value.dist.name}({', '.join(arguments)})"
    if attrs.has(type(value)):
        fields = attrs.asdict(value, recurse=False, filter=lambda field, each: each is not None and bool(field.repr))
        return f"{type(value).__name__}({', '.join(f'{key}={_described(each)}' for key, each in fields.items())})"
    return str(getattr(value, "__qualname__", None) or repr(value))
