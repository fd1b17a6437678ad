"""Check the dimensions of a formula and build its conversions in."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

from varimech.errors import InputError, located, shown
from varimech.models.formula.conversions import Conversions, MismatchError
from varimech.models.formula.operations import Step, constant_of, error_at
from varimech.models.formula.terms import (
    DEGREE,
    PER_MINUTE,
    RADIAN,
    RADIAN_PER_MINUTE,
    Literals,
    Term,
    literals_of,
    multiplied,
    near,
    raised,
    turning_doubt,
    turning_error,
)
from varimech.models.formula.turn_factors import tied
from varimech.models.formula.turning import signs_of
from varimech.units.convert import described
from varimech.units.simplify import merged, only_turning
from varimech.units.spelling import Kelvins, parse_unit
from varimech.units.symbols import ANGLE, TEMPERATURE
from varimech.units.turns import cycles, is_frequency
from varimech.units.unit import ONE, Unit, ratio

_GIVING_ANGLES = ("arcsin", "arccos", "arctan", "arctan2", "radians", "degrees")
_SECOND = parse_unit("s")


class Converted(NamedTuple):
    steps: tuple[Step, ...]
    unit: str | None
    #: For each angle that may count in radians or in turns: the steps of the other reading, and whether that is turns.
    others: tuple[tuple[tuple[Step, ...], bool], ...] = ()


def converted(text: str, steps: tuple[Step, ...], units: Mapping[str, str | None], wanted: str | None) -> Converted:
    """The steps with conversions put in, and the unit of the result."""
    # Among bare numbers `wanted` is only a label, except that arctan and its like give radians whatever they are given.
    if all(unit is None for unit in units.values()) and not (
        wanted and any(step.operation in _GIVING_ANGLES for step in steps) and parse_unit(wanted).dimension == ANGLE
    ):
        return Converted(steps, wanted)
    return _Checker(text, steps, units).run(wanted)


class _Checker:
    """Runs the steps on terms in place of values."""

    def __init__(self, text: str, steps: tuple[Step, ...], units: Mapping[str, str | None]) -> None:
        self.text, self.steps, self.typed = text, list(steps), units
        self.units: dict[str, Unit] = {}
        self.spellings: dict[Unit, str] = {}
        for name, spelling in units.items():
            if spelling is not None:
                with located(name):
                    self.units[name] = parse_unit(spelling)
                self.spellings.setdefault(self.units[name], spelling)
        self.conversions = Conversions(self.spellings)

    def run(self, wanted: str | None) -> Converted:
        stack: list[Term] = []
        for index, step in enumerate(self.steps):
            first = len(stack) - step.operands
            try:
                stack[first:] = [self._term(step, stack[first:], index)]
            except MismatchError as error:
                raise error_at(self.text, step.position, self._mismatch(step, error)) from None
            except InputError as error:
                raise error_at(self.text, step.position, str(error)) from None
        unit = self._shown(stack[0]) if wanted is None else self._as_wanted(stack[0], wanted)
        others = []
        for in_turns in {doubt.in_turns for doubt in self.conversions.doubts.values()}:
            factors = {end: each.factor for end, each in self.conversions.doubts.items() if each.in_turns == in_turns}
            others.append((self._with_conversions(factors), in_turns))
        return Converted(self._with_conversions({}), unit, tuple(others))

    def _with_conversions(self, factors: Mapping[int, float]) -> tuple[Step, ...]:
        steps = []
        for index, step in enumerate(self.steps):
            steps.append(step)
            if index in factors:
                steps.append(Step("convert", 1, step.position, (factors[index], 0.0)))
            if index in self.conversions.after:
                steps.append(Step("convert", 1, step.position, self.conversions.after[index]))
        return tuple(steps)

    def _term(self, step: Step, terms: list[Term], end: int) -> Term:
        operation, conversions = step.operation, self.conversions
        if operation == "name":
            unit = self.units.get(step.detail)
            if unit is None:
                return Term(end)
            level = float(unit.dimension == TEMPERATURE and bool(unit.symbol) and not unit.is_difference)
            return Term(end, unit, level=level, turns=Fraction(is_frequency(unit)), signs=signs_of(step.detail, unit))
        if operation == "number":
            return Term(end, None, step.detail, literals_of(step.detail))
        if operation not in _GIVING_ANGLES and all(each.constant is not None for each in terms):
            return _constant(step, terms, end)
        match operation:
            case "+" | "-":
                return conversions.added(terms[0], terms[1], 1 if operation == "+" else -1, end)
            case "*":
                return multiplied(terms[0], terms[1], end)
            case "/":
                return multiplied(terms[0], raised(terms[1], -1, terms[1].end), end)
            case "negative":
                return terms[0]._replace(end=end, level=terms[0].level and -terms[0].level)
            case "abs":
                return terms[0]._replace(end=end)
            case "sqrt" | "**":
                return self._power(terms[0], terms[1] if operation == "**" else Term(end, constant=0.5), end)
            case "minimum" | "maximum" | "hypot":
                return conversions.aligned(terms, end)
            case "where":
                return conversions.aligned(terms[1:], end)
            case "compare":
                return Term(end, conversions.aligned(terms, end).unit and ONE, from_function=True)
            case "arctan2":
                conversions.aligned(terms, end)
                return Term(end, RADIAN)
            case "radians" | "degrees":
                return self._angle(terms[0], RADIAN if operation == "radians" else DEGREE, end)
            case "sin" | "cos" | "tan":
                argument = conversions.convert(terms[0], RADIAN if _is_angle(terms[0]) else ONE)
            case _:
                argument = conversions.convert(terms[0], ONE)
        return (
            Term(end, RADIAN) if operation in _GIVING_ANGLES else Term(end, argument.unit and ONE, from_function=True)
        )

    def _power(self, base: Term, exponent: Term, end: int) -> Term:
        if exponent.constant is None:
            self.conversions.convert(exponent, ONE)
            return Term(end, self.conversions.convert(base, ONE).unit and ONE)
        return raised(self.conversions.simplified(base) if exponent.constant % 1 else base, exponent.constant, end)

    def _angle(self, term: Term, target: Unit, end: int) -> Term:
        """`radians` and `degrees` convert an angle from its unit if it has one, else by the usual factor."""
        if term.unit is None or not (term.unit.dimension or _is_angle(term)):
            self.conversions.convert(term, ONE)
            return Term(end, target)
        if term.unit.without_angle == (_SECOND**-1).dimension and term.unit.angle + term.turns == 1:
            target = target * _SECOND**-1
        self.conversions.convert(term, target)
        self.steps[end] = self.steps[end]._replace(operation="same")
        return Term(end, target)

    def _shown(self, term: Term) -> str | None:
        term = self.conversions.simplified(term)
        if term.unit is None:
            return None
        if doubt := turning_doubt(term):
            if term.literals == Literals() or ratio(term.unit, merged(term.unit)) != 1:
                raise turning_error(f"the unit of {shown(self.text)} is not certain: {doubt}")
            # The number is the one that the author's own conversions give, and its unit is theirs to know.
            return None
        if term.unit == PER_MINUTE and term.turns and term.literals.pi > 0:
            return str(RADIAN_PER_MINUTE)
        if is_frequency(term.unit):  # Later formulas will take it to count turns.
            self.conversions.convert(term, term.unit, turns=Fraction(1))
        return self.spellings.get(term.unit, str(term.unit))

    def _as_wanted(self, term: Term, wanted: str) -> str:
        target, source = parse_unit(wanted), term.unit
        if source is None:
            return wanted
        if source == target == PER_MINUTE and term.turns and term.literals.pi > 0:
            return str(RADIAN_PER_MINUTE)
        if not source.dimension and target.symbol == "%" and near(term.literals.round_product, 100):
            self.conversions.convert(term._replace(literals=Literals()), ONE)
            return wanted
        derived = source not in self.spellings and source != RADIAN and source.dimension == target.dimension
        if term.adopted and derived and ratio(source, target) != 1:
            raise InputError(
                f"a number without a unit in {shown(self.text)} may be in {source} or in {wanted}; "
                "make it an input with a unit"
            )
        if target.zero and merged(source).is_difference:
            target, wanted = target.as_difference(), str(target.as_difference())
        try:
            counted = target.dimension or cycles(target) or not (tied(term).unit or ONE).angle
            if not counted and source.scale != 1 and only_turning(source):
                raise MismatchError(term, target)
            turns = Fraction(is_frequency(target))
            self.conversions.convert(term, target, level=not target.is_difference, turns=turns)
        except MismatchError:
            source = self.conversions.simplified(term._replace(literals=Literals())).unit or source
            raise InputError(
                f"the formula {shown(self.text)} gives {described(source)}, but {described(target, wanted)} is wanted; "
                f"check the formula and the units of its inputs ({self._inputs(0, term.end)})"
            ) from None
        return Kelvins(wanted) if target.symbol == "K" and merged(source).is_difference else wanted

    def _mismatch(self, step: Step, error: MismatchError) -> str:
        found = self._described(error.term)
        if error.other is not None:
            verb = {"+": "add", "-": "subtract", "compare": "compare"}.get(step.operation, "mix")
            return f"cannot {verb} {self._described(error.other)} and {found}; check the formula and its units"
        if step.operation == "**":
            return f"a power whose exponent varies needs pure numbers, not {found}; divide by a reference value"
        if step.operation in ("sin", "cos", "tan", "radians", "degrees"):
            return f"{step.operation} needs an angle, not {found}; check the formula and its units"
        return f"{step.operation} needs a pure number, not {found}; divide by a reference value of that unit"

    def _described(self, term: Term) -> str:
        unit = term.unit or ONE
        start, missing = term.end + 1, 1
        while missing:
            start -= 1
            missing += self.steps[start].operands - 1
        if start == term.end:
            return f"{self.steps[start].detail} in {described(unit, self.typed[self.steps[start].detail])}"
        return f"{described(unit)} [from {self._inputs(start, term.end)}]"

    def _inputs(self, start: int, end: int) -> str:
        names = list(dict.fromkeys(step.detail for step in self.steps[start : end + 1] if step.operation == "name"))
        listed = (f"{name} in {self.typed[name]}" if self.typed[name] else f"{name} with no unit" for name in names[:8])
        return ", ".join(listed) + (", …" if len(names) > 8 else "") or "numbers alone"


def _is_angle(term: Term) -> bool:
    """Whether the term is an angle, or the count of turns in a frequency times a time."""
    term = tied(term)
    return term.unit is not None and not term.unit.without_angle and term.unit.angle + term.turns == 1


def _constant(step: Step, terms: list[Term], end: int) -> Term:
    value = constant_of(step, [each.constant or 0.0 for each in terms])
    if step.operation in ("*", "/"):
        literals = terms[0].literals.times(terms[1].literals.raised(1 if step.operation == "*" else -1))
    elif step.operation == "negative":
        literals = terms[0].literals
    elif step.operation == "**" and terms[0].literals.pi:
        literals = terms[0].literals.raised(terms[1].constant or 0.0)
    else:
        literals = literals_of(value)._replace(pi=float(any(each.literals.pi for each in terms)))
    return Term(end, None, value, literals)
