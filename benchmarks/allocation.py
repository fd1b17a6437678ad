"""A least-cost allocation of 20 inputs against three nonlinear requirements, beside one analysis of the same study.

The last row chooses among three processes for each input. An answer agrees if it passes its own check and plain
sampling.
"""

import sys
from pathlib import Path

import varimech as vm
from timing import Row, timed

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


def rows():
    study = chain()
    one_run = timed(study.run, 2)[0]
    for name, keywords in SEARCHES.items():
        seconds, answer = timed(lambda keywords=keywords: vm.allocate(study, **keywords), 1)
        plain = answer.study.run(vm.MonteCarlo(samples=2_000_000, seed=9))
        agree = answer.meets is True and not answer.warnings and plain.meets is not False
        work = f"Least cost for 20 inputs by {name}: {answer.cost:.1f}, in {answer.evaluations:,} evaluations"
        yield Row(work, "one run of auto", None, seconds, one_run, agree)
