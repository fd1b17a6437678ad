"""One surrogate of a costly model for all designs (kriging in the augmented space, after Moustapha et al., 2016).

A Gaussian process of each output spans the values that the inputs take in any design. The search runs on it, and the
real model is then run where the search's limit states lie, until such runs come out as they were foretold.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np

from varimech.engine.problem import Problem
from varimech.errors import BudgetError, InputError
from varimech.inputs.base import Normal
from varimech.models.base import Model
from varimech.models.response import Response
from varimech.numerics import gaussian
from varimech.numerics.kriging.border import Border
from varimech.numerics.kriging.process import Process, fit
from varimech.numerics.kriging.threads import one_thread
from varimech.numerics.points import generator, sobol
from varimech.tasks.optimise.approximation import Approximator
from varimech.tasks.optimise.search import LEARNT, Iterate, Search
from varimech.tasks.optimise.variables import Variables
from varimech.tasks.shared.aging import aged
from varimech.tasks.shared.runner import Runner
from varimech.values import Array

#: Beyond this many runs a Gaussian process is slow, and gains little.
MOST_RUNS = 400
#: The first runs: so many for each coordinate, but at most this share of all.
_FIRST_PER_COORDINATE, _FIRST_SHARE = 8, 0.4
#: They scatter this many times as widely as real units, so that they reach the tails.
_WIDER = 2.0
#: The rest come in about this many batches, of at least this many: solver runs that can go at once.
_ROUNDS, _LEAST_BATCH = 10, 4
#: A run came out as foretold if it is within this share of the output's std, which is 3 % of a probability of 1e-3.
_FORETOLD = 0.01
_CANDIDATES = 512
#: Up to this many runs, each fit also starts from scratch, as a few more runs can still change its whole shape.
_AFRESH = 60
#: An input whose first runs span this ratio is fitted in its logarithm, or most runs would crowd in one corner.
_DECADES = 30
#: Within this many stds of a border, a point may lie on either side of it.
_DOUBTED = 2.0


class Surrogate(Model):
    """Stands in for a model. It has no value beyond the border of the runs that had none."""

    def __init__(self, model: Model) -> None:
        self.name, self.parameters, self.outputs = model.name, model.parameters, model.outputs
        self.conditions, self.warnings = model.conditions, model.warnings
        self.x, self.y = np.empty((len(self.parameters), 0)), np.empty((len(self.outputs), 0))
        #: The rows of `x` that differ between runs.
        self.rows = np.arange(0)
        #: For each input that is fitted in its logarithm, the least value of the first runs; 0 for the others.
        self._floors = np.zeros((len(self.parameters), 1))
        self.processes: dict[str, Process] = {}
        self._borders: dict[str, Border] = {}
        self._asked: list[Array] | None = None

    def evaluate(self, values: Mapping[str, Any]) -> Mapping[str, Any]:
        x = np.array(np.broadcast_arrays(*(np.atleast_1d(np.asarray(values[name], float)) for name in self.parameters)))
        if self._asked is not None:
            self._asked.append(x)
        found = self.predict(x)
        return {name: found[name] if name in found else np.full(x.shape[1], np.nan) for name in self.outputs}

    def predict(self, x: Array) -> dict[str, Array]:
        points = self._coordinates(x)
        found = {name: each.mean(points) for name, each in self.processes.items()}
        for name, border in self._borders.items():
            found[name][border.scores(points) > 0] = np.nan
        return found

    def _coordinates(self, x: Array) -> Array:
        x, floors = x[self.rows], self._floors[self.rows]
        # Unlike the logarithm, this has a value in a tail that reaches below 0.
        return np.where(floors > 0, np.arcsinh(x / np.where(floors > 0, floors, 1)), x) if floors.any() else x

    def asked(self, work: Callable[[], object]) -> Array:
        """The points at which `work` evaluates the model."""
        self._asked = asked = [self.x[:, :0]]
        try:
            work()
        finally:
            self._asked = None
        return np.unique(np.hstack(asked), axis=1)

    def learn(self, x: Array, y: Array) -> None:
        if not self.x.size:
            low, high = x.min(axis=1, keepdims=True), x.max(axis=1, keepdims=True)
            self._floors = np.where((low > 0) & (high > _DECADES * low), low, 0)
        self.x, self.y = np.hstack([self.x, x]), np.hstack([self.y, y])
        rows = np.flatnonzero(np.ptp(self.x, axis=1))
        earlier, self.rows = self.processes if np.array_equal(rows, self.rows) else {}, rows
        for name, row in zip(self.outputs, self.y, strict=True):
            if (good := np.isfinite(row)).sum() > len(rows) + 1:  # With fewer, it has no value anywhere.
                self.processes[name] = fit(
                    self._coordinates(self.x)[:, good], row[good], earlier.get(name), afresh=len(row) < _AFRESH
                )
                if not good.all():
                    self._borders[name] = Border(self._coordinates(self.x), ~good)

    def least_known(self, candidates: Array, scales: Mapping[str, float], count: int) -> Array:
        """A batch: each point is the most uncertain one, given that the earlier ones will be run."""
        processes, x = self.processes, self._coordinates(candidates)
        chosen = self._on_borders(x, count // 2 + count % 2)
        for _ in range(min(count, x.shape[1]) - len(chosen)):
            doubt = np.max([processes[name].predict(x)[1] / scale for name, scale in scales.items()], axis=0)
            doubt[chosen] = -1
            chosen.append(int(np.nan_to_num(doubt).argmax()))
            processes = {name: each.believing(x[:, chosen[-1:]]) for name, each in processes.items()}
        return candidates[:, chosen]

    def _on_borders(self, x: Array, most: int) -> list[int]:
        """Of the points that may or may not have a value, some from evenly across that doubt."""
        if not self._borders:
            return []
        scores = np.max([each.scores(x) for each in self._borders.values()], axis=0)
        doubted = np.flatnonzero(np.abs(scores) < _DOUBTED)
        aims = gaussian.ppf((np.arange(most) + 0.5) / most) if len(doubted) else ()
        return list(dict.fromkeys(int(doubted[np.abs(scores[doubted] - aim).argmin()]) for aim in aims))


def obstacle(variables: Variables) -> str | None:
    """Why one surrogate cannot serve every design, if it cannot."""
    study = variables.study
    kept = ("options.",) if study.model is not None else ("formulas.",)
    if changed := [key for key in variables.units if key.startswith(kept)]:
        return f"{changed[0]} changes the model itself"
    if study.response.curves and (study.model is None or study.response.curves.keys() & study.model.outputs.keys()):
        return "the model gives curves"
    nominal = {name: law.nominal for name, law in study.inputs.items()}
    if study.model is not None and study.unknowns:
        return "equations rest on the model"
    if study.model is not None and study.model.bind(nominal) is not study.model:
        return f"{study.model.name} measures from the nominal design"
    return None


class SurrogateSearch:
    """Holds the `search` on the surrogate, its `best` design, and the `variables` of the surrogate's study."""

    def __init__(self, variables: Variables, approximator: Approximator, real: Runner, runs: int) -> None:
        study = variables.study
        self._model = study.model or study.response
        self._surrogate, self._real, self._approximator = Surrogate(self._model), real, approximator
        stand_in = study.replace(
            model=self._surrogate,
            **({"options": {}} if study.model else {"formulas": {}, "unknowns": {}, "equations": {}}),
        )
        self.variables = attrs.evolve(variables, study=stand_in)
        self.search = Search(self.variables, approximator, LEARNT)
        #: The greatest miss of the last batch, as a share of the output's std.
        self.miss = math.inf
        #: The best design after each batch, with the real runs that had been made by then.
        self.history: list[Iterate] = []
        #: Each output's usual spread over all designs, which a few huge values do not sway.
        self._spreads: dict[str, float] = {}
        self.best = self._run(min(runs, MOST_RUNS))

    def _run(self, runs: int) -> Iterate:
        surrogate, anywhere = self._surrogate, self._anywhere()
        coordinates = int(np.count_nonzero(np.ptp(anywhere, axis=1)))
        if runs < (least := 3 * coordinates + 2 * _LEAST_BATCH):
            raise BudgetError(
                f"optimise needs at least {math.ceil(1.5 * least)} runs of this model, for the search and its check; "
                "raise the budget"
            )
        first = max(min(_FIRST_PER_COORDINATE * coordinates, int(_FIRST_SHARE * runs)), 2 * coordinates + 2)
        self._learn(anywhere[:, :first], {})
        self._spreads = {name: each.scales.unit for name, each in surrogate.processes.items()}
        batch, place, agreed = max((runs - first) // _ROUNDS, _LEAST_BATCH), self.variables.start(), 0
        while agreed < 2 and (count := min(batch, runs - surrogate.x.shape[1])) > 0:
            with one_thread():
                found = self.search.descend(place) if self.history and not agreed and len(self.history) % 3 else None
                if found is None or (
                    found.rank[0] and not self.history[-1].rank[0]
                ):  # The wide search is dear, so it comes only now and then.
                    found = self.search.run(place, fine=False)
                self._keep(found)
                place, scales = found.place, self._scales(found)
                near = surrogate.asked(lambda found=found: found.near.at(found.study))  # type: ignore[misc]
                near = near[:, :: math.ceil(near.shape[1] / _CANDIDATES)]
                # A quarter of the runs look elsewhere, for a better design that the surrogate misjudges.
                local = surrogate.least_known(near, scales, count - count // 4)
                far = surrogate.least_known(anywhere[:, first:], scales, count - local.shape[1])
            self._learn(np.hstack([local, far]), scales, local.shape[1])
            agreed = agreed + 1 if self.miss <= _FORETOLD else 0
        with one_thread():
            return self._keep(self.search.run(place))

    def _keep(self, found: Iterate) -> Iterate:
        self.history.append(attrs.evolve(found, evaluations=self._real.evaluations))
        return found

    def _anywhere(self) -> Array:
        """Units of designs from all over the ranges, new or worn, in an order that fills the space evenly."""
        variables, approximator = self.variables, self._approximator
        count, names = len(variables.units), [*variables.study.inputs]
        cube = sobol(count + 2 * len(names) + 1, _CANDIDATES, generator(approximator.seed, 10))
        points, refusal = [], None
        for place, column in zip(variables.scattered(cube[:count]), cube[count:].T, strict=True):
            try:
                design = variables.design(place)
            except InputError as error:
                refusal = refusal or error
                continue
            if (analysis := approximator.analysis_of(design)).at:
                design = aged(design, analysis.degradations, analysis.at * column[-1])
            problem = design.problem
            u = _WIDER * gaussian.ppf(np.resize(column[:-1], problem.dimension))[:, None]
            points.append(self._surrogate.asked(lambda p=problem, u=u: p.respond(p.rows(u), 1, Counter())))  # type: ignore[misc]
        if not points:
            raise InputError(f"optimise.vary: no design that was tried is admitted: {refusal}")
        return np.hstack(points)

    def _scales(self, found: Iterate) -> dict[str, float]:
        """For each output, what a miss is measured against: its std in this design, or with none, its size."""
        assert found.study is not None
        problem, surrogate = found.study.problem, self._surrogate
        u = generator(self._approximator.seed, 11).standard_normal((problem.dimension, 256))
        units = surrogate.asked(lambda: problem.respond(problem.rows(u), u.shape[1], Counter()))
        scales = {}
        for name, values in surrogate.predict(units if units.size else surrogate.x).items():
            values = values[np.isfinite(values)] if np.isfinite(values).any() else surrogate.processes[name].y
            scales[name] = max(float(values.std()), 0.01 * self._spreads.get(name, 0.0)) or 1.0
        return scales

    def _learn(self, x: Array, scales: Mapping[str, float], judged: int = 0) -> None:
        """Run the real model, and hold the first `judged` runs against what was foretold."""
        model = self._model
        response = Response(model, {}, model.parameters, model.outputs)
        problem = Problem(response, dict.fromkeys(model.parameters, Normal(0, 1)), {}, {})
        with self._real.evaluator(problem) as evaluator:
            batch = evaluator.at(x)
        with one_thread():
            if judged:
                foretold = self._surrogate.predict(x[:, :judged])
                misses = [np.abs(foretold[name] - batch[name][:judged]) / scale for name, scale in scales.items()]
                surprised = any(
                    (np.isfinite(foretold[name]) != np.isfinite(batch[name][:judged])).any() for name in scales
                )
                self.miss = math.inf if surprised else float(np.nan_to_num(misses).max())
            self._surrogate.learn(x, batch.outputs)
