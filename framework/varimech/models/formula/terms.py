"""What the dimension check knows about one part of a formula, and how products carry that knowledge on.

People who know a formula from a handbook write its conversions by hand: `angle * pi / 180`, `2 * pi * n / 60`,
`(bore - shaft) * 1000`. Converting such a part again would be silently wrong, so each part remembers its literal
factors. An unmistakable conversion changes the part's unit; a likely one bars any further conversion.
"""

from __future__ import annotations

import math
from fractions import Fraction
from typing import NamedTuple

from varimech.errors import InputError
from varimech.models.formula.turning import RATES, Signs
from varimech.units.simplify import only_turning
from varimech.units.spelling import parse_unit
from varimech.units.symbols import TIME
from varimech.units.turns import TURN, named_turns
from varimech.units.unit import ONE, Unit, collect, exact, unit_of

RADIAN, DEGREE, RPM, RADIAN_PER_SECOND, HERTZ = map(parse_unit, ("rad", "deg", "rpm", "rad/s", "Hz"))
PER_MINUTE, RADIAN_PER_MINUTE = parse_unit("1/min"), parse_unit("rad/min")

# Handbooks round their constants to three digits: 3.14, 57.3, 9550.
_ROUNDING = 2e-3
_OTHER_TURNING_CONSTANTS = (180 / math.pi, 30 / math.pi, 30_000 / math.pi, 60_000, 6e7, 5252, 63025)


class Literals(NamedTuple):
    """The literal factors of a product. The counts are powers: a divisor counts -1."""

    product: float = 1.0
    round_product: float = 1.0  # of those that look like conversion factors: 1000, 1e-6, 25.4, 3600
    pi: float = 0.0
    minute: float = 0.0  # 60, or the 30 of pi / 30
    half_turn: float = 0.0  # 180 or 360
    other_turning: bool = False

    def times(self, other: Literals) -> Literals:
        return Literals(
            self.product * other.product,
            self.round_product * other.round_product,
            self.pi + other.pi,
            self.minute + other.minute,
            self.half_turn + other.half_turn,
            self.other_turning or other.other_turning,
        )

    def raised(self, power: float) -> Literals:
        products = (_power(self.product, power), _power(self.round_product, power))
        return Literals(*products, self.pi * power, self.minute * power, self.half_turn * power, self.other_turning)

    def joined(self, other: Literals) -> Literals:
        """The literals of a sum: the factors that both sides share, and any sign of a conversion in either."""
        if self == other:
            return self
        # NaN marks a factor that only one side has: enough for doubt, never enough to recognise a conversion.
        return Literals(
            pi=self.pi or other.pi,
            minute=math.nan if self.minute or other.minute else 0.0,
            half_turn=math.nan if self.half_turn or other.half_turn else 0.0,
            other_turning=self.other_turning or other.other_turning,
        )._replace(round_product=self.round_product if self.round_product == other.round_product else 1.0)


class Term(NamedTuple):
    """One part of a formula."""

    end: int  # the index of its last step
    unit: Unit | None = None
    constant: float | None = None
    literals: Literals = Literals()
    # How many times the zero of its temperature scale it holds: 1 for a temperature, 0 for a difference or any
    # other quantity, None where it may be either (`T - 20`), NaN where it is neither.
    level: float | None = 0.0
    celsius_factor: bool = False  # a temperature in °C or °F is among its factors
    mixed: bool = False  # it joins units of different size, so a bare number beside it has no obvious unit
    adopted: bool = False  # a bare number in it took its unit
    from_function: bool = False  # it is the value of sin, exp or the like, up to bare factors
    turns: Fraction = Fraction(0)  # the power of its factors in Hz or 1/min, which count turns without naming them
    signs: Signs = Signs.NONE


def literals_of(number: float) -> Literals:
    """What one literal number may be a sign of."""
    size = abs(number)
    decades = math.log10(size) if 0 < size < math.inf else 0.0
    is_round = (abs(decades) > 1.5 and abs(decades - round(decades)) < 1e-9) or size in (25.4, 0.0254, 3600)
    return Literals(
        size,
        size if is_round else 1.0,
        pi=float(near(size, math.pi) or near(size, 2 * math.pi)),
        minute=float(size in (30, 60)),
        half_turn=float(size in (180, 360)),
        other_turning=any(near(size, each) or near(size, 1 / each) for each in _OTHER_TURNING_CONSTANTS),
    )


def near(one: float, other: float) -> bool:
    """Whether two factors agree as far as a handbook gives them."""
    return math.isclose(one, other, rel_tol=_ROUNDING)


def multiplied(left: Term, right: Term, end: int) -> Term:
    """The product of two terms."""
    product = _product(left, right, end)
    if product.unit is None:
        return product
    turns, signs = left.turns + right.turns, left.signs | right.signs
    if only_turning(product.unit) and dict(product.unit.dimension).get("second", 0) == -turns - product.unit.angle:
        signs &= RATES | Signs.COILS | Signs.COUNTED  # A ratio of diameters, or a speed times one, is no diameter.
    return _converted_by_hand(product._replace(turns=turns, signs=signs))


