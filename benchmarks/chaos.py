"""Polynomial chaos beside OpenTURNS and plain chaospy: its rows of `run.py`, and the accuracy of its indices.

`python benchmarks/chaos.py` prints the accuracy; it needs the `bench` extra.
"""

import functools
import sys
from pathlib import Path

import numpy as np
import openturns as ot

import varimech as vm
from timing import Row, timed

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from published_cases import SOBOL

WORK = "Chaos, 8 inputs, degree 3, 1,000 points, with indices"
DEGREE, POINTS = 3, 1000


STUDIES = {case.formula: vm.Study(inputs=case.inputs, formulas={"y": case.formula}) for case in SOBOL.values()}


def respond(case, x):
    """The case's formula in NumPy, for the peers; `x` has a row for each input."""
    return eval(case.formula, dict(vars(np)), dict(zip(case.inputs, x, strict=True)))


def ours(case, **settings):
    found = STUDIES[case.formula].run(vm.PolynomialChaos(**settings))["y"]
    return found.std, np.array(list(found.total.values()))


def _openturns_law(given):
    if given["dist"] == "uniform":
        return ot.Uniform(given["lower"], given["upper"])
    if given["dist"] == "normal":
        return ot.Normal(given["mean"], given["std"])
    return ot.LogNormalMuSigma(given["mean"], given["std"]).getDistribution()


def openturns(case, *, degree, points, sparse, seed=0):
    """Hermite or Legendre polynomials at scrambled Sobol points, by least squares or by LARS with corrected LOO."""
    ot.RandomGenerator.SetSeed(seed)
    law = ot.JointDistribution([_openturns_law(each) for each in case.inputs.values()])
    design = ot.LowDiscrepancyExperiment(ot.SobolSequence(), law, points)
    design.setRandomize(True)
    x = design.generate()
    y = ot.Sample(respond(case, np.asarray(x).T)[:, None])
    families = [
        ot.LegendreFactory() if each["dist"] == "uniform" else ot.HermiteFactory() for each in case.inputs.values()
    ]
    basis = ot.OrthogonalProductPolynomialFactory(families)
    terms = basis.getEnumerateFunction().getBasisSizeFromTotalDegree(degree)
    if sparse:
        selection = ot.LeastSquaresMetaModelSelectionFactory(ot.LARS(), ot.CorrectedLeaveOneOut())
        algorithm = ot.FunctionalChaosAlgorithm(
            x, y, law, ot.FixedStrategy(basis, terms), ot.LeastSquaresStrategy(selection)
        )
    else:
        # The quickest of its ways to a full expansion.
        algorithm = ot.LeastSquaresExpansion(x, y, law, basis, terms, "Cholesky")
    algorithm.run()
    result = algorithm.getResult()
    indices = ot.FunctionalChaosSobolIndices(result)
    std = ot.FunctionalChaosRandomVector(result).getCovariance()[0, 0] ** 0.5
    return std, np.array([indices.getSobolTotalIndex(each) for each in range(len(case.inputs))])


def plain_chaospy(chaospy, case):
    """As its manual does it, but on standardised variables, without which its answer is wrong.

    It is spared the indices, as its `Sens_t` takes longer than all the rest.
    """
    laws = [_openturns_law(each) for each in case.inputs.values()]
    uniform = [each["dist"] == "uniform" for each in case.inputs.values()]
    germ = chaospy.J(*(chaospy.Uniform(-1, 1) if each else chaospy.Normal(0, 1) for each in uniform))
    z = germ.sample(POINTS, rule="sobol")
    x = [np.ravel(law.computeQuantile(levels)) for law, levels in zip(laws, germ.fwd(z), strict=True)]
    fitted = chaospy.fit_regression(chaospy.generate_expansion(DEGREE, germ, normed=True), z, respond(case, x))
    return float(chaospy.Std(fitted, germ)), None


def index_error(case, total):
    return float(np.abs(total - np.array(list(case.expected["total"].values()))).max())


def _row(work, peer, target, own, other, agree=True):
    (ours_seconds, (std, total)), (peer_seconds, (peer_std, peer_total)) = own, other
    agree = agree and abs(std / peer_std - 1) < 0.005
    agree = agree and (peer_total is None or np.abs(total - peer_total).max() < 0.005)
    return Row(work, peer, target, ours_seconds, peer_seconds, agree)


def rows():
    """The borehole model. Our time includes sampling the quantiles, which no peer does."""
    import chaospy

    case = SOBOL["borehole"]
    full = timed(lambda: ours(case, degree=DEGREE, samples=POINTS), 30)
    full_peer = timed(lambda: openturns(case, degree=DEGREE, points=POINTS, sparse=False), 10)
    sparse = timed(lambda: ours(case, degree=DEGREE, samples=POINTS, sparse=True), 30)
    sparse_peer = timed(lambda: openturns(case, degree=DEGREE, points=POINTS, sparse=True), 1)
    own_error, peer_error = sparse_errors()
    return [
        _row(WORK, "OpenTURNS", 2, full, full_peer),
        _row(WORK, "chaospy, std only", 100, full, timed(lambda: plain_chaospy(chaospy, case), 1)),
        # The published indices are themselves good to about 1e-4.
        _row(f"{WORK}, sparse", "OpenTURNS LARS", 10, sparse, sparse_peer, own_error <= peer_error + 1e-4),
    ]


@functools.cache
def sparse_errors(seeds=3):
    """The mean over seeds of the worst total index's error in the sparse row: ours, then OpenTURNS's."""
    case = SOBOL["borehole"]
    own = [ours(case, degree=DEGREE, samples=POINTS, sparse=True, seed=seed) for seed in range(seeds)]
    other = [openturns(case, degree=DEGREE, points=POINTS, sparse=True, seed=seed) for seed in range(seeds)]
    return tuple(np.mean([index_error(case, total) for _, total in each]) for each in (own, other))


def accuracy(seeds=20, budget=300):
    """For each case, the worst total index's error by seed: ours with no setting but the budget, and OpenTURNS's.

    OpenTURNS needs a degree, and gets the highest that gives at most 500 candidate terms.
    """
    for name, case in SOBOL.items():
        count = ot.LinearEnumerateFunction(len(case.inputs)).getBasisSizeFromTotalDegree
        degree = max(each for each in range(1, 13) if count(each) <= 500)
        own = [ours(case, budget=budget, seed=seed) for seed in range(seeds)]
        other = [openturns(case, degree=degree, points=budget, sparse=True, seed=seed) for seed in range(seeds)]
        yield name, *([index_error(case, total) for _, total in each] for each in (own, other))


def main():
    print("Error of the worst total index in the sparse row: {:.5f}, OpenTURNS {:.5f}".format(*sparse_errors()))
    print("Error of the worst total index from 300 runs, median and greatest of 20 seeds:")
    for name, own, other in accuracy():
        print(f"  {name:12} {np.median(own):.5f} {max(own):.5f}   OpenTURNS {np.median(other):.5f} {max(other):.5f}")


if __name__ == "__main__":
    main()
