"""What every strategy owes. The problems are linear, so that no method has an excuse."""

from __future__ import annotations

import math
import pickle
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor, Future
from typing import Any

import attrs
import numpy as np

from varimech.engine.result import OutputResult, Result
from varimech.errors import AnalysisError, BudgetError, InputError, shown
from varimech.inputs.laws.named import LogNormal, Normal, Uniform
from varimech.models.base import Model, Output, Parameter
from varimech.models.portable import dumps
from varimech.strategies.base import Strategy, settings_of
from varimech.study.study import Study
from varimech.testing.case import ConformanceError, NotApplicableError, expect
from varimech.values import Frozen, Interval

_NORMAL = {"a": Normal(1000, 0.3), "b": Normal(-4, 0.2)}  # y has the mean 1008 and the std 0.5
_FAILS = 0.5 * math.erfc(2 / math.sqrt(2))  # two stds out


class _Linear(Model):
    """y = a − 2b, which counts the samples it is given, and has no value above `defined_to`."""

    name = "linear"
    parameters = Frozen({"a": Parameter(), "b": Parameter()})
    outputs = Frozen({"y": Output()})

    def __init__(self, *, vectorized: bool = True, defined_to: float = math.inf) -> None:
        self.vectorized, self.defined_to = vectorized, defined_to
        self.sizes: list[int] = []

    def evaluate(self, values: Mapping[str, Any]) -> Mapping[str, Any]:
        y = values["a"] - 2 * values["b"]
        self.sizes.append(np.size(getattr(y, "value", y)))
        return {"y": y if self.defined_to == math.inf else np.where(y < self.defined_to, y, np.nan)}


def _study(model: _Linear | None = None, inputs: Mapping[str, Any] = _NORMAL, low: float = 1007, **more: Any) -> Study:
    return Study(model or _Linear(), inputs, require={"y": {"min": low}}, **more)


def linear_study() -> Study:
    return Study(_Linear(), _NORMAL, require={"y": {"min": 1007, "reliability": 0.9}})


def made(given: Any) -> Strategy:
    strategy = given() if isinstance(given, type) else given
    expect(isinstance(strategy, Strategy), f"it is {shown(given)}; register a subclass of vm.Strategy")
    return strategy  # type: ignore[no-any-return]


def declared(given: Any, name: str) -> None:
    try:
        strategy = made(given)
    except TypeError as error:
        raise ConformanceError(
            f"it cannot be made ({error}); define analyse, and give each setting a default"
        ) from None
    own = getattr(strategy, "name", None)
    expect(own == name, f"it is registered as {name!r}, but its `name` is {own!r}; make them the same")
    annotated = {
        key for key, kind in vars(type(strategy)).get("__annotations__", {}).items() if "ClassVar" not in str(kind)
    }
    loose = annotated - {field.name for field in attrs.fields(type(strategy))} - {"name"}
    expect(not loose, f"{', '.join(sorted(loose))} cannot be set; decorate the class with @attrs.frozen(kw_only=True)")
    expect("name" not in settings_of(strategy), "its name counts as a setting; annotate it as ClassVar[str]")
    expect(type(strategy)(**settings_of(strategy)) == strategy, "two with the same settings are not equal")


def _known() -> Iterator[tuple[str, Study, float, float, float | None]]:
    yield "normal inputs", _study(), 1008, 0.5, _FAILS
    std = math.sqrt(1 / 3 + 4 * 0.09)
    yield (
        "a uniform and a lognormal input",
        _study(None, {"a": Uniform(9, 11), "b": LogNormal(2, 0.3)}, 4),
        6,
        std,
        None,
    )
    std = math.sqrt(0.25 - 2 * 0.6 * 0.3 * 0.4)
    yield "correlated inputs", _study(low=1008 - 2 * std, correlation={("a", "b"): 0.6}), 1008, std, _FAILS


def known_moments(strategy: Strategy) -> None:
    """Whatever it reports must be right, within its own interval if it gives one. It may refuse a hard case."""
    for place, (label, study, mean, std, fails) in enumerate(_known()):
        try:
            found = study.run(strategy)["y"]
        except InputError:
            if place == 0:
                raise
            continue
        said = (found.mean, found.std, found.failure_probability, found.range, found.first_order)
        expect(place or any(each is not None for each in said), f"it reports nothing about y = a − 2b with {label}")
        _near(f"the mean of y = a − 2b with {label}", found.mean, found.mean_interval, mean, 0.05 * std)
        _near(f"the std of y = a − 2b with {label}", found.std, found.std_interval, std, 0.05 * std)
        if fails is not None:
            what = f"the failure probability of y = a − 2b with {label}"
            _near(what, found.failure_probability, found.failure_interval, fails, 0.25 * fails)
        if found.range is not None:
            low, high = found.range
            expect(low < mean - std and mean + std < high, f"the range {found.range} leaves out {mean:g} ± {std:.3g}")
        if place == 0 and found.first_order is not None:
            for name, share in (("a", 0.36), ("b", 0.64)):
                interval = (found.first_order_intervals or {}).get(name)
                _near(f"the share of {name} in y = a − 2b", found.first_order.get(name), interval, share, 0.05)


