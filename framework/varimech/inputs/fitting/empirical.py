"""The readings themselves as the law, in the place of a fitted one."""

from __future__ import annotations

import attrs
import numpy as np

from varimech.inputs.fitting.result import ChiSquare, Fit
from varimech.notices import Notice

#: These warnings concern a fitted law, and none is used.
_ABOUT_A_FIT = ("untested-fit", "poor-fit", "outlier", "coarse-readings")


def as_empirical(fit: Fit) -> Fit:
    """`fit` with its readings as the law. Grouped data stands at the middles of its classes."""
    values, places = np.unique(fit.values, return_inverse=True)
    counts = np.bincount(places, fit.counts).astype(int)
    values, counts = values[counts > 0], counts[counts > 0]
    law = {"dist": "empirical", "values": values.tolist(), "weights": counts.tolist()}
    outside = None
    if fit.limits is not None:
        lower, upper = fit.limits
        beyond = (values < (-np.inf if lower is None else lower)) | (values > (np.inf if upper is None else upper))
        outside = float(counts[beyond].sum() / counts.sum())
    message = (
        f"the empirical law has no tail beyond its readings, though about 1 part in {fit.n + 1:,} lies beyond each "
        "end; for rarer failures than that, fit a law"
    )
    return attrs.evolve(
        fit,
        input=law | ({"unit": fit.unit} if fit.unit else {}),
        chi_square=ChiSquare(statistic=None, dof=0, p=None),
        outside=outside,
        warnings=(*(each for each in fit.warnings if each.code not in _ABOUT_A_FIT), Notice("empirical-tail", message)),
    )
