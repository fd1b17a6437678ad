"""Bring the parts of a formula to a common unit, and record the conversions that this takes."""

from __future__ import annotations

import math
import operator
from collections.abc import Collection, Sequence
from fractions import Fraction
from functools import reduce

from varimech.errors import InputError
from varimech.models.formula.terms import RADIAN, Literals, Term, celsius_error, literals_of, near, turning_doubt
from varimech.models.formula.turn_factors import Doubt, tied, turn_factor
from varimech.models.formula.turning import RATES, Signs
from varimech.units.convert import shift
from varimech.units.simplify import only_turning, simplest
from varimech.units.spelling import parse_unit
from varimech.units.symbols import ANGLE, TEMPERATURE
from varimech.units.turns import TURN, named_turns
from varimech.units.unit import ONE, Unit, ratio

# The absolute scale that adding the zero by hand leads to, as in `T + 273.15`.
_ABSOLUTE = {"degC": parse_unit("K"), "degF": parse_unit("degR")}
_TORQUE = parse_unit("N*m")
_AS_INPUT = 'make it an input with a unit, such as shim = "0.5 mm"'


class MismatchError(InputError):
    """Two dimensions differ. The checker words the message, because it knows the names involved."""

    def __init__(self, term: Term, target: Unit, other: Term | None = None) -> None:
        super().__init__("the dimensions differ")
        self.term, self.target, self.other = term, target, other


