"""Pearson correlation between any marginals, through a normal copula (Nataf's model)."""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from varimech.errors import InputError, located, shown, unknown
from varimech.inputs.base import RandomInput
from varimech.numerics import gaussian
from varimech.values import Array, Frozen, number, table

Pairs = Mapping[tuple[str, str], float]

_TERMS = 80  # of the Hermite series of a marginal
_GRID_ERROR = 1e-3  # in a Pearson value, from placing steps on a grid


def read_pairs(given: Any, names: Collection[str]) -> Frozen[tuple[str, str], float]:
    """Pearson values by pair, from `{(a, b): r}`, `[(a, b, r)]` or a study file's list of tables."""
    if isinstance(given, Mapping):
        given = [given] if "between" in given else [{"between": pair, "pearson": r} for pair, r in given.items()]
    if not isinstance(given, list | tuple):
        raise InputError(f'correlation is {shown(given)}; give {{("a", "b"): 0.3}}, or [[correlation]] tables')
    pairs: dict[tuple[str, str], float] = {}
    for entry in given:
        if isinstance(entry, list | tuple) and len(entry) == 3:
            entry = {"between": entry[:2], "pearson": entry[2]}
        entry = table("correlation", entry, ("between", "pearson"))
        between = entry.get("between")
        if not isinstance(between, list | tuple) or len(between) < 2 or "pearson" not in entry:
            raise InputError(f'correlation {shown(dict(entry))} needs between = ["a", "b"] and pearson = a number')
        with located(f"correlation between {' and '.join(map(str, between))}"):
            _add_pairs(pairs, between, number("pearson", entry["pearson"]), names)
    return Frozen(pairs)


def _add_pairs(
    pairs: dict[tuple[str, str], float], between: Sequence[str], pearson: float, names: Collection[str]
) -> None:
    if abs(pearson) > 1:
        raise InputError(f"pearson is {pearson:g}; give a value from -1 to 1")
    for name in between:
        if not isinstance(name, str) or name not in names:
            raise unknown("input", name, names)
    for first, second in itertools.combinations(between, 2):
        if first == second:
            raise InputError(f"{first!r} is named twice; name two different inputs")
        if (first, second) in pairs or (second, first) in pairs:
            raise InputError("this pair is given twice; keep one value")
        pairs[first, second] = pearson


@attrs.frozen(eq=False)
class Copula:
    """The dependence of those variables that are correlated with another."""

    rows: list[int]  # their places among all the variables
    pearson: Array  # their correlation matrix
    normal: Array  # that of the standard normal variables behind them
    factor: Array  # factor @ factor.T == normal; lower triangular unless the matrix is singular

    def mix(self, u: Array) -> Array:
        """Correlated standard normal rows from independent ones."""
        z = u.copy()
        # Few rows go through einsum, as BLAS would start threads of its own inside ours.
        few = len(self.rows) <= 16
        z[self.rows] = np.einsum("ij,jn->in", self.factor, u[self.rows]) if few else self.factor @ u[self.rows]
        return z

    def unmix(self, z: Array) -> Array:
        u = z.copy()
        u[self.rows] = np.linalg.pinv(self.factor) @ z[self.rows]
        return u


def build_copula(laws: Mapping[str, RandomInput], pairs: Pairs) -> Copula | None:
    """The copula that gives `laws` these Pearson values; `None` if they are independent."""
    pairs = {pair: r for pair, r in pairs.items() if r and pair[0] in laws and pair[1] in laws}
    if not pairs:
        return None
    involved = {name for pair in pairs for name in pair}
    place = {name: index for index, name in enumerate(name for name in laws if name in involved)}
    pearson, normal = np.eye(len(place)), np.eye(len(place))
    for (first, second), wanted, solved in zip(pairs, pairs.values(), _normal_values(laws, pairs), strict=True):
        i, j = place[first], place[second]
        pearson[i, j] = pearson[j, i] = wanted
        normal[i, j] = normal[j, i] = solved
    rows = [row for row, name in enumerate(laws) if name in involved]
    return Copula(rows, pearson, normal, _factor(normal, list(place)))


