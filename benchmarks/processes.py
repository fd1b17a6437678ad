"""A pure-Python model of 10 ms a call, on two processes against one.

The model does a fixed amount of arithmetic, sized to 10 ms on this computer; it does not sleep or watch a clock.
The processes are started beforehand, as imports are outside every timing. The two take turns, and each time is the
best of three.
"""

import math
import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import varimech as vm
from timing import Row, timed

SAMPLES = 400
CALL_SECONDS = 0.01


def swing(length, angle, steps):
    """A pendulum's angle after a second."""
    length, angle, speed, step = float(length), float(angle), 0.0, 1 / float(steps)
    for _ in range(int(steps)):
        speed -= step * 9.81 / length * math.sin(angle)
        angle += step * speed
    return angle


def rows():
    trial = 100_000
    steps = round(trial * CALL_SECONDS / timed(lambda: swing(1, 0.5, trial), 20)[0])
    study = vm.Study(swing, {"length": "1 ± 0.01", "angle": "0.5 ± 0.03", "steps": steps})
    strategy = vm.MonteCarlo(samples=SAMPLES)
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        study.run(vm.MonteCarlo(samples=100), executor=pool)
        turns = [
            (timed(lambda: study.run(strategy, executor=pool), 1), timed(lambda: study.run(strategy, workers=1), 1))
            for _ in range(3)
        ]
    two, one = (min(each, key=lambda pair: pair[0]) for each in zip(*turns, strict=True))
    work = f"{SAMPLES:,} calls of a 10 ms pure-Python model on two processes"
    return [Row(work, "one process", 1.7, two[0], one[0], two[1] == one[1])]
