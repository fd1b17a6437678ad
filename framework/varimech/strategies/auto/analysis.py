"""One run of auto: how it divides its evaluations between failures, shares and moments."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping

import attrs

from varimech.engine.doubts import decides, heavy_tails, more_runs
from varimech.engine.evaluator import Evaluator
from varimech.engine.limit_states import TOLERABLE, tail_notices
from varimech.engine.result import QUANTILES, Failure, Findings, OutputResult
from varimech.engine.sampling.evidence import PROBES, Evidence, is_material, spare_probes
from varimech.notices import Notice
from varimech.numerics.points import LONGEST, generator
from varimech.numerics.tails.branches import Branch
from varimech.numerics.tails.cross_entropy import COMMON, FEWEST
from varimech.numerics.tails.importance_sampling import Estimate
from varimech.strategies.auto.failures import best_of, by_importance, counted, with_later_failures, with_system
from varimech.strategies.auto.plain import REPLICATES, PlainSample, compatible, moment_error
from varimech.strategies.auto.shares import Shares
from varimech.strategies.auto.widened import WidenedSample

_FIRST = 1024  # plain points before anything else is decided
_PROBED = 1 / 32  # of the evaluations left: more wide points find narrower branches, and the moments lose under 2 %
_WIDENED = 2**15  # the least for the widened sample; it puts about a hundred points beyond each outer quantile
_COUNTED = 400  # so many failures give a count to ±10 %
_ACCURACY, _SLOW_ACCURACY = 0.02, 0.05  # of a failure probability, with arrays and without: two digits, or nearly
_STD_ACCURACY, _SLOW_STD_ACCURACY = 0.001, 0.02  # of the moments: the digits shown, or what a few thousand runs give


class Analysis:
    """Failures come first, as they decide the verdict; then rare branches and shares; the moments get what is left."""

    def __init__(
        self,
        evaluator: Evaluator,
        seed: int,
        accuracy: float | None,
        std_accuracy: float | None,
        rough: Collection[str] = (),
    ) -> None:
        """The moments of the `rough` outputs are wanted only as closely as a slow model's."""
        self._rough = rough
        self._evaluator, self._problem, self._seed = evaluator, evaluator.problem, seed
        self._accuracy, self._std_accuracy = accuracy, std_accuracy
        self._cheap = self._problem.response.vectorized
        self._evidence = Evidence(evaluator)
        self._plain = PlainSample(evaluator, generator(seed, 0), self._evidence)
        self._shares = Shares(evaluator, self._plain, self._evidence, seed)
        self._wide: WidenedSample | None = None
        self._steps: list[str] = []
        self._warnings: list[Notice] = []

    def run(self, *, shares: bool) -> Findings:
        problem, plain, finder = self._problem, self._plain, self._shares
        plain.grow(self._first_size())
        if problem.sides and all(each.probability >= COMMON for each in counted(plain)):
            self._probe()  # The search for so common a failure draws no wide points, and may spend the whole budget.
        rare = self._seek_failures() if problem.sides else None
        spent = self._evaluator.evaluations
        rarities = self._seek_branches()
        found_shares = finder.find(self._half_cap(), rarities) if shares else {}
        outputs = self._moments()
        for name in finder.refuted():
            del found_shares[name]
        system = None
        if problem.sides:
            estimates = counted(plain)
            if self._wide is not None:
                estimates = self._wide.failures(estimates)
            estimates = with_system(with_later_failures(self._evidence, problem.limited, best_of(estimates, rare)))
            self._warnings += (
                tail_notices(self._evaluator, estimates, self._accuracy, spent)
                if rare or any(each.doubt for each in estimates)
                else self._few(estimates)
            )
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

    def _half_cap(self) -> float:
        """The same for a part that must leave some of a budget to the moments."""
        return self._cap() / 2 if self._evaluator.budget else self._cap()

    def _first_size(self) -> int:
        budget = self._evaluator.budget
        wanted = max(_FIRST if self._cheap else _FIRST // 4, 4 * self._problem.dimension)
        if budget is not None and self._problem.sides and budget >= FEWEST + 2 * REPLICATES:
            wanted = min(wanted, max(budget // 10, min(budget * 3 // 7, 128)), budget - FEWEST)
            return wanted if wanted < 128 else 2 ** round(math.log2(wanted))
        if budget is not None and _FIRST + 256 <= budget < 4 * _FIRST:
            wanted = max(256, 4 * self._problem.dimension)  # so as to leave room for the widened sample
        if budget is not None:
            budget -= spare_probes(budget, self._problem.dimension)
        return int(min(2 ** math.ceil(math.log2(wanted)), budget or math.inf))

    def _seek_failures(self) -> list[Estimate] | None:
        usual = _ACCURACY if self._cheap else _SLOW_ACCURACY
        accuracy = self._accuracy or usual
        cap = self._cap(usual / accuracy) * (1 if self._evaluator.budget or self._cheap else 2)
        if cap < FEWEST or all(each.error <= accuracy for each in counted(self._plain)):
            return None
        before = self._evaluator.evaluations
        found = by_importance(
            self._evidence,
            self._plain,
            generator(self._seed, 1),
            accuracy,
            cap,
            rationed=self._evaluator.budget is not None,
        )
        if isinstance(found, Notice):
            self._warnings.append(found)
            return None
        self._steps.append(f"sought failures by importance sampling ({self._evaluator.evaluations - before:,} points)")
        self._count_instead([each.probability for each in found if each.doubt and each.probability])
        return found

    def _count_instead(self, doubted: list[float]) -> None:
        """Where the search doubts itself and failures are common enough, sample until a plain count will do."""
        sizes = [2 ** math.ceil(math.log2(_COUNTED / each)) for each in doubted]
        wanted = max((each for each in sizes if each <= self._half_cap()), default=0)
        while self._cheap and self._plain.size < wanted:
            self._plain.grow(self._plain.size)

    def _probe(self) -> None:
        count = min(max(self._cap() * _PROBED, PROBES), _FIRST) if self._cheap or self._evaluator.budget else PROBES
        if count := self._evidence.probe(count, generator(self._seed, 4)):
            self._steps.append(f"looked for rare branches ({count:,} points)")

    def _seek_branches(self) -> dict[str, float]:
        """Look for rare branches and weigh them. Gives the probability of each that carries much of a variance."""
        self._probe()
        rng, outputs = generator(self._seed, 5), self._plain.findings.outputs
        branches = {name: self._branch(name, found) for name, found in outputs.items()}
        unresolved = {name: each for name, each in branches.items() if is_material(each.unresolved, outputs[name])}
        if count := self._evidence.follow_up(unresolved, min(self._half_cap(), _WIDENED), rng):
            self._steps.append(f"weighed a rare branch by importance sampling ({count:,} points)")
            branches = {name: self._branch(name, found) for name, found in outputs.items()}
        return {
            name: each.probability
            for name, each in branches.items()
            if is_material(each.variance + each.unresolved, outputs[name])
        }

    def _branch(self, name: str, found: OutputResult) -> Branch:
        seen = self._plain.batch[name] if self._wide is None else self._wide.values(self._problem.outputs.index(name))
        branch = self._evidence.branch(name, seen)
        if is_material(branch.unresolved, found) and (fit := self._shares.predictor(name)):
            return self._evidence.branch(name, seen, fit)
        return branch

    def _held(self, outputs: Mapping[str, OutputResult], warnings: list[Notice]) -> dict[str, OutputResult]:
        """The results held against all the evaluated points. Those of a fit have been already."""
        held = dict(outputs)
        for name, found in outputs.items():
            if not self._shares.gave(name, found):
                branch = self._branch(name, found)
                held[name] = self._evidence.hold(name, found, branch)
                warnings += self._evidence.doubts(name, held[name], branch)
        return held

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

    def _moments(self) -> dict[str, OutputResult]:
        usual = _STD_ACCURACY if self._cheap else _SLOW_STD_ACCURACY
        accuracy = self._std_accuracy or usual
        finder, plain, left = self._shares, self._plain, int(self._cap(usual / accuracy))
        if self._cheap and left >= _WIDENED:
            outputs = self._widened(plain.findings.outputs, accuracy, _WIDENED if accuracy < 0.01 else _FIRST, left)
        else:
            outputs = finder.improve(plain.findings.outputs)
            if left >= max(_FIRST, 2 * plain.size) and not _suffice(self._held(outputs, []), accuracy):
                outputs = self._widened(outputs, accuracy, _FIRST, left)
            else:
                while left and not _suffice(self._held(outputs, []), accuracy):
                    count = min(plain.size, left)
                    plain.grow(count)
                    outputs, left = finder.improve(plain.findings.outputs), left - count
                self._warnings += plain.findings.warnings
                if outputs != plain.findings.outputs:
                    self._steps.insert(0, "sharpened their moments with a sparse chaos fit")
        outputs = self._held(outputs, self._warnings)
        self._steps.insert(0, f"sampled {plain.size:,} scrambled Sobol points")
        for name, found in outputs.items():
            if (error := moment_error(found)) > (self._std_accuracy or TOLERABLE):
                message = (
                    f"After {self._evaluator.evaluations:,} evaluations the mean and std of {name} are known only to "
                    f"±{100 * error:.2g} % of the std. {more_runs(self._evaluator.budget)}"
                )
                self._warnings.append(Notice("budget", message, name))
        return outputs

    def _widened(
        self, known: Mapping[str, OutputResult], accuracy: float, least: int, cap: int
    ) -> dict[str, OutputResult]:
        """The `known` results, with those of a widened sample of `least` to `cap` points wherever they are better."""
        sample = self._wide = WidenedSample(self._evaluator, generator(self._seed, 2), known, self._evidence)
        each, most = least // REPLICATES, min(cap // REPLICATES, LONGEST)
        aims = [_SLOW_STD_ACCURACY if name in self._rough else accuracy for name in self._problem.outputs]
        while each:
            sample.grow(each)
            moments = [sample.moments(row) for row in range(len(known))]
            if all(moment_error(OutputResult(**own)) <= aim for own, aim in zip(moments, aims, strict=True)):
                break
            each = min(sample.size // REPLICATES, most - sample.size // REPLICATES)
        outputs = dict(known)
        for row, name in enumerate(self._problem.outputs):
            if not moments[row]:
                continue
            found = attrs.evolve(known[name], **moments[row], **sample.distribution(row))
            # Only a fit can beat the larger sample, and it is believed only as far as that sample bears it out.
            fitted = self._shares.gave(name, known[name]) and not found.undefined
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
