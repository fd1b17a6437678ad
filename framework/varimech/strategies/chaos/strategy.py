"""Generalised polynomial chaos (after Xiu and Karniadakis, 2002), with its Sobol indices (after Sudret, 2008)."""

from __future__ import annotations

from typing import Any, ClassVar

import attrs
import numpy as np

from varimech.engine.certain import constant_outputs
from varimech.engine.evaluator import Evaluator
from varimech.engine.result import Findings, OutputResult
from varimech.engine.sampling.estimates import estimate
from varimech.engine.sampling.tally import Tally
from varimech.notices import Notice, sole
from varimech.strategies.base import Strategy, exact_without_scatter, setting
from varimech.strategies.chaos.designs import Design, by_quadrature, by_regression
from varimech.strategies.chaos.failures import CHECKS, failures
from varimech.strategies.chaos.quantiles import distribution
from varimech.strategies.chaos.settings import checked_degree, checked_sparse
from varimech.strategies.chaos.summary import doubts, summary
from varimech.strategies.chaos.surrogate import free_laws
from varimech.values import choice, whole


@attrs.frozen(kw_only=True)
class PolynomialChaos(Strategy):
    """Fit a polynomial to a few runs; moments and Sobol indices of a smooth response at little cost.

    Settings:
        degree: the highest total degree; by default chosen by leave-one-out error.
        samples: the runs of a regression; by default doubled until the fit is good.
        sparse: keep only the terms that matter, or use a sparse grid; by default wherever that saves runs.
        method: "regression" or "quadrature".
    """

    name: ClassVar[str] = "chaos"

    degree: int | None = attrs.field(default=None, converter=checked_degree)
    samples: int | None = setting("samples", None, whole, 3)
    sparse: bool | None = attrs.field(default=None, converter=checked_sparse)
    method: str = setting("method", "regression", choice, ("regression", "quadrature"))

    @exact_without_scatter
    def analyse(self, evaluator: Evaluator) -> Findings:
        problem = evaluator.problem
        design = self._design(evaluator)
        independent = None not in free_laws(problem)
        warnings, method = list(design.warnings), design.method
        if not independent:
            method += " The inputs are correlated, so it gives no shares; sobol-indices does."

        found: dict[str, dict[str, Any]] = {}
        for name, surrogate in design.surrogates.items():
            found[name] = summary(surrogate.fit, problem.inputs if independent else None)
            if surrogate.fit.series.std or not surrogate.fit.spread:
                found[name] |= distribution(surrogate, self.seed, fine=self.degree is None)
            found[name]["undefined"] = float(np.mean(~np.isfinite(design.runs[name])))
            warnings += doubts(name, surrogate)
        constants = constant_outputs(problem)
        if flat := [name for name, each in design.surrogates.items() if not each.fit.spread and name not in constants]:
            message = (
                f"Every run gave the same {', '.join(flat)}, so the std is given as 0. An event rarer than about 1 in "
                f"{max(design.runs.outputs.shape[1] // 3, 2):,} could have been missed; confirm it with auto."
            )
            warnings.append(Notice("no-variation", message, sole(flat)))

        outputs, system, by_output = {}, None, {}
        if unfitted := [name for name in problem.outputs if name not in found]:
            counted = estimate(problem, [Tally.of(design.runs)], independent=True)
            outputs, system = dict(counted.outputs), counted.system
            by_output = {name: (each.failure_probability, each.failure_interval) for name, each in outputs.items()}
            message = (
                f"No polynomial can stand for {', '.join(unfitted)}, which is undefined for some inputs. Its figures "
                f"are those of the {design.runs.outputs.shape[1]} runs themselves, and it has no shares."
            )
            warnings.append(Notice("no-expansion", message, sole(unfitted)))
        if problem.limited and found.keys() >= set(problem.limited):
            sampled = failures(evaluator, design, self.seed, check=self._checks)
            by_output = {name: attrs.astuple(each) for name, each in sampled.by_output.items()}
            system = sampled.system
            warnings += sampled.warnings
        for name, each in found.items():
            probability, interval = by_output.get(name, (None, None))
            outputs[name] = OutputResult(**each, failure_probability=probability, failure_interval=interval)
        return Findings(outputs, system=system, warnings=tuple(warnings), details={"method": method})

    @property
    def _checks(self) -> bool:
        """Whether runs may be made beyond the design; whoever fixes `samples` gets exactly that many."""
        return self.samples is None or self.method == "quadrature"

    def _design(self, evaluator: Evaluator) -> Design:
        def allowed() -> float:
            reserve = CHECKS * len(evaluator.problem.limited) * self._checks
            return evaluator.remaining - int(min(reserve, evaluator.remaining / 10))

        if self.method == "regression" or not evaluator.problem.inputs:
            return by_regression(evaluator, allowed(), self.degree, self.samples, self.sparse, self.seed)
        design = by_quadrature(evaluator, allowed(), self.degree, self.sparse, self.seed)
        if design is None:
            design = by_regression(evaluator, allowed(), self.degree, self.samples, None, self.seed)
            message = "Quadrature met points where the model is undefined, so regression was used instead."
            design.warnings.append(Notice("no-quadrature", message))
        return design
