"""Every speed benchmark, each beside its peer in the same run: `python benchmarks/run.py [PART ...]`.

Exits with 1 if any pair of answers disagrees. A missed target is printed, and is no error.
"""

import importlib
import platform
import sys
import time

from timing import compare

#: The modules that have `rows`.
COMPARED = (
    "tasks", "allocation", "files", "sampling", "expansions", "chaos", "linkage", "bearing", "loops", "processes",
)  # fmt: skip
PARTS = (*COMPARED, "growth")


def main(names):
    from varimech.engine.workers import cores

    if unknown := [name for name in names if name not in PARTS]:
        sys.exit(f"There is no part {unknown[0]!r}; choose from: {' '.join(PARTS)}")
    start, agree = time.perf_counter(), True
    print(f"Python {platform.python_version()} on {platform.machine()}, {cores()} cores\n")
    # All are imported first, so that a peer that is not installed stops the run at its start.
    modules = {name: importlib.import_module(name) for name in names}
    if compared := [module for name, module in modules.items() if name in COMPARED]:
        agree = compare(row for module in compared for row in module.rows())
    if "growth" in modules:
        modules["growth"].main()
    print(f"The run took {time.perf_counter() - start:.0f} s.")
    return 0 if agree else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:] or PARTS))
