"""The step bearing's mean and std by sampling, beside OpenTURNS, chaospy and plain NumPy."""

import math
from concurrent.futures import ThreadPoolExecutor

import chaospy
import numpy as np
import openturns as ot

import varimech as vm
from timing import Row, timed
from varimech.engine.workers import cores
from varimech_plugins.step_bearing import load_coefficient

SAMPLES = 10**7
WORK = "Bearing, 10⁷ samples, mean and std"
MODEL = "step_bearing.load_coefficient"
NORMALS = {"film": (8, 1), "step": (4, 0.5), "land": (8, 1)}
# Every peer gets the plugin's own arithmetic, so that only the frameworks differ.
FORMULA = "(250 / 15) * s * l * (15 - l) / ((h + s) * (h + s) * (h + s) * l + h * h * h * (15 - l))"
TRUE_STD = 0.069351


def ours(study):
    def work():
        found = study.run(vm.MonteCarlo(samples=SAMPLES))["load_coefficient"]
        return found.mean, found.std

    return timed(work, 9)


def openturns(law):
    function = ot.SymbolicFunction(["h", "s", "l"], [FORMULA])

    def work():
        values = function(law.getSample(SAMPLES))
        return values.computeMean()[0], values.computeStandardDeviation()[0]

    return timed(work, 2)


def whole_arrays(draw):
    def work():
        values = load_coefficient(*draw())
        return values.mean(), values.std()

    return timed(work, 2)


def draw_only():
    """The normals alone, by the fastest way known to us: SFC64 into a reused block, a thread on each core."""

    def share(seed):
        generator, block = np.random.Generator(np.random.SFC64(seed)), np.empty(3 * 2**14)
        for _ in range(math.ceil(SAMPLES / cores() / 2**14)):
            generator.standard_normal(out=block)

    with ThreadPoolExecutor(cores()) as pool:
        list(pool.map(share, range(cores())))


def beside(work, peer, target, own, other):
    (seconds, (mean, std)), (peer_seconds, (peer_mean, peer_std)) = own, other
    error = std * math.sqrt(2 / SAMPLES)  # of the difference of two means; that of two stds is about the same
    return Row(work, peer, target, seconds, peer_seconds, max(abs(mean - peer_mean), abs(std - peer_std)) < 5 * error)


def normal_rows():
    own = ours(vm.Study(MODEL, {name: vm.Normal(*each) for name, each in NORMALS.items()}))
    drawing = timed(draw_only, 9)[0]
    joint = chaospy.J(*(chaospy.Normal(*each) for each in NORMALS.values()))
    generator = np.random.default_rng(0)
    by_numpy = whole_arrays(lambda: [generator.normal(*each, SAMPLES) for each in NORMALS.values()])
    return [
        beside(WORK, "OpenTURNS", 7, own, openturns(ot.JointDistribution([ot.Normal(*e) for e in NORMALS.values()]))),
        beside(WORK, "chaospy", 7, own, whole_arrays(lambda: joint.sample(SAMPLES))),
        beside(WORK, "whole-array NumPy", 2, own, by_numpy),
        Row(WORK, "drawing the normals alone", 1 / 1.4, own[0], drawing, True),
    ]


def other_law_rows():
    inputs = {"film": vm.LogNormal(8, 1), "step": vm.Weibull(9, 4.2), "land": vm.Truncated(vm.Normal(8, 1), 6, 10)}
    marginals = [ot.LogNormalMuSigma(8, 1).getDistribution(), ot.WeibullMin(4.2, 9), ot.TruncatedNormal(8, 1, 6, 10)]
    correlated = vm.Study(MODEL, inputs, correlation={("film", "step"): 0.3, ("step", "land"): 0.2})
    copula = ot.NormalCopula(ot.CorrelationMatrix(correlated.problem.copula.normal.tolist()))
    work = f"{WORK}; lognormal, Weibull and truncated inputs"
    return [
        beside(work, "OpenTURNS", 8, ours(vm.Study(MODEL, inputs)), openturns(ot.JointDistribution(marginals))),
        beside(
            f"{work}, correlated", "OpenTURNS", 4, ours(correlated), openturns(ot.JointDistribution(marginals, copula))
        ),
    ]


def accuracy_row(accuracy=1e-4):
    """Random sampling's time is scaled from a pilot run to the count that makes its interval as narrow."""
    study = vm.Study(MODEL, {name: vm.Normal(*each) for name, each in NORMALS.items()})
    seconds, found = timed(lambda: study.run(vm.Auto(std_accuracy=accuracy))["load_coefficient"], 5)
    pilot_seconds, pilot = timed(lambda: study.run(vm.MonteCarlo(samples=SAMPLES))["load_coefficient"], 3)
    scale = ((pilot.std_interval[1] / pilot.std - 1) / accuracy) ** 2
    tight = found.std_interval[1] - found.std_interval[0] <= 2 * accuracy * found.std
    agree = tight and abs(found.std / TRUE_STD - 1) < 2 * accuracy
    peer = f"our random sampling, scaled to {scale * SAMPLES:.1e} points"
    return Row("The bearing's std to 0.01 %, by auto", peer, 50, seconds, scale * pilot_seconds, agree)


def rows():
    return [*normal_rows(), *other_law_rows(), accuracy_row()]
