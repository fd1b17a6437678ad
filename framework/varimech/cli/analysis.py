"""A command for each task."""

from __future__ import annotations

import functools
import sys
from argparse import ArgumentError, Namespace
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import varimech
from varimech.catalog import or_installed
from varimech.cli import answers, output
from varimech.errors import InputError, VarimechError, located
from varimech.tasks.base import Task, check_warnings, task_class
from varimech_registry.registry import failures_met


class Run(Task):
    """Propagate the scatter: moments, failure probability and each input's share."""

    name = "run"

    def perform(self, study: varimech.Study, **execution: Any) -> varimech.Result:
        return study.run(**execution)


def declare_installed(command: answers.Command) -> None:
    registry = or_installed(None)
    for name in registry.names("task"):
        try:
            declare(command, name, task_class(name, registry))
        except (VarimechError, ArgumentError, ValueError, TypeError, AttributeError) as error:
            output.complain(f"Warning: the task {name!r} cannot be a command ({error}); see `varimech check {name}`.")


def explain_missing() -> None:
    """A command may be missing because its plugin did not load."""
    for problem in failures_met(or_installed(None)):
        output.complain(f"Warning: {problem}")


def declare(command: answers.Command, name: str = Run.name, task: type[Task] = Run) -> None:
    parser = command(name, (task.__doc__ or "").strip().partition("\n")[0], *task.aliases)
    parser.set_defaults(perform=functools.partial(_perform, task))
    add = parser.add_argument
    if task.reads:
        add("subject", type=Path, metavar=task.reads, help="the file to read")
    else:
        add("subject", metavar="STUDY", help="a study file, or the name of an example")
        add("--strategy", metavar="NAME", help="use this strategy")
        add("--seed", metavar="N", help="the seed of the random numbers")
        add("--budget", metavar="N", help="a cap on the model evaluations of a run")
        add("--set", action="append", default=[], metavar="PATH=VALUE", help="change one key of the study")
        add("--workers", type=int, metavar="N", help="how many workers to use")
        add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    answers.declare_forms(parser)
    add("--check", action="store_true", help="exit with 3 unless the requirements are met")
    for key, (words, read, metavar) in task.flags.items():
        form: Any = {"action": "store_true"} if read is bool else {"type": read, "metavar": metavar or key.upper()}
        add(f"--{key.replace('_', '-')}", dest=f"own {key}", default=None, help=words.replace("%", "%%"), **form)


def _perform(task: type[Task], given: Namespace) -> int:
    answers.check_report(given.report)
    flags = {key: value for key in task.flags if (value := vars(given).get(f"own {key}")) is not None}
    with redirect_stdout(sys.stderr):  # What a user's model prints must not end up in the JSON.
        if task.reads:
            study, answer = None, task().perform(given.subject, **flags)
        else:
            from varimech.cli.cluster import execution_for

            values = _values(given.set, given.seed, given.budget)
            study = varimech.load_study(given.subject, strategy=given.strategy, values=values)
            with (
                execution_for(study, given.workers, given.scheduler) as execution,
                output.progress_line() as progress,
                located(given.subject),
            ):
                answer = task().perform(study, progress=progress, **execution, **flags)
    check_warnings(answer)
    answers.deliver(given, answer, study)
    return _check(answer.meets, study) if given.check else 0


def _values(changes: list[str], seed: str | None, budget: str | None) -> dict[str, Any]:
    from varimech.files.study.toml import read_value

    flags = [f"strategy.{key}={value}" for key, value in (("seed", seed), ("budget", budget)) if value is not None]
    values = {}
    for change in (*changes, *flags):
        path, equals, value = change.partition("=")
        if not equals or not path.strip():
            raise InputError(f"--set {change}: write PATH=VALUE, as in --set strategy.samples=1e6")
        values[path.strip()] = read_value(value.strip())
    return values


def _check(meets: bool | None, study: varimech.Study | None) -> int:
    if meets is None and study is not None and not any(limit.has_target for limit in study.require.values()):
        output.complain("--check: the study sets no reliability or max_std, so there is nothing to fail.")
    elif not meets:
        remedy = "are the limits given?" if study is None else "raise the budget, or use auto."
        undecided = f"this run cannot tell whether the requirements are met; {remedy}"
        output.complain(f"--check: {undecided if meets is None else 'a requirement is not met.'}")
        return 3
    return 0
