"""From a name or an object to its checks."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import varimech as vm
from varimech.catalog import or_installed
from varimech.errors import CancelledError, InputError, UnknownNameError, unknown
from varimech.files.study.contents import suited_tasks
from varimech.files.study.toml import read_toml
from varimech.models.base import Model
from varimech.notices import Notice
from varimech.strategies.base import Strategy
from varimech.study.study import Study
from varimech.tasks.base import Task, task_class
from varimech.testing import model_checks, strategy_checks, task_checks
from varimech.testing.case import Case, Conformance, ConformanceError, NotApplicableError, Outcome, expect
from varimech.testing.guessing import guessed_study
from varimech_registry.errors import PluginError
from varimech_registry.registry import Registry

_KINDS = ("model", "strategy", "task")
_ENOUGH = 50


def cases(subject: Any, /, *, registry: Registry | None = None) -> list[Case]:
    """The checks of a subject, not yet run.

    The subject is the name of a plugin, a model, a strategy or a task; or one of the last three, or a study, itself. A
    model is tried at the inputs of the examples that name it; give a study to choose them.

    >>> import varimech.testing
    >>> case = varimech.testing.cases("step_bearing.load_coefficient")[0]
    >>> case.check, case().status
    ('units-valid', 'passed')
    """
    known = or_installed(registry)
    if isinstance(subject, str):
        return list({str(case): case for case in _named(subject, known)}.values())
    if isinstance(subject, Strategy) or (isinstance(subject, type) and issubclass(subject, Strategy)):
        return list(_of_strategy(_name(subject), lambda: subject))
    if isinstance(subject, type) and issubclass(subject, Task):
        return list(_of_task(_name(subject), lambda: subject, known))
    if isinstance(subject, Study):
        return list(_of_model(_name(subject), lambda: subject.model or subject.response, lambda: [subject]))
    return list(_of_model(_name(subject), lambda: subject, lambda: [guessed_study(subject)]))


def check(subject: Any, /, *, registry: Registry | None = None) -> Conformance:
    """Run every one of `cases(subject)`. A failure does not stop the rest.

    >>> import varimech.testing
    >>> varimech.testing.check("step_bearing.load_coefficient").passed
    True
    """
    outcomes = []
    for case in cases(subject, registry=registry):
        try:
            outcomes.append(case())
        except ConformanceError as error:
            outcomes.append(Outcome(case.subject, case.check, "failed", str(error)))
    said = {each.message for each in outcomes}
    problems = or_installed(registry).problems if isinstance(subject, str) else ()
    return Conformance(
        _name(subject), tuple(outcomes), tuple(Notice("plugin", each) for each in problems if each not in said)
    )


def _name(subject: Any) -> str:
    subject = subject.response if isinstance(subject, Study) else subject
    return subject if isinstance(subject, str) else getattr(subject, "name", getattr(subject, "__name__", "model"))


def _named(name: str, registry: Registry) -> Iterator[Case]:
    members = [(kind, name) for kind in _KINDS if name in registry.names(kind)]
    # A plugin answers to the name of its distribution too.
    spellings = (name, name.replace("-", "_"), name.lower().replace("-", "_").removeprefix("varimech_"))
    plugin = next((each for each in spellings if each in registry.plugins), None)
    if plugin is not None and (plugin == name or not members):
        yield Case(plugin, "loads", partial(_loads, registry, plugin))
        try:
            members += registry.offered_by(plugin)
        except PluginError:
            return
    elif not members and name in registry.names("example"):
        members = [("example", name)]
    elif not members:
        names = [*registry.plugins, *(each for kind in _KINDS for each in registry.names(kind))]
        error = unknown("plugin, model, strategy or task", name, names)
        raise UnknownNameError(f"{error} A new plugin is found once it is installed: pip install -e FOLDER")
    for kind, member in members:
        found = partial(registry.get, kind, member)
        if kind == "strategy":
            yield from _of_strategy(member, found)
        elif kind == "task":
            yield from _of_task(member, found, registry)
        elif kind == "example":
            yield from _of_example(member, registry)
        elif kind == "model":
            examples = _examples_of(member, registry)
            yield from _of_model(member, found, partial(_studies, found, examples, registry))
            yield from (case for example in examples for case in _of_example(example, registry))


def _loads(registry: Registry, plugin: str) -> None:
    offered = registry.offered_by(plugin)
    expect(offered, "its hooks register nothing; if they name example files, see that the package holds them")
    for kind, name in offered:
        found = registry.get(kind, name)
        expect(kind == "example" or callable(found), f"the {kind} {name!r} is {found!r}, which cannot be called")


def _of_strategy(name: str, found: Callable[[], Any]) -> Iterator[Case]:
    def run(test: Callable[[Strategy], None]) -> None:
        try:
            strategy = strategy_checks.made(found())
        except Exception:
            raise NotApplicableError("the strategy cannot be made; see declared") from None
        test(strategy)

    yield Case(name, "declared", lambda: strategy_checks.declared(found(), name))
    yield from (Case(name, label, partial(run, test)) for label, test in strategy_checks.CHECKS.items())


def _of_task(name: str, found: Callable[[], Any], registry: Registry) -> Iterator[Case]:
    @cache
    def answered() -> tuple[Any, Study | None]:
        """The answer to its first sample, or to the shortest example that has its table, or to a linear study."""
        task = found()
        if task.reads and task.samples:
            return task().perform(Path(task.samples[0])), None
        if task.reads:
            raise NotApplicableError("it lists no file in `samples`")
        study = strategy_checks.linear_study()
        if task.tables and task.needs_table:
            documents = {each: _document(each, registry) for each in registry.names("example")}
            if not (suited := [each for each, document in documents.items() if task.tables[0] in document]):
                raise NotApplicableError(f"no example has a [{task.tables[0]}] table")
            study = _load(min(suited, key=lambda each: len(str(documents[each]))), registry)
        return task().perform(study), study

    def run(test: Callable[[Any, Study | None], None]) -> None:
        test(*answered())

    yield Case(name, "declared", lambda: task_checks.declared(found(), name))
    yield from (Case(name, label, partial(run, test)) for label, test in task_checks.CHECKS.items())


def _of_model(name: str, found: Callable[[], Any], build: Callable[[], list[Study]]) -> Iterator[Case]:
    studies = cache(build)

    def run(test: Callable[[model_checks.Trial], None], first: bool) -> None:
        try:
            trials = [model_checks.Trial(study) for study in studies()]
        except Exception:
            if first:
                raise
            raise NotApplicableError("the model cannot be set up; see gives-outputs") from None
        skipped = []
        for trial in trials:
            try:
                test(trial)
            except NotApplicableError as reason:
                skipped.append(reason)
        if len(skipped) == len(trials):
            raise skipped[0]

    def units() -> None:
        model = found()
        for each in [model] if isinstance(model, Model) else [model_checks.Trial(study).model for study in studies()]:
            model_checks.units_valid(each)

    yield Case(name, "units-valid", units)
    for place, (label, test) in enumerate(model_checks.CHECKS.items()):
        yield Case(name, label, partial(run, test, place == 0))


def _of_example(name: str, registry: Registry) -> Iterator[Case]:
    def run() -> None:
        result = _load(name, registry).run()
        result.to_json()
        for output, found in result.outputs.items():
            expect(found.undefined != 1, f"{output} is undefined in every sample")

    def start(task: str) -> None:
        """A mistake in a task's table shows at once, and the task itself may take minutes."""
        with suppress(CancelledError):
            task_class(task, complete)().perform(_load(name, registry), cancel=_Countdown(_ENOUGH)).to_json()

    yield Case(name, "example-runs", run)
    document, complete = _document(name, registry), _with_builtin(registry)
    tasks = set(suited_tasks(document, complete)) - set(suited_tasks({}, complete))
    yield from (Case(name, f"{task}-starts", partial(start, task)) for task in sorted(tasks))


