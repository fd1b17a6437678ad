"""The tolerances that meet every requirement, by one common factor or at least cost."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Unpack

import attrs

from varimech.engine.workers import Execution
from varimech.notices import Notice
from varimech.strategies.base import Strategy, as_strategy
from varimech.study.study import Study
from varimech.tasks.allocate.answer import Allocation, RunnerUp
from varimech.tasks.allocate.designs import Designs
from varimech.tasks.allocate.process_choice import ProcessChoice
from varimech.tasks.allocate.processes import cost_as_drawn, read_processes
from varimech.tasks.allocate.search import SpreadSearch, idle_inputs
from varimech.tasks.allocate.tolerances import Spread, Tolerance, read_spreads
from varimech.tasks.shared.drift import time_unit
from varimech.tasks.shared.runner import Runner, is_sampled, settings
from varimech.tasks.shared.trials import DesignAnalysis, Trial, all_warnings, shortfall
from varimech.values import Frozen, choice, plain

METHODS = ("least-cost", "scale")
#: A field that has grown by this factor, as a logarithm, to cost next to nothing, was held by no requirement.
_UNHELD = math.log(1e4)
#: A budget is shared as if among this many runs; about half of them stand for the sensitivities.
_RUNS = 64


class _Found(NamedTuple):
    before: Trial
    best: SpreadSearch
    runner_up: SpreadSearch | None


def allocate(
    study: Study,
    *,
    vary: Sequence[str] | None = None,
    method: str | None = None,
    cost: Mapping[str, float] | None = None,
    exponent: float | Mapping[str, float] | None = None,
    bounds: Mapping[str, Any] | None = None,
    processes: Mapping[str, Sequence[Mapping[str, Any]]] | None = None,
    at: float | str | None = None,
    drift: Mapping[str, Any] | None = None,
    strategy: Strategy | str | None = None,
    budget: int | None = None,
    **execution: Unpack[Execution],
) -> Allocation:
    """Find the spreads that meet every requirement. Keywords left out come from `[allocate]` and `[drift]`.

    Args:
        vary: the inputs whose spreads change, while their centres and laws stay; by default all that have a tolerance,
            or with `processes`, those that have a process, a cost or bounds.
        method: "least-cost" (the default), or "scale" for one factor on all.
        cost: by input, the price in Σ price / half_width^exponent; 1 by default.
        exponent: in that sum, for all inputs or by input; 1 by default.
        bounds: by input, the least and the greatest half-width.
        processes: by input, the ways to make it, of which one is chosen. Each has a `name`, and either `setup`,
            `price`, `exponent` and `bounds`, or the `half_width` and `cost` of one point of a price list.
        at: a service time up to which the requirements must hold as the inputs `drift`.
        strategy: the one that makes the search; the study's own by default.
        budget: a cap on the model evaluations of the whole task; that of a strategy caps each run.

    >>> study = vm.Study(inputs={"bore": "20.1 ± 0.09", "pin": "20 ± 0.12"}, formulas={"gap": "bore - pin"},
    ...                  require={"gap": {"max_std": 0.025}})
    >>> print(f"{vm.allocate(study, method='scale', strategy='taylor').factor:.2f}")
    0.50
    """
    prices = {"cost": cost, "exponent": exponent, "bounds": bounds, "processes": processes}
    given = settings(study, "allocate", vary=vary, method=method, at=at, budget=budget, **prices)
    method = choice("allocate.method", METHODS[0] if given["method"] is None else given["method"], METHODS)
    spreads = read_spreads(study, given, method)
    options = read_processes(study, given, spreads, method)
    runner = Runner("allocate", execution, given["budget"], _RUNS)
    analysis = DesignAnalysis.of(
        runner, study, as_strategy(strategy, study.strategy, study.registry), given["at"], drift
    )

    idle = study._knowing_curves(lambda: idle_inputs(analysis, study, spreads))
    # An idle input takes its upper bound, or keeps the spread it has; one common factor moves it with the rest.
    fixed = {own[0].name: _resting(own[0]) for own in options if own[0].name in idle and not own[0].process}
    if method == "scale" and len(fixed) < len(spreads):
        fixed = {}
    sought = [[_rested(each) if each.name in idle and each.process else each for each in own] for own in options]
    sought = [own for own in sought if own[0].name not in fixed]
    start = study.with_inputs({each.name: each.law_at(fixed[each.name]) for each in spreads if each.name in fixed})
    before, search, second = _search(analysis, start, sought, method)
    changed = analysis.cannot_resolve(search.trial) or _blind_spot(analysis, search)
    if changed:
        analysis = analysis.by_auto()
        before, search, second = _search(analysis, start, sought, method)
    trial = search.trial.completed()
    assert trial.study is not None

    def tolerances_of(found: SpreadSearch) -> Mapping[str, Tolerance]:
        chosen = {each.name: (each, fixed.get(each.name, 0.0)) for each in spreads}
        chosen |= {each.name: (each, z) for each, z in zip(found.spreads, found.positions.tolist(), strict=True)}
        unheld, degradations = {*idle, *_unheld(found)}, {each.name: each for each in analysis.degradations}
        tolerances = {}
        for name, (each, position) in chosen.items():
            held_by = "nothing" if name in unheld and not each.bounded[1] else each.held_by(position)
            tolerances[name] = each.tolerance(position, held_by, degradations.get(name), analysis.at)
        return Frozen(tolerances)

    tolerances, others = tolerances_of(search), second and tolerances_of(second)
    as_drawn = [cost_as_drawn(own) for own in options]
    check = analysis.check(trial, moments=False)
    notices = _notices(search, tolerances, spreads)
    near = max(0.005, 3 * trial.slack.noise)
    return Allocation(
        strategy=analysis.strategy.name,
        evaluations=runner.evaluations,
        seed=analysis.strategy.seed,
        warnings=all_warnings([*notices, *filter(None, [changed]), *check.warnings], trial.result, trial.study),
        method=method,
        at=analysis.at,
        time_unit=None if analysis.at is None else time_unit(study),
        tolerances=tolerances if search.feasible else None,
        best=None if search.feasible else tolerances,
        cost=_total(tolerances) if search.feasible else None,
        cost_before=None if None in as_drawn else sum(filter(None, as_drawn), 0.0),
        runner_up=RunnerUp(cost=_total(others), tolerances=others) if others else None,
        prices={key: plain(given[key]) for key in prices if given[key] is not None},
        factor=math.exp(search.shift) if method == "scale" and search.feasible else None,
        limited_by=tuple(dict.fromkeys(name for (name, _), slack in trial.slacks.items() if slack.value <= near)),
        meets=check.meets if search.feasible else False,
        before=before.result,
        after=trial.result,
        verified=check.result,
        study=trial.study,
    )


def _search(analysis: DesignAnalysis, study: Study, options: Sequence[Sequence[Spread]], method: str) -> _Found:
    spreads = [own[0] for own in options]
    designs = Designs(analysis, study, spreads)
    if any(len(own) > 1 for own in options):
        chosen = ProcessChoice(designs, options)
        return _Found(designs.before, chosen.best, chosen.runner_up)
    search = SpreadSearch(designs, spreads, rough=method == "least-cost")
    if method == "least-cost":
        search.cheapen()
    return _Found(designs.before, search, None)


def _total(tolerances: Mapping[str, Tolerance]) -> float:
    return sum(each.cost or 0.0 for each in tolerances.values())


def _rested(spread: Spread) -> Spread:
    return attrs.evolve(spread, least=_resting(spread), most=_resting(spread))


def _resting(spread: Spread) -> float:
    return spread.most if spread.bounded[1] else max(spread.start, spread.least)


def _unheld(search: SpreadSearch) -> list[str]:
    """The inputs that the search widened without meeting resistance."""
    spreads, positions = search.spreads, search.positions.tolist()
    costs = [each.curve(z) for each, z in zip(spreads, positions, strict=True)]
    return [
        each.name
        for each, z, cost in zip(spreads, positions, costs, strict=True)
        if each.held_by(z) == "nothing" or (z - each.start - search.shift > _UNHELD and cost < 1e-6 * sum(costs))
    ]


def _blind_spot(analysis: DesignAnalysis, search: SpreadSearch) -> Notice | None:
    """A notice, if a strategy that goes by slopes has overlooked an input whose effect lies in its curvature."""
    result = search.trial.result
    if is_sampled(result) or any(kind == "range" for _, kind in search.trial.slacks):
        return None
    required = search.trial.study.require if search.trial.study else {}
    flat = any("flat" in result[name].details for name in required)
    if not flat and not _unheld(search):
        return None
    message = (
        f"{analysis.strategy.name} cannot see the effect of an input whose slope vanishes at the means, and would "
        "leave its tolerance too wide. So auto made the search instead, on samples of the real model."
    )
    return Notice("strategy-changed", message)


def _notices(search: SpreadSearch, tolerances: Mapping[str, Tolerance], spreads: Sequence[Spread]) -> list[Notice]:
    if not search.feasible:
        bounded = any(each.held_by == "lower bound" for each in tolerances.values())
        remedy = "Lower the bounds, vary" if bounded else "Vary"
        if any(each.process for each in tolerances.values()):
            remedy = "Add a finer process, vary"
        message = (
            f"The requirement is out of reach for these tolerances: at best {shortfall(search.trial)}. "
            f"{remedy} other inputs too, or move a mean with size."
        )
        return [Notice("out-of-reach", message)]
    notices = []
    if free := [name for name, each in tolerances.items() if each.held_by == "nothing"]:
        message = (
            f"The requirements set no limit on {', '.join(free)}, so the field given is not a bound. "
            "Choose it on other grounds, and state it in `bounds`."
        )
        notices.append(Notice("no-limit", message))
    if not search.converged:
        message = "The search for the least cost did not settle. These tolerances will do, but cheaper ones may too."
        notices.append(Notice("not-converged", message))
    if tied := [each.name for each in spreads if each.law.kind in ("exponential", "rayleigh")]:
        message = (
            f"The law of {', '.join(tied)} ties its spread to its mean. It was stretched about the mean, so it no "
            "longer starts at 0; to scale the whole law, use size."
        )
        notices.append(Notice("shifted-law", message))
    return notices
