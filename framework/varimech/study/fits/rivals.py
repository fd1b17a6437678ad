"""Rivals of a problem: versions of it with other laws, and another surface, that the same data leave plausible."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

import attrs
import numpy as np
from numpy.typing import NDArray
from scipy import special

from varimech.engine.problem import Problem
from varimech.errors import InputError
from varimech.inputs.base import Linear, RandomInput
from varimech.inputs.laws.mixture import Mixed
from varimech.inputs.laws.truncated import Truncated
from varimech.inputs.origin import Origin, origin_of, origins_in, sources_of
from varimech.inputs.spec import as_input
from varimech.numerics import gaussian
from varimech.numerics.points import sobol
from varimech.values import Array

#: So many rivals, on Sobol points, place an end of the interval to about a twentieth of a standard error.
RIVALS = 512
#: The versions that points are drawn from: the fitted laws, and the laws that pool all the rivals.
FITTED, POOLED = RIVALS, RIVALS + 1
#: No probability lies beyond this normal score.
_EDGE = 37.0
_NODES, _RIVAL_NODES = np.linspace(-10, 10, 161), np.array([-7.0, -5.0, -3.5, -2.5, 2.5, 3.5, 5.0, 7.0])


@attrs.frozen(eq=False)
class _Scores:
    """Each version's normal score of one variable, in a row, as a broken line over the values `x`."""

    x: Array
    z: Array

    @classmethod
    def of(cls, fitted: RandomInput, rivals: Sequence[RandomInput]) -> _Scores:
        far = np.sort([_reach(each) for each in rivals], axis=0)
        x = np.r_[fitted.from_normal(_NODES), far[::32].ravel(), far[[1, 4, 12, -13, -5, -2, -1]].ravel()]
        x = np.unique(x[np.isfinite(x)])
        z = np.nan_to_num([each.to_normal(x) for each in (*rivals, fitted)]).clip(-_EDGE, _EDGE)
        pooled = gaussian.from_probabilities(gaussian.cdf(z).mean(axis=0), gaussian.cdf(-z).mean(axis=0))
        return cls(x, np.maximum.accumulate(np.vstack([z, pooled.clip(-_EDGE, _EDGE)]), axis=1))


def _reach(law: RandomInput) -> Array:
    """Values in a law's tails. A mixed or truncated law is slow to invert, and those of its sources serve as well."""
    if isinstance(law, Linear):
        return _reach(law.base) * law.factor + law.offset
    if isinstance(law, Truncated):
        return _reach(law.base).clip(law.lower, law.upper)
    return np.concatenate(list(map(_reach, law.of))) if isinstance(law, Mixed) else law.from_normal(_RIVAL_NODES)


class Rivals:
    """The joint law of the variables under each rival, and under `FITTED` and `POOLED`.

    A point is held as the values of the fitted variables, and the normal scores of the others, which no rival changes.
    """

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self.problem = problem
        origins = list(dict.fromkeys(each for law in problem.laws for each in origins_in(law)))
        points = sobol(max(2 * len(origins), 1), RIVALS, rng)
        levels = {origin: points[2 * at : 2 * at + 2] for at, origin in enumerate(origins)}
        self._factors = [] if problem.copula is None else _dependence(problem, levels, rng)
        drawn = {origin: [as_input(form) for form in origin.rivals(*levels[origin])] for origin in origins}
        self._scores = {
            row: _Scores.of(law, [_swapped(law, drawn, at) for at in range(RIVALS)])
            for row, law in enumerate(problem.laws)
            if any(origins_in(law))
        }

    @property
    def changes_laws(self) -> bool:
        return bool(self._scores)

    def points(self, version: int, u: Array) -> Array:
        """The points that independent standard normal values stand for under `FITTED` or `POOLED`."""
        points = u.copy() if self.problem.copula is None else self.problem.copula.mix(u)
        for row, scores in self._scores.items():
            points[row] = np.interp(points[row], scores.z[version], scores.x)
        return points

    def physical(self, points: Array) -> Array:
        rows = enumerate(zip(self.problem.laws, points, strict=True))
        return np.array([each if row in self._scores else law.from_normal(each) for row, (law, each) in rows])

    def seen(self, points: Array, versions: Sequence[int]) -> Iterator[tuple[Array, Array]]:
        """For each version, the points as its independent normal values, and the logarithm of its density there.

        The independent variables that are not fitted add the same term to each, which is left out.
        """
        cells: dict[int, tuple[NDArray[np.intp], Array, Array]] = {}
        for row, scores in self._scores.items():
            cell = np.searchsorted(scores.x[1:-1], points[row])
            cells[row] = cell, points[row] - scores.x[cell], np.diff(scores.x)[cell]
        linked = self.problem.copula.rows if self.problem.copula else []
        changed = sorted({*cells, *linked}) if self._factors else list(cells)
        for version in versions:
            u, log_density = points.copy(), np.zeros(points.shape[1])
            for row, (cell, offset, width) in cells.items():
                z = self._scores[row].z[version]
                slope = np.diff(z)[cell] / width
                u[row] = z[cell] + slope * offset
                log_density += np.log(slope)
            if self._factors:
                u[linked] = np.einsum("ij,jn->in", np.linalg.inv(self._factors[version]), u[linked])
                log_density -= np.log(np.diag(self._factors[version])).sum()
            elif self.problem.copula is not None:
                u = self.problem.copula.unmix(u)
            yield u, log_density - 0.5 * np.square(u[changed]).sum(axis=0)


