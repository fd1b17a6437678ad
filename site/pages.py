"""The written pages, and the little that Sphinx needs spelled otherwise than a repository's viewer does."""

from __future__ import annotations

import posixpath
import re
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
DOCS, BUILD = ROOT / "docs", ROOT / "site" / "_build"
CHANGELOG = "changelog.md"

#: The site's sources by their paths from its root. Pages are text, and everything else is bytes.
Files = dict[str, str | bytes]

BLOCK = re.compile(
    r'^(?P<skip><!-- not run -->\n+)?```(?P<language>\w*)(?: title="(?P<title>[^"]+)")?\n(?P<code>.*?)^```$',
    re.MULTILINE | re.DOTALL,
)
LINK = re.compile(r"\]\((?!\w+:)(?P<target>[^)#\s]+)(?P<anchor>#[^)\s]*)?\)")


def files_in(folder: Path) -> Files:
    return {
        path.relative_to(folder).as_posix(): path.read_text("utf-8") if path.suffix == ".md" else path.read_bytes()
        for path in sorted(folder.rglob("*"))
        if path.is_file() and not any(part.startswith(".") for part in path.relative_to(folder).parts)
    }


def changelog() -> Files:
    """The repository's changelog as a page, with its links leading from `docs/`."""

    def moved(link: re.Match[str]) -> str:
        return f"]({posixpath.relpath(link['target'], DOCS.name)}{link['anchor'] or ''})"

    return {CHANGELOG: LINK.sub(moved, (ROOT / "CHANGELOG.md").read_text("utf-8"))}


def escaped(text: str) -> str:
    """Plain text as one line of Markdown. What stands in backticks stays code."""
    line = " ".join(text.split()).replace(" %", "\N{NO-BREAK SPACE}%")
    return re.sub(r"(`[^`]+`)|[\\*_<>\[\]|$&#]", lambda it: it[1] or f"\\{it[0]}", line)


def fenced(text: str, kind: str) -> str:
    fence = "`" * max(3, 1 + max(map(len, re.findall("`+", text)), default=0))
    return f"{fence}{kind}\n{text}\n{fence}"


def target_of(page: str, link: re.Match[str]) -> str:
    target = posixpath.normpath(posixpath.join(posixpath.dirname(page), link["target"]))
    return CHANGELOG if target == "../CHANGELOG.md" else target


def for_sphinx(files: Files) -> Files:
    """Give titled blocks their captions, and turn links to other files of the repository into downloads."""
    found = dict(files)

    def captioned(block: re.Match[str]) -> str:
        if not block["title"]:
            return block[0]
        return f"```{{code-block}} {block['language'] or 'text'}\n:caption: '`{block['title']}`'\n\n{block['code']}```"

    for name, text in files.items():

        def downloaded(link: re.Match[str], page: str = name) -> str:
            target = target_of(page, link)
            if target == CHANGELOG:
                return f"](/{target}{link['anchor'] or ''})"
            if not target.startswith("../") or not (DOCS / target).is_file():
                return link[0]
            copy = "_repository/" + target.removeprefix("../")
            found[copy] = (DOCS / target).read_bytes()
            return f"](path:/{copy})"

        if isinstance(text, str):
            found[name] = LINK.sub(downloaded, BLOCK.sub(captioned, text))
    return found
