"""The best design under requirements on reliability and scatter."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import partial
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
from varimech.tasks.optimise.objective import Objective, read_objective
from varimech.tasks.optimise.search import AMPLE, SINGLY, THRIFTY, Iterate, Search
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
    given = {"minimise": minimise, "maximise": maximise, "vary": vary, "at": at, "budget": budget}
    question = _question(study, given, drift, strategy)
    by_surrogate = _wants_surrogate(question)
    cap = question.cap or (_COSTLY_RUNS if by_surrogate else None)
    runner = Runner("optimise", execution, cap)
    runner.kept = int(_KEPT * cap) if cap and verify else 0
    outcome = _by_surrogate(question, runner, execution) if by_surrogate else _by_sampling(question, runner, execution)
    runner.kept = 0
    before, after = _described(question, outcome)
    design = question.variables.design(outcome.found.place)
    check = Check(None, True, ())
    if verify and design.require:
        check = question.analysis(runner, question.strategy, design).check(attrs.evolve(after, study=design))
    return _answer(question, outcome, before, attrs.evolve(after, study=design), check, runner.evaluations)


@attrs.frozen
class _Question:
    objective: Objective
    variables: Variables
    #: With no budget of its own: `cap` is that of the whole task.
    strategy: Strategy
    cap: int | None
    at: Any
    drift: Any

    @property
    def sides(self) -> int:
        return max(len(self.variables.study.problem.sides), 1)

    def analysis(self, runner: Runner, strategy: Strategy, design: Study) -> DesignAnalysis:
        return DesignAnalysis.of(runner, design, strategy, self.at, self.drift, required=False)

    def approximator(self, runner: Runner, strategy: Strategy) -> Approximator:
        analysis_of = partial(self.analysis, runner, strategy)
        return Approximator(self.objective, analysis_of, runner, strategy.name in _APPROXIMATE, strategy.seed)


@attrs.frozen
class _Outcome:
    """How a search ended. `given` is the study that it began with, on the surrogate if there is one."""

    approximator: Approximator
    search: Search
    given: Study
    found: Iterate
    history: Sequence[Iterate]
    #: The surrogate's last miss, in stds; `None` if the model itself was sampled.
    miss: float | None = None
    cut_short: bool = False


def _question(study: Study, given: Mapping[str, Any], drift: Any, strategy: Strategy | str | None) -> _Question:
    own = settings(study, "optimise", minimize=None, maximize=None, **given)
    goals = given["minimise"], given["maximise"]
    if goals == (None, None):
        goals = own["minimise"] or own["minimize"], own["maximise"] or own["maximize"]
    objective, variables = read_objective(study, *goals), read_variables(study, own["vary"])
    if curves := [name for name in objective.outputs if name in study.response.curves]:
        raise InputError(
            f"optimise.{objective.goal}: {curves[0]} is a curve; give the model an output that is one number"
        )
    chosen = as_strategy(strategy, study.strategy, study.registry)
    caps = [whole("optimise.budget", each, 1) for each in (own["budget"], chosen.budget) if each is not None]
    question = _Question(
        objective, variables, attrs.evolve(chosen, budget=None), min(caps, default=None), own["at"], drift
    )
    question.analysis(Runner("optimise", {}), chosen, study)  # A wrong time or drift is refused before any run.
    return question


def _by_surrogate(question: _Question, runner: Runner, execution: Execution) -> _Outcome:
    inner = Runner("optimise", {"cancel": execution.get("cancel"), "workers": 1})
    approximator = question.approximator(inner, Auto(seed=question.strategy.seed))
    learnt = SurrogateSearch(question.variables, approximator, runner, runner.remaining or MOST_RUNS)
    return _Outcome(approximator, learnt.search, learnt.variables.study, learnt.best, learnt.history, learnt.miss)


def _by_sampling(question: _Question, runner: Runner, execution: Execution) -> _Outcome:
    variables, approximator = question.variables, question.approximator(runner, question.strategy)
    tight = question.cap is not None and question.cap < _SAMPLING_LIKES * question.sides
    search = Search(
        variables, approximator, THRIFTY if tight else AMPLE if variables.study.response.vectorized else SINGLY
    )
    try:
        return _Outcome(approximator, search, variables.study, search.run(variables.start()), search.history)
    except BudgetError:
        if not any(each.fine for each in search.history) and _may_learn(question) and runner.kept > 2 * MOST_RUNS:
            runner.kept -= MOST_RUNS
            return _by_surrogate(question, runner, execution)
        if not any(each.objective < math.inf for each in search.history):
            raise
    return _Outcome(approximator, search, variables.study, search.best, search.history, cut_short=True)


def _described(question: _Question, outcome: _Outcome) -> list[Trial]:
    """The results of the study as given and of the design, from a small share of what the check has."""
    assert outcome.found.study is not None
    runner = outcome.approximator.runner
    runner.share = None if runner.remaining is None else runner.remaining // (16 if question.at else 8)
    trials = [outcome.approximator.analysis_of(each).described(each) for each in (outcome.given, outcome.found.study)]
    runner.share = None
    return trials


def _answer(
    question: _Question, outcome: _Outcome, before: Trial, after: Trial, check: Check, evaluations: int
) -> Optimum:
    objective, variables, found, design = question.objective, question.variables, outcome.found, after.study
    assert found.near is not None
    assert design is not None
    feasible, values = not found.rank[0], Frozen(variables.values(found.place))
    ends = {key: values[key] == high for key, (low, high) in variables.ranges.items() if values[key] in (low, high)}
    binding = (name for name, slack in zip(found.near.names, found.slacks, strict=True) if slack <= _BINDS * feasible)
    at = outcome.approximator.analysis_of(design).at
    return Optimum(
        strategy=question.strategy.name if outcome.miss is None else "kriging",
        evaluations=evaluations,
        seed=question.strategy.seed,
        warnings=all_warnings([*_notices(outcome, after, ends), *check.warnings], after.result),
        meets=(check.meets if design.require else None) if feasible else False,
        at=at,
        time_unit=None if at is None else time_unit(variables.study),
        before=before.result,
        after=after.result,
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
        surrogate=outcome.miss is not None,
        history=tuple(_step(question, each) for each in outcome.history),
    )


def _step(question: _Question, tried: Iterate) -> Step:
    return Step(
        evaluations=tried.evaluations,
        values=Frozen(question.variables.values(tried.place)),
        objective=question.objective.sign * tried.objective if tried.objective < math.inf else None,
        meets=not tried.rank[0],
    )


def _may_learn(question: _Question) -> bool:
    """Whether a surrogate may be used unasked."""
    free = getattr(question.strategy, "surrogate", None) is None and question.strategy.name not in _APPROXIMATE
    return free and not obstacle(question.variables)


def _wants_surrogate(question: _Question) -> bool:
    variables, strategy, cap, sides = question.variables, question.strategy, question.cap, question.sides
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


def _notices(outcome: _Outcome, trial: Trial, ends: Mapping[str, bool]) -> list[Notice]:
    notices, search, infeasible = [], outcome.search, outcome.found.rank[0]
    if outcome.miss is not None and outcome.miss > _TRUSTED:
        size = f"by up to {outcome.miss:.2g} std" if outcome.miss < math.inf else "in whether the model has a value"
        message = f"The last runs near this design differ from the surrogate {size}, so the design may be off."
        notices.append(Notice("rough-surrogate", f"{message} Raise the budget."))
    if outcome.cut_short:
        other = "a design that will do" if infeasible else "a better design"
        notices.append(Notice("budget", f"The budget ended the search early, so {other} may exist. Raise it."))
    elif infeasible:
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
