"""The kinds of answer that have a report, and what they have in common."""

from __future__ import annotations

from typing import TypeAlias

from varimech.engine.result import Result
from varimech.errors import InputError, shown
from varimech.inputs.fitting.result import Fit
from varimech.study.study import Study
from varimech.tasks.allocate.allocation import Allocation
from varimech.tasks.compare.comparison import Comparison
from varimech.tasks.life.life import Life
from varimech.tasks.size.sizing import Sizing
from varimech.tasks.sweep.sweep import Sweep

Answer: TypeAlias = Result | Comparison | Life | Allocation | Sizing | Sweep | Fit


def check_pair(answer: Answer, study: Study | None) -> Study | None:
    """`study`, once it is plain that `answer` can have come from it; a fit has none."""
    if not isinstance(answer, Answer):
        raise InputError(f"answer is {shown(answer)}; give what run, compare, life, allocate, size, sweep or fit gave")
    if not isinstance(study, Study | None):
        raise InputError(f"study is {shown(study)}; give the study that was analysed, or leave it out")
    result = typical(answer)
    if study is None or result is None:
        return None
    # A sweep may change the options, and with them the outputs.
    if not isinstance(answer, Sweep) and set(result.outputs) != set(study.problem.outputs):
        raise InputError(
            f"the answer has the outputs {shown(list(result.outputs))} and the study has "
            f"{shown(list(study.problem.outputs))}; give the study that was analysed"
        )
    return study


def typical(answer: Answer) -> Result | None:
    """One result of the answer, which shows its outputs, their units and the strategy's settings."""
    if isinstance(answer, Fit):
        return None
    if isinstance(answer, Result):
        return answer
    if isinstance(answer, Sweep):
        return next((typical(point.answer) for point in answer.points if point.answer), None)
    if isinstance(answer, Comparison):
        return answer.reference
    return answer.results[0] if isinstance(answer, Life) else answer.before


def output_names(answer: Answer, study: Study | None) -> tuple[list[str], list[str]]:
    """The outputs that something is required of, and the others."""
    result = typical(answer)
    outputs = {} if result is None else result.outputs
    limited = [name for name, each in outputs.items() if each.failure_probability is not None or each.meets is not None]
    required = limited if study is None else [name for name in study.require if name in outputs]
    return required, [name for name in outputs if name not in required]