def _swapped(law: RandomInput, drawn: Mapping[Origin, Sequence[RandomInput]], at: int) -> RandomInput:
    """`law` with a rival in the place of each fitted law that it is made from."""
    if (origin := origin_of(law)) is not None:
        return drawn[origin][at]
    if not any(origins_in(law)):
        return law
    sources = tuple(_swapped(each, drawn, at) for each in sources_of(law))
    if isinstance(law, Mixed):
        return Mixed(sources, law.weights, law.unit)
    assert isinstance(law, Linear | Truncated)
    with suppress(InputError):  # A truncation may leave nothing of a rival.
        return attrs.evolve(law, base=sources[0])
    return law


def _dependence(problem: Problem, levels: dict[Origin, Array], rng: np.random.Generator) -> list[Array]:
    """Each version's Cholesky factor of the copula; none if no fitted variable is correlated.

    Correlated inputs with equally many readings are taken to be measured on the same parts. Their errors then go
    together, and their correlation is in doubt too: all are drawn from the inverse Wishart law, into `levels`.
    """
    assert problem.copula is not None
    normal, rows = problem.copula.normal, problem.copula.rows
    own = {at: found[0] for at, row in enumerate(rows) if (found := list(origins_in(problem.laws[row])))}
    if not own:
        return []
    matrices = np.tile(normal, (RIVALS, 1, 1))
    for n in sorted({origin.n for origin in own.values()}):
        places = [at for at, origin in own.items() if origin.n == n]
        if not 2 <= (size := len(places)) < n:
            continue
        block = np.ix_(places, places)
        # Bartlett's factor of a Wishart matrix, with the degrees of freedom that leave each variance n − 1.
        bartlett = np.tril(rng.standard_normal((RIVALS, size, size)), -1)
        bartlett[:, range(size), range(size)] = np.sqrt(rng.chisquare(n + size - 2 - np.arange(size), (RIVALS, size)))
        root = np.linalg.cholesky(normal[block]) @ np.linalg.inv(bartlett).transpose(0, 2, 1)
        lengths = np.linalg.norm(root, axis=2)
        root /= lengths[:, :, None]
        matrices[:, block[0], block[1]] = root @ root.transpose(0, 2, 1)
        shifts = np.einsum("kij,kj->ki", root, rng.standard_normal((RIVALS, size)))
        for column, at in enumerate(places):
            spread = special.chdtrc(n - 1, lengths[:, column] ** -2)
            levels[own[at]] = np.array([spread, gaussian.cdf(shifts[:, column])])
    # Beside stated correlations with other inputs, a drawn one may be impossible.
    matrices[np.linalg.eigvalsh(matrices)[:, 0] < 1e-12] = normal
    return list(np.linalg.cholesky(np.concatenate([matrices, [normal, normal]])))
