"""What every task owes: a sound declaration, and an answer that every form can show."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any

from varimech.errors import shown
from varimech.report.answers import Answer, describe
from varimech.study.study import Study
from varimech.tasks.base import Flag, Task, check_warnings
from varimech.testing.case import expect


def declared(task: Any, name: str) -> None:
    expect(isinstance(task, type) and issubclass(task, Task), f"it is {shown(task)}; register a subclass of vm.Task")
    own = getattr(task, "name", None)
    expect(own == name, f"it is registered as {name!r}, but its `name` is {own!r}; make them the same")
    expect(task.__doc__, "it has no docstring; its first line is the command's help")
    expect(all(isinstance(each, Flag) for each in task.flags.values()), "give each of its flags as a vm.Flag")
    keywords = [*task.flags, *(() if task.reads else ("progress", "workers", "executor", "cancel"))]
    try:
        inspect.signature(task().perform).bind(None, **dict.fromkeys(keywords))
    except TypeError as error:
        expect(False, f"perform cannot be called ({error}); it gets its subject and {', '.join(keywords)}")


def serialises(answer: Answer, study: Study | None) -> None:
    expect(isinstance(answer, Answer), f"perform gives {shown(answer)}; return a vm.Answer")
    check_warnings(answer)
    answer.to_json()
    flat = all(isinstance(cell, str | int | float | None) for row in answer.to_rows() for cell in row.values())
    expect(flat, "to_rows gives a cell that is not text, a number or None; flatten it")


def describes(answer: Answer, study: Study | None) -> None:
    from varimech.report.page.compose import compose

    for given in dict.fromkeys([study, None]):  # A notebook has no study to give.
        described = describe(answer, given)
        expect(described.verdict or described.parts, "its description has neither a verdict nor a table")
        compose(described, answer.warnings, answer.meets, given)


CHECKS: dict[str, Callable[[Answer, Study | None], None]] = {"serialises": serialises, "describes": describes}
