"""The `Study` class."""

from __future__ import annotations

import pickle
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar, Unpack

import attrs

from varimech.catalog import or_installed, task_tables
from varimech.engine.evaluator import Evaluator
from varimech.engine.limits import Limit
from varimech.engine.problem import Problem
from varimech.engine.result import Result
from varimech.engine.verdict import conclude
from varimech.engine.workers import Execution
from varimech.errors import InputError, located, shown, unknown
from varimech.inputs.base import Constant, RandomInput
from varimech.inputs.correlation import read_pairs
from varimech.inputs.spec import as_input, in_unit
from varimech.models.base import Model
from varimech.models.builder import ModelBuilder
from varimech.models.curves.axis import ShapeError
from varimech.models.curves.trial import CurveModel
from varimech.models.formula.doubts import turn_warnings
from varimech.models.function import FunctionModel
from varimech.models.portable import dumps
from varimech.models.response import Response
from varimech.notices import Notice
from varimech.strategies.base import Strategy, as_strategy, settings_of
from varimech.study import assembly
from varimech.study.curves.along import read_along
from varimech.study.curves.grid import grid_doubts
from varimech.study.curves.problem import CurveProblem, problem_of
from varimech.study.edits import replaced_input, with_path
from varimech.study.fits.interval import with_fit_intervals
from varimech.study.outputs import build_response
from varimech.study.stricter import hidden_failures, without_idle_doubts
from varimech.values import Frozen, freeze, table
from varimech_registry.registry import Registry

T = TypeVar("T")

#: The tables that a study holds as they were given.
_TABLES = ("inputs", "require", "formulas", "unknowns", "equations", "along")


