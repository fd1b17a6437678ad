"""The reliability index of one limit as a smooth function of the design, true at the design where it was sampled.

SORA (Du and Chen, 2004) follows one design point of each limit from design to design. This follows many sampled points
of the limit surface instead, each with its share of the failures. So the index and its slope are those of the true
probability, whatever the surface's shape, and not those of FORM.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from varimech.numerics import gaussian
from varimech.tasks.shared.slack import index
from varimech.tasks.shared.tail_sample import COVERED, TailSample, quantile
from varimech.values import Array

#: The least margin, on the limit's own rows, at points of standard normal space; NaN where undefined.
Margins = Callable[[Array], Array]
#: Points between these factors of a probability stand for the surface on which it is passed.
_BAND = 2.0
#: A ray is searched this far, in stds, by this many halvings: to a thousandth of what a difference step moves it.
_REACH, _HALVINGS = 12.0, 22
#: An undefined region with less than this share of the allowed failures is not worth following.
_SLIGHT = 0.01
#: Enough runs of points that each region of a proposal has some.
_RUNS = 16
#: A margin with this many levels within its scatter is followed as a rounded one, and with fewer as a step.
_LEVELS = 5
#: Its multiples fill the unit interval more evenly than those of any other number.
_GOLDEN = (5**0.5 - 1) / 2


@attrs.frozen(eq=False)
class Surface:
    """Points near a quantile of a margin. Each one's share of the failures falls exponentially as its margin grows."""

    rows: Sequence[int]
    points: Array
    shares: Array
    margins: Array
    #: The index of the quantile, the margin there, and the margin that one more of index costs.
    level: float
    quantile: float
    scale: float

    def index(self, margins: Array, _: Margins) -> float:
        change = margins - self.margins
        defined = np.isfinite(change)
        if not defined.any():
            return math.nan
        decay, least = self.scale / max(self.level, 1.0), change[defined].min()
        mass = np.average(np.exp((least - change[defined]) / decay), weights=self.shares[defined])
        return float(self.level + (self.quantile + least - decay * math.log(mass)) / self.scale)


@attrs.frozen(eq=False)
class Edge:
    """Failures to which no margin leads: a step, or no value. Directional simulation follows where they begin."""

    rows: Sequence[int]
    rays: Array
    #: For each ray, its share of the failures over the probability of lying beyond its edge.
    factors: Array
    undefined_only: bool

    @property
    def points(self) -> Array:
        return self.rays[:, :0]

    def index(self, _: Array, margins: Margins) -> float:
        return index(min(max(float(self.factors @ self.beyond(margins)), 1e-300), 1 - 1e-9))

    def beyond(self, margins: Margins) -> Array:
        from scipy.special import chdtrc

        safe, step = np.zeros(self.rays.shape[1]), _REACH / 2
        for _ in range(_HALVINGS):
            found = margins(self.rays * (safe + step))
            safe, step = safe + step * (np.isfinite(found) if self.undefined_only else found >= 0), step / 2
        return np.asarray(chdtrc(len(self.rays), safe**2))


