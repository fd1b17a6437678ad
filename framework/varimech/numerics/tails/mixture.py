"""A Gaussian mixture for weighted failing points, by k-means and tempered weights (after Koblents and Míguez, 2015)."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import attrs
import numpy as np

from varimech.numerics.tails.proposals import Gaussian, Mixture, log_coverage, scaled
from varimech.numerics.tails.space import squared_norm
from varimech.values import Array

MOST_POINTS = 1500  # more cost time in clustering and hardly move a mean
MOST_CLUSTERS = 24  # a failure region with more parts is served as well by one wide law
# Unit normals whose centres are closer than this cover each other's ground.
SEPARATION = 1.8
# A region this much less likely than the likeliest cannot matter, even if its weight is far off.
IRRELEVANT = 1e-6
_NARROWEST = 1e-8  # a variance; below it the densities lose their digits
_LEAST_EFFECTIVE = 8  # points; fewer fix neither the middle of a cluster nor its shape
_DISTINCT = 0.3  # a singular value of unit vectors; less is one direction seen twice, with noise
_PENDING = 0.05  # a region that may hold this share of the probability would move it beyond its interval
_SHAPED, _SAFER = 0.7, 0.3  # shares of a fitted law and of a safer one, which keeps the weights bounded
_POWERS = (1, 0.7, 0.5, 0.35, 0.25, 0.15, 0.08, 0.03, 0)  # of tempering; finer steps gain nothing
_FOR_CLUSTERS, _FOR_SHAPE = 30, 12  # the effective sizes to temper to: a few points a cluster, and enough for a spread
_LEAST_DEPTH = 0.4  # a variance along the mean, below which the weights of an exponential tail grow too fast
_OFF_CENTRE = 0.3  # in stds; a shorter mean is noise, and has no direction
_MOST_OVERFIT = 1.5  # in log variance; clusters that gain more than this over one law do not do so by chance
_NO_OVERFIT = 0.3  # under this the comparison is fair, and the winner needs no share for the loser


def effective_size(weights: Array) -> float:
    """How many equally weighted points would say as much (Kish)."""
    return float(weights.sum() ** 2 / (weights @ weights))


def relative(log_weights: Array) -> Array:
    """Weights scaled so that the largest is 1."""
    result: Array = np.exp(np.maximum(log_weights - log_weights.max(), -300))
    return result


@attrs.frozen(eq=False)
class Subspace:
    """Expected cluster `centres`, and a `basis` of the directions that matter; points alone hide both in noise."""

    centres: list[Array]
    basis: Array

    @classmethod
    def of(cls, size: int, centres: list[Array], directions: list[Array]) -> Subspace:
        """From unit vectors along which the margin was seen to fall. A basis of most directions would say nothing."""
        basis = np.empty((size, 0))
        if directions and size >= 6:
            vectors, values, _ = np.linalg.svd(np.column_stack(directions), full_matrices=False)
            if (values > _DISTINCT).sum() <= size / 2:
                basis = vectors[:, values > _DISTINCT]
        return cls(centres, basis)


class Fit(NamedTuple):
    mixture: Mixture
    unfinished: bool  # some separate region that may matter is not yet sampled well enough to be weighed


def fit_mixture(u: Array, log_weights: Array, subspace: Subspace) -> Fit:
    """One or two laws for each cluster of the points."""
    heaviest = np.argsort(-log_weights, kind="stable")
    heaviest = heaviest[log_weights[heaviest] > log_weights.max() - 40 - 3 * len(u)]
    if len(heaviest) > MOST_POINTS:
        # The heaviest points stay; each of the others that stays stands for those dropped around it.
        kept = MOST_POINTS // 3
        stride = math.ceil((len(heaviest) - kept) / (MOST_POINTS - kept))
        log_weights = log_weights.copy()
        log_weights[heaviest[kept:]] += math.log(stride)
        heaviest = np.concatenate([heaviest[:kept], heaviest[kept::stride]])
    # `take` would lay the copy out otherwise, which moves the fit's last bit and so misses users' cached runs.
    u, log_weights = u[:, heaviest], log_weights[heaviest]
    labels = _cluster(u, log_weights, subspace)
    weights = relative(log_weights)
    masses = np.bincount(labels, weights)
    mixture: Mixture = []
    means: list[Array] = []
    pending = 0.0
    for label in np.argsort(-masses, kind="stable"):
        members, mass = labels == label, float(masses[label] / masses.max())
        # Until its law has found the middle of a region, the region's weight is underrated, by a factor that grows
        # exponentially with the number of inputs. Starving it for that would lose it for good.
        undersampled = effective_size(weights[members] / weights[members].max()) < _LEAST_EFFECTIVE
        upper_mass = mass * math.exp(min(1.5 * len(u), 200)) if undersampled else mass
        if upper_mass < IRRELEVANT:
            continue
        laws = _fit_cluster(u[:, members], log_weights[members], subspace)
        share = math.sqrt(mass)  # lesser regions get more than their due
        if undersampled and means and members.sum() >= 4 and _stands_apart(laws[0][0].mean, means):
            share, pending = max(share, 0.7 * min(upper_mass, 1) ** 0.25), max(pending, upper_mass)
        if share**2 >= IRRELEVANT:
            mixture += scaled(laws, share)
            means.append(laws[0][0].mean)
    if len(masses) > 1:
        # Failure all around the origin, in many inputs, suits one wide law better than any number of clusters.
        single = _fit_cluster(u, log_weights, subspace)
        overfit = (len(masses) - 1) * len(u) / effective_size(weights)  # what fitting more means gains by chance
        if _log_variance(single, u, log_weights) < _log_variance(mixture, u, log_weights) + min(overfit, _MOST_OVERFIT):
            if pending > _PENDING and not is_radial(single):
                return Fit(mixture, True)
            return Fit(single if overfit < _NO_OVERFIT else scaled(single, _SHAPED) + scaled(mixture, _SAFER), False)
    return Fit(mixture, pending > _PENDING)


def is_radial(mixture: Mixture) -> bool:
    """Whether failure goes with the distance from the origin, and so lies on all sides rather than some way."""
    law = max(mixture, key=lambda part: part[1])[0]
    return float(law.mean @ law.mean) < 1 or abs(math.log(law.spread)) > max(0.08, 1 / len(law.mean) ** 0.75)


def _stands_apart(mean: Array, others: list[Array]) -> bool:
    """Whether it lies more than 60 degrees from each of the others."""
    return all(float(mean @ other) < 0.5 * np.linalg.norm(mean) * np.linalg.norm(other) for other in others)


def _log_variance(mixture: Mixture, u: Array, log_weights: Array) -> float:
    """The log of the mean square weight that sampling from the mixture would give."""
    logs = log_weights - log_coverage(scaled(mixture, 1), u)
    return float(logs.max() + np.log(relative(logs).sum()))


def _tempered(log_weights: Array, wanted: float) -> tuple[Array, bool]:
    """Weights that add up to 1, flattened until they are worth `wanted` points, and whether that was needed."""
    for power in _POWERS:
        weights = relative(power * log_weights)
        if effective_size(weights) >= wanted:
            break
    return weights / weights.sum(), power < 1


def _cluster(u: Array, log_weights: Array, subspace: Subspace) -> np.typing.NDArray[np.intp]:
    """Weighted k-means from many centres, after which centres that differ only by chance are merged."""
    centres = list(subspace.centres)
    if subspace.basis.shape[1] > 1:
        u, centres = subspace.basis.T @ u, [centre @ subspace.basis for centre in centres]
    size, count = u.shape
    weights, _ = _tempered(log_weights, min(count / 3, _FOR_CLUSTERS))
    squares = squared_norm(u)

    def need_of(centre: Array) -> Array:
        """How badly a unit normal there serves each point; minus infinity if well enough."""
        gaps = squares - (2 * centre) @ u + centre @ centre
        return np.where(gaps > SEPARATION**2 + size, log_weights + np.minimum(gaps, 40 + 4 * size) / 2, -np.inf)

    need = functools.reduce(np.minimum, map(need_of, centres), log_weights + (40 + 4 * size) / 2)
    for _ in range(MOST_CLUSTERS):
        if need[worst := need.argmax()] == -np.inf:
            break
        centres.append(u[:, worst])
        need = np.minimum(need, need_of(centres[-1]))
    means, places = np.array(centres), np.arange(count)
    lifted = np.vstack([u, np.full(count, -0.5)]).T
    for _ in range(4):
        labels = _without_gaps((lifted @ np.vstack([means.T, squared_norm(means.T)])).argmax(axis=1))
        masses: Array = np.bincount(labels, weights).astype(float)
        shares = weights / masses[labels]
        members = np.zeros((len(masses), count))
        members[labels, places] = shares
        means = members @ u.T
    return _merged(means, masses, np.bincount(labels, shares**2).astype(float))[labels]


def _merged(means: Array, masses: Array, blur: Array) -> np.typing.NDArray[np.intp]:
    """New labels, which join the centres that differ only by chance. `blur` is the variance of their coordinates."""
    size, labels = means.shape[1], np.arange(len(means))
    noise = (size + 3 * math.sqrt(2 * size)) * (size - 1) / (size + 4)
    barred = np.diag(np.full(len(means), np.inf))
    for _ in range(len(means) - 1):
        lengths, logs = squared_norm(means.T), np.log(masses)
        chance = SEPARATION**2 + noise * (blur[:, None] + blur)
        chance += 2 * np.minimum(np.abs(logs[:, None] - logs), 3)  # a light cluster may be the other's tail
        apart = (lengths[:, None] + lengths - 2 * means @ means.T) / chance + barred
        keep, drop = sorted(divmod(int(apart.argmin()), len(means)))
        if apart[keep, drop] > 1:
            break
        part = masses[drop] / (masses[keep] + masses[drop])
        means[keep] += part * (means[drop] - means[keep])
        blur[keep] = (1 - part) ** 2 * blur[keep] + part**2 * blur[drop]
        masses[keep] += masses[drop]
        barred[drop] = barred[:, drop] = np.inf
        labels[labels == drop] = keep
    return _without_gaps(labels)


def _without_gaps(labels: np.typing.NDArray[np.intp]) -> np.typing.NDArray[np.intp]:
    return (np.cumsum(np.bincount(labels) > 0) - 1)[labels]


def _fit_cluster(u: Array, log_weights: Array, subspace: Subspace) -> Mixture:
    size, count = u.shape
    weights, flattened = _tempered(log_weights, min(count / 3, _FOR_SHAPE))
    effective = effective_size(weights)
    centre = u @ weights
    if effective < _LEAST_EFFECTIVE or flattened:
        spread = max(1.0, float(squared_norm(u - centre[:, None]) @ weights) / size)
        return [(Gaussian(_denoised(centre, spread / effective, subspace)), 1.0)]
    offsets = (u - centre[:, None]) * np.sqrt(weights * effective / (effective - 1))
    mean = _denoised(centre, min(1.0, float((offsets**2).sum()) / size) / effective, subspace)
    return [(_shaped(mean, offsets, effective, subspace.basis), _SHAPED), (Gaussian(mean), _SAFER)]


def _denoised(centre: Array, noise: float, subspace: Subspace) -> Array:
    """A sample mean without the part that is noise, which would multiply the variance by exp(its squared length).

    What is kept: the part in the subspace, coordinates that stand out, and a James-Stein share of the rest.
    """
    size = len(centre)
    if size < 4:
        return centre
    candidates = [(np.zeros(size), 0), (subspace.basis @ (centre @ subspace.basis), subspace.basis.shape[1])]
    if lengths := [(expected, float(expected @ expected)) for expected in subspace.centres if expected.any()]:
        expected, square = max(lengths, key=lambda each: float(each[0] @ centre) / math.sqrt(each[1]))
        candidates.append((expected * float(expected @ centre) / square, 1))
    best, least = centre, math.inf
    for known, fitted in candidates:
        rest = centre - known
        small = rest**2 < 2 * math.log(2 * size) * noise
        energy = float(rest[small] @ rest[small])
        shrink = min(1.0, max(int(small.sum()) - fitted - 2, 0) * noise / energy) if energy else 0.0
        error = noise * (size - shrink * (int(small.sum()) - fitted))
        if error <= least:
            best, least = centre - shrink * rest * small, error
    return best


def _shaped(mean: Array, offsets: Array, effective: float, basis: Array) -> Gaussian:
    """A law with the covariance of the points, as far as it stands out from what chance would give."""
    size = len(mean)
    length = float(np.linalg.norm(mean))
    lead = (mean / length)[:, None] if length > _OFF_CENTRE else np.empty((size, 0))
    along = lead.T @ offsets
    across = offsets - lead @ along
    free = size - lead.shape[1]
    # The tail beyond a limit is exponential, so a law as narrow as the points would leave its far end unsampled.
    # Points far closer together than that tail's 1/length are in a layer with a far side.
    depth = (along**2).sum(axis=1)
    axes, variances = lead, np.maximum(2 * depth, np.where(depth < 0.1 / (length**2 + 3), _NARROWEST, _LEAST_DEPTH))
    if 1 < basis.shape[1] < effective / 3:
        # The few directions that are known to matter are fitted in full.
        vectors, lengths, _ = np.linalg.svd(basis - lead @ (lead.T @ basis), full_matrices=False)
        known = vectors[:, lengths > 0.7]
        inside = known.T @ across
        values, vectors = np.linalg.eigh(inside @ inside.T)
        axes = np.hstack([lead, known @ vectors])
        variances = np.concatenate([variances, _widened(values, 1, effective)])
        across, free = across - known @ inside, free - len(values)
    if not free:
        return Gaussian(mean, 1.0, axes, np.sqrt(variances))
    bulk = float((across**2).sum()) / free
    if free > 1 and effective > free:
        values, vectors = np.linalg.eigh(across @ across.T - axes @ axes.T)
        values, vectors = values[-free:], vectors[:, -free:]
        # Marchenko and Pastur: the eigenvalues of pure noise stay between these two.
        typical, ratio = float(np.median(values)), math.sqrt(free / effective)
        distinct = (values > 1.2 * typical * (1 + ratio) ** 2) | (values < 0.7 * typical * (1 - ratio) ** 2)
        axes = np.hstack([axes, vectors[:, distinct]])
        variances = np.concatenate([variances, _widened(values[distinct], 1, effective)])
        free -= int(distinct.sum())
        bulk = float(values[~distinct].mean()) if free else 1.0
    spread = math.sqrt(float(_widened(np.array(bulk), max(free, 1), effective)))
    return Gaussian(mean, spread, axes, np.sqrt(variances))


def _widened(variances: Array, directions: int, effective: float) -> Array:
    """Variances with a margin, since too narrow a law costs far more than one too wide. Many directions share it."""
    margin = 1 + (0.2 + 2 / math.sqrt(effective)) / directions
    result: Array = np.maximum(variances * margin, _NARROWEST)
    return result
