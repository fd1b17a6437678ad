"""The commands that show what is installed."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path

from varimech.catalog import or_installed
from varimech.cli import answers, output


def declare(command: answers.Command) -> None:
    parser = command("list", "List the models, strategies, tasks and examples.")
    parser.set_defaults(perform=_list)
    parser.add_argument("--json", action="store_true", help="print JSON")

    parser = command("describe", "Show a model's inputs, outputs, options and assumptions, or a strategy's settings.")
    parser.set_defaults(perform=_describe)
    parser.add_argument("name", metavar="MODEL", help="the name of a model or a strategy")
    parser.add_argument("--json", action="store_true", help="print JSON")

    parser = command("example", "Print an example's study file.")
    parser.set_defaults(perform=_example)
    parser.add_argument("name", metavar="NAME", help="the name of an example")
    parser.add_argument("--into", type=Path, metavar="FOLDER", help="copy it there, with the files it needs, instead")


def _list(given: Namespace) -> None:
    from varimech.files.study.contents import contents
    from varimech.report import catalog_view

    listing = contents(or_installed(None))
    for problem in listing["problems"]:
        output.complain(f"Warning: {problem}")
    if given.json:
        output.show_json(listing)
    else:
        output.show(catalog_view.contents(listing))


def _describe(given: Namespace) -> None:
    from varimech.files.study.contents import description
    from varimech.report import catalog_view

    described = description(or_installed(None), given.name)
    if given.json:
        output.show_json(described)
    else:
        output.show(catalog_view.entry(described))


def _example(given: Namespace) -> None:
    from varimech.files.study.contents import companions, copy_example

    path = Path(or_installed(None).get("example", given.name))
    if given.into is not None:
        output.say(*copy_example(path, given.into))
        return
    output.show_file(path.read_text(encoding="utf-8"))
    if needed := companions(path):
        output.complain(f"This study also reads {', '.join(needed)}; `--into FOLDER` copies it with its files.")
