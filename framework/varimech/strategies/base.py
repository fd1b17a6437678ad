"""The strategy interface, and strategies by name."""

from __future__ import annotations

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, TypeVar

import attrs

from varimech.catalog import or_installed
from varimech.engine.certain import without_scatter
from varimech.engine.evaluator import Evaluator
from varimech.engine.result import Findings
from varimech.errors import InputError, shown
from varimech.values import number, table, whole
from varimech_registry.registry import Registry

S = TypeVar("S", bound="Strategy")


def setting(name: str, default: Any, check: Callable[..., Any], *arguments: Any) -> Any:
    """A field whose values pass through `check(name, value, *arguments)`; so does None, unless it is the default."""
    return attrs.field(
        default=default, converter=lambda value: None if value is default is None else check(name, value, *arguments)
    )


def share(name: str, value: float) -> float:
    if not 0 < number(name, value) < 1:
        raise InputError(f"{name} is {value:g}; give a share above 0 and below 1, such as 0.05 for ±5 %")
    return float(value)


def switch(name: str, value: bool) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{name} is {shown(value)}; give true or false")
    return value


@attrs.frozen(kw_only=True)
class Strategy(ABC):
    """A way to propagate scatter: an immutable value whose attrs fields are its settings.

    The same `seed` gives the same numbers. `budget` is a hard cap on model evaluations.

    >>> import numpy as np
    >>> class Medians(vm.Strategy):
    ...     name = "medians"
    ...
    ...     def analyse(self, evaluator):
    ...         batch = evaluator.sample(np.zeros((evaluator.problem.dimension, 1)))
    ...         means = {name: vm.OutputResult(mean=float(batch[name][0])) for name in evaluator.problem.outputs}
    ...         return vm.Findings(means)
    >>> vm.Study(lambda x: 2 * x, {"x": "10 ± 1"}).run(Medians())["y"].mean
    20.0
    """

    name: ClassVar[str]
    #: Set by a strategy that finds only failure probabilities, so that `compare` skips it when nothing is limited.
    needs_limits: ClassVar[bool] = False

    seed: int = setting("seed", 0, whole)
    budget: int | None = setting("budget", None, whole, 1)

    @abstractmethod
    def analyse(self, evaluator: Evaluator) -> Findings:
        """Study `evaluator.problem`, reaching the model only through the evaluator."""


def exact_without_scatter(analyse: Callable[[S, Evaluator], Findings]) -> Callable[[S, Evaluator], Findings]:
    """Spares `analyse` the study that has no random variable, and if it needs limits, the study that has none."""

    @functools.wraps(analyse)
    def guarded(self: S, evaluator: Evaluator) -> Findings:
        if self.needs_limits and not evaluator.problem.sides:
            raise InputError(
                f"{self.name} gives only failure probabilities, and the study has no limit; "
                "require a min or max of an output, or use auto"
            )
        return analyse(self, evaluator) if evaluator.problem.dimension else without_scatter(evaluator)

    return guarded


def settings_of(strategy: Strategy) -> dict[str, Any]:
    return {field.alias: getattr(strategy, field.name) for field in attrs.fields(type(strategy)) if field.init}


def get_strategy(name: str, /, *, registry: Registry | None = None, **settings: Any) -> Strategy:
    """The registered strategy of this name, with these settings.

    >>> vm.get_strategy("monte-carlo", samples=1000) == vm.MonteCarlo(samples=1000)
    True
    """
    kind = strategy_class(name, registry)
    table(f"the settings of {name}", settings, setting_names(kind))
    try:
        return kind(**settings)
    except (TypeError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{name} does not take the settings {shown(settings)}: {error}") from error


def strategy_class(name: str, registry: Registry | None) -> type[Strategy]:
    kind = or_installed(registry).get("strategy", name)
    if not (isinstance(kind, type) and issubclass(kind, Strategy)):
        raise InputError(f"the strategy {name!r} is registered as {shown(kind)}; register a subclass of vm.Strategy")
    return kind


def setting_names(kind: type[Strategy]) -> list[str]:
    return [field.alias for field in attrs.fields(kind) if field.init]


def as_strategy(given: Any, current: Strategy | None = None, registry: Registry | None = None) -> Strategy:
    """A strategy from itself, its class, a table with `name`, or a name.

    A bare name keeps those settings of `current` that the new strategy has a use for.
    """
    if given is None and current is not None:
        return current
    if isinstance(given, Strategy):
        return given
    if isinstance(given, type) and issubclass(given, Strategy):
        return given()
    if isinstance(given, Mapping):
        settings = dict(table("strategy", given))
        if "registry" in settings:
            raise InputError("strategy has the key 'registry', which is no setting; remove it")
        return get_strategy(settings.pop("name", "auto"), registry=registry, **settings)
    if not isinstance(given, str):
        raise InputError(f'strategy is {shown(given)}; give a name such as "monte-carlo", or vm.MonteCarlo(...)')
    if current is None:
        return get_strategy(given, registry=registry)
    usable = setting_names(strategy_class(given, registry))
    defaults = {field.alias: field.default for field in attrs.fields(type(current))}
    kept = {key: value for key, value in settings_of(current).items() if key in usable and value != defaults[key]}
    return get_strategy(given, registry=registry, **kept)
