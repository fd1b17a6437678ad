"""The code in the README and the manual runs, and their links lead somewhere.

On each page, in one folder and one namespace, `python` blocks are executed and the `varimech` lines of `sh` blocks
are run. A block with a title is saved under that name. A block after `<!-- not run -->` is skipped.
"""

import json
import re
import shlex
from pathlib import Path

import pytest

import varimech as vm

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
#: These pages install packages or take long, so .ci/tutorials follows them, in an environment of their own.
TUTORIALS = [page for page in PAGES if page.parent.name == "tutorials" or "\npip install " in page.read_text("utf-8")]
BLOCK = re.compile(r'^(<!-- not run -->\n+)?```(\w*)(?: title="([^"]+)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)


def blocks(page):
    found = BLOCK.findall(page.read_text(encoding="utf-8"))
    return [each[1:] for each in found if not each[0] and (each[2] or each[1] in ("python", "sh"))]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if page not in TUTORIALS and blocks(page)], ids=lambda page: page.name
)
def test_the_code_runs(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "page"}
    for language, title, code in blocks(page):
        if title:
            Path(title).parent.mkdir(parents=True, exist_ok=True)
            Path(title).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(compile(code, page.name, "exec"), namespace)
        else:
            for line in code.replace("\\\n", " ").splitlines():
                if line.startswith("varimech "):
                    command, _, target = line.partition(" > ")
                    outcome = cli(*shlex.split(command, comments=True)[1:])
                    assert outcome.status == 0, f"{line}\n{outcome.err}"
                    if target:
                        Path(shlex.split(target, comments=True)[0]).write_text(outcome.out, encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for target, anchor in re.findall(r"\]\((?!\w+:)([^)#\s]*)#?([^)\s]*)\)", prose):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", each).lower().replace(" ", "-") for each in headings]


def test_every_public_name_exists_and_is_documented():
    manual = (ROOT / "docs" / "reference" / "python-api.md").read_text(encoding="utf-8")
    assert [name for name in vm.__all__ if not (getattr(vm, name) and re.search(rf"[`.]{name}\b", manual))] == []


def test_the_notebook_has_the_tutorials_code_and_no_outputs():
    page = ROOT / "docs" / "tutorials" / "compare-methods.md"
    notebook = json.loads(page.with_suffix(".ipynb").read_text(encoding="utf-8"))
    cells = [each for each in notebook["cells"] if each["cell_type"] == "code"]
    assert not any(each["outputs"] or each["execution_count"] for each in cells)
    # A notebook shows the figures that the page saves.
    steps = [re.sub(r"\.savefig\(.*\)", "", code).strip() for _, _, code in blocks(page)]
    assert [code for each in cells if (code := "".join(each["source"])) in steps] == steps
