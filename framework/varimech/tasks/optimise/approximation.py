"""The objective and the constraints near one design, cheap and smooth enough for an optimiser.

A constraint is the slack of a requirement in reliability indices, less a reserve. It must not be negative.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import attrs
import numpy as np

from varimech.engine.evaluator import Evaluator
from varimech.engine.problem import Batch, Problem
from varimech.errors import InputError
from varimech.numerics import gaussian
from varimech.numerics.points import generator, sobol
from varimech.numerics.tails.mixture import effective_size
from varimech.numerics.tails.proposals import Mixture
from varimech.numerics.tails.space import undefined_as_failed
from varimech.study.curves.problem import pointwise
from varimech.study.study import Study
from varimech.tasks.optimise.limit_states import Edge, Surface, combined, is_rounded, limit_states
from varimech.tasks.optimise.objective import Objective
from varimech.tasks.shared.aging import aged, history
from varimech.tasks.shared.runner import Runner
from varimech.tasks.shared.slack import index
from varimech.tasks.shared.tail_sample import TailSample, draw, plain_sample, quantile, tail_sample
from varimech.tasks.shared.time_steps import time_steps
from varimech.tasks.shared.trials import DesignAnalysis
from varimech.values import Array

#: A slack in the logarithm of the scatter is worth this many indices, as it is at the usual reliabilities.
_INDICES = 3.0
#: What a sampled constraint keeps in hand, so that its check agrees: about 1 % of the allowed failures.
RESERVE = 0.003
#: The same for one with no sampling error, against rounding.
_EXACT_RESERVE = 1e-5
#: One index of a margin with no scatter is this share of its size.
_NO_SCATTER = 0.01
#: An earlier design's proposal serves while this share of its points counts; a good one has twice that.
_SERVES = 0.08


class Effort(NamedTuple):
    """The points of a sample, and how many of them are followed to other designs."""

    sampled: int
    followed: int


@attrs.frozen(eq=False)
class Approximation:
    #: By constraint: the output that it holds, and its reserve.
    names: Sequence[str]
    reserves: Array
    #: The objective, with the sign that makes less better, and then the constraints.
    at: Callable[[Study], Array]
    #: The same where it was made.
    here: Array


class _Requirement(NamedTuple):
    name: str
    target: float
    states: list[Surface | Edge]
    overlaps: Array


class _Exact(NamedTuple):
    """A limit on an output with no scatter. `scale` is the margin that counts as one index."""

    name: str
    rows: list[int]
    scale: float

    @classmethod
    def of(cls, name: str, rows: list[int], problem: Problem, plain: TailSample) -> _Exact:
        return cls(name, rows, _NO_SCATTER * (abs(problem.sides[rows[0]].limit) or abs(plain.margins[rows[0], 0]) or 1))


class _Service(NamedTuple):
    """A design as a study of its whole service time, and the same of any other design."""

    study: Study
    of: Callable[[Study], Study]
    #: The model's evaluations for each unit.
    weight: int
    #: By limited output, the rows of the margins of its lower limit and of its upper one.
    groups: Mapping[str, list[list[int]]]


@attrs.define
class Approximator:
    """Makes approximations, always with the same random numbers."""

    objective: Objective
    analysis_of: Callable[[Study], DesignAnalysis]
    runner: Runner
    #: Whether the strategy's own figures are to be met, as those of `taylor` or `worst-case`, not sampled ones.
    by_strategy: bool
    seed: int
    proposals: dict[tuple[object, ...], Mixture] = attrs.field(factory=dict)
    _normals: dict[tuple[int, int], Array] = attrs.field(factory=dict)

    def near(self, design: Study, effort: Effort) -> Approximation:
        moments, stds = self._moments(design, effort)
        names, reserves, limits = self._of_strategy(design) if self.by_strategy else self._sampled(design, effort)

        def at(other: Study) -> Array:
            return np.asarray(np.array([*moments(other), *limits(other)]) - held)

        held = np.array([0, *[RESERVE] * len(stds), *reserves])
        return Approximation([*stds, *names], held[1:], at, at(design))

    def objective_of(self, design: Study, effort: Effort) -> float:
        return self._moments(design, effort)[0](design)[0]

    def _normal(self, dimension: int, size: int) -> Array:
        if (dimension, size) not in self._normals:
            cube = sobol(dimension, size, generator(self.seed, 7)) if dimension else np.empty((0, 1))
            self._normals[dimension, size] = gaussian.ppf(cube)
        return self._normals[dimension, size]

    def _batch(self, problem: Problem, names: Sequence[str], u: Array, weight: int = 1) -> Batch:
        """Evaluate at points whose rows are the variables `names`, though this design may lack some or have more."""
        if problem.names != names:
            rows = dict(zip(names, u, strict=True))
            u = np.array([rows.get(name, np.zeros(u.shape[1])) for name in problem.names]).reshape(-1, u.shape[1])
        with self.runner.evaluator(problem, weight) as evaluator:
            return evaluator.sample(u)

    def _moments(self, design: Study, effort: Effort) -> tuple[Callable[[Study], list[float]], list[str]]:
        """The objective and the constraints on stds, from a small sample that a large one corrects."""
        objective = self.objective
        limited = [name for name, each in design.require.items() if each.max_std is not None and not self.by_strategy]
        wanted = [*objective.outputs, *limited]

        def stages(study: Study) -> list[Study]:
            analysis = self.analysis_of(study)
            return [study, aged(study, analysis.degradations, analysis.at)] if limited and analysis.at else [study]

        variables = [each.problem.names for each in stages(design)]

        def sampled(study: Study, size: int) -> Array:
            """By stage, output, and mean or std."""
            pairs = zip(stages(study), variables, strict=True) if wanted else ()
            views = [(*pointwise(each.problem, wanted), names) for each, names in pairs]
            batches = [(self._batch(each, names, self._normal(len(names), size)), rows) for each, rows, names in views]
            found = [[_mean_and_std(batch.outputs[rows[name]]) for name in wanted] for batch, rows in batches]
            return np.array(found).reshape(-1, len(wanted) or 1, 2)

        large = sampled(design, effort.sampled)
        few = effort.followed if large[..., 1].any() else 1
        small = sampled(design, few)
        offset = large[..., 0] - small[..., 0]
        factor = np.divide(large[..., 1], small[..., 1], out=np.ones_like(offset), where=small[..., 1] > 0)

        def at(study: Study) -> list[float]:
            found = sampled(study, few)
            means, stds = found[..., 0] + offset, found[..., 1] * factor
            moments = {name: (means[0, row], stds[0, row]) for row, name in enumerate(objective.outputs)}
            ratios = (
                stds[:, -len(limited) + row].max() / study.require[name].max_std for row, name in enumerate(limited)
            )
            return [
                objective.sign * objective.value(study, moments),
                *(-_INDICES * np.log(each + 1e-9) for each in ratios),
            ]

        return at, limited

    def _of_strategy(self, design: Study) -> tuple[list[str], list[float], Callable[[Study], list[float]]]:
        keys = list(self.analysis_of(design).trial(design).slacks) if design.require else []

        def at(study: Study) -> list[float]:
            found = self.analysis_of(study).trial(study).slacks if design.require else {}
            slacks = [min(_INDICES * found[key].value, 1e3) if key in found else math.nan for key in keys]
            return slacks if keys or not design.require else [math.nan]

        names = [name for name, _ in keys] or list(design.require)[:1]
        return names, [_EXACT_RESERVE] * len(names), at

    def _sampled(self, design: Study, effort: Effort) -> tuple[list[str], list[float], Callable[[Study], list[float]]]:
        """The constraints on the true failure probabilities."""
        if not design.problem.limited:
            return [], [], lambda study: []
        service = self._service(design)
        with self.runner.evaluator(service.study.problem, service.weight) as evaluator:
            normal = self._normal(service.study.problem.dimension, min(effort.sampled, 2048))
            plain = plain_sample(evaluator, normal) if len(normal) else _only_unit(evaluator)
        requirements, exact = [], []
        for name, groups in service.groups.items():
            if np.isneginf(plain.margins[np.concatenate(groups)]).all():
                return [name], [RESERVE], lambda study: [math.nan]
            if requirement := self._requirement(service, name, design.require[name].reliability, plain, effort):
                requirements.append(requirement)
            else:
                exact += [_Exact.of(name, rows, service.study.problem, plain) for rows in groups]
        reserves = [RESERVE] * len(requirements) + [_EXACT_RESERVE] * len(exact)
        names = [each.name for each in requirements] + [each.name for each in exact]
        return names, reserves, self._followed(service, requirements, exact)

    def _service(self, design: Study) -> _Service:
        analysis, limited = self.analysis_of(design), design.problem.limited
        span = (0.0, analysis.at or 0.0)
        instants = time_steps(self.runner, design, analysis.degradations, span, None, sampled=False).times

        def in_service(study: Study) -> tuple[Study, Mapping[str, Sequence[str]]]:
            if not analysis.at:
                return study, {name: [name] for name in limited}
            return history(study, self.analysis_of(study).degradations, instants, limited)

        served, outputs = in_service(design)
        groups = {name: _rows_by_sign(served.problem, outputs[name]) for name in limited}
        return _Service(served, lambda study: in_service(study)[0], len(instants), groups)

    def _margins(self, service: _Service, study: Study, rows: Sequence[int], u: Array) -> Array:
        batch = self._batch(study.problem, service.study.problem.names, u, service.weight)
        return np.asarray(batch.margins[rows].min(axis=0))

    def _requirement(
        self, service: _Service, name: str, reliability: float | None, plain: TailSample, effort: Effort
    ) -> _Requirement | None:
        """What to follow of one output's limits; nothing if it has no scatter."""
        groups, problem = service.groups[name], service.study.problem
        values = plain.margins[np.concatenate(groups)]
        steady = np.isfinite(values).all() and not np.ptp(values, axis=1).any()
        if steady and (reliability is None or not problem.dimension):
            return None
        if reliability is None:
            raise InputError(
                f"require.{name} has limits but no target; add reliability, such as 0.999, or use worst-case"
            )
        states: list[Surface | Edge] = []
        overlaps: list[float] = []
        smooth = [law.smooth for law in problem.laws]
        for place, rows in enumerate(groups):
            sample = self._tail(service.study, service.weight, plain, rows, 1 - reliability, effort)
            steady &= not np.ptp(sample.margins[rows], axis=1).any()
            own = partial(self._margins, service, service.study, rows)
            found = limit_states(
                sample, rows, 1 - reliability, effort.followed, own, undefined=not place, smooth_laws=smooth
            )
            states += found
            overlaps += [_own_share(sample, rows, groups[0]) if place else 1.0] * len(found)
        return None if steady else _Requirement(name, index(1 - reliability), states, np.array(overlaps))

    def _followed(
        self, service: _Service, requirements: Sequence[_Requirement], exact: Sequence[_Exact]
    ) -> Callable[[Study], list[float]]:
        """The constraints at any design, from one batch: the medians, and the points of every limit state."""
        variables = service.study.problem.names
        followed = [state for each in requirements for state in each.states]
        points = np.hstack([np.zeros((len(variables), 1)), *(state.points for state in followed)])
        ends = np.cumsum([1, *(state.points.shape[1] for state in followed)])
        spans = {state: slice(*ends[at : at + 2]) for at, state in enumerate(followed)}

        def at(design: Study) -> list[float]:
            study = service.of(design)
            found = self._batch(study.problem, variables, points, service.weight).margins

            def index_of(state: Surface | Edge) -> float:
                margins = partial(self._margins, service, study, state.rows)
                return state.index(found[state.rows, spans[state]].min(axis=0), margins)

            return [
                *(
                    combined(np.array([index_of(state) for state in each.states]), each.overlaps, each.target)
                    - each.target
                    for each in requirements
                ),
                *(found[each.rows, 0].min() / each.scale for each in exact),
            ]

        return at

    def _tail(
        self, study: Study, weight: int, plain: TailSample, rows: list[int], target: float, effort: Effort
    ) -> TailSample:
        key, normal = (study.problem.names, *rows), self._normal(study.problem.dimension, effort.sampled)
        with self.runner.evaluator(study.problem, weight) as evaluator:
            if key in self.proposals:
                sample = draw(evaluator, self.proposals[key], normal)
                margin = sample.margins[rows].min(axis=0)
                tail = sample.weights[margin <= quantile(margin, sample.weights, target)]
                if not np.ptp(margin) or (tail.sum() < 2 * target and effective_size(tail) > _SERVES * effort.sampled):
                    return sample
            rounded = all(law.smooth for law in study.problem.laws) and is_rounded(plain.margins[rows].min(axis=0))
            sample = tail_sample(evaluator, plain, rows, target, generator(self.seed, 8), rounded=rounded)
            self.proposals[key] = sample.proposal
            return sample if sample.points.shape == normal.shape else draw(evaluator, sample.proposal, normal)


