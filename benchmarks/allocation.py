"""The time of a least-cost allocation of 20 inputs against three nonlinear requirements; the goal is seconds.
The last row chooses among three processes for each input.

Run it as `python benchmarks/allocation.py`. It exits with 1 if an allocation fails its own check or plain sampling.
"""

import sys
from pathlib import Path

import varimech as vm
from timing import timed

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from twenty_inputs import LINKS, chain


def processes(width, price):
    """Each finer process costs more to set up, and less for each step of precision."""
    return [
        {"name": name, "setup": setup, "price": price / 2**rank, "bounds": [width / 3**rank / 1.5, 2 * width / 3**rank]}
        for rank, (name, setup) in enumerate({"coarse": 1, "medium": 3, "fine": 7}.items())
    ]


PROCESSES = {f"l{link}": processes(0.3, 0.5 + 0.1 * link) for link in LINKS}
PROCESSES |= {f"a{link}": processes(0.006, 0.01 * (1 + link % 3)) for link in LINKS}
SEARCHES = {
    "auto": {"strategy": vm.Auto()},
    "auto, accuracy = 0.1": {"strategy": vm.Auto(accuracy=0.1, std_accuracy=0.005)},
    "auto, 3 processes each": {"strategy": vm.Auto(), "processes": PROCESSES, "cost": {}},
}


def main():
    study, holds = chain(), True
    one_run = timed(study.run, 2)[0]
    print("| Search | Time | In runs of auto | Evaluations | Cost | Holds |\n|---|---|---|---|---|---|")
    for name, keywords in SEARCHES.items():
        seconds, answer = timed(lambda keywords=keywords: vm.allocate(study, **keywords), 1)
        plain = answer.study.run(vm.MonteCarlo(samples=2_000_000, seed=9))
        agree = answer.meets is True and not answer.warnings and plain.meets is not False
        cells = [f"{seconds:.1f} s", f"{seconds / one_run:.1f}", f"{answer.evaluations:,}", f"{answer.cost:.1f}"]
        print("|", " | ".join([name, *cells, "yes" if agree else "NO"]), "|", flush=True)
        holds &= agree
    return 0 if holds else 1


if __name__ == "__main__":
    sys.exit(main())
