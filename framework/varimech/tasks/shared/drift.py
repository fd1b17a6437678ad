"""How inputs change in service."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np

from varimech import units
from varimech.errors import InputError, VarimechError, located, shown, unknown
from varimech.inputs.base import RandomInput
from varimech.inputs.laws.foreign import adopt
from varimech.inputs.spec import as_input, in_unit
from varimech.models.portable import Portable
from varimech.notices import FIGURES, Notice
from varimech.study.study import Study
from varimech.values import StudyTable, freeze, positive, table


def _exponent(value: float) -> float:
    return positive("exponent", value)


@attrs.frozen
class Drift(StudyTable):
    """The change of an input with time: x(t) = x(0) + rate · t^exponent. A unit keeps its own rate for life.

    Args:
        rate: in any input form, so it can be random and carry a unit, such as `"0.002 ± 0.001 um/h"`.
        exponent: the power of time.
        shape: any function `shape(t)` that is 0 at the start, in the place of t^exponent.
        path: any function `path(start, rate, t)` that gives x(t) itself, such as a decay in proportion.

    >>> study = vm.Study(lambda gap: gap, {"gap": vm.Normal(20, 2)}, require={"y": {"max": 50}})
    >>> found = vm.life(study, times=[0, 100], drift={"gap": vm.Drift(0.5, exponent=0.5)}, strategy="taylor")
    >>> [result["y"].mean for result in found.results]
    [20.0, 25.0]
    """

    rate: Any = attrs.field(default=1.0, converter=freeze)
    exponent: float = attrs.field(default=1.0, converter=_exponent)
    shape: Callable[[float], float] | None = attrs.field(default=None, kw_only=True)
    path: Callable[[Any, Any, float], Any] | None = attrs.field(default=None, kw_only=True)

    def __attrs_post_init__(self) -> None:
        for name, function in (("shape", self.shape), ("path", self.path)):
            if function is not None and not callable(function):
                raise InputError(f"{name} is {shown(function)}; give a function")
        if (self.exponent != 1) + (self.shape is not None) + (self.path is not None) > 1:
            raise InputError("more than one of exponent, shape and path is given; keep one")


@attrs.frozen
class Moved:
    """A drifting input at one time, as a function of its start and its rate. Unlike a user's function, it pickles."""

    factor: float
    time: float
    path: Portable | None

    def __call__(self, start: Any, rate: Any) -> Any:
        return start + rate * self.factor if self.path is None else self.path.function(start, rate, self.time)


@attrs.frozen
class Degradation:
    """A drift that has been checked against its study, with the rate in the model's unit per unit of time."""

    name: str
    rate: RandomInput
    drift: Drift
    path: Portable | None
    warnings: tuple[Notice, ...] = ()

    @property
    def rate_name(self) -> str:
        return f"{self.name}.rate"

    def at(self, time: float) -> Moved:
        return Moved(0.0 if self.path else self._factor(time), time, self.path)

    def _factor(self, time: float) -> float:
        try:
            factor = float(time**self.drift.exponent if self.drift.shape is None else self.drift.shape(time))
        except Exception as error:
            raise InputError(
                f"drift.{self.name} has no value at t = {time:g} ({type(error).__name__}: {error}); "
                "give a function that returns one number for any time"
            ) from error
        if not math.isfinite(factor):
            raise InputError(f"drift.{self.name} is {factor} at t = {time:g}; give a function that stays finite")
        return factor


def read_drift(study: Study, given: Mapping[str, Any] | None, unit: str | None) -> tuple[Degradation, ...]:
    """The degradations of the inputs in `given`, or in the study's own table. `unit` is that of time."""
    given = table("drift", study.tasks.get("drift", {}) if given is None else given)
    if not given:
        example = next(iter(study.inputs), "x")
        raise InputError(f'no input drifts; add a [drift] table, such as {example} = {{ rate = "0.002 ± 0.001" }}')
    degradations = []
    for name, form in given.items():
        with located(f"drift.{name}"):
            if name not in study.inputs:
                raise unknown("input", name, study.inputs)
            if name in study.along:
                raise InputError(f"{name} takes its values from [along]; let an input that is added to it drift")
            drift = _as_drift(form)
            with located("rate"):
                rate = _rate(drift, study, name, unit)
            path = None if drift.path is None else _for_arrays(drift.path, study.inputs[name], rate)
        degradations.append(Degradation(name, rate, drift, path, _clock_doubt(drift, rate, study, name, unit)))
        if abs(start := degradations[-1].at(0.0).factor) > 1e-12:
            raise InputError(
                f"drift.{name}: the function is {start:g} at t = 0; give the change since the start, which is 0 there"
            )
    return tuple(degradations)


