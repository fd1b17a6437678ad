"""What the coefficients of one expansion tell."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from varimech.notices import Notice
from varimech.numerics.chaos.search import Fit
from varimech.strategies.chaos.surrogate import POOR, Surrogate, unseen_branch

_UNSEEN = 0.04  # of the std; more deserves a warning
_NO_SHARES = 0.5  # a fit that misses more of the variance cannot even rank the inputs
_EXACT = 1e-12  # an error this small is rounding: the polynomial is the response, however long a tail
_NOTABLE = 1e-3  # the share of a long-tailed input under which the output is taken not to follow its tail


def _unseen(fit: Fit) -> float:
    """How much of the std is in doubt because the runs, at which the error is measured, do not show it."""
    return min(abs(fit.series.std - fit.spread), 8 * fit.miss)


def summary(fit: Fit, inputs: Sequence[str] | None, checked: int = 0) -> dict[str, Any]:
    """Moments and, for independent `inputs`, Sobol indices, as keywords of `OutputResult`.

    The fit has been held against `checked` points, if against more than its own.
    """
    series, mean, std = fit.series, fit.series.mean, fit.series.std
    # Neither moment can be off by more than the expansion's root mean square error; the mean is pinned by every run.
    rounding = 8 * math.ulp(mean) + unseen_branch(std, checked or len(fit.misses)) if fit.spread else 0.0
    reach = fit.miss + _unseen(fit) + rounding
    mean_reach = fit.miss * min(1.0, 6 / math.sqrt(len(fit.misses))) + rounding
    found: dict[str, Any] = {
        "mean": mean,
        # An expansion that found nothing is flat, but the runs were not.
        "std": std or fit.spread,
        "mean_interval": (mean - mean_reach, mean + mean_reach),
        "std_interval": (max(std - reach, 0.0), std + reach),
        "details": {"degree": series.degree, "terms": len(series.terms), "error": fit.error},
    }
    if inputs is not None and std and fit.error < _NO_SHARES:
        first, total = series.indices()
        found["first_order"] = dict(zip(inputs, first.tolist(), strict=True))
        found["total"] = dict(zip(inputs, total.tolist(), strict=True))
        found["shares"] = "sobol"
    return found


def doubts(name: str, surrogate: Surrogate) -> list[Notice]:
    """The warning that a doubtful expansion of the output `name` owes."""
    fit = surrogate.fit
    wild = [row for row, each in enumerate(surrogate.basis.variables) if each.long_tailed and each.law is None]
    if wild and _EXACT < fit.error <= POOR and fit.series.indices()[1][wild].max() > _NOTABLE:
        message = f"An input of {name} has so long a tail that much of the variance may lie beyond every run."
        return [Notice("heavy-tails", message, name, unreliable=("mean", "std"))]
    if fit.error <= POOR and (unseen := _unseen(fit)) > _UNSEEN * fit.series.std:
        message = (
            f"The std of {name} rests on what the expansion does beyond its runs, and is known only to about "
            f"±{100 * (fit.miss + unseen) / fit.series.std:.2g} %. Give it more runs, or use auto."
        )
        return [Notice("heavy-tails", message, name, unreliable=("mean", "std"))]
    if fit.error <= POOR:
        return []
    missed = f"about {100 * fit.error:.2g} %" if fit.error < 0.9 else "most"
    message = (
        f"The expansion of {name} misses {missed} of its variance at points it was not fitted to, so the figures "
        "that come from it may be far off. Give it more runs, or use auto if the response has a jump, a kink or a pole."
    )
    return [Notice("poor-fit", message, name, unreliable=("mean", "std"))]
