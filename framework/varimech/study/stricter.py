"""Whether a model's simplifications decide a verdict: it is compared with its stricter versions on the same points."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray

from varimech.engine.problem import Batch, Problem
from varimech.inputs.base import RandomInput
from varimech.models.response import Response
from varimech.notices import Notice
from varimech.values import Array

#: Equal shares of the points have these stds, and are weighted back (Hesterberg's defensive mixture). The widest
#: reaches failure probabilities of about 1e-9.
_SPREADS = (1.0, 1.6, 2.4)
_POINTS_EACH = 1024
#: A share within so many standard errors of its target may lie on either side of it.
_ERRORS = 2
#: The least ratio of two shares that is worth a warning, and the least difference where no target gives a scale.
_RATIO, _DIFFERENCE = 1.1, 1e-3


class _Share(NamedTuple):
    value: float
    error: float

    @classmethod
    def of(cls, weights: Array, failed: NDArray[np.bool_]) -> _Share:
        value = float(weights[failed].sum())
        return cls(value, float(np.sqrt(np.sum(np.square(weights * (failed - value))))))


def hidden_failures(problem: Problem, inputs: Mapping[str, RandomInput]) -> Iterator[Notice]:
    """The notice of each stricter model, for each output whose requirement may be met only thanks to the simpler."""
    for notice, name, own, share in _compared(problem, inputs, warned=False):
        if _decides(own, share, problem.require[name].reliability):
            figures = f"{name} then fails in roughly {_per_cent(share)} of units, not {_per_cent(own)}."
            yield attrs.evolve(notice, message=f"{notice.message} {figures}", output=name)


def without_idle_doubts(
    warnings: tuple[Notice, ...], problem: Problem, inputs: Mapping[str, RandomInput]
) -> tuple[Notice, ...]:
    """The warnings, of which a model's own withhold no verdict that its stricter version gives too.

    That holds for new units only, so it is no part of a study's own warnings, which its units in service inherit.
    """
    at_risk: dict[str, set[str]] = {}
    for notice, name, _, share in _compared(problem, inputs, warned=True):
        allowed = 1 - (problem.require[name].reliability or 1)
        at_risk.setdefault(notice.code, set()).update([name] if share.value + _ERRORS * share.error > allowed else [])

    def is_idle(notice: Notice) -> bool:
        if notice.code not in at_risk or notice.output is None:
            return False
        reached = {notice.output, *problem.response.reached_by([notice.output])}
        return not reached & at_risk[notice.code]

    return tuple(
        attrs.evolve(each, unreliable=[figure for figure in each.unreliable if figure != "failure_probability"])
        if is_idle(each)
        else each
        for each in warnings
    )


def _compared(
    problem: Problem, inputs: Mapping[str, RandomInput], *, warned: bool
) -> Iterator[tuple[Notice, str, _Share, _Share]]:
    """By stricter version and limited output, the shares that fail without it and with it.

    The versions are those whose warning the model gives itself, if `warned`, and otherwise the rest.
    """
    response, model = problem.response, problem.response.model
    if model is None or not model.stricter or not problem.limited:
        return
    given = {each.code for each in model.warnings}
    if not (versions := [(each, notice) for each, notice in model.stricter if (notice.code in given) == warned]):
        return
    u, weights = _points(problem.dimension)
    x, nominal = problem.rows(u), {name: inputs[name].nominal for name in model.parameters}

    def shares(response: Response) -> dict[str, _Share]:
        outputs = response.batch(problem.values(x), len(weights), Counter())
        rows = np.array([np.broadcast_to(outputs[name], len(weights)) for name in problem.outputs])
        return {name: _Share.of(weights, failed) for name, failed in Batch(problem, x, rows).failures.items()}

    with np.errstate(all="ignore"):
        own = shares(response)
        others = [shares(response.with_model(stricter, nominal)) for stricter, _ in versions]
    for (_, notice), other in zip(versions, others, strict=True):
        yield from ((notice, name, own[name], share) for name, share in other.items())


def _decides(share: _Share, stricter: _Share, reliability: float | None) -> bool:
    if stricter.value <= _RATIO * share.value:
        return False
    if reliability is None:
        return stricter.value > share.value + _DIFFERENCE
    return share.value - _ERRORS * share.error < 1 - reliability < stricter.value + _ERRORS * stricter.error


def _points(dimension: int) -> tuple[Array, Array]:
    spreads = np.array(_SPREADS)
    u = np.random.default_rng(0).standard_normal((dimension, len(spreads) * _POINTS_EACH))
    u *= np.repeat(spreads, _POINTS_EACH)
    # The logarithm of each part's density over the standard normal one
    parts = np.outer(0.5 - 0.5 / spreads**2, np.sum(u * u, axis=0)) - dimension * np.log(spreads)[:, None]
    weights = np.exp(-np.logaddexp.reduce(parts, axis=0))
    return u, weights / weights.sum()


def _per_cent(share: _Share) -> str:
    return f"{float(f'{100 * share.value:.2g}'):g} %"