def read_time(name: str, given: Any, unit: str | None) -> float:
    """A time as a number in `unit`, from a number or from text such as "500 h"."""
    if isinstance(given, str):
        with located(name):
            law = as_input(given)
            if law.std:
                raise InputError(f"{shown(given)} has a spread; give one time")
            if law.unit and not unit:
                raise InputError(f'{shown(given)} has a unit, but time has none; add unit = "{law.unit}" to [life]')
            given = in_unit(law, unit).mean
    return positive(name, given, zero=True)


def time_unit(study: Study, given: str | None = None) -> str | None:
    unit = study.tasks.get("life", {}).get("unit") if given is None else given
    if not isinstance(unit, str | None):
        raise InputError(f'life.unit is {shown(unit)}; give it as text, such as "h"')
    return unit


def _as_drift(form: Any) -> Drift:
    if isinstance(form, Mapping) and not form.keys() & {"dist", "tolerance"}:
        keys = table("the drift", form, ("rate", "exponent"))
        if "rate" not in keys:
            raise InputError("the rate is missing; give { rate = ... }, in any input form")
        form = Drift(**keys)
    drift = form if isinstance(form, Drift) else Drift(form)
    if callable(drift.rate) and not isinstance(drift.rate, RandomInput) and adopt(drift.rate) is None:
        if drift.shape or drift.path:
            raise InputError("the rate is a function; give a number or a law, since shape or path is given too")
        return Drift(1.0, drift.exponent, shape=drift.rate)
    return drift


def _rate(drift: Drift, study: Study, name: str, unit: str | None) -> RandomInput:
    law = as_input(drift.rate, registry=study.registry)
    if not law.unit:
        return law
    own = study.response.parameters[name].unit or ""
    if drift.path is not None:
        raise InputError(f"it is in {law.unit}, but a path declares no units; give a bare number")
    if drift.shape is not None or (unit and not _is_unit(unit)):
        # A shape is a pure number, and so is a count such as strokes.
        return in_unit(law, own, difference=True)
    if not unit:
        raise InputError(f'it is in {law.unit}, but time has no unit; add one to [life], such as unit = "h"')
    return in_unit(law, units.per(own, unit, drift.exponent), difference=True)


def _clock_doubt(drift: Drift, rate: RandomInput, study: Study, name: str, unit: str | None) -> tuple[Notice, ...]:
    """An input that is itself a time, at a bare rate of 1, is nearly always meant to keep pace with the life."""
    own = study.response.parameters[name].unit
    bare_one = not rate.unit and (rate.mean, rate.std, drift.exponent) == (1, 0, 1) and not (drift.shape or drift.path)
    if not (bare_one and own and unit and units.differ(own, unit)):
        return ()
    message = (
        f'drift.{name}: the rate of 1 was read as 1 {own}/{unit}. Write rate = "1 {own}/{own}" for a machine that '
        f'runs all the time, or give the real rate with its unit, as "1 {own}/{unit}".'
    )
    return (Notice("clock-rate", message, unreliable=FIGURES),)


def _is_unit(text: str) -> bool:
    try:
        units.check_unit(text)
    except InputError:
        return False
    return True


def _for_arrays(path: Callable[..., Any], start: RandomInput, rate: RandomInput) -> Portable:
    """`path`, made to take arrays if it does not, once it has been seen to begin at the start."""
    starts, rates = (law.from_normal(np.array([-0.5, 1.0])) for law in (start, rate))
    for function in (path, np.vectorize(path, otypes=[float])):
        try:
            with np.errstate(all="ignore"):
                first = np.asarray(function(starts.copy(), rates.copy(), 0.0), dtype=float)
        except VarimechError:
            raise
        except Exception as error:
            raised = error
            continue
        if first.shape != starts.shape or not np.allclose(first, starts, rtol=1e-9, atol=1e-9 * start.std):
            raise InputError("path(start, rate, 0) is not start; return the input's value at t, not its change")
        return Portable(function)
    raise InputError(f"path raised {type(raised).__name__}: {raised}; give a function of (start, rate, t)") from raised
