"""From a strategy's findings to a result: units, verdicts, and the warnings that every strategy owes."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

import attrs

from varimech.engine.consistency import reconciled
from varimech.engine.doubts import undefined_matters
from varimech.engine.evaluator import Evaluator
from varimech.engine.law_doubts import law_doubts
from varimech.engine.limits import Limit
from varimech.engine.problem import Problem
from varimech.engine.result import Failure, Findings, OutputResult, Result
from varimech.inputs.base import RandomInput
from varimech.notices import FIGURES, Notice, sole
from varimech.values import Interval, plain


def conclude(
    findings: Findings, evaluator: Evaluator, strategy: str, settings: Mapping[str, Any], warnings: tuple[Notice, ...]
) -> Result:
    problem = evaluator.problem
    findings = reconciled(problem, findings, int(evaluator.evaluations))
    found_warnings = (*findings.warnings, *_unbounded(findings, evaluator))
    found_warnings += tuple(law_doubts(problem, findings, int(evaluator.evaluations), strategy))
    unreliable = _unreliable(problem, warnings, found_warnings)
    outputs = {}
    for name, declared in problem.response.outputs.items():
        found = findings.outputs.get(name) or OutputResult()
        if name in unreliable:
            found = attrs.evolve(found, unreliable=tuple(each for each in FIGURES if each in unreliable[name]))
        verdict = found.meets if found.meets is not None else meets(found, problem.require.get(name))
        if found.meets and name in problem.require:  # the strategy's own verdict, such as that of a worst case
            limit = problem.require[name]
            rests_on = {"failure_probability": name in problem.limited, "std": limit.max_std is not None}
            verdict = None if any(rests_on.get(each) for each in found.unreliable) else verdict
        cp, cpk = _capability(found, problem.require.get(name))
        changed = (declared.unit, verdict, cp, cpk) != (found.unit, found.meets, found.cp, found.cpk)
        outputs[name] = attrs.evolve(found, unit=declared.unit, meets=verdict, cp=cp, cpk=cpk) if changed else found
    system = findings.system
    if system is None and len(problem.limited) == 1:
        only = outputs[problem.limited[0]]
        system = Failure(only.failure_probability, only.failure_interval)
    return Result(
        strategy=strategy,
        evaluations=int(evaluator.evaluations),
        seed=settings["seed"],
        warnings=(*warnings, *found_warnings, *_undefined(outputs, evaluator)),
        outputs=outputs,
        system=system or Failure(),
        meets=all_met(
            outputs[name].meets
            for name, limit in problem.require.items()
            if limit.has_target or outputs[name].meets is not None
        ),
        settings={key: plain(value) for key, value in settings.items() if key != "seed"},
        details=plain(findings.details),
    )


def meets(found: OutputResult, limit: Limit | None) -> bool | None:
    """Whether every target of `limit` is met; `None` if there is none or the result cannot tell."""
    if limit is None:
        return None
    verdicts = []
    if limit.reliability is not None:
        doubted = "failure_probability" in found.unreliable
        verdicts.append(_at_most(found.failure_probability, found.failure_interval, 1 - limit.reliability, doubted))
    if limit.max_std is not None:
        verdicts.append(_at_most(found.std, found.std_interval, limit.max_std, "std" in found.unreliable))
    return all_met(verdicts)


def all_met(verdicts: Iterable[bool | None]) -> bool | None:
    """False if any verdict is, True if all are, and otherwise (or with none at all) `None`."""
    distinct = set(verdicts)
    return False if False in distinct else True if distinct == {True} else None


def _at_most(value: float | None, interval: Interval | None, target: float, doubted: bool) -> bool | None:
    if value is None:
        return None
    low, high = interval or (value, value)
    target *= 1 + 1e-9  # A design that was solved to meet the target exactly does meet it.
    return True if high <= target and not doubted else False if low > target else None


def _capability(found: OutputResult, limit: Limit | None) -> tuple[float | None, float | None]:
    """Cp and Cpk, which only an output that scatters has, against limits that do not."""
    ends = [(sign, end) for sign, end in ((1, limit.min), (-1, limit.max)) if end is not None] if limit else []
    if not ends or found.mean is None or not found.std or any(isinstance(end, RandomInput) for _, end in ends):
        return None, None
    indices = [sign * (found.mean - end) / (3 * found.std) for sign, end in ends]
    return sum(indices) / 2 if len(indices) == 2 else None, min(indices)


def _unreliable(problem: Problem, of_study: Iterable[Notice], of_run: Iterable[Notice]) -> dict[str, set[str]]:
    """The doubted figures by output. A doubt about what the model gives also falls on the outputs that use it."""
    doubted: dict[str, set[str]] = {}

    def add(notices: Iterable[Notice]) -> None:
        for notice in notices:
            if notice.unreliable:
                for name in problem.outputs if notice.output is None else [notice.output]:
                    doubted.setdefault(name, set()).update(notice.unreliable)

    add(of_study)
    for source in list(doubted):
        for name in problem.response.reached_by([source]):
            doubted.setdefault(name, set()).update(doubted[source])
    add(of_run)
    return doubted


def _unbounded(findings: Findings, evaluator: Evaluator) -> list[Notice]:
    """Any sample has a finite std, and may look tame, even where the law has none."""
    problem = evaluator.problem
    wild = [name for name, law in zip(problem.inputs, problem.laws, strict=False) if not math.isfinite(law.std)]
    if not wild or not any(each.std for each in findings.outputs.values()):
        return []
    message = (
        f"The law of {', '.join(wild)} has no finite variance, so an output that grows with it has none either, "
        "whatever std is shown. Go by the quantiles, or truncate the input."
    )
    return [Notice("infinite-variance", message, unreliable=("std",))]


def _undefined(outputs: Mapping[str, OutputResult], evaluator: Evaluator) -> list[Notice]:
    shares = {name: each.undefined for name, each in outputs.items() if each.undefined}
    if not any(undefined_matters(evaluator.problem, name, outputs[name]) for name in shares):
        return []
    listed = ", ".join(f"{name} in {100 * share:.3g} %" for name, share in shares.items())
    message = f"Some samples have no finite value: {listed}. They count as failures and are left out of the moments."
    hint = evaluator.problem.response.undefined_hint
    notices = [Notice("undefined-samples", f"{message} {hint}".rstrip(), sole(shares))]
    if evaluator.outside:
        broken = ", ".join(f"{count} break {rule}" for rule, count in evaluator.outside.items())
        message = f"Of {evaluator.evaluations} evaluated points, {broken}."
        if max(evaluator.outside.values()) > 2 * max(shares.values()) * evaluator.evaluations:
            # A search put its points there on purpose, so their number says nothing of the units.
            message = f"Some points break {' or '.join(rule for rule, _ in evaluator.outside.most_common())}."
        remedy = (
            "The model does not hold there, so they are undefined. If such values cannot occur, truncate the input."
        )
        notices.append(Notice("outside-valid-range", f"{message} {remedy}"))
    return notices
