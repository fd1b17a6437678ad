"""The nominal solution of a loop: from the guesses, and then from point to point along a curve."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from varimech.errors import ImpossibleDesignError, InputError
from varimech.models.curves.axis import Axis
from varimech.models.derivatives.dual import Dual
from varimech.models.loop import Equations, Loop
from varimech.notices import FIGURES, Notice
from varimech.numerics.continuation import Known, Start, System, columns_of, solve_linear
from varimech.values import Array

#: With its rows and columns scaled to 1, a Jacobian whose condition number is above this is singular.
_CONDITION = 1e9
#: A solution is at a fold if a move of this share of its size changes the determinant by half. Rounding alone leaves
#: a double root about 1e-8 away.
_NUDGE = 1e-6
#: Points of a curve that are tried at once, each from the last solved one.
_STRIDE = 128
#: A determinant vanishes between two places if its least value there is below this share of its change over one step.
_VANISHING = 0.3


class Path(NamedTuple):
    """The places along a curve at which the nominal loop is solved, which may be closer than the curve's points."""

    #: For each of the curve's points, its place.
    points: Sequence[int]
    #: The place at which the guesses hold, and the same in words.
    first: int
    where: str
    places: Axis


def close_loop(
    equations: Equations, guesses: Mapping[str, float], known: Known, path: Path | None
) -> tuple[Loop, Array]:
    """The loop, and its nominal solution with a row for each unknown. On a `path`, each place has a column."""
    guess = [np.float64(guesses[name]) for name in equations.unknowns]
    first = columns_of(known, path.first) if path else known
    with np.errstate(all="ignore"):
        system, start = _from_guess(equations, guess, first, f" at {path.where}" if path else "")
        linear = all(each.linear for each in equations.duals(start.x, first)) and not _switches(equations)
        if linear:
            loop = Loop(equations, system, None)
            return loop, np.array(np.broadcast_arrays(*loop.evaluate(known).values()))
        if path is None:
            return Loop(equations, system, start), np.array(start.x)
        count = max(map(np.size, known.values()))
        x = np.full((len(guess), count), np.nan)
        x[:, path.first] = start.x
        for places in (np.arange(path.first, count), np.arange(path.first, -1, -1)):
            x[:, places] = _along(system, columns_of(known, places), start, len(places))
        # Where the nominal loop does not close, a sample may: it is led there from the nearest place that does.
        closed = np.flatnonzero(_is_regular(system, x, known))
        nearest = closed[np.rint(np.interp(path.points, closed, np.arange(len(closed)))).astype(int)]
        starts = Start(known, list(x), np.full(count, start.sign)).at(nearest)
        determinant = np.broadcast_to(_determinant(system, x, known), count)
        return Loop(equations, system, starts, _change_points(equations.unknowns, determinant, path.places)), x


def _change_points(unknowns: Sequence[str], determinant: Array, places: Axis) -> tuple[Notice, ...]:
    """The warning where two branches cross: there the determinant's square is a parabola that touches 0."""
    order = np.argsort(places.values)
    at, square = places.values[order], determinant[order] ** 2
    apart = np.append(True, np.diff(at) > 0.1 * np.median(np.diff(at))) if len(at) > 2 else np.zeros(len(at), bool)
    at, square = at[apart], square[apart]
    closed, found = np.flatnonzero(np.isfinite(square)), []
    for three in map(list, zip(closed, closed[1:], closed[2:], strict=False)):
        before, here, after = square[three]
        if before > here <= after and three[2] - three[0] <= 3:  # The very point may have no solution.
            offsets = at[three] - at[three[1]]
            bend, slope, _ = np.polyfit(offsets, square[three], 2)
            if here - slope**2 / (4 * bend) < bend * (_VANISHING * np.abs(offsets).max()) ** 2:
                found.append(places.place(at[three[1]]))
    message = (
        f"The loop passes a change point near {' and '.join(found)}, where it can go on in two ways, as a flat "
        "parallelogram can. {} is followed the same way round, which crosses a parallelogram; a real one may go the "
        "other way, or lock. Keep [along] to one side of that point."
    )
    return tuple(
        Notice("change-point", message.replace("{}", name), name, unreliable=FIGURES) for name in unknowns if found
    )


def _switches(equations: Equations) -> bool:
    """Whether a comparison may hide that an equation is not linear."""
    return any(sign in each.text for each in equations.residuals.values() for sign in "<>=≤≥≠")


