"""How often the interval that carries a fit's uncertainty holds the true failure probability.

Each trial draws fresh readings from known laws, fits them and runs the study. The truths are closed forms.
Run `python benchmarks/fit_intervals.py [trials]`.
"""

import math
import sys
import time

import numpy as np
from scipy import stats

import varimech as vm


def study(inputs, formula, **more):
    return vm.Study(inputs=inputs, formulas={"y": formula}, require={"y": {"min": 0}}, **more)


def one_normal(rng):
    return study({"x": vm.fit(rng.normal(3, 1, 10)).law}, "x"), stats.norm.sf(3)


def stress_and_strength(rng):
    laws = {"r": vm.fit(rng.normal(10, 1, 15)).law, "s": vm.fit(rng.normal(5, 1, 30)).law}
    return study(laws, "r - s"), stats.norm.sf(5 / math.sqrt(2))


def stack_of_eight(rng):
    laws = {name: vm.fit(rng.normal(1, 1, 20)).law for name in "abcdfghk"}
    return study(laws, " + ".join(laws)), stats.norm.sf(math.sqrt(8))


def correlated_pair(rng):
    a, b = rng.multivariate_normal([1.2, 0], [[1, 0.9], [0.9, 1]], 25).T
    pearson = {("a", "b"): np.corrcoef(a, b)[0, 1]}
    made = study({"a": vm.fit(a).law, "b": vm.fit(b).law}, "a - b", correlation=pearson)
    return made, stats.norm.sf(1.2 / math.sqrt(0.2))


def lives_with_run_outs(rng):
    lives, ends = 4000 * rng.weibull(2, 60), rng.uniform(1000, 3000, 60)
    law = vm.fit(np.minimum(lives, ends), censored=lives > ends).law
    return study({"life": law}, "life - 400"), -math.expm1(-0.01)


def uniform_and_normal(rng):
    laws = {"a": vm.fit(rng.uniform(0, 1, 20), dist="uniform").law, "b": vm.Normal(0.1, 0.05)}
    return study(laws, "a + b"), 0.05 * (stats.norm.pdf(2) - 2 * stats.norm.sf(2))


def surface(rng):
    a, b = (each.ravel() for each in np.meshgrid([-3.0, -1, 1, 3], [-3.0, 0, 3]))
    model = vm.Quadratic.fit({"a": a, "b": b, "y": 3.5 + a + b + rng.normal(0, 0.2, 12)}, response="y")
    made = vm.Study(model, {"a": vm.Normal(0, 1), "b": vm.Normal(0, 1)}, require={"y": {"min": 0}})
    return made, stats.norm.sf(3.5 / math.sqrt(2))


CASES = (
    one_normal,
    stress_and_strength,
    stack_of_eight,
    correlated_pair,
    lives_with_run_outs,
    uniform_and_normal,
    surface,
)


def main(trials):
    print("case                  first holds  second holds  too low  too high  CPU s without  with")
    for case in CASES:
        rng, counts, seconds = np.random.default_rng(1), np.zeros(4), np.zeros(2)
        for seed in range(trials):
            made, truth = case(rng)
            for wanted in (False, True):
                start = time.process_time()
                found = made.run(vm.Importance(seed=seed), fit_interval=wanted)["y"]
                seconds[int(wanted)] += time.process_time() - start
            (first, last), (low, high) = found.failure_interval, found.fit_interval
            counts += first <= truth <= last, low <= truth <= high, high < truth, low > truth
        shares = "".join(f"{each:11.1%}" for each in counts / trials)
        print(f"{case.__name__:22}{shares}{seconds[0] / trials:12.3f}{seconds[1] / trials:9.3f}", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 100)
