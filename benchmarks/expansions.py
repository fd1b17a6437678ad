"""Taylor and second order on the step bearing, beside uncertainties and soerp."""

import math

import numpy as np
import soerp
from uncertainties import ufloat

import varimech as vm
from timing import Row, timed

DESIGNS = 10_000


def coefficient(film, step, land):
    """The formula as a user would copy it from the paper; both sides run this function."""
    m, n = 1 + step / film, 15 / land - 1
    return 5 * (10 / film) ** 2 * (m - 1) / (m**3 * (n + 1) / n + n + 1) / 2


STUDY = vm.Study(coefficient, {"film": vm.Normal(8, 1), "step": vm.Normal(4, 0.5), "land": vm.Normal(8, 1)})


def ours(strategy):
    found = STUDY.run(strategy)["coefficient"]
    return found.mean, found.std


def by_uncertainties(film=8):
    found = coefficient(ufloat(film, 1), ufloat(4, 0.5), ufloat(8, 1))
    return found.nominal_value, found.std_dev


def by_soerp():
    found = coefficient(soerp.N(8, 1), soerp.N(4, 0.5), soerp.N(8, 1))
    return found.mean, math.sqrt(found.var)


def swept(films):
    found = vm.sweep(STUDY, {"film": films}, strategy="taylor")
    return np.column_stack([found.array("coefficient", "mean"), found.array("coefficient", "std")])


def beside(work, peer, target, own, other):
    return Row(work, peer, target, own[0], other[0], np.allclose(own[1], other[1], rtol=1e-6, atol=0))


def rows():
    taylor, second, films = vm.Taylor(), vm.SecondOrder(), np.linspace(6, 10, DESIGNS)
    return [
        beside("Second order, the bearing", "soerp", 100, timed(lambda: ours(second), 2000), timed(by_soerp, 10)),
        beside(
            "Taylor, one call on a built study",
            "uncertainties",
            1 / 3,
            timed(lambda: ours(taylor), 3000),
            timed(by_uncertainties, 3000),
        ),
        beside(
            "Taylor over a sweep of 10,000 designs, means and stds",
            "a loop over uncertainties",
            10,
            timed(lambda: swept(films), 20),
            timed(lambda: [by_uncertainties(film) for film in films.tolist()], 3),
        ),
    ]
