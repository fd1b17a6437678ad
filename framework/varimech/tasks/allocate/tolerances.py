"""The spread of one input: its bounds and cost while it is sought, and as a drawing tolerance once found."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from varimech import units
from varimech.errors import InputError, located, shown, unknown
from varimech.inputs.base import RandomInput
from varimech.inputs.spec import as_input, in_unit
from varimech.inputs.tolerances.iso286 import widest_grade
from varimech.study.study import Study
from varimech.tasks.shared.drift import Degradation
from varimech.tasks.shared.roots import boundary
from varimech.tasks.shared.slack import Slack
from varimech.values import choice, number, plain, positive, table

#: Without bounds, a spread is sought within this factor of the study's own, as a logarithm.
_REACH = math.log(1e9)


@attrs.frozen(kw_only=True)
class Tolerance:
    """One allocated input, in the model's unit. Its field, `lower` to `upper`, is the one that its own law has."""

    std: float
    half_width: float
    unit: str | None
    law: str
    mean: float
    lower: float
    upper: float
    #: The widest ISO 286 grade within the field, for a length.
    grade: str | None
    cost: float | None
    #: What stops the field from being other than it is: "requirement", "lower bound", "upper bound",
    #: "price list" or "nothing".
    held_by: str
    std_before: float
    half_width_before: float
    #: With drift: the mean change by the service time, the field in service, and by how much that is wider.
    wear_shift: float | None = None
    service_lower: float | None = None
    service_upper: float | None = None
    wear_reserve: float | None = None
    #: The process chosen, for an input that has some.
    process: str | None = None

    def to_dict(self) -> dict[str, Any]:
        return {field.name: plain(getattr(self, field.name)) for field in attrs.fields(Tolerance)}


@attrs.frozen
class Spread:
    """An input whose spread is sought. A position is the logarithm of its std."""

    name: str
    law: RandomInput
    unit: str | None
    price: float
    exponent: float
    start: float
    least: float
    most: float
    bounded: tuple[bool, bool]
    process: str | None = None
    setup: float = 0.0
    #: Whether it is one point of a price list.
    listed: bool = False

    def law_at(self, position: float) -> RandomInput:
        return self.law.with_std(math.exp(position))

    def cost(self, position: float) -> float:
        return self.setup + self.curve(position)

    def curve(self, position: float) -> float:
        """The part of the cost that depends on the width."""
        width = self.law_at(position).half_width or 3 * math.exp(position)  # Rounding can swallow a narrow field.
        return self.price * math.exp(min(-self.exponent * math.log(width), 700))

    def nearest(self, position: float) -> float:
        return min(max(position, self.least), self.most)

    def bounded_by(self, bounds: Any) -> Spread:
        """The same, sought between these half-widths instead."""
        ends = _read_bounds(bounds, self.unit)
        low, high = (None if end is None else _position(self.law, self.start, end) for end in ends)
        # A field much narrower than this is lost in the rounding of its mean.
        floor = max(self.start - _REACH, min(math.log(1e-12 * abs(self.law.mean) or 1e-300), self.start))
        least = min(floor, math.inf if high is None else high - 1) if low is None else low
        most = max(self.start + _REACH, least + 1) if high is None else high
        return attrs.evolve(self, least=least, most=most, bounded=(low is not None, high is not None))

    def held_by(self, position: float) -> str:
        if self.listed:
            return "price list"
        if position >= self.most - 1e-9:
            return "upper bound" if self.bounded[1] else "nothing"
        return "lower bound" if position <= self.least + 1e-9 and self.bounded[0] else "requirement"

    def tolerance(self, position: float, held_by: str, degradation: Degradation | None, at: float | None) -> Tolerance:
        law = self.law_at(position)
        grade = None
        if self.unit and units.is_length(self.unit):
            factor = units.conversion(self.unit, "mm")[0]
            grade = widest_grade(abs(law.nominal) * factor, 2 * law.half_width * factor)
        return Tolerance(
            std=law.std,
            half_width=law.half_width,
            unit=self.unit,
            law=law.kind,
            mean=law.mean,
            lower=law.field[0],
            upper=law.field[1],
            grade=grade,
            cost=self.cost(position),
            held_by=held_by,
            process=self.process,
            std_before=self.law.std,
            half_width_before=self.law.half_width,
            **({} if degradation is None or at is None else _wear(law, degradation, at)),
        )


def read_spreads(study: Study, given: Mapping[str, Any], method: str) -> list[Spread]:
    """The inputs to allocate, from the keys `vary`, `cost`, `exponent` and `bounds`."""
    # A list of sizes or a count is no tolerance, though a set of readings is.
    usual = [name for name, law in study.inputs.items() if law.std and (law.levels is None or law.readings)]
    usual = [name for name in usual if name in study._given["inputs"]]  # nor is a model's own scatter
    vary = (_priced(given, study) or usual) if given["vary"] is None else given["vary"]
    vary = [vary] if isinstance(vary, str) else vary
    if not isinstance(vary, list | tuple) or not vary:
        raise InputError(f"allocate.vary is {shown(vary)}; list the inputs whose tolerances are sought")
    with located("allocate.vary"):
        names = list(dict.fromkeys(choice("input", name, study.inputs) for name in vary))
    prices, exponents = (_by_input(key, given[key], names, study) for key in ("cost", "exponent"))
    bounds = keyed_by_input("bounds", given["bounds"] or {}, names, study)
    spreads = []
    for name in names:
        law, unit = study.inputs[name], study.response.parameters[name].unit
        if not math.isfinite(law.std) or (method == "scale" and not law.std):
            raise InputError(
                f"allocate.vary: {name} has a std of {law.std:g}, which cannot be scaled; give it a tolerance"
            )
        start = math.log(law.std or 1e-3 * abs(law.mean) or 1e-3)
        free = Spread(name, law, unit, prices[name], exponents[name], start, -math.inf, math.inf, (False, False))
        with located(f"allocate.bounds.{name}"):
            spreads.append(free.bounded_by(bounds.get(name)))
    return spreads


