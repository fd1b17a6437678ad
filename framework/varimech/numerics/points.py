"""Standard normal points: random, Latin hypercube, or Sobol under a linear scramble (after Matoušek, 1998)."""

from __future__ import annotations

import functools
import importlib.util
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from varimech.numerics import gaussian
from varimech.values import Array

SAMPLERS = ("random", "sobol", "latin")
#: One Sobol sequence gives up to 2**SOBOL_BITS points.
SOBOL_BITS = 22
LONGEST = 2**SOBOL_BITS

_DIGITS = 52
_ONE = np.uint64(0x3FF << _DIGITS)  # the bits of 1.0; with 52 digits below them, a float from 1 to 2

Bits = NDArray[np.uint64]


def generator(seed: int, *stream: int) -> np.random.Generator:
    """A generator of its own for each `stream` of one seed."""
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=stream)))


def normal_blocks(sampler: str, dimension: int, size: int, block: int, rng: np.random.Generator) -> Iterator[Array]:
    """`size` points in arrays of shape `(dimension, ≤ block)`. An array may be overwritten by the next."""
    if sampler == "sobol":
        yield from map(gaussian.ppf, sobol_blocks(dimension, size, block, rng))
        return
    buffer = np.empty(dimension * min(block, size))
    for start in range(0, size, block):
        count = min(block, size - start)
        if sampler == "random":
            yield rng.standard_normal(out=buffer[: dimension * count]).reshape(dimension, count)
        else:
            strata = rng.permuted(np.broadcast_to(np.arange(count), (dimension, count)), axis=1)
            yield gaussian.ppf(np.clip((strata + rng.random((dimension, count))) / count, 2.0**-53, 1 - 2.0**-53))


def sobol(dimension: int, size: int, rng: np.random.Generator) -> Array:
    """Scrambled Sobol points inside the unit cube, of shape `(dimension, size)`. A power of two is best."""
    if size == 0:
        return np.empty((dimension, 0))
    return next(sobol_blocks(dimension, size, 1 << (size - 1).bit_length(), rng))


def sobol_blocks(dimension: int, size: int, block: int, rng: np.random.Generator) -> Iterator[Array]:
    """One Sobol sequence under a random linear scramble and digital shift. `block` is a power of two."""
    if size > LONGEST:
        raise ValueError(f"one Sobol sequence has {LONGEST} points, not {size}")
    bits = max(size - 1, 1).bit_length()
    # The same numbers are drawn whatever the size, so that a longer sequence begins with the shorter one.
    noise = rng.integers(0, 1 << _DIGITS, (dimension, SOBOL_BITS + 1), dtype=np.uint64)
    leading = np.uint64(1) << np.arange(_DIGITS - 1, _DIGITS - 1 - bits, -1, dtype=np.uint64)
    columns = leading | (noise[:, :bits] & (leading - np.uint64(1)))
    uses = (_directions(dimension)[:, :bits, None] & leading) != 0
    directions = np.bitwise_xor.reduce(columns[:, None, :] * uses, axis=2)
    inner = min(block.bit_length() - 1, bits)
    first = np.empty((dimension, 1 << inner), dtype=np.uint64)
    first[:, 0] = noise[:, -1] | _ONE
    for bit in range(inner):
        np.bitwise_xor(first[:, : 1 << bit], directions[:, bit, None], out=first[:, 1 << bit : 2 << bit])
    for start in range(0, size, block):
        offset = np.bitwise_xor.reduce(directions[:, [bit for bit in range(bits) if start >> bit & 1]], axis=1)
        points = (first[:, : min(block, size - start)] ^ offset[:, None]).view(np.float64)
        points -= 1 - 2.0**-53
        yield points