def _product(left: Term, right: Term, end: int) -> Term:
    literals = left.literals.times(right.literals)
    if left.unit is None and right.unit is None:
        return Term(end, literals=literals, from_function=left.from_function or right.from_function)
    if left.unit is None or (left.unit == ONE and right.unit is not None):
        left, right = right, left
    assert left.unit is not None
    if right.unit is None and left.from_function:
        # The 50 of `50 * cos(angle)` may be a radius, in whatever unit it meets.
        return Term(end, literals=literals, from_function=True)
    if right.unit is None or right.unit == ONE:
        factor = math.nan if right.constant is None else right.constant
        level = left.level * factor if left.level else left.level
        scaled = left._replace(end=end, literals=literals, level=level, adopted=False)
        return scaled._replace(from_function=left.from_function and right.from_function)
    unit = left.unit * right.unit
    # A coefficient per °C shows that a temperature in °C is counted from 0 °C on purpose.
    celsius = any(each.celsius_factor or _is_celsius(each) for each in (left, right))
    celsius = celsius and any(symbol.startswith("delta_") for symbol, _ in unit.powers)
    kept = dict(unit.powers).keys()
    mixed = any(each.mixed and kept & dict((each.unit or ONE).powers).keys() for each in (left, right))
    return Term(end, unit, None, literals, celsius_factor=celsius, mixed=mixed)


def raised(term: Term, power: float, end: int) -> Term:
    """A term to a constant power."""
    if power == 1:
        return term._replace(end=end)
    if term.celsius_factor or _is_celsius(term):
        raise celsius_error()
    unit = None if term.unit is None else term.unit ** exact(power)
    # The root of a stiffness over a mass is in rad/s, and its inverse is the time for one radian.
    dimension = unit.without_angle if unit and power % 1 and not term.turns else ()
    natural = dimension == HERTZ.dimension or (dimension == TIME and term.signs & (Signs.MASS | Signs.INERTIA))
    return Term(
        end,
        unit,
        None if term.constant is None else math.copysign(_power(abs(term.constant), power), term.constant),
        term.literals.raised(power),
        mixed=term.mixed,
        from_function=term.from_function,
        turns=term.turns * exact(power),
        signs=Signs.OMEGA if natural else term.signs,
    )


def turning_doubt(term: Term) -> str | None:
    """Why converting the term's angle may be wrong by a factor such as 2π, if it may."""
    if term.unit is None:
        return None
    symbols, literals = dict(term.unit.powers), term.literals
    if term.unit.angle and (named_turns(term.unit) or "deg" in symbols):
        by_hand = literals.minute if named_turns(term.unit) else literals.half_turn
        doubted = bool(literals.pi or literals.other_turning or by_hand)
    else:
        doubted = bool(term.turns and "min" in symbols and (literals.other_turning or literals.minute))
    return "its numbers look like a conversion written by hand, which the units would repeat" if doubted else None


def turning_error(problem: str) -> InputError:
    """The error for an angle that may count in turns, degrees or radians."""
    return InputError(
        f"{problem}. Leave conversion factors out; write radians(x) for an angle or a speed in radians, "
        'or divide it by an input turn = "1 rev" to count turns'
    )


def celsius_error() -> InputError:
    """The error for a temperature that may count from 0 °C or from absolute zero."""
    return InputError(
        "a temperature in °C or °F is multiplied, divided or raised to a power, and its meaning is not certain; "
        "subtract a reference temperature first, or give it in K if it is absolute, in delta_degC if it is a difference"
    )


def _is_celsius(term: Term) -> bool:
    return term.unit is not None and term.unit.zero != 0 and term.level is not None


def _power(base: float, power: float) -> float:
    try:
        return math.pow(base, power)
    except (OverflowError, ValueError):
        return math.inf


def _converted_by_hand(term: Term) -> Term:
    """The term in the unit that its literal factors have unmistakably converted it to."""
    unit, literals = term.unit, term.literals
    if unit is None or literals == Literals():
        return term
    new = None
    for symbol, power in unit.powers:
        count = {"deg": literals.half_turn, "rpm": literals.minute}.get(symbol)
        if count is not None:
            factor = _power((DEGREE if symbol == "deg" else RPM).scale, float(power))
            if (count == -power and literals.pi * power > 0) or near(literals.product, factor):
                new = _replaced(unit, symbol, power, RADIAN if symbol == "deg" else RADIAN_PER_SECOND)
        elif symbol == "min" and term.turns == -power:
            if (literals.minute == power and literals.pi * power < 0) or near(literals.product, RPM.scale**-power):
                new = _replaced(unit, symbol, power, RADIAN_PER_SECOND**-1)
        elif symbol == "%" and near(literals.round_product, _power(0.01, float(power))):
            return term._replace(unit=_replaced(unit, symbol, power, ONE), literals=Literals())
    if unit in (ONE, RADIAN) and near(literals.product, 1 / DEGREE.scale):
        new = DEGREE
    elif unit.without_angle == HERTZ.dimension and unit.scale == 1 and near(literals.product, 1 / RPM.scale):
        new = RPM
    elif unit == HERTZ and literals.pi and near(literals.product, TURN):
        new = RADIAN_PER_SECOND
    elif unit == RADIAN_PER_SECOND and literals.pi and near(literals.product, 0.5 / math.pi):
        new = HERTZ
    if new is None:
        return term
    turns, signs = (Fraction(1), Signs.COUNTED) if new == HERTZ else (Fraction(0), Signs.NONE)
    return term._replace(unit=new, literals=Literals(round_product=literals.round_product), turns=turns, signs=signs)


def _replaced(unit: Unit, symbol: str, power: Fraction, by: Unit) -> Unit:
    others = tuple(each for each in unit.powers if each[0] != symbol)
    return unit_of(collect(others + (by**power).powers))
