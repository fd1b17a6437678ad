"""The commands, and the exit status for each way they can end."""

from __future__ import annotations

import os
import sys
from argparse import ArgumentParser
from collections.abc import Sequence
from typing import NoReturn

from varimech.cli import analysis, browse, fit, plugins
from varimech.cli.old_consoles import spell_out_missing_signs
from varimech.cli.output import complain
from varimech.errors import InputError, VarimechError
from varimech.version import __version__


def _parser(arguments: Sequence[str]) -> ArgumentParser:
    # Abbreviated flags are off, as a later flag could make a script's abbreviation ambiguous.
    parser = ArgumentParser(
        prog="varimech",
        description="Probabilistic design of machines: scatter, failure probability, life and tolerances.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"varimech {__version__}")
    commands = parser.add_subparsers(title="commands", dest="command", metavar="COMMAND")

    def command(name: str, summary: str, *aliases: str) -> ArgumentParser:
        listed = summary.replace("%", "%%")
        return commands.add_parser(name, aliases=aliases, help=listed, description=summary, allow_abbrev=False)

    for module in (analysis, fit, browse, plugins):
        module.declare(command)
    if not arguments or arguments[0] not in (*commands.choices, "--version"):  # The others need not wait for plugins.
        analysis.declare_installed(command)
        if not arguments or arguments[0] not in commands.choices:
            analysis.explain_missing()
    return parser


def _keep_freed_memory() -> None:
    """glibc hands freed arrays back to the system, and fetching their pages again takes up to a tenth of a task.

    It keeps twice the largest block that it has seen freed (see mallopt(3)). This one is never touched, so it is free.
    """
    bytes(2**23)


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Exit with 0 when done, 1 if the analysis could not finish, 2 on bad input, 3 if `--check` fails."""
    spell_out_missing_signs()
    _keep_freed_memory()
    parser = _parser(sys.argv[1:] if arguments is None else arguments)
    given = parser.parse_args(arguments)
    if given.command is None:
        parser.print_help(sys.stderr)
        sys.exit(2)
    try:
        status = given.perform(given)
        sys.stdout.flush()
    except VarimechError as error:
        complain(f"Error: {error}")
        status = 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        complain("Interrupted.")
        status = 1
    except MemoryError:
        complain("Error: there is not enough memory; ask for fewer samples or points.")
        status = 1
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 1
    sys.exit(status or 0)
