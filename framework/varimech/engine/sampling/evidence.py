"""The points that a run has evaluated, for whatever purpose, and its figures held against them."""

from __future__ import annotations

import contextlib
import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence

import attrs
import numpy as np

from varimech.engine.doubts import moment_doubt, more_runs
from varimech.engine.evaluator import Evaluator
from varimech.engine.limit_states import sample_far
from varimech.engine.problem import Batch
from varimech.engine.result import QUANTILES, OutputResult
from varimech.errors import AnalysisError, CancelledError
from varimech.notices import Notice
from varimech.numerics.points import normal_stream
from varimech.numerics.tails.branches import HUGE, Branch, Plane, find_branch, pooled_moments
from varimech.numerics.tails.cross_entropy import FEWEST
from varimech.numerics.tails.importance_sampling import importance_sampling
from varimech.numerics.tails.proposals import Gaussian
from varimech.numerics.tails.record import RAREST, WIDE, Draw, Mask, Record
from varimech.numerics.tails.space import Space
from varimech.values import Array

Predict = Callable[[Array], Array]

#: So many points at `_SPREAD` times the inputs' spread meet a branch of probability 1e-4 in 99 runs of 100.
PROBES, _SPREAD = 64, 2.5
#: A share of the variance that moves the std by 5 %: enough to follow up, and to warn of.
MATERIAL = 0.1
_SLIGHT = 1e-3  # a smaller share is not worth a second estimate
_KEPT = 2**13  # points of each stage; its later ones come from the same laws, and cost more time than they tell
_KEPT_VALUES = 2**21  # and at most 16 MB of them
_FOLLOWED = 4  # outputs at a time; one branch often shows in all of them
_BRANCH_ACCURACY = 0.05  # of its probability; the std then errs by half that at most
_FEWEST = 8  # values that show a bulk for others to stand out from


