"""Every bundled example runs with what a plain install brings."""

import contextlib
import io
import json
import sys

from varimech.cli import main


def call(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        try:
            main(arguments)
        except SystemExit as ended:
            if ended.code:
                sys.exit(f"varimech {' '.join(arguments)} ended with status {ended.code}")
    return printed.getvalue()


examples = json.loads(call("list", "--json"))["examples"]
assert examples
for example in examples:
    # The suite checks the answers. Here one propagation shows that all that the model imports is there.
    call("run", example["name"], "--strategy", "taylor")
sys.stdout.write(f"{len(examples)} examples run\n")
