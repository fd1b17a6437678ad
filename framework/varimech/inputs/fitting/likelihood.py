"""Maximum likelihood for any of the laws, from single readings, from classes, or from lives with run-outs."""

from __future__ import annotations

import math

import attrs
import numpy as np

from varimech.errors import InputError
from varimech.inputs.fitting import bounded, families
from varimech.inputs.fitting.families import Family, Parameters
from varimech.inputs.fitting.sample import Sample
from varimech.inputs.fitting.search import maximise
from varimech.values import Array

FAMILIES: dict[str, Family] = {
    family.name: family
    for family in (
        families.Normal(),
        families.LogNormal(),
        families.Gumbel(),
        bounded.Uniform(),
        bounded.Triangular(),
        families.Weibull(),
        families.Gamma(),
        families.Exponential(),
        families.Rayleigh(),
        bounded.Beta(),
    )
}


@attrs.frozen
class Estimate:
    """A law at its most likely parameters."""

    family: Family
    parameters: Parameters
    log_likelihood: float

    def tails(self, x: Array) -> tuple[Array, Array]:
        with np.errstate(all="ignore"):
            return self.family.tails(x, self.parameters)


def estimate(family: Family, sample: Sample) -> Estimate:
    """Fit one law, or raise an input error that says why these readings rule it out."""
    _check_suits(family, sample)
    try:
        with np.errstate(all="ignore"):
            parameters = _most_likely(family, sample)
            found = Estimate(family, parameters, log_likelihood(family, parameters, sample))
            if not all(map(math.isfinite, (found.log_likelihood, *family.keys(parameters).values()))):
                raise ArithmeticError("the readings have no likelihood under it")
    except (ArithmeticError, ValueError) as error:
        cause = error if type(error) is ArithmeticError else "its parameters would be out of range"
        raise InputError(f"the {family.name} law cannot be fitted: {cause}; choose another law") from None
    return found


def _check_suits(family: Family, sample: Sample) -> None:
    least = sample.values[0]
    if sample.run_outs is not None:
        if family.bounded:
            raise InputError(
                f"the {family.name} law ends at a greatest life, which run-outs leave open; choose weibull or lognormal"
            )
        if len(sample.values) < family.size:
            raise InputError(
                f"the {family.name} law needs failures at 2 or more different lives, but all are at {least:g}; "
                "check which way round the flags are, test for longer, or choose the exponential law if the units do "
                "not wear"
            )
    if sample.upper is not None:
        # The class of a gauge's 0 reaches above zero, though rounding may leave its middle a hair below.
        outside = least < -1e-6 * (sample.upper[0] - least)
    else:
        outside = least < 0 or (least == 0 and family.name != "exponential")
    if family.positive and outside:
        raise InputError(f"the {family.name} law takes only values above 0, but one is {least:g}; choose another law")
    needed = family.size + (sample.upper is not None)
    if len(sample.values) < needed and family.name != "normal":
        raise InputError(
            f"the {family.name} law needs {needed} or more different values, but there are {len(sample.values)}; "
            "choose another law"
        )


def _most_likely(family: Family, sample: Sample) -> Parameters:
    if sample.run_outs is not None:
        return _with_run_outs(family, sample, *sample.run_outs)
    # Two classes cannot fix both a mean and a spread, so their middles have to stand for the readings.
    if sample.lower is None or sample.upper is None or len(sample.values) <= family.size:
        return family.estimate(sample.values, sample.counts)
    middles = np.maximum(sample.values, sample.upper / 2) if family.positive else sample.values
    start = family.around(middles, sample.counts, float(sample.lower[0]), float(sample.upper[-1]))
    scale = min(sample.std, start[-1]) if family.positive else sample.std
    return tuple(maximise(lambda p: log_likelihood(family, tuple(p.tolist()), sample), start, scale).tolist())


def _with_run_outs(family: Family, sample: Sample, survived: Array, survivors: Array) -> Parameters:
    """The search starts from the fit that takes run-outs for failures, under which every life is likely."""
    values, places = np.unique(np.r_[sample.values, survived[survived > 0]], return_inverse=True)
    counts = np.bincount(places, np.r_[sample.counts, survivors[survived > 0]]).astype(float)
    first = family.estimate(values, counts)
    start = np.array(family.free(first))
    steps = np.array([first[-1] / (first[0] if family.positive else 1), 1.0])[: family.size]

    def held(moves: Array) -> Parameters:
        return family.held((start + steps * moves).tolist())

    return held(maximise(lambda moves: log_likelihood(family, held(moves), sample), [0.0] * family.size, 1.0))


def log_likelihood(family: Family, p: Parameters, sample: Sample) -> float:
    if not family.allows(p):
        return -math.inf
    if sample.lower is None or sample.upper is None:
        total = float(sample.counts @ family.log_density(sample.values, p))
        if sample.run_outs is not None:
            total += float(sample.run_outs[1] @ np.log(family.tails(sample.run_outs[0], p)[1]))
        return total
    size = len(sample.values)
    below, above = family.tails(np.concatenate([sample.lower, sample.upper]), p)
    logs = np.log(np.where(below[:size] < 0.5, below[size:] - below[:size], above[:size] - above[size:]))
    lost = ~np.isfinite(logs)
    if lost.any() and not family.bounded:
        # So far out in a tail that the probability underflows, the density still has a logarithm.
        logs[lost] = family.log_density(sample.values[lost], p) + np.log((sample.upper - sample.lower)[lost])
    return float(sample.counts @ logs)
