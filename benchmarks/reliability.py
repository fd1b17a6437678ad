"""How often the figures are right, with no setting but the budget; failure probabilities beside OpenTURNS.

    python benchmarks/reliability.py [--seeds 20] [--cases published|hard|drawn|rough] [--by-case]

A run that gives no number counts as wrong, and as warned. OpenTURNS's subset simulation is told how many steps the
true probability takes, so that it can spend the budget evenly; its FORM has no budget.

The rough cases have kinks, jumps and rare branches, and score the mean, the std and the quantiles too.
"""

import argparse
import itertools
import math
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import openturns as ot

import varimech as vm

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import rough_cases
from drawn_cases import drawn
from hard_cases import HARD
from published_cases import RELIABILITY, SOBOL

BUDGETS = (20_000, 5_000)
# A warning about the shares or the moments does not excuse a wrong probability.
DOUBTS = {
    "unreliable-tail",
    "no-failure-found",
    "few-failures",
    "curved-limit",
    "several-design-points",
    "thin-failure-region",
    "no-design-point",
    "noisy-model",
}
ROUGH_BUDGETS = (1_000, 5_000)
# Likewise only these excuse a wrong mean or std; and `budget`, if it is their intervals that are too wide.
MOMENT_DOUBTS = {"rare-branch", "heavy-tails", "poor-fit", "no-variation"}


class Run(NamedTuple):
    probability: float
    interval: tuple[float, float] | None
    warned: bool
    evaluations: int


NO_ANSWER = Run(math.nan, None, True, 0)


def study_of(case, limited=True):
    return vm.Study(inputs=case.inputs, formulas={"g": case.formula}, require={"g": vm.Limit(min=0)} if limited else {})


def ours(kind):
    def run(case, budget, seeds):
        study = study_of(case)
        for seed in seeds:
            try:
                result = study.run(kind(seed=seed, budget=budget))
            except vm.AnalysisError:
                yield NO_ANSWER
                continue
            warned = any(each.code in DOUBTS for each in result.warnings)
            yield Run(result["g"].failure_probability, result["g"].failure_interval, warned, result.evaluations)

    return run


def peer_law(law):
    match law["dist"]:
        case "normal":
            return ot.Normal(law["mean"], law["std"])
        case "lognormal":
            return ot.LogNormalMuSigma(law["mean"], law["std"]).getDistribution()
        case "gumbel":
            return ot.GumbelMuSigma(law["mean"], law["std"]).getDistribution()
        case "exponential":
            return ot.Exponential(1 / law["mean"])
        case "gamma":
            return ot.Gamma(law["shape"], 1 / law["scale"])
    return ot.Uniform(law["lower"], law["upper"])


def peer_event(case):
    code = compile(case.formula, "formula", "eval")

    calls = []

    def margins(points):
        calls.append(len(points))
        with np.errstate(all="ignore"):
            values = eval(code, vars(np) | dict(zip(case.inputs, np.asarray(points).T, strict=True)))
        return np.nan_to_num(np.asarray(values, dtype=float), nan=-1.0)[:, None]

    function = ot.PythonFunction(len(case.inputs), 1, func_sample=margins)
    law = ot.JointDistribution([peer_law(each) for each in case.inputs.values()])
    return ot.ThresholdEvent(ot.CompositeRandomVector(function, ot.RandomVector(law)), ot.Less(), 0.0), law, calls


def peer_form(case, budget, seeds):
    """The better known of its two usual solvers first, and the other if that raises."""
    event, law, calls = peer_event(case)
    for solver in (ot.AbdoRackwitz(), ot.Cobyla()):
        solver.setMaximumCallsNumber(20_000)
        solver.setStartingPoint(law.getMean())
        algorithm = ot.FORM(solver, event)
        try:
            algorithm.run()
        except Exception:
            continue
        return [Run(algorithm.getResult().getEventProbability(), None, False, sum(calls))] * len(seeds)
    return [NO_ANSWER] * len(seeds)


