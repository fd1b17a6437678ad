"""Every strategy against a reference: which answer can be believed, and which is the cheapest that can."""

from __future__ import annotations

import time
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Unpack

import attrs

from varimech.catalog import or_installed
from varimech.engine.result import FORMAT, LAST_COLUMNS, OutputResult, Result
from varimech.engine.workers import Execution
from varimech.errors import CancelledError, InputError, VarimechError, located, shown
from varimech.notices import Notice
from varimech.report.answers import Answer
from varimech.report.description import Description
from varimech.strategies.base import Strategy, as_strategy, get_strategy, strategy_class
from varimech.study.study import Study
from varimech.tasks.compare import view
from varimech.tasks.compare.agreement import QUANTITIES, Tolerances, Trial, Trials
from varimech.tasks.shared.relevance import relevant
from varimech.values import Frozen, plain, table

#: Kriging takes some tenths of a second for each output; with more, longer than all other strategies on a cheap model.
_FEW_OUTPUTS = 4


@attrs.frozen(kw_only=True)
class Comparison(Trials, Answer):
    """The strategies' answers beside the reference."""

    #: Those of the reference's warnings that bear on the comparison; all of them by default.
    _doubts: tuple[Notice, ...] | None = attrs.field(default=None, repr=False)

    @property
    def results(self) -> tuple[Result, ...]:
        return tuple(trial.result for trial in self.trials)

    @property
    def recommended(self) -> str | None:
        """The strategy with the fewest evaluations that agrees on everything the reference gives."""
        return self._cheapest(QUANTITIES)

    @property
    def recommended_for(self) -> Mapping[str, str | None]:
        """The same for each quantity alone."""
        return Frozen({quantity: self._cheapest([quantity]) for quantity in QUANTITIES})

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """The reference's warnings, and the failures. Each result has its own besides."""
        return (
            *(self.reference.warnings if self._doubts is None else self._doubts),
            *(each for trial in self.trials if trial.error for each in trial.result.warnings),
        )

    @property
    def meets(self) -> bool | None:
        return self.reference.meets

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "reference": {**self.reference.to_dict(), "seconds": self.reference_seconds},
            "results": plain(self.trials),
            "recommended": self.recommended,
            "recommended_for": dict(self.recommended_for),
            "tolerances": attrs.asdict(self.tolerances),
            "warnings": plain(self.warnings),
        }

    def to_rows(self) -> list[dict[str, Any]]:
        """A row for each strategy and output, the reference first."""
        rows = [
            {
                "strategy": "reference",
                **row,
                "evaluations": self.reference.evaluations,
                "seconds": self.reference_seconds,
            }
            for row in self.reference.to_rows()
        ]
        for trial in self.trials:
            for row in trial.result.to_rows():
                cost = {"evaluations": trial.result.evaluations, "seconds": trial.seconds}
                agrees = {f"{quantity}_agrees": each for quantity, each in trial.agrees[row["output"]].items()}
                rows.append({"strategy": trial.result.strategy, **row, **cost, **agrees, "error": trial.error})
        return [{key: each for key, each in row.items() if key not in LAST_COLUMNS} for row in rows]

    def describe(self, study: Study | None) -> Description:
        return view.describe(self, study, view.recommendation(self, self.recommended, self.recommended_for))

    def _cheapest(self, quantities: Iterable[str]) -> str | None:
        asked = [
            (name, quantity)
            for quantity in quantities
            for name, output in self.reference.outputs.items()
            if getattr(output, quantity) is not None
        ]
        good = [trial.result for trial in self.trials if all(trial.agrees[name][quantity] for name, quantity in asked)]
        return min(good, key=lambda result: result.evaluations).strategy if good and asked else None


