"""TOML as people save it, with messages for the mistakes that they make."""

from __future__ import annotations

import re
import tomllib
from pathlib import Path
from typing import Any

from varimech.errors import InputError, shown
from varimech.files.text import read_text

LIMIT = 4 * 2**20  # bytes
_DEEPEST = 32

_STRINGS = re.compile(r'"[^"]*"|\'[^\']*\'|#.*')
_HINTS = (
    (r"=\s*[-+]?\d+,\d", "A number here has a decimal comma; TOML needs a point, as in 0.5."),
    (r"[“”„«»‘’]", 'It has typographic quotes; TOML needs straight ones (").'),
    (r"[−–]\s*\d", "It has a typographic minus; outside quotes TOML needs a hyphen (-)."),
    (r"=\s*[-+]?\.\d|\d\.(?!\d)", "A number needs a digit on each side of its point, as in 0.5."),
    (r"±|\+/-|=\s*[-+]?[\d.]+ +[^\W\d]|=\s*(?!true|false|inf|nan)[^\W\d]", 'Text needs quotes, as in "10 ± 0.3 mm".'),
)


def read_toml(path: Path) -> dict[str, Any]:
    # A no-break space comes in with text pasted from a page or a word processor.
    text = read_text(path, limit=LIMIT).replace("\u00a0", " ").replace("\u202f", " ")
    try:
        document = tomllib.loads(text)
    except RecursionError:
        document = None
    except ValueError as error:
        raise InputError(f"{path}: this is not valid TOML: {error}.{_explained(text, str(error))}") from None
    if document is None or _too_deep(document, _DEEPEST):
        raise InputError(f"{path}: tables or lists are nested more than {_DEEPEST} deep; flatten them")
    return document


def read_value(text: str) -> Any:
    """One value typed on a command line: as TOML reads it if it can, and otherwise as text."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return float(text) if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", text) else text


def _too_deep(node: Any, room: int) -> bool:
    children = node.values() if isinstance(node, dict) else node if isinstance(node, list) else ()
    return room < 0 or any(_too_deep(child, room - 1) for child in children)


def _explained(text: str, message: str) -> str:
    lines = text.split("\n")
    place = re.search(r"at line (\d+)", message)
    line = lines[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
    bare = _STRINGS.sub('""', line[:2000])
    hints = [hint for pattern, hint in _HINTS if re.search(pattern, bare)]
    if "\\" in line:
        hints.append("A backslash in double quotes starts an escape; write paths with / or in single quotes.")
    return " ".join([f" The line is {shown(line.strip(), 120)}.", *hints[:1]])
