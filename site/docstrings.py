"""A Sphinx extension that reads varimech's docstrings as they are written: plain text, with code in backticks."""

from __future__ import annotations

import re
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx


def as_plain_text(app: Sphinx, what: str, name: str, value: Any, options: Any, lines: list[str]) -> None:
    """Keep the signs of formulas from being taken for markup, and head the example."""
    first = next((at for at, line in enumerate(lines) if line.startswith(">>> ")), len(lines))
    for at, line in enumerate(lines[:first]):
        # Markup must be followed by a space or a stop, and an escaped space shows as nothing.
        lines[at] = re.sub(r"(`[^`]+`)(\w?)|[*|]|_\b", lambda it: _protected(*it.group(0, 1, 2)), line)
    if first < len(lines):
        lines[first:first] = [".. rubric:: Example", ""]


def _protected(whole: str, code: str | None, next_letter: str | None) -> str:
    return f"\\{whole}" if not code else f"{code}\\ {next_letter}" if next_letter else code


def is_foreign(app: Sphinx, what: str, name: str, value: Any, skip: bool, options: Any) -> bool:
    """Skip what a class inherits from Python's own types."""
    return skip or (callable(value) and not (getattr(value, "__module__", None) or "").startswith("varimech"))


def with_colons(app: Sphinx, page: nodes.document, name: str) -> None:
    """Sphinx puts two hyphens after a parameter, for smart quotes to make a dash of. They are off here."""
    for text in list(page.findall(lambda node: isinstance(node, nodes.Text) and node == " -- ")):
        text.parent.replace(text, nodes.Text(": "))


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("autodoc-process-docstring", as_plain_text, priority=400)  # Before napoleon adds markup.
    app.connect("autodoc-skip-member", is_foreign)
    app.connect("doctree-resolved", with_colons)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
