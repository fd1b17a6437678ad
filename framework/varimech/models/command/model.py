"""The `Command` model, and the checks of its arguments."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path, PurePath
from typing import Any, TypeAlias

import attrs
import numpy as np

from varimech import units
from varimech.errors import InputError, located, shown
from varimech.models.base import Model, Output, Parameter
from varimech.models.command.cache import Cache
from varimech.models.command.deck import Deck, read_deck
from varimech.models.command.reading import STDERR, STDOUT, Reader
from varimech.models.command.runs import Runner
from varimech.notices import Notice
from varimech.values import Frozen, choice, number, positive, table, whole

Name: TypeAlias = str | os.PathLike[str]

_LEFT_OUT = (
    "{} is not copied to the runs: it cannot be read, or is a link to nothing or to a folder that holds it. "
    "Mend or remove it, or list what the solver needs from it in files."
)


@attrs.frozen(slots=False, init=False, eq=False, repr=False)
class Command(Model):
    """An external program as a model. Making one reads its files and runs nothing.

    Args:
        run: the program and its arguments. No shell sees them.
        outputs: by name, a table with `file` (by default what the program prints), one of `after`, `pattern` and
            `key`, and optionally `pick` and `unit`.
        template: one file or several, written to each run's folder with every `{{name}}` filled in.
        files: files and folders that are copied to each run's folder as they are.
        inputs: by name, the unit that the program expects, or a `Parameter`.
        timeout: the seconds after which a run is killed and its sample is undefined.
        workers: how many runs at once; by default one for each core.
        cache: the folder for the runs and their database.
        keep: whose folders stay: those of `"all"` runs, or of the `"failed"` ones.
        retry: repeat the runs that the cache has as failed.
        environment: variables to set for the program.
        marks: what stands before and after a name in a template or an argument.
        difference_step: the finite-difference step in stds; wide, because solvers print few digits.
        name: by default the program's.
        folder: where relative paths start; by default the current folder.
        costly: a run takes long, so `auto` makes do with about a hundred.

    >>> import sys
    >>> program = [sys.executable, "-c", "print('SAG =', {{force}} / 50)"]
    >>> beam = vm.Command(program, outputs={"sag": {"after": "SAG"}})
    >>> sag = vm.Study(beam, {"force": vm.Normal(200, 10)}).run("taylor")["sag"]
    >>> print(f"{sag.mean:.2f} {sag.std:.2f}")
    4.00 0.20
    """

    _runner: Runner

    def __init__(
        self,
        run: Sequence[Name],
        *,
        outputs: Mapping[str, Mapping[str, str]],
        template: Name | Sequence[Name] = (),
        files: Name | Sequence[Name] = (),
        inputs: Mapping[str, Parameter | Mapping[str, Any] | str] | None = None,
        timeout: float | None = None,
        workers: int | None = None,
        cache: Name = "varimech-runs",
        keep: str = "all",
        retry: bool = False,
        environment: Mapping[str, str] | None = None,
        marks: Sequence[str] = ("{{", "}}"),
        difference_step: float = 0.1,
        name: str | None = None,
        folder: Name = ".",
        costly: bool = False,
    ) -> None:
        if not isinstance(run, list | tuple) or not run or not run[0]:
            raise InputError(f'run is {shown(run)}; give a list, as there is no shell: ["solver", "-i", "deck.inp"]')
        for key, value in (("retry", retry), ("costly", costly)):
            if not isinstance(value, bool):
                raise InputError(f"{key} is {shown(value)}; give true or false")
        pair, arguments = _texts("marks", marks), _texts("run", run)
        if len(pair) != 2 or not all(pair):
            raise InputError(f'marks is {shown(marks)}; give what opens and what closes a place, as in ["<<", ">>"]')
        base = Path(_text("folder", folder)).absolute()
        variables = _environment(environment or {})
        deck = read_deck(
            arguments, _texts("template", template), _texts("files", files), variables, (pair[0], pair[1]), base
        )
        readers, declared = _outputs(outputs, deck)
        runner = Runner(
            deck=deck,
            readers=readers,
            cache=Cache(base / _text("cache", cache)),
            timeout=None if timeout is None else positive("timeout", timeout),
            retry=retry,
            keep=choice("keep", keep, ("all", "failed")),
        )
        vars(self).update(
            _runner=runner,
            name=PurePath(arguments[0]).stem if name is None else _text("name", name),
            description=f"Runs {' '.join(arguments)}.",
            parameters=_parameters(inputs or {}, deck, pair),
            outputs=declared,
            warnings=tuple(Notice("files-left-out", _LEFT_OUT.format(path)) for path in deck.left_out[:10]),
            vectorized=False,
            costly=costly,
            workers=None if workers is None else whole("workers", workers, 1),
            difference_step=positive("difference_step", difference_step),
            undefined_hint=f"{runner.cache.failures} lists the failed runs and the folders with their logs.",
        )

    def evaluate(self, values: Mapping[str, Any]) -> Mapping[str, Any]:
        for name in self.parameters:
            if np.ndim(values[name]):
                raise InputError(f"{name} is an array, but {self.name} makes one run at a time; give a number")
        inputs = {name: float(values[name]) for name in self.parameters}
        if not all(map(math.isfinite, inputs.values())):
            return dict.fromkeys(self.outputs, math.nan)
        return self._runner.outputs(inputs)

    def __repr__(self) -> str:
        return f"<command {self.name}({', '.join(self.parameters)})>"


def _text(name: str, value: object) -> str:
    text = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(text, str) or "\0" in text:
        raise InputError(f"{name} has {shown(value)}; give text, in quotes")
    return text


def _texts(name: str, given: object) -> list[str]:
    return [_text(name, each) for each in (given if isinstance(given, list | tuple) else [given])]


def _environment(given: Mapping[str, str]) -> Mapping[str, str]:
    for key in table("environment", given):
        if not key or "=" in key or "\0" in key:
            raise InputError(f"environment has the key {shown(key)}; give the name of a variable")
    return Frozen({key: _text(f"environment.{key}", value) for key, value in given.items()})


def _outputs(given: Mapping[str, Any], deck: Deck) -> tuple[Mapping[str, Reader], Mapping[str, Output]]:
    if not table("outputs", given):
        raise InputError('outputs is empty; add one, such as sag = { file = "out.txt", after = "SAG" }')
    readers, outputs = {}, {}
    for name, keys in given.items():
        with located(f"outputs.{name}"):
            readers[name] = reader = Reader.of(keys)
            # A solver that gave up quietly would otherwise seem to have found the value in the copy.
            if PurePath(reader.file).as_posix() in (*deck.copies, *deck.templates):
                raise InputError(f"{reader.file} is also put in the folder before the run; leave it out of the files")
            units.check_unit(keys.get("unit", ""))
            outputs[name] = Output(keys.get("unit"), description=keys.get("description", ""))
    if taken := {STDOUT, STDERR} & {*deck.copies, *deck.templates}:
        raise InputError(f"{min(taken)} is the name of a run's log; rename the file")
    return Frozen(readers), Frozen(outputs)


def _parameters(given: Mapping[str, Any], deck: Deck, marks: Sequence[str]) -> Mapping[str, Parameter]:
    parameters = dict.fromkeys(deck.names, Parameter())
    for name, form in table("inputs", given).items():
        with located(f"inputs.{name}"):
            if name not in parameters:
                raise InputError(
                    f"no template or argument has {marks[0]}{name}{marks[1]}, so the program would never see this "
                    "input; add its place, or remove it"
                )
            parameters[name] = form if isinstance(form, Parameter) else _parameter(form)
    if not parameters:
        raise InputError(
            f"no template or argument has a place such as {marks[0]}length{marks[1]}; add one for each input"
        )
    return Frozen(parameters)


def _parameter(form: object) -> Parameter:
    keys = table("the input", {"unit": form} if isinstance(form, str) else form, attrs.fields_dict(Parameter))
    checked: dict[str, Any] = {
        key: (_text if key in ("unit", "description") else number)(key, value) for key, value in keys.items()
    }
    units.check_unit(checked.get("unit", ""))
    return Parameter(**checked)
