"""The commands that take a study. Each is `varimech.NAME` with the view `report.NAME_view`."""

from __future__ import annotations

import functools
import importlib
import sys
from argparse import Namespace
from collections.abc import Callable
from contextlib import redirect_stdout
from typing import Any

import varimech
from varimech.cli import answers, output
from varimech.errors import InputError, located

_SUMMARIES = {
    "run": "Propagate the scatter: moments, failure probability and each input's share.",
    "compare": "Run every strategy against a reference, and say which to believe.",
    "life": "Follow the reliability through time as the inputs drift.",
    "allocate": "Find the tolerances that meet the requirements.",
    "size": "Find the mean or constant at which the requirements are just met.",
    "sweep": "Repeat the analysis over one or two keys.",
}


def declare(command: answers.Command) -> None:
    for name, summary in _SUMMARIES.items():
        parser = command(name, summary)
        parser.set_defaults(perform=_analyse)
        add = parser.add_argument
        add("study", metavar="STUDY", help="a study file, or the name of an example")
        add("--strategy", metavar="NAME", help="use this strategy")
        add("--seed", metavar="N", help="the seed of the random numbers")
        add("--budget", metavar="N", help="a cap on the model evaluations of a run")
        add("--set", action="append", default=[], metavar="PATH=VALUE", help="change one key of the study")
        answers.declare_forms(parser)
        add("--workers", type=int, metavar="N", help="how many workers to use")
        add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
        add("--check", action="store_true", help="exit with 3 unless the requirements are met")


def _analyse(given: Namespace) -> int:
    from varimech.cli.cluster import execution_for

    answers.check_report(given.report)
    values = _values(given.set, given.seed, given.budget)
    with redirect_stdout(sys.stderr):  # What a user's model prints must not end up in the JSON.
        study = varimech.load_study(given.study, strategy=given.strategy, values=values)
        task, view = _task(given.command, study)
        with (
            execution_for(study, given.workers, given.scheduler) as execution,
            output.progress_line() as progress,
            located(given.study),
        ):
            answer = task(study, progress=progress, **execution)

    def show() -> None:
        output.show(importlib.import_module(f"varimech.report.{view}_view").render(study, answer))

    answers.deliver(given, answer, study, show)
    return _check(answer.meets, any(limit.has_target for limit in study.require.values())) if given.check else 0


def _task(name: str, study: varimech.Study) -> tuple[Callable[..., Any], str]:
    """The library call behind a command, and the name of its view."""
    if name == "size" and "sweep" in study.tasks:
        return functools.partial(varimech.sweep, over="size"), "sweep"
    return varimech.Study.run if name == "run" else getattr(varimech, name), name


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


def _check(meets: bool | None, has_target: bool) -> int:
    if meets is None and not has_target:
        output.complain("--check: the study sets no reliability or max_std, so there is nothing to fail.")
    elif not meets:
        undecided = "this run cannot tell whether the requirements are met; raise the budget, or use auto."
        output.complain(f"--check: {undecided if meets is None else 'a requirement is not met.'}")
        return 3
    return 0
