"""The default strategy's settings."""

from __future__ import annotations

from typing import ClassVar

import attrs

from varimech.engine.evaluator import Evaluator
from varimech.engine.problem import Problem
from varimech.engine.result import Findings
from varimech.errors import InputError
from varimech.strategies.base import Strategy, exact_without_scatter, setting, share, switch
from varimech.strategies.kriging.strategy import Kriging, checkable_runs, too_large

_SMALL_BUDGET = 300  # up to here, sampling gives a rare failure's probability to no better than about ±30 %


@attrs.frozen(kw_only=True)
class Auto(Strategy):
    """Choose the methods, and work until the intervals are tight; warn of what cannot be vouched for.

    Settings:
        accuracy: the half-width of a failure probability's 95 % interval to stop at, as a share of that
            probability; by default 0.02, or 0.05 for a model that takes no arrays.
        std_accuracy: the same for the std and the mean, as a share of the std; by default 0.001, or 0.02.
        shares: whether to find each input's share of the variance.
        surrogate: whether to work as `kriging` does; by default if the model is costly, or if there are limits and
            the budget is at most 300.

    >>> inputs = {"strength": vm.Normal(400, 40), "stress": vm.Normal(250, 30)}
    >>> study = vm.Study(inputs=inputs, formulas={"margin": "strength - stress"}, require={"margin": {"min": 0}})
    >>> margin = study.run(vm.Auto())["margin"]
    >>> print(f"{margin.mean:.0f} ± {margin.std:.0f}, {margin.failure_probability:.1%} fail")
    150 ± 50, 0.1% fail
    """

    name: ClassVar[str] = "auto"
    #: Whether only the moments of outputs with a `max_std` are worked out finely.
    _only_limited_stds: ClassVar[bool] = False

    accuracy: float | None = setting("accuracy", None, share)
    std_accuracy: float | None = setting("std_accuracy", None, share)
    shares: bool = setting("shares", True, switch)
    surrogate: bool | None = setting("surrogate", None, switch)

    @exact_without_scatter
    def analyse(self, evaluator: Evaluator) -> Findings:
        # Every study makes an Auto, and most of the strategies' code lies behind this import.
        from varimech.strategies.auto.analysis import Analysis

        if reason := why_surrogate(self, evaluator.problem, evaluator.budget):
            kriging = Kriging(
                seed=self.seed, accuracy=self.accuracy, std_accuracy=self.std_accuracy, shares=self.shares
            )
            return _prefaced(kriging.analyse(evaluator), f"Took the kriging route, as {reason}.", route="kriging")
        evaluator.need(2)
        rough = _without_max_std(evaluator.problem) if self._only_limited_stds else []
        found = Analysis(evaluator, self.seed, self.accuracy, self.std_accuracy, rough).run(shares=self.shares)
        if self.surrogate is None and evaluator.problem.response.costly:
            obstacle = _obstacle(evaluator.problem, evaluator.budget)
            return _prefaced(found, f"Sampled the costly model itself, as {obstacle}.")
        return found


@attrs.frozen(kw_only=True)
class SearchingAuto(Auto):
    """Auto for the trials of a search, which reads no moments but the limited stds."""

    _only_limited_stds: ClassVar[bool] = True


def _without_max_std(problem: Problem) -> list[str]:
    return [name for name in problem.outputs if name not in problem.require or problem.require[name].max_std is None]


def why_surrogate(auto: Auto, problem: Problem, budget: int | None) -> str:
    """Empty if the model itself is to be sampled. Unasked, a surrogate is used only if it can also be checked."""
    if auto.surrogate is not None:
        return "surrogate is true" if auto.surrogate else ""
    if obstacle := _obstacle(problem, budget):
        if problem.response.costly and budget is None:
            raise InputError(
                f"the model is costly, but {obstacle}, and sampling it could take 100,000 runs; set a budget, or "
                "hold some inputs constant or leave some outputs out"
            )
        return ""
    if problem.response.costly:
        return "the model is costly"
    # With no tail to find, a polynomial chaos makes more of a few hundred runs.
    return f"the budget is only {budget}" if problem.sides and budget is not None and budget <= _SMALL_BUDGET else ""


def _obstacle(problem: Problem, budget: int | None) -> str:
    """Why no surrogate is used unasked; empty if one can be."""
    if budget is not None and budget < (least := checkable_runs(problem)):
        return too_large(problem) or f"a surrogate cannot be checked in fewer than {least} runs"
    return too_large(problem)


def _prefaced(found: Findings, sentence: str, **details: str) -> Findings:
    method = f"{sentence} {found.details['method']}"
    return attrs.evolve(found, details={**found.details, "method": method, **details})
