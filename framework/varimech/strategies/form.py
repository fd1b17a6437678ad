"""The first-order reliability method."""

from __future__ import annotations

from typing import Any, ClassVar

import attrs
import numpy as np

from varimech.engine.certain import decided_outputs
from varimech.engine.doubts import tail_doubt
from varimech.engine.evaluator import Evaluator
from varimech.engine.limit_states import describe, events_of, space_of
from varimech.engine.problem import Problem
from varimech.engine.result import Failure, Findings, OutputResult
from varimech.errors import AnalysisError, BudgetError
from varimech.notices import Notice
from varimech.numerics.points import generator
from varimech.numerics.tails.design_point import FLAT, STUCK
from varimech.numerics.tails.form_sorm import PROBES, Outcome, check_plane, locate
from varimech.numerics.tails.geometry import beyond_any
from varimech.numerics.tails.noise import Steps, measure_noise, noise_cost
from varimech.numerics.tails.space import OUT_OF_BUDGET, Space
from varimech.strategies.base import Strategy, exact_without_scatter, setting
from varimech.values import positive

_STEP = 1e-4  # in stds; a one-sided difference then errs by less than the default tolerance


@attrs.frozen(kw_only=True)
class Form(Strategy):
    """Find the likeliest way to fail and treat the limit as flat there; quick, and right if it nearly is.

    Settings:
        tolerance: how near the limit the design point must be, in standard deviations.
        step: the step of the finite differences, in standard deviations; by default found from the model's noise.

    >>> inputs = {"strength": vm.Normal(400, 40), "stress": vm.Normal(250, 30)}
    >>> study = vm.Study(inputs=inputs, formulas={"margin": "strength - stress"}, require={"margin": {"min": 0}})
    >>> print(f"{study.run(vm.Form())['margin'].failure_probability:.5f}")
    0.00135
    """

    name: ClassVar[str] = "form"
    needs_limits: ClassVar[bool] = True
    _surface: ClassVar[str] = "a plane"

    tolerance: float = setting("tolerance", 1e-4, positive)
    step: float | None = setting("step", None, positive)

    @exact_without_scatter
    def analyse(self, evaluator: Evaluator) -> Findings:
        problem, rng = evaluator.problem, generator(self.seed)
        count = len(problem.sides)
        evaluator.need(least := count * (2 * (problem.dimension + 1) + self._reserve(problem.dimension)))
        space = space_of(evaluator, 2**62)
        noises = np.zeros(count)
        # The search comes first: the noise is measured only if the budget leaves room for its probes too.
        if space.remaining >= least + 2 * noise_cost(problem.dimension) + 3 * PROBES:
            noises = measure_noise(space, generator(self.seed, 1))
        outcomes = []
        for side in range(count):
            allowance = space.remaining // (count - side) - self._reserve(problem.dimension)
            steps = self._steps(problem, float(noises[side]))
            outcomes.append(locate(space, side, rng, allowance=allowance, steps=steps))
            self._refine(space, side, outcomes[-1], rng)
        events = events_of(problem.sides)
        probabilities = [_union([outcomes[side] for side in event]) for event in events[:-1]]
        if all(each is None for each in probabilities):
            side, outcome = next(each for each in enumerate(outcomes) if each[1].problem)
            kind = BudgetError if outcome.problem == OUT_OF_BUDGET else AnalysisError
            raise kind(self._gave_up(problem, side, outcome))
        outputs = {
            name: OutputResult(failure_probability=probability, details=_details(problem, event, outcomes))
            for name, event, probability in zip(problem.limited, events, probabilities, strict=False)
        }
        return Findings(
            outputs,
            system=Failure(_union(outcomes)) if len(outputs) > 1 else None,
            warnings=tuple(self._notices(problem, outcomes)),
            details={"method": f"Replaced each limit by {self._surface} at its design point."},
        )

    def _steps(self, problem: Problem, noise: float) -> Steps:
        given, steps = self.step or problem.response.difference_step, Steps.through(noise)
        if noise:
            return steps._replace(step=max(given or 0, steps.step), tolerance=max(self.tolerance, steps.tolerance))
        # One-sided differences cannot align the point more finely than their own step.
        return steps._replace(step=(step := given or _STEP), tolerance=max(self.tolerance, 10 * step**2))

    def _reserve(self, dimension: int) -> int:
        """The evaluations that `_refine` cannot do without."""
        return 0

    def _refine(self, space: Space, side: int, outcome: Outcome, rng: np.random.Generator) -> None:
        check_plane(space, side, outcome, rng)

    def _gave_up(self, problem: Problem, side: int, outcome: Outcome) -> str:
        remedy = "Use auto, which needs none."
        if outcome.problem == OUT_OF_BUDGET:
            remedy = f"Raise the budget above {self.budget}."
        elif outcome.problem in (FLAT, STUCK):
            remedy = f"If the model rounds its outputs, set step above {outcome.steps.step:.2g}; otherwise use auto."
        elif outcome.undefined:
            remedy = f"Check the inputs, or use auto, which needs none. {problem.response.undefined_hint}".rstrip()
        return f"{self.name} found no usable design point for {problem.sides[side].name}: {outcome.problem}. {remedy}"

    def _notices(self, problem: Problem, outcomes: list[Outcome]) -> list[Notice]:
        notices = []
        for side, outcome in enumerate(outcomes):
            name, output = problem.sides[side].name, problem.sides[side].output
            if outcome.problem:
                notices.append(Notice("not-converged", self._gave_up(problem, side, outcome), output))
                continue
            if outcome.undefined:
                message = f"{output} is undefined at the median inputs, which counts as a failure."
                notices.append(
                    Notice("undefined-samples", f"{message} {problem.response.undefined_hint}".rstrip(), output)
                )
            if outcome.certain is not None and output not in decided_outputs(problem):
                message = (
                    f"No point was found that {'meets' if outcome.certain else 'breaks'} {name}, so it has no design "
                    f"point and its failure probability is taken as {outcome.certain:g}."
                )
                notices += tail_doubt(problem, "no-design-point", message, output, outcome.worst)
            for code, doubt in outcome.doubts.items():
                message = f"The {self.name} result for {name} may be far off: {doubt}. Check it with auto."
                notices += tail_doubt(problem, code, message, output, outcome.worst)
        return list(dict.fromkeys(notices))


def _union(outcomes: list[Outcome]) -> float | None:
    if any(outcome.problem for outcome in outcomes):
        return None
    if any(outcome.certain for outcome in outcomes):
        return 1.0
    return beyond_any([(each.design.direction, each.probability) for one in outcomes for each in one.approximations])


def _details(problem: Problem, sides: list[int], outcomes: list[Outcome]) -> dict[str, Any]:
    """The likeliest design point, and under `design_points` every one that was found."""
    if any(outcomes[side].problem for side in sides):
        return {}
    points = []
    for side in sides:
        for each in outcomes[side].approximations:
            curvatures = {} if each.curvatures is None else {"curvatures": each.curvatures.tolist()}
            points.append({**describe(problem, side, each.design), **curvatures, "probability": each.probability})
    points.sort(key=lambda point: -point["probability"])
    return {**points[0], "design_points": points} if points else {}
