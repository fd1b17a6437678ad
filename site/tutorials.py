"""Run each tutorial as a reader would, and put what a block prints and draws below it.

Of any other page, the titled blocks are saved and only those after `<!-- shown -->` are run.
"""

from __future__ import annotations

import contextlib
import functools
import importlib
import io
import os
import posixpath
import re
import shlex
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from cache import Job, performed
from pages import BLOCK, DOCS, ROOT, Files, fenced

SHOWN = "<!-- shown -->\n"


def followed() -> Files:
    pages = {
        each.relative_to(DOCS).with_suffix("").as_posix(): each
        for each in sorted(DOCS.rglob("*.md"))
        if _is_tutorial(each) or f"\n{SHOWN}" in each.read_text("utf-8")
    }
    jobs = {
        key: Job(functools.partial(_follow, each), [each, ROOT / "plugins", Path(__file__)])
        for key, each in pages.items()
    }
    made = performed(jobs, apart=True)
    return {posixpath.join(posixpath.dirname(key), name): each for key in made for name, each in made[key].items()}


def _is_tutorial(page: Path) -> bool:
    return page.parent.name == "tutorials" and page.name != "index.md"


def _follow(page: Path) -> Files:
    found: Files = {}
    namespace = {"__name__": "__main__"}
    drawn: set[Path] = set()

    def with_outcome(block: re.Match[str]) -> str:
        is_wanted = _is_tutorial(page) or block["title"] or block.string.endswith(SHOWN, 0, block.start())
        if block["skip"] or not is_wanted:
            return block[0]
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            if block["title"]:
                Path(block["title"]).parent.mkdir(parents=True, exist_ok=True)
                Path(block["title"]).write_text(block["code"], "utf-8")
            elif block["language"] == "python":
                exec(compile(block["code"], page.name, "exec"), namespace)
            elif block["language"] == "sh":
                for line in block["code"].splitlines():
                    _command(*shlex.split(line, comments=True))
        parts = [block[0]]
        if text := "\n".join(line.rstrip() for line in printed.getvalue().strip().splitlines()):
            parts.append(fenced(f":class: printed\n\n{text}", "{code-block} text"))
        for path in sorted(set(Path.cwd().glob("*.svg")) - drawn):
            drawn.add(path)
            found[name := f"{page.stem}-{path.name}"] = path.read_bytes()
            parts.append(f"![The picture that this code saves as {path.name}]({name})")
        return "\n\n".join(parts)

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        found[page.name] = BLOCK.sub(with_outcome, page.read_text("utf-8"))
    return found


def _command(program: str = "", *arguments: str) -> None:
    """Run a line of a `sh` block. `.ci/tutorials` also runs those that are passed over here, such as pytest."""
    if program == "cd":
        os.chdir(*arguments)
    elif (program, *arguments[:2]) == ("pip", "install", "-e"):
        _make_discoverable(Path.cwd())
    elif program == "varimech":
        settings = {"PYTHONPATH": os.pathsep.join(sys.path), "COLUMNS": "120", "PYTHONUTF8": "1"}
        command = [sys.executable, "-m", "varimech", *arguments]
        done = subprocess.run(command, env=os.environ | settings, stdout=subprocess.PIPE, encoding="utf-8", check=True)
        print(done.stdout.replace(os.getcwd(), "."))


def _make_discoverable(package: Path) -> None:
    """What an editable install does, for this process alone: the build must not change the environment it runs in."""
    project = tomllib.loads((package / "pyproject.toml").read_text("utf-8"))["project"]
    record = package / "src" / "tutorial-0.dist-info"
    record.mkdir()
    (record / "METADATA").write_text(f"Name: {project['name']}\nVersion: 0\n")
    points = "".join(f"{name} = {module}\n" for name, module in project["entry-points"]["varimech"].items())
    (record / "entry_points.txt").write_text(f"[varimech]\n{points}")
    sys.path.append(str(record.parent))
    importlib.invalidate_caches()
