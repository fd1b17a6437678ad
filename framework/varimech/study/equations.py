"""Reading `[unknowns]` and `[equations]`, and splitting them into the smallest loops that can be solved in turn."""

from __future__ import annotations

import itertools
import re
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from varimech import units
from varimech.errors import InputError, located, shown, unknown
from varimech.inputs.spec import as_input, in_unit
from varimech.models.formula.formula import RESERVED, Formula
from varimech.models.loop import Equations
from varimech.values import table

_EQUALS = re.compile(r"(?<![<>!=])=(?!=)")
_FORM = 'give it like { guess = 7, unit = "deg" }'


class Unknown(NamedTuple):
    guess: float
    unit: str | None


def read_unknowns(given: Mapping[str, Any], taken: Collection[str]) -> dict[str, Unknown]:
    unknowns = {}
    for name, form in given.items():
        with located(f"unknowns.{name}"):
            if name in taken or name in RESERVED:
                raise InputError(f"the name {name!r} is taken; give the unknown another, or remove the input")
            keys = table("the unknown", form, ("guess", "unit")) if isinstance(form, Mapping) else {"guess": form}
            if "guess" not in keys:
                raise InputError(f"there is no guess, which chooses among the solutions; {_FORM}")
            guess, unit = as_input(keys["guess"]), keys.get("unit")
            if guess.std or not isinstance(unit, str | None):
                raise InputError(f"{shown(form)} is not an unknown; {_FORM}")
            if unit is not None:
                units.check_unit(unit)
            unknowns[name] = Unknown(in_unit(guess, unit).mean, guess.unit if unit is None else unit)
    return unknowns


def read_equations(
    given: Mapping[str, Any], unknowns: Mapping[str, Unknown], known: Mapping[str, str | None], later: Collection[str]
) -> tuple[list[Equations], dict[str, str | None]]:
    """The loops in the order in which to solve them, and each unknown's unit.

    `known` has the unit of every other name that an equation may use; the formulas in `later` depend on unknowns.
    """
    residuals = {}
    for name, text in given.items():
        with located(f"equations.{name}"):
            residuals[name] = _residual(text)
            for used in residuals[name].names:
                if used in later:
                    raise InputError(f"the formula {used} depends on an unknown; write it out in the equation")
                if used not in known and used not in unknowns:
                    raise unknown("name", used, [*known, *unknowns])
    groups = _groups(
        {name: [key for key in each.names if key in unknowns] for name, each in residuals.items()}, unknowns
    )
    own = {name: each.unit for name, each in unknowns.items()}
    for name in own:
        if own[name] is None:
            own[name] = _unit_left_out(name, residuals, {**known, **own})
    for name, each in residuals.items():
        with located(f"equations.{name}"):
            residuals[name] = _converted(each, {**known, **own})
    loops = [{name: each for name, each in residuals.items() if name in group} for group in groups]
    return [Equations(tuple(group.values()), loop) for group, loop in zip(groups, loops, strict=True)], own


def _residual(text: Any) -> Formula:
    sides = (_EQUALS.split(text) if _EQUALS.search(text) else text.split("==")) if isinstance(text, str) else []
    if len(sides) != 2 or not all(side.strip() for side in sides):
        raise InputError(f'{shown(text)} is not an equation; give two sides and one =, such as "b = r * sin(phi)"')
    left, right = (Formula(side.strip()) for side in sides)  # each alone, so that an error shows its author's text
    return Formula(f"({left.text}) - ({right.text})")


def _converted(residual: Formula, known: Mapping[str, str | None]) -> Formula:
    return residual.with_units({name: known[name] for name in residual.names})[0]


def is_angle(name: str, formula: Formula) -> bool:
    """Whether the formula takes the sine, cosine or tangent of `name`, alone or in a sum."""
    return bool(re.search(rf"\b(?:sin|cos|tan)\s*\((?:[^()]*[-+])?\s*{re.escape(name)}\s*[-+)]", formula.text))


def _unit_left_out(name: str, residuals: Mapping[str, Formula], known: Mapping[str, str | None]) -> str | None:
    """A bare number takes the unit of whatever it is added to, which must not differ from one place to the next."""
    own = [each for each in residuals.values() if name in each.names]
    spelt = dict.fromkeys(unit for each in own for key in each.names if (unit := known[key]))
    if spelt and any(is_angle(name, each) for each in own):
        return "rad"
    for first, second in itertools.combinations(spelt, 2):
        if units.differ(first, second):
            raise InputError(
                f"unknowns.{name}: its equations mix {first} and {second}, so its own unit is not certain; {_FORM}, "
                'with unit = "" for a pure number'
            )
    return None


def _groups(uses: Mapping[str, list[str]], unknowns: Collection[str]) -> list[dict[str, str]]:
    """Each equation with the unknown that it settles, in groups: the block triangular form (Dulmage and Mendelsohn)."""
    settler: dict[str, str] = {}

    def place(equation: str, seen: dict[str, None]) -> bool:
        for name in uses[equation]:
            if name not in seen:
                seen[name] = None
                if name not in settler or place(settler[name], seen):
                    settler[name] = equation
                    return True
        return False

    for equation in uses:
        seen: dict[str, None] = {}
        if not place(equation, seen):
            if not seen:
                raise InputError(f"equations.{equation}: it holds no unknown; remove it, or add one to [unknowns]")
            rivals = [name for name in uses if name == equation or name in map(settler.get, seen)]
            raise InputError(
                f"equations: {', '.join(rivals)} are {len(rivals)} equations for {_counted(seen, 'unknown')}, which is "
                "too many; remove an equation, or make an unknown of an input that must adjust"
            )
    if free := [name for name in unknowns if name not in settler]:
        raise InputError(
            f"unknowns: {_counted(uses, 'equation')} cannot settle {_counted(unknowns, 'unknown')}: too few, as none "
            f"is left for {', '.join(free)}; add to [equations], or make an input of an unknown"
        )
    names = list(unknowns)
    needs = np.array([[other in uses[settler[name]] for other in names] for name in names])
    for middle in range(len(names)):  # Warshall's transitive closure
        needs |= np.outer(needs[:, middle], needs[middle])
    together = (
        tuple(np.flatnonzero(needs[row] & needs[:, row])) for row in np.argsort(needs.sum(axis=-1), kind="stable")
    )
    return [{settler[names[row]]: names[row] for row in rows} for rows in dict.fromkeys(together)]


def _counted(names: Collection[str], noun: str) -> str:
    return f"{len(names)} {noun}{'s' * (len(names) != 1)}" + (f" ({', '.join(names)})" if names else "")
