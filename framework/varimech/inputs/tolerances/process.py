"""A process that makes parts to a drawing: its capability and its mean shift, apart from the tolerance.

The static and dynamic shifts are after Chase and Parkinson's survey of tolerance analysis (1991).
"""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from varimech.errors import InputError
from varimech.inputs.base import Constant, Linear, Moments, Normal, RandomInput
from varimech.inputs.tolerances.notation import Field
from varimech.inputs.tolerances.toleranced import OverField, Toleranced, over_field
from varimech.numerics import gaussian
from varimech.numerics.interpolation import REACH, Inverse
from varimech.values import Array, Interval, choice, number, positive

PROCESS_KEYS = ("cp", "cpk", "shift", "shift_kind")
_SHIFT_KINDS = ("static", "dynamic", "uniform")
#: Indices are quoted to two decimals, so three figures that agree this closely are one process.
_QUOTED = 0.015
#: A mean that wanders by fewer stds than this leaves the law normal to 1e-13 in its kurtosis.
_NO_WANDER = 1e-3


@attrs.frozen(slots=False)
class Process(OverField):
    """The parts of a process with the capability `cp`, whose mean is off centre by `shift` half-widths.

    `drawing` is the tolerance with the law's shape. Moving or rescaling it keeps `cp` and `shift`.
    """

    drawing: Toleranced
    cp: float
    shift: float
    shift_kind: str
    #: The keys that were given, so that one of them can be changed later.
    keys: Mapping[str, Any] = attrs.field(eq=False, repr=False)
    drawn = True

    def __attrs_post_init__(self) -> None:
        vars(self).update(unit=self.drawing.unit, nominal=self.drawing.nominal, law=self._made())

    def _made(self) -> RandomInput:
        centre, off = sum(self.field) / 2, self.shift * self.half_width
        std = self.half_width / (3 * self.cp)
        if self.shift_kind == "uniform":
            wander = 3 * self.cp * abs(self.shift)
            if wander < _NO_WANDER:
                return Normal(centre, math.hypot(std, off / math.sqrt(3)))
            return Linear(_wandering(wander), std, centre, None)
        if self.shift_kind == "dynamic":
            off, std = 0.0, std / (1 - abs(self.shift))
        return self.drawing.law.with_mean(centre + off).with_std(std)

    @cached_property
    def support(self) -> Interval:
        return self.law.support

    @cached_property
    def field(self) -> Interval:
        return self.drawing.field

    def with_mean(self, mean: float) -> RandomInput:
        if not (self.drawing.relative and self.mean):
            return self._redrawn(self.drawing.with_mean(self.drawing.mean + (mean - self.mean)))
        # A tolerance in per cent grows with the size, and so does the mean's distance from the drawing's.
        lead = (self.mean - self.drawing.mean) / self.drawing.mean if self.drawing.mean else 0.0
        same_sign = (mean > 0) == (self.mean > 0)
        return self._redrawn(self.drawing.with_mean(mean / (1 + lead if same_sign else 1 - lead)))

    def with_std(self, std: float) -> RandomInput:
        centre = sum(self.field) / 2
        if std == 0:
            return Constant(centre, unit=self.unit)
        law = self.drawing.law.with_std(self.drawing.std * std / self.std)
        if self.drawing.sigmas is None:  # A lopsided law's mean is not the centre of its field.
            law = law.with_mean(law.mean + centre - sum(law.field) / 2)
        return self._redrawn(attrs.evolve(self.drawing, law=law))

    def _redrawn(self, drawing: RandomInput) -> RandomInput:
        assert isinstance(drawing, Toleranced)
        return attrs.evolve(self, drawing=drawing) if drawing.half_width else drawing


