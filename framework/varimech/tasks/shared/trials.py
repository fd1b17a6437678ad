"""Trying designs against the requirements, and checking the chosen one on fresh samples."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import attrs

from varimech.engine.result import Result
from varimech.errors import AnalysisError, BudgetError, InputError
from varimech.notices import Notice
from varimech.strategies.auto import Auto
from varimech.strategies.base import Strategy
from varimech.study.study import Study
from varimech.tasks.shared.drift import Degradation, read_drift, read_time, time_unit
from varimech.tasks.shared.relevance import relevant
from varimech.tasks.shared.runner import Runner, is_sampled
from varimech.tasks.shared.screening import screen, settles
from varimech.tasks.shared.service import Service, attempt, empty_result, for_search, for_trial
from varimech.tasks.shared.slack import UNDEFINED, Slack, least, slacks
from varimech.tasks.shared.time_steps import time_steps

#: A fresh interval must lie this far beyond a target, as a factor, before the design is said to miss it.
_ALLOWANCE = {"reliability": 1.05, "max_std": 1.005}
#: An interval that reaches this far beyond a target cannot vouch for it.
_TOO_WIDE = {"reliability": 2.0, "max_std": 1.2}


@attrs.frozen(eq=False)
class Trial:
    """One design and its result. `study` is `None` if the design cannot even be set up."""

    study: Study | None
    result: Result
    slacks: Mapping[tuple[str, str], Slack]
    #: Whether it rests on a screening sample, and not on the strategy itself.
    rough: bool = False
    #: If the result has only the failure probabilities: what gives the whole trial.
    rest: Callable[[], Trial] | None = None

    def completed(self) -> Trial:
        return self if self.rest is None else self.rest()

    @property
    def slack(self) -> Slack:
        return least(self.slacks.values()) if self.slacks else UNDEFINED

    @property
    def binding(self) -> tuple[str, str] | None:
        """The requirement with the least slack."""
        return min(self.slacks, key=lambda key: self.slacks[key].value, default=None)


class Check(NamedTuple):
    result: Result | None
    meets: bool | None
    warnings: tuple[Notice, ...]


@attrs.frozen
class DesignAnalysis:
    """Runs one strategy on any design, new or up to a service time, always with the same random numbers."""

    runner: Runner
    strategy: Strategy
    degradations: Sequence[Degradation] = ()
    at: float | None = None
    #: Whether a fine scan of the study has shown no dips in service. The check makes its own.
    smooth: bool = False

    @classmethod
    def of(
        cls, runner: Runner, study: Study, strategy: Strategy, at: Any, drift: Any, *, required: bool = True
    ) -> DesignAnalysis:
        if required and not study.require:
            raise InputError(f"nothing is required, so there is nothing to {runner.stage} for; add a [require] table")
        if at is None and drift is not None:
            raise InputError("drift is given without a service time; add `at`")
        if at is None:
            return cls(runner, strategy)
        unit = time_unit(study)
        return cls(runner, strategy, read_drift(study, drift, unit), read_time(f"{runner.stage}.at", at, unit))

    def described(self, study: Study) -> Trial:
        """The trial of a design that is only to be shown: it needs no target, and the budget may leave it empty."""
        try:
            result = self._result(study, for_search(self.strategy, stds=True))
        except BudgetError as error:
            result = empty_result(study, self.strategy, str(error))
        return Trial(study, result, slacks(study.require, result))

    def trial(self, study: Study) -> Trial:
        return self._judged(study, self._result(study, for_trial(self.strategy, study)))

    def instants(self, study: Study) -> tuple[float, ...]:
        """The times at which a sampled unit of a design is evaluated."""
        span, budget = (0.0, self.at or 0.0), self.strategy.budget
        return time_steps(self.runner, study, self.degradations, span, budget, sampled=not self.smooth).times

    def scanned(self, trial: Trial) -> DesignAnalysis:
        """The analysis of designs like this one."""
        if not (self.at and trial.study and trial.study.response.vectorized and is_sampled(trial.result)):
            return self
        rationed = self.runner.cap or self.strategy.budget
        return attrs.evolve(self, smooth=not rationed and len(self.instants(trial.study)) == 2)

    def outline(self, study: Study, like: Trial) -> Trial:
        """A trial that may lack its moments until it is `completed`; in service they take a run of their own.

        `like` is a full trial of a similar design.
        """
        at, by_failures = self.at, all(kind == "reliability" for _, kind in like.slacks)
        if not at or not by_failures or not is_sampled(like.result) or self.runner.cap:
            return self.trial(study)
        service = Service(
            self.runner, study, self.degradations, for_trial(self.strategy, study), at, sampled=True, smooth=self.smooth
        )
        result = service.failures(at)

        def whole() -> Trial:
            return self._judged(study, service.through(at))

        # Where every unit fails, only the moments show the way.
        if all(result[name].failure_probability not in (None, 1) for name, _ in like.slacks) and is_sampled(result):
            return Trial(study, result, slacks(study.require, result), rest=whole)
        return whole()

    def _judged(self, study: Study, result: Result) -> Trial:
        found = slacks(study.require, result)
        if not found and result.evaluations:
            name = next(iter(study.require))
            raise InputError(
                f"require.{name} has limits but no target; add reliability, such as 0.999, or use worst-case"
            )
        return Trial(study, result, found)

    def screened(self, study: Study) -> Trial:
        """A trial that is rough if the design lies far from the edge."""
        if not self.runner.cap and (sample := screen(study, self.strategy)):
            result = self._result(study, sample)
            if (found := slacks(study.require, result)) and result.evaluations and settles(found):
                return Trial(study, result, found, rough=True)
        return self.trial(study)

    def refused(self, study: Study, error: InputError) -> Trial:
        """The trial of a variant of `study` that its model or its laws do not admit."""
        return Trial(None, empty_result(study, self.strategy, str(error)), {})

    def by_auto(self) -> DesignAnalysis:
        return attrs.evolve(self, strategy=Auto(seed=self.strategy.seed, budget=self.strategy.budget))

    def cannot_resolve(self, trial: Trial) -> Notice | None:
        """A notice, if the strategy could not have seen a target missed: for too few samples, or an input's steps."""
        if isinstance(self.strategy, Auto) or trial.study is None:
            return None
        for each in trial.result.warnings:
            if each.code == "stepped-input" and (each.output, "reliability") in trial.slacks:
                message = (
                    f"{self.strategy.name} cannot see the steps in an input's law, so auto made the search instead."
                )
                return Notice("strategy-changed", message, each.output)
        for (name, kind), slack in trial.slacks.items():
            target, (_, high) = _figures(trial.study, trial.result, name, kind)[::2]
            if kind == "reliability" and slack.value >= 0 and high > _TOO_WIDE[kind] * target:
                message = (
                    f"{self.strategy.name} has too few samples to tell a failure probability of {target:.3g} for "
                    f"{name}, so auto made the search instead."
                )
                return Notice("strategy-changed", message, name)
        return None

    def check(self, trial: Trial, *, moments: bool = True, brief: bool = False) -> Check:
        """Sample the real model afresh at the design found, and say whether it holds.

        `moments` says whether the answer rests on means and stds other than the limited ones. A `brief` check
        finds no shares, and such moments only roughly.
        """
        assert trial.study is not None
        self.runner.stage, self.runner.share = f"{self.runner.task}, check", None
        try:
            own = self.strategy if isinstance(self.strategy, Auto) else Auto(budget=self.strategy.budget)
            fresh = attrs.evolve(own, seed=self.strategy.seed + 1)
            stds = any(kind == "max_std" for _, kind in trial.slacks)
            result = self._result(trial.study, for_search(fresh, stds=stds) if brief else fresh)
        except BudgetError as error:
            return Check(None, None, (Notice("not-verified", f"The design was not checked by sampling: {error}."),))
        meets: bool | None = True
        warnings = []
        for name, kind in trial.slacks:
            target, value, (low, high) = _figures(trial.study, result, name, kind)
            claimed = _figures(trial.study, trial.result, name, kind)[1]
            what = (
                f"{'a std' if kind == 'max_std' else 'a failure probability'} of {value:.3g} ({low:.3g} to {high:.3g})"
            )
            against = f"for {name}, where at most {target:.3g} is allowed"
            if not low <= _ALLOWANCE.get(kind, 1) * target:
                meets = False
                if trial.slacks[name, kind].value >= 0:
                    remedy = "Raise the samples or the accuracy." if is_sampled(trial.result) else "Use auto."
                    found = f" It had found {claimed:.3g}." if math.isfinite(claimed) else ""
                    message = (
                        f"{self.strategy.name} was too optimistic: fresh samples give {what} {against}.{found} {remedy}"
                    )
                    warnings.append(Notice("too-optimistic", message, name))
            elif ("std" if kind == "max_std" else "failure_probability") in result[name].unreliable:
                meets = meets and None  # The check's own warning says why.
            elif kind in _TOO_WIDE and high > _TOO_WIDE[kind] * target:
                meets = meets and None
                message = f"Fresh samples give {what} {against}, too wide to confirm the design. Raise the budget."
                warnings.append(Notice("not-verified", message, name))
            elif (name, kind) == trial.binding and (
                _TOO_WIDE.get(kind, math.inf) * high < claimed or high < target < claimed
            ):
                remedy = "Raise the budget or the accuracy." if isinstance(self.strategy, Auto) else "Use auto."
                message = f"{self.strategy.name} was too cautious: fresh samples give {what} {against}. {remedy}"
                warnings.append(Notice("too-cautious", message, name))
        return Check(result, meets, (*warnings, *relevant(trial.study, result, moments=moments)))

    def _result(self, study: Study, strategy: Strategy) -> Result:
        if not self.at:
            return attempt(self.runner, study, strategy)
        return Service(self.runner, study, self.degradations, strategy, self.at).through(self.at)


