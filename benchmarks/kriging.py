"""How often kriging is right in 100 runs, beside auto without a surrogate, and how long its own work takes.

    python benchmarks/kriging.py [--seeds 3] [--draw 2] [--sets published hard drawn] [--peer] [--by-case]

Only problems of up to 10 inputs are run. `--draw` is the seed of the drawn problems. A run counts as warned only if a
warning is about its failure probability. Exits with 1 if a run is off by a factor of 2 with no warning.
"""

import argparse
import resource
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

import varimech as vm

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from drawn_cases import drawn
from hard_cases import HARD
from published_cases import RELIABILITY
from reliability_checks import study_of

BUDGET, MOST_INPUTS = 100, 10
DOUBTS = {"unreliable-tail", "no-failure-found", "few-failures"}


class Run(NamedTuple):
    ratio: float  # to the truth
    low: float
    high: float
    warned: bool
    evaluations: int
    seconds: float


def run(case, strategy):
    study, truth = study_of(case), case.expected["failure_probability"]
    start = time.process_time()
    result = study.run(strategy)
    seconds = time.process_time() - start
    found, codes = result["g"], {each.code for each in result.warnings}
    low, high = found.failure_interval
    # A warning about the budget may concern only the moments, so the interval must be wide as well.
    warned = bool(codes & DOUBTS) or ("budget" in codes and high - low > 0.2 * found.failure_probability)
    return Run(found.failure_probability / truth, low / truth, high / truth, warned, result.evaluations, seconds)


def silent(runs):
    return sum(not (0.5 < each.ratio < 2 or each.warned) for each in runs)


def report(label, runs):
    ratio, low, high, warned, evaluations, seconds = np.array(runs).T
    shares = [np.abs(ratio - 1) <= 0.1, (low <= 1) & (high >= 1), warned]
    cells = [label, len(runs), *(f"{100 * each.mean():.0f} %" for each in shares), silent(runs)]
    cells += [f"{np.median(evaluations):.0f}", f"{np.median(seconds):.1f} s", f"{seconds.max():.1f} s"]
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def python_starts(count=10):
    """The processor time of 100 starts of Python with NumPy."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    for _ in range(count):
        subprocess.run([sys.executable, "-c", "import numpy"], check=True)
    return (sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before) * 100 / count


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--draw", type=int, default=2)
    parser.add_argument("--sets", nargs="+", default=["published", "hard", "drawn"])
    parser.add_argument("--peer", action="store_true", help="run auto without a surrogate instead")
    parser.add_argument("--by-case", action="store_true")
    parser.add_argument("--only", default="", help="the problems whose names have this in them")
    given = parser.parse_args()
    sets = {"published": RELIABILITY, "hard": HARD}
    for name, case in drawn(given.draw, 12).items():
        sets.setdefault(f"drawn, {name.split()[0]}", {})[name] = case
    print(
        "| Problems | Runs | Within 10 % | Interval holds | Warned | Off by 2× unwarned | Evaluations | Time | Most |"
    )
    print("|---|---|---|---|---|---|---|---|---|")
    every = []
    for label, cases in sets.items():
        if not any(each in label for each in given.sets):
            continue
        runs = []
        for name, case in cases.items():
            if len(case.inputs) > MOST_INPUTS or given.only not in name:
                continue
            kind, settings = (vm.Auto, {"surrogate": False}) if given.peer else (vm.Kriging, {})
            own = [run(case, kind(budget=BUDGET, seed=seed, **settings)) for seed in range(given.seeds)]
            runs += own
            if given.by_case:
                texts = (
                    f"{r.ratio:.3g} [{r.low:.2g}, {r.high:.2g}]{'!' * r.warned} {r.evaluations} {r.seconds:.1f}s"
                    for r in own
                )
                print(f"{name:28}", "   ".join(texts), flush=True)
        if runs:
            report(label, runs)
        every += runs
    report("all", every)
    print(f"\n100 starts of Python with NumPy take {python_starts():.1f} s.")
    return 1 if silent(every) else 0


if __name__ == "__main__":
    sys.exit(main())
