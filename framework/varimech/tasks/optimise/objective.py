"""What is minimised: a formula in the means and spreads of a design's inputs and outputs."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from varimech.errors import InputError, located, shown, unknown
from varimech.models.formula.formula import Formula
from varimech.study.study import Study
from varimech.values import choice, table

_STATISTIC = re.compile(r"\b(mean|std|half_width)\s*\(\s*([^\W\d]\w*)\s*\)")
#: The mean and the std of outputs, by name.
Moments = Mapping[str, tuple[float, float]]


@attrs.frozen
class Objective:
    #: "minimise" or "maximise", and what it was given, as a study file takes it.
    goal: str
    given: Any
    words: str
    unit: str | None
    formula: Formula
    #: For each name of the formula: a statistic, and of what.
    terms: Mapping[str, tuple[str, str]]
    #: The outputs among them.
    outputs: tuple[str, ...]

    @property
    def sign(self) -> float:
        return 1.0 if self.goal == "minimise" else -1.0

    def value(self, design: Study, moments: Moments) -> float:
        known = {
            key: moments[name][statistic == "std"] if name in self.outputs else getattr(design.inputs[name], statistic)
            for key, (statistic, name) in self.terms.items()
        }
        with np.errstate(all="ignore"):
            return float(self.formula.evaluate(known))


def read_objective(study: Study, minimise: Any, maximise: Any) -> Objective:
    if (minimise is None) == (maximise is None):
        example = next(iter(study.response.outputs))
        state = "neither minimise nor maximise" if minimise is None else "both minimise and maximise"
        raise InputError(f'optimise has {state}; give one, such as minimise = "{example}"')
    goal, given = ("minimise", minimise) if maximise is None else ("maximise", maximise)
    units = {name: each.unit for name, each in study.response.parameters.items()}
    units |= {name: each.unit for name, each in study.response.outputs.items()}
    with located(f"optimise.{goal}"):
        form = given
        if isinstance(given, str):
            form = {"output" if given in units or given.isidentifier() else "formula": given}
        form = table("the objective", form, ("output", "statistic", "formula"))
        if isinstance(form.get("formula"), str) and len(form) == 1:
            words, unit, (formula, terms) = form["formula"], None, _parsed(form["formula"])
        elif "output" in form and "formula" not in form:
            name = choice("output or input", form["output"], units)
            statistic = choice("statistic", form.get("statistic", "mean"), ("mean", "std"))
            words, unit = f"the {statistic} of {name}", units[name]
            formula, terms = Formula("it"), {"it": (statistic, name)}
        else:
            raise InputError(
                f'{shown(given)} is no objective; give a name, {{ output = "gap", statistic = "std" }} or '
                '{ formula = "width + 0.05 / std(width)" }'
            )
        for statistic, name in terms.values():
            if name not in units:
                raise unknown("output or input", name, units)
            if statistic == "half_width" and name in study.response.outputs:
                raise InputError(f"{name} is an output, which has no tolerance field; use std({name})")
    outputs = dict.fromkeys(name for _, name in terms.values() if name in study.response.outputs)
    return Objective(goal, given, words, unit, formula, terms, tuple(outputs))


def _parsed(text: str) -> tuple[Formula, dict[str, tuple[str, str]]]:
    """Each statistic becomes a name of the same length, so that an error's position stays right."""
    terms: dict[str, tuple[str, str]] = {}

    def named(found: re.Match[str]) -> str:
        key = re.sub(r"\W", "_", found[0])
        terms[key] = found[1], found[2]
        return key

    formula = Formula(_STATISTIC.sub(named, text))
    return formula, {name: terms.get(name, ("mean", name)) for name in formula.names}
