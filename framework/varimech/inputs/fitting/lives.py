"""Lives with run-outs: the checks before a fit, the B10 life, and the ranks of a probability plot.

The interval of B10 is the likelihood-ratio one, after Meeker and Escobar. The ranks are Johnson's adjusted ones.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from varimech.errors import InputError
from varimech.inputs.fitting.likelihood import Estimate, log_likelihood
from varimech.inputs.fitting.result import Life, RankedLaw
from varimech.inputs.fitting.sample import Measurements, Sample
from varimech.inputs.spec import as_input
from varimech.notices import Notice
from varimech.values import Array

_TENTH = -1.2815515655446004  # the normal score of 10 %
#: Half the 95 % point of χ² with one degree of freedom: how far the log-likelihood falls at an end of the interval.
_DROP = 1.920729410347062
#: A difference in BIC that Kass and Raftery call strong evidence.
_STRONG = 6.0
_FEW_FAILURES = 20


def with_run_outs(data: Measurements) -> Sample:
    """The failures as the sample, with the run-outs beside it. Its moments are of all, and only start searches."""
    assert data.readings is not None
    assert data.censored is not None
    values, counts = np.unique(data.readings[~data.censored], return_counts=True)
    if not len(values):
        raise InputError(
            f"all {len(data.readings)} lives are run-outs, and a law needs failures; check which way round the flags "
            "are, or test for longer"
        )
    if (least := data.readings.min()) < 0:
        raise InputError(f"a life is {least:g}, below 0; correct it")
    survived, survivors = np.unique(data.readings[data.censored], return_counts=True)
    run_outs = survived, survivors.astype(float)
    return Sample(values, counts.astype(float), data.sample.mean, data.sample.std, run_outs=run_outs)


def life(found: Estimate, sample: Sample) -> Life:
    """B10, and the values of it that the lives do not rule out, whatever the law's spread."""
    from scipy.optimize import brentq, minimize_scalar

    family = found.family
    b10 = float(as_input({"dist": family.name, **family.keys(found.parameters)}).from_normal(np.array([_TENTH]))[0])
    _, *spread = family.free(found.parameters)

    def moved(steps: float) -> float:
        return b10 * math.exp(steps) if family.positive else b10 + steps * sample.std

    def loss(target: float, *log_spread: float) -> float:
        try:
            standard = as_input({"dist": family.name, **family.keys(family.held((0.0, *log_spread)))})
            tenth = float(standard.from_normal(np.array([_TENTH]))[0])
            place = math.log(target / tenth) if family.positive else target - tenth
            return min(1e9, -log_likelihood(family, family.held((place, *log_spread)), sample))
        except (ArithmeticError, ValueError, InputError):
            return 1e9

    def excess(steps: float) -> float:
        target = moved(steps)
        if not spread:
            return found.log_likelihood + loss(target) - _DROP
        # The loss is flat where the likelihood underflows, so a coarse search comes first.
        start = min(spread[0] + np.linspace(-3, 3, 13), key=lambda each: loss(target, each))
        best = minimize_scalar(lambda each: loss(target, each), bounds=(start - 0.5, start + 0.5), method="bounded")
        return found.log_likelihood + float(best.fun) - _DROP

    def end(sign: int) -> float:
        near, far = 0.0, sign * (sample.std / sample.mean if family.positive else 1) / math.sqrt(sample.n)
        while abs(far) < 100:
            if excess(far) > 0:
                return moved(brentq(excess, near, far, xtol=1e-6 * abs(far)))
            near, far = far, 2 * far
        return moved(sign * math.inf)

    with np.errstate(all="ignore"):
        interval = end(-1), end(1)
    run_outs = 0 if sample.run_outs is None else int(sample.run_outs[1].sum())
    return Life(failures=sample.n, run_outs=run_outs, b10=b10, b10_interval=interval)


def about_lives(chosen: RankedLaw, ranking: Sequence[RankedLaw], sample: Sample, found: Life) -> Iterator[Notice]:
    assert sample.run_outs is not None
    if (gap := chosen.bic - ranking[0].bic) > _STRONG:
        message = f"the {ranking[0].dist} law suits these lives far better than the {chosen.dist} law"
        yield Notice("poor-fit", f"{message} (by {gap:.0f} in BIC); compare their probability plots")
    if sample.n < _FEW_FAILURES:
        message = f"only {sample.n} of the {sample.n + found.run_outs} units failed, too few to tell laws apart"
        yield Notice("few-readings", f"{message}; go by the interval of B10, and not by lives beyond those observed")
    if found.b10 <= 0:
        message = f"the {chosen.dist} law gives over a tenth of the units a life below 0"
        yield Notice("poor-fit", f"{message}; choose weibull or lognormal")


def plotting_positions(lives: Array, censored: Array) -> tuple[Array, Array]:
    """The failures in order, and the share failed by each: Benard's median of its adjusted rank."""
    order = np.lexsort((censored, lives))  # A unit taken out at the time of a failure outlived it.
    n, failed = len(lives), censored[order] == 0
    at_risk = np.arange(n, 0, -1)[failed]
    ranks = (n + 1) * (1 - np.cumprod(at_risk / (at_risk + 1)))
    return lives[order][failed], (ranks - 0.3) / (n + 0.4)
