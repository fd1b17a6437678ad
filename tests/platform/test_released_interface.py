"""Nothing that a released program can use goes away: names, arguments, flags and JSON keys.

`released/interface.txt` has a line for each, recorded from each release. Lines may be added, never removed.
"""

import importlib
import inspect
import re
from pathlib import Path

import pytest

import varimech as vm
import varimech.testing
import varimech_plugins

RECORD = (Path(__file__).parent / "released" / "interface.txt").read_text(encoding="utf-8").splitlines()
GAUGE = str(Path(vm.__file__).parent / "examples" / "shaft_gauge.csv")
GEARBOX = str(Path(varimech_plugins.__file__).parent / "assembly" / "examples" / "gearbox.csv")
PLUGINS = ["assembly", "connecting_rod", "dc_machine", "knitting_cam", "sewing_linkage", "step_bearing"]
STRATEGIES = "auto taylor second-order monte-carlo chaos worst-case form sorm importance subset sobol-indices".split()  # noqa: SIM905
#: Between them, these print every kind of JSON.
COMMANDS = [
    *(f"run step_bearing.scatter --strategy {name}" for name in STRATEGIES),
    "compare step_bearing.scatter",
    "life step_bearing.wear --strategy taylor",
    "allocate step_bearing.tolerances --strategy taylor",
    "size step_bearing.size --strategy taylor",
    "size connecting_rod.nomogram",
    "sweep step_bearing.chart",
    "fit GAUGE --column 2 --dist best --tolerance 20h7",
    "list",
    "describe step_bearing.pad",
    "describe sewing_linkage.planar",
    "describe chaos",
    "check taylor",
    "run step_bearing.scatter --strategy kriging --budget 40",
    "run basics.four_bar --strategy taylor",
    "optimise basics.short_column --strategy taylor",
    "allocate basics.processes",
    "stack GEARBOX --min 0.1",
    "match assembly.classes",
]


def arguments(label, function):
    """A line for each way in which an argument can be passed, or left out."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return
    for place, each in enumerate(parameters):
        if each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD):
            yield f"{label}({place}: {each.name})"
        if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY):
            yield f"{label}({each.name}={'' if each.default is each.empty else 'optional'})"
            yield f"{label}({each.name}=)"
        if each.kind is each.VAR_KEYWORD:
            yield f"{label}(**)"


def python_interface():
    for module in (vm, varimech.testing, *(importlib.import_module(f"varimech_plugins.{each}") for each in PLUGINS)):
        for name in module.__all__:
            label, thing = f"python {module.__name__}.{name}", getattr(module, name)
            yield label
            yield from arguments(label, thing)
            for base in thing.__mro__ if isinstance(thing, type) else ():
                own = [*vars(base), *vars(base).get("__annotations__", ())] if "varimech" in base.__module__ else []
                for member in (each for each in own if not each.startswith("_")):
                    yield f"{label}.{member}"
                    if inspect.isroutine(method := getattr(thing, member, None)):
                        yield from arguments(f"{label}.{member}", method)


def flags(cli, command):
    return {f"flag {command} {flag}" for flag in re.findall(r"--[a-z-]+", cli(command, "--help").out)}


def keys(data, path):
    if isinstance(data, dict):
        for key, each in data.items():
            if not re.fullmatch(r"[\d.]+", key):  # The levels of quantiles depend on the sample's size.
                yield f"{path}.{key}"
                yield from keys(each, f"{path}.{key}")
    elif isinstance(data, list):
        for each in data:
            yield from keys(each, path)


def json_keys(cli, command):
    words = [{"GAUGE": GAUGE, "GEARBOX": GEARBOX}.get(word, word) for word in command.split()]
    found = cli(*words, "--json").json
    # A whole result inside another answer has the keys that `run` shows.
    return {key for key in keys(found, f"json {command} ") if command.startswith("run") or key.count(".") < 6}


def recorded(start):
    lines = {line for line in RECORD if line.startswith(start)}
    assert lines
    return lines


def test_python_names_and_arguments_stay():
    assert recorded("python ") - set(python_interface()) == set()


def test_flags_stay(cli):
    commands = {line.split()[1] for line in recorded("flag ")}
    assert recorded("flag ") - {line for command in commands for line in flags(cli, command)} == set()


@pytest.mark.parametrize("command", COMMANDS)
def test_json_keys_stay(cli, command):
    found = json_keys(cli, command)
    # A list of warnings may be empty, and then shows no keys.
    found |= {
        f"{key}.{part}"
        for key in found
        if key.endswith(".warnings") and f"{key}.code" not in found
        for part in ("code", "message")
    }
    assert recorded(f"json {command} .") - found == set()
