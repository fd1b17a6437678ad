"""The wait for a command, from start to end, beside that for `python -c "import numpy"`.

`python benchmarks/tasks.py [WORD ...]` times the commands of the bundled examples that contain every word, such as
`size` or `dc_machine`. `compare` runs every strategy, and is timed only when it is one of the words.
"""

import compileall
import json
import subprocess
import sys

import varimech
import varimech_plugins
import varimech_registry
from timing import Row, compare, timed

GOAL, SHOWN = 40, 8
FINITE_ELEMENTS = ("knitting_cam.elements",)
VARIMECH = (sys.executable, "-m", "varimech")


def wait(*command, repeats=1):
    return timed(lambda: subprocess.run(command, capture_output=True, text=True, check=False), repeats)


def rows(words=()):
    # An ordinary install compiles the byte code, as NumPy's was; an editable one does not.
    for package in (varimech, varimech_plugins, varimech_registry):
        compileall.compile_dir(package.__path__[0], quiet=1)
    unit = wait(sys.executable, "-c", "import numpy", repeats=9)[0]

    def beside(work, goal, found):
        return Row(work, 'python -c "import numpy"', goal and 1 / goal, found[0], unit, found[1].returncode == 0)

    for command, goal in (("--help", None), ("run step_bearing.scatter --strategy taylor", 5)):
        yield beside(f"`varimech {command}`", goal, wait(*VARIMECH, *command.split(), repeats=9))

    examples = json.loads(wait(*VARIMECH, "list", "--json")[1].stdout)["examples"]
    waits = {
        f"{task} {each['name']}": wait(*VARIMECH, task, each["name"])
        for each in examples
        for task in each["commands"]
        if each["name"] not in FINITE_ELEMENTS
        and (task != "compare" or task in words)
        and all(word in f"{task} {each['name']}" for word in words)
    }
    slowest = sorted(waits, key=lambda command: waits[command][0], reverse=True)
    for rank, command in enumerate(slowest):
        if rank < SHOWN or waits[command][1].returncode:
            yield beside(f"`varimech {command}`", GOAL, waits[command])
    if slowest:
        above = sum(seconds > GOAL * unit for seconds, _ in waits.values())
        work = f"The median of {len(waits)} commands, of which {above} are above {GOAL}×"
        yield beside(work, GOAL, waits[slowest[len(slowest) // 2]])


if __name__ == "__main__":
    sys.exit(not compare(rows(sys.argv[1:])))
