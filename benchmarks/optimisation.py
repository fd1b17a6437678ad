"""`optimise` on published problems, over several seeds: how near it comes to the true optimum, and at what cost.

Run it as `python benchmarks/optimisation.py [SEEDS]`. It exits with 1 if an answer is further from the optimum than
5 % of the allowed risk would move it.
"""

import sys
from pathlib import Path

import numpy as np

import varimech as vm

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from optimisation_cases import short_column, speed_reducer, youn_choi, youn_choi_with_tolerances

#: The study, its true optimum, and the budget.
CASES = {
    "Youn and Choi": (youn_choi(), 6.728914, None),
    "The same, in 150 runs": (youn_choi(), 6.728914, 150),
    "The same, with both stds free": (youn_choi_with_tolerances(), 7.264561, None),
    "Short column": (short_column(), 216.2046, None),
    "Short column, in 150 runs": (short_column(), 216.2046, 150),
    "Speed reducer: 7 variables, 11 limits": (speed_reducer(), 3038.6, None),
}


def price_of_risk(study):
    """What the objective gains if every requirement allows 5 % more failures."""
    eased = {f"require.{name}.reliability": 1 - 1.05 * (1 - each.reliability) for name, each in study.require.items()}
    return vm.optimise(study, verify=False).objective - vm.optimise(study.with_values(eased), verify=False).objective


def main(seeds):
    print("| Problem | True optimum | Found | 5 % of the risk | Confirmed | Evaluations |\n" + "|---" * 6 + "|")
    near = True
    for name, (study, truth, budget) in CASES.items():
        found = [vm.optimise(study, budget=budget, strategy=vm.Auto(seed=seed)) for seed in range(seeds)]
        objectives, price = np.array([each.objective for each in found]), price_of_risk(study)
        cells = [name, f"{truth:.6g}", f"{objectives.min():.6g} to {objectives.max():.6g}", f"{price:.2g}"]
        cells += [
            f"{sum(each.meets is True for each in found)} of {seeds}",
            f"{max(each.evaluations for each in found):,}",
        ]
        print("|", " | ".join(cells), "|", flush=True)
        near &= bool(np.abs(objectives - truth).max() <= price)
    return 0 if near else 1


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 5))
