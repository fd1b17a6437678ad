"""Each input's share of the variance: from a good chaos fit to points already evaluated, or else by sampling."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from varimech.engine.doubts import more_runs
from varimech.engine.evaluator import Evaluator
from varimech.engine.result import OutputResult
from varimech.engine.sampling.evidence import Evidence, Predict
from varimech.notices import Notice
from varimech.numerics.tails.record import RESOLVED
from varimech.strategies.auto.fitted import fitted_moments, fitted_quantiles, fitted_shares
from varimech.strategies.auto.plain import REPLICATES, PlainSample, compatible, moment_error
from varimech.strategies.chaos.surrogate import (
    POOR,
    Basis,
    Surrogate,
    bases_for,
    fit_surrogate,
    free_laws,
    held_against,
)
from varimech.strategies.sobol_indices import TRACE, least_evaluations, sample_indices

_ROUGH = 0.05  # a fit that misses more of the variance gives no shares, and a wider interval gets a warning
_KEYS = ("shares", "first_order", "total", "first_order_intervals", "total_intervals")
_FEW_OUTPUTS, _FEW_INPUTS = (
    4,
    20,
)  # with more outputs and no more inputs, one sample for all is quicker than a fit for each
_FEWEST_FITTED = 16  # points; the leave-one-out error of fewer says nothing


class Shares:
    """Finds the shares, and keeps the fits, which can also sharpen the moments of a small sample."""

    def __init__(self, evaluator: Evaluator, plain: PlainSample, evidence: Evidence, seed: int) -> None:
        self._evaluator, self._problem, self._plain, self._seed = evaluator, evaluator.problem, plain, seed
        self._fits: dict[str, tuple[int, Surrogate | None]] = {}
        self._evidence = evidence
        self._held: dict[str, tuple[int, Surrogate | None]] = {}
        self._fitted: set[str] = set()  # the outputs whose shares come from a fit
        self._moments: dict[Surrogate, dict[str, Any]] = {}
        self.steps: list[str] = []
        self.warnings: list[Notice] = []

    def find(self, cap: float, rarities: Mapping[str, float]) -> dict[str, dict[str, Any]]:
        """Keywords of `OutputResult` for the outputs that have shares, for at most `cap` more evaluations.

        `rarities` has the probability of each rare branch that carries much of an output's variance.
        """
        problem = self._problem
        outputs = self._plain.findings.outputs
        wanted = [name for name, each in outputs.items() if each.std and (each.undefined or 0) < TRACE]
        # Sampling makes no assumption, but below a few hundred pairs of points it tells little.
        can_sample = cap >= 16 * least_evaluations(problem)
        quick = can_sample and problem.response.vectorized and self._evaluator.budget is None
        fits: dict[str, Surrogate] = {}
        if None not in free_laws(problem) and not (
            quick and len(wanted) > _FEW_OUTPUTS and problem.dimension <= _FEW_INPUTS
        ):
            fits = {name: fit for name in wanted if (fit := self._fit(name)) and fit.fit.error <= _ROUGH}
        found = {name: fitted_shares(problem, fit) for name, fit in fits.items()}
        good = POOR / 10 if quick else POOR
        lacking = [name for name in wanted if name not in fits or fits[name].fit.error > good]
        # Pairs of points that miss a branch would give the shares of the rest, and look sure of them.
        pairs = cap * REPLICATES / least_evaluations(problem)
        lacking = [name for name in lacking if rarities.get(name, 1) * pairs >= RESOLVED]
        sampled = self._sampled(lacking, cap) if lacking and can_sample else {}
        found |= {
            name: each for name, each in sampled.items() if name not in found or _error(each) < _error(found[name])
        }
        self._fitted = {name for name, each in found.items() if each is not sampled.get(name)}
        if self._fitted:
            self.steps.append("read shares off a sparse chaos fit")
        if missing := [name for name in wanted if name not in found]:
            self.steps.append(f"had too few evaluations left for the shares of {', '.join(missing)}")
        for name, each in found.items():
            if _error(each) > _ROUGH:
                message = (
                    f"The shares of {name} are known only to ±{_error(each):.2g}. {more_runs(self._evaluator.budget)}"
                )
                self.warnings.append(Notice("budget", message, name))
        return found

    def _sampled(self, names: list[str], cap: float) -> dict[str, dict[str, Any]]:
        before = self._evaluator.evaluations
        findings = sample_indices(self._evaluator, self._seed, evaluations=cap, evidence=self._evidence)
        self.warnings += [each for each in findings.warnings if each.code == "few-samples"]
        outputs = {name: findings.outputs[name] for name in names if findings.outputs[name].shares}
        step = f"sampled shares ({self._evaluator.evaluations - before:,} points)"
        if any(each.shares == "kucherenko" for each in outputs.values()):
            step += (
                ", which under correlation are Kucherenko's: first-order includes what an input explains through the "
                "others, and total is only what no other input explains"
            )
        self.steps.append(step)
        return {name: {key: getattr(each, key) for key in _KEYS} for name, each in outputs.items()}

    def refuted(self) -> list[str]:
        """The outputs whose shares came from a fit that points evaluated since then contradict."""
        names = [name for name in self._problem.outputs if name in self._fitted and not self._fit(name)]
        self.steps += [f"dropped the shares of {', '.join(names)}, as later points contradict that fit"] * bool(names)
        return names

    def predictor(self, name: str) -> Predict | None:
        """A good fit of an output, if there is one."""
        surrogate = self._fit(name)
        return surrogate.predict if surrogate and surrogate.fit.error <= POOR else None

    def gave(self, name: str, found: OutputResult) -> bool:
        """Whether these moments are those of a fit that still holds."""
        surrogate = self._fits.get(name, (0, None))[1]
        return surrogate is not None and surrogate.fit.series.std == found.std and self.predictor(name) is not None

    def improve(self, outputs: Mapping[str, OutputResult]) -> dict[str, OutputResult]:
        """The plain sample's results, with a good fit's moments and quantiles wherever those are better known."""
        improved = dict(outputs)
        for name, found in outputs.items():
            surrogate = self._fit(name) if found.std and not found.undefined else None
            if surrogate is None or surrogate.fit.error > POOR:
                continue
            # The fit's interval is never narrower than its miss, and it takes a second fit to find.
            if surrogate.fit.miss >= moment_error(found) * surrogate.fit.series.std:
                continue
            if surrogate not in self._moments:
                size = self._fits[name][0]
                u = self._plain.u[: len(self._problem.inputs), :size]
                self._moments[surrogate] = fitted_moments(
                    surrogate, u, self._plain.batch[name][:size], self._evidence.size
                )
            fitted = attrs.evolve(found, **self._moments[surrogate])
            if moment_error(fitted) < moment_error(found) and compatible(fitted, found):
                improved[name] = attrs.evolve(fitted, **fitted_quantiles(surrogate, found, self._seed))
        return improved

    @cached_property
    def _bases(self) -> list[Basis]:
        return bases_for(free_laws(self._problem))

    def _fit(self, name: str) -> Surrogate | None:
        """A fit to the first points that no other point contradicts, with the error that those show."""
        inputs = len(self._problem.inputs)
        size = min(self._plain.size, max(320, min(4 * inputs, 4096)))
        if self._fits.get(name, (0,))[0] != size:
            values = self._plain.batch[name][:size]
            defined = np.isfinite(values)
            surrogate = None
            if defined.sum() >= _FEWEST_FITTED and np.abs(values[defined]).max() < 1e150:
                surrogate = fit_surrogate(self._bases, self._plain.u[:inputs, :size][:, defined], values[defined])
            self._fits[name] = size, surrogate if surrogate and surrogate.fit.series.std else None
        if (surrogate := self._fits[name][1]) is None or surrogate.fit.error > _ROUGH:
            return None
        if self._held.get(name, (0,))[0] != self._evidence.size:
            held, contradicted = held_against(self._evidence, name, surrogate, size)
            self._held[name] = self._evidence.size, None if contradicted else held
        return self._held[name][1]


def _error(shares: dict[str, Any]) -> float:
    """The half-width of the widest interval."""
    intervals = [*shares["first_order_intervals"].values(), *shares["total_intervals"].values()]
    return max(float(high - low) for low, high in intervals) / 2
