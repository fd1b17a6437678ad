"""The site's navigation leaves no page out. `.ci/run` builds the site itself."""

import importlib
import re
from pathlib import Path

import pytest


@pytest.fixture
def linked(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parent.parent / "site")
    return importlib.import_module("navigation").linked


def reached(files, page="index.md"):
    return [
        page,
        *(each for child in re.findall(r"^/(.+)", files[page], re.MULTILINE) for each in reached(files, child)),
    ]


def test_every_page_is_reached_once_and_an_index_sets_the_order(linked):
    names = ["index.md", "loose.md", "methods/a.md", "methods/b.md", "methods/z.md", "other/deep/c.md"]
    files = linked({**dict.fromkeys(names, "# A page\n"), "methods/index.md": "# Methods\n[z](z.md#end), [a](a.md)"})
    assert reached(files) == [
        *("index.md", "how-to/index.md", "loose.md", "other/index.md", "other/deep/index.md", "other/deep/c.md"),
        *("methods/index.md", "methods/z.md", "methods/a.md", "methods/b.md"),
    ]
    assert "- [A page](/methods/b.md)" in files["methods/index.md"]


def test_a_page_without_a_title_is_named(linked):
    with pytest.raises(SystemExit, match=r"docs/bare\.md has no title"):
        linked({"index.md": "# Home\n", "bare.md": "Words.\n"})