def _only_unit(evaluator: Evaluator) -> TailSample:
    """The whole population of a design with no scatter."""
    u = np.empty((0, 1))
    return TailSample([], u, np.ones(1), undefined_as_failed(evaluator.sample(u).margins))


def _rows_by_sign(problem: Problem, outputs: Sequence[str]) -> list[list[int]]:
    own = [(row, each.sign) for row, each in enumerate(problem.sides) if each.output in outputs]
    return [rows for sign in (1, -1) if (rows := [row for row, each in own if each == sign])]


def _own_share(sample: TailSample, rows: Sequence[int], earlier: Sequence[int]) -> float:
    """The share of a limit's failures that do not break the earlier limit too, as a unit that wears may."""
    fails = (sample.margins[rows].min(axis=0) < 0) & np.isfinite(sample.margins[rows]).all(axis=0)
    total = sample.weights[fails].sum()
    return float(sample.weights[fails & (sample.margins[earlier].min(axis=0) >= 0)].sum() / total) if total else 1.0


def _mean_and_std(rows: Array) -> tuple[float, float]:
    """Of the defined samples; on a curve, where the std is greatest."""
    rows = rows[:, np.isfinite(rows).all(axis=0)]
    if not rows.size:
        return math.nan, math.nan
    values = rows[rows.std(axis=1).argmax()]
    return float(values.mean()), float(values.std()) if np.ptp(values) else 0.0
