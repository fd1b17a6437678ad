"""The answer: the surrogates are sampled as a cheap model would be, and the intervals widened by their own errors."""

from __future__ import annotations

import math

import attrs
import numpy as np

from varimech.engine.result import Findings
from varimech.notices import Notice
from varimech.numerics.kriging.threads import one_thread
from varimech.strategies.kriging.failures import failures_of
from varimech.strategies.kriging.learning import Learning
from varimech.strategies.kriging.moments import moments_of


def findings_of(learning: Learning, remedy: str, *, shares: bool) -> Findings:
    """`remedy` is the sentence that ends a warning about too few runs."""
    with one_thread(), np.errstate(all="ignore"):
        for each in learning.surrogates:
            learning.catch_up(each)
        moments, failures = moments_of(learning, remedy, shares=shares), failures_of(learning, remedy)
    outputs = {}
    for each in learning.surrogates:
        checks = each.checks(near_limits=True)
        details = {
            "checks": len(each.misses),
            "check_spread": math.sqrt(math.fsum(miss * miss for miss in checks) / len(checks)) if checks else None,
            "failed_runs": int(np.isnan(each.values).sum()),
        }
        found = attrs.evolve(moments.outputs[each.name], details=details)
        if tail := failures.outputs.get(each.name):
            found = attrs.evolve(
                found,
                failure_probability=tail.failure_probability,
                failure_interval=tail.failure_interval,
                undefined=tail.undefined or found.undefined,
            )
        outputs[each.name] = found
    runs, warnings = learning.runs, [*failures.warnings, *moments.warnings]
    if runs.error:
        message = f"The model raised an error far outside the usual scatter; such runs count as failed: {runs.error}"
        warnings.append(Notice("model-error", message))
    unseen = min(len(each.misses) for each in learning.surrogates)
    method = (
        f"Fitted a Gaussian process to {runs.u.shape[1]} runs, of which {unseen} "
        "were predicted before it saw them and set the intervals; sampled that surrogate."
    )
    return Findings(
        outputs,
        system=failures.system,
        warnings=tuple(warnings),
        details={"method": method, "settled": learning.settled},
    )
