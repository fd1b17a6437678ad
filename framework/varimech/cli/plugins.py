"""The commands for plugin authors."""

from __future__ import annotations

import shlex
import sys
from argparse import Namespace
from contextlib import redirect_stdout
from pathlib import Path

from varimech.catalog import or_installed
from varimech.cli import answers, output


def declare(command: answers.Command) -> None:
    parser = command("new-plugin", "Write an installable plugin with a model, an example and tests.")
    parser.set_defaults(perform=_new_plugin)
    parser.add_argument("name", metavar="NAME", help="the plugin's name, such as leaf_spring")
    parser.add_argument("--into", type=Path, default=Path(), metavar="FOLDER", help="where to make its folder")

    parser = command(
        "check", "Hold a plugin, a model, a strategy or a task to its contract; exit with 1 if a check fails."
    )
    parser.set_defaults(perform=_check)
    parser.add_argument("name", metavar="NAME", help="the name of a plugin, a model, a strategy or a task")
    parser.add_argument("--json", action="store_true", help="print JSON")


def _new_plugin(given: Namespace) -> None:
    from varimech.testing.scaffold import write_plugin

    plugin, files = write_plugin(given.name, given.into, or_installed(None))
    folder = given.into / given.name
    place = shlex.quote(str(folder) if folder.is_absolute() else f"./{folder}")
    steps = (f"pip install -e {place}", f"varimech run {plugin}.scatter", f"varimech check {plugin}")
    output.say(*files, "", "Next:", *(f"  {step}" for step in steps))


def _check(given: Namespace) -> int:
    from varimech import testing
    from varimech.report import check_view

    with redirect_stdout(sys.stderr):  # What a plugin prints must not end up in the JSON.
        found = testing.check(given.name)
    if given.json:
        output.show_json(found.to_dict())
    else:
        output.show(check_view.describe(found.name, found.to_rows()), found.warnings)
    return 0 if found.passed else 1
