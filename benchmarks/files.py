"""Reading files: a long CSV file beside pandas, and inspection reports at two sizes. `python benchmarks/files.py`."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import varimech as vm
from timing import row, timed

ROWS = 10**6
CHARACTERISTICS = 20
FORMS = {
    "plain": ("part,diameter,length", "{n},{d:.4f},{length:.3f}", {}),
    "with text": ("part,shift,diameter,length", 'SN{n},"{shift}",{d:.4f},{length:.3f}', {}),
    "decimal commas": ("part;diameter;length", "{n};{d:.4f};{length:.3f}", {"sep": ";", "decimal": ","}),
}


def write_csv(path, form):
    header, line, options = FORMS[form]
    sizes = np.random.default_rng(0).normal([20, 50], [0.01, 0.05], (ROWS, 2)).tolist()
    lines = (line.format(n=n, shift=("day", "night")[n % 2], d=d, length=length) for n, (d, length) in enumerate(sizes))
    path.write_text("\n".join([header, *lines]).replace(".", options.get("decimal", ".")))
    return options


def rows():
    import pandas as pd

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "long.csv")
        for form in FORMS:
            options = write_csv(path, form)
            ours, found = timed(lambda: vm.read_table(path).column("diameter"), 3)
            theirs, frame = timed(lambda options=options: pd.read_csv(path, **options), 3)
            agree = np.allclose(found, frame["diameter"], rtol=1e-15, atol=0)
            yield row(f"A column of a CSV file of 10⁶ rows, {form}", "pandas.read_csv", 1 / 5, ours, theirs, agree)


def qdas(parts):
    for n in range(1, CHARACTERISTICS + 1):
        yield from (f"K2002/{n} D{n}", f"K2110/{n} 19.9", f"K2111/{n} 20.1", f"K2142/{n} mm")
    for part in parts:
        yield "\x0f".join(f"{x:.4f}\x140\x1401.02.2024/08:00:00" for x in part)


def calypso(parts):
    yield "planid\tpartnb\tid\tactual\tnominal\tuppertol\tlowertol\tunit"
    for number, part in enumerate(parts):
        yield from (f"hub\t{number}\tD{n}\t{x:.7f}\t20.0\t0.1\t-0.1\tmm" for n, x in enumerate(part))


def pcdmis(parts):
    for part in parts:
        for n, x in enumerate(part):
            yield f"DIM LOC{n}= LOCATION OF CIRCLE CIR{n}  UNITS=MM\nAX    NOMINAL       +TOL       -TOL       MEAS"
            yield f"D      20.000      0.100      0.100     {x:.3f}"


def alone(path, column=""):
    """CPU seconds and peak megabytes of reading a file, in a process of its own."""
    done = subprocess.run([sys.executable, __file__, path, column], capture_output=True, text=True, check=True)
    return done.stdout.strip()


def measure(path, column):
    if not column:
        vm.fit([1.0, 2.0, 4.0], unit="mm")  # so that importing SciPy and pint is not timed
    start = time.process_time()
    vm.read_table(path).column(column) if column else vm.fit(path)
    seconds = time.process_time() - start
    # The peak of getrusage would include that of the parent.
    status = Path("/proc/self/status")
    peak = f"{int(status.read_text().split('VmHWM:')[1].split()[0]) / 1000:.0f} MB" if status.exists() else ""
    print(f"{seconds:.2f} s | {peak}")


def main():
    print("| File | Readings | CPU time | Peak memory |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "report.txt")
        write_csv(path, "with text")
        print(f"| CSV, one column | {ROWS:,} | {alone(path, 'diameter')} |", flush=True)
        for name, layout in (("Q-DAS", qdas), ("Calypso", calypso), ("PC-DMIS", pcdmis)):
            for count in (500, 5000):
                parts = np.random.default_rng(0).normal(20, 0.02, (count, CHARACTERISTICS))
                path.write_text("\n".join(layout(parts.tolist())))
                print(f"| {name}, all rated | {parts.size:,} | {alone(path)} |", flush=True)


if __name__ == "__main__":
    if sys.argv[1:]:
        measure(*sys.argv[1:])
    else:
        for each in rows():
            print(f"{each['work']}: {each['ours_seconds'] / each['peer_seconds']:.1f} times {each['peer']}")
        main()
