"""Build the manual as a site that works from a folder, with no network. Any warning fails the build.

The pages in `docs/` are plain Markdown. They are copied to `site/_build/source`, the generated pages are put beside
them, and Sphinx makes `site/_build/html` of both.
"""

from __future__ import annotations

import argparse
import shutil
import sys
from pathlib import Path

import api
import gallery
import navigation
import pages
import tutorials
from pages import BUILD, DOCS, Files

SOURCE, HTML = BUILD / "source", BUILD / "html"


def stage(files: Files) -> None:
    """Make `SOURCE` hold these files, touching only those that differ, so that Sphinx reads only those again."""
    before = {path.relative_to(SOURCE).as_posix() for path in SOURCE.rglob("*") if path.is_file()}
    if before != set(files):  # Every page shows the navigation, and Sphinx never deletes a page.
        for folder in (SOURCE, HTML, BUILD / "doctrees"):
            shutil.rmtree(folder, ignore_errors=True)
    (SOURCE / "_extra").mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        path, data = SOURCE / name, content.encode() if isinstance(content, str) else content
        if not path.exists() or path.read_bytes() != data:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(data)


def main() -> int:
    from sphinx.cmd.build import build_main

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--examples",
        nargs="*",
        default=["*"],
        metavar="PATTERN",
        help="run only these examples of the gallery, such as 'step_bearing.*'; with no pattern, run none",
    )
    patterns = parser.parse_args().examples
    files = pages.files_in(DOCS) | pages.changelog()
    files |= tutorials.followed() | gallery.generated(patterns) | api.generated()
    stage(pages.for_sphinx(navigation.linked(files)))
    here = str(Path(__file__).parent)
    status = build_main(["-q", "-W", "-j", "auto", "-c", here, "-d", str(BUILD / "doctrees"), str(SOURCE), str(HTML)])
    if status:  # Or the next build would skip the pages that it warned of, and pass.
        shutil.rmtree(BUILD / "doctrees", ignore_errors=True)
    else:
        print(f"Open {HTML / 'index.html'}")
    return status


if __name__ == "__main__":
    sys.exit(main())