def require_some_result(trials: Sequence[Trial]) -> None:
    """Raise the first reason, if the strategy could say nothing of any design."""
    reasons = [[each.message for each in trial.result.warnings if each.code == "no-result"] for trial in trials]
    if all(reasons):
        error = InputError if all(trial.study is None for trial in trials) else AnalysisError
        raise error(f"no design that was tried gives a result: {reasons[0][0].rstrip('.')}")


def shortfall(trial: Trial) -> str:
    """The requirement that is missed most, in words."""
    if trial.study is None or trial.binding is None:
        return "the model has no value"
    name, kind = trial.binding
    target, value, _ = _figures(trial.study, trial.result, name, kind)
    if kind == "range" and (span := trial.result[name].range):
        return f"{name} spans {span[0]:.4g} to {span[1]:.4g}"
    if kind == "range" or math.isnan(value):
        return f"{name} is not within its limits"
    return (
        f"{name} has {'a std' if kind == 'max_std' else 'a failure probability'} of {value:.3g}, against {target:.3g}"
    )


def all_warnings(own: Sequence[Notice], search: Result, study: Study | None = None) -> tuple[Notice, ...]:
    """The task's own warnings and the check's; then those of the search that are of another kind."""
    codes = {each.code for each in own}
    found = search.warnings if study is None else relevant(study, search)
    return tuple(dict.fromkeys([*own, *(each for each in found if each.code not in codes)]))


def _figures(study: Study, result: Result, name: str, kind: str) -> tuple[float, float, tuple[float, float]]:
    """The most that a requirement allows, what the result gives (NaN for nothing), and its interval."""
    limit, output = study.require[name], result[name]
    if kind == "max_std":
        target, value, interval = limit.max_std, output.std, output.std_interval
    else:
        # A worst case with no reliability promises only for the units inside every tolerance field.
        outside = 0.0027 * max(study.problem.dimension, 1)
        target = outside if limit.reliability is None else 1 - limit.reliability
        value, interval = output.failure_probability, output.failure_interval
    value = math.nan if value is None else value
    return target, value, interval or (value, value)
