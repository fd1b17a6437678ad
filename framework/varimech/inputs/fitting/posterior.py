"""The laws that a set of readings leaves plausible: draws from the posterior of a fit's parameters.

The prior is the reference one, flat in the place and in the logarithm of the spread. For a law of place and spread,
such as the normal, lognormal, Gumbel and Weibull laws, its 95 % bounds on a tail are exact confidence bounds. The
normal law's posterior is known; the others are sampled by ter Braak's differential-evolution Markov chains.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import attrs
import numpy as np
from scipy import special

from varimech.inputs.fitting.families import Parameters
from varimech.inputs.fitting.likelihood import Estimate, log_likelihood
from varimech.inputs.fitting.sample import Sample
from varimech.values import Array

_CHAINS, _SETTLING, _THINNING = 16, 100, 5
#: The draws are sorted into this many classes of spread, each of as many places.
_SIDE = 32
#: More distinct readings than this are stood for by so many of their quantiles, which changes only the time taken.
_MOST_VALUES = 400
#: Two or three failures hardly bound a spread, so it stays within this many e-folds of the fitted one.
_FARTHEST = 3.0


@attrs.frozen(slots=False)
class Posterior:
    """Two fits to the same readings are equal, so that inputs which share a measured batch also share its error."""

    found: Estimate = attrs.field(eq=lambda found: (found.family.name, found.parameters, found.log_likelihood))
    sample: Sample = attrs.field(eq=lambda sample: sample.n)

    @property
    def n(self) -> int:
        return self.sample.n

    def rivals(self, spread: Array, place: Array) -> list[dict[str, Any]]:
        family, n = self.found.family, self.n
        if family.name == "normal" and self.sample.run_outs is None:
            stds = self.sample.std * np.sqrt((n - 1) / special.chdtri(n - 1, spread))
            drawn = list(zip(self.sample.mean + stds * special.ndtri(place) / math.sqrt(n), stds, strict=True))
        else:
            rows, columns = (np.minimum(_SIDE * each, _SIDE - 1).astype(int) for each in (spread, place))
            drawn = [self._held(each) for each in self._draws[rows, columns]]
        return [{"dist": family.name, **family.keys(tuple(map(float, each)))} for each in drawn]

    def _held(self, point: Array) -> Parameters:
        family = self.found.family
        return tuple(point.tolist()) if family.bounded else family.held(point.tolist())

    @cached_property
    def _draws(self) -> Array:
        family, sample, rng = self.found.family, _thinned(self.sample), np.random.default_rng(0)
        best = np.array(self.found.parameters if family.bounded else family.free(self.found.parameters))
        steps = np.full(len(best), sample.std)
        if not family.bounded:
            steps[0], steps[1:] = self.found.parameters[-1] / (self.found.parameters[0] if family.positive else 1), 1
        steps /= self.n if family.steps else math.sqrt(self.n)
        chains = best + steps * rng.standard_normal((_CHAINS, len(best)))
        kept = []
        with np.errstate(all="ignore"):
            heights = np.array([self._height(each, best, sample) for each in chains])
            lost = ~np.isfinite(heights)
            chains[lost], heights[lost] = best, self._height(best, best, sample)
            for turn in range(_SETTLING + _THINNING * _SIDE**2 // _CHAINS):
                others = (np.arange(_CHAINS)[:, None] + 1 + rng.integers(_CHAINS - 1, size=(_CHAINS, 2))) % _CHAINS
                jitter, odds = 0.1 * steps * rng.standard_normal(chains.shape), np.log(rng.random(_CHAINS))
                for at, (first, second) in enumerate(others.tolist()):
                    trial = chains[at] + 1.68 / math.sqrt(len(best)) * (chains[first] - chains[second]) + jitter[at]
                    if (height := self._height(trial, best, sample)) > heights[at] + odds[at]:
                        chains[at], heights[at] = trial, height
                if turn >= _SETTLING and (turn - _SETTLING) % _THINNING == 0:
                    kept.append(chains.copy())
        draws = np.concatenate(kept)
        if sample is not self.sample and not family.bounded:
            draws += best - draws.mean(axis=0)
        draws = draws[np.argsort(draws[:, -1])].reshape(_SIDE, _SIDE, -1)
        return np.take_along_axis(draws, np.argsort(draws[:, :, :1], axis=1), axis=1)

    def _height(self, point: Array, best: Array, sample: Sample) -> float:
        """The logarithm of the posterior density, but for a constant."""
        family, prior = self.found.family, 0.0
        try:
            p = self._held(point)
            if not family.allows(p) or not all(map(math.isfinite, (keys := family.keys(p)).values())):
                return -math.inf
            if family.bounded:
                holds = sample.lower is not None or keys["lower"] <= sample.values[0] <= sample.values[-1] <= p[-1]
                if not holds or (family.name == "triangular" and not p[0] <= p[1] <= p[2]):
                    return -math.inf
                prior = (1 - family.size) * math.log(keys["upper"] - keys["lower"])
            elif family.size > 1 and point[1] - best[1] > _FARTHEST:
                return -math.inf
            height = prior + log_likelihood(family, p, sample)
        except (ArithmeticError, ValueError):
            return -math.inf
        return height if math.isfinite(height) else -math.inf


def _thinned(sample: Sample) -> Sample:
    def quantiles(values: Array, counts: Array) -> tuple[Array, Array]:
        if len(values) <= _MOST_VALUES:
            return values, counts
        # The extremes stay, as they place a law's bounds.
        inner = (np.arange(_MOST_VALUES) + 0.5) / _MOST_VALUES * counts.sum()
        chosen = np.r_[values[0], values[np.searchsorted(np.cumsum(counts), inner)], values[-1]]
        return chosen, np.r_[1.0, np.full(_MOST_VALUES, (counts.sum() - 2) / _MOST_VALUES), 1.0]

    longest = max(len(sample.values), len(sample.run_outs[0]) if sample.run_outs else 0)
    if longest <= _MOST_VALUES or sample.lower is not None:
        return sample
    values, counts = quantiles(sample.values, sample.counts)
    return attrs.evolve(sample, values=values, counts=counts, run_outs=sample.run_outs and quantiles(*sample.run_outs))