class Conversions:
    """The conversions of one formula: a factor and an offset to apply after each step that needs them."""

    def __init__(self, declared: Collection[Unit]) -> None:
        self.declared = declared
        self.after: dict[int, tuple[float, float]] = {}
        #: By step, the other reading of an angle that may count in radians or in turns.
        self.doubts: dict[int, Doubt] = {}

    def simplified(self, term: Term) -> Term:
        """The term in the unit that it is best shown in."""
        if term.celsius_factor:
            raise celsius_error()
        term = tied(term)
        if term.unit is None or turning_doubt(term):
            return term
        unit = simplest(term.unit, self.declared)
        if Signs.POWER in term.signs and term.turns == -1 and unit.dimension == _TORQUE.dimension:
            unit = unit if unit in self.declared else _TORQUE
            if unit == _TORQUE and "min" not in dict(term.unit.powers):
                self.doubts[term.end] = Doubt(TURN, True)  # A power over Hz may be the energy of a cycle.
        # A speed, or a time or a count made of speeds alone, goes on counting turns.
        turns = term.turns if Signs.OTHER not in term.signs and only_turning(unit) else Fraction(0)
        # A speed over a natural frequency, and a flow over the flow displaced, are pure numbers.
        if not unit.without_angle and (Signs.OMEGA in term.signs or (Signs.VOLUME in term.signs and unit.angle < 0)):
            by_speed = term.turns or named_turns(term.unit)
            unit, turns = (ONE, Fraction(0)) if by_speed else (unit, turns)
        if unit == RADIAN and Signs.STRESS in term.signs and named_turns(term.unit) == 1:
            self.doubts[term.end] = Doubt(1 / TURN, True)  # Sommerfeld's number is defined in both ways.
        obvious = ratio(term.unit, unit) == 1 or set(unit.powers) <= set(term.unit.powers)
        return self.convert(term, unit, turns=turns)._replace(
            mixed=bool(unit.dimension) and (term.mixed or not obvious)
        )

    def convert(self, term: Term, target: Unit, *, level: bool = False, turns: Fraction = Fraction(0)) -> Term:
        """The term in `target`, which counts `turns`. With `level`, a temperature moves to the new scale's zero."""
        if term.celsius_factor:
            raise celsius_error()
        term = tied(term)
        source = term.unit
        if source is None or (source, term.turns) == (target, turns):
            return term
        if source.without_angle != target.without_angle:
            raise MismatchError(term, target)
        factor, doubt = turn_factor(term, target, turns)
        if doubt:
            self.doubts[term.end] = doubt
        turning = bool(term.turns or turns or named_turns(source) or named_turns(target))
        _refuse_twice(term.literals, factor, source, target, turning=turning)
        offset = shift(source, target) if level else 0.0
        if offset:
            _require_temperatures([term])
        if (factor, offset) != (1, 0):
            earlier_factor, earlier_offset = self.after.get(term.end, (1.0, 0.0))
            self.after[term.end] = (earlier_factor * factor, earlier_offset * factor + offset)
        return term._replace(unit=target, turns=turns)

    def aligned(self, terms: Sequence[Term], end: int, *, adding: bool = False) -> Term:
        """Bring terms that are added, compared or chosen among to one unit; the result has that unit."""
        bare = [each for each in terms if each.unit is None and each.constant != 0]
        measured = [self.simplified(each) for each in terms if each.unit is not None]
        if not measured:
            # A constant that is added is no factor; but pi among the terms still tells that they are in radians.
            factors = [each.literals for each in terms if each.constant is None or each.literals.pi]
            literals = reduce(Literals.joined, factors or [Literals()])
            return Term(end, literals=literals, from_function=any(each.from_function for each in terms))
        literals = reduce(Literals.joined, (each.literals for each in measured))
        first = measured[0]
        target = self._common_unit(measured, bare, adding)
        levels = not adding and all(each.level != 0 for each in measured)
        on_scales = [each for each in measured if each.unit and not each.unit.is_difference]
        if not adding and len({(each.unit or ONE).zero for each in on_scales}) > 1:
            _require_temperatures(on_scales)
        mixed = any(each.mixed for each in measured)
        signs = reduce(operator.or_, (each.signs for each in measured))
        # What has been divided by 2π counts turns, and what has been multiplied by it does no longer.
        turns = first.turns if first.literals.pi * first.turns <= 0 else Fraction(0)
        if first.literals.pi < 0 and not target.angle and any(each.turns > 0 for each in measured):
            turns = Fraction(1)
        for each in measured:
            assert each.unit is not None
            try:
                beside = each if each.turns == turns else each._replace(signs=each.signs | signs & RATES)
                self.convert(beside, target, level=levels, turns=turns)
            except MismatchError as error:
                raise MismatchError(each, target, first) from error
            mixed |= bool(target.dimension) and (ratio(each.unit, target) != 1 or (levels and each.unit != target))
            if each is not first:
                _refuse_twice(first.literals, 1 / ratio(each.unit, target), target, each.unit)
        adopted = any(each.adopted for each in measured) or any(_adopts(each, target) for each in bare)
        if mixed and adopted:
            raise InputError(f"a number without a unit stands among units of different size; {_AS_INPUT}")
        level = first.level if all(each.level == first.level for each in measured) else math.nan if levels else 0.0
        unit = target if level != 0 or adding else target.as_difference()
        return Term(end, unit, None, literals, level, mixed=mixed, adopted=adopted, turns=turns, signs=signs)

    def added(self, left: Term, right: Term, sign: int, end: int) -> Term:
        """The sum (`sign` 1) or difference (`sign` -1) of two terms."""
        left, right = self.simplified(left), self.simplified(right)
        units = [each.unit for each in (left, right) if each.unit is not None]
        if not units or any(unit.dimension != TEMPERATURE for unit in units):
            return self.aligned((left, right), end, adding=True)
        if len(units) == 1:
            return self._temperature_and_number(left, right, sign, end)
        left, right, level = self._two_temperatures(left, right, sign)
        # The sum is on the scale of the side that is a temperature rather than a difference.
        swap = right.level != 0 and (left.level == 0 or (right.unit or ONE).zero > (left.unit or ONE).zero)
        total = self.aligned((right, left) if swap else (left, right), end, adding=True)
        unit = total.unit or ONE
        return total._replace(unit=unit.as_difference() if level == 0 else unit, level=level)

    def _temperature_and_number(self, left: Term, right: Term, sign: int, end: int) -> Term:
        term, number = (left, right) if right.unit is None else (right, left)
        total, unit = self.aligned((left, right), end, adding=True), term.unit or ONE
        amount = math.nan if number.constant is None else number.constant * (sign if number is right else 1)
        if term.level == 1 and (sign > 0 or term is left):
            if unit.zero and abs(amount - unit.zero / unit.scale) <= 0.5:
                return Term(end, _ABSOLUTE[str(unit)], level=1.0)
            for symbol, absolute in _ABSOLUTE.items():
                if unit == absolute and abs(amount + parse_unit(symbol).zero / unit.scale) <= 0.5:
                    return Term(end, parse_unit(symbol), level=1.0)
        if sign < 0 and term.level == 1:
            return total._replace(level=None)
        if term.level == 0 and number.constant != 0:
            return total._replace(level=None)
        return total if sign > 0 or term is left or not term.level else total._replace(level=math.nan)

    def _two_temperatures(self, left: Term, right: Term, sign: int) -> tuple[Term, Term, float | None]:
        """Both sides, with their zeros brought together where both are temperatures, and the level of their sum."""
        left_unit, right_unit = left.unit or ONE, right.unit or ONE
        if right.level == 0:
            return left, right, left.level
        if left.level == 0:
            return left, right, right.level and sign * right.level
        # A value in kelvin may be a temperature or a difference.
        if not left_unit.zero and not right_unit.zero:
            return left, right, None
        if not (left_unit.zero and right_unit.zero):
            if sign > 0:
                return left, right, left.level if left_unit.zero else right.level
            if left_unit.zero:
                raise InputError(
                    f"it is not certain whether the value in {right_unit} is a temperature or a difference; "
                    f"give a temperature in {left_unit}, and a difference in {left_unit.as_difference()}"
                )
        right = self.convert(right, left_unit, level=True)
        if left.level is None or right.level is None:
            return left, right, None if left.level is right.level else math.nan
        return left, right, round(left.level + sign * right.level, 9)

    def _common_unit(self, measured: Sequence[Term], bare: Sequence[Term], adding: bool) -> Unit:
        units = [each.unit or ONE for each in measured]
        target = units[0]
        if not target.dimension and target.scale != 1:
            if ONE in units or (bare and adding and all(each.constant == 1 for each in bare)):
                return ONE
            if bare:
                raise InputError(f"a number beside a value in {target} may be in {target} or a fraction; {_AS_INPUT}")
        if target == RADIAN**target.angle != RADIAN and any(each.constant == 1 for each in bare):
            return ONE  # The square of a ratio of frequencies, one of them in rad/s.
        if bare and target.angle and not target.without_angle and target.scale != 1:
            if all(each.literals.pi > 0 and not each.literals.half_turn for each in bare):
                if target.dimension == ANGLE:
                    return RADIAN
            elif target.dimension == ANGLE and not any(each.from_function or each.literals.pi > 0 for each in bare):
                return target
            raise InputError(f"a number beside {target} may mean radians; write radians(...) around the angle")
        return target


