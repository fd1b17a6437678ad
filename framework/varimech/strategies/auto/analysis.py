"""One run of auto: how it divides its evaluations between failures, shares and moments."""

from __future__ import annotations

import math
from collections.abc import Mapping

import attrs

from varimech.engine.doubts import decides, heavy_tails
from varimech.engine.evaluator import Evaluator
from varimech.engine.limit_states import TOLERABLE, tail_notices
from varimech.engine.result import QUANTILES, Failure, Findings, OutputResult
from varimech.notices import Notice
from varimech.numerics.points import LONGEST, generator
from varimech.numerics.tails.cross_entropy import FEWEST
from varimech.numerics.tails.importance_sampling import Estimate
from varimech.strategies.auto.failures import best_of, by_importance, counted
from varimech.strategies.auto.plain import REPLICATES, PlainSample, compatible, moment_error
from varimech.strategies.auto.shares import Shares
from varimech.strategies.auto.widened import WidenedSample

_FIRST = 1024  # plain points before anything else is decided
_WIDENED = 2**15  # the least for the widened sample; it puts about a hundred points beyond each outer quantile


class Analysis:
    """Failures come first, as they decide the verdict; then shares; the moments get what is left."""

    def __init__(self, evaluator: Evaluator, seed: int, accuracy: float | None, std_accuracy: float | None) -> None:
        self._evaluator, self._problem, self._seed = evaluator, evaluator.problem, seed
        self._accuracy, self._std_accuracy = accuracy, std_accuracy
        self._cheap = self._problem.response.vectorized
        self._plain = PlainSample(evaluator, generator(seed, 0))
        self._wide: WidenedSample | None = None
        self._steps: list[str] = []
        self._warnings: list[Notice] = []

    def run(self, *, shares: bool) -> Findings:
        problem, plain = self._problem, self._plain
        plain.grow(self._first_size())
        rare = self._seek_failures() if problem.sides else None
        spent = self._evaluator.evaluations
        finder = Shares(self._evaluator, plain, self._seed)
        found_shares = finder.find(self._cap() / 2 if self._evaluator.budget else self._cap()) if shares else {}
        outputs = self._moments(finder)
        system = None
        if problem.sides:
            estimates = counted(plain)
            if self._wide is not None:
                estimates = self._wide.failures(estimates)
            estimates = best_of(estimates, rare)
            self._warnings += tail_notices(problem, estimates, self._accuracy, spent) if rare else self._few(estimates)
            for name, each in zip(problem.limited, estimates, strict=False):
                outputs[name] = attrs.evolve(
                    outputs[name],
                    failure_probability=each.probability,
                    failure_interval=each.interval,
                    undefined=outputs[name].undefined or each.undefined,
                )
            system = Failure(estimates[-1].probability, estimates[-1].interval)
        for name, keywords in found_shares.items():
            outputs[name] = attrs.evolve(outputs[name], **keywords)
        method = "; ".join([*self._steps, *finder.steps])
        return Findings(
            outputs,
            system=system,
            warnings=(*self._warnings, *finder.warnings),
            details={"method": f"{method[0].upper()}{method[1:]}."},
        )

    def _cap(self, tighter: float = 1.0) -> float:
        """The most that one part of the work may spend, for an accuracy `tighter` times as tight as usual."""
        if self._evaluator.budget is not None:
            return self._evaluator.remaining
        usual = min(2**18, max(2**15, 2**23 // self._problem.dimension)) if self._cheap else 2**12
        return usual * min(max(tighter, 1), 16 if self._cheap else 6) ** 2

    def _first_size(self) -> int:
        budget = self._evaluator.budget
        wanted = max(_FIRST if self._cheap else _FIRST // 4, 4 * self._problem.dimension)
        if budget is not None and self._problem.sides and budget >= FEWEST + 2 * REPLICATES:
            wanted = min(wanted, max(budget // 10, min(budget * 3 // 7, 128)), budget - FEWEST)
            return wanted if wanted < 128 else 2 ** round(math.log2(wanted))
        if budget is not None and _FIRST + 256 <= budget < 4 * _FIRST:
            wanted = max(256, 4 * self._problem.dimension)  # so as to leave room for the widened sample
        return int(min(2 ** math.ceil(math.log2(wanted)), budget or math.inf))

    def _seek_failures(self) -> list[Estimate] | None:
        usual = 0.02 if self._cheap else 0.05
        accuracy = self._accuracy or usual
        cap = self._cap(usual / accuracy) * (1 if self._evaluator.budget or self._cheap else 2)
        if cap < FEWEST or all(each.error <= accuracy for each in counted(self._plain)):
            return None
        before = self._evaluator.evaluations
        found = by_importance(self._evaluator, self._plain, generator(self._seed, 1), accuracy, cap)
        if isinstance(found, Notice):
            self._warnings.append(found)
            return None
        self._steps.append(f"sought failures by importance sampling ({self._evaluator.evaluations - before:,} points)")
        return found

    def _few(self, estimates: list[Estimate]) -> list[Notice]:
        """Warnings for failure probabilities that are only counts in the plain sample."""
        return [
            Notice(
                "few-failures",
                f"Too few samples of {name} failed to give its failure probability closely: "
                f"it may be anywhere from {each.interval[0]:.2g} to {each.interval[1]:.2g}.",
                name,
            )
            for name, each in zip(self._problem.limited, estimates, strict=False)
            if each.error > (self._accuracy or TOLERABLE)
            and (self._accuracy or not decides(self._problem, name, each.interval))
        ]

    def _moments(self, finder: Shares) -> dict[str, OutputResult]:
        usual = 0.001 if self._cheap else 0.02
        accuracy = self._std_accuracy or usual
        plain, left = self._plain, int(self._cap(usual / accuracy))
        if self._cheap and left >= _WIDENED:
            outputs = self._widened(plain.findings.outputs, accuracy, _WIDENED if accuracy < 0.01 else _FIRST, left)
        else:
            outputs = finder.improve(plain.findings.outputs)
            if not _suffice(outputs, accuracy) and left >= max(_FIRST, 2 * plain.size):
                outputs = self._widened(outputs, accuracy, _FIRST, left)
            else:
                while left and not _suffice(outputs, accuracy):
                    count = min(plain.size, left)
                    plain.grow(count)
                    outputs, left = finder.improve(plain.findings.outputs), left - count
                self._warnings += plain.findings.warnings
                if outputs != plain.findings.outputs:
                    self._steps.insert(0, "sharpened their moments with a sparse chaos fit")
        self._steps.insert(0, f"sampled {plain.size:,} scrambled Sobol points")
        for name, found in outputs.items():
            if (error := moment_error(found)) > (self._std_accuracy or TOLERABLE):
                message = (
                    f"After {self._evaluator.evaluations:,} evaluations the mean and std of {name} are known only to "
                    f"±{100 * error:.2g} % of the std. Raise the budget."
                )
                self._warnings.append(Notice("budget", message, name))
        return outputs

    def _widened(
        self, known: Mapping[str, OutputResult], accuracy: float, least: int, cap: int
    ) -> dict[str, OutputResult]:
        """The `known` results, with those of a widened sample of `least` to `cap` points wherever they are better."""
        sample = self._wide = WidenedSample(self._evaluator, generator(self._seed, 2), known)
        each, most = least // REPLICATES, min(cap // REPLICATES, LONGEST)
        while each:
            sample.grow(each)
            moments = [sample.moments(row) for row in range(len(known))]
            if max(moment_error(OutputResult(**keywords)) for keywords in moments) <= accuracy:
                break
            each = min(sample.size // REPLICATES, most - sample.size // REPLICATES)
        outputs = dict(known)
        for row, name in enumerate(self._problem.outputs):
            if not moments[row]:
                continue
            found = attrs.evolve(known[name], **moments[row], **sample.distribution(row))
            # Only a fit can beat the larger sample, and it is believed only as far as that sample bears it out.
            fitted = known[name] != self._plain.findings.outputs[name] and not found.undefined
            if fitted and moment_error(known[name]) < moment_error(found) and compatible(known[name], found):
                outputs[name] = attrs.evolve(known[name], histogram=found.histogram)
                continue
            outputs[name] = found
            if sample.has_heavy_tails(row):
                self._warnings.append(heavy_tails(self._problem, name, found))
        self._steps.insert(0, f"refined moments and quantiles with {sample.size:,} weighted points")
        return outputs


def _suffice(outputs: Mapping[str, OutputResult], accuracy: float) -> bool:
    """Whether the moments are known to `accuracy` and every quantile is there, which takes a few hundred points."""
    return all(
        each.mean is None or (moment_error(each) <= accuracy and len(each.quantiles or ()) == len(QUANTILES))
        for each in outputs.values()
    )
