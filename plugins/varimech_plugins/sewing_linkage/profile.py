"""How a load rises and falls with the shaft's angle."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import varimech as vm
from varimech_plugins.sewing_linkage.entries import Entry, is_number

_FORMS = "give a formula in `angle`, or a list of two or more [angle, factor] with rising angles in degrees"


def read_profile(entry: Entry, span: tuple[float, float], closed: bool) -> Callable[[Any], Any] | None:
    """The factor on a load as a function of the angle, which repeats with the span if that is whole turns."""
    given, period = entry.given.get("profile"), span[1] - span[0]
    if given is None:
        return None
    if isinstance(given, str):
        try:
            formula = vm.Study(inputs={"angle": "0 deg"}, formulas={"profile": given}).response
        except vm.InputError as error:
            raise entry.refuse("profile", f"{_FORMS} ({error})") from None
        factor = partial(_from_formula, formula)
        if formula.outputs["profile"].unit or not np.isfinite(factor(np.linspace(*span, 361))).all():
            raise entry.refuse("profile", "give a factor that has no unit, and a value at every angle of the turn")
        return partial(_repeated, factor, span[0], period) if closed else factor
    rows = given if isinstance(given, list | tuple) else ()
    if len(rows) < 2 or not all(isinstance(r, list | tuple) and len(r) == 2 and all(map(is_number, r)) for r in rows):
        raise entry.refuse("profile", _FORMS)
    angles, factors = np.array(rows, dtype=np.float64).T
    if np.any(np.diff(angles) <= 0):
        raise entry.refuse("profile", _FORMS)
    if not closed:
        return partial(_from_table, angles, factors)
    if angles[-1] - angles[0] > period:
        raise entry.refuse("profile", f"it is longer than the turn of {period:g} degrees; shorten it, or widen span")
    if angles[-1] - angles[0] < period:
        angles, factors = np.append(angles, angles[0] + period), np.append(factors, factors[0])
    return partial(_repeated, partial(_from_table, angles, factors), angles[0], period)


def _from_formula(formula: vm.Model, angle: vm.Array) -> Any:
    return formula.evaluate({"angle": angle})["profile"]


def _from_table(angles: vm.Array, factors: vm.Array, angle: vm.Array) -> Any:
    return np.interp(angle, angles, factors)


def _repeated(factor: Callable[[Any], Any], start: float, period: float, angle: vm.Array) -> Any:
    return factor(start + np.remainder(angle - start, period))