def limit_states(
    sample: TailSample,
    rows: Sequence[int],
    target: float,
    count: int,
    margins: Margins,
    *,
    undefined: bool,
    smooth_laws: Sequence[bool],
) -> list[Surface | Edge]:
    """What to follow of one limit, by about `count` points. `undefined` asks for the region with no value too.

    `smooth_laws` says of each random variable whether its law is free of steps.
    """
    margin, weights = sample.margins[rows].min(axis=0), sample.weights
    lost = np.isneginf(margin)
    smooth = np.where(lost, np.inf, margin)
    if all(smooth_laws) and is_rounded(smooth):
        smooth = _dithered(smooth, quantile(smooth, weights, target))
    # Where two limits share the allowed failures, each is true at its own probability.
    share = min(max(float(weights[smooth < 0].sum()), target / COVERED**0.5), target)
    ends = share / _BAND, min(share * _BAND, (1 + share) / 2)
    low, middle, high = (quantile(smooth, weights, each) for each in (ends[0], share, ends[1]))
    band = np.flatnonzero((smooth >= low) & (smooth <= high))
    stepped = not low < middle < high < math.inf or _is_step(smooth[band])
    found: list[Surface | Edge] = []
    graded = len(np.unique(smooth)) > len(smooth) // 2
    if stepped and middle < math.inf and not all(smooth_laws) and (graded or not any(smooth_laws)):
        found.append(_plateau(sample, rows, smooth, target, count))
        stepped = False
    elif not stepped:
        near = _thinned(band, count)
        scale = (high - low) / (index(ends[0]) - index(ends[1]))
        found.append(Surface(rows, sample.points[:, near], weights[near], margin[near], index(share), middle, scale))
    failing = np.flatnonzero(margin < 0 if stepped else lost & undefined)
    if (probability := float(weights[failing].sum())) > (0 if stepped else _SLIGHT * target):
        drawn = np.searchsorted(np.cumsum(weights[failing]), (np.arange(count // 4) + 0.5) / (count // 4) * probability)
        points = sample.points[:, failing[drawn]]
        edge = Edge(rows, points / np.linalg.norm(points, axis=0), np.empty(0), not stepped)
        found.append(attrs.evolve(edge, factors=probability / len(drawn) / edge.beyond(margins)))
    return found


def is_rounded(margin: Array) -> bool:
    """Whether most margins are ties, but on enough levels to show a slope."""
    return _LEVELS <= len(np.unique(margin[np.isfinite(margin)])) <= len(margin) // 2


def _dithered(margin: Array, near: float) -> Array:
    """Each level spread over one step, which is that about `near`. No margin changes its sign."""
    levels = np.unique(margin[np.isfinite(margin)])
    step = float(np.diff(np.sort(levels[np.argsort(np.abs(levels - near))[:_LEVELS]])).min())
    if levels[0] < 0 <= levels[-1]:  # The limit is passed on leaving the least level that keeps it.
        margin = margin - min(levels[levels >= 0][0], step)
    return np.asarray(margin + step * (np.arange(len(margin)) * _GOLDEN % 1))


def _plateau(sample: TailSample, rows: Sequence[int], margin: Array, target: float, count: int) -> Surface:
    """Where the steps are those of a law, the margin at the allowed quantile still moves smoothly with the design."""
    middle = quantile(margin, sample.weights, target)
    near = np.argsort(np.abs(margin - middle), kind="stable")[: count // _RUNS]
    finite = margin[np.isfinite(margin)]
    scale = float(finite.std()) / index(min(target, 0.1)) or abs(middle) or 1.0
    return Surface(rows, sample.points[:, near], sample.weights[near], margin[near], index(target), middle, scale)


def _thinned(band: NDArray[np.intp], count: int) -> NDArray[np.intp]:
    """About `count` of the points, in runs from all over the sample: only consecutive Sobol points are balanced."""
    runs = np.array_split(band, _RUNS)
    return np.concatenate([run[: count // _RUNS] for run in runs])


def _is_step(margins: Array) -> bool:
    """Whether the margins about a quantile take few values, or leap across most of their span."""
    values = np.unique(margins)
    return len(values) < 4 or np.diff(values).max() > 0.7 * np.ptp(values)


def combined(indices: Array, overlaps: Array, target: float) -> float:
    """The index of failing in any way. `overlaps` are the shares of each way's failures that no earlier one has."""
    if len(indices) < 2:
        return float(indices[0]) if len(indices) else _REACH
    # Far from the target the sum would round to 0 or 1, so there only the differences between the ways count.
    held = min(max(indices.min(), target - 0.5), target + 1)
    total = float(overlaps @ gaussian.cdf(indices.min() - indices - held))
    return float(indices.min() - held + index(min(max(total, 1e-300), 1 - 1e-9)))
