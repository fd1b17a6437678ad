"""The probability beyond any of hundreds of planes in standard normal space, as the points of a curve give.

Each sample is drawn beyond one plane, chosen in proportion to its probability, and counts as one over the number of
planes that it lies beyond: the ALOE sampler, after Owen, Maximov and Chertkov (2019). Its relative error does not
grow as the failures get rarer, and its cost is linear in the number of planes.
"""

from __future__ import annotations

import numpy as np

from varimech.numerics import gaussian
from varimech.numerics.points import generator, sobol_blocks
from varimech.values import Array

#: Fixed Sobol points, so that the answer changes smoothly with the planes. They give about 0.5 % on a ring of planes.
_POINTS, _BLOCK = 2**15, 2**9
#: Planes whose probability is below this share of the greatest cannot change the answer, even in their thousands.
_NEGLIGIBLE = 1e-9
#: Failures as common as this are counted more closely among plain points.
_COMMON = 0.1


def beyond_many(normals: Array, probabilities: Array, *, rough: bool = False) -> float:
    """The probability of a union of half-spaces: a unit normal in each row, each with its own probability.

    A `rough` answer takes one block of points, which is enough for a few planes.
    """
    greatest = float(probabilities.max(initial=0))
    kept = probabilities > max(_NEGLIGIBLE * greatest, 1e-300)
    normals, probabilities = normals[kept], probabilities[kept]
    if len(normals) < 2 or greatest == 1:
        return greatest
    if normals.shape[1] > len(normals):  # Only the space that the normals span counts.
        normals = np.linalg.qr(normals.T)[1].T
    indices, total = -gaussian.ppf(probabilities), float(probabilities.sum())
    ends, found, size = np.cumsum(probabilities), 0.0, _BLOCK if rough else _POINTS
    for cube in sobol_blocks(normals.shape[1] + 2, size, _BLOCK, generator(0)):
        u = gaussian.ppf(cube[2:])
        if greatest > _COMMON:
            found += float((normals @ u > indices[:, None]).any(axis=0).sum())
            continue
        plane = np.searchsorted(ends, cube[1] * total).clip(max=len(ends) - 1)
        normal = normals[plane].T
        u += normal * (-gaussian.ppf(cube[0] * probabilities[plane]) - (normal * u).sum(axis=0))
        found += total * float((1 / np.maximum((normals @ u > indices[:, None]).sum(axis=0), 1)).sum())
    return min(max(found / size, greatest), total, 1.0)