@functools.lru_cache(maxsize=16)
def _directions(dimension: int) -> Bits:
    """Joe and Kuo's direction numbers as SciPy ships them, with the first binary digit at bit 51."""
    try:
        polynomials, starts = _scipy_table()
    except (OSError, KeyError):
        return _directions_by_sampling(dimension)
    numbers = np.ones((dimension, SOBOL_BITS), dtype=np.uint64)
    for row in range(1, dimension):
        polynomial = int(polynomials[row])
        degree = polynomial.bit_length() - 1
        known = starts[row, :degree].tolist()
        while len(known) < SOBOL_BITS:
            value = known[-degree]
            for back in range(1, degree + 1):
                value ^= (polynomial >> (degree - back) & 1) * known[-back] << back
            known.append(value)
        numbers[row] = known
    numbers <<= np.arange(_DIGITS - 1, _DIGITS - 1 - SOBOL_BITS, -1, dtype=np.uint64)
    return numbers


@functools.cache
def _scipy_table() -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Read from SciPy's data file, since importing `scipy.stats` takes longer than most analyses."""
    spec = importlib.util.find_spec("scipy")
    folder = Path(spec.origin or "").parent if spec else Path()
    with np.load(folder / "stats" / "_sobol_direction_numbers.npz") as data:
        return data["poly"], data["vinit"]


def _directions_by_sampling(dimension: int, bits: int = SOBOL_BITS) -> Bits:
    """The same numbers through SciPy's public interface, should the file move: point 2ᵏ⁺¹ − 1 is direction k."""
    from scipy.stats.qmc import Sobol

    engine = Sobol(dimension, scramble=False)
    points = []
    for bit in range(bits):
        engine.fast_forward(2 ** (bit + 1) - 1 - engine.num_generated)
        points.append(engine.random(1)[0])
    numbers: Bits = (np.array(points).T * 2.0**_DIGITS).astype(np.uint64)
    return numbers


def normal_stream(dimension: int, rng: np.random.Generator) -> Callable[[int], Array]:
    """A function that gives the next `count` standard normal points of one sequence, up to `LONGEST` in all."""
    block = 1024 if dimension < 32 else 256
    blocks = sobol_blocks(dimension, LONGEST, block, rng)
    left = next(blocks)

    def take(count: int) -> Array:
        nonlocal left
        parts = [left]
        for _ in range(left.shape[1], count, block):
            parts.append(next(blocks))
        points = np.hstack(parts)
        left = points[:, count:].copy()
        return gaussian.ppf(points[:, :count])

    return take


#: In stds: the points that are also tried singly, and how far out the others lie.
_NEAR, _FAR = np.array([0.0, 2.4, -1.9]), 6.0
NEAR_TRIALS = len(_NEAR)
#: So many patterns of signs take any sum or difference of two inputs among eight to both its ends.
_PATTERNS = 8


#: An input whose slope is under this share of the steepest has none.
IDLE = 1e-3
_GROUPS = 32  # more inputs than this share their axes, which bounds the runs


def axes_and_corners(chosen: np.typing.NDArray[np.bool_]) -> Array:
    """Columns that move the `chosen` variables: each alone by ±1, then all at once, so that any two are 1 away."""
    places = np.arange(count := int(chosen.sum()))
    lines = [1.0 * (places % _GROUPS == group) for group in range(min(count, _GROUPS))]
    if count > 1:  # Any two of eight have like signs in the first corner, and unlike signs in another.
        bits = range(min((count - 1).bit_length(), 3))
        lines += [signs / 2**0.5 for signs in (np.ones(count), *(1 - 2 * (places >> bit & 1) for bit in bits))]
    points = np.zeros((len(chosen), len(lines)))
    points[chosen] = np.reshape(lines, (len(lines), count)).T
    return np.hstack([points, -points])


def trial_levels(place: int) -> Array:
    """In stds, where a model is tried in one input: near its mean, then far out to trip any guard on a whole array.

    So that equal tolerances do not cancel, the near points shrink with the input's `place`, and the far signs are
    Walsh functions of it.
    """
    signs = [(-1) ** ((place & (row ^ 1)).bit_count() + side) for row in range(_PATTERNS) for side in (0, 1)]
    return np.append(_NEAR * (-1) ** place * (place + 1) ** -0.1, _FAR * np.array(signs))