@attrs.frozen(slots=False, init=False, eq=False, repr=False)
class Study:
    """A model with its inputs and requirements, checked and converted to the model's units. It never changes.

    Args:
        model: a function, a model, a model builder or a registered name; optional with `formulas`.
        inputs: by name, each a number, a tolerance such as `"10 ± 0.3"`, a law, or a table as in a study file.
        require: by output, a `Limit` or a table of its keys.
        correlation: Pearson values, as `{("a", "b"): 0.3}`.
        formulas: further outputs, as `{"gap": "bore - shaft"}`.
        unknowns: outputs that equations settle, as `{"phi": {"guess": 7, "unit": "deg"}}`.
        equations: as many as the unknowns, by name, as `{"along": "a + c = (e - c) * cos(phi)"}`.
        along: the points of one constant input, as `{"angle": [0, 90, 180]}`; what depends on it is a curve.
        options: what a model builder needs.
        strategy: the one that `run` uses unless it is given another; `auto` by default.
        title: for reports.
        tasks: the tables that tasks read, by their names in a study file, as defaults for those tasks.
        folder: where relative paths in `options` start.
        warnings: notices to add to every result, such as a poor fit of an input.
        registry: where names are looked up; by default among the installed plugins.

    >>> def gap(bore, pin):
    ...     return bore - pin
    >>> study = vm.Study(gap, {"bore": "20.1 ± 0.09", "pin": "20 ± 0.12"}, require={"gap": vm.Limit(min=0)})
    >>> print(f"{study.run('form')['gap'].failure_probability:.1%}")
    2.3%
    >>> print(f"{study.with_values({'bore': 20.15}).run('form')['gap'].failure_probability:.3%}")
    0.135%
    """

    model: Model | None
    #: The registered name of the model, if it was given by name.
    model_name: str | None
    #: Every input in the model's units, defaults included.
    inputs: Mapping[str, RandomInput]
    require: Mapping[str, Limit]
    correlation: Mapping[tuple[str, str], float]
    formulas: Mapping[str, Any]
    unknowns: Mapping[str, Any]
    equations: Mapping[str, str]
    along: Mapping[str, Any]
    options: Mapping[str, Any]
    strategy: Strategy
    title: str
    tasks: Mapping[str, Mapping[str, Any]]
    folder: Path | None
    warnings: tuple[Notice, ...]
    registry: Registry | None
    #: The model, the equations and the formulas as one model. Its `parameters` and `outputs` give every name and unit.
    response: Response
    #: The study as strategies see it.
    problem: Problem
    _given: Mapping[str, Any]
    #: The keys `model` and `command` of the study file, if the model came from one.
    _source: Mapping[str, Any]

    def __init__(
        self,
        model: Any = None,
        inputs: Mapping[str, Any] | None = None,
        *,
        require: Mapping[str, Any] | None = None,
        correlation: Any = (),
        formulas: Mapping[str, Any] | None = None,
        unknowns: Mapping[str, Any] | None = None,
        equations: Mapping[str, str] | None = None,
        along: Mapping[str, Any] | None = None,
        options: Mapping[str, Any] | None = None,
        strategy: Strategy | str | Mapping[str, Any] | None = None,
        title: str = "",
        tasks: Mapping[str, Mapping[str, Any]] | None = None,
        folder: str | PathLike[str] | None = None,
        warnings: Sequence[Notice] = (),
        registry: Registry | None = None,
    ) -> None:
        if not isinstance(title, str):
            raise InputError(f"title is {shown(title)}; give text, in quotes")
        with located("model"):
            source = or_installed(registry).get("model", model) if isinstance(model, str) else model
        tasks = table("tasks", tasks, task_tables(registry)) if tasks else {}
        given = {
            "inputs": _table("inputs", inputs),
            "require": _table("require", require),
            "correlation": freeze(() if correlation is None else correlation),
            "formulas": _table("formulas", formulas),
            "unknowns": _table("unknowns", unknowns),
            "equations": _table("equations", equations),
            "along": _table("along", along),
            "options": _table("options", options),
            "strategy": freeze(strategy),
            "title": title,
            "tasks": Frozen({key: _table(key, each) for key, each in tasks.items()}),
            "folder": None if folder is None else Path(folder),
            "warnings": tuple(warnings),
            "registry": registry,
        }
        built = assembly.build_model(source, given["options"], given["folder"])
        given["model"] = source if isinstance(source, ModelBuilder) else built
        self._assemble(given, built, model if isinstance(model, str) else None, Frozen())

    def _assemble(
        self, given: Mapping[str, Any], model: Model | None, model_name: str | None, source: Mapping[str, Any]
    ) -> None:
        registry = given["registry"]
        along, forms = read_along(given["along"], model, given["inputs"], registry)
        inputs = assembly.read_inputs(model, forms, registry)
        model = assembly.settle_model(model, inputs, along)
        if model is not None and model.parameters.keys() <= inputs.keys():
            model = model.bind({name: inputs[name].nominal for name in model.parameters})
        on = partial(build_response, model, inputs, given["formulas"], given["unknowns"], given["equations"])
        response = on(along)
        require = Frozen(assembly.read_limits(given["require"], response.outputs, registry))
        limits = [f"{name}.{key}" for name, each in require.items() for key in ("min", "max") if getattr(each, key)]
        correlation = read_pairs(given["correlation"], dict.fromkeys([*inputs, *limits]))
        with located("strategy"):
            strategy = (
                _default_strategy() if given["strategy"] is None else as_strategy(given["strategy"], None, registry)
            )
        problem = problem_of(response, inputs, require, correlation)
        self.__attrs_init__(
            formulas=given["formulas"],
            unknowns=given["unknowns"],
            equations=given["equations"],
            along=given["along"],
            options=given["options"],
            title=given["title"],
            tasks=given["tasks"],
            folder=given["folder"],
            registry=registry,
            model=model,
            model_name=model_name,
            inputs=Frozen(inputs),
            require=require,
            correlation=correlation,
            strategy=strategy,
            warnings=(
                *given["warnings"],
                *(model.warnings if model else ()),
                *(each for loop in response.loops for each in loop.warnings),
                *hidden_failures(problem, inputs),
                *grid_doubts(problem, given["along"], on),
                *assembly.unconverted_units(model, inputs),
                *turn_warnings(response.formulas, response.outputs, inputs),
            ),
            problem=problem,
            response=response,
            given=Frozen(given),
            source=source,
        )

    def _coming_from(self, model_name: str | None, source: Mapping[str, Any]) -> Study:
        """The same study, with how its model was named, for the file that repeats it."""
        fields: Any = {field.alias: getattr(self, field.name) for field in attrs.fields(Study)}
        study = object.__new__(Study)
        study.__attrs_init__(**fields | {"model_name": model_name, "source": source})
        return study

    def run(
        self, strategy: Strategy | str | None = None, *, fit_interval: bool = True, **execution: Unpack[Execution]
    ) -> Result:
        """Propagate the scatter with `strategy`, or with the study's own.

        Keywords:
            fit_interval: whether to work out the second interval of a failure probability that rests on fits to data.
            executor: a `concurrent.futures.Executor` or a Dask client; by default, threads.
            workers: how many threads.
            progress: called with a `Progress` as the work goes on, in the caller's thread.
            cancel: a `threading.Event`; setting it ends the work with `CancelledError`.
        """
        chosen = as_strategy(strategy, self.strategy, self.registry)
        table("the keywords of run", execution, Execution.__annotations__)
        result = self._knowing_curves(lambda: self._run(chosen, execution))
        return with_fit_intervals(result, self.problem, chosen.budget, execution) if fit_interval else result

    def _run(self, chosen: Strategy, execution: Execution) -> Result:
        warnings = without_idle_doubts(self.warnings, self.problem, self.inputs)
        if isinstance(self.problem, CurveProblem):
            from varimech.study.curves.analysis import analyse

            return analyse(self.problem, chosen, execution, warnings)
        evaluator = Evaluator(self.problem, budget=chosen.budget, stage=chosen.name, **execution)
        try:
            return conclude(chosen.analyse(evaluator), evaluator, chosen.name, settings_of(chosen), warnings)
        finally:
            evaluator.close()

    def _knowing_curves(self, run: Callable[[], T]) -> T:
        """A model that declares everything is never tried, so only its first run shows that it gives curves.

        The study then takes note of them and runs again. What it was given stays the same.
        """
        try:
            return run()
        except ShapeError:
            curved = self.model and assembly.find_curves(self.model, self.inputs, self.response.along)
            if curved is None or curved is self.model:
                raise
        self._assemble(self._given, curved, self.model_name, self._source)
        return run()

    def replace(self, **changes: Any) -> Study:
        """A study with these arguments changed."""
        table("the arguments of a study", changes, self._given)
        given = {**self._given, **changes}
        names_change = "inputs" in changes and set(changes["inputs"] or ()) != set(self._given["inputs"])
        names_change |= "along" in changes and set(changes["along"] or ()) != set(self.along)
        function = self.model.inner if isinstance(self.model, CurveModel) else self.model
        open_ended = isinstance(function, FunctionModel) and function.open_ended
        if changes.keys() & {"model", "options", "folder", "tasks", "title"} or (names_change and open_ended):
            study = Study(**given)
            return study if "model" in changes else study._coming_from(self.model_name, self._source)
        for key in changes.keys() & _TABLES:
            given[key] = _table(key, changes[key])
        for key in changes.keys() & {"correlation", "strategy", "warnings"}:
            given[key] = freeze(() if changes[key] is None and key != "strategy" else changes[key])
        # The model is neither built nor tried again.
        study = object.__new__(Study)
        study._assemble(given, self.model, self.model_name, self._source)
        return study

    def with_inputs(self, inputs: Mapping[str, Any] | None = None, /, **named: Any) -> Study:
        """A study with some inputs replaced."""
        return self.replace(inputs={**self._given["inputs"], **(inputs or {}), **named})

    def with_values(self, values: Mapping[str, Any]) -> Study:
        """A study with single values changed.

        A key is an input's name, whose mean or constant moves (a cov or a % tolerance moves with it), or a dotted
        path into the study file, such as `"inputs.film.std"`.
        """
        before = {key: value for key, value in self._given.items() if key not in ("tasks", "folder", "registry")}
        before["correlation"] = [{"between": pair, "pearson": value} for pair, value in self.correlation.items()]
        before["strategy"] = {"name": self.strategy.name, **settings_of(self.strategy)}
        before["inputs"] = {**self.inputs, **self._given["inputs"]}
        before |= self.tasks
        after = before
        for path, value in values.items():
            with located(path):
                if (name := path.removeprefix("inputs.").partition(".")[0]) in self.along:
                    raise InputError(f"{name} takes its values from [along]; change along.{name}, or remove it there")
                if path in self.inputs:
                    after = {
                        **after,
                        "inputs": {**after["inputs"], path: self._moved(after["inputs"][path], path, value)},
                    }
                elif path.partition(".")[0] in before or path.partition(".")[0] in task_tables(self.registry):
                    after = with_path(after, path, value, self.registry)
                else:
                    raise unknown("input or table", path.partition(".")[0], [*self.inputs, *before])
        changes = {key: value for key, value in after.items() if value is not before.get(key)}
        if "inputs" in changes:  # A default stays one, so that it follows the inputs that it comes from.
            kept = self._given["inputs"]
            edited = changes["inputs"].items()
            changes["inputs"] = {key: each for key, each in edited if key in kept or each is not self.inputs.get(key)}
        if tables := changes.keys() - self._given.keys():
            changes["tasks"] = {**self.tasks, **{key: changes.pop(key) for key in tables}}
        return self.replace(**changes)

    def _written(self, name: str) -> RandomInput:
        """An input as it was given, before its conversion to the model's unit."""
        return as_input(self._given["inputs"].get(name, self.inputs[name]), registry=self.registry)

    def _written_unit(self, name: str) -> str | None:
        """The unit in which an input was given, and so that of a change to one of its keys."""
        return self._written(name).unit or self.response.parameters[name].unit

    def _moved(self, form: Any, name: str, value: Any) -> RandomInput:
        unit = self.response.parameters[name].unit
        target = in_unit(as_input(value, registry=self.registry), unit)
        if target.std:
            return in_unit(replaced_input(form, value, self.registry), unit)
        # The law stays in the unit it was written in, which is the unit of any later change to one of its keys.
        law = as_input(form, registry=self.registry)
        return law.with_mean(in_unit(Constant(target.mean, unit=unit), law.unit).mean)

    def __reduce__(self) -> tuple[Any, ...]:
        """Plain pickle then takes a study whose model or laws come from a notebook, a lambda or a study's own file."""
        return _restored, (dumps(dict(vars(self))),)

    def __repr__(self) -> str:
        return f"<Study {self.title!r}: {', '.join(self.inputs)} → {', '.join(self.response.outputs)}>"


def _restored(state: bytes) -> Study:
    study = object.__new__(Study)
    vars(study).update(pickle.loads(state))
    return study


def _table(name: str, given: Mapping[str, Any] | None) -> Mapping[str, Any]:
    frozen: Mapping[str, Any] = freeze(dict(table(name, {} if given is None else given)))
    return frozen


def _default_strategy() -> Strategy:
    from varimech.strategies.auto import Auto

    return Auto()
