import ast
import importlib
import inspect
import pickle
import pkgutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import varimech as vm
import varimech_plugins

GOOD = """
@vm.hookimpl
def varimech_models():
    return {"%s": lambda x=2.0: 3 * x}
"""


class Host:
    def __init__(self, *names):
        self.names = names

    @vm.hookimpl
    def varimech_models(self):
        return dict.fromkeys(self.names, lambda x: 2 * x)


@pytest.mark.parametrize(
    ("source", "reason"),
    [
        ("import a_package_that_is_not_there", "ModuleNotFoundError"),
        ("def broken(:", "SyntaxError"),
        ("raise SystemExit(4)", "SystemExit"),
        ("def varimech_models(): return {}", "no hook"),
        ("@vm.hookimpl\ndef varimech_model(): return {}", "varimech_model"),
        ("@vm.hookimpl\ndef varimech_models(): return [1]", "not a dict"),
        (GOOD % "half.loaded" + "@vm.hookimpl\ndef varimech_examples(): return 1 / 0", "ZeroDivisionError"),
    ],
)
def test_a_broken_plugin_is_reported_and_the_rest_work(install, source, reason):
    install("broken", source)
    install("sound", GOOD % "sound.triple")
    registry = vm.Registry().discover(only=["broken", "sound"])
    (problem,) = registry.problems
    assert "broken" in problem
    assert reason in problem
    assert registry.names("model") == ("sound.triple",)


def test_the_command_line_names_a_broken_plugin(install, cli):
    install("broken", "raise RuntimeError('no licence')")
    listed = cli("list", "--json")
    assert listed.status == 0
    assert "no licence" in listed.err
    assert "step_bearing.pad" in [each["name"] for each in listed.json["models"]]
    assert cli("run", "step_bearing.scatter", "--strategy", "taylor").status == 0
    checked = cli("check", "broken", "--json")
    assert (checked.status, checked.json["checks"][0]["check"]) == (1, "loads")


def test_a_hook_that_fails_costs_its_own_kind_alone_and_is_reported(install, cli):
    install("half", GOOD % "half.loaded" + "@vm.hookimpl\ndef varimech_distributions(): return 1 / 0")
    assert vm.get_model("half.loaded")
    with pytest.raises(vm.InputError, match=r"unknown distribution.*half.*ZeroDivisionError"):
        vm.as_input({"dist": "flat"})
    listed = cli("list", "--json").json
    assert "half.loaded" in [each["name"] for each in listed["models"]]
    assert "ZeroDivisionError" in listed["problems"][0]
    assert cli("check", "half").status == 1


def test_a_plugin_may_look_up_another_while_it_is_imported(install):
    install("borrower", "PAD = vm.get_model('step_bearing.pad')\n" + GOOD % "borrower.triple")
    assert vm.load_study("step_bearing.scatter")
    assert vm.get_model("borrower.triple")


def test_threads_that_ask_at_once_all_find_a_slow_plugin(install):
    slow = "import time\n@vm.hookimpl\ndef varimech_models(): return time.sleep(0.05) or {'slow.one': lambda x: x}"
    install("slow", slow)
    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(vm.get_model, ["slow.one", "step_bearing.pad"] * 4))


@pytest.mark.parametrize(
    ("arguments", "unneeded"),
    [
        (["--help"], {"numpy", "attrs"}),
        (["run", "step_bearing.scatter", "--strategy", "taylor"], {"varimech.strategies.chaos"}),
    ],
)
def test_a_command_loads_only_what_it_needs(arguments, unneeded):
    code = "import atexit, sys, varimech.cli; atexit.register(lambda: print(*sys.modules)); varimech.cli.main()"
    loaded = (
        subprocess.check_output([sys.executable, "-c", code, *arguments], encoding="utf-8").splitlines()[-1].split()
    )
    assert "varimech_plugins.step_bearing" in loaded
    assert not unneeded.intersection(loaded)


def test_each_strategy_is_registered_under_its_own_name():
    registry = vm.Registry().discover(only=["builtin"])
    names = registry.names("strategy")
    assert tuple(registry.get("strategy", name).name for name in names) == names


def test_a_name_claimed_twice_names_both_owners(install):
    install("first", GOOD % "shared.name")
    install("second", GOOD % "shared.name")
    with pytest.raises(vm.InputError, match=r"first.*second"):
        vm.get_model("shared.name")
    assert vm.get_model("step_bearing.pad")


def test_a_refused_plugin_adds_nothing():
    registry = vm.Registry().register(Host("a"), "one")
    with pytest.raises(vm.InputError, match="both one and two"):
        registry.register(Host("b", "a"), "two")
    with pytest.raises(vm.InputError, match="both one and the host"):
        registry.add("model", "a", abs)
    assert (registry.names("model"), registry.plugins, registry.problems) == (("a",), ("one",), ())


def test_a_host_fills_a_registry_that_nobody_else_sees():
    registry = vm.Registry()
    assert registry.names("strategy") == ()
    registry.register(Host("host.double")).discover(only=["builtin"]).discover(only=["builtin"])
    assert (registry.names("model"), registry.problems) == (("host.double",), ())
    assert registry.offered_by("Host") == (("model", "host.double"),)
    study = vm.Study("host.double", {"x": "5 ± 3"}, registry=registry)
    assert pickle.loads(pickle.dumps(study)).run("taylor")["y"].std == pytest.approx(2)
    with pytest.raises(vm.InputError, match="unknown model"):
        vm.get_model("host.double")
    with pytest.raises(vm.InputError, match="Did you mean 'builtin'"):
        registry.discover(only=["built-in"])


def test_a_plugin_can_add_a_distribution(install):
    install("laws", "@vm.hookimpl\ndef varimech_distributions(): return {'flat': lambda to: vm.Uniform(0, to)}")
    assert vm.as_input({"dist": "flat", "to": 4}).mean == 2


@pytest.mark.parametrize("plugin", [each.name for each in pkgutil.iter_modules(varimech_plugins.__path__)])
def test_a_bundled_plugin_gives_the_very_things_that_its_typed_imports_name(plugin):
    package = importlib.import_module(f"varimech_plugins.{plugin}")
    (typed,) = [node for node in ast.parse(inspect.getsource(package)).body if isinstance(node, ast.If)]
    homes = {each.name: line.module for line in typed.body for each in line.names}
    assert set(homes) == set(package.__all__) <= set(dir(package))
    for name, module in homes.items():
        assert getattr(package, name) is getattr(importlib.import_module(module), name)
    assert not hasattr(package, "np")
