"""The best design under requirements on reliability and scatter."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, Unpack

import attrs

from varimech.engine.workers import Execution
from varimech.errors import BudgetError, InputError
from varimech.notices import Notice
from varimech.strategies.auto import Auto
from varimech.strategies.base import Strategy, as_strategy
from varimech.study.study import Study
from varimech.tasks.optimise.answer import Optimum, Step
from varimech.tasks.optimise.approximation import Approximator
from varimech.tasks.optimise.objective import read_objective
from varimech.tasks.optimise.search import Iterate, Search
from varimech.tasks.optimise.surrogate import MOST_RUNS, SurrogateSearch, obstacle
from varimech.tasks.optimise.variables import Variables, read_variables
from varimech.tasks.shared.drift import time_unit
from varimech.tasks.shared.runner import Runner, settings
from varimech.tasks.shared.trials import Check, DesignAnalysis, Trial, all_warnings, shortfall
from varimech.values import Frozen, freeze, whole

#: The strategies whose own figures the search meets. Under any other it samples the true probabilities.
_APPROXIMATE = ("taylor", "second-order", "worst-case", "form", "sorm")
#: For each limit, the evaluations below which a search by sampling is hopeless, and those that it likes to have.
_SAMPLING_NEEDS, _SAMPLING_LIKES = 50_000, 500_000
#: The runs of a costly model, for the search and its check, unless a budget is set.
_COSTLY_RUNS = 300
#: The share of a budget that is kept for the check and the results.
_KEPT = 1 / 3
#: A surrogate that misses by this share of an std misjudges a probability of 1e-3 by a third.
_TRUSTED = 0.1
#: A requirement with less slack than this, in reliability indices, binds.
_BINDS = 0.05


def optimise(
    study: Study,
    *,
    minimise: str | Mapping[str, str] | None = None,
    maximise: str | Mapping[str, str] | None = None,
    vary: Mapping[str, Any] | None = None,
    at: float | str | None = None,
    drift: Mapping[str, Any] | None = None,
    budget: int | None = None,
    strategy: Strategy | str | None = None,
    verify: bool = True,
    **execution: Unpack[Execution],
) -> Optimum:
    """Find the best design that meets every requirement. Keywords left out come from `[optimise]` and `[drift]`.

    Args:
        minimise: an output, for its mean; `{"output": "gap", "statistic": "std"}`; or `{"formula": "a / std(b)"}`.
        maximise: the same, in its place.
        vary: by an input's name or a dotted path, a range `[low, high]` or a catalogue `{"values": [...]}`.
        at: a service time up to which the requirements must hold as the inputs `drift`.
        budget: a cap on the model evaluations of the search and its check together.
        strategy: the study's own by default. Under one that samples, the search meets the true probabilities.
        verify: whether to check the answer on fresh samples of the real model.

    >>> study = vm.Study(inputs={"wall": "5 ± 0.3"}, formulas={"stress": "600 / wall"},
    ...                  require={"stress": {"max": 200, "reliability": 0.99865}})
    >>> round(vm.optimise(study, minimise="wall", vary={"wall": [1, 10]}).values["wall"], 2)
    3.3
    """
    own = settings(
        study,
        "optimise",
        minimise=minimise,
        maximise=maximise,
        minimize=None,
        maximize=None,
        vary=vary,
        at=at,
        budget=budget,
    )
    if minimise is None and maximise is None:
        minimise, maximise = own["minimise"] or own["minimize"], own["maximise"] or own["maximize"]
    objective, variables = read_objective(study, minimise, maximise), read_variables(study, own["vary"])
    chosen = as_strategy(strategy, study.strategy, study.registry)
    if curves := [name for name in objective.outputs if name in study.response.curves]:
        raise InputError(
            f"optimise.{objective.goal}: {curves[0]} is a curve; give the model an output that is one number"
        )
    caps = [each for each in (own["budget"], chosen.budget) if each is not None]
    cap = min((whole("optimise.budget", each, 1) for each in caps), default=None)
    chosen = attrs.evolve(chosen, budget=None)
    sides = max(len(study.problem.sides), 1)
    by_surrogate = _wants_surrogate(variables, chosen, cap, sides)
    cap = cap or (_COSTLY_RUNS if by_surrogate else None)
    runner = Runner("optimise", execution, cap and cap - int(_KEPT * cap) * verify)
    inner = Runner("optimise", {"cancel": execution.get("cancel"), "workers": 1}) if by_surrogate else runner
    searching = Auto(seed=chosen.seed) if by_surrogate else chosen

    def analysis_of(design: Study) -> DesignAnalysis:
        return DesignAnalysis.of(inner, design, searching, own["at"], drift, required=False)

    analysis = analysis_of(study)
    approximator = Approximator(objective, analysis_of, inner, searching.name in _APPROXIMATE, chosen.seed)
    notices = []
    if by_surrogate:
        learnt = SurrogateSearch(variables, approximator, runner, runner.cap or MOST_RUNS)
        search, found, history, given = learnt.search, learnt.best, learnt.history, learnt.variables.study
    else:
        thrift = 1 if cap is None or cap >= _SAMPLING_LIKES * sides else 2
        search, given = Search(variables, approximator, thrift), study
        try:
            found = search.run(variables.start())
        except BudgetError:
            if not any(each.objective < math.inf for each in search.history):
                raise
            found = search.best
            notices.append(
                Notice("budget", "The budget ended the search early, so a better design may exist. Raise it.")
            )
        history = search.history
    assert found.study is not None
    assert found.near is not None

    runner.cap = cap
    inner.share = None if by_surrogate or cap is None else (cap - runner.evaluations) // 8
    before, trial = (analysis_of(each).described(each) for each in (given, found.study))
    runner.share, design = None, variables.design(found.place)
    check = Check(None, True, ())
    if verify and design.require:
        real = DesignAnalysis.of(runner, design, chosen, own["at"], drift)
        check = real.check(attrs.evolve(trial, study=design))
    if by_surrogate and learnt.miss > _TRUSTED:
        message = (
            f"The last runs near this design differ from the surrogate by up to {learnt.miss:.2g} std, so the design "
            "may be off. Raise the budget."
        )
        notices.append(Notice("rough-surrogate", message))
    feasible, values = not found.rank[0], Frozen(variables.values(found.place))
    ends = {key: values[key] == high for key, (low, high) in variables.ranges.items() if values[key] in (low, high)}
    notices += _notices(search, found, trial, ends)
    binding = (name for name, slack in zip(found.near.names, found.slacks, strict=True) if slack <= _BINDS * feasible)
    return Optimum(
        strategy="kriging" if by_surrogate else chosen.name,
        evaluations=runner.evaluations,
        seed=chosen.seed,
        warnings=all_warnings([*notices, *check.warnings], trial.result),
        meets=(check.meets if design.require else None) if feasible else False,
        at=analysis.at,
        time_unit=None if analysis.at is None else time_unit(study),
        before=before.result,
        after=trial.result,
        verified=check.result,
        study=design,
        goal=objective.goal,
        of=freeze(objective.given),
        label=objective.words,
        unit=objective.unit,
        vary=freeze({key: variables.ranges.get(key) or {"values": variables.catalogues[key]} for key in values}),
        units=Frozen(variables.units),
        values_before=Frozen({key: variables.own(key) for key in values}),
        values=values if feasible else None,
        best=None if feasible else values,
        objective=objective.sign * found.objective,
        limited_by=tuple(dict.fromkeys(binding)),
        held_by=Frozen({key: "upper bound" if upper else "lower bound" for key, upper in ends.items()}),
        surrogate=by_surrogate,
        history=tuple(
            Step(
                evaluations=each.evaluations,
                values=Frozen(variables.values(each.place)),
                objective=objective.sign * each.objective if each.objective < math.inf else None,
                meets=not each.rank[0],
            )
            for each in history
        ),
    )


def _wants_surrogate(variables: Variables, strategy: Strategy, cap: int | None, sides: int) -> bool:
    wish = strategy.name == "kriging" or getattr(strategy, "surrogate", None)
    if wish is None and strategy.name not in _APPROXIMATE:
        # Where no surrogate can serve, a small budget may still get some way by sampling.
        poor = cap is not None and cap < _SAMPLING_NEEDS * sides
        wish = variables.study.response.costly or (poor and not obstacle(variables))
    if wish and (reason := obstacle(variables)):
        raise InputError(
            f"optimise cannot use one surrogate for all designs, as {reason}. Set "
            f"surrogate = false under [strategy], and allow some {_SAMPLING_LIKES * sides:,} evaluations"
        )
    return bool(wish)


def _notices(search: Search, found: Iterate, trial: Trial, ends: Mapping[str, bool]) -> list[Notice]:
    notices = []
    if found.rank[0]:
        remedy = f"Widen the range of {', '.join(ends)}, vary" if ends else "Vary"
        missed = f": at best {shortfall(trial)}" if trial.slack.value < 0 and trial.slacks else ""
        message = f"The requirements are out of reach{missed}. {remedy} more, or reduce the scatter."
        notices.append(Notice("out-of-reach", message))
    elif not search.converged:
        message = "The search did not settle. This design will do, but a better one may too; start again from it."
        notices.append(Notice("not-converged", message))
    if not search.exhaustive:
        message = (
            "The catalogues have too many combinations to try all. None near this one is better; a distant one may be."
        )
        notices.append(Notice("partial-search", message))
    return notices
