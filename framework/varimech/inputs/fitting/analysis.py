"""From measurements to a `Fit`: the chosen law, its rivals, the test, the capability and what to beware of."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np

from varimech.errors import InputError
from varimech.inputs.fitting.capability import indices, within
from varimech.inputs.fitting.chi_square import chi_square
from varimech.inputs.fitting.control import about_control
from varimech.inputs.fitting.empirical import as_empirical
from varimech.inputs.fitting.likelihood import FAMILIES, Estimate, estimate
from varimech.inputs.fitting.lives import about_lives, life, with_run_outs
from varimech.inputs.fitting.posterior import Posterior
from varimech.inputs.fitting.result import ChiSquare, Fit, RankedLaw
from varimech.inputs.fitting.sample import Measurements, Sample
from varimech.inputs.origin import FittedForm
from varimech.inputs.spec import as_input
from varimech.notices import Notice
from varimech.values import Array, choice

POOR_FIT = 0.05
_OUTLIER = 0.001
_FEW_READINGS = 30


def analyse(
    data: Measurements,
    dist: str | None = None,
    limits: tuple[float | None, float | None] | None = None,
    *,
    rank: bool = True,
) -> Fit:
    """Fit the law `dist`, or the "best". Without `rank`, other laws are tried only to choose the best."""
    usual = "normal" if data.censored is None else "weibull"
    dist = choice("dist", usual if dist is None else dist, [*FAMILIES, "best", "empirical"])
    has_run_outs = data.censored is not None and bool(data.censored.any())
    if dist == "empirical":
        if has_run_outs:
            raise InputError("the empirical law has no place for run-outs, whose lives are unknown; choose weibull")
        return as_empirical(analyse(attrs.evolve(data, censored=None), "normal", limits, rank=rank))
    sample = with_run_outs(data) if has_run_outs else data.sample
    estimates = {} if dist == "best" else {dist: estimate(FAMILIES[dist], sample)}
    if rank or dist == "best" or has_run_outs:
        # With one failure, only a law with no spread of its own can be fitted, and nothing shows that it is the best.
        if has_run_outs and dist == "best":
            estimates[usual] = estimate(FAMILIES[usual], sample)
        # Rayleigh's law is Weibull's with the shape 2. Nothing ties lives to that, and it would narrow B10's interval.
        for name in FAMILIES.keys() - estimates.keys() - ({"rayleigh"} if has_run_outs else set()):
            with contextlib.suppress(InputError):
                estimates[name] = estimate(FAMILIES[name], sample)
    if not estimates:
        estimates["normal"] = estimate(FAMILIES["normal"], sample)
    ranking = [_ranked(estimates[name], sample, data.unit) for name in FAMILIES if name in estimates]
    ranking.sort(key=lambda law: law.bic)
    chosen = next(law for law in ranking if dist in (law.dist, "best"))
    found = estimates[chosen.dist]
    if has_run_outs:
        return _of_lives(data, sample, found, chosen, ranking, limits)
    if chosen.dist == "normal":
        found = Estimate(found.family, (sample.mean, sample.std), found.log_likelihood)
    warnings = [
        *data.warnings,
        *_about_the_test(chosen, ranking, sample),
        *_about_outliers(found, data),
        *_about_the_readings(chosen.dist, sample),
    ]
    if dist == "best" and found.family.bounded:
        message = (
            f"the best law, {chosen.dist}, allows no part beyond its fitted bounds, which the readings cannot prove; "
            "choose an unbounded law to estimate small failure probabilities"
        )
        warnings.append(Notice("bounded-law", message))
    if limits is not None:
        warnings += _about_the_limits(limits, sample)
    if data.readings is not None and data.censored is None:
        warnings += about_control(data.readings, data.subgroups, rated=limits is not None)
    return Fit(
        name=data.name,
        unit=data.unit,
        n=sample.n,
        mean=sample.mean,
        std=sample.std,
        input=FittedForm(chosen.input, Posterior(found, sample)),
        chi_square=chosen.chi_square,
        ranking=tuple(ranking),
        warnings=tuple(warnings),
        resolution=None if sample.step is None else float(f"{sample.step:.9g}"),
        within=None if data.readings is None else within(data.readings, data.subgroups, limits),
        subgroups=tuple(data.subgroups),
        source=data.source,
        life=None if data.censored is None or found.family.bounded else life(estimates[chosen.dist], sample),
        **_capability(limits, found, sample),
        **_kept_for_plots(data),
    )


def _of_lives(
    data: Measurements,
    sample: Sample,
    found: Estimate,
    chosen: RankedLaw,
    ranking: list[RankedLaw],
    limits: tuple[float | None, float | None] | None,
) -> Fit:
    """Every figure comes from the law, since the plain ones would take run-outs for failures."""
    law, lives = as_input(chosen.input), life(found, sample)
    return Fit(
        name=data.name,
        unit=data.unit,
        n=data.sample.n,
        mean=law.mean,
        std=law.std,
        input=FittedForm(chosen.input, Posterior(found, sample)),
        chi_square=chosen.chi_square,
        ranking=tuple(ranking),
        limits=limits,
        outside=_capability(limits, found, sample).get("outside"),
        warnings=(*data.warnings, *about_lives(chosen, ranking, sample, lives)),
        values=tuple(_readings(data).tolist()),
        source=data.source,
        life=lives,
        censored=tuple(np.asarray(data.censored).tolist()),
    )


def _ranked(found: Estimate, sample: Sample, unit: str | None) -> RankedLaw:
    family, is_whole = found.family, sample.run_outs is None
    keys = family.keys((sample.mean, sample.std) if family.name == "normal" and is_whole else found.parameters)
    spec = {"dist": family.name} | {key: float(value) for key, value in keys.items()}
    return RankedLaw(
        dist=family.name,
        input=spec | ({"unit": unit} if unit else {}),
        log_likelihood=found.log_likelihood,
        # The place of a step is found to 1/n, not 1/√n, so Schwarz's argument charges it twice. Without that, the
        # uniform law tops the ranking for a third of normal samples of 50.
        bic=(family.size + family.steps) * math.log(sample.n) - 2 * found.log_likelihood,
        chi_square=chi_square(sample, found) if is_whole else ChiSquare(statistic=None, dof=0, p=None),
    )


def _capability(limits: tuple[float | None, float | None] | None, law: Estimate, sample: Sample) -> dict[str, Any]:
    if limits is None:
        return {}
    lower, upper = limits
    outside = 0.0
    if lower is not None:
        outside += float(law.tails(np.array([lower]))[0][0])
    if upper is not None:
        outside += float(law.tails(np.array([upper]))[1][0])
    cp, cpk = indices(limits, sample.mean, sample.std)
    return {"limits": limits, "cp": cp, "cpk": cpk, "outside": outside}


def _kept_for_plots(data: Measurements) -> dict[str, Any]:
    sample, edges = data.sample, data.sample.edges
    if edges is None:
        return {"values": tuple(_readings(data).tolist())}
    places = np.searchsorted(edges[1:-1], sample.values)
    middles, counts = (edges[:-1] + edges[1:]) / 2, np.zeros(len(edges) - 1, dtype=int)
    middles[places], counts[places] = sample.values, sample.counts
    return {"values": tuple(middles.tolist()), "counts": tuple(counts.tolist()), "edges": tuple(edges.tolist())}


def _readings(data: Measurements) -> Array:
    return data.sample.values if data.readings is None else data.readings


def _about_the_test(chosen: RankedLaw, ranking: list[RankedLaw], sample: Sample) -> Iterator[Notice]:
    test = chosen.chi_square
    if test.p is None:
        yield Notice(
            "untested-fit",
            f"{sample.n} readings fill too few classes for the χ² test, so nothing shows that the {chosen.dist} law "
            "suits them",
        )
    elif test.p < POOR_FIT:
        better = next((law for law in ranking if (law.chi_square.p or 0) >= POOR_FIT), None)
        if better is not None:
            advice = f"the {better.dist} law passes the test"
        elif len(ranking) == 1:
            advice = 'try dist = "best", and look for mixed batches'
        else:
            advice = "no law here passes the test; look for mixed batches, sorted parts or run-outs"
        p = f"p = {test.p:.2g}" if test.p > 1e-300 else "p < 1e-300"
        yield Notice(
            "poor-fit",
            f"the {chosen.dist} law fits poorly (χ² = {test.statistic:.1f}, {test.dof} degrees of freedom, {p}), "
            f"so do not trust its tails; {advice}",
        )


def _about_outliers(law: Estimate, data: Measurements) -> Iterator[Notice]:
    """Pooling hides one wild reading from the χ² test, so the two extremes are checked on their own."""
    sample, readings = data.sample, _readings(data)
    if law.family.bounded:
        return
    lowest = sample.values[0] if sample.upper is None else sample.upper[0]
    highest = sample.values[-1] if sample.lower is None else sample.lower[-1]
    below, above = law.tails(np.array([lowest, highest]))
    for tail, place in ((below[0], np.argmin(readings)), (above[1], np.argmax(readings))):
        is_wild = 0 < 2 * sample.n * tail < _OUTLIER or (tail == 0 and readings[place] != 0)
        if law.family.name == "normal" and sample.upper is None:
            is_wild = _grubbs(sample, float(readings[place])) < _OUTLIER
        if is_wild:
            row = f" in row {data.rows[int(place)]}" if len(data.rows) else ""
            yield Notice(
                "outlier",
                f"the reading {readings[place]:.10g}{row} lies too far out for the {law.family.name} law; "
                "check it for a slip, or choose a law with a longer tail",
            )


def _grubbs(sample: Sample, extreme: float) -> float:
    """Grubbs's two-sided p, which allows for a wild reading inflating the spread that it is judged by."""
    from scipy import special

    n = sample.n
    if len(sample.values) < 3:
        return 1.0
    share = min(((extreme - sample.mean) / sample.std) ** 2 * n / (n - 1) ** 2, 1 - 1e-16)
    return float(2 * n * special.stdtr(n - 2, -math.sqrt((n - 2) * share / (1 - share))))


def _about_the_readings(dist: str, sample: Sample) -> Iterator[Notice]:
    if sample.n < _FEW_READINGS:
        error = 1 / math.sqrt(2 * (sample.n - 1))
        yield Notice("few-readings", f"with {sample.n} readings the std has a standard error of about {error:.0%}")
    if dist == "normal" and sample.lower is not None and sample.upper is not None:
        width = math.sqrt(np.average((sample.upper - sample.lower) ** 2, weights=sample.counts))
        if width > sample.std:
            cause = "the gauge's step" if sample.edges is None else "the class width"
            message = f"{cause} of {width:.3g} exceeds the std of {sample.std:.3g}, so rounding distorts the std"
            yield Notice("coarse-readings", message)


def _about_the_limits(limits: tuple[float | None, float | None], sample: Sample) -> Iterator[Notice]:
    lower, upper = limits
    if (lower is not None and sample.values[-1] < lower) or (upper is not None and sample.values[0] > upper):
        yield Notice(
            "outside-tolerance",
            "every reading is outside the tolerance; check the unit, and whether the file holds sizes or deviations",
        )
