"""Plain sampling."""

from __future__ import annotations

from typing import ClassVar

import attrs

from varimech.engine.certain import decided_outputs
from varimech.engine.doubts import decides
from varimech.engine.evaluator import Evaluator
from varimech.engine.problem import Problem
from varimech.engine.result import Findings, OutputResult
from varimech.engine.sampling.estimates import estimate
from varimech.engine.sampling.tally import plan
from varimech.notices import Notice
from varimech.numerics.points import SAMPLERS
from varimech.strategies.base import Strategy, exact_without_scatter, setting
from varimech.values import choice, whole

_POINTS = {"random": "random", "sobol": "scrambled Sobol", "latin": "Latin hypercube"}
_SAMPLES = 100_000
_ENOUGH = 10  # failures; fewer leave their probability open by more than a factor of two


@attrs.frozen(kw_only=True)
class MonteCarlo(Strategy):
    """Sample the inputs and count; right for any model, and slow for rare failures.

    Settings:
        samples: how many; by default the budget, or 100,000 without one.
        sampler: "random", "sobol" or "latin".

    >>> inputs = {"strength": vm.Normal(400, 40), "stress": vm.Normal(250, 30)}
    >>> study = vm.Study(inputs=inputs, formulas={"margin": "strength - stress"}, require={"margin": {"min": 0}})
    >>> low, high = study.run(vm.MonteCarlo(samples=10**5, seed=1))["margin"].failure_interval
    >>> low < 0.00135 < high
    True
    """

    name: ClassVar[str] = "monte-carlo"

    samples: int | None = setting("samples", None, whole, 2)
    sampler: str = setting("sampler", "random", choice, SAMPLERS)

    @exact_without_scatter
    def analyse(self, evaluator: Evaluator) -> Findings:
        problem = evaluator.problem
        wanted = self.samples or self.budget or _SAMPLES
        samples = int(max(min(wanted, evaluator.remaining), 2))
        evaluator.need(samples)
        tallies = list(evaluator.stream(plan(problem, self.sampler, samples, self.seed)))
        findings = estimate(problem, tallies, independent=self.sampler == "random")
        warnings = list(findings.warnings)
        if samples < wanted:
            warnings.append(Notice("budget", f"The budget allows {samples} of the {wanted} samples asked for."))
        for name in problem.limited:
            warnings += _too_few(problem, name, findings.outputs[name], samples)
        method = f"Sampled {samples:,} {_POINTS[self.sampler]} points."
        return attrs.evolve(findings, warnings=tuple(warnings), details={"method": method})


def _too_few(problem: Problem, name: str, found: OutputResult, samples: int) -> list[Notice]:
    count, interval = round((found.failure_probability or 0) * samples), found.failure_interval
    if count >= _ENOUGH or not interval or name in decided_outputs(problem) or decides(problem, name, interval):
        return []
    if count * _ENOUGH > samples:  # Failures are not rare; samples are.
        message = (
            f"{count} of only {samples} samples of {name} failed, so its failure probability may be anywhere from "
            f"{interval[0]:.2g} to {interval[1]:.2g}. Take more samples."
        )
    else:
        message = (
            f"{count or 'No'} sample{'s' * (count > 1)} of {name} failed, so its failure probability is known "
            f"only to be below {interval[1]:.2g}. Use auto, which seeks out rare failures."
        )
    return [Notice("few-failures", message, name)]