def _from_guess(equations: Equations, guess: Sequence[Any], known: Known, where: str) -> tuple[System, Start]:
    subject = f"equations.{', '.join(equations.residuals)}"
    if missing := [name for name, value in known.items() if not np.isfinite(value)]:
        raise InputError(f"{subject}: {', '.join(missing)} has no value at the nominal inputs{where}; check them")
    duals = equations.duals(guess, known)
    turning = [
        max((abs(float(angle.get(name, 0.0))) for each in duals for angle in each.angles), default=0.0)
        for name in equations.unknowns
    ]
    sizes = [1 / rate if rate else abs(float(each)) or 1.0 for each, rate in zip(guess, turning, strict=True)]
    system = System(equations.linearised, sizes, turning)
    listed = functools.partial(_listed, equations.unknowns)
    if not _is_regular(system, guess, known):
        aside = [
            each + size * 0.1 * (place + 1) ** 0.5 for place, (each, size) in enumerate(zip(guess, sizes, strict=True))
        ]
        if np.isfinite([each.value for each in duals]).all() and not _is_regular(system, aside, known):
            raise InputError(
                f"{subject}: the nominal loop is singular{where}, so it does not settle {', '.join(equations.unknowns)}"
                "; see whether one equation repeats another, or a length is 0"
            )
        raise ImpossibleDesignError(
            f"{subject}: the loop is singular or has no value at the guess {listed(guess)}{where}, which so picks no "
            "branch; give a guess near the solution that you mean, and keep the design off a dead point"
        )
    sign = np.sign(_determinant(system, guess, known))
    x = system.follow(known, Start(known, guess, sign), 1, [each.value for each in duals])[:, 0]
    if np.isnan(x).any():
        raise ImpossibleDesignError(
            f"{subject}: there is no solution for {', '.join(equations.unknowns)} near the guess {listed(guess)} at "
            f"the nominal inputs{where}, or only a singular one; check the dimensions, or give a better guess"
        )
    system = System(equations.linearised, _sizes(equations, x, known, system), turning)
    x = system.correct(known, list(x), sign, 1)[:, 0] if _is_regular(system, x, known) else x
    if not _is_regular(system, x, known):
        raise ImpossibleDesignError(
            f"{subject}: the nominal loop is singular{where}: {', '.join(equations.unknowns)} stands at a dead point, "
            "where the least error opens the loop or leaves it two ways to go; move the design off that point"
        )
    return system, Start(known, list(x), sign)


def _sizes(equations: Equations, x: Array, known: Known, guessed: System) -> list[float]:
    """Each unknown's own size; for one near 0, that of the terms which cancel in it, as those set its rounding."""
    jacobian = equations.linearised(list(x), known)[1]
    duals = equations.duals(list(x), {name: Dual(value, {name: value}) for name, value in known.items()})
    terms = np.zeros(len(x))
    for name in known:
        terms += np.nan_to_num(np.abs(solve_linear(jacobian, [each.partials.get(name, 0.0) for each in duals])[0]))
    return [
        size if rate else float(max(abs(each), min(term, size))) or size
        for each, term, size, rate in zip(x, terms, guessed.sizes, guessed.turning, strict=True)
    ]


def _determinant(system: System, x: Any, known: Known) -> Any:
    residuals, jacobian = system.linearised(list(x), known)
    return solve_linear(jacobian, residuals)[1]


def _is_regular(system: System, x: Any, known: Known) -> Any:
    """For each column of `x`, whether the Jacobian is safely far from singular."""
    residuals, jacobian = system.linearised(list(x), known)
    entries = np.broadcast_arrays(*residuals, *(each for row in jacobian for each in row))
    regular = np.isfinite(entries).all(axis=0)
    matrix = np.stack(entries[len(x) :], axis=-1).reshape(*regular.shape, len(x), len(x))
    for axis in (-2, -1):
        matrix = np.nan_to_num(matrix / np.abs(matrix).max(axis=axis, keepdims=True))
    regular &= np.linalg.cond(matrix) < _CONDITION
    determinant = solve_linear(jacobian, residuals)[1]
    for place, size in enumerate(system.sizes):
        # Both ways, since the determinant may also jump on one side, at a corner of an equation.
        moved = ([each + way * size * (row == place) for row, each in enumerate(x)] for way in (_NUDGE, -_NUDGE))
        ahead, behind = (abs(_determinant(system, each, known) / determinant - 1) < 0.5 for each in moved)
        regular &= ahead | behind
    return regular


def _along(system: System, known: Known, start: Start, count: int) -> Array:
    """The solutions at successive places, of which `start` is the first; NaN where the loop does not close."""
    x = np.full((len(start.x), count), np.nan)
    x[:, 0], last = start.x, 0
    while last < count - 1:
        ahead = np.arange(last + 1, min(last + 1 + _STRIDE, count))
        found = system.correct(columns_of(known, ahead), list(x[:, last]), start.sign, len(ahead))
        if run := int(np.isfinite(found[0]).cumprod().sum()):
            x[:, ahead[:run]], last = found[:, :run], last + run
            continue
        here = Start(columns_of(known, last), list(x[:, last]), start.sign)
        x[:, last + 1] = system.follow(columns_of(known, last + 1), here, 1)[:, 0]
        if np.isfinite(x[0, last + 1]):
            last += 1
            continue
        # The loop has opened. It is taken up again at the first place where it closes the same way round.
        ahead = np.arange(last + 1, count)
        found = _afresh(system, columns_of(known, ahead), x[:, np.isfinite(x[0])], start.sign, len(ahead))
        closed = np.flatnonzero(_is_regular(system, found, columns_of(known, ahead)))
        if not len(closed):
            break
        last = int(ahead[closed[0]])
        x[:, last] = found[:, closed[0]]
    return x


def _afresh(system: System, known: Known, earlier: Array, sign: Any, count: int) -> Array:
    """Solutions with `sign`, sought from a few `earlier` ones as guesses; the latest of them goes first."""
    found = np.full((len(earlier), count), np.nan)
    for place in np.unique(np.linspace(0, earlier.shape[1] - 1, 4).astype(int)):
        guess = list(earlier[:, place])
        trial = system.follow(known, Start(known, guess, sign), count, system.linearised(guess, known)[0])
        found = np.where(np.isnan(trial), found, trial)
    return found


def _listed(names: Sequence[str], values: Sequence[Any]) -> str:
    return ", ".join(f"{name} = {value:.6g}" for name, value in zip(names, values, strict=True))
