"""Study files."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from varimech.catalog import or_installed, task_tables
from varimech.errors import InputError, UnknownNameError, located, shown
from varimech.files.study.toml import read_toml
from varimech.inputs.correlation import read_pairs
from varimech.notices import Notice
from varimech.strategies.base import setting_names, strategy_class
from varimech.study.edits import MOMENT_KEYS, with_path
from varimech.study.study import Study
from varimech.values import freeze, table
from varimech_registry.registry import Registry

FORMAT = 1
_PLAIN = ("title", "options", "formulas", "unknowns", "equations", "along", "require", "strategy")
_KEYS = ("format", "model", "command", "inputs", "correlation", *_PLAIN)


def load_study(
    source: str | os.PathLike[str],
    *,
    strategy: str | None = None,
    values: Mapping[str, Any] | None = None,
    registry: Registry | None = None,
) -> Study:
    """Read a study file, or a bundled example by name.

    Args:
        strategy: another strategy than the file's; it keeps those of the file's settings that it has a use for.
        values: changes to the file, by dotted path or input name, as `Study.with_values` takes them.

    >>> vm.load_study("step_bearing.scatter", values={"film": 7}).inputs["film"].mean
    7.0
    """
    path = find_study(source, registry)
    document = read_toml(path)
    with located(os.fspath(source)):
        _check_format(document.get("format", FORMAT))
        # Most studies have no task's table, and need not wait for the plugins.
        plain = all(key.partition(".")[0] in _KEYS for key in (*document, *(values or ())))
        keys = _KEYS if plain else (*_KEYS, *task_tables(registry))
        table("the study", document, keys)
        if isinstance(document.get("strategy"), str):
            document["strategy"] = {"name": document["strategy"]}
        if strategy is not None:
            with located("strategy"):
                document["strategy"] = _switched(table("strategy", document.get("strategy", {})), strategy, registry)
        later = {}
        for key, value in (values or {}).items():
            if key.partition(".")[0] not in keys or _needs_study(document, key):
                later[key] = value
            else:
                with located(key):
                    document = with_path(document, key, value, registry)
        study = _build(document, path.absolute().parent, registry)
        return study.with_values(later) if later else study


def find_study(source: str | os.PathLike[str], registry: Registry | None = None) -> Path:
    """The file that `source` names: itself, or else a bundled example."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"the study is {shown(source)}; give a path, or the name of an example")
    name = os.fspath(source)
    if os.path.exists(name) or name.endswith(".toml") or not isinstance(source, str):
        return Path(name)
    try:
        return Path(or_installed(registry).get("example", name))
    except UnknownNameError as error:
        raise UnknownNameError(f"there is no file {name}, and it is an {error}") from None


def _check_format(version: Any) -> None:
    if type(version) is not int or version < 1:
        raise InputError(f"format is {shown(version)}; give {FORMAT}, or leave it out")
    if version > FORMAT:
        raise InputError(f"format {version} is newer than this varimech reads ({FORMAT}); upgrade varimech")


def _switched(settings: Mapping[str, Any], name: str, registry: Registry | None) -> dict[str, Any]:
    """Drop the settings that belong to the file's own strategy only. A misspelt one stays, to be refused."""
    usable = setting_names(strategy_class(name, registry))
    if settings.get("name", "auto") in or_installed(registry).names("strategy"):
        theirs = setting_names(strategy_class(settings.get("name", "auto"), registry))
    else:
        theirs = list(settings)
    return {**{key: value for key, value in settings.items() if key in usable or key not in theirs}, "name": name}


def _needs_study(document: Mapping[str, Any], path: str) -> bool:
    """Whether a change is to something that exists only once the study is built: a default, or a fitted law."""
    keys = path.split(".")
    inputs = table("inputs", document.get("inputs", {}))
    if keys[0] == "inputs" and keys[1:] and keys[1] in table("along", document.get("along", {})):
        return True
    if keys[0] != "inputs" or len(keys) != 3:
        return path in inputs
    return keys[1] not in inputs or (_is_data(inputs[keys[1]]) and keys[2] in MOMENT_KEYS)


def _is_data(form: Any) -> bool:
    return isinstance(form, Mapping) and "data" in form


def _build(document: Mapping[str, Any], folder: Path, registry: Registry | None) -> Study:
    warnings: list[Notice] = []

    def fitted(where: str, node: Any) -> Any:
        """`node` with a law in the place of every table that names a measurement file."""
        if _is_data(node):
            from varimech.files.study.data_inputs import resolve_data

            with located(where):
                form, notices = resolve_data(node, folder)
            warnings.extend(Notice(each.code, f"{where}: {each.message}") for each in notices)
            return form
        if isinstance(node, Mapping) and node.get("dist") == "mixture" and isinstance(node.get("of"), list):
            return {**node, "of": [fitted(f"{where}.of.{place}", each) for place, each in enumerate(node["of"])]}
        return node

    def within(name: str, keys: tuple[str, ...]) -> dict[str, Any]:
        return {
            owner: {key: fitted(f"{name}.{owner}.{key}", each) if key in keys else each for key, each in entry.items()}
            if isinstance(entry, Mapping)
            else entry
            for owner, entry in table(name, document[name]).items()
        }

    inputs = table("inputs", document.get("inputs", {}))
    document = {
        **document,
        **{
            name: within(name, keys)
            for name, keys in (("require", ("min", "max")), ("drift", ("rate",)))
            if name in document
        },
    }
    laws = {name: fitted(f"inputs.{name}", form) for name, form in inputs.items()}
    study = Study(
        _model(document, folder),
        laws,
        correlation=_correlation(document.get("correlation", ()), inputs, folder),
        tasks={key: each for key, each in document.items() if key not in _KEYS},
        folder=folder,
        warnings=warnings,
        registry=registry,
        **{key: document[key] for key in _PLAIN if key in document},
    )
    source = {key: document[key] for key in ("model", "command") if key in document}
    return study._coming_from(study.model_name, freeze(source))


def _correlation(given: Any, inputs: Mapping[str, Any], folder: Path) -> Any:
    """The file's correlations, and those that columns of one measurement file bring with them."""
    measured = {name: form for name, form in inputs.items() if _is_data(form)}
    if not measured:
        return given
    from varimech.files.study.data_inputs import data_correlation

    brought = data_correlation(measured, folder)
    if not brought:
        return given
    stated = read_pairs(given, inputs)
    return {**{pair: value for pair, value in brought.items() if pair[::-1] not in stated}, **stated}


def _model(document: Mapping[str, Any], folder: Path) -> Any:
    name = document.get("model")
    if "command" in document:
        if name is not None:
            raise InputError("both model and [command] are given; keep one")
        from varimech.files.study.command_table import read_command

        with located("command"):
            return read_command(table("command", document["command"]), folder)
    if not isinstance(name, str | None):
        raise InputError(f'model is {shown(name)}; give a registered name, or "file.py:function"')
    if name is not None and (".py:" in name or name.endswith(".py")):
        from varimech.files.study.python_file import load_object

        with located("model"):
            return load_object(name, folder)
    return name
