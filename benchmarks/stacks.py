"""How the time and memory of `varimech stack` grow with the rows of a sheet: `python benchmarks/stacks.py`."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from varimech_plugins.assembly import stack

PEAK = """
import sys
from varimech_plugins.assembly import stack
stack(sys.argv[1], min=-1)
print(next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM")))
"""


def sheet(folder, count, law, suffix):
    rows = [f"Part {at},{'+-'[at % 2]},{10 + at // 2},{0.01 * (1 + at % 7):.2f},{law}" for at in range(count)]
    path = folder / f"{law}{count}.csv"
    path.write_text("\n".join(["Name,Direction,Nominal,Tolerance,Distribution", *rows]), encoding="utf-8")
    if suffix != ".csv":
        stack(path).write_workbook(path.with_suffix(suffix))
    return path.with_suffix(suffix)


def measured(path):
    """CPU seconds, the best of three, and the peak of a whole process in MB."""
    seconds = []
    for _ in range(3):
        start = time.process_time()
        stack(path, min=-1)
        seconds.append(time.process_time() - start)
    if sys.platform != "linux":
        return min(seconds), float("nan")
    return min(seconds), int(subprocess.check_output([sys.executable, "-c", PEAK, path])) / 1024


def main():
    print("| Sheet | Time, 100 rows to 1,000 | Peak memory |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for law, suffix in (("normal", ".csv"), ("uniform", ".csv"), ("normal", ".xlsx")):
            small, large = (measured(sheet(Path(folder), count, law, suffix)) for count in (100, 1000))
            times, peaks = f"{small[0]:.2g} s to {large[0]:.2g} s", f"{small[1]:.0f} MB to {large[1]:.0f} MB"
            print(f"| {suffix}, {law} laws | {times} | {peaks} |")


if __name__ == "__main__":
    main()
