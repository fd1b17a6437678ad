"""The mean or constant at which the requirements are just met."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Unpack

from varimech.engine.workers import Execution
from varimech.errors import InputError, located, shown
from varimech.strategies.base import Strategy, as_strategy
from varimech.study.study import Study
from varimech.tasks.shared.drift import time_unit
from varimech.tasks.shared.ranges import read_between
from varimech.tasks.shared.runner import Runner, settings
from varimech.tasks.shared.trials import Check, DesignAnalysis, Trial, all_warnings
from varimech.tasks.size.answer import SizePoint, Sizing
from varimech.tasks.size.search import SizeScan
from varimech.values import Frozen, choice

#: A budget is shared as if among this many runs: the scan, the search for the edge and the check.
_RUNS = 32


def size(
    study: Study,
    *,
    vary: str | None = None,
    between: Sequence[Any] | None = None,
    at: float | str | None = None,
    drift: Mapping[str, Any] | None = None,
    strategy: Strategy | str | None = None,
    verify: bool = True,
    budget: int | None = None,
    **execution: Unpack[Execution],
) -> Sizing:
    """Find where the requirements are just met. Keywords left out come from the study's `[size]` and `[drift]`.

    Args:
        vary: the input whose mean or constant moves; a cov or a % tolerance moves with it.
        between: the least and the greatest value to consider.
        at: a service time up to which the requirements must hold as the inputs `drift`.
        strategy: the one that makes the search; the study's own by default.
        verify: whether to check the answer on fresh samples of the real model.
        budget: a cap on the model evaluations of the whole task; that of a strategy caps each run.

    >>> study = vm.Study(inputs={"wall": "5 ± 0.3"}, formulas={"stress": "600 / wall"},
    ...                  require={"stress": {"max": 200, "reliability": 0.99865}})
    >>> print(f"{vm.size(study, vary='wall', between=[1, 10], strategy='form').value:.2f}")
    3.30
    """
    keywords = {"vary": vary, "between": between, "at": at, "budget": budget}
    return find_size(study, execution, keywords, drift, strategy, verify=verify)


def find_size(
    study: Study,
    execution: Execution,
    keywords: Mapping[str, Any] = Frozen(),
    drift: Mapping[str, Any] | None = None,
    strategy: Strategy | str | None = None,
    *,
    verify: bool = True,
    brief: bool = False,
) -> Sizing:
    """`brief` spares the check all that its verdict does not rest on."""
    given = settings(study, "size", **{key: keywords.get(key) for key in ("vary", "between", "at", "budget")})
    name = _read_vary(study, given["vary"])
    unit = study.response.parameters[name].unit
    ends = read_between("size.between", given["between"], unit)
    runner = Runner("size", execution, given["budget"], _RUNS)
    analysis = DesignAnalysis.of(
        runner, study, as_strategy(strategy, study.strategy, study.registry), given["at"], drift
    )

    scan = SizeScan(analysis, study, name, ends)
    changed = analysis.cannot_resolve(scan.trials[scan.chosen])
    if changed:
        analysis = analysis.by_auto()
        scan = SizeScan(analysis, study, name, ends)
    found = scan.trials[scan.chosen]
    assert found.study is not None
    check = analysis.check(found, moments=False, brief=brief) if verify else Check(None, True, ())
    return Sizing(
        strategy=analysis.strategy.name,
        evaluations=runner.evaluations,
        seed=analysis.strategy.seed,
        warnings=all_warnings(
            [*scan.notices(unit), *filter(None, [changed]), *check.warnings], found.result, found.study
        ),
        vary=name,
        unit=unit,
        between=ends,
        at=analysis.at,
        time_unit=None if analysis.at is None else time_unit(study),
        value=scan.chosen if scan.feasible else None,
        value_interval=scan.interval(),
        feasible=tuple(scan.feasible),
        best=None if scan.feasible else _point(study, scan.chosen, found),
        limited_by=found.binding and found.binding[0],
        meets=check.meets if scan.feasible else False,
        before=scan.before.result,
        after=found.result,
        verified=check.result,
        curve=tuple(_point(study, value, scan.trials[value]) for value in sorted(scan.trials)),
        study=found.study,
    )


def _point(study: Study, value: float, trial: Trial) -> SizePoint:
    system, keys = trial.result.system, ("mean", "std", "failure_probability", "range")
    return SizePoint(
        value=value,
        reliability=None if system.failure_probability is None else 1 - system.failure_probability,
        failure_probability=system.failure_probability,
        failure_interval=system.failure_interval,
        outputs=Frozen(
            {name: Frozen({key: getattr(trial.result[name], key) for key in keys}) for name in study.require}
        ),
        meets=trial.slack.value >= 0,
    )


def _read_vary(study: Study, given: Any) -> str:
    if given is None:
        example = next(iter(study.inputs), "x")
        raise InputError(
            f'nothing is named to size; add a [size] table with vary = "{example}" and between = [low, high]'
        )
    if isinstance(given, list | tuple):
        if len(given) != 1:
            raise InputError(f"size.vary is {shown(given)}; name one input, and put others in [sweep]")
        given = given[0]
    with located("size.vary"):
        return choice("input", given, study.inputs)