class Evidence:
    """Keeps evaluated points by stage. The first stage must be a sample of the inputs' own law."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator, self._problem = evaluator, evaluator.problem
        self._draws: list[tuple[str, Draw]] = []
        self._sizes: Counter[str] = Counter()
        self._most = min(_KEPT, _KEPT_VALUES // (self._problem.dimension + len(self._problem.outputs)))
        self._record: Record | None = None
        self._planes: dict[str, Plane | None] = {}
        self._laws: dict[float, Gaussian] = {}

    @property
    def size(self) -> int:
        return self._sizes.total()

    @property
    def record(self) -> Record:
        if self._record is None or self._record.u.shape[1] < self.size:
            self._record = Record.of([draw for _, draw in self._draws], self._record)
        return self._record

    @property
    def probed(self) -> bool:
        """Whether wide points have had a fair chance to show a rare branch."""
        return bool((self.record.spreads >= WIDE).sum() >= PROBES // 2)

    def has_room(self, stage: str) -> bool:
        return self._sizes[stage] < self._most

    def add(self, stage: str, u: Array, outputs: Array, spread: float | None = 1.0, share: float = 1.0) -> None:
        """Take in points drawn at `spread` times that of the inputs, or with `None`, chosen in some other way."""
        if room := min(u.shape[1], max(self._most - self._sizes[stage], 0)) if spread else u.shape[1]:
            law = None if spread is None else self._laws.setdefault(spread, Gaussian(np.zeros(len(u)), spread))
            values = outputs[:, :room].copy()
            self._draws.append((stage, Draw(u[:, :room].copy(), values, [(law, 1)] if law else (), share)))
            self._sizes[stage] += room

    def space(self, stage: str, cap: float, sides: int, margins_of: Callable[[Array, Batch], Array]) -> Space:
        """A space to search, whose points are taken in."""
        whole = False

        def margins(u: Array) -> Array:
            nonlocal whole
            batch = sample_far(self._evaluator, u)
            # Points can be weighted only a whole batch at a time, so a search has more room, or none.
            if whole := 0 < u.shape[1] <= 2 * self._most - self._sizes[stage]:
                self.add(stage, u, batch.outputs, None)
            return margins_of(u, batch)

        def drawn(parts: Sequence[tuple[Gaussian, int]]) -> None:
            if whole:
                self._draws[-1] = stage, self._draws[-1][1]._replace(parts=parts)

        return Space(margins, self._problem.dimension, sides, int(min(cap, self._evaluator.remaining)), drawn)

    def probe(self, count: float, rng: np.random.Generator) -> int:
        """Evaluate up to `count` wide points, unless a search has; say how many."""
        count = int(min(count, self._evaluator.remaining))
        if count < PROBES // 4 or self.probed:
            return 0
        u = _SPREAD * normal_stream(self._problem.dimension, rng)(count)
        with _far_out():
            self.add("probes", u, sample_far(self._evaluator, u).outputs, _SPREAD)
        return count

    def follow_up(self, branches: Mapping[str, Branch], cap: float, rng: np.random.Generator) -> int:
        """Sample these branches by importance, as if they were failures; say in how many evaluations."""
        planes = {name: plane for name in list(branches)[:_FOLLOWED] if (plane := self._plane(name))}
        if not planes or min(cap, self._evaluator.remaining) < 2 * FEWEST:
            return 0

        def margins(u: Array, batch: Batch) -> Array:
            depths = {name: max(branches[name].depth / 2, float(each.threshold())) for name, each in planes.items()}
            return np.array([depths[name] - np.abs(each.residuals(u, batch[name])) for name, each in planes.items()])

        first = self._draws[0][1]
        known = first.u, margins(first.u, Batch(self._problem, (), first.values))
        space, events = self.space("branches", cap, len(planes), margins), [[side] for side in range(len(planes))]
        with _far_out():
            importance_sampling(space, events, rng, _BRANCH_ACCURACY, [1.0] * len(events), known)
        return space.spent

    def branch(self, name: str, seen: Array, fit: Predict | None = None) -> Branch:
        """What rare values of an output add to its moments that the sample `seen` may lack."""
        plane = self._plane(name)
        with np.errstate(all="ignore"):
            return find_branch(self.record, self._row(name), plane, seen, fit) if plane else Branch()

    def misfit(self, name: str, fit: Predict, own: int) -> tuple[float, float]:
        """The mean square error of a fit to the first `own` points, by all the others; and its error in the tails."""
        record, values = self.record, self.record.values[self._row(name)]
        with np.errstate(all="ignore"):
            misses = np.minimum(np.nan_to_num(np.abs(values - fit(record.u)), nan=HUGE), HUGE)
        misses[:own] = misses[~np.isfinite(values)] = 0
        common = np.minimum(misses, record.exceeded(misses, RAREST))
        # A miss that is rarer than a third of what lies beyond an outer quantile hardly moves that quantile.
        in_tails = record.exceeded(misses, QUANTILES[0] / 3)
        return record.mean(np.square(common))[0] + self.branch(name, values[:0], fit).unresolved, in_tails

    def failures(self, name: str, *stages: str) -> Mask:
        """Which points break a limit of an output, in these stages or else in all."""
        problem, record = self._problem, self.record
        x = problem.rows(record.u) if any(side.limit_row is not None for side in problem.sides) else ()
        chosen = np.concatenate(
            [np.full(draw.u.shape[1], stage in stages or not stages) for stage, draw in self._draws]
        )
        return np.asarray(Batch(problem, x, record.values).failures[name] & chosen)

    def hold(self, name: str, found: OutputResult, branch: Branch) -> OutputResult:
        """A sample's figures with room for the `branch` that it lacks, or if better, those of all the points."""
        plane = self._plane(name)
        if plane is None or found.mean is None or found.std is None:
            return found
        if branch.variance + branch.unresolved > (found.std * 1e-4) ** 2:
            own = found.mean, found.std, found.mean_interval or (found.mean,) * 2, found.std_interval or (0, found.std)
            options = [_with_room(*own, branch.shift, branch.variance + branch.unresolved)]
            if math.sqrt(branch.variance / _SLIGHT) > found.std:
                with np.errstate(all="ignore"):
                    options.append(
                        _with_room(*pooled_moments(self.record, self._row(name), plane), 0, branch.unresolved)
                    )
            mean, std, means, stds = min(options, key=lambda each: max(np.ptp(each[2]), np.ptp(each[3])))
            found = attrs.evolve(found, mean=mean, std=std, mean_interval=means, std_interval=stds)
        return self._with_quantiles(name, found, branch)

    def doubts(self, name: str, found: OutputResult, branch: Branch) -> list[Notice]:
        if not is_material(branch.unresolved, found):
            return []
        message = (
            f"A few points show {name} far from the rest, as on a rare branch of the model, and too few to tell how "
            f"much that adds to its mean and std. {more_runs(self._evaluator.budget)}"
        )
        return [moment_doubt(self._problem, "rare-branch", message, name, (found.std_interval or (0, math.inf))[1])]

    def _with_quantiles(self, name: str, found: OutputResult, branch: Branch) -> OutputResult:
        values, intervals = dict(found.quantiles or {}), dict(found.quantile_intervals or {})
        for level in QUANTILES[0], QUANTILES[-1]:
            doubtful = found.std and (level not in intervals or branch.probability > QUANTILES[0] / 10)
            if doubtful and (pooled := self.record.quantile(self._row(name), level)):
                values[level], intervals[level] = pooled
        if values == (found.quantiles or {}):
            return found
        return attrs.evolve(
            found, quantiles=dict(sorted(values.items())), quantile_intervals=dict(sorted(intervals.items()))
        )

    def _row(self, name: str) -> int:
        return self._problem.outputs.index(name)

    def _plane(self, name: str) -> Plane | None:
        if name not in self._planes:
            first = self._draws[0][1]
            defined = np.isfinite(values := first.values[self._row(name)])
            usable = defined.sum() >= _FEWEST and np.abs(values[defined]).max() < HUGE
            self._planes[name] = Plane.through(first.u[:, defined], values[defined]) if usable else None
        return self._planes[name]


def spare_probes(budget: float, dimension: int) -> int:
    """The wide points to set aside: none where the first sample, or a fit to it, would feel their loss."""
    return PROBES if budget >= max(8 * PROBES, 4 * dimension) else 0


def is_material(variance: float, found: OutputResult) -> bool:
    """Whether so much more variance would change an output's std by much."""
    return math.sqrt(variance / MATERIAL) > (found.std or 0.0)


def _with_room(
    mean: float, std: float, means: Sequence[float], stds: Sequence[float], shift: float, variance: float
) -> tuple[float, float, tuple[float, float], tuple[float, float]]:
    return mean, std, (means[0] - shift, means[1] + shift), (stds[0], math.hypot(stds[1], math.sqrt(variance)))


@contextlib.contextmanager
def _far_out() -> Iterator[None]:
    """A model may raise an error far outside its usual scatter; the figures then stand on the other points."""
    try:
        yield
    except CancelledError:
        raise
    except AnalysisError:
        pass
