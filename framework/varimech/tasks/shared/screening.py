"""A small plain sample, which settles a design that is far from the edge at a fraction of a full run's cost."""

from __future__ import annotations

import math
from collections.abc import Mapping

from varimech.strategies.auto import Auto
from varimech.strategies.base import Strategy
from varimech.strategies.monte_carlo import MonteCarlo
from varimech.study.study import Study
from varimech.tasks.shared.slack import Slack, least

#: With so many failures expected at the target, a sample that has none is clearly better than it.
_EXPECTED = 16
#: Fewer points save no time, and more cost about what auto's own search does.
_FEWEST, _MOST = 2**13, 2**15
#: A screen pays only if the strategy's own sample is this many times as large.
_SAVING = 8
#: An interval settles a design if it misses the edge by half its own half-width, which makes three standard errors.
#: This much slack is enough where that half-width is infinite.
_CLEAR = 0.05


def screen(study: Study, strategy: Strategy) -> Strategy | None:
    """The sample to try before `strategy`; `None` where it would not pay, or would spend what is rationed."""
    if strategy.budget or study.response.costly or not study.response.vectorized or not study.problem.dimension:
        return None
    targets = [1 - limit.reliability for limit in study.require.values() if limit.reliability is not None]
    wanted = 2 ** math.ceil(math.log2(_EXPECTED / min(targets, default=1)))
    samples = wanted if _FEWEST <= wanted <= _MOST else _FEWEST  # Even so few show where far too many units fail.
    if isinstance(strategy, MonteCarlo):
        pays = (strategy.samples or 0) >= _SAVING * samples
    else:
        pays = isinstance(strategy, Auto) and not strategy.surrogate
    return MonteCarlo(samples=samples, sampler="sobol", seed=strategy.seed) if pays and targets else None


def settles(slacks: Mapping[tuple[str, str], Slack]) -> bool:
    """Whether the design clearly fails or clearly holds. A rare branch could hide from a std, but not from a count."""
    value, low, high = least(slacks.values())
    if value < 0:
        return high < -min((high - value) / 2, _CLEAR)
    return low > min((value - low) / 2, _CLEAR) and all(kind == "reliability" for _, kind in slacks)
