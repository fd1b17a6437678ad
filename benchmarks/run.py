"""Every speed benchmark, each beside its peer in the same run: `python benchmarks/run.py [MODULE ...]`.

Exits with 1 if any pair of answers disagrees. A missed target is printed, and is no error.
"""

import importlib
import platform
import sys

import allocation
import files
import growth
import loops
import stacks
import tasks
from varimech.engine.workers import cores

MODULES = ("sampling", "chaos", "expansions", "linkage", "bearing", "loops", "processes", "files")


def seconds(value):
    return f"{value:.2f} s" if value >= 1 else f"{1e3 * value:.3g} ms"


def ratio(value):
    """The peer's time over ours, in words."""
    size = max(value, 1 / value)
    return f"{size:,.{0 if size >= 20 else 1 if size >= 2 else 2}f}× {'faster' if value >= 1 else 'slower'}"


def main(names):
    print(f"Python {platform.python_version()} on {platform.machine()}, {cores()} cores\n")
    print("| Work | Peer | Ours | Peer's | We are | Target | Met | Agree |\n|---|---|---|---|---|---|---|---|")
    agree = True
    for name in names or MODULES:
        for row in importlib.import_module(name).rows():
            own, other = row["ours_seconds"], row["peer_seconds"]
            verdicts = ["yes" if each else "NO" for each in (other / own >= row["target"], row["agree"])]
            cells = [row["work"], row["peer"], seconds(own), seconds(other), ratio(other / own), ratio(row["target"])]
            print("|", " | ".join(cells + verdicts), "|", flush=True)
            agree &= row["agree"]
    if not names:
        print()
        growth.main()
        print()
        loops.growth()
        print()
        files.main()
        print()
        stacks.main()
        print()
        agree &= allocation.main() == 0
        print()
        agree &= tasks.main([]) == 0
    return 0 if agree else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