def peer_subset(case, budget, seeds):
    event, _, calls = peer_event(case)
    steps = max(1, math.ceil(-math.log10(case.expected["failure_probability"])))
    for seed in seeds:
        ot.RandomGenerator.SetSeed(seed)
        calls.clear()
        algorithm = ot.SubsetSampling(event)
        # A block for each link of the chains; longer blocks would shorten the chains.
        algorithm.setBlockSize(budget // steps // 10)
        algorithm.setMaximumOuterSampling(10)
        algorithm.setMaximumCoefficientOfVariation(0)
        # On a plateau its threshold never falls.
        algorithm.setStopCallback(lambda: sum(calls) > 5 * budget)
        try:
            algorithm.run()
        except Exception:
            yield NO_ANSWER
            continue
        result = algorithm.getResult()
        probability, half = result.getProbabilityEstimate(), result.getConfidenceLength(0.95) / 2
        yield Run(probability, (probability - half, probability + half), False, sum(calls))


METHODS = {
    "auto": (ours(vm.Auto), BUDGETS),
    "importance": (ours(vm.Importance), BUDGETS),
    "subset": (ours(vm.Subset), BUDGETS),
    "OpenTURNS subset": (peer_subset, BUDGETS),
    "form": (ours(vm.Form), [None]),
    "sorm": (ours(vm.Sorm), [None]),
    "OpenTURNS FORM": (peer_form, [None]),
}


def row(label, budget, scored):
    """`scored` pairs each run with its truth."""
    close = np.mean([abs(run.probability / truth - 1) <= 0.1 for run, truth in scored])
    held = [run.interval[0] <= truth <= run.interval[1] for run, truth in scored if run.interval]
    silent = sum(not run.warned and not 0.5 < run.probability / truth < 2 for run, truth in scored)
    warned = np.mean([run.warned for run, _ in scored])
    spent = np.median([run.evaluations for run, _ in scored if run.evaluations] or [0])
    coverage = f"{100 * np.mean(held):.1f} %" if held else "–"
    cells = [label, f"{budget:,}" if budget else "–", f"{100 * close:.1f} %", coverage, f"{silent} of {len(scored)}"]
    print("|", " | ".join([*cells, f"{100 * warned:.1f} %", f"{spent:,.0f}"]), "|", flush=True)


def accuracy(cases, seeds, methods, by_case):
    print("| Strategy | Budget | Within 10 % | Interval holds | Off by 2×, unwarned | Warned | Median evaluations |")
    print("|---|---|---|---|---|---|---|")
    for label in methods:
        method, budgets = METHODS[label]
        for budget in budgets:
            scored = []
            for name, case in cases.items():
                own = [(run, case.expected["failure_probability"]) for run in method(case, budget, seeds)]
                scored += own
                if by_case:
                    row(f"{label}, {name}", budget, own)
            row(label, budget, scored)


def shares(seeds):
    for name, case in SOBOL.items():
        study = study_of(case, limited=False)
        found = [study.run(vm.Auto(seed=seed, budget=300, surrogate=False))["g"].total or {} for seed in seeds]
        worst = max(
            abs(each.get(key, math.inf) - value) for each in found for key, value in case.expected["total"].items()
        )
        print(f"{name}: auto's total indices from 300 evaluations are off by at most {worst:.4f}")


def is_wrong(value, interval, truth, allowed):
    """Whether a figure that is given is off by more than `allowed`, and its interval does not hold the truth."""
    low, high = interval or (value, value)
    return value is not None and abs(value - truth) > allowed and not low <= truth <= high


def score_rough(case, truth, strategy, arrays):
    shown = []
    result = rough_cases.study_of(case, arrays=arrays, shown=shown).run(strategy)
    found, codes, std = result["y"], {each.code for each in result.warnings}, truth["std"]
    moments = [(found.mean, found.mean_interval, truth["mean"]), (found.std, found.std_interval, std)]
    wide = any(high - low > 0.2 * found.std for _, span, _ in moments for low, high in [span or (0, 0)])
    warned, intervals = bool(codes & MOMENT_DOUBTS) or (wide and "budget" in codes), found.quantile_intervals or {}
    # A quantile is scored on its own distance from the mean, and one without an interval is not vouched for.
    quantiles = [
        is_wrong(found.quantiles[level], intervals[level], true, 0.1 * max(std, abs(true - truth["mean"])))
        for level, true in truth["quantiles"].items()
        if level in intervals
    ]
    probability = truth["failure_probability"]
    return {
        "shown": bool(shown),
        "close": all(abs(value - true) <= 0.1 * std for value, _, true in moments),
        "silent": not warned and any(is_wrong(*each, 0.1 * std) for each in moments),
        "warned": warned,
        "quantile": not warned and any(quantiles),
        "probability": bool(case.limit)
        and not codes & {*DOUBTS, "extrapolated-tail"}
        and is_wrong(found.failure_probability, found.failure_interval, probability, probability / 2),
    }


def rough_row(labels, runs):
    def count(key, among):
        return f"{sum(run[key] for run in among)} of {len(among)}"

    seen, unseen = ([run for run in runs if run["shown"] == shown] for shown in (True, False))
    shares = [f"{100 * np.mean([run[key] for run in runs]):.0f} %" for key in ("close", "warned")]
    cells = [count("silent", seen), count("silent", unseen), count("quantile", runs), count("probability", runs)]
    print("|", " | ".join([*labels, *shares, *cells]), "|", flush=True)


def rough(seeds, by_case):
    """Wrong is 10 % of the std off (for a failure probability 50 %), outside the interval and unwarned."""
    truths = {name: rough_cases.truth(case) for name, case in rough_cases.ROUGH.items()}
    print(
        "| Strategy | Budget | Arrays | Mean and std within 10 % | Warned | Wrong, branch seen | Wrong, branch unseen "
        "| Quantile wrong | Probability wrong |"
    )
    print("|---" * 9 + "|")
    for kind, budget, arrays in itertools.product((vm.Auto, vm.PolynomialChaos), ROUGH_BUDGETS, (True, False)):
        labels, runs = [f"{budget:,}", "yes" if arrays else "no"], []
        for name, case in rough_cases.ROUGH.items():
            # The seeds differ with the arrays, as chaos would otherwise repeat itself.
            strategies = [kind(seed=2 * seed + arrays, budget=budget) for seed in seeds]
            runs += (own := [score_rough(case, truths[name], strategy, arrays) for strategy in strategies])
            if by_case:
                rough_row([f"{kind.name}, {name}", *labels], own)
        rough_row([kind.name, *labels], runs)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--cases", choices=["published", "hard", "drawn", "rough"], default="published")
    parser.add_argument("--draw", type=int, default=1, help="the seed that the drawn cases come from")
    parser.add_argument("--methods", nargs="+", choices=list(METHODS), default=list(METHODS))
    parser.add_argument("--by-case", action="store_true", help="also print a row for each case")
    arguments = parser.parse_args()
    ot.Log.Show(ot.Log.NONE)
    seeds = range(arguments.seeds)
    if arguments.cases == "rough":
        rough(seeds, arguments.by_case)
        return
    cases = {"published": RELIABILITY, "hard": HARD, "drawn": drawn(arguments.draw)}[arguments.cases]
    accuracy(cases, seeds, arguments.methods, arguments.by_case)
    if arguments.cases == "published" and "auto" in arguments.methods:
        shares(seeds)


if __name__ == "__main__":
    main()