def made_to(field: Field, dist: str | None, settings: Mapping[str, Any]) -> RandomInput:
    """The input that a tolerance stands for, with the process that its `settings` may describe."""
    keys = {key: settings[key] for key in PROCESS_KEYS if key in settings}
    drawing = over_field(field, dist, {key: each for key, each in settings.items() if key not in keys}, PROCESS_KEYS)
    if not keys:
        return drawing
    if "sigmas" in settings and keys.keys() & {"cp", "cpk"}:
        raise InputError("sigmas and a capability both give the spread, as cp = sigmas / 3; keep one of them")
    kind = choice("shift_kind", keys.get("shift_kind", "static"), _SHIFT_KINDS)
    if kind == "uniform" and dist not in (None, "normal"):
        raise InputError(f'shift_kind = "uniform" moves a normal law, and dist is {dist!r}; leave out one of them')
    cp, shift = _capability(keys, kind)
    if not isinstance(drawing, Toleranced) or not drawing.half_width:
        return drawing
    return Process(drawing, cp or drawing.half_width / (3 * drawing.std), shift, kind, keys)


def _capability(keys: Mapping[str, Any], kind: str) -> tuple[float | None, float]:
    """`cp`, if it is given, and `shift`. Any two of the three keys fix the third: cpk = cp (1 − |shift|)."""
    cp, cpk = (positive(key, keys[key]) if key in keys else None for key in ("cp", "cpk"))
    shift = number("shift", keys.get("shift", 0))
    if abs(shift) > 1 or (abs(shift) == 1 and (kind == "dynamic" or cpk)):
        raise InputError(
            f"shift is {shift:g}; give a share of the half-width, between -1 and 1. "
            "A shift of 1.5 stds at cp = 2 is 1.5 / (3 · 2) = 0.25"
        )
    if cp is None or cpk is None:
        return (cp if cpk is None else cpk / (1 - abs(shift))), shift
    if cpk > cp:
        raise InputError(f"cpk = {cpk:g} is above cp = {cp:g}, which no process has; swap them, or keep one")
    implied = 1 - cpk / cp
    if "shift" in keys:
        if abs(cp * (1 - abs(shift)) - cpk) > _QUOTED:
            raise InputError(f"cp = {cp:g} and cpk = {cpk:g} mean a shift of ±{implied:.4g}, not {shift:g}; keep two")
        return cp, shift
    if implied and kind == "static":
        raise InputError(
            f"cp = {cp:g} and cpk = {cpk:g} do not say to which side the mean is off; add shift = {implied:.4g} or "
            f'{-implied:.4g}, or shift_kind = "dynamic" if it may be either'
        )
    return cp, implied


@attrs.frozen(slots=False)
class _Wandering(RandomInput):
    """A standard normal variable whose mean is drawn evenly from ± `reach`."""

    reach: float
    smooth = True

    def from_normal(self, u: Array) -> Array:
        return self._inverse(u)

    def to_normal(self, x: Array) -> Array:
        outward = np.maximum(-np.abs(x), -self.reach - 2 * REACH)
        tail = (_cdf_integral(outward + self.reach) - _cdf_integral(outward - self.reach)) / (2 * self.reach)
        return np.copysign(gaussian.ppf(np.maximum(tail, 0)), x)

    @cached_property
    def _inverse(self) -> Inverse:
        return Inverse(self.to_normal, np.linspace(-1, 1, 129) * (self.reach + REACH))

    @cached_property
    def moments(self) -> Moments:
        variance = 1 + self.reach**2 / 3
        return Moments(0.0, math.sqrt(variance), 0.0, 3 - 2 * self.reach**4 / (15 * variance**2))

    @cached_property
    def support(self) -> Interval:
        return -math.inf, math.inf

    @property
    def kind(self) -> str:
        return "normal, uniform shift"


#: Rescaled and moved processes share one law, and so its table.
_wandering = functools.lru_cache(maxsize=64)(_Wandering)


def _cdf_integral(z: Array) -> Array:
    return np.asarray(z * gaussian.cdf(z) + np.exp(-0.5 * z * z) / math.sqrt(2 * math.pi))
