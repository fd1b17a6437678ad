"""Results in service: at one time, and over all the time up to it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import nullcontext

import attrs

from varimech.engine.result import Failure, OutputResult, Result
from varimech.engine.verdict import all_met, meets
from varimech.errors import AnalysisError
from varimech.notices import Notice
from varimech.strategies.auto import Auto
from varimech.strategies.auto.searches import NEAR, Searches
from varimech.strategies.auto.strategy import SearchingAuto
from varimech.strategies.base import Strategy, settings_of
from varimech.study.study import Study
from varimech.tasks.shared.aging import Only, aged, history
from varimech.tasks.shared.drift import Degradation
from varimech.tasks.shared.runner import Runner, is_sampled
from varimech.tasks.shared.time_steps import time_steps

#: An interval whose ends are within this ratio is as good as the default accuracy of ±10 %.
_SETTLED = 1.2
_NESTED = Notice(
    "no-return",
    "This strategy follows no single unit through time, so each limit is held only at its worst time so far. "
    "The reliability is then too high if some units come back within a limit while others cross it; "
    "auto and monte-carlo follow each unit.",
)
_UNRESOLVED = Notice(
    "time-steps",
    "The response changes faster than the time steps that could be afforded, so a brief failure may be missed. "
    "Shorten the time, or raise the budget if one is set.",
)


def attempt(runner: Runner, study: Study, strategy: Strategy, weight: int = 1) -> Result:
    """A run; where the strategy can say nothing of this design (no value at the means, say), an empty result."""
    try:
        return runner.run(study, strategy, weight)
    except AnalysisError as error:
        # A spent budget, a cancellation and a model that raised are no verdict on the design.
        if type(error) is not AnalysisError or error.__cause__ is not None:
            raise
        return empty_result(study, strategy, str(error))


def empty_result(study: Study, strategy: Strategy, reason: str) -> Result:
    outputs = {name: OutputResult(unit=each.unit) for name, each in study.response.outputs.items()}
    warnings = (Notice("no-result", f"{reason}."),)
    return Result(strategy=strategy.name, evaluations=0, seed=strategy.seed, outputs=outputs, warnings=warnings)


def for_trial(strategy: Strategy, study: Study) -> Strategy:
    """`strategy` for a run of which only the slack is read."""
    stds = any(limit.max_std is not None for limit in study.require.values())
    spared = for_search(strategy, stds=stds)
    # A curve's std is found at points that carry no limit of their own.
    if type(spared) is Auto and spared.std_accuracy is None and not study.response.curves:
        return SearchingAuto(**settings_of(spared))
    return spared


def for_search(strategy: Strategy, *, stds: bool) -> Strategy:
    """`strategy`, spared the work that no search reads: each input's share, and fine moments unless `stds` count."""
    if not isinstance(strategy, Auto):
        return strategy
    return attrs.evolve(strategy, shares=False, std_accuracy=strategy.std_accuracy or (None if stds else 0.02))


