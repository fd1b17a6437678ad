"""Studies and results in words, for the terminal and the page alike."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import attrs

from varimech.engine.curve_result import CurveResult
from varimech.engine.limits import Limit
from varimech.engine.result import Result
from varimech.engine.verdict import meets
from varimech.errors import InputError, shown
from varimech.inputs.base import RandomInput
from varimech.report import numbers
from varimech.study.study import Study


def law(given: RandomInput, unit: str | None = None) -> str:
    """Such as "normal, mean 8, std 1 um"."""
    if given.std == 0:
        return numbers.with_unit(f"{given.mean:.10g}", unit)
    mean, std = numbers.rounded(given.mean, 6, scale=given.std), numbers.rounded(given.std)
    return numbers.with_unit(f"{given.kind}, mean {mean}, std {std}", unit)


def requirement(limit: Limit, unit: str | None) -> str:
    """Such as "≥ 0.1 mm in 99.9 %"."""
    parts = [
        f"{sign} {_bound(bound, unit)}" for sign, bound in (("≥", limit.min), ("≤", limit.max)) if bound is not None
    ]
    words = " and ".join(parts) + (f" in {100 * limit.reliability:.12g} %" if limit.reliability else "")
    spread = [] if limit.max_std is None else [numbers.with_unit(f"std ≤ {limit.max_std:g}", unit)]
    return ", ".join([words, *spread] if words else spread)


def requirements(study: Study | None, result: Result) -> Mapping[str, Limit]:
    """What the study requires, once it is plain that the result can have come from it."""
    if study is not None and set(result.outputs) != set(study.response.outputs):
        raise InputError(
            f"the answer has the outputs {shown(list(result.outputs))} and the study has "
            f"{shown(list(study.response.outputs))}; give the study that was analysed"
        )
    return study.require if study else {}


def key(path: str) -> str:
    """A key of a sweep, such as "std of film" for `inputs.film.std`."""
    parts = path.split(".")
    if len(parts) == 3 and parts[0] == "inputs":
        return f"{parts[2].replace('_', '-')} of {parts[1]}"
    if len(parts) == 3 and parts[0] == "require":
        return f"required {parts[2].replace('_', ' ')} of {parts[1]}"
    return parts[1] if len(parts) == 2 and parts[0] in ("inputs", "options") else path


def verdicts(study: Study | None, result: Result) -> list[str]:
    """One sentence for each requirement, or with none, for each of the first outputs."""
    limited = [name for name, each in result.outputs.items() if each.failure_probability is not None]
    names = list(study.require) if study else limited
    return [_verdict(study, name, result) for name in names or list(result.outputs)[:3]]


def place(curve: CurveResult, at: float | None) -> str:
    """Such as "angle = 30 deg"."""
    return numbers.with_unit(f"{curve.along} = {numbers.rounded(at, 6)}", curve.along_unit)


def method(result: Result) -> str:
    cost = f"{result.strategy}, {result.evaluations:,} evaluations, seed {result.seed}."
    return f"{cost} {result.details.get('method', '')}".strip()


def strategy_table(result: Result) -> dict[str, Any]:
    """The table of a study file that repeats the result's strategy."""
    return {"name": result.strategy, "seed": result.seed, **result.settings}


def _bound(bound: Any, unit: str | None) -> str:
    if isinstance(bound, RandomInput):
        return f"a random limit ({law(bound, unit)})"
    return numbers.with_unit(f"{bound:.10g}", unit)


def _verdict(study: Study | None, name: str, result: Result) -> str:
    found, limit = result[name], study.require.get(name) if study else None
    curve, clauses = result.curves.get(name), []
    if found.failure_probability is not None:
        sides = [
            f"{verb} {_bound(bound, found.unit)}"
            for verb, bound in ((("fall below", limit.min), ("exceed", limit.max)) if limit else ())
            if bound is not None
        ] or ["break a limit"]
        share = numbers.probability(found.failure_probability, found.failure_interval)
        share = share.replace("<", "less than").replace(">", "more than")
        share = share if "%" in share else f"a share of {share}"
        ways = " or ".join(sides + ["are undefined"] * bool(found.undefined))
        clauses.append(f"{share} of units {ways}{f' at some {curve.along}' if curve else ''}")
    if found.range is not None:
        low, high = (numbers.level(end, found) for end in found.range)
        clauses.append(numbers.with_unit(f"the worst case spans {low} to {high}", found.unit))
    if found.std is not None and (not clauses or (limit is not None and limit.max_std is not None)):
        mean, std = (numbers.with_unit(each, found.unit) for each in (numbers.mean(found), numbers.std(found)))
        where = f"at {place(curve, curve.described_at)} " if curve else ""
        clauses.append(f"{where}the mean is {mean} and the std {std}")
    if found.meets is not None or (limit is not None and limit.has_target):
        outcome = {True: "is met", False: "is not met", None: "cannot be decided by this run"}[found.meets]
        if found.meets is None and limit and meets(attrs.evolve(found, unreliable=()), limit):
            outcome += ", as a warning calls its figures unreliable"
        clauses.append(f"the requirement {outcome}")
    if found.fit_interval is not None:
        clauses.append(f"given the uncertainty of the fit, {numbers.probability_span(found.fit_interval)} may fail")
    shares = found.first_order or {}
    if len(shares) > 1 and shares[top := max(shares, key=lambda each: shares[each])] >= 0.05:
        verb = "causes" if study and not study.correlation else "explains"
        clauses.append(f"{top} {verb} {min(100 * shares[top], 100):.0f} % of the variance")
    assumed = found.failure_probability is not None and result.details.get("tail") == "normal"
    return f"{name}: {'; '.join(clauses) or 'this strategy gives no figure'}.{' This assumes a normal tail.' * assumed}"