class _Countdown:
    """Calls the work off once it has asked this many times, which it does before each batch of evaluations."""

    def __init__(self, times: int) -> None:
        self._left = times

    def is_set(self) -> bool:
        self._left -= 1
        return self._left < 0


def _load(example: str, registry: Registry) -> Study:
    return vm.load_study(Path(registry.get("example", example)), registry=_with_builtin(registry))


def _with_builtin(registry: Registry) -> Registry:
    """A host's registry may hold the plugin alone, without the laws, strategies and tasks that its examples name."""
    if registry.names("distribution"):
        return registry
    complete = Registry().discover(only=["builtin"])
    for kind in _KINDS:
        for name in set(registry.names(kind)) - set(complete.names(kind)):
            complete.add(kind, name, registry.get(kind, name))
    return complete


def _document(example: str, registry: Registry) -> Mapping[str, Any]:
    try:
        return read_toml(Path(registry.get("example", example)))
    except (InputError, TypeError):
        return {}  # Its own check reports it.


def _examples_of(model: str, registry: Registry) -> list[str]:
    return [each for each in registry.names("example") if _document(each, registry).get("model") == model]


def _studies(found: Callable[[], Any], examples: list[str], registry: Registry) -> list[Study]:
    return [_load(each, registry) for each in examples] or [guessed_study(found())]
