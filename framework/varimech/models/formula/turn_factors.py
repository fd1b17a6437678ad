"""The factor between two units that differ in their angle, or in the turns that they count."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import NamedTuple

from varimech.errors import InputError
from varimech.models.formula.terms import Literals, Term, near, turning_doubt, turning_error
from varimech.models.formula.turning import Reading, Signs, reading, suggests
from varimech.units.convert import described
from varimech.units.simplify import only_turning
from varimech.units.spelling import parse_unit
from varimech.units.turns import TURN, cycles, named_turns
from varimech.units.unit import ONE, Unit, ratio, rounded

_REV, _CYCLE = parse_unit("rev"), parse_unit("cycle")
_RATE, _VOLTAGE, _WORK, _POWER, _FORCE = (parse_unit(unit).dimension for unit in ("1/s", "V", "J", "W", "N"))
# The pi of a circle's area, section moduli and second moments stands over one of these.
_SECTION_DIVISORS = (4, 8, 16, 32, 64)


class Doubt(NamedTuple):
    """The reading that was not taken: it multiplies the term by `factor`."""

    factor: float
    in_turns: bool


def tied(term: Term) -> Term:
    """The term with counts set against the angles that they cancel: mm/rev times 1/min is mm/min. No number changes."""
    unit, turns = term.unit, term.turns
    if unit is None:
        return term
    if (counted := cycles(unit)) * turns < 0:
        turns += _cancelling(counted, turns)
    elif counted * _open_angle(term, unit) < 0:
        unit = unit * (_REV * _CYCLE**-1) ** _cancelling(counted, unit.angle)
    own_angle = (term.signs & (Signs.MASS | Signs.INERTIA) and abs(unit.angle) < 2) or _is_induced(term)
    if turns * _open_angle(term, unit) < 0:
        named = _cancelling(turns, unit.angle)
        unit, turns = unit * _REV**named, turns - named
    elif turns * unit.angle > 0 and abs(turns) <= abs(unit.angle) and not own_angle:
        turns = Fraction(0)  # The angle says what is counted, as in `swing * frequency`.
        term = term._replace(signs=term.signs & ~Signs.COILS)
    if counted * term.turns < 0:
        unit = unit * _CYCLE ** -_cancelling(counted, term.turns)
    return term._replace(unit=unit, turns=turns)


def turn_factor(term: Term, target: Unit, target_turns: Fraction) -> tuple[float, Doubt | None]:
    """The factor that takes a tied term to `target`, and the other reading if that is plausible too."""
    source, literals = term.unit or ONE, term.literals
    if _is_induced(term) and not (target.angle or literals.minute or literals.other_turning):
        counted = ratio(source, target) / TURN ** float(named_turns(source))
        # With no coefficient, such as 4.44 or 2π, a flux is likelier to meet a speed in radians.
        if named_turns(source) + term.turns > 1 and literals.product == 1:
            return rounded(counted * TURN), Doubt(1 / TURN, True)
        return rounded(counted), None
    # The root of a stiffness per radian holds half an angle, which counts nothing.
    angle = (source.angle if source.angle.denominator == 1 else 0) - target.angle
    # With pi in the product, the author has turned the turns into radians, or radians into turns.
    old, new = term.turns, target_turns
    if literals.pi * old > 0 and not (new == old or named_turns(target)):
        old = Fraction(0)
    if literals.pi < 0 < new and angle > 0 and not named_turns(source):
        return ratio(source, target), None
    if angle and angle + old - new + cycles(source) - cycles(target) == 0 and not (literals.pi and source.angle == 0):
        old, new = old + cycles(source), new + cycles(target)
    left = angle + old - new
    in_radians = ratio(source, target) * TURN ** float(old - new)
    as_turns = in_radians / TURN ** float(left)
    if (doubt := turning_doubt(term)) and not (left and _counted_by_pi(term, left, target)):
        raise _refusal(source, target, doubt)
    if old and target.angle and literals.half_turn:
        raise _refusal(source, target, "its numbers look like a conversion written by hand")
    if not left:
        return rounded(in_radians), _silent_doubt(term, target, term.turns - old)
    if doubt or (literals.pi * left > 0 and (new or named_turns(target))):
        return rounded(as_turns), None
    found = _reading(term, left, target, implied=bool(old - new))
    work_angle = 1 if Signs.TORQUE in term.signs else 2
    if found == (False, True) and target.dimension == _POWER and named_turns(source) == 1 and left > work_angle:
        return rounded(in_radians), Doubt(1 / TURN, True)  # The other angles make a work, which may be a turn's.
    if found.in_turns:
        return rounded(as_turns), None if found.certain else Doubt(in_radians / as_turns, False)
    return rounded(in_radians), None if found.certain else Doubt(as_turns / in_radians, True)


def _reading(term: Term, left: Fraction, target: Unit, *, implied: bool) -> Reading:
    source = term.unit or ONE
    halved = near(term.literals.product, 0.5 ** float(left))
    whole = bool(named_turns(source) or named_turns(target))
    if not whole and not implied:
        # Degrees and radians are meant as they are, unless they meet something that goes by the turn.
        return Reading(False, suggests(term.signs & ~Signs.COILS, left, source, target, halved=halved) != {True})
    if implied and not term.signs & ~Signs.COILS and only_turning(source):
        return Reading(not source.angle, True)  # Times and counts alone, as in `1 / f`.
    found = reading(term.signs, left, source, target, halved=halved, as_turns=implied and not source.angle)
    if Signs.OMEGA in term.signs and (left < 0) == (target.without_angle == _RATE) and target.without_angle:
        # Half the root of k / m is in Hz for a spring's surge, and the whole root is in rad/s for a mass on it.
        found = Reading(implied, False)
    if not implied and not found.certain and only_turning(source):
        raise _refusal(source, target, "whether whole turns or radians count is not certain")
    return found


def _silent_doubt(term: Term, target: Unit, dropped: Fraction) -> Doubt | None:
    """The other reading where the units agree although a factor 2π may be missing."""
    source, signs = term.unit or ONE, term.signs
    if dropped and not _counted_by_pi(term, dropped, target, plain=False):
        return Doubt(TURN ** float(dropped), False)
    if Signs.COILS | Signs.STRESS in signs and source.angle and source.angle == named_turns(source):
        return Doubt(TURN ** -float(source.angle), True)  # A torsion spring's coils may be no part of its angle.
    if Signs.OPEN_RATE in signs and not term.literals.pi and not source.angle and source != target:
        # An input in 1/s may count turns. Torque times it gives a power, and a power over it a torque.
        left = Fraction(-1 if Signs.POWER in signs else 2 if signs & (Signs.MASS | Signs.INERTIA) else 1)
        if not only_turning(source) and suggests(signs, left, source, target) == {False}:
            return Doubt(TURN ** float(left), False)
    return None


def _counted_by_pi(term: Term, left: Fraction, target: Unit, *, plain: bool = True) -> bool:
    """Whether the pi of a product is that of a turn, as in `pi * d * n`, rather than that of a circle's area.

    With `plain`, the product must hold no other sign of a conversion.
    """
    source, literals = term.unit or ONE, term.literals
    if plain and (
        not named_turns(source)
        or literals._replace(product=1.0, pi=0.0) != Literals()
        or literals.pi * left <= 0
        or math.isnan(literals.pi)
    ):
        return False
    signs, suggested = term.signs, suggests(term.signs, left, source, target)
    # A torque that gives a power, or a power that gives a force, leaves no room for an area.
    direct = (Signs.TORQUE, 1, _POWER), (Signs.POWER, -1, _FORCE)
    if abs(literals.pi) > abs(left) or (
        (signs & (Signs.TORQUE | Signs.POWER | Signs.STRESS), float(left), source.without_angle) in direct
    ):
        return True
    # A torque over a round section, a stress on one, or a film round one, brings a pi that is not the speed's.
    loaded = Signs.STRESS in signs or (left < 0 and signs & (Signs.POWER | Signs.TORQUE))
    loaded = loaded or (Signs.VISCOSITY in signs and target.dimension == _WORK)
    if loaded and suggested != {True} and signs & (Signs.RADIUS | Signs.DIAMETER):
        return False
    whole_turn = near(literals.product / literals.round_product, TURN ** float(left))
    if whole_turn or (literals.pi == left and abs(left) >= 2):
        return True
    of_section = any(near(literals.product, (math.pi / each) ** literals.pi) for each in _SECTION_DIVISORS)
    return suggested == {True} or not (suggested or of_section or abs(literals.pi) < abs(left))


def _is_induced(term: Term) -> bool:
    """Whether the term is the voltage in a winding, whose turns are a count whatever its speed is."""
    return Signs.COILS in term.signs and term.unit is not None and term.unit.without_angle == _VOLTAGE


def _open_angle(term: Term, unit: Unit) -> Fraction:
    """The angle that a count may cancel. Beside pi, only whole turns are left to it."""
    return named_turns(unit) if term.literals.pi else unit.angle


def _cancelling(count: Fraction, against: Fraction) -> Fraction:
    """The part of `count` that a power of the opposite sign takes up."""
    return max(-abs(against), min(abs(against), count))


def _refusal(source: Unit, target: Unit, doubt: str) -> InputError:
    return turning_error(f"cannot convert {described(source)} to {described(target)}: {doubt}")
