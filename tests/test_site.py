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
        *("index.md", "methods/index.md", "methods/z.md", "methods/a.md", "methods/b.md"),
        *("loose.md", "other/index.md", "other/deep/index.md", "other/deep/c.md"),
    ]
    assert "- [A page](/methods/b.md)" in files["methods/index.md"]


def test_a_long_folder_is_grouped_by_the_headings_of_its_index(linked):
    links = [f"[{place}]({place}.md)" for place in range(24)]
    index = f"# Guides\n{links[0]}\n## One, two\n{' '.join(links[:9])}\n## Rest\n{' '.join(links[8:23])}\n"
    pages = {f"how-to/{place}.md": "# A page\n" for place in range(24)}
    files = linked({"index.md": "# Home\n", "how-to/index.md": index, **pages})
    assert reached(files, "how-to/group-one-two.md")[1:] == list(pages)[1:9]
    assert [each for each in reached(files) if each in pages] == list(pages)


@pytest.mark.usefixtures("linked")
def test_no_formula_is_drawn_pages_tall():
    pytest.importorskip("ziamath")
    drawn = importlib.import_module("formulas").drawn
    assert float(re.search(r"height:([\d.]+)em", drawn(r"\left( 1 + \sum_j a_j \right)", False))[1]) < 4
    with pytest.raises(ValueError, match="ems tall"):
        drawn(r"\frac{1}{" * 12 + r"\sum_j^n a" + r" + \sum_j^n a}" * 12, False)


def test_a_page_without_a_title_is_named(linked):
    with pytest.raises(SystemExit, match=r"docs/bare\.md has no title"):
        linked({"index.md": "# Home\n", "bare.md": "Words.\n"})
