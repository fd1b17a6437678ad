"""TOML as people save it, with messages for the mistakes that they make."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from varimech.errors import InputError, shown
from varimech.files.text import read_text

LIMIT = 4 * 2**20  # bytes
_DEEPEST = 32

_PART = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
# tomllib takes time in the square of a dotted key's length, so a long one is refused before it is parsed.
_DEEP_KEY = re.compile(rf"(?:^|[{{,\[])[ \t]*+(?:{_PART}\.[ \t]*+){{{4 * _DEEPEST}}}", re.MULTILINE)
_ESCAPES = {"\b": "b", "\f": "f", "\n": "n", "\r": "r", "\t": "t"}
_PATH_KEYS = ("data", "template", "files", "file", "cache", "model")
_PROSE_KEYS = ("title", "description", "pattern", "after", "formulas", "sheet", "column")
_FILE_NAME = re.compile(r"[\w:./\\\b\f\n\r\t-]{1,250}\.[A-Za-z]\w{0,4}")
_BACKSLASH = "A backslash in double quotes starts an escape; write paths with / or in single quotes."

_STRINGS = re.compile(r'"[^"]*"|\'[^\']*\'|#.*')
_HINTS = (
    (r"^\s*```", "It is the fence round a block of code in a page or a chat; delete both lines of backticks."),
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
        document = None if _DEEP_KEY.search(text) else tomllib.loads(text)
    except RecursionError:
        document = None
    except ValueError as error:
        raise InputError(f"{path}: this is not valid TOML: {error}.{_explained(text, str(error))}") from None
    if document is None or _too_deep(document, _DEEPEST):
        raise InputError(f"{path}: tables or lists are nested more than {_DEEPEST} deep; flatten them")
    if found := next(_spoilt_paths(document, ""), None):
        key, value = found
        typed = "".join(f"\\{_ESCAPES[each]}" if each in _ESCAPES else each for each in value[:200])
        raise InputError(f'{path}: {key} has "{typed}", which names no file. {_BACKSLASH}')
    return document


def read_value(text: str) -> Any:
    """One value typed on a command line: as TOML reads it if it can, and otherwise as text."""
    try:
        return text if _DEEP_KEY.search(text) else tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return float(text) if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", text) else text


def _too_deep(node: Any, room: int) -> bool:
    children = node.values() if isinstance(node, dict) else node if isinstance(node, list) else ()
    return room < 0 or any(_too_deep(child, room - 1) for child in children)


def _spoilt_paths(node: Any, key: str) -> Iterator[tuple[str, str]]:
    """The paths, with their keys, in which a Windows backslash has made a tab, a line break or the like."""
    table, _, last = key.rpartition(".")
    is_path = last in _PATH_KEYS and table != "inputs"  # An input may be named like one of these keys.
    if isinstance(node, dict):
        for name, child in node.items():
            if name not in _PROSE_KEYS:
                yield from _spoilt_paths(child, f"{key}.{name}" if key else name)
    elif isinstance(node, list):
        for child in node:
            yield from _spoilt_paths(child, key)
    elif isinstance(node, str) and not _ESCAPES.keys().isdisjoint(node) and (is_path or _FILE_NAME.fullmatch(node)):
        yield key, node


def _explained(text: str, message: str) -> str:
    lines = text.split("\n")
    place = re.search(r"at line (\d+)", message)
    line = lines[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
    bare = _STRINGS.sub('""', line[:2000])
    hints = [hint for pattern, hint in _HINTS if re.search(pattern, bare)]
    if "\\" in line:
        hints.append(_BACKSLASH)
    return " ".join([f" The line is {shown(line.strip(), 120)}.", *hints[:1]])
