"""Reliability through time as inputs drift, and the life at which it falls to the required one."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Unpack

import attrs

from varimech.engine.limits import Limit
from varimech.engine.result import Failure, Result
from varimech.engine.verdict import all_met, meets
from varimech.engine.workers import Execution
from varimech.errors import AnalysisError, InputError, located, shown
from varimech.notices import Notice
from varimech.strategies.base import Strategy, as_strategy
from varimech.study.study import Study
from varimech.tasks.life.answer import Life
from varimech.tasks.shared.drift import read_drift, read_time, time_unit
from varimech.tasks.shared.ranges import read_range
from varimech.tasks.shared.roots import boundary
from varimech.tasks.shared.runner import Runner, settings
from varimech.tasks.shared.service import Service
from varimech.tasks.shared.slack import UNDEFINED, Slack, least, of_probability, slacks
from varimech.values import Interval

MOST_TIMES = 10_000
#: The life is sought up to this many times the last listed time.
_BEYOND = 4**5
#: A budget is shared among two runs for each listed time, and this many in the search for the life.
_SEARCH_RUNS = 40
#: Two runs are joined by a straight line if they are within this share of the time, and so many sampling errors.
_NEAR, _STRAIGHT = 0.05, 10


def life(
    study: Study,
    *,
    times: Iterable[Any] | Mapping[str, Any] | None = None,
    drift: Mapping[str, Any] | None = None,
    unit: str | None = None,
    reliability: float | None = None,
    strategy: Strategy | str | None = None,
    budget: int | None = None,
    **execution: Unpack[Execution],
) -> Life:
    """Follow the reliability through time. Keywords left out come from the study's `[life]` and `[drift]`.

    Args:
        times: when to report, as a list or as `{"from": 0, "to": 1000, "steps": 11}`.
        drift: by input, a `Drift`, a table with `rate` and `exponent`, or a function of time that gives the change.
        unit: that of time; rates that carry a unit are converted to it.
        reliability: required of all limits together, in the place of each requirement's own.
        strategy: the study's own by default.
        budget: a cap on the model evaluations of the whole task; that of a strategy caps each run.

    >>> study = vm.Study(lambda gap: gap, {"gap": vm.Normal(20, 2)}, require={"y": {"max": 50, "reliability": 0.99865}})
    >>> found = vm.life(study, times=[0, 2000, 4000], drift={"gap": vm.Drift(0.01)}, unit="h", strategy="taylor")
    >>> print(f"{found.life:.0f} {found.unit}")
    2400 h
    """
    given = settings(study, "life", times=times, unit=unit, reliability=reliability, budget=budget)
    chosen = as_strategy(strategy, study.strategy, study.registry)
    unit = time_unit(study, given["unit"])
    degradations, listed = read_drift(study, drift, unit), _read_times(given["times"], unit)
    runner = Runner("life", execution, given["budget"], 2 * len(listed) + _SEARCH_RUNS)
    if given["reliability"] is not None and not study.problem.sides:
        raise InputError("life.reliability has no limit to hold; add min or max to [require]")
    with located("life"):
        required = Limit(min=0, reliability=given["reliability"]).reliability

    service = Service(runner, study, degradations, chosen, listed[-1])
    results, passed = [service.at(time) for time in listed], [service.through(time) for time in listed]
    if not service.at(0.0).evaluations and (reasons := service.at(0.0).warnings):
        raise AnalysisError(reasons[0].message.rstrip("."))

    @functools.cache
    def slack_by_output(time: float) -> dict[str | None, Slack]:
        return _slacks(study, service.through(time, moments=False), required)

    warnings = _gathered(listed, passed, unit)
    found, interval, limited_by = None, None, None
    if slack_by_output(0.0):
        found, interval = _find_life(lambda time: least(slack_by_output(time).values() or [UNDEFINED]), service, listed)
        warnings += _life_notices(found, interval, listed[-1], service.steps[-1], unit)
        if found is not None:
            ending = slack_by_output(found)
            limited_by = min(ending, key=lambda name: ending[name].value, default=None)
            seen = {each.code for each in warnings}
            at_end = service.through(found, moments=False)
            warnings += [each for each in _gathered([found], [at_end], unit) if each.code not in seen]
    elif study.problem.sides:
        message = "No reliability is required, so there is no life to give. Add reliability to [require] or [life]."
        warnings.append(Notice("no-target", message))

    failures = _never_falling([each.system for each in passed], [each.system for each in results])
    verdicts = [_verdict(each) for each in slack_by_output(listed[-1]).values()]
    for name, limit in study.require.items():
        if (required or limit.reliability) and "failure_probability" in passed[-1][name].unreliable:
            verdicts.append(None)
        if limit.max_std is not None:
            verdicts += [meets(each[name], Limit(max_std=limit.max_std)) for each in passed]
    return Life(
        strategy=chosen.name,
        evaluations=runner.evaluations,
        seed=chosen.seed,
        warnings=tuple(warnings),
        unit=unit,
        times=listed,
        reliability=tuple(_rest(each.failure_probability) for each in failures),
        reliability_intervals=tuple(_rest_span(each.failure_interval) for each in failures),
        failure_probability=tuple(each.failure_probability for each in failures),
        failure_intervals=tuple(each.failure_interval for each in failures),
        within_limits=tuple(_rest(each.system.failure_probability) for each in results),
        within_limits_intervals=tuple(_rest_span(each.system.failure_interval) for each in results),
        reliability_by_output={name: _by_output(name, passed, results) for name in study.problem.limited},
        life=found,
        life_interval=interval,
        limited_by=limited_by,
        required_reliability=required or (study.require[limited_by].reliability if limited_by else None),
        meets=all_met(verdicts),
        results=tuple(results),
    )


def _read_times(given: Any, unit: str | None) -> tuple[float, ...]:
    if isinstance(given, Mapping):
        with located("life.times"):
            read_end = functools.partial(read_time, unit=unit)
            given = read_range({"from": 0, "steps": 11, **given}, most=MOST_TIMES, read_end=read_end)
    if given is None:
        raise InputError("the times are missing; add a [life] table, such as times = [0, 500, 1000]")
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"life.times is {shown(given)}; give a list, such as [0, 500, 1000]")
    times = tuple(read_time("life.times", each, unit) for each in given)
    if len(times) > MOST_TIMES:
        raise InputError(f"life.times has more than {MOST_TIMES} times; list fewer, as the time between is covered")
    if not times or times[-1] == 0 or any(late <= early for early, late in itertools.pairwise(times)):
        raise InputError(f"life.times is {shown(list(times))}; give rising times that end above 0, such as [0, 500]")
    return times


def _slacks(study: Study, result: Result, required: float | None) -> dict[str | None, Slack]:
    """The slack of the requirements that end a life: by output, or under `None` for all together."""
    if required is not None and result.system.failure_probability is not None:
        return {None: of_probability(result.system.failure_probability, result.system.failure_interval, required)}
    limits = {
        name: Limit(min=limit.min, max=limit.max, reliability=required or limit.reliability)
        for name, limit in study.require.items()
        if name in study.problem.limited
    }
    return {name: slack for (name, _), slack in slacks(limits, result).items()}


def _verdict(slack: Slack) -> bool | None:
    return True if slack.low >= -1e-9 else False if slack.high < 0 else None


def _find_life(
    slack: Callable[[float], Slack], service: Service, listed: Sequence[float]
) -> tuple[float | None, Interval | None]:
    tried = {0.0, *listed}

    def crossing(part: int) -> float:
        """When the estimate (0), or the low (1) or high (2) end of its interval, first falls below the target."""

        def shifted(time: float) -> Slack:
            tried.add(time)
            found = slack(time)
            return Slack(found[part], found[part] - found.noise, found[part] + found.noise)

        while (bad := next((time for time in sorted(tried) if slack(time)[part] < 0), None)) is None:
            if max(tried) >= _BEYOND * listed[-1] or not service.resolved:
                return math.inf
            service.extend(4 * max(tried))
            tried.add(service.steps[-1])
        if not bad:
            return 0.0
        # An end of the interval needs no run of its own: it may be read off between two that are near it.
        if part and _read_off(shifted, tried) is None:
            boundary(shifted, *_bracket(shifted, tried), spare=1.0)
        if part and (between := _read_off(shifted, tried)) is not None:
            return between
        return boundary(shifted, *_bracket(shifted, tried))

    found = crossing(0)
    if all(slack(time).low == slack(time).high for time in tried):
        return (found, None) if math.isfinite(found) else (None, None)
    interval = min(crossing(1), found, max(tried)), max(crossing(2), found)
    return (found if math.isfinite(found) else None), interval


def _bracket(slack: Callable[[float], Slack], times: Iterable[float]) -> Interval:
    """The first two neighbours among `times` between which the slack falls below 0."""
    return next(pair for pair in itertools.pairwise(sorted(times)) if slack(pair[1]).value < 0)


def _read_off(slack: Callable[[float], Slack], times: Iterable[float]) -> float | None:
    """Where the slack falls to 0, if two of `times` are so near there that a straight line will do."""
    good, bad = _bracket(slack, times)
    drop = slack(good).value - slack(bad).value
    if bad - good <= _NEAR * bad and drop <= _STRAIGHT * slack(good).noise:
        return good + (bad - good) * slack(good).value / drop
    return None


def _life_notices(
    found: float | None, span: Interval | None, last: float, end: float, unit: str | None
) -> list[Notice]:
    notices = []
    if found is None:
        message = f"The reliability stays above the required one up to {_timed(end, unit)}, where the search ended."
        notices.append(Notice("life-not-reached", message))
    elif found == 0:
        notices.append(Notice("no-life", "New units already miss the required reliability, so the life is 0."))
    elif found > last:
        message = (
            f"The life lies beyond the last listed time, {_timed(last, unit)}. It holds only if the drift goes on "
            "as stated."
        )
        notices.append(Notice("beyond-times", message))
    if span is not None and found != 0 and span[0] == 0:
        message = "This run cannot confirm the required reliability even for new units. Use auto, or more samples."
        notices.append(Notice("life-uncertain", message))
    return notices


def _gathered(times: Sequence[float], results: Sequence[Result], unit: str | None) -> list[Notice]:
    """One warning of each kind: the latest, with its time unless it is said at every time."""
    latest = {each.code: (time, each) for time, result in zip(times, results, strict=True) for each in result.warnings}
    if all(each.code != "few-failures" for each in results[-1].warnings):
        latest.pop("few-failures", None)  # Early on there are few failures to find, and the intervals say so.
    later = [result for time, result in zip(times, results, strict=True) if time]
    return [
        each
        if len(times) > 1 and later and all(each in result.warnings for result in later)
        else attrs.evolve(each, message=f"At {_timed(time, unit)}: {each.message}")
        for time, each in latest.values()
    ]


def _never_falling(passed: Sequence[Failure], instants: Sequence[Failure]) -> list[Failure]:
    """Whoever has failed by one time has failed by the next, whatever the sampling error of the separate runs."""
    worst, failures = Failure(), []
    for pair in zip(passed, instants, strict=True):
        known = [each for each in (*pair, worst) if each.failure_probability is not None]
        worst = max(known, key=lambda each: each.failure_probability or 0, default=worst)
        failures.append(Failure() if pair[0].failure_probability is None else worst)
    return failures


def _by_output(name: str, passed: Sequence[Result], instants: Sequence[Result]) -> tuple[float | None, ...]:
    own = ([Failure(result[name].failure_probability) for result in results] for results in (passed, instants))
    return tuple(_rest(each.failure_probability) for each in _never_falling(*own))


def _rest(share: float | None) -> float | None:
    return None if share is None else 1 - share


def _rest_span(span: Interval | None) -> Interval | None:
    return None if span is None else (1 - span[1], 1 - span[0])


def _timed(time: float, unit: str | None) -> str:
    return f"{time:.6g} {unit}" if unit else f"t = {time:.6g}"
