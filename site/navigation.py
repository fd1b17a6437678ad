"""The navigation follows the folders, so that no page can be left out.

A folder's `index.md` sets the order of its pages by linking to them. Those that it does not mention follow by title,
and are listed at its end. A folder without an index is given one. A long folder is grouped by its index's headings.
"""

from __future__ import annotations

import posixpath
import re

from pages import LINK, Files, target_of

PARTS = ("tutorials", "how-to", "gallery", "reference", "methods")
HOME = "index.md"
#: A longer list of pages does not fit beside the text on a laptop's screen.
MOST_FLAT = 20


def parent_of(page: str) -> str:
    folder = posixpath.dirname(page)
    if posixpath.basename(page) == HOME:
        folder = posixpath.dirname(folder)
    return posixpath.join(folder, HOME)


def title_of(page: str, text: str) -> str:
    if not (heading := re.search(r"^# (.+)", text, re.MULTILINE)):
        raise SystemExit(f"docs/{page} has no title; start it with a line such as '# Its title'")
    return heading[1]


def toctree(names: list[str]) -> str:
    return "\n```{toctree}\n:hidden:\n\n" + "".join(f"/{name}\n" for name in names) + "```\n"


def grouped(index: str, text: str, names: list[str]) -> tuple[list[str], dict[str, str]]:
    """What the index lists if each of its sections is a page that lists those it links to first; and those pages."""
    listed, groups, left = [], {}, list(names)
    for place, section in enumerate(re.split(r"^#(?=# )", text, flags=re.MULTILINE)):
        links = {target_of(index, link) for link in LINK.finditer(section)}
        own, left = [name for name in left if name in links], [name for name in left if name not in links]
        if place and own:
            stem = "-".join(re.findall(r"\w+", title_of(index, section).lower()))
            listed.append(page := posixpath.join(posixpath.dirname(index), f"group-{stem}.md"))
            groups[page] = f"---\nnosearch: true\n---\n{section}{toctree(own)}"
        else:
            listed += own
    return listed + left, groups


def linked(files: Files) -> Files:
    """The files, with each index leading to all the pages under it."""
    texts = {name: text for name, text in files.items() if isinstance(text, str)}
    children: dict[str, list[str]] = {}
    waiting = [name for name in texts if name != HOME]
    while waiting:
        page = waiting.pop()
        parent = parent_of(page)
        children.setdefault(parent, []).append(page)
        if parent not in texts:
            texts[parent] = f"# {parent.split('/')[-2].replace('-', ' ').capitalize()}\n"
            waiting.append(parent)
    for index, names in children.items():
        mentioned = dict.fromkeys(target_of(index, link) for link in LINK.finditer(texts[index]))
        first = list(dict.fromkeys([*(f"{part}/{HOME}" for part in PARTS if index == HOME), *mentioned]))
        ordered = [name for name in first if name in names]
        ordered += sorted(set(names) - set(first), key=lambda name: (title_of(name, texts[name]).lower(), name))
        shown = [name for name in ordered if name in mentioned or f'/{name[:-3]}.html"' in texts[index]]
        rest = [name for name in ordered if name not in shown]
        if len(ordered) > MOST_FLAT:
            ordered, groups = grouped(index, texts[index], ordered)
            texts |= groups
        if rest and shown:
            texts[index] += "\n## More\n"
        texts[index] += "\n" + "".join(f"- [{title_of(name, texts[name])}](/{name})\n" for name in rest)
        texts[index] += toctree(ordered)
    return {**files, **texts}
