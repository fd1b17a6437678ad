"""The default strategy's settings."""

from __future__ import annotations

from typing import ClassVar

import attrs

from varimech.engine.certain import without_scatter
from varimech.engine.evaluator import Evaluator
from varimech.engine.result import Findings
from varimech.errors import InputError, shown
from varimech.strategies.base import Strategy, accuracy_setting, std_accuracy_setting


def _switch(value: bool) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"shares is {shown(value)}; give true or false")
    return value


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

    accuracy: float | None = attrs.field(default=None, converter=accuracy_setting)
    std_accuracy: float | None = attrs.field(default=None, converter=std_accuracy_setting)
    shares: bool = attrs.field(default=True, converter=_switch)

    def analyse(self, evaluator: Evaluator) -> Findings:
        # Every study makes an Auto, and most of the strategies' code lies behind this import.
        from varimech.strategies.auto.analysis import Analysis

        if not evaluator.problem.dimension:
            return without_scatter(evaluator)
        evaluator.need(2)
        return Analysis(evaluator, self.seed, self.accuracy, self.std_accuracy).run(shares=self.shares)
