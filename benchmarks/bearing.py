"""Sampling the finite step pad, against sampling the infinite one's four formulas.

Both take the same scatter, on one thread. They must agree on a pad so wide that its sides do not matter.
"""

import math

import varimech as vm
from timing import Row, timed

SAMPLES = 500_000
TARGET = 1 / 30


def rows():
    infinite, finite = (vm.load_study(f"step_bearing.{name}") for name in ("pad", "finite_pad"))
    inputs = {name: law for name, law in finite.inputs.items() if name != "film"}
    loaded = vm.Study("step_bearing.finite_pad", {**inputs, "load": "1000 ± 150 N"}, options={"given": "load"})

    def sample(study, samples=SAMPLES):
        return study.run(vm.MonteCarlo(samples=samples), workers=1)

    wide = [sample(each.with_values({"width": 1e8}), 1000)["load"].mean for each in (infinite, finite)]
    agree = math.isclose(*wide, rel_tol=1e-6)
    peer_seconds, _ = timed(lambda: sample(infinite), 3)
    return [
        Row(
            f"{work}, {SAMPLES:,} samples",
            "our infinite pad",
            TARGET,
            timed(lambda study=study: sample(study), 3)[0],
            peer_seconds,
            agree,
        )
        for work, study in (("Finite pad from a film", finite), ("Finite pad from a load", loaded))
    ]
