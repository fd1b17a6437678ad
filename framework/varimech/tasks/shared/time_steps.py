"""How often a unit must be evaluated, so that none leaves its limits and comes back unseen."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from varimech.numerics.points import generator
from varimech.study.curves.problem import problem_of
from varimech.study.study import Study
from varimech.tasks.shared.aging import aged
from varimech.tasks.shared.drift import Degradation
from varimech.tasks.shared.runner import Runner
from varimech.values import Array, Interval

#: A dip between two instants may be this deep, in stds of the margin.
_DEPTH = 0.005
#: Half the trial units scatter this many times as widely as real ones, to stand for rare failures.
_WIDER = 2.5
#: The trial units and the steps of a fine scan and of a coarse one, by whether the model takes arrays.
_FINE = {True: (48, 512), False: (8, 32)}
_COARSE = {True: (4, 128), False: (4, 16)}


class Steps(NamedTuple):
    times: tuple[float, ...]
    #: False if even the finest steps tried may miss a dip.
    resolved: bool


def time_steps(
    runner: Runner,
    study: Study,
    degradations: Sequence[Degradation],
    span: Interval,
    budget: int | None,
    *,
    sampled: bool,
) -> Steps:
    """The fewest even steps over `span` that show the dips of a few closely followed units; at most `budget` points.

    `sampled` says that the strategy draws thousands of points anyway, beside which a fine scan costs little.
    """
    if span[0] == span[1] or not study.problem.sides:
        return Steps(tuple(dict.fromkeys(span)), True)
    vectorized, left = study.response.vectorized, runner.allowance(budget)
    units, steps = _FINE[vectorized]
    few, coarse = _COARSE[vectorized]
    steady = all(degradation.drift.shape is None and degradation.path is None for degradation in degradations)
    # Under a cap on the whole task, steady wear is not worth a close look, and the quick one shrinks to fit.
    thrifty = runner.cap is not None and left < units * (steps + 1)
    while thrifty and left < 2 * few * (coarse + 1) and few > 1:
        few, coarse = (few, coarse // 2) if coarse > 4 else (few // 2, coarse)
    if steady and (thrifty or not (sampled and vectorized)) and left >= 2 * few * (coarse + 1):
        # Steady wear makes no dips of its own, so a coarse scan is enough unless the response shows one.
        if not _dips(_margins(runner, study, degradations, _uneven(span, coarse), few)):
            return Steps(span, True)
        left -= few * (coarse + 1)
    while units * (steps + 1) > left and steps > 4:
        units, steps = (units // 2, steps) if units > 8 else (units, steps // 2)
    if units * (steps + 1) > left:
        return Steps(span, False)
    times = _uneven(span, steps)
    margins = _margins(runner, study, degradations, times, units)
    ordinary = margins[:, :, : units // 2]
    spread = np.ptp(np.quantile(ordinary, [0.25, 0.75], axis=2, keepdims=True), axis=0) / 1.35
    spread[spread > 1e100] = 0
    stride = steps
    while stride > 1 and _misses_dips(margins, spread, stride, _DEPTH):
        stride //= 2
    return Steps(tuple(times[::stride].tolist()), stride > 1 or not _misses_dips(margins, spread, 2, 10 * _DEPTH))


def _uneven(span: Interval, steps: int) -> Array:
    """Times that are uneven by a little, so that no period of the drift falls in step with every instant."""
    shares = np.linspace(0, 1, steps + 1)
    shares[1:-1] += generator(0).uniform(-0.3, 0.3, steps - 1) / steps
    return np.append(span[0] + (span[1] - span[0]) * shares[:-1], span[1])


def _margins(runner: Runner, study: Study, degradations: Sequence[Degradation], times: Array, units: int) -> Array:
    """The margins of the trial units, by limit, time and unit; very low where undefined."""
    new = aged(study, degradations, 0.0).problem
    u = generator(0, 1).standard_normal((new.dimension, units))
    u[:, units // 2 :] *= _WIDER
    start = {**new.constants, **dict(zip(new.names, new.to_physical(u), strict=True))}
    # All times go to the model in one batch, as inputs that have already moved.
    moved = {}
    with np.errstate(all="ignore"):
        for degradation in degradations:
            rows = [
                degradation.at(time)(start[degradation.name], start[degradation.rate_name]) for time in times.tolist()
            ]
            moved[degradation.name] = np.array(rows).reshape(len(times), -1)
    free = {name: law.with_std(1.0) if name in moved and not law.std else law for name, law in study.inputs.items()}
    problem = problem_of(study.response, free, study.require, {})
    x = [np.broadcast_to(moved.get(name, start[name]), (len(times), units)).ravel() for name in problem.names]
    with runner.evaluator(problem) as evaluator:
        margins = evaluator.at(np.array(x)).margins
    return np.nan_to_num(margins, nan=-1e150).clip(-1e150, 1e150).reshape(len(margins), len(times), units)


def _dips(margins: Array) -> bool:
    """Whether any margin is ever less, beyond rounding, than both at the start and at some later time."""
    depth = np.minimum(margins[:, :1], margins) - np.minimum.accumulate(margins, axis=1)
    return bool((depth > 1e-12 * np.abs(margins[:, :1])).any())


def _misses_dips(margins: Array, spread: Array, stride: int, depth: float) -> bool:
    """Whether sampling every `stride`-th time and at the present overrates a least margin that is near 0."""
    least = np.minimum.accumulate(margins, axis=1)
    sampled = np.repeat(np.minimum.accumulate(margins[:, ::stride], axis=1), stride, axis=1)[:, : margins.shape[1]]
    seen = np.minimum(sampled, margins)
    missed = (least < 5 * spread) & (seen >= -3 * spread) & (seen - least > depth * spread)
    return bool(missed.any())
