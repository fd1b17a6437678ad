"""What a registry holds, as plain data: the source of `list`, `describe` and `example`."""

from __future__ import annotations

import inspect
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import attrs

from varimech.errors import InputError, VarimechError
from varimech.files.study.toml import read_toml
from varimech.models.builder import ModelBuilder
from varimech.strategies.base import strategy_class
from varimech.study.assembly import get_model
from varimech.values import plain
from varimech.writing import write_whole
from varimech_registry.registry import Registry


def contents(registry: Registry) -> dict[str, Any]:
    listing: dict[str, Any] = {"format": 1}
    problems = list(registry.problems)
    for kind in ("model", "strategy", "task", "distribution", "example"):
        key = "strategies" if kind == "strategy" else f"{kind}s"
        listing[key] = []
        for name in registry.names(kind):
            try:
                found = registry.get(kind, name)
                entry = (
                    _example(Path(found), registry)
                    if kind == "example"
                    else {"summary": _documentation(found).split("\n")[0]}
                )
                listing[key].append({"name": name, **entry, "plugin": registry.owner(kind, name)})
            except VarimechError as error:
                problems.append(str(error))
    return {**listing, "problems": list(dict.fromkeys(problems))}


def description(registry: Registry, name: str) -> dict[str, Any]:
    if name in registry.names("strategy") and name not in registry.names("model"):
        kind = strategy_class(name, registry)
        settings = {field.alias: _default(field.default, attrs.NOTHING) for field in attrs.fields(kind) if field.init}
        return {"format": 1, "name": name, "description": _documentation(kind), "settings": settings}
    model = get_model(name, registry=registry)
    examples = [each["name"] for each in contents(registry)["examples"] if each["model"] == name]
    described = {"format": 1, "name": name, "description": _documentation(model), "examples": examples, "options": {}}
    if isinstance(model, ModelBuilder):
        described["options"] = {key: _default(each.default, each.empty) for key, each in model.options.items()}
        model = _built(model, [Path(registry.get("example", each)) for each in examples])
    inputs, outputs = (model.parameters, model.outputs) if model else ({}, {})
    return {
        **described,
        "inputs": {key: attrs.asdict(each) for key, each in inputs.items()},
        "outputs": {key: attrs.asdict(each) for key, each in outputs.items()},
        "conditions": list(model.conditions) if model else [],
    }


def suited_tasks(document: Mapping[str, Any], registry: Registry) -> Iterator[str]:
    """The tasks that a study file is ready for."""
    for name in registry.names("task"):
        with suppress(VarimechError, AttributeError):  # A task that is wrongly registered suits none.
            task = registry.get("task", name)
            if not task.reads and not (task.needs_table and task.tables and task.tables[0] not in document):
                yield name


def companions(study: Path) -> list[str]:
    """The files beside a study that it names."""
    names = (text.partition(".py:")[0] + ".py" if ".py:" in text else text for text in _strings(read_toml(study)))
    beside = {path.relative_to(study.parent).as_posix() for path in study.parent.rglob("*") if path.is_file()}
    return sorted(beside.intersection(names))


def copy_example(study: Path, folder: Path) -> list[Path]:
    """Copy a study and its files into `folder`. Nothing is overwritten."""
    names = [study.name, *companions(study)]
    if taken := [str(folder / name) for name in names if (folder / name).exists()]:
        raise InputError(f"{', '.join(taken)} exists already; choose another folder")
    for name in names:
        try:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot make the folder {folder} ({error.strerror}); choose another") from None
        write_whole(folder / name, (study.parent / name).read_bytes())
    return [folder / name for name in names]


def _built(builder: ModelBuilder, examples: list[Path]) -> Any:
    """The model with its default options, or else with those of an example."""
    for path in [None, *examples]:
        try:
            return builder.build(read_toml(path).get("options", {}), path.parent) if path else builder.build({})
        except InputError:
            continue
    return None


def _example(path: Path, registry: Registry) -> dict[str, Any]:
    document = read_toml(path)
    commands = ["run", *suited_tasks(document, registry)]
    return {"title": document.get("title", ""), "model": document.get("model"), "commands": commands}


def _documentation(thing: Any) -> str:
    own = None if isinstance(thing, type) else getattr(thing, "description", None)
    return own if isinstance(own, str) else inspect.getdoc(thing) or ""


def _default(value: Any, missing: Any) -> dict[str, Any]:
    simple = isinstance(value, int | float | str | list | tuple | dict | None)
    return {"required": value is missing, "default": plain(value) if simple else None}


def _strings(node: Any) -> Iterator[str]:
    if isinstance(node, str):
        yield node
    elif isinstance(node, Mapping | list):
        for child in node.values() if isinstance(node, Mapping) else node:
            yield from _strings(child)
