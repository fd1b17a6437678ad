"""The flags that say in which form an answer is wanted."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

from varimech.cli import output
from varimech.errors import InputError

#: Adds a command, from its name, its summary and any other spellings.
Command = Callable[..., ArgumentParser]


def declare_forms(parser: ArgumentParser) -> None:
    forms = parser.add_mutually_exclusive_group()
    forms.add_argument("--json", action="store_true", help="print JSON")
    forms.add_argument("--csv", action="store_true", help="print CSV")
    parser.add_argument("--report", type=Path, metavar="FILE.html", help="also write a report")


def check_report(path: Path | None) -> None:
    """Refuse a report that cannot be written before the work is done, not after."""
    if path is None:
        return
    if path.is_dir() or not path.absolute().parent.is_dir():
        raise InputError(f"--report {path}: name a file in a folder that exists")
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--report {path}: a report is a web page; give a name that ends in .html")


def deliver(given: Namespace, answer: Any, study: Any) -> None:
    """Print the answer in the form that is asked for, and write its report."""
    from varimech.report.answers import describe, write_report

    if given.json:
        output.show_json(answer.to_dict())
    elif given.csv:
        output.show_file(answer.to_csv())
        for notice in answer.warnings:
            output.complain(f"Warning ({notice.code}): {notice.message}")
    else:
        output.show(describe(answer, study), answer.warnings)
    if given.report is not None:
        write_report(given.report, answer, study)
