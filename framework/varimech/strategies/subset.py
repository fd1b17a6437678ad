"""Subset simulation."""

from __future__ import annotations

import math
from typing import ClassVar

import attrs
import numpy as np

from varimech.engine.doubts import decides, tail_doubt
from varimech.engine.evaluator import Evaluator
from varimech.engine.limit_states import events_of, space_of
from varimech.engine.problem import Problem
from varimech.engine.result import Failure, Findings, OutputResult
from varimech.notices import Notice
from varimech.numerics.intervals import binomial_interval, student
from varimech.numerics.points import generator
from varimech.numerics.tails.space import NEGLIGIBLE, OUT_OF_BUDGET, Space, squared_norm
from varimech.numerics.tails.subset_simulation import CHAIN, DEEP_ENOUGH, Descent, descend
from varimech.strategies.base import Strategy, exact_without_scatter, setting
from varimech.values import Array, Interval, whole

FEWEST_SAMPLES = 100  # ten chains of ten
_PROBES, _SPREAD = 500, 3  # wide points, of which some fail in any broad region with an index under 7
_LINEAGES, _LOG_ERROR = 6, 0.25  # beyond either, an error of a factor of two is no longer rare
_MISLED = "the margin led the chains away from points that fail"


@attrs.frozen(kw_only=True)
class Subset(Strategy):
    """Reach a rare failure through a chain of likely steps; the number of inputs hardly matters to it.

    Settings:
        samples: the points of each step; by default as many as the budget allows, or without one 20,000 (2,000 for
            a model that takes no arrays).

    >>> inputs = {"strength": vm.Normal(400, 40), "stress": vm.Normal(250, 30)}
    >>> study = vm.Study(inputs=inputs, formulas={"margin": "strength - stress"}, require={"margin": {"min": 0}})
    >>> print(f"{study.run(vm.Subset(samples=2000))['margin'].failure_probability:.3f}")
    0.001
    """

    name: ClassVar[str] = "subset"
    needs_limits: ClassVar[bool] = True

    samples: int | None = setting("samples", None, whole, FEWEST_SAMPLES)

    @exact_without_scatter
    def analyse(self, evaluator: Evaluator) -> Findings:
        problem, rng = evaluator.problem, generator(self.seed)
        evaluator.need(FEWEST_SAMPLES)
        space = space_of(evaluator, 2**62)
        # Chains follow the margin, and it can lead them away from where failure is likeliest. These points do not.
        probes = _SPREAD * rng.standard_normal(
            (space.dimension, min((space.remaining - FEWEST_SAMPLES) // 25, _PROBES))
        )
        found = space.probe(probes)
        failed = np.zeros((space.sides, probes.shape[1]), dtype=bool) if found is None else found < 0
        samples = self.samples or (20_000 if problem.response.vectorized else 2000)
        if self.budget and not self.samples:
            samples = _affordable(space, rng)
        u = rng.standard_normal((space.dimension, min(samples, space.remaining)))
        margins = space.margins(u)
        # The likeliest failures first, so that what the budget cuts short matters least.
        order = np.argsort([_remoteness(row) for row in margins], kind="stable").tolist()
        done = {side: descend(space, side, u, margins, rng, space.remaining) for side in order}
        descents = [_held(done[side], probes[:, failed[side]], probes.shape[1], margins) for side in range(space.sides)]
        *own, system = (_union(event, descents) for event in events_of(problem.sides))
        outputs = {
            name: OutputResult(failure_probability=probability, failure_interval=interval, undefined=undefined)
            for name, (probability, interval, undefined) in zip(problem.limited, own, strict=True)
        }
        notices = _notices(problem, descents, np.where(failed, squared_norm(probes), np.inf))
        if u.shape[1] < samples:
            notices.append(Notice("budget", f"The budget allows {u.shape[1]} of the {samples} samples asked for."))
        steps = {side.name: len(each.thresholds) + 1 for side, each in zip(problem.sides, descents, strict=True)}
        method = f"Subset simulation in up to {max(steps.values())} steps of {u.shape[1]:,} points."
        return Findings(
            outputs, system=Failure(*system[:2]), warnings=tuple(notices), details={"method": method, "steps": steps}
        )


def _held(descent: Descent, failing: Array, probes: int, first: Array) -> Descent:
    """A descent that ended in a bound, or else the `first` sample's bound if the `failing` wide points refute it."""
    if not descent.stopped or not failing.size:
        return descent
    squares = squared_norm(failing)
    log_weights = len(failing) * math.log(_SPREAD) - squares * (1 - _SPREAD**-2) / 2 - math.log(probes)
    if squares.min() >= descent.nearest - 1 and np.exp(np.minimum(log_weights, 0)).sum() <= _bound(descent):
        return descent
    return attrs.evolve(descent, probability=1.0, spread=0.0, thresholds=[], margins=first, stopped=_MISLED)


def _remoteness(margins: Array) -> float:
    """How many spreads the margin's lower end is from 0."""
    low, middle = np.sort(margins)[[len(margins) // 20, len(margins) // 2]].tolist()
    return -math.inf if low < 0 else low / (middle - low) if middle > low else math.inf


def _affordable(space: Space, rng: np.random.Generator) -> int:
    """The points a step that the budget allows, after a small trial run has shown how many steps it takes."""
    size = min(max(space.remaining // (80 * space.sides), 50), 1000)
    if space.remaining < 40 * size * space.sides:
        return max(FEWEST_SAMPLES, space.remaining // (6 * space.sides))
    u = rng.standard_normal((space.dimension, size))
    margins = space.margins(u)
    steps = [len(descend(space, side, u, margins, rng, 20 * size).thresholds) for side in range(space.sides)]
    # Allow for a step or so more than the trial took. The points of a step are all held in memory.
    spare = sum(each + 0.8 + each / 8 for each in steps)
    return int(min(space.remaining / (1 + 0.9 * spare), 2**24 / space.dimension))


def _union(sides: list[int], descents: list[Descent]) -> tuple[float, Interval, float]:
    """The probability that any of the sides fails, its interval, and how much of it is undefined points."""
    total = undefined = variance = hidden = 0.0
    reached = [side for side in sides if not descents[side].stopped]
    for side in sides:
        each = descents[side]
        if each.stopped:
            hidden += _bound(each)
            continue
        # A point that fails on several sides is shared between them.
        shares = 1 / (each.margins[reached] < 0).sum(axis=0)
        part = each.probability * float(shares.mean())
        total += part
        undefined += each.probability * float((shares * np.isneginf(each.margins[side])).mean())
        overlap = float(shares.var() / shares.mean() ** 2) / each.lineages
        variance += (part * _factor(each)) ** 2 * (each.spread**2 + overlap)
    spread = math.exp(math.sqrt(variance) / total) if total else 1.0
    return min(total, 1.0), (min(total, 1.0) / spread, min(total * spread + hidden, 1.0)), min(undefined, 1.0)


def _factor(descent: Descent) -> float:
    return student(max(descent.lineages, 3))


def _bound(descent: Descent) -> float:
    """An upper bound for a side that never failed: its last level, times the most that none of its points allows."""
    worth = descent.margins.shape[1] / (CHAIN if descent.thresholds else 1)
    level = min(1.0, descent.probability * math.exp(_factor(descent) * descent.spread))
    return level * binomial_interval(0, max(worth, 1))[1]


def _notices(problem: Problem, descents: list[Descent], probes: Array) -> list[Notice]:
    """`probes` has, for each side, the squared distances of the wide points that failed it."""
    notices = []
    for row, (side, each, distances) in enumerate(zip(problem.sides, descents, probes, strict=True)):
        if each.stopped:
            if (
                each.stopped != DEEP_ENOUGH
                and _bound(each) > NEGLIGIBLE
                and not decides(problem, side.output, (0.0, len(descents) * _bound(each)))
            ):
                message = f"No failure of {side.name} was reached, because {each.stopped}; only a bound is known."
                message += " Use auto." if each.stopped == _MISLED else ""
                code = "budget" if each.stopped == OUT_OF_BUDGET else "no-failure-found"
                notices.append(Notice(code, message, side.output))
        elif each.thresholds and distances.min(initial=np.inf) < each.nearest - 1:
            message = f"{side.name} also fails at likelier points than any that the chains reached. Use auto."
            notices += tail_doubt(problem, "unreliable-tail", message, side.output)
        elif each.probability > NEGLIGIBLE and (each.lineages < _LINEAGES or each.spread > _LOG_ERROR):
            message = (
                f"The failure probability of {side.name} descends from only about {each.lineages:.0f} points of the "
                "first sample, and may be off by a factor of two or more. Raise the budget, or use auto."
            )
            notices += tail_doubt(problem, "unreliable-tail", message, side.output, _union([row], descents)[1][1])
    return notices
