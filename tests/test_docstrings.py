"""The examples in docstrings run, each in an empty folder, with `vm` and the names of its own module."""

import doctest
import importlib
import inspect
import pkgutil
from pathlib import Path

import pytest

import varimech as vm
import varimech_plugins

ROOT = Path(__file__).parent.parent
MODULES = [
    ".".join(path.relative_to(ROOT / folder).with_suffix("").parts).removesuffix(".__init__")
    for folder in ("framework", "plugins", "registry")
    for path in sorted((ROOT / folder).rglob("*.py"))
    if ">>> " in path.read_text(encoding="utf-8")
]
PUBLIC = ["varimech", "varimech.testing"]
PUBLIC += [f"varimech_plugins.{each.name}" for each in pkgutil.iter_modules(varimech_plugins.__path__)]
#: Users are handed these, as they are errors and the answers of tasks, and never make one.
HANDED = {"Case", "Conformance", "Evaluator", "Expansion", "Fit", "ModelBuilder", "Outcome", "Progress", "Result"}


def examples_in(module):
    found = doctest.DocTestFinder().find(module, extraglobs={"vm": vm})
    # The finder passes over a function that a decorator has turned into a model.
    for name, value in vars(module).items():
        if isinstance(value, vm.Model | vm.ModelBuilder):
            names = {**vars(module), "vm": vm}
            found.append(doctest.DocTestParser().get_doctest(value.description, names, name, module.__file__, 0))
    return [each for each in found if each.examples]


@pytest.mark.parametrize("name", MODULES)
def test_the_examples_run(name, tmp_path_factory, monkeypatch):
    examples = examples_in(importlib.import_module(name))
    assert examples, "its example stands where doctest does not look"
    for example in examples:
        monkeypatch.chdir(tmp_path_factory.mktemp("example"))
        report = []
        assert not doctest.DocTestRunner(verbose=False).run(example, out=report.append).failed, "".join(report)


@pytest.mark.parametrize("name", PUBLIC)
def test_every_public_function_and_class_has_an_example(name):
    module = importlib.import_module(name)
    public = {key: getattr(module, key) for key in module.__all__ if key not in HANDED}
    wanted = [
        key
        for key, each in public.items()
        if inspect.isfunction(each) or (inspect.isclass(each) and not issubclass(each, Exception | vm.Answer))
    ]
    assert [key for key in wanted if ">>> " not in (public[key].__doc__ or "")] == []
