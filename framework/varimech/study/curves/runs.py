"""The several runs of a strategy that make up one run on curves: one budget, one count, one set of warnings."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import attrs

from varimech.engine.evaluator import Evaluator
from varimech.engine.result import Findings
from varimech.engine.workers import Execution, Progress
from varimech.errors import AnalysisError, BudgetError, CancelledError
from varimech.notices import Notice
from varimech.strategies.base import Strategy
from varimech.study.curves.problem import CurveProblem, Row


class Runs:
    def __init__(self, problem: CurveProblem, strategy: Strategy, execution: Execution) -> None:
        self.problem, self.strategy, self._execution = problem, strategy, execution
        self.curves = problem.whole.response.curves
        names = "|".join(map(re.escape, self.curves))
        #: The name of a row of a curve, such as `lift[12]`, or a list of those of one curve.
        row = rf"(?<!\w)(?P<output>{names})\[(?P<pick>\d+|max)\](?P<side>(?:\.min|\.max)?)"
        self._rows = re.compile(rf"{row}(?P<more>(?:, (?P=output)\[\w+\])*)")
        #: It evaluates nothing, and counts for all the runs.
        self.account = Evaluator(problem.whole, budget=strategy.budget, stage=strategy.name, **execution)

    def weight(self, problem: CurveProblem) -> int:
        """The evaluations for one unit: a model that takes one sample at a time is called anew at every point."""
        whole = self.problem.whole.response
        return problem.response.width if whole.stepping and not whole.vectorized else 1

    @contextmanager
    def evaluator(self, rows: Mapping[str, Row], share: float = 1.0) -> Iterator[Evaluator]:
        """An evaluator of these rows, which may spend `share` of what the budget has left."""
        problem, counted = self.problem.of(rows), 0
        weight = self.weight(problem)

        def count(progress: Progress) -> None:
            nonlocal counted
            self.account.count(weight * (progress.done - counted))
            counted = progress.done

        budget = None if self.strategy.budget is None else int(share * self.account.remaining / weight)
        execution: Execution = {**self._execution, "progress": count}
        evaluator = Evaluator(problem, budget=budget, stage=self.strategy.name, **execution)
        try:
            if budget == 0:
                raise BudgetError
            yield evaluator
        except BudgetError:
            each = f"; a unit takes {weight} here, one for each point" if weight > 1 else ""
            raise BudgetError(
                f"a budget of {self.strategy.budget} is too small for {self.strategy.name} on the curve "
                f"{', '.join(self.curves)}{each}; raise the budget, or give fewer points"
            ) from None
        except AnalysisError as error:
            if isinstance(error, CancelledError) or error.__cause__ is not None:
                raise
            raise type(error)(self.retold(str(error))) from None
        finally:
            self.account.outside.update(evaluator.outside)
            evaluator.close()

    def analyse(self, rows: Mapping[str, Row], share: float = 1.0, strategy: Strategy | None = None) -> Findings:
        with self.evaluator(rows, share) as evaluator:
            return attrs.evolve(strategy or self.strategy, budget=evaluator.budget).analyse(evaluator)

    def retold(self, text: str) -> str:
        """A strategy's words on rows, with the rows as their user knows them."""

        def named(found: re.Match[str]) -> str:
            output, pick = found["output"], found["pick"]
            if pick == "max":
                return output
            axis, more = self.curves[output], found["more"].count(",")
            others = f" and {more} more point{'s' * (more > 1)}" if more else ""
            return f"{output}{found['side']} (at {axis.place(axis.at[int(pick)])}{others})"

        return self._rows.sub(named, text)

    def merged(self, notices: list[Notice]) -> tuple[Notice, ...]:
        """The first notice of each kind about each output, since one would come for every point of a curve."""
        kept: dict[tuple[str, str | None], Notice] = {}
        constant = self.curves.keys() - self.problem.whole.response.reached_by(self.problem.inputs)
        for each in notices:
            row = self._rows.fullmatch(each.output or "")
            output = row["output"] if row else each.output
            if each.code == "zero-slope" and output in constant:
                continue
            message = self.retold(each.message)
            by_point = output in self.curves or message != each.message
            key = each.code if by_point else each.code + message, output
            if key not in kept or len(each.unreliable) > len(kept[key].unreliable):
                kept[key] = attrs.evolve(each, message=message, output=output)
        return tuple(kept.values())