def _adopts(number: Term, unit: Unit) -> bool:
    """Whether a bare number takes on `unit` for want of one, rather than being plainly a pure number or in radians."""
    if unit == RADIAN:
        return not number.literals.pi > 0
    return any(symbol != "rad" for symbol, _ in unit.powers)


def _require_temperatures(terms: Sequence[Term]) -> None:
    for term in terms:
        if term.level != 1:
            raise InputError(
                f"a value in {term.unit} may be a temperature or a difference of two, and its conversion depends on "
                "which; use delta_degC for differences, and one scale for all temperatures"
            )


def _refuse_twice(literals: Literals, factor: float, source: Unit, target: Unit, *, turning: bool = False) -> None:
    written = [literals.round_product, literals.product]
    if turning and literals_of(factor).round_product == 1:  # Twice a power of ten is too common a coefficient.
        # Handbooks fold a 2 into the conversion of a speed: that of 2π, of a pair of poles, or of a four-stroke cycle.
        without_pi = literals.times(literals_of(math.pi).raised(-literals.pi)).product
        written += [without_pi / 2, without_pi, without_pi * 2]
    if not 0.09 < factor < 11 and any(near(each, factor) for each in written):
        raise InputError(
            f"the factor {factor:g} looks like a conversion from {source} to {str(target) or 'a pure number'} written "
            "by hand, which the units would repeat; leave it out, or make it an input if it is no conversion"
        )