def _factor(matrix: Array, names: Sequence[str]) -> Array:
    try:
        return np.asarray(np.linalg.cholesky(matrix), dtype=float)
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(matrix)
    if values[0] < -1e-9:
        culprits = [name for name, weight in zip(names, vectors[:, 0], strict=True) if abs(weight) > 0.05]
        raise InputError(
            f"the correlations among {', '.join(culprits)} cannot be attained together (the matrix is not positive "
            "semi-definite); weaken them, or give the missing pairs, which count as 0"
        )
    return np.asarray(vectors * np.sqrt(np.maximum(values, 0)), dtype=float)


def _normal_values(laws: Mapping[str, RandomInput], pairs: Pairs) -> Array:
    """The normal correlation r of every pair."""
    wanted = np.array(list(pairs.values()))
    names = {name for pair in pairs for name in pair}
    both_normal = np.array([laws[first].kind == laws[second].kind == "normal" for first, second in pairs])
    if both_normal.all():
        return wanted
    for name in sorted(names):
        if not math.isfinite(laws[name].std):
            raise InputError(f"{name} has no finite variance, so no Pearson correlation; truncate it")
    smooth = {pair: r for pair, r in pairs.items() if laws[pair[0]].smooth and laws[pair[1]].smooth}
    solved = dict(zip(smooth, _by_series(laws, smooth), strict=True)) if smooth else {}
    found = [solved[pair] if pair in solved else _by_convolution(laws, pair, r) for pair, r in pairs.items()]
    return np.where(both_normal, wanted, found)


def _check_attainable(pair: tuple[str, str], value: float, least: float, most: float, error: float) -> None:
    if not least - error <= value <= most + error:
        raise InputError(
            f"correlation between {pair[0]} and {pair[1]}: pearson = {value:g} is unattainable for these laws; "
            f"give a value from {least:.4f} to {most:.4f}"
        )


def _by_convolution(laws: Mapping[str, RandomInput], pair: tuple[str, str], wanted: float) -> float:
    """For laws with steps, whose series converge too slowly: E[y | u] is y's map, blurred by a normal kernel."""
    nodes, weights = gaussian.fine_grid()
    x, y = (laws[name].from_normal(nodes) - laws[name].mean for name in pair)
    x, y = (each - (weights * each).sum() for each in (x, y))
    x, y = (each / math.sqrt((weights * each**2).sum() or 1) for each in (x, y))
    spectrum, frequencies = np.fft.rfft(y), 2 * math.pi * np.fft.rfftfreq(len(nodes), nodes[1] - nodes[0])

    def pearson(r: float) -> float:
        blurred = np.fft.irfft(spectrum * np.exp(-0.5 * (1 - r * r) * frequencies**2))
        return float((weights * x * np.interp(r * nodes, nodes, blurred)).sum())

    from scipy.optimize import brentq

    least, most = pearson(-1), pearson(1)
    _check_attainable(pair, wanted, least, most, _GRID_ERROR)
    if not least < wanted < most:
        return math.copysign(1, wanted)
    return float(brentq(lambda r: pearson(r) - wanted, -1, 1, xtol=1e-7))


def _by_series(laws: Mapping[str, RandomInput], pairs: Pairs) -> Array:
    """Solve Mehler's series, Pearson = Σ aₖbₖrᵏ, for r."""
    wanted = np.array(list(pairs.values()))
    series = {name: _hermite_series(laws[name]) for name in {name for pair in pairs for name in pair}}
    products = np.array([series[first] * series[second] for first, second in pairs])
    powers = np.arange(1, _TERMS + 1)
    for pair, value, least, most in zip(pairs, wanted, products @ (-1.0) ** powers, products.sum(axis=1), strict=True):
        _check_attainable(pair, value, least, most, 1e-6)
    solved = np.zeros(len(wanted))
    for step in 0.5 ** np.arange(1, 50):
        solved += step * np.sign(wanted - (products * solved[:, None] ** powers).sum(axis=1))
    return solved


def _hermite_series(law: RandomInput) -> Array:
    nodes, weights = gaussian.grid()
    with np.errstate(all="ignore"):
        weighted = np.nan_to_num(weights * (law.from_normal(nodes) - law.mean), posinf=0, neginf=0)
    previous, current = np.ones_like(nodes), nodes
    series = np.empty(_TERMS)
    for degree in range(1, _TERMS + 1):
        series[degree - 1] = weighted @ current
        previous, current = current, (nodes * current - math.sqrt(degree) * previous) / math.sqrt(degree + 1)
    return np.asarray(series / np.linalg.norm(series))
