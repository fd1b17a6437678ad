"""The second interval added to a result, with a warning where it unsettles a verdict."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

import attrs
import numpy as np

from varimech.engine.doubts import target_of
from varimech.engine.evaluator import Evaluator
from varimech.engine.problem import Problem
from varimech.engine.result import Failure, OutputResult, Result
from varimech.engine.workers import Execution
from varimech.errors import AnalysisError, CancelledError
from varimech.inputs.origin import origins_in
from varimech.models.quadratic import Quadratic
from varimech.notices import Notice
from varimech.numerics.points import generator
from varimech.values import Array, Interval

#: Evaluations for the search and the points: with fewer, the weights would be too noisy, and more gain nothing.
_FEWEST, _MOST = 2000, 24_000
#: The points' own estimate is scaled to the strategy's only if its relative error is below this.
_SOUND = 0.2
_STREAM = 1414  # any number that no strategy uses


def with_fit_intervals(result: Result, problem: Problem, budget: int | None, execution: Execution) -> Result:
    """`result`, with `fit_interval` for each failure probability that rests on a fit. Its other figures stay."""
    model = problem.response.model
    surface = model if isinstance(model, Quadratic) and model.fit_error else None
    causes = _causes(problem, surface)
    names = [name for name in causes if result[name].failure_probability is not None]
    if not names or not problem.dimension:
        return result
    allowance, reason = _allowance(problem, result, budget)
    if reason:
        return _without(result, problem, names, causes, reason)
    from varimech.study.fits.rivals import RIVALS
    from varimech.study.fits.tails import failure_shares

    rng = generator(result.seed, _STREAM)
    evaluator = Evaluator(problem, budget=budget, stage="fit interval", **execution)
    evaluator.evaluations = result.evaluations
    try:
        with np.errstate(all="ignore"):
            shares = failure_shares(evaluator, surface._rivals(RIVALS, rng) if surface else (), allowance, rng)
    except CancelledError:
        raise
    except (AnalysisError, np.linalg.LinAlgError) as error:
        cause = f"the model fails far from the fitted laws ({error})"
        reason = cause if isinstance(error, AnalysisError) else "a correlation of ±1 leaves nothing to reweigh"
        return _without(attrs.evolve(result, evaluations=evaluator.evaluations), problem, names, causes, reason)
    finally:
        evaluator.close()

    def interval(row: int, first: OutputResult | Failure) -> Interval | None:
        return _interval(shares.rivals[row], float(shares.fitted[row]), float(shares.error[row]), first)

    outputs = {
        name: attrs.evolve(each, fit_interval=interval(problem.limited.index(name), each)) if name in names else each
        for name, each in result.outputs.items()
    }
    extra = evaluator.evaluations - result.evaluations
    method = f"{result.details.get('method', '')} Reweighted points for the fit's uncertainty ({extra:,} evaluations)."
    return attrs.evolve(
        result,
        outputs=outputs,
        system=attrs.evolve(result.system, fit_interval=interval(-1, result.system)),
        evaluations=int(evaluator.evaluations),
        warnings=(*result.warnings, *_unsettled(problem, outputs, causes)),
        details={**result.details, "method": method.strip(), "fit_evaluations": int(extra)},
    )


def _causes(problem: Problem, surface: Quadratic | None) -> dict[str, list[str]]:
    """For each output whose failure probability rests on fits, those fits in words."""
    causes: dict[str, list[str]] = {}
    for row, (name, law) in enumerate(zip(problem.names, problem.laws, strict=True)):
        if n := min((origin.n for origin in origins_in(law)), default=0):
            limited = {side.output for side in problem.sides if side.limit_row == row}
            for output in limited or problem.response.reached_by([name]):
                causes.setdefault(output, []).append(f"{name} ({n:,} readings)")
    if surface is not None:
        for output in problem.response.reached_by([surface.name]):
            causes.setdefault(output, []).append(f"the surface {surface.name}")
    return {name: causes[name] for name in problem.limited if name in causes}


def _allowance(problem: Problem, result: Result, budget: int | None) -> tuple[int, str]:
    """The evaluations to spend, or the reason to spend none. What the strategy spent shows what a model can afford."""
    response = problem.response
    if response.costly:
        return 0, "the model is costly"
    is_free = response.model is None or isinstance(response.model, Quadratic)
    wanted = _MOST if is_free else min(result.evaluations // (1 if response.vectorized else 2), _MOST)
    if wanted < _FEWEST:
        return 0, f"it takes thousands of evaluations, more than {result.strategy} spent here"
    left = math.inf if budget is None else budget - result.evaluations
    return (
        (0, f"the budget leaves fewer than {_FEWEST:,} evaluations") if left < _FEWEST else (int(min(wanted, left)), "")
    )


def _interval(rivals: Array, fitted: float, error: float, first: OutputResult | Failure) -> Interval | None:
    """The middle 95 % of the rivals' probabilities, with the strategy's own sampling error added."""
    if (found := first.failure_probability) is None:
        return None
    low, high = np.quantile(rivals, [0.025, 0.975]).tolist()
    own_low, own_high = first.failure_interval or (found, found)
    if 0 < own_low < own_high < 1 and error < _SOUND and own_high / own_low < math.exp(4 * _SOUND) and 0 < fitted < 1:
        from scipy.special import expit, logit

        # The points' error is much the same for every rival, so the ratios of their odds are sharper than the odds.
        centre = logit(found)
        down = math.hypot(max(logit(fitted) - logit(low), 0), centre - logit(own_low))
        up = math.hypot(max(logit(high) - logit(fitted), 0), logit(own_high) - centre)
        if abs(logit(fitted) - centre) < 3 * error + 0.1 + math.log(own_high / own_low):
            low, high = float(expit(centre - down)), float(expit(centre + up))
    return min(low, own_low), max(high, own_high)


def _verdict(problem: Problem, name: str, found: OutputResult) -> bool | None:
    """What the first interval says of the required reliability."""
    if (target := target_of(problem, name)) is None or found.failure_probability is None:
        return None
    low, high = found.failure_interval or (found.failure_probability, found.failure_probability)
    return True if high <= target else False if low > target else None


def _unsettled(
    problem: Problem, outputs: Mapping[str, OutputResult], causes: Mapping[str, list[str]]
) -> Iterator[Notice]:
    for name, fits in causes.items():
        interval, target, verdict = (
            outputs[name].fit_interval,
            target_of(problem, name),
            _verdict(problem, name, outputs[name]),
        )
        if interval and target and verdict is not None and interval[0] <= target < interval[1]:
            message = (
                f"{name} {'meets' if verdict else 'misses'} its required reliability as fitted, but the data behind "
                f"{_listed(fits)} allow a failure probability from {interval[0]:.2g} to {interval[1]:.2g}, and "
                f"{target:.3g} is the most allowed. Gather more data before you rely on the verdict."
            )
            yield Notice("fit-uncertainty", message, name)


def _without(
    result: Result, problem: Problem, names: list[str], causes: Mapping[str, list[str]], reason: str
) -> Result:
    notices = [
        Notice(
            "fit-uncertainty-unknown",
            f"{name} meets its required reliability as fitted, but how far the data behind {_listed(causes[name])} "
            f"support that was not worked out, as {reason}. Use auto with a larger budget if the model allows it, "
            "or else try a wider scatter.",
            name,
        )
        for name in names
        if _verdict(problem, name, result[name])
    ]
    return attrs.evolve(result, warnings=(*result.warnings, *notices))


def _listed(fits: list[str]) -> str:
    return ", ".join(fits[:4]) + (f" and {len(fits) - 4} more" if len(fits) > 4 else "")
