"""Run each tutorial as a reader would, and put what a block prints and draws below it."""

from __future__ import annotations

import contextlib
import functools
import importlib
import io
import os
import re
import shlex
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from cache import Job, performed
from pages import BLOCK, DOCS, ROOT, Files, fenced

#: As many columns as the page shows without scrolling.
COLUMNS = 100


def followed() -> Files:
    pages = [each for each in sorted((DOCS / "tutorials").glob("*.md")) if each.name != "index.md"]
    jobs = {
        each.stem: Job(functools.partial(_follow, each), [each, ROOT / "plugins", Path(__file__)]) for each in pages
    }
    return {f"tutorials/{name}": each for files in performed(jobs, apart=True).values() for name, each in files.items()}


def _follow(page: Path) -> Files:
    found: Files = {}
    namespace = {"__name__": "__main__"}
    drawn: set[Path] = set()

    def with_outcome(block: re.Match[str]) -> str:
        if block["skip"]:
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
        settings = {"PYTHONPATH": os.pathsep.join(sys.path), "COLUMNS": str(COLUMNS), "PYTHONUTF8": "1"}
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