def _priced(given: Mapping[str, Any], study: Study) -> list[str]:
    """Given processes, the inputs that the table names: beside real costs, the default price of 1 means nothing."""
    if not given["processes"] or not isinstance(given["cost"], Mapping | None):
        return []
    keys = [key for key in ("processes", "cost", "exponent", "bounds") if isinstance(given[key], Mapping)]
    named = {name for key in keys for name in keyed_by_input(key, given[key], list(study.inputs), study)}
    return [name for name in study.inputs if name in named]


def keyed_by_input(key: str, given: Any, names: Sequence[str], study: Study) -> Mapping[str, Any]:
    keyed = table(f"allocate.{key}", given)
    for name in keyed:
        if name in study.inputs and name not in names:
            raise InputError(f"allocate.{key} has {name}, which is not varied; add it to vary, or remove it")
        if name not in names:
            raise unknown(f"input in allocate.{key}", name, names)
    return keyed


def _by_input(key: str, given: Any, names: Sequence[str], study: Study) -> dict[str, float]:
    if not isinstance(given, Mapping):
        return dict.fromkeys(names, positive(f"allocate.{key}", 1 if given is None else given))
    keyed = keyed_by_input(key, given, names, study)
    return {name: positive(f"allocate.{key}.{name}", keyed.get(name, 1)) for name in names}


def _read_bounds(given: Any, unit: str | None) -> list[float | None]:
    if given is None:
        return [None, None]
    if isinstance(given, Mapping):
        given = [table("the bounds", given, ("min", "max")).get(key) for key in ("min", "max")]
    if not isinstance(given, list | tuple) or len(given) != 2:
        raise InputError(f"{shown(given)} is no range; give the least and greatest half-width, as [0.01, 0.5]")
    ends = [
        unlimited if end is None else read_half_width("a bound", end, unit)
        for end, unlimited in zip(given, (0.0, math.inf), strict=True)
    ]
    if not 0 <= ends[0] <= ends[1] or ends[1] == 0 or ends[0] == math.inf:
        raise InputError(f"{shown(given)} is no range of half-widths; give the lower first, and the upper above 0")
    return [end if 0 < end < math.inf else None for end in ends]


def read_half_width(what: str, given: Any, unit: str | None) -> float:
    """A number in the input's unit, or a value with its own."""
    if not isinstance(given, str):
        return number(what, given, infinite=True)
    law = as_input(given)
    if law.std or (law.unit and unit is None):
        raise InputError(f"{shown(given)} is no half-width of this input; give a plain value")
    return in_unit(law, unit, difference=True).mean


def _position(law: RandomInput, start: float, half_width: float) -> float:
    """The position at which the field has this half-width. For a skewed law the two are not in proportion."""

    def slack(position: float) -> Slack:
        value = math.log(half_width / (law.with_std(math.exp(position)).half_width or 1e-300))
        return Slack(value, value, value)

    guess = start + slack(start).value
    if abs(slack(guess).value) < 1e-7:
        return guess
    for reach in (0.1, 0.5, 1, 2, 4):
        if slack(guess - reach).value >= 0 > slack(guess + reach).value:
            return boundary(slack, guess - reach, guess + reach)
    raise InputError(f"no {law.kind} law with a mean of {law.mean:g} has a half-width of {half_width:g}; lower it")


def _wear(law: RandomInput, degradation: Degradation, at: float) -> dict[str, float]:
    """The field that holds the input all through its service. Scatter gained on the way counts at ±3 std."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(21)
    weights = np.outer(weights, weights).ravel() / (2 * math.pi)
    starts, rates = (
        np.repeat(law.from_normal(nodes), len(nodes)),
        np.tile(degradation.rate.from_normal(nodes), len(nodes)),
    )
    centre, variance = sum(law.field) / 2, weights @ (starts - weights @ starts) ** 2
    lower, upper = law.field
    for time in np.linspace(0, at, 129).tolist():
        moved = degradation.at(time)(starts.copy(), rates.copy())
        shift = float(weights @ (moved - starts))
        gained = float(weights @ (moved - weights @ moved) ** 2 - variance)
        reach = math.sqrt(law.half_width**2 + (9 if gained >= 0 else law.half_width**2 / variance) * gained)
        lower, upper = min(lower, centre + shift - reach), max(upper, centre + shift + reach)
    reserve = max(upper - lower - 2 * law.half_width, 0.0)
    return {"wear_shift": shift, "service_lower": lower, "service_upper": upper, "wear_reserve": reserve}
