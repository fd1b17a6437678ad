"""A Taylor sweep over the means and spreads of inputs, with every design in one pass through the model."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np

from varimech.engine.derivatives import Derivatives, differentiate_many
from varimech.engine.evaluator import Evaluator
from varimech.engine.result import Result
from varimech.engine.sampling.idle import idle_inputs
from varimech.engine.sampling.probes import Plan, Probes, plan_of, points_of
from varimech.engine.verdict import conclude
from varimech.inputs.base import RandomInput
from varimech.strategies.base import settings_of
from varimech.strategies.taylor import Taylor, linearised
from varimech.study.edits import MOMENT_KEYS
from varimech.study.study import Study
from varimech.tasks.sweep.axes import values_at
from varimech.values import Array

_LEAST_POINTS = 32  # below this, running each design is as quick


@attrs.frozen(eq=False)
class LinearisedDesigns:
    """The derivatives of every design. A design's result is put together when it is asked for."""

    study: Study
    found: Derivatives
    plan: Plan
    #: By design, the points that test its expansion, and by output and design the values there.
    points: Array
    values: Array
    #: The swept values, for a design that needs further runs.
    axes: Mapping[str, tuple[Any, ...]]

    def result(self, index: int) -> Result:
        found, problem = self.found, self.study.problem
        one = attrs.evolve(
            found,
            value=found.value[:, index],
            slopes=found.slopes[:, index],
            scales=found.scales[index],
            curvatures=found.curvatures[:, index],
            corners=found.corners[:, index],
        )
        if idle_inputs(problem, one):
            return self.study.with_values(values_at(self.axes, index)).run(fit_interval=False, workers=1)
        evaluator = Evaluator(problem, workers=1)
        evaluator.count(len(problem.inputs) + 3 + self.plan.size)
        probes = Probes(self.plan, one, self.points[index], self.values[:, index])
        findings = linearised(problem, one, [True] * len(problem.outputs), probes)
        return conclude(findings, evaluator, Taylor.name, settings_of(self.study.strategy), self.study.warnings)

    def moment(self, output: str, quantity: str) -> Array:
        """The `"mean"` or `"std"` of one output in every design."""
        row = self.study.problem.outputs.index(output)
        slopes = self.found.slopes[row]
        if quantity == "mean":
            return np.array(self.found.value[row])
        return np.asarray(np.sqrt(np.maximum(((slopes @ self.study.problem.correlation) * slopes).sum(axis=1), 0)))


def linearise(
    study: Study, axes: Mapping[str, tuple[Any, ...]], run: Callable[[int], Result]
) -> LinearisedDesigns | None:
    """All the designs at once, or `None` if this sweep must go one design at a time with `run`."""
    problem, shape = study.problem, tuple(map(len, axes.values()))
    size = math.prod(shape)
    names = [_input_of(study, key, values) for key, values in axes.items()]
    if size < _LEAST_POINTS or None in names or not _suits(study):
        return None
    x, scales = (np.repeat(each[:, None], size, axis=1) for each in (problem.means, problem.stds))
    constants = {}
    for name in filter(None, dict.fromkeys(names)):
        own = {key: values for (key, values), each in zip(axes.items(), names, strict=True) if each == name}
        moments = _moments(study, name, own)
        if moments is None:
            return None
        spread = [length if each == name else 1 for length, each in zip(shape, names, strict=True)]
        means, stds = (np.broadcast_to(each.reshape(spread), shape).ravel() for each in moments)
        if name in problem.constants and not stds.any():
            constants[name] = means
        elif name in problem.inputs and (stds > 0).all():
            x[problem.inputs.index(name)], scales[problem.inputs.index(name)] = means, stds
        else:
            return None
    if not problem.response.holds(problem.values(x) | constants):
        return None
    found = differentiate_many(problem, x, scales, constants)
    if found is None:
        return None
    plan = plan_of(problem)
    z = points_of(problem, plan, found.slopes)
    moved = np.moveaxis(x.T[:, None] + z * scales.T[:, None], -1, 0)
    values = problem.response.evaluate(
        problem.values(moved) | {name: each[:, None] for name, each in constants.items()}
    )
    designs = LinearisedDesigns(study, found, plan, z, np.array([values[name] for name in problem.outputs]), axes)
    # A declared model has not been tried with arrays for its constants, so hold a design to the ordinary way.
    index = int(0.618 * size)
    return designs if not constants or _same(designs.result(index), run(index)) else None


def _suits(study: Study) -> bool:
    model, problem = study.model, study.problem
    return (
        type(study.strategy) is Taylor
        and problem.response.vectorized
        and not study.response.curves
        and bool(problem.inputs)
        and bool(np.isfinite(problem.stds).all())
        and (study.strategy.budget or math.inf) >= len(problem.inputs) + 3 + plan_of(problem).size
        and (problem.copula is None or all(problem.laws[row].kind == "normal" for row in problem.copula.rows))
        and not (model and model.stricter and problem.limited)
        and (model is None or model.bind({name: study.inputs[name].nominal for name in model.parameters}) is model)
    )


def _input_of(study: Study, key: str, values: tuple[Any, ...]) -> str | None:
    parts = key.split(".")
    if not set(map(type, values)) <= {int, float}:
        return None
    if len(parts) == 3 and parts[0] == "inputs" and parts[2] in MOMENT_KEYS:
        key = parts[1]
    return key if key in study.inputs else None


def _moments(study: Study, name: str, axes: Mapping[str, tuple[Any, ...]]) -> Array | None:
    """The mean and std of one input over its own axes, if they are linear in each, as they nearly always are."""
    grids = np.meshgrid(*(np.array(values, dtype=float) for values in axes.values()), indexing="ij")
    ends = [(float(grid.min()), float(grid.max())) for grid in grids]

    def at(*shares: float) -> Array:
        values = {key: low + share * (high - low) for key, share, (low, high) in zip(axes, shares, ends, strict=False)}
        law: RandomInput = study.with_values(values).inputs[name]
        return np.array([law.mean, law.std])

    corners = [[at(a, b) for b in ((0, 1) if len(axes) == 2 else (0,))] for a in (0, 1)]

    def between(a: Any, b: Any = 0.0) -> Array:
        low, high = (np.multiply.outer(row[0], 1 - b) + np.multiply.outer(row[-1], b) for row in corners)
        return np.asarray(low * (1 - a) + high * a)

    if not np.allclose(between(0.382, 0.618), at(0.382, 0.618), rtol=1e-13, atol=0):
        return None
    shares = [(grid - low) / ((high - low) or 1) for grid, (low, high) in zip(grids, ends, strict=True)]
    return between(shares[0], shares[-1] if len(axes) == 2 else np.zeros_like(shares[0]))


def _same(first: Result, second: Result) -> bool:
    moments = [[(each.mean, each.std) for each in result.outputs.values()] for result in (first, second)]
    found, expected = np.array(moments, dtype=float)
    return bool(np.allclose(found, expected, rtol=1e-9, atol=0))
