"""The default strategy's settings."""

from __future__ import annotations

from typing import ClassVar

import attrs

from varimech.engine.evaluator import Evaluator
from varimech.engine.result import Findings
from varimech.strategies.base import Strategy, exact_without_scatter, setting, share, switch


@attrs.frozen(kw_only=True)
class Auto(Strategy):
    """Choose the methods, and work until the intervals are tight; warn of what cannot be vouched for.

    Settings:
        accuracy: the half-width of a failure probability's 95 % interval to stop at, as a share of that
            probability; by default 0.02, or 0.05 for a model that takes no arrays.
        std_accuracy: the same for the std and the mean, as a share of the std; by default 0.001, or 0.02.
        shares: whether to find each input's share of the variance.
    """

    name: ClassVar[str] = "auto"

    accuracy: float | None = setting("accuracy", None, share)
    std_accuracy: float | None = setting("std_accuracy", None, share)
    shares: bool = setting("shares", True, switch)

    @exact_without_scatter
    def analyse(self, evaluator: Evaluator) -> Findings:
        # Every study makes an Auto, and most of the strategies' code lies behind this import.
        from varimech.strategies.auto.analysis import Analysis

        evaluator.need(2)
        return Analysis(evaluator, self.seed, self.accuracy, self.std_accuracy).run(shares=self.shares)
