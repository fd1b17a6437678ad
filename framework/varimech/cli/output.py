"""Results to standard output; progress and errors to standard error."""

from __future__ import annotations

import json
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from varimech.engine.workers import Progress
    from varimech.notices import Notice
    from varimech.report.description import Description


def show(described: Description, warnings: Iterable[Notice] = ()) -> None:
    from rich.console import Console

    from varimech.report.terminal import render
    from varimech.values import printable

    console = Console(markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = max(console.width, 120)  # A file has no edge at which to fold numbers.
    with console.capture() as captured:
        console.print(render(described, warnings))
    sys.stdout.write("\n".join(line.rstrip() for line in captured.get().rstrip().split("\n")) + "\n")
    if described.paste:  # Not through the console, which folds long lines: a folded line is no longer valid TOML.
        say("", "To paste under [inputs]:", printable(described.paste))


def show_json(data: Any) -> None:
    sys.stdout.write(json.dumps(data, indent=2, allow_nan=False) + "\n")


def show_file(content: str) -> None:
    """Write what is meant to be saved, in UTF-8 whatever the console's code page."""
    if hasattr(sys.stdout, "buffer"):
        sys.stdout.flush()
        sys.stdout.buffer.write(content.encode())
        sys.stdout.flush()
    else:
        sys.stdout.write(content)


def say(*lines: object) -> None:
    sys.stdout.write("".join(f"{line}\n" for line in lines))


def complain(message: str) -> None:
    from varimech.values import printable

    sys.stderr.write(printable(message) + "\n")


@contextmanager
def progress_line() -> Iterator[Callable[[Progress], None]]:
    """A callback that shows long work: one line that changes on a terminal, and a line now and then in a log."""
    live = sys.stderr.isatty()
    due = time.monotonic() + (0.5 if live else 5)
    width = 0

    def report(progress: Progress) -> None:
        nonlocal due, width
        if time.monotonic() < due:
            return
        due = time.monotonic() + (0.1 if live else 5)
        line = f"{progress.stage}: {progress.done:,}"
        if progress.total:
            line += f" of {progress.total:,} ({100 * progress.done // progress.total} %)"
        sys.stderr.write(f"\r{line:<{width}}" if live else f"{line}\n")
        sys.stderr.flush()
        width = max(width, len(line))

    try:
        yield report
    finally:
        if live and width:
            sys.stderr.write(f"\r{'':<{width}}\r")
