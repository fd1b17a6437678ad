"""Exact moments of the quadratic Taylor expansion (after Hahn and Shapiro, 1967)."""

from __future__ import annotations

import math
from typing import Any, ClassVar

import attrs
import numpy as np

from varimech.engine.certain import constant_outputs
from varimech.engine.evaluator import Evaluator
from varimech.engine.moment_methods import ROUNDING, expand, mean_shift, normal_findings, probe, without_slope
from varimech.engine.problem import Problem
from varimech.engine.result import Findings
from varimech.engine.sampling.idle import idle_doubts
from varimech.errors import AnalysisError
from varimech.notices import FIGURES, Notice
from varimech.strategies.base import Strategy
from varimech.values import Array

_MOST_INPUTS = 1000  # the Hessian grows with their square
_NOISE = 100  # times the rounding of a slope: that of second derivatives, carried out to the probes
_EXACT = 1e-6  # of the std; a response this near its expansion at every probe is quadratic in every digit shown
_ASTRAY = 0.5  # of the std; a miss this large at a near probe moves a moment by about a tenth of it


@attrs.frozen(kw_only=True)
class SecondOrder(Strategy):
    """Expand the response to second order; its mean and std are exact for a quadratic response.

    That holds for independent inputs of any law, whose skewness and kurtosis count, and for correlated normal ones.

    >>> study = vm.Study(inputs={"error": vm.Normal(0, 1)}, formulas={"loss": "error**2"})
    >>> loss = study.run(vm.SecondOrder())["loss"]
    >>> print(f"{loss.mean:.3f} {loss.std:.3f}")
    1.000 1.414
    """

    name: ClassVar[str] = "second-order"

    def analyse(self, evaluator: Evaluator) -> Findings:
        problem = evaluator.problem
        if problem.dimension > _MOST_INPUTS:
            raise AnalysisError(f"second-order takes {_MOST_INPUTS} random inputs, not {problem.dimension}; use auto")
        found, usable = expand(evaluator, hessian=True)
        assert found.hessian is not None
        form = _QuadraticForms(problem)
        probes, branches = probe(evaluator, found), idle_doubts(evaluator, found)
        described: dict[str, dict[str, Any]] = {}
        warnings = []
        for row, name in enumerate(problem.outputs):
            if not usable[row]:
                continue
            slopes, hessian = found.slopes[row], found.hessian[row]
            mean = float(found.value[row]) + mean_shift(problem, found, row)
            std = math.sqrt(max(form.covariance(slopes[None], hessian[None])[0, 0], 0.0))
            noise = _NOISE * ROUNDING[found.method] * abs(mean)
            std = std if std > noise / 10 else 0.0
            quadratic = not problem.inputs or (probes is not None and probes.misfits[row].max() <= _EXACT * std + noise)
            flat = not std and name in problem.require and name not in constant_outputs(problem)
            quadratic = quadratic and not flat and all(each.output != name for each in branches)
            described[name] = {"mean": mean, "std": std, "details": {"exact": bool(quadratic and form.exact)}}
            if std and problem.copula is None:
                described[name] |= form.shares(slopes / std, hessian / std)
            if flat:
                warnings.append(without_slope(name))
            elif probes is not None and not probes.misfit(row) <= _ASTRAY * min(std, probes.spread(row)) + noise:
                message = (
                    f"{name} is far from quadratic over the scatter, so its mean and std are not to be believed. "
                    "Use auto."
                )
                warnings.append(Notice("nonlinear", message, name, unreliable=FIGURES))
        if not form.exact:
            message = "The moments are approximate: some of the correlated inputs are not normal."
            warnings.append(Notice("approximate", message))
        exact = all(each["details"]["exact"] for each in described.values())
        method = f"Expanded to second order at the means, with {found.method} derivatives. " + (
            "The response is quadratic where tried, so the moments are exact."
            if exact
            else "The moments are approximate."
        )
        return normal_findings(
            problem, found, probes, described, form.covariance, warnings, {"method": method, "exact": exact}, branches
        )


class _QuadraticForms:
    """Moments of g·z + ½ zᵀHz, where z are the standardised inputs."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.skewness = np.array([law.moments.skewness for law in problem.laws])
        self.excess = np.array([law.moments.kurtosis - 3 for law in problem.laws])
        self.exact = problem.copula is None or all(problem.laws[row].kind == "normal" for row in problem.copula.rows)

    def covariance(self, slopes: Array, hessians: Array | None) -> Array:
        """The normal law's terms, with each input's own third and fourth cumulants added."""
        assert hessians is not None
        correlation = self.problem.correlation
        turned = hessians if self.problem.copula is None else hessians @ correlation
        diagonals = np.einsum("kii->ki", hessians)
        skewed = (slopes * self.skewness) @ diagonals.T / 2
        return np.asarray(
            slopes @ correlation @ slopes.T
            + np.einsum("kij,lji->kl", turned, turned) / 2
            + (diagonals * self.excess) @ diagonals.T / 4
            + (skewed + skewed.T)
        )

    def shares(self, slopes: Array, hessian: Array) -> dict[str, Any]:
        """The Sobol indices of a form of unit variance in independent inputs."""
        diagonal = hessian.diagonal()
        alone = slopes**2 + slopes * diagonal * self.skewness + diagonal**2 * (self.excess + 2) / 4
        together = (hessian**2).sum(axis=1) - diagonal**2
        return {
            "first_order": dict(zip(self.problem.inputs, alone.tolist(), strict=False)),
            "total": dict(zip(self.problem.inputs, (alone + together).tolist(), strict=False)),
            "shares": "second-order",
        }
