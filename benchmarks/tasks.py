"""The wait for each bundled example's commands, over that for `python -c "import numpy"`; the goal is 40 at most.

Run it as `python benchmarks/tasks.py [WORD ...]`, where a word, such as `size` or `dc_machine`, picks the commands that
contain it. It prints the slowest, and exits with 1 if a command fails. Examples that call a solver are left out.
"""

import json
import subprocess
import sys

from timing import timed

GOAL, SHOWN = 40, 12
FINITE_ELEMENTS = ("knitting_cam.elements",)
VARIMECH = [sys.executable, "-m", "varimech"]


def wait(command, repeats):
    return timed(lambda: subprocess.run(command, capture_output=True, text=True, check=False), repeats)


def main(words):
    unit = wait([sys.executable, "-c", "import numpy"], 9)[0]
    examples = json.loads(wait([*VARIMECH, "list", "--json"], 1)[1].stdout)["examples"]
    commands = [
        (task, each["name"]) for each in examples if each["name"] not in FINITE_ELEMENTS for task in each["commands"]
    ]
    times, failed = {}, []
    for command in commands:
        if all(word in " ".join(command) for word in words):
            times[command], done = wait([*VARIMECH, *command], 1)
            failed += [command] * bool(done.returncode)
    # `compare` runs every strategy, so it would fill the table.
    slowest = sorted(times, key=times.get, reverse=True)
    compared = [command for command in slowest if command[0] == "compare"]
    shown = [command for command in slowest if command not in compared][:SHOWN] + compared[: SHOWN // 3]
    print(f"| Command | Time | Over importing NumPy ({1e3 * unit:.0f} ms) |\n|---|---|---|")
    for command in shown:
        print(f"| `{' '.join(command)}` | {times[command]:.2f} s | {times[command] / unit:.0f}× |")
    above = [command for command in slowest if times[command] > GOAL * unit]
    of_compare = len(set(above) & set(compared))
    print(f"\n{len(above)} of {len(times)} commands are above {GOAL}×; {of_compare} of those are `compare`.")
    for command in failed:
        print("FAILED:", *command)
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