def compare(
    study: Study,
    *,
    strategies: Sequence[Strategy | str] | None = None,
    reference: Strategy | str | None = None,
    tolerances: Mapping[str, float] | None = None,
    **execution: Unpack[Execution],
) -> Comparison:
    """Run strategies against a reference. The keywords default to the study's `[compare]` table.

    Args:
        strategies: by default every registered one that applies. The study's own keeps its settings; the others
            take its seed and budget.
        reference: by default `auto`, with a seed of its own.
        tolerances: how far `mean` (0.05 of the std), `std` (0.05) and `failure_probability` (0.25) may be off.

    >>> study = vm.Study(inputs={"error": vm.Normal(0, 1)}, formulas={"loss": "error**2"})
    >>> vm.compare(study, strategies=["taylor", "second-order"]).recommended
    'second-order'
    """
    defaults = table("compare", study.tasks.get("compare", {}), ("strategies", "reference", "tolerances"))
    with located("compare"):
        allowed = Tolerances(**table("tolerances", tolerances or defaults.get("tolerances", {}), QUANTITIES))
        listed = defaults.get("strategies") if strategies is None else strategies
        if listed is not None and (isinstance(listed, str) or not isinstance(listed, Sequence) or not listed):
            raise InputError(f'strategies is {shown(listed)}; give a list such as ["taylor", "monte-carlo"]')
        for each in listed or ():
            _chosen(study, each, None)
        standard = _reference(study, reference or defaults.get("reference"))
    started = time.perf_counter()
    truth = study.run(standard, fit_interval=False, **execution)
    seconds = time.perf_counter() - started
    # With a slow model, a strategy that costs more than the reference has lost already.
    cap = None if study.response.vectorized else truth.evaluations
    trials = [_trial(study, each, cap, truth, allowed, execution) for each in listed or _applicable(study)]
    doubts = relevant(study, truth, moments=True)
    return Comparison(
        reference=truth, reference_seconds=seconds, trials=tuple(trials), tolerances=allowed, doubts=doubts
    )


def _reference(study: Study, given: Any) -> Strategy:
    if given is not None:
        return _chosen(study, given, None)
    from varimech.strategies.auto import Auto

    own = study.strategy
    return Auto(seed=own.seed + 1, budget=own.budget, surrogate=own.surrogate if isinstance(own, Auto) else None)


def _applicable(study: Study) -> list[str]:
    response = study.response
    cheap = (
        response.vectorized and not response.costly and study.strategy.name != "kriging" and not study.strategy.budget
    )

    def applies(name: str) -> bool:
        if name == "kriging" and cheap and (response.curves or len(response.outputs) > _FEW_OUTPUTS):
            return False
        try:
            return bool(study.problem.sides) or not strategy_class(name, study.registry).needs_limits
        except VarimechError:
            return True  # Its row will say what is wrong with it.

    return [name for name in or_installed(study.registry).names("strategy") if applies(name)]


def _chosen(study: Study, given: Any, cap: int | None) -> Strategy:
    own = study.strategy
    if not isinstance(given, str):
        return as_strategy(given, None, study.registry)
    if given == own.name:
        return own
    return get_strategy(given, registry=study.registry, seed=own.seed, budget=own.budget or cap)


def _trial(
    study: Study, given: Any, cap: int | None, truth: Result, allowed: Tolerances, execution: Execution
) -> Trial:
    started, error = time.perf_counter(), None
    try:
        result = study.run(_chosen(study, given, cap), fit_interval=False, **execution)
    except CancelledError:
        raise
    except Exception as failure:
        name = given if isinstance(given, str) else _chosen(study, given, cap).name
        error = str(failure) if isinstance(failure, VarimechError) else f"{type(failure).__name__}: {failure}"
        result = Result(
            strategy=name,
            evaluations=0,
            seed=study.strategy.seed,
            warnings=(Notice("strategy-failed", f"{name} gave no answer: {error}"),),
            outputs={key: OutputResult(unit=each.unit) for key, each in truth.outputs.items()},
        )
    agrees = Frozen({name: allowed.agreement(result[name], truth[name]) for name in truth.outputs})
    return Trial(result, time.perf_counter() - started, agrees, error)
