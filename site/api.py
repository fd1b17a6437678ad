"""The API reference, from the docstrings of the public names. A name is grouped by the layer that defines it."""

from __future__ import annotations

import importlib
import inspect
import pkgutil
import re
from collections.abc import Iterator
from typing import Any

import varimech as vm
import varimech.testing
import varimech_plugins
from pages import DOCS, Files, escaped, fenced
from varimech.files.study.contents import description
from varimech.report import catalog_view

#: Each page's title, and the starts of the modules whose names it shows. The longest start that fits decides.
SECTIONS = {
    "studies": ("Studies", "study engine.limits files.study"),
    "inputs": ("Inputs", "inputs"),
    "measurements": ("Measurements", "inputs.fitting files.tables"),
    "models": ("Models", "models values study.assembly"),
    "strategies": ("Strategies", "strategies"),
    "tasks": ("Tasks", "tasks"),
    "results": ("Results and reports", "engine notices report files.study.results"),
    "extending": ("Extending", "strategies.base tasks.base engine.evaluator report.description report.figures"),
    "errors": ("Errors", "errors"),
}
OTHERWISE = "extending"
#: Each code on this page gets an anchor, for the gallery's warnings to lead to.
WARNINGS = "reference/warnings.md"
#: The public names that are other libraries' objects, and so have those libraries' docstrings.
BORROWED = {
    "Array": "The type of a model's arguments and results: float64 values, one for each sample.",
    "hookimpl": "The decorator that marks a plugin's function as one of varimech's hooks.",
}


def generated() -> Files:
    titles = {key: title for key, (title, _) in SECTIONS.items()}
    entries: dict[str, dict[str, tuple[str, str]]] = {key: {} for key in SECTIONS}
    for name in sorted(vm.__all__, key=str.lower):
        entries[_section(vm._HOMES[name])][f"varimech.{name}"] = _entry(vm, name)
    registry = vm.Registry().discover()
    plugins = [f"varimech_plugins.{each.name}" for each in pkgutil.iter_modules(varimech_plugins.__path__)]
    for module in (varimech.testing, *map(importlib.import_module, plugins)):
        key = module.__name__.rpartition(".")[2]
        titles[key] = "Testing plugins" if module is varimech.testing else f"The `{key}` plugin"
        entries[key] = {f"{module.__name__}.{name}": _entry(module, name, registry) for name in module.__all__}
    files: Files = {}
    index = (DOCS / "reference" / "api" / "index.md").read_text("utf-8")
    for key, found in entries.items():
        rows = [f"| {{py:obj}}`~{name}` | {summary} |" for name, (summary, _) in found.items()]
        table = "\n".join(["| Name | Is |", "|---|---|", *rows])
        files[f"reference/api/{key}.md"] = "\n\n".join([f"# {titles[key]}", *(text for _, text in found.values())])
        index += f"\n## [{titles[key]}]({key}.md)\n\n{table}\n"
    codes = (DOCS / WARNINGS).read_text("utf-8")
    anchored = re.sub(r"^\| `([\w-]+)` ", r'| <span id="\1"></span>`\1` ', codes, flags=re.MULTILINE)
    return {**files, "reference/api/index.md": index, WARNINGS: anchored}


def _section(module: str) -> str:
    fitting = [
        (len(start), key)
        for key, (_, starts) in SECTIONS.items()
        for start in starts.split()
        if f"{module}.".startswith(f"varimech.{start}.")
    ]
    return max(fitting, default=(0, OTHERWISE))[1]


def _entry(module: Any, name: str, registry: vm.Registry | None = None) -> tuple[str, str]:
    """A name's first sentence, and its whole entry."""
    value, path = getattr(module, name), f"{module.__name__}.{name}"
    if module is vm and name in BORROWED:
        said, text = BORROWED[name], _data(module, name, BORROWED[name])
    elif isinstance(value, vm.Model | vm.ModelBuilder):
        assert registry is not None
        (registered,) = (each for each in registry.names("model") if registry.get("model", each) is value)
        said, text = value.description, _data(module, name, "\n\n".join(_model(registered, registry)))
    elif callable(value):
        directive = _class(value, path) if isinstance(value, type) else f".. autofunction:: {path}"
        said, text = inspect.getdoc(value) or "", fenced(directive, "{eval-rst}")
    else:
        said = f"The constant `{value!r}`."
        text = _data(module, name, said)
    return escaped(re.split(r"(?<=\.)\s", said.partition("\n\n")[0])[0]), text


def _class(kind: type, path: str) -> str:
    """A class with its own members and those of its private bases. A public base is linked to."""
    bases = [each.__name__ for each in kind.__mro__[1:] if getattr(vm, each.__name__, None) is each]
    options = ["members:", f"inherited-members: {', '.join([*bases, 'BaseException', 'tuple', 'object'])}"]
    if not issubclass(kind, vm.Strategy | vm.RandomInput | vm.Model):
        options.append("undoc-members:")  # The fields of an answer are what a reader looks for, explained or not.
    lines = [f".. autoclass:: {path}", *(f"   :{each}" for each in options)]
    return "\n".join(lines) + (f"\n\n   It also has all that :class:`~varimech.{bases[0]}` has." if bases else "")


def _data(module: Any, name: str, text: str) -> str:
    return fenced(f":module: {module.__name__}\n\n{text}", f"{{py:data}} {name}")


def _model(name: str, registry: vm.Registry) -> Iterator[str]:
    """What `varimech describe` shows."""
    described = description(registry, name)
    yield f'In a study, `model = "{name}"`.'
    for paragraph in described["description"].split("\n\n"):
        is_laid_out = re.search(r"^( |>>> )", paragraph, re.MULTILINE)
        yield fenced(paragraph, "pycon" if ">>> " in paragraph else "text") if is_laid_out else escaped(paragraph)
    for part in catalog_view.entry({**described, "description": "", "examples": []}).parts:
        if isinstance(part, str):
            yield escaped(part)
        elif part and part.rows:
            header, *rows = ([escaped(cell.words) for cell in row.values()] for row in part.grid())
            yield "\n".join("|" + "|".join(row) + "|" for row in (header, ["---"] * len(header), *rows))
    if links := [f"[`{each}`](/gallery/{each.replace('.', '/', 1)}.md)" for each in described["examples"]]:
        yield f"In the gallery: {', '.join(links)}."