class Service:
    """One design under one strategy, followed through time. `end` is the first stretch that is scanned for dips.

    `sampled` says that the strategy is known to sample this study, which spares the run that would show it.
    `smooth` says that a fine scan of a similar design showed no dips, so that a coarse one comes first.
    """

    def __init__(
        self,
        runner: Runner,
        study: Study,
        degradations: Sequence[Degradation],
        strategy: Strategy,
        end: float,
        *,
        sampled: bool = False,
        smooth: bool = False,
    ):
        self._runner, self._study, self._degradations, self._strategy = runner, study, degradations, strategy
        self._results: dict[float, Result] = {}
        self._through: dict[float, Result] = {}
        self._by_side: dict[float, dict[str, float]] = {}
        self.steps: tuple[float, ...] = (0.0,)
        self.resolved = True
        self._searches: Searches[float] = Searches(lambda other, time: time <= other <= (1 + NEAR) * time)
        if not sampled:
            study._knowing_curves(lambda: self.at(end))
        self._fine = not smooth and (sampled or is_sampled(self.at(end)) or not self.at(end).evaluations)
        self.extend(end)

    def extend(self, end: float) -> None:
        """Make ready for times up to `end`."""
        span, budget = (self.steps[-1], end), self._strategy.budget
        found = time_steps(self._runner, self._study, self._degradations, span, budget, sampled=self._fine)
        self.steps += found.times[1:]
        self.resolved &= found.resolved

    def at(self, time: float) -> Result:
        if time not in self._results:
            with self._runner.sparing():
                self._results[time] = attempt(self._runner, aged(self._study, self._degradations, time), self._strategy)
        return self._results[time]

    def instants(self, time: float) -> list[float]:
        return [*(step for step in self.steps if step < time), time]

    def failures(self, time: float) -> Result:
        """Only the failure probabilities up to `time`, from a strategy that samples."""
        if time not in self._through:
            with self._searches.of(time):
                self._through[time] = self._first_passage(self.instants(time))
        return self._through[time]

    def through(self, time: float, *, moments: bool = True) -> Result:
        """The result at `time`, but with the failures of all the time up to it, and the greatest limited stds.

        Without `moments`, a sampling strategy is spared the run at `time`, and only the failures are to be read.
        """
        if time == 0:
            return self.at(time)
        known = self.at(time if moments else 0.0)
        sampled = is_sampled(known)
        instants = self.instants(time)
        if not sampled:
            moments, known = True, self.at(time)
            found = self._worst_instant([self.at(instant) for instant in instants])
            found = self._with_worst_times(found, instants)
        elif self._study.problem.sides:
            found = self.failures(time)
        else:
            found = known
        if sampled:
            instants = [instants[0], *instants[len(instants) // 2 : -1][:1], time]
        outputs = dict(known.outputs)
        for name, limit in self._study.require.items():
            if limit.max_std is not None and moments:
                outputs[name] = max(
                    (self.at(instant)[name] for instant in instants), key=lambda each: _or_worst(each.std)
                )
            own = found[name]
            outputs[name] = attrs.evolve(
                outputs[name],
                failure_probability=own.failure_probability,
                failure_interval=own.failure_interval,
                undefined=own.undefined,
                range=own.range,
                unreliable=_doubted([outputs[name], own]),
                details={
                    **outputs[name].details,
                    **_flat(self.at(instant)[name] for instant in instants if not sampled),
                },
            )
            by_range = own.failure_probability is None and own.meets is not None
            outputs[name] = attrs.evolve(outputs[name], meets=own.meets if by_range else meets(outputs[name], limit))
        judged = [
            name for name, limit in self._study.require.items() if limit.has_target or outputs[name].meets is not None
        ]
        warnings = [*found.warnings, *(known.warnings if moments else ()), *[_UNRESOLVED] * (not self.resolved)]
        return attrs.evolve(
            known,
            outputs=outputs,
            system=found.system,
            meets=all_met(outputs[name].meets for name in judged),
            warnings=tuple({each.code: each for each in reversed(warnings)}.values())[::-1],
            details={**known.details, "failures_up_to": time},
        )

    def _first_passage(self, instants: Sequence[float], only: Only = None) -> Result:
        limited = self._study.problem.limited
        study, names = history(self._study, self._degradations, instants, limited, only)
        strategy = for_search(self._strategy, stds=False)
        more = 1 < len(limited) < len(self._study.problem.sides) or any(
            each.max_std is not None for each in self._study.require.values()
        )
        with self._runner.sparing() if more else nullcontext():
            whole = attempt(self._runner, study, strategy, len(instants))
        outputs = {name: OutputResult() for name in self._study.require}
        settled: list[str] = []
        for name in limited:
            first = whole[names[name][0]]
            failure = Failure(first.failure_probability, first.failure_interval)
            if len(names[name]) > 1:  # Its two limits are two outputs, and only the system says how they overlap.
                alone = history(self._study, self._degradations, instants, [name], only)[0]
                with self._runner.sparing():
                    own = attempt(self._runner, alone, strategy, len(instants)) if len(limited) > 1 else whole
                failure = own.system
                low, high = failure.failure_interval or (0, 1)
                if high <= _SETTLED * low:
                    settled += names[name]
            doubted = tuple({"failure_probability"}.intersection(_doubted(whole[each] for each in names[name])))
            outputs[name] = OutputResult(**attrs.asdict(failure), undefined=first.undefined, unreliable=doubted)
        warnings = tuple(each for each in whole.warnings if not _is_moot(each, settled))
        return attrs.evolve(whole, outputs=outputs, warnings=warnings)

    def _with_worst_times(self, instant: Result, instants: Sequence[float]) -> Result:
        """Hold each limit at its own worst time: a gap may be too narrow when new, and too wide when worn."""
        problem = self._study.problem
        if len(problem.sides) < 2 or instant.system.failure_probability is None:
            return instant
        only = {
            side.name: max(instants, key=lambda instant: self._sides_at(instant)[side.name]) for side in problem.sides
        }
        if len(set(only.values())) == 1:
            return instant
        joint = self._first_passage(sorted(set(only.values())), only)
        outputs = dict(instant.outputs)
        for name in problem.limited:
            worse = max(outputs[name].failure_probability or 0, joint[name].failure_probability or 0)
            outputs[name] = attrs.evolve(outputs[name], failure_probability=worse)
        system = max(instant.system, joint.system, key=lambda each: each.failure_probability or 0)
        return attrs.evolve(instant, outputs=outputs, system=system)

    def _sides_at(self, time: float) -> dict[str, float]:
        """The probability of breaking each limit at one time."""
        if time not in self._by_side:
            problem, result = self._study.problem, self.at(time)
            names = [side.output for side in problem.sides]
            if len(problem.sides) > len(problem.limited):
                study = history(self._study, self._degradations, [time], problem.limited)[0]
                result, names = attempt(self._runner, study, self._strategy), list(study.require)
            shares = [result[name].failure_probability or 0.0 for name in names]
            self._by_side[time] = {side.name: share for side, share in zip(problem.sides, shares, strict=True)}
        return self._by_side[time]

    def _worst_instant(self, results: Sequence[Result]) -> Result:
        outputs = {}
        for name in self._study.require:
            every = [result[name] for result in results]
            worst = max(every, key=lambda each: _or_worst(each.failure_probability))
            outputs[name] = attrs.evolve(worst, unreliable=_doubted(every))
            spans = [each.range for each in every if each.range is not None]
            if spans:
                span = (min(low for low, _ in spans), max(high for _, high in spans))
                verdict = all_met(each.meets for each in every)
                undefined = max(each.undefined or 0 for each in every) or None
                whole = span if len(spans) == len(every) else None
                outputs[name] = attrs.evolve(outputs[name], range=whole, meets=verdict, undefined=undefined)
        system = max((result.system for result in results), key=lambda each: _or_worst(each.failure_probability))
        warnings = [each for result in reversed(results) for each in result.warnings]
        warnings += [_NESTED] * (system.failure_probability is not None)
        return attrs.evolve(results[-1], outputs=outputs, system=system, warnings=tuple(warnings))


def _flat(results: Iterable[OutputResult]) -> dict[str, list[str]]:
    """The inputs whose slope vanishes in any of the results, under the key that `taylor` gives them."""
    lists = [each.details["flat"] for each in results if "flat" in each.details]
    return {"flat": list(dict.fromkeys(name for names in lists for name in names))} if lists else {}


def _doubted(results: Iterable[OutputResult]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(figure for each in results for figure in each.unreliable))


def _or_worst(value: float | None) -> float:
    return float("inf") if value is None else value


def _is_moot(notice: Notice, settled: Sequence[str]) -> bool:
    """Whether it doubts what is not reported: the extremes' moments, or one of two limits whose total is `settled`."""
    if notice.code in ("few-failures", "budget"):
        return notice.output in settled
    return notice.code == "heavy-tails"
