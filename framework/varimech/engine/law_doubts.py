"""What the inputs' laws alone say against a strategy's findings: steps, rare values and missing tails."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from varimech.engine.doubts import moment_doubt, tail_doubt
from varimech.engine.problem import Problem
from varimech.engine.result import Findings
from varimech.inputs.base import RandomInput
from varimech.notices import Notice

#: Values this many stds out are rare; they matter if they hold this share of the variance, which moves a std by 5 %.
_FAR, _MATERIAL = 6.0, 0.1
#: A run that expects fewer of the rare values than this may well have met none.
_SEEN = 5


def law_doubts(problem: Problem, findings: Findings, evaluations: int, strategy: str) -> Iterator[Notice]:
    stepped = {name: law for name, law in zip(problem.names, problem.laws, strict=True) if not law.smooth}
    if not stepped:
        return
    for name, law in stepped.items():
        if law.readings:
            yield _no_tail(name, law, law.readings)
    rare = [name for name, law in stepped.items() if _hides_variance(law, evaluations)]
    for output, found in findings.outputs.items():
        sources = _sources(problem, output)
        # A probability with no interval was not counted from samples, but drawn from slopes at one point.
        by_slopes = found.failure_probability is not None and found.failure_interval is None
        if by_slopes and (names := [each for each in stepped if each in sources]):
            message = (
                f"The law of {', '.join(names)} has steps or separate modes, which {strategy} cannot see, so the "
                f"failure probability of {output} may be wrong many times over. Use auto."
            )
            yield from tail_doubt(problem, "stepped-input", message, output)
        if found.std_interval is not None and (names := [each for each in rare if each in sources]):
            message = (
                f"Much of the scatter of {', '.join(names)} lies in values too rare for {evaluations:,} evaluations, "
                f"so the mean and std of {output} may leave them out. Take more samples, or compare with taylor."
            )
            yield moment_doubt(problem, "rare-values", message, output)


def _no_tail(name: str, law: RandomInput, readings: int) -> Notice:
    message = (
        f"{name} is its {readings:,} readings and has no tail beyond them ({law.support[0]:.6g} to "
        f"{law.support[1]:.6g}), though about 1 part in {readings + 1:,} lies beyond each end. For rarer failures "
        "than that, fit a law."
    )
    return Notice("empirical-tail", message)


def _hides_variance(law: RandomInput, evaluations: int) -> bool:
    if not np.isfinite(law.std):
        return False
    x, weights = law._quadrature()
    squares = np.square((x - law.mean) / law.std)
    far = squares > _FAR**2
    return bool(evaluations * weights[far].sum() < _SEEN and (weights * squares)[far].sum() > _MATERIAL)


def _sources(problem: Problem, output: str) -> set[str]:
    """The variables that an output or its limits can depend on."""
    response = problem.response
    names = {output} | {side.name for side in problem.sides if side.output == output}
    for name, formula in reversed(list(response.formulas.items())):
        if name in names:
            names.update(formula.names)
    if any(name in response.outputs and name not in response.formulas for name in names):
        names.update(problem.inputs)
    return names
