"""A study as the study file that repeats an answer."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Mapping
from os import PathLike
from typing import Any

import attrs
import numpy as np

from varimech.engine.limits import Limit
from varimech.engine.result import Result
from varimech.errors import InputError
from varimech.inputs.base import Constant
from varimech.inputs.laws.named import LAWS
from varimech.inputs.laws.truncated import Truncated
from varimech.inputs.tolerances.toleranced import Toleranced
from varimech.report.answers import Answer, typical
from varimech.strategies.base import Strategy, settings_of
from varimech.study.study import Study
from varimech.tasks.allocate.allocation import Allocation
from varimech.tasks.compare.comparison import Comparison
from varimech.tasks.life.life import Life
from varimech.tasks.shared.drift import Drift
from varimech.tasks.size.sizing import Sizing
from varimech.tasks.sweep.axes import read_axes
from varimech.tasks.sweep.sweep import Sweep

#: What starts the description of something that a study file cannot hold.
FOREIGN = "from Python: "
_BARE = re.compile(r"[A-Za-z0-9_-]+")
_DISTS: dict[Any, str] = {kind: name for name, kind in LAWS.items()}


def study_file(answer: Answer, study: Study) -> str:
    """The study as it was given, with the strategy and the task's settings that the answer shows were used."""
    given = study._given
    # A program's environment may hold a licence key, which has no place in a page that is handed on.
    command = {key: each for key, each in study._source.get("command", {}).items() if key != "environment"}
    tables = {
        "command": command,
        "options": given["options"],
        "inputs": given["inputs"],
        "formulas": given["formulas"],
        "require": given["require"],
        "strategy": _strategy(answer, study),
        **study.tasks,
    }
    for task, used in _tasks(answer, study).items():
        tables[task] = used if task == "sweep" else {**study.tasks.get(task, {}), **used}
    model = study._source.get("model", study.model_name)
    if model is None and study.model is not None and not command:
        model = f"{FOREIGN}{study.model.name}"
    parts = [_lines({"title": study.title or None, "model": model})]
    parts += [f"[{name}]\n{_lines(table)}" for name, table in tables.items() if table]
    parts += [
        f"[[correlation]]\n{_lines({'between': pair, 'pearson': value})}" for pair, value in study.correlation.items()
    ]
    return "\n\n".join(filter(None, parts)) + "\n"


def _strategy(answer: Answer, study: Study) -> dict[str, Any]:
    used = typical(answer)
    if used is None or isinstance(answer, Comparison):
        return {"name": study.strategy.name, **settings_of(study.strategy)}
    # A design task tunes the settings of its inner runs, so the study's own are the ones to repeat it with.
    inner = not isinstance(answer, Result | Sweep) or (isinstance(answer, Sweep) and answer.over == "size")
    if inner and used.strategy == study.strategy.name:
        return {"name": used.strategy, **settings_of(study.strategy), "seed": used.seed}
    return {"name": used.strategy, "seed": used.seed, **used.settings}


def _tasks(answer: Answer, study: Study) -> dict[str, Mapping[str, Any]]:
    """What a caller may have passed as keywords, as far as the answer records it."""
    if isinstance(answer, Comparison):
        names = [each.strategy for each in answer.results]
        reference = {"name": answer.reference.strategy, "seed": answer.reference.seed, **answer.reference.settings}
        return {"compare": {"strategies": names, "reference": reference, "tolerances": attrs.asdict(answer.tolerances)}}
    if isinstance(answer, Life):
        together = {"reliability": answer.required_reliability} if answer.limited_by is None else {}
        return {"life": {"times": answer.times, "unit": answer.unit, **together}}
    if isinstance(answer, Allocation):
        varied = list(answer.tolerances or answer.best or ())
        return {"allocate": {"vary": varied, "method": answer.method, "at": answer.at}}
    if isinstance(answer, Sizing):
        return {"size": {"vary": answer.vary, "between": answer.between, "at": answer.at}}
    if isinstance(answer, Sweep):
        try:
            own = read_axes(study.tasks.get("sweep", {})) == answer.axes
        except InputError:
            own = False
        return {} if own else {"sweep": answer.axes}
    return {}


def _lines(table: Mapping[str, Any]) -> str:
    return "\n".join(_pairs(table))


def _pairs(table: Mapping[Any, Any]) -> list[str]:
    keys = (key if isinstance(key, str) and _BARE.fullmatch(key) else _value(str(key)) for key in table)
    return [f"{key} = {_value(value)}" for key, value in zip(keys, table.values(), strict=True) if value is not None]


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
    if isinstance(value, Limit | Drift):
        return attrs.asdict(value, recurse=False)
    if isinstance(value, Strategy):
        return {"name": value.name, **settings_of(value)}
    if isinstance(value, Constant):
        return {"dist": "normal", "mean": value.value, "std": 0, "unit": value.unit}
    if isinstance(value, Toleranced) and type(value.law) in _DISTS:
        return _tolerance(value)
    if isinstance(value, Truncated) and (base := _as_table(value.base)) and "truncate" not in base:
        return {**base, "truncate": [value.lower, value.upper]}
    if type(value) in _DISTS:
        fields = attrs.asdict(value, recurse=False)
        return {"dist": _DISTS[type(value)], **fields, **({"std": None} if fields.get("cov") is not None else {})}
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


def _described(value: Any) -> str:
    if hasattr(value, "dist") and hasattr(value, "kwds"):  # a frozen law of SciPy, whose repr says nothing
        arguments = [*map(str, value.args), *(f"{key}={each}" for key, each in value.kwds.items())]
        return f"scipy.stats.{value.dist.name}({', '.join(arguments)})"
    if attrs.has(type(value)):
        fields = attrs.asdict(value, recurse=False, filter=lambda field, each: each is not None and bool(field.repr))
        return f"{type(value).__name__}({', '.join(f'{key}={_described(each)}' for key, each in fields.items())})"
    return str(getattr(value, "__qualname__", None) or repr(value))
