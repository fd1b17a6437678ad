"""The warning for a formula whose angle may count in radians or in turns."""

from __future__ import annotations

import math
from collections.abc import Mapping

from varimech.inputs.base import RandomInput
from varimech.models.base import Output
from varimech.models.formula.formula import Formula
from varimech.notices import Notice

_REMEDY = (
    "To settle it, give what goes by the turn a unit per turn, such as mm/rev; or write radians(speed) for radians, "
    'and speed / turn with an input turn = "1 rev" for turns.'
)


def turn_warnings(
    formulas: Mapping[str, Formula], outputs: Mapping[str, Output], inputs: Mapping[str, RandomInput]
) -> list[Notice]:
    """A warning with both values for each such formula. A model is not run for it: its outputs have no value here."""
    if not any(formula.others for formula in formulas.values()):
        return []
    values, warnings = dict.fromkeys(outputs, math.nan) | {name: law.nominal for name, law in inputs.items()}, []
    for name, formula in formulas.items():
        values[name] = taken = float(formula.evaluate(values))
        unit = f" {outputs[name].unit or ''}".rstrip()
        for other, in_turns in formula.others:
            this, that = ("radians", "whole turns") if in_turns else ("whole turns", "radians")
            value = float(other.evaluate(values))
            if math.isfinite(taken) and taken != value:
                both = f"which gives {taken:.5g}{unit} at the nominal inputs; in {that} it would be {value:.5g}{unit}"
            else:
                both = f"where {that} would differ by a factor of 2π = 6.283 for each angle or speed"
            message = f"{name}: the rotation in {formula.text!r} was counted in {this}, {both}. {_REMEDY}"
            warnings.append(Notice("turns-or-radians", message, name))
    return warnings
