"""The findings of `chaos`: from each expansion that all the runs bear out, and otherwise from the runs themselves."""

from __future__ import annotations

from functools import cached_property

import attrs
import numpy as np

from varimech.engine.certain import constant_outputs
from varimech.engine.evaluator import Evaluator
from varimech.engine.result import Findings, OutputResult
from varimech.engine.sampling.estimates import estimate
from varimech.engine.sampling.evidence import PROBES, Evidence, is_material
from varimech.engine.sampling.tally import Tally
from varimech.notices import Notice, sole
from varimech.numerics.points import generator
from varimech.strategies.chaos.designs import Design
from varimech.strategies.chaos.failures import CHECKS, failures
from varimech.strategies.chaos.quantiles import distribution
from varimech.strategies.chaos.summary import doubts, summary
from varimech.strategies.chaos.surrogate import POOR, Surrogate, free_laws, held_against

_BRANCH_RUNS = 1024  # to weigh a branch that the expansion lacks; half of what a fit may take


class Analysis:
    """With `check`, runs beyond the design test the expansions far out and at their limits."""

    def __init__(self, evaluator: Evaluator, design: Design, seed: int, *, check: bool, fine: bool) -> None:
        self._evaluator, self._problem, self._design = evaluator, evaluator.problem, design
        self._seed, self._check, self._fine = seed, check, fine
        self._evidence = Evidence(evaluator)
        self._evidence.add("design", design.u, design.runs.outputs)
        self._warnings = list(design.warnings)
        self._contradicted: set[str] = set()

    def run(self) -> Findings:
        problem, method = self._problem, self._design.method
        spare = max(self._evaluator.remaining - CHECKS * len(problem.limited), self._evaluator.remaining / 2)
        if self._check and (count := self._evidence.probe(min(PROBES, spare), generator(self._seed, 3))):
            method += f" Tried it at {count} widely spread points."
        if None in free_laws(problem):
            method += " The inputs are correlated, so it gives no shares; sobol-indices does."
        surrogates, sampled = self._held(), None
        self._weigh_branches()
        if problem.limited and surrogates.keys() >= set(problem.limited):
            design = attrs.evolve(self._design, surrogates=surrogates)
            sampled = failures(self._evaluator, design, self._evidence, self._seed, check=self._check)
            surrogates = self._held()
        outputs = {
            name: self._fitted(name, surrogates[name])
            if name in surrogates and name not in self._contradicted
            else self._counted(name)
            for name in problem.outputs
        }
        for name in problem.limited:
            failure = sampled.by_output[name] if sampled else self._runs.outputs[name]
            outputs[name] = attrs.evolve(
                outputs[name],
                failure_probability=failure.failure_probability,
                failure_interval=failure.failure_interval,
            )
        system = sampled.system if sampled else self._runs.system if problem.limited else None
        warnings = (*self._warnings, *self._flat(), *self._unfitted(), *(sampled.warnings if sampled else ()))
        return Findings(outputs, system=system, warnings=warnings, details={"method": method})

    @cached_property
    def _runs(self) -> Findings:
        return estimate(self._problem, [Tally.of(self._design.runs)], independent=True)

    def _held(self) -> dict[str, Surrogate]:
        """The expansions, with the errors that the runs beyond the design show."""
        own, held = self._design.u.shape[1], dict(self._design.surrogates)
        for name, surrogate in self._design.surrogates.items():
            if self._evidence.size > own and surrogate.fit.error <= POOR:
                held[name], contradicted = held_against(self._evidence, name, surrogate, own)
                self._contradicted |= {name} if contradicted else set()
        return held

    def _weigh_branches(self) -> None:
        names = [name for name in self._problem.outputs if name in self._contradicted]
        branches = {name: self._evidence.branch(name, self._design.runs[name]) for name in names}
        unresolved = {
            name: each for name, each in branches.items() if is_material(each.unresolved, self._runs.outputs[name])
        }
        spare = self._evaluator.remaining - CHECKS * len(self._problem.limited)
        self._evidence.follow_up(unresolved, min(_BRANCH_RUNS, spare), generator(self._seed, 4))

    def _fitted(self, name: str, surrogate: Surrogate) -> OutputResult:
        inputs = None if None in free_laws(self._problem) else self._problem.inputs
        found = summary(surrogate.fit, inputs, self._evidence.size)
        if surrogate.fit.series.std or not surrogate.fit.spread:
            found |= distribution(surrogate, self._seed, fine=self._fine)
        self._warnings += doubts(name, surrogate)
        return OutputResult(**found, undefined=float(np.mean(~np.isfinite(self._design.runs[name]))))

    def _counted(self, name: str) -> OutputResult:
        branch = self._evidence.branch(name, self._design.runs[name])
        found = self._evidence.hold(name, self._runs.outputs[name], branch)
        self._warnings += self._evidence.doubts(name, found, branch)
        if name in self._contradicted:
            message = (
                f"Runs beyond the design contradict the expansion of {name}, as a rare jump or kink would. Its moments "
                "and quantiles are those of the runs themselves, and it has no shares. Use auto."
            )
            self._warnings.append(Notice("poor-fit", message, name, unreliable=("mean", "std")))
            found = attrs.evolve(found, details=summary(self._held()[name].fit, None)["details"])
        return found

    def _flat(self) -> list[Notice]:
        # Where a std is required, every strategy's result says this by itself.
        required = {name for name, limit in self._problem.require.items() if limit.max_std is not None}
        varied = constant_outputs(self._problem) | self._contradicted | required
        flat = [name for name, each in self._design.surrogates.items() if not each.fit.spread and name not in varied]
        message = (
            f"Every run gave the same {', '.join(flat)}, so the std is given as 0. An event rarer than about 1 in "
            f"{max(self._design.u.shape[1] // 3, 2):,} could have been missed; confirm it with auto."
        )
        return [Notice("no-variation", message, sole(flat))] if flat else []

    def _unfitted(self) -> list[Notice]:
        unfitted = [name for name in self._problem.outputs if name not in self._design.surrogates]
        message = (
            f"No polynomial can stand for {', '.join(unfitted)}, which is undefined for some inputs. Its figures "
            f"are those of the {self._design.u.shape[1]} runs themselves, and it has no shares."
        )
        return [Notice("no-expansion", message, sole(unfitted))] if unfitted else []
