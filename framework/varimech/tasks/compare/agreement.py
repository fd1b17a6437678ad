"""Whether a strategy's answer agrees with the reference."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import attrs

from varimech.engine.result import OutputResult, Result
from varimech.values import Frozen, Interval, positive

QUANTITIES = ("mean", "std", "failure_probability")
#: Two failure probabilities below this agree, whatever their ratio.
_NEGLIGIBLE = 1e-12


@attrs.frozen
class Tolerances:
    """How far an answer may be from the reference: the mean as a share of the std, the others of themselves."""

    mean: float = 0.05
    std: float = 0.05
    failure_probability: float = 0.25

    def __attrs_post_init__(self) -> None:
        for quantity in QUANTITIES:
            positive(f"tolerances.{quantity}", getattr(self, quantity))

    def agreement(self, found: OutputResult, reference: OutputResult) -> Mapping[str, bool | None]:
        """For each quantity: true, false, or `None` if either lacks it or is too uncertain to tell."""
        rounding = 1e-12 * abs(reference.mean or 0)
        spread = reference.std or 0
        return Frozen(
            mean=_agrees(
                (found.mean, found.mean_interval),
                (reference.mean, reference.mean_interval),
                0,
                self.mean * spread + rounding,
            ),
            std=_agrees((found.std, found.std_interval), (reference.std, reference.std_interval), self.std, rounding),
            failure_probability=self._tails_agree(found, reference),
        )

    def _tails_agree(self, found: OutputResult, reference: OutputResult) -> bool | None:
        given, truth = found.failure_probability, reference.failure_probability
        if given is None or truth is None:
            return None
        bound = (reference.failure_interval or (truth, truth))[1]
        if max(given, bound) < _NEGLIGIBLE or given == truth == 0:
            return True
        return _agrees(
            (given, found.failure_interval), (truth, reference.failure_interval), self.failure_probability, 0
        )


def _agrees(
    found: tuple[float | None, Interval | None],
    reference: tuple[float | None, Interval | None],
    relative: float,
    absolute: float,
) -> bool | None:
    (value, own), (truth, interval) = found, reference
    if value is None or truth is None:
        return None
    low, high = interval or (truth, truth)
    if not low - relative * abs(low) - absolute <= value <= high + relative * abs(high) + absolute:
        return False
    allowed = relative * abs(truth) + absolute
    # A vague reference vouches for nothing, and a vague answer that lands near it is only lucky.
    sharp = high - low <= 2 * allowed and (own is None or own[1] - own[0] <= 4 * allowed)
    return True if sharp and abs(value - truth) <= allowed else None


@attrs.frozen
class Trial:
    """One strategy's row. If it failed, `error` says why and its result holds no figures."""

    result: Result
    seconds: float
    #: By output, then by "mean", "std" and "failure_probability".
    agrees: Mapping[str, Mapping[str, bool | None]]
    error: str | None = None

    def to_dict(self) -> dict[str, Any]:
        data = self.result.to_dict()
        for name, output in data["outputs"].items():
            output["agrees"] = dict(self.agrees[name])
        return {**data, "seconds": self.seconds, "error": self.error}


@attrs.frozen(kw_only=True)
class Trials:
    """What was run, and by what it was judged."""

    reference: Result
    reference_seconds: float
    trials: tuple[Trial, ...]
    tolerances: Tolerances
