"""A Sphinx extension that gives search results their excerpts when the site is opened from a folder.

Sphinx fetches each page that it has found, which a browser forbids under `file://`. It does load a script from there,
so the pages' text is written to one, and answers in the place of `fetch`.
"""

from __future__ import annotations

import json
import re
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

SCRIPT = "search-texts.js"
#: Of the markup, an excerpt needs only the sections and the entries that a result can lead to.
UNWANTED = re.compile(r'<svg.*?</svg>|<a class="headerlink".*?</a>|<(?!/?(?:article|section|dt)\b)[^>]*>', re.DOTALL)


def load_texts(app: Sphinx, page: str, *_: Any) -> None:
    if page == "search":
        app.add_js_file(SCRIPT)


def write_texts(app: Sphinx, error: Exception | None) -> None:
    if error:
        return
    texts = {}
    for page in sorted(app.env.found_docs):
        whole = Path(app.outdir, f"{page}.html").read_text("utf-8")
        texts[f"{page}.html"] = UNWANTED.sub("", whole[whole.index("<article") : whole.rindex("</article>")])
    Path(app.outdir, "_static", SCRIPT).write_text(
        f"const PAGE_TEXTS = {json.dumps(texts)};\n"
        'window.fetch = async (url) => new Response(PAGE_TEXTS[url.replace(/^\\.\\//, "")]);\n'
    )


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("html-page-context", load_texts)
    app.connect("build-finished", write_texts)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
