"""The task interface."""

from __future__ import annotations

import importlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from typing import Any, ClassVar, NamedTuple

from varimech.errors import InputError, shown
from varimech_registry.registry import Registry


class Flag(NamedTuple):
    """A task's own flag. `read` turns its text into a value; `bool` makes it a switch.

    >>> vm.Flag("the least gap", float, "X").read("0.5")
    0.5
    """

    help: str
    read: Callable[[str], Any] = str
    metavar: str | None = None


class Task(ABC):
    """A question that can be asked of a study or a file, and so a command. The docstring's first line is its help.

    >>> vm.Registry().discover().get("task", "size").tables
    ('size', 'drift')
    """

    name: ClassVar[str]
    #: Other spellings of the command.
    aliases: ClassVar[Sequence[str]] = ()
    #: The tables of a study file that it reads from `study.tasks`, its own first.
    tables: ClassVar[Sequence[str]] = ()
    #: Whether it suits only the studies that have its own table.
    needs_table: ClassVar[bool] = True
    #: By keyword of `perform`; `least_gap` is `--least-gap`. A flag that is not given is not passed.
    flags: ClassVar[Mapping[str, Flag]] = {}
    #: For a task that takes a file and no study: that file's name in the help, and some for the conformance kit.
    reads: ClassVar[str | None] = None
    samples: ClassVar[Sequence[str | PathLike[str]]] = ()

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        for key in ("aliases", "tables", "samples"):
            if isinstance(one := getattr(cls, key), str | PathLike):  # `("size")` is text, not a tuple.
                setattr(cls, key, (one,))

    @abstractmethod
    def perform(self, *args: Any, **keywords: Any) -> Any:
        """Take the study and the keywords of `Study.run`, or only the file's path, and the flags; give an `Answer`."""


class OwnTask(Task):
    """A task that is the public function of its name. It is imported when first used, to keep start-up short."""

    def perform(self, study: Any, **keywords: Any) -> Any:
        return getattr(importlib.import_module("varimech"), self.name)(study, **keywords)


def task_class(name: str, registry: Registry) -> type[Task]:
    kind = registry.get("task", name)
    if not (isinstance(kind, type) and issubclass(kind, Task)):
        raise InputError(f"the task {name!r} is registered as {shown(kind)}; register a subclass of vm.Task")
    return kind


def check_warnings(answer: Any) -> None:
    from varimech.notices import Notice  # Listing the tasks need not wait for attrs.

    warnings = getattr(answer, "warnings", ())
    if not isinstance(warnings, list | tuple) or not all(isinstance(each, Notice) for each in warnings):
        raise InputError(f"the answer's warnings are {shown(warnings)}; give a tuple of vm.Notice(code, message)")
