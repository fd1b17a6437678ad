"""Models made from Python functions."""

from __future__ import annotations

import inspect
import numbers
from collections.abc import Callable, Mapping, Sequence
from typing import Any, overload

import attrs
import numpy as np

from varimech.errors import InputError, shown, unknown
from varimech.models.base import Model, Output, Parameter
from varimech.models.portable import Portable
from varimech.notices import Notice
from varimech.values import Frozen


@attrs.frozen(slots=False, kw_only=True, repr=False)
class FunctionModel(Model):
    """A function with what is declared about it. Calling the model calls the function."""

    portable: Portable
    name: str
    description: str
    parameters: Mapping[str, Parameter]
    outputs: Mapping[str, Output]
    conditions: tuple[str, ...]
    vectorized: bool
    thread_safe: bool
    warnings: tuple[Notice, ...]
    difference_step: float | None
    workers: int | None = None
    costly: bool = False
    #: False until a trial has shown whether the function takes arrays and what it returns.
    settled: bool
    #: The function takes `**inputs`, so every input of a study is a parameter.
    open_ended: bool
    #: Parameters that the function wants as `int` when they are whole constants.
    counts: tuple[str, ...]
    positional: tuple[str, ...]
    takes_nominal: bool
    nominal: Mapping[str, float] | None = None
    #: Constants that the trial showed must not be arrays, although the other inputs may.
    scalars: tuple[str, ...] = ()

    def evaluate(self, values: Mapping[str, Any]) -> Mapping[str, Any]:
        keywords = dict(values)
        for name in self.counts:
            if isinstance(keywords.get(name), float) and keywords[name].is_integer():
                keywords[name] = int(keywords[name])
        if self.takes_nominal:
            keywords["nominal"] = values if self.nominal is None else self.nominal
        leading = [keywords.pop(name) for name in self.positional]
        return self._named(self.portable.function(*leading, **keywords))

    def bind(self, nominal: Mapping[str, float]) -> Model:
        return attrs.evolve(self, nominal=Frozen(nominal)) if self.takes_nominal else self

    def __call__(self, /, *args: Any, **values: Any) -> Any:
        if self.takes_nominal and "nominal" not in values:
            defaults = {name: each.default for name, each in self.parameters.items()}
            values["nominal"] = self.nominal or {**defaults, **dict(zip(self.parameters, args, strict=False)), **values}
        return self.portable.function(*args, **values)

    def __repr__(self) -> str:
        return f"<model {self.name}({', '.join(self.parameters)})>"

    def _named(self, returned: Any) -> Mapping[str, Any]:
        if isinstance(returned, Mapping):
            return returned
        if isinstance(returned, tuple):
            names = getattr(returned, "_fields", self.outputs)
            if len(names) != len(returned):
                raise InputError(
                    f"{self.name} returns {len(returned)} values and names {len(names)}; "
                    'return a dict such as {"gap": ...}, or declare the outputs with @vm.model'
                )
            return dict(zip(names, returned, strict=True))
        return {next(iter(self.outputs)) if len(self.outputs) == 1 else self.name: returned}


@overload
def model(function: Callable[..., Any], /, **declared: Any) -> Model: ...
@overload
def model(
    *,
    name: str | None = None,
    inputs: Mapping[str, Parameter | str | None] | Sequence[str] | None = None,
    outputs: Mapping[str, Output | str | None] | Sequence[str] | None = None,
    conditions: Sequence[str] = (),
    description: str | None = None,
    vectorized: bool | None = None,
    thread_safe: bool = True,
    takes_nominal: bool = False,
    difference_step: float | None = None,
    warnings: Sequence[Notice] = (),
    costly: bool = False,
) -> Callable[[Callable[..., Any]], Model]: ...
def model(function: Callable[..., Any] | None = None, /, **declared: Any) -> Any:
    """Declare a function as a model.

    Args:
        name: by default the function's.
        inputs: a unit or a `Parameter` for each argument. Defaults come from the signature.
        outputs: a unit or an `Output` for each output, or only their names.
        conditions: formulas in the inputs that must hold, such as `"land < length"`.
        description: by default the docstring.
        vectorized: whether the function takes arrays. By default a study tries it at a few points.
        thread_safe: set it to `False` if the function must not run in two threads at once.
        takes_nominal: pass the study's nominal inputs as the keyword `nominal`.
        difference_step: the finite-difference step in stds, if the outputs are rounded or noisy.
        warnings: notices to add to every result.
        costly: a run takes long, so `auto` makes do with about a hundred, given one at a time unless `vectorized`.

    >>> @vm.model(inputs={"force": "N", "area": "mm^2"}, outputs={"stress": "MPa"})
    ... def tie(force, area):
    ...     return force / area
    >>> stress = vm.Study(tie, {"force": "2 ± 0.3 kN", "area": "0.2 cm^2"}).run("taylor")["stress"]
    >>> print(f"{stress.mean:.0f} ± {stress.std:.0f} {stress.unit}")
    100 ± 5 MPa
    """
    for key in declared:
        if key not in _declare.__kwdefaults__:  # type: ignore[operator]
            raise unknown("argument of @vm.model", key, _declare.__kwdefaults__ or ())
    return (lambda function: _declare(function, **declared)) if function is None else _declare(function, **declared)