def _near(what: str, value: float | None, interval: Interval | None, truth: float, slack: float) -> None:
    if value is None:
        return
    # An interval of 95 % is about two standard errors to each side; five are allowed.
    low, high = (
        (value - slack, value + slack) if interval is None else (value + 2.5 * (end - value) for end in interval)
    )
    within = "" if interval is None else f", with the interval {interval[0]:.7g} to {interval[1]:.7g}"
    expect(
        low - 1e-4 * slack <= truth <= high + 1e-4 * slack, f"{what} is {truth:.7g}, but it gives {value:.7g}{within}"
    )


def keeps_budget(strategy: Strategy) -> None:
    for vectorized, budget in ((True, 1), (False, 4), (True, 30), (False, 200), (True, 3000)):
        model = _Linear(vectorized=vectorized)
        study = _study(model)
        try:
            reported = study.run(attrs.evolve(strategy, budget=budget)).evaluations
        except BudgetError:
            reported = None
        spent = sum(model.sizes)
        remedy = "reach the model only through the evaluator"
        expect(spent <= budget, f"with a budget of {budget} it evaluated the model {spent} times; {remedy}")
        expect(reported in (None, spent), f"it reports {reported} evaluations and made {spent}; {remedy}")
        expect(
            reported is not None or 2 * spent <= budget or budget < 200,
            f"it spent {spent} of a budget of {budget} and gave no answer; look at evaluator.remaining, or call "
            "evaluator.need first",
        )


def repeatable(strategy: Strategy) -> None:
    first = _study().run(strategy, workers=1)
    _same(
        first, _study().run(strategy, workers=1), "run again with the same seed; use np.random.default_rng(self.seed)"
    )
    _same(first, _study().run(strategy, workers=3), "on three threads; do not split the work by the number of workers")


class _Elsewhere(Executor):
    """Runs each task at once. It is not a pool of threads, so tasks reach it pickled, as they reach a process."""

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(fn(*args, **kwargs))
        return future


def picklable(strategy: Strategy) -> None:
    result = _study().run(strategy)
    if _study().run(strategy).to_dict() != result.to_dict():
        raise NotApplicableError("its results vary; see repeatable")
    _same(result, _study().run(pickle.loads(dumps(strategy))), "after pickling")
    _same(result, _study().run(strategy, executor=_Elsewhere()), "when its jobs are pickled; return what a job finds")
    try:
        _same(result, pickle.loads(pickle.dumps(result)), "when the result is pickled")
        result.to_json()
    except (TypeError, AttributeError, pickle.PicklingError) as error:
        raise ConformanceError(f"its result cannot be saved ({error}); put only numbers and text in it") from error


def _same(one: Result, other: Result, when: str) -> None:
    expect(one.to_dict() == other.to_dict(), f"its result differs {when}")


def undefined_samples(strategy: Strategy) -> None:
    """A third of the samples have no value. It may decline to answer; it must not give NaN, or pass them as safe."""
    try:
        result = _study(_Linear(defined_to=1008.2)).run(strategy)
    except AnalysisError:
        return
    found = result["y"]
    for field in attrs.fields(OutputResult):
        value = getattr(found, field.name)
        expect(
            not isinstance(value, float) or math.isfinite(value),
            f"{field.name} is {value} when some samples are undefined; leave those out, and report `undefined`",
        )
    shifted = found.mean is not None and found.mean < 1007.9
    expect(
        result.warnings or not shifted,
        "it leaves undefined samples out without a word; report their share as `undefined`",
    )
    expect(
        (found.undefined or 0) <= 1.2 * (1 if found.failure_probability is None else found.failure_probability),
        f"{found.undefined} of the samples are undefined, yet {found.failure_probability} fail; count them as failures",
    )


CHECKS = {
    "known-moments": known_moments,
    "keeps-budget": keeps_budget,
    "repeatable": repeatable,
    "picklable": picklable,
    "undefined-samples": undefined_samples,
}
