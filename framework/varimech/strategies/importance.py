"""Importance sampling of rare failures."""

from __future__ import annotations

from typing import ClassVar

import attrs

from varimech.engine.evaluator import Evaluator
from varimech.engine.limit_states import events_of, space_of, tail_notices, targets_of
from varimech.engine.result import Failure, Findings, OutputResult
from varimech.numerics.points import generator
from varimech.numerics.tails.cross_entropy import FEWEST
from varimech.numerics.tails.importance_sampling import importance_sampling
from varimech.strategies.base import Strategy, exact_without_scatter, setting, share

_ACCURACY = 0.02  # the two digits that a probability is shown to
_CAP, _SLOW_CAP = 200_000, 10_000  # evaluations without a budget: about as long with arrays as without
_TIGHTEST = 10  # a tighter accuracy raises the cap with its square, up to this ratio


@attrs.frozen(kw_only=True)
class Importance(Strategy):
    """Find the failure regions and sample there; for rare failures of any shape.

    Settings:
        accuracy: the half-width of the 95 % interval to stop at, as a share of the probability; by default 0.02.

    >>> inputs = {"strength": vm.Normal(400, 40), "stress": vm.Normal(250, 30)}
    >>> study = vm.Study(inputs=inputs, formulas={"margin": "strength - stress"}, require={"margin": {"min": 0}})
    >>> print(f"{study.run(vm.Importance())['margin'].failure_probability:.3f}")
    0.001
    """

    name: ClassVar[str] = "importance"
    needs_limits: ClassVar[bool] = True

    accuracy: float | None = setting("accuracy", None, share)

    @exact_without_scatter
    def analyse(self, evaluator: Evaluator) -> Findings:
        problem = evaluator.problem
        evaluator.need(FEWEST)
        accuracy = self.accuracy or _ACCURACY
        usual = (_CAP if problem.response.vectorized else _SLOW_CAP) * min(max(_ACCURACY / accuracy, 1), _TIGHTEST) ** 2
        space = space_of(evaluator, self.budget or usual)
        events, targets = events_of(problem.sides), targets_of(problem, problem.limited)
        estimates = importance_sampling(space, events, generator(self.seed), accuracy, targets)
        outputs = {
            name: OutputResult(
                failure_probability=each.probability, failure_interval=each.interval, undefined=each.undefined
            )
            for name, each in zip(problem.limited, estimates, strict=False)
        }
        method = f"Searched for the failure regions and sampled there, in {space.spent:,} evaluations."
        return Findings(
            outputs,
            system=Failure(estimates[-1].probability, estimates[-1].interval),
            warnings=tuple(tail_notices(evaluator, estimates, self.accuracy, space.spent)),
            details={"method": method},
        )
