"""Generalised polynomial chaos (after Xiu and Karniadakis, 2002), with its Sobol indices (after Sudret, 2008)."""

from __future__ import annotations

from typing import ClassVar

import attrs

from varimech.engine.evaluator import Evaluator
from varimech.engine.result import Findings
from varimech.engine.sampling.evidence import spare_probes
from varimech.notices import Notice
from varimech.strategies.base import Strategy, exact_without_scatter, setting
from varimech.strategies.chaos.analysis import Analysis
from varimech.strategies.chaos.designs import Design, by_quadrature, by_regression
from varimech.strategies.chaos.failures import CHECKS
from varimech.strategies.chaos.settings import checked_degree, checked_sparse
from varimech.values import choice, whole


@attrs.frozen(kw_only=True)
class PolynomialChaos(Strategy):
    """Fit a polynomial to a few runs; moments and Sobol indices of a smooth response at little cost.

    Settings:
        degree: the highest total degree; by default chosen by leave-one-out error.
        samples: the runs of a regression; by default doubled until the fit is good.
        sparse: keep only the terms that matter, or use a sparse grid; by default wherever that saves runs.
        method: "regression" or "quadrature".

    >>> study = vm.Study(inputs={"bore": "20.1 ± 0.09", "pin": "20 ± 0.12"}, formulas={"gap": "bore - pin"})
    >>> gap = study.run(vm.PolynomialChaos(degree=1))["gap"]
    >>> print(f"std {gap.std:.3f}, of whose square the pin gives {gap.total['pin']:.0%}")
    std 0.050, of whose square the pin gives 64%
    """

    name: ClassVar[str] = "chaos"

    degree: int | None = attrs.field(default=None, converter=checked_degree)
    samples: int | None = setting("samples", None, whole, 3)
    sparse: bool | None = attrs.field(default=None, converter=checked_sparse)
    method: str = setting("method", "regression", choice, ("regression", "quadrature"))

    @exact_without_scatter
    def analyse(self, evaluator: Evaluator) -> Findings:
        return Analysis(
            evaluator, self._design(evaluator), self.seed, check=self._checks, fine=self.degree is None
        ).run()

    @property
    def _checks(self) -> bool:
        """Whether runs may be made beyond the design; whoever fixes `samples` gets exactly that many."""
        return self.samples is None or self.method == "quadrature"

    def _design(self, evaluator: Evaluator) -> Design:
        def allowed() -> float:
            probes = spare_probes(evaluator.remaining, evaluator.problem.dimension)
            reserve = (CHECKS * len(evaluator.problem.limited) + probes) * self._checks
            return evaluator.remaining - int(min(reserve, evaluator.remaining / 10))

        if self.method == "regression" or not evaluator.problem.inputs:
            return by_regression(evaluator, allowed(), self.degree, self.samples, self.sparse, self.seed)
        design = by_quadrature(evaluator, allowed(), self.degree, self.sparse, self.seed)
        if design is None:
            design = by_regression(evaluator, allowed(), self.degree, self.samples, None, self.seed)
            message = "Quadrature met points where the model is undefined, so regression was used instead."
            design.warnings.append(Notice("no-quadrature", message))
        return design