def _declare(
    function: Callable[..., Any],
    *,
    name: str | None = None,
    inputs: Mapping[str, Parameter | str | None] | Sequence[str] | None = None,
    outputs: Mapping[str, Output | str | None] | Sequence[str] | None = None,
    conditions: Sequence[str] = (),
    description: str | None = None,
    vectorized: bool | None = None,
    thread_safe: bool = True,
    takes_nominal: bool = False,
    difference_step: float | None = None,
    warnings: Sequence[Notice] = (),
    costly: bool = False,
) -> FunctionModel:
    name = name or _name_of(function)
    if not isinstance(costly, bool):
        raise InputError(f"costly is {shown(costly)}; give True or False")
    inputs, outputs = _by_name("inputs", inputs), _by_name("outputs", outputs)
    if costly and vectorized is None:
        vectorized = False  # to try it with arrays would take eleven runs
    try:
        signature = dict(inspect.signature(function).parameters)
    except (TypeError, ValueError):
        raise InputError(
            f"model is {shown(function)}; give a function with named arguments, a model or a registered name"
        ) from None
    if takes_nominal:
        signature.pop("nominal", None)
    open_ended = any(each.kind is each.VAR_KEYWORD for each in signature.values())
    arguments = {key: each for key, each in signature.items() if _is_input(each)}
    parameters = {key: Parameter() for key in arguments}
    for key, declared in inputs.items():
        if key not in signature and not open_ended:
            raise unknown(f"argument of {name}", key, arguments)
        parameters[key] = declared if isinstance(declared, Parameter) else Parameter(declared)
    for key, each in arguments.items():
        if parameters[key].default is None and each.default is not each.empty:
            parameters[key] = attrs.evolve(parameters[key], default=float(each.default))
    return FunctionModel(
        portable=Portable(function),
        name=name,
        description=(inspect.getdoc(function) or "") if description is None else description,
        parameters=Frozen(parameters),
        outputs=Frozen({key: out if isinstance(out, Output) else Output(out) for key, out in outputs.items()}),
        conditions=(conditions,) if isinstance(conditions, str) else tuple(conditions),
        vectorized=vectorized is not False,
        thread_safe=thread_safe,
        warnings=tuple(warnings),
        difference_step=difference_step,
        costly=costly,
        settled=vectorized is not None and bool(outputs),
        open_ended=open_ended and not inputs,
        counts=tuple(key for key, each in arguments.items() if _is_count(each)),
        positional=tuple(key for key, each in arguments.items() if each.kind is each.POSITIONAL_ONLY),
        takes_nominal=takes_nominal,
    )


def _by_name(key: str, given: object) -> Mapping[str, Any]:
    """What is declared of each name. Names alone have no units."""
    if given is None or isinstance(given, Mapping):
        return given or {}
    names = [given] if isinstance(given, str) else given
    if (
        not isinstance(names, list | tuple)
        or not all(isinstance(each, str) for each in names)
        or len(set(names)) < len(names)
    ):
        raise InputError(
            f'{key} is {shown(given)}; give a dict of units such as {{"gap": "mm"}}, or a list of different names'
        )
    return dict.fromkeys(names)


def _name_of(function: Any) -> str:
    function = getattr(function, "func", function)
    name = getattr(function, "__name__", type(function).__name__)
    return "y" if name == "<lambda>" else name


def _is_input(argument: inspect.Parameter) -> bool:
    """An argument whose default is not a finite number is a setting of the function, and is left alone."""
    if argument.kind in (argument.VAR_KEYWORD, argument.VAR_POSITIONAL):
        return False
    default = argument.default
    if default is argument.empty:
        return True
    return isinstance(default, numbers.Real) and not isinstance(default, bool) and bool(np.isfinite(float(default)))


def _is_count(argument: inspect.Parameter) -> bool:
    if argument.annotation is argument.empty:
        return type(argument.default) is int
    return argument.annotation in (int, "int")
