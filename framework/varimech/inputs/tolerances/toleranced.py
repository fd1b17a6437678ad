"""A drawing tolerance as a random input: a law laid over the tolerance field."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import attrs

from varimech.errors import InputError
from varimech.inputs.base import Constant, Moments, RandomInput
from varimech.inputs.laws.named import LAWS, Beta, Triangular, Uniform
from varimech.inputs.tolerances.notation import STDS_IN_FIELD, Field
from varimech.values import Array, Interval, choice, positive, table

_OPEN = ("normal", "lognormal", "gumbel")
_STDS_TO_THE_END = {"uniform": 3**0.5, "triangular": 6**0.5}
_KEYS = {**dict.fromkeys(_OPEN, ("sigmas",)), "uniform": (), "triangular": ("mode",), "beta": ("a", "b")}


class OverField(RandomInput):
    """A smooth `law` with a tolerance field of its own."""

    law: RandomInput
    smooth = True

    def from_normal(self, u: Array) -> Array:
        return self.law.from_normal(u)

    def to_normal(self, x: Array) -> Array:
        return self.law.to_normal(x)

    @cached_property
    def moments(self) -> Moments:
        return self.law.moments

    @property
    def kind(self) -> str:
        return self.law.kind


@attrs.frozen(slots=False)
class Toleranced(OverField):
    """A law that remembers its drawing: the nominal size, and how many stds half the field spans."""

    law: RandomInput
    nominal: float
    sigmas: float | None  # None for a law that fills the field exactly
    relative: bool
    unit: str | None

    @cached_property
    def field(self) -> Interval:
        if self.sigmas is None:
            return self.law.field
        return self.mean - self.sigmas * self.std, self.mean + self.sigmas * self.std

    def with_mean(self, mean: float) -> RandomInput:
        law = self.law.with_mean(mean)
        if self.relative and self.mean:
            ratio = mean / self.mean
            return attrs.evolve(self, law=law.with_std(self.std * abs(ratio)), nominal=self.nominal * ratio)
        return attrs.evolve(self, law=law, nominal=mean + (self.nominal - self.mean))

    def with_std(self, std: float) -> RandomInput:
        return attrs.evolve(self, law=self.law.with_std(std))


def over_field(field: Field, dist: str | None, settings: Mapping[str, Any], others: Sequence[str] = ()) -> RandomInput:
    """The input that a tolerance field stands for under the law `dist`, normal by default.

    `others` are the keys that the caller has read already, to be named beside a misspelt one.
    """
    if dist is None and not settings and field.lower == field.upper == 0:
        return Constant(field.nominal, unit=field.unit)
    dist = choice("dist for a tolerance", dist or "normal", _KEYS)
    table(
        f"a {dist} tolerance", settings, ("tolerance", "dist", "unit", "truncate", "description", *_KEYS[dist], *others)
    )
    if field.standard:
        if "mode" in settings or dist == "beta":
            raise InputError("digits in brackets give a std, which fixes no skewed law; give the limits instead")
        stds = positive("sigmas", settings.get("sigmas", 3)) if dist in _OPEN else _STDS_TO_THE_END[dist]
        half = field.upper / STDS_IN_FIELD * stds
        field = attrs.evolve(field, lower=-half, upper=half)
    lower, upper = field.nominal + field.lower, field.nominal + field.upper
    centre = field.nominal + (field.lower + field.upper) / 2
    sigmas = None
    law: RandomInput
    if dist in _OPEN:
        sigmas = positive("sigmas", settings.get("sigmas", 3))
        law = LAWS[dist](centre, (field.upper - field.lower) / (2 * sigmas))
    elif dist == "uniform":
        law = Uniform(lower, upper)
    elif dist == "triangular":
        law = Triangular(lower, settings.get("mode", centre), upper)
    elif "a" in settings and "b" in settings:
        law = Beta(settings["a"], settings["b"], lower, upper)
    else:
        raise InputError("a beta law over a tolerance needs its shapes; give a and b")
    return Toleranced(law, field.nominal, sigmas, field.relative, field.unit)
