"""Time and memory at ten times the size: `python benchmarks/growth.py [WORD ...]`, for the rows with every word.

Each size has a process of its own. The memory is the peak of that whole process over one call, and is known only on
Linux. The time is processor time.
"""

import multiprocessing
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

import made_up_files
import varimech as vm
from loops import four_bar
from timing import seconds, show, timed
from varimech_plugins import assembly

#: Work that takes less is timed again, since its first call also does the importing.
LONG_SECONDS = 4


def samples(example, size, _):
    return partial(vm.load_study(example).run, vm.MonteCarlo(samples=size))


def inputs(strategy, size, _):
    laws = {f"x{index}": vm.Normal(1, 0.1) for index in range(size)}
    return partial(vm.Study(inputs=laws, formulas={"y": " + ".join(f"{name}^2" for name in laws)}).run, strategy)


def life(strategy, size, _):
    wear = vm.load_study("step_bearing.wear")
    return partial(
        vm.life, wear, times=np.linspace(0, wear.tasks["life"]["times"][-1], size).tolist(), strategy=strategy
    )


def curve(strategy, size, _):
    return partial(four_bar(size).run, strategy)


def equations(strategy, size, _):
    """Springs in a row, each of which stiffens as it stretches; every equation shares an unknown with the next."""
    ends = ["0", *(f"u{at}" for at in range(size)), str(0.1 * (size + 1))]
    forces = [f"k{at % 3} * sinh({right} - {left})" for at, (left, right) in enumerate(pairwise(ends))]
    study = vm.Study(
        inputs={f"k{at}": vm.Normal(10, 0.5) for at in range(3)},
        unknowns={name: 0.1 * (at + 1) for at, name in enumerate(ends[1:-1])},
        equations={f"balance{at}": f"{left} = {right}" for at, (left, right) in enumerate(pairwise(forces))},
    )
    return partial(study.run, strategy)


def sheet(law, suffix, size, path):
    made_up_files.write_sheet(path := path.with_suffix(suffix), law, size)
    return partial(assembly.stack, path, min=-1)


def report(layout, size, path):
    made_up_files.write_report(path, layout, size)
    return partial(vm.fit, path)


def long_csv(size, path):
    made_up_files.write_csv(path, "with text", size)
    return partial(read_column, path)


def read_column(path):
    return vm.read_table(path).column("diameter")


#: The smaller size, and a function that makes the work from a size and the path of a file that it may write.
CASES = {
    "Samples of the bearing, monte-carlo": (10**8, partial(samples, "step_bearing.scatter")),
    "Inputs, monte-carlo": (30, partial(inputs, vm.MonteCarlo(samples=200_000))),
    "Inputs, taylor": (30, partial(inputs, "taylor")),
    "Inputs, second-order": (30, partial(inputs, "second-order")),
    "Time points of a life, taylor": (10, partial(life, "taylor")),
    "Time points of a life, monte-carlo": (10, partial(life, vm.MonteCarlo(samples=10**4))),
    "Points of the four-bar's curve, auto": (36, partial(curve, "auto")),
    "Points of the four-bar's curve, taylor": (360, partial(curve, "taylor")),
    "Samples of the clutch's equations, monte-carlo": (10**6, partial(samples, "basics.clutch")),
    "Coupled equations, 10⁴ samples": (2, partial(equations, vm.MonteCarlo(samples=10**4))),
    "Rows of a stack sheet, CSV, normal laws": (100, partial(sheet, "normal", ".csv")),
    "Rows of a stack sheet, CSV, uniform laws": (100, partial(sheet, "uniform", ".csv")),
    "Rows of a stack sheet, workbook, normal laws": (100, partial(sheet, "normal", ".xlsx")),
    "Readings of an inspection file, Q-DAS": (10**4, partial(report, made_up_files.qdas)),
    "Readings of an inspection file, Calypso": (10**4, partial(report, made_up_files.calypso)),
    "Readings of an inspection file, PC-DMIS": (10**4, partial(report, made_up_files.pcdmis)),
    "Rows of a CSV file with text, one column read": (10**5, long_csv),
}


def measured(work):
    taken = timed(work, 1, time.process_time)[0]
    status = Path("/proc/self/status")  # The peak that `getrusage` gives would include that of the parent.
    peak = f"{int(status.read_text().split('VmHWM:')[1].split()[0]) / 1024:.0f} MB" if status.exists() else "?"
    return timed(work, 3 if taken < 1 else 1, time.process_time)[0] if taken < LONG_SECONDS else taken, peak


def alone(make, size):
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(measured, make(size, Path(folder, "made-up.txt"))).result()


def main(words=()):
    show("Ten times the", "From", "Processor time", "Grows by", "Peak memory", heading=True)
    for name, (size, make) in CASES.items():
        if all(word.lower() in name.lower() for word in words):
            (short, low), (long, high) = alone(make, size), alone(make, 10 * size)
            show(name, f"{size:,}", f"{seconds(short)} to {seconds(long)}", f"{long / short:.1f}×", f"{low} to {high}")
    print()


if __name__ == "__main__":
    main(sys.argv[1:])
